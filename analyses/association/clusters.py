"""Spatial clusters of earthquakes, with no count given.

Events are linked to their neighbours, and a linked group is cut wherever its density has a valley
too deep to be chance. An evenly filled fault has no valley, so it stays whole however long it is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from geopandas import GeoDataFrame
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from analyses.association.sequences import (
    find_sequences,
    hypocentres,
    pick_sequence,
    window_radius_km,
)
from layers.geometry.space import north_east, to_cartesian, to_lon_lat, tree_of
from layers.rows.columns import numbers, seconds
from layers.rows.earthquakes import DAY_S, Indices
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError

Grouping = Literal["auto", "sequences", "space"]

FEWEST_EVENTS = 5
LINK_KM = (5.0, 30.0)
VALLEY_DEPTH = 0.35
VALLEY_SIGMAS = 3.0
REGIONAL_KM, REGIONAL_YEARS = 300.0, 2.0

_WINDOW = np.ones(5)


@dataclass(frozen=True)
class Shape:
    """A cloud of epicenters: its centre, and its standard deviations along and across its trend."""

    centre: Array
    trend_deg: float
    major_km: float
    minor_km: float
    offsets_km: Array
    """North and east of the centre, shape (n, 2)."""

    @property
    def along_across_km(self) -> Array:
        cos, sin = np.cos(np.radians(self.trend_deg)), np.sin(np.radians(self.trend_deg))
        return self.offsets_km @ np.array([[cos, -sin], [sin, cos]])


def shape_of(xyz: Array, core: NDArray[np.bool_] | slice = slice(None)) -> Shape:
    """The shape of the points in `core`, with the offsets of them all."""
    centre = to_cartesian(to_lon_lat(xyz[core].mean(axis=0)))
    offsets_km = (xyz - centre) @ north_east(centre).T
    used_km = offsets_km[core]
    variances, axes = np.linalg.eigh(used_km.T @ used_km / max(len(used_km) - 1, 1))
    minor_km, major_km = np.sqrt(np.abs(variances)).tolist()
    trend_deg = float(np.degrees(np.arctan2(axes[1, 1], axes[0, 1])) % 180)
    return Shape(centre, trend_deg, major_km, minor_km, offsets_km)


def group_events(
    events: GeoDataFrame, *, grouping: Grouping = "auto", mainshock: str | None = None
) -> tuple[list[Indices], Indices, str]:
    """The rows of each cluster, largest first; the rows considered; and how they were grouped.

    A catalog that covers years and a whole region is first cut into sequences.
    """
    if grouping not in ("auto", "sequences", "space"):
        raise InputError(f"grouping '{grouping}' is unknown; use auto, sequences or space")
    xyz, magnitudes = hypocentres(events), numbers(events, "magnitude")
    considered, used = np.arange(len(events)), "space"
    groups = [considered]
    if mainshock is not None:
        considered = pick_sequence(events, mainshock)
        groups, used = [considered], "mainshock"
    elif grouping == "sequences" or (grouping == "auto" and _is_regional(xyz, seconds(events))):
        sequences = find_sequences(events)
        if sequences or grouping == "sequences":
            groups, used = sequences, "sequences"
    clusters = [
        rows[cluster]
        for rows in groups
        for cluster in find_clusters(xyz[rows], np.fmax.reduce(magnitudes[rows], initial=0.0))
    ]
    clusters.sort(key=lambda rows: (-len(rows), -np.fmax.reduce(magnitudes[rows], initial=-9.0)))
    return clusters, considered, used


def find_clusters(xyz: Array, largest_magnitude: float = 0.0) -> list[Indices]:
    """The row numbers of each cluster among Earth-centred points. Strays are in none."""
    everything = np.arange(len(xyz))
    longest_km = max(200.0, 3 * float(window_radius_km(largest_magnitude)))
    clusters = [
        cluster
        for zone in _linked(xyz, everything, LINK_KM[1])
        for knot in _knots(xyz, zone, longest_km)
        for part in _cut_at_valleys(xyz, knot)
        for cluster in _linked(xyz, part, _link_km(xyz[part]))
    ]
    if not clusters and len(xyz) < 4 * FEWEST_EVENTS:
        return _linked(xyz, everything, LINK_KM[1], fewest=1)
    return clusters


def _is_regional(xyz: Array, times_s: Array) -> bool:
    times_s = times_s[np.isfinite(times_s)]
    if not len(times_s) or np.ptp(times_s) < REGIONAL_YEARS * 365.25 * DAY_S:
        return False
    return bool(np.linalg.norm(np.ptp(xyz, axis=0)) > REGIONAL_KM)


def _neighbour_km(points: Array, rank: int) -> Array:
    # Copies of one place, as a coarse grid of locations gives, would slow the tree to a crawl.
    jittered = points + np.random.default_rng(0).normal(0, 1e-3, points.shape)
    return tree_of(jittered).query(jittered, k=[rank + 1])[0][:, 0]


def _link_km(points: Array) -> float:
    return float(np.clip(4 * np.median(_neighbour_km(points, FEWEST_EVENTS - 1)), *LINK_KM))


def _linked(
    xyz: Array, rows: Indices, link_km: float, fewest: int = FEWEST_EVENTS
) -> list[Indices]:
    """DBSCAN (Ester and others 1996) on small cells, so that its cost is linear in the events."""
    if len(rows) < fewest:
        return []
    cells = np.round((xyz[rows] - xyz[rows].min(axis=0)) / (link_km / 4)).astype(np.int64)
    cell = np.unique(np.ravel_multi_index(cells.T, cells.max(axis=0) + 1), return_inverse=True)[1]
    counts = np.bincount(cell)
    centres = np.stack([np.bincount(cell, each) / counts for each in xyz[rows].T], axis=1)
    first, second = tree_of(centres).query_pairs(link_km, output_type="ndarray").T
    size = len(counts)
    near = np.bincount(first, counts[second], size) + np.bincount(second, counts[first], size)
    core = counts + near >= fewest - 1
    both = core[first] & core[second]
    graph = coo_array((np.ones(both.sum(), dtype=bool), (first[both], second[both])), (size, size))
    label = np.where(core, connected_components(graph, directed=False)[1], -1)
    for border, other in ((first, second), (second, first)):
        joins = ~core[border] & core[other]
        label[border[joins]] = label[other[joins]]
    label = label[cell]
    order = np.flatnonzero(label >= 0)
    order = order[np.argsort(label[order], kind="stable")]
    groups = np.split(rows[order], np.flatnonzero(np.diff(label[order])) + 1)
    return [group for group in groups if len(group) >= fewest]


def _knots(xyz: Array, rows: Indices, longest_km: float) -> list[Indices]:
    """A zone far larger than any rupture in it is background, but for its dense knots."""
    if len(rows) < 50 or np.linalg.norm(np.ptp(xyz[rows], axis=0)) < longest_km:
        return [rows]
    shape = shape_of(xyz[rows])
    if np.sqrt(12) * shape.major_km < longest_km or shape.minor_km < 25:
        return [rows]
    reach_km = _neighbour_km(xyz[rows], 15)
    dense_km = float(np.clip(np.percentile(reach_km, 75) / 2.2, 0.1, LINK_KM[1]))
    knots = _linked(xyz, rows[reach_km < dense_km], 2 * dense_km, 2 * FEWEST_EVENTS)
    return [
        smaller
        for knot in knots
        for smaller in (_knots(xyz, knot, longest_km) if len(knot) < len(rows) else [knot])
    ]


def _cut_at_valleys(xyz: Array, rows: Indices) -> Iterator[Indices]:
    waiting = [rows]
    while waiting:
        rows = waiting.pop()
        valleys = list(_valleys(xyz[rows])) if len(rows) >= 2 * FEWEST_EVENTS else []
        for _, before in sorted(valleys, key=lambda valley: -valley[0]):
            if not _one_line(xyz[rows], before):
                before = _along_the_valley(xyz[rows], before)
                waiting += [rows[before], rows[~before]]
                break
        else:
            yield rows


def _along_the_valley(points: Array, before: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Bend a straight cut: each event goes to the side on which it has nearer neighbours."""
    first, second = (
        tree_of(points[side]).query(points, k=[FEWEST_EVENTS])[0][:, 0]
        for side in (before, ~before)
    )
    nearer = first < second
    return nearer if 0 < nearer.sum() < len(points) else before


def _one_line(points: Array, before: NDArray[np.bool_]) -> bool:
    """Whether two parts continue each other, as aftershocks do past a patch of high slip."""
    parts = shape_of(points[before]), shape_of(points[~before])
    widest_km = max(part.minor_km for part in parts)
    elongated = any(part.major_km > 2.5 * part.minor_km for part in parts)
    return elongated and shape_of(points).minor_km < 1.4 * widest_km


def _valleys(points: Array) -> Iterator[tuple[float, NDArray[np.bool_]]]:
    """The significance of each valley in a profile of the points, and which lie before it."""
    shape = shape_of(points)
    angles = np.radians(np.arange(0, 180, 15))
    profiles = np.column_stack([np.cos(angles), np.sin(angles)]) @ shape.along_across_km.T
    height_km = np.linalg.norm(points, axis=1) - np.linalg.norm(shape.centre)
    for profile in [*profiles, *([height_km] if np.ptp(height_km) > LINK_KM[1] else [])]:
        position_km, deviation_km = profile - profile.min(), profile.std()
        for fraction in (0.4, 0.8):
            window_km = max(fraction * deviation_km, 1.5)
            bins = (position_km * len(_WINDOW) / window_km).astype(int)
            counts = np.convolve(np.bincount(bins, minlength=len(_WINDOW)), _WINDOW, "same")
            peaks = np.minimum(
                np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1]
            )
            sigmas = (
                (peaks - counts) / np.sqrt(peaks + counts + 1e-9) * (counts < VALLEY_DEPTH * peaks)
            )
            if sigmas.max() > VALLEY_SIGMAS:
                floor = np.flatnonzero(sigmas > sigmas.max() - 1e-9)
                yield float(sigmas.max()), bins <= floor[len(floor) // 2]
