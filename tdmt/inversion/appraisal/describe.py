"""From a fitted model and its rivals to subevents with bounds, in physical units."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tdmt import tensor
from tdmt.inversion.appraisal.uncertainty import combined
from tdmt.inversion.forward.model import Model, Source
from tdmt.inversion.forward.problem import Problem
from tdmt.solution import Ellipse, Interval, Rupture, Subevent, TraceFit
from tdmt.tensor import Array

# The radius, in standard deviations, of the ellipse that holds 90% of a normal distribution.
_ELLIPSE_90 = 2.146
_LEAST_SPEED_KM_S = 0.5


@dataclass(frozen=True)
class Ensemble:
    """The best model, and its refits to resampled stations and to other crusts."""

    problem: Problem
    best: Model
    by_stations: list[Model]
    by_crust: list[Model]
    random: np.random.Generator

    def draws(self, measure: Callable[[Model], ArrayLike]) -> Array:
        by_stations = np.array([measure(each) for each in self.by_stations])
        by_crust = np.array([measure(each) for each in self.by_crust])
        return combined(np.asarray(measure(self.best)), by_stations, by_crust, self.random)

    def subevents(self) -> tuple[Subevent, ...]:
        found = [self._subevent(index) for index in range(len(self.best.sources))]
        return tuple(sorted(found, key=lambda each: (each.onset_s, each.centroid_s)))

    def kagan_90_deg(self) -> float:
        return _kagan_90_deg(self.best.total, self.draws(lambda model: model.total))

    def _subevent(self, index: int) -> Subevent:
        source = self.best.sources[index]
        pulse = subevent(self.problem, self.best, source)
        unit_nm = self.problem.search.moment_nm

        def draws(measure: Callable[[Source], ArrayLike]) -> Array:
            return self.draws(lambda model: measure(model.sources[index]))

        onsets_s = draws(lambda each: each.start_s + _advance_s(self.problem, self.best, each))
        onsets_s += pulse.onset_s - source.start_s - _advance_s(self.problem, self.best, source)
        # A pulse may start anywhere within a cell.
        cell_s = min(source.step_s, self.problem.search.step_s)
        onsets_s += cell_s * self.random.uniform(-0.5, 0.5, len(onsets_s))
        positions_km = self.draws(lambda model: model.position_km(model.sources[index]))
        is_placed = self.by_stations[0].scattered
        return replace(
            pulse,
            kagan_90_deg=None
            if source.kind == "isotropic"
            else _kagan_90_deg(source.mechanism, draws(lambda each: each.mechanism)),
            depth_90_km=bounds(np.maximum(draws(lambda each: each.depth_km), 0), pulse.depth_km),
            mw_90=bounds(
                draws(
                    lambda each: tensor.magnitude_of_moment(
                        (each.moment + 1e-3 * source.moment) * unit_nm
                    )
                ),
                pulse.mw,
            ),
            onset_90_s=bounds(onsets_s, pulse.onset_s),
            position_90=_ellipse(positions_km - self.best.position_km(source))
            if is_placed
            else None,
        )


def subevent(problem: Problem, model: Model, source: Source) -> Subevent:
    times_s, rate = _corners(source.over(*source.body()))
    times_s += _advance_s(problem, model, source)
    onset_s = times_s[0]
    if -1.5 * source.step_s < onset_s < 0 < times_s[-1]:
        # Before the origin time lies only the flank of the first cell.
        onset_s = 0.0
    even_s = np.linspace(onset_s, times_s[-1], 4 * len(rate) - 3)
    shape = np.pad(np.interp(even_s[1:-1], times_s, rate), 1)
    elements = source.mechanism * source.moment * problem.search.moment_nm
    return Subevent(
        float(onset_s),
        float(times_s[-1] - onset_s),
        source.depth_km,
        tuple(elements.tolist()),
        tuple((shape / shape.max()).round(4).tolist()),
        *model.position_km(source).tolist(),
    )


def _corners(pulse: Source) -> tuple[Array, Array]:
    """The times and heights of the corners of a moment rate, from zero to zero."""
    times_s, step_s, moments = pulse.times_s, pulse.step_s, pulse.moments
    if pulse.boxcars:
        edges_s = np.append(times_s, times_s[-1] + step_s) - step_s / 2
        return np.repeat(edges_s, 2), np.pad(np.repeat(moments, 2), 1)
    ends_s = times_s[0] - step_s * _run_up(moments), times_s[-1] + step_s * _run_up(moments[::-1])
    return np.r_[ends_s[0], times_s, ends_s[1]], np.pad(moments, 1)


def _run_up(moments: Array) -> float:
    """How many steps before the first cell the slope between the first two would reach zero."""
    is_steep = len(moments) > 1 and moments[1] > 2 * moments[0]
    return max(float(moments[0] / (moments[1] - moments[0])), 0.5) if is_steep else 1.0


def rupture(model: Model) -> Rupture | None:
    """The line along which the source ran, if it did: fitted, or shown by the subevents' places."""
    velocity = model.velocity_km_s
    if model.scattered:
        times_s = np.concatenate([each.times_s for each in model.sources])
        places_km = np.concatenate(
            [each.offset_km + each.times_s[:, None] * velocity for each in model.sources]
        )
        moments = np.concatenate([each.moments for each in model.sources])
        velocity = (moments * times_s) @ places_km / (moments @ times_s**2)
        astray = moments @ (places_km - times_s[:, None] * velocity) ** 2
        if astray.sum() > 0.4 * (moments @ places_km**2).sum():
            return None
    north, east = velocity
    speed_km_s = float(np.hypot(north, east))
    azimuth_deg = float(np.degrees(np.arctan2(east, north)) % 360)
    return Rupture(azimuth_deg, speed_km_s) if speed_km_s > _LEAST_SPEED_KM_S else None


def without_gains(model: Model) -> Model:
    """Gains only shield the fit. What is reported and drawn is explained by the source alone."""
    return replace(model, log_gains=np.zeros_like(model.log_gains))


def trace_fits(problem: Problem, model: Model) -> tuple[TraceFit, ...]:
    unexplained = (problem.residual(without_gains(model)) ** 2).sum(axis=1)
    power = (problem.observed**2).sum(axis=1)
    shifts_s = model.shifts_s[problem.groups] + model.lag * problem.lag_pattern_s
    return tuple(
        TraceFit(
            window.name,
            window.station,
            window.phase,
            window.bearing.distance_deg,
            window.bearing.azimuth_deg,
            weight=float(power[index] / power.mean()),
            shift_s=float(shifts_s[index]),
            gain=float(np.exp(model.log_gains[problem.groups[index]])),
            variance_reduction=float(1 - unexplained[index] / power[index]),
        )
        for index, window in enumerate(problem.windows)
    )


def bounds(draws: Array, best: float) -> Interval:
    low, high = np.percentile(draws, [5, 95])
    return float(min(low, best)), float(max(high, best))


def _advance_s(problem: Problem, model: Model, source: Source) -> float:
    """From the time that P shows to the time after the origin.

    A pick marks the first subevent's arrival, whatever its depth. TauP marks the hypocentre's.
    """
    first = min(model.sources, key=lambda each: each.start_s)
    own_s, first_s = np.interp(
        [source.depth_km, first.depth_km], problem.search.depths_km, problem.advance_s
    )
    return float(own_s - first_s * np.mean([window.picked for window in problem.windows]).round())


def _kagan_90_deg(best: Array, draws: Array) -> float:
    return float(np.percentile(tensor.kagan_angle(best, draws), 90))


def _ellipse(offsets_km: Array) -> Ellipse:
    variances, axes = np.linalg.eigh(offsets_km.T @ offsets_km / len(offsets_km))
    minor_km, major_km = _ELLIPSE_90 * np.sqrt(np.maximum(variances, 0))
    return Ellipse(
        float(major_km), float(minor_km), float(np.degrees(np.arctan2(*axes[::-1, 1])) % 180)
    )
