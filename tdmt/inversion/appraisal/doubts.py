"""Where what the user told us disagrees with what the records say."""

from dataclasses import replace

import numpy as np

from tdmt import tensor
from tdmt.inversion.plan.selection import Selection, leading_channels
from tdmt.records.channels import LEAD_IN_NEEDED, STARTS_LATE, remarks_on
from tdmt.records.headers import origin_doubts
from tdmt.records.onsets import onset_doubts
from tdmt.records.pieces import two_records
from tdmt.records.remarks import MAGNITUDE_GAP, listed
from tdmt.records.spectra import filter_corners
from tdmt.records.windows import Window
from tdmt.solution import Solution

# A high-pass harms body waves from about ten times the source's duration.
_HARMLESS_DURATIONS = 10.0
_HARMLESS_HZ = 0.005
# Even a stated high-pass hides the sign once the source lasts this much of its corner's period.
_SIGN_LOST = 0.25
_POOR_FIT = 0.4
# Farther out, the first P through the mantle may be too weak to see.
_PLAIN_P_KM, _P_SPEED_KM_S = 400.0, 7.0


def find_doubts(selection: Selection, solution: Solution) -> list[str]:
    """Each of these is a warning, and any of them lowers the grade."""
    return [
        *record_doubts(selection),
        *_of_the_magnitude(solution),
        *_of_a_poor_fit(selection, solution),
    ]


def record_doubts(selection: Selection) -> list[str]:
    """The doubts that need no inversion."""
    records, windows = selection.records, selection.windows
    unwanted = {each.name[:-1] for each in selection.dropped if each.reason == "excluded"}
    unwanted -= {each.name[:-1] for each in windows}
    sensors = [each for each in records.sensors if each.name not in unwanted]
    near, far = ([w for w in windows if (w.phase == "whole") == each] for each in (True, False))
    return [
        *remarks_on(sensors, doubts=True),
        *two_records(records.dropped),
        *_of_late_starts(selection),
        *(origin_doubts(sensors, records.origin) or _of_the_onsets(selection)),
        *_of_the_stated_filter(selection),
        *(
            doubt
            for group in (near, far)
            if group
            for doubt in _of_unstated_filters(selection, group)
        ),
    ]


def _of_the_magnitude(solution: Solution) -> list[str]:
    given = solution.origin.magnitude
    if given is None or abs(excess := solution.mw - given) < MAGNITUDE_GAP:
        return []
    side, size = ("above", "large") if excess > 0 else ("below", "small")
    return [
        f"Mw {solution.mw:.1f} is {abs(excess):.1f} {side} the given magnitude of {given:.1f}, as "
        f"if the amplitudes were {float(f'{10 ** (1.5 * abs(excess)):.1g}'):g} times too {size}: "
        "check --units, --responses and the magnitude."
    ]


def _of_the_onsets(selection: Selection) -> list[str]:
    depth_km, windows = selection.records.origin.depth_km, []
    for window in selection.windows:
        if window.phase == "P":
            windows.append(window)
        elif window.component == "Z" and window.bearing.distance_km < _PLAIN_P_KM:
            # Such a window opens before any wave can come, by as long as a deep source takes.
            path_km = float(np.hypot(window.bearing.distance_km, depth_km))
            windows.append(replace(window, arrival_s=path_km / _P_SPEED_KM_S))
    return onset_doubts(leading_channels(selection.records, windows))


def _of_late_starts(selection: Selection) -> list[str]:
    late = [each.name for each in selection.dropped if each.reason.startswith(STARTS_LATE)]
    if len(late) <= len(selection.windows) / 4:
        return []
    return [
        f"{len(late)} records start too late and are left out ({listed(late)}): {LEAD_IN_NEEDED}."
    ]


def _of_a_poor_fit(selection: Selection, solution: Solution) -> list[str]:
    """The commonest cause is a wrong idea of what the samples are."""
    if solution.variance_reduction > _POOR_FIT:
        return []
    channels = [each for each, _ in leading_channels(selection.records, selection.windows)]
    units, samples = channels[0].units, channels[0].pieces[0].data
    if units:
        return [
            f"The records fit poorly as {units}: check that they are not the derivative or the "
            "integral of that, or still in counts."
        ]
    # Counts stay whole steps apart when their mean is taken off.
    if np.abs((np.diff(samples) + 0.5) % 1 - 0.5).mean() < 0.1:
        return []
    return [
        "The records fit poorly, and are not whole counts: if their responses have been removed "
        "already, give --units."
    ]


def _of_the_stated_filter(selection: Selection) -> list[str]:
    if not (stated := selection.earlier_filter):
        return []
    found = []
    if stated.low_hz * _duration_s(selection) > _SIGN_LOST:
        found.append(
            f"The filter has taken the periods over {1 / stated.low_hz:.0f} s, and a source of "
            f"this size lasts about {_duration_s(selection):.0f} s. Without them the reversed "
            "mechanism fits nearly as well, and Mw is loose: give unfiltered records."
        )
    if not stated.is_seen:
        found.append(f"{stated.description}; they start too late to show whether it was.")
    return found


def _of_unstated_filters(selection: Selection, windows: list[Window]) -> list[str]:
    """A filter that shows in the spectra, cuts into what is fitted, and was not stated."""
    records = leading_channels(selection.records, windows)
    band = min((each.band for each in windows), key=lambda each: each.low_hz)
    found = filter_corners(records, band)

    harmless_hz = 1.5 * band.low_hz
    if windows[0].phase != "whole":
        longest_s = _HARMLESS_DURATIONS * _duration_s(selection)
        harmless_hz = max(harmless_hz, _HARMLESS_HZ, 1 / longest_s)
    stated_low_hz, stated_high_hz = selection.settings.filtered_hz or (0, 0)
    lost = []
    if found.low_hz > max(harmless_hz, 2.5 * stated_low_hz):
        lost.append(f"the long periods are gone below about {found.low_hz:.1g} Hz")
    if 0 < found.high_hz < min(0.6 * band.high_hz, (stated_high_hz or np.inf) / 2):
        lost.append(f"the short periods are gone above about {found.high_hz:.1g} Hz")
    if not lost:
        return []
    units = records[0][0].units
    mistake = f" Or else they are not in {units}, but its derivative, or counts."
    return [
        f"The records have been filtered: {', and '.join(lost)}. That can turn the mechanism and "
        "change Mw. Give unfiltered records, or the filter's corners as --filtered LOW HIGH."
        + mistake
        * bool(units and found.low_hz)
    ]


def _duration_s(selection: Selection) -> float:
    return tensor.typical_duration_s(float(tensor.moment_of_magnitude(selection.plan.mw)))
