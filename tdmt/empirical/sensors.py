"""Sensors whose responses may be unknown, and what is amiss with them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tdmt.records.channels import Sensor, is_corrected
from tdmt.records.instrument import Transfer, UnusableError
from tdmt.records.pieces import two_records
from tdmt.records.remarks import sentences
from tdmt.solution import Dropped


def as_velocity(sensor: Sensor) -> Sensor | None:
    """The sensor read as ground velocity, if all its responses are known and it is in counts."""
    channels = []
    for channel in sensor.channels:
        if not (instrument := channel.instrument):
            return None
        try:
            instrument.transfer(np.array([0.1, 1.0]))
            if is_corrected(channel.pieces[0], instrument):
                return None
        except UnusableError:
            return None
        channels.append(replace(channel, transfer=_per_velocity(instrument.transfer)))
    return replace(sensor, channels=tuple(channels))


def doubts_of(sensors: Sequence[Sensor], dropped: Sequence[Dropped]) -> list[str]:
    """What is amiss with these sensors' responses, and which channels had two records."""
    remarks = (
        (channel.name, remark)
        for sensor in sensors
        for channel in sensor.channels
        for remark in (channel.instrument.remarks if channel.instrument else ())
        if remark.is_doubt
    )
    return [*sentences(remarks), *two_records(dropped)]


def summarize(dropped: Sequence[Dropped]) -> str:
    """The commonest reasons, with their counts, for an error message."""
    if doubled := two_records(dropped):
        return doubled[0].rstrip(".")
    reasons = Counter(re.sub(r"[:,] [^:]*\d.*", "", each.reason) for each in dropped).most_common(3)
    return ", ".join(f"{reason} ({count})" for reason, count in reasons) or "no usable component"


def _per_velocity(transfer: Transfer) -> Transfer:
    return lambda frequency_hz: transfer(frequency_hz) / (2j * np.pi * frequency_hz)
