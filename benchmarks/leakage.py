"""Kim's leakage: how the time-dependent tensor mixes an explosion with the slip that follows it.

The records are our own synthetics, at six stations 20 km away, as in his fifth chapter.
"""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from tdmt import tensor
from tdmt.geometry import Origin, Station
from tdmt.inversion.forward.model import Source, basis
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.papers.elements import element_histories
from tdmt.inversion.plan.scales import make_plan
from tdmt.inversion.settings import Settings
from tdmt.records.windows import Window

ORIGIN = Origin(datetime(2000, 1, 1, tzinfo=UTC), 0, 0, 1, 4.0)


def leakage(release_km: float) -> float:
    """The false CLVD among the recovered elements, as a share of the explosion at 1 km.

    The deconvolution is given both true depths, so the error is what the two parts trade.
    """
    problem = _empty_problem()
    step_s = problem.search.step_s
    explosion = Source("isotropic", 1, basis("isotropic")[0], step_s, 1, np.array([0.5, 0.5]))
    release = replace(
        explosion,
        kind="deviatoric",
        depth_km=release_km,
        mechanism=tensor.double_couple(340, 90, 180),
    )
    records = problem.synthetics(problem.blank().with_sources(explosion, replace(release, first=3)))
    windows = [
        replace(window, samples=samples / weight)
        for window, samples, weight in zip(
            problem.windows, records, problem.errors.weights[:, 0], strict=True
        )
    ]
    problem = replace(problem, windows=tuple(windows))
    rates = element_histories(
        problem, problem.blank(), "full", np.array([release_km]), 1
    ).rates_nm_s[0]
    # Neither planted source has the vertical CLVD that an explosion near the surface resembles.
    volume, false_clvd = (rates[:, :3] @ each[:3] / 2 for each in basis("full")[[5, 1]])
    return float(np.linalg.norm(false_clvd) / np.linalg.norm(volume))


def _empty_problem() -> Problem:
    stations = [Station(f"XX.N{n}", *ORIGIN.toward(10 + 58 * n, 20)) for n in range(6)]
    bearings = [ORIGIN.bearing(each.latitude, each.longitude) for each in stations]
    plan = make_plan(ORIGIN, 4.0, bearings, Settings("regional", full_tensor=True, model="generic"))
    count = plan.sampling.lead_count + int(
        plan.requests(bearings[0])[0].length_s / plan.sampling.interval_s
    )
    windows = [
        Window(
            station.name,
            station,
            bearing,
            "whole",
            each.component,
            each.arrival_s,
            False,
            plan.sampling.band,
            np.ones(count),
            0,
        )
        for station, bearing in zip(stations, bearings, strict=True)
        for each in plan.requests(bearing)
    ]
    return Problem.build(
        windows, plan.sampling, replace(plan.search, depths_km=np.array([1.0, 2, 4])), plan.greens
    )


if __name__ == "__main__":
    print("| Depth of the tectonic release | False CLVD over the isotropic part |\n|---|---|")
    for depth_km in (1, 2, 4):
        print(f"| {depth_km} km | {leakage(depth_km):.0%} |")
