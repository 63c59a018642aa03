"""An array's vertical records, filtered and laid on the predicted time of the first P wave."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from obspy import Stream, UTCDateTime
from scipy import fft

from tdmt.empirical.phases import LOCAL_DEG, first_arrival
from tdmt.empirical.sensors import as_velocity, summarize
from tdmt.geometry import Origin, Station
from tdmt.records.band import Band
from tdmt.records.channels import AS_RECORDED, Sensor, gather_sensors
from tdmt.records.instrument import UnusableError
from tdmt.records.responses import Responses
from tdmt.records.windows import ground_spectrum
from tdmt.solution import Dropped
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError

LEAST_RECORDS = 3

_TELESEISMIC_BAND_HZ, _LOCAL_BAND_HZ = (0.25, 2.0), (1.0, 8.0)
_LEAD_PERIODS, _DURATION_PERIODS = 10, 50
_MAX_SAMPLES = 20_000_000


@dataclass(frozen=True)
class Gather:
    """Records as rows, at `times_s` after each one's `predicted_s`. Unrecorded samples are zero."""

    sensors: tuple[Sensor, ...]
    predicted_s: Array
    times_s: Array
    rows: Array
    spans_s: Array
    band: Band

    @property
    def interval_s(self) -> float:
        return float(self.times_s[1] - self.times_s[0])

    @cached_property
    def centre(self) -> Station:
        return centre_of([each.station for each in self.sensors])

    def offsets_km(self, centre: Station, origin: Origin) -> Array:
        """Each station's distance north and east of a centre."""
        hub = Origin(origin.time, centre.latitude, centre.longitude, 0)
        paths = [
            hub.bearing(each.station.latitude, each.station.longitude) for each in self.sensors
        ]
        points = np.array([p.distance_km * np.exp(1j * math.radians(p.azimuth_deg)) for p in paths])
        return np.column_stack([points.real, points.imag])

    def recorded(self, shifts_s: Array) -> NDArray[np.bool_]:
        times_s = self.times_s + shifts_s[:, None]
        return (times_s >= self.spans_s[:, :1]) & (times_s <= self.spans_s[:, 1:])


def centre_of(stations: Sequence[Station]) -> Station:
    latitude, longitude = np.radians([(each.latitude, each.longitude) for each in stations]).T
    equatorial = np.mean(np.cos(latitude) * np.exp(1j * longitude))
    mean_latitude = math.degrees(math.atan2(np.mean(np.sin(latitude)), abs(equatorial)))
    return Station("centre", mean_latitude, float(np.angle(equatorial, deg=True)))


def gather_array(
    stream: Stream,
    origin: Origin,
    responses: Responses,
    band_hz: tuple[float, float] | None,
    duration_s: float | None,
) -> tuple[Gather, list[Dropped]]:
    """Ground velocity where a response is known, and elsewhere the record as it stands."""
    sensors, dropped = gather_sensors(stream, origin, responses, AS_RECORDED)
    sensors = [as_velocity(each) or each for each in sensors if each.mixture("Z")]
    require_enough(len(sensors), dropped)
    band = _band(sensors, band_hz)
    interval_s, lead_s = 0.1 / band.high_hz, _LEAD_PERIODS / band.low_hz
    duration_s = _DURATION_PERIODS / band.low_hz if duration_s is None else duration_s
    longest_s = _MAX_SAMPLES / len(sensors) * interval_s - lead_s
    if not 5 / band.low_hz <= duration_s <= longest_s:
        raise InputError(
            f"duration {duration_s:g} is out of range for this band and array; "
            f"give {5 / band.low_hz:g} to {longest_s:.0f} s, or a narrower band"
        )
    steps = np.arange(-round(lead_s / interval_s), round(duration_s / interval_s))
    times_s: Array = interval_s * steps.astype(float)
    kept = []
    for sensor in sensors:
        predicted_s = first_arrival("P", origin.depth_km, sensor.bearing.distance_deg)[0]
        try:
            row = _row(sensor, UTCDateTime(origin.time) + predicted_s, times_s, band)
            kept.append((sensor, predicted_s, *row))
        except UnusableError as reason:
            dropped.append(Dropped(sensor.name + "Z", str(reason)))
    require_enough(len(kept), dropped)
    used, predicted, rows, spans = zip(*kept, strict=True)
    return Gather(
        used, np.array(predicted), times_s, np.array(rows), np.array(spans), band
    ), dropped


def require_enough(count: int, dropped: list[Dropped]) -> None:
    if count < LEAST_RECORDS:
        raise InputError(
            f"a stack needs vertical records of {LEAST_RECORDS} stations, and {count} are usable"
            + (f": {summarize(dropped)}; check the origin and the records" if dropped else "")
        )


def _band(sensors: list[Sensor], band_hz: tuple[float, float] | None) -> Band:
    rate_hz = float(np.median([each.channels[0].pieces[0].stats.sampling_rate for each in sensors]))
    if band_hz is None:
        is_local = np.median([each.bearing.distance_deg for each in sensors]) < LOCAL_DEG
        low_hz, high_hz = _LOCAL_BAND_HZ if is_local else _TELESEISMIC_BAND_HZ
        scale = min(1, 0.3 * rate_hz / high_hz)
        return Band(low_hz * scale, high_hz * scale)
    if not 0 < band_hz[0] < band_hz[1] <= rate_hz / 2:
        raise InputError(
            f"band {band_hz[0]:g} to {band_hz[1]:g} Hz is out of range; "
            f"give the low corner, then a high one up to {rate_hz / 2:g}"
        )
    return Band(*band_hz)


def _row(
    sensor: Sensor, arrival: UTCDateTime, times_s: Array, band: Band
) -> tuple[Array, tuple[float, float]]:
    mixture, interval_s = sensor.mixture("Z"), times_s[1] - times_s[0]
    pieces = [channel.piece_at(arrival).stats for channel, _ in mixture]
    if max(each.delta for each in pieces) > 0.5 / band.high_hz:
        raise UnusableError(f"sampled too coarsely for {band.high_hz:.2g} Hz")
    first_s = max(times_s[0], *(each.starttime - arrival for each in pieces))
    last_s = min(times_s[-1], *(each.endtime - arrival for each in pieces))
    if last_s < 2 / band.low_hz:
        raise UnusableError(f"the record breaks off {last_s:.0f} s after the arrival")
    count = 40 * fft.next_fast_len(math.ceil(1.2 * len(times_s) / 40), real=True)
    frequency_hz = fft.rfftfreq(count, interval_s)[1:]
    # Levelling stops short of the predicted time, which the wave may precede.
    zero_s = first_s / 4
    span_s = (first_s - zero_s, last_s - zero_s)
    spectrum = sum(
        w * ground_spectrum(c, arrival + zero_s, span_s, frequency_hz) for c, w in mixture
    )
    s = 2j * np.pi * frequency_hz
    spectrum = spectrum * band.response(s) * np.exp(s * (times_s[0] - zero_s))
    row = fft.irfft(np.pad(spectrum, (1, 0)), count)[: len(times_s)]
    row *= np.clip((last_s - times_s) * band.high_hz, 0, 1)
    return row / np.abs(row).max(), (first_s, last_s)
