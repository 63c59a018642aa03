"""The cost as a quadratic form around a model, kept apart by station.

Fitting, leaving stations out and resampling them are then all sums of the same small matrices.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.optimize import nnls

from tdmt import tensor
from tdmt.inversion.forward.model import Model, Source, basis
from tdmt.inversion.forward.problem import Problem, Spectra, combine
from tdmt.inversion.search import priors
from tdmt.tensor import Array

_LEAST_DAMPING = 1e-5


@dataclass(frozen=True)
class Quadratic:
    """A step x changes the cost of each group of windows to (x, -1) `blocks` (x, -1).

    The groups' own shifts and gains are already at their best for any x, and `followers` gives
    them. The step holds the moments of every source's cells, then each source's mechanism, depth
    and offset, and last the rupture velocity and the shared lag.
    """

    problem: Problem
    model: Model
    blocks: Array
    prior: Array
    followers: Array
    precision: float

    @property
    def moments(self) -> Array:
        return np.concatenate([source.moments for source in self.model.sources])

    def total(self, weights: Array | None = None) -> Array:
        """The whole form, with each group counted `weights` times."""
        weights = np.ones(len(self.blocks)) if weights is None else weights
        return np.tensordot(weights, self.blocks, 1) + self.prior

    def solve(
        self, form: Array, damping: float = 0.0, silenced: NDArray[np.bool_] | None = None
    ) -> Array:
        """The best step that leaves no moment negative, and none in the `silenced` cells."""
        moments = self.moments
        cells = len(moments)
        scale = np.sqrt(np.diag(form)[:-1] + 1e-12)
        hessian = form[:-1, :-1] / scale / scale[:, None]
        hessian[np.diag_indices_from(hessian)] += _LEAST_DAMPING
        hessian[cells:, cells:] += damping * np.eye(len(hessian) - cells)
        # Solve for the new moments themselves, with the unbounded unknowns eliminated.
        pull = form[:-1, -1] / scale + hessian[:, :cells] @ (moments * scale[:cells])
        others = cho_solve(
            cho_factor(hessian[cells:, cells:], check_finite=False),
            np.column_stack([hessian[cells:, :cells], pull[cells:]]),
            check_finite=False,
        )
        reduced = np.column_stack([hessian[:cells, :cells], pull[:cells]])
        reduced -= hessian[:cells, cells:] @ others
        free = np.arange(cells) if silenced is None else np.flatnonzero(~silenced)
        root = np.linalg.cholesky(reduced[np.ix_(free, free)])
        target = solve_triangular(root, reduced[free, -1], lower=True, check_finite=False)
        new = np.zeros(cells)
        new[free] = nnls(root.T, target, maxiter=30 * cells)[0]
        step = np.concatenate([new, others[:, -1] - others[:, :-1] @ new]) / scale
        step[:cells] -= moments
        return step

    def moved(self, step: Array) -> Model:
        """The model after a step."""
        model, depths_km = self.model, self.problem.search.depths_km
        changes = iter(np.split(step, np.cumsum(_sizes(model))[:-1]))
        moments = [np.maximum(source.moments + next(changes), 0) for source in model.sources]
        sources = []
        for source, cells in zip(model.sources, moments, strict=True):
            mechanism = _turned(source, next(changes))
            size = tensor.scalar_moment(mechanism)
            deeper_km = next(changes)[0] * (not source.pinned)
            depth_km = float(np.clip(source.depth_km + deeper_km, *depths_km[[0, -1]]))
            offset_km = source.offset_km + (next(changes) if model.scattered else 0)
            sources.append(
                replace(
                    source,
                    mechanism=mechanism / size,
                    moments=cells,
                    depth_km=depth_km,
                    offset_km=offset_km,
                )
            )
        velocity = model.velocity_km_s + (next(changes) if model.moving else 0)
        velocity = velocity / max(1, np.hypot(*velocity) / priors.MAX_SPEED_KM_S)
        shifts_s, log_gains = -(self.followers @ np.append(step, -1)).T
        return replace(
            model,
            sources=tuple(sources),
            velocity_km_s=velocity,
            lag=model.lag + next(changes)[0],
            shifts_s=model.shifts_s + shifts_s,
            log_gains=model.log_gains + np.clip(log_gains, -1, 1),
        )


def value(form: Array, step: Array) -> Array:
    """The value of a form, or of a stack of them, after a step."""
    extended = np.append(step, -1)
    return form @ extended @ extended


def linearize(problem: Problem, model: Model) -> Quadratic:
    derivatives = problem.in_time(_derivatives(problem, model))
    residual = problem.observed - derivatives[1]
    columns = np.concatenate([derivatives, residual[None].astype(np.float32)]).swapaxes(0, 1)
    misfit = float((residual**2).sum() / problem.power)
    sprawl, sprawl_slope = priors.sprawl(problem, model)
    precision = problem.freedom * (1 / (misfit + priors.MISFIT_FLOOR) + sprawl) / problem.power
    prices = priors.MOMENT_COST + problem.freedom * misfit * sprawl_slope
    products = (columns @ columns.swapaxes(1, 2)).astype(float) * precision
    if len(model.shifts_s) < len(products):
        products = np.tensordot(np.eye(len(model.shifts_s))[problem.groups].T, products, 1)

    spreads = (priors.shift_spreads_s(problem), np.array(priors.LOG_GAIN_SPREAD))
    for row, (now, spread) in enumerate(
        zip((model.shifts_s, model.log_gains), spreads, strict=True)
    ):
        products[:, row, row] += 1 / spread**2
        products[:, row, -1] -= now / spread**2
        products[:, -1, -1] += (now / spread) ** 2
    coupling = products[:, :2, 2:]
    followers = np.linalg.solve(products[:, :2, :2], coupling)
    blocks = products[:, 2:, 2:] - coupling.swapaxes(1, 2) @ followers
    return Quadratic(
        problem, model, blocks, _prior_form(problem, model, prices), followers, precision
    )


def _sizes(model: Model) -> list[int]:
    sizes = [len(source.moments) for source in model.sources]
    for source in model.sources:
        sizes += [len(basis(source.kind)), 1, *[2] * model.scattered]
    return [*sizes, *[2] * model.moving, 1]


def _derivatives(problem: Problem, model: Model) -> Spectra:
    """Spectra of the synthetics' derivatives: by shift, by gain, then in the order of a step."""
    toward = (problem.heading_s_km.T[..., None] * problem.s).astype(np.complex64)
    by_moment, by_source = [], []
    whole = travelled = np.zeros_like(toward[0])
    for source in model.sources:
        greens, slope = problem.greens_at(source.depth_km)
        cells = problem.cell_spectra(model, source)
        rate = combine(source.moments, cells)
        mechanism = source.mechanism.astype(np.float32)
        by_moment.append((mechanism @ greens) * cells)
        own = combine(source.moments, by_moment[-1])
        by_source += [
            (basis(source.kind).astype(np.float32) @ greens).swapaxes(0, 1) * rate,
            [(mechanism @ slope) * rate * (not source.pinned)],
            *[toward * own] * model.scattered,
        ]
        whole = whole + own
        travelled = travelled + combine(source.moments * source.times_s, by_moment[-1])
    later = -problem.s * whole
    by_model = [
        *[toward * travelled] * model.moving,
        [later * problem.lag_pattern_s[:, None].astype(np.float32)],
    ]
    return np.concatenate([[later, whole], *by_moment, *by_source, *by_model])


def _prior_form(problem: Problem, model: Model, prices: Array) -> Array:
    """The priors of `priors.penalty`, each as a matrix on the step and its present value."""
    terms: list[tuple[Array, Array]] = []
    for source in model.sources:
        terms.append((priors.roughness(source), priors.roughness(source) @ source.moments))
    for source in model.sources:
        terms.append(_mechanism_prior(problem, source))
        terms.append(
            _around_zero([source.depth_km - problem.search.hypocentre_km], priors.DEPTH_SPREAD_KM)
        )
        terms += [_around_zero(source.offset_km, priors.offset_spread_km(source))] * model.scattered
    terms += [_around_zero(model.velocity_km_s, priors.SPEED_SPREAD_KM_S)] * model.moving
    terms.append(_around_zero([model.lag], 1.0))

    edges = np.cumsum([0, *_sizes(model)])
    form = np.zeros((edges[-1] + 1, edges[-1] + 1))
    for (matrix, now), start, end in zip(terms, edges[:-1], edges[1:], strict=True):
        form[start:end, start:end] = matrix.T @ matrix
        form[start:end, -1] = -matrix.T @ now
    form[: len(prices), -1] -= prices / 2
    form[-1] = form[:, -1]
    return form


def _around_zero(values: Array | list[float], spread: float) -> tuple[Array, Array]:
    return np.eye(len(values)) / spread, np.asarray(values) / spread


def _mechanism_prior(problem: Problem, source: Source) -> tuple[Array, Array]:
    directions = tensor.to_matrix(basis(source.kind))
    # Size belongs to the moments, so a step along the mechanism itself is barred.
    along = 1e3 * np.tensordot(directions, tensor.to_matrix(source.mechanism))
    null = np.linalg.eigh(tensor.to_matrix(source.mechanism))[1][:, 1]
    middle = directions @ null @ null * (source.kind == "double couple")
    spread = priors.MIDDLE_EIGENVALUE_SPREAD
    # A mechanism of unit size cannot change by much more than 1, however faint its source.
    damping = priors.dip_slip_damping(problem, source)
    matrix = np.vstack(
        [middle / spread, damping * basis(source.kind).T[4:], along, np.eye(len(along))]
    )
    now = [priors.middle_eigenvalue(source) / spread, *(damping * source.mechanism[4:])]
    return matrix, np.pad(now, (0, len(matrix) - len(now)))


def _turned(source: Source, amounts: Array) -> Array:
    """Take the axes from the sum, but the eigenvalues to first order: a turn then stays a turn."""
    change = amounts @ basis(source.kind)
    if source.kind != "double couple":
        return source.mechanism + change
    values, axes = np.linalg.eigh(tensor.to_matrix(source.mechanism))
    values += np.diag(axes.T @ tensor.to_matrix(change) @ axes)
    axes = np.linalg.eigh(tensor.to_matrix(source.mechanism + change))[1]
    return tensor.from_matrix(axes * values @ axes.T)
