"""Choosing the time axis of the source time functions, with no magnitude to go by."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from tdmt.empirical.egf import deconvolution
from tdmt.empirical.egf.pairs import Pair
from tdmt.empirical.egf.slant import find_seeds
from tdmt.empirical.egf.windows import Lags, WindowPair, cut_pair
from tdmt.empirical.scatter import robust_scale
from tdmt.records.instrument import UnusableError
from tdmt.support.arrays import Array

# Surface waves spread a source's pulses four times as far as teleseismic P does.
SURFACE_WAVE_MARGIN_S = 25.0

_LAG_COUNT = 220
_SAMPLES_PER_PULSE = 32
_SCOUTS = 18
_LEAST_FIT = 0.4
_LEAST_STANDARD_ERRORS = 4.0
# Round intervals keep the records' Fourier transforms at sizes that are fast.
_ROUND_INTERVALS_S = np.outer(
    10.0 ** np.arange(-4, 2), [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8]
).ravel()


class Activity(NamedTuple):
    """The lags between which the stations see pulses, and the width of the widest pulse."""

    onset_s: float
    end_s: float
    widest_s: float


def choose_lags(pairs: list[Pair], duration_s: float | None = None) -> Lags:
    """A time axis that fits the mainshock, found by closing in on it with a few body waves.

    The search starts from `duration_s`, or else from the longest source that is likely to be
    studied at these distances.
    """
    distance_deg = float(np.median([pair.egf.bearing.distance_deg for pair in pairs]))
    is_far = np.mean([pair.is_local for pair in pairs]) < 0.5
    finest_s = float(np.median([p.mainshock.channels[0].pieces[0].stats.delta for p in pairs]))
    longest_s = duration_s or (260.0 if is_far else float(np.clip(40 * distance_deg, 30, 120)))
    earliest_s = max(0.15 * longest_s, SURFACE_WAVE_MARGIN_S if is_far else 0)
    lags = _spanning(-earliest_s, longest_s, (0.0, longest_s / 2), finest_s)
    activity = _scout(pairs, lags)
    for _ in range(4):
        if not activity:
            break
        wider, lags = lags, _around(activity, bool(is_far), finest_s)
        if is_far or lags.interval_s > 0.6 * wider.interval_s:
            break
        activity = _scout(pairs, lags)
    return lags


def _around(activity: Activity, is_far: bool, finest_s: float) -> Lags:
    onset_s, end_s, widest_s = activity
    before_s = after_s = max(0.25 * (end_s - onset_s), widest_s)
    if is_far:
        before_s = max(0.3 * widest_s, SURFACE_WAVE_MARGIN_S)
        after_s = max(0.6 * widest_s, 0.2 * (end_s - onset_s), SURFACE_WAVE_MARGIN_S)
    # Far above a pulse's corner frequency, no EGF resembles the mainshock.
    finest_s = max(finest_s, widest_s / _SAMPLES_PER_PULSE)
    return _spanning(onset_s - before_s, end_s + after_s, (onset_s, end_s), finest_s)


def _spanning(first_s: float, last_s: float, active: tuple[float, float], finest_s: float) -> Lags:
    wanted_s = max((last_s - first_s) / _LAG_COUNT, finest_s)
    interval_s = _ROUND_INTERVALS_S[np.abs(np.log(_ROUND_INTERVALS_S / wanted_s)).argmin()]
    count = max(round((last_s - first_s) / interval_s) + 1, 32)
    return Lags(float(first_s), round(float(interval_s), 6), count, *active)


def _scout(pairs: list[Pair], lags: Lags) -> Activity | None:
    """Where both a non-negative and a free deconvolution find pulses.

    If noise hides the long periods, a non-negative function may stand on a broad pedestal that a
    free one lacks; and a free one rings where a non-negative one does not.
    """
    rows = []
    for slowness, window in _clearest_windows(pairs, lags):
        records = (window.mainshock, window.egf)
        rate = deconvolution.non_negative(*records, window.first)
        if deconvolution.variance_reduction(*records, rate) > _LEAST_FIT:
            free = deconvolution.least_squares(*records, window.first)
            both = ndimage.gaussian_filter1d([rate, free], 1.0) / np.linalg.norm(rate)
            rows.append((*both, lags.times_s <= window.reach_s, slowness))
    if not rows:
        return None
    rates, frees, seen, slowness = (np.array(each) for each in zip(*rows, strict=True))
    seeds = find_seeds(np.clip(frees, 0, rates), seen, slowness, lags)
    seeds[1:] = [
        each for each in seeds[1:] if _stands_out(frees, seen, each.lags_s(slowness), lags)
    ]
    if not seeds:
        return None
    return Activity(
        min(float(each.lags_s(slowness).min()) - each.width_s / 2 for each in seeds),
        max(float(each.lags_s(slowness).max()) + each.width_s / 2 for each in seeds),
        max(each.width_s for each in seeds),
    )


def _stands_out(frees: Array, seen: NDArray[np.bool_], lags_s: Array, lags: Lags) -> bool:
    at = np.clip(np.rint((lags_s - lags.first_s) / lags.interval_s), 0, lags.count - 1).astype(int)
    rows = np.arange(len(frees))
    heights = frees[rows, at][seen[rows, at]]
    if not len(heights):
        return False
    error = robust_scale(heights - np.median(heights)) / math.sqrt(len(heights))
    return bool(np.median(heights) > _LEAST_STANDARD_ERRORS * error)


def _clearest_windows(pairs: list[Pair], lags: Lags) -> list[tuple[Array, WindowPair]]:
    """Horizontal slownesses and windows: S nearby and P far away, where there are enough."""
    windows: list[tuple[Array, WindowPair]] = []
    for phases in (("S", "far P"), ("P", "SH"), ("Love", "Rayleigh")):
        found = []
        for pair in pairs[:: len(pairs) // (2 * _SCOUTS + 1) + 1]:
            for ray in pair.rays:
                if (ray.phase if pair.is_local or ray.phase != "P" else "far P") in phases:
                    try:
                        window = cut_pair(pair, ray, lags)
                    except UnusableError:
                        continue
                    found += [(np.array(ray.slowness_s_km[:2]), window)] if window else []
        windows += sorted(found, key=lambda each: -each[1].signal_to_noise)
        if len(windows) >= _SCOUTS // 3:
            break
    return windows[:_SCOUTS]
