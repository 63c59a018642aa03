"""Relative source time functions: deconvolving each pair of windows, and screening the results."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from obspy import UTCDateTime

from tdmt.empirical.egf import deconvolution
from tdmt.empirical.egf.pairs import Pair
from tdmt.empirical.egf.scouting import SURFACE_WAVE_MARGIN_S
from tdmt.empirical.egf.windows import Lags, WindowPair, cut_pair
from tdmt.empirical.phases import Ray
from tdmt.geometry import Bearing, Station
from tdmt.records.instrument import UnusableError
from tdmt.solution import Dropped
from tdmt.support.arrays import Array

_LEAST_SIGNAL_TO_NOISE = 1.5
_LEAST_FIT = 0.5
_UNHARMED_FIT = 0.95
_MOMENT_SPREAD = 3.0


@dataclass(frozen=True)
class SourceFunction:
    """The mainshock's moment rate as one phase shows it, in EGF moments per second, both ways."""

    name: str
    station: Station
    bearing: Bearing
    ray: Ray
    non_negative: Array
    water_level: Array
    moment_ratio: float
    variance_reduction: float
    reach_s: float


def deconvolve_pairs(
    pairs: list[Pair], lags: Lags, level: float
) -> tuple[list[SourceFunction], list[Dropped]]:
    """The best function of each site and phase, and why the others were dropped."""
    rivals: dict[tuple[str, str], list[SourceFunction]] = defaultdict(list)
    dropped = []
    for pair in pairs:
        if not (rays := pair.rays):
            dropped.append(Dropped(pair.mainshock.name + "?", "too near the antipode"))
        for ray in rays:
            is_long = lags.length_s >= 1.6 * SURFACE_WAVE_MARGIN_S
            if ray.is_surface_wave and not (is_long and _is_recorded(pair, ray)):
                continue
            try:
                if window := cut_pair(pair, ray, lags):
                    function = _deconvolve(pair, ray, window, lags, level)
                    rivals[pair.egf.station.name, ray.phase].append(function)
            except UnusableError as reason:
                dropped.append(Dropped(_name(pair, ray), str(reason)))
    functions = []
    typical = np.median([each.moment_ratio for site in rivals.values() for each in site] or [1])
    for site in rivals.values():
        best = None
        for each in sorted(site, key=lambda each: -each.variance_reduction):
            factor = each.moment_ratio / typical
            if not 1 / _MOMENT_SPREAD < factor < _MOMENT_SPREAD:
                cause = f"nodal, or its gain changed: {factor:.2g} times the usual moment ratio"
                dropped.append(Dropped(each.name, cause))
            elif best:
                dropped.append(Dropped(each.name, f"{best.name} is used for this site"))
            else:
                functions.append(best := each)
    return sorted(functions, key=lambda each: each.bearing.azimuth_deg), dropped


def _deconvolve(
    pair: Pair, ray: Ray, window: WindowPair, lags: Lags, level: float
) -> SourceFunction:
    if window.signal_to_noise < _LEAST_SIGNAL_TO_NOISE:
        raise UnusableError(
            f"noise: the signal is only {window.signal_to_noise:.1f} times as large"
        )
    weights = deconvolution.non_negative(window.mainshock, window.egf, window.first)
    fit = deconvolution.variance_reduction(window.mainshock, window.egf, weights)
    if window.at_full_scale and fit < _UNHARMED_FIT:
        raise UnusableError("mainshock: clipped")
    zero = int(np.clip(round((lags.onset_s - lags.first_s) / lags.interval_s), 0, lags.count - 1))
    divided = deconvolution.water_level(window.mainshock, window.egf, zero, level)
    if -divided.min() > 1.5 * divided.max() and fit < _UNHARMED_FIT:
        raise UnusableError("nodal: the two events have opposite polarities")
    if fit < _LEAST_FIT:
        raise UnusableError(f"nodal, noisy or unlike the EGF: only {max(fit, 0):.0%} is explained")
    return SourceFunction(
        _name(pair, ray),
        pair.egf.station,
        pair.egf.bearing,
        ray,
        weights / lags.interval_s,
        divided / lags.interval_s,
        float(weights[lags.times_s <= window.reach_s].sum()),
        fit,
        window.reach_s,
    )


def _is_recorded(pair: Pair, ray: Ray) -> bool:
    """Records cut to the body waves are not faulted for lacking the surface waves."""
    end = max(channel.pieces[-1].stats.endtime for channel in pair.egf.channels)
    return end - UTCDateTime(pair.origins[1].time) > ray.arrival_s


def _name(pair: Pair, ray: Ray) -> str:
    return f"{pair.mainshock.name}{ray.component} {ray.phase}"
