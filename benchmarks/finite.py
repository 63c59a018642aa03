"""Finite ruptures with the time histories of real ones, in an Earth that the inversion is not told.

These are the project's own synthetics, but they break its assumptions as real earthquakes do.
Each follows one of SCARDEC's moment rates (Vallee and Douet 2016).
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from obspy import Stream
from scipy.ndimage import gaussian_filter
from scipy.signal import fftconvolve

from benchmarks._cases import Case
from benchmarks.harness import REFERENCE_DATA
from benchmarks.planted import TIME, random_stations
from tdmt import tensor
from tdmt.geometry import Origin
from tdmt.greens.crust1 import crust_at
from tdmt.inversion.settings import Settings
from tdmt.solution import Subevent
from tdmt.support.arrays import Array
from tdmt.synthetics import Imperfections, synthesize

# The ranges of dip, rake and the top's depth in the rock; the greatest width, in km; and places.
KINDS = {
    "Strike slip": ((70, 90), (-20, 20), (1, 2), 18, [(40.6, 31.2), (35.8, 92.4), (55.4, -134.7)]),
    "Megathrust": ((12, 28), (75, 115), (6, 16), 90, [(-35.6, -73), (38.2, 142.7), (-3.2, 100.6)]),
    "Crustal dip slip": ((25, 60), (50, 130), (1, 6), 35, [(31.1, 103.4), (23.8, 120.9)]),
    "In a slab": ((25, 80), (-130, -50), (35, 55), 30, [(14.9, -93.9), (51.8, 178.6)]),
}
# The days of the real sets, whose histories are kept out of the synthetics.
_REAL = ("19940609", "19951009", "20021103", "20150916", "20161113")
_ALONG, _DOWN = 14, 4


@cache
def histories() -> list[tuple[Array, Array]]:
    """Times and moment rates, from the origin to the last of the moment."""
    table = pd.read_csv(REFERENCE_DATA / "catalogs" / "scardec_moment_rates.csv.gz")
    table = table[(table["time_s"] >= 0) & ~table["earthquake"].str.startswith(_REAL)]
    return [
        (rows["time_s"].to_numpy(), np.pad(rows["rate_nm_s"].to_numpy()[1:-1].clip(0), 1))
        for _, rows in table.groupby("earthquake")
    ]


def rupture(
    random: np.random.Generator, kind: str, floor_km: float, times_s: Array, rate_nm_s: Array
) -> tuple[list[Subevent], float]:
    """Patches of a crooked fault that share out this moment rate, and the hypocentre's depth."""
    *ranges, widest_km, _ = KINDS[kind]
    dip, rake, top_km = (random.uniform(*each) for each in ranges)
    rake += 180 * random.integers(2) * (kind in ("Strike slip", "Crustal dip slip"))
    released = np.cumsum(rate_nm_s) / rate_nm_s.sum()
    speed_km_s, end_s = random.uniform(1.8, 3.2), np.interp(0.97, released, times_s)
    start = random.choice([0.03, 0.25, 0.5, 0.97]), random.uniform(0.4, 0.9)
    length_km = min(speed_km_s * end_s / max(start[0], 1 - start[0]), 300)
    width_km = min(length_km / 2, widest_km)

    along_km = ((np.arange(_ALONG) + 0.5) / _ALONG - start[0]) * length_km
    down_km = ((np.arange(_DOWN) + 0.5) / _DOWN - start[1]) * width_km
    sin_dip, cos_dip = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    depth_km = floor_km + top_km + start[1] * width_km * sin_dip
    strike, bend = random.uniform(0, 360), random.normal(0, 15)
    turns = 40 * gaussian_filter(random.normal(size=(3, _ALONG)), (0, 1.2))
    rough = gaussian_filter(random.normal(size=(_ALONG, _DOWN)), 1.2)
    # Each patch slips around the time that the front reaches it.
    reached = np.hypot(along_km[:, None], down_km)
    late = (times_s / end_s - reached[..., None] / reached.max()) * _ALONG
    shares = np.exp(0.8 * rough / rough.std())[..., None] / (1 + late**2) ** 4
    # In one case of three, the rupture is set off by a smaller one on another fault.
    opening = (released < random.uniform(0.08, 0.2)) * (random.random() < 1 / 3)
    rates = rate_nm_s * (1 - opening) * shares / shares.sum(axis=(0, 1))

    def patch(plane: tuple[float, ...], rate: Array, below_km: float, place: complex) -> Subevent:
        elements = tuple(tensor.double_couple(*plane, np.trapezoid(rate, times_s)))
        return Subevent(
            0, times_s[-1], depth_km + below_km, elements, tuple(rate), place.real, place.imag
        )

    patches = []
    for (i, along), (j, down) in product(enumerate(along_km), enumerate(down_km)):
        own = strike + bend * along / length_km
        place = (along + 1j * down * cos_dip) * np.exp(1j * np.radians((strike + own) / 2))
        plane = (own + turns[0, i], dip + turns[1, i] / 2, rake + turns[2, i])
        patches.append(patch(plane, rates[i, j], down * sin_dip, place))
    if opening.any():
        plane = random.uniform(0, 360), random.uniform(30, 60), random.choice([-90, 90])
        patches.append(patch(plane, rate_nm_s * opening, 0, 0j))
    return patches, depth_km


def scatter(random: np.random.Generator, records: Stream) -> None:
    """Give each trace a coda, and an echo of what left the source toward another station."""
    for component in "ZT":
        traces = records.select(component=component)
        clean = np.array([trace.data for trace in traces])
        for trace, own, other in zip(traces, clean, random.permutation(clean), strict=True):
            times_s = np.arange(0, 60, trace.stats.delta)
            codas = random.normal(0, 0.06, (2, len(times_s))) * np.exp(-times_s / 15)
            heard = fftconvolve([own, other], codas * [[1], [0.7]], axes=1).sum(axis=0)
            trace.data = (own + heard[: len(own)]).astype(np.float32)


def random_case(seed: int) -> Case:
    """The seed sets the kind of fault, and every other group of kinds has P alone."""
    random = np.random.default_rng(seed)
    kind = list(KINDS)[seed % len(KINDS)]
    place = random.choice(KINDS[kind][-1])
    history = histories()[random.integers(len(histories()))]
    # The true crust is a neighbouring cell's, and a little off that too.
    thickness, speed = 1 + random.normal(0, [0.1, 0.03])
    crust = crust_at(*place + random.uniform(-0.7, 0.7, 2)).scaled(thickness, speed, speed)
    patches, depth_km = rupture(random, kind, crust.floor_km, *history)
    origin, t_star = Origin(TIME, *place, depth_km), random.uniform(0.7, 1.2)
    earth = Settings(model=crust, t_star_s=(t_star, 4 * t_star), seed=seed)
    flaws = Imperfections(noise=0.02, gain=0.15, timing_s=1.0)
    stations = random_stations(random, origin)
    records = synthesize(origin, patches, stations, earth, flaws, picks=bool(random.integers(2)))
    scatter(random, records)
    total = np.sum([each.tensor_ned_nm for each in patches], axis=0)
    given = replace(
        origin,
        depth_km=max(depth_km + random.uniform(-10, 15), 8),
        magnitude=float(tensor.moment_magnitude(total) + random.normal(0, 0.1)),
    )
    phases = ("P",) if seed // len(KINDS) % 2 else ("P", "SH")
    settings = Settings(phases=phases)
    return Case(records, given, None, "m", settings, total, tuple(patches), moment_rate=history)


def holds_centroid(case: Case, found: Subevent) -> tuple[bool, ...]:
    """Whether a lone subevent's bounds hold the true depth, Mw and position."""
    places_km = [(each.north_km, each.east_km, each.depth_km) for each in case.subevents]
    weights = [each.moment_nm for each in case.subevents]
    north_km, east_km, depth_km = np.average(places_km, axis=0, weights=weights)
    ellipse = found.position_90
    miss_km = complex(north_km - found.north_km, east_km - found.east_km)
    miss_km *= np.exp(-1j * np.radians(ellipse.azimuth_deg))
    return (
        found.depth_90_km[0] <= depth_km <= found.depth_90_km[1],
        found.mw_90[0] <= tensor.moment_magnitude(case.tensor_ned_nm) <= found.mw_90[1],
        np.hypot(miss_km.real / ellipse.major_km, miss_km.imag / ellipse.minor_km) <= 1,
    )


def outcome(seed: int) -> tuple[float, ...]:
    case = random_case(seed)
    solution = case.solve()
    (angle_deg, excess), is_single = case.errors(solution), len(solution.subevents) == 1
    is_held, held = angle_deg <= solution.kagan_90_deg, holds_centroid(case, solution.subevents[0])
    return angle_deg, abs(excess), is_held, is_single, *held, case.overlap(solution)


def main(count: int = 64, first_seed: int = 9000) -> None:
    seeds = np.arange(first_seed, first_seed + count)
    with ProcessPoolExecutor() as pool:
        results = np.array(list(pool.map(outcome, seeds.tolist())))
    print(
        "| Fault | Waves | Median angle | Largest | Median Mw error | Within our 90% bound "
        "| Found as one subevent | Median overlap |\n" + "|---" * 8 + "|"
    )
    for (index, kind), waves in product(enumerate(KINDS), ("P and SH", "P")):
        rows = results[seeds % (2 * len(KINDS)) == index + len(KINDS) * (waves == "P")]
        angles_deg, excesses, held, single = rows.T[:4]
        print(
            f"| {kind} | {waves} | {np.median(angles_deg):.0f} | {angles_deg.max():.0f} "
            f"| {np.median(excesses):.2f} | {held.sum():.0f} of {len(rows)} | {single.sum():.0f} "
            f"| {np.median(rows[:, -1]):.2f} |"
        )
    lone = results[results[:, 3] > 0]
    depth, mw, position = lone[:, 4:7].mean(axis=0)
    print(
        f"\nOf the {len(lone)} found as one subevent, the bounds hold the true centroid's depth in "
        f"{depth:.0%}, its Mw in {mw:.0%} and its position in {position:.0%}."
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
