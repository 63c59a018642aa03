"""NonLinLoc's hypocentre files, of any version."""

import math
import re
from datetime import datetime, timedelta
from typing import Any

from layers.readers.base import Rows
from tdmt.support.tables.numbers import parse_number

SIGN = re.compile(r'^\W*NLLOC[\s,;]+"?\S(?s:.*?)^\W*(GEOGRAPHIC|END_NLLOC)\b', re.MULTILINE)

# NonLinLoc's own horizontal error is the 68% ellipse, of chi-square 2.30.
_ELLIPSE_68 = math.sqrt(2.30)

Block = dict[str, list[str]]
"""The words of an event's lines, under each line's first word."""


def read_hypocentres(lines: list[str]) -> Rows:
    blocks: dict[int, Block] = {}
    block: Block = {}
    for number, line in enumerate(lines, start=1):
        key, *words = re.findall(r'(?:[^\s,;"]|(?<=\d),(?=\d+(?:[\s;e]|$)))+', line) or [""]
        # An event whose first line is lost must not become a part of the one before.
        if key == "NLLOC" or (key == "GEOGRAPHIC" and key in block):
            block = blocks[number] = {}
        block.setdefault(key, words)
    records, problems = {}, {}
    for number, block in blocks.items():
        name, *status = block.get("NLLOC") or ["an event"]
        if failure := re.search(r"\b(REJECTED|ABORTED|IGNORED)\b ?(.*)", " ".join(status)):
            problems[number] = f"{name} was {failure[1]}: {failure[2].rstrip('.')}"
        elif block.get("TRANSFORM", [])[:1] == ["NONE"]:
            problems[number] = f"{name} lies on a grid that is not tied to the Earth"
        else:
            try:
                records[number] = _record(block)
            except (ValueError, LookupError, OverflowError):
                problems[number] = f"the record of {name} is damaged or cut short"
    return Rows.of_records("NonLinLoc", records, problems)


def _record(block: Block) -> dict[str, Any]:
    def value(line: str, label: str) -> float:
        words = block.get(line, [])
        return parse_number(words[words.index(label) + 1]) if label in words else math.nan

    _, year, month, day, hour, minute, second = block["GEOGRAPHIC"][:7]
    start = datetime(int(year), int(month), int(day), int(hour), int(minute))
    xx, xy, yy, zz = (value("STATISTICS", each) for each in ("CovXX", "XY", "YY", "ZZ"))
    ellipse_km = value("QML_OriginUncertainty", "maxHorUnc")
    if not ellipse_km > 0:
        ellipse_km = round(_ELLIPSE_68 * _root((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)), 3)
    sizes = [(value("QUALITY", label), kind) for label, kind in (("Mamp", "ML"), ("Mdur", "Md"))]
    magnitude, kind = next((each for each in sizes if each[0] > -9), (None, None))
    return {
        "event_id": " ".join(block.get("PUBLIC_ID", [])).removesuffix("None"),
        "time": (start + timedelta(seconds=parse_number(second))).isoformat(),
        "latitude": value("GEOGRAPHIC", "Lat"),
        "longitude": value("GEOGRAPHIC", "Long"),
        "depth_km": value("GEOGRAPHIC", "Depth"),
        "magnitude": magnitude,
        "magnitude_type": kind,
        "location_error_km": ellipse_km,
        "depth_error_km": _root(zz),
        "rms_s": value("QUALITY", "RMS"),
        "phases": value("QUALITY", "Nphs"),
        "gap_deg": value("QUALITY", "Gap"),
    }


def _root(variance: float) -> float:
    return math.sqrt(variance) if variance >= 0 else math.nan
