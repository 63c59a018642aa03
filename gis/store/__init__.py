"""The one reader and writer of the GeoPackage. A write happens whole or not at all."""

import itertools
import json
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gis.drawing.beachball import svg_symbols
from gis.store import edits, freshness, geopackage
from gis.store.edits import Edits
from gis.store.geopackage import Database, column_types, geometry_column, has_table, quoted
from gis.store.merging import Terms, merge
from gis.store.rows import KINDS, SQL_TYPES, Cells, cells_of, read_rows
from gis.store.scratch import raster_file, vector_file
from gis.store.styling import refresh
from layers.relief import Relief
from layers.rows.conform import PLANE_COLUMNS, conform, declared_columns, schema_of
from layers.schema import (
    CRS,
    INTEGER,
    REAL,
    RELIEF,
    RESULTS,
    ROUNDING_DEG,
    SCHEMAS,
    SYMBOL_COLUMN,
    TENSOR_COLUMNS,
    TEXT,
)
from tdmt.support.errors import InputError

MAX_COLUMNS = 1000

# A ball that its plane has left behind is taken away, and the style then draws one from the plane.
_STALE_SYMBOL = f"""CREATE TRIGGER IF NOT EXISTS seismotect_turned_{{0}}
    AFTER UPDATE OF strike, dip, rake ON {{0}}
    WHEN max(abs(NEW.strike - OLD.strike), abs(NEW.dip - OLD.dip), abs(NEW.rake - OLD.rake))
        > {ROUNDING_DEG} AND NEW.{SYMBOL_COLUMN} = OLD.{SYMBOL_COLUMN}
    BEGIN UPDATE {{0}} SET {SYMBOL_COLUMN} = NULL WHERE rowid = NEW.rowid; END"""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Written:
    """The rows that a layer gained, and people's work in it that the write left alone."""

    added: int
    kept: Edits


def write_layers(
    path: str | PathLike[str],
    layers: Mapping[str, GeoDataFrame],
    *,
    replace: bool = False,
    supersede: Sequence[str] = (),
    discard_edits: bool = False,
) -> dict[str, int]:
    """Store all the layers or none, and return how many rows each gained that it did not have.

    A row with a stored `row_id` takes that row's place. `replace` removes all the other rows of
    these layers; `supersede` removes those that share the values of these columns with a new row.
    What other programs edited, added or deleted stays so, except that `supersede` brings a new
    answer, which is stored even if the old one was deleted. `discard_edits` takes the given rows as
    they are, and lets `replace` and `supersede` remove edited ones.
    """
    terms = Terms(replace, supersede, discard_edits, undelete=bool(supersede))
    written = merge_layers(path, layers, terms)
    for name, each in written.items():
        if each.kept:
            log.warning("%s: %s", name, each.kept.summary())
    return {name: each.added for name, each in written.items()}


def merge_layers(
    path: str | PathLike[str], layers: Mapping[str, GeoDataFrame], terms: Terms
) -> dict[str, Written]:
    """`write_layers`, for a caller that tells of the kept work itself."""
    path = Path(path)
    frames = {name: _prepared(name, frame) for name, frame in layers.items()}
    if not frames:
        return {}
    written = {}
    with _writing(path) as database:
        for name, frame in frames.items():
            _check_ours(database, path, name)
            written[name] = _write(database, name, frame, terms)
            _record_change(database, name)
        freshness.stamp(database, frames)
    return written


def kept_work(written: Mapping[str, Written]) -> list[str]:
    remedy = "; --discard-edits takes the source's values back"
    return [
        f"{name}: {each.kept.summary()}{remedy * bool(each.kept.changed or each.kept.deleted)}"
        for name, each in written.items()
        if each.kept
    ]


def read_layer(path: str | PathLike[str], name: str) -> GeoDataFrame:
    """A layer's rows that have a geometry, or an empty frame with its columns if it is absent."""
    schema_of(name)
    with geopackage.reading(Path(path)) as database:
        return read_rows(database, name).reset_index(drop=True)


def outdated_results(path: str | PathLike[str], names: Iterable[str] = RESULTS) -> list[str]:
    """A sentence for each stored result, of these layers, whose inputs have changed since."""
    with geopackage.reading(Path(path)) as database:
        return freshness.outdated(database, names)


def layer_names(path: str | PathLike[str]) -> list[str]:
    """The stored layers, with the relief and any that the user added."""
    with geopackage.reading(Path(path)) as database:
        if not has_table(database, "gpkg_contents"):
            return []
        query = "SELECT table_name FROM gpkg_contents WHERE data_type != 'attributes' ORDER BY 1"
        return [name for (name,) in database.execute(query)]


def write_relief(path: str | PathLike[str], relief: Relief) -> None:
    """Store the relief in place of any earlier one."""
    path = Path(path)
    with raster_file(relief, path) as scratch, _writing(path) as database:
        if has_table(database, RELIEF) and not geopackage.note(database, RELIEF):
            raise InputError(f"{path}: it has a '{RELIEF}' layer of its own; rename that one")
        geopackage.drop(database, RELIEF)
        geopackage.adopt(database, scratch)
        tiles = scratch.execute(f"SELECT * FROM {RELIEF}")
        geopackage.insert(database, RELIEF, list(column_types(scratch, RELIEF)), tiles)
        origin = {"source": relief.source, "credit": relief.credit, "basis": relief.basis}
        geopackage.set_note(database, RELIEF, json.dumps(origin))


def read_relief(path: str | PathLike[str]) -> Relief | None:
    with geopackage.reading(Path(path)) as database:
        origin = geopackage.note(database, RELIEF)
        if origin is None or not has_table(database, RELIEF):
            return None
    import rasterio

    with rasterio.open(Path(path).resolve(), driver="GPKG", TABLE=RELIEF) as raster:
        elevation_m = raster.read(1)
        elevation_m[elevation_m == raster.nodata] = np.nan
        return Relief(elevation_m, raster.transform, **json.loads(origin))


def _prepared(name: str, frame: GeoDataFrame) -> GeoDataFrame:
    if len(frame.columns) > MAX_COLUMNS:
        raise InputError(f"{name}: {len(frame.columns)} columns; keep at most {MAX_COLUMNS}")
    frame = conform(name, frame).drop_duplicates("row_id", keep="last")
    if TENSOR_COLUMNS[0] in SCHEMAS[name].columns:
        frame[SYMBOL_COLUMN] = pd.array(svg_symbols(frame[TENSOR_COLUMNS]), dtype=TEXT)
    return frame


@contextmanager
def _writing(path: Path) -> Iterator[Database]:
    """Every write first brings the file to this format, and last its symbols up to its rows."""
    with geopackage.writing(path) as database:
        for name in SCHEMAS:
            edits.start_copy(database, name)
        freshness.stamp(database, {})
        yield database
        for name in SCHEMAS:
            if {SYMBOL_COLUMN, "row_id", *PLANE_COLUMNS} <= set(column_types(database, name)):
                _redraw(database, name)
        refresh(database, path.name)


def _redraw(database: Database, name: str) -> None:
    """Give the mechanisms that people added or changed their beachballs and axes."""
    watched = "SELECT 1 FROM sqlite_master WHERE name = 'seismotect_turned_' || ?"
    is_watched = database.execute(watched, [name]).fetchone()
    unseen = () if is_watched else edits.unsure(database, name) or ()
    database.execute(_STALE_SYMBOL.format(name))
    work = edits.find(database, name, among=[*PLANE_COLUMNS, *TENSOR_COLUMNS])
    query = f"SELECT rowid FROM {name} WHERE {SYMBOL_COLUMN} IS NULL AND strike NOT NULL"
    query += " OR row_id IN (SELECT value FROM json_each(?))"
    fids = {
        *work.added,
        *(fid for (fid,) in database.execute(query, [json.dumps([*work.changed, *unseen])])),
    }
    if fids:
        rows = read_rows(database, name, fids)
        rows[SYMBOL_COLUMN] = pd.array(svg_symbols(rows[TENSOR_COLUMNS]), dtype=TEXT)
        for column in column_types(database, name).keys() & set(edits.COMPUTED):
            cells = zip(cells_of(rows[column]), rows.index.tolist(), strict=True)
            database.executemany(f"UPDATE {name} SET {column} = ? WHERE rowid = ?", cells)


def _check_ours(database: Database, path: Path, name: str) -> None:
    if not has_table(database, name):
        return
    found = geometry_column(database, name) or ()
    expected = SCHEMAS[name].geometry.upper(), CRS
    if found[1:] != expected or "row_id" not in column_types(database, name):
        raise InputError(
            f"{path}: it has a '{name}' layer that seismotect did not make; "
            "rename that layer, or import it into another file"
        )


def _write(database: Database, name: str, frame: GeoDataFrame, terms: Terms) -> Written:
    is_new = not has_table(database, name)
    with vector_file(name, frame[["geometry"]], indexed=is_new) as scratch:
        blobs = [blob for (blob,) in scratch.execute(f"SELECT geom FROM {name} ORDER BY fid")]
        if is_new:
            geopackage.adopt(database, scratch)
            # A layer that was deleted whole starts afresh.
            database.execute(f"DROP TABLE IF EXISTS {edits.originals(name)}")
        values = frame.drop(columns="geometry")
        geometry = geopackage.geometry_name(database, name)
        columns = [geometry, *(_column_for(database, name, values[each]) for each in values)]
        edits.start_copy(database, name)
        edits.add_columns(database, name, columns)
        with geopackage.indexed_as(database, scratch, name) if is_new else nullcontext():
            return Written(*merge(database, name, columns, Cells(blobs, values), terms))


def _column_for(database: Database, name: str, values: pd.Series) -> str:
    """The stored column for these values, added if need be.

    SQLite takes `mb` and `mB` for one name, and GDAL reads text among numbers as zero, so a name
    that is taken, by another spelling or another type, gets a number.
    """
    stored, label = column_types(database, name), str(values.name)
    kind = next(each for each in SQL_TYPES if values.dtype == each)
    taken = {each.lower() for each in [*stored, "rowid"]}
    for column in itertools.chain([label], (f"{label}_{n}" for n in itertools.count(2))):
        held = KINDS.get(stored.get(column, ""))
        fits = held == kind or (held, kind) == (REAL, INTEGER) or values.isna().all()
        if held and (fits or column in declared_columns(name)):
            break
        if column.lower() not in taken:
            database.execute(f"ALTER TABLE {name} ADD COLUMN {quoted(column)} {SQL_TYPES[kind]}")
            edits.forget_column(database, name, column)
            break
    return column


def _record_change(database: Database, name: str) -> None:
    extent = "SELECT NULL, NULL, NULL, NULL"
    if has_table(database, index := f"rtree_{name}_geom"):
        extent = f"SELECT min(minx), min(miny), max(maxx), max(maxy) FROM {index}"
    database.execute(
        f"UPDATE gpkg_contents SET (min_x, min_y, max_x, max_y) = ({extent}), "
        "last_change = strftime('%Y-%m-%dT%H:%M:%fZ', 'now') WHERE table_name = ?",
        [name],
    )
