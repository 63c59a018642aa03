"""A letter for a solution, and warnings about what its numbers hide."""

import numpy as np

from tdmt import tensor
from tdmt.inversion.appraisal.diagnostics import Diagnostics
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.search.methods import Fit
from tdmt.inversion.search.priors import MAX_SPEED_KM_S
from tdmt.inversion.settings import Settings
from tdmt.records.remarks import listed
from tdmt.solution import Solution

# Each grade's least variance reduction, fewest stations, widest gap and largest kagan_90_deg.
_GRADES = {"A": (0.75, 10, 120, 15), "B": (0.6, 6, 200, 30), "C": (0.4, 3, 280, 45)}
_WIDE_GAP_DEG = 180
_SHALLOW_KM = 25
_RUPTURE_KM_S = 2.5
# A count that fewer of the ensemble's members share is in doubt.
_SURE = 0.8


def grade(solution: Solution, in_doubt: bool = False) -> str:
    """The best letter whose conditions hold, or the next one down if the input is in doubt."""
    stations = len({trace.station for trace in solution.traces})
    spread_deg = solution.kagan_90_deg or 0
    for letter, (least_fit, fewest, widest_deg, largest_deg) in _GRADES.items():
        is_covered = stations >= fewest and solution.gap_deg <= widest_deg
        if is_covered and solution.variance_reduction >= least_fit and spread_deg <= largest_deg:
            return chr(ord(letter) + in_doubt)
    return "D"


def cautions(solution: Solution, fit: Fit, extras: Diagnostics, settings: Settings) -> list[str]:
    return [
        *_of_the_records(solution),
        *_of_the_stations(solution, fit.problem),
        *_of_the_search(solution, fit, extras, settings),
        *_of_the_count(solution),
        *_dip_moment_trade_off(solution),
    ]


def _of_the_records(solution: Solution) -> list[str]:
    found = []
    if solution.basis == "synthetic":
        found.append("The records are synthetic.")
    if solution.anchor:
        found.append(
            f"The sum is held near the tensor of {solution.anchor}, and is not independent of it."
        )
    if solution.variance_reduction < _GRADES["C"][0]:
        found.append(
            f"Only {solution.variance_reduction:.0%} of the records is explained: "
            "check the origin, the responses and the model."
        )
    if solution.gap_deg > _WIDE_GAP_DEG:
        found.append(f"The stations leave a gap of {solution.gap_deg:.0f} degrees in azimuth.")
    if {trace.phase for trace in solution.traces} == {"P"}:
        found.append("Without SH waves, strike and rake trade off against each other.")
    return found


def _of_the_stations(solution: Solution, problem: Problem) -> list[str]:
    found = []
    if problem.has_few_stations:
        found.append(
            "With so few stations, a faulty record cannot be told from the rest, and it or a wrong "
            "crust can turn the mechanism by more than its bound."
        )
    rupture_km = _RUPTURE_KM_S * tensor.typical_duration_s(solution.centroid.moment_nm)
    close = {each.station.name for each in problem.windows if each.bearing.distance_km < rupture_km}
    if names := sorted(each.lstrip(".") for each in close):
        found.append(
            f"The rupture may be {rupture_km:.0f} km long, and some stations are nearer than that "
            f"({listed(names)}). They feel the slip beside them most, which biases the dip."
        )
    return found


def _of_the_search(
    solution: Solution, fit: Fit, extras: Diagnostics, settings: Settings
) -> list[str]:
    found, depths_km = [], fit.problem.search.depths_km
    if any(source.pinned for source in fit.model.sources):
        best_km = extras.histories.depths_km[extras.misfits.argmin()]
        found.append(
            "The depth is held at the hypocentre's, as for an explosion, since it trades off with "
            f"the isotropic part. The best fit is at {best_km:.0f} km; --depth-range frees it."
        )
    elif len(depths_km) > 1:
        found += [
            f"Subevent {number} lies at the edge of the depth range, {each.depth_km:.0f} km."
            for number, each in enumerate(solution.subevents, 1)
            if np.abs(depths_km[[0, -1]] - each.depth_km).min() < 0.2
        ]
    if solution.rupture and solution.rupture.speed_km_s > 0.99 * MAX_SPEED_KM_S:
        found.append(
            "The rupture's speed is at its limit, so neither it nor the direction is sure."
        )
    if fit.is_cut_short:
        found.append(
            "The source runs on to the end of the search or of the records, so Mw may be low."
        )
    elif (seen_s := _seen_in_p_s(fit.problem)) < solution.centroid.duration_s:
        found.append(
            f"The source outlasts most P windows, which end within {seen_s:.0f} s. Later moment is "
            "hardly seen, so the earthquake may have been longer and larger."
        )
    if settings.subevents and len(solution.subevents) < settings.subevents:
        found.append(f"No moment was left for {settings.subevents} subevents.")
    return found


def _seen_in_p_s(problem: Problem) -> float:
    counts = [len(each.samples) for each in problem.windows if each.phase == "P"]
    count = np.median(counts) - problem.sampling.lead_count if counts else np.inf
    return float(count * problem.sampling.interval_s)


def _of_the_count(solution: Solution) -> list[str]:
    chances = solution.count_probabilities
    if max(chances.values(), default=1) >= _SURE:
        return []
    listed = ", ".join(f"{count} in {chance:.0%}" for count, chance in chances.items())
    return [f"The number of subevents is unsure: {listed} of the ensemble. See --subevents."]


def _dip_moment_trade_off(solution: Solution) -> list[str]:
    """Near the surface, long periods see only M0 sin(2 dip) of dip slip on a gentle plane."""
    (_, dip, rake), _ = tensor.nodal_planes(solution.tensor_ned_nm)
    if solution.depth_km > _SHALLOW_KM or dip > 32 or not 45 < abs(rake) < 135:
        return []
    change = (
        2 / 3 * np.log10(np.sin(np.radians(2 * dip + 10)) / np.sin(np.radians(2 * max(dip, 1))))
    )
    return [f"Dip and moment trade off at this depth: 5 degrees steeper lowers Mw by {change:.2f}."]
