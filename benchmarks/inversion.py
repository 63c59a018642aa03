"""The cost of Green's functions, and of whole inversions with uncertainty and figures."""

import os
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from analyses.event.synthetic import save_records
from benchmarks._cases import illapel_case, real_case
from benchmarks._propagator import largest_difference
from benchmarks.harness import Cost, time_command
from tdmt import tensor
from tdmt.geometry import Bearing, Origin
from tdmt.greens.structure import TELESEISMIC_CRUST
from tdmt.greens.teleseismic import Teleseismic
from tdmt.synthetics import Imperfections, planted, ring_of_stations, synthesize


def greens_cpu_s() -> float:
    """12 stations by 13 depths, P and SH, 1024 samples. The first call makes the ray tables."""
    receivers = [
        SimpleNamespace(
            bearing=Bearing(3600 + 520 * n, 30 * n, 0), phase=phase, component=component
        )
        for n in range(12)
        for phase, component in (("P", "Z"), ("SH", "T"))
    ]
    s = 2j * np.pi * np.fft.rfftfreq(1024, 0.2) + 0.02
    costs_s = []
    for _ in range(6):
        start_s = time.process_time()
        np.fft.irfft(Teleseismic(15).impulses(receivers, np.arange(5, 43, 3.0), s).spectra)
        costs_s.append(time.process_time() - start_s)
    return float(np.median(costs_s[1:]))


def invert_cost(waveforms: Path, origin: Origin, output: Path, *options: object) -> Cost:
    place = (origin.time.isoformat(), origin.latitude, origin.longitude, origin.depth_km)
    size = ("--magnitude", origin.magnitude)
    return time_command("invert", waveforms, "--origin", *place, *size, "-o", output, *options)


def synthetic_cost(stations: int, folder: Path) -> Cost:
    origin = Origin(datetime(2000, 1, 1, tzinfo=UTC), 7, -77, 15, 6.5)
    moment_nm = float(tensor.moment_of_magnitude(6.3))
    truth = [
        planted((225, 75, 90), moment_nm, 11, 0, (2, 3, 2)),
        planted((10, 70, 0), moment_nm, 17, 9, (2, 3, 2)),
    ]
    flaws = Imperfections(noise=0.05, gain=0.1, timing_s=1)
    records = synthesize(
        origin, truth, ring_of_stations(origin, stations), None, flaws, picks=False
    )
    save_records(records, folder / str(stations))
    return invert_cost(folder / str(stations), origin, folder / "out", "--units", "m")


def main(folder: Path) -> None:
    print("| Task | Cost |\n|---|---|")
    print(f"| Green's functions, 12 stations by 13 depths | {greens_cpu_s():.3f} s of CPU |")
    s = 2j * np.pi * np.linspace(0, 2.5, 40) + 0.02
    worst = max(
        largest_difference(TELESEISMIC_CRUST, slowness, s, depth_km, is_sh)
        for slowness, is_sh in ((0.05, False), (0.12, True))
        for depth_km in (5, 41)
    )
    print(f"| Their difference from the plain reference | {worst:.0e} |")
    print(f"| `--help` | {time_command('--help')} |")
    print(f"| A missing argument | {time_command('invert', 'x', '-o', 'y', code=2)} |")
    for stations in (12, 120):
        print(
            f"| Mw 6.5, two subevents, {stations} stations | {synthetic_cost(stations, folder)} |"
        )
    case = real_case("2016-kaikoura")
    cost = invert_cost(case.waveforms, case.origin, folder / "out", "--responses", case.responses)
    print(f"| Kaikoura, 108 files of raw counts | {cost} |")
    case = real_case("2019-byron")
    options = (
        "--responses",
        case.responses,
        "--method",
        "regional",
        "--model",
        case.waveforms.parent / "gil7.d",
    )
    os.environ["SEISMOTECT_CACHE"] = str(folder / "cache")
    for cache in ("empty", "warm"):
        cost = invert_cost(case.waveforms, case.origin, folder / "out", *options)
        print(f"| Byron from raw counts, {cache} cache | {cost} |")
    case = illapel_case("accelerometers", "gnss", "teleseisms")
    options = [*case.waveforms[1:], "--method", "joint", "--model"]
    options.append(case.waveforms[0].with_name("model.csv"))
    options += [word for each in case.responses for word in ("--responses", each)]
    for cache in ("empty", "warm"):
        cost = invert_cost(case.waveforms[0], case.origin, folder / "out", *options)
        print(f"| Illapel, joint, {cache} cache | {cost} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
