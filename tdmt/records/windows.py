"""Cutting filtered ground motion out of the records."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from obspy import UTCDateTime
from scipy import fft

from tdmt.geometry import Bearing, Origin, Station
from tdmt.records.band import Band
from tdmt.records.baselines import held, levelled
from tdmt.records.channels import STARTS_LATE, Channel, Sensor
from tdmt.records.instrument import Spectrum, UnusableError
from tdmt.records.quality import check_samples
from tdmt.solution import Dropped
from tdmt.support.arrays import Array

SPARE = "is used for this site"

_SWELL_S = 12.0
_GOOD_SIGNAL_TO_NOISE = 10.0
_LEAST_LEAD_S = 2.0
# One horizontal is never this much smaller than the other: if it shows no arrival, and if it does.
_DEAD_RATIOS = (10.0, 40.0)
_PICK_TOLERANCE_S = {"P": 20.0, "SH": 35.0}


@dataclass(frozen=True)
class Request:
    """A window that is wanted: its arrival after the origin, and its length after the arrival.

    It is filtered as the other windows are, or as `filtering` says.
    """

    phase: str
    component: str
    arrival_s: float
    length_s: float
    shortest_s: float
    filtering: "Sampling | None" = None


@dataclass(frozen=True)
class Sampling:
    """What all windows share. Noise may raise the band's low corner as far as `highest_low_hz`."""

    band: Band
    highest_low_hz: float
    lead_s: float
    least_signal_to_noise: float = 1.3

    @property
    def interval_s(self) -> float:
        return 1 / (4 * self.band.high_hz)

    @property
    def lead_count(self) -> int:
        return round(self.lead_s / self.interval_s)


@dataclass(frozen=True)
class Window:
    """Ground motion in m or m/s, from `Sampling.lead_count` samples before the arrival."""

    name: str
    station: Station
    bearing: Bearing
    phase: str
    component: str
    arrival_s: float
    picked: bool
    band: Band
    samples: Array
    noise: float

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.samples**2)))


def cut_windows(
    sensors: Iterable[Sensor],
    origin: Origin,
    requests: Callable[[Bearing], list[Request]],
    sampling: Sampling,
) -> tuple[list[Window], list[Dropped]]:
    """The quietest sensor's window for each site and request, and why the others were dropped."""
    rivals: dict[tuple[str, str], list[Window]] = defaultdict(list)
    zero, dropped = UTCDateTime(origin.time), []
    for sensor in sensors:
        try:
            wanted = requests(sensor.bearing)
        except UnusableError as reason:
            dropped += [Dropped(channel.name, str(reason)) for channel in sensor.channels]
            continue
        for request in wanted:
            try:
                if window := _cut(sensor, zero, request, sampling):
                    rivals[sensor.station.name, request.component].append(window)
            except UnusableError as reason:
                dropped.append(Dropped(sensor.name + request.component, str(reason)))
    windows = []
    for site in rivals.values():
        best, *others = sorted(site, key=lambda each: (each.band.low_hz, each.noise / each.rms))
        windows.append(best)
        dropped += [Dropped(each.name, f"{best.name} {SPARE}") for each in others]
    return windows, dropped


def ground_spectrum(
    channel: Channel, arrival: UTCDateTime, span_s: tuple[float, float], frequency_hz: Array
) -> Spectrum:
    """The displacement spectrum in m s of a span around the arrival, which is its time zero.

    The frequencies are whole multiples of the first.
    """
    piece = channel.piece_at(arrival)
    interval_s = piece.stats.delta
    times_s = piece.stats.starttime - arrival + interval_s * np.arange(len(piece))
    kept = (times_s >= span_s[0]) & (times_s <= span_s[1])
    times_s, samples = times_s[kept], piece.data[kept]
    check_samples(samples[times_s >= 0])
    samples = samples - _baseline(samples[times_s <= 0], interval_s)
    rise = np.clip((times_s - times_s[0]) / max(-times_s[0] / 2, interval_s), 0, 1)
    count = round(1 / (frequency_hz[0] * interval_s))
    recorded = fft.rfft(samples * np.sin(np.pi / 2 * rise) ** 2, count)[1 : len(frequency_hz) + 1]
    own_hz = np.arange(1, len(recorded) + 1) / (count * interval_s)
    transfer = channel.transfer(own_hz)
    if not np.isfinite(transfer).all() or not transfer.all():
        raise UnusableError("its response is zero or not a number")
    spectrum = recorded * interval_s * np.exp(-2j * np.pi * own_hz * times_s[0]) / transfer
    # Near its own Nyquist frequency a record holds only its anti-alias filter.
    spectrum *= np.clip((0.45 - own_hz * interval_s) / 0.1, 0, 1)
    return np.pad(spectrum, (0, len(frequency_hz) - len(spectrum)))


def _baseline(quiet: Array, interval_s: float) -> float:
    """The level before the arrival, as far as it stands out from the microseisms.

    A few seconds of corrected velocity show one swell, not an offset, and taking it off the whole
    record would integrate into a drift.
    """
    if len(quiet) < 2:
        return float(quiet.sum())
    level = np.average(quiet, weights=np.hanning(len(quiet) + 2)[1:-1])
    doubt = quiet.std() * (_SWELL_S / (len(quiet) * interval_s)) ** 2
    return float(level**3 / (level**2 + doubt**2 + 1e-60))


def _cut(sensor: Sensor, zero: UTCDateTime, request: Request, sampling: Sampling) -> Window | None:
    if request.phase == "whole":
        lasting = held(sensor.channels, zero + request.arrival_s, request.length_s)
        sensor = replace(sensor, channels=lasting)
    mixture = sensor.mixture(request.component)
    channels = [channel for channel, _ in mixture]
    if not mixture:
        horizontals = [each for each in sensor.channels if np.hypot(*each.direction[1:]) > 0.1]
        if request.component != "Z" and any(each.name[-1] not in "RT" for each in horizontals):
            raise UnusableError("two horizontal components at an angle are needed to rotate")
        return None
    pick = _pick(channels, request.phase, zero + request.arrival_s)
    arrival = pick or zero + request.arrival_s
    if any(each.piece_at(arrival).stats.delta > 2 * sampling.interval_s for each in channels):
        raise UnusableError(f"sampled too coarsely for {sampling.band.high_hz:.2g} Hz")
    before_s, after_s = _coverage(channels, arrival, request)
    # Far from the source, the level of the counts must be known to integrate them for minutes.
    if before_s < _LEAST_LEAD_S and request.phase != "whole" and not all(c.units for c in channels):
        raise UnusableError(f"{STARTS_LATE}, {max(before_s, 0):.1f} s before the arrival")

    interval_s = sampling.interval_s
    before_s = min(before_s, max(2 * request.length_s, 1 / sampling.band.low_hz))
    # The filter rings for a few of its longest periods, and must not wrap round.
    count = 2 * fft.next_fast_len(
        int((before_s + after_s + 4 / sampling.band.low_hz) / interval_s / 2)
    )
    frequency_hz = fft.rfftfreq(count, interval_s)[1:]
    span_s = (-before_s, after_s + 4 * interval_s)
    parts = [_part(each, len(channels), arrival, span_s, frequency_hz) for each in channels]
    spectrum = np.array([weight for _, weight in mixture]) @ np.array(parts)

    signal = np.arange(-sampling.lead_count, int(after_s / interval_s))
    quiet = np.arange(-max(int(min(before_s, request.length_s) / interval_s), 2), 0)

    def filtered(spectrum: Spectrum, band: Band) -> Array:
        product = spectrum * band.response(2j * np.pi * frequency_hz)
        return fft.irfft(np.pad(product, (1, 0)), count) / interval_s

    bands = _bands(request.filtering or sampling)
    if len(parts) > 1:
        motions = np.array([filtered(part, bands[-1]) for part in parts])
        _check_alive(channels, motions[:, signal].std(axis=1), motions[:, quiet].std(axis=1))
    trials = []
    for band in bands:
        motion = filtered(spectrum, band)
        # A drift may be small for most of the quiet time, and large when the wave comes.
        strayed = abs(motion[-max(sampling.lead_count, 1) :].mean())
        trials.append(
            Window(
                sensor.name + request.component,
                sensor.station,
                sensor.bearing,
                request.phase,
                request.component,
                arrival - zero,
                pick is not None,
                band,
                motion[signal],
                float(max(np.sqrt(np.mean(motion[quiet] ** 2)), strayed)),
            )
        )
    return _longest_periods(trials, sampling.least_signal_to_noise)


def _part(
    channel: Channel, among: int, arrival: UTCDateTime, span_s: tuple[float, float], hz: Array
) -> Spectrum:
    """One channel's spectrum. Among several, a complaint says which is meant."""
    try:
        return ground_spectrum(levelled(channel, arrival, span_s), arrival, span_s, hz)
    except UnusableError as reason:
        if among == 1:
            raise
        raise UnusableError(f"{reason} ({channel.name})") from reason


def _check_alive(channels: list[Channel], signals: Array, noises: Array) -> None:
    """Rotation would hide a dead channel behind a live one."""
    horizontals = [at for at, each in enumerate(channels) if abs(each.direction[0]) < 0.7]
    for at in horizontals:
        best = max(horizontals, key=lambda each: signals[each])
        ratio = signals[best] / (signals[at] + 1e-300)
        is_deaf = signals[at] < 1.5 * noises[at] and signals[best] > 3 * noises[best]
        # A channel that lies across the wave's motion is small too, but has the other's noise.
        is_faint = noises[at] * _DEAD_RATIOS[0] < noises[best]
        if (is_deaf and ratio > _DEAD_RATIOS[0]) or (is_faint and ratio > _DEAD_RATIOS[1]):
            raise UnusableError(
                f"dead channel: {channels[at].name} is {ratio:.0f} times smaller than "
                f"{channels[best].name}"
            )


def _bands(sampling: Sampling) -> list[Band]:
    octaves = np.log2(sampling.highest_low_hz / sampling.band.low_hz)
    corners_hz = np.geomspace(sampling.band.low_hz, sampling.highest_low_hz, round(octaves) + 1)
    return [replace(sampling.band, low_hz=float(corner)) for corner in corners_hz]


def _longest_periods(trials: list[Window], least_ratio: float) -> Window:
    """The widest band that is quiet, or else nearly as quiet as any."""
    ratios = np.array([each.rms / (each.noise + 1e-30) for each in trials])
    if not np.isfinite(ratios).all():
        raise UnusableError("its samples or its response are too large to be real")
    if ratios.max() < least_ratio:
        raise UnusableError(f"noise: the signal is only {ratios.max():.1f} times as large")
    return trials[int(np.argmax(ratios >= min(_GOOD_SIGNAL_TO_NOISE, 0.8 * ratios.max())))]


def _pick(channels: list[Channel], phase: str, predicted: UTCDateTime) -> UTCDateTime | None:
    if phase not in _PICK_TOLERANCE_S:
        return None
    times = (time for channel in channels for time in channel.picks(phase[0]))
    return next((time for time in times if abs(time - predicted) < _PICK_TOLERANCE_S[phase]), None)


def _coverage(
    channels: list[Channel], arrival: UTCDateTime, request: Request
) -> tuple[float, float]:
    """How many seconds before and after the arrival every channel holds without a gap."""
    pieces = [channel.piece_at(arrival) for channel in channels]
    end = min(piece.stats.endtime for piece in pieces)
    after_s = min(end - arrival, request.length_s)
    resumptions = (piece.stats.starttime - arrival for each in channels for piece in each.pieces)
    if after_s < request.length_s and any(0 < time_s < request.length_s for time_s in resumptions):
        raise UnusableError("gap in the window")
    if after_s < min(request.shortest_s, request.length_s):
        raise UnusableError(f"the record ends {after_s:.0f} s after the arrival")
    return arrival - max(piece.stats.starttime for piece in pieces), after_s
