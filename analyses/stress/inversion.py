"""One stress from many mechanisms, on their less stable nodal planes, and how sure it is."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analyses.stress.planes import Planes, matrices
from analyses.stress.regimes import Axis, classify_regime, unit_tensors
from tdmt import tensor
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError

FRICTIONS = np.linspace(0.4, 1.0, 13)
BOOTSTRAPS = 2000
MAX_BOOTSTRAPS = 100_000
FEWEST_MECHANISMS = 5
ENOUGH_MECHANISMS = 20
LEAST_DIVERSITY_DEG = 20.0
LARGEST_MISFIT_DEG = 40.0
# Assuming equal shear on all planes biases the shape ratio, and no resampling shows that.
METHOD_RATIO_ERROR = 0.1

_ELEMENTS_AT_ONCE = 500_000
# Which principal stress is vertical, counting from sigma1.
_VERTICAL = {"NF": 0, "NS": 0, "SS": 1, "TS": 2, "TF": 2}


@dataclass(frozen=True)
class Stress:
    """Principal stresses, sigma1 the most compressive, with shape ratio (s1 - s2) / (s1 - s3).

    Fields with `_90` are 90% bounds. `regime` is the commonest in the bootstrap, and
    `regime_share` its share. `a_phi` is Simpson's (1997) index, which runs from 0 through normal,
    strike-slip and thrust faulting to 3.

    `planes` holds the strike, dip and rake of each chosen plane;
    `matrix` and the bootstrap's `samples` are north-east-down, tension positive.
    """

    count: int
    sigma1: Axis
    sigma2: Axis
    sigma3: Axis
    shape_ratio: float
    shape_ratio_90: tuple[float, float]
    regime: str
    regime_share: float
    regime_shares: dict[str, float]
    a_phi: float
    a_phi_90: tuple[float, float]
    shmax_deg: float
    shmax_90_deg: float
    friction: float
    friction_searched: bool
    bootstraps: int
    misfit_deg: float
    diversity_deg: float
    warnings: tuple[str, ...]
    planes: Array = field(repr=False, compare=False)
    matrix: Array = field(repr=False, compare=False)
    samples: Array = field(repr=False, compare=False)


def invert_stress(
    tensors: ArrayLike,
    *,
    friction: float | None = None,
    bootstraps: int = BOOTSTRAPS,
    seed: int = 0,
) -> Stress:
    """The uniform stress that best explains moment tensors of shape (n, 6), one an earthquake.

    Without a friction, the one that makes the chosen planes least stable is searched for.
    """
    tensors = np.asarray(tensors, dtype=float).reshape(-1, 6)
    _check(tensors, friction, bootstraps)
    planes, count = Planes(tensors), len(tensors)
    frictions = FRICTIONS if friction is None else np.array([friction])
    trials = planes.invert(np.ones((len(frictions), count)), frictions)
    instability = planes.instability(trials, frictions).reshape(-1, 2, count)
    best = instability.max(axis=1).mean(axis=1).argmax()
    samples = _bootstrap(planes, frictions, bootstraps, np.random.default_rng(seed))
    return appraised(tensors, trials[best], samples, float(frictions[best]), friction is None)


def appraised(
    tensors: Array, stress: Array, resampled: Array, friction: float, searched: bool
) -> Stress:
    """The record of a stress, given as five coefficients, with its bootstrap and its mechanisms."""
    planes, count = Planes(tensors), len(tensors)
    matrix, samples = matrices(stress), matrices(resampled)
    coulomb = planes.coulomb(stress[None], np.array([friction])).reshape(2, count)
    chosen = coulomb.argmax(axis=0) * count + np.arange(count)
    misfit_deg = float(planes.misfit_deg(stress)[chosen].mean())
    diversity_deg = float(tensor.kagan_angle(tensors, unit_tensors(tensors).sum(axis=0)).mean())
    axes = principal_directions(matrix)
    cones_deg, shmax_90_deg, (low, high) = _bounds(matrix, samples, count)
    shares = _regime_shares(samples)
    regime = next(iter(shares))
    a_phi, a_phi_90 = _a_phi(regime, matrix, samples)
    if not is_determined(count, diversity_deg):
        # Resampling cannot see what such data leave open: sigma1 may lie anywhere in the
        # dilatational quadrant (McKenzie 1969).
        cones_deg, shmax_90_deg = np.maximum(cones_deg, 45), max(shmax_90_deg, 45.0)
        low, high, a_phi_90 = 0.0, 1.0, (0.0, 3.0)
    sigma1, sigma2, sigma3 = map(Axis.along, axes, cones_deg.tolist())
    return Stress(
        count=count,
        sigma1=sigma1,
        sigma2=sigma2,
        sigma3=sigma3,
        shape_ratio=float(shape_ratio(matrix)),
        shape_ratio_90=(low, high),
        regime=regime,
        regime_share=shares[regime],
        regime_shares=shares,
        a_phi=a_phi,
        a_phi_90=a_phi_90,
        shmax_deg=float(shmax(matrix)),
        shmax_90_deg=shmax_90_deg,
        friction=round(friction, 6),
        friction_searched=searched,
        bootstraps=len(samples),
        misfit_deg=misfit_deg,
        diversity_deg=diversity_deg,
        warnings=_warnings(count, diversity_deg, misfit_deg),
        planes=tensor.plane_angles(planes.normals[chosen], planes.slips[chosen]),
        matrix=matrix,
        samples=samples,
    )


def is_determined(count: int, diversity_deg: float) -> bool:
    return count >= FEWEST_MECHANISMS and diversity_deg >= LEAST_DIVERSITY_DEG


def principal_directions(matrix: Array) -> Array:
    """Unit vectors of sigma1, sigma2 and sigma3 as rows."""
    return np.linalg.eigh(matrix)[1].swapaxes(-1, -2)


def shape_ratio(matrix: Array) -> Array:
    first, second, third = np.moveaxis(np.linalg.eigvalsh(matrix), -1, 0)
    return (second - first) / np.maximum(third - first, 1e-12)


def shmax(matrix: Array) -> Array:
    """The azimuth in degrees of the vertical plane's normal that is pressed hardest."""
    twice = np.arctan2(-2 * matrix[..., 0, 1], matrix[..., 1, 1] - matrix[..., 0, 0])
    return np.degrees(twice / 2).round(9) % 180


def _bounds(matrix: Array, samples: Array, count: int) -> tuple[Array, float, tuple[float, float]]:
    """90% bounds on the three axes, on SHmax and on the shape ratio."""
    cosines = (principal_directions(samples) * principal_directions(matrix)).sum(axis=-1)
    turns_deg = np.abs((shmax(samples) - shmax(matrix) + 90) % 180 - 90)
    angles_deg = np.column_stack([np.degrees(np.arccos(np.abs(cosines).clip(max=1))), turns_deg])
    # A bootstrap scatters too little by the parameters fitted, as a sample variance does.
    widening = np.sqrt(count / max(count - 2, 1))
    bounds_deg = (widening * np.percentile(angles_deg, 90, axis=0)).clip(max=90)
    ratio_90 = _ratio_bounds(float(shape_ratio(matrix)), shape_ratio(samples), 1)
    return bounds_deg[:3], float(bounds_deg[3]), ratio_90


def _ratio_bounds(best: float, samples: Array, most: float) -> tuple[float, float]:
    margins = ((np.percentile(samples, [5, 95]) - best) * [-1, 1]).clip(min=0)
    low, high = (best + np.hypot(margins, METHOD_RATIO_ERROR) * [-1, 1]).clip(0, most).tolist()
    return low, high


def _regime_shares(samples: Array) -> dict[str, float]:
    """The commonest first."""
    regimes = classify_regime(*principal_directions(samples).swapaxes(0, 1))[0]
    return pd.Series(regimes).value_counts(normalize=True).to_dict()


def _a_phi(regime: str, matrix: Array, samples: Array) -> tuple[float, tuple[float, float]]:
    """In the likeliest regime, so that the two agree. The bounds take in the other regimes."""

    def index(vertical: Array | int, stress: Array) -> Array:
        return vertical + 0.5 + (-1) ** vertical * (0.5 - shape_ratio(stress))

    steepest = np.abs(principal_directions(samples)[..., 2]).argmax(axis=1)
    best = float(index(_VERTICAL.get(regime, int(np.bincount(steepest).argmax())), matrix))
    return best, _ratio_bounds(best, index(steepest, samples), 3)


def _bootstrap(planes: Planes, frictions: Array, size: int, random: np.random.Generator) -> Array:
    """Each resample draws its own friction and chooses its own planes."""
    count = len(planes.normals) // 2
    stresses = []
    for batch in np.array_split(np.arange(size), min(size, size * count // _ELEMENTS_AT_ONCE + 1)):
        draws = random.integers(count, size=(len(batch), count))
        draws += count * np.arange(len(batch))[:, None]
        counts = np.bincount(draws.ravel(), minlength=draws.size).reshape(draws.shape)
        stresses.append(planes.invert(counts.astype(float), random.choice(frictions, len(batch))))
    return np.concatenate(stresses)


def _check(tensors: Array, friction: float | None, bootstraps: int) -> None:
    if not len(tensors) or not (tensor.scalar_moment(tensors) > 0).all():
        raise InputError("a stress inversion needs mechanisms, none of them blank or zero")
    if friction is not None and not 0 <= friction <= 2:
        raise InputError(f"friction {friction} is out of range: give one from 0 to 2")
    if not 20 <= bootstraps <= MAX_BOOTSTRAPS:
        raise InputError(f"{bootstraps} bootstraps are out of range: give 20 to {MAX_BOOTSTRAPS}")


def _warnings(count: int, diversity_deg: float, misfit_deg: float) -> tuple[str, ...]:
    warnings = []
    if count < FEWEST_MECHANISMS:
        warnings.append(
            f"Too few mechanisms ({count}) to determine a stress: the axes show little more than "
            "their P and T axes, and the shape ratio is unknown."
        )
    elif count < ENOUGH_MECHANISMS:
        warnings.append(
            f"Too few mechanisms ({count}, fewer than {ENOUGH_MECHANISMS}) for a firm answer: "
            "the bounds may be too narrow, and the shape ratio is poorly known."
        )
    if count > 1 and diversity_deg < LEAST_DIVERSITY_DEG:
        warnings.append(
            f"The mechanisms are too similar ({diversity_deg:.0f}° from their mean on average) to "
            "determine a stress: they may all be one fault."
        )
    if misfit_deg > LARGEST_MISFIT_DEG:
        warnings.append(
            f"One stress fits poorly (slip is {misfit_deg:.0f}° off on average): "
            "divide the mechanisms by area or depth."
        )
    return tuple(warnings)
