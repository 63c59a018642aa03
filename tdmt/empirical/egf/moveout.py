"""Times that vary with a ray's direction: t = t0 - slowness . offset.

Ammon and others (1994) search the azimuth at which the times correlate best with the directivity
parameter cos(angle) / c. That azimuth is the direction of the least-squares offset, so the
offset is solved for directly, and `correlations` gives their curve.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tdmt.empirical.phases import Ray
from tdmt.empirical.scatter import confidence_ellipse, ellipse_outline, robust_scale
from tdmt.solution import Ellipse
from tdmt.support.arrays import Array

LEAST_STATIONS = 4

_OUTLIER_SIGMAS = 5.0
_WIDEST_RESOLVED_DEG = 35.0
_LEAST_RESOLVED_CORRELATION = 0.6
_FASTEST_KM_S = 8.0


@dataclass(frozen=True)
class Timing:
    """A time that was measured on one ray."""

    station: str
    ray: Ray
    time_s: float


@dataclass(frozen=True)
class Moveout:
    """A fit to `timings`. With too few stations there is a time, but no `ellipse` and no offset.

    A timing of zero weight was left out.
    """

    time_s: float
    time_90_s: float
    offset_km: tuple[float, float, float]
    ellipse: Ellipse | None
    timings: tuple[Timing, ...]
    weights: tuple[float, ...]
    surface_waves_disagree: bool = False

    @property
    def distance_km(self) -> float:
        return math.hypot(*self.offset_km[:2])

    @property
    def azimuth_deg(self) -> float:
        return math.degrees(math.atan2(self.offset_km[1], self.offset_km[0])) % 360

    @property
    def correlation(self) -> float:
        return float(self.correlations(np.array([self.azimuth_deg]))[0])

    @property
    def azimuth_90_deg(self) -> float:
        """The largest turn of the azimuth within the ellipse; 180 if that holds the origin."""
        if not self.ellipse:
            return 180.0
        rim = np.array(self.offset_km[:2]) + ellipse_outline(self.ellipse)
        turns_deg = np.degrees(np.arctan2(rim[:, 1], rim[:, 0])) - self.azimuth_deg
        widest_deg = float(np.abs((turns_deg + 180) % 360 - 180).max())
        return widest_deg if widest_deg < 150 else 180.0

    @property
    def is_resolved(self) -> bool:
        is_narrow = self.azimuth_90_deg <= _WIDEST_RESOLVED_DEG
        return is_narrow and self.correlation >= _LEAST_RESOLVED_CORRELATION

    def predict_s(self, rays: Sequence[Ray]) -> Array:
        return self.time_s - _slownesses(rays) @ self.offset_km

    def time_on(self, ray: Ray) -> float | None:
        """The time that was measured on a ray, if any was."""
        return next((each.time_s for each in self.timings if each.ray is ray), None)

    def directivity(self, azimuth_deg: Array) -> tuple[Array, Array]:
        """Each timing's cos(angle) / c for each azimuth, and its time less the part of depth."""
        slowness = _slownesses([each.ray for each in self.timings])
        turn = np.radians(azimuth_deg)
        times_s = np.array([each.time_s for each in self.timings])
        gammas = np.column_stack([np.cos(turn), np.sin(turn)]) @ slowness[:, :2].T
        return gammas, times_s + slowness[:, 2] * self.offset_km[2]

    def correlations(self, azimuth_deg: Array) -> Array:
        """The weighted correlation of earliness with the directivity parameter."""
        weights = np.array(self.weights) / sum(self.weights)
        gammas, times_s = self.directivity(azimuth_deg)
        gammas, times_s = gammas - (gammas @ weights)[:, None], times_s - times_s @ weights
        spread = np.sqrt((gammas**2 @ weights) * (times_s**2 @ weights))
        return -(gammas * times_s) @ weights / np.maximum(spread, 1e-30)


def fit_moveout(timings: Sequence[Timing], precision_s: float, scale_s: float) -> Moveout:
    """A robust fit in which each phase is weighted by its own scatter.

    No time is trusted beyond `precision_s`. `scale_s` is the longest moveout that is possible,
    which bounds an offset that the stations cannot see. Surface waves, whose speeds are only
    nominal, are left out if the body waves alone fix the offset and put it somewhere else.
    """
    joint = _fit(timings, np.ones(len(timings)), precision_s, scale_s)
    is_body = np.array([not each.ray.is_surface_wave for each in timings], float)
    if is_body.all() or not is_body.any():
        return joint
    body, surface = (_fit(timings, used, precision_s, scale_s) for used in (is_body, 1 - is_body))
    if not (body.ellipse and surface.ellipse and body.is_resolved):
        return joint
    apart_km = math.dist(body.offset_km[:2], surface.offset_km[:2])
    if apart_km > max(body.ellipse.major_km + surface.ellipse.major_km, 0.3 * body.distance_km):
        return replace(body, surface_waves_disagree=True)
    return joint


def _fit(timings: Sequence[Timing], used: Array, precision_s: float, scale_s: float) -> Moveout:
    times_s = np.array([each.time_s for each in timings])
    stations = np.array([each.station for each in timings])
    count = len(set(stations[used > 0]))
    if count < LEAST_STATIONS:
        kept_s = times_s[used > 0]
        spread_s = max(float(np.ptp(kept_s)), precision_s)
        return Moveout(float(np.median(kept_s)), spread_s, (0, 0, 0), None, (*timings,), (*used,))

    design = np.column_stack([np.ones(len(timings)), -_slownesses([each.ray for each in timings])])
    prior = np.diag([0, 1, 1, 25]) / (_FASTEST_KM_S * scale_s) ** 2
    phases = np.array([each.ray.phase for each in timings])
    weights = used / max(np.std(times_s[used > 0]), precision_s) ** 2
    for round_ in range(12):
        model = _solve(design, times_s, weights, prior)
        residuals_s = times_s - design @ model
        sigmas_s = np.maximum(_scatter(residuals_s, phases, used > 0), precision_s)
        sizes = np.abs(residuals_s) / sigmas_s
        weights = used / sigmas_s**2 / np.maximum(sizes / 1.5, 1)
        weights *= (sizes < _OUTLIER_SIGMAS) | (round_ < 6)

    # A station's phases share their errors, so whole stations are left out in turn.
    others = [
        _solve(design, times_s, weights * (stations != each), prior)
        for each in sorted(set(stations[used > 0]))
    ]
    jackknife = np.cov(np.transpose(others), bias=True) * (count - 1)
    formal = np.linalg.inv(design.T * weights @ design + prior)
    covariance = max(jackknife, formal, key=lambda each: each[1, 1] + each[2, 2])
    freedom = max(count - 3, 1)
    return Moveout(
        float(model[0]),
        float(special.stdtrit(freedom, 0.95) * math.sqrt(covariance[0, 0])),
        (float(model[1]), float(model[2]), float(model[3])),
        confidence_ellipse(covariance[1:3, 1:3], freedom),
        tuple(timings),
        tuple(weights),
    )


def _solve(design: Array, times_s: Array, weights: Array, prior: Array) -> Array:
    normal = design.T * weights
    return np.linalg.lstsq(normal @ design + prior, normal @ times_s)[0].astype(float)


def _scatter(residuals_s: Array, phases: Array, used: NDArray[np.bool_]) -> Array:
    """Each phase's scatter, drawn toward that of all where the phase has few times."""
    pooled_s = robust_scale(residuals_s[used], 3)
    sigmas_s = np.full(len(residuals_s), pooled_s)
    for phase in set(phases[used]):
        own_s = residuals_s[used & (phases == phase)]
        variance = (len(own_s) * robust_scale(own_s) ** 2 + 5 * pooled_s**2) / (len(own_s) + 5)
        sigmas_s[phases == phase] = math.sqrt(variance)
    return sigmas_s


def _slownesses(rays: Sequence[Ray]) -> Array:
    return np.array([ray.slowness_s_km for ray in rays])
