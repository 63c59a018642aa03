"""What becomes of each channel on its way to an inversion."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from obspy import Stream, Trace, UTCDateTime

from tdmt.empirical.phases import first_arrivals
from tdmt.geometry import Bearing, Origin
from tdmt.inversion.appraisal.doubts import record_doubts
from tdmt.inversion.plan.selection import Selection, gather, require_fit, survey
from tdmt.inversion.settings import Settings
from tdmt.records.channels import Sensor, is_synthetic, remarks_on, station_of
from tdmt.records.instrument import UnusableError, stated_units
from tdmt.records.orientation import with_usual_code
from tdmt.records.responses import Responses
from tdmt.support.errors import InputError
from tdmt.support.results import Result, counted

_NOISE_S = 100.0


@dataclass(frozen=True)
class ChannelReport:
    """One channel. Times are in seconds after the origin.

    `raw_noise` is the scatter of its samples before P, and `noise` that of its window's motion.
    `status` is "used", "dropped", or "unused" if no window needs the channel.
    """

    name: str
    status: str
    reason: str
    distance_deg: float | None
    azimuth_deg: float | None
    sampling_hz: float
    start_s: float
    end_s: float
    response: str
    epoch_start: str | None
    epoch_end: str | None
    raw_noise: float | None
    windows: tuple[str, ...] = ()
    window_s: tuple[float, float] | None = None
    band_hz: tuple[float, float] | None = None
    noise: float | None = None
    signal_to_noise: float | None = None


@dataclass(frozen=True, repr=False)
class Inspection(Result):
    """The channels by distance, with their traces. `obstacle` is what would stop an inversion."""

    origin: Origin
    channels: tuple[ChannelReport, ...]
    traces: dict[str, list[Trace]]
    noise_unit: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    obstacle: str | None
    is_synthetic: bool

    def _headline(self) -> str:
        statuses = Counter(each.status for each in self.channels)
        told = "".join(f", {count} {status}" for status, count in statuses.items())
        return counted(len(self.channels), "channel") + told

    def _rows(self) -> Any:
        return list(map(asdict, self.channels))


def inspect_stream(
    stream: Stream, origin: Origin, responses: Responses, units: str | None, settings: Settings
) -> Inspection:
    if units:
        stated_units(units)
    selection, obstacle = None, None
    try:
        selection = survey(gather(stream, origin, responses, units), origin.magnitude, settings)
        require_fit(selection)
    except InputError as error:
        obstacle = str(error).removesuffix(". `seismotect inspect` shows all")
    traces = defaultdict(list)
    for trace in map(with_usual_code, stream):
        traces[trace.id].append(trace)
    reports = [_described(own, origin, responses) for own in traces.values()]
    if selection:
        reports = [_judged(each, selection) for each in reports]
    reports.sort(key=lambda each: (each.distance_deg is None, each.distance_deg, each.name))
    return Inspection(
        origin,
        tuple(reports),
        dict(traces),
        "m/s" if settings.velocity else "m",
        tuple(record_doubts(selection)) if selection else (),
        tuple(remarks_on(selection.records.sensors, doubts=False)) if selection else (),
        obstacle,
        is_synthetic(stream),
    )


def _described(traces: list[Trace], origin: Origin, responses: Responses) -> ChannelReport:
    """What the files say of a channel, whether or not it can be used."""
    zero = UTCDateTime(origin.time)
    trace = min(
        traces, key=lambda each: max(each.stats.starttime - zero, zero - each.stats.endtime)
    )
    instrument = responses.find(trace, zero)
    bearing: Bearing | None = None
    with suppress(UnusableError):
        station = station_of(trace, instrument)
        bearing = origin.bearing(station.latitude, station.longitude)
    start, end = (instrument.start, instrument.end) if instrument else (None, None)
    return ChannelReport(
        trace.id,
        "dropped",
        "the records cannot be inverted",
        bearing.distance_deg if bearing else None,
        bearing.azimuth_deg if bearing else None,
        trace.stats.sampling_rate,
        min(each.stats.starttime for each in traces) - zero,
        max(each.stats.endtime for each in traces) - zero,
        instrument.file if instrument and instrument.has_response else "none",
        start.strftime("%Y-%m-%dT%H:%M:%SZ") if start else None,
        end.strftime("%Y-%m-%dT%H:%M:%SZ") if end else None,
        _raw_noise(trace, origin, bearing),
    )


def _raw_noise(trace: Trace, origin: Origin, bearing: Bearing | None) -> float | None:
    if not bearing or trace.data.dtype.kind not in "iuf" or not trace.stats.delta > 0:
        return None
    p_s = first_arrivals("P", origin.depth_km, np.array([bearing.distance_deg]))[0][0]
    times_s = trace.times(reftime=UTCDateTime(origin.time)) - p_s
    quiet = np.ma.masked_invalid(trace.data[(times_s > -_NOISE_S) & (times_s < 0)].astype(float))
    return float(quiet.clip(-1e30, 1e30).std()) if quiet.count() > 1 else None


def _judged(report: ChannelReport, selection: Selection) -> ChannelReport:
    sensors = (each for each in selection.records.sensors if each.name == report.name[:-1])
    sensor = next(sensors, None)
    names = {report.name, *(_made_from(report.name, sensor) if sensor else ())}
    for channel in sensor.channels if sensor else ():
        if channel.name == report.name and channel.units:
            report = replace(
                report, response=f"in {channel.units}", epoch_start=None, epoch_end=None
            )
    reasons = "; ".join(
        dict.fromkeys(each.reason for each in selection.dropped if each.name in names)
    )
    windows = [each for each in selection.windows if each.name in names]
    if not windows and reasons:
        return replace(report, reason=reasons)
    if not windows:
        return replace(report, status="unused", reason="no window needs this component")
    worst = min(windows, key=lambda each: each.rms / (each.noise + 1e-30))
    sampling = selection.plan.sampling
    length_s = (len(worst.samples) - sampling.lead_count) * sampling.interval_s
    is_held = worst.arrival_s + length_s > report.end_s + sampling.interval_s
    return replace(
        report,
        status="used",
        reason=f"in part: {reasons}" if reasons else "its last level is held" * is_held,
        windows=tuple(f"{each.phase} on {each.component}" for each in windows),
        window_s=(worst.arrival_s, worst.arrival_s + length_s),
        band_hz=(worst.band.low_hz, worst.band.high_hz),
        noise=worst.noise,
        signal_to_noise=worst.rms / worst.noise if worst.noise else None,
    )


def _made_from(name: str, sensor: Sensor) -> list[str]:
    """The names of the windows that a channel goes into, or would if it had a partner."""
    channel = next((each for each in sensor.channels if each.name == name), None)
    if channel is None:
        return []
    shares = zip("ZRT", channel.direction, strict=True)
    return [
        sensor.name + component
        for component, share in shares
        if any(each is channel for each, _ in sensor.mixture(component))
        or (abs(share) > 0.1 and not sensor.mixture(component))
    ]
