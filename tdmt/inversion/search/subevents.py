"""Finding the subevents, and deciding how many of them and how much motion the data support."""

import logging
from dataclasses import replace

import numpy as np

from tdmt.inversion.forward.model import Kind, Model
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.papers.elements import Histories, element_histories
from tdmt.inversion.papers.scores import segment
from tdmt.inversion.search.pulses import PulseScan
from tdmt.inversion.search.refine import best_of, realign, refine, trim
from tdmt.inversion.search.trials import Trial
from tdmt.support.cores import in_threads

MOST_SUBEVENTS = 6

logger = logging.getLogger(__name__)


def single_source(
    problem: Problem, kind: Kind, boxcars: bool, held_km: float | None, directivity: bool
) -> Model:
    """The best model with one mechanism, from starts at several depths and along several lines."""
    blank = problem.blank()
    sources = PulseScan(problem, blank, kind).by_depth(5)
    sources += segment(element_histories(problem, blank, kind), problem.search, 1, kind)
    if kind == "full":
        volumes = PulseScan(problem, blank, "isotropic").by_depth(4)
        sources += [replace(each, kind=kind) for each in volumes]
    starts = [replace(blank, moving=directivity).with_sources(each) for each in sources]
    for heading in blank.headings(5) if directivity else ():
        starts += map(heading.with_sources, PulseScan(problem, heading, kind).by_depth(2))
    if held_km is not None:
        starts = [each.with_each(depth_km=held_km, pinned=True) for each in starts]
    starts = [_at_all_times(problem, each.with_each(boxcars=boxcars)) for each in starts]
    return refine(problem, realign(problem, best_of(problem, starts, grow=False)))


def set_free(problem: Problem, model: Model) -> Model:
    """A point source given a height and, if that pays, a rupture that runs both ways."""
    if not problem.sees_motion:
        return model
    model = _at_all_times(problem, model.with_each(wide=not model.sources[0].pinned))
    rivals = [refine(problem, model, grow=False)]
    if model.moving:
        rivals.append(best_of(problem, _bilateral(model), grow=False))
    return min(rivals, key=lambda each: Trial.of(problem, each).score)


def _at_all_times(problem: Problem, model: Model) -> Model:
    return model.with_sources(model.sources[0].over(*problem.search.cells))


def add_subevents(
    problem: Problem, histories: Histories, models: list[Model], count: int | None
) -> list[Trial]:
    """The best trials of each number of subevents, up to one more than is wanted or supported.

    `models` are those of one subevent, two and so on that are fitted already.
    """
    trials = [Trial.of(problem, each) for each in models]
    for number in range(max(each.count for each in trials) + 1, (count or MOST_SUBEVENTS) + 1):
        wanted = trials if count is None else [each for each in trials if each.count == number - 1]
        last = min(wanted, key=lambda each: each.score).model
        if len(last.sources) < number - 1:
            break
        logger.info("Trying %d subevents", number)
        last = replace(last.with_each(pinned=False), scattered=last.moving)
        grown = best_of(problem, _one_more(problem, histories, last))
        grown = best_of(problem, _other_depths(problem, realign(problem, grown)))
        rivals = [grown]
        if count or last.pulses >= number:
            rivals.append(parted(problem, last, number))
        rivals = [each for each in rivals if _all_active(each) and len(each.sources) == number]
        if not rivals:
            break
        trials += in_threads(lambda each: Trial.of(problem, trim(problem, each)), rivals)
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


def settled(problem: Problem, model: Model) -> Trial:
    """Take away each freedom that does not pay for itself, or let the rupture run both ways."""
    best = Trial.of(problem, model)

    def consider(variant: Model) -> Trial:
        rival = Trial.of(problem, refine(problem, variant, 6, grow=False))
        return rival if rival.score < best.score and _all_active(rival.model) else best

    if model.bilateral:
        best = consider(model.with_motion(True, model.scattered))
    elif model.moving:
        best = consider(replace(model.with_each(backward=0.2), bilateral=True))
    if any(each.wide for each in model.sources):
        best = consider(best.model.with_each(wide=False, spread_km2=0.0))
    if best.model.scattered and not best.model.bilateral:
        best = consider(best.model.with_motion(model.moving, False))
    moving = best.model
    for scattered in {False, len(model.sources) > 1} if model.moving else ():
        best = consider(moving.with_motion(False, scattered))
    return best


def _bilateral(model: Model) -> list[Model]:
    # A two-way rupture fitted as one-way comes out slow, and perhaps along any line.
    return [replace(each.with_each(backward=0.4), bilateral=True) for each in model.headings(3)]


def parted(problem: Problem, model: Model, count: int) -> Model:
    """The model cut at its deepest dips, into this many subevents if it has enough dips."""
    while len(model.sources) < count:
        index = int(np.argmin([source.dip()[0] for source in model.sources]))
        depth, cell = model.sources[index].dip()
        if depth >= 1:
            break
        split = refine(
            problem, model.swapping(index, *model.sources[index].split(cell)), grow=False
        )
        if not _all_active(split):
            break
        model = split
    return model


def _all_active(model: Model) -> bool:
    return all(source.moment > 1e-4 * model.moment for source in model.sources)


def _one_more(problem: Problem, histories: Histories, model: Model) -> list[Model]:
    """Starts from the time-dependent tensor, from pulses in the residual, and from splits."""
    kind = model.sources[0].kind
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
    return [each.with_each(wide=model.sources[0].wide) for each in starts]


def _other_depths(problem: Problem, model: Model) -> list[Model]:
    """Depth has many local minima, so each source is also started afresh where a scan puts it."""
    starts = [model]
    for index, source in enumerate(model.sources):
        scan = PulseScan(problem, model.swapping(index), source.kind)
        for fresh in scan.by_depth(2, within=source.active(0.1)):
            fresh = replace(
                fresh, offset_km=source.offset_km, wide=source.wide, backward=source.backward
            )
            starts.append(model.swapping(index, fresh))
    return starts
