"""Windows that are wrong in themselves: in gain, in polarity or in timing."""

from dataclasses import replace

import numpy as np

from tdmt.inversion.forward.model import Model
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.forward.weights import typical_amplitudes
from tdmt.support.arrays import Array

_WRONG_GAIN = 2.0
_ALIKE = 0.7
# If more windows than this seem wrong, it is the model that is.
_MOST_OUTLIERS = 0.25


def find_outliers(problem: Problem, model: Model) -> dict[int, str]:
    """The reason to drop each window that the fitted model shows up, the worst first."""
    problem = problem.even
    plain = problem.synthetics(replace(model, log_gains=np.zeros_like(model.log_gains)))
    typical = typical_amplitudes(problem.windows) * problem.errors.weights[:, 0]
    errors = ((problem.observed - plain) ** 2).sum(axis=1) / problem.lengths
    found = {}
    for index in np.argsort(-errors):
        length, spread_s = problem.lengths[index], problem.shift_spreads_s[problem.groups[index]]
        observed, predicted = problem.observed[index, :length], plain[index, :length]
        shift_s = model.shifts_s[problem.groups[index]]
        # Near a node, a small turn of the mechanism changes both sign and size.
        is_nodal = max(observed.std(), predicted.std()) < 0.4 * typical[index]
        if errors[index] > 2 * np.median(errors) and not is_nodal:
            is_bad_fit = errors[index] > 6 * np.median(errors) and not problem.has_few_stations
            reason = _diagnose(
                observed, predicted, spread_s, shift_s, problem.sampling.interval_s, is_bad_fit
            )
            if reason:
                found[int(index)] = reason
    return dict(list(found.items())[: int(_MOST_OUTLIERS * len(errors))])


def _diagnose(
    observed: Array,
    predicted: Array,
    spread_s: float,
    shift_s: float,
    interval_s: float,
    is_bad_fit: bool,
) -> str | None:
    sizes = np.linalg.norm(observed), np.linalg.norm(predicted) + 1e-30
    correlations = np.correlate(observed, predicted, "full") / np.prod(sizes)
    lags_s = shift_s + interval_s * np.arange(1 - len(observed), len(observed))
    here, gain = correlations[len(observed) - 1], sizes[0] / sizes[1]
    is_plausible = np.abs(lags_s) <= 3 * spread_s + interval_s
    best = int(correlations.argmax())
    if -correlations[is_plausible].min() > max(_ALIKE, correlations[best]) and gain < 3:
        return "reversed polarity"
    if correlations[best] > max(_ALIKE, here + 0.25) and not is_plausible[best]:
        return f"timing off by {lags_s[best]:+.0f} s"
    if here > _ALIKE and not 1 / _WRONG_GAIN < gain < _WRONG_GAIN:
        return f"gain {gain:.2g} times what the other stations imply"
    if is_bad_fit and here < _ALIKE:
        return "unlike what the other stations imply"
    return None
