"""The windows that an inversion will fit, and why the other traces are left out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np
from obspy import Stream

from tdmt.errors import InputError
from tdmt.geometry import Origin
from tdmt.inversion.forward.weights import typical_amplitudes
from tdmt.inversion.plan.scales import Plan, make_plan
from tdmt.inversion.settings import Settings
from tdmt.records.channels import Sensor, gather_sensors
from tdmt.records.responses import Responses
from tdmt.records.windows import Window, cut_windows
from tdmt.solution import Dropped

MAX_WINDOWS = 3000

_FEWEST_TELESEISMIC_WINDOWS = 5
_FEWEST_REGIONAL_WINDOWS = 3
# No radiation pattern or site makes a window this much larger or smaller than its peers.
_ABSURD_RATIOS = (1 / 50, 10)


@dataclass(frozen=True)
class Records:
    """An earthquake's records, joined with their instruments."""

    origin: Origin
    sensors: list[Sensor]
    dropped: list[Dropped]


@dataclass(frozen=True)
class Selection:
    """The windows that a plan asks for and that passed every check."""

    plan: Plan
    windows: list[Window]
    dropped: list[Dropped]


def gather(stream: Stream, origin: Origin, responses: Responses, units: str | None) -> Records:
    if not stream:
        raise InputError("the stream is empty: give seismograms")
    return Records(origin, *gather_sensors(stream, origin, responses, units))


def select(records: Records, mw: float | None, settings: Settings) -> Selection:
    """Plan for this magnitude, and cut the windows."""
    origin, sensors = records.origin, records.sensors
    bearings = [sensor.bearing for sensor in sensors]
    intervals_s = [sensor.channels[0].pieces[0].stats.delta for sensor in sensors]
    interval_s = float(np.percentile(intervals_s or [0], 75, method="lower"))
    plan = make_plan(origin, mw, bearings, settings, interval_s)
    windows, uncut = cut_windows(sensors, origin, plan.requests, plan.sampling)
    if not plan.is_teleseismic and _is_noisy(windows, uncut):
        plan = make_plan(origin, mw, bearings, settings, interval_s, noisy=True)
        windows, uncut = cut_windows(sensors, origin, plan.requests, plan.sampling)
    return _screened(Selection(plan, windows, [*records.dropped, *uncut]), settings)


def _is_noisy(windows: list[Window], uncut: list[Dropped]) -> bool:
    """Whether noise is over a third of the signal in most windows."""
    drowned = sum(each.reason.startswith("noise") for each in uncut)
    return (
        drowned + sum(each.noise > each.rms / 3 for each in windows) > (drowned + len(windows)) / 2
    )


def _absurd_amplitudes(windows: Sequence[Window]) -> dict[int, str]:
    """The reason to drop each window that would swamp a fit, or add nothing to it."""
    ratios = np.array([window.rms for window in windows]) / typical_amplitudes(windows)
    return {
        index: f"amplitude {ratio:.2g} times the median; check its response"
        for index, ratio in enumerate(ratios)
        if not _ABSURD_RATIOS[0] < ratio < _ABSURD_RATIOS[1] and len(windows) > 4
    }


def _screened(selection: Selection, settings: Settings) -> Selection:
    plan, windows = selection.plan, selection.windows
    reasons = _absurd_amplitudes(windows) if windows else {}
    for index, window in enumerate(windows):
        if any(fnmatchcase(window.name, pattern) for pattern in settings.exclude):
            reasons[index] = "excluded"
    dropped = [*selection.dropped, *(Dropped(windows[i].name, why) for i, why in reasons.items())]
    windows = [window for index, window in enumerate(windows) if index not in reasons]
    fewest = _FEWEST_TELESEISMIC_WINDOWS if plan.is_teleseismic else _FEWEST_REGIONAL_WINDOWS
    if len(windows) < fewest:
        examples = {each.reason.split()[0]: each for each in reversed(dropped)}
        commonest = Counter(each.reason.split()[0] for each in dropped).most_common(3)
        causes = "; ".join(
            f"{count} like {examples[key].name}: {examples[key].reason}" for key, count in commonest
        )
        raise InputError(
            f"only {len(windows)} usable traces, and {fewest} are needed"
            f"{f' (dropped {causes})' if causes else ''}: check the origin, or add stations"
        )
    if len(windows) > MAX_WINDOWS:
        raise InputError(
            f"{len(windows)} windows are over the limit of {MAX_WINDOWS}: use --exclude"
        )
    return Selection(plan, windows, dropped)
