"""Stress from mechanisms: Michael's (1984) linear inversion on the less stable nodal planes.

Inside, a stress is five coefficients of a traceless tensor, tension positive. Each plane's share
of the normal equations is computed once, so that thousands of resamples are matrix products.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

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

_ITERATIONS = 8
_ELEMENTS_AT_ONCE = 500_000
_BASIS = tensor.to_matrix(
    [
        np.array([1, -1, 0, 0, 0, 0]) / np.sqrt(2),
        np.array([1, 1, -2, 0, 0, 0]) / np.sqrt(6),
        *np.eye(6)[3:] / np.sqrt(2),
    ]
)


@dataclass(frozen=True)
class Stress:
    """Principal stresses, sigma1 the most compressive, with shape ratio (s1 - s2) / (s1 - s3).

    Fields with `_90` are 90% bounds, and `regime_share` is the share of the bootstrap in the
    same regime. `planes` holds the strike, dip and rake of each chosen plane;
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


class _Planes:
    """Both nodal planes of n mechanisms: rows i and n + i belong together."""

    def __init__(self, tensors: Array) -> None:
        t, _, p = tensor.principal_axes(tensors)
        self.normals = np.concatenate([t + p, t - p]) / np.sqrt(2)
        self.slips = np.concatenate([t - p, t + p]) / np.sqrt(2)
        traction = np.einsum("kij,nj->nik", _BASIS, self.normals)
        self.normal_stress = np.einsum("nik,ni->nk", traction, self.normals)
        self.shear = traction - self.normals[:, :, None] * self.normal_stress[:, None, :]
        self.gram = np.einsum("nik,nil->nkl", self.shear, self.shear).reshape(-1, 25)
        self.projection = np.einsum("nik,ni->nk", self.shear, self.slips)

    def solve(self, weights: Array) -> Array:
        """The least-squares stress for each row of weights on the planes."""
        # The ridge gives the smallest stress that fits where the planes leave it undetermined.
        ridge = 1e-4 * weights.sum(axis=1)[:, None, None] * np.eye(5)
        gram = (weights @ self.gram).reshape(-1, 5, 5) + ridge
        return np.linalg.solve(gram, (weights @ self.projection)[..., None])[..., 0]

    def coulomb(self, stress: Array, friction: Array) -> Array:
        products = (stress[:, :, None] * stress[:, None, :]).reshape(-1, 25)
        shear = np.sqrt(np.abs(products @ self.gram.T))
        return shear + (friction[:, None] * stress) @ self.normal_stress.T

    def invert(self, counts: Array, friction: Array) -> Array:
        """The stress for each row of counts of the mechanisms, and its friction."""
        stress = self.solve(np.hstack([counts, counts]) / 2)
        for _ in range(_ITERATIONS):
            first, second = np.hsplit(self.coulomb(stress, friction), 2)
            on_first = counts * (first >= second)
            # Half steps, or the choice of planes can swing between two states for ever.
            stress = (stress + self.solve(np.hstack([on_first, counts - on_first]))) / 2
        return stress

    def instability(self, stress: Array, friction: Array) -> Array:
        """From 0 on the stablest plane to 1 on the least stable (Vavrycuk 2014)."""
        low, _, high = np.linalg.eigvalsh(_matrices(stress)).T[..., None]
        mu, radius = friction[:, None], np.maximum((high - low) / 2, 1e-12)
        return (self.coulomb(stress, friction) - mu * low) / (radius * (mu + np.hypot(1, mu)))

    def misfit_deg(self, stress: Array) -> Array:
        shear = self.shear @ stress
        cosine = (shear * self.slips).sum(axis=1) / np.maximum(np.linalg.norm(shear, axis=1), 1e-12)
        return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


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
    planes, count = _Planes(tensors), len(tensors)
    frictions = FRICTIONS if friction is None else np.array([friction])
    trials = planes.invert(np.ones((len(frictions), count)), frictions)
    instability = planes.instability(trials, frictions).reshape(-1, 2, count)
    best = instability.max(axis=1).mean(axis=1).argmax()
    chosen = instability[best].argmax(axis=0) * count + np.arange(count)

    matrix = _matrices(trials[best])
    samples = _matrices(_bootstrap(planes, frictions, bootstraps, np.random.default_rng(seed)))
    misfit_deg = float(planes.misfit_deg(trials[best])[chosen].mean())
    diversity_deg = float(tensor.kagan_angle(tensors, unit_tensors(tensors).sum(axis=0)).mean())
    axes = principal_directions(matrix)
    cones_deg, shmax_90_deg, (low, high) = _bounds(matrix, samples, count)
    if count < FEWEST_MECHANISMS or diversity_deg < LEAST_DIVERSITY_DEG:
        # Resampling cannot see what such data leave open: sigma1 may lie anywhere in the
        # dilatational quadrant (McKenzie 1969).
        cones_deg, shmax_90_deg = np.maximum(cones_deg, 45), max(shmax_90_deg, 45.0)
        low, high = 0.0, 1.0
    regime = str(classify_regime(*axes)[0])
    resampled = classify_regime(*principal_directions(samples).swapaxes(0, 1))[0]
    sigma1, sigma2, sigma3 = map(Axis.along, axes, cones_deg.tolist())
    return Stress(
        count=count,
        sigma1=sigma1,
        sigma2=sigma2,
        sigma3=sigma3,
        shape_ratio=float(shape_ratio(matrix)),
        shape_ratio_90=(low, high),
        regime=regime,
        regime_share=float(np.mean(resampled == regime)),
        shmax_deg=float(shmax(matrix)),
        shmax_90_deg=shmax_90_deg,
        friction=round(float(frictions[best]), 6),
        friction_searched=friction is None,
        bootstraps=bootstraps,
        misfit_deg=misfit_deg,
        diversity_deg=diversity_deg,
        warnings=_warnings(count, diversity_deg, misfit_deg),
        planes=tensor.plane_angles(planes.normals[chosen], planes.slips[chosen]),
        matrix=matrix,
        samples=samples,
    )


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


def _matrices(stress: Array) -> Array:
    return np.tensordot(stress, _BASIS, axes=1)


def _bounds(matrix: Array, samples: Array, count: int) -> tuple[Array, float, tuple[float, float]]:
    """90% bounds on the three axes, on SHmax and on the shape ratio."""
    cosines = (principal_directions(samples) * principal_directions(matrix)).sum(axis=-1)
    turns_deg = np.abs((shmax(samples) - shmax(matrix) + 90) % 180 - 90)
    angles_deg = np.column_stack([np.degrees(np.arccos(np.abs(cosines).clip(max=1))), turns_deg])
    # A bootstrap scatters too little by the parameters fitted, as a sample variance does.
    widening = np.sqrt(count / max(count - 2, 1))
    bounds_deg = (widening * np.percentile(angles_deg, 90, axis=0)).clip(max=90)
    ratio = shape_ratio(matrix)
    below, above = (np.percentile(shape_ratio(samples), [5, 95]) - ratio) * [-1, 1]
    margins = np.hypot([max(below, 0), max(above, 0)], METHOD_RATIO_ERROR)
    low, high = (ratio + margins * [-1, 1]).clip(0, 1).tolist()
    return bounds_deg[:3], float(bounds_deg[3]), (low, high)


def _bootstrap(planes: _Planes, frictions: Array, size: int, random: np.random.Generator) -> Array:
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
