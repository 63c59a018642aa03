"""Fitting records with a plan that suits them: planned again where a first fit says so."""

import logging
from dataclasses import dataclass, replace
from functools import partial

from tdmt import tensor
from tdmt.inversion.forward.model import Model
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.plan.scales import Plan
from tdmt.inversion.plan.selection import Records, Selection, select
from tdmt.inversion.search.methods import Fit, fit_all, fit_one
from tdmt.inversion.settings import Settings
from tdmt.support.errors import InputError

# A rough magnitude may be this far off before band and windows are chosen again.
_MAGNITUDE_TOLERANCE = 0.35
# A single source that leaves more than this says little of the magnitude.
_UNEXPLAINED = 0.6

_LENGTHENING = 1.8
# A wrong Earth model leaves less than this unexplained. Beyond it, part of the source is missing.
INCOMPLETE = 0.4

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Start:
    selection: Selection
    problem: Problem
    single: Model

    @property
    def plan(self) -> Plan:
        return self.selection.plan

    @property
    def misfit(self) -> float:
        return self.problem.even.misfit(self.single)


def fit_records(records: Records, settings: Settings) -> tuple[Fit, Selection]:
    origin = records.origin
    prepare = partial(_prepare, records)
    start = prepare(origin.magnitude, settings)
    if origin.magnitude is None and start.misfit > _UNEXPLAINED:
        # The guess may be so small that only the opening of a great earthquake is fitted.
        start = min(start, prepare(start.plan.mw + 1, settings), key=lambda each: each.misfit)
    for _ in range(2):
        if mw := _better_magnitude(start, is_guess=origin.magnitude is None):
            logger.info("The records suggest Mw %.1f, so band and windows are chosen again", mw)
            start = prepare(mw, settings)
    fit = fit_all(start.problem, start.single, settings)
    for _ in range(2 if start.plan.is_teleseismic and not settings.source_length_s else 0):
        length_s = start.plan.search.length_s
        is_poor = fit.problem.even.misfit(fit.model) - fit.problem.noise > INCOMPLETE
        has_record = fit.problem.search.length_s == length_s < 200
        if not (has_record and (is_poor or fit.is_cut_short)):
            break
        logger.info("Trying a source longer than %.0f s", length_s)
        mw = max(_magnitude(fit.problem, fit.model), start.plan.mw)
        longer = prepare(mw, replace(settings, source_length_s=_LENGTHENING * length_s))
        other = fit_all(longer.problem, longer.single, settings)
        if (
            other.problem.even.misfit(other.model) > fit.problem.even.misfit(fit.model)
            and not fit.is_cut_short
        ):
            break
        start, fit = longer, other
    return replace(fit, dropped=[*start.selection.dropped, *fit.dropped]), start.selection


def _better_magnitude(start: _Start, is_guess: bool) -> float | None:
    """The fitted magnitude, if it is far from the one planned for."""
    mw = _magnitude(start.problem, start.single)
    # One source underestimates an earthquake that it fits badly.
    is_believed = mw > start.plan.mw or start.misfit < (_UNEXPLAINED if is_guess else 0.3)
    # A source that lasts too long for so small a magnitude has lost its long periods to a filter.
    (source,) = start.single.sources
    typical_s = tensor.typical_duration_s(float(tensor.moment_of_magnitude(mw)))
    if mw < start.plan.mw and source.centroid_s > typical_s + 2 * source.step_s:
        return None
    if abs(mw - start.plan.mw) < _MAGNITUDE_TOLERANCE or not is_believed:
        return None
    if not 2 < mw < 9.7:
        raise InputError(f"the amplitudes imply Mw {mw:.1f}: check --units or --responses")
    return round(mw, 1)


def _magnitude(problem: Problem, model: Model) -> float:
    return float(tensor.magnitude_of_moment(model.moment * problem.search.moment_nm))


def _prepare(records: Records, mw: float | None, settings: Settings) -> _Start:
    selection = select(records, mw, settings)
    plan, windows, dropped = selection.plan, selection.windows, selection.dropped
    logger.info("Using %d windows; %d dropped", len(windows), len(dropped))
    search = plan.search.within(windows, plan.sampling)
    problem = Problem.build(windows, plan.sampling, search, plan.greens).in_fitting_unit()
    logger.info("Fitting one source at %d trial depths", len(search.depths_km))
    single = fit_one(problem, settings)
    if single.moment < 1e-6:
        raise InputError("no source explains the records: check the origin time and the place")
    return _Start(selection, problem, single)
