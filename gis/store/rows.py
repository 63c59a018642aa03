"""A stored layer as a frame, with people's edits understood."""

import json
from collections.abc import Collection, Iterator, KeysView, Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from geopandas.array import from_shapely

from gis.store import edits, geopackage
from gis.store.geopackage import Database, column_types, geometry_column, quoted
from layers.rows import handwork
from layers.rows.conform import empty_layer, with_declared_columns, with_mechanisms_completed
from layers.schema import CRS, FLAG, INTEGER, REAL, SYMBOL_COLUMN, TEXT, TIME

SQL_TYPES = {TEXT: "TEXT", REAL: "REAL", INTEGER: "INTEGER", FLAG: "BOOLEAN", TIME: "DATETIME"}
KINDS = {sql: kind for kind, sql in SQL_TYPES.items()} | {
    **dict.fromkeys(["DOUBLE", "FLOAT"], REAL),
    **dict.fromkeys(["INT", "MEDIUMINT", "SMALLINT", "TINYINT"], INTEGER),
}


class Cells(Mapping[str, tuple]):
    """A frame's rows by `row_id`, as SQLite takes them. They are converted a batch at a time."""

    def __init__(self, blobs: list[bytes], values: pd.DataFrame) -> None:
        self._blobs, self._values, self._start = blobs, values, -1
        self._places = {each: at for at, each in enumerate(values["row_id"].tolist())}
        self._batch: list[tuple] = []

    def __len__(self) -> int:
        return len(self._places)

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __contains__(self, row_id: object) -> bool:
        return row_id in self._places

    def keys(self) -> KeysView[str]:
        return self._places.keys()

    def __getitem__(self, row_id: str) -> tuple:
        at = self._places[row_id]
        if (start := at - at % geopackage.ROWS_AT_ONCE) != self._start:
            rows, self._start = slice(start, start + geopackage.ROWS_AT_ONCE), start
            columns = (cells_of(each) for _, each in self._values.iloc[rows].items())
            self._batch = list(zip(self._blobs[rows], *columns, strict=True))
        return self._batch[at - start]


def iso_times(times: pd.Series) -> pd.Series:
    """Times as they are stored: ISO text in UTC, to the millisecond."""
    text = np.datetime_as_string(times.dt.tz_localize(None).to_numpy(), "ms", "UTC")
    return pd.Series(text, times.index, dtype=TEXT).where(times.notna())


def cells_of(values: pd.Series) -> list:
    if values.dtype == TIME:
        values = iso_times(values)
    return values.to_numpy(object, na_value=None).tolist()


def read_rows(database: Database, name: str, only: Collection[int] | None = None) -> GeoDataFrame:
    """The rows that have a geometry, indexed by fid; `only` keeps some fids."""
    found = geometry_column(database, name)
    if found is None:
        return empty_layer(name)
    geometry, _, crs = found
    types = column_types(database, name)
    names = [n for n in types if types[n] != "KEY" and n not in (geometry, SYMBOL_COLUMN)]
    query, values = f"SELECT rowid, {quoted(geometry, *names)} FROM {name}", []
    if only is not None:
        query += " WHERE rowid IN (SELECT value FROM json_each(?))"
        values = [json.dumps(list(only))]
    cursor, kinds = database.execute(query, values), {n: KINDS.get(types[n], TEXT) for n in names}
    parts = [_frame(name, rows, kinds, crs) for rows in geopackage.batches(cursor)]
    frame = parts.pop() if len(parts) == 1 else with_declared_columns(name, pd.concat(parts))
    del parts
    if "row_id" in types:
        frame = _with_handwork(database, name, frame, geometry)
    return with_mechanisms_completed(frame)


def _frame(name: str, rows: list[tuple], kinds: dict[str, str], crs: str) -> GeoDataFrame:
    cells = np.array(rows, dtype=object).reshape(len(rows), len(kinds) + 2)
    blobs = np.array([geopackage.well_known_binary(blob) for blob in cells[:, 1]], dtype=object)
    shapes = shapely.from_wkb(blobs, on_invalid="ignore")
    placed = shapely.get_num_coordinates(shapes) > 0
    columns = {
        each: _typed(values, kinds[each])
        for each, values in zip(kinds, cells[placed, 2:].T, strict=True)
    }
    columns["geometry"] = from_shapely(shapes[placed], crs).to_crs(CRS)
    return with_declared_columns(name, GeoDataFrame(columns, cells[placed, 0].astype(int)))


def _with_handwork(database: Database, name: str, frame: GeoDataFrame, shape: str) -> GeoDataFrame:
    work = edits.find(database, name, among=(shape, "source", *handwork.TELLING))
    drawn = frame.index.isin(work.added)
    frame.loc[drawn, "row_id"] = [work.added[fid] for fid in frame.index[drawn]]
    edited = frame["row_id"][frame["row_id"].isin(work.changed)].map(work.changed)
    unsure = edits.unsure(database, name)
    doubtful = ~drawn if unsure is None else frame["row_id"].isin(unsure).to_numpy()
    return handwork.completed(name, frame, edited, drawn, doubtful)


def _typed(cells: np.ndarray, kind: str) -> Any:
    if kind == TIME:
        return pd.to_datetime(cells, utc=True, format="ISO8601", errors="coerce").as_unit("ms")
    try:
        return cells.astype(REAL) if kind == REAL else pd.array(cells, dtype=kind)
    except (TypeError, ValueError):  # SQLite lets any program put text among numbers.
        return cells
