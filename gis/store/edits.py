"""What people changed in a layer, found by comparing it with a copy of what its sources gave.

The copy is a plain table that no GIS lists. It needs no trigger and no plugin, so it shows the
edits of any program.
"""

import json
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gis.store import geopackage
from gis.store.geopackage import Database, column_types, has_table, quoted
from layers.schema import ANGLE_RANGES, AXIS_COLUMNS, RESULTS, ROUNDING_DEG, SYMBOL_COLUMN

# These follow from a row's other columns, whatever anyone types into them.
COMPUTED = (SYMBOL_COLUMN, *AXIS_COLUMNS, "faulting_class")

_FID, _UNSURE = "seismotect fid", "seismotect unsure"
# A command's options set these, so in a row that may be edited they are no sign of an edit.
_LABELS = ("source", "credit", "basis", "built_by", "relief_source")


@dataclass
class Edits:
    """People's work in one layer. Rows are known by `row_id`."""

    changed: dict[str, set[str]] = field(default_factory=dict)
    """The columns that differ from the source's."""
    added: dict[int, str] = field(default_factory=dict)
    """The `row_id` that stands for each drawn or copied row, by its fid."""
    deleted: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.changed) + len(self.added) + len(self.deleted)

    def summary(self) -> str:
        counts = len(self.changed), len(self.added), len(self.deleted)
        named = zip(counts, ("edited", "added", "deleted"), strict=True)
        parts = ", ".join(f"{count:,} {what}" for count, what in named if count)
        return f"kept {len(self):,} row{'s' * (len(self) != 1)} that you changed ({parts})"


def originals(name: str) -> str:
    return f"seismotect_original_{name}"


def find(database: Database, name: str, among: Collection[str] | None = None) -> Edits:
    """A layer's edits; of changed cells, only those `among` these columns."""
    types = column_types(database, name)
    if "row_id" not in types:
        return Edits()
    copy, edits = originals(name), Edits()
    if not has_table(database, copy):
        drawn = database.execute(f"SELECT rowid FROM {name} WHERE coalesce(row_id, '') = ''")
        return Edits(added={fid: f"drawn-{fid}" for (fid,) in drawn})
    copied = {each.lower() for each in column_types(database, copy)}
    columns = [each for each in _compared(types) if among is None or each in among]
    ours = ", ".join(["t.rowid", *(f"t.{quoted(each)}" for each in columns)])
    sources = [f"o.{quoted(each)}" if each.lower() in copied else "NULL" for each in columns]
    theirs = ", ".join([f"o.{quoted(_FID)}", *sources])
    differing = database.execute(
        f"SELECT t.row_id, {ours} FROM {name} t LEFT JOIN {copy} o ON o.row_id = t.row_id "
        f"WHERE ({ours}) IS NOT ({theirs}) ORDER BY t.rowid"
    ).fetchall()
    lookup = (
        f"SELECT (SELECT row_id FROM {name} WHERE rowid = o.{quoted(_FID)}), {theirs} "
        f"FROM {copy} o WHERE row_id = ?"
    )
    seen = set()
    for row_id, fid, *cells in differing:
        holder, first_fid, *source = database.execute(lookup, [row_id]).fetchone() or (None, None)
        # A row that was pasted or split off repeats the row_id of the one that it came from.
        if first_fid is None or (fid != first_fid and (holder == row_id or row_id in seen)):
            is_own = row_id and first_fid is None and row_id not in seen
            edits.added[fid] = row_id if is_own else f"drawn-{fid}"
        elif changed := _differences(columns, cells, source, types):
            edits.changed[row_id] = changed
        seen.add(row_id)
    if among is None:
        gone = f"SELECT row_id FROM {copy} EXCEPT SELECT row_id FROM {name}"
        edits.deleted = {row_id for (row_id,) in database.execute(gone)}
    return edits


def unsure(database: Database, name: str) -> set[str] | None:
    """The rows stored before any copy was kept, which may hold unknown edits; None if all are."""
    if not has_table(database, originals(name)):
        return None
    query = f"SELECT row_id FROM {originals(name)} WHERE {quoted(_UNSURE)}"
    return {row_id for (row_id,) in database.execute(query)}


def start_copy(database: Database, name: str) -> None:
    """Begin a layer's copy from its present rows. This is all that format version 1 lacks."""
    copy, types = originals(name), column_types(database, name)
    if name in RESULTS or "row_id" not in types or has_table(database, copy):
        return
    columns = quoted(*_compared(types))
    database.execute(
        f"CREATE TABLE {copy} (row_id TEXT PRIMARY KEY, {quoted(_FID, _UNSURE)}, {columns})"
    )
    database.execute(
        f"INSERT OR IGNORE INTO {copy} SELECT row_id, rowid, 1, {columns} FROM {name} "
        "WHERE row_id != '' ORDER BY rowid"
    )


def add_columns(database: Database, name: str, columns: Iterable[str]) -> None:
    """Give the copy those of these columns that it lacks."""
    copied = {each.lower() for each in column_types(database, originals(name))}
    for column in columns if copied else ():
        if column.lower() not in copied and column not in COMPUTED:
            database.execute(f"ALTER TABLE {originals(name)} ADD COLUMN {quoted(column)}")


def forget_column(database: Database, name: str, column: str) -> None:
    """A column that was deleted and comes back empty has not been emptied row by row."""
    if column in column_types(database, originals(name)):
        database.execute(f"UPDATE {originals(name)} SET {quoted(column)} = NULL")


def remember(
    database: Database, name: str, columns: Iterable[str], rows: str, *values: Any
) -> None:
    """Copy these columns of the rows that an SQL condition picks, as their source's values."""
    if has_table(database, originals(name)):
        columns = [each for each in columns if each not in (*COMPUTED, "row_id")]
        copied = quoted(_FID, _UNSURE, *columns)
        given = ", ".join(f"excluded.{quoted(each)}" for each in (_FID, _UNSURE, *columns))
        database.execute(
            f"INSERT INTO {originals(name)} (row_id, {copied}) "
            f"SELECT row_id, rowid, NULL, {quoted(*columns)} FROM {name} WHERE {rows} "
            f"ON CONFLICT (row_id) DO UPDATE SET ({copied}) = ({given}) "
            f"WHERE ({copied}) IS NOT ({given})",
            values,
        )


def reveal(database: Database, name: str, columns: list[str], rows: Mapping[str, tuple]) -> None:
    """Learn the edits of `unsure` rows, as their source comes again with these values.

    A filled cell that differs is taken for an edit, unless the row is a solution of ours or its
    origin time has changed: those are revisions.
    """
    copy, types = originals(name), column_types(database, name)
    places = [at for at, each in enumerate(columns) if each not in (*COMPUTED, *_LABELS)]
    compared = [columns[at] for at in places]
    if not (doubtful := {each for each in unsure(database, name) or () if each in rows}):
        return
    query = f"SELECT row_id, source, {quoted(*compared)} FROM {copy} WHERE {quoted(_UNSURE)}"
    for row_id, source, *cells in database.execute(query).fetchall():
        if row_id in doubtful and source != "seismotect":
            given = [rows[row_id][at] for at in places]
            changed = _differences(compared, cells, given, types)
            for column, stored, value in zip(compared, cells, given, strict=True):
                if column in changed and "time" not in changed and stored is not None:
                    update = f"UPDATE {copy} SET {quoted(column)} = ? WHERE row_id = ?"
                    database.execute(update, [value, row_id])


def forget(database: Database, name: str, row_ids: Iterable[str]) -> None:
    if has_table(database, originals(name)):
        query = f"DELETE FROM {originals(name)} WHERE row_id IN (SELECT value FROM json_each(?))"
        database.execute(query, [json.dumps(list(row_ids))])


def _compared(types: Mapping[str, str]) -> list[str]:
    return [each for each in types if types[each] != "KEY" and each not in (*COMPUTED, "row_id")]


def _differences(
    columns: list[str], first: list, second: list, types: Mapping[str, str]
) -> set[str]:
    cells = zip(columns, first, second, strict=True)
    return {each for each, a, b in cells if a != b and not _same(a, b, each, types[each])}


def _same(first: Any, second: Any, column: str, sql_type: str) -> bool:
    """GDAL writes a whole row to change one cell, and may spell the others its own way."""
    if first in (None, "") or second in (None, ""):
        return first in (None, "") and second in (None, "")
    if isinstance(first, bytes) and isinstance(second, bytes) and sql_type != "BLOB":
        blobs = [geopackage.well_known_binary(each) for each in (first, second)]
        a, b = map(shapely.get_coordinates, shapely.from_wkb(blobs, on_invalid="ignore"))
        return a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-10)
    if sql_type == "DATETIME":
        times = pd.to_datetime([first, second], utc=True, format="ISO8601", errors="coerce")
        return bool(times[0] == times[1])
    numeric = isinstance(first, int | float) and isinstance(second, int | float)
    slack = ROUNDING_DEG * (column in ANGLE_RANGES)
    return numeric and math.isclose(first, second, rel_tol=1e-12, abs_tol=slack)
