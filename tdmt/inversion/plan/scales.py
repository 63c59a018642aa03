"""Band, windows, source length and trial depths, from magnitude, depth and geometry."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tdmt import tensor
from tdmt.geometry import MAX_DEPTH_KM, Bearing, Origin
from tdmt.greens import rays
from tdmt.greens.base import Greens
from tdmt.greens.crust1 import crust_along
from tdmt.greens.joint import Joint
from tdmt.greens.regional import Regional
from tdmt.greens.structure import GENERIC, REGIONAL_CRUST
from tdmt.inversion.forward.problem import Search
from tdmt.inversion.settings import Settings
from tdmt.records.band import Band
from tdmt.records.instrument import UnusableError
from tdmt.records.windows import Request, Sampling
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError

MAX_CELLS = 400
MAX_SAMPLES = 4000
MAX_DEPTHS = 100

_CELLS = 32
_TILT = 0.035
# The delay of sS behind S for each km of depth, which is the slowest of the depth phases.
_DEPTH_PHASE_S_KM = 0.5
_LATER_PHASES = {"P": ("PP", "S"), "SH": ("SS",)}
_RUPTURE_KM_S = 3.5
# How far slip lies from its centroid, as a share of the root of the area, 10^(Mw - 4) km2.
_BREADTH = 0.2
_REGIONAL_KM = 1500.0
_FEWEST_FAR_SENSORS = 5


@dataclass(frozen=True)
class Plan:
    sampling: Sampling
    requests: Callable[[Bearing], list[Request]]
    search: Search
    greens: Greens

    @property
    def mw(self) -> float:
        return float(tensor.magnitude_of_moment(self.search.moment_nm))

    @property
    def is_teleseismic(self) -> bool:
        return not isinstance(self.greens, Regional)


def make_plan(
    origin: Origin,
    mw: float | None,
    bearings: list[Bearing],
    settings: Settings,
    interval_s: float = 0.0,
    noisy: bool = False,
) -> Plan:
    """Teleseismic, unless the method says otherwise or only regional stations are at hand.

    The records are sampled `interval_s` apart. If the usual regional band proves `noisy`, shorter
    periods are taken.
    """
    near = [each for each in bearings if each.distance_km <= _REGIONAL_KM]
    nearest_deg, farthest_deg = rays.TELESEISMIC_DEG
    far_count = sum(nearest_deg <= each.distance_deg <= farthest_deg for each in bearings)
    # The low-pass must have done its work before the records' anti-alias filter sets in.
    top_hz = 0.25 / interval_s if interval_s else np.inf
    # A few far stations do not outvote a regional network.
    is_near = near and far_count < min(len(near), _FEWEST_FAR_SENSORS)
    if settings.method == "joint" and near and far_count:
        far = _teleseismic_plan(origin, mw or 7.0, settings, top_hz)
        top_hz = far.sampling.band.high_hz
        plan = _joined(far, _regional_plan(origin, far.mw, near, settings, top_hz, noisy=False))
    elif settings.method == "regional" or is_near:
        near = near or [Bearing(_REGIONAL_KM, 0, 180)]
        plan = _regional_plan(origin, mw or 5.0, near, settings, top_hz, noisy)
    else:
        plan = _teleseismic_plan(origin, mw or 7.0, settings, top_hz)
    anchor_nm = settings.anchor.tensor_ned_nm if settings.anchor else None
    return replace(
        plan, search=replace(plan.search, anchor_nm=anchor_nm, filtered_hz=settings.filtered_hz)
    )


def _joined(far: Plan, near: Plan) -> Plan:
    """The teleseismic cells, depths and sampling, with the near stations in their own band."""

    def requests(bearing: Bearing) -> list[Request]:
        if bearing.distance_km > _REGIONAL_KM:
            return far.requests(bearing)
        return [replace(each, filtering=near.sampling) for each in near.requests(bearing)]

    return replace(far, requests=requests, greens=Joint(far.greens, near.greens))


def _teleseismic_plan(origin: Origin, mw: float, settings: Settings, top_hz: float) -> Plan:
    moment_nm = float(tensor.moment_of_magnitude(mw))
    typical_s = tensor.typical_duration_s(moment_nm)
    # Complex earthquakes last up to three times as long as is typical of their size.
    length_s = settings.source_length_s or min(3 * typical_s + 14, typical_s + 110)
    high_hz = min(_CELLS / (2 * length_s), 0.5, top_hz)
    band = Band(1 / min(10 * length_s, 1000), high_hz, tilt_hz=_TILT * high_hz)
    sampling = _sampling(band, max(4 * band.low_hz, 0.5 / length_s), 10 + length_s / 20, settings)

    greens = settings.teleseismic(origin)
    crust, depth_km = greens.source_crust, greens.hypocentre_km
    # A wide fault cannot have its centroid at the surface, where dip slip would be invisible.
    top_km = 0.5 if settings.full_tensor else float(np.clip(typical_s / 7, 1, 7))
    step_km = min(0.4 / sampling.band.high_hz, 3)
    depths_km = _trial_depths(depth_km, 40, step_km, crust.floor_km, top_km, settings)
    brittle_km = max(crust.tops_km[-1], depth_km + 10)
    search = Search(depths_km, length_s, 2 * sampling.interval_s, depth_km, moment_nm, brittle_km)
    window_s = 1.1 * length_s + _DEPTH_PHASE_S_KM * min(depth_km + 20, 400) + 10
    _check_size(search, window_s, sampling)

    shortest_s = min(0.6 * typical_s + 10, 40)
    return Plan(
        sampling,
        partial(_body_waves, settings.phases, depth_km, window_s, shortest_s),
        search,
        greens,
    )


def _regional_plan(
    origin: Origin,
    mw: float,
    bearings: list[Bearing],
    settings: Settings,
    top_hz: float,
    noisy: bool,
) -> Plan:
    moment_nm = float(tensor.moment_of_magnitude(mw))
    typical_s = tensor.typical_duration_s(moment_nm)
    distances_km = [each.distance_km for each in bearings]
    # A layered model holds for a few wavelengths, so nearer stations allow shorter periods.
    # Telling an explosion from the slip that follows it needs the shortest that can be had.
    nearness = max(90 / max(float(np.median(distances_km)), 10), 1) ** (
        1.65 if settings.full_tensor else 1.2
    )
    high_hz = float(np.interp(mw, [3.3, 4.0, 7, 8], [0.1, 0.05, 0.04, 0.02])) * nearness
    high_hz = min(high_hz * (2 if noisy else 1), 1.5 / typical_s, 1, top_hz)
    low_hz = max(
        float(np.interp(mw, [4.5, 7], [0.02, 0.005])) * (1.5 if noisy else 1), high_hz / 12
    )
    sampling = _sampling(Band(low_hz, high_hz), max(high_hz / 2.2, low_hz), 2 / high_hz, settings)

    crust = (
        REGIONAL_CRUST
        if settings.model == GENERIC
        else settings.model or crust_along(origin, bearings)
    )
    depth_km = max(origin.depth_km, crust.floor_km)
    step_km = float(np.clip(0.25 / sampling.band.high_hz, 1, 3))
    top_km = 1.0 if settings.full_tensor or depth_km < 5 else 2.0
    depths_km = _trial_depths(
        depth_km, 12 + depth_km / 4, step_km, crust.floor_km, top_km, settings
    )
    length_s = settings.source_length_s or max(3 * typical_s, 12 * sampling.interval_s)
    # The first cell peaks one step after the origin, which must not be late for a brief source.
    step_s = min(max(typical_s / 2, length_s / 48), sampling.interval_s)
    search = Search(depths_km, length_s, step_s, depth_km, moment_nm)
    tail_s = 2 * typical_s + min(1 / sampling.band.low_hz, 4 / sampling.band.high_hz)
    _check_size(search, max(distances_km) / 2.6 + tail_s, sampling)
    # A rupture that lasts a small part of the shortest period is a point.
    is_extended = settings.directivity and typical_s * sampling.band.high_hz > 0.25
    reach_km = _RUPTURE_KM_S * length_s / 2 * is_extended
    # From farther than its length, a fault's breadth cannot be told from its duration.
    is_close = min(distances_km) < _RUPTURE_KM_S * typical_s
    breadth_km = _BREADTH * 10 ** (mw / 2 - 2) * is_close
    greens = Regional(crust, reach_km, sampling.band.high_hz, breadth_km)
    return Plan(sampling, partial(_whole_records, depth_km, tail_s), search, greens)


def _sampling(band: Band, highest_low_hz: float, lead_s: float, settings: Settings) -> Sampling:
    """The user's band as it stands, or else this one, whose low corner noise may raise."""
    if settings.band_hz:
        band, highest_low_hz = Band(*settings.band_hz), settings.band_hz[0]
    band = replace(band, velocity=settings.velocity, wwssn=settings.wwssn)
    return Sampling(band, highest_low_hz, lead_s)


def _trial_depths(
    depth_km: float,
    reach_km: float,
    step_km: float,
    floor_km: float,
    top_km: float,
    settings: Settings,
) -> Array:
    """Even steps around the hypocentre, from `top_km` into the rock, or over the user's range."""
    usual = (max(depth_km - reach_km, floor_km + top_km), depth_km + reach_km)
    shallow_km, deep_km = settings.depth_range_km or usual
    shallow_km = max(shallow_km, floor_km + 0.2)
    deep_km = min(max(deep_km, shallow_km), MAX_DEPTH_KM)
    count = min(round((deep_km - shallow_km) / step_km + 0.49) + 1, MAX_DEPTHS)
    return np.linspace(shallow_km, deep_km, count)


def _check_size(search: Search, window_s: float, sampling: Sampling) -> None:
    if np.ptp(search.cells) > MAX_CELLS or window_s / sampling.interval_s > MAX_SAMPLES:
        raise InputError(
            f"{sampling.band.high_hz:g} Hz needs over {MAX_CELLS} steps of moment rate or "
            f"{MAX_SAMPLES} samples a window; lower --band, or shorten --source-length"
        )


def _body_waves(
    phases: tuple[str, ...], depth_km: float, window_s: float, shortest_s: float, bearing: Bearing
) -> list[Request]:
    nearest_deg, farthest_deg = rays.TELESEISMIC_DEG
    distance_deg = bearing.distance_deg
    if not nearest_deg <= distance_deg <= farthest_deg:
        raise UnusableError(
            f"at {distance_deg:.1f} degrees, outside {nearest_deg:.0f} to {farthest_deg:.0f}"
        )
    requests = []
    for phase in phases:
        arrival_s = float(rays.travel_time_s(phase[0], depth_km, distance_deg))
        if np.isnan(arrival_s):
            raise UnusableError(f"at {distance_deg:.1f} degrees, where {phase[0]} does not reach")
        later_s = [
            rays.travel_time_s(each, depth_km, distance_deg) for each in _LATER_PHASES[phase]
        ]
        length_s = float(np.nanmin([window_s, *(np.array(later_s) - arrival_s - 3)]))
        requests.append(
            Request(phase, "Z" if phase == "P" else "T", arrival_s, length_s, shortest_s)
        )
    return requests


def _whole_records(depth_km: float, tail_s: float, bearing: Bearing) -> list[Request]:
    """From before the earliest P to after the slowest surface wave and the filter's ringing."""
    distance_km = bearing.distance_km
    if not 0.1 <= distance_km <= _REGIONAL_KM:
        raise UnusableError(f"at {distance_km:.0f} km, outside 0.1 to {_REGIONAL_KM:.0f}")
    path_km = float(np.hypot(distance_km, depth_km))
    arrival_s = distance_km / 8.5
    length_s, shortest_s = (
        path_km / 2.6 + tail_s - arrival_s,
        path_km / 3.0 + tail_s / 4 - arrival_s,
    )
    return [Request("whole", component, arrival_s, length_s, shortest_s) for component in "ZRT"]
