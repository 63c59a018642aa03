"""Faults as dipping surfaces, cut into short pieces, with every stretch of fault counted once."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray
from scipy.spatial import KDTree

from analyses.association.duplicates import (
    identify,
    name_faults,
    parallel_pairs,
    times_drawn,
)
from layers.geometry.antimeridian import split
from layers.geometry.space import (
    north_east,
    segment_distance_km,
    sum_by,
    to_cartesian,
    to_lon_lat,
    tree_of,
)
from layers.rows.columns import numbers
from layers.rows.earthquakes import Indices
from layers.rows.traces import dips_of, name_key, senses_of
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError

PIECE_KM = 2.0
MOST_PIECES = 3_000_000
TRACE_ERROR_KM, SCHEMATIC_ERROR_KM = 1.0, 7.0

_RAKES_DEG = {"sinistral": 0, "strike-slip": 0, "reverse": 90, "dextral": 180, "normal": -90}


@dataclass(frozen=True)
class Pieces:
    """Straight pieces of trace, an element of every array each. They dip to the right of `along`.

    `weight` is the share of a piece that counts: half if it is drawn twice, or if it stands for
    one of the two ways in which its fault may dip.
    """

    xyz: Array
    along: Array
    length_km: Array
    weight: Array
    fault: Indices
    part: Indices
    error_km: Array
    dip_rad: Array
    dip_error_rad: Array
    lower_km: Array
    rake_rad: Array
    either_hand: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.xyz)

    def __getitem__(self, rows: NDArray) -> "Pieces":
        return Pieces(*(getattr(self, each.name)[rows] for each in fields(self)))

    @cached_property
    def right(self) -> Array:
        return _right_of(self.along, self.xyz)

    @property
    def strike_deg(self) -> Array:
        north, east = np.einsum("nij,nj->in", north_east(self.xyz), self.along)
        return np.degrees(np.arctan2(east, north))

    @cached_property
    def run(self) -> Array:
        """How far the surface moves to the right for each km of depth."""
        return 1 / np.tan(self.dip_rad)

    @cached_property
    def run_error(self) -> Array:
        return np.minimum(
            self.dip_error_rad / np.sin(self.dip_rad) ** 2, np.fmax(self.run / 3, 0.6)
        )

    @property
    def ends(self) -> Array:
        """Longitudes and latitudes, shape (n, 2, 2), rounded so that neighbours share theirs."""
        half = self.along * self.length_km[:, None] / 2
        tips = np.stack([self.xyz - half, self.xyz + half], axis=1)
        return to_lon_lat(tips.reshape(-1, 3)).round(4).reshape(-1, 2, 2)

    def stretch_numbers(self, length_km: float) -> Indices:
        """For each piece, the row of `joined` that takes it in."""
        place = np.arange(len(self)) - np.searchsorted(self.part, self.part)
        return np.cumsum(place % max(round(length_km / PIECE_KM), 1) == 0) - 1

    def joined(self, length_km: float) -> "Pieces":
        """Fewer and longer pieces, for events located too poorly to tell the difference."""
        starts = np.flatnonzero(np.diff(self.stretch_numbers(length_km), prepend=-1))
        length = np.add.reduceat(self.length_km, starts)
        chord = np.add.reduceat(self.along * self.length_km[:, None], starts)
        return replace(
            self[starts],
            xyz=np.add.reduceat(self.xyz * self.length_km[:, None], starts) / length[:, None],
            along=chord / np.linalg.norm(chord, axis=1, keepdims=True).clip(1e-9),
            length_km=length,
            weight=np.add.reduceat(self.weight * self.length_km, starts) / length,
        )

    def near(self, xyz: Array, reach_km: float) -> tuple[Indices, Indices]:
        """Pairs of a point and a piece whose surface may come within reach of it."""
        if not len(self):
            return np.empty(0, dtype=int), np.empty(0, dtype=int)
        points = tree_of(xyz)
        found = [
            (points.sparse_distance_matrix(tree, radius_km, output_type="ndarray"), rows)
            for tree, rows, slack_km in self._trees
            for radius_km in [np.hypot(reach_km, slack_km) + self._longest_km / 2]
        ]
        return (
            np.concatenate([pairs["i"] for pairs, _ in found]),
            np.concatenate([rows[pairs["j"]] for pairs, rows in found]),
        )

    @cached_property
    def _longest_km(self) -> float:
        return float(self.length_km.max())

    @cached_property
    def _trees(self) -> list[tuple[KDTree, Indices, float]]:
        """A tree for each width of surface, so that one megathrust does not widen every search."""
        middle = self.xyz + self.right * (self.run * self.lower_km / 2)[:, None]
        spread_km = self.lower_km * np.hypot(0.6 * self.run, self.run_error)
        slack_km = np.hypot(1.6 * spread_km, 3.5 * self.error_km)
        width = np.ceil(2 * np.log2(slack_km.clip(min=11)))
        classes = [np.flatnonzero(width == each) for each in np.unique(width)]
        return [(tree_of(middle[rows]), rows, slack_km[rows].max()) for rows in classes]


@dataclass(frozen=True)
class FaultMap:
    """The distinct faults of a layer (`name`, `schematic`, `row_id`), and their pieces."""

    table: pd.DataFrame
    pieces: Pieces

    def nearest(self, xyz: Array) -> Indices:
        """The nearest fault to each point, or -1 if there are none."""
        if not len(self.pieces):
            return np.full(len(xyz), -1)
        return self.pieces.fault[self._tree.query(xyz)[1]]

    def distance_km(self, xyz: Array, fault: Indices) -> Array:
        """The distance on the map from each point to the trace of its fault, if that has one."""
        if not len(self.pieces):
            return np.full(len(xyz), np.inf)
        found = self._tree_by_fault.query(np.column_stack([xyz, 1e6 * fault]), k=3)[1]
        found = np.where(found < len(self.pieces), found, found[:, :1])
        distance_km = segment_distance_km(
            xyz[:, None] - self.pieces.xyz[found],
            self.pieces.along[found],
            self.pieces.length_km[found],
        )
        return np.where(self.pieces.fault[found] == fault[:, None], distance_km, np.inf).min(axis=1)

    @cached_property
    def _tree(self) -> KDTree:
        return tree_of(self.pieces.xyz)

    @cached_property
    def _tree_by_fault(self) -> KDTree:
        return tree_of(np.column_stack([self.pieces.xyz, 1e6 * self.pieces.fault]))


def build_fault_map(faults: GeoDataFrame, trace_error_km: float | None = None) -> FaultMap:
    """Traces are one fault if they share a name, retrace each other, or continue with no name."""
    if faults.empty:
        blank = {each.name: np.empty(0) for each in fields(Pieces)}
        blank |= {"xyz": np.empty((0, 3)), "along": np.empty((0, 3))}
        table = pd.DataFrame(columns=["schematic", "row_id", "name"]).astype({"schematic": bool})
        return FaultMap(table, Pieces(**blank))  # type: ignore[arg-type]
    xyz, chord, part, trace = _cut(faults.geometry.to_numpy())
    length_km = np.linalg.norm(chord, axis=1)
    along = chord / length_km[:, None]
    pairs = parallel_pairs(xyz, along, length_km)
    keys = np.array([name_key(name) for name in faults["name"].fillna("")])
    north, east = np.einsum("nij,nj->in", north_east(xyz), chord)
    fault = identify(keys, trace, part, north + 1j * east, pairs)
    side = _dip_side(north, east, part, numbers(faults, "dip_azimuth_deg")[trace])
    attributes = {name: each[trace] for name, each in _attributes(faults, trace_error_km).items()}
    pieces = Pieces(
        xyz=xyz,
        along=np.where(side[:, None] < 0, -along, along),
        length_km=length_km,
        weight=1 / times_drawn(fault[trace], length_km, pairs),
        fault=fault[trace],
        part=part,
        **attributes,
    )
    trace_km = sum_by(trace, length_km, len(faults))
    return FaultMap(name_faults(faults, keys, fault, trace_km), _both_ways(pieces, side == 0))


def lines_of(pieces: Pieces) -> NDArray:
    """The pieces as lines on the map, with those that follow each other joined."""
    return shapely.get_parts(
        shapely.line_merge(shapely.union_all(split(shapely.linestrings(pieces.ends))))
    )


def _right_of(along: Array, xyz: Array) -> Array:
    return np.cross(along, xyz / np.linalg.norm(xyz, axis=1, keepdims=True))


def _cut(geometries: NDArray) -> tuple[Array, Array, Indices, Indices]:
    """The middle, chord, line number and row number of equal pieces of every line."""
    lines, trace = shapely.get_parts(geometries, return_index=True)
    lon_lat, line = shapely.get_coordinates(lines, return_index=True)
    vertices = to_cartesian(lon_lat)
    step_km = np.linalg.norm(np.diff(vertices, axis=0), axis=1) * (np.diff(line) == 0)
    line_km = sum_by(line[1:], step_km, len(lines))
    counts = np.ceil(line_km / PIECE_KM).astype(int)
    if counts.sum() > MOST_PIECES:
        raise InputError(
            f"the faults add up to more than {MOST_PIECES * PIECE_KM:,.0f} km; import fewer"
        )
    # The lines are laid end to end on one scale, 1 km apart.
    mileage_km = np.append(0, np.cumsum(step_km + (np.diff(line) != 0)))
    part = np.repeat(np.arange(len(lines)), counts)
    place = np.arange(len(part)) - np.searchsorted(part, part)
    piece_km = line_km[part] / counts[part]
    start_km = mileage_km[np.searchsorted(line, part)] + place * piece_km
    start, end = (
        to_cartesian(to_lon_lat(np.stack([np.interp(km, mileage_km, x) for x in vertices.T], -1)))
        for km in (start_km, start_km + piece_km)
    )
    kept = np.linalg.norm(end - start, axis=1) > 1e-6
    if not kept.any():
        raise InputError("no fault trace has any length; import the faults as lines")
    return (start + end)[kept] / 2, (end - start)[kept], part[kept], trace[part[kept]]


def _dip_side(north: Array, east: Array, part: Indices, dip_azimuth_deg: Array) -> Array:
    """1 where a line dips to its right, -1 to its left, 0 where that is unknown."""
    azimuth = np.radians(dip_azimuth_deg)
    rightward_km = sum_by(part, np.nan_to_num(north * np.sin(azimuth) - east * np.cos(azimuth)))
    clear = np.abs(rightward_km) > 0.15 * sum_by(part, np.hypot(north, east))
    return (np.sign(rightward_km) * clear)[part]


def _both_ways(pieces: Pieces, unknown: NDArray[np.bool_]) -> Pieces:
    """Let a surface that may dip either way do both, at half the weight."""
    twice = unknown & (pieces.dip_rad < np.radians(89))
    halved = replace(pieces, weight=pieces.weight / (1 + twice))
    both = halved[np.append(np.arange(len(pieces)), np.flatnonzero(twice))]
    both.along[len(pieces) :] *= -1
    both.part[len(pieces) :] += pieces.part.max() + 1
    return both


def _attributes(faults: GeoDataFrame, trace_error_km: float | None) -> dict[str, NDArray]:
    senses, (dip_deg, dip_error_deg, lower_km) = senses_of(faults), dips_of(faults)
    stated_rake_deg, error_km = numbers(faults, "rake_deg"), numbers(faults, "position_error_km")
    usual_error_km = np.where(
        faults["basis"].isin(["schematic"]),
        SCHEMATIC_ERROR_KM,
        TRACE_ERROR_KM if trace_error_km is None else trace_error_km,
    )
    rake_rad = np.array([_rake_rad(each) for each in senses])
    return {
        "error_km": np.where(error_km >= 0, error_km, usual_error_km),
        "dip_rad": np.radians(dip_deg),
        "dip_error_rad": np.radians(dip_error_deg),
        "lower_km": lower_km,
        "rake_rad": np.where(np.isnan(stated_rake_deg), rake_rad, np.radians(stated_rake_deg)),
        "either_hand": np.isnan(stated_rake_deg) & ["strike-slip" in each for each in senses],
    }


def _rake_rad(senses: list[str]) -> float:
    """The main sense counts twice as much as the second."""
    slips = [np.exp(1j * np.radians(_RAKES_DEG[each])) for each in senses]
    return float(np.angle(slips[0] + sum(slips))) if slips else np.nan
