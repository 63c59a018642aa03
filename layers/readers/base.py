"""What the readers share: their options, the rows of a file, and the result."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from tdmt.support.tables import Table
from tdmt.support.tables.reading import cell_text

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Options:
    """What a file cannot say for itself. See docs/import.md."""

    format: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    time_zone: str | None = None
    moment_units: str | None = None
    swap_coordinates: bool | None = None
    encoding: str | None = None
    crs: str | None = None
    source_layer: str | None = None
    source: str | None = None
    credit: str | None = None
    basis: str | None = None
    position_error_km: float | None = None


@dataclass(frozen=True)
class Reading:
    """A file's rows in the form of a layer, and those that could not be read."""

    frame: GeoDataFrame
    unreadable: tuple[str, ...]
    """Each as "line 12: latitude 'x' is not a number"."""
    format: str
    columns: tuple[tuple[str, str | None, str], ...] = ()
    """Each of the file's columns: its header, the key that it was read as, and its first value."""


@dataclass(frozen=True)
class Rows:
    """A file's content as text cells under its own headers, indexed by line or feature."""

    format: str
    cells: pd.DataFrame
    problems: dict[int, str] = field(default_factory=dict)
    row_word: str = "line"
    geometry: GeoSeries | None = None
    typed: pd.DataFrame | None = None
    """The same cells with their types, where the format has types."""
    layer: str = ""
    is_table: bool = False
    """Whether the headers are the file's own, and not the fields of a format."""
    identifying: pd.DataFrame | None = None
    """The cells behind a feature's `row_id`, if not all, so that it outlasts a better reader."""

    @classmethod
    def of_records(
        cls,
        format: str,
        records: Mapping[int, Mapping[str, Any]],
        problems: dict[int, str],
        row_word: str = "line",
    ) -> Self:
        texts = [{key: cell_text(each[key]) for key in each} for each in records.values()]
        cells = pd.DataFrame(texts, index=list(records), dtype=object).fillna("")
        return cls(format, cells, problems, row_word)


@contextmanager
def optional(table: Table) -> Iterator[Table]:
    """The same table for columns that a row can do without: bad cells are only warned of."""
    tolerant = replace(table, problems={})
    yield tolerant
    causes = [f"{table.row_word} {line}: {cause}" for line, cause in tolerant.problems.items()]
    if causes:
        log.warning("%s: left a value empty in %d rows: %s", table.name, len(causes), some(causes))


def some(items: Iterable[str], count: int = 5) -> str:
    """The first few of a list, for a message."""
    items = list(items)
    return "; ".join(items[:count]) + (f"; and {len(items) - count} more" * (len(items) > count))


def labels(table: Table, key: str) -> pd.Series:
    """A column as text with single spaces, missing where it is empty."""
    cells = [" ".join(cell.split()) or None for cell in table.text(key)]
    return pd.Series(cells, index=table.cells.index, dtype="string")
