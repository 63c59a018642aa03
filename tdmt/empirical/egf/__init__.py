"""A mainshock's subevents and rupture, measured against a smaller earthquake nearby."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from obspy import Stream
from threadpoolctl import threadpool_limits

from tdmt.empirical.egf.doubts import find_doubts
from tdmt.empirical.egf.functions import SourceFunction, deconvolve_pairs
from tdmt.empirical.egf.moveout import LEAST_STATIONS
from tdmt.empirical.egf.pairs import pair_sensors
from tdmt.empirical.egf.picks import Pick, pick_table
from tdmt.empirical.egf.pulses import Pulse, Shapes, find_pulses, picked_pulses
from tdmt.empirical.egf.rupture import Directivity, fit_directivity
from tdmt.empirical.egf.scouting import choose_lags
from tdmt.empirical.egf.slant import MOST_PULSES
from tdmt.empirical.egf.windows import Lags
from tdmt.empirical.sensors import doubts_of, summarize
from tdmt.geometry import Origin
from tdmt.records.channels import is_synthetic
from tdmt.records.responses import Responses
from tdmt.solution import Dropped
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError
from tdmt.support.results import Result, counted
from tdmt.tensor import moment_of_magnitude

METHODS = ("non-negative", "water-level")
_FARTHEST_PAIR_KM = 500.0

logger = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class EgfResult(Result):
    """What the deconvolution found. Delays and offsets are from the EGF's centroid."""

    origin: Origin
    egf_origin: Origin
    method: str
    lags: Lags
    functions: tuple[SourceFunction, ...]
    subevents: tuple[Pulse, ...]
    directivity: Directivity
    dropped: tuple[Dropped, ...]
    is_synthetic: bool
    doubts: tuple[str, ...] = ()

    @property
    def moment_ratio(self) -> float:
        return sum(each.moment_ratio for each in self.subevents)

    @property
    def egf_centroid_s(self) -> float:
        """The EGF's half duration by the Global CMT scaling; zero if no magnitude is known."""
        magnitude = self._egf_magnitude()
        return (
            0.0 if magnitude is None else 2.26e-6 * float(moment_of_magnitude(magnitude)) ** (1 / 3)
        )

    def magnitude_of(self, pulse: Pulse) -> float | None:
        magnitude = self._egf_magnitude()
        return None if magnitude is None else magnitude + 2 / 3 * math.log10(pulse.moment_ratio)

    def _egf_magnitude(self) -> float | None:
        if self.egf_origin.magnitude is None and self.origin.magnitude is not None:
            return self.origin.magnitude - 2 / 3 * math.log10(self.moment_ratio)
        return self.egf_origin.magnitude

    @property
    def warnings(self) -> list[str]:
        notes = list(self.doubts)
        for number, each in enumerate(self.subevents, 1):
            fit = each.moveout
            if not fit.ellipse:
                notes.append(
                    f"Subevent {number} is not located: it needs {LEAST_STATIONS} stations."
                )
            elif not fit.is_resolved:
                notes.append(
                    f"The azimuth of subevent {number} is not resolved; it lies within "
                    f"{fit.distance_km + fit.ellipse.major_km:.2g} km of the EGF."
                )
            if fit.surface_waves_disagree:
                notes.append(f"Surface waves put subevent {number} elsewhere, and are left out.")
        if not self.directivity.is_resolved:
            notes.append("The apparent durations do not resolve a direction of rupture.")
        if self.moment_ratio < 1:
            notes.append("The mainshock is smaller than the EGF: are they the right way round?")
        return notes

    def moment_rate(self) -> Array:
        """The mean function at each lag, with each pulse moved to its delay at the source."""
        shapes, times_s = _shapes(self.functions, self.lags, self.method), self.lags.times_s
        rays, total = [each.ray for each in self.functions], np.zeros(len(times_s))
        for pulse, parts in zip(self.subevents, shapes.spans(self.subevents), strict=True):
            shifts_s = pulse.moveout.predict_s(rays) - pulse.moveout.time_s
            rows = zip(shifts_s, shapes.rates * parts, strict=True)
            stack = sum(np.interp(times_s + shift_s, times_s, row, 0, 0) for shift_s, row in rows)
            total += stack * pulse.moment_ratio / (np.trapezoid(stack, times_s) or 1.0)
        return total

    def _headline(self) -> str:
        return (
            f"{counted(len(self.subevents), 'subevent')} from "
            f"{counted(len(self.functions), 'window')}"
            f"{', synthetic' * self.is_synthetic}, moment ratio {self.moment_ratio:.3g}"
        )

    def _rows(self) -> Any:
        return [
            {
                "subevent": number,
                "delay_s": each.moveout.time_s,
                "distance_km": each.moveout.distance_km,
                "azimuth_deg": each.moveout.azimuth_deg,
                "moment_ratio": each.moment_ratio,
                "mw": self.magnitude_of(each),
            }
            for number, each in enumerate(self.subevents, 1)
        ]


def deconvolve_egf(
    mainshock: Stream,
    egf: Stream,
    origin: Origin,
    egf_origin: Origin,
    responses: Responses | None = None,
    *,
    egf_responses: Responses | None = None,
    method: str = "non-negative",
    water_level: float = 1e-3,
    duration_s: float | None = None,
    subevents: int | None = None,
    picks: Sequence[Pick] = (),
) -> EgfResult:
    """Deconvolve the EGF's records from the mainshock's, and locate the pulses that remain.

    Both deconvolutions are made; `method` says in which the pulses are timed. `duration_s` is the
    longest source to look for, and `subevents` the most pulses to keep.
    """
    _check(origin, egf_origin, method, water_level, duration_s, subevents)
    responses = responses or Responses()
    instruments = (responses, egf_responses or responses)
    pairs, unpaired = pair_sensors((mainshock, egf), (origin, egf_origin), instruments)
    if not pairs:
        raise InputError(f"no sensor recorded both earthquakes: {summarize(unpaired)}")
    # The matrices are too small for threads to pay.
    with threadpool_limits(1):
        lags = choose_lags(pairs, duration_s)
        logger.info("Deconvolving %d sensors, %.3g to %.3g s", len(pairs), *lags.times_s[[0, -1]])
        functions, dropped = deconvolve_pairs(pairs, lags, water_level)
    if not functions:
        raise InputError(
            f"no pair of records could be deconvolved: {summarize(dropped)}; "
            "check both origins, or choose another EGF"
        )
    shapes = _shapes(functions, lags, method)
    if picks:
        pulses = picked_pulses(shapes, pick_table(picks, functions))
    else:
        pulses = find_pulses(shapes, subevents)
    if not pulses:
        raise InputError("the source time functions share no pulse; give --picks, or another EGF")
    sensors = [sensor for each in pairs for sensor in (each.mainshock, each.egf)]
    ratio = sum(each.moment_ratio for each in pulses)
    return EgfResult(
        origin,
        egf_origin,
        method,
        lags,
        tuple(functions),
        tuple(pulses),
        fit_directivity(shapes, pulses),
        (*unpaired, *dropped),
        is_synthetic(mainshock) or is_synthetic(egf),
        (*doubts_of(sensors, unpaired), *find_doubts(pairs, functions, lags, ratio)),
    )


def _shapes(functions: Sequence[SourceFunction], lags: Lags, method: str) -> Shapes:
    if method == "non-negative":
        return Shapes(functions, np.array([each.non_negative for each in functions]), lags)
    # Spectral division loses the longest periods, which sinks the baseline.
    rates = np.array([each.water_level - np.median(each.water_level) for each in functions])
    return Shapes(functions, np.maximum(rates, 0), lags)


def _check(
    origin: Origin,
    egf_origin: Origin,
    method: str,
    water_level: float,
    duration_s: float | None,
    subevents: int | None,
) -> None:
    if method not in METHODS:
        raise InputError(f"method '{method}' is unknown; use {' or '.join(METHODS)}")
    if not 0 < water_level < 1:
        raise InputError(f"water level {water_level:g} is out of range; give a fraction like 0.001")
    if duration_s is not None and not 0.001 <= duration_s <= 2000:
        raise InputError(f"duration {duration_s:g} is out of range; give 0.001 to 2000 s")
    if subevents is not None and not 1 <= subevents <= MOST_PULSES:
        raise InputError(f"{subevents} subevents are out of range; ask for 1 to {MOST_PULSES}")
    apart_km = origin.bearing(egf_origin.latitude, egf_origin.longitude).distance_km
    if apart_km > _FARTHEST_PAIR_KM:
        raise InputError(f"the two epicenters are {apart_km:.0f} km apart; check both origins")
