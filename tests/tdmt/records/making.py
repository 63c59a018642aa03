"""Invented records and instruments, and a short way to cut their windows."""

from datetime import UTC, datetime

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.core import inventory as metadata

from tdmt.geometry import KM_PER_DEGREE, Origin
from tdmt.records.band import Band
from tdmt.records.channels import gather_sensors
from tdmt.records.responses import read_responses
from tdmt.records.windows import Request, Sampling, cut_windows

ORIGIN = Origin(datetime(2020, 1, 1, tzinfo=UTC), 10, 20, 15, 7.0)
PLACE = ORIGIN.toward(70, 55 * KM_PER_DEGREE)
POLES, GAIN = [-0.037 + 0.037j, -0.037 - 0.037j], 6e8
TIMES_S = np.arange(0, 3000, 0.2)
PULSE = 1e-4 * np.exp(-(((TIMES_S - 1040) / 6) ** 2))
SAMPLING = Sampling(Band(0.001, 0.2), 0.001, 10)


def counts(displacement_m):
    """Through a 120 s seismometer."""
    s = 2j * np.pi * np.fft.rfftfreq(4 * len(displacement_m), 0.2)
    spectrum = np.fft.rfft(displacement_m, 4 * len(displacement_m)) * GAIN * s**3
    return np.fft.irfft(spectrum / (s - POLES[0]) / (s - POLES[1]))[: len(displacement_m)] + 1234


def record(samples, channel="BHZ", location="", place=PLACE, **sac):
    header = {"network": "XX", "station": "ONE", "location": location, "channel": channel}
    header |= {"delta": 0.2, "starttime": UTCDateTime(ORIGIN.time)}
    return Trace(np.array(samples), header | {"sac": {"stla": place[0], "stlo": place[1], **sac}})


def inventory(orientations=(("BHZ", 0, -90),), units="M/S", gain=GAIN):
    response = metadata.Response.from_paz([0j, 0j], POLES, gain, 1.0, "M/S", "COUNTS", 1.0)
    response.response_stages[0].input_units = response.instrument_sensitivity.input_units = units
    channels = [
        metadata.Channel(code, "", *PLACE, 0, 0, azimuth=azimuth, dip=dip, response=response)
        for code, azimuth, dip in orientations
    ]
    station = metadata.Station("ONE", *PLACE, 0, channels=channels)
    return metadata.Inventory([metadata.Network("XX", stations=[station])])


def cut(traces, responses=None, units=None, components="Z", sampling=SAMPLING, length_s=150):
    sensors, dropped = gather_sensors(Stream(traces), ORIGIN, read_responses(responses), units)
    requests = [Request("P", each, 1000, length_s, 30) for each in components]
    windows, uncut = cut_windows(sensors, ORIGIN, lambda _: requests, sampling)
    return windows, {each.name: each.reason for each in dropped + uncut}
