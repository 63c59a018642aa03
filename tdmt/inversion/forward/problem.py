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
from tdmt.greens.nearby import Nearby
from tdmt.inversion.forward.depths import DepthTable, blend
from tdmt.inversion.forward.errors import Errors, arrived_power, autocorrelation, padded
from tdmt.inversion.forward.model import Model, Source
from tdmt.inversion.forward.weights import steady_power
from tdmt.records.band import butterworth
from tdmt.records.windows import Sampling, Window
from tdmt.support.arrays import Array

Spectra = NDArray[np.complex64]
Indices = NDArray[np.intp]

_WRAP_AROUND = 0.01
_PADDING = 1.4
_SHIFT_SPREAD_S = {("P", True): 0.5, ("P", False): 1.5, ("SH", True): 2.0, ("SH", False): 3.0}
_LAG_S = 1.5
_STEP_KM = 0.2
_FEW_STATIONS = 6
# Neighbours share their errors, so any number of windows is worth no more than this many.
INDEPENDENT_WINDOWS = 16


@dataclass(frozen=True)
class Search:
    """Where sources may lie: in cells `step_s` apart, until `length_s` after the origin.

    Rock breaks readily down to `brittle_km`. `anchor_nm` is a tensor to hold the sum near, and
    `filtered_hz` the corners of a filter that the records have had and the synthetics need.
    """

    depths_km: Array
    length_s: float
    step_s: float
    hypocentre_km: float
    moment_nm: float
    brittle_km: float = np.inf
    anchor_nm: tuple[float, ...] | None = None
    filtered_hz: tuple[float, float] | None = None

    @property
    def cells(self) -> tuple[int, int]:
        """The first cell rises from the origin time, so no moment comes before it."""
        return 1, max(round(self.length_s / self.step_s), 2)

    def within(self, windows: Sequence[Window], sampling: Sampling) -> "Search":
        """No later than a quarter of the windows can still see."""
        seen = np.percentile([len(each.samples) for each in windows], 75) - sampling.lead_count
        end_s = min(self.length_s, float(seen * sampling.interval_s - 2 * self.step_s))
        return replace(self, length_s=max(end_s, 4 * self.step_s))


@dataclass(frozen=True)
class Problem:
    """`greens` holds the spectra (depth, window, element, frequency), per `search.moment_nm`.

    A model's time is the time as P shows it, so that a change of depth does not move the onset:
    a source at a trial depth acts `advance_s` later than it appears to.
    `nearby` has the spectra of the whole records from sources off the epicenter.
    `freedom` is how many independent numbers the misfit is worth.
    """

    windows: tuple[Window, ...]
    sampling: Sampling
    search: Search
    s: Spectra
    greens: DepthTable
    advance_s: Array
    slowness_s_km: Array
    errors: Errors
    nearby: Nearby | None = None
    freedom: float = 0.0
    # By how much the stations outnumber the independent ones.
    redundancy: float = 1.0

    @classmethod
    def build(
        cls, windows: Sequence[Window], sampling: Sampling, search: Search, greens: Greens
    ) -> "Problem":
        longest = max(len(window.samples) for window in windows)
        count = 2 * fft.next_fast_len(int(_PADDING * longest / 2) + 1, real=True)
        interval_s = sampling.interval_s
        damping = -np.log(_WRAP_AROUND) / (count * interval_s)
        s = 2j * np.pi * fft.rfftfreq(count, interval_s) + damping
        impulses = greens.impulses(windows, search.depths_km, s)
        is_p = np.array([window.phase == "P" for window in windows])
        advance_s = impulses.advance_s[:, is_p if is_p.any() else slice(None)].mean(axis=1)
        shared = butterworth(s, *search.filtered_hz or (0, 0)) * search.moment_nm / interval_s
        shared *= np.exp(-s * sampling.lead_count * interval_s)
        bands = {band: band.response(s) * shared for band in {window.band for window in windows}}
        heard = np.array([bands[window.band] for window in windows], dtype=np.complex64)
        s = s.astype(np.complex64)
        delays = _exp(-s * (advance_s[:, None] - impulses.advance_s)[..., None].astype(np.float32))
        table = DepthTable(
            search.depths_km, impulses.spectra.astype(np.complex64) * (delays * heard)[:, :, None]
        )
        if nearby := impulses.nearby:
            is_near = np.array([window.phase == "whole" for window in windows])
            later = delays[:, is_near.argmax(), None, None]
            nearby = replace(
                nearby,
                fundamentals=nearby.fundamentals * later,
                onward=nearby.onward * heard[is_near],
            )
        problem = cls(
            tuple(windows), sampling, search, s, table, advance_s, impulses.slowness_s_km,
            Errors.even(windows), nearby,
        )  # fmt: skip
        return problem._counting(problem.observed)

    def with_greens(self, greens: Greens, depths_km: Array) -> "Problem":
        search = replace(self.search, depths_km=depths_km)
        other = Problem.build(self.windows, self.sampling, search, greens)
        return replace(other, errors=self.errors, freedom=self.freedom, redundancy=self.redundancy)

    def with_errors_of(self, model: Model) -> "Problem":
        """Take the errors' size from what this model leaves unexplained."""
        even = self.even
        missed = even.residual(model) / even.errors.weights[:, :1]
        # A source that is a point at these periods has no onset to be told from its coda.
        power = (
            arrived_power(self.windows) if self.sees_motion else steady_power(self.windows)[:, None]
        )
        errors = Errors.fitted(self.windows, power, missed, odd=not self.has_few_stations)
        other = replace(self, errors=errors)
        return other._counting(other.residual(model))

    def recoloured(self, tap: float) -> "Problem":
        """The same in another band: each sample gains this share of the one before."""
        return replace(self, errors=replace(self.errors, tap=tap))

    def _counting(self, residual: Array) -> "Problem":
        """Samples over their correlation length (Bartlett) are what a sum of squares is worth."""
        samples = np.count_nonzero(self.errors.weights) / (autocorrelation(residual) ** 2).sum()
        redundancy = 1 + len(self.windows) / INDEPENDENT_WINDOWS
        return replace(self, freedom=float(samples / redundancy), redundancy=redundancy)

    @cached_property
    def even(self) -> "Problem":
        """The same with each window weighted evenly, as it is drawn and its fit is reported."""
        return replace(self, errors=Errors.even(self.windows))

    def keeping(self, kept: NDArray[np.bool_]) -> "Problem":
        return replace(
            self,
            windows=tuple(each for each, keep in zip(self.windows, kept, strict=True) if keep),
            greens=replace(self.greens, spectra=np.ascontiguousarray(self.greens.spectra[:, kept])),
            slowness_s_km=self.slowness_s_km[kept],
            errors=self.errors.keeping(kept, self.lengths[kept].max()),
            nearby=self.nearby and self.nearby.keeping(kept[self.is_near]),
        )

    def in_fitting_unit(self) -> "Problem":
        """Count moments in a unit that is not far below the truth, however low the magnitude given.

        The priors scale with the unit. No pulse can explain the records with less moment than
        an impulse of the most efficient element needs to match their power.
        """
        even, spectra = self.even, self.greens.spectra
        impulses = even.in_time(spectra[len(spectra) // 2].swapaxes(0, 1)).astype(float)
        factor = max(np.sqrt(even.power / (impulses**2).sum(axis=(1, 2)).max()), 1)
        search = replace(self.search, moment_nm=self.search.moment_nm * factor)
        greens = replace(self.greens, spectra=spectra * np.float32(factor))
        nearby = self.nearby and replace(
            self.nearby, onward=self.nearby.onward * np.float32(factor)
        )
        return replace(self, greens=greens, nearby=nearby, search=search)

    @cached_property
    def is_near(self) -> NDArray[np.bool_]:
        """Which windows are whole records, as opposed to teleseismic body waves."""
        return np.array([window.phase == "whole" for window in self.windows])

    @property
    def sees_motion(self) -> bool:
        """Whether the windows could tell where in the rupture a pulse came from."""
        return bool(self.nearby or not self.is_near.all())

    @property
    def has_few_stations(self) -> bool:
        """So few that a fit can please the rest by giving up any one of them."""
        return self.stations.max() + 1 < _FEW_STATIONS

    @cached_property
    def lengths(self) -> Indices:
        return np.array([len(window.samples) for window in self.windows])

    @cached_property
    def observed(self) -> Array:
        """The weighted records, (window, sample), padded with zeros."""
        return self.errors.weighted(padded(self.windows))

    @cached_property
    def power(self) -> float:
        return float((self.observed**2).sum())

    @cached_property
    def noise(self) -> float:
        """The share of the power that the noise before the arrivals accounts for."""
        even = self.even
        levels = np.array([[window.noise] for window in self.windows])
        return float(((levels * even.errors.weights) ** 2).sum() / even.power)

    @cached_property
    def gate(self) -> NDArray[np.float32]:
        """Undoes the damping, weights each sample and cuts each window to length."""
        growth = np.exp(self.s[0].real * np.arange(self.lengths.max()) * self.sampling.interval_s)
        return (growth * self.errors.weights).astype(np.float32)

    @cached_property
    def _heading_s_km(self) -> Array:
        azimuth = np.radians([window.bearing.azimuth_deg for window in self.windows])
        return self.slowness_s_km[:, None] * np.stack([np.cos(azimuth), np.sin(azimuth)], axis=1)

    @cached_property
    def lag_patterns_s(self) -> Array:
        """One standard deviation of each timing error that stations share, (lag, window).

        A wrong hypocentre moves every arrival that was not picked, and S against P.
        A wrong crust delays surface waves with distance.
        """
        is_p, is_s = (
            np.array([each.phase == phase for each in self.windows]) for phase in ("P", "SH")
        )
        predicted = np.array([0.5 if window.picked else 1 for window in self.windows])
        travel_s = self.slowness_s_km * [each.bearing.distance_km for each in self.windows]
        return np.array(
            [
                _LAG_S * predicted * ~self.is_near,
                3.0 * is_s * is_p.any(),
                0.04 * travel_s * self.is_near,
            ]
        )

    @cached_property
    def shift_spreads_s(self) -> Array:
        """Body waves stray by seconds from ak135; surface waves by a few percent of their time."""
        spreads_s = np.zeros(self.groups.max() + 1)
        spreads_s[self.groups] = [
            _SHIFT_SPREAD_S.get((each.phase, each.picked), 0.1 + 0.011 * each.bearing.distance_km)
            for each in self.windows
        ]
        return spreads_s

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

    def delays_s(self, model: Model) -> Array:
        return model.shifts_s[self.groups] + model.lags @ self.lag_patterns_s

    def heading_s_km(self, model: Model, source: Source) -> Array:
        """How much earlier each window hears a part of the source one km north, and one km east."""
        if not self.nearby:
            return self._heading_s_km
        heading_s_km = self._heading_s_km.copy()
        heading_s_km[self.is_near] = self.nearby.heading_s_km(model.position_km(source))
        return heading_s_km

    def greens_of(self, model: Model, source: Source, slopes: bool = False) -> Spectra:
        """The source's spectra, less the delays that `cell_spectra` gives it for its place.

        They are (1, window, element, frequency). With `slopes`, the derivatives by depth and by its
        spread follow and, if near stations hear them, those by a move north and east.
        """
        weights = self.greens.weights(source.depth_km, source.spread_km2)[: 3 if slopes else 1]
        spectra = blend(weights, self.greens.spectra)
        if not self.nearby:
            return spectra
        position_km, fundamentals = (
            model.position_km(source),
            blend(weights, self.nearby.fundamentals),
        )
        heading_s_km = self.nearby.heading_s_km(position_km)

        def seen(nearby: Nearby, place_km: Array, fundamentals: Spectra) -> Spectra:
            undone = _exp(-self.s * (heading_s_km @ place_km)[:, None].astype(np.float32))
            return nearby.seen_from(place_km, fundamentals) * undone[:, None]

        spectra[:, self.is_near] = here = seen(self.nearby, position_km, fundamentals)
        if slopes:
            spectra = np.pad(spectra, ((0, 2), (0, 0), (0, 0), (0, 0)))
            for row, step_km in zip(spectra[3:], _STEP_KM * np.eye(2), strict=True):
                row[self.is_near] = (
                    seen(self.nearby, position_km + step_km, fundamentals[0]) - here[0]
                ) / _STEP_KM
        return spectra

    def cell_spectra(self, model: Model, source: Source, sense: int = 1) -> Spectra:
        """Each of the source's cells as each window hears it: (cell, window, frequency).

        With a `sense` of -1, the rupture runs the other way.
        """
        # A rupture toward a station squeezes the time axis there.
        heading_s_km = self.heading_s_km(model, source)
        step_s = source.step_s * (1 - sense * heading_s_km @ model.velocity_km_s)
        delay_s = self.delays_s(model) + source.first * step_s
        delay_s -= heading_s_km @ source.offset_km
        half = self.s * (step_s[:, None] / 2).astype(np.float32)
        onward = _exp(-half)
        boxcar = (1 / onward - onward) / (2 * half) if source.step_s > 1e-2 else np.ones_like(half)
        cells = np.empty((len(source.moments), *half.shape), dtype=np.complex64)
        gains = model.log_gains[self.groups, None].astype(np.float32)
        cells[0] = _exp(gains - self.s * delay_s[:, None].astype(np.float32))
        cells[0] *= 1 + self.errors.tap * _exp(-self.s * np.float32(self.sampling.interval_s))
        cells[0] *= boxcar if source.boxcars else boxcar**2
        onward *= onward
        for index in range(1, len(cells)):
            np.multiply(cells[index - 1], onward, out=cells[index])
        return cells

    def in_time(self, spectra: Spectra) -> NDArray[np.float32]:
        """Weighted windows from spectra of shape (..., window, frequency)."""
        return fft.irfft(spectra)[..., : self.gate.shape[1]] * self.gate

    def spectra(self, model: Model) -> Spectra:
        total = np.zeros((len(self.windows), len(self.s)), dtype=np.complex64)
        for source in model.sources:
            rate = combine(source.moments, self.cell_spectra(model, source))
            if source.backward:
                back = combine(source.moments, self.cell_spectra(model, source, -1))
                rate += np.float32(source.backward) * (back - rate)
            (greens,) = self.greens_of(model, source)
            total += (source.mechanism.astype(np.float32) @ greens) * rate
        return total

    def synthetics(self, model: Model) -> Array:
        """The weighted windows that the model predicts."""
        return self.in_time(self.spectra(model)).astype(float)

    def residual(self, model: Model) -> Array:
        return self.observed - self.synthetics(model)

    def misfit(self, model: Model) -> float:
        """The share of the weighted records' power that the model leaves unexplained."""
        return float((self.residual(model) ** 2).sum() / self.power)


def combine(amounts: Array, spectra: Spectra) -> Spectra:
    """The sum of spectra along their first axis, each times its real amount."""
    pairs = spectra.reshape(len(spectra), -1).view(np.float32)
    return (amounts.astype(np.float32) @ pairs).view(np.complex64).reshape(spectra.shape[1:])


def _exp(exponent: Spectra) -> Spectra:
    """NumPy vectorises real sines and exponentials, but not the complex exponential."""
    size, angle = np.exp(exponent.real), np.ascontiguousarray(exponent.imag)
    return np.stack([size * np.cos(angle), size * np.sin(angle)], axis=-1).view(np.complex64)[
        ..., 0
    ]
