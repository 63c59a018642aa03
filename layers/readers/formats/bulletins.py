"""Bulletins in fixed columns: ISF (IMS1.0), with or without its header, and the old PDE list."""

import re
from dataclasses import dataclass, field
from typing import Any

from layers.readers.base import Rows

ISF_SIGN = re.compile(r"^ +Date +Time +Err +RMS +Latitude +Longitude", re.MULTILINE | re.IGNORECASE)
PDE_SIGN = re.compile(
    r"^ ?[A-Z][A-Z\- ]{4} \d{4} \d{10}[. ][\d ]{2}.{2}[ \d-]{3}\.\d{3}", re.MULTILINE
)

_ISF_EVENT = re.compile(r"event +(\S+) *(.*)", re.IGNORECASE)
_ISF_ORIGIN = re.compile(r"\d{4}/\d\d/\d\d ")
_MAGNITUDE_RANKS = ("mw", "ms", "mb", "ml")


@dataclass
class _Event:
    identifier: str
    place: str
    origins: list[str] = field(default_factory=list)
    prime: str | None = None
    magnitudes: list[tuple[str, str, str]] = field(default_factory=list)
    """Type, value and author."""


def read_isf(lines: list[str]) -> Rows:
    """Each event at its prime origin, or else its last."""
    events: dict[int, _Event] = {}
    event, in_magnitudes = _Event("", ""), False
    for number, line in enumerate(lines, start=1):
        if match := _ISF_EVENT.match(line):
            event = events[number] = _Event(match[1], match[2])
            in_magnitudes = False
        elif line.startswith(("Magnitude", "Sta ", "Year ", "Effects")):
            in_magnitudes = line.startswith("Magnitude")
        elif _ISF_ORIGIN.match(line):
            event.origins.append(line)
        elif "(#PRIME)" in line and event.origins:
            event.prime = event.origins[-1]
        elif in_magnitudes and re.fullmatch(r" ?-?\d\.\d", line[6:10]):
            event.magnitudes.append((line[:5].strip(), line[6:10], line[20:29].strip()))
    records = {number: _isf_record(each) for number, each in events.items() if each.origins}
    problems = {n: f"event {each.identifier} has no origin" for n, each in events.items()}
    return Rows.of_records("ISF", records, {n: problems[n] for n in events.keys() - records})


def _isf_record(event: _Event) -> dict[str, Any]:
    line = event.prime or event.origins[-1]
    author = line[118:127].strip()
    kind, magnitude, magnitude_author = best_magnitude(event.magnitudes, author)
    return {
        "event_id": event.identifier,
        "time": line[:22],
        "latitude": line[36:44],
        "longitude": line[45:54],
        "depth_km": line[71:76],
        "depth_fixed": line[76:77] == "f",
        "depth_error_km": line[77:82],
        "location_error_km": line[55:60],
        "magnitude": magnitude,
        "magnitude_type": kind,
        "place": event.place,
        "author": author,
        "magnitude_author": magnitude_author,
        "rms_s": line[30:35],
        "phases": line[83:87],
        "gap_deg": line[93:96],
        "event_type": line[115:117],
    }


def best_magnitude(magnitudes: list[tuple[str, str, str]], author: str) -> tuple[str, str, str]:
    """The type, value and author of the best magnitude by the origin's author, else by anyone."""
    own = [each for each in magnitudes if each[2] == author]
    return min(own or magnitudes or [("", "", "")], key=_rank)


def read_pde(lines: list[str]) -> Rows:
    """The one-line "compressed" format of the former NEIC catalog search."""
    records, problems = {}, {}
    for number, line in enumerate(lines, start=1):
        if PDE_SIGN.match(line):
            records[number] = _pde_record(" " + line.lstrip())
        elif line.strip() and records and not line.startswith(("#", "```")):
            problems[number] = f"'{line.strip()[:28]}' is not a line of the PDE list"
    return Rows.of_records("PDE", records, problems)


def _pde_record(line: str) -> dict[str, Any]:
    mb, ms = line[54:57], line[59:62]
    contributed = [(line[at + 4 : at + 6], line[at : at + 4]) for at in (65, 76)]
    magnitudes = [each for each in [*contributed, ("Ms", ms), ("mb", mb)] if each[1].strip()]
    kind, magnitude = min(magnitudes or [("", "")], key=_rank)
    return {
        "time": f"{line[7:11]}-{line[12:14]}-{line[14:16]} "
        f"{line[16:18]}:{line[18:20]}:{line[20:25].strip()}",
        "latitude": line[27:34],
        "longitude": line[34:42],
        "depth_km": line[42:45],
        # N is the normal depth of 33 km, and G one that a geophysicist assigned.
        "depth_fixed": line[47:48] in ("N", "G"),
        "magnitude": magnitude,
        "magnitude_type": kind,
        "mb": mb,
        "Ms": ms,
        "catalog": line[:6],
        "depth_control": line[47:48],
        "rms_s": line[50:54],
    }


def _rank(magnitude: tuple[str, ...]) -> int:
    kind = magnitude[0].lower()
    kind = "mw" if kind.startswith("mw") else kind
    return _MAGNITUDE_RANKS.index(kind) if kind in _MAGNITUDE_RANKS else len(_MAGNITUDE_RANKS)
