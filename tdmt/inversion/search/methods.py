"""The methods, each from a problem to its trials, and what all do with the best trial."""

import logging
from dataclasses import dataclass

import numpy as np

from tdmt.inversion.forward.model import Kind, Model
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.papers.elements import element_histories
from tdmt.inversion.search.outliers import find_outliers
from tdmt.inversion.search.refine import realign, refine, trim
from tdmt.inversion.search.subevents import (
    add_subevents,
    set_free,
    settled,
    single_source,
    split_isotropic,
)
from tdmt.inversion.search.trials import Trial
from tdmt.inversion.search.triangle import fit_triangle
from tdmt.inversion.settings import Settings
from tdmt.solution import Dropped
from tdmt.support.cores import in_threads
from tdmt.tensor import typical_duration_s

_SURFACE_KM = 2.0
# A trial whose score is this far behind the best cannot win in another crust or band.
_CLOSE = 30.0
_MOST_FINALISTS = 3

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fit:
    """The trials on the windows that were kept, and the few that could be the answer, best first.

    If subevents were sought, a source `may_pause` and so count as two.
    """

    problem: Problem
    trials: list[Trial]
    finalists: list[Trial]
    dropped: list[Dropped]
    may_pause: bool

    @property
    def model(self) -> Model:
        return self.finalists[0].model

    @property
    def is_cut_short(self) -> bool:
        """Whether a sizeable source is still going strong where the search ends."""
        search = self.problem.search
        return any(
            each.active(0.3)[1] * each.step_s >= search.length_s - 1.5 * search.step_s
            for each in self.model.sources
            if each.moment > 0.15 * self.model.moment
        )


def source_kind(settings: Settings) -> Kind:
    """Subevents are held near double couples, since free tensors would soak up model error."""
    return (
        "full"
        if settings.full_tensor
        else "double couple"
        if _seeks_subevents(settings)
        else "deviatoric"
    )


def fit_one(problem: Problem, settings: Settings) -> Model:
    """The best single source."""
    kind = source_kind(settings)
    # Depth trades off with the isotropic part, so a source placed at the surface is kept there.
    is_surface = problem.search.hypocentre_km <= _SURFACE_KM and not settings.depth_range_km
    held_km = None
    if settings.full_tensor and is_surface:
        held_km = max(problem.search.hypocentre_km, float(problem.search.depths_km[0]))
    directivity = settings.directivity and problem.sees_motion and settings.method != "timt"
    # A triangle is too crude for a source that outlasts the shortest period.
    is_brief = typical_duration_s(problem.search.moment_nm) * problem.sampling.band.high_hz < 1
    if settings.method == "regional" and is_brief and not _seeks_subevents(settings):
        return fit_triangle(problem, kind, held_km, directivity)
    return single_source(problem, kind, settings.method == "timt", held_km, directivity)


def fit_all(problem: Problem, single: Model, settings: Settings) -> Fit:
    """Grow the single source into the model that the data support, without the outliers."""
    if _seeks_subevents(settings):
        single = set_free(problem, single)
    problem = problem.with_errors_of(single)
    trials = _trials(problem, [_polished(problem, single)], settings)
    best = _ranked(trials, settings)[0].model
    outliers = find_outliers(problem, best)
    dropped = [Dropped(problem.windows[index].name, reason) for index, reason in outliers.items()]
    if outliers:
        logger.info("Refitting without %s", ", ".join(each.name for each in dropped))
    kept = ~np.isin(np.arange(len(problem.windows)), list(outliers))
    groups = list(dict.fromkeys(problem.groups[kept]))
    problem = problem.keeping(kept).with_errors_of(best.keeping(groups))
    models = [each.model.keeping(groups) for each in _distinct(trials)]
    trials = _trials(problem, in_threads(lambda each: _polished(problem, each), models), settings)
    leaders = _ranked(_distinct(trials), settings)
    leaders = [each for each in leaders[:_MOST_FINALISTS] if each.score < leaders[0].score + _CLOSE]
    finalists = in_threads(lambda each: settled(problem, each.model), leaders)
    trials = [*finalists, *(each for each in trials if all(each is not one for one in leaders))]
    return Fit(problem, trials, _ranked(finalists, settings), dropped, _seeks_subevents(settings))


def _seeks_subevents(settings: Settings) -> bool:
    return settings.method in ("tdmt", "joint") or (settings.subevents or 1) > 1


def _trials(problem: Problem, models: list[Model], settings: Settings) -> list[Trial]:
    """Trials of one subevent, two and so on, continuing from the models at hand."""
    models = [each for each in models if each.sources[0].kind != "isotropic"]
    if _seeks_subevents(settings):
        histories = element_histories(problem, problem.blank(), source_kind(settings))
        trials = add_subevents(problem, histories, models, settings.subevents)
    else:
        trials = [Trial.of(problem, each) for each in models]
    if settings.full_tensor and settings.method != "timt" and settings.subevents in (None, 2):
        logger.info("Trying the isotropic part at a depth and time of its own")
        trials += split_isotropic(problem)
    return trials


def _ranked(trials: list[Trial], settings: Settings) -> list[Trial]:
    """The best first, among those with the number of subevents that was asked for."""
    wanted = min(settings.subevents or 0, max(each.count for each in trials))
    allowed = [each for each in trials if each.count == wanted or not wanted]
    return sorted(allowed, key=lambda each: each.score)


def _distinct(trials: list[Trial]) -> list[Trial]:
    """Without those that a better trial all but repeats."""
    kept: list[Trial] = []
    for trial in sorted(trials, key=lambda each: each.score):
        if not any(trial.is_like(each) for each in kept):
            kept.append(trial)
    return kept


def _polished(problem: Problem, model: Model) -> Model:
    return trim(problem, refine(problem, realign(problem, model)))
