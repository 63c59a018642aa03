"""Layers that follow from a region's box, its shores, its relief and the slabs beneath it."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely
from affine import Affine
from contourpy import contour_generator
from geopandas import GeoDataFrame
from numpy.typing import NDArray
from rasterio.features import shapes, sieve
from scipy import ndimage
from shapely.affinity import translate

from layers import slabs
from layers.geometry.antimeridian import Box, box_polygon, unwrap_box, wrap
from layers.relief import Relief
from layers.rows.conform import conform, empty_layer
from layers.schema import CRS
from tdmt.geometry import KM_PER_DEGREE

LOWLAND_M = 300.0
FLAT_SLOPE = 0.012
# Slopes are measured over one length whatever the grid, so that finer relief gives the same basins.
_SLOPE_LENGTH_KM = 10.0
_CELLS_ACROSS = 700
_SLAB_DEPTHS_KM = (*range(20, 100, 20), *range(100, 700, 50))
_SETTINGS = {"source": "Region settings", "basis": "derived"}
_GRATICULE_STEPS_DEG = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30)

Grid = NDArray[np.float64]


def frame(box: Box, name: str) -> GeoDataFrame:
    return _layer("frame", [box_polygon(box)], name=name, **_SETTINGS)


def reference(box: Box) -> GeoDataFrame:
    """A graticule of round degrees, and a tic on each corner of the frame."""
    west, south, east, north = unwrap_box(box)
    step = next(
        each for each in _GRATICULE_STEPS_DEG if max(east - west, north - south) <= 12 * each
    )
    rows = [
        ("meridian", degrees_text(wrap(x), "WE"), shapely.LineString([(x, south), (x, north)]))
        for x in _multiples(west, east, step)
    ] + [
        ("parallel", degrees_text(y, "SN"), shapely.LineString([(west, y), (east, y)]))
        for y in _multiples(south, north, step)
    ]
    for x, y in ((west, south), (west, north), (east, north), (east, south)):
        arms = [[(x - step / 10, y), (x + step / 10, y)], [(x, y - step / 10), (x, y + step / 10)]]
        cross = shapely.MultiLineString(arms) & shapely.box(-360, -90, 360, 90)
        rows.append(("tic", f"{degrees_text(y, 'SN')} {degrees_text(wrap(x), 'WE')}", cross))
    kinds, labels, lines = zip(*rows, strict=True)
    # Short edges keep a parallel on its latitude in any projection, and its way round the Earth.
    return _layer(
        "reference", shapely.segmentize(lines, step), kind=kinds, label=labels, **_SETTINGS
    )


def clipped(layer: str, rows: GeoDataFrame, box: Box) -> GeoDataFrame:
    """The parts of the rows that lie in the box."""
    inside = rows.set_geometry(_short_edged(rows.intersection(box_polygon(box))), crs=CRS)
    kept = shapely.get_dimensions(inside.geometry) == shapely.get_dimensions(rows.geometry)
    return conform(layer, inside[kept & ~inside.is_empty])


def slab_contours(box: Box) -> GeoDataFrame:
    """Slab2's depth contours in the box: every 20 km down to 100 km, and every 50 km below."""
    rows, area = [], box_polygon(box)
    for slab in slabs.slabs():
        x, y = slab.longitudes, slab.latitudes
        if area.intersects(box_polygon((x[0], y[0], x[-1], y[-1]))):
            contours = contour_generator(x, y, slab.depth_km)
            for depth_km in _SLAB_DEPTHS_KM:
                # A contour that only touches a node has no length.
                curves = map(np.asarray, contours.lines(depth_km))
                if lines := [each for each in curves if np.ptp(each, axis=0).any()]:
                    rows.append((slab.name, depth_km, shapely.MultiLineString(lines)))
    if not rows:
        return empty_layer("slabs")
    names, depths_km, shapes = zip(*rows, strict=True)
    whole = _layer(
        "slabs",
        shapely.simplify(shapes, 0.005),
        name=names,
        depth_km=depths_km,
        row_id=[f"slab2/{name}/{depth_km}" for name, depth_km, _ in rows],
        source=slabs.SOURCE,
        credit=slabs.CREDIT,
        basis="published",
    )
    return clipped("slabs", whole, box)


def land_ocean(shores: GeoDataFrame, box: Box) -> GeoDataFrame:
    """The box as land, ocean and any lakes, from polygons of the land or of the ocean."""
    area = box_polygon(box)
    given = {kind: rows.union_all() & area for kind, rows in shores.groupby("kind")}
    lake = given.get("lake", shapely.Polygon())
    land = given["land"] if "land" in given else area - given.get("ocean", area)
    parts = {"land": land - lake, "ocean": area - land - lake, "lake": lake}
    parts = {kind: part for kind, part in parts.items() if part.area > 0}
    return _layer("land_ocean", list(parts.values()), kind=list(parts), **_origin(shores))


def land_from_relief(relief: Relief, box: Box) -> GeoDataFrame:
    """What lies above sea level, for a region with no shoreline of its own."""
    elevation_m, transform = _resampled(relief, box)
    land = _outline(~(elevation_m <= 0), transform)
    origin = {
        "source": f"Sea level in {relief.source}",
        "credit": relief.credit,
        "basis": "derived",
    }
    if land.is_empty:
        return _layer("land_ocean", [box_polygon(box)], kind="ocean", **origin)
    return _layer("land_ocean", [land], kind="land", **origin)


def coastline(cover: GeoDataFrame, box: Box) -> GeoDataFrame:
    """The edges of the ocean in a `land_ocean` layer, less those that the box or 180 cut."""
    ocean = cover[cover["kind"].isin(["ocean"])].union_all()
    if ocean.is_empty:
        return empty_layer("coastline")
    shore = shapely.line_merge(ocean.boundary - box_polygon(box).boundary.buffer(1e-7))
    return _layer("coastline", [] if shore.is_empty else [shore], **_origin(cover))


def sediments(relief: Relief, cover: GeoDataFrame, box: Box) -> GeoDataFrame:
    """Ocean, low flat land as probable Quaternary, and the rest as bedrock.

    Relief cannot tell Pliocene rocks, nor basins that lie high. Land with no relief is left out.
    """
    elevation_m, transform = _resampled(relief, box)
    height_m = np.nan_to_num(elevation_m).clip(min=0)
    is_basin = (elevation_m < LOWLAND_M) & (_slope(height_m, transform) < FLAT_SLOPE)
    basins, known = (_outline(cells, transform) for cells in (is_basin, np.isfinite(elevation_m)))
    area = box_polygon(box)
    ocean = cover[cover["kind"].isin(["ocean"])].union_all() & area
    land = (area - ocean) & known
    units = [
        ("ocean", "Ocean", ocean),
        ("bedrock", "Upland: probable bedrock", land - basins),
        ("Quaternary", "Low, flat land: probable Quaternary", land & basins),
    ]
    codes, names, outlines = zip(*(each for each in units if each[2].area > 0), strict=True)
    origin = {"source": f"Height and slope in {relief.source}", "credit": relief.credit}
    return _layer("sediments", outlines, sedm_code=codes, name=names, basis="derived", **origin)


def with_ocean(units: GeoDataFrame, cover: GeoDataFrame, box: Box) -> GeoDataFrame:
    """A geological map with the ocean that it leaves blank."""
    water = cover[cover["kind"].isin(["ocean"])]
    sea = water.union_all() & box_polygon(box)
    sea -= units[units.intersects(sea)].union_all()
    if sea.area == 0:
        return units
    ocean = _layer("sediments", [sea], sedm_code="ocean", name="Ocean", **_origin(water))
    return pd.concat([units, ocean], ignore_index=True)


def _layer(layer: str, geometries: Any, **columns: Any) -> GeoDataFrame:
    rows = GeoDataFrame(geometry=_short_edged(geometries), crs=CRS)
    return conform(layer, rows.assign(**columns))


def _short_edged(geometries: Any) -> Any:
    """An edge of over 180 degrees would be taken to run the other way round the Earth."""
    return shapely.segmentize(np.asarray(geometries, dtype=object), 90)


def _origin(rows: GeoDataFrame) -> dict[str, str | None]:
    names = {key: "; ".join(rows[key].dropna().unique()) or None for key in ("source", "credit")}
    return names | {"basis": rows["basis"].iloc[0]}


def _multiples(first: float, last: float, step: float) -> list[float]:
    counts = range(math.ceil(first / step - 1e-9), math.floor(last / step + 1e-9) + 1)
    return [round(count * step, 6) for count in counts]


def degrees_text(value: Any, hemispheres: str) -> str:
    angle = float(value)
    return f"{abs(angle):g}°" + ("" if abs(angle) in (0, 180) else hemispheres[angle > 0])


def _resampled(relief: Relief, box: Box) -> tuple[Grid, Affine]:
    """Elevations on a fine grid that overhangs the box; NaN beyond the relief."""
    west, south, east, north = unwrap_box(box)
    step = max(east - west, north - south) / _CELLS_ACROSS
    longitudes = np.arange(west - 2.5 * step, east + 3 * step, step)
    latitudes = np.arange(north + 2.5 * step, south - 3 * step, -step)
    grid, (height, width) = relief.transform, relief.elevation_m.shape
    middle = grid.c + grid.a * width / 2
    columns = ((longitudes - middle + 180) % 360 - 180) / grid.a + width / 2
    rows = (latitudes - grid.f) / grid.e
    places = np.meshgrid(rows - 0.5, columns - 0.5, indexing="ij")
    elevation_m = ndimage.map_coordinates(relief.elevation_m, places, float, 1, "nearest")
    for axis, (cells, size, per_step) in enumerate(
        [(rows, height, step / -grid.e), (columns, width, step / grid.a)]
    ):
        beyond = np.abs(cells - size / 2) > size / 2 + 3 * per_step
        elevation_m.swapaxes(0, axis)[beyond] = np.nan
    return elevation_m, Affine(step, 0, west - 3 * step, 0, -step, north + 3 * step)


def _slope(height_m: Grid, transform: Affine) -> Grid:
    """Relief within a few km over that distance, which is large on crests and in gorges too."""
    latitude = transform.f + transform.e * len(height_m) / 2
    cell_km = transform.a * KM_PER_DEGREE * np.array([1, math.cos(math.radians(latitude))])
    window = 2 * np.maximum(np.round(_SLOPE_LENGTH_KM / cell_km / 2), 1).astype(int) + 1
    smooth_m = ndimage.gaussian_filter(height_m, window / 5, mode="nearest")
    span_m = ndimage.morphological_gradient(smooth_m, size=window, mode="nearest")
    return span_m / (1e3 * np.mean((window - 1) * cell_km))


def _outline(cells: NDArray[np.bool_], transform: Affine) -> shapely.Geometry:
    """The true cells as polygons within -180 to 180, without their stair steps."""
    kept = sieve(cells.astype(np.uint8), 30)
    pieces = [shapely.geometry.shape(each) for each, _ in shapes(kept, kept > 0, 4, transform)]
    whole = shapely.make_valid(shapely.MultiPolygon(pieces).simplify(1.2 * transform.a))
    world = shapely.box(-180, -90, 180, 90)
    return shapely.union_all([translate(whole, shift) & world for shift in (0, -360)])
