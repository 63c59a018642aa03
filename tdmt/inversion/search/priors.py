"""What is expected before the records are seen, and the cost that the inversion lowers.

The cost is `freedom * log(misfit)` plus each prior's chi-square. So the priors bind when the fit
is poor and yield when it is good, with no damping factor to choose.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from tdmt import tensor
from tdmt.inversion.forward.model import Model, Source, Unknown, basis
from tdmt.inversion.forward.problem import Problem
from tdmt.support.arrays import Array
from tdmt.tensor import typical_duration_s

# Values that are each expected to be 0 give or take 1, and their derivatives by the unknowns.
Term = tuple[Array, dict[Unknown, Array]]

# No layered model is trusted to explain the last fraction of the records' power.
MISFIT_FLOOR = 0.002
LOG_GAIN_SPREAD = 0.15
MIDDLE_EIGENVALUE_SPREAD = 0.015
DEPTH_SPREAD_KM = 20.0
DUCTILE_SPREAD_KM = 5.0
SPEED_SPREAD_KM_S = 2.5
ASIDE_KM_S = 1.0
MAX_SPEED_KM_S = 6.0
# In units of the whole moment: the change from one cell to the next.
ROUGHNESS_SPREAD = 0.05
ANCHOR_SPREAD = 0.04
# Per unit of the whole moment. It keeps invisible moment out: subevents that cancel, or a baseline
# under the moment rate.
MOMENT_PRICE = 2.0
LINGERING_PRICE = 50.0
OVERLAP_PRICE = 200.0


def cost(problem: Problem, model: Model, floor: float = MISFIT_FLOOR) -> float:
    stations = np.r_[model.shifts_s / problem.shift_spreads_s, model.log_gains / LOG_GAIN_SPREAD]
    penalty = sum(values @ values for values, _ in terms(problem, model))
    penalty += stations @ stations / problem.redundancy + sprawl(problem, model)[0]
    return float(problem.freedom * np.log(problem.misfit(model) + floor) + penalty)


def sprawl(problem: Problem, model: Model) -> tuple[float, Array]:
    """The price of the moment's amount and arrangement, and its slope by each cell's moment.

    Moment that lingers after the centroid, and subevents that run side by side, are how a fit
    soaks up a wrong Earth model. A weak beginning is free: nothing earlier can have echoed there.
    """
    times_s = np.concatenate([each.times_s for each in model.sources])
    moments = np.concatenate([each.moments for each in model.sources])
    total = model.moment + 1e-6
    lags = (times_s - moments @ times_s / total) / typical_duration_s(problem.search.moment_nm)
    late = np.maximum(lags, 0)
    shares, jostling = np.concatenate([crowding(model, each) for each in model.sources], axis=1)
    mean = moments @ (LINGERING_PRICE * late**2 + OVERLAP_PRICE * (1 - shares)) / total
    slopes = LINGERING_PRICE * (late**2 - 2 * lags * (moments @ late) / total)
    slopes += OVERLAP_PRICE * jostling - mean
    return float(mean + MOMENT_PRICE * total), slopes / total + MOMENT_PRICE


def crowding(model: Model, source: Source) -> tuple[Array, Array]:
    """The source's share of each of its cells, and how fast more moment there adds overlap."""
    alike = [each for each in model.sources if each.kind == source.kind]
    rivals = np.array([np.interp(source.cells, each.cells, each.moments, 0, 0) for each in alike])
    together = rivals.sum(axis=0) + 1e-9
    share = source.moments / together
    return share, (1 - 2 * share + (rivals**2).sum(axis=0) / together**2) * rivals.any(axis=0)


def terms(problem: Problem, model: Model) -> Iterator[Term]:
    """Every Gaussian prior on the sources and their motion."""
    yield _near_zero(("lags", None), model.lags, 1.0)
    yield _near_zero(("velocity_km_s", None), model.velocity_km_s, SPEED_SPREAD_KM_S)
    search = problem.search
    for n, source in enumerate(model.sources):
        differences = _differences(len(source.moments)) / ROUGHNESS_SPREAD
        yield differences @ source.moments, {("moments", n): differences}
        if source.kind == "double couple":
            yield _near_double_couple(source, n)
        yield _near_zero(("depth_km", n), source.depth_km - search.hypocentre_km, DEPTH_SPREAD_KM)
        if source.depth_km > search.brittle_km:
            yield _near_zero(
                ("depth_km", n), source.depth_km - search.brittle_km, DUCTILE_SPREAD_KM
            )
        # The rupture starts at the hypocentre, and strays from its line only as time passes.
        yield _near_zero(("offset_km", n), source.offset_km, 3 + ASIDE_KM_S * source.start_s)
        yield _near_zero(("spread_km2", n), source.spread_km2, usual_spread_km2(problem))
        yield _near_zero(("backward", n), source.backward - 0.5 * model.bilateral, 0.5)
    if search.anchor_nm:
        yield _of_anchor(model, np.array(search.anchor_nm) / search.moment_nm)


def usual_spread_km2(problem: Problem) -> float:
    """The variance in depth of a fault of this size: as high as half its square root of area."""
    area_km2 = 10 ** (float(tensor.magnitude_of_moment(problem.search.moment_nm)) - 4)
    return min(area_km2 / 4, 30**2) / 12


def _near_zero(unknown: Unknown, value: Array | float, spread: float) -> Term:
    values = np.atleast_1d(value) / spread
    return values, {unknown: np.eye(len(values)) / spread}


@cache
def _differences(count: int) -> Array:
    """Between neighbouring cells, with zeros beyond both ends."""
    return (np.eye(count + 1, count) - np.eye(count + 1, count, -1)) * (count > 1)


def _near_double_couple(source: Source, index: int) -> Term:
    values, axes = np.linalg.eigh(tensor.to_matrix(source.mechanism))
    middle = tensor.to_matrix(basis(source.kind)) @ axes[:, 1] @ axes[:, 1]
    slopes = middle[None] / MIDDLE_EIGENVALUE_SPREAD
    return values[1:2] / MIDDLE_EIGENVALUE_SPREAD, {("mechanism", index): slopes}


def _of_anchor(model: Model, anchor: Array) -> Term:
    scale = tensor.METRIC / (ANCHOR_SPREAD * tensor.scalar_moment(anchor))
    slopes: dict[Unknown, Array] = {}
    for n, source in enumerate(model.sources):
        slopes["moments", n] = np.outer(scale * source.mechanism, np.ones(len(source.moments)))
        slopes["mechanism", n] = (scale * basis(source.kind)).T * source.moment
    return scale * (model.total - anchor), slopes
