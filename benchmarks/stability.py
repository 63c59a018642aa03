"""The real teleseismic earthquakes again and again, each time without a fifth of the stations."""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
from obspy import Stream

from benchmarks._cases import TELESEISMIC, real_case
from benchmarks.harness import in_processes, print_table
from tdmt import tensor

# Bolivia has four stations, and too few windows are left without one.
EARTHQUAKES = [name for name in TELESEISMIC if name != "1994-bolivia"]


def repeats(name: str, runs: int) -> list[tuple[bool, bool]]:
    """In each run, whether the count repeats, and whether the sum stays within the first bound."""
    case, random = real_case(name).loaded(), np.random.default_rng(0)
    whole, stations = case.solve(), sorted({each.stats.station for each in case.waveforms})
    outcomes = []
    for _ in range(runs):
        removed = random.choice(stations, round(len(stations) / 5), replace=False)
        kept = Stream([each for each in case.waveforms if each.stats.station not in removed])
        found = replace(case, waveforms=kept).solve()
        turn_deg = tensor.kagan_angle(found.tensor_ned_nm, whole.tensor_ned_nm)
        outcomes.append(
            (len(found.subevents) == len(whole.subevents), turn_deg <= whole.kagan_90_deg)
        )
    return outcomes


def main(runs: int = 5) -> None:
    outcomes = np.array(in_processes(partial(repeats, runs=runs), EARTHQUAKES))
    print_table(
        {"Earthquake": name, "Same count": f"{same} of {runs}", "Within the bound": f"{held}"}
        for name, (same, held) in zip(EARTHQUAKES, outcomes.sum(axis=1), strict=True)
    )
    same, held = outcomes.mean(axis=(0, 1))
    print(
        f"The count repeats in {same:.0%} of runs, and the sum is within its bound in {held:.0%}."
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
