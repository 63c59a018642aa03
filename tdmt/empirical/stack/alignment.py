"""Lining up an array's records of one wave, and the plane wave that their delays describe."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize

from tdmt.empirical.scatter import robust_scale
from tdmt.records.band import tapered_ends
from tdmt.support.arrays import Array

# This bounds the error of the slowness across a line of stations.
_SLOWEST_S_KM = 0.3


@dataclass(frozen=True)
class PlaneWave:
    """A slowness (north, east) along the wave's travel, its covariance, and each delay's misfit."""

    slowness_s_km: Array
    covariance: Array
    residuals_s: Array


def shifted(rows: Array, shifts: Array) -> Array:
    """Each row advanced by its own number of samples, whole or not."""
    size = fft.next_fast_len(rows.shape[1] + int(np.abs(shifts).max()) + 1, real=True)
    turns = np.exp(2j * np.pi * fft.rfftfreq(size) * shifts[:, None])
    return fft.irfft(fft.rfft(rows, size) * turns, size)[:, : rows.shape[1]]


def correlate(rows: Array, model: Array, window: slice, reach: int) -> Array:
    """Each row's correlation with the model's window, at shifts from -reach to reach."""
    piece = model[window] * tapered_ends(window.stop - window.start, 0.1)
    spans = np.pad(rows, ((0, 0), (reach, reach)))[:, window.start : window.stop + 2 * reach]
    products = np.array([np.correlate(each, piece) for each in spans])
    energies = np.array([np.correlate(each**2, np.ones(len(piece))) for each in spans])
    floors = 1e-6 * energies.max(axis=1, keepdims=True) + 1e-300
    return products / np.sqrt(np.maximum(energies, floors) * (piece @ piece))


def best_shifts(curves: Array) -> tuple[Array, Array]:
    """The shift, to a fraction of a sample, and the height of each curve's highest peak."""
    rows = np.arange(len(curves))
    at = curves[:, 1:-1].argmax(axis=1) + 1
    before, top, after = (curves[rows, at + step] for step in (-1, 0, 1))
    nudges = np.clip(0.5 * (after - before) / np.maximum(2 * top - before - after, 1e-12), -1, 1)
    return at + nudges - curves.shape[1] // 2, top


def align(
    rows: Array, model: Array, window: slice, reach: int, start: Array
) -> tuple[Array, Array, Array]:
    """Shifts in samples, polarities and the stack, by matching the rows to their own stack.

    The stack begins as `model`, and is made anew, with the polarity of
    the majority. No row moves more than `reach` from its shift in `start`.
    """
    moved = shifted(rows, start)
    for _ in range(4):
        steps, polarities, likeness = match(moved, model, window, reach)
        polarities *= np.sign(polarities @ likeness) or 1
        aligned = normalized(shifted(moved, steps), window) * polarities[:, None]
        model = aligned.sum(axis=0)
    return start + steps, polarities, model


def match(rows: Array, model: Array, window: slice, reach: int) -> tuple[Array, Array, Array]:
    """The shift, polarity and correlation with which each row best matches the model."""
    curves = correlate(rows, model, window, reach)
    upright, reversed_ = curves.max(axis=1), -curves.min(axis=1)
    # A shift of half a cycle also looks like a reversal, so a reversal must be clearly better.
    polarities = np.where(1 - reversed_ < 0.6 * (1 - upright), -1.0, 1.0)
    shifts, likeness = best_shifts(curves * polarities[:, None])
    return shifts, polarities, likeness


def normalized(rows: Array, window: slice) -> Array:
    return rows / np.maximum(np.linalg.norm(rows[:, window], axis=1), 1e-300)[:, None]


def likeness_to_others(aligned: Array) -> Array:
    """Each row's correlation with the stack of all the other rows."""
    units = normalized(aligned, slice(None))
    others = units.sum(axis=0) - units
    return np.sum(units * others, axis=1) / np.maximum(np.linalg.norm(others, axis=1), 1e-300)


def fit_plane_wave(offsets_km: Array, delays_s: Array, precision_s: float) -> PlaneWave:
    """A fit that a few stations with bad clocks do not spoil."""
    design = np.column_stack([offsets_km, np.ones(len(delays_s))])
    model = np.linalg.lstsq(design, delays_s)[0]
    for _ in range(4):
        sigma_s = max(robust_scale(delays_s - design @ model, 3), precision_s)
        fit = optimize.least_squares(
            lambda x: design @ x - delays_s,
            model,
            lambda _: design,
            loss="cauchy",
            f_scale=2 * sigma_s,
        )
        model = fit.x
    residuals_s = delays_s - design @ model
    weights = 1 / (sigma_s**2 + residuals_s**2 / 4)
    covariance = np.linalg.inv(design.T * weights @ design + np.diag([1, 1, 0]) / _SLOWEST_S_KM**2)
    return PlaneWave(model[:2], covariance[:2, :2], residuals_s)
