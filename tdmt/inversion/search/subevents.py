"""Finding the subevents, and deciding how many of them and how much motion the data support."""

import logging
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from tdmt.inversion.forward.model import Kind, Model
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.papers.elements import Histories
from tdmt.inversion.papers.scores import segment
from tdmt.inversion.search import priors
from tdmt.inversion.search.pulses import PulseScan
from tdmt.inversion.search.refine import best_of, realign, refine, trim
from tdmt.inversion.search.validation import predicted_misfit

MOST_SUBEVENTS = 6
# What each addition must take off the logarithm of the misfit at stations left out. A subevent
# costs the first price where the misfit is all noise, and the second where it is all model
# error, which neighbours share and which another subevent can therefore "predict".
SUBEVENT_PRICES = (0.1, 0.24)
RUPTURE_PRICE = 0.06
OFFSET_PRICE = 0.04
# Sources that linger or run side by side are charged this much even in a perfect fit.
_SPRAWL_PRICE = 0.15
# Improvements below this share of the records' power are within any Earth model's error.
_TRUSTED_MISFIT = 0.03
# A moment rate that dips below this share of the peaks on both sides has paused.
_PAUSE = 0.05
# A subevent with less than this share of the moment is likelier an echo, and costs more.
_FAINT, _FAINT_PRICE = 0.05, 0.1
# A wrong Earth model leaves less than this unexplained. Beyond it, part of the source is missing.
INCOMPLETE, _INCOMPLETE_PRICE = 0.4, 0.7
_SLOWEST_RUPTURE_KM_S = 0.5
# A model that predicts less well than this may be a false minimum, and a poor start for the next.
_DOUBTFUL = 0.3

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trial:
    """A fitted model, with its misfit, its misfit at stations left out, and its score."""

    model: Model
    misfit: float
    predicted: float
    score: float
    chosen: bool = False

    @classmethod
    def of(cls, problem: Problem, model: Model) -> "Trial":
        misfit, predicted = problem.misfit(model), predicted_misfit(problem, model)
        count = len(model.sources)
        # Two pulses with silence between them are two subevents, even of one mechanism.
        pulses = count + 1.2 * sum(source.dip()[0] < _PAUSE for source in model.sources)
        noise_share = problem.noise / (misfit + _TRUSTED_MISFIT)
        price = (pulses - 1) * np.interp(noise_share, [0, 1], SUBEVENT_PRICES[::-1])
        # A full tensor has half as many unknowns again as a double couple.
        price *= 1.5 if model.sources[0].kind == "full" else 1
        price += RUPTURE_PRICE * model.moving + OFFSET_PRICE * count * model.scattered
        price += _INCOMPLETE_PRICE * max(misfit - problem.noise - INCOMPLETE, 0)
        price += _FAINT_PRICE * sum(each.moment < _FAINT * model.moment for each in model.sources)
        price += (misfit + _SPRAWL_PRICE) * priors.sprawl(problem, model)[0]
        return cls(model, misfit, predicted, float(np.log(predicted + _TRUSTED_MISFIT) + price))

    def is_clearly_better(self, rival: "Trial") -> bool:
        ratio = (rival.predicted + _TRUSTED_MISFIT) / (self.predicted + _TRUSTED_MISFIT)
        return bool(np.log(ratio) > RUPTURE_PRICE)


def single_source(
    problem: Problem, histories: Histories, kind: Kind, boxcars: bool, held_km: float | None
) -> Model:
    """The best model with one mechanism, from starts at several depths."""
    blank = problem.blank()
    sources = PulseScan(problem, blank, kind).by_depth(5) + segment(
        histories, problem.search, 1, kind
    )
    if kind == "full":
        sources += [
            replace(each, kind=kind) for each in PulseScan(problem, blank, "isotropic").by_depth(4)
        ]
    if held_km is not None:
        sources = [replace(each, depth_km=held_km, pinned=True) for each in sources]
    starts = [
        blank.with_sources(replace(each.over(*problem.search.cells), boxcars=boxcars))
        for each in sources
    ]
    return refine(problem, realign(problem, best_of(problem, starts, grow=False)))


def add_subevents(
    problem: Problem,
    histories: Histories,
    models: list[Model],
    count: int | None,
    directivity: bool,
) -> list[Trial]:
    """The best trial of each number of subevents, up to one more than is wanted or supported.

    `models` are those of one subevent, two and so on that are fitted already.
    """
    trials = [best_motion(problem, trim(problem, each), directivity) for each in models]
    while len(trials) <= (count or MOST_SUBEVENTS - 1):
        if count is None and min(trials, key=lambda each: each.score) is not trials[-1]:
            break
        logger.info("Trying %d subevents", len(trials) + 1)
        grown = best_of(problem, _one_more(problem, histories, trials[-1].model))
        grown = best_of(problem, _other_depths(problem, realign(problem, grown)))
        others = _parted(problem, trials[-1].model, at_any_dip=count is not None)
        if directivity and trials[-1].predicted - problem.noise > _DOUBTFUL:
            others.append(_afresh(problem, grown.sources[0].kind, len(trials) + 1))
        rivals = [trim(problem, each) for each in (grown, *others) if _all_active(each)]
        if not rivals:
            break
        if len(rivals) > 1:
            rivals.sort(key=lambda each: Trial.of(problem, each).score)
        trials.append(best_motion(problem, rivals[0], directivity))
    return trials


def split_isotropic(problem: Problem) -> list[Trial]:
    """An isotropic source and a double couple, each with its own depth and time history."""
    blank, starts = problem.blank(), []
    for volume in PulseScan(problem, blank, "isotropic").by_depth(3):
        rest = PulseScan(problem, blank.with_sources(volume), "double couple")
        starts += [blank.with_sources(volume, shear) for shear in rest.by_depth(3)]
    model = best_of(problem, starts)
    model = best_of(problem, _other_depths(problem, realign(problem, model)))
    return [Trial.of(problem, trim(problem, model))] if _all_active(model) else []


def best_motion(problem: Problem, model: Model, directivity: bool) -> Trial:
    """Let the source stand, run along a line, scatter its subevents, or both: whichever pays."""
    choices = (False, True) if directivity else (False,)
    trials = []
    for moving, scattered in product(choices, choices if len(model.sources) > 1 else (False,)):
        variant = model
        if (moving, scattered) != (model.moving, model.scattered):
            variant = model.with_motion(moving, scattered)
            if moving and not model.moving and not scattered:
                variant = best_of(problem, [variant, *_headings(variant, 3)])
            variant = refine(problem, variant, steps=8)
        if not moving or np.hypot(*variant.velocity_km_s) > _SLOWEST_RUPTURE_KM_S:
            trials.append(Trial.of(problem, variant))
    return min(trials, key=lambda trial: trial.score)


def _parted(problem: Problem, model: Model, at_any_dip: bool) -> list[Model]:
    """The model cut at its deepest dip. That may gain no fit, so the search would pass it by."""
    index = int(np.argmin([source.dip()[0] for source in model.sources]))
    depth, cell = model.sources[index].dip()
    if depth >= (1 if at_any_dip else _PAUSE):
        return []
    return [refine(problem, model.swapping(index, *model.sources[index].split(cell)))]


def _afresh(problem: Problem, kind: Kind, count: int) -> Model:
    """Pulse after pulse along each heading: the best model so far may point the wrong way."""
    starts = []
    for model in _headings(problem.blank(), 6):
        for _ in range(count):
            (pulse,) = PulseScan(problem, model, kind).strongest(1)
            model = refine(problem, model.with_sources(*model.sources, pulse), steps=2)
        starts.append(model)
    return best_of(problem, _other_depths(problem, realign(problem, best_of(problem, starts))))


def _all_active(model: Model) -> bool:
    return all(source.moment > 1e-4 * model.moment for source in model.sources)


def _headings(model: Model, count: int) -> list[Model]:
    """Starts at a usual rupture speed toward each of several directions."""
    turns = 2 * np.pi * np.arange(count) / count
    velocities = 2.5 * np.stack([np.cos(turns), np.sin(turns)], axis=1)
    return [replace(model, velocity_km_s=each, moving=True) for each in velocities]


def _one_more(problem: Problem, histories: Histories, model: Model) -> list[Model]:
    """Starts from the time-dependent tensor, from pulses in the residual, and from splits."""
    kind = model.sources[0].kind
    model = model.with_sources(*(replace(each, pinned=False) for each in model.sources))
    starts = [model.with_sources(*segment(histories, problem.search, len(model.sources) + 1, kind))]
    starts += [
        model.with_sources(*model.sources, new)
        for new in PulseScan(problem, model, kind).strongest(3)
    ]
    for index, source in enumerate(model.sources):
        first, last = source.active()
        shares = np.array([0.1, 0.3, 0.5, 0.8] if source.moment > 0.6 * model.moment else [0.5])
        cuts = np.searchsorted(np.cumsum(source.moments), shares * source.moment)
        for cut in source.first + np.unique(cuts):
            if first <= cut < last:
                starts.append(model.swapping(index, *source.split(cut)))
    return starts


def _other_depths(problem: Problem, model: Model) -> list[Model]:
    """Depth has many local minima, so each source is also started afresh where a scan puts it."""
    starts = [model]
    for index, source in enumerate(model.sources):
        scan = PulseScan(problem, model.swapping(index), source.kind)
        for fresh in scan.by_depth(2, within=source.active(0.1)):
            starts.append(model.swapping(index, replace(fresh, offset_km=source.offset_km)))
    return starts
