"""Places as Earth-centred vectors in km, which know no poles and no 180 meridian."""

from typing import TYPE_CHECKING

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike
from pyproj import Geod

from tdmt.support.arrays import Array

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_ELLIPSOID = Geod(ellps="WGS84")


def to_cartesian(lon_lat: ArrayLike) -> Array:
    """Points on the ellipsoid, shape (n, 3) or (3,), from pairs of longitude and latitude."""
    lon, lat = np.radians(np.asarray(lon_lat, dtype=float)).T
    radius_km = _ELLIPSOID.a / 1e3 / np.sqrt(1 - _ELLIPSOID.es * np.sin(lat) ** 2)
    parts = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), (1 - _ELLIPSOID.es) * np.sin(lat)
    return (radius_km * np.array(parts)).T.copy()


def to_lon_lat(xyz: Array) -> Array:
    x, y, z = xyz.T
    angles = np.arctan2(y, x), np.arctan2(z, (1 - _ELLIPSOID.es) * np.hypot(x, y))
    return np.degrees(angles).T


def north_east(xyz: Array) -> Array:
    """The unit vectors north and east at each point, shape (n, 2, 3) or (2, 3)."""
    lon, lat = np.radians(to_lon_lat(xyz)).T
    north = -np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)
    east = -np.sin(lon), np.cos(lon), 0 * lon
    return np.array(list(zip(north, east, strict=True))).T


def positions(points: GeoDataFrame) -> Array:
    geometries = points.geometry.to_numpy()
    return to_cartesian(np.stack([shapely.get_x(geometries), shapely.get_y(geometries)], axis=-1))


def tree_of(points: Array) -> "KDTree":
    """Split at midpoints: several times quicker to build, and as quick to search."""
    from scipy.spatial import KDTree  # Slow to import, and storing a layer does without it.

    return KDTree(points, balanced_tree=False, compact_nodes=False)


def dot(first: Array, second: Array) -> Array:
    return np.einsum("...i,...i->...", first, second)


def sum_by(group: ArrayLike, values: ArrayLike, size: int = 0) -> Array:
    """The sum of the values in each numbered group, for at least `size` groups."""
    return np.bincount(group, values, size).astype(float, copy=False)


def segment_distance_km(offset: Array, along: Array, length_km: Array) -> Array:
    """The distance to a straight segment from a point at `offset` from its middle."""
    foot = along * dot(offset, along).clip(-length_km / 2, length_km / 2)[..., None]
    return np.linalg.norm(offset - foot, axis=-1)


def position_text(longitude: float, latitude: float) -> str:
    north_south, east_west = "S" if latitude < 0 else "N", "W" if longitude < 0 else "E"
    return f"{abs(latitude):.2f}°{north_south} {abs(longitude):.2f}°{east_west}"
