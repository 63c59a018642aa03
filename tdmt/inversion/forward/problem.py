"""Windows and their Green's functions, arranged so that a model's synthetics come quickly.

Spectra are taken at Laplace frequencies with a positive real part. That damps whatever would
wrap round a short FFT, and the damping is undone in the same product that weights the windows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from tdmt.greens.base import Greens
from tdmt.inversion.forward.model import Model, Source
from tdmt.inversion.forward.weights import starting_weights
from tdmt.records.windows import Sampling, Window
from tdmt.tensor import Array

Spectra = NDArray[np.complex64]
Indices = NDArray[np.intp]

_WRAP_AROUND = 0.01
_PADDING = 1.4


@dataclass(frozen=True)
class Search:
    """Where sources may lie. Their cells are `step_s` apart, within `span_s` of the origin."""

    depths_km: Array
    span_s: tuple[float, float]
    step_s: float
    hypocentre_km: float
    moment_nm: float

    @property
    def cells(self) -> tuple[int, int]:
        first = round(self.span_s[0] / self.step_s)
        return first, max(round(self.span_s[1] / self.step_s), first + 1)

    def within(self, windows: Sequence[Window], sampling: Sampling) -> "Search":
        """No later than a quarter of the windows can still see."""
        seen = np.percentile([len(each.samples) for each in windows], 75) - sampling.lead_count
        end_s = min(self.span_s[1], float(seen * sampling.interval_s - 2 * self.step_s))
        return replace(self, span_s=(self.span_s[0], max(end_s, 4 * self.step_s)))


@dataclass(frozen=True)
class Problem:
    """`greens` has shape (depth, window, element, frequency), per `search.moment_nm`.

    A model's time is the time as P shows it, so that a change of depth does not move the onset:
    a source at a trial depth acts `advance_s` later than it appears to.
    `freedom` is how many independent numbers the misfit is worth.
    """

    windows: tuple[Window, ...]
    sampling: Sampling
    search: Search
    s: Spectra
    greens: Spectra
    advance_s: Array
    slowness_s_km: Array
    weights: Array
    freedom: float

    @classmethod
    def build(
        cls, windows: Sequence[Window], sampling: Sampling, search: Search, greens: Greens
    ) -> "Problem":
        longest = max(len(window.samples) for window in windows)
        count = 2 * fft.next_fast_len(int(_PADDING * longest / 2) + 1, real=True)
        interval_s = sampling.interval_s
        s = 2j * np.pi * fft.rfftfreq(count, interval_s) - np.log(_WRAP_AROUND) / (
            count * interval_s
        )
        impulses = greens.impulses(windows, search.depths_km, s)
        is_p = np.array([window.phase == "P" for window in windows])
        advance_s = impulses.advance_s[:, is_p if is_p.any() else slice(None)].mean(axis=1)
        delay_s = sampling.lead_count * interval_s + advance_s[:, None] - impulses.advance_s
        bands = {band: band.response(s) for band in {window.band for window in windows}}
        scale = np.array([bands[window.band] for window in windows]) * search.moment_nm / interval_s
        spectra = impulses.spectra * (scale * np.exp(-s * delay_s[..., None]))[:, :, None]
        weights = starting_weights(windows)
        problem = cls(
            tuple(windows), sampling, search, s.astype(np.complex64), spectra.astype(np.complex64),
            advance_s, impulses.slowness_s_km, weights, 0.0,
        )  # fmt: skip
        return replace(problem, freedom=independent_samples(problem.observed, problem.lengths))

    def with_greens(self, greens: Greens, depths_km: Array) -> "Problem":
        search = replace(self.search, depths_km=depths_km)
        other = Problem.build(self.windows, self.sampling, search, greens)
        return replace(other, weights=self.weights, freedom=self.freedom)

    def keeping(self, kept: NDArray[np.bool_]) -> "Problem":
        return replace(
            self,
            windows=tuple(each for each, keep in zip(self.windows, kept, strict=True) if keep),
            greens=self.greens[:, kept],
            slowness_s_km=self.slowness_s_km[kept],
            weights=self.weights[kept],
            freedom=self.freedom * kept.mean(),
        )

    def in_fitting_unit(self) -> "Problem":
        """Count moments in a unit that is not far below the truth, however low the magnitude given.

        The priors scale with the unit. No pulse can explain the records with less moment than
        an impulse of the most efficient element needs to match their power.
        """
        impulses = self.in_time(self.greens[len(self.greens) // 2].swapaxes(0, 1)).astype(float)
        factor = max(np.sqrt(self.power / (impulses**2).sum(axis=(1, 2)).max()), 1)
        search = replace(self.search, moment_nm=self.search.moment_nm * factor)
        return replace(self, greens=self.greens * np.float32(factor), search=search)

    @property
    def is_teleseismic(self) -> bool:
        return self.windows[0].phase in ("P", "SH")

    @cached_property
    def lengths(self) -> Indices:
        return np.array([len(window.samples) for window in self.windows])

    @cached_property
    def observed(self) -> Array:
        """The weighted records, (window, sample), padded with zeros."""
        longest = self.lengths.max()
        padded = [np.pad(each.samples, (0, longest - len(each.samples))) for each in self.windows]
        return np.array(padded) * self.weights[:, None]

    @cached_property
    def power(self) -> float:
        return float((self.observed**2).sum())

    @cached_property
    def noise(self) -> float:
        """The share of the power that the noise before the arrivals accounts for."""
        levels = np.array([window.noise for window in self.windows])
        return float((levels * self.weights) ** 2 @ self.lengths / self.power)

    @cached_property
    def gate(self) -> NDArray[np.float32]:
        """Undoes the damping, weights each window and cuts it to length."""
        samples = np.arange(self.lengths.max())
        growth = np.exp(self.s[0].real * samples * self.sampling.interval_s)
        is_within = samples < self.lengths[:, None]
        return (growth * self.weights[:, None] * is_within).astype(np.float32)

    @cached_property
    def heading_s_km(self) -> Array:
        """How much earlier each window hears a source one km north, and one km east."""
        azimuth = np.radians([window.bearing.azimuth_deg for window in self.windows])
        return self.slowness_s_km[:, None] * np.stack([np.cos(azimuth), np.sin(azimuth)], axis=1)

    @cached_property
    def lag_pattern_s(self) -> Array:
        """One standard deviation of the timing error that all stations share.

        A wrong hypocentre delays S against P, and a wrong crust delays surface waves with distance.
        """
        if not self.is_teleseismic:
            return 0.04 * self.slowness_s_km * [each.bearing.distance_km for each in self.windows]
        is_s = np.array([window.phase == "SH" for window in self.windows])
        return 3.0 * is_s * (not is_s.all())

    @cached_property
    def groups(self) -> Indices:
        """Windows that share a shift and a gain: a station's Z and R carry the same waves."""
        keys = [(each.station.name, each.component == "T") for each in self.windows]
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        return np.array([numbers[key] for key in keys])

    @cached_property
    def stations(self) -> Indices:
        """Each window's station, numbered in order of azimuth."""
        azimuths = {each.station.name: each.bearing.azimuth_deg for each in self.windows}
        ranks = {name: rank for rank, name in enumerate(sorted(azimuths, key=azimuths.__getitem__))}
        return np.array([ranks[each.station.name] for each in self.windows])

    def blank(self) -> Model:
        return Model((), np.zeros(self.groups.max() + 1), np.zeros(self.groups.max() + 1))

    def greens_at(self, depth_km: float) -> tuple[Spectra, Spectra]:
        """Green's functions between the trial depths, and their change per km."""
        depths_km = self.search.depths_km
        if len(depths_km) == 1:
            return self.greens[0], np.zeros_like(self.greens[0])
        above = int(np.clip(np.searchsorted(depths_km, depth_km) - 1, 0, len(depths_km) - 2))
        slope = self._slopes[above]
        return self.greens[above] + slope * np.float32(depth_km - depths_km[above]), slope

    @cached_property
    def _slopes(self) -> Spectra:
        spacing_km = np.diff(self.search.depths_km).astype(np.float32)
        return np.diff(self.greens, axis=0) / spacing_km[:, None, None, None]

    def cell_spectra(self, model: Model, source: Source) -> Spectra:
        """Each of the source's cells as each window hears it: (cell, window, frequency)."""
        # A rupture toward a station squeezes the time axis there.
        step_s = source.step_s * (1 - self.heading_s_km @ model.velocity_km_s)
        delay_s = model.shifts_s[self.groups] + model.lag * self.lag_pattern_s
        delay_s += source.first * step_s - self.heading_s_km @ source.offset_km
        half = self.s * (step_s[:, None] / 2).astype(np.float32)
        onward = _exp(-half)
        boxcar = (1 / onward - onward) / (2 * half) if source.step_s > 1e-2 else np.ones_like(half)
        cells = np.empty((len(source.moments), *half.shape), dtype=np.complex64)
        gains = model.log_gains[self.groups, None].astype(np.float32)
        cells[0] = _exp(gains - self.s * delay_s[:, None].astype(np.float32))
        cells[0] *= boxcar if source.boxcars else boxcar**2
        onward *= onward
        for index in range(1, len(cells)):
            np.multiply(cells[index - 1], onward, out=cells[index])
        return cells

    def in_time(self, spectra: Spectra) -> NDArray[np.float32]:
        """Weighted windows from spectra of shape (..., window, frequency)."""
        return fft.irfft(spectra)[..., : self.gate.shape[1]] * self.gate

    def synthetics(self, model: Model) -> Array:
        """The weighted windows that the model predicts."""
        total = np.zeros(self.greens.shape[1::2], dtype=np.complex64)
        for source in model.sources:
            radiated = source.mechanism.astype(np.float32) @ self.greens_at(source.depth_km)[0]
            total += radiated * combine(source.moments, self.cell_spectra(model, source))
        return self.in_time(total).astype(float)

    def residual(self, model: Model) -> Array:
        return self.observed - self.synthetics(model)

    def misfit(self, model: Model) -> float:
        """The share of the weighted records' power that the model leaves unexplained."""
        return float((self.residual(model) ** 2).sum() / self.power)


def combine(amounts: Array, spectra: Spectra) -> Spectra:
    """The sum of spectra along their first axis, each times its real amount."""
    pairs = spectra.reshape(len(spectra), -1).view(np.float32)
    return (amounts.astype(np.float32) @ pairs).view(np.complex64).reshape(spectra.shape[1:])


def independent_samples(traces: Array, lengths: Indices) -> float:
    """Samples over their correlation length (Bartlett), which is what a sum of squares is worth."""
    power = (np.abs(fft.rfft(traces, 2 * traces.shape[1])) ** 2).sum(axis=0)
    correlation = fft.irfft(power)
    return float(lengths.sum() / ((correlation / correlation[0]) ** 2).sum())


def _exp(exponent: Spectra) -> Spectra:
    """NumPy vectorises real sines and exponentials, but not the complex exponential."""
    size, angle = np.exp(exponent.real), np.ascontiguousarray(exponent.imag)
    return np.stack([size * np.cos(angle), size * np.sin(angle)], axis=-1).view(np.complex64)[
        ..., 0
    ]
