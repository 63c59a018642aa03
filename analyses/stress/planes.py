"""Michael's (1984) linear equations for stress, on both nodal planes of each mechanism.

A stress is five coefficients of a traceless tensor, tension positive. Each plane's share of the
normal equations is computed once, so that thousands of resamples are matrix products.
"""

import numpy as np

from tdmt import tensor
from tdmt.support.arrays import Array

ITERATIONS = 8
# Gives the smallest stress that fits where the planes leave it undetermined.
RIDGE = 1e-4

_BASIS = tensor.to_matrix(
    [
        np.array([1, -1, 0, 0, 0, 0]) / np.sqrt(2),
        np.array([1, 1, -2, 0, 0, 0]) / np.sqrt(6),
        *np.eye(6)[3:] / np.sqrt(2),
    ]
)


class Planes:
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
        ridge = RIDGE * weights.sum(axis=1)[:, None, None] * np.eye(5)
        gram = (weights @ self.gram).reshape(-1, 5, 5) + ridge
        return np.linalg.solve(gram, (weights @ self.projection)[..., None])[..., 0]

    def coulomb(self, stress: Array, friction: Array) -> Array:
        products = (stress[:, :, None] * stress[:, None, :]).reshape(-1, 25)
        shear = np.sqrt(np.abs(products @ self.gram.T))
        return shear + (friction[:, None] * stress) @ self.normal_stress.T

    def invert(self, counts: Array, friction: Array) -> Array:
        """The stress for each row of counts of the mechanisms, and its friction."""
        stress = self.solve(np.hstack([counts, counts]) / 2)
        for _ in range(ITERATIONS):
            first, second = np.hsplit(self.coulomb(stress, friction), 2)
            on_first = counts * (first >= second)
            # Half steps, or the choice of planes can swing between two states for ever.
            stress = (stress + self.solve(np.hstack([on_first, counts - on_first]))) / 2
        return stress

    def instability(self, stress: Array, friction: Array) -> Array:
        """From 0 on the stablest plane to 1 on the least stable (Vavrycuk 2014)."""
        low, _, high = np.linalg.eigvalsh(matrices(stress)).T[..., None]
        mu, radius = friction[:, None], np.maximum((high - low) / 2, 1e-12)
        return (self.coulomb(stress, friction) - mu * low) / (radius * (mu + np.hypot(1, mu)))

    def misfit_deg(self, stress: Array) -> Array:
        shear = self.shear @ stress
        cosine = (shear * self.slips).sum(axis=1) / np.maximum(np.linalg.norm(shear, axis=1), 1e-12)
        return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


def matrices(stress: Array) -> Array:
    return np.tensordot(stress, _BASIS, axes=1)
