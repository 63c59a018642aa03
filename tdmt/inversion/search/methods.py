"""The three methods, each from a problem to its trials, and what all do with the best trial."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from tdmt.inversion.forward.model import Kind, Model
from tdmt.inversion.forward.problem import Problem, independent_samples
from tdmt.inversion.forward.weights import robust_factors
from tdmt.inversion.papers.elements import element_histories
from tdmt.inversion.search.outliers import find_outliers
from tdmt.inversion.search.refine import realign, refine, trim
from tdmt.inversion.search.subevents import Trial, add_subevents, single_source, split_isotropic
from tdmt.inversion.search.triangle import fit_triangle
from tdmt.inversion.settings import Settings
from tdmt.solution import Dropped

_SURFACE_KM = 2.0

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fit:
    """The chosen model and the trials it was chosen among, on the windows that were kept."""

    problem: Problem
    model: Model
    trials: list[Trial]
    dropped: list[Dropped]

    @property
    def is_cut_short(self) -> bool:
        """Whether a sizeable source is still going strong where the search ends."""
        search = self.problem.search
        return any(
            each.active(0.3)[1] * each.step_s >= search.span_s[1] - 1.5 * search.step_s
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
    if settings.method == "regional" and not _seeks_subevents(settings):
        return fit_triangle(problem, kind, held_km)
    histories = element_histories(problem, problem.blank(), kind)
    return single_source(problem, histories, kind, settings.method == "timt", held_km)


def fit_all(problem: Problem, single: Model, settings: Settings) -> Fit:
    """Grow the single source into the model that the data support, without the outliers."""
    problem = _with_freedom(problem, single)
    trials = _trials(problem, [single], settings)
    best = _chosen(trials, settings)
    outliers = find_outliers(problem, best.model)
    dropped = [Dropped(problem.windows[index].name, reason) for index, reason in outliers.items()]
    if outliers:
        logger.info("Refitting without %s", ", ".join(each.name for each in dropped))
        kept = ~np.isin(np.arange(len(problem.windows)), list(outliers))
        groups = list(dict.fromkeys(problem.groups[kept]))
        problem = problem.keeping(kept)
        models = [_polished(problem, each.model.keeping(groups)) for each in trials]
        trials = _trials(problem, models, settings)
        best = _chosen(trials, settings)
    # Only now: turning down what a wrong early model cannot fit would entrench that model.
    factors = robust_factors(problem.windows, problem.residual(best.model))
    problem = _with_freedom(replace(problem, weights=problem.weights * factors), best.model)
    trials = [replace(each, chosen=each is best) for each in trials]
    return Fit(problem, _polished(problem, best.model), trials, dropped)


def _seeks_subevents(settings: Settings) -> bool:
    return settings.method == "tdmt" or (settings.subevents or 1) > 1


def _trials(problem: Problem, models: list[Model], settings: Settings) -> list[Trial]:
    """Trials of one subevent, two and so on, continuing from the models at hand."""
    models = [each for each in models if each.sources[0].kind != "isotropic"]
    if _seeks_subevents(settings):
        histories = element_histories(problem, problem.blank(), source_kind(settings))
        directivity = settings.directivity and problem.is_teleseismic
        trials = add_subevents(problem, histories, models, settings.subevents, directivity)
    else:
        trials = [Trial.of(problem, _polished(problem, models[0]))]
    if settings.full_tensor and settings.method != "timt" and settings.subevents in (None, 2):
        logger.info("Trying the isotropic part at a depth and time of its own")
        trials += split_isotropic(problem)
    return trials


def _chosen(trials: list[Trial], settings: Settings) -> Trial:
    most = max(len(each.model.sources) for each in trials)
    counts = [min(settings.subevents, most)] if settings.subevents else range(most + 1)
    return min(
        (each for each in trials if len(each.model.sources) in counts), key=lambda each: each.score
    )


def _polished(problem: Problem, model: Model) -> Model:
    is_triangle = model.sources[0].step_s != problem.search.step_s
    model = refine(problem, realign(problem, model), grow=not is_triangle)
    return model if is_triangle else trim(problem, model)


def _with_freedom(problem: Problem, model: Model) -> Problem:
    return replace(problem, freedom=independent_samples(problem.residual(model), problem.lengths))
