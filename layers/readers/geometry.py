"""Where each row lies: from a vector file's shapes, a WKT column, or columns of coordinates."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries
from pyproj import CRS
from pyproj.exceptions import CRSError, ProjError

from layers import schema
from layers.readers.base import Options, Rows
from layers.schema import SHAPES
from tdmt.support.errors import InputError
from tdmt.support.tables import PLACE_COLUMNS, Table
from tdmt.support.tables.names import Aliases

COLUMNS: Aliases = {
    **PLACE_COLUMNS,
    "x": "easting este east point_x x_coord coord_x utm_x utm_e",
    "y": "northing norte north point_y y_coord coord_y utm_y utm_n",
    "wkt": "geometry geom the_geom wkt_geom",
}

_ANTARCTIC_DEG = -66
_OUTLINES = ("coastline", "boundaries", "plates", "reference")

log = logging.getLogger(__name__)


def has_position(rows: Rows, table: Table) -> bool:
    return rows.geometry is not None or any(key in table for key in ("latitude", "x", "wkt"))


def locate(rows: Rows, table: Table, layer: str, options: Options) -> GeoSeries:
    """Each row's shape in longitude and latitude. Rows that have none are rejected."""
    shapes = _locate(rows, table, layer, options)
    west, south = shapes.bounds["minx"].dropna(), shapes.bounds["miny"].dropna()
    # With its coordinates exchanged, western South America lands in aseismic Antarctica.
    doubtful = len(south) and ((south < _ANTARCTIC_DEG) & (west.abs() < 60)).mean() > 0.8
    if doubtful and options.swap_coordinates is None:
        raise InputError(
            f"{table.name}: latitude {south.iloc[0]:g}, longitude {west.iloc[0]:g} is in "
            "Antarctica, so the two seem swapped; import with --swap-coordinates or "
            "--no-swap-coordinates"
        )
    return shapes


def _locate(rows: Rows, table: Table, layer: str, options: Options) -> GeoSeries:
    dimension = schema.SCHEMAS[layer].dimension
    crs = parse_crs(options.crs) if options.crs else None
    if rows.geometry is not None:
        shapes = rows.geometry.set_crs(crs, allow_override=True) if crs else rows.geometry
    elif "wkt" in table and (dimension or "latitude" not in table):
        with np.errstate(invalid="ignore"):
            read = shapely.from_wkt(table.text("wkt").to_numpy(), on_invalid="ignore")
        shapes = GeoSeries(read, index=table.cells.index, crs=crs)
    elif dimension:
        raise InputError(
            f"{table.name}: the layer '{layer}' holds {SHAPES[dimension]}s, and this is a table "
            "without them; give a vector file or a WKT column, or choose another layer"
        )
    elif ("x" in table and "latitude" not in table) or (crs and crs.is_projected):
        keys = ("x", "y") if "x" in table else ("longitude", "latitude")
        x, y = (table.numbers(key, required=True) for key in keys)
        shapes = GeoSeries.from_xy(x, y, crs=crs)
    else:
        return _in_degrees(_points(table, bool(options.swap_coordinates), crs), table)
    if options.swap_coordinates:
        shapes = shapes.affine_transform([0, 1, 1, 0, 0, 0])
    if layer in _OUTLINES:
        shapes = shapes.where(shapely.get_dimensions(shapes) < 2, shapes.boundary)
    _check_dimension(shapes, table, layer, dimension)
    return _in_degrees(shapes, table)


def parse_crs(text: str) -> CRS:
    try:
        return CRS.from_user_input(text)
    except CRSError as error:
        raise InputError(f"unknown CRS '{text}'; give a code such as EPSG:3116") from error


def _points(table: Table, swap: bool, crs: CRS | None) -> GeoSeries:
    table.require("latitude", "longitude")
    if swap:
        swapped = {"latitude": table.headers["longitude"], "longitude": table.headers["latitude"]}
        table = replace(table, headers=table.headers | swapped)
    latitudes, longitudes = table.coordinates()
    return GeoSeries.from_xy(longitudes, latitudes, crs=crs or schema.CRS)


def _check_dimension(shapes: GeoSeries, table: Table, layer: str, dimension: int) -> None:
    found = np.where(shapes.is_empty, -1, shapely.get_dimensions(shapes))
    fitting = (found == dimension) | ((shapes.geom_type == "GeometryCollection") & (found >= 0))
    if (found >= 0).any() and not fitting.any():
        raise InputError(
            f"{table.name}: it holds {SHAPES[found.max()]}s, and the layer '{layer}' holds "
            f"{SHAPES[dimension]}s; choose another layer"
        )
    for line in shapes.index[~fitting]:
        table.reject(line, f"it has no {SHAPES[dimension]}")


def _in_degrees(shapes: GeoSeries, table: Table) -> GeoSeries:
    if shapes.crs is None or shapes.crs.is_geographic:
        _check_degrees(shapes, table.name)
    if shapes.crs is None:
        log.warning("%s: it names no CRS, so WGS 84 was assumed; give --crs if wrong", table.name)
        shapes = shapes.set_crs(schema.CRS)
    try:
        shapes = shapes.to_crs(schema.CRS)
    except ProjError as error:
        raise InputError(f"{table.name}: its CRS is not on Earth; give --crs") from error
    outside = ~_on_earth(shapes.bounds)
    for line in shapes.index[outside]:
        table.reject(line, "its coordinates are not on Earth")
    return shapes


def _check_degrees(shapes: GeoSeries, name: str) -> None:
    bounds = shapes.bounds.replace([np.inf, -np.inf], np.nan).dropna()
    if bounds.empty or _on_earth(bounds).mean() > 0.8:
        return
    x, y = bounds[~_on_earth(bounds)].iloc[0, :2]
    if _on_earth(bounds.iloc[:, [1, 0, 3, 2]]).all():
        raise InputError(
            f"{name}: ({x:g}, {y:g}) seems to have latitude first; import with --swap-coordinates"
        )
    raise InputError(
        f"{name}: ({x:.8g}, {y:.8g}) is not in degrees, and the file does not name its "
        "projection; give it, as in --crs EPSG:3116"
    )


def _on_earth(bounds: pd.DataFrame) -> pd.Series:
    return (bounds.abs() <= np.array([360, 90, 360, 90]) + 1e-6).all(axis=1)
