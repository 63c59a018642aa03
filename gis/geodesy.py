"""Distances on the WGS84 ellipsoid, and flat coordinates for a neighbourhood."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike

from tdmt.support.arrays import Array

_WGS84 = pyproj.Geod(ellps="WGS84")
# Stored edges are straight in degrees, and so bend in a projection.
_LONGEST_EDGE_DEG = 0.25


def distance_km(lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> Array:
    return np.asarray(_WGS84.inv(*_alike(lon1, lat1, lon2, lat2))[2]) / 1e3


def azimuth_deg(lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> Array:
    """The direction of the second point from the first, clockwise from north."""
    return np.asarray(_WGS84.inv(*_alike(lon1, lat1, lon2, lat2))[0]) % 360


def destination(
    longitude: ArrayLike, latitude: ArrayLike, azimuth_deg: ArrayLike, distance_km: ArrayLike
) -> tuple[Array, Array]:
    """The longitude and latitude reached along a geodesic."""
    distance_m = 1e3 * np.asarray(distance_km, dtype=float)
    end = _WGS84.fwd(*_alike(longitude, latitude, azimuth_deg, distance_m))
    return np.asarray(end[0]), np.asarray(end[1])


def length_km(line: shapely.Geometry) -> float:
    return _WGS84.geometry_length(line) / 1e3


def distance_to_km(longitude: float, latitude: float, geometries: Any) -> Array:
    """From a point to the nearest part of each geometry; zero inside a polygon."""
    projected = LocalProjection(longitude, latitude).project(geometries)
    return shapely.distance(shapely.Point(0, 0), projected)


@dataclass(frozen=True)
class LocalProjection:
    """Kilometres east and north of a centre (azimuthal equidistant).

    Distances and directions from the centre are exact; others are within 0.1% out to 500 km.
    """

    longitude: float
    latitude: float

    @classmethod
    def around(cls, geometries: Any) -> "LocalProjection":
        """Centred on the mean of the vertices, which may lie on both sides of 180."""
        longitude, latitude = np.radians(shapely.get_coordinates(geometries)).T
        equatorial = np.mean(np.cos(latitude) * np.exp(1j * longitude))
        mean_latitude = np.arctan2(np.mean(np.sin(latitude)), abs(equatorial))
        return cls(float(np.angle(equatorial, deg=True)), float(np.degrees(mean_latitude)))

    def to_km(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Array, Array]:
        """East and north."""
        east_km, north_km = self._projection(*_alike(longitude, latitude))
        return np.asarray(east_km), np.asarray(north_km)

    def to_degrees(self, east_km: ArrayLike, north_km: ArrayLike) -> tuple[Array, Array]:
        """Longitude and latitude."""
        x, y = _alike(east_km, north_km)
        longitude, latitude = self._projection(x, y, inverse=True)
        return np.asarray(longitude), np.asarray(latitude)

    def project(self, geometries: Any) -> Any:
        """A geometry, or an array of them, in kilometres."""
        dense = shapely.segmentize(np.asarray(geometries, dtype=object), _LONGEST_EDGE_DEG)
        return shapely.transform(dense, lambda xy: np.column_stack(self.to_km(*xy.T)))

    def unproject(self, geometries: Any) -> Any:
        """A geometry, or an array of them, in degrees. `conform` cuts those that cross 180."""
        return shapely.transform(geometries, lambda xy: np.column_stack(self.to_degrees(*xy.T)))

    @cached_property
    def _projection(self) -> pyproj.Proj:
        return pyproj.Proj(
            proj="aeqd", lon_0=self.longitude, lat_0=self.latitude, ellps="WGS84", units="km"
        )


def _alike(*values: ArrayLike) -> list[Any]:
    """The values in one shape. pyproj wants plain numbers for a single point, and lists do."""
    arrays = [np.array(each, dtype=float) for each in np.broadcast_arrays(*values)]
    return [each.tolist() if each.size == 1 and each.ndim < 2 else each for each in arrays]
