"""A stress that may change from cell to cell and period to period (Hardebeck and Michael 2006).

All the parts are solved at once, with a penalty on each difference between neighbours.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.sparse.csgraph import minimum_spanning_tree, reverse_cuthill_mckee
from scipy.spatial.distance import cdist

from analyses.stress.inversion import FRICTIONS, Stress, appraised
from analyses.stress.planes import ITERATIONS, RIDGE, Planes
from layers.rows.earthquakes import Indices
from tdmt.support.arrays import Array

# The last is so strong that the field is uniform.
DAMPINGS = np.append(np.geomspace(0.25, 16, 10), 1000.0)
FOLDS, MOST_BOOTSTRAPS = 8, 300

# Takes in the cells that share a side, though the rows of the grid are staggered.
_NEIGHBOURS = 1.3
_ROW, _COLUMN = np.tril_indices(5)


@dataclass(frozen=True)
class Field:
    stresses: tuple[Stress, ...]
    damping: float


def invert_field(tensors: Sequence[Array], places: Array, whole: Stress) -> Field:
    """Each part has its tensors, and a place at which its neighbours are a unit away.

    The friction is that of the `whole` set's uniform stress.
    """
    random, steps = np.random.default_rng(0), _steps(places)
    # Neighbours that are numbered closely make the matrix a narrow band.
    order = reverse_cuthill_mckee(sparse.csr_array(steps.T @ steps), symmetric_mode=True)
    system = _System([tensors[each] for each in order], steps[:, order])
    damping = _cross_validated(system, whole.friction, random)
    best = system.invert(np.ones(system.count), whole.friction, damping)
    scatter = np.sqrt(system.errors(best).mean() / 2)
    frictions = FRICTIONS if whole.friction_searched else np.array([whole.friction])
    samples = np.array(
        [
            # Neighbours may really differ as much as the damping allows, which widens the bounds.
            system.invert(
                np.bincount(random.integers(system.count, size=system.count), None, system.count),
                random.choice(frictions),
                damping,
                random.normal(0, scatter / damping, (steps.shape[0], 5)),
            )
            for _ in range(min(whole.bootstraps, MOST_BOOTSTRAPS))
        ]
    )
    stresses = (
        appraised(each, best[row], samples[:, row], whole.friction, whole.friction_searched)
        for each, row in zip(tensors, np.argsort(order), strict=True)
    )
    return Field(tuple(stresses), damping)


def _steps(places: Array) -> sparse.csr_array:
    """A row for each pair of neighbours, which takes their difference.

    Islands are tied to the rest, as weakly as a chain of empty cells would tie them.
    """
    distance = cdist(places, places)
    bridges = minimum_spanning_tree(distance).toarray() > 0
    first, second = np.nonzero(np.triu((distance < _NEIGHBOURS) | bridges | bridges.T, 1))
    weight, each = distance[first, second] ** -0.5, sparse.eye_array(len(places), format="csr")
    return sparse.csr_array((each[first] - each[second]).multiply(weight[:, None]))


class _System:
    """The damped normal equations. A field has five coefficients for each part."""

    def __init__(self, tensors: Sequence[Array], steps: sparse.csr_array) -> None:
        self.planes, self.steps = Planes(np.concatenate(tensors)), steps
        self.sizes = np.array([len(each) for each in tensors])
        self.count = int(self.sizes.sum())
        self.part: Indices = np.tile(np.repeat(np.arange(len(tensors)), self.sizes), 2)
        self.gather = sparse.csr_array(
            (np.ones(2 * self.count), (self.part, np.arange(2 * self.count)))
        )
        gram = self.planes.gram.reshape(-1, 5, 5) + RIDGE * np.eye(5)
        self.terms = np.hstack([gram[:, _ROW, _COLUMN], self.planes.projection])
        penalty = sparse.tril(sparse.kron(steps.T @ steps, sparse.eye_array(5)), format="coo")
        below = penalty.row - penalty.col
        self.band = np.zeros((below.max(initial=4) + 1, 5 * len(tensors)))
        self.band[below, penalty.col] = penalty.data

    def invert(
        self, counts: NDArray, friction: float, damping: float, differences: Array | None = None
    ) -> Array:
        """As `Planes.invert`. The steps are damped toward `differences`, or else toward none."""
        pull = 0.0 if differences is None else damping**2 * (self.steps.T @ differences)
        field = self._solve(np.append(counts, counts) / 2, damping, pull)
        for _ in range(ITERATIONS):
            stress = field[self.part]
            coulomb = np.linalg.norm(self._shear(stress), axis=1)
            coulomb += friction * np.einsum("nk,nk->n", self.planes.normal_stress, stress)
            on_first = counts * (coulomb[: self.count] >= coulomb[self.count :])
            field = (field + self._solve(np.append(on_first, counts - on_first), damping, pull)) / 2
        return field

    def errors(self, field: Array) -> Array:
        """The squared misfit of each mechanism's slip, on the plane that fits better."""
        misfit = self._shear(field[self.part]) - self.planes.slips
        return (misfit**2).sum(axis=1).reshape(2, -1).min(axis=0)

    def _shear(self, stress: Array) -> Array:
        return np.einsum("nik,nk->ni", self.planes.shear, stress)

    def _solve(self, weights: Array, damping: float, pull: Array | float) -> Array:
        gram, projection = np.hsplit(self.gather @ (weights[:, None] * self.terms), [len(_ROW)])
        band = damping**2 * self.band
        band[_ROW - _COLUMN, 5 * np.arange(len(gram))[:, None] + _COLUMN] += gram
        band[0] += RIDGE
        return solveh_banded(band, (projection + pull).ravel(), lower=True).reshape(-1, 5)


def _cross_validated(system: _System, friction: float, random: np.random.Generator) -> float:
    """The damping that best predicts mechanisms left out, if it beats a uniform stress clearly."""
    fold, errors = random.permutation(system.count) % FOLDS, np.zeros((len(DAMPINGS), system.count))
    for out in (fold == each for each in np.unique(fold)):
        for row, damping in zip(errors, DAMPINGS, strict=True):
            row[out] = system.errors(system.invert(1.0 * ~out, friction, damping))[out]
    best = errors.mean(axis=1).argmin()
    gain = errors[-1] - errors[best]
    return float(DAMPINGS[best if gain.mean() > gain.std() / np.sqrt(system.count) else -1])
