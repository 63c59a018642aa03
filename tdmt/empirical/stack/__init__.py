"""The short-period P wave of an array: its beam, its direction, and the source's bursts."""

import logging
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from obspy import Stream
from scipy import ndimage, special

from tdmt.empirical.phases import first_arrival
from tdmt.empirical.sensors import doubts_of
from tdmt.empirical.stack import alignment
from tdmt.empirical.stack.bursts import Burst, envelope_of, find_bursts, later_phases_s
from tdmt.empirical.stack.gather import Gather, centre_of, gather_array, require_enough
from tdmt.geometry import KM_PER_DEGREE, Origin, Station
from tdmt.records.channels import is_synthetic
from tdmt.records.headers import origin_doubts
from tdmt.records.responses import Responses
from tdmt.solution import Dropped
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError
from tdmt.support.results import Result, counted

# In periods of the band's low corner: how far the wave may be from its predicted time at the
# whole array, and at one station against the others; and the window that is matched.
_ARRAY_SLACK, _STATION_SLACK, _WINDOW = 4.0, 0.75, (-1.0, 1.5)
_LIKENESS_LIMITS = (0.5, 0.75)
_LEAST_SIGNAL_TO_NOISE = 1.5

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Element:
    """One record. Its arrival is after the origin, and `residual_s` is that less ak135's."""

    name: str
    station: Station
    arrival_s: float
    residual_s: float
    correlation: float
    polarity: int
    samples: Array


@dataclass(frozen=True)
class Approach:
    """How a wave crosses the array's centre."""

    slowness_s_deg: float
    back_azimuth_deg: float


@dataclass(frozen=True, repr=False)
class Stack(Result):
    """An array's beam and envelope, with a peak of 1, at `times_s` after the first arrival.

    `error_90` holds the 90% half-widths of `measured`, or None for too few stations.
    """

    origin: Origin
    centre: Station
    band_hz: tuple[float, float]
    measured: Approach
    error_90: Approach | None
    predicted: Approach
    times_s: Array
    beam: Array
    envelope: Array
    bursts: tuple[Burst, ...]
    elements: tuple[Element, ...]
    dropped: tuple[Dropped, ...]
    is_synthetic: bool
    warnings: tuple[str, ...] = ()

    def _headline(self) -> str:
        return (
            f"{counted(len(self.elements), 'record')}{', synthetic' * self.is_synthetic}, "
            f"{self.measured.slowness_s_deg:.2f} s/deg from {self.measured.back_azimuth_deg:.0f}°"
        )

    def _rows(self) -> Any:
        names = ("name", "arrival_s", "residual_s", "correlation", "polarity")
        return [{name: getattr(each, name) for name in names} for each in self.elements]


def stack_array(
    stream: Stream,
    origin: Origin,
    responses: Responses | None = None,
    *,
    band_hz: tuple[float, float] | None = None,
    duration_s: float | None = None,
) -> Stack:
    """Align an array's vertical records on the first P wave, screen them, and stack them."""
    gather, dropped = gather_array(stream, origin, responses or Responses(), band_hz, duration_s)
    logger.info("Aligning %d records", len(gather.sensors))
    window = _first_cycles(gather)
    _require_signal(gather, window)
    shifts, polarities = _align(gather, origin, window)
    aligned = alignment.normalized(alignment.shifted(gather.rows, shifts), window)
    aligned *= polarities[:, None]
    likeness = alignment.likeness_to_others(aligned[:, window])
    kept, unlike = _screen(gather, likeness)
    require_enough(len(kept), dropped + unlike)

    shifts_s = shifts * gather.interval_s
    counts = gather.recorded(shifts_s)[kept].sum(axis=0)
    shown = counts >= len(kept) / 2
    beam = aligned[kept].sum(axis=0) / np.maximum(counts, 1)
    onset_s = _onset_s(gather, beam, window)
    times_s, beam = gather.times_s[shown] - onset_s, beam[shown]
    period_s = 1 / gather.band.low_hz
    envelope = envelope_of(beam, period_s / 4 / gather.interval_s)

    centre = centre_of([gather.sensors[at].station for at in kept])
    offsets_km = gather.offsets_km(centre, origin)[kept]
    distance_deg = origin.bearing(centre.latitude, centre.longitude).distance_deg
    elements = (
        Element(
            gather.sensors[at].name + "Z",
            gather.sensors[at].station,
            float(gather.predicted_s[at] + shifts_s[at] + onset_s),
            float(shifts_s[at] + onset_s),
            float(likeness[at]),
            int(polarities[at]),
            aligned[at, shown] / np.abs(beam).max(),
        )
        for at in kept
    )
    return Stack(
        origin,
        centre,
        (gather.band.low_hz, gather.band.high_hz),
        *_approach(origin, centre, offsets_km, shifts_s[kept], gather.interval_s / 5),
        times_s,
        beam / np.abs(beam).max(),
        envelope,
        find_bursts(times_s, envelope, period_s, later_phases_s(origin.depth_km, distance_deg)),
        tuple(elements),
        (*dropped, *unlike),
        is_synthetic(stream),
        (*doubts_of(gather.sensors, dropped), *origin_doubts(gather.sensors, origin)),
    )


def _first_cycles(gather: Gather) -> slice:
    """The window in which the array's summed power first rises, near the predicted time."""
    period_s = 1 / gather.band.low_hz
    near = np.abs(gather.times_s) <= _ARRAY_SLACK * period_s
    power = ndimage.uniform_filter1d(gather.rows**2, round(period_s / 4 / gather.interval_s))[
        :, near
    ]
    level = np.sqrt(np.maximum(np.median(power / power.max(axis=1, keepdims=True), axis=0), 0))
    noise = np.quantile(level[level > 0], 0.1)
    rise_s = gather.times_s[near][np.argmax(level >= noise + 0.4 * (level.max() - noise))]
    first, last = np.searchsorted(gather.times_s, rise_s + period_s * np.array(_WINDOW))
    return slice(int(first), int(last))


def _require_signal(gather: Gather, window: slice) -> None:
    """Noise too can be lined up, and would give a direction that means nothing."""
    is_quiet = gather.recorded(np.zeros(len(gather.rows)))[:, : window.start]
    noise = np.sum(gather.rows[:, : window.start] ** 2, axis=1) / np.maximum(
        is_quiet.sum(axis=1), 1
    )
    is_clear = np.mean(gather.rows[:, window] ** 2, axis=1) > _LEAST_SIGNAL_TO_NOISE**2 * noise
    if is_clear.mean() < 1 / 3:
        raise InputError(
            "no P wave stands above the noise near its predicted time; "
            "check the origin, or try another --band"
        )


def _align(gather: Gather, origin: Origin, window: slice) -> tuple[Array, Array]:
    """Shifts in samples and polarities: around the predicted times, then around a plane wave."""
    rows, period = gather.rows, 1 / gather.band.low_hz / gather.interval_s
    reach = round(_STATION_SLACK * period)
    trials = alignment.normalized(rows, slice(window.stop))[:, window]
    clearest = rows[np.argsort(-np.linalg.norm(trials, axis=1))[:7]]
    model = max(clearest, key=lambda row: np.median(alignment.match(rows, row, window, reach)[2]))
    shifts, _, model = alignment.align(rows, model, window, reach, np.zeros(len(rows)))
    plane = alignment.fit_plane_wave(gather.offsets_km(gather.centre, origin), shifts, 1.0)
    shifts, polarities, model = alignment.align(
        rows, model, window, reach, shifts - plane.residuals_s
    )

    # A record whose clock is far off is put right if it then matches as well as most do.
    likeness = alignment.match(alignment.shifted(rows, shifts), model, window, 2)[2]
    far_shifts, far_polarities, far = alignment.match(
        rows, model, window, round(_ARRAY_SLACK * period)
    )
    is_far = (far > likeness + 0.1) & (
        far >= max(min(2 * np.median(likeness) - 1, 0.9), _LIKENESS_LIMITS[1])
    )
    return np.where(is_far, far_shifts, shifts), np.where(is_far, far_polarities, polarities)


def _screen(gather: Gather, likeness: Array) -> tuple[list[int], list[Dropped]]:
    """The best record of each site, unless it is much less like the stack than most are."""
    least = np.clip(1 - 4 * (1 - np.median(likeness)), *_LIKENESS_LIMITS)
    best: dict[str, int] = {}
    dropped = []
    for at in map(int, np.argsort(-likeness)):
        name, site = gather.sensors[at].name + "Z", gather.sensors[at].station.name
        if likeness[at] < least:
            dropped.append(Dropped(name, f"unlike the stack: correlation {likeness[at]:.2f}"))
        elif best.setdefault(site, at) != at:
            dropped.append(
                Dropped(name, f"{gather.sensors[best[site]].name}Z is used for this site")
            )
    return sorted(best.values()), dropped


def _onset_s(gather: Gather, beam: Array, window: slice) -> float:
    """Where the beam's variance changes most (Akaike's criterion), up to its first large swing."""
    period = round(1 / gather.band.low_hz / gather.interval_s)
    start = max(window.start - 2 * period, 0)
    is_large = np.abs(beam[window]) > 0.5 * np.abs(beam[window]).max()
    power = beam[start : window.start + int(is_large.argmax()) + period // 8] ** 2
    sums, counts = np.cumsum(power + 1e-12 * power.max()), np.arange(1, len(power))
    before, after = sums[:-1] / counts, (sums[-1] - sums[:-1]) / counts[::-1]
    criterion = counts * np.log(before) + counts[::-1] * np.log(after)
    return float(gather.times_s[start + int(criterion.argmin())])


def _approach(
    origin: Origin, centre: Station, offsets_km: Array, residuals_s: Array, precision_s: float
) -> tuple[Approach, Approach | None, Approach]:
    """Measured, its error and predicted. Only the wavefront's curvature comes from the model."""
    path = origin.bearing(centre.latitude, centre.longitude)
    step_deg = min(0.05, path.distance_deg / 2)
    near_s, far_s = (
        first_arrival("P", origin.depth_km, path.distance_deg + step)[0]
        for step in (-step_deg, step_deg)
    )
    predicted = Approach((far_s - near_s) / (2 * step_deg), path.back_azimuth_deg)
    plane = alignment.fit_plane_wave(offsets_km, residuals_s, precision_s)
    toward = predicted.slowness_s_deg * np.exp(1j * math.radians(path.back_azimuth_deg))
    toward -= KM_PER_DEGREE * complex(*plane.slowness_s_km)
    measured = Approach(float(abs(toward)), float(np.angle(toward, deg=True) % 360))
    if len(residuals_s) <= 3:
        return measured, None, predicted
    axes = np.array([[toward.real, toward.imag], [-toward.imag, toward.real]]) / abs(toward)
    along, across = KM_PER_DEGREE * np.sqrt(np.diag(axes @ plane.covariance @ axes.T))
    factor = special.stdtrit(len(residuals_s) - 3, 0.95)
    turn_deg = (
        math.degrees(math.asin(ratio)) if (ratio := factor * across / abs(toward)) < 1 else 180
    )
    return measured, Approach(float(factor * along), float(turn_deg)), predicted
