"""The joint fit: every source's depth, mechanism, moment rate and place, and the station terms."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tdmt.inversion.forward.model import Model, Source
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.search import priors
from tdmt.inversion.search.linearize import linearize, value

# A pulse may spread by this many cells a step, and so cannot jump to a far-off burst of noise.
_GROWTH_CELLS = 2
# What a cell at the end of a pulse must take off the cost to stay.
_CELL_PRICE = 2.5


def refine(problem: Problem, model: Model, steps: int = 20, grow: bool = True) -> Model:
    """Lower the cost by Levenberg-Marquardt steps, with moment rates kept non-negative."""
    return _descend(problem, model, steps, grow)[1]


def best_of(problem: Problem, starts: Iterable[Model], grow: bool = True) -> Model:
    """Refine every start a little, the better third further, and the best of those to the end."""
    ranked = sorted((_descend(problem, each, 3, grow) for each in starts), key=lambda each: each[0])
    leaders = [_descend(problem, model, 4, grow) for _, model in ranked[: (len(ranked) + 2) // 3]]
    return refine(problem, min(leaders, key=lambda each: each[0])[1], grow=grow)


def realign(problem: Problem, model: Model) -> Model:
    """Move each group's shift to its best value anywhere near, which small steps may not reach."""
    spreads_s = priors.shift_spreads_s(problem)
    precision = problem.freedom / (problem.misfit(model) + priors.MISFIT_FLOOR) / problem.power
    trials_s = np.vstack([model.shifts_s, np.linspace(-3, 3, 19)[:, None] * spreads_s])
    costs = (trials_s / spreads_s) ** 2
    for cost, shifts_s in zip(costs, trials_s, strict=True):
        residual = problem.residual(replace(model, shifts_s=shifts_s))
        cost += precision * np.bincount(problem.groups, (residual**2).sum(axis=1))
    return replace(model, shifts_s=trials_s[costs.argmin(axis=0), np.arange(len(spreads_s))])


def trim(problem: Problem, model: Model) -> Model:
    """Cut from both ends of each pulse the cells that explain no more than noise would."""
    quadratic = linearize(problem, model)
    form, moments = quadratic.total(), quadratic.moments
    edges = np.cumsum([0, *(len(source.moments) for source in model.sources)])

    def price(silenced: np.ndarray) -> float:
        kept = np.count_nonzero(moments[~silenced])
        return float(value(form, quadratic.solve(form, 1e-2, silenced))) + _CELL_PRICE * kept

    silenced = np.zeros(len(moments), dtype=bool)
    sources = []
    for source, start, end in zip(model.sources, edges[:-1], edges[1:], strict=True):
        for inward in (np.arange(start, end), np.arange(start, end)[::-1]):
            minor = np.cumsum(moments[inward]) < 0.3 * source.moment
            cuts = [0, *(1 + np.flatnonzero(minor & (moments[inward] > 0)))]
            trials = [silenced | np.isin(np.arange(len(moments)), inward[:cut]) for cut in cuts]
            silenced = min(trials, key=price)
        left = replace(source, moments=source.moments * ~silenced[start:end])
        sources.append(left.over(*left.active()))
    return refine(problem, model.with_sources(*sources), steps=6, grow=False)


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
    if not source.moment:
        return source
    (first, last), (earliest, latest) = source.active(), problem.search.cells
    return source.over(max(first - _GROWTH_CELLS, earliest), min(last + _GROWTH_CELLS, latest))
