"""How much near stations add to teleseismic ones in placing planted subevents.

These are the project's own synthetics. The near records are computed at each subevent's exact
distance and depth, and not through the tables that the inversion interpolates.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from scipy import fft

from analyses.event import invert
from benchmarks.harness import in_processes, print_table
from benchmarks.planted import TIME, random_stations
from tdmt import tensor
from tdmt.geometry import Origin, Station
from tdmt.greens.regional import Regional
from tdmt.greens.structure import TELESEISMIC_CRUST, Structure
from tdmt.inversion.settings import Settings
from tdmt.records.channels import SYNTHETIC_MARK
from tdmt.solution import Subevent
from tdmt.synthetics import Imperfections, coloured_noise, planted, pulse_spectrum, synthesize

_LEAD_S, _LENGTH_S = 100, 400


def near_records(
    origin: Origin, subevents: Sequence[Subevent], stations: Sequence[Station], crust: Structure
) -> Stream:
    """Displacement in m on Z, N and E, once a second."""
    s = 2j * np.pi * fft.rfftfreq(512) + 5 / 512
    spectra = np.zeros((len(stations), 3, len(s)), dtype=complex)
    for each in subevents:
        latitude, longitude = origin.offset(each.north_km, each.east_km)
        place = replace(origin, latitude=latitude, longitude=longitude)
        paths = [place.bearing(one.latitude, one.longitude) for one in stations]
        receivers = [
            SimpleNamespace(bearing=path, phase="whole", component=letter, arrival_s=0)
            for path in paths
            for letter in "ZRT"
        ]
        (greens,) = Regional(crust).impulses(receivers, np.array([each.depth_km]), s).spectra
        heard = np.array(each.tensor_ned_nm) @ greens * pulse_spectrum(each, s)
        up, radial, transverse = heard.reshape(len(paths), 3, -1).swapaxes(0, 1)
        away = np.radians([[path.back_azimuth_deg + 180] for path in paths])
        north = radial * np.cos(away) - transverse * np.sin(away)
        east = radial * np.sin(away) + transverse * np.cos(away)
        spectra += np.stack([up, north, east], axis=1)
    motion = (fft.irfft(spectra) * np.exp(s[0].real * np.arange(512)))[..., : _LENGTH_S - _LEAD_S]
    motion = np.pad(motion - motion[..., :1], ((0, 0), (0, 0), (_LEAD_S, 0)))
    return Stream(
        [
            _trace(origin, station, letter, samples)
            for station, traces in zip(stations, motion, strict=True)
            for letter, samples in zip("ZNE", traces, strict=True)
        ]
    )


def _trace(origin: Origin, station: Station, letter: str, samples: np.ndarray) -> Trace:
    header = {"stla": station.latitude, "stlo": station.longitude, "kuser0": SYNTHETIC_MARK}
    network, code = station.name.split(".")
    start = UTCDateTime(origin.time) - _LEAD_S
    stats = {"network": network, "station": code, "channel": f"LH{letter}", "starttime": start}
    return Trace(samples.astype(np.float32), {**stats, "sac": header})


def random_subevents(random: np.random.Generator, count: int) -> list[Subevent]:
    """Of Mw 7.0-7.3 and unlike mechanisms, each 20-35 km from the one before."""
    subevents, place_km, onset_s, heading = [], 0j, 0.0, random.uniform(0, 2 * np.pi)
    for number in range(count):
        moment_nm = float(tensor.moment_of_magnitude(random.uniform(7.0, 7.3)))
        plane = random.uniform(0, 360), random.uniform(30, 90), 90 * number + random.normal(0, 20)
        offset_km = place_km.real, place_km.imag
        subevents.append(
            planted(plane, moment_nm, random.uniform(12, 22), onset_s, (5, 4, 5), offset_km)
        )
        place_km += random.uniform(20, 35) * np.exp(1j * (heading + random.normal(0, 0.7)))
        onset_s += random.uniform(11, 16)
    return subevents


def position_errors_km(seed: int) -> list[list[float]]:
    """Of each subevent: from teleseismic records alone, and with six near stations."""
    random = np.random.default_rng(seed)
    truth = random_subevents(random, 2 + seed % 2)
    origin = Origin(TIME, 0.0, 0.0, 15, 7.4)
    thickness, speed = 1 + random.normal(0, [0.08, 0.02])
    crust = TELESEISMIC_CRUST.scaled(thickness, speed, speed)
    flaws = Imperfections(noise=0.05, gain=0.1, timing_s=1.0)
    earth = Settings(model=crust, seed=seed)
    far = synthesize(origin, truth, random_stations(random, origin), earth, flaws, picks=False)
    stations = [
        Station(f"XX.N{n}", *origin.toward(60 * n + random.uniform(0, 60), random.uniform(70, 180)))
        for n in range(6)
    ]
    near = near_records(origin, truth, stations, crust)
    for trace, noise in zip(near, coloured_noise(random, len(near), _LENGTH_S), strict=True):
        trace.data = trace.data * random.normal(1, 0.1) + 0.01 * np.abs(trace.data).max() * noise
    settings = Settings("joint", len(truth), model=TELESEISMIC_CRUST)
    errors_km = []
    for records in (far, far + near):
        found = invert(records, origin, units="m", settings=settings).solution.subevents
        nearest = [
            min(found, key=lambda e, at=one: abs(e.centroid_s - at.centroid_s)) for one in truth
        ]
        errors_km.append(
            [
                float(np.hypot(ours.north_km - true.north_km, ours.east_km - true.east_km))
                for ours, true in zip(nearest, truth, strict=True)
            ]
        )
    return errors_km


def main(count: int = 10, first_seed: int = 700) -> None:
    errors_km = np.hstack(in_processes(position_errors_km, range(first_seed, first_seed + count)))
    print(f"The errors in position of {errors_km.shape[1]} subevents of {count} sources.\n")
    print_table(
        {"Records": label, "Median, km": f"{np.median(row):.1f}", "Mean, km": f"{row.mean():.1f}"}
        for label, row in zip(("Teleseismic", "With six near stations"), errors_km, strict=True)
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
