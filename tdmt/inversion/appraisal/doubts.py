"""Where what the user told us disagrees with what the records say."""

import numpy as np
from obspy import UTCDateTime

from tdmt import tensor
from tdmt.inversion.plan.selection import Selection
from tdmt.records.channels import LEAD_IN_NEEDED, STARTS_LATE, remarks_on
from tdmt.records.headers import origin_doubts
from tdmt.records.pieces import two_records
from tdmt.records.remarks import listed
from tdmt.records.spectra import filter_corners
from tdmt.records.windows import Window
from tdmt.solution import Solution

# A rough magnitude is seldom this far from Mw, and a gain that is ten times off moves it by 0.67.
_MAGNITUDE_GAP = 0.6
# A high-pass harms body waves from about ten times the source's duration.
_HARMLESS_DURATIONS = 10.0
_HARMLESS_HZ = 0.005


def find_doubts(selection: Selection, solution: Solution) -> list[str]:
    """Each of these is a warning, and any of them lowers the grade."""
    return [*record_doubts(selection), *_of_the_magnitude(solution)]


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
        *origin_doubts(sensors, records.origin),
        *(doubt for group in (near, far) if group for doubt in _of_filters(selection, group)),
    ]


def _of_the_magnitude(solution: Solution) -> list[str]:
    given = solution.origin.magnitude
    if given is None or abs(excess := solution.mw - given) < _MAGNITUDE_GAP:
        return []
    side, size = ("above", "large") if excess > 0 else ("below", "small")
    return [
        f"Mw {solution.mw:.1f} is {abs(excess):.1f} {side} the given magnitude of {given:.1f}, as "
        f"if the amplitudes were {float(f'{10 ** (1.5 * abs(excess)):.1g}'):g} times too {size}: "
        "check --units, --responses and the magnitude."
    ]


def _of_late_starts(selection: Selection) -> list[str]:
    late = [each.name for each in selection.dropped if each.reason.startswith(STARTS_LATE)]
    if len(late) <= len(selection.windows) / 4:
        return []
    return [
        f"{len(late)} records start too late and are left out ({listed(late)}): {LEAD_IN_NEEDED}."
    ]


def _of_filters(selection: Selection, windows: list[Window]) -> list[str]:
    """A filter that shows in the spectra, cuts into what is fitted, and was not stated."""
    sensors = {each.name: each for each in selection.records.sensors}
    zero, records = UTCDateTime(selection.records.origin.time), []
    # Horizontals are noisier at long periods.
    for window in [each for each in windows if each.component == "Z"] or windows:
        mixture = sensors[window.name[:-1]].mixture(window.component)
        records.append((max(mixture, key=lambda each: abs(each[1]))[0], zero + window.arrival_s))
    band = min((each.band for each in windows), key=lambda each: each.low_hz)
    found = filter_corners(records, band)

    harmless_hz = 1.5 * band.low_hz
    if windows[0].phase != "whole":
        duration_s = tensor.typical_duration_s(float(tensor.moment_of_magnitude(selection.plan.mw)))
        harmless_hz = max(harmless_hz, _HARMLESS_HZ, 1 / (_HARMLESS_DURATIONS * duration_s))
    stated_low_hz, stated_high_hz = selection.settings.filtered_hz or (0, 0)
    lost = []
    if found.low_hz > max(harmless_hz, 2.5 * stated_low_hz):
        lost.append(f"the long periods are gone below about {found.low_hz:.1g} Hz")
    if 0 < found.high_hz < min(0.6 * band.high_hz, (stated_high_hz or np.inf) / 2):
        lost.append(f"the short periods are gone above about {found.high_hz:.1g} Hz")
    if not lost:
        return []
    return [
        f"The records have been filtered: {', and '.join(lost)}. That can turn the mechanism and "
        "change Mw. Give unfiltered records, or the filter's corners as --filtered LOW HIGH."
    ]
