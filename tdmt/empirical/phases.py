"""When each phase reaches a station, and with what slowness it leaves the source."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tdmt.geometry import EARTH_RADIUS_KM, Bearing
from tdmt.greens.rays import mantle_properties, slowness_s_km, travel_time_s
from tdmt.support.arrays import Array

# Phase velocities of Ammon and others (1994), and the group velocities that bound the windows.
SURFACE_WAVES_KM_S = {"Love": 4.38, "Rayleigh": 3.85}
_GROUP_KM_S = {"Love": (4.7, 3.2), "Rayleigh": (4.2, 2.8)}

LOCAL_DEG = 10.0
_FARTHEST_DEG = {"P": 100.0, "SH": 85.0, "surface": 160.0}
_NEAREST_SURFACE_WAVE_DEG = 5.0
_DEEPEST_SURFACE_WAVE_KM = 150.0


@dataclass(frozen=True)
class Ray:
    """One phase at one station. Times are after the origin; `end_s` is when another takes over.

    The slowness at the source is (north, east, down). Only local rays have a part down: farther
    out, a change of depth moves the direct wave and its surface reflections in opposite ways.
    """

    phase: str
    component: str
    arrival_s: float
    end_s: float
    slowness_s_km: tuple[float, float, float]

    @property
    def is_surface_wave(self) -> bool:
        return self.phase in SURFACE_WAVES_KM_S


def first_arrivals(wave: str, depth_km: float, distance_deg: Array) -> Array:
    """Rows of time, and of horizontal and downward slowness at the source; NaN where none comes.

    The wave is "P" or "S" by whatever path is first, or a depth phase such as "pP".
    """
    depth_km = max(depth_km, 0.1)
    names = [wave.lower(), wave, f"{wave}diff", f"{wave}KIK{wave}"] if wave in "PS" else [wave]
    times_s = np.array([travel_time_s(name, depth_km, distance_deg) for name in names])
    first = np.nan_to_num(times_s, nan=np.inf).argmin(axis=0)
    horizontal = np.choose(first, [slowness_s_km(name, depth_km, distance_deg) for name in names])
    horizontal *= EARTH_RADIUS_KM / (EARTH_RADIUS_KM - depth_km)
    speed_km_s = mantle_properties(depth_km)["PS".index(wave[0].upper())]
    vertical = np.sqrt(np.maximum(speed_km_s**-2 - horizontal**2, 0))
    return np.array([np.choose(first, times_s), horizontal, np.where(first, vertical, -vertical)])


@lru_cache(maxsize=4096)
def first_arrival(wave: str, depth_km: float, distance_deg: float) -> tuple[float, ...]:
    return tuple(first_arrivals(wave, depth_km, np.array([distance_deg]))[:, 0].tolist())


def rays_to(bearing: Bearing, depth_km: float) -> list[Ray]:
    """P and S at local distances; P, SH, Love and Rayleigh waves beyond."""
    distance_deg = bearing.distance_deg
    is_local = distance_deg < LOCAL_DEG
    north, east = (turn(math.radians(bearing.azimuth_deg)) for turn in (math.cos, math.sin))

    def ray(phase: str, component: str, times_s: tuple[float, float], *slowness: float) -> Ray:
        horizontal, down = slowness
        vector = (horizontal * north, horizontal * east, down if is_local else 0.0)
        return Ray(phase, component, *times_s, vector)

    p_s, *p_slowness = first_arrival("P", depth_km, distance_deg)
    s_s, *s_slowness = first_arrival("S", depth_km, distance_deg)
    rays = []
    if distance_deg <= _FARTHEST_DEG["P"]:
        rays.append(ray("P", "Z", (p_s, s_s), *p_slowness))
    if is_local:
        rays.append(ray("S", "T", (s_s, math.inf), *s_slowness))
    elif distance_deg <= _FARTHEST_DEG["SH"]:
        love_s = bearing.distance_km / _GROUP_KM_S["Love"][0]
        rays.append(ray("SH", "T", (s_s, love_s), *s_slowness))
    in_range = _NEAREST_SURFACE_WAVE_DEG <= distance_deg <= _FARTHEST_DEG["surface"]
    if in_range and depth_km <= _DEEPEST_SURFACE_WAVE_KM:
        for phase, component in (("Love", "T"), ("Rayleigh", "Z")):
            start_s, end_s = (bearing.distance_km / speed for speed in _GROUP_KM_S[phase])
            rays.append(ray(phase, component, (start_s, end_s), 1 / SURFACE_WAVES_KM_S[phase], 0))
    return rays
