"""A source model: its subevents, how well it fits, and how far to trust it."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from tdmt import tensor
from tdmt.geometry import KM_PER_DEGREE, Origin, Station
from tdmt.support.arrays import Array
from tdmt.support.results import Result, counted

Interval = tuple[float, float]

_NEAR_KM = 200.0


@dataclass(frozen=True)
class Ellipse:
    """A 90% region around a horizontal position; the azimuth is that of the major axis."""

    major_km: float
    minor_km: float
    azimuth_deg: float


@dataclass(frozen=True, repr=False)
class Subevent(Result):
    """One mechanism at one depth, with the offset of its centroid from the epicenter.

    `moment_rate` gives the shape of the pulse, in any unit, at even steps from the onset to the
    end. Fields with `_90` are 90% bounds, or None where they were not estimated.
    """

    onset_s: float
    duration_s: float
    depth_km: float
    tensor_ned_nm: tuple[float, ...]
    moment_rate: tuple[float, ...] = (0.0, 1.0, 0.0)
    north_km: float = 0.0
    east_km: float = 0.0
    kagan_90_deg: float | None = None
    depth_90_km: Interval | None = None
    mw_90: Interval | None = None
    onset_90_s: Interval | None = None
    position_90: Ellipse | None = None

    @property
    def moment_nm(self) -> float:
        return float(tensor.scalar_moment(self.tensor_ned_nm))

    @property
    def mw(self) -> float:
        return float(tensor.moment_magnitude(self.tensor_ned_nm))

    def pulse(self) -> tuple[Array, Array]:
        """Times after the origin, and the moment rate at those times scaled to unit area."""
        times_s = self.onset_s + np.linspace(0, self.duration_s, len(self.moment_rate))
        return times_s, np.array(self.moment_rate) / np.trapezoid(self.moment_rate, times_s)

    @property
    def centroid_s(self) -> float:
        times_s, rate = self.pulse()
        fine_s = np.linspace(times_s[0], times_s[-1], 100 * (len(times_s) - 1) + 1)
        return float(np.average(fine_s, weights=np.interp(fine_s, times_s, rate)))

    def _headline(self) -> str:
        plane = "{strike:.0f}/{dip:.0f}/{rake:.0f}".format(**self._row())
        when = f"from {self.onset_s:.1f} s for {self.duration_s:.1f} s"
        return f"Mw {self.mw:.2f} at {self.depth_km:.0f} km, {plane}, {when}"

    def _rows(self) -> Any:
        return [self._row()]

    def _row(self) -> dict[str, Any]:
        """Its numbers, with one of its two nodal planes."""
        plane = tensor.nodal_planes(self.tensor_ned_nm)[0].tolist()
        first = ("onset_s", "duration_s", "mw", "depth_km")
        last = ("kagan_90_deg", "north_km", "east_km", "moment_nm")
        return {
            **{name: getattr(self, name) for name in first},
            **dict(zip(("strike", "dip", "rake"), plane, strict=True)),
            **{name: getattr(self, name) for name in last},
        }


@dataclass(frozen=True)
class Rupture:
    """A source that moves away from the epicenter along one line.

    Most of the moment moves toward `azimuth_deg`. In a bilateral rupture, `backward_share` of it
    runs the opposite way.
    """

    azimuth_deg: float
    speed_km_s: float
    backward_share: float = 0.0


@dataclass(frozen=True)
class RateBand:
    """At each time after the origin, the 90% bounds of the total moment rate."""

    times_s: tuple[float, ...]
    low_nm_s: tuple[float, ...]
    high_nm_s: tuple[float, ...]


@dataclass(frozen=True)
class TraceFit:
    """How one window was used, and how well the solution explains it."""

    name: str
    station: Station
    phase: str
    distance_deg: float
    azimuth_deg: float
    weight: float
    shift_s: float
    gain: float
    variance_reduction: float

    @property
    def kind(self) -> str:
        if self.phase != "whole":
            return f"teleseismic {self.phase}"
        return "near-source" if self.distance_deg * KM_PER_DEGREE < _NEAR_KM else "regional"


@dataclass(frozen=True)
class Dropped:
    """A trace that was not used, and why."""

    name: str
    reason: str


@dataclass(frozen=True)
class Setup:
    """The band and the ranges that were searched. Noisy windows have a higher low corner."""

    band_hz: Interval
    source_length_s: float
    depth_range_km: Interval


@dataclass(frozen=True)
class Alternative:
    """One model that was tried. The lower its score, the likelier it is."""

    subevents: int
    moving: bool
    scattered: bool
    separate_isotropic: bool
    mw: float
    misfit: float
    predicted_misfit: float
    score: float
    chosen: bool
    bilateral: bool = False


@dataclass(frozen=True)
class PointSource:
    """A tensor that acts in an instant."""

    tensor_ned_nm: tuple[float, ...]
    depth_km: float
    variance_reduction: float


@dataclass(frozen=True)
class Isotropy:
    """The isotropic share of the summed tensor, and the misfits at stations left out."""

    share: float
    share_90: Interval
    predicted_misfit: float
    predicted_misfit_deviatoric: float
    significant: bool
    lune_draws_deg: tuple[tuple[float, ...], ...] = ()


@dataclass(frozen=True)
class SlidingWindow:
    """The time-dependent tensor, summed over a short window around `time_s`."""

    time_s: float
    tensor_ned_nm: tuple[float, ...]


@dataclass(frozen=True, repr=False)
class Solution(Result):
    """What an inversion found. `basis` is "synthetic" when the records were.

    `count_probabilities` gives the chance of each number of subevents. `crust` names the Earth
    model, and `anchor` the catalog tensor that the sum was held near, if it was.
    """

    origin: Origin
    method: str
    subevents: tuple[Subevent, ...]
    variance_reduction: float
    basis: Literal["inverted", "synthetic"] = "inverted"
    rupture: Rupture | None = None
    kagan_90_deg: float | None = None
    quality: str = "D"
    traces: tuple[TraceFit, ...] = ()
    dropped: tuple[Dropped, ...] = ()
    warnings: tuple[str, ...] = ()
    setup: Setup | None = None
    alternatives: tuple[Alternative, ...] = ()
    without_duration: PointSource | None = None
    isotropy: Isotropy | None = None
    sliding_windows: tuple[SlidingWindow, ...] = ()
    count_probabilities: dict[str, float] = field(default_factory=dict, hash=False)
    moment_rate_90: RateBand | None = None
    crust: str | None = None
    anchor: str | None = None

    @property
    def gap_deg(self) -> float:
        """The widest range of azimuths with no station."""
        azimuths = sorted(trace.azimuth_deg for trace in self.traces) or [0.0]
        return float(np.diff([*azimuths, azimuths[0] + 360]).max())

    @property
    def fits_by_kind(self) -> dict[str, float]:
        """The variance reduction of each kind of record, from those of its windows."""
        fits = {}
        for kind in sorted({each.kind for each in self.traces}):
            own = [(one.variance_reduction, one.weight) for one in self.traces if one.kind == kind]
            values, weights = np.transpose(own)
            fits[kind] = float(np.average(values, weights=weights))
        return fits

    @property
    def tensor_ned_nm(self) -> Array:
        return np.sum([each.tensor_ned_nm for each in self.subevents], axis=0)

    @property
    def mw(self) -> float:
        return float(tensor.moment_magnitude(self.tensor_ned_nm))

    @property
    def depth_km(self) -> float:
        """The depth of the centroid: the subevents' depths, weighted by moment."""
        moments = [each.moment_nm for each in self.subevents]
        return float(np.average([each.depth_km for each in self.subevents], weights=moments))

    @property
    def centroid(self) -> Subevent:
        """The whole earthquake as one subevent at its centroid."""
        moments = [each.moment_nm for each in self.subevents]
        offsets_km = [(each.north_km, each.east_km) for each in self.subevents]
        north_km, east_km = np.average(offsets_km, axis=0, weights=moments).tolist()
        onset_s = min(each.onset_s for each in self.subevents)
        end_s = max(each.onset_s + each.duration_s for each in self.subevents)
        rate = self.moment_rate_nm_s(np.linspace(onset_s, end_s, 201))
        return Subevent(
            onset_s,
            end_s - onset_s,
            self.depth_km,
            tuple(self.tensor_ned_nm.tolist()),
            tuple(rate.tolist()),
            north_km,
            east_km,
            kagan_90_deg=self.kagan_90_deg,
        )

    def moment_rate_nm_s(self, times_s: Array) -> Array:
        """The subevents' scalar moment rates, summed."""
        rates = [
            each.moment_nm * np.interp(times_s, *each.pulse(), 0, 0) for each in self.subevents
        ]
        return np.sum(rates, axis=0)

    def _headline(self) -> str:
        return (
            f"{self.origin.time:%Y-%m-%d %H:%M} UTC, {self.basis}, Mw {self.mw:.2f} at "
            f"{self.depth_km:.0f} km, {counted(len(self.subevents), 'subevent')}, "
            f"fit {self.variance_reduction:.0%}, quality {self.quality}"
        )

    def _rows(self) -> Any:
        return [{"subevent": n} | each._row() for n, each in enumerate(self.subevents, 1)]
