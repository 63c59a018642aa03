"""Green's functions of near stations for a source that has left the epicenter.

Flat layers have ten fundamental responses, which depend on depth and distance alone. Any
component's response to any tensor is a sum of them, with weights that depend on the azimuth.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from tdmt.greens.base import Receiver, by_element
from tdmt.support.arrays import Array

FUNDAMENTALS = ("EXZ", "DDZ", "DSZ", "SSZ", "EXR", "DDR", "DSR", "SSR", "DST", "SST")
SURFACE_WAVE_S_KM = 1 / 3.2

Spectra = NDArray[np.complex64]

_CORNERS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])


@dataclass(frozen=True)
class Sites:
    """Each receiver's place as north + i east in km, and its component's index in "ZRT".

    R and T are those of the path from the epicenter.
    """

    places_km: NDArray[np.complex128]
    components: NDArray[np.intp]

    @classmethod
    def of(cls, receivers: Sequence[Receiver]) -> "Sites":
        paths = [each.bearing for each in receivers]
        places_km = [each.distance_km * np.exp(1j * np.radians(each.azimuth_deg)) for each in paths]
        return cls(
            np.array(places_km), np.array(["ZRT".index(each.component) for each in receivers])
        )

    def paths_km(self, position_km: Array) -> NDArray[np.complex128]:
        return self.places_km - complex(*position_km)

    def mixtures(self, position_km: Array) -> Array:
        """What each element excites of each fundamental: (receiver, element, fundamental)."""
        azimuth = np.angle(self.paths_km(position_km))
        turn = azimuth - np.angle(self.places_km)
        cos, sin, zero = np.cos(turn), np.sin(turn), 0 * turn
        shares = np.array([[zero + 1, zero, zero], [zero, cos, -sin], [zero, sin, cos]])
        shares = shares[self.components, :, np.arange(len(turn))]
        return by_element(np.tensordot(shares, _STRAINS, 1), np.degrees(azimuth)).swapaxes(1, 2)

    def keeping(self, kept: NDArray[np.bool_]) -> "Sites":
        return Sites(self.places_km[kept], self.components[kept])


@dataclass(frozen=True)
class Nearby:
    """`fundamentals` is (depth, distance, fundamental, frequency), from the surface wave's time.

    `onward` (receiver, frequency) holds all that is done to a receiver's spectrum after that.
    A source covers a square whose points lie `breadth_km` (a standard deviation) from its centre.
    """

    sites: Sites
    distances_km: Array
    fundamentals: Spectra
    onward: Spectra
    s: Spectra
    breadth_km: float = 0.0

    def seen_from(self, position_km: Array, fundamentals: Spectra) -> Spectra:
        """(..., receiver, element, frequency) from fundamentals (..., distance, any, frequency)."""
        corners_km = np.unique(position_km + self.breadth_km * _CORNERS, axis=0)
        return np.mean([self._from_point(each, fundamentals) for each in corners_km], axis=0)

    def _from_point(self, position_km: Array, fundamentals: Spectra) -> Spectra:
        paths_km = np.abs(self.sites.paths_km(position_km))
        weights = self._between(paths_km.clip(*self.distances_km[[0, -1]])).astype(np.float32)
        *outer, _, kinds, count = fundamentals.shape
        own = weights @ fundamentals.view(np.float32).reshape(*outer, -1, 2 * kinds * count)
        own = own.reshape(*outer, len(weights), kinds, 2 * count)
        mixed = (self.sites.mixtures(position_km).astype(np.float32) @ own).view(np.complex64)
        travel_s = (SURFACE_WAVE_S_KM * paths_km[:, None]).astype(np.float32)
        return mixed * (self.onward * np.exp(-self.s * travel_s))[:, None]

    def heading_s_km(self, position_km: Array) -> Array:
        """How much earlier each receiver hears a source one km north, and east, of this one."""
        azimuth = np.angle(self.sites.paths_km(position_km))
        return SURFACE_WAVE_S_KM * np.stack([np.cos(azimuth), np.sin(azimuth)], axis=1)

    def keeping(self, kept: NDArray[np.bool_]) -> "Nearby":
        return replace(self, sites=self.sites.keeping(kept), onward=self.onward[kept])

    @cached_property
    def _between(self) -> CubicSpline:
        return CubicSpline(self.distances_km, np.eye(len(self.distances_km)))


def trial_distances(sites: Sites, reach_km: float, high_hz: float) -> Array:
    """Within reach of each site, and close enough to join by cubics.

    They come from one series, whatever the sites, so that other earthquakes find them cached.
    """
    paths_km, nodes_km = np.abs(sites.places_km), [0.1]
    while nodes_km[-1] < paths_km.max() + reach_km:
        # Within a step, neither P's lead on the surface wave nor the near field changes much.
        nodes_km.append(round(nodes_km[-1] + min(0.8 / high_hz, max(nodes_km[-1] / 4, 3)), 1))
    wanted = np.abs(np.subtract.outer(nodes_km, paths_km)).min(axis=1) < reach_km + 1.6 / high_hz
    return np.array(nodes_km)[wanted]


def _strains() -> Array:
    """Each fundamental as strain in the radial-transverse-down frame: (ZRT, fundamental, 3, 3)."""
    explosion, vertical, strike_slip = (
        np.eye(3) / 3,
        np.diag([-1, -1, 2]) / 6,
        np.diag([1, -1, 0]) / 2,
    )

    def shear(one: int, other: int) -> Array:
        return (np.outer(*np.eye(3)[[one, other]]) + np.outer(*np.eye(3)[[other, one]])) / 2

    strains = np.zeros((3, len(FUNDAMENTALS), 3, 3))
    strains[0, :4] = strains[1, 4:8] = explosion, vertical, -shear(0, 2), strike_slip
    strains[2, 8:] = -shear(1, 2), shear(0, 1)
    return strains


_STRAINS = _strains()
