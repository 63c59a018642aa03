"""Random sources of one to three subevents, and how often the inversion recovers them.

These are the project's own synthetics, so they show consistency and calibration, not correctness.
"""

import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime

import numpy as np
from obspy import Stream

from analyses.event import invert
from tdmt import tensor
from tdmt.geometry import KM_PER_DEGREE, Origin, Station
from tdmt.greens.structure import TELESEISMIC_CRUST
from tdmt.inversion.settings import Settings
from tdmt.solution import Subevent
from tdmt.synthetics import Imperfections, planted, synthesize

TIME = datetime(2000, 1, 1, tzinfo=UTC)


def random_subevents(random: np.random.Generator, count: int) -> list[Subevent]:
    """Mw 6.5-7.8 in all, at 10-70 km. Neighbours differ by 30 degrees or more, and may overlap."""
    moment_nm = tensor.moment_of_magnitude(random.uniform(6.5, 7.8))
    shares = random.uniform(1, 3, count)
    depth_km, onset_s = random.uniform(10, 70), 0.0
    subevents: list[Subevent] = []
    while len(subevents) < count:
        part_nm = moment_nm * shares[len(subevents)] / shares.sum()
        duration_s = tensor.typical_duration_s(part_nm) * random.uniform(0.7, 1.4)
        plane = random.uniform(0, 360), random.uniform(15, 90), random.uniform(-180, 180)
        own_km = np.clip(depth_km + random.uniform(-8, 8) * bool(subevents), 10, 70)
        new = planted(plane, part_nm, own_km, onset_s, duration_s * random.dirichlet([4, 3, 4]))
        if not subevents or tensor.kagan_angle(new.tensor_ned_nm, subevents[-1].tensor_ned_nm) > 30:
            subevents.append(new)
            onset_s += duration_s * random.uniform(0.6, 1.3)
    return subevents


def random_stations(random: np.random.Generator, origin: Origin) -> list[Station]:
    return [
        Station(
            f"XX.S{n}",
            *origin.toward(random.uniform(0, 360), random.uniform(32, 88) * KM_PER_DEGREE),
        )
        for n in range(random.integers(12, 25))
    ]


def random_case(seed: int) -> tuple[Stream, Origin, list[Subevent]]:
    """Records, the rough origin that the inversion is given, and the truth."""
    random = np.random.default_rng(seed)
    truth = random_subevents(random, 1 + seed % 3)
    origin = Origin(TIME, 0.0, 0.0, truth[0].depth_km)
    stations = random_stations(random, origin)
    thickness, speed, t_star = 1 + random.normal(0, [0.12, 0.02, 0.15])
    crust = TELESEISMIC_CRUST.scaled(thickness, speed, speed)
    earth = Settings(model=crust, t_star_s=(t_star, 4 * t_star), seed=seed)
    flaws = Imperfections(noise=random.uniform(0.03, 0.1), gain=0.1, timing_s=1.0)
    records = synthesize(origin, truth, stations, earth, flaws, picks=False)
    mw = tensor.magnitude_of_moment(sum(each.moment_nm for each in truth)) + random.normal(0, 0.1)
    depth_km = max(origin.depth_km + random.uniform(-20, 20), 5)
    return records, Origin(TIME, 0.0, 0.0, depth_km, float(mw)), truth


def outcome(seed: int) -> dict[str, list[float]]:
    """Whether the count is right and, if so, each subevent's errors and whether its bounds hold."""
    records, origin, truth = random_case(seed)
    settings = Settings(model=TELESEISMIC_CRUST)
    found = invert(records, origin, units="m", settings=settings).solution.subevents
    result = defaultdict(list, {"count": [len(found) == len(truth)]})
    pairs = zip(
        *(sorted(each, key=lambda one: one.centroid_s) for each in (found, truth)), strict=False
    )
    for ours, true in pairs if len(found) == len(truth) else ():
        angle_deg = float(tensor.kagan_angle(ours.tensor_ned_nm, true.tensor_ned_nm))
        result["Mechanism, degrees"].append((angle_deg, angle_deg <= ours.kagan_90_deg))
        for label, value, exact, (low, high) in (
            ("Depth, km", ours.depth_km, true.depth_km, ours.depth_90_km),
            ("Mw", ours.mw, true.mw, ours.mw_90),
            ("Onset, s", ours.onset_s, true.onset_s, ours.onset_90_s),
        ):
            result[label].append((abs(value - exact), low <= exact <= high))
    return result


def main(count: int = 90, first_seed: int = 4000) -> None:
    totals = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for result in pool.map(outcome, range(first_seed, first_seed + count)):
            for label, values in result.items():
                totals[label] += values
    print(f"The right number of subevents in {sum(totals.pop('count'))} of {count} sources.\n")
    print("| Quantity | Median error | Truth within the 90% bounds |\n|---|---|---|")
    for label, values in totals.items():
        errors, held = np.transpose(values)
        print(f"| {label} | {np.median(errors):.2f} | {held.mean():.0%} of {len(held)} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
