"""Dividing an empirical Green's function out of a mainshock's record.

Each function takes a mainshock window of n samples and an EGF window of n + m - 1, and returns
the m weights whose "valid" convolution with the EGF gives the mainshock. They add up to the
ratio of the moments.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg, optimize
from scipy.ndimage import gaussian_filter1d

from tdmt.records.band import tapered_ends
from tdmt.support.arrays import Array

_WHITENING_ORDER = 8
_WHITENING_FLOOR = 0.1
# The share of the mainshock's size that is always put down to the EGF being imperfect.
_MODEL_ERROR = 0.03
_DAMPING = 1e-4
_TOLL = 0.4
# The toll is halved where the function reaches this part of its peak.
_FOOT = 0.1


def water_level(mainshock: Array, egf: Array, zero: int, level: float = 1e-3) -> Array:
    """Spectral division, with the EGF's power held above `level` times its peak.

    `zero` is the index of the weight that lines the two arrivals up; it centres the EGF's taper.
    """
    count = len(egf) - len(mainshock) + 1
    taper = tapered_ends(len(mainshock), 0.05)
    size = fft.next_fast_len(2 * len(egf))
    divisor = fft.rfft(egf[count - 1 - zero :][: len(mainshock)] * taper, size)
    power = np.abs(divisor) ** 2
    ratio = fft.rfft(mainshock * taper, size) * divisor.conj()
    ratio /= np.maximum(power, level * power.max())
    return np.roll(fft.irfft(ratio, size), zero)[:count]


def non_negative(mainshock: Array, egf: Array, first: int = 0) -> Array:
    """Least squares in time with no negative weight, and none before index `first`.

    Records say nothing of the longest periods, so a toll on every weight keeps the function at
    zero between its pulses. A first fit shows the pulses, and the spectrum of what cannot be
    fitted. The second lifts the toll inside the pulses, weighs each frequency by the inverse of
    that spectrum, and is smoothed as much as the misfit warrants.
    """
    egf = egf[: len(egf) - first]
    weights = _fit(*_whitened(mainshock, egf, mainshock))
    if weights.any():
        outline = gaussian_filter1d(weights, 2.0, mode="constant")
        residual = mainshock - predict(egf, weights)
        errors = np.concatenate([residual, _MODEL_ERROR * mainshock])
        data, kernel = _whitened(mainshock, egf, errors)
        slopes = np.diff(outline)
        roughness = np.var(data - predict(kernel, weights)) * np.sum(slopes**2) / np.sum(slopes**4)
        tolled = 1 / (1 + (outline / (_FOOT * outline.max())) ** 2)
        weights = _fit(data, kernel, tolled, float(roughness))
    return np.pad(weights, (first, 0))


def least_squares(mainshock: Array, egf: Array, first: int = 0) -> Array:
    """Damped least squares in time, with weights of either sign."""
    factor, matches = _normal_equations(*_whitened(mainshock, egf[: len(egf) - first], mainshock))
    return np.pad(linalg.cho_solve((factor, False), matches), (first, 0))


def predict(egf: Array, weights: Array) -> Array:
    return np.convolve(egf, weights, "valid")


def variance_reduction(mainshock: Array, egf: Array, weights: Array) -> float:
    return float(1 - np.sum((mainshock - predict(egf, weights)) ** 2) / np.sum(mainshock**2))


def _whitened(mainshock: Array, egf: Array, noise: Array) -> tuple[Array, Array]:
    """Both windows through the causal filter that flattens `noise`, down to a floor of power."""
    lagged = np.array([noise[k:] @ noise[: len(noise) - k] for k in range(_WHITENING_ORDER + 1)])
    lagged[0] *= 1 + _WHITENING_FLOOR
    taps = np.r_[1, -linalg.solve_toeplitz(lagged[:-1], lagged[1:])]
    return np.convolve(mainshock, taps, "valid"), np.convolve(egf, taps, "valid")


def _fit(data: Array, egf: Array, tolled: Array | float = 1.0, roughness: float = 0.0) -> Array:
    factor, matches = _normal_equations(data, egf, roughness)
    free = linalg.cho_solve((factor, False), matches)
    explained = matches @ free
    if explained <= 0:
        return np.zeros(len(free))
    misfit = np.sqrt(max(1 - explained / (data @ data), _MODEL_ERROR**2))
    # A toll of explained / area would leave nothing, whatever the width of the pulses.
    toll = _TOLL * misfit * explained / np.abs(gaussian_filter1d(free, 1.0)).sum()
    # Cholesky's factor poses the same problem with only as many rows as there are weights.
    target = linalg.solve_triangular(factor, matches - toll * tolled, trans="T")
    scale, size = factor.max(), np.linalg.norm(target)
    return size / scale * optimize.nnls(factor / scale, target / size, maxiter=30 * len(free))[0]


def _normal_equations(data: Array, egf: Array, roughness: float = 0.0) -> tuple[Array, Array]:
    """The Cholesky factor of the damped normal matrix, and the right-hand side."""
    count = len(egf) - len(data) + 1
    columns = np.ascontiguousarray(sliding_window_view(egf, count)[:, ::-1])
    gram = columns.T @ columns
    gram += _DAMPING * (gram.diagonal().max() or 1.0) * np.eye(count)
    gram += roughness * linalg.toeplitz(np.r_[2, -1, np.zeros(count - 2)])
    return linalg.cholesky(gram), columns.T @ data
