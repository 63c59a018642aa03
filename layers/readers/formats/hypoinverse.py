"""Hypoinverse's summary and archive files, with years of four digits or two."""

import re
from typing import Any

from layers.readers.base import Rows

# Each field's first and last column, counted from 1, and its implied decimals.
Fields = dict[str, tuple[int, int, int]]

_FOUR_DIGITS: Fields = {
    "phases": (40, 42, 0),
    "gap_deg": (43, 45, 0),
    "rms_s": (49, 52, 2),
    "location_error_km": (86, 89, 2),
    "depth_error_km": (90, 93, 2),
    "event_id": (137, 146, 0),
    "magnitude": (148, 150, 2),
    "duration_magnitude": (71, 73, 2),
    "amplitude_magnitude": (37, 39, 2),
}
_TWO_DIGITS: Fields = {
    "phases": (37, 39, 0),
    "gap_deg": (40, 42, 0),
    "rms_s": (46, 49, 2),
    "location_error_km": (81, 84, 2),
    "depth_error_km": (85, 88, 2),
    "event_id": (129, 138, 0),
    "magnitude": (140, 142, 2),
    "duration_magnitude": (68, 69, 1),
    "amplitude_magnitude": (35, 36, 1),
}
_ORIGIN = (
    r"(?P<month>[ 0][1-9]|1[0-2])(?P<day>[ 0-3]\d)(?P<hour>[ 0-2]\d)(?P<minute>[ 0-5]\d)"
    r"(?P<second>[ \d-]{3}\d)(?P<lat>[ \d]{2})(?P<south>[ NnSs])(?P<lat_min>[ \d]{3}\d)"
    r"(?P<lon>[ \d]{3})(?P<east>[ EeWw])(?P<lon_min>[ \d]{3}\d)(?P<depth>[ \d-]{4}\d)"
)
_VERSIONS = (
    (re.compile(rf"(?P<year>(?:19|20)\d\d){_ORIGIN}"), _FOUR_DIGITS),
    (re.compile(rf"(?P<year>[ \d]\d){_ORIGIN}"), _TWO_DIGITS),
)
SIGN = re.compile(
    r"^\"?(?=[ \d]\d{3}|\d\d \d[ \d]\d)(\d\d)?[ \d]\d" + re.sub(r"\?P<\w+>", "", _ORIGIN),
    re.MULTILINE,
)
_SCALES = {"D": "Md", "Z": "Md", "C": "Mc", "L": "ML", "X": "Mx", "W": "Mw", "B": "mb", "S": "Ms"}


def read_summaries(lines: list[str]) -> Rows:
    """In an archive, phase lines and a closing line that starts blank follow each summary."""
    origin, fields = max(_VERSIONS, key=lambda each: sum(map(bool, map(each[0].match, lines))))
    is_archive = any(re.match(r" {4,}\S|[A-Z]\w+ .{25}", line) for line in lines[1:])
    records, problems, summary_is_due = {}, {}, True
    for number, line in enumerate(lines, start=1):
        if not line[:4].strip():
            summary_is_due = True
        elif (match := origin.match(line)) or (summary_is_due and line[0] not in "$#`"):
            summary_is_due = not is_archive
            try:
                records[number] = _record(match, line, fields)
            except ValueError:
                problems[number] = f"'{line[:36]}' is not the summary of a located event"
    return Rows.of_records("Hypoinverse", records, problems)


def _record(origin: re.Match[str] | None, line: str, fields: Fields) -> dict[str, Any]:
    if origin is None:
        raise ValueError(line)
    latitude, longitude = (
        (_number(origin[key], 0) or 0) + int(origin[f"{key}_min"]) / 6000 for key in ("lat", "lon")
    )
    if latitude == longitude == 0:
        raise ValueError(line)
    values = {key: _number(line[a - 1 : b], decimals) for key, (a, b, decimals) in fields.items()}
    letter = line[fields["magnitude"][0] - 2 :][:1].strip()
    # Zero stands for a magnitude that was not measured.
    sizes = [
        (values["magnitude"], _SCALES.get(letter, letter)),
        (values["duration_magnitude"], "Md"),
        (values["amplitude_magnitude"], "Mx"),
    ]
    magnitude, kind = next((each for each in sizes if each[0]), (None, None))
    return {
        **{key: origin[key] for key in ("year", "month", "day", "hour", "minute")},
        "second": _number(origin["second"], 2),
        "latitude": round(-latitude if origin["south"] in "Ss" else latitude, 6),
        "longitude": round(longitude if origin["east"] in "Ee" else -longitude, 6),
        "depth_km": _number(origin["depth"], 2),
        **{key: value or None for key, value in values.items()},
        "magnitude": magnitude,
        "magnitude_type": kind,
    }


def _number(field: str, decimals: int) -> float | None:
    """As Fortran reads it; it fills a field that overflows with stars."""
    if not field.strip(" *"):
        return None
    return float(field) if "." in field else int(field) / 10**decimals
