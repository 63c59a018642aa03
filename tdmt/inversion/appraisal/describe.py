"""From a fitted model and its rivals to subevents with bounds, in physical units."""

from dataclasses import replace

import numpy as np

from tdmt import tensor
from tdmt.inversion.appraisal.ensemble import Ensemble
from tdmt.inversion.appraisal.parts import joined
from tdmt.inversion.forward.model import Model, Source
from tdmt.inversion.forward.problem import Problem
from tdmt.solution import Ellipse, Interval, RateBand, Rupture, Subevent, TraceFit
from tdmt.support.arrays import Array

# The radius, in standard deviations, of the ellipse that holds 90% of a normal distribution.
_ELLIPSE_90 = 2.146
_LEAST_SPEED_KM_S = 0.5


def subevents(ensemble: Ensemble) -> tuple[Subevent, ...]:
    best, *models = (joined(each, ensemble.parts) for each in (ensemble.best, *ensemble.neighbours))
    found = [_bounded(ensemble.problem, best, models, index) for index in range(len(best.sources))]
    return tuple(sorted(found, key=lambda each: (each.onset_s, each.centroid_s)))


def sum_bound_deg(ensemble: Ensemble) -> float:
    return _kagan_90_deg(ensemble.best.total, np.array([each.total for each in ensemble.members]))


def rate_band(ensemble: Ensemble) -> RateBand:
    """Between the 5th and 95th percentiles of the members' moment rates, at each time."""
    problem, curves = ensemble.problem, []
    for model in ensemble.members:
        corners = [(_corners(each), each) for each in model.sources]
        curves.append(
            [
                (times_s + _advance_s(problem, model, each), rate / each.step_s)
                for (times_s, rate), each in corners
            ]
        )
    times_s = np.linspace(0, max(at_s[-1] for curve in curves for at_s, _ in curve), 121)
    rates = [
        np.sum([np.interp(times_s, *each, 0, 0) for each in curve], axis=0) for curve in curves
    ]
    low, high = np.percentile(rates, [5, 95], axis=0) * problem.search.moment_nm
    return RateBand(*(tuple(float(f"{x:.4g}") for x in each) for each in (times_s, low, high)))


def _bounded(problem: Problem, best: Model, models: list[Model], index: int) -> Subevent:
    source, drawn = best.sources[index], [each.sources[index] for each in models]
    pulse = subevent(problem, best, source)

    def start_s(model: Model) -> float:
        return model.sources[index].start_s + _advance_s(problem, model, model.sources[index])

    # A pulse may start anywhere within a cell.
    within_s = min(source.step_s, problem.search.step_s) * np.linspace(-0.7, 0.7, len(models))
    onsets_s = pulse.onset_s + np.array([start_s(each) for each in models]) - start_s(best)
    moments_nm = np.array([each.moment + 1e-3 * source.moment for each in drawn])
    positions_km = np.array([each.position_km(each.sources[index]) for each in models])
    mechanisms = np.array([each.mechanism for each in drawn])
    return replace(
        pulse,
        kagan_90_deg=None
        if source.kind == "isotropic"
        else _kagan_90_deg(source.mechanism, mechanisms),
        depth_90_km=bounds(np.maximum([each.depth_km for each in drawn], 0), pulse.depth_km),
        mw_90=bounds(tensor.magnitude_of_moment(moments_nm * problem.search.moment_nm), pulse.mw),
        onset_90_s=bounds(onsets_s + within_s, pulse.onset_s),
        position_90=_ellipse(positions_km - best.position_km(source))
        if models[0].scattered
        else None,
    )


def subevent(problem: Problem, model: Model, source: Source) -> Subevent:
    times_s, rate = _corners(source.over(*source.active()))
    times_s += _advance_s(problem, model, source)
    # The rupture began at the origin time, and half a cell's delay is not resolved.
    is_first = 0 < times_s[0] < min(source.step_s, problem.search.step_s) / 2
    onset_s = 0.0 if is_first else times_s[0]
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
    backward = sum(each.backward * each.moment for each in model.sources) / model.moment
    if backward > 0.5:
        velocity, backward = -velocity, 1 - backward
    if model.scattered and not model.bilateral:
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
    return Rupture(azimuth_deg, speed_km_s, backward) if speed_km_s > _LEAST_SPEED_KM_S else None


def without_gains(model: Model) -> Model:
    """Gains only shield the fit. What is reported and drawn is explained by the source alone."""
    return replace(model, log_gains=np.zeros_like(model.log_gains))


def trace_fits(problem: Problem, model: Model) -> tuple[TraceFit, ...]:
    problem = problem.even
    unexplained = (problem.residual(without_gains(model)) ** 2).sum(axis=1)
    power = (problem.observed**2).sum(axis=1)
    shifts_s = problem.delays_s(model)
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

    A pick marks the first subevent's arrival, whatever its depth. TauP marks the hypocentre's,
    which may be wrong; then the first subevent is put no earlier than the origin time.
    Near stations keep the origin's own time.
    """
    first = min(model.sources, key=lambda each: each.start_s)
    own_s, first_s = np.interp(
        [source.depth_km, first.depth_km], problem.search.depths_km, problem.advance_s
    )
    has_clock = problem.is_near.any()
    if not has_clock and np.mean([window.picked for window in problem.windows]) > 0.5:
        return float(own_s - first_s)
    lag_s = 0 if has_clock else model.lags[0] * problem.lag_patterns_s[0].mean()
    return float(own_s + max(lag_s, -first_s - (first.active()[0] - 1) * first.step_s))


def _kagan_90_deg(best: Array, draws: Array) -> float:
    return float(np.percentile(tensor.kagan_angle(best, draws), 90))


def _ellipse(offsets_km: Array) -> Ellipse:
    variances, axes = np.linalg.eigh(offsets_km.T @ offsets_km / len(offsets_km))
    minor_km, major_km = _ELLIPSE_90 * np.sqrt(np.maximum(variances, 0))
    return Ellipse(
        float(major_km), float(minor_km), float(np.degrees(np.arctan2(*axes[::-1, 1])) % 180)
    )
