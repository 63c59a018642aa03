"""The windows that an inversion will fit, and why the other traces are left out."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np
from obspy import Stream, UTCDateTime

from tdmt import tensor
from tdmt.geometry import Origin
from tdmt.inversion.forward.weights import typical_amplitudes
from tdmt.inversion.plan.scales import Plan, make_plan
from tdmt.inversion.settings import Settings
from tdmt.records.channels import (
    LEAD_IN_NEEDED,
    STARTS_LATE,
    Channel,
    Sensor,
    gather_sensors,
    remarks_on,
    time_mismatch,
)
from tdmt.records.filters import EarlierFilter, as_run
from tdmt.records.responses import Responses
from tdmt.records.windows import Window, cut_windows
from tdmt.solution import Dropped
from tdmt.support.errors import InputError

MAX_WINDOWS = 3000

_FEWEST_TELESEISMIC_WINDOWS = 5
_FEWEST_REGIONAL_WINDOWS = 3
# No radiation pattern or site makes a window this much larger or smaller than its peers.
_ABSURD_RATIOS = (1 / 50, 10)
# Over the fault, a lasting offset outgrows the waves. This reach is per second of rupture.
_NEAR_FIELD_KM_S = 5.0
# A window that is this small beside its peers, and hardly above its own noise, heard nothing.
_DEAD_RATIO, _DEAD_SIGNAL_TO_NOISE = 0.1, 2.0
# The usual size of body waves in m or m/s, and of whole records, from no earthquake that is seen.
_POSSIBLE_RMS = {"P": (1e-10, 0.3), "SH": (1e-10, 0.3), "whole": (1e-12, 30.0)}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Records:
    """An earthquake's records, joined with their instruments."""

    origin: Origin
    sensors: list[Sensor]
    dropped: list[Dropped]


@dataclass(frozen=True)
class Selection:
    """The windows that a plan asks for and that passed every check, and what they came from."""

    plan: Plan
    windows: list[Window]
    dropped: list[Dropped]
    records: Records
    settings: Settings
    earlier_filter: EarlierFilter | None = None


def gather(stream: Stream, origin: Origin, responses: Responses, units: str | None) -> Records:
    if not stream:
        raise InputError("the stream is empty: give seismograms")
    records = Records(origin, *gather_sensors(stream, origin, responses, units))
    for note in remarks_on(records.sensors, doubts=False):
        logger.info("%s", note)
    return records


def select(records: Records, mw: float | None, settings: Settings) -> Selection:
    """Plan for this magnitude and cut the windows, which must be enough to fit."""
    selection = survey(records, mw, settings)
    require_fit(selection)
    return selection


def survey(records: Records, mw: float | None, settings: Settings) -> Selection:
    """Plan for this magnitude and cut the windows, however few they are."""
    origin, sensors = records.origin, records.sensors
    bearings = [sensor.bearing for sensor in sensors]
    intervals_s = [sensor.channels[0].pieces[0].stats.delta for sensor in sensors]
    interval_s = float(np.percentile(intervals_s or [0], 75, method="lower"))
    if settings.filtered_hz and settings.filtered_hz[1]:
        # The band ends where the records' own filter does, as it does for their sampling.
        interval_s = max(interval_s, 0.25 / settings.filtered_hz[1])
    selection = _cut(records, make_plan(origin, mw, bearings, settings, interval_s), settings)
    if not selection.plan.is_teleseismic and _is_noisy(selection.windows, selection.dropped):
        plan = make_plan(origin, mw, bearings, settings, interval_s, noisy=True)
        selection = _cut(records, plan, settings)
    return _screened(_refiltered(selection) if any(settings.filtered_hz or ()) else selection)


def leading_channels(
    records: Records, windows: Sequence[Window]
) -> list[tuple[Channel, UTCDateTime]]:
    """The main channel of each window with its arrival; of the verticals, which are quieter."""
    sensors = {each.name: each for each in records.sensors}
    zero, found = UTCDateTime(records.origin.time), []
    for window in [each for each in windows if each.component == "Z"] or windows:
        mixture = sensors[window.name[:-1]].mixture(window.component)
        found.append((max(mixture, key=lambda each: abs(each[1]))[0], zero + window.arrival_s))
    return found


def _cut(
    records: Records, plan: Plan, settings: Settings, earlier: EarlierFilter | None = None
) -> Selection:
    sensors = map(earlier.within, records.sensors) if earlier else records.sensors
    windows, uncut = cut_windows(sensors, records.origin, plan.requests, plan.sampling)
    return Selection(plan, windows, [*records.dropped, *uncut], records, settings, earlier)


def _refiltered(selection: Selection) -> Selection:
    """Cut again, with the stated filter as the records show it, and a band that lies within it."""
    records, plan, settings = selection.records, selection.plan, selection.settings
    low_hz, high_hz = settings.filtered_hz or (0, 0)
    stated = EarlierFilter(low_hz, high_hz, settings.filter_poles)
    band = plan.sampling.band
    if stated.low_hz > band.high_hz / 1.5:
        raise InputError(
            f"the records hold nothing below {stated.low_hz:g} Hz, and the band ends at "
            f"{band.high_hz:.2g} Hz: give unfiltered records, or a higher --band"
        )
    # What a two-way filter puts before the arrival passes for noise, so no window may be left.
    plain = replace(plan.sampling, least_signal_to_noise=0)
    windows, _ = cut_windows(records.sensors, records.origin, plan.requests, plain)
    earlier = as_run(stated, leading_channels(records, windows), band.high_hz)
    # Undoing the backward pass would magnify the periods beyond the corner without bound.
    low_hz = max(band.low_hz, stated.low_hz) if earlier.two_way else band.low_hz
    sampling = replace(
        plan.sampling,
        band=replace(band, low_hz=low_hz),
        highest_low_hz=max(plan.sampling.highest_low_hz, low_hz),
    )
    logger.info("%s", earlier.description)
    return _cut(records, replace(plan, sampling=sampling), settings, earlier)


def _is_noisy(windows: list[Window], dropped: list[Dropped]) -> bool:
    """Whether noise is over a third of the signal in most windows."""
    drowned = sum(each.reason.startswith("noise") for each in dropped)
    return (
        drowned + sum(each.noise > each.rms / 3 for each in windows) > (drowned + len(windows)) / 2
    )


def _odd_amplitudes(windows: Sequence[Window], plan: Plan) -> dict[int, str]:
    """The reason to drop each window that would swamp a fit, or add nothing to it."""
    if len(windows) < 5:
        return {}
    reasons = {}
    ratios = np.array([window.rms for window in windows]) / typical_amplitudes(windows)
    near_field_km = _NEAR_FIELD_KM_S * tensor.typical_duration_s(plan.search.moment_nm)
    for index, (window, ratio) in enumerate(zip(windows, ratios, strict=True)):
        most = _ABSURD_RATIOS[1] ** (2 if window.bearing.distance_km < near_field_km else 1)
        if ratio < _DEAD_RATIO and window.rms < _DEAD_SIGNAL_TO_NOISE * window.noise:
            reasons[index] = f"dead channel: no arrival, and {ratio:.2g} times the median amplitude"
        elif not _ABSURD_RATIOS[0] < ratio < most:
            reasons[index] = f"amplitude {ratio:.2g} times the median; check its response"
    return reasons


def _screened(selection: Selection) -> Selection:
    windows = selection.windows
    reasons = _odd_amplitudes(windows, selection.plan)
    for index, window in enumerate(windows):
        if any(fnmatchcase(window.name, pattern) for pattern in selection.settings.exclude):
            reasons[index] = "excluded"
    dropped = [*selection.dropped, *(Dropped(windows[i].name, why) for i, why in reasons.items())]
    kept = [window for index, window in enumerate(windows) if index not in reasons]
    return replace(selection, windows=kept, dropped=dropped)


def require_fit(selection: Selection) -> None:
    """Raise InputError unless the windows are enough, not too many, and of a possible size."""
    windows = selection.windows
    fewest = (
        _FEWEST_TELESEISMIC_WINDOWS if selection.plan.is_teleseismic else _FEWEST_REGIONAL_WINDOWS
    )
    if len(windows) < fewest:
        raise InputError(
            f"only {len(windows)} usable traces, and {fewest} are needed{_why_few(selection)}"
        )
    if len(windows) > MAX_WINDOWS:
        raise InputError(
            f"{len(windows)} windows are over the limit of {MAX_WINDOWS}: use --exclude"
        )
    middle = sorted(windows, key=lambda each: each.rms)[len(windows) // 2]
    least, most = _POSSIBLE_RMS.get(middle.phase, _POSSIBLE_RMS["whole"])
    if not least < middle.rms < most:
        raise InputError(
            f"the amplitudes imply ground motion of {middle.rms:.1g} m, which is too "
            f"{'large' if middle.rms > least else 'small'} for an earthquake's: "
            "check --units or --responses"
        )


def _why_few(selection: Selection) -> str:
    """The commonest reasons for dropping a trace, and the remedy that they point to."""
    dropped, records = selection.dropped, selection.records
    examples = {_kind(each): each for each in reversed(dropped)}
    commonest = Counter(map(_kind, dropped)).most_common(3)
    causes = "; ".join(
        f"{count} like {examples[key].name}: {examples[key].reason}" for key, count in commonest
    )
    reasons = [examples[key].reason for key, _ in commonest]
    # A reason may end in its own remedy.
    remedy = "mend that" if reasons and "; " in reasons[0] else "check the origin, or add stations"
    if any(each.startswith((STARTS_LATE, "the record misses", "noise")) for each in reasons):
        pieces = (each for s in records.sensors for c in s.channels for each in c.pieces)
        remedy += f"; {time_mismatch(pieces, records.origin)}"
    if any(each.startswith(STARTS_LATE) for each in reasons):
        remedy += f"; {LEAD_IN_NEEDED}"
    return f"{f' (dropped {causes})' if causes else ''}: {remedy}. `seismotect inspect` shows all"


def _kind(dropped: Dropped) -> str:
    return re.sub(r"[^a-z ].*", "", dropped.reason) or "site"
