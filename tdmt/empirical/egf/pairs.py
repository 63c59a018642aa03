"""Two earthquakes' records, paired by sensor."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from obspy import Stream

from tdmt.empirical.phases import LOCAL_DEG, Ray, rays_to
from tdmt.empirical.sensors import as_velocity
from tdmt.geometry import Origin
from tdmt.records.channels import AS_RECORDED, Sensor, gather_sensors
from tdmt.records.responses import Responses
from tdmt.solution import Dropped
from tdmt.support.errors import naming

_EVENTS = ("mainshock", "EGF")


@dataclass(frozen=True)
class Pair:
    """One sensor's records of both events. Bearings are from the EGF."""

    mainshock: Sensor
    egf: Sensor
    origins: tuple[Origin, Origin]

    @property
    def is_local(self) -> bool:
        return self.egf.bearing.distance_deg < LOCAL_DEG

    @cached_property
    def rays(self) -> list[Ray]:
        return rays_to(self.egf.bearing, self.origins[1].depth_km)


def pair_sensors(
    streams: tuple[Stream, Stream],
    origins: tuple[Origin, Origin],
    responses: tuple[Responses, Responses],
) -> tuple[list[Pair], list[Dropped]]:
    """Like sensors as they stand, and unlike ones of one site if their responses are known."""
    # Both are seen from the EGF's place, each at its own time.
    (mainshock, lost), (egf, lost_too) = (
        _sensors(stream, replace(origins[1], time=origin.time), own, event)
        for stream, origin, own, event in zip(streams, origins, responses, _EVENTS, strict=True)
    )
    pairs, dropped = [], list(dict.fromkeys(lost + lost_too))
    for sensor in mainshock:
        site = [each for each in egf if _code(each)[1] == _code(sensor)[1]]
        like = [each for each in site if _code(each)[1:] == _code(sensor)[1:]]
        like.sort(key=lambda each: each.name != sensor.name)
        corrected = as_velocity(sensor)
        others = [found for each in like or site if (found := as_velocity(each))]
        if corrected and others and not (like and _is_unchanged(corrected, others[0])):
            pairs.append(Pair(corrected, others[0], origins))
        elif like:
            pairs.append(Pair(sensor, like[0], origins))
        else:
            reason = "the EGF is on another sensor; give --responses" if site else "no EGF record"
            dropped.append(Dropped(sensor.name + "?", reason))
    sites = {_code(each)[1] for each in mainshock}
    alone = [each for each in egf if _code(each)[1] not in sites]
    return pairs, dropped + [Dropped(each.name + "?", "no mainshock record") for each in alone]


def _sensors(
    stream: Stream, origin: Origin, responses: Responses, event: str
) -> tuple[list[Sensor], list[Dropped]]:
    with naming(event):
        renamed = _with_nominal_horizontals(stream, origin, responses)
        return gather_sensors(renamed, origin, responses, AS_RECORDED)


def _code(sensor: Sensor) -> list[str]:
    return [part.strip("-_ ") for part in sensor.name.upper().split(".")]


def _is_unchanged(first: Sensor, second: Sensor) -> bool:
    frequency_hz = np.geomspace(0.005, 5, 7)
    later = {channel.name[-1]: channel.transfer for channel in second.channels}
    return all(
        np.allclose(each.transfer(frequency_hz), later[each.name[-1]](frequency_hz), 1e-3, 0)
        for each in first.channels
        if each.name[-1] in later
    )


def _with_nominal_horizontals(stream: Stream, origin: Origin, responses: Responses) -> Stream:
    """Local S waves cancel on any horizontal, so channels 1 and 2 need no known azimuth."""
    renamed = Stream()
    for trace in stream:
        letter, place = trace.stats.channel[-1:], trace.stats.get("coordinates")
        is_unknown = not responses.find(trace) and "cmpaz" not in trace.stats.get("sac", {})
        if letter in ("1", "2") and is_unknown and place:
            bearing = origin.bearing(place["latitude"], place["longitude"])
            if bearing.distance_deg < LOCAL_DEG:
                trace = trace.copy()
                trace.stats.channel = trace.stats.channel[:-1] + "NE"[int(letter) - 1]
        renamed += trace
    return renamed
