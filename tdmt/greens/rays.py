"""Travel times, ray parameters and geometrical spreading in ak135, from ObsPy's TauP."""

from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tdmt.geometry import EARTH_RADIUS_KM
from tdmt.support.arrays import Array

# Beyond these distances the direct waves are triplicated, or graze the core.
TELESEISMIC_DEG = (28.0, 95.0)
_SMOOTHING_DEG = 2.5


def travel_time_s(phase: str, depth_km: float, distance_deg: ArrayLike) -> Array:
    """The first arrival of a TauP phase; NaN where it does not exist."""
    return _first_arrival(phase, depth_km, distance_deg)[0]


def slowness_s_km(phase: str, depth_km: float, distance_deg: ArrayLike) -> Array:
    """The horizontal slowness at the surface of a phase's first arrival."""
    return _first_arrival(phase, depth_km, distance_deg)[1] / EARTH_RADIUS_KM


def smooth_ray_parameter(phase: str, depth_km: float, distance_deg: Array) -> tuple[Array, Array]:
    """The ray parameter in s/rad, and its derivative by distance in s/rad2.

    The model's thin shells make the derivative ragged, so a line is fitted around each distance.
    """
    grid_deg, sampled = _ray_parameters(phase, depth_km)
    offset_deg = grid_deg - distance_deg[:, None]
    weights = np.exp(-0.5 * (offset_deg / _SMOOTHING_DEG) ** 2) + 1e-12
    weights /= weights.sum(axis=1, keepdims=True)
    mean_deg = (weights * offset_deg).sum(axis=1)
    centred_deg = offset_deg - mean_deg[:, None]
    slope = (weights * centred_deg) @ sampled / (weights * centred_deg**2).sum(axis=1)
    return weights @ sampled - slope * mean_deg, np.degrees(slope)


def mantle_properties(depth_km: float) -> tuple[float, float, float]:
    """vp and vs in km/s and density in g/cm3 of ak135."""
    speeds = _model().s_mod.v_mod
    vp, vs, density = (float(speeds.evaluate_below(depth_km, key)[0]) for key in "psr")
    return vp, vs, density


@lru_cache(maxsize=256)
def _ray_parameters(phase: str, depth_km: float) -> tuple[Array, Array]:
    grid_deg = np.arange(*TELESEISMIC_DEG, 0.5)
    sampled = _first_arrival(phase, depth_km, grid_deg)[1]
    return grid_deg[np.isfinite(sampled)], sampled[np.isfinite(sampled)]


def _first_arrival(phase: str, depth_km: float, distance_deg: ArrayLike) -> tuple[Array, Array]:
    distances, times, slopes = _branches(phase, round(max(float(depth_km), 0.0), 1))
    target = np.radians(np.asarray(distance_deg, dtype=float))[..., None]
    if len(distances) < 2:
        return np.full(target.shape[:-1], np.nan), np.full(target.shape[:-1], np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        width = np.diff(distances)
        x = (target - distances[:-1]) / width
        slope = slopes[:-1] + x * np.diff(slopes)
        chord = times[:-1] + x * np.diff(times)
        time = chord - x * (1 - x) * width * np.diff(slopes) / 2
    time = np.where((x >= 0) & (x <= 1), time, np.inf)
    first = time.argmin(axis=-1)[..., None]
    time, slope = (np.take_along_axis(each, first, -1)[..., 0] for each in (time, slope))
    exists = np.isfinite(time)
    return np.where(exists, time, np.nan), np.where(exists, slope, np.nan)


@lru_cache(maxsize=1024)
def _branches(phase: str, depth_km: float) -> tuple[Array, Array, Array]:
    """TauP's own samples of a phase. Interpolating them spares a ray shot per station."""
    from obspy.taup.seismic_phase import SeismicPhase

    sampled = SeismicPhase(phase, _model().depth_correct(depth_km))
    if sampled.dist is None:
        return np.empty(0), np.empty(0), np.empty(0)
    return sampled.dist, sampled.time, sampled.ray_param


@cache
def _model() -> Any:
    from obspy.taup.tau_model import TauModel

    return TauModel.from_file("ak135")
