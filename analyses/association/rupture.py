"""The chance that each fault took part in a mainshock's rupture.

A rupture is a set of stretches of fault, mapped or not. Sets are sampled by redrawing one stretch
at a time, given the others (Gibbs sampling). docs/association.md has the whole model.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analyses.association import model
from analyses.association.model import Targets
from analyses.association.sequences import rupture_length_km
from analyses.association.stretches import (
    STRAND_KM,
    UNMAPPED,
    Places,
    Scene,
    Stretches,
    draw_stretches,
)
from analyses.association.surfaces import Pieces
from layers.geometry.space import sum_by, tree_of
from layers.rows.earthquakes import Indices
from tdmt.support.arrays import Array

# The scatter of a rupture's length about that of its magnitude, as a logarithm to base 10.
LENGTH_SCATTER = 0.18
# The odds that a rupture takes in a fault that touches it, and the step that cuts them by e. An
# unmapped stretch can lie wherever a few aftershocks happen to, so it needs lower odds.
BRANCHING, UNMAPPED_BRANCHING, JUMP_KM = 2.2, 1.2, 3.0
FERTILITY_SCATTER = 1.1
STRAY_AFTERSHOCKS, STRAY_SOURCES = 0.15, 0.02
# Aftershocks trigger each other, so however many there are, they count as this many at most.
INDEPENDENT_AFTERSHOCKS = 100
MOST_AFTERSHOCKS, MOST_MECHANISMS = 160, 40

_CHAINS, _SWEEPS, _WARMING_SWEEPS, _TRIED = 12, 20, 8, 400


@dataclass(frozen=True)
class Sampled:
    """`faults` has a `probability` for each fault, the `strike_deg` of its stretch, and its `start`
    and `end` as Earth-centred points. `sources` has the columns of `weigh_events` for the
    hypocentre and the subevents. `unmapped_share` is the expected share of the length that is on
    no mapped fault.
    """

    faults: pd.DataFrame
    sources: pd.DataFrame
    unmapped_share: float
    length_km: float


def sample_rupture(
    sources: Targets,
    weight: Array,
    aftershocks: Targets,
    azimuth_deg: float,
    pieces: Pieces,
    unmapped_prior: float,
) -> Sampled | None:
    """`sources` are the mainshock and its subevents. None if no mapped fault is within reach."""
    random = np.random.default_rng(0)
    needed_km = float(rupture_length_km(sources.magnitude[0]))
    scene = _scene(sources, weight, aftershocks, needed_km, random)
    reach_km = 3 * np.median(scene.sources.error_km) + scene.length_km / (1 + len(aftershocks) / 20)
    near = np.unique(pieces.near(scene.sources.xyz, reach_km + 10)[1])
    if not len(near):
        return None
    density = model.fault_density(pieces, scene.sources.xyz).mean()
    unmapped_per_km = density * unmapped_prior / (1 - unmapped_prior)
    stretches = draw_stretches(scene, pieces[near], unmapped_per_km, random)
    posterior = _Posterior(scene, stretches, len(sources), needed_km, azimuth_deg, random)
    ruptures = [each for _ in range(_CHAINS) for each in posterior.chain(random)]
    return posterior.summary(ruptures)


def _scene(
    sources: Targets,
    weight: Array,
    aftershocks: Targets,
    needed_km: float,
    random: np.random.Generator,
) -> Scene:
    """Aftershocks crowd at a few spots, so those in a crowd count for less."""
    count, length_km = len(aftershocks), max(needed_km, 2.0)
    if not count:
        return Scene(sources, weight, length_km)
    if count >= 20:
        away_km = np.linalg.norm(aftershocks.xyz - np.median(aftershocks.xyz, axis=0), axis=1)
        length_km = max(length_km, 3 * np.median(away_km) - 4 * np.median(aftershocks.error_km))
    radius_km = length_km / 15 + 2 * np.median(aftershocks.error_km)
    others = tree_of(aftershocks.xyz[:: count // 2000 + 1])
    crowd = others.query_ball_point(aftershocks.xyz, radius_km, return_length=True).clip(min=1)
    share = np.minimum(np.percentile(crowd, 30) / crowd, 1)
    wanted = share * np.where(aftershocks.has_mechanism, 3, 1)
    chance = (
        np.minimum(wanted * MOST_AFTERSHOCKS / wanted.sum(), 1) if count > MOST_AFTERSHOCKS else 1.0
    )
    kept = np.flatnonzero(random.random(count) < chance)
    share = (share / chance)[kept]
    share /= 1 + share.sum() / (INDEPENDENT_AFTERSHOCKS * max(length_km / 50, 1) ** 0.5)
    return Scene(sources.joined(aftershocks[kept]), np.append(weight, share), length_km)


class _Posterior:
    """The stretches, and after them a blank one that stands for none."""

    def __init__(
        self,
        scene: Scene,
        stretches: Stretches,
        main: int,
        needed_km: float,
        azimuth_deg: float,
        random: np.random.Generator,
    ) -> None:
        self.scene, self.main, self.needed_km, self.blank = scene, main, needed_km, len(stretches)
        self.heading = np.exp(1j * np.radians(azimuth_deg))
        self.slots = 7 if scene.length_km < 100 else 14
        drawn = stretches[np.append(np.arange(self.blank), 0)]
        drawn.density[-1] = 0
        self.drawn, self.length_km = drawn, np.append(stretches.length_km, 0)
        odds = np.where(stretches.fault == UNMAPPED, UNMAPPED_BRANCHING, BRANCHING)
        self.log_count = np.append(np.log(odds * stretches.count), 0)
        # Some faults have many more aftershocks for each km than others.
        fertility = random.lognormal(0, FERTILITY_SCATTER, len(drawn))
        drawn.density[:, main:] *= fertility[:, None]
        self.fertile_km = fertility * self.length_km
        self.planes = np.ones((main, len(drawn), 2))
        self.whole_mechanism = self.length_km.copy()
        self._weigh_mechanisms()
        radius_km = (
            scene.length_km / 2 + np.percentile(np.abs(scene.at), 90) + 3 * scene.shared_error_km
        )
        strays = np.where(np.arange(len(scene.weight)) < main, STRAY_SOURCES, STRAY_AFTERSHOCKS)
        self.background = (strays / (np.pi * radius_km**2)).astype(np.float32)
        self.weight = scene.weight.astype(np.float32)

    def _weigh_mechanisms(self) -> None:
        """The mainshock's speaks for the whole rupture, and any other for its own stretch."""
        sources = self.scene.sources
        for row in np.flatnonzero(sources.has_mechanism)[: self.main + MOST_MECHANISMS]:
            planes = self.drawn.plane_factors(sources.tensors[row])
            factor = planes.mean(axis=1)
            if row == 0:
                self.whole_mechanism *= model.allow_for_strays(factor)
            elif row < self.main:
                self.drawn.density[:, row] *= model.allow_for_strays(factor)
            else:
                self.drawn.density[:, row] *= np.sqrt(0.5 + 0.5 * factor)
            if row < self.main:
                self.planes[row] = model.allow_for_strays(planes)

    def chain(self, random: np.random.Generator) -> list[Indices]:
        """Ruptures, as rows of the stretches. The data come in gently, to avoid a false start."""
        state, ruptures = np.full(self.slots, self.blank), []
        at_hypocentre = np.exp(self.log_count) * self.drawn.density[:, 0] + 1e-300
        state[-1] = random.choice(self.blank, p=at_hypocentre[:-1] / at_hypocentre[:-1].sum())
        for sweep in range(_SWEEPS):
            heed = min((sweep + 2) / _WARMING_SWEEPS, 1.0)
            for slot in range(self.slots):
                others = np.delete(state, slot)
                others = others[others != self.blank]
                tried = np.append(
                    random.integers(self.blank, size=_TRIED), [state[slot], self.blank]
                )
                prior, likelihood = self._log_terms(tried, others)
                odds = prior + heed * likelihood
                odds[-1] += np.log((self.slots - len(others)) * _TRIED / self.blank)
                odds[-2] -= np.inf if state[slot] == self.blank else 0
                odds[tried == self.blank] -= 0 if len(others) else np.inf
                state[slot] = tried[(odds + random.gumbel(size=len(odds))).argmax()]
            if sweep >= _WARMING_SWEEPS:
                ruptures.append(state[state != self.blank])
        return ruptures

    def _log_terms(self, tried: Indices, others: Indices) -> tuple[Array, Array]:
        """The prior and likelihood of the rupture that each tried stretch makes with the others."""

        def total(values: NDArray) -> Array:
            return values[tried] + values[others].sum(axis=0)

        length_km = total(self.length_km) + 1e-6
        density = total(self.drawn.density)
        density[:, : self.main] /= length_km[:, None]
        density[:, self.main :] /= (total(self.fertile_km) + 1e-6).astype(np.float32)[:, None]
        likelihood = np.log(density + self.background) @ self.weight
        likelihood = likelihood + np.log(total(self.whole_mechanism) / length_km + 1e-9)
        if np.isfinite(self.heading):
            middles = (self.drawn.start + self.drawn.end) / 2
            toward = total(middles * self.length_km) / length_km**2 / self.heading
            # A one-sided rupture has its centre half its length from the epicenter.
            likelihood += np.log(0.2 + 0.8 * np.exp(3 * np.tanh(4 * toward.real) - 1.5))
        misfit = np.log10(length_km / self.needed_km) / LENGTH_SCATTER
        prior = self.log_count[tried] - 2.5 * np.log1p(misfit**2 / 4) - self._jumps(tried, others)
        return np.where(self._repeats(tried, others), -np.inf, prior), likelihood

    def _repeats(self, tried: Indices, others: Indices) -> NDArray[np.bool_]:
        """Whether a tried stretch runs along one of the others: no part of a fault breaks twice."""
        start, end, fault = self.drawn.start, self.drawn.end, self.drawn.fault
        length_km = self.length_km[others]
        turn = length_km / (end - start)[others]
        tips = (np.array([start[tried], end[tried]])[..., None] - start[others]) * turn
        shared_km = np.ptp(tips.real.clip(0, length_km), axis=0)
        alongside = np.abs(tips.imag).min(axis=0) < STRAND_KM + shared_km / 20
        repeats = (shared_km > np.minimum(length_km, self.length_km[tried, None]) / 2) & alongside
        return (repeats & (fault[tried, None] == fault[others])).any(axis=1) & (tried != self.blank)

    def _jumps(self, tried: Indices, others: Indices) -> Array:
        """The cost of the cheapest steps that tie each rupture together (Prim's algorithm)."""
        if not len(others):
            return np.zeros(len(tried))
        rows = np.append(tried, others)
        start, end, error_km = self.drawn.start, self.drawn.end, self.drawn.error_km
        first, second = (start[rows, None], end[rows, None]), (start[others], end[others])
        gap_km = np.minimum.reduce(
            [
                _away_km(tip, *line)
                for tips, line in ((first, second), (second, first))
                for tip in tips
            ]
        )
        steps = gap_km / np.sqrt(JUMP_KM**2 + error_km[rows, None] ** 2 + error_km[others] ** 2)
        cost, among = np.split(steps + steps**2 / 8, [len(tried)])
        cost[tried == self.blank] = among[0]
        each, total, linked = np.arange(len(tried)), np.zeros(len(tried)), np.zeros(cost.shape)
        for _ in others:
            nearest = (cost + linked).argmin(axis=1)
            total += cost[each, nearest]
            linked[each, nearest] = np.inf
            cost = np.minimum(cost, among[nearest])
        return total

    def summary(self, ruptures: list[Indices]) -> Sampled:
        drawn, rows = self.drawn, np.concatenate(ruptures)
        sample = np.repeat(np.arange(len(ruptures)), [len(each) for each in ruptures])
        table = pd.DataFrame({"sample": sample, "fault": drawn.fault[rows], "row": rows})
        faults = {
            fault: (each["sample"].nunique() / len(ruptures), *self._ends(each["row"].to_numpy()))
            for fault, each in table[table["fault"] != UNMAPPED].groupby("fault")
        }
        length_km = sum_by(sample, self.length_km[rows])
        unmapped_km = sum_by(sample, self.length_km[rows] * (drawn.fault[rows] == UNMAPPED))
        sources = []
        for source in range(self.main):
            density = drawn.density[rows, source] / length_km[sample]
            share = density / (sum_by(sample, density) + self.background[source])[sample]
            planes = self.planes[source, rows]
            first = (
                planes[:, 0] / planes.sum(axis=1)
                if self.scene.sources.has_mechanism[source]
                else np.nan
            )
            sums = table.assign(probability=share, first_plane=share * first).groupby("fault")
            sums = (
                sums[["probability", "first_plane"]]
                .sum(min_count=1)
                .drop(UNMAPPED, errors="ignore")
            )
            sums["first_plane"] /= sums["probability"]
            sums["probability"] /= len(ruptures)
            sources.append(sums.reset_index().assign(row=source))
        return Sampled(
            pd.DataFrame(
                faults.values(), list(faults), ["probability", "strike_deg", "start", "end"]
            ),
            pd.concat(sources, ignore_index=True),
            float(np.mean(unmapped_km / length_km)),
            float(np.median(length_km)),
        )

    def _ends(self, rows: Indices) -> tuple[float, Array, Array]:
        """The strike and ends of the stretch that holds most of some draws on one fault."""
        tips = np.append(self.drawn.start[rows], self.drawn.end[rows])
        axis = np.exp(0.5j * np.angle(((self.drawn.end - self.drawn.start)[rows] ** 2).sum()))
        tips = tips[np.argsort((tips / axis).real)]
        return (
            np.angle(axis, deg=True) % 180,
            self.scene.on_earth(tips[len(tips) // 8]),
            self.scene.on_earth(tips[-1 - len(tips) // 8]),
        )


def _away_km(point: Places, start: Places, end: Places) -> Array:
    share = ((point - start) / (end - start)).real.clip(0, 1)
    return np.abs(point - start - share * (end - start))
