"""Traces joined with their instruments, and grouped into sensors that can be rotated."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from obspy import Stream, Trace, UTCDateTime

from tdmt.geometry import Bearing, Origin, Station
from tdmt.records.epochs import Responses
from tdmt.records.instrument import Instrument, Transfer, UnusableError, parse_units, stated_units
from tdmt.records.orientation import directions_of, with_usual_code
from tdmt.records.pieces import gapless_pieces
from tdmt.records.remarks import Remark, duration_text, sentences
from tdmt.solution import Dropped
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError

# In place of units, for methods in which the instrument cancels.
AS_RECORDED = "as recorded"
STARTS_LATE = "starts too late"
LEAD_IN_NEEDED = "a lead-in of 2 s before P is needed, and a minute is better"
# What `synth` writes into SAC's kuser0.
SYNTHETIC_MARK = "SYNTH"

# SEED's codes for derived channels, under which GNSS displacement is published.
_GNSS = re.compile(r"[LBHM][XY][ZNEU]")
# Counts per metre at 1 Hz that only a sensor with its digitiser reaches.
_DIGITISED_GAIN = 1e5
# Every wave that is used has arrived by then.
_LAST_ARRIVAL_S = 3000.0
_NO_RESPONSE = "no response for its time"


@dataclass(frozen=True)
class Channel:
    """One component's record, in its gapless pieces, with its direction as (Z, R, T).

    `units` are those of a record that is ground motion already, and None for one in counts.
    """

    name: str
    pieces: tuple[Trace, ...]
    direction: Array
    transfer: Transfer
    units: str | None = None
    instrument: Instrument | None = None
    remarks: tuple[Remark, ...] = ()

    def piece_at(self, time: UTCDateTime) -> Trace:
        for piece in self.pieces:
            # A record that was cut at this time may start a sample later.
            if piece.stats.starttime - piece.stats.delta < time <= piece.stats.endtime:
                return piece
        if (late_s := self.pieces[0].stats.starttime - time) > 0:
            raise UnusableError(f"{STARTS_LATE}, {duration_text(late_s)} after the arrival")
        if (early_s := time - max(piece.stats.endtime for piece in self.pieces)) > 0:
            raise UnusableError(
                f"the record misses the arrival: it ends {duration_text(early_s)} before"
            )
        raise UnusableError("gap in the window")

    def picks(self, phase: str) -> list[UTCDateTime]:
        """SAC markers that are labelled as this phase, and the unlabelled first arrival `a`."""
        times = []
        for piece in self.pieces:
            header = piece.stats.get("sac", {})
            for marker in ("a", *(f"t{digit}" for digit in range(10))):
                label = header.get(f"k{marker}", "").strip().upper().lstrip("IE")
                is_named = label[:1] == phase and not set(label[1:]) & set("PSK")
                is_set = abs(header.get(marker, np.nan)) < 1e9
                if is_set and (is_named or (marker == "a" and not label)):
                    times.append(header["zero"] + float(header[marker]))
        return times


@dataclass(frozen=True)
class Sensor:
    """The channels of one seismometer. Its name lacks only the component's letter."""

    name: str
    station: Station
    bearing: Bearing
    channels: tuple[Channel, ...]

    def mixture(self, component: str) -> list[tuple[Channel, float]]:
        """The weighted channels that add up to Z, R or T; empty if they cannot."""
        wanted = np.eye(3)["ZRT".index(component)]
        directions = np.array([channel.direction for channel in self.channels])
        if (aligned := np.abs(directions @ wanted) > 0.9998).any():
            at = int(aligned.argmax())
            return [(self.channels[at], float(np.sign(directions[at] @ wanted)))]
        weights = np.linalg.lstsq(directions.T, wanted, rcond=0.2)[0]
        if np.linalg.norm(weights @ directions - wanted) > 0.05:
            return []
        return [(c, float(w)) for c, w in zip(self.channels, weights, strict=True) if abs(w) > 1e-3]


def gather_sensors(
    stream: Stream, origin: Origin, responses: Responses, units: str | None
) -> tuple[list[Sensor], list[Dropped]]:
    """Group the traces by sensor. `units` declares them ground motion, whatever `responses` say."""
    if units and units != AS_RECORDED:
        stated_units(units)
    time = UTCDateTime(origin.time)
    if not any(
        t.stats.endtime - time > 0 and t.stats.starttime - time < _LAST_ARRIVAL_S for t in stream
    ):
        raise InputError(f"every record misses the arrival: {time_mismatch(stream, origin)}")
    groups: dict[str, dict[str, list[Trace]]] = defaultdict(lambda: defaultdict(list))
    for trace in sorted(map(with_usual_code, stream), key=lambda each: each.id):
        groups[trace.id[:-1]][trace.id].append(trace)
    sensors, dropped = [], []
    for name, traces in groups.items():
        channels = []
        for code, own in traces.items():
            try:
                channels.append(_channel(own, time, responses, units))
            except UnusableError as reason:
                dropped.append(Dropped(code, str(reason)))
        if channels:
            sensors.append(_sensor(name, channels, origin, dropped))
    if dropped and all(each.reason == _NO_RESPONSE for each in dropped) and not sensors:
        raise InputError(
            f"{stream[0].id} and the other records have no response for their time: "
            "give these stations' --responses, or --units if they are ground motion already"
        )
    return [each for each in sensors if each.channels], dropped


def remarks_on(sensors: Iterable[Sensor], *, doubts: bool) -> list[str]:
    """What is in doubt about the channels, or else what was mended with certainty."""
    return sentences(
        (channel.name, remark)
        for sensor in sensors
        for channel in sensor.channels
        for remark in channel.remarks
        if remark.is_doubt == doubts
    )


def time_mismatch(stream: Iterable[Trace], origin: Origin) -> str:
    """The records' usual span beside the origin time, and what may have parted them."""
    spans = np.array([(t.stats.starttime.timestamp, t.stats.endtime.timestamp) for t in stream])
    if not len(spans):
        return "there are no records"
    start, end = (UTCDateTime(each) for each in np.median(spans, axis=0))
    time, form = UTCDateTime(origin.time), "%Y-%m-%d %H:%M:%S"
    return (
        f"the records run from {start.strftime(form)} to {end.strftime(form)} and the origin is at "
        f"{time.strftime(form)}, {duration_text(abs(time - start))} "
        f"{'after' if time > start else 'before'} their start; check it, and that both are in UTC"
    )


def is_synthetic(stream: Stream) -> bool:
    return any(trace.stats.get("sac", {}).get("kuser0") == SYNTHETIC_MARK for trace in stream)


def is_corrected(trace: Trace, instrument: Instrument) -> bool:
    """Whether the samples are too small to be counts from this instrument."""
    return 0 < np.ptp(trace.data) < 1 and abs(instrument.transfer(np.ones(1))[0]) > _DIGITISED_GAIN


def _channel(
    traces: list[Trace], time: UTCDateTime, responses: Responses, units: str | None
) -> tuple[Channel, Station]:
    """A channel that has no direction yet, and its site."""
    pieces = gapless_pieces(traces)
    piece = next((each for each in pieces if each.stats.endtime > time), pieces[-1])
    instrument = responses.find(piece, time)
    units, remarks = _true_units(piece, instrument, units)
    if units:
        transfer = stated_units("m" if units == AS_RECORDED else units)
    elif instrument:
        transfer, remarks = instrument.transfer, (*remarks, *instrument.remarks)
    else:
        raise UnusableError(_NO_RESPONSE)
    channel = Channel(piece.id, pieces, np.zeros(3), transfer, units, instrument, remarks)
    return channel, station_of(piece, instrument)


def _true_units(
    trace: Trace, instrument: Instrument | None, units: str | None
) -> tuple[str | None, tuple[Remark, ...]]:
    """The units that the samples bear out; None for counts. Counts are whole, and metres small."""
    if units == AS_RECORDED:
        return units, ()
    has_response, size = bool(instrument and instrument.has_response), np.ptp(trace.data)
    if units and parse_units(units)[0] >= 0.01 and size > 1000 and not (trace.data % 1).any():
        if not has_response:
            raise UnusableError(f"holds counts, not {units}; give --responses in place of --units")
        return None, (
            Remark("counts", f"holds counts, not {units}, so its response was used", False),
        )
    if units:
        return units, ()
    if not has_response and _GNSS.fullmatch(trace.stats.channel.upper()) and 0 < size < 50:
        return "m", (Remark("GNSS", "taken as GNSS displacement in m", False),)
    if instrument and is_corrected(trace, instrument):
        raise UnusableError(
            f"spans only {size:.1g} counts, so it is ground motion already; give its --units"
        )
    return None, ()


def station_of(trace: Trace, instrument: Instrument | None) -> Station:
    name = f"{trace.stats.network}.{trace.stats.station}"
    header, attached = trace.stats.get("sac", {}), trace.stats.get("coordinates", {})
    for latitude, longitude in (
        (instrument.latitude, instrument.longitude) if instrument else (None, None),
        (header.get("stla"), header.get("stlo")),
        (attached.get("latitude"), attached.get("longitude")),
    ):
        # Programs that know no place write 0, 0, where there is only sea.
        if latitude is None or longitude is None or latitude == longitude == 0:
            continue
        if abs(latitude) <= 90 and abs(longitude) <= 360:
            return Station(name, float(latitude), (float(longitude) + 180) % 360 - 180)
    raise UnusableError("no coordinates; give StationXML or --stations, or set SAC's stla and stlo")


def _sensor(
    name: str, placed: list[tuple[Channel, Station]], origin: Origin, dropped: list[Dropped]
) -> Sensor:
    """The sensor of those channels whose direction is known. The others join `dropped`."""
    station = placed[-1][1]
    bearing = origin.bearing(station.latitude, station.longitude)
    found = directions_of([(each.pieces[0], each.instrument) for each, _ in placed], bearing)
    channels = []
    for (channel, _), direction in zip(placed, found, strict=True):
        if direction is None:
            dropped.append(
                Dropped(channel.name, "no orientation; give StationXML, or set SAC's cmpaz")
            )
        else:
            channels.append(replace(channel, direction=direction))
    return Sensor(name, station, bearing, tuple(channels))
