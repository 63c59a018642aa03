"""A table of text cells, whose wanted columns can be had as numbers, times or coordinates."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from functools import cached_property, partial
from typing import Any

import pandas as pd

from tdmt.support.errors import InputError
from tdmt.support.tables.names import Aliases, find_columns, fold, split_unit, squeeze, unit_factor
from tdmt.support.tables.numbers import MISSING, decimal_marks, parse_angle, parse_number, within
from tdmt.support.tables.times import join_date_and_clock, parse_zone, time_parser

_LONGEST_VALUE = 500
_LOCAL_TIME = re.compile(r"local|\b(jst|kst|wib|ist|[ecmp][sd]t|ces?t|nz[sd]t|cot)\b")


@dataclass
class Table:
    """Cells as text under the file's own headers, indexed by line number.

    Wanted columns are asked for by key. Each comes as a Series on that index, missing where a
    cell is empty or the file lacks the column. An unreadable cell raises InputError, naming
    its line; unless the table is `lenient`, when it is missing too and noted in `problems`.
    Only an import reads leniently, so only then do messages name its options.
    """

    name: str
    cells: pd.DataFrame
    headers: dict[str, str]
    """The header found for each key."""
    lenient: bool = False
    date_order: str | None = None
    time_zone: str | None = None
    row_word: str = "line"
    problems: dict[int, str] = field(default_factory=dict)

    def __contains__(self, key: str) -> bool:
        return key in self.headers

    def __len__(self) -> int:
        return len(self.cells)

    def require(self, *keys: str) -> None:
        """Raise InputError unless the file has all these columns."""
        if absent := [key for key in keys if key not in self]:
            present = ", ".join(each[:40] for each in self.cells.columns[:30])
            option = f"--column {absent[0]}=NAME (or =NUMBER)"
            option += ", or name its layout with --format" * present.startswith(
                "column_1, column_2"
            )
            raise InputError(
                f"{self.name}: no column for {', '.join(absent)} among {present}; "
                f"head one '{absent[0]}'{self.or_option(option)}"
            )

    def or_option(self, option: str) -> str:
        """The end of a remedy, where an option of `import` is another way."""
        return f", or import with {option}" if self.lenient else ""

    def reject(self, line: int, cause: str) -> None:
        """Note a row as unreadable, which is an error unless the table is lenient."""
        if not self.lenient:
            raise InputError(f"{self.name}, {self.row_word} {line}: {cause}; correct or remove it")
        self.problems.setdefault(line, cause)

    def unit(self, key: str) -> str:
        """The unit in a column's header, in lower case; empty if it names none."""
        return split_unit(self.headers.get(key, ""))[1]

    def text(self, key: str) -> pd.Series:
        """A column's cells without surrounding space; '' where empty."""
        if key not in self:
            return pd.Series("", index=self.cells.index, dtype=object)
        return self.cells[self.headers[key]]

    def numbers(
        self, key: str, low: float = -math.inf, high: float = math.inf, *, required: bool = False
    ) -> pd.Series:
        """Floats from `low` to `high`; `required` makes an empty cell unreadable.

        A key that ends in a unit (`depth_km`, `vp_km_s`) is converted from the header's unit.
        """
        factor, marks = unit_factor(key, self.headers.get(key, "")), self.decimal_marks
        parse = within(lambda cell: parse_number(cell, marks) * factor, low, high)
        return self.parsed(key, parse, required=required).astype(float)

    def coordinates(self, *, required: bool = True) -> tuple[pd.Series, pd.Series]:
        """Latitudes, and longitudes from -180 to 180, of a table read with PLACE_COLUMNS."""
        latitudes = self._angles("latitude", "N", "S", 360, required)
        longitudes = self._angles("longitude", "E", "WO", 360, required)
        beyond = latitudes.abs() > 90
        if beyond.any() and latitudes.abs().median() > 60 and (longitudes.abs() > 90).mean() < 0.1:
            raise InputError(
                f"{self.name}: latitudes reach {latitudes[beyond].iloc[0]:g}, so latitude and "
                "longitude seem swapped; exchange the headers"
                + self.or_option("--swap-coordinates")
            )
        for line in latitudes.index[beyond]:
            self.reject(line, f"latitude {latitudes[line]:g} is outside -90 to 90")
        wrapped = ((longitudes + 180) % 360 - 180).round(10)
        return latitudes.mask(beyond), longitudes.where(longitudes.abs() <= 180, wrapped)

    def times(self, key: str, *, required: bool = False) -> pd.Series:
        """UTC times from one column that holds both the date and the time of day."""
        return self._times([key], list(self.text(key)), required)

    def origin_times(self, *, required: bool = True) -> pd.Series:
        """UTC times of a table read with TIME_COLUMNS, from one column, two or six."""
        keys = [key for key in ("date", "time") if key in self]
        dates, clocks = list(self.text("date")), list(self.text("time"))
        if all(key in self for key in ("year", "month", "day")) and "date" not in self:
            keys += ["year", "month", "day"]
            # Among years in full, 79 is the year 79.
            digits = 4 if any(re.match(r"\d{4}", each) for each in self.text("year")) else 2
            dates = self._joined(f"{{:0>{digits}}}-{{}}-{{}}", "year", "month", "day")
        if "minute" in self and not any(":" in each for each in clocks):
            hour = "hour" if "hour" in self else "time"
            clocks = self._joined("{}:{}:{}", hour, "minute", "second", blank="0")
        elif "time" not in self:
            clocks = [f"{each}:00" if each.isdigit() else each for each in self.text("hour")]
        if not keys and required:
            self.require("time")
        seconds_apart = "second" in self and not ("minute" in self and "hour" in self)
        name = squeeze(self.headers.get("time", ""))
        digits = 6 if "ss" in name else 4 if seconds_apart or name[:2] in ("hh", "hr") else 0
        cells = join_date_and_clock(dates, clocks, digits) if any(dates) else clocks
        times = self._times(keys or ["time"], cells, required, "ymd" if "day" in keys else None)
        if seconds_apart and (times.dropna() == times.dropna().dt.floor("min")).all():
            seconds = self.numbers("second", 0, 61).fillna(0)
            times += pd.to_timedelta((seconds * 1e6).round(), "us").astype("timedelta64[us]")
        return times

    def parsed(self, key: str, parse: Callable[[str], Any], *, required: bool = False) -> pd.Series:
        """A column through any parser, whose ValueError says what is wrong with a cell."""
        if required:
            self.require(key)
        return self._parsed(self.headers.get(key, key), self.text(key).tolist(), parse, required)

    @cached_property
    def decimal_marks(self) -> str:
        return decimal_marks(self.cells.iloc[:: len(self) // 1000 + 1].to_numpy().ravel())

    def _parsed(
        self, label: str, cells: Sequence[str], parse: Callable[[str], Any], required: bool
    ) -> pd.Series:
        values, causes = {}, {}
        for cell in set(cells):  # Most columns of a long catalog repeat a few values.
            try:
                if required and cell.lower() in MISSING:
                    raise ValueError("is missing")
                if len(cell) > _LONGEST_VALUE:
                    raise ValueError("is too long for a value")
                values[cell] = parse(cell)
            except ValueError as error:
                causes[cell] = f"{label} '{cell[:40]}' {error}" if cell else f"{label} {error}"
        for line, cell in zip(self.cells.index, cells, strict=True) if causes else ():
            if cell in causes:
                self.reject(line, causes[cell])
        return pd.Series(list(map(values.get, cells)), index=self.cells.index, dtype=object)

    def _angles(
        self, key: str, positive: str, negative: str, limit: float, required: bool
    ) -> pd.Series:
        parse = within(partial(parse_angle, positive=positive, negative=negative), -limit, limit)
        if required:
            self.require(key)
        label, cells = self.headers.get(key, key), self._with_following(key, positive + negative)
        angles = self._parsed(label, cells, parse, required).astype(float)
        hemisphere = squeeze(self.unit(key)).removeprefix("deg").upper()
        # Under "Longitude (W)" a bare number counts westward.
        if hemisphere in (*negative, "WEST", "OESTE", "SOUTH", "SUR") and not (angles < 0).any():
            return -angles
        return angles

    def _with_following(self, key: str, hemispheres: str) -> list[str]:
        """An angle's cells with its minutes, seconds and hemisphere, if the next columns are so."""
        cells, headers = self.text(key), list(self.cells)
        for header in headers[headers.index(self.headers[key]) + 1 :] if key in self else ():
            letters = set(self.cells[header]) - {""}
            is_part = re.fullmatch(rf"{key[:3]}\w*(min|sec|seg)\w*", squeeze(header))
            if not is_part and not (letters and letters <= set(hemispheres)):
                break
            cells = (cells + " " + self.cells[header]).str.strip()
        return list(cells)

    def _joined(self, pattern: str, *keys: str, blank: str = "") -> list[str]:
        def plain(cell: str) -> str:
            try:
                return f"{parse_number(cell):.6f}".rstrip("0").rstrip(".") if cell else blank
            except ValueError:
                return cell  # A month's name.

        columns = [list(map(plain, self.text(key))) for key in keys]
        return [pattern.format(*parts) for parts in zip(*columns, strict=True)]

    def _times(
        self, keys: list[str], cells: list[str], required: bool, order: str | None = None
    ) -> pd.Series:
        label = " and ".join(self.headers.get(key, key) for key in keys)
        where = f"{self.name}, column {label}"
        zone, hint = self._zone(label, where), self.or_option("--date-order {}")
        parse = time_parser(cells, where, order or self.date_order, zone, hint)
        times = self._parsed(label, cells, parse, required)
        return times.astype("datetime64[us, UTC]")

    def _zone(self, label: str, where: str) -> tzinfo:
        if self.time_zone:
            return parse_zone(self.time_zone)
        if offset := re.search(r"(?:utc|gmt) ?[-+−]\d[\d:]*", fold(label)):
            return parse_zone(offset[0])
        if _LOCAL_TIME.search(fold(label).replace("_", " ")):
            raise InputError(
                f"{where}: the times are local; give them in UTC{self.or_option('--time-zone')}"
            )
        return UTC


def locate_columns(
    name: str,
    headers: Sequence[str],
    wanted: Aliases,
    chosen: Mapping[str, str] | None = None,
    last: Collection[str] = (),
) -> dict[str, str]:
    """The header of each wanted column: the one `chosen` by name or number, else by alias.

    The headers in `last` serve only the keys that no other does.
    """
    found = {}
    for key, choice in (chosen or {}).items():
        if key not in wanted:
            raise InputError(f"{name}: --column cannot set '{key}'; use {', '.join(wanted)}")
        if not choice:
            continue
        matches = [each for each in headers if each == choice]
        matches += [headers[each] for each in find_columns(headers, {choice: ()}).values()]
        if choice.isdigit() and 0 < int(choice) <= len(headers):
            matches.append(headers[int(choice) - 1])
        if not matches:
            raise InputError(f"{name}: no column '{choice}'; choose among {', '.join(headers)}")
        found[key] = matches[0]
    for late in (False, True):
        free = [each for each in headers if each not in found.values() and (each in last) == late]
        rest = {key: wanted[key] for key in wanted if key not in {**found, **(chosen or {})}}
        found |= {key: free[position] for key, position in find_columns(free, rest).items()}
    return found
