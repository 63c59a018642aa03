"""How much each window counts: less where it is noisy, ill explained, or one of a crowd."""

from collections.abc import Sequence

import numpy as np

from tdmt.records.windows import Window
from tdmt.support.arrays import Array

# The share of a signal's amplitude that layered models typically fail to explain.
MODEL_ERROR = 0.3
_CROWDING_DEG = 15.0


def starting_weights(windows: Sequence[Window]) -> Array:
    """The inverse of each window's expected error, shared out among neighbours."""
    noise = np.array([window.noise for window in windows])
    return shares(windows) / np.sqrt(noise**2 + MODEL_ERROR**2 * steady_power(windows))


def steady_power(windows: Sequence[Window]) -> Array:
    """Half of the error is scattered from other directions, so a nodal trace is no more exact."""
    return (
        np.array([window.rms for window in windows]) ** 2 + typical_amplitudes(windows) ** 2
    ) / 2


def typical_amplitudes(windows: Sequence[Window]) -> Array:
    """The median amplitude of each window's phase, carried to its distance."""
    spreading = np.sqrt([max(window.bearing.distance_km, 10) for window in windows])
    reduced = np.array([window.rms for window in windows]) * spreading
    phases = np.array([window.phase for window in windows])
    medians = {phase: np.median(reduced[phases == phase]) for phase in set(phases)}
    return np.array([medians[phase] for phase in phases]) / spreading


def shares(windows: Sequence[Window]) -> Array:
    """1 for a lone station, and 1/sqrt(n) for each of n that leave the source on one ray."""
    azimuth = np.radians([window.bearing.azimuth_deg for window in windows])
    # A teleseismic ray leaves half a degree steeper for each degree of distance.
    steepness_deg = np.array([window.bearing.distance_deg / 2 for window in windows])
    turn_deg = np.degrees(np.angle(np.exp(1j * (azimuth[:, None] - azimuth))))
    apart_deg = np.hypot(turn_deg, steepness_deg[:, None] - steepness_deg)
    components = np.array([window.phase + window.component for window in windows])
    crowd = np.exp(-((apart_deg / _CROWDING_DEG) ** 2)) * (components[:, None] == components)
    return 1 / np.sqrt(crowd.sum(axis=1))
