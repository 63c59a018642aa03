"""The papers' tests of a time-dependent tensor, as numbers, and the subevents that it suggests."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tdmt import tensor
from tdmt.inversion.forward.model import Kind, Source, unit_mechanism
from tdmt.inversion.forward.problem import Search
from tdmt.inversion.papers.elements import Histories
from tdmt.support.arrays import Array
from tdmt.tensor import METRIC

_WINDOW_SAMPLES = 8


@dataclass(frozen=True)
class Scores:
    """For each trial depth, faults from 0 (none) to 1.

    acausality: the share of moment released before the origin.
    inconsistency: how far the elements stray from one shape within a sliding window.
    clvd: the mean CLVD share of those windows.
    instability: how much their mechanisms change when the low-pass drops an octave.
    ringing: the share of moment in windows whose slip reverses a stronger neighbour's.
    """

    acausality: Array
    inconsistency: Array
    clvd: Array
    instability: Array
    ringing: Array

    @property
    def overall(self) -> Array:
        return np.mean(list(vars(self).values()), axis=0)


def score(histories: Histories) -> Scores:
    vectors = histories.rates_nm_s * METRIC
    power = (vectors**2).sum(axis=-1)
    # The low-pass spreads even a causal onset over two samples.
    is_early = histories.times_s < -2 * histories.interval_s
    windows = _windows(vectors)
    spread = np.linalg.eigvalsh(windows @ windows.swapaxes(-1, -2))
    sums, smoother = windows.sum(axis=-1), _windows(histories.smoother_nm_s * METRIC).sum(axis=-1)
    weights = (sums**2).sum(axis=-1) + 1e-30
    clvd = np.nan_to_num(np.abs(tensor.decompose(sums / METRIC).clvd))
    return Scores(
        acausality=np.sqrt(power[:, is_early].sum(axis=1) / power.sum(axis=1)),
        inconsistency=np.sqrt(np.abs(spread[..., :-1].sum(axis=(1, 2))) / spread.sum(axis=(1, 2))),
        clvd=np.average(clvd, axis=1, weights=weights),
        instability=np.average(_angle(sums, smoother) / np.pi, axis=1, weights=weights),
        ringing=np.sqrt(np.average(_is_reversed(sums), axis=1, weights=weights)),
    )


def sliding_tensors(histories: Histories, depth: int) -> tuple[Array, Array]:
    """Centre times and summed tensors in N m of half-overlapping windows, at one trial depth."""
    sums = _windows(histories.rates_nm_s[depth : depth + 1])[0].sum(axis=-1) * histories.interval_s
    centres_s = sliding_window_view(histories.times_s, _WINDOW_SAMPLES).mean(axis=1)
    return centres_s[:: _WINDOW_SAMPLES // 2], sums


def segment(histories: Histories, search: Search, count: int, kind: Kind) -> list[Source]:
    """Cut the best-scoring depth's history into the `count` spans most nearly of one mechanism."""
    depth = int(score(histories).overall.argmin())
    first, last = search.cells
    times_s = np.arange(first, last + 1) * search.step_s
    rates = histories.rates_nm_s[depth] * search.step_s / search.moment_nm
    cells = np.stack([np.interp(times_s, histories.times_s, each) for each in rates.T], axis=1)
    sources = []
    for start, end in pairwise(_cuts(cells * METRIC, min(count, len(cells)))):
        vectors = cells[start:end] * METRIC
        summed = np.linalg.norm(vectors, axis=1) @ cells[start:end]
        mechanism = unit_mechanism(summed, kind)
        moments = np.maximum(vectors @ (mechanism * METRIC), 1e-6)
        depth_km = float(histories.depths_km[depth])
        sources.append(Source(kind, depth_km, mechanism, search.step_s, first + start, moments))
    return sources


def _cuts(vectors: Array, count: int) -> list[int]:
    """Dynamic programming for the spans whose sums are longest: opposed slip cancels in a sum."""
    # Weighting by amplitude keeps the long quiet stretches from deciding.
    weighted = vectors * np.linalg.norm(vectors, axis=1, keepdims=True)
    running = np.cumsum(np.pad(weighted, ((1, 0), (0, 0))), axis=0)
    lengths = np.linalg.norm(running[None] - running[:, None], axis=-1)
    lengths[np.tril_indices_from(lengths)] = -np.inf
    best, choices = lengths[0], []
    for _ in range(count - 1):
        totals = best[:, None] + lengths
        choices.append(totals.argmax(axis=0))
        best = totals.max(axis=0)
    cuts = [len(vectors)]
    for choice in reversed(choices):
        cuts.insert(0, int(choice[cuts[0]]))
    return [0, *cuts]


def _windows(vectors: Array) -> Array:
    """(depth, window, element, sample), each window overlapping the next by half."""
    return sliding_window_view(vectors, _WINDOW_SAMPLES, axis=1)[:, :: _WINDOW_SAMPLES // 2]


def _angle(first: Array, second: Array) -> Array:
    lengths = np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1) + 1e-30
    return np.arccos(np.clip((first * second).sum(axis=-1) / lengths, -1, 1))


def _is_reversed(sums: Array) -> Array:
    size = np.linalg.norm(sums, axis=-1)
    steps = np.arange(sums.shape[1])
    is_near = np.abs(steps[:, None] - steps) <= 3
    is_opposed = _angle(sums[:, :, None], sums[:, None]) > 0.75 * np.pi
    return (is_near & is_opposed & (size[:, :, None] < size[:, None])).any(axis=2).astype(float)
