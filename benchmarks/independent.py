"""Our waveforms and our regional solutions against those of an independent program."""

import json
from collections.abc import Iterator

import numpy as np
from obspy import read

from benchmarks._cases import synthetic_case
from tdmt import tensor
from tdmt.geometry import KM_PER_DEGREE, Station
from tdmt.support.arrays import Array
from tdmt.synthetics import synthesize

TELESEISMIC = (
    *(f"model-{letter}{poor}" for letter in "abcd" for poor in ("", "-poor")),
    "water",
    "deep",
    "explosion",
)


def waveform_pairs(name: str) -> Iterator[tuple[str, Array, Array]]:
    """The name of each trace of a case, with our samples and theirs."""
    case = synthetic_case(name, synthetic_case(name).subevents[0].depth_km)
    listed = json.loads((case.waveforms / "truth.json").read_text())["stations"]
    # That program's distances are on a sphere, so the stations are placed by distance and azimuth.
    stations = [
        Station(
            f"XX.{each['name']}", *case.origin.toward(each["az"], each["gcarc"] * KM_PER_DEGREE)
        )
        for each in listed
    ]
    for trace in synthesize(case.origin, case.subevents, stations, case.settings):
        label = f"{trace.stats.station}.{trace.stats.channel}"
        theirs = read(case.waveforms / f"XX.{label}.sac")[0].data[::2].astype(float)
        start = len(trace) // 2 - 150
        yield label, trace.data[start : start + len(theirs)].astype(float), theirs


def likeness(ours: Array, theirs: Array) -> tuple[float, float]:
    """The correlation, and their amplitude over ours."""
    sizes = np.linalg.norm(ours), np.linalg.norm(theirs)
    return float(ours @ theirs / np.prod(sizes)), float(sizes[1] / sizes[0])


def main() -> None:
    pairs = [pair for name in TELESEISMIC for _, *pair in waveform_pairs(name) if pair[1].any()]
    correlations, ratios = np.transpose([likeness(*pair) for pair in pairs])
    print(
        f"{len(pairs)} teleseismic traces: correlation at least {correlations.min():.3f}, "
        f"amplitude ratio {ratios.min():.2f} to {ratios.max():.2f}, median {np.median(ratios):.2f}."
    )

    case = synthetic_case("regional", depth_km=28)
    solution = case.solve()
    (source,), (angle_deg, excess) = solution.subevents, case.errors(solution)
    instant_mw = tensor.moment_magnitude(solution.without_duration.tensor_ned_nm)
    print(
        f"Regional: {angle_deg:.1f} degrees, Mw {excess:+.2f}, {source.depth_km:.1f} km, "
        f"half duration {source.duration_s / 2:.1f} s; Mw {source.mw:.2f}, "
        f"or {instant_mw:.2f} with no duration."
    )

    case = synthetic_case("near-field", depth_km=1)
    blast, slip = case.solve(full_tensor=True).subevents
    angle_deg = tensor.kagan_angle(slip.tensor_ned_nm, case.subevents[1].tensor_ned_nm)
    print(
        f"Near field: an explosion at {blast.depth_km:.1f} km, and slip at {slip.depth_km:.1f} km, "
        f"{slip.centroid_s - blast.centroid_s:.2f} s later and {angle_deg:.1f} degrees off."
    )


if __name__ == "__main__":
    main()
