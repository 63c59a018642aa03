"""Yagi and Nishimura's search: one tensor over depth and the half duration of a triangle."""

from dataclasses import replace

import numpy as np

from tdmt import tensor
from tdmt.inversion.forward.model import Kind, Model, Source, basis, unit_mechanism
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.search import priors
from tdmt.inversion.search.refine import realign, refine

INSTANT_S = 1e-3
# The half duration starts at what is typical of the magnitude, and is scaled by these in turn.
_COARSE_FACTORS = np.geomspace(0.25, 3, 10)
_FINE_FACTORS = np.linspace(0.85, 1.15, 7)


def fit_triangle(problem: Problem, kind: Kind, held_km: float | None, moving: bool) -> Model:
    """If the source is `moving`, it runs from the hypocentre, and its centroid is sought too."""
    typical_s = tensor.typical_duration_s(problem.search.moment_nm) / 2
    depths_km = problem.search.depths_km if held_km is None else [held_km]
    sources = [
        Source(kind, float(each), np.zeros(6), typical_s, 1, np.ones(1), pinned=held_km is not None)
        for each in depths_km
    ]
    blank = replace(problem.blank(), moving=moving)
    starts = [_linear_fit(problem, blank, source) for source in sources]
    for heading in [*blank.headings(6, 1.2), *blank.headings(10)] if moving else ():
        starts += [_linear_fit(problem, heading, source) for source in sources[::3]]
    leaders = sorted(starts, key=problem.misfit)[:4]
    model = _cheapest(problem, [_aligned(problem, each) for each in leaders])
    for factors in (_COARSE_FACTORS, _FINE_FACTORS):
        trials_s = model.sources[0].step_s * factors
        model = _cheapest(problem, [with_half_duration(problem, model, each) for each in trials_s])
    return _aligned(problem, model)


def with_half_duration(problem: Problem, model: Model, half_duration_s: float) -> Model:
    """The model refitted with this triangle, which starts at the origin time."""
    (source,) = model.sources
    velocity_km_s = model.velocity_km_s * min(source.step_s / half_duration_s, 1.5)
    model = replace(model, velocity_km_s=velocity_km_s).with_each(step_s=half_duration_s)
    return refine(problem, model, steps=8, grow=False)


def _linear_fit(problem: Problem, blank: Model, source: Source) -> Model:
    kind = source.kind
    kernels = [
        problem.synthetics(blank.with_sources(replace(source, mechanism=each))).ravel()
        for each in basis(kind)
    ]
    elements = np.linalg.lstsq(np.transpose(kernels), problem.observed.ravel(), rcond=1e-2)[
        0
    ] @ basis(kind)
    moments = np.array([tensor.scalar_moment(elements)])
    return blank.with_sources(
        replace(source, mechanism=unit_mechanism(elements, kind), moments=moments)
    )


def _aligned(problem: Problem, model: Model) -> Model:
    return refine(problem, realign(problem, refine(problem, model, 4, grow=False)), grow=False)


def _cheapest(problem: Problem, models: list[Model]) -> Model:
    return min(models, key=lambda model: priors.cost(problem, model))
