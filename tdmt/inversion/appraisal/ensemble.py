"""The answers that other crusts, bands, starts and stations would have given."""

import logging
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import pdist, squareform

from tdmt import tensor
from tdmt.greens.base import Greens
from tdmt.inversion.appraisal.parts import Parts, parts_of, subevent_count
from tdmt.inversion.forward.model import Model, basis
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.search.linearize import linearize
from tdmt.inversion.search.methods import Fit
from tdmt.inversion.search.refine import refine
from tdmt.inversion.search.subevents import parted
from tdmt.inversion.search.trials import TRUSTED, Trial
from tdmt.inversion.search.validation import resampling_units
from tdmt.support.arrays import Array
from tdmt.support.cores import in_threads
from tdmt.tensor import METRIC

DRAWS = 200
# Filters that add or take away this share of the sample before: a lower band, and a higher one.
_BANDS = (0.9, -0.6)
# An error that all stations share escapes resampling. Tensors are allowed this share of the
# relative amplitude that neither the source nor the noise explains.
SHARED_BIAS = 0.25
# Spreading, and the density at the source, are known no better than this, whatever the fit.
_AMPLITUDE_ERROR = 0.05
_SHEAR_SPEED_KM_S = 3.2

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Ensemble:
    """The reported model, and what might have been found in its place.

    `members` are free to differ from it in any way. `neighbours` have the same subevents, each a
    little changed. `counts` are the members' numbers of subevents, and `parts` say which sources
    of the best and its neighbours make each subevent.
    """

    problem: Problem
    best: Model
    chosen: Trial
    members: list[Model]
    neighbours: list[Model]
    counts: list[int]
    parts: Parts

    @property
    def count_probabilities(self) -> dict[str, float]:
        votes = Counter(self.counts)
        return {str(count): votes[count] / len(self.counts) for count in sorted(votes)}


@dataclass(frozen=True)
class _Variant:
    """The problem in another crust and band, with weights (draw, group) to resample it by."""

    problem: Problem
    weights: Array
    seed: int


def appraise(fit: Fit, greens: Greens, seed: int, place: bool, count: int | None) -> Ensemble:
    """Let the finalists compete in every variant, and report the one behind the central member.

    With `place`, the subevents' positions are bounded even where the fit did not move them.
    """
    logger.info("Varying the crust, the band and the stations")
    variants = _variants(fit, greens, np.random.default_rng(seed))
    drawn = [_draws(variants, each.model, place) for each in fit.finalists]
    winners = np.argmin([scores for _, scores in drawn], axis=0)
    members = [drawn[winner][0][n] for n, winner in enumerate(winners)]
    is_sought = fit.may_pause and not count
    counts = [subevent_count(each) if is_sought else len(each.sources) for each in members]
    ((likeliest, _),) = Counter(counts).most_common(1)
    alike = np.flatnonzero(np.equal(counts, likeliest))
    central = alike[_most_central([members[n] for n in alike])]
    winner = winners[central]
    best = (chosen := fit.finalists[winner]).model
    if is_sought:
        pauses = likeliest - len(parts_of(members[central]))
        best = parted(fit.problem, best, len(best.sources) + pauses)
    neighbours = drawn[winner][0] if best is chosen.model else _draws(variants, best, place)[0]
    return Ensemble(
        fit.problem,
        levelled(fit.problem, best),
        chosen,
        members,
        neighbours,
        counts,
        parts_of(best, likeliest),
    )


def levelled(problem: Problem, model: Model) -> Model:
    """The gain that all stations share is moment, which only the priors had put there."""
    shared = _shared_log_gain(problem, model)
    sources = (replace(each, moments=each.moments * np.exp(shared)) for each in model.sources)
    return replace(model.with_sources(*sources), log_gains=model.log_gains - shared)


def _shared_log_gain(problem: Problem, model: Model) -> float:
    return 0.0 if problem.search.anchor_nm else float(model.log_gains.mean())


def _variants(fit: Fit, greens: Greens, random: np.random.Generator) -> list[_Variant]:
    problem = fit.problem
    depths_km = problem.search.depths_km
    used_km = [each.depth_km for trial in fit.finalists for each in trial.model.sources]
    margin_km = 2.6 * np.diff(depths_km).max(initial=0)
    near_km = depths_km[
        (depths_km >= 0.85 * min(used_km) - margin_km)
        & (depths_km <= 1.15 * max(used_km) + margin_km)
    ]
    crusts = [
        problem,
        *in_threads(lambda each: problem.with_greens(each, near_km), greens.variations()),
    ]
    problems = [each.recoloured(tap) for each in crusts for tap in _BANDS]
    units = resampling_units(problem)
    shape = (len(problems), DRAWS // len(problems))
    # The Bayesian bootstrap, which never leaves a sector out altogether.
    weights = random.dirichlet(np.ones(units.max() + 1), shape) * (units.max() + 1)
    seeds = random.integers(2**32, size=len(problems))
    return [_Variant(*each) for each in zip(problems, weights[..., units], seeds, strict=True)]


def _draws(variants: list[_Variant], model: Model, place: bool) -> tuple[list[Model], Array]:
    """The model refitted in each variant and for each of its weights, and the refits' scores."""
    drawn = in_threads(lambda each: _resampled(each, model, place), variants)
    return [each for models, _ in drawn for each in models], np.concatenate([s for _, s in drawn])


def _resampled(variant: _Variant, model: Model, place: bool) -> tuple[list[Model], Array]:
    problem, random = variant.problem, np.random.default_rng(variant.seed)
    trial = Trial.of(problem, refine(problem, model, steps=3, grow=False))
    squares = np.bincount(problem.groups, (problem.residual(trial.model) ** 2).sum(axis=1))
    misfits = variant.weights @ squares / problem.power
    scores = trial.score + problem.freedom * np.log((misfits + TRUSTED) / (trial.misfit + TRUSTED))

    quadratic = linearize(problem, replace(trial.model, scattered=place or model.scattered))
    values, vectors = np.linalg.eigh(quadratic.prior[:-1, :-1])
    prior_root = vectors * np.sqrt(np.maximum(values, 0))
    # The noise is itself only an estimate, and the first percent is covered by the other crusts.
    unexplained = problem.even.misfit(trial.model) - 1.3 * problem.noise - 0.01
    bias = SHARED_BIAS * np.sqrt(max(unexplained, 0))
    shared = _shared_log_gain(problem, trial.model)
    models = []
    for weights in variant.weights:
        form = quadratic.total(weights)
        # What the priors alone hold in place would otherwise seem certain.
        form[:-1, -1] += prior_root @ random.normal(size=len(prior_root))
        model = quadratic.moved(quadratic.solve(form))
        size = random.lognormal(shared, _AMPLITUDE_ERROR)
        models.append(_biased(problem, model, size, bias, random))
    return models, scores


def _biased(
    problem: Problem, model: Model, size: float, bias: float, random: np.random.Generator
) -> Model:
    # Arrivals are allowed the same share of the shortest period. Regional depths rest on
    # amplitudes more than on delays, and move less.
    delay_s = 1.5 * bias / problem.sampling.band.high_hz
    down_km = delay_s * _SHEAR_SPEED_KM_S * (0.25 if problem.is_near.all() else 1)
    aside_km = delay_s / problem.slowness_s_km.max() * model.scattered
    sources = []
    for source in model.sources:
        directions = basis(source.kind)
        mechanism = source.mechanism + random.normal(0, bias, len(directions)) @ directions
        norm = tensor.scalar_moment(mechanism)
        sources.append(
            replace(
                source,
                mechanism=mechanism / norm,
                moments=source.moments * norm * size,
                depth_km=random.normal(source.depth_km, down_km),
                offset_km=random.normal(source.offset_km, aside_km),
            )
        )
    return model.with_sources(*sources)


def _most_central(models: list[Model]) -> int:
    """The one whose moment-rate tensor is, on average, nearest to the others'."""
    times_s = np.linspace(0, max(each.times_s[-1] for one in models for each in one.sources), 40)
    histories = np.array(
        [
            sum(
                np.outer(
                    np.interp(times_s, each.times_s, each.moments, 0, 0), METRIC * each.mechanism
                )
                for each in model.sources
            )
            for model in models
        ]
    ).reshape(len(models), -1)
    return int(squareform(pdist(histories)).sum(axis=1).argmin())
