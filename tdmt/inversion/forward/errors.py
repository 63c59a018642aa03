"""What a synthetic is expected to miss, sample by sample.

An error in a Green's function acts on all that the source has radiated so far (Yagi and Fukahata
2011). So a record's error grows with what has arrived, and outlasts it: a weak onset is well
known, and a coda is not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from tdmt.inversion.forward.weights import MODEL_ERROR, shares, starting_weights, typical_amplitudes
from tdmt.records.windows import Window
from tdmt.support.arrays import Array

# Before anything has arrived, the error is this share of what it will grow to.
FLOOR = 0.12
# An arrival may come this many samples early.
_AHEAD = 2
# A window whose squared error is over this many times the usual is given its own.
ODD_ERROR = 2.0
# No layered model is trusted to predict amplitudes better than this.
_LEAST_ERROR = 0.03


@dataclass(frozen=True)
class Errors:
    """The inverse of each sample's expected error, with shape (window, sample).

    Before it is weighted, a sample gains the share `tap` of the one before, which shifts the band.
    """

    weights: Array
    tap: float = 0.0

    @classmethod
    def even(cls, windows: Sequence[Window]) -> "Errors":
        """One weight for the whole of each window."""
        return cls(starting_weights(windows)[:, None] * within(windows))

    @classmethod
    def fitted(
        cls, windows: Sequence[Window], model_error: Array, residual: Array, odd: bool
    ) -> "Errors":
        """Noise plus model error, in the amounts that a fit's `residual` shows for each phase.

        With `odd`, a window that fits far worse than the rest is taken at its word.
        """
        inside, squares = within(windows), residual**2
        noise = np.array([[each.noise] for each in windows]) ** 2 * np.ones_like(squares)
        variances = model_error * np.ones_like(squares)
        for rows in _alike([each.phase for each in windows]):
            variances[rows] = _matched([noise[rows], variances[rows]], squares[rows], inside[rows])
        if odd:
            excess = (squares / variances * inside).sum(axis=1) / inside.sum(axis=1)
            variances *= np.maximum(excess / (ODD_ERROR * np.median(excess) + 1e-30), 1)[:, None]
        return cls(shares(windows)[:, None] * inside / np.sqrt(variances))

    def weighted(self, traces: Array) -> Array:
        return (traces + self.tap * np.pad(traces[:, :-1], ((0, 0), (1, 0)))) * self.weights

    def keeping(self, kept: np.ndarray, samples: int) -> "Errors":
        return replace(self, weights=self.weights[kept, :samples])


def padded(windows: Sequence[Window]) -> Array:
    """The records as (window, sample), with zeros after the shorter ones."""
    longest = max(len(each.samples) for each in windows)
    return np.array([np.pad(each.samples, (0, longest - len(each.samples))) for each in windows])


def within(windows: Sequence[Window]) -> np.ndarray:
    lengths = np.array([len(each.samples) for each in windows])
    return np.arange(lengths.max()) < lengths[:, None]


def autocorrelation(traces: Array) -> Array:
    """Of all the traces together, with the negative lags last."""
    summed = fft.irfft((np.abs(fft.rfft(traces, 2 * traces.shape[1])) ** 2).sum(axis=0))
    return summed / (summed[0] + 1e-300)


def arrived_power(windows: Sequence[Window]) -> Array:
    """The greatest power that has reached each window by each time."""
    inside, typical = within(windows), typical_amplitudes(windows)[:, None]
    power = (padded(windows) / typical) ** 2
    # The error is scattered from all directions, so a nodal trace is no more exact than the rest.
    # Whole records differ too much with distance to be pooled beyond their station.
    for rows in _alike(
        [each.station.name if each.phase == "whole" else each.phase for each in windows]
    ):
        power[rows] = power[rows].sum(axis=0) / np.maximum(inside[rows].sum(axis=0), 1)
    envelope = np.maximum.accumulate(power, axis=1)
    envelope[:, :-_AHEAD] = np.maximum(envelope[:, :-_AHEAD], envelope[:, _AHEAD:])
    return (envelope + FLOOR**2 * envelope[:, -1:]) * typical**2


def _matched(parts: Sequence[Array], squares: Array, inside: np.ndarray) -> Array:
    """The sum of the parts, each scaled, under which the squared errors are likeliest."""
    terms, scales = np.array([each[inside] for each in parts]), np.array([1, MODEL_ERROR**2])
    for _ in range(30):
        pulls = terms / (scales @ terms) ** 2
        scales *= (pulls @ squares[inside] + 1e-30) / (pulls @ (scales @ terms) + 1e-30)
        scales[1] = max(scales[1], _LEAST_ERROR**2)
    return np.tensordot(scales, parts, 1)


def _alike(keys: list[str]) -> list[np.ndarray]:
    return [np.equal(keys, each) for each in dict.fromkeys(keys)]
