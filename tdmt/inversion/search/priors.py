"""What is expected before the records are seen, and the cost that the inversion lowers.

The cost is `freedom * log(misfit)` plus each prior's chi-square. So the priors bind when the fit
is poor and yield when it is good, with no damping factor to choose.
"""

import numpy as np

from tdmt import tensor
from tdmt.inversion.forward.model import Model, Source
from tdmt.inversion.forward.problem import Problem
from tdmt.records.windows import Window
from tdmt.tensor import Array, typical_duration_s

# No layered model is trusted to explain the last fraction of the records' power.
MISFIT_FLOOR = 0.002
LOG_GAIN_SPREAD = 0.15
MIDDLE_EIGENVALUE_SPREAD = 0.015
DEPTH_SPREAD_KM = 20.0
SPEED_SPREAD_KM_S = 1.5
MAX_SPEED_KM_S = 5.5
# In units of the whole moment: the change from one cell to the next.
ROUGHNESS_SPREAD = 0.1
# Per unit of the whole moment. It keeps invisible moment out: subevents that cancel, or a baseline
# under the moment rate.
MOMENT_COST = 10.0
TAIL_PRICE = 1.0
OVERLAP_PRICE = 2.0

SHEAR_SPEED_KM_S = 3.2
_SHIFT_SPREAD_S = {("P", True): 0.5, ("P", False): 1.5, ("SH", True): 2.0, ("SH", False): 3.0}


def cost(problem: Problem, model: Model) -> float:
    misfit = problem.misfit(model)
    fit = np.log(misfit + MISFIT_FLOOR) + misfit * sprawl(problem, model)[0]
    return problem.freedom * fit + penalty(problem, model)


def sprawl(problem: Problem, model: Model) -> tuple[float, Array]:
    """How unlike compact, successive pulses the sources are, and its slope by each cell's moment.

    Long tails, and sources that run side by side, are how a fit soaks up a wrong Earth model.
    So this is charged in proportion to the misfit.
    """
    value, slopes = 0.0, []
    for source in model.sources:
        moment = source.moment + 1e-6
        typical_s = typical_duration_s(moment * problem.search.moment_nm) + source.step_s
        far = TAIL_PRICE * ((source.times_s - source.centroid_s) / typical_s) ** 2
        tails = float(far @ source.moments)
        shortening = 2 / 3 * (1 - source.step_s / typical_s) * tails / moment
        rivals = [each.over(*source.span) for each in model.sources if each.kind == source.kind]
        together = np.sum([each.moments for each in rivals], axis=0) + 1e-9
        shares = np.array([each.moments for each in rivals]) / together
        overlap = 1 - 2 * source.moments / together + (shares**2).sum(axis=0)
        value += tails + OVERLAP_PRICE * float(source.moments @ (1 - source.moments / together))
        slopes.append(far - shortening + OVERLAP_PRICE * overlap * shares.any(axis=0))
    total = model.moment + 1e-6
    return value / total, (np.concatenate(slopes) - value / total) / total


def penalty(problem: Problem, model: Model) -> float:
    scaled: list[Array | list[float]] = [
        model.shifts_s / shift_spreads_s(problem),
        model.log_gains / LOG_GAIN_SPREAD,
        [model.lag],
        model.velocity_km_s / SPEED_SPREAD_KM_S,
    ]
    for source in model.sources:
        scaled += [
            roughness(source) @ source.moments,
            source.mechanism[4:] * dip_slip_damping(problem, source),
            [middle_eigenvalue(source) / MIDDLE_EIGENVALUE_SPREAD],
            [(source.depth_km - problem.search.hypocentre_km) / DEPTH_SPREAD_KM],
            source.offset_km / offset_spread_km(source),
        ]
    return float((np.concatenate(scaled) ** 2).sum()) + MOMENT_COST * model.moment


def roughness(source: Source) -> Array:
    """Differences between neighbouring cells, with zeros beyond both ends."""
    count = len(source.moments)
    return (
        (np.eye(count + 1, count) - np.eye(count + 1, count, -1)) / ROUGHNESS_SPREAD * (count > 1)
    )


def middle_eigenvalue(source: Source) -> float:
    """What keeps a source that should be a double couple from being one."""
    if source.kind != "double couple":
        return 0.0
    return float(np.linalg.eigvalsh(tensor.to_matrix(source.mechanism))[1])


def dip_slip_damping(problem: Problem, source: Source) -> float:
    """Mnd and Med excite little where the source is far shallower than a wavelength."""
    radians = 2 * np.pi * problem.sampling.band.high_hz * source.depth_km / SHEAR_SPEED_KM_S
    return float(np.sqrt(0.3 * problem.freedom) * np.exp(-((radians / 0.5) ** 2)))


def offset_spread_km(source: Source) -> float:
    """No farther than a rupture could have run by then."""
    return 5 + SPEED_SPREAD_KM_S * max(source.centroid_s, 0)


def shift_spreads_s(problem: Problem) -> Array:
    spreads_s = np.zeros(problem.groups.max() + 1)
    spreads_s[problem.groups] = [shift_spread_s(window) for window in problem.windows]
    return spreads_s


def shift_spread_s(window: Window) -> float:
    """Body waves stray by seconds from ak135; surface waves by a few percent of their time."""
    regional_s = 0.1 + 0.035 * window.bearing.distance_km / SHEAR_SPEED_KM_S
    return _SHIFT_SPREAD_S.get((window.phase, window.picked), regional_s)
