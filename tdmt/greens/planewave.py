"""The field in a stack of layers when a plane wave comes up from the half-space.

By reciprocity, the strain of that field at any depth is what a source there sends out along the
same ray, and its surface motion is what a station records. Here x points from the source to the
station, y 90 degrees clockwise from it, and z down. A wave is `polarization * exp(s q.x)`, so
the upgoing ones have positive q_z. Layers are joined by Kennett's (1983) reflection recursion.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from tdmt.greens.structure import Layer, Structure
from tdmt.records.instrument import Spectrum
from tdmt.support.arrays import Array


@dataclass(frozen=True)
class Waves:
    """The waves of one layer, upgoing then downgoing: P, SV, P, SV or SH, SH.

    Both arrays have the shape (ray, wave, xyz). Every wave carries the same energy flux.
    """

    slowness: Array
    polarization: Array
    layer: Layer

    @classmethod
    def of(cls, layer: Layer, slowness_s_km: Array, is_sh: bool) -> "Waves":
        speeds = np.array([layer.vs_km_s] * 2 if is_sh else [layer.vp_km_s, layer.vs_km_s] * 2)
        # A ray too flat to enter a layer is taken to graze it.
        vertical = np.sqrt(np.maximum(speeds**-2 - slowness_s_km[:, None] ** 2, 1e-5))
        z = vertical * np.repeat([1, -1], len(speeds) // 2)
        x, y = np.broadcast_to(slowness_s_km[:, None], z.shape), np.zeros_like(z)
        slowness = np.stack([x, y, z], axis=-1)
        if is_sh:
            unit = np.stack([y, y + 1, y], axis=-1)
        else:
            unit = slowness * speeds[:, None]
            unit[:, 1::2] = unit[:, 1::2, ::-1] * [1, 0, -1]
        flux = layer.density_g_cm3 * speeds**2 * vertical
        return cls(slowness, unit / np.sqrt(flux)[..., None], layer)

    @property
    def kinds(self) -> int:
        return self.slowness.shape[1] // 2

    @cached_property
    def strain(self) -> Array:
        """Each wave's strain over s, with shape (ray, wave, xyz, xyz)."""
        gradient = self.polarization[..., :, None] * self.slowness[..., None, :]
        return (gradient + gradient.swapaxes(-1, -2)) / 2

    @property
    def motion_stress(self) -> Array:
        """What is continuous across an interface: rows of motion, then of traction over s."""
        rigidity = self.layer.density_g_cm3 * self.layer.vs_km_s**2
        lame = self.layer.density_g_cm3 * self.layer.vp_km_s**2 - 2 * rigidity
        strain = self.strain
        traction = 2 * rigidity * strain[..., 2]
        traction[..., 2] += lame * np.trace(strain, axis1=-2, axis2=-1)
        rows = [1] if self.kinds == 1 else [0, 2]
        return np.concatenate([self.polarization[..., rows], traction[..., rows]], -1).swapaxes(
            1, 2
        )


@dataclass(frozen=True)
class Field:
    """For each solid layer, its waves and their amplitudes (ray, frequency, wave) at its top."""

    waves: list[Waves]
    amplitudes: list[Spectrum]
    tops_km: list[float]
    s: Spectrum

    def rise_time_s(self, depth_km: float, kind: int = 0) -> Array:
        """How long the incident wave (or, for kind 1, SV) takes from this depth to the top."""
        heights_km = np.clip(depth_km - np.array(self.tops_km), 0, np.diff([*self.tops_km, np.inf]))
        return heights_km @ np.array([each.slowness[:, kind, 2] for each in self.waves])

    def at(self, depth_km: float) -> tuple[Waves, Spectrum]:
        """The waves at a depth, with time zero at the incident wave's passing."""
        index = max(int(np.searchsorted(self.tops_km, depth_km, side="right")) - 1, 0)
        waves = self.waves[index]
        lead_s = self.rise_time_s(self.tops_km[-1]) - self.rise_time_s(depth_km)
        advance_s = lead_s[:, None] + waves.slowness[..., 2] * (depth_km - self.tops_km[index])
        return waves, self.amplitudes[index] * _advanced(self.s, advance_s)

    def surface_motion(self) -> Spectrum:
        """Displacement with shape (ray, frequency, xyz)."""
        waves, amplitudes = self.at(self.tops_km[0])
        return amplitudes @ waves.polarization


def plane_wave(
    structure: Structure, slowness_s_km: Array, s: Spectrum, is_sh: bool, reverberations: int | None
) -> Field:
    """The field of a P or SH wave of unit flux, for each ray and evenly spaced Laplace frequency.

    `reverberations` limits the round trips above each interface. None keeps all, and 0 keeps only
    the direct wave and its reflections at the surface.
    """
    waves = [Waves.of(layer, slowness_s_km, is_sh) for layer in structure.solid]
    kinds = waves[0].kinds
    water = structure.water if reverberations != 0 and not is_sh else None
    reflections = [_surface_reflection(waves[0], water, s)]
    transmissions = []
    for above, below in pairwise(waves):
        (up, back_down), (back_up, down) = _scattering(above, below, reverberations == 0)
        crossing = _advanced(s, -above.slowness[:, :kinds, 2] * above.layer.thickness_km)
        returned = crossing[..., :, None] * reflections[-1] * crossing[..., None, :]
        entering = _times(_round_trips(_times(back_up, returned), reverberations), up)
        reflections.append(back_down + _times(down, _times(returned, entering)))
        transmissions.append(crossing[..., None] * entering)

    upgoing = [np.zeros((len(slowness_s_km), len(s), kinds, 1), dtype=complex)]
    upgoing[0][..., 0, 0] = 1
    for transmission in reversed(transmissions):
        upgoing.insert(0, _times(transmission, upgoing[0]))
    amplitudes = [
        np.concatenate([rising, _times(reflection, rising)], axis=-2)[..., 0]
        for rising, reflection in zip(upgoing, reflections, strict=True)
    ]
    return Field(waves, amplitudes, structure.tops_km, s)


def _advanced(s: Spectrum, advance_s: Array) -> Spectrum:
    """exp(s t) with shape (ray, frequency, wave). For even steps of s, a geometric series."""
    factors = np.empty((len(advance_s), len(s), advance_s.shape[1]), dtype=complex)
    factors[:] = np.exp((s[-1] - s[0]) / max(len(s) - 1, 1) * advance_s)[:, None]
    factors[:, 0] = np.exp(s[0] * advance_s)
    return np.cumprod(factors, axis=1, out=factors)


def _surface_reflection(waves: Waves, water: Layer | None, s: Spectrum) -> Spectrum:
    """The matrix that turns upgoing into downgoing waves at the top of the rock."""
    kinds = waves.kinds
    condition = waves.motion_stress[:, None, kinds:].astype(complex)
    if water:
        vertical = np.sqrt(water.vp_km_s**-2 - waves.slowness[:, :1, 0] ** 2)
        impedance = water.density_g_cm3 / vertical * np.tanh(s * vertical * water.thickness_km)
        load = impedance[..., None] * waves.polarization[:, None, :, 2]
        condition = condition - np.stack([np.zeros_like(load), load], axis=-2)
    return -_times(_inverse(condition[..., kinds:]), condition[..., :kinds])


def _scattering(above: Waves, below: Waves, direct_only: bool) -> list[list[Array]]:
    """[[up through, back down], [back up, down through]] at an interface."""
    kinds = above.kinds
    upper, lower = above.motion_stress, below.motion_stress
    leaving = np.concatenate([upper[..., :kinds], -lower[..., kinds:]], axis=-1)
    arriving = np.concatenate([lower[..., :kinds], -upper[..., kinds:]], axis=-1)
    matrix = np.linalg.solve(leaving, arriving)[:, None]
    if direct_only:
        matrix = matrix * np.eye(2 * kinds)
    up, down = slice(kinds), slice(kinds, None)
    return [
        [matrix[..., up, up], matrix[..., down, up]],
        [matrix[..., up, down], matrix[..., down, down]],
    ]


def _round_trips(trip: Spectrum, count: int | None) -> Spectrum:
    identity = np.eye(trip.shape[-1], dtype=complex)
    if count is None:
        return _inverse(identity - trip)
    total = identity
    for _ in range(count):
        total = identity + _times(trip, total)
    return total


# LAPACK's overhead per matrix makes it ten times slower than these on stacks of 1x1 and 2x2.
def _times(left: Spectrum | Array, right: Spectrum | Array) -> Spectrum:
    product = left[..., :, :1] * right[..., :1, :]
    if left.shape[-1] == 2:
        product = product + left[..., :, 1:] * right[..., 1:, :]
    return product.astype(complex, copy=False)


def _inverse(matrix: Spectrum) -> Spectrum:
    if matrix.shape[-1] == 1:
        return 1 / matrix
    determinant = matrix[..., 0, 0] * matrix[..., 1, 1] - matrix[..., 0, 1] * matrix[..., 1, 0]
    adjugate = matrix[..., ::-1, ::-1].swapaxes(-1, -2) * np.array([[1, -1], [-1, 1]])
    return adjugate / determinant[..., None, None]
