"""Cutting both earthquakes' windows of a phase onto one time axis."""

import math
from dataclasses import dataclass

import numpy as np
from obspy import UTCDateTime
from scipy import fft

from tdmt.empirical.egf.pairs import Pair
from tdmt.empirical.phases import Ray, first_arrival
from tdmt.records.band import Band
from tdmt.records.channels import Channel, Sensor
from tdmt.records.instrument import UnusableError
from tdmt.records.windows import ground_spectrum
from tdmt.support.arrays import Array

Mixture = list[tuple[Channel, float]]

_SURFACE_WAVE_BAND_HZ = (1 / 200, 1 / 10)
_LEAST_SAMPLES = 16
_GOOD_SIGNAL_TO_NOISE = 5.0


@dataclass(frozen=True)
class Lags:
    """The time axis of the source time functions.

    Both events are timed from their own origins, so that a lag holds a pulse's delay and its
    offset from the EGF. Most of the moment lies between `onset_s` and `end_s`.
    """

    first_s: float
    interval_s: float
    count: int
    onset_s: float
    end_s: float

    @property
    def times_s(self) -> Array:
        return self.first_s + self.interval_s * np.arange(self.count)

    @property
    def length_s(self) -> float:
        return self.interval_s * (self.count - 1)


@dataclass(frozen=True)
class WindowPair:
    """One phase of both events, such that `mainshock` is the "valid" convolution of `egf` with
    the source time function. Lags before index `first`, or beyond `reach_s`, fall outside it."""

    mainshock: Array
    egf: Array
    first: int
    reach_s: float
    signal_to_noise: float
    at_full_scale: bool


def cut_pair(pair: Pair, ray: Ray, lags: Lags) -> WindowPair | None:
    """Both events' windows of a phase; None if the sensor lacks its component.

    The band reaches to the longest periods that noise allows.
    """
    mixtures = [_mixture(sensor, ray) for sensor in (pair.mainshock, pair.egf)]
    if not all(mixtures):
        return None
    zeros = [UTCDateTime(origin.time) for origin in pair.origins]
    arrival_s = _arrival_s(mixtures[1], zeros[1], ray)
    p_s = first_arrival("P", pair.origins[1].depth_km, pair.egf.bearing.distance_deg)[0]
    quiet_s = (0 if ray.phase == "P" else p_s - arrival_s) - 2 * _slack_s(p_s)
    mainshock = _Record("mainshock", mixtures[0], zeros[0] + arrival_s, lags.onset_s, quiet_s)
    egf = _Record("EGF", mixtures[1], zeros[1] + arrival_s, 0.0, quiet_s)

    (before_s, after_s), (_, egf_after_s) = (each.coverage() for each in (mainshock, egf))
    start_s = max(lags.first_s - _slack_s(arrival_s), -before_s)
    end_s = min(_wanted_end_s(ray, lags), after_s, egf_after_s + min(lags.onset_s, 0))
    count = int((end_s - start_s) / lags.interval_s)
    if count < _LEAST_SAMPLES or end_s <= lags.onset_s + 4 * lags.interval_s:
        raise UnusableError("the window is cut short by the next phase or the record's end")
    if ray.is_surface_wave and end_s < (ray.end_s - ray.arrival_s) / 2:
        raise UnusableError("the record ends within the wave train")

    steps_s = lags.interval_s * np.arange(count + lags.count - 1)
    bands = _bands(ray, lags)
    windows, ratios = mainshock.cut(start_s + steps_s[:count], bands, lags)
    egf_windows, egf_ratios = egf.cut(start_s - lags.times_s[-1] + steps_s, bands, lags)
    ratios = np.minimum(ratios, egf_ratios)
    best = int(np.argmax(ratios >= min(_GOOD_SIGNAL_TO_NOISE, 0.7 * ratios.max())))
    reach_s = _reach_s(egf_windows[best], lags)
    first = min(int(np.sum(lags.times_s < start_s)), lags.count - _LEAST_SAMPLES)
    at_full_scale = mainshock.at_full_scale(end_s)
    return WindowPair(
        windows[best], egf_windows[best], first, reach_s, float(ratios[best]), at_full_scale
    )


@dataclass(frozen=True)
class _Record:
    """One event's component. It starts `onset_s` after `arrival`, and is quiet until `quiet_s`."""

    event: str
    mixture: Mixture
    arrival: UTCDateTime
    onset_s: float
    quiet_s: float

    def coverage(self, time_s: float = 0.0) -> tuple[float, float]:
        """Seconds of unbroken record before and after a time."""
        time = self.arrival + time_s
        pieces = [channel.piece_at(time).stats for channel, _ in self.mixture]
        return time - max(p.starttime for p in pieces), min(p.endtime for p in pieces) - time

    def cut(self, times_s: Array, bands: list[Band], lags: Lags) -> tuple[Array, Array]:
        """The window in each band, and how many times larger than the noise it is."""
        try:
            windows = self._filtered(times_s, max(self.onset_s, -self.coverage()[0] / 2), bands)
        except UnusableError as reason:
            raise UnusableError(f"{self.event}: {reason}") from reason
        sizes = np.std(windows[:, times_s >= self.onset_s], axis=1)
        return windows, sizes / np.maximum(self._noise(bands, lags), 1e-6 * sizes + 1e-300)

    def at_full_scale(self, end_s: float) -> bool:
        """Whether counts reach a 24-bit limit, whose flat top an anti-alias filter rounds off."""
        for channel, _ in self.mixture:
            piece = channel.piece_at(self.arrival)
            first = round((self.arrival - piece.stats.starttime) / piece.stats.delta)
            counts = piece.data[first : first + max(round(end_s / piece.stats.delta), 1)]
            if 0.95 < np.abs(counts).max() / 2**23 < 1.5 and not np.any(counts % 1):
                return True
        return False

    def _noise(self, bands: list[Band], lags: Lags) -> Array | float:
        """The size of the record before the P wave; zero where too little of it is recorded."""
        end_s = self.quiet_s + min(self.onset_s, 0)
        try:
            length_s = min(self.coverage(end_s)[0] / 2, lags.length_s)
            times_s = np.arange(end_s - length_s, end_s, lags.interval_s)
            if len(times_s) < _LEAST_SAMPLES:
                return 0.0
            return np.std(self._filtered(times_s, times_s[0], bands), axis=1)
        except UnusableError:
            return 0.0

    def _filtered(self, times_s: Array, signal_s: float, bands: list[Band]) -> Array:
        """The record at evenly spaced times, levelled on what comes before `signal_s`."""
        times_s, interval_s = times_s - signal_s, times_s[1] - times_s[0]
        longest_s = 1 / bands[0].low_hz
        before_s = 1.5 * max(-times_s[0], 0) + longest_s
        padded_s = before_s + times_s[-1] + 2.5 * longest_s
        count = 40 * fft.next_fast_len(math.ceil(padded_s / interval_s / 40), real=True)
        frequency_hz = fft.rfftfreq(count, interval_s)[1:]
        span_s, time = (-before_s, times_s[-1] + 4 * interval_s), self.arrival + signal_s
        spectrum = sum(w * ground_spectrum(c, time, span_s, frequency_hz) for c, w in self.mixture)
        s = 2j * np.pi * frequency_hz
        shifted = spectrum * np.exp(s * times_s[0]) * [band.response(s) for band in bands]
        return fft.irfft(np.pad(shifted, ((0, 0), (1, 0))), count)[:, : len(times_s)] / interval_s


def _arrival_s(mixture: Mixture, zero: UTCDateTime, ray: Ray) -> float:
    """The EGF's pick if it has one. Both events are cut there, so the lags do not depend on it."""
    picks_s = [time - zero for channel, _ in mixture for time in channel.picks(ray.phase[0])]
    near_s = [each for each in picks_s if abs(each - ray.arrival_s) < 4 * _slack_s(ray.arrival_s)]
    return near_s[0] if near_s and not ray.is_surface_wave else ray.arrival_s


def _reach_s(egf: Array, lags: Lags) -> float:
    """The last lag at which the window still holds a fair part of the EGF's energy."""
    energy = np.cumsum(egf**2)[::-1][: lags.count]
    is_seen = energy >= 0.1 * np.interp(lags.onset_s, lags.times_s, energy)
    return float(lags.times_s[is_seen][-1])


def _wanted_end_s(ray: Ray, lags: Lags) -> float:
    length_s = ray.end_s - ray.arrival_s
    if ray.is_surface_wave:
        return length_s + lags.end_s
    return min(length_s + lags.onset_s, lags.end_s + 1.5 * lags.length_s + _slack_s(ray.arrival_s))


def _slack_s(travel_time_s: float) -> float:
    """How far off a predicted arrival may be."""
    return min(0.3 + 0.04 * travel_time_s, 5.0)


def _bands(ray: Ray, lags: Lags) -> list[Band]:
    low_hz, high_hz = 0.5 / lags.length_s, 1 / (4 * lags.interval_s)
    if ray.is_surface_wave:
        low_hz, high_hz = _SURFACE_WAVE_BAND_HZ[0], min(high_hz, _SURFACE_WAVE_BAND_HZ[1])
    lows_hz = np.geomspace(min(low_hz, high_hz / 8), high_hz / 6, 4)
    return [Band(float(each), high_hz) for each in lows_hz]


def _mixture(sensor: Sensor, ray: Ray) -> Mixture:
    mixture = sensor.mixture(ray.component)
    if not mixture and ray.phase == "S":
        return [(each, 1.0) for each in sensor.channels if abs(each.direction[0]) < 0.1][:1]
    return mixture
