"""Columns of numbers with no header, each layout known by what its numbers could be."""

import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from layers.readers.base import Rows
from tdmt import tensor
from tdmt.support.arrays import Array
from tdmt.support.tables.numbers import parse_number

PHASES_SIGN = re.compile(r'^"?#[\s,;"]*\d{2,4}(?:[ \t,;"]+-?[\d.]+){13}', re.MULTILINE)

_PLACE = "longitude latitude depth_km"
_TIME = "year month day hour minute second"
_EVENT = "latitude longitude depth_km magnitude location_error_km depth_error_km rms_s event_id"
_ZMAP = "longitude latitude year month day magnitude depth_km hour minute"
_MSATSI = "dip_direction dip rake"
_DATE = r"\d{4}[-/]\d\d[-/]\d\d(?:[T _]\d\d:[\d:.]+Z?)?"
_GCMT_NAME = r"\b[A-Z]?((?:19|20)\d{10})[A-Z]\b"
_SAMPLE_ROWS = 500

Line = tuple[list[float], list[str]]
"""A line's leading numbers, and all its words."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Layout:
    format: str
    columns: str
    fits: Callable[[Array], Any]
    """Whether each row of numbers could be in this layout; the array is transposed."""
    optional: str = ""
    """The columns that may follow."""

    @property
    def is_psmeca(self) -> bool:
        """Its rows may end in a plotting position and a title."""
        return self.format.startswith("psmeca")

    def takes(self, count: int) -> bool:
        spare = 3 if self.is_psmeca else len(self.optional.split())
        return 0 <= count - len(self.columns.split()) <= spare


def _between(values: Array, low: float, high: float) -> Any:
    return (values >= low) & (values <= high)


def _is_plane(angles: Array) -> Any:
    return _between(angles[0], 0, 360) & _between(angles[1], 0, 90) & (np.abs(angles[2]) <= 360)


def _are_conjugate(angles: Array) -> Any:
    first, second = (tensor.double_couple(*angles[at : at + 3]) for at in (0, 3))
    return _is_plane(angles) & (tensor.kagan_angle(first, second) < 15)


def _is_date(*parts: Array) -> Any:
    limits = zip(parts, (1000, 1, 1, 0), (2100, 12, 31, 24), strict=True)
    return np.all([_between(*each) for each in limits], axis=0)


def _is_event_list(row: Array) -> Any:
    date = _is_date(row[0] // 10_000, row[0] // 100 % 100, row[0] % 100, row[1] // 1e6)
    # A clock of hhmmss alone would put every earthquake in the day's first minutes.
    hundredths = row[1].max() > 240_000 or len(row[1]) < 3
    return date & (row[1] % 1 == 0) & hundredths


def _is_exponent(values: Array) -> Any:
    return _between(values, 5, 35) & (values % 1 == 0)


def _is_on_grid(row: Array) -> Any:
    """MSATSI numbers its cells from zero, and each cell holds several mechanisms."""
    grid = row[:-3]
    shared = np.unique(grid, axis=1).shape[1] <= (grid.shape[1] + 1) / 2
    return _is_plane(row[-3:]) & (_between(grid, 0, 999) & (grid % 1 == 0)).all(axis=0) & shared


# The stricter layouts come first.
LAYOUTS = (
    Layout(
        "GrowClust",
        f"{_TIME} event_id latitude longitude depth_km magnitude serial "
        "cluster branches pairs p_times s_times rms_p_s rms_s_s location_error_km depth_error_km",
        lambda row: _is_date(*row[:4]),
        "time_error_s initial_latitude initial_longitude initial_depth_km",
    ),
    Layout(
        "hypoDD",
        "event_id latitude longitude depth_km east_offset_m north_offset_m down_offset_m "
        f"longitude_error_m latitude_error_m depth_error_m {_TIME} magnitude",
        lambda row: _is_date(*row[10:14]),
        # An initial location, in hypoDD.loc, has only the cluster here.
        "nccp nccs nctp ncts rcc rct cluster",
    ),
    Layout("GrowClust evlist", f"{_TIME} {_EVENT}", lambda row: _is_date(*row[:4])),
    Layout("hypoDD events", f"date hhmmsscc {_EVENT}", _is_event_list, "flag"),
    Layout(
        "psmeca -Sc",
        f"{_PLACE} strike dip rake strike2 dip2 rake2 moment iexp",
        lambda row: _are_conjugate(row[3:9]) & _is_exponent(row[10]),
    ),
    Layout(
        "ZMAP",
        _ZMAP,
        lambda row: _is_date(*row[[2, 3, 4, 7]]),
        "second location_error_km depth_error_km magnitude_error",
    ),
    Layout(
        "psmeca -Sm",
        f"{_PLACE} mrr mtt mpp mrt mrp mtp iexp",
        lambda row: _is_exponent(row[9]) & (np.abs(row[3:9]).max(axis=0) < 100),
    ),
    Layout(
        "psmeca -Sa",
        f"{_PLACE} strike dip rake magnitude",
        lambda row: _is_plane(row[3:6]) & _between(row[6], -3, 10) & (row[2] < 800),
    ),
    Layout("planes", "strike dip rake strike2 dip2 rake2", _are_conjugate),
    Layout("planes", "strike dip rake", _is_plane),
    Layout("MSATSI", f"grid_x grid_y {_MSATSI}", _is_on_grid),
    Layout("MSATSI", f"grid_x grid_y grid_z {_MSATSI}", _is_on_grid),
    Layout("MSATSI", f"grid_x grid_y grid_z grid_t {_MSATSI}", _is_on_grid),
)


def recognised(lines: list[str], format: str | None = None) -> Layout | None:
    """The layout that most lines fit. Of a given `format`, the one as long as most lines."""
    split = (_split(line)[0] for line in lines[: 4 * _SAMPLE_ROWS])
    sample = [values for values in split if len(values) > 1][:_SAMPLE_ROWS]
    if format:
        named = [each for each in LAYOUTS if each.format == format]
        return max(named, key=lambda each: sum(each.takes(len(row)) for row in sample))
    return next((each for each in LAYOUTS if _fits_most(each, sample)), None)


def read_columns(lines: list[str], name: str, layout: Layout) -> Rows:
    log.info("%s: read as %s: %s", name, layout.format, layout.columns)
    return _rows(layout, {number: _split(line) for number, line in enumerate(lines, start=1)})


def read_phases(lines: list[str]) -> Rows:
    """The events of a hypoDD phase file, each on a line that starts with #."""
    numbered = ((number, line.lstrip('" ')) for number, line in enumerate(lines, start=1))
    events = {n: _split(line[1:]) for n, line in numbered if re.match(r'#[\s,;"]*\d', line)}
    return _rows(Layout("hypoDD phases", f"{_TIME} {_EVENT}", np.isfinite), events)


def _rows(layout: Layout, lines: Mapping[int, Line]) -> Rows:
    width, problems = len(layout.columns.split()), {}
    records: dict[int, dict[str, Any]] = {}
    for number, (values, words) in lines.items():
        if len(values) >= width:
            records[number] = _record(layout, values, words)
        elif values or (records and words and words[0][0] not in "#%>`"):
            problems[number] = f"'{' '.join(words)[:40]}' lacks some of {width} numbers"
    return Rows.of_records(layout.format, records, problems)


def _record(layout: Layout, values: list[float], words: list[str]) -> dict[str, Any]:
    keys = f"{layout.columns} {layout.optional}".split()
    record: dict[str, Any] = dict(zip(keys, values, strict=False))
    if layout.is_psmeca:
        return record | _title(words[len(keys) :])
    if "year" in record:
        record["year"] //= 1  # ZMAP's is decimal
    if "event_id" in record and not 0 <= record.get("second", 0) < 60:
        record |= _carried(record)
    if "hhmmsscc" in record:
        clock = f"{record.pop('hhmmsscc'):08.0f}"
        record["time"] = f"{clock[:2]}:{clock[2:4]}:{clock[4:6]}.{clock[6:]}"
    if "nccp" in record and "nccs" not in record:
        record["cluster"] = record.pop("nccp")
    rest = " ".join(words[min(len(keys), len(values)) :])
    return record | ({"remark" if "year" in record else "event_id": rest} if rest else {})


def _carried(record: dict[str, Any]) -> dict[str, float]:
    """Relocation shifts the seconds of an origin time without carrying into its minute."""
    keys = _TIME.split()
    year, month, day, hour, minute, second = (record[key] for key in keys)
    try:
        start = datetime(int(year), int(month), int(day), int(hour), int(minute))
        time = start + timedelta(minutes=second // 60)
    except (ValueError, OverflowError):
        return {}
    carried = (*time.timetuple()[:5], round(second % 60, 6))
    return dict(zip(keys, carried, strict=True)) if -60 < second < 120 else {}


def _split(line: str) -> Line:
    spaced = re.search(r"\d,\d+[\s;]+-?\d+(,\d|[\s;])", line)
    parts = re.split(r"[\s;]+" if spaced else r"[\s,;]+", line.strip().replace('"', ""))
    values, words = [], list(filter(None, parts))
    for word in words:
        try:
            values.append(parse_number(word))
        except ValueError:
            break
    return values, words


def _fits_most(layout: Layout, sample: list[list[float]]) -> bool:
    width = len(layout.columns.split())
    rows = [each[:width] for each in sample if layout.takes(len(each))]
    return bool(rows and layout.fits(np.nan_to_num(np.array(rows)).T).sum() > 0.7 * len(sample))


def _title(words: list[str]) -> dict[str, str]:
    """The event's name and time from what follows the mechanism and its plotting position."""
    title = re.sub(r"^(X Y|[-\d.,]+ [-\d.,]+)( |$)", "", " ".join(words))
    found = {"event_id": title.removesuffix("(synthetic)")}
    if found["event_id"] != title:
        found["basis"] = "synthetic"
    if date := re.search(_DATE, title):
        name = found["event_id"].replace(date[0], "")
        return found | {"time": date[0].replace("_", " "), "event_id": name}
    return found | ({"time": named[1]} if (named := re.search(_GCMT_NAME, title)) else {})
