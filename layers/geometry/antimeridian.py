"""Longitudes and geometry at the 180 meridian. A box whose west exceeds its east crosses it."""

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely.affinity import translate

from tdmt.geometry import KM_PER_DEGREE
from tdmt.support.arrays import Array

Box = tuple[float, float, float, float]


def wrap(longitude: ArrayLike) -> Array:
    """Longitudes from -180 to 180; those already there are unchanged to the last bit."""
    longitude = np.asarray(longitude, dtype=float)
    return np.where(np.abs(longitude) > 180, ((longitude + 180) % 360 - 180).round(10), longitude)


def unwrap_box(box: Box) -> Box:
    """The same box with its west from -180 to 180, and its east running on beyond that."""
    west, south, east, north = box
    if east - west >= 360:
        return -180.0, south, 180.0, north
    west, east = float(wrap(west)), float(wrap(east))
    west = -180.0 if west == 180 else west
    return west, south, east if east >= west else east + 360, north


def box_polygon(box: Box) -> shapely.Geometry:
    """The box as a polygon, or as two if it crosses the meridian."""
    return _fold(shapely.box(*unwrap_box(box)))


def enclosing_box(geometries: ArrayLike) -> Box:
    """The narrowest box around some geometries; its east may run on beyond 180."""
    while (shapely.get_type_id(geometries) >= shapely.GeometryType.MULTIPOINT).any():
        geometries = shapely.get_parts(geometries)
    bounds = shapely.bounds(geometries).reshape(-1, 4)
    west, south, east, north = bounds[np.isfinite(bounds[:, 0])].T
    order = np.argsort(west)
    starts, reached = west[order], np.maximum.accumulate(east[order])
    gaps = starts[1:] - reached[:-1]
    first, last = starts[0], reached[-1]
    if len(gaps) and gaps.max() > max(first + 360 - last, 5):
        first, last = starts[gaps.argmax() + 1], reached[gaps.argmax()] + 360
    return float(first), float(south.min()), float(last), float(north.max())


def padded(box: Box, fraction: float, least_km: float = 0.0) -> Box:
    """The box grown on every side by a fraction of its size, and to at least `least_km` across."""
    west, south, east, north = box
    narrowing = max(np.cos(np.radians((south + north) / 2)), 0.05)
    size = np.array([(east - west) * narrowing, north - south])
    across, up = np.maximum(fraction * size.max(), (least_km / KM_PER_DEGREE - size) / 2).tolist()
    across = float(across / narrowing)
    return unwrap_box((west - across, max(south - up, -90), east + across, min(north + up, 90)))


def split(geometries: NDArray[np.object_]) -> NDArray[np.object_]:
    """Geometries within -180 to 180, cut where they cross. Each edge goes the short way round."""
    xy, owner = shapely.get_coordinates(geometries, return_index=True)
    leaps = (_turns(xy[:, 0]) != 0) & (np.diff(owner) == 0)
    suspects = np.union1d(owner[1:][leaps], owner[np.abs(xy[:, 0]) > 180])
    result = geometries.copy()
    for index in suspects:
        parts = shapely.get_parts(shapely.get_parts(geometries[index]))
        result[index] = shapely.GeometryCollection([_fold(_unwrap(part)) for part in parts])
    return result


def _turns(longitude: Array) -> Array:
    """Whole turns made by each step. A step from -180 to 180 is the edge of a world map."""
    step = np.diff(longitude)
    return np.where(np.isclose(np.abs(step), 360, rtol=0, atol=1e-6), 0, np.round(step / 360))


def _unwrap(part: shapely.Geometry) -> shapely.Geometry:
    if not isinstance(part, shapely.Polygon):
        return shapely.transform(part, _continuous)
    shell, *holes = (_continuous(shapely.get_coordinates(ring)) for ring in shapely.get_rings(part))
    if abs(shell[0, 0] - shell[-1, 0]) > 180:
        pole = np.copysign(90, shell[:, 1].mean())
        shell = np.vstack([shell, [shell[-1, 0], pole], [shell[0, 0], pole]])
    for hole in holes:
        hole[:, 0] -= 360 * np.floor((hole[:, 0].mean() - shell[:, 0].min()) / 360)
    return shapely.make_valid(shapely.Polygon(shell, holes))


def _continuous(xy: Array) -> Array:
    return np.column_stack([xy[:, 0] - 360 * np.r_[0, np.cumsum(_turns(xy[:, 0]))], xy[:, 1]])


def _fold(geometry: shapely.Geometry) -> shapely.Geometry:
    west, _, east, _ = geometry.bounds
    if west >= -180 and east <= 180:
        return geometry
    pieces = [
        translate(geometry & shapely.box(shift - 180, -90, shift + 180, 90), -shift)
        for shift in (-360, 0, 360)
    ]
    return shapely.union_all([piece for piece in pieces if not piece.is_empty])
