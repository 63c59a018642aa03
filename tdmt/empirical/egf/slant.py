"""Slant stacks, which show the pulses that many source time functions share."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from tdmt.empirical.egf.moveout import LEAST_STATIONS
from tdmt.empirical.egf.windows import Lags
from tdmt.support.arrays import Array

MOST_PULSES = 8
_LEAST_SHARE = 0.04

# Two peaks are separate pulses if the stack between them falls below this part of the lower one.
_VALLEY = 0.65
_FOOT = 0.05
_SEARCH_STEPS = 20


@dataclass(frozen=True)
class Seed:
    """A pulse of a slant stack, with its share of the moment. The offset is (north, east)."""

    centre_s: float
    sigma_s: float
    width_s: float
    offset_km: Array
    share: float

    def lags_s(self, slowness_s_km: Array) -> Array:
        return self.centre_s - slowness_s_km @ self.offset_km


def find_seeds(
    rates: Array, seen: NDArray[np.bool_], slowness_s_km: Array, lags: Lags
) -> list[Seed]:
    """Take the highest peak of any slant stack out of the rows, and again, while peaks remain."""
    rates = ndimage.gaussian_filter1d(rates * seen, 0.8, mode="constant")
    rates /= np.maximum(rates.sum(axis=1, keepdims=True), 1e-300)
    floor = float(np.quantile(rates.mean(axis=0), 0.4))
    is_free = np.ones(rates.shape, bool)
    seeds: list[Seed] = []
    failures = 0
    while failures < 3 and len(seeds) < MOST_PULSES:
        offset_km = _best_offset(rates * is_free, slowness_s_km / lags.interval_s)
        shifts = -slowness_s_km @ offset_km / lags.interval_s
        aligned, free = (_shifted(each, shifts) for each in (rates * is_free, is_free * 1.0))
        stack = np.maximum(aligned.mean(axis=0) - floor, 0)
        peak = int(np.sqrt(aligned).mean(axis=0).argmax())
        first, last = _extent(stack, peak)
        places = np.arange(lags.count) - shifts[:, None]
        is_free &= (places < first - 0.5) | (places > last + 0.5)

        shares = np.sum(aligned[seen[:, peak], first : last + 1] - floor, axis=1)
        share = float(np.median(shares)) if len(shares) else 0.0
        # What is left at the foot of a pulse already taken is no pulse of its own.
        is_peak = free[:, max(peak - 2, 0) : peak + 3].mean() > 0.7 and stack[peak] > 2 * floor
        if share < _LEAST_SHARE or (seeds and not is_peak):
            failures += 1
            continue
        times_s, weights = lags.times_s[first : last + 1], stack[first : last + 1] + 1e-30
        centre_s = float(np.average(times_s, weights=weights))
        sigma_s = math.sqrt(np.average((times_s - centre_s) ** 2, weights=weights))
        seeds.append(Seed(centre_s, sigma_s, (last - first) * lags.interval_s, offset_km, share))
    return seeds


def _best_offset(rates: Array, samples_per_km: Array) -> Array:
    """The offset whose moveout lines up the highest peak. Square roots favour agreement."""
    if len(rates) <= LEAST_STATIONS:
        return np.zeros(2)
    steps = np.arange(-_SEARCH_STEPS, _SEARCH_STEPS + 1)
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    offsets_km = grid * 1.5 / np.linalg.norm(samples_per_km, axis=1).max()
    margin = 3 * _SEARCH_STEPS
    starts = margin - np.rint(offsets_km @ samples_per_km.T).astype(int)
    stacks = np.zeros((len(grid), rates.shape[1]), "float32")
    for row, start in zip(np.sqrt(rates, dtype="float32"), starts.T, strict=True):
        stacks += np.lib.stride_tricks.sliding_window_view(np.pad(row, margin), len(row))[start]
    return offsets_km[np.argmax(stacks.max(axis=1))]


def _shifted(rows: Array, shifts: Array) -> Array:
    at = np.arange(rows.shape[1])
    pairs = zip(rows, shifts, strict=True)
    return np.array([np.interp(at + shift, at, row, left=0, right=0) for row, shift in pairs])


def _extent(stack: Array, peak: int) -> tuple[int, int]:
    """From a peak down to its foot on either side, or to a valley before another peak."""
    ends = []
    for side in (stack[peak::-1], stack[peak:]):
        lowest = np.minimum.accumulate(side)
        is_over = (side <= _FOOT * side[0]) | (lowest < _VALLEY * np.minimum(side, side[0]))
        stop = int(is_over.argmax()) if is_over.any() else len(side) - 1
        ends.append(int(side[: stop + 1].argmin()))
    return peak - ends[0], peak + ends[1]
