"""Keeping the styles and the project in the GeoPackage current, without touching the user's."""

import hashlib
import json
from collections.abc import Iterator
from xml.etree.ElementTree import Element, tostring

import numpy as np
import shapely

from gis.qgis.project import project_file
from gis.qgis.styles import DRAWING_ORDER, relief_tints, vector_style
from gis.qgis.symbols import QGIS_VERSION, node
from gis.store import geopackage
from gis.store.geopackage import Database, column_types, geometry_name, quoted
from layers.geometry.antimeridian import Box, enclosing_box, padded
from layers.schema import RELIEF

OUR_NAME = "seismotect"

_STYLES = """CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')))"""
_PROJECTS = """CREATE TABLE IF NOT EXISTS qgis_projects (
    name TEXT PRIMARY KEY, metadata BLOB, content BLOB)"""
_VIEWED = (["frame"], ["epicenters", "mechanisms", "subevents"], DRAWING_ORDER)


def refresh(database: Database, file_name: str) -> None:
    """Bring the default styles and the project up to date with the stored layers."""
    database.execute(_STYLES)
    database.execute(
        "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
        "VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
    )
    ours = [name for name in DRAWING_ORDER if "row_id" in column_types(database, name)]
    layers = {name: _bases(database, name) for name in ours}
    for name, bases in layers.items():
        _save_style(database, name, geometry_name(database, name), vector_style(name, bases))
    relief = database.execute("SELECT max_x FROM gpkg_contents WHERE table_name = ?", [RELIEF])
    (relief_east,) = relief.fetchone() or (None,)
    if relief_east is not None:
        _save_style(database, RELIEF, "", relief_tints())
        layers[RELIEF] = set()
    content = project_file(file_name, layers, _view(database, ours), relief_east or 0)
    _save_project(database, content.hex())


def _bases(database: Database, name: str) -> set[str]:
    if "basis" not in column_types(database, name):
        return set()
    return {basis for (basis,) in database.execute(f"SELECT DISTINCT basis FROM {name}")}


def _view(database: Database, stored: list[str]) -> Box:
    """The study area if there is one, else the earthquakes, else whatever is stored."""
    for names in _VIEWED:
        boxes = [box for name in set(names) & set(stored) for box in _boxes(database, name)]
        if boxes:
            return padded(enclosing_box(boxes), 0.03, least_km=60)
    extent = "SELECT min_x, min_y, max_x, max_y FROM gpkg_contents WHERE table_name = ?"
    return database.execute(extent, [RELIEF]).fetchone() or (-180, -90, 180, 90)


def _boxes(database: Database, name: str) -> Iterator[shapely.Geometry]:
    cursor = database.execute(f"SELECT {quoted(geometry_name(database, name))} FROM {name}")
    for rows in geopackage.batches(cursor):
        blobs = np.array([geopackage.well_known_binary(blob) for (blob,) in rows], dtype=object)
        shapes = shapely.from_wkb(blobs, on_invalid="ignore")
        if shapely.get_num_coordinates(shapes).any():
            west, south, east, north = enclosing_box(shapes)
            spans = [(west, min(east, 180)), *[(-180.0, east - 360)] * (east > 180)]
            yield from (shapely.box(left, south, right, north) for left, right in spans)


def _claim(database: Database, key: str, stored: str | bytes | None, fresh: str) -> bool:
    """Whether to write `fresh`: only where there is nothing, or just what was last put there."""
    if stored is not None and (
        stored == fresh or _digest(stored) != geopackage.note(database, key)
    ):
        return False
    geopackage.set_note(database, key, _digest(fresh))
    return True


def _digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


def _save_style(database: Database, name: str, geometry: str, style: list[Element]) -> None:
    qml = tostring(node("qgis", *style, version=QGIS_VERSION, labelsEnabled=1), "unicode")
    rows = database.execute(
        "SELECT styleName, id, styleQML, useAsDefault FROM layer_styles WHERE f_table_name = ?",
        [name],
    ).fetchall()
    identifier, stored = next((row[1:3] for row in rows if row[0] == OUR_NAME), (None, None))
    if not _claim(database, f"style of {name}", stored, qml):
        return
    if identifier is not None:
        database.execute("UPDATE layer_styles SET styleQML = ? WHERE id = ?", [qml, identifier])
        return
    # QGIS ignores a style whose catalog or schema is NULL rather than empty.
    row = dict.fromkeys(["f_table_catalog", "f_table_schema", "styleSLD"], "") | {
        "f_table_name": name,
        "f_geometry_column": geometry,
        "styleName": OUR_NAME,
        "styleQML": qml,
        "useAsDefault": not any(row[3] for row in rows),
        "description": "Made by seismotect; left alone once you change it",
        "owner": OUR_NAME,
    }
    geopackage.insert(database, "layer_styles", list(row), [row.values()])


def _save_project(database: Database, content: str) -> None:
    database.execute(_PROJECTS)
    query = "SELECT content FROM qgis_projects WHERE name = ?"
    (stored,) = database.execute(query, [OUR_NAME]).fetchone() or (None,)
    if _claim(database, "project", stored, content):
        (now,) = database.execute("SELECT strftime('%Y-%m-%dT%H:%M:%S', 'now')").fetchone()
        metadata = json.dumps({"last_modified_time": now, "last_modified_user": OUR_NAME})
        database.execute(
            "INSERT OR REPLACE INTO qgis_projects (name, metadata, content) VALUES (?, ?, ?)",
            [OUR_NAME, metadata, content],
        )
