"""The line of a depth section, and the choice of one where none is given."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gis import geodesy
from tdmt.geometry import EARTH_RADIUS_KM
from tdmt.support.arrays import Array

Point = tuple[float, float]

_SLAB_DEPTH_KM, _SLICE_KM = 70.0, 25.0


@dataclass(frozen=True)
class Profile:
    """A corridor along the geodesic from A to B, each a longitude and latitude."""

    a: Point
    b: Point
    width_km: float

    @property
    def length_km(self) -> float:
        return float(geodesy.distance_km(*self.a, *self.b))

    @property
    def azimuth_deg(self) -> float:
        return float(geodesy.azimuth_deg(*self.a, *self.b))

    def position(self, along_km: Array) -> tuple[Array, Array]:
        return geodesy.destination(*self.a, self.azimuth_deg, along_km)

    def heading_deg(self, along_km: Array) -> Array:
        return geodesy.azimuth_deg(*self.position(along_km), *self.position(along_km + 1))

    def offsets_km(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """Along the line from A, and to its right."""
        arc = geodesy.distance_km(*self.a, longitude, latitude) / EARTH_RADIUS_KM
        turn = np.radians(geodesy.azimuth_deg(*self.a, longitude, latitude) - self.azimuth_deg)
        along = np.arctan2(np.sin(arc) * np.cos(turn), np.cos(arc))
        return EARTH_RADIUS_KM * along, EARTH_RADIUS_KM * np.arcsin(np.sin(arc) * np.sin(turn))

    def within(self, rows: GeoDataFrame) -> GeoDataFrame:
        """The rows in the corridor that have a depth, with a column `along_km`."""
        along_km, aside_km = self.offsets_km(*shapely.get_coordinates(rows.geometry).T)
        inside = (along_km >= 0) & (along_km <= self.length_km)
        inside &= np.abs(aside_km) <= self.width_km / 2
        return rows.assign(along_km=along_km)[inside & rows["depth_km"].notna()]

    def outline(self) -> shapely.LineString:
        along_km = np.linspace(0, self.length_km, 40)
        sides = [
            np.column_stack(
                geodesy.destination(*self.position(along_km), self.heading_deg(along_km) + 90, km)
            )
            for km in (self.width_km / 2, -self.width_km / 2)
        ]
        return shapely.LineString([*sides[0], *sides[1][::-1], sides[0][0]])


def fitted_profile(rows: GeoDataFrame, width_km: float | None = None) -> Profile:
    """A narrow corridor across a slab if there is one, else one along all the epicenters."""
    centre = geodesy.LocalProjection.around(rows.geometry)
    east_km, north_km = centre.to_km(*shapely.get_coordinates(rows.geometry).T)
    places, depths_km = east_km + 1j * north_km, rows["depth_km"].to_numpy()
    deep = depths_km > _SLAB_DEPTH_KM
    if deep.sum() >= max(30, 0.1 * len(rows)):
        direction = _sharpest_view(places[deep], depths_km[deep])
        middle_km = np.median((places[deep] / direction).imag)
        width_km = width_km or max(0.25 * np.ptp((places / direction).real), 20)
        places = places[np.argsort(np.abs((places / direction).imag - middle_km))]
        near = np.abs((places / direction).imag - middle_km) <= width_km / 2
        places = places[: max(near.sum(), 1)]
    else:
        direction = np.exp(0.5j * np.angle(np.mean((places - places.mean()) ** 2)))
        sides_km = _range((places / direction).imag)
        middle_km, width_km = sides_km.mean(), width_km or 1.1 * np.ptp(sides_km) + 10
    ends_km = _range((places / direction).real)
    ends_km += np.array([-1, 1]) * max(0.08 * np.ptp(ends_km), 20 - np.ptp(ends_km) / 2)
    ends = (ends_km + 1j * middle_km) * direction
    a, b = np.column_stack(centre.to_degrees(ends.real, ends.imag)).tolist()
    return Profile(tuple(a), tuple(b), float(width_km))


def _range(values: Array) -> Array:
    """The least and greatest, but for a few strays among many."""
    share = 1 if len(values) > 200 else 0
    return np.percentile(values, [share, 100 - share])


def _sharpest_view(places: np.ndarray, depths_km: Array) -> complex:
    """The eastward direction of the section on which the hypocentres fall most tightly."""
    directions = np.exp(1j * np.radians(np.arange(-90, 90, 5)))
    slices = pd.Series(depths_km // _SLICE_KM)
    along_km = pd.DataFrame((places[:, None] / directions).real)
    scatter_km = (along_km - along_km.groupby(slices).transform("median")).abs()
    return complex(directions[scatter_km.mean().argmin()])
