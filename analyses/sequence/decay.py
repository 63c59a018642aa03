"""Omori's law: aftershocks come at a rate of K / (t + c)^p, over a steady background."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from analyses.sequence.magnitudes import Completeness
from tdmt.support.arrays import Array

EXPONENTS = np.arange(0.2, 2.501, 0.01)
_DELAYS_DAYS = np.logspace(-4, 1, 41)
# The background's share of the earthquakes. Half of the prior is on there being none.
_SHARES = np.append(0, np.geomspace(0.01, 0.8, 12))
_BINS = 80


@dataclass(frozen=True)
class Decay:
    """Rates are of earthquakes at or above the lasting completeness. `misfit` is the largest gap
    between the fitted and the seen share of the earthquakes so far (Kolmogorov's distance).
    """

    p: float
    p_90: tuple[float, float]
    c_days: float
    c_90_days: tuple[float, float]
    k: float
    background_per_day: float
    misfit: float

    def rate_per_day(self, days: Array) -> Array:
        return self.k * (days + self.c_days) ** -self.p + self.background_per_day


def fit_decay(days: Array, end_days: float, completeness: Completeness, b_value: float) -> Decay:
    """The median and 90% bounds of p and c, from the times of the complete aftershocks.

    While the limit of completeness is raised, fewer are expected, as the b-value says.
    """
    edges = np.geomspace(days.min(), end_days * (1 + 1e-6), _BINS + 1)
    counts, seen = np.histogram(days, edges)[0], seen_share(edges, completeness, b_value)
    omori = seen * _integrals(edges, EXPONENTS[:, None, None], _DELAYS_DAYS[:, None])
    steady = seen * np.diff(edges)
    shapes = omori / omori.sum(axis=-1, keepdims=True), steady / steady.sum()
    logs = np.array([np.log((1 - x) * shapes[0] + x * shapes[1]) @ counts for x in _SHARES])
    chance = np.exp(logs - logs.max())
    chance[0] *= len(_SHARES) - 1
    p, *p_90 = _quantiles(EXPONENTS, chance.sum(axis=(0, 2)))
    c_days, *c_90 = np.exp(_quantiles(np.log(_DELAYS_DAYS), chance.sum(axis=(0, 1)))).tolist()
    row, column = np.abs(EXPONENTS - p).argmin(), np.abs(np.log(_DELAYS_DAYS / c_days)).argmin()
    share = _SHARES[logs[:, row, column].argmax()]
    fitted = seen * _integrals(edges, np.array(p), np.array(c_days))
    k, background = len(days) * (1 - share) / fitted.sum(), len(days) * share / steady.sum()
    misfit = np.abs(np.cumsum(k * fitted + background * steady - counts)).max() / len(days)
    bounds = (p_90[0], p_90[1]), (c_90[0], c_90[1])
    return Decay(p, bounds[0], c_days, bounds[1], float(k), float(background), float(misfit))


def seen_share(edges_days: Array, completeness: Completeness, b_value: float) -> Array:
    """In each period, the share of the lastingly complete earthquakes that are complete then."""
    days = np.geomspace(edges_days[:-1], edges_days[1:], 11)[1::2]
    return (10 ** (b_value * (completeness.magnitude - completeness.at(days)))).mean(axis=0)


def _integrals(edges_days: Array, p: Array, c_days: Array) -> Array:
    start, end = edges_days[:-1] + c_days, edges_days[1:] + c_days
    growth = np.log(end / start)
    return start ** (1 - p) * growth * exprel((1 - p) * growth)


def _quantiles(values: Array, weights: Array) -> list[float]:
    below = (weights.cumsum() - weights / 2) / weights.sum()
    return np.interp([0.5, 0.05, 0.95], below, values).tolist()
