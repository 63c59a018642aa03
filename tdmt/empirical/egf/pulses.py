"""Finding the pulses of the source time functions, and following each across the stations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tdmt.empirical.egf.functions import SourceFunction
from tdmt.empirical.egf.moveout import LEAST_STATIONS, Moveout, Timing, fit_moveout
from tdmt.empirical.egf.slant import find_seeds
from tdmt.empirical.egf.windows import Lags
from tdmt.support.arrays import Array

_MOST_SEARCHED = 60
# A triangle's base is this many of its standard deviations long.
_SIGMAS_PER_BASE = math.sqrt(24)


@dataclass(frozen=True)
class Pulse:
    """A subevent: where and when its centroid lies, its length, and its moment over the EGF's."""

    moveout: Moveout
    duration_s: float
    moment_ratio: float


@dataclass(frozen=True)
class Shapes:
    """The functions' moment rates as rows, with no negative values."""

    functions: Sequence[SourceFunction]
    rates: Array
    lags: Lags

    @property
    def seen(self) -> NDArray[np.bool_]:
        return self.lags.times_s <= np.array([[each.reach_s] for each in self.functions])

    def fit(self, times_s: Array) -> Moveout:
        """The moveout of one time for each function, NaN where it has none."""
        timings = [
            Timing(each.station.name, each.ray, float(time_s))
            for each, time_s in zip(self.functions, times_s, strict=True)
            if np.isfinite(time_s)
        ]
        return fit_moveout(timings, 0.05 * self.lags.interval_s, self.lags.length_s)

    def moments(self, parts: Array) -> tuple[Array, Array, Array]:
        """Each row's area, centroid and standard deviation within `parts`, from 0 to 1."""
        weights, times_s = self.rates * parts, self.lags.times_s
        totals = np.maximum(weights.sum(axis=1), 1e-300)
        centroids_s = weights @ times_s / totals
        variances = np.sum(weights * (times_s - centroids_s[:, None]) ** 2, axis=1) / totals
        return totals * self.lags.interval_s, centroids_s, np.sqrt(variances)

    def spans(self, pulses: Sequence[Pulse]) -> Array:
        """For each pulse, row and lag, the part of the moment rate that belongs to the pulse."""
        rays = [each.ray for each in self.functions]
        centres_s = np.array([each.moveout.predict_s(rays) for each in pulses])
        sigmas_s = np.array([each.duration_s for each in pulses]) / _SIGMAS_PER_BASE
        return _share_out(
            self.lags, centres_s, sigmas_s, np.array([p.moment_ratio for p in pulses])
        )


def find_pulses(shapes: Shapes, count: int | None = None) -> list[Pulse]:
    """The pulses that most functions share, in time order; at most the `count` largest."""
    rows = _guiding_rows(shapes.functions)
    slowness = np.array([each.ray.slowness_s_km[:2] for each in shapes.functions])
    seeds = find_seeds(shapes.rates[rows], shapes.seen[rows], slowness[rows], shapes.lags)
    seeds = sorted(seeds, key=lambda seed: -seed.share)[:count]
    if not seeds:
        return []
    centres_s = np.array([seed.lags_s(slowness) for seed in seeds])
    sigmas_s, shares = np.transpose([(seed.sigma_s, seed.share) for seed in seeds])
    parts = _share_out(shapes.lags, centres_s, sigmas_s, shares)
    for _ in range(4):
        pulses = [_measure(shapes, each) for each in parts]
        parts = shapes.spans(pulses)
    return sorted(pulses, key=lambda each: each.moveout.time_s)


def picked_pulses(shapes: Shapes, picks_s: Array) -> list[Pulse]:
    """Pulses at given lags, a row for each pulse and NaN for no pick, sized from the functions."""
    moveouts = [shapes.fit(each) for each in picks_s]
    pulses = [Pulse(each, 10 * shapes.lags.interval_s, 1.0) for each in moveouts]
    for _ in range(6):
        sized = [_measure(shapes, each) for each in shapes.spans(pulses)]
        pulses = [
            Pulse(moveout, each.duration_s, each.moment_ratio)
            for moveout, each in zip(moveouts, sized, strict=True)
        ]
    return sorted(pulses, key=lambda each: each.moveout.time_s)


def _measure(shapes: Shapes, parts: Array) -> Pulse:
    areas, centroids_s, sigmas_s = shapes.moments(parts)
    in_view = np.sum(parts * shapes.seen, axis=1) >= 0.7 * parts.sum(axis=1)
    in_view |= not in_view.any()
    area = float(np.median(areas[in_view]))
    is_present = in_view & (areas >= 0.3 * area)
    sigma_s = max(float(np.median(sigmas_s[is_present])), shapes.lags.interval_s / 2)
    moveout = shapes.fit(np.where(is_present, centroids_s, np.nan))
    return Pulse(moveout, _SIGMAS_PER_BASE * sigma_s, max(area, 1e-30))


def _share_out(lags: Lags, centres_s: Array, sigmas_s: Array, sizes: Array) -> Array:
    """Bell curves compete for each lag, with each other and with a low, level background."""
    sigmas_s = np.maximum(sigmas_s, lags.interval_s)[:, None, None]
    distances = (lags.times_s - centres_s[..., None]) / sigmas_s
    bells = sizes[:, None, None] / sigmas_s * np.exp(-0.5 * distances**2) + 1e-300
    return bells / bells.sum(axis=0) / (1 + (distances / 3.2) ** 16)


def _guiding_rows(functions: Sequence[SourceFunction]) -> list[int]:
    """The best-fitting body waves, in which a pulse moves least and keeps its shape."""
    rows = sorted(range(len(functions)), key=lambda at: -functions[at].variance_reduction)
    body = [at for at in rows if not functions[at].ray.is_surface_wave]
    is_enough = len({functions[at].station for at in body}) > LEAST_STATIONS
    return (body if is_enough else rows)[:_MOST_SEARCHED]
