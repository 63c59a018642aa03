"""Models that fit as well: from resampled stations, loosened priors and other crusts."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tdmt import tensor
from tdmt.greens.base import Greens
from tdmt.inversion.forward.model import Model, basis
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.search import priors
from tdmt.inversion.search.linearize import Quadratic, linearize
from tdmt.inversion.search.refine import refine
from tdmt.inversion.search.validation import resampling_units
from tdmt.tensor import Array

DRAWS = 200
# An error that all stations share escapes resampling. Tensors are allowed this share of the
# relative amplitude that neither the source nor the noise explains; with it, the bounds hold on
# finite ruptures nine times in ten.
_SHARED_BIAS = 0.38
# Spreading, and the density at the source, are known no better than this, whatever the fit.
_AMPLITUDE_ERROR = 0.05

logger = logging.getLogger(__name__)


def resampled(problem: Problem, model: Model, random: np.random.Generator) -> list[Model]:
    """A bootstrap over stations, each refitted by one step from the model."""
    logger.info("Resampling the stations")
    quadratic = linearize(problem, model)
    refits = (
        quadratic.moved(quadratic.solve(form)) for form in _resampled_forms(quadratic, random)
    )
    # The noise is itself only an estimate, and the first percent is covered by the other crusts.
    bias = _SHARED_BIAS * np.sqrt(max(problem.misfit(model) - 1.3 * problem.noise - 0.01, 0))
    # Arrivals are allowed the same share of the shortest period. Regional depths rest on
    # amplitudes more than on delays, and move less.
    delay_s = bias / problem.sampling.band.high_hz
    down_km = delay_s * priors.SHEAR_SPEED_KM_S * (1 if problem.is_teleseismic else 0.25)
    aside_km = delay_s / problem.slowness_s_km.mean() * model.scattered
    return [_biased(each, bias, down_km, aside_km, random) for each in refits]


def under_other_crusts(problem: Problem, model: Model, greens: Greens) -> list[Model]:
    """The model refitted with each variation of the Earth model."""
    depths_km = problem.search.depths_km
    spacing_km = np.diff(depths_km).max(initial=0)
    near = [
        np.abs(depths_km - each.depth_km) <= max(1.6 * spacing_km, 0.15 * each.depth_km)
        for each in model.sources
    ]
    logger.info("Varying the crust")
    return [
        refine(
            problem.with_greens(other, depths_km[np.any(near, axis=0)]), model, steps=5, grow=False
        )
        for other in greens.variations()
    ]


def combined(
    best: Array, by_stations: Array, by_crust: Array, random: np.random.Generator
) -> Array:
    """Draws of a quantity: each bootstrap value plus a random blend of the crusts' effects."""
    blends = random.normal(size=(len(by_stations), len(by_crust))) / np.sqrt(len(by_crust))
    return by_stations + np.tensordot(blends, by_crust - best, 1)


def _biased(
    model: Model, bias: float, down_km: float, aside_km: float, random: np.random.Generator
) -> Model:
    sources = []
    for source in model.sources:
        directions = basis(source.kind)
        mechanism = source.mechanism + random.normal(0, bias, len(directions)) @ directions
        size = tensor.scalar_moment(mechanism)
        sources.append(
            replace(
                source,
                mechanism=mechanism / size,
                moments=source.moments * size * random.lognormal(0, _AMPLITUDE_ERROR),
                depth_km=random.normal(source.depth_km, down_km),
                offset_km=random.normal(source.offset_km, aside_km),
            )
        )
    return model.with_sources(*sources)


def _resampled_forms(quadratic: Quadratic, random: np.random.Generator) -> Iterator[Array]:
    units = resampling_units(quadratic.problem)
    count = units.max() + 1
    values, vectors = np.linalg.eigh(quadratic.prior[:-1, :-1])
    prior_root = vectors * np.sqrt(np.maximum(values, 0))
    for _ in range(DRAWS):
        form = quadratic.total(
            random.multinomial(count, np.full(count, 1 / count))[units].astype(float)
        )
        # What the priors alone hold in place would otherwise seem certain.
        form[:-1, -1] += prior_root @ random.normal(size=len(prior_root))
        yield form
