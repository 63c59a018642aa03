"""The evidence beside a solution: other models, the time-dependent tensor, and the waveforms."""

from dataclasses import dataclass, replace

import numpy as np
from obspy import Stream, Trace, UTCDateTime

from tdmt import tensor
from tdmt.geometry import Origin
from tdmt.inversion.appraisal import describe
from tdmt.inversion.appraisal.ensemble import Ensemble, levelled
from tdmt.inversion.forward.model import Kind, Model, unit_mechanism
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.papers.elements import Histories, element_histories
from tdmt.inversion.papers.scores import Scores, score, sliding_tensors
from tdmt.inversion.search.methods import Fit
from tdmt.inversion.search.refine import refine
from tdmt.inversion.search.trials import TRUSTED, Trial
from tdmt.inversion.search.triangle import INSTANT_S, with_half_duration
from tdmt.inversion.search.validation import predicted_misfit
from tdmt.inversion.settings import Settings
from tdmt.solution import Alternative, Isotropy, PointSource, SlidingWindow
from tdmt.support.arrays import Array
from tdmt.support.cores import in_threads

_SHOWN_DEPTHS = 16
# By this factor the isotropic part must lower the misfit at stations left out.
_CLEARLY = 1.06


@dataclass(frozen=True)
class Diagnostics:
    """`misfits` is, for each depth of `histories`, the misfit with the largest subevent held there.

    `observed` and `synthetic` are the filtered windows, in the order of the solution's traces.
    """

    histories: Histories
    scores: Scores
    misfits: Array
    best_depth: int
    observed: Stream
    synthetic: Stream

    def sliding_windows(self, end_s: float) -> tuple[SlidingWindow, ...]:
        """Mechanisms of short windows at the largest subevent's depth, the faint ones aside."""
        times_s, tensors = sliding_tensors(self.histories, self.best_depth)
        sizes = tensor.scalar_moment(tensors)
        return tuple(
            SlidingWindow(float(time_s), tuple(elements.tolist()))
            for time_s, elements, size in zip(times_s, tensors, sizes, strict=True)
            if 0 < time_s < end_s and size > 0.15 * sizes.max()
        )


def diagnose(problem: Problem, model: Model, settings: Settings, origin: Origin) -> Diagnostics:
    shearing = [index for index, each in enumerate(model.sources) if each.kind != "isotropic"]
    largest = max(shearing, key=lambda index: model.sources[index].moment)
    trial_km = problem.search.depths_km
    stride = -(-len(trial_km) // _SHOWN_DEPTHS)
    nearest = int(np.abs(trial_km - model.sources[largest].depth_km).argmin())
    depths_km = trial_km[nearest % stride :: stride]
    isotropic_km = next((each.depth_km for each in model.sources if each.kind == "isotropic"), None)
    kind: Kind = "full" if settings.full_tensor else "deviatoric"
    histories = element_histories(problem, model, kind, depths_km, isotropic_km)
    misfits = in_threads(lambda each: _misfit_at(problem, model, largest, float(each)), depths_km)
    problem = problem.even
    synthetic = problem.synthetics(describe.without_gains(model))
    streams = [_stream(problem, each, origin) for each in (problem.observed, synthetic)]
    return Diagnostics(histories, score(histories), np.array(misfits), nearest // stride, *streams)


def alternatives(fit: Fit, chosen: Trial) -> tuple[Alternative, ...]:
    def alternative(trial: Trial) -> Alternative:
        model = trial.model
        return Alternative(
            subevents=trial.count,
            moving=model.moving,
            scattered=model.scattered,
            separate_isotropic=model.sources[0].kind == "isotropic",
            mw=float(tensor.moment_magnitude(model.total * fit.problem.search.moment_nm)),
            misfit=trial.misfit,
            predicted_misfit=predicted_misfit(fit.problem, model),
            score=trial.score - fit.finalists[0].score,
            chosen=trial is chosen,
            bilateral=model.bilateral,
        )

    return tuple(
        in_threads(alternative, sorted(fit.trials, key=lambda each: (each.count, each.score)))
    )


def without_duration(problem: Problem, model: Model) -> PointSource | None:
    """For a triangle, the fit that ignores it: Yagi and Nishimura's "conventional formulation"."""
    source = model.sources[0]
    if source.step_s == problem.search.step_s:
        return None
    # The stations' shifts stand in for the centroid's delay, as they do in practice.
    delayed = replace(model.with_motion(False, False), shifts_s=model.shifts_s + source.step_s)
    instant = levelled(problem, with_half_duration(problem.even, delayed, INSTANT_S))
    return PointSource(
        tuple((instant.total * problem.search.moment_nm).tolist()),
        instant.sources[0].depth_km,
        max(1 - problem.even.misfit(describe.without_gains(instant)), 0.0),
    )


def isotropy(ensemble: Ensemble) -> Isotropy:
    """The isotropic share counts if its bounds exclude zero, and it helps to predict stations."""
    problem, model = ensemble.problem, ensemble.best
    share = float(tensor.decompose(model.total).iso)
    totals = np.array([each.total for each in ensemble.members])
    low, high = describe.bounds(tensor.decompose(totals).iso, share)
    shearing = [
        replace(
            each,
            kind="deviatoric",
            mechanism=unit_mechanism(
                each.mechanism - tensor.isotropic_part(each.mechanism), "deviatoric"
            ),
        )
        for each in model.sources
        if each.kind != "isotropic"
    ]
    rival = refine(problem, model.with_sources(*shearing), grow=False)
    full, deviatoric = (predicted_misfit(problem, each) for each in (model, rival))
    lune = tensor.lune_position(totals).round(1)
    return Isotropy(
        share,
        (low, high),
        full,
        deviatoric,
        significant=low * high > 0 and deviatoric + TRUSTED > _CLEARLY * (full + TRUSTED),
        lune_draws_deg=tuple(map(tuple, lune.tolist())),
    )


def _misfit_at(problem: Problem, model: Model, index: int, depth_km: float) -> float:
    source = model.sources[index]
    spread_km2 = min(source.spread_km2, problem.greens.widest_km2(depth_km))
    pinned = replace(source, depth_km=depth_km, spread_km2=spread_km2, pinned=True)
    return problem.misfit(refine(problem, model.swapping(index, pinned), steps=2, grow=False))


def _stream(problem: Problem, weighted: Array, origin: Origin) -> Stream:
    interval_s = problem.sampling.interval_s
    lead_s = problem.sampling.lead_count * interval_s
    stream = Stream()
    for window, samples, weight in zip(
        problem.windows, weighted, problem.errors.weights[:, 0], strict=True
    ):
        trace = Trace(
            samples[: len(window.samples)] / weight, {"delta": interval_s, "lead_s": lead_s}
        )
        trace.stats.starttime = UTCDateTime(origin.time) + window.arrival_s - lead_s
        codes = window.name.split(".")
        trace.stats.update(
            dict(zip(("network", "station", "location", "channel"), codes, strict=False))
        )
        trace.stats.unit = "m/s" if window.band.velocity else "m"
        stream += trace
    return stream
