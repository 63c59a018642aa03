"""The probability that a cluster lies on each fault, from its position, trend, dip and mechanisms.

A cluster is judged by a few summaries, not event by event: its events share part of their location
error and all of the map's, so that a thousand of them are not a thousand times the evidence.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analyses.association import model
from analyses.association.clusters import Shape, shape_of
from analyses.association.model import Targets, normal
from analyses.association.surfaces import PIECE_KM, Pieces
from layers.geometry.space import dot, north_east, sum_by
from layers.rows.earthquakes import Indices
from tdmt.support.arrays import Array
from tdmt.tensor import nodal_planes

FACTORS = ["position", "trend", "dip", "mechanism"]
TREND_ERROR_DEG = 10.0
MOST_MECHANISMS = 20
# Mechanisms in one cluster are alike whichever fault it is on, so they count as this many at most.
INDEPENDENT_MECHANISMS = 1.5

_CANDIDATES = 12
_SEARCH_KM = 40.0
# Takes in 97.5% of a Gaussian cloud.
_CORE_CHI_SQUARED = 7.38


@dataclass(frozen=True)
class Odds:
    """A row for each candidate fault, likeliest first, and the probability of an unmapped one.

    The columns are `probability`, `offset_km`, `offset_error_km`, `strike_deg`, the FACTORS by
    which the evidence favours the fault, and `by_geometry`, the probability without mechanisms.
    `intraslab` is the part of `unmapped` that lies within a slab.
    """

    faults: pd.DataFrame
    unmapped: float
    map_factor: float = 1.0
    intraslab: float = 0.0


@dataclass(frozen=True)
class Cloud:
    """The events of one cluster, and the location error of one of them."""

    events: Targets
    error_km: float

    @cached_property
    def shape(self) -> Shape:
        """Of the core of the cloud, so that a few gross mislocations cannot set its trend."""
        shape = shape_of(self.events.xyz)
        for _ in range(3 * (len(self.events) >= 10)):
            scaled = shape.along_across_km / np.maximum([shape.major_km, shape.minor_km], 0.1)
            shape = shape_of(self.events.xyz, dot(scaled, scaled) < _CORE_CHI_SQUARED)
        return shape

    @property
    def own_variance(self) -> float:
        """Of the error that events do not share. A cloud cannot be narrower than that."""
        variance = (1 - model.SHARED_VARIANCE) * self.error_km**2
        return min(variance, self.shape.minor_km**2) if len(self.events) >= 10 else variance

    @property
    def centre_variance(self) -> float:
        scatter = max(self.shape.minor_km**2, self.own_variance) / len(self.events)
        off_fault = (0.3 * self.shape.minor_km) ** 2
        return model.SHARED_VARIANCE * self.error_km**2 + scatter + off_fault

    @property
    def extent_variance(self) -> float:
        return max(self.shape.major_km**2 - self.own_variance, 0.0)

    @property
    def window_km(self) -> float:
        """The standard deviation of the stretch of fault that the cluster may be on."""
        return float(np.sqrt(self.extent_variance + self.centre_variance + PIECE_KM**2 / 3))

    @cached_property
    def depth(self) -> tuple[float, float]:
        """The mean of the free depths and its error, in km."""
        free = np.isfinite(self.events.depth_error_km)
        # Where most depths are fixed, the few that are free are mostly the wild ones.
        if free.mean() < 0.3:
            return float(np.median(self.events.depth_km)), np.inf
        depths_km, error_km = (
            self.events.depth_km[free],
            np.median(self.events.depth_error_km[free]),
        )
        shared = model.SHARED_VARIANCE + (1 - model.SHARED_VARIANCE) / free.sum()
        return depths_km.mean(), np.sqrt(shared * error_km**2 + depths_km.var() / free.sum())


def weigh_cluster(cloud: Cloud, pieces: Pieces, density: float, unmapped_prior: float) -> Odds:
    reach_km = max(_SEARCH_KM, 5 * np.sqrt(cloud.centre_variance) + 2 * cloud.window_km)
    near = pieces[pieces.near(cloud.shape.centre[None], reach_km)[1]]
    if not len(near):
        names = ["probability", "by_geometry", "offset_km", "offset_error_km", "strike_deg"]
        return Odds(pd.DataFrame(columns=names + FACTORS, dtype=float), 1.0)
    sheets = _Sheets(cloud, near)
    factors = {
        "position": sheets.position_density() / density,
        "trend": sheets.trend_factor(),
        "dip": sheets.dip_factor(),
        "mechanism": sheets.mechanism_factor(),
    }
    attitude = factors["trend"] * factors["dip"]
    probability, unmapped, weight = sheets.posterior(
        factors["position"], attitude * factors["mechanism"], unmapped_prior
    )
    by_geometry = sheets.posterior(factors["position"], attitude, unmapped_prior)[0]
    # A fault's evidence is that of its likeliest sheet; its probability is that of all of them.
    order = np.argsort(-probability, kind="stable")
    faults, first = np.unique(sheets.fault[order], return_index=True)
    of_best = {
        "offset_km": np.abs(sheets.offset_km),
        "offset_error_km": sheets.offset_error_km,
        "strike_deg": np.degrees(sheets.strike_rad) % 180,
    }
    summed = {
        "probability": probability,
        "by_geometry": by_geometry,
        "position": factors["position"],
    }
    columns = {name: values[order[first]] for name, values in (of_best | factors).items()}
    columns |= {name: sum_by(sheets.fault, values)[faults] for name, values in summed.items()}
    order = np.argsort(-columns["probability"], kind="stable")
    table = np.column_stack(list(columns.values()))[order]
    factor = float(model.map_factor(weight, density, unmapped_prior))
    return Odds(pd.DataFrame(table, faults[order], list(columns)), unmapped, factor)


class _Sheets:
    """Each fault near a cluster, averaged into one plane for each way in which it may dip.

    Positions are north and east of the cluster's centre. Averaging over the cluster's own length
    lets a curved, wiggly or broken trace compete on equal terms with a straight one.
    """

    def __init__(self, cloud: Cloud, pieces: Pieces) -> None:
        self.cloud, self.pieces = cloud, pieces
        basis = north_east(cloud.shape.centre).T
        self.trace_at, self.along = (pieces.xyz - cloud.shape.centre) @ basis, pieces.along @ basis
        right = pieces.right @ basis
        depth_km, depth_variance, reach = model.depth_on_fault(*cloud.depth, pieces.lower_km)
        at = self.trace_at + right * (depth_km * pieces.run)[:, None]
        self.km = pieces.length_km * pieces.weight

        fault = np.unique(pieces.fault, return_inverse=True)[1]
        squared_km = dot(at, at) / (2 * cloud.window_km**2)
        self._group(fault, squared_km)
        side = np.sign(dot(right, _unit(self._mean_strike() + np.pi / 2)[fault]))
        side = np.where(pieces.dip_rad < np.radians(80), side, 0).astype(int)
        keys, sheet = np.unique(3 * pieces.fault + side + 1, return_inverse=True)
        self._group(sheet, squared_km)
        self.fault, self.strike_rad = keys // 3, self._mean_strike()
        self.strike, self.across = _unit(self.strike_rad), _unit(self.strike_rad + np.pi / 2)

        across_km = dot(at, self.across[sheet])
        self.offset_km = self._mean(across_km)
        roughness = self._mean((across_km - self.offset_km[sheet]) ** 2)
        of_map = self._mean(
            pieces.error_km**2 + depth_variance * pieces.run**2 + (depth_km * pieces.run_error) ** 2
        )
        self.offset_error_km = np.sqrt(cloud.centre_variance + of_map + roughness / 2)
        self.run = self._mean(pieces.run * dot(right, self.across[sheet]))
        self.reach = self._mean(reach)
        self.trace_offset_km = self._mean(dot(self.trace_at, self.across[sheet]))
        self.roughness = roughness

        # How much of the window each sheet fills, and all the sheets of its fault together.
        window_km = np.sqrt(cloud.window_km**2 + pieces.error_km**2)
        strand = np.exp(-0.5 * ((across_km - self.offset_km[sheet]) / (3 * window_km)) ** 2)
        inside = self.km * strand * normal(dot(at, self.strike[sheet]), window_km)
        self.share = sum_by(sheet, inside)
        self.fault_share = sum_by(self.fault, self.share)[self.fault]
        self.neighbourhood = sum_by(
            sheet, self.km * normal(np.linalg.norm(at, axis=1), model.SMOOTHING_KM) + 1e-300
        )

    def _group(self, group: Indices, squared_km: Array) -> None:
        nearest = np.full(group.max() + 1, np.inf)
        np.minimum.at(nearest, group, squared_km)
        weights = self.km * np.exp(nearest[group] - squared_km)
        self.group, self.weights = group, weights / sum_by(group, weights)[group]

    def _mean(self, values: Array) -> Array:
        return sum_by(self.group, self.weights * values)

    def _mean_strike(self) -> Array:
        twice = 2 * np.arctan2(self.along[:, 1], self.along[:, 0])
        return np.arctan2(self._mean(np.sin(twice)), self._mean(np.cos(twice))) / 2

    def position_density(self) -> Array:
        """Per km. Student's t with 6 degrees of freedom, as the errors are themselves guesses."""
        scaled = self.offset_km / self.offset_error_km
        density = 0.3827 * (1 + scaled**2 / 6) ** -3.5 / self.offset_error_km
        density *= self.reach * self.share / np.maximum(self.fault_share, 1)
        filled = self.fault_share.copy()
        best = np.argsort(-density)[:_CANDIDATES]
        filled[best] = np.maximum(filled[best], self._filled_in_line(best))
        # A long cluster needs a long fault, though it may run on to the next one in line.
        return density * filled.clip(max=1) ** (
            2 * self.cloud.extent_variance / self.cloud.window_km**2
        )

    def _filled_in_line(self, sheets: Indices) -> Array:
        ahead_km = self.trace_at @ self.strike[sheets].T
        aside_km = self.trace_at @ self.across[sheets].T - self.trace_offset_km[sheets]
        corridor = 2.0**2 + self.roughness[sheets] + (0.15 * ahead_km) ** 2
        in_line = np.exp(-0.5 * aside_km**2 / corridor) * np.exp(
            4 * (self.along @ self.strike[sheets].T) ** 2 - 4
        )
        return self.km @ (in_line * normal(ahead_km, self.cloud.window_km))

    def trend_factor(self) -> Array:
        """The trend follows the strike, unless location errors or the dip could have made it."""
        cloud, shape = self.cloud, self.cloud.shape
        excess = shape.major_km**2 - shape.minor_km**2
        if len(cloud.events) < 4 or excess <= 0:
            return np.ones(len(self.fault))
        down_dip = self._mean((self.pieces.run * self.pieces.lower_km) ** 2) / 16
        reliability = 0.97 * excess**2 / (excess**2 + (1.5 * cloud.own_variance + down_dip) ** 2)
        sampling = shape.major_km**2 * shape.minor_km**2 / excess**2 / (len(cloud.events) - 3)
        mapping = self._mean(self.pieces.error_km**2) / (12 * shape.major_km**2)
        error_rad = np.sqrt(np.radians(TREND_ERROR_DEG) ** 2 + sampling + mapping).clip(max=1.5)
        turn_rad = (self.strike_rad - np.radians(shape.trend_deg) + np.pi / 2) % np.pi - np.pi / 2
        wrapped = sum(normal(turn_rad + laps * np.pi, error_rad) for laps in (-1, 0, 1))
        return 1 - reliability + reliability * np.pi * wrapped

    def dip_factor(self) -> Array:
        """Whether the hypocentres move sideways with depth as the surface does."""
        events = self.cloud.events
        free = np.isfinite(events.depth_error_km)
        variance = events.depth_km[free].var() if free.sum() >= 8 else 0.0
        if variance < 1:
            return np.ones(len(self.fault))
        below_km = events.depth_km[free] - events.depth_km[free].mean()
        offsets_km = self.cloud.shape.offsets_km[free]
        slope = below_km @ offsets_km / (below_km @ below_km)
        scatter = np.cov((offsets_km - below_km[:, None] * slope).T)
        # Errors in depth flatten the slope, and trade off with errors in position.
        noise = (1 - model.SHARED_VARIANCE) * np.median(events.depth_error_km[free]) ** 2
        kept = variance / (variance + noise)
        error = dot(self.across @ scatter, self.across) / (below_km @ below_km) + 0.15**2
        error += (1 - kept) ** 2 * (0.4**2 + self.run**2 / 4)
        seen, run_error = self.across @ slope, self._mean(self.pieces.run_error)
        on_fault = normal(seen - kept * self.run, np.sqrt(error + (kept * run_error) ** 2))
        width = np.sqrt(error + (0.6 * kept) ** 2)
        on_any = 1 / (np.pi * width * (1 + (seen / width) ** 2)) / 2 + normal(seen, width) / 2
        return 0.15 + 0.85 * on_fault / on_any

    def mechanism_factor(self) -> Array:
        """The mechanisms' factors in a geometric mean, weighted toward the largest earthquakes."""
        events = self.cloud.events[self.cloud.events.has_mechanism]
        if not len(events):
            return np.ones(len(self.fault))
        magnitudes = np.nan_to_num(
            events.magnitude, nan=np.fmin.reduce(events.magnitude, initial=9)
        )
        largest = np.argsort(-magnitudes, kind="stable")[:MOST_MECHANISMS]
        weights = 10 ** (magnitudes[largest] - magnitudes.max())
        weights *= min(INDEPENDENT_MECHANISMS / weights.sum(), 1)
        # An aftershock's mechanism is half as telling as the mainshock's.
        weights /= 1 + (magnitudes.max() < np.fmax.reduce(self.cloud.events.magnitude) - 0.5)
        used = np.flatnonzero(self.weights > 1e-3 * self.km / self.km.sum())
        log_factor = np.zeros(len(self.fault))
        for row, weight in zip(largest, weights, strict=True):
            factor = np.zeros(len(self.pieces))
            planes = nodal_planes(events.tensors[row])
            factor[used] = model.plane_factors(planes, self.pieces[used]).mean(axis=1)
            log_factor += weight * np.log(model.allow_for_strays(self._mean(factor)))
        return np.exp(log_factor)

    def posterior(
        self, position: Array, attitude: Array, prior: float
    ) -> tuple[Array, float, float]:
        """The probability of each sheet and of an unmapped fault, and the sum of the weights."""
        mapped = (1 - prior) * position * attitude
        unmapped = prior * model.allow_for_resemblance(
            np.average(attitude, weights=self.neighbourhood)
        )
        total = float(mapped.sum() + unmapped)
        return mapped / total, float(unmapped / total), total


def _unit(azimuth_rad: Array) -> Array:
    return np.stack([np.cos(azimuth_rad), np.sin(azimuth_rad)], axis=-1)
