"""From seismograms to a solution."""

from dataclasses import dataclass, replace
from typing import Any

from obspy import Stream
from threadpoolctl import threadpool_limits

from tdmt.geometry import Origin
from tdmt.inversion.appraisal import describe, diagnostics, grading
from tdmt.inversion.appraisal.diagnostics import Diagnostics
from tdmt.inversion.appraisal.doubts import find_doubts
from tdmt.inversion.appraisal.ensemble import Ensemble, appraise
from tdmt.inversion.plan.scales import Plan
from tdmt.inversion.plan.selection import gather
from tdmt.inversion.search.fitting import fit_records
from tdmt.inversion.search.methods import Fit
from tdmt.inversion.settings import Settings
from tdmt.records.channels import is_synthetic
from tdmt.records.responses import Responses
from tdmt.solution import Setup, Solution
from tdmt.support.results import Result


@dataclass(frozen=True, repr=False)
class Inversion(Result):
    """A solution, with the waveforms and the time-dependent tensors behind it."""

    solution: Solution
    diagnostics: Diagnostics

    def _headline(self) -> str:
        return self.solution._headline()

    def _rows(self) -> Any:
        return self.solution._rows()

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.solution.warnings


def invert_stream(
    stream: Stream,
    origin: Origin,
    responses: Responses,
    units: str | None,
    settings: Settings,
    synthetic: bool = False,
) -> Inversion:
    """Invert records that come with `responses`, or are ground motion in `units`."""
    records = gather(stream, origin, responses, units)
    # The matrices are small, and more threads only get in each other's way.
    with threadpool_limits(1):
        fit, selection = fit_records(records, settings)
        plan = selection.plan
        place = settings.directivity and fit.problem.sees_motion and settings.method != "timt"
        ensemble = appraise(fit, plan.greens, settings.seed, place, settings.subevents)
        solution = _solution(fit, ensemble, plan, origin, settings)
        solution = replace(
            solution, basis="synthetic" if synthetic or is_synthetic(stream) else "inverted"
        )
        extras = diagnostics.diagnose(fit.problem, ensemble.best, settings, origin)
    doubts = find_doubts(selection, solution)
    cautions = (*doubts, *grading.cautions(solution, fit, extras, settings))
    solution = replace(solution, quality=grading.grade(solution, bool(doubts)), warnings=cautions)
    end_s = max(each.onset_s + each.duration_s for each in solution.subevents)
    return Inversion(replace(solution, sliding_windows=extras.sliding_windows(end_s)), extras)


def _solution(
    fit: Fit, ensemble: Ensemble, plan: Plan, origin: Origin, settings: Settings
) -> Solution:
    problem, model = fit.problem, ensemble.best
    band, depths_km = problem.sampling.band, problem.search.depths_km
    return Solution(
        origin,
        settings.method,
        describe.subevents(ensemble),
        variance_reduction=max(1 - problem.even.misfit(describe.without_gains(model)), 0.0),
        rupture=describe.rupture(model),
        kagan_90_deg=describe.sum_bound_deg(ensemble),
        traces=describe.trace_fits(problem, model),
        dropped=tuple(fit.dropped),
        setup=Setup(
            (band.low_hz, band.high_hz),
            problem.search.length_s,
            (float(depths_km[0]), float(depths_km[-1])),
        ),
        alternatives=diagnostics.alternatives(fit, ensemble.chosen),
        without_duration=diagnostics.without_duration(problem, model),
        isotropy=diagnostics.isotropy(ensemble) if settings.full_tensor else None,
        count_probabilities=ensemble.count_probabilities,
        moment_rate_90=describe.rate_band(ensemble),
        crust=plan.greens.description,
        anchor=settings.anchor.source if settings.anchor else None,
    )
