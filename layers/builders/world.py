"""The layers that ship for the whole Earth, cut to any box. data/world/NOTICE.md credits them."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
from geopandas import GeoDataFrame, points_from_xy

from layers.builders import derived
from layers.geometry.antimeridian import Box, unwrap_box
from layers.relief import Relief
from layers.rows.conform import conform, empty_layer
from layers.rows.selection import Selection
from layers.schema import CRS, RELIEF, TENSOR_COLUMNS
from tdmt import tensor

FOLDER = Path(__file__).parents[1] / "data" / "world"
CATALOG = "GCMT 1976-2017"

_NM_PER_DYNE_CM = 1e-7
_MARGIN_DEG = 0.5
# The depths that the PDE assigns where it cannot measure one.
_FIXED_DEPTHS_KM = (10, 33, 35)
_GCMT = {
    "source": CATALOG,
    "credit": "Global CMT Project (Dziewonski and others 1981; Ekström and others 2012)",
}
_NATURAL_EARTH = {
    "source": "Natural Earth, 1:50 million",
    "credit": "Natural Earth, 1:50 million, good to a few km",
}
_PLATES = {"source": "PB2002", "credit": "Bird (2003), converted by Hugo Ahlenius (ODC-By)"}


def world_relief(box: Box) -> Relief:
    from layers.readers.formats.raster import read_relief  # rasterio is slow to import.

    credit = "NOAA ETOPO5, in cells of 28 km"
    # Cells beyond the edge let a map's curves run on to it.
    wider = unwrap_box(box) + _MARGIN_DEG * np.array([-1, -1, 1, 1])
    wider[1::2] = wider[1::2].clip(-90, 90)
    return read_relief(
        FOLDER / "etopo5_15min.tif", tuple(wider.tolist()), source="ETOPO5", credit=credit
    )


def world_layer(layer: str, box: Box) -> GeoDataFrame:
    """One of `LAYERS` in the box. `land_ocean` covers all of it."""
    return _MAKERS[layer](box)


def _land_ocean(box: Box) -> GeoDataFrame:
    shores = [_natural_earth(name).assign(kind=kind) for name, kind in _SHORES.items()]
    near = Selection(box).apply(pd.concat(shores, ignore_index=True))
    if near.empty:
        near = derived.frame(box, "").assign(kind="ocean")
    return derived.land_ocean(near.assign(**_NATURAL_EARTH, basis="published"), box)


def _rivers(box: Box) -> GeoDataFrame:
    return _cut("rivers", _natural_earth("rivers")[["name", "geometry"]], box, _NATURAL_EARTH)


def _boundaries(box: Box) -> GeoDataFrame:
    lines = _natural_earth("borders")
    is_settled = lines["featurecla"].str.startswith("International")
    lines = lines[["geometry"]].assign(kind=is_settled.map({True: "country", False: "disputed"}))
    return _cut("boundaries", lines, box, _NATURAL_EARTH)


def _places(box: Box) -> GeoDataFrame:
    towns = _natural_earth("places").rename(columns={"pop_max": "population"})
    return _cut("places", towns[["name", "population", "geometry"]], box, _NATURAL_EARTH)


def _plates(box: Box) -> GeoDataFrame:
    return _cut("plates", pyogrio.read_dataframe(FOLDER / "plates.geojson"), box, _PLATES)


def _epicenters(box: Box) -> GeoDataFrame:
    """The hypocentres that the Global CMT Project started from, with its magnitudes."""
    rows = _catalog().drop(columns=TENSOR_COLUMNS).assign(magnitude_type="Mw")
    return _cut("epicenters", rows, box, _GCMT)


def _mechanisms(box: Box) -> GeoDataFrame:
    return _cut("mechanisms", _catalog().drop(columns="depth_fixed"), box, _GCMT)


def _cut(layer: str, rows: GeoDataFrame, box: Box, origin: dict[str, str]) -> GeoDataFrame:
    """A row is known by its place in the shipped file, and so is the same in every box."""
    near = Selection(box).apply(rows)
    near = near.assign(**origin, basis="published", row_id="world/" + near.index.astype(str))
    if near.empty:
        return empty_layer(layer)
    is_points = (near.geom_type == "Point").all()
    return conform(layer, near) if is_points else derived.clipped(layer, near, box)


@cache
def _natural_earth(name: str) -> GeoDataFrame:
    return pyogrio.read_dataframe(FOLDER / "natural_earth_50m.gpkg", layer=name)


@cache
def _catalog() -> GeoDataFrame:
    table = pd.read_csv(FOLDER / "gcmt.csv.gz")
    elements = table[[f"m{each}" for each in tensor.UP_SOUTH_EAST]]
    tensors = tensor.from_up_south_east(elements) * _NM_PER_DYNE_CM
    columns = {
        "time": pd.to_datetime(table["time"], utc=True, format="ISO8601"),
        "depth_km": table["depth"],
        "depth_fixed": table["depth"].isin(_FIXED_DEPTHS_KM),
        "magnitude": tensor.moment_magnitude(tensors),
        **dict(zip(TENSOR_COLUMNS, tensors.T, strict=True)),
    }
    return GeoDataFrame(columns, geometry=points_from_xy(table["lon"], table["lat"]), crs=CRS)


_SHORES = {"land": "land", "lakes": "lake"}
_MAKERS: dict[str, Callable[[Box], GeoDataFrame]] = {
    "land_ocean": _land_ocean,
    "rivers": _rivers,
    "boundaries": _boundaries,
    "places": _places,
    "plates": _plates,
    "slabs": derived.slab_contours,
    "epicenters": _epicenters,
    "mechanisms": _mechanisms,
}
LAYERS = (RELIEF, *_MAKERS)
