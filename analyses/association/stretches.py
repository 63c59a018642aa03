"""Stretches of fault that a rupture may be made of, drawn at random from the map and off it.

Places are complex numbers, north + i east, in km from the epicenter. Each draw has its own ends,
its own dip, and its own sideways shift for the errors of the map and of the whole catalog.
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from analyses.association import model
from analyses.association.model import Targets
from analyses.association.surfaces import PIECE_KM, Pieces
from layers.geometry.space import north_east
from layers.rows.earthquakes import Indices
from tdmt.support.arrays import Array
from tdmt.tensor import nodal_planes

Places = NDArray[np.complex128]

MAPPED_DRAWS, UNMAPPED_DRAWS, KEPT_DRAWS = 8000, 16_000, 3000
UNMAPPED = -1
STRAND_KM = 1.5


@dataclass(frozen=True)
class Scene:
    """The sources that mark a rupture, the hypocentre first, and how much each counts."""

    sources: Targets
    weight: Array
    length_km: float
    """What the rupture's length is likely to be, give or take a factor of two."""

    def flat(self, xyz: Array) -> Places:
        return self.turned(xyz - self.sources.xyz[0])

    def on_earth(self, place: complex) -> Array:
        epicenter = self.sources.xyz[0]
        return epicenter + np.array([place.real, place.imag]) @ north_east(epicenter)

    def turned(self, vectors: Array) -> Places:
        return vectors @ north_east(self.sources.xyz[0]).T @ np.array([1, 1j])

    @property
    def at(self) -> Places:
        return self.flat(self.sources.xyz)

    @property
    def shortest_km(self) -> float:
        """A scrap of fault counts as its share of a stretch this long, not as a whole one."""
        return self.length_km / 10

    @property
    def zone_km(self) -> float:
        """The usual scatter of aftershocks about their fault, which grows with the rupture."""
        return 0.5 + self.length_km / 100

    @property
    def own_error_km(self) -> Array:
        return np.sqrt(1 - model.SHARED_VARIANCE) * self.sources.error_km

    @property
    def shared_error_km(self) -> float:
        return float(np.sqrt(model.SHARED_VARIANCE) * np.median(self.sources.error_km))


@dataclass(frozen=True)
class Stretches:
    """An element of every array each. A stretch dips to the right of the way from start to end.

    `count` is the number of real stretches that a draw stands for. `density` has a column for each
    source: the density per km of its position, were it on this stretch, times the stretch's length.
    """

    fault: Indices
    start: Places
    end: Places
    count: Array
    dip_rad: Array
    rake_rad: Array
    either_hand: NDArray[np.bool_]
    error_km: Array
    density: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.fault)

    def __getitem__(self, rows: NDArray) -> "Stretches":
        return Stretches(*(getattr(self, each.name)[rows] for each in fields(self)))

    @property
    def length_km(self) -> Array:
        return np.abs(self.end - self.start)

    def plane_factors(self, tensor: Array) -> Array:
        """How much likelier each nodal plane is on each stretch than at random: shape (n, 2)."""
        attitude, sense = model.plane_fits(
            nodal_planes(tensor),
            np.angle(self.end - self.start, deg=True),
            self.dip_rad,
            np.full(len(self), np.radians(5)),
            self.rake_rad,
            self.either_hand,
        )
        return attitude * model.allow_for_wrong_sense(sense)


def draw_stretches(
    scene: Scene, pieces: Pieces, unmapped_per_km: float, random: np.random.Generator
) -> Stretches:
    """`unmapped_per_km` is the km of unmapped fault in each km² of the map."""
    middle = scene.flat(pieces.xyz + pieces.right * (pieces.run * pieces.lower_km / 2)[:, None])
    km = pieces.length_km * pieces.weight
    interest = km * _closeness(scene, middle, 2.0)
    anchors = random.choice(len(pieces), MAPPED_DRAWS, p=interest / interest.sum())
    each_km = (km / interest * interest.sum() / MAPPED_DRAWS)[anchors]
    parts, rooms_km, stand_for_km = [], [], []
    for fault in np.unique(pieces.fault[anchors]):
        for rows in _strands(scene, pieces, np.flatnonzero(pieces.fault == fault)):
            if (drawn := np.isin(anchors, rows)).any():
                within = np.searchsorted(rows, anchors[drawn])
                part, room_km = _on_strand(scene, pieces[rows], within, each_km[drawn], random)
                parts.append(part)
                rooms_km.append(room_km)
                stand_for_km.append(each_km[drawn])
    # An unmapped fault is as long as the mapped ones are, and now and then runs as they do.
    odds = np.sqrt(np.concatenate(stand_for_km))
    like = random.choice(MAPPED_DRAWS, UNMAPPED_DRAWS, p=odds / odds.sum())
    mapped = _joined(parts)
    heading = np.angle(mapped.end - mapped.start)[like]
    unmapped = _off_the_map(scene, np.hstack(rooms_km)[:, like], heading, unmapped_per_km, random)
    return _thinned(scene, _joined([mapped, unmapped]), random)


def _midline(scene: Scene, pieces: Pieces) -> tuple[complex, Places, Array]:
    """The pieces' mean direction, their places in its frame, and their smooth middle line there."""
    axis = np.exp(0.5j * np.angle((pieces.length_km * scene.turned(pieces.along) ** 2).sum()))
    trace = scene.flat(pieces.xyz) / axis
    weights = pieces.length_km * model.normal(trace.real[:, None] - trace.real, PIECE_KM)
    return axis, trace, weights @ trace.imag / weights.sum(axis=1)


def _strands(scene: Scene, pieces: Pieces, rows: Indices) -> list[Indices]:
    """The pieces of one fault, in sets that each follow one line."""
    _, trace, middle_km = _midline(scene, pieces[rows])
    right = trace.imag > middle_km
    if np.std(trace.imag - middle_km) < STRAND_KM or right.all() or not right.any():
        return [rows]
    return _strands(scene, pieces, rows[right]) + _strands(scene, pieces, rows[~right])


def _on_strand(
    scene: Scene, pieces: Pieces, anchor: Indices, each_km: Array, random: np.random.Generator
) -> tuple[Stretches, Array]:
    """Stretches around some pieces of one strand, and how far the strand runs to either side."""
    axis, trace, middle_km = _midline(scene, pieces)
    along, at, order = scene.turned(pieces.along), scene.at / axis, np.argsort(trace.real)

    def beside(km: Array, values: Array) -> Array:
        return np.interp(km, trace.real[order], values[order])

    slant = beside(at.real, np.abs((along / axis).real).clip(min=0.5))
    aside_km = (at.imag - beside(at.real, middle_km)) * slant
    ends_km = (trace.real - pieces.length_km / 2).min(), (trace.real + pieces.length_km / 2).max()
    drawn, here_km = pieces[anchor], trace.real[anchor]
    room_km = np.array([here_km - ends_km[0], ends_km[1] - here_km])
    from_km, to_km = here_km + _reaches_km(scene, room_km, random) * [[-1], [1]]
    start, end = (axis * (km + 1j * beside(km, middle_km)) for km in (from_km, to_km))
    forward = (along[anchor] / axis).real > 0
    dip_rad = random.normal(drawn.dip_rad, drawn.dip_error_rad).clip(0.15, np.pi - 0.4)
    shift_km = _shifts_km(np.hypot(scene.shared_error_km, drawn.error_km), random)
    density = _density(
        scene,
        at.real - ((from_km + to_km) / 2)[:, None],
        (aside_km - shift_km[:, None]) * np.where(forward, 1, -1)[:, None],
        to_km - from_km,
        dip_rad,
        drawn.lower_km,
        random,
    )
    start, end = np.where(forward, [start, end], [end, start])
    count = each_km / (to_km - from_km).clip(min=scene.shortest_km)
    kinds = dip_rad, drawn.rake_rad, drawn.either_hand, drawn.error_km
    return Stretches(drawn.fault, start, end, count, *kinds, density), room_km


def _off_the_map(
    scene: Scene, room_km: Array, heading_rad: Array, per_km: float, random: np.random.Generator
) -> Stretches:
    size = len(heading_rad)
    wide = random.random(size) < 0.3
    near = random.choice(scene.at, size, p=scene.weight / scene.weight.sum())
    scatter = random.normal(size=(size, 2)) @ [1, 1j]
    seen = np.where(wide, scatter * scene.length_km / 2, near + scatter * _blur_km(scene))
    alike = random.random(size) < model.RESEMBLANCE
    along = np.exp(
        1j * np.where(alike, random.normal(heading_rad, 0.2), random.uniform(0, 2 * np.pi, size))
    )
    steep = random.random(size) < 0.5
    dip_rad = np.radians(np.where(steep, random.normal(90, 10, size), random.uniform(25, 70, size)))
    behind_km, ahead_km = _reaches_km(scene, room_km, random)
    shift_km = _shifts_km(np.full(size, scene.shared_error_km), random)
    anchor = seen - 1j * along * (shift_km + 10 / np.tan(dip_rad))
    start, end = anchor - behind_km * along, anchor + ahead_km * along
    local = (scene.at - ((start + end) / 2)[:, None]) * along.conj()[:, None]
    length_km, lower_km = behind_km + ahead_km, np.full(size, 20.0)
    density = _density(
        scene, local.real, local.imag - shift_km[:, None], length_km, dip_rad, lower_km, random
    )
    count = per_km / (_closeness(scene, seen) * size * length_km.clip(min=scene.shortest_km))
    kinds = dip_rad, np.full(size, np.nan), np.zeros(size, dtype=bool), np.zeros(size)
    return Stretches(np.full(size, UNMAPPED), start, end, count, *kinds, density)


def _blur_km(scene: Scene) -> float:
    return max(float(np.median(scene.own_error_km)), scene.length_km / 30)


def _closeness(scene: Scene, places: Places, widening: float = 1.0) -> Array:
    """A density per km² that is high among the sources, by which draws go where they matter."""

    def bell(offsets: Places, deviation_km: float) -> Array:
        squared = (offsets.real**2 + offsets.imag**2).astype(np.float32)
        return np.exp(-squared / np.float32(2 * deviation_km**2)) / (2 * np.pi * deviation_km**2)

    near = bell(places[:, None] - scene.at, widening * _blur_km(scene)) @ scene.weight
    wide = bell(places, widening * scene.length_km / 2)
    return 0.7 * near / scene.weight.sum() + 0.3 * wide + 1e-12


def _reaches_km(scene: Scene, room_km: Array, random: np.random.Generator) -> Array:
    """How far a stretch runs to either side of its anchor, if its fault goes that far."""
    scale_km = scene.length_km * 10 ** random.uniform(-0.8, 0, room_km.shape[1])
    return np.minimum(
        scene.shortest_km / 2 + scale_km * random.exponential(size=room_km.shape), room_km
    )


def _shifts_km(error_km: Array, random: np.random.Generator) -> Array:
    return error_km * random.standard_t(6, len(error_km))


def _density(
    scene: Scene,
    ahead_km: Array,
    aside_km: Array,
    length_km: Array,
    dip_rad: Array,
    lower_km: Array,
    random: np.random.Generator,
) -> NDArray[np.float32]:
    """Across a stretch the errors follow Student's t with 4 degrees of freedom."""
    sources, single = scene.sources, np.float32
    lowers_km, kind = np.unique(lower_km, return_inverse=True)
    depth_km, variance, reach = (
        each.astype(single)[kind]
        for each in model.depth_on_fault(
            sources.depth_km, sources.depth_error_km, lowers_km[:, None]
        )
    )
    run, half_km = ((each.astype(single))[:, None] for each in (1 / np.tan(dip_rad), length_km / 2))
    zone_km = (scene.zone_km * random.lognormal(0, 0.5, run.shape)).astype(single)
    variance = variance * run**2 + scene.own_error_km.astype(single) ** 2 + zone_km**2
    spread = 1 + (aside_km.astype(single) - depth_km * run) ** 2 / (4 * variance)
    across = 0.375 / (spread**2 * np.sqrt(spread * variance))
    sharpness = (1.7 / np.hypot(sources.error_km, scene.zone_km)).astype(single)
    ahead = np.abs(ahead_km).astype(single)
    return (
        reach
        * across
        * (expit((half_km - ahead) * sharpness) - expit((-half_km - ahead) * sharpness))
    )


def _joined(parts: list[Stretches]) -> Stretches:
    names = [each.name for each in fields(Stretches)]
    return Stretches(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def _thinned(scene: Scene, drawn: Stretches, random: np.random.Generator) -> Stretches:
    """Fewer draws, mostly those that the sources follow, each standing for those left out."""
    length_km, total = drawn.length_km, scene.weight.sum()
    per_km = drawn.density @ scene.weight / length_km.clip(min=scene.length_km / 5)
    support = per_km / (np.percentile(per_km, 98) + 1e-30)
    share = (length_km / scene.length_km).clip(max=1)
    # The sources say little against a short stretch, so it may be in the rupture with no support.
    score = np.sqrt(drawn.count) * (
        share * support.clip(max=1) ** 3 + 0.3 / (1 + total * share) ** 2
    )
    chance = (score * KEPT_DRAWS / score.sum()).clip(max=1)
    kept = random.permutation(np.flatnonzero(random.random(len(drawn)) < chance))
    thinned = drawn[kept]
    thinned.count[:] /= chance[kept]
    return thinned
