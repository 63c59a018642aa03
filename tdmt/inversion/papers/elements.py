"""The time-dependent moment tensor: each element's own history, solved frequency by frequency."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from tdmt.inversion.forward.model import Kind, Model, Source, basis
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.papers.damping import damped_solution
from tdmt.support.arrays import Array

_MOST_DEPTHS = 24


@dataclass(frozen=True)
class Histories:
    """Moment-rate tensors in N m/s with shape (depth, time, element).

    `smoother` is the same through a low-pass an octave lower.
    """

    depths_km: Array
    times_s: Array
    rates_nm_s: Array
    smoother_nm_s: Array

    @property
    def interval_s(self) -> float:
        return float(self.times_s[1] - self.times_s[0])


def element_histories(
    problem: Problem,
    model: Model,
    kind: Kind,
    depths_km: Array | None = None,
    isotropic_km: float | None = None,
) -> Histories:
    """Deconvolve the windows at each trial depth, given only the model's station terms.

    With `isotropic_km`, the isotropic part of a full tensor stays at that depth throughout.
    """
    problem = problem.even
    if depths_km is None:
        depths_km = problem.search.depths_km[:: -(-len(problem.search.depths_km) // _MOST_DEPTHS)]
    interval_s = problem.sampling.interval_s
    count = 2 * fft.next_fast_len(problem.lengths.max())
    frequency_hz = fft.rfftfreq(count, interval_s)
    used = slice(1, int(np.searchsorted(frequency_hz, 1.2 * problem.sampling.band.high_hz)))
    taper = _end_tapers(problem.lengths)
    data = fft.rfft(problem.observed * taper, count)[:, used]
    impulse = Source(kind, 0, np.zeros(6), 0.0, 0, np.ones(1))
    station_terms = problem.cell_spectra(replace(model, velocity_km_s=np.zeros(2)), impulse)[0]

    spectra = np.zeros((len(depths_km), len(frequency_hz), 6), dtype=complex)
    for spectrum, depth_km in zip(spectra, depths_km, strict=True):
        kernels = (basis(kind).astype(np.float32) @ problem.greens.at(depth_km)).swapaxes(0, 1)
        if isotropic_km is not None:
            kernels[-1] = basis("isotropic")[0].astype(np.float32) @ problem.greens.at(isotropic_km)
        greens = fft.rfft(problem.in_time(kernels * station_terms) * taper, count)[..., used]
        spectrum[used] = damped_solution(greens.T, data.T)[0] @ basis(kind)

    end_s = problem.search.length_s
    samples = np.arange(
        -round(max(end_s / 4, 6 * interval_s) / interval_s), round(end_s / interval_s) + 1
    )
    histories = []
    for top_hz in frequency_hz[used.stop] / np.array([1, 2]):
        low_pass = np.cos(np.pi / 2 * np.clip(2 * frequency_hz / top_hz - 1, 0, 1)) ** 2
        rates = fft.irfft(spectra * low_pass[:, None], count, axis=1)
        # Zero frequency is filtered out, so the level comes from the quiet long before the origin.
        rates -= rates[:, samples[0] : samples[0] // 2].mean(axis=1, keepdims=True)
        histories.append(rates[:, samples % count] * problem.search.moment_nm / interval_s)
    return Histories(depths_km, samples.astype(float) * interval_s, *histories)


def _end_tapers(lengths: np.ndarray) -> Array:
    left = 1 - np.arange(lengths.max()) / lengths[:, None]
    return np.sin(np.pi / 2 * np.clip(left / 0.15, 0, 1)) ** 2
