"""How well a model predicts stations that were left out of its fit."""

import numpy as np

from tdmt.inversion.forward.model import Model
from tdmt.inversion.forward.problem import Indices, Problem
from tdmt.inversion.search.linearize import linearize, value

_MOST_SECTORS = 16


def resampling_units(problem: Problem) -> Indices:
    """What each group of windows is left out or drawn with: a sector of azimuth.

    Neighbouring stations share their errors, so they go together. With very few stations that
    says little, and the groups stand alone.
    """
    stations = np.zeros(problem.groups.max() + 1, dtype=np.intp)
    stations[problem.groups] = problem.stations
    if problem.has_few_stations:
        return np.arange(len(stations))
    count = stations.max() + 1
    return stations * min(count, _MOST_SECTORS) // count


def predicted_misfit(problem: Problem, model: Model) -> float:
    """The misfit of each sector under a refit to the others, summed."""
    quadratic = linearize(problem, model)
    folds = resampling_units(problem)
    total = 0.0
    for fold in range(folds.max() + 1):
        step = quadratic.solve(quadratic.total((folds != fold).astype(float)))
        total += value(quadratic.blocks[folds == fold], step).sum()
    return float(total / quadratic.precision / problem.power)
