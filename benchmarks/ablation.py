"""Each prior, price and retry of the inversion, switched off in turn.

The cases are those that settings were chosen on: seven real earthquakes, and finite ruptures.
"""

import sys
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import numpy as np

from benchmarks._cases import TUNING, real_case
from benchmarks.finite import random_case
from benchmarks.harness import in_processes, print_table

_SEEDS = range(100, 112)
# What to put in the place of each name in `tdmt.inversion`.
SWITCHES = {
    "Nothing": {},
    "Errors that grow": {"forward.errors.FLOOR": 100},
    "Odd windows turned down": {"forward.errors.ODD_ERROR": 1e9},
    "The tilt of the band": {"plan.scales._TILT": 0},
    "Smooth moment rates": {"search.priors.ROUGHNESS_SPREAD": 100},
    "Near double couples": {"search.priors.MIDDLE_EIGENVALUE_SPREAD": 100},
    "Depth near the hypocentre's": {"search.priors.DEPTH_SPREAD_KM": 1e4},
    "Depth in brittle rock": {"search.priors.DUCTILE_SPREAD_KM": 1e4},
    "Price of moment": {"search.priors.MOMENT_PRICE": 0},
    "Price of lingering": {"search.priors.LINGERING_PRICE": 0},
    "Price of overlap": {"search.priors.OVERLAP_PRICE": 0},
    "Price of echoing cells": {"search.trials.ECHO_PRICE": 0.5},
    "Price of echoing subevents": {"search.trials.ECHO_UNKNOWNS": 0},
    "Height of a source": {"forward.depths.DepthTable.widest_km2": lambda *_: 0.0},
    "Fresh starts at other depths": {"search.subevents._other_depths": lambda _, model: [model]},
}


def outcomes(case_name: str | int, labels: list[str]) -> list[tuple[float, float, int]]:
    """For each switch, the Kagan angle, the overlap and the number of subevents."""
    case = random_case(case_name) if isinstance(case_name, int) else real_case(case_name).loaded()
    found = []
    for label in labels:
        with ExitStack() as stack:
            for name, value in SWITCHES[label].items():
                stack.enter_context(patch(f"tdmt.inversion.{name}", value))
            solution = case.solve()
        found.append((case.errors(solution)[0], case.overlap(solution), len(solution.subevents)))
    return found


def _cells(kind: str, results: np.ndarray) -> dict[str, str]:
    angles_deg, overlaps, _ = results.T
    return {
        f"{kind}: mean angle": f"{angles_deg.mean():.1f}",
        f"{kind}: mean and least overlap": f"{np.nanmean(overlaps):.2f}, {np.nanmin(overlaps):.2f}",
    }


def main(labels: list[str]) -> None:
    results = np.array(in_processes(partial(outcomes, labels=labels), [*TUNING, *_SEEDS]))
    real, finite = (each.swapaxes(0, 1) for each in np.split(results, [len(TUNING)]))
    print_table(
        {
            "Switched off": label,
            **_cells("Real", ours),
            "Their subevents": " ".join(f"{each:.0f}" for each in ours[:, 2]),
            **_cells("Finite", theirs),
        }
        for label, ours, theirs in zip(labels, real, finite, strict=True)
    )


if __name__ == "__main__":
    main(sys.argv[1:] or list(SWITCHES))
