"""Joint location of events against a master event, with a term for each station and wave."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from tdmt.empirical.phases import first_arrivals
from tdmt.empirical.relocation.arrivals import Arrival
from tdmt.empirical.scatter import confidence_ellipse, robust_scale
from tdmt.geometry import KM_PER_DEGREE, MAX_DEPTH_KM, Origin
from tdmt.solution import Dropped, Ellipse
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError
from tdmt.support.results import Result, counted

MAX_EVENTS, MAX_ARRIVALS = 1000, 200_000
DEPTHS = ("auto", "free", "fixed")

_LEAST_ARRIVALS = 4
_PRECISION_S = 0.002
_OUTLIER_SIGMAS = 5.0
# Loose bounds, which decide only what the arrivals cannot.
_SPREAD_KM, _DEPTH_SPREAD_KM, _TERM_S = 300.0, 30.0, 20.0
_DEPTH_STEP_KM = 2.0
_NEAR_DEG = 1.0
_ROUNDS = 24


@dataclass(frozen=True)
class Located:
    """An event against the master. It has no `ellipse` if it is the master."""

    name: str
    delay_s: float
    delay_90_s: float
    latitude: float
    longitude: float
    depth_km: float
    depth_90_km: float | None
    ellipse: Ellipse | None
    arrival_count: int
    rms_s: float


@dataclass(frozen=True, repr=False)
class Relocation(Result):
    """The events in time order. A station's term is what it adds to the times of ak135."""

    origin: Origin
    master: str
    events: tuple[Located, ...]
    terms_s: dict[tuple[str, str], float]
    rms_s: float
    dropped: tuple[Dropped, ...]

    def _headline(self) -> str:
        return f"{counted(len(self.events), 'event')} against {self.master}, rms {self.rms_s:.2f} s"

    def _rows(self) -> Any:
        return [{k: v for k, v in asdict(each).items() if k != "ellipse"} for each in self.events]


def relocate(
    arrivals: Sequence[Arrival],
    origin: Origin,
    master: str | None = None,
    depth: str = "auto",
    unread: Sequence[Dropped] = (),
) -> Relocation:
    """Hold the master (by default the earliest event) at `origin`, and locate the others.

    Depths are "free", "fixed" at the master's, or by "auto" free where a near station or a depth
    phase bears on them. `unread` rows are listed with those that the fit leaves out.
    """
    if depth not in DEPTHS:
        raise InputError(f"depth '{depth}' is unknown; use {', '.join(DEPTHS)}")
    kept, names, dropped = _usable(arrivals, master)
    problem = _Problem(kept, names, origin, depth)
    weights, sigma_s = np.ones(len(kept)), 1.0
    for round_ in range(_ROUNDS):
        problem.step(weights / sigma_s**2)
        sigma_s = max(robust_scale(problem.residuals_s, problem.unknowns), _PRECISION_S)
        sigma_s = max(sigma_s, float(np.std(problem.residuals_s)) * 0.6**round_)
        sizes = np.abs(problem.residuals_s) / sigma_s
        weights = (
            1 / (1 + (sizes / 2.5) ** 2)
            if round_ < _ROUNDS - 3
            else 1.0 * (sizes < _OUTLIER_SIGMAS)
        )
    freedom = max(weights.sum() - problem.unknowns, 1)
    sigma_s = max(math.sqrt(weights @ problem.residuals_s**2 / freedom), _PRECISION_S)
    covariance = np.linalg.inv(problem.step(weights / sigma_s**2)).astype(float)
    dropped += [
        Dropped(_label(each), f"{residual_s:+.2f} s from the fit")
        for each, weight, residual_s in zip(kept, weights, problem.residuals_s, strict=True)
        if not weight
    ]
    events = [problem.located(at, covariance, weights > 0, freedom) for at in range(len(names))]
    return Relocation(
        origin,
        names[0],
        tuple(sorted(events, key=lambda each: each.delay_s)),
        dict(zip(problem.paths, problem.terms_s.tolist(), strict=True)),
        float(np.sqrt(np.average(problem.residuals_s**2, weights=weights))),
        (*unread, *dropped),
    )


class _Problem:
    """Gauss-Newton steps on each event's latitude, longitude, depth and time, and on the terms."""

    def __init__(
        self, arrivals: list[Arrival], names: list[str], origin: Origin, depth: str
    ) -> None:
        self.names, self.origin = names, origin
        self.paths = sorted({_path(each) for each in arrivals})
        numbers = {key: at for keys in (names, self.paths) for at, key in enumerate(keys)}
        self.event = np.array([numbers[each.event] for each in arrivals])
        self.path = np.array([numbers[_path(each)] for each in arrivals])
        self.waves = np.array([each.wave for each in arrivals])
        self.times_s = np.array([each.time_s for each in arrivals])
        self.sites = np.array(
            [(each.station.latitude, each.station.longitude) for each in arrivals]
        )
        self.model = np.tile(
            [origin.latitude, origin.longitude, origin.depth_km, 0.0], (len(names), 1)
        )
        self.terms_s = np.zeros(len(self.paths))
        self._linearize()
        delays_s = [np.median(self.residuals_s[self.event == at]) for at in range(len(names))]
        # The master's own delay goes into the terms, so a wrong origin time moves nothing.
        self.model[:, 3] = np.array(delays_s) - delays_s[0]
        self.terms_s += delays_s[0]
        self.mean_term_s = delays_s[0]
        self._linearize()

        distances_deg = _paths_deg(self.model[self.event, :2], self.sites)[0]
        bears = (distances_deg < _NEAR_DEG) | (np.char.str_len(self.waves) > 1)
        is_free = {"free": True, "fixed": False}.get(depth, np.bincount(self.event, bears) > 0)
        self.spreads = np.tile([_SPREAD_KM, _SPREAD_KM, 0, 1e4], (len(names), 1))
        self.spreads[:, 2] = _DEPTH_SPREAD_KM * is_free
        self.spreads[0] = 0
        self.free = np.flatnonzero(self.spreads)
        self.unknowns = len(self.free) + len(self.paths)

    def step(self, weights: Array) -> Array:
        """Improve the model, and return the events' normal matrix with the terms eliminated."""
        rows, count = np.arange(len(weights)), len(self.names)
        at = (np.repeat(rows, 4), (4 * self.event[:, None] + np.arange(4)).ravel())
        events = sparse.csr_array((self.slopes.ravel(), at), (len(rows), 4 * count))[:, self.free]
        terms = sparse.csr_array((weights, (self.path, rows)))
        term_norms = terms.sum(axis=1) + _TERM_S**-2
        term_pulls = terms @ self.residuals_s - (self.terms_s - self.mean_term_s) / _TERM_S**2
        coupling = (terms @ events).toarray()
        priors = self.spreads.ravel()[self.free] ** -2
        normal = (events.T @ (events * weights[:, None])).toarray() + np.diag(priors)
        normal -= coupling.T / term_norms @ coupling
        pulls = events.T @ (weights * self.residuals_s) - coupling.T @ (term_pulls / term_norms)
        change = np.linalg.solve(normal, pulls - priors * self._offsets().ravel()[self.free])
        self.terms_s += (term_pulls - coupling @ change) / term_norms
        moves = np.zeros(self.model.shape)
        moves.flat[self.free] = change
        self.model += moves / self._km_per_unit()
        self.model[:, 2] = self.model[:, 2].clip(min(self.origin.depth_km, 0), MAX_DEPTH_KM)
        self._linearize()
        return normal

    def located(
        self, at: int, covariance: Array, is_used: NDArray[np.bool_], freedom: float
    ) -> Located:
        own = np.flatnonzero(self.free // 4 == at)
        block = covariance[np.ix_(own, own)]
        errors = special.stdtrit(freedom, 0.95) * np.sqrt(block.diagonal())
        residuals_s = self.residuals_s[is_used & (self.event == at)]
        latitude, longitude, depth_km, delay_s = self.model[at].tolist()
        return Located(
            self.names[at],
            delay_s,
            float(errors[-1]) if at else 0.0,
            latitude,
            (longitude + 180) % 360 - 180,
            depth_km,
            float(errors[2]) if len(own) == 4 else None,
            confidence_ellipse(block[:2, :2], freedom) if at else None,
            len(residuals_s),
            float(np.linalg.norm(residuals_s) / math.sqrt(len(residuals_s) or 1)),
        )

    def _km_per_unit(self) -> Array:
        scales = np.ones(self.model.shape)
        scales[:, :2] = KM_PER_DEGREE
        scales[:, 1] *= np.cos(np.radians(self.model[:, 0]))
        return scales

    def _offsets(self) -> Array:
        return (self.model - self.model[0]) * self._km_per_unit() * [1, 1, 1, 0]

    def _linearize(self) -> None:
        distances_deg, azimuths = _paths_deg(self.model[self.event, :2], self.sites)
        depths_km = self.model[self.event, 2]
        # Tracing rays from a new depth is slow, so a few depths serve and slopes bridge the rest.
        steps = np.rint((depths_km - self.origin.depth_km) / _DEPTH_STEP_KM)
        traced_km = np.maximum(self.origin.depth_km + _DEPTH_STEP_KM * steps, 0.1)
        rays = np.zeros((3, len(steps)))
        for wave, depth_km in set(zip(self.waves.tolist(), traced_km.tolist(), strict=True)):
            rows = (self.waves == wave) & (traced_km == depth_km)
            rays[:, rows] = first_arrivals(wave, depth_km, distances_deg[rows])
        travel_s, horizontal, down = rays
        predicted_s = travel_s - down * (depths_km - traced_km) + self.model[self.event, 3]
        self.residuals_s = np.nan_to_num(self.times_s - predicted_s - self.terms_s[self.path])
        slopes = [
            -horizontal * np.cos(azimuths),
            -horizontal * np.sin(azimuths),
            -down,
            down * 0 + 1,
        ]
        self.slopes = np.nan_to_num(np.column_stack(slopes))


def _usable(
    arrivals: Sequence[Arrival], master: str | None
) -> tuple[list[Arrival], list[str], list[Dropped]]:
    """The arrivals that tie events together, the events with the master first, and the rest."""
    names = list(
        dict.fromkeys(each.event for each in sorted(arrivals, key=lambda each: each.time_s))
    )
    if len(names) > MAX_EVENTS or len(arrivals) > MAX_ARRIVALS:
        raise InputError(f"over {MAX_EVENTS} events or {MAX_ARRIVALS} arrivals; take one cluster")
    if master is not None and master not in names:
        raise InputError(
            f"master event '{master}' has no arrivals; choose among {', '.join(names[:20])}"
        )
    dropped = []
    distinct: dict[tuple[str, tuple[str, str]], Arrival] = {}
    for each in arrivals:
        if distinct.setdefault((each.event, _path(each)), each) is not each:
            dropped.append(Dropped(_label(each), "listed before"))
    kept = list(distinct.values())
    while True:
        paths, events = Counter(map(_path, kept)), Counter(each.event for each in kept)
        tied = [
            each
            for each in kept
            if paths[_path(each)] > 1 and events[each.event] >= _LEAST_ARRIVALS
        ]
        if len(tied) == len(kept):
            break
        kept = tied
    reason = f"shares fewer than {_LEAST_ARRIVALS} arrivals with the other events"
    dropped += [Dropped(name, reason) for name in names if name not in events]
    master = master or next(iter(names), "")
    if master not in events:
        raise InputError(
            f"the master event '{master}' {reason}; add arrivals, or choose another with --master"
        )
    return kept, [master, *(name for name in names if name in events and name != master)], dropped


def _paths_deg(sources: Array, sites: Array) -> tuple[Array, Array]:
    """Distances in degrees, and azimuths in radians, between geocentric positions."""
    flattening = 1 / 298.257
    first, second = (
        np.arctan((1 - flattening) ** 2 * np.tan(np.radians(each[:, 0])))
        for each in (sources, sites)
    )
    apart = np.radians(sites[:, 1] - sources[:, 1])
    east = np.cos(second) * np.sin(apart)
    north = np.cos(first) * np.sin(second) - np.sin(first) * np.cos(second) * np.cos(apart)
    up = np.sin(first) * np.sin(second) + np.cos(first) * np.cos(second) * np.cos(apart)
    return np.degrees(np.arctan2(np.hypot(east, north), up)), np.arctan2(east, north)


def _path(arrival: Arrival) -> tuple[str, str]:
    return arrival.station.name, arrival.wave


def _label(arrival: Arrival) -> str:
    return f"{arrival.event} {arrival.station.name} {arrival.wave}"
