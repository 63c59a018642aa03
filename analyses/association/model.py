"""The parts of the probability model that clusters and single events share.

Ruptures happen on mapped faults at one rate for each km of trace, and on unmapped faults at a rate
for each km² that follows the smoothed density of the map. docs/association.md has the whole model.
"""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray
from scipy.special import expit, i0

from analyses.association.surfaces import Pieces
from layers.geometry.space import positions, tree_of
from layers.rows.columns import numbers, tensors_of
from tdmt import tensor
from tdmt.support.arrays import Array

UNMAPPED_PRIOR = 1 / 3
# The part of a location's variance that the events of a cluster have in common.
SHARED_VARIANCE = 0.5
# The chance that an unmapped fault has the orientation and sense of a mapped one nearby.
RESEMBLANCE = 0.3
# The chance that a mechanism says nothing of its cluster's or its neighbourhood's main fault.
STRAY_MECHANISM = 0.15
PLANE_ERROR_DEG, RAKE_ERROR_DEG = 15.0, 30.0
SMOOTHING_KM = 30.0
LEAST_DENSITY_PER_KM = 0.01

LOCAL_MAGNITUDE, LOCAL_ERROR_KM = 3.3, 3.0
GLOBAL_ERRORS_KM = {1964: 25.0, 2000: 12.0, 9999: 8.0}
USUAL_FIXED_DEPTHS_KM = (10, 33, 35)


@dataclass(frozen=True)
class Targets:
    """Earthquakes or subevents, an element of every array each. Errors are standard deviations.

    An unknown or fixed depth has an infinite error, and a missing tensor is NaN.
    """

    xyz: Array
    error_km: Array
    error_assumed: NDArray[np.bool_]
    depth_km: Array
    depth_error_km: Array
    tensors: Array
    magnitude: Array

    def __len__(self) -> int:
        return len(self.xyz)

    def __getitem__(self, rows: NDArray) -> "Targets":
        return Targets(*(getattr(self, each.name)[rows] for each in fields(self)))

    def joined(self, other: "Targets") -> "Targets":
        names = [each.name for each in fields(self)]
        return Targets(*(np.concatenate([getattr(self, x), getattr(other, x)]) for x in names))

    @property
    def has_mechanism(self) -> NDArray[np.bool_]:
        return np.isfinite(self.tensors[:, 0])


def targets_of(events: GeoDataFrame, location_error_km: float | None = None) -> Targets:
    """A given location error overrides the catalog's, which overrides the usual one."""
    stated_km = numbers(events, "location_error_km")
    if location_error_km is not None:
        stated_km = np.full(len(events), location_error_km)
    assumed = ~(stated_km >= 0)
    error_km = np.where(assumed, usual_error_km(events), stated_km).clip(0.01, 200)
    depth_km, depth_error_km = numbers(events, "depth_km"), numbers(events, "depth_error_km")
    flag = numbers(events, "depth_fixed")
    fixed = np.where(np.isnan(flag), np.isin(depth_km, USUAL_FIXED_DEPTHS_KM), flag == 1)
    depth_error_km = np.where(depth_error_km > 0, depth_error_km, np.hypot(error_km, 1.5))
    # A depth fixed within the crust says only "shallow"; one fixed far below it is a rough guess.
    depth_error_km = np.where(fixed, np.where(depth_km > 40, depth_km / 3, np.inf), depth_error_km)
    return Targets(
        xyz=positions(events),
        error_km=error_km,
        error_assumed=assumed,
        depth_km=np.nan_to_num(depth_km),
        depth_error_km=np.where(np.isnan(depth_km), np.inf, depth_error_km),
        tensors=tensors_of(events),
        magnitude=numbers(events, "magnitude"),
    )


def usual_error_km(events: GeoDataFrame) -> Array:
    """A catalog with small earthquakes comes from a local network; others depend on their age."""
    magnitudes = pd.Series(numbers(events, "magnitude"))
    smallest = magnitudes.groupby(pd.factorize(events["source"])[0]).transform("quantile", 0.1)
    years = events["time"].dt.year.fillna(2000).to_numpy(dtype=int)
    era = np.searchsorted(list(GLOBAL_ERRORS_KM), years, side="right")
    global_km = np.array(list(GLOBAL_ERRORS_KM.values()))[era]
    return np.where(smallest < LOCAL_MAGNITUDE, LOCAL_ERROR_KM, global_km)


def fault_density(pieces: Pieces, xyz: Array) -> Array:
    """The km of mapped trace for each km² around each point, smoothed over SMOOTHING_KM."""
    if not len(pieces):
        return np.full(len(xyz), LEAST_DENSITY_PER_KM)
    sources, source_of = _cells(pieces.xyz)
    places, place_of = _cells(xyz)
    trace_km = np.bincount(source_of, pieces.length_km * pieces.weight)
    tree, density = tree_of(sources), np.zeros(len(places))
    for rows in np.array_split(np.arange(len(places)), len(places) // 20_000 + 1):
        pairs = tree_of(places[rows]).sparse_distance_matrix(
            tree, 3.5 * SMOOTHING_KM, output_type="ndarray"
        )
        kernel = normal(pairs["v"], SMOOTHING_KM) * normal(0.0, SMOOTHING_KM)
        density[rows] = np.bincount(pairs["i"], kernel * trace_km[pairs["j"]], len(rows))
    return np.maximum(density, LEAST_DENSITY_PER_KM)[place_of]


def _cells(xyz: Array) -> tuple[Array, NDArray[np.intp]]:
    """The mean of the points in each occupied cell, and each point's cell."""
    corner = np.floor(xyz / (SMOOTHING_KM / 2)).astype(np.int64) + 1000
    cell = np.unique(np.ravel_multi_index(corner.T, (2000,) * 3), return_inverse=True)[1]
    return np.stack([np.bincount(cell, x) / np.bincount(cell) for x in xyz.T], axis=1), cell


def normal(value: Array | float, deviation: Array | float) -> Array:
    return np.exp(-0.5 * (value / deviation) ** 2) / (np.sqrt(2 * np.pi) * deviation)


def depth_on_fault(
    depth_km: Array | float, error_km: Array | float, lower_km: Array
) -> tuple[Array, Array, Array]:
    """Depth and variance of a source on a fault, and the chance that the fault gets that deep.

    On the fault a source lies anywhere above the lower edge, which is itself uncertain.
    """
    prior_variance = lower_km**2 / 12
    trust = prior_variance / (prior_variance + error_km**2)
    mean_km = (lower_km / 2 + trust * (depth_km - lower_km / 2)).clip(0, 1.25 * lower_km)
    reach = expit(1.7 * (1.25 * lower_km - depth_km) / np.sqrt(error_km**2 + lower_km**2 / 16))
    return mean_km, prior_variance * (1 - trust), np.where(np.isinf(error_km), 1, reach)


def plane_factors(planes: Array, pieces: Pieces) -> Array:
    """How much likelier each nodal plane is on its piece than at random: shape (n, 2).

    `planes` are as `tdmt.tensor.nodal_planes` gives them. Their mean is the mechanism's factor.
    """
    dips, senses = (pieces.dip_rad, pieces.dip_error_rad), (pieces.rake_rad, pieces.either_hand)
    attitude, sense = plane_fits(planes, pieces.strike_deg, *dips, *senses)
    return attitude * allow_for_wrong_sense(sense)


def plane_fits(
    planes: Array,
    strike_deg: Array,
    dip_rad: Array,
    dip_error_rad: Array,
    rake_rad: Array,
    either_hand: NDArray[np.bool_],
    error_deg: float = PLANE_ERROR_DEG,
) -> tuple[Array, Array]:
    """The factors for the attitude and for the rake of both nodal planes, on each of n faults."""
    normals, slips = (
        np.broadcast_to(each, (len(strike_deg), 2, 3))
        for each in tensor.plane_vectors(*np.moveaxis(planes, -1, 0))
    )
    fault_normal, along = tensor.plane_vectors(strike_deg, np.degrees(dip_rad), 0)
    # Reversing both a plane's normal and its slip changes nothing: make it face as the fault does.
    facing = np.where(np.einsum("nki,ni->nk", normals, fault_normal) < 0, -1, 1)[..., None]
    normals, slips = normals * facing, slips * facing

    def component(vectors: Array, axis: Array) -> Array:
        return np.einsum("nki,ni->nk", vectors, axis).clip(-1, 1)

    up_dip, error_rad = np.cross(fault_normal, along), np.radians(error_deg)
    dip_error_rad = np.hypot(dip_error_rad, 0.8 * error_rad)[:, None]
    attitude = 2 * np.pi * normal(np.arcsin(component(normals, along)), error_rad)
    attitude *= normal(np.arcsin(component(normals, up_dip)), dip_error_rad)

    seen_rad = np.arctan2(component(slips, up_dip), component(slips, along))
    expected_rad, sharpness = rake_rad[:, None], np.radians(RAKE_ERROR_DEG) ** -2
    same, mirrored = (
        np.exp(sharpness * np.cos(seen_rad - each)) / i0(sharpness)
        for each in (expected_rad, np.pi - expected_rad)
    )
    sense = np.where(either_hand[:, None], (same + mirrored) / 2, same)
    return attitude, np.where(np.isnan(expected_rad), 1, sense)


def allow_for_wrong_sense(factor: Array) -> Array:
    """Maps disagree about the sense of some faults, so a wrong one is not fatal."""
    return 0.1 + 0.9 * factor


def map_factor(weight: Array | float, density: Array | float, unmapped_prior: float) -> Array:
    """How much better the map explains a source than a blank one would, from the summed weights of
    its mapped and unmapped faults. Where the map is all but blank, its silence proves nothing.
    """
    return weight + (1 - unmapped_prior) * (np.asarray(density) <= LEAST_DENSITY_PER_KM)


def allow_for_strays(factor: Array) -> Array:
    return STRAY_MECHANISM + (1 - STRAY_MECHANISM) * factor


def allow_for_resemblance(mapped_factor: Array | float) -> Array | float:
    """An unmapped fault's factor, given the mean factor of the mapped faults around."""
    return 1 - RESEMBLANCE + RESEMBLANCE * mapped_factor
