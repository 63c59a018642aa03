"""The magnitude above which a sequence's catalog is complete, and the b-value above it."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaincinv, log_ndtr

from tdmt.support.arrays import Array

# A magnitude is complete where 95% of its earthquakes are recorded.
COMPLETE_SIGMAS = 1.645
_STEPS = (0.5, 0.25, 0.2, 0.1, 0.05)
_FINEST_STEP = 0.01
_MOST_FITTED, _IGNORED_PERCENT = 5000, 3


@dataclass(frozen=True)
class Completeness:
    """The least complete magnitude is `lasting` from `recovery_days` after the mainshock on.

    Before that, it is higher by `slope` for each factor of ten in time. Magnitudes come in `step`s.
    """

    step: float
    lasting: float
    slope: float = 0.0
    recovery_days: float = 1.0

    def at(self, days: Array) -> Array:
        return _rounded(
            self.lasting + self.slope * np.log10(self.recovery_days / days).clip(min=0), self.step
        )

    @property
    def magnitude(self) -> float:
        return float(_rounded(np.array(self.lasting), self.step))

    def excess(self, days: Array, magnitudes: Array) -> Array:
        """How far each earthquake is above the limit of its time; negative if below."""
        return _rounded(magnitudes, self.step) - self.at(days)


def fit_completeness(days: Array, magnitudes: Array) -> Completeness:
    """Gutenberg and Richter's law, thinned by a smooth curve of detection (Ogata and Katsura 1993).

    The curve may lie higher at first, when aftershocks hide in each other's waves. The curve and
    its early rise are each kept only if the data call for them.
    """
    step, random = _step_of(magnitudes), np.random.default_rng(0)
    # Spread over their steps, the magnitudes are continuous. The very smallest are often errors.
    magnitudes = _rounded(magnitudes, step)
    floor = np.percentile(magnitudes, _IGNORED_PERCENT, method="lower") - step / 2
    rows = random.permutation(np.flatnonzero(magnitudes > floor))[:_MOST_FITTED]
    above, log_days = magnitudes[rows] - floor, np.log10(days[rows])
    above += step * random.uniform(-0.5, 0.5, len(rows))

    def cost(values: Array) -> float:
        beta, half, sigma, slope, log_recovery = [*values, 0, 0][:5]
        half = half + slope * (log_recovery - log_days).clip(min=0)
        recorded = np.logaddexp(
            log_ndtr(-half / sigma),
            (beta * sigma) ** 2 / 2 - beta * half + log_ndtr(half / sigma - beta * sigma),
        )
        density = np.log(beta) - beta * above + log_ndtr((above - half) / sigma) - recorded
        # Without this pull toward b = 1, a few events let a steep law hide behind a wide curve.
        return np.log(beta / 2.3) ** 2 / (2 * 0.25**2) - density.sum()

    # Some events must come after the recovery, or nothing shows the lasting completeness.
    limits = [(0.5, 7), (-2, above.max()), (0.02, 0.5), (0, 2), np.percentile(log_days, [0, 80])]
    usual = [2.3, np.percentile(above, 20), 0.2]
    whole = [(2.3, -2, 0.02)]
    early = [(*usual, 0.7, each) for each in np.percentile(log_days, [10, 50])]
    fits = [minimize(cost, whole[0], bounds=[limits[0], (-2, -2), (0.02, 0.02)])]
    fits += [minimize(cost, each, bounds=limits[: len(each)]) for each in (usual, *early)]
    # Akaike's criterion, by the number of free values in each fit.
    best = min(zip(fits, (1, 3, 5, 5), strict=True), key=lambda pair: pair[0].fun + pair[1])[0]
    _, half, sigma, slope, log_recovery = [*best.x.tolist(), 0, 0][:5]
    lasting = half + COMPLETE_SIGMAS * sigma
    if slope and lasting < 0:
        log_recovery += lasting / slope
    return Completeness(step, floor + max(lasting, 0) + step / 2, slope, 10**log_recovery)


def fit_b_value(excess: Array, step: float) -> tuple[float, tuple[float, float]]:
    """Aki's (1965) estimate for magnitudes in steps, made unbiased, and its 90% bounds."""
    count = len(excess)
    b_value = np.log10(1 + step / max(excess.mean(), step / count)) / step
    low, high = (b_value * gammaincinv(count, [0.05, 0.95]) / count).tolist()
    return float(b_value * (count - 1) / count), (low, high)


def _step_of(magnitudes: Array) -> float:
    for step in _STEPS:
        if np.mean(np.abs(magnitudes - _rounded(magnitudes, step)) < 1e-3) > 0.9:
            return step
    return _FINEST_STEP


def _rounded(magnitudes: Array, step: float) -> Array:
    return (step * np.round(magnitudes / step)).round(6)
