"""The tops of the world's subducting slabs, from Slab2 (Hayes and others 2018)."""

from dataclasses import dataclass, fields
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from layers.geometry.space import dot, north_east, to_cartesian, tree_of
from tdmt.geometry import KM_PER_DEGREE
from tdmt.support.arrays import Array

FILE = Path(__file__).parent / "data" / "world" / "slab2.npz"
STEP_DEG = 0.1
SOURCE, CREDIT = "Slab2", "Slab2 (Hayes and others 2018), USGS"
# How far beyond its edge a slab still bears on a place: the width of an outer rise, and more.
REACH_KM = 250.0
NAMES = {
    "alu": "Alaska-Aleutian", "cal": "Calabria", "cam": "Central America", "car": "Caribbean",
    "cas": "Cascadia", "cot": "Cotabato", "hal": "Halmahera", "hel": "Hellenic", "him": "Himalaya",
    "hin": "Hindu Kush", "izu": "Izu-Bonin-Mariana", "ker": "Tonga-Kermadec-Hikurangi",
    "kur": "Kamchatka-Kuril-Japan", "mak": "Makran", "man": "Manila", "mue": "Muertos",
    "pam": "Pamir", "phi": "Philippine", "png": "New Guinea", "puy": "Puysegur",
    "ryu": "Nankai-Ryukyu", "sam": "South America", "sco": "Scotia", "sol": "Solomon",
    "sul": "Sulawesi", "sum": "Sumatra-Java", "van": "Vanuatu",
}  # fmt: skip

_HALF_CELL_KM = 0.71 * STEP_DEG * KM_PER_DEGREE


@dataclass(frozen=True)
class Beneath:
    """One slab at some places, which are `rows` of those asked about.

    Beyond the slab's edge the values are those of the edge, which is `outside_km` away.
    `up_dip_km` is the part of that distance that runs up the dip, as it does seaward of a trench.
    `at_sea` is true under deep water.
    """

    rows: NDArray[np.intp]
    depth_km: Array
    error_km: Array
    strike_deg: Array
    dip_deg: Array
    at_sea: NDArray[np.bool_]
    outside_km: Array
    up_dip_km: Array

    def __getitem__(self, kept: NDArray) -> "Beneath":
        return Beneath(*(getattr(self, each.name)[kept] for each in fields(self)))


@dataclass(frozen=True, eq=False)
class Slab:
    """Depths below sea level on a grid, NaN off the slab. Longitudes run from 0 to 360."""

    name: str
    longitudes: Array
    latitudes: Array
    depth_km: Array
    error_km: NDArray[np.uint8]
    at_sea: NDArray[np.bool_]
    interface_limit_km: float

    def beneath(self, xyz: Array) -> Beneath:
        """The slab at those Earth-centred points that are within REACH_KM of it."""
        centre, radius_km = self._ball
        rows = np.flatnonzero(xyz @ centre > centre @ centre - (radius_km + REACH_KM) ** 2 / 2)
        if not len(rows):
            return Beneath(rows, *np.empty((7, 0)))
        away_km, node = self._tree.query(xyz[rows], distance_upper_bound=REACH_KM)
        rows, node, away_km = (each[np.isfinite(away_km)] for each in (rows, node, away_km))
        depth_km, error_km, strike_deg, dip_deg, at_sea, down_dip = (
            each[node] for each in self._nodes
        )
        ahead_km = dot(xyz[rows] - self._tree.data[node], down_dip)
        within_km = ahead_km.clip(-_HALF_CELL_KM, _HALF_CELL_KM)
        return Beneath(
            rows,
            depth_km + within_km * np.tan(np.radians(dip_deg)),
            error_km,
            strike_deg,
            dip_deg,
            at_sea,
            (away_km - _HALF_CELL_KM).clip(min=0),
            within_km - ahead_km,
        )

    @cached_property
    def _ball(self) -> tuple[Array, float]:
        edges = np.meshgrid(
            *(np.linspace(x[0], x[-1], 9) for x in (self.longitudes, self.latitudes))
        )
        xyz = to_cartesian(np.reshape(edges, (2, -1)).T)
        return xyz[40], float(np.linalg.norm(xyz - xyz[40], axis=1).max()) + REACH_KM

    @cached_property
    def _tree(self) -> KDTree:
        row, column = np.nonzero(np.isfinite(self.depth_km))
        return tree_of(
            to_cartesian(np.column_stack([self.longitudes[column], self.latitudes[row]]))
        )

    @cached_property
    def _nodes(self) -> tuple[NDArray, ...]:
        known = np.isfinite(self.depth_km)
        north, east = (
            _smoothed(np.asarray(each))[known]
            for each in np.gradient(self.depth_km, STEP_DEG * KM_PER_DEGREE)
        )
        east /= np.cos(np.radians(self.latitudes))[np.nonzero(known)[0]]
        azimuth = np.arctan2(east, north)
        heading = np.column_stack([np.cos(azimuth), np.sin(azimuth)])
        return (
            self.depth_km[known],
            self.error_km[known].astype(float),
            (np.degrees(azimuth) - 90) % 360,
            np.degrees(np.arctan(np.hypot(north, east))),
            self.at_sea[known],
            np.einsum("ni,nij->nj", heading, north_east(self._tree.data)),
        )


@cache
def slabs() -> tuple[Slab, ...]:
    with np.load(FILE) as file:
        columns = (file[name] for name in ("slabs", "west", "south", "interface_max_depth_km"))
        return tuple(_unpacked(file, *row) for row in zip(*columns, strict=True))


def _unpacked(file: dict, code: str, west: float, south: float, limit_km: float) -> Slab:
    error_km = file[f"{code}_error_km"]
    depth_km = file[f"{code}_steps"].cumsum(axis=0).cumsum(axis=1) / 10
    latitudes, longitudes = (
        first + STEP_DEG * np.arange(count)
        for first, count in zip((south, west), depth_km.shape, strict=True)
    )
    depth_km[error_km == 0] = np.nan
    return Slab(
        NAMES[code],
        longitudes,
        latitudes,
        depth_km,
        error_km,
        file[f"{code}_at_sea"],
        float(limit_km),
    )


def _smoothed(slope: Array) -> Array:
    """Averaged over the neighbours that have one, which also carries it out to the slab's edge."""
    total, count = (
        ndimage.gaussian_filter(each, 1.0)
        for each in (np.nan_to_num(slope), 1.0 * ~np.isnan(slope))
    )
    return total / np.maximum(count, 1e-12)
