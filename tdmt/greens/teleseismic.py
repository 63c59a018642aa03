"""Teleseismic P and SH: source crust, a ray through the mantle, and receiver crust."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from tdmt.geometry import EARTH_RADIUS_KM
from tdmt.greens import rays
from tdmt.greens.base import Greens, Impulses, Receiver, by_element
from tdmt.greens.planewave import Field, plane_wave
from tdmt.greens.structure import TELESEISMIC_CRUST, Layer, Structure
from tdmt.records.instrument import Spectrum
from tdmt.support.arrays import Array

# The user's half-space reaches this deep, and ak135 takes over below.
_LID_KM = 120.0
# From deeper than this, the depth phases leave on rays that differ from the direct one.
_ONE_RAY_KM = 150.0
# From km, s and g/cm3 to m per N m.
_TO_SI = 1e-15
# The constant-Q pulse of t* = 1 s reaches 1% of its peak this long before its 1 Hz arrival time.
_ATTENUATION_ONSET_S = 0.71

# Each phase, with the waves of the reciprocal field that make it up.
_DEEP_RAYS = {"P": {"P": [0, 1], "pP": [2], "sP": [3]}, "SH": {"S": [0], "sS": [1]}}


@dataclass(frozen=True)
class Teleseismic:
    """Body waves at 28 to 95 degrees.

    `reverberations` is None for all of them, 0 for P, pP, sP, S and sS alone, or the number of
    round trips kept in each layer.
    """

    hypocentre_km: float
    source_crust: Structure = TELESEISMIC_CRUST
    receiver_crust: Structure = TELESEISMIC_CRUST
    t_star_p_s: float = 1.0
    t_star_s_s: float = 4.0
    reverberations: int | None = None

    @property
    def description(self) -> str:
        return self.source_crust.description

    def impulses(self, receivers: Sequence[Receiver], depths_km: Array, s: Spectrum) -> Impulses:
        depths_km = np.maximum(depths_km, self.source_crust.floor_km)
        spectra = np.zeros((len(depths_km), len(receivers), 6, len(s)), dtype=complex)
        advance_s = np.zeros(spectra.shape[:2])
        slowness_s_km = np.zeros(len(receivers))
        for phase in _DEEP_RAYS:
            if at := [i for i, each in enumerate(receivers) if each.phase == phase]:
                part = self._phase(phase, [receivers[i] for i in at], depths_km, s)
                spectra[:, at], advance_s[:, at] = part.spectra, part.advance_s
                slowness_s_km[at] = part.slowness_s_km
        return Impulses(spectra, advance_s, slowness_s_km)

    def variations(self) -> list[Greens]:
        """Crusts a tenth thinner or thicker, 3% slower or faster, with water and t* 15% off."""
        return [
            replace(
                self,
                source_crust=self.source_crust.scaled(
                    1 + 0.1 * a, 1 + 0.03 * b, 1 + 0.03 * b, 1 + 0.15 * a
                ),
                t_star_p_s=self.t_star_p_s * (1 + 0.15 * a * b),
                t_star_s_s=self.t_star_s_s * (1 + 0.15 * a * b),
            )
            for a in (-1, 1)
            for b in (-1, 1)
        ]

    def _phase(
        self, phase: str, receivers: list[Receiver], depths_km: Array, s: Spectrum
    ) -> Impulses:
        distance_deg = np.array([each.bearing.distance_deg for each in receivers])
        azimuth_deg = np.array([each.bearing.azimuth_deg for each in receivers])
        crust = _flattened(self.source_crust, float(max(depths_km.max(), self.hypocentre_km)))
        flat_km, hypocentre_km = (
            _flat_depth(depths_km),
            float(_flat_depth(max(self.hypocentre_km, self.source_crust.floor_km))),
        )
        direct = phase[0]
        wanted = (
            dict(_DEEP_RAYS[phase]) if self.hypocentre_km > _ONE_RAY_KM else {direct: [0, 1, 2, 3]}
        )

        spectra = np.zeros((len(depths_km), len(receivers), 6, len(s)), dtype=complex)
        for name, kept in wanted.items():
            slowness_s_km, spreading = _ray(name, self.hypocentre_km, distance_deg)
            field = plane_wave(crust, slowness_s_km, s, phase == "SH", self.reverberations)
            advance_s = np.array([field.rise_time_s(z) for z in flat_km]) - field.rise_time_s(
                hypocentre_km
            )
            if name == direct:
                first = Impulses(spectra, advance_s, slowness_s_km)
            lag_s = self._lag_s(name, direct, distance_deg, field, hypocentre_km)
            path = spreading[:, None] * self._arriving(receivers, slowness_s_km, s)
            for i, depth_km in enumerate(flat_km):
                waves, amplitudes = field.at(depth_km)
                pattern = by_element(waves.strain, azimuth_deg)
                pattern *= np.isin(np.arange(2 * waves.kinds), kept)[:, None]
                pattern *= EARTH_RADIUS_KM / (EARTH_RADIUS_KM - depths_km[i]) ** 2
                delay_s = (lag_s + first.advance_s[i] - advance_s[i])[:, None]
                onward = path * np.exp(-s * delay_s) if delay_s.any() else path
                spectra[i] += (pattern.swapaxes(1, 2) @ amplitudes.swapaxes(1, 2)) * onward[:, None]
        return first

    def _lag_s(
        self, name: str, direct: str, distance_deg: Array, field: Field, flat_km: float
    ) -> Array:
        """The delay of a later ray after the direct one, beyond what its plane wave holds."""
        if name == direct:
            return np.zeros(len(distance_deg))
        lag_s = rays.travel_time_s(name, self.hypocentre_km, distance_deg)
        lag_s -= rays.travel_time_s(direct, self.hypocentre_km, distance_deg)
        lag_s -= field.rise_time_s(flat_km) + field.rise_time_s(flat_km, int(name == "sP"))
        return np.nan_to_num(lag_s)

    def _arriving(self, receivers: list[Receiver], slowness_s_km: Array, s: Spectrum) -> Spectrum:
        """Attenuation, and the motion of each station's component under a wave of unit flux."""
        is_sh = receivers[0].phase == "SH"
        field = plane_wave(self.receiver_crust, slowness_s_km, s, is_sh, self.reverberations)
        axis = ["RTZ".index(each.component) for each in receivers]
        motion = field.surface_motion()[np.arange(len(receivers)), :, axis]
        return motion * attenuation(self.t_star_s_s if is_sh else self.t_star_p_s, s)


def attenuation(t_star_s: float, s: Spectrum) -> Spectrum:
    """The causal constant-Q operator, delayed so that its pulse begins at time zero."""
    if t_star_s == 0:
        return np.ones_like(s)
    scaled = s * t_star_s
    return np.exp(scaled * (np.log(scaled / (2 * np.pi)) / np.pi - _ATTENUATION_ONSET_S))


def _ray(name: str, depth_km: float, distance_deg: Array) -> tuple[Array, Array]:
    """Slowness at the surface, and the amplitude that spreading leaves to waves of unit flux."""
    ray_parameter, slope = rays.smooth_ray_parameter(name, depth_km, distance_deg)
    spreading = np.sqrt(ray_parameter * np.abs(slope) / np.sin(np.radians(distance_deg)))
    spreading *= _TO_SI / (4 * np.pi * EARTH_RADIUS_KM)
    if len(name) > 1:
        spreading *= np.isfinite(rays.travel_time_s(name, depth_km, distance_deg))
    return ray_parameter / EARTH_RADIUS_KM, spreading


def _flat_depth(depth_km: Array | float) -> Array:
    return -EARTH_RADIUS_KM * np.log1p(-np.asarray(depth_km) / EARTH_RADIUS_KM)


@lru_cache(maxsize=32)
def _flattened(crust: Structure, deepest_km: float) -> Structure:
    """The crust, with ak135 beneath it as far as the sources go, after Earth-flattening."""
    layers = list(crust.solid)
    tops_km = crust.tops_km
    start_km = max(_LID_KM, tops_km[-1] + 10)
    if deepest_km > start_km:
        steps_km = {*np.arange(start_km, deepest_km, 30.0), 410.0, 660.0}
        tops_km += sorted(each for each in steps_km if start_km <= each < deepest_km)
    # The half-space is flattened as at the sources that lie in it.
    spans_km = list(pairwise([*tops_km, max(deepest_km, tops_km[-1])]))
    layers += [Layer(0, *rays.mantle_properties(sum(span) / 2)) for span in spans_km[len(layers) :]]
    flat: list[Layer] = []
    for layer, span_km in zip(layers, spans_km, strict=True):
        stretch = EARTH_RADIUS_KM / (EARTH_RADIUS_KM - sum(span_km) / 2)
        thickness_km = (
            float(np.ptp(_flat_depth(np.array(span_km)))) if len(flat) + 1 < len(layers) else 0
        )
        flat.append(
            Layer(
                thickness_km,
                layer.vp_km_s * stretch,
                layer.vs_km_s * stretch,
                layer.density_g_cm3 / stretch,
            )
        )
    return Structure((*([crust.water] if crust.water else []), *flat))
