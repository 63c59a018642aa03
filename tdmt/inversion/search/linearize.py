"""The cost as a quadratic form around a model, kept apart by station.

Fitting, leaving stations out and resampling them are then all sums of the same small matrices.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.optimize import nnls

from tdmt import tensor
from tdmt.inversion.forward.model import Model, Source, Unknown, basis
from tdmt.inversion.forward.problem import Problem, Spectra, combine
from tdmt.inversion.search import priors
from tdmt.support.arrays import Array

_LEAST_DAMPING = 1e-5
# How far from the given epicenter the rupture may truly have begun.
_MISLOCATION_KM = 15.0


@dataclass(frozen=True)
class Quadratic:
    """A step x changes the cost of each group of windows to (x, -1) `blocks` (x, -1).

    The step holds the model's `unknowns`. The groups' own shifts and gains are already at their
    best for any x, and `followers` gives them.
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
        """The model after a step, within what a rupture can do."""
        model = self.model
        changes = {key: step[at] for key, at in model.unknowns.items()}
        velocity = model.velocity_km_s + changes.get(("velocity_km_s", None), 0)
        velocity = velocity / max(1, np.hypot(*velocity) / priors.MAX_SPEED_KM_S)
        sources = [
            self._moved(each, {key[0]: by for key, by in changes.items() if key[1] == n}, velocity)
            for n, each in enumerate(model.sources)
        ]
        shifts_s, log_gains = -(self.followers @ np.append(step, -1)).T
        return replace(
            model,
            sources=tuple(sources),
            velocity_km_s=velocity,
            lags=model.lags + changes["lags", None],
            shifts_s=model.shifts_s + shifts_s,
            log_gains=model.log_gains + np.clip(log_gains, -1, 1),
        )

    def _moved(self, source: Source, changes: dict[str, Array], velocity_km_s: Array) -> Source:
        def bounded(name: str, least: float, most: float) -> float:
            return float(min(max(getattr(source, name) + changes.get(name, [0])[0], least), most))

        mechanism = _turned(source, changes["mechanism"])
        depth_km = bounded("depth_km", *self.problem.search.depths_km[[0, -1]])
        run_km = source.start_s * velocity_km_s
        start_km = source.offset_km + changes.get("offset_km", 0) + run_km
        reach_km = _MISLOCATION_KM + priors.MAX_SPEED_KM_S * source.start_s
        return replace(
            source,
            mechanism=mechanism / tensor.scalar_moment(mechanism),
            moments=np.maximum(source.moments + changes["moments"], 0),
            depth_km=depth_km,
            spread_km2=bounded("spread_km2", 0, self.problem.greens.widest_km2(depth_km)),
            offset_km=(start_km / max(1, np.hypot(*start_km) / reach_km) - run_km)
            * self.model.scattered,
            backward=bounded("backward", 0, 1),
        )


def value(form: Array, step: Array) -> Array:
    """The value of a form, or of a stack of them, after a step."""
    extended = np.append(step, -1)
    return form @ extended @ extended


def linearize(problem: Problem, model: Model) -> Quadratic:
    columns = problem.in_time(_derivatives(problem, model))
    columns[-1] = residual = problem.observed - columns[1]
    columns = columns.swapaxes(0, 1)
    misfit = float((residual**2).sum() / problem.power)
    precision = problem.freedom / (misfit + priors.MISFIT_FLOOR) / problem.power
    prices = priors.sprawl(problem, model)[1]
    products = np.multiply(columns @ columns.swapaxes(1, 2), precision, dtype=float)
    if len(model.shifts_s) < len(products):
        products = np.tensordot(np.eye(len(model.shifts_s))[problem.groups].T, products, 1)

    spreads = (problem.shift_spreads_s, np.array(priors.LOG_GAIN_SPREAD))
    for row, (now, spread) in enumerate(
        zip((model.shifts_s, model.log_gains), spreads, strict=True)
    ):
        strength = 1 / spread**2 / problem.redundancy
        products[:, row, row] += strength
        products[:, row, -1] -= now * strength
        products[:, -1, -1] += now**2 * strength
    coupling = products[:, :2, 2:]
    followers = np.linalg.solve(products[:, :2, :2], coupling)
    blocks = products[:, 2:, 2:] - coupling.swapaxes(1, 2) @ followers
    prior = _prior_form(problem, model, prices)
    return Quadratic(problem, model, blocks, prior, followers, precision)


def _derivatives(problem: Problem, model: Model) -> Spectra:
    """Spectra of the synthetics' derivatives by shift, by gain and by each unknown, and a spare."""
    shape = len(problem.windows), len(problem.s)
    rows = np.zeros((model.unknowns["lags", None].stop + 3, *shape), dtype=np.complex64)
    by: dict[Unknown, Spectra] = {key: rows[2:][at] for key, at in model.unknowns.items()}
    for n, source in enumerate(model.sources):
        toward = (problem.heading_s_km(model, source).T[..., None] * problem.s).astype(np.complex64)
        greens = problem.greens_of(model, source, slopes=True)
        radiated, deeper, wider, *aside = source.mechanism.astype(np.float32) @ greens
        cells = problem.cell_spectra(model, source)
        travelled = combine(source.moments * source.times_s, cells)
        if model.bilateral:
            back, share = problem.cell_spectra(model, source, -1), np.float32(source.backward)
            travelled -= share * (travelled + combine(source.moments * source.times_s, back))
            back -= cells
            by["backward", n][:] = radiated * combine(source.moments, back)
            cells += share * back
        rate = combine(source.moments, cells)
        np.multiply(radiated, cells, out=by["moments", n])
        by["mechanism", n][:] = (basis(source.kind).astype(np.float32) @ greens[0]).swapaxes(
            0, 1
        ) * rate
        for key, slope in (
            (("depth_km", n), deeper * rate),
            (("spread_km2", n), wider * rate),
            (("offset_km", n), toward * (radiated * rate)),
            (("velocity_km_s", None), toward * (radiated * travelled)),
        ):
            if key in by:
                by[key] += slope
        if aside:
            _follow_centroid(by, model, n, np.array(aside) * rate)
        rows[1] += radiated * rate
    rows[0] = -problem.s * rows[1]
    by["lags", None][:] = rows[0] * problem.lag_patterns_s[..., None]
    return rows


def _follow_centroid(by: dict[Unknown, Spectra], model: Model, n: int, aside: Spectra) -> None:
    """Near stations also hear whatever moves the centroid, as `aside` says for north and east."""
    source, velocity_km_s = model.sources[n], model.velocity_km_s
    sense, onward = 1 - 2 * source.backward, combine(velocity_km_s, aside)
    later_s = (source.times_s - source.centroid_s) / (source.moment + 1e-6)
    for key, slope in (
        (("offset_km", n), aside),
        (("velocity_km_s", None), aside * (sense * source.centroid_s)),
        (("backward", n), onward * (-2 * source.centroid_s)),
        (("moments", n), onward * (sense * later_s[:, None, None]).astype(np.float32)),
    ):
        if key in by:
            by[key] += slope


def _prior_form(problem: Problem, model: Model, prices: Array) -> Array:
    unknowns, terms = model.unknowns, list(priors.terms(problem, model))
    for n, source in enumerate(model.sources):
        # Size belongs to the moments, so a step along the mechanism itself is barred. And a
        # mechanism of unit size cannot change by much more than 1, however faint its source.
        along = 2e3 * basis(source.kind) @ (tensor.METRIC**2 * source.mechanism)
        matrix = np.vstack([along, np.eye(len(along))])
        terms.append((np.zeros(len(matrix)), {("mechanism", n): matrix}))
    rows = np.zeros((sum(len(values) for values, _ in terms), unknowns["lags", None].stop + 1))
    start = 0
    for values, slopes in terms:
        own = rows[start : start + len(values)]
        start += len(values)
        own[:, -1] = -values
        for key in slopes.keys() & unknowns.keys():
            own[:, unknowns[key]] = slopes[key]
    form = rows.T @ rows
    form[: len(prices), -1] -= prices / 2
    form[-1] = form[:, -1]
    return form


def _turned(source: Source, amounts: Array) -> Array:
    """Take the axes from the sum, but the eigenvalues to first order: a turn then stays a turn."""
    change = amounts @ basis(source.kind)
    if source.kind != "double couple":
        return source.mechanism + change
    values, axes = np.linalg.eigh(tensor.to_matrix(source.mechanism))
    values += np.diag(axes.T @ tensor.to_matrix(change) @ axes)
    axes = np.linalg.eigh(tensor.to_matrix(source.mechanism + change))[1]
    return tensor.from_matrix(axes * values @ axes.T)
