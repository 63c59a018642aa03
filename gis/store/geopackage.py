"""A GeoPackage as the SQLite database it is: locks, transactions and the copying of tables.

GDAL defines every table, in a scratch file. Only SQLite touches the user's file, so that a whole
write is one transaction under the same locks that QGIS uses.
"""

import sqlite3
import struct
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from itertools import chain, islice
from operator import methodcaller
from pathlib import Path

import shapely

from layers.schema import CRS
from tdmt.support.errors import InputError
from tdmt.support.files import no_room

FORMAT_VERSION = 2
LOCK_WAIT_S = 20.0
ROWS_AT_ONCE = 20_000

Database = sqlite3.Connection

_APPLICATION_ID, _VERSION_1_3 = 0x47504B47, 10300
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_POINT = struct.pack("<BI", 1, 1)
_VALUES_AT_ONCE = 4000
_NOTES = "seismotect_notes"
_REMEDIES = {
    "SQLITE_BUSY": "another program has it locked; save or close it there, and try again",
    "SQLITE_NOTADB": "not a GeoPackage; give a .gpkg file",
    "SQLITE_CORRUPT": "the file is damaged or cut short; restore it from a copy",
    "SQLITE_READONLY": "it cannot be written; check its permissions and those of its folder",
    "SQLITE_CANTOPEN": "it cannot be opened; give a .gpkg file that you have access to",
}


@contextmanager
def reading(path: Path) -> Iterator[Database]:
    """One unchanging view of the file. Opening it also undoes a write that was killed."""
    if not path.exists():
        raise InputError(f"{path}: no such file; check the name, or make it with seismotect import")
    with _connected(path) as database:
        database.execute("BEGIN")
        _check_format(database, path)
        yield database


@contextmanager
def writing(path: Path) -> Iterator[Database]:
    """A transaction that takes effect only if the block succeeds; creates the file if absent."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with _connected(path) as database:
        _add_spatial_functions(database)
        # Changes wait in memory, so that others can go on reading until the commit itself.
        database.execute("PRAGMA cache_spill = OFF")
        database.execute("PRAGMA temp_store = MEMORY")
        database.execute("BEGIN IMMEDIATE")
        _check_format(database, path)
        if not has_table(database, "gpkg_contents"):
            database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            database.execute(f"PRAGMA user_version = {_VERSION_1_3}")
        database.execute(f"CREATE TABLE IF NOT EXISTS {_NOTES} (key TEXT PRIMARY KEY, value TEXT)")
        set_note(database, "format_version", str(FORMAT_VERSION))
        yield database
        database.execute("COMMIT")


@contextmanager
def _connected(path: Path) -> Iterator[Database]:
    try:
        database = sqlite3.connect(path.absolute(), timeout=LOCK_WAIT_S, isolation_level=None)
        with closing(database):
            # Cached, so that the many cells that repeat a source share one string.
            database.text_factory = lru_cache(64)(methodcaller("decode", errors="replace"))
            yield database
    except sqlite3.DatabaseError as error:
        code = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
        cause = no_room(path) if code in ("SQLITE_FULL", "SQLITE_IOERR") else error
        raise InputError(f"{path}: {_REMEDIES.get(code, cause)}. Nothing was changed") from error


def _check_format(database: Database, path: Path) -> None:
    blank = not database.execute("SELECT 1 FROM sqlite_master").fetchone()
    if not blank and not has_table(database, "gpkg_contents"):
        raise InputError(f"{path}: {_REMEDIES['SQLITE_NOTADB']}")
    version = note(database, "format_version") or "1"
    if not version.isdecimal() or int(version) > FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} is unknown; upgrade seismotect")


def quoted(*names: str) -> str:
    return ", ".join('"' + name.replace('"', '""').replace("\0", "") + '"' for name in names)


def has_table(database: Database, table: str) -> bool:
    query = "SELECT 1 FROM sqlite_master WHERE type IN ('table', 'view') AND lower(name) = lower(?)"
    return database.execute(query, [table]).fetchone() is not None


def column_types(database: Database, table: str) -> dict[str, str]:
    """Each column's SQL type, with no width; the primary key's is "KEY"."""
    rows = database.execute("SELECT name, type, pk FROM pragma_table_info(?)", [table])
    return {name: "KEY" if key else kind.upper().partition("(")[0] for name, kind, key in rows}


def geometry_column(database: Database, name: str) -> tuple[str, str, str] | None:
    """The name, type and CRS of a layer's geometry."""
    if not has_table(database, "gpkg_geometry_columns") or not has_table(database, name):
        return None
    return database.execute(
        "SELECT column_name, upper(geometry_type_name), CASE WHEN srs_id <= 0 OR srs_id = 4326 "
        f"THEN '{CRS}' ELSE definition END FROM gpkg_geometry_columns "
        "JOIN gpkg_spatial_ref_sys USING (srs_id) WHERE lower(table_name) = ?",
        [name],
    ).fetchone()


def geometry_name(database: Database, table: str) -> str:
    return (geometry_column(database, table) or ("geom",))[0]


def insert(database: Database, table: str, columns: list[str], rows: Iterable[Iterable]) -> None:
    """Many rows to a statement: with a spatial index, each statement costs more than a row."""
    rows, at_once = iter(rows), max(_VALUES_AT_ONCE // len(columns), 1)
    opening = f"INSERT INTO {quoted(table)} ({quoted(*columns)}) VALUES "
    blanks = f"({', '.join('?' * len(columns))})"
    while some := list(islice(rows, at_once)):
        database.execute(opening + ", ".join([blanks] * len(some)), list(chain(*some)))


def batches(cursor: sqlite3.Cursor) -> Iterator[list[tuple]]:
    """A query's rows, in at least one list. As tuples, all at once would take much memory."""
    yield cursor.fetchmany(ROWS_AT_ONCE)
    yield from iter(lambda: cursor.fetchmany(ROWS_AT_ONCE), [])


def note(database: Database, key: str) -> str | None:
    if not has_table(database, _NOTES):
        return None
    row = database.execute(f"SELECT value FROM {_NOTES} WHERE key = ?", [key]).fetchone()
    return row[0] if row else None


def set_note(database: Database, key: str, value: str) -> None:
    database.execute(f"INSERT OR REPLACE INTO {_NOTES} VALUES (?, ?)", [key, value])


def adopt(database: Database, scratch: Database) -> None:
    """Create the scratch file's one layer, empty, with its index and registrations."""
    query = "SELECT name, sql FROM sqlite_master WHERE sql NOT NULL ORDER BY type != 'table', rowid"
    for name, statement in scratch.execute(query).fetchall():
        exists = database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [name]).fetchone()
        if not exists and not name.startswith("sqlite_"):
            database.execute(statement)
    known = {row[0] for row in database.execute("SELECT srs_id FROM gpkg_spatial_ref_sys")}
    _copy(database, scratch, "gpkg_spatial_ref_sys", "srs_id", skip=known)
    for registry, key in _registries(scratch):
        known = {row[0] for row in database.execute(f"SELECT {key} FROM {registry}")}
        _copy(database, scratch, registry, key, skip=known)


@contextmanager
def indexed_as(database: Database, scratch: Database, table: str) -> Iterator[None]:
    """While an adopted table gets the scratch file's shapes, in their order, its triggers rest.

    GDAL builds a spatial index many times faster than triggers do, so its index is copied.
    """
    query = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
    triggers = database.execute(query, [table]).fetchall()
    for name, _ in triggers:
        database.execute(f"DROP TRIGGER {quoted(name)}")
    yield
    index = f"rtree_{table}_geom"
    # An old file with small pages has smaller nodes, and takes the index row by row.
    sizes = {
        x.execute(f"SELECT length(data) FROM {index}_node").fetchone() for x in (database, scratch)
    }
    for part in (
        [index + each for each in ("_node", "_parent", "_rowid")] if len(sizes) == 1 else [index]
    ):
        database.execute(f"DELETE FROM {part}")
        rows = scratch.execute(f"SELECT * FROM {part}")
        insert(database, part, list(column_types(scratch, part)), rows)
    for _, statement in triggers:
        database.execute(statement)


def drop(database: Database, table: str) -> None:
    """Remove a raster's table and every mention of it."""
    database.execute(f"DROP TABLE IF EXISTS {quoted(table)}")
    for registry, column in _registries(database):
        database.execute(f"DELETE FROM {quoted(registry)} WHERE {column} = ?", [table])


def _registries(database: Database) -> list[tuple[str, str]]:
    """The standard's tables that describe other tables, with the column that names those."""
    return database.execute(
        "SELECT m.name, c.name FROM sqlite_master m, pragma_table_info(m.name) c "
        "WHERE m.type = 'table' AND m.name GLOB 'gpkg_*' "
        "AND c.name IN ('table_name', 'tile_matrix_set_name', 'tpudt_name') ORDER BY m.rowid"
    ).fetchall()


def _copy(database: Database, scratch: Database, table: str, key: str, skip: set) -> None:
    ours, theirs = column_types(database, table), column_types(scratch, table)
    columns = [key, *(name for name in theirs if name in ours and name not in (key, "id"))]
    rows = scratch.execute(f"SELECT {quoted(*columns)} FROM {table}")
    # A file with the extension for newer WKT insists on that column too.
    unset = ["definition_12_063"] if "definition_12_063" in ours.keys() - theirs.keys() else []
    padding = ("undefined",) * len(unset)
    insert(database, table, columns + unset, (row + padding for row in rows if row[0] not in skip))


def well_known_binary(blob: bytes | None) -> bytes | None:
    """A stored geometry without the GeoPackage's header."""
    return blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :] if blob else None


def _add_spatial_functions(database: Database) -> None:
    """The functions that the triggers of a spatial index call."""
    database.create_function("ST_IsEmpty", 1, lambda blob: blob and blob[3] >> 4 & 1)
    for index, name in enumerate(["ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"]):
        database.create_function(name, 1, lambda blob, at=index: blob and _envelope(blob)[at])


@lru_cache(maxsize=1)
def _envelope(blob: bytes) -> tuple[float, ...]:
    if blob[3] >> 1 & 7:
        return struct.unpack_from("<4d" if blob[3] & 1 else ">4d", blob, 8)
    if blob[8:13] == _POINT:
        x, y = struct.unpack_from("<2d", blob, 13)
        return x, x, y, y
    west, south, east, north = shapely.from_wkb(well_known_binary(blob)).bounds
    return west, east, south, north
