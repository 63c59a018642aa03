"""How models with different numbers of unknowns are compared."""

from dataclasses import dataclass

import numpy as np

from tdmt import tensor
from tdmt.inversion.forward.model import Model
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.search import priors
from tdmt.support.arrays import Array

# Improvements below this share of the records' power are within any Earth model's error.
TRUSTED = 0.03
# Of an unknown, as a share of the logarithm of the number of independent samples.
UNKNOWN_PRICE = 0.8
ECHO_UNKNOWNS = 5
# Of a cell of moment rate, and of one that could be an echo of stronger cells.
CELL_PRICE, ECHO_PRICE = 0.5, 5.0


@dataclass(frozen=True)
class Trial:
    """A fitted model, and its Bayesian information criterion: the lower, the likelier."""

    model: Model
    misfit: float
    score: float

    @classmethod
    def of(cls, problem: Problem, model: Model) -> "Trial":
        misfit = problem.misfit(model)
        prices = trust(misfit) * cell_prices(model).sum()
        prices += UNKNOWN_PRICE * _unknowns(model) * np.log(problem.freedom)
        return cls(model, misfit, float(priors.cost(problem, model, TRUSTED) + prices))

    @property
    def count(self) -> int:
        return len(self.model.sources)

    def is_like(self, other: "Trial") -> bool:
        kinds = [[each.kind for each in one.model.sources] for one in (self, other)]
        apart_deg = float(tensor.kagan_angle(self.model.total, other.model.total))
        return kinds[0] == kinds[1] and apart_deg < 15


def trust(misfit: float) -> float:
    """The share of a small gain in the fit's cost that also counts in the score."""
    return (misfit + priors.MISFIT_FLOOR) / (misfit + TRUSTED)


def _unknowns(model: Model) -> float:
    """Those that make a subevent or its motion, and more for each that may be another's echo."""
    sizes = [at.stop - at.start for (name, _), at in model.unknowns.items() if name != "moments"]
    # A mechanism's size is no unknown, nor is a double couple's middle eigenvalue.
    bound = sum(1 + (each.kind == "double couple") for each in model.sources)
    echoes = sum(
        any(
            other.moment > each.moment and other.centroid_s < each.centroid_s
            for other in model.sources
        )
        for each in model.sources
    )
    return sum(sizes) - bound + ECHO_UNKNOWNS * echoes


def cell_prices(model: Model) -> Array:
    """A cell is dear in the coda of the earthquake, and beneath a stronger subevent."""
    times_s = np.concatenate([each.times_s for each in model.sources])
    moments = np.concatenate([each.moments for each in model.sources])
    is_coda = times_s > moments @ times_s / (moments.sum() + 1e-30)
    is_beneath = np.concatenate([priors.crowding(model, each)[0] < 0.5 for each in model.sources])
    is_used = np.concatenate(
        [each.cells == each.cells.clip(*each.active()) for each in model.sources]
    )
    return np.where(is_coda | is_beneath, ECHO_PRICE, CELL_PRICE) * is_used
