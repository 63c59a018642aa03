"""Faults that show in the raw samples."""

import numpy as np

from tdmt.records.instrument import UnusableError
from tdmt.support.arrays import Array

_FULL_SCALE_24_BIT = 2**23
_PLATEAU = 8
# No unit makes a live record this small, and its squares would underflow.
_STILL = 1e-30


def check_samples(samples: Array) -> None:
    """Raise UnusableError for a dead or clipped stretch of record."""
    if len(samples) < 4 or np.ptp(samples) < _STILL:
        raise UnusableError("dead channel")
    if is_clipped(samples):
        raise UnusableError("clipped")


def is_clipped(samples: Array) -> bool:
    """Whether the record runs into a flat top, or crowds a 24-bit digitiser's limit."""
    near_limit = np.abs(np.abs(samples) / _FULL_SCALE_24_BIT - 0.99) <= 0.01
    if np.abs(samples).max() <= _FULL_SCALE_24_BIT and near_limit.sum() >= 5:
        return True
    steps = np.abs(np.diff(samples))
    resolution = max(steps[steps > 0].min(initial=np.inf), 1e-5 * np.ptp(samples))
    for extreme in (samples.max(), samples.min()):
        at_top = samples == extreme
        plateau = at_top[1:-2] & at_top[2:-1] & at_top[3:]
        # A rounded crest also repeats its top value, but is not entered by a jump.
        is_far_out = abs(extreme - np.median(samples)) > 0.1 * np.ptp(samples)
        if is_far_out and (plateau & (steps[:-2] > 10 * resolution)).any():
            return True
        if is_far_out and _has_rippled_top(samples, extreme):
            return True
    return False


def _has_rippled_top(counts: Array, extreme: float) -> bool:
    """An anti-alias filter leaves ripples on a flat top, and rounds its shoulders."""
    is_near = np.abs(counts - extreme) <= 1e-4 * np.ptp(counts)
    if is_near.sum() < _PLATEAU or len(counts) < 3 * _PLATEAU or (counts % 1).any():
        return False
    stays = np.convolve(is_near, np.ones(_PLATEAU), "valid") == _PLATEAU
    is_far = np.abs(counts - extreme) > 1e-2 * np.ptp(counts)
    return bool((is_far[: -3 * _PLATEAU + 1] & stays[_PLATEAU:-_PLATEAU]).any())
