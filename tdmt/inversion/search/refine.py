"""The joint fit: every source's depth, mechanism, moment rate and place, and the station terms."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tdmt.inversion.forward.model import Model, Source
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.search import priors
from tdmt.inversion.search.linearize import linearize, value
from tdmt.inversion.search.trials import Trial, cell_prices
from tdmt.support.cores import in_threads

# A pulse may spread by this many cells a step, and so cannot jump to a far-off burst of noise.
_GROWTH_CELLS = 2
# While cuts are compared, the other unknowns may not stray far from where they were linearized.
_CUT_DAMPING = 0.3


def refine(problem: Problem, model: Model, steps: int = 20, grow: bool = True) -> Model:
    """Lower the cost by Levenberg-Marquardt steps, with moment rates kept non-negative."""
    return _descend(problem, model, steps, grow)[1]


def best_of(problem: Problem, starts: Iterable[Model], grow: bool = True) -> Model:
    """Refine every start a little, the better third further, and the best of those to the end."""
    ranked = in_threads(lambda each: _descend(problem, each, 3, grow), starts)
    ranked.sort(key=lambda each: each[0])
    better = ranked[: (len(ranked) + 2) // 3]
    leaders = in_threads(lambda each: _descend(problem, each[1], 4, grow), better)
    return refine(problem, min(leaders, key=lambda each: each[0])[1], grow=grow)


def realign(problem: Problem, model: Model) -> Model:
    """Move each group's shift to its best value anywhere near, which small steps may not reach."""
    spreads_s = problem.shift_spreads_s
    precision = problem.freedom / (problem.misfit(model) + priors.MISFIT_FLOOR) / problem.power
    trials_s = np.vstack([model.shifts_s, np.linspace(-3, 3, 19)[:, None] * spreads_s])
    costs = (trials_s / spreads_s) ** 2 / problem.redundancy
    spectra = problem.spectra(model)
    for cost, later_s in zip(costs, trials_s - model.shifts_s, strict=True):
        delayed = spectra * np.exp(-problem.s * later_s[problem.groups, None].astype(np.float32))
        residual = problem.observed - problem.in_time(delayed)
        cost += precision * np.bincount(problem.groups, (residual**2).sum(axis=1))
    return replace(model, shifts_s=trials_s[costs.argmin(axis=0), np.arange(len(spreads_s))])


def trim(problem: Problem, model: Model) -> Model:
    """Cut from both ends of each pulse the cells that do not explain enough to pay their price."""
    best = Trial.of(
        problem, model.with_sources(*(each.over(*each.active()) for each in model.sources))
    )
    for _ in range(3):
        cut = _cut(problem, best.model)
        if all(
            one.span == other.span
            for one, other in zip(cut.sources, best.model.sources, strict=True)
        ):
            break
        trial = Trial.of(problem, refine(problem, cut, steps=3, grow=False))
        if trial.score > best.score:
            break
        best = trial
    return best.model


def _cut(problem: Problem, model: Model) -> Model:
    quadratic = linearize(problem, model)
    form, moments, prices = quadratic.total(), quadratic.moments, cell_prices(model)

    def price(silenced: np.ndarray) -> float:
        return float(
            value(form, quadratic.solve(form, _CUT_DAMPING, silenced)) + prices @ ~silenced
        )

    silenced = np.zeros(len(moments), dtype=bool)
    sources = []
    for n, source in enumerate(model.sources):
        own = np.arange(len(moments))[model.unknowns["moments", n]]
        for inward in (own, own[::-1]):
            is_minor = np.cumsum(moments[inward]) - moments[inward] <= 0.15 * source.moment
            cuts = np.flatnonzero(is_minor & (moments[inward] > 0))
            options = [silenced | np.isin(np.arange(len(moments)), inward[:cut]) for cut in cuts]
            silenced = min(options, key=price, default=silenced)
        left = replace(source, moments=source.moments * ~silenced[own])
        sources.append(left.over(*left.active()))
    return model.with_sources(*sources)


def _descend(problem: Problem, model: Model, steps: int, grow: bool) -> tuple[float, Model]:
    cost, damping = priors.cost(problem, model), 1e-3
    for _ in range(steps):
        if grow:
            model = model.with_sources(*(_with_room(problem, each) for each in model.sources))
        quadratic = linearize(problem, model)
        form = quadratic.total()
        step = quadratic.solve(form, damping)
        for _attempt in range(5):
            trial = quadratic.moved(step)
            gain = cost - priors.cost(problem, trial)
            if gain > 0:
                break
            damping *= 10
            step = quadratic.solve(form, damping) / 2
        else:
            break
        model, cost, damping = trial, cost - gain, damping / 5
        if gain < max(0.1, 5e-4 * problem.freedom):
            break
    return cost, model


def _with_room(problem: Problem, source: Source) -> Source:
    # A lone triangle has a step of its own, and stays one cell.
    if not source.moment or source.step_s != problem.search.step_s:
        return source
    (first, last), (earliest, latest) = source.active(), problem.search.cells
    return source.over(max(first - _GROWTH_CELLS, earliest), min(last + _GROWTH_CELLS, latest))
