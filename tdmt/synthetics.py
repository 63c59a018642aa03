"""Synthetic teleseismic records of any list of subevents. Every trace is marked as synthetic."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.core import AttribDict
from obspy.io.sac.util import utcdatetime_to_sac_nztimes
from scipy import fft

from tdmt import tensor
from tdmt.geometry import KM_PER_DEGREE, Bearing, Origin, Station
from tdmt.greens import rays
from tdmt.greens.teleseismic import Teleseismic
from tdmt.inversion.settings import Settings
from tdmt.records.band import wwssn_response
from tdmt.records.channels import SYNTHETIC_MARK
from tdmt.records.instrument import Spectrum
from tdmt.solution import Subevent
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError

MAX_STATIONS = 1000

_INTERVAL_S = 0.2
_COMPONENTS = {"Z": "P", "R": "P", "T": "SH"}


@dataclass(frozen=True)
class Imperfections:
    """What real records suffer from, as standard deviations.

    noise: coloured noise, as a share of the median peak amplitude of each phase.
    gain: the error of each trace's gain, as a share.
    timing_s: how far P strays from ak135. S strays twice as far.
    """

    noise: float = 0.0
    gain: float = 0.0
    timing_s: float = 0.0


@dataclass(frozen=True)
class _Receiver:
    station: Station
    bearing: Bearing
    phase: str
    component: str
    arrival_s: float


def planted(
    strike_dip_rake: Sequence[float],
    moment_nm: float,
    depth_km: float,
    onset_s: float,
    rise_top_fall_s: Sequence[float],
    offset_km: Sequence[float] = (0.0, 0.0),
) -> Subevent:
    """A double couple with a trapezoid for its moment rate, `offset_km` north and east."""
    (strike, dip, rake), (north_km, east_km) = strike_dip_rake, offset_km
    elements = tuple(tensor.double_couple(strike, dip, rake, moment_nm).tolist())
    duration_s = float(sum(rise_top_fall_s))
    return Subevent(
        onset_s, duration_s, depth_km, elements, trapezoid(rise_top_fall_s), north_km, east_km
    )


def trapezoid(rise_top_fall_s: Sequence[float]) -> tuple[float, ...]:
    corners_s = np.cumsum([0, *rise_top_fall_s])
    inside = np.interp(np.linspace(0, corners_s[-1], 121)[1:-1], corners_s, [0, 1, 1, 0])
    return (0.0, *inside.tolist(), 0.0)


def ring_of_stations(origin: Origin, count: int = 12) -> list[Station]:
    """Invented stations at even azimuths and mixed distances of 35 to 85 degrees."""
    golden = (np.sqrt(5) - 1) / 2
    return [
        Station(
            f"XX.S{n + 1:02d}",
            *origin.toward(10 + 360 * n / count, (35 + 50 * (n * golden % 1)) * KM_PER_DEGREE),
        )
        for n in range(count)
    ]


def synthesize(
    origin: Origin,
    subevents: Sequence[Subevent],
    stations: Sequence[Station] | None = None,
    settings: Settings | None = None,
    imperfections: Imperfections | None = None,
    *,
    picks: bool = True,
) -> Stream:
    """Displacement in m: P on Z and R, SH on T. With `picks`, SAC's `a` marks the arrival.

    `settings` gives the crusts, t*, the reverberations and the seed. With its `wwssn`, the records
    are those of a long-period seismograph with a gain of 1 at 15 s. The default stations are
    invented, in a ring.
    """
    settings, flaws = settings or Settings(), imperfections or Imperfections()
    stations = ring_of_stations(origin) if stations is None else stations
    greens = settings.teleseismic(origin)
    if not subevents or not 0 < len(stations) <= MAX_STATIONS:
        raise InputError(f"synthetics need a subevent, and 1 to {MAX_STATIONS} stations")
    # CRUST1.0 knows the sea floor only to a degree, so there a source in its water lies on it.
    if (top_km := min(each.depth_km for each in subevents)) < greens.source_crust.floor_km * bool(
        settings.model
    ):
        raise InputError(
            f"a subevent at {top_km} km lies above the rock; count depth from sea level"
        )
    receivers = [each for station in stations for each in _receivers(origin, station)]
    end_s = max(each.onset_s + each.duration_s for each in subevents)
    length_s = max(150.0, 2 * end_s + 60) + max(each.depth_km for each in subevents) / 2
    lead = round(length_s / _INTERVAL_S)
    count = 2 * fft.next_fast_len(2 * lead)
    s = 2j * np.pi * fft.rfftfreq(count, _INTERVAL_S) + 6 / (count * _INTERVAL_S)

    random = np.random.default_rng(settings.seed)
    is_s = np.array([each.phase == "SH" for each in receivers])
    # Z and R hold the same wave, so they stray together.
    stray_s = random.normal(0, flaws.timing_s, (len(stations), 2))[:, [0, 0, 1]].ravel() * (
        1 + is_s
    )
    spectra = _spectra(greens, receivers, subevents, s) * (
        wwssn_response(s) if settings.wwssn else 1
    )
    spectra *= np.exp(-s * (lead * _INTERVAL_S + stray_s[:, None]))
    growth = np.exp(s[0].real * _INTERVAL_S * np.arange(2 * lead))
    motion = fft.irfft(spectra)[:, : 2 * lead] * growth / _INTERVAL_S

    for component in _COMPONENTS:
        rows = [i for i, each in enumerate(receivers) if each.component == component]
        peak = np.median(np.abs(motion[rows]).max(axis=1))
        motion[rows] += flaws.noise * peak * coloured_noise(random, len(rows), 2 * lead)
    motion *= random.normal(1, flaws.gain, (len(motion), 1))
    return Stream(
        [
            _trace(origin, receiver, samples, lead, receiver.arrival_s + late_s if picks else None)
            for receiver, samples, late_s in zip(receivers, motion, stray_s, strict=True)
        ]
    )


def coloured_noise(random: np.random.Generator, traces: int, samples: int) -> Array:
    """Noise of unit variance: half in the microseisms near 6 s, half red beyond 20 s."""
    frequency_hz = fft.rfftfreq(samples, _INTERVAL_S)
    shapes = [
        np.exp(-(((frequency_hz - 0.16) / 0.06) ** 2)),
        1 / np.hypot(1, frequency_hz / 0.03) ** 1.5,
    ]
    amplitude = np.sqrt(sum(shape**2 / (shape**2).sum() for shape in shapes))
    noise = fft.irfft(fft.rfft(random.normal(size=(traces, samples))) * amplitude, samples)
    return noise / noise.std()


def _receivers(origin: Origin, station: Station) -> list[_Receiver]:
    bearing = origin.bearing(station.latitude, station.longitude)
    times_s = {
        wave: float(rays.travel_time_s(wave, origin.depth_km, bearing.distance_deg))
        for wave in "PS"
    }
    nearest_deg, farthest_deg = rays.TELESEISMIC_DEG
    if not nearest_deg <= bearing.distance_deg <= farthest_deg or np.isnan(sum(times_s.values())):
        raise InputError(
            f"station {station.name} is at {bearing.distance_deg:.1f} degrees; "
            f"keep those from {nearest_deg:.0f} to {farthest_deg:.0f} that P and S reach"
        )
    return [
        _Receiver(station, bearing, phase, component, times_s[phase[0]])
        for component, phase in _COMPONENTS.items()
    ]


def _spectra(
    greens: Teleseismic, receivers: list[_Receiver], subevents: Sequence[Subevent], s: Spectrum
) -> Spectrum:
    azimuth = np.radians([each.bearing.azimuth_deg for each in receivers])
    total = np.zeros((len(receivers), len(s)), dtype=complex)
    # The patches of a finite fault share a few depths.
    at_depth = lru_cache(1)(lambda km: greens.impulses(receivers, np.array([float(km)]), s))
    for each in sorted(subevents, key=lambda each: each.depth_km):
        impulses = at_depth(each.depth_km)
        toward_km = each.north_km * np.cos(azimuth) + each.east_km * np.sin(azimuth)
        advance_s = impulses.advance_s[0] + impulses.slowness_s_km * toward_km
        total += (
            np.array(each.tensor_ned_nm)
            @ impulses.spectra[0]
            * pulse_spectrum(each, s)
            * np.exp(s * advance_s[:, None])
        )
    return total


def pulse_spectrum(subevent: Subevent, s: Spectrum) -> Spectrum:
    """The spectrum of a moment rate of unit area that is straight between its samples."""
    times_s, rate = subevent.pulse()
    half = s * (times_s[1] - times_s[0]) / 2
    return (np.sinh(half) / half) ** 2 * (np.exp(-s[:, None] * times_s) @ rate) / rate.sum()


def _trace(
    origin: Origin, receiver: _Receiver, samples: Array, lead: int, pick_s: float | None
) -> Trace:
    zero = UTCDateTime(origin.time)
    network, _, code = receiver.station.name.rpartition(".")
    reference, leftover_us = utcdatetime_to_sac_nztimes(zero)
    radial_deg = receiver.bearing.back_azimuth_deg + 180
    header = {
        **reference,
        "o": leftover_us / 1e6,
        "stla": receiver.station.latitude,
        "stlo": receiver.station.longitude,
        "evla": origin.latitude,
        "evlo": origin.longitude,
        "evdp": origin.depth_km,
        "cmpaz": {"Z": 0, "R": radial_deg, "T": radial_deg + 90}[receiver.component] % 360,
        "cmpinc": 0 if receiver.component == "Z" else 90,
        "kuser0": SYNTHETIC_MARK,
    }
    if pick_s is not None:
        header |= {"a": pick_s + header["o"], "ka": receiver.phase[0]}
    return Trace(
        samples.astype(np.float32),
        {
            "network": network or "XX",
            "station": code,
            "channel": f"BH{receiver.component}",
            "delta": _INTERVAL_S,
            "starttime": zero + receiver.arrival_s - lead * _INTERVAL_S,
            "sac": AttribDict(header),
        },
    )
