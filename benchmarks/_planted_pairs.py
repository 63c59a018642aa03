"""Synthetic mainshocks: known pulses planted on the records of a smaller earthquake."""

import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.geodetics import gps2dist_azimuth
from obspy.taup import TauPyModel
from scipy import fft

from tdmt.events import choose_origin
from tdmt.geometry import KM_PER_DEGREE, Origin
from tdmt.records.channels import SYNTHETIC_MARK
from tdmt.records.read import read_waveforms
from tdmt.records.responses import read_responses
from tdmt.support.arrays import Array

Phase = tuple[float, float, str]

LATER = timedelta(days=1)


class Planted(NamedTuple):
    delay_s: float
    distance_km: float
    azimuth_deg: float
    moment: float
    duration_s: float


# Table 2 of Ammon and others (1994). It gives no sizes or durations; these follow its text.
TABLE_2 = (Planted(-3, 18, 175, 1.0, 6), Planted(9, 17, 180, 5.0, 10), Planted(110, 6, 25, 1.7, 8))


def read_case(folder: Path) -> tuple[Stream, Origin]:
    """A teleseismic case's records as SAC traces that hold their place and orientation."""
    origin = choose_origin(
        tuple(json.loads((folder / "case.json").read_text())["origin"].values()), None
    )
    stream = read_waveforms([folder / "waveforms"])
    responses = read_responses(folder / "responses" if (folder / "responses").is_dir() else None)
    for trace in stream:
        if (found := responses.find(trace)) and found.latitude is not None:
            trace.stats.sac.update({"stla": found.latitude, "stlo": found.longitude})
    return stream, origin


def plant(
    egf: Stream, origin: Origin, pulses: tuple[Planted, ...], noise: float = 0.05, seed: int = 0
) -> tuple[Stream, Origin]:
    """The records of a mainshock a day later, each phase moved with its own slowness.

    The noise has the record's own spectrum, and `noise` times the size of the P wave train.
    Geometry and slownesses come from ObsPy and iasp91, not from the code under test.
    """
    random, model, mainshock = np.random.default_rng(seed), TauPyModel("iasp91"), Stream()
    paths: dict[str, tuple] = {}
    for trace in egf:
        place = (trace.stats.sac.stla, trace.stats.sac.stlo)
        if trace.stats.station not in paths:
            metres, azimuth_deg, _ = gps2dist_azimuth(origin.latitude, origin.longitude, *place)
            paths[trace.stats.station] = azimuth_deg, _phases(model, origin, metres / 1e3)
        azimuth_deg, phases = paths[trace.stats.station]
        times_s = trace.times() + (trace.stats.starttime - UTCDateTime(origin.time))
        samples = trace.data - np.mean(trace.data[: max(np.sum(times_s < phases[0][0]), 20)])
        is_vertical = trace.stats.channel.endswith("Z")
        phases = [each for each in phases if each[2] != ("Love" if is_vertical else "Rayleigh")]
        planted = _convolved(samples, times_s, phases, azimuth_deg, pulses)
        in_p = (times_s > phases[0][0]) & (times_s < phases[0][0] + 200)
        if in_p.any():
            planted += (
                noise * np.std(planted[in_p]) * _noise_like(samples[in_p], len(samples), random)
            )
        mainshock += Trace(planted.astype("float32"), trace.stats.copy())
        mainshock[-1].stats.starttime += LATER.total_seconds()
        mainshock[-1].stats.sac.kuser0 = SYNTHETIC_MARK
    return mainshock, replace(origin, time=origin.time + LATER)


def write_sac(stream: Stream, folder: Path) -> Path:
    folder.mkdir(parents=True)
    for trace in stream:
        trace.write(str(folder / f"{trace.id}.sac"), format="SAC")
    return folder


def origin_arguments(origin: Origin) -> list[object]:
    return [origin.time.isoformat(), origin.latitude, origin.longitude, origin.depth_km]


def _phases(model: TauPyModel, origin: Origin, distance_km: float) -> list[Phase]:
    """When each phase takes over the record, its slowness in s/km, and its name."""
    names = ["p", "P", "Pdiff", "s", "S", "Sdiff"]
    arrivals = model.get_travel_times(origin.depth_km, distance_km / KM_PER_DEGREE, names)
    firsts = [next(each for each in arrivals if each.name[0].upper() == wave) for wave in "PS"]
    body = [(each.time, each.ray_param_sec_degree / KM_PER_DEGREE, each.name) for each in firsts]
    if distance_km < 1000:
        return body
    return [*body, (distance_km / 4.6, 1 / 4.38, "Love"), (distance_km / 4.2, 1 / 3.85, "Rayleigh")]


def _convolved(
    samples: Array,
    times_s: Array,
    phases: list[Phase],
    azimuth_deg: float,
    pulses: tuple[Planted, ...],
) -> Array:
    size = fft.next_fast_len(len(samples) + int(400 / (times_s[1] - times_s[0])), real=True)
    frequency_hz = fft.rfftfreq(size, times_s[1] - times_s[0])
    fade_s = 0.05 * (phases[1][0] - phases[0][0])
    steps = [1, *(np.clip((times_s - each[0]) / fade_s + 1, 0, 1) for each in phases[1:]), 0]
    spectrum = np.zeros(len(frequency_hz), complex)
    shapes = [p.moment * np.sinc(frequency_hz * p.duration_s / 2) ** 2 for p in pulses]
    for at, (_, slowness_s_km, _) in enumerate(phases):
        part = fft.rfft(samples * (steps[at] - steps[at + 1]), size)
        for pulse, shape in zip(pulses, shapes, strict=True):
            toward_km = pulse.distance_km * np.cos(np.radians(azimuth_deg - pulse.azimuth_deg))
            shift = np.exp(-2j * np.pi * frequency_hz * (pulse.delay_s - toward_km * slowness_s_km))
            spectrum += part * shift * shape
    return fft.irfft(spectrum, size)[: len(samples)]


def _noise_like(model: Array, count: int, random: np.random.Generator) -> Array:
    """Noise of unit size with the spectrum of `model`."""
    amplitudes = np.abs(fft.rfft((model - model.mean()) * np.hanning(len(model)), count))
    noise = fft.irfft(amplitudes * np.exp(2j * np.pi * random.random(len(amplitudes))), count)
    return noise / np.std(noise)


def made_up_records(origin: Origin, distances_km: Sequence[float], interval_s: float) -> Stream:
    """An EGF of random wave trains, on vertical and transverse channels all round the origin."""
    random, model, stream = np.random.default_rng(1), TauPyModel("iasp91"), Stream()
    for at, distance_km in enumerate(distances_km):
        latitude, longitude = origin.toward(137.5 * at, distance_km)
        starts_s = [each[0] for each in _phases(model, origin, distance_km)]
        times_s = np.arange(
            starts_s[0] - 300 * interval_s, distance_km / 2.7 + 900 * interval_s, interval_s
        )
        since = (times_s[:, None] - starts_s) / interval_s
        trains = np.where(since > 0, np.exp(-np.abs(since) / 60), 0) @ 2.0 ** np.arange(
            len(starts_s)
        )
        for component in "ZT":
            samples = np.convolve(
                (trains + 0.005) * random.normal(size=len(trains)), np.hanning(7), "same"
            )
            header = {"network": "XX", "station": f"S{at:02}", "channel": f"BH{component}"}
            start = UTCDateTime(origin.time) + times_s[0]
            stream += Trace(
                samples.astype("float32"), header | {"delta": interval_s, "starttime": start}
            )
            stream[-1].stats.sac = {"stla": latitude, "stlo": longitude, "kuser0": SYNTHETIC_MARK}
    return stream


def miss_km(planted: Planted, distance_km: float, azimuth_deg: float) -> float:
    turn = np.exp(1j * np.radians(azimuth_deg - planted.azimuth_deg))
    return float(abs(distance_km * turn - planted.distance_km))
