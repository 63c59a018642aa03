"""Kim's (1989) damped least squares: a damping for each frequency, from its trade-off curve."""

import numpy as np

from tdmt.records.instrument import Spectrum
from tdmt.support.arrays import Array

# As shares of the largest squared singular value.
_TRIAL_DAMPINGS = np.geomspace(1e-6, 1e-1, 41)
_POLYNOMIAL_ORDER = 10


def damped_solution(greens: Spectrum, data: Spectrum) -> tuple[Spectrum, Array]:
    """Solve `greens` (frequency, window, element) for `data` (frequency, window).

    Returns the elements' spectra (frequency, element) and the dampings used.
    """
    left, singular, right = np.linalg.svd(greens, full_matrices=False)
    projected = np.einsum("fwk,fw->fk", left.conj(), data)
    scale = singular[:, :1] + 1e-30
    corners = trade_off_corners(
        singular / scale, np.abs(projected) ** 2, (np.abs(data) ** 2).sum(axis=1)
    )
    damping = smooth(corners)
    filtered = projected * singular / (singular**2 + damping[:, None] * scale**2)
    return np.einsum("fke,fk->fe", right.conj(), filtered), damping


def trade_off_corners(singular: Array, projected_power: Array, data_power: Array) -> Array:
    """The damping at the sharpest bend of misfit against model size, for each frequency."""
    squares = singular[:, None] ** 2
    kept = squares / (squares + _TRIAL_DAMPINGS[:, None])
    power = projected_power[:, None]
    size = np.sqrt((power * kept / (squares + _TRIAL_DAMPINGS[:, None])).sum(axis=-1))
    unexplained = data_power[:, None] - (power * kept * (2 - kept)).sum(axis=-1)
    x = size / (size[:, :1] + 1e-30)
    y = np.sqrt(np.maximum(unexplained, 0) / (data_power[:, None] + 1e-30))
    dx, dy = np.gradient(x, axis=1), np.gradient(y, axis=1)
    bend = np.abs(dx * np.gradient(dy, axis=1) - dy * np.gradient(dx, axis=1))
    # Where damping changes nothing the curve stands still, and its curvature is only rounding.
    curvature = bend / (dx**2 + dy**2 + 1e-8) ** 1.5
    return _TRIAL_DAMPINGS[curvature.argmax(axis=1)]


def smooth(dampings: Array) -> Array:
    """A polynomial over frequency through the dampings' logarithms."""
    x = np.linspace(-1, 1, len(dampings))
    order = min(_POLYNOMIAL_ORDER, len(dampings) // 4)
    fitted = np.exp(np.polynomial.Legendre.fit(x, np.log(dampings), order)(x))
    return np.clip(fitted, *_TRIAL_DAMPINGS[[0, -1]])
