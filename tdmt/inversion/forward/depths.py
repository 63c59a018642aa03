"""Green's functions between the trial depths, for a point or for a fault that spans many."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline, PPoly

from tdmt.support.arrays import Array

_THINNEST_KM = 0.1


@dataclass(frozen=True)
class DepthTable:
    """Spectra with shape (depth, ...), joined by cubics."""

    depths_km: Array
    spectra: NDArray[np.complex64]

    def at(self, depth_km: float) -> NDArray[np.complex64]:
        return blend(self.weights(depth_km, 0)[:1], self.spectra)[0]

    def widest_km2(self, depth_km: float) -> float:
        """The largest variance about this depth that stays within the table."""
        return float(min(depth_km - self.depths_km[0], self.depths_km[-1] - depth_km)) ** 2 / 3

    def weights(self, depth_km: float, spread_km2: float) -> Array:
        """Of each depth, in the mean over an even spread with this centre and variance.

        The second and third rows are the derivatives by the centre and by the variance.
        """
        if len(self.depths_km) == 1:
            return np.eye(3, 1)
        half_km = max(np.sqrt(3 * spread_km2), _THINNEST_KM)
        ends_km = depth_km + np.array([-half_km, half_km])
        areas, heights = self._areas(ends_km), self._areas(ends_km, 1)
        mean, slope = (np.diff(each, axis=0)[0] / (2 * half_km) for each in (areas, heights))
        return np.array([mean, slope, 1.5 * (heights.mean(axis=0) - mean) / half_km**2])

    @cached_property
    def _areas(self) -> PPoly:
        """The integral over depth of the weight that each trial depth gets."""
        hats = np.eye(len(self.depths_km))
        slopes = np.gradient(hats, self.depths_km, axis=0, edge_order=2 if len(hats) > 2 else 1)
        return CubicHermiteSpline(self.depths_km, hats, slopes).antiderivative()


def blend(weights: Array, spectra: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """For each row of weights, the weighted sum of the spectra over their first axis."""
    used = np.flatnonzero(np.abs(weights).max(axis=0) > 1e-6)
    near = slice(used[0], used[-1] + 1)
    pairs = spectra.reshape(len(spectra), -1)[near].view(np.float32)
    blends = weights[:, near].astype(np.float32) @ pairs
    return blends.view(np.complex64).reshape(len(weights), *spectra.shape[1:])
