"""Whether an earthquake is in the crust, on a slab's top, within the slab or at the outer rise.

Each setting has a rate for each km² of the map, spread over the depths that it takes up.
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from analyses.association import model
from analyses.association.model import Targets
from layers.rows.earthquakes import Indices
from layers.slabs import Beneath, Slab, slabs
from tdmt.support.arrays import Array
from tdmt.tensor import nodal_planes

SETTINGS = ("crustal", "interface", "intraslab", "outer-rise")
CRUSTAL, INTERFACE, INTRASLAB, OUTER_RISE = range(4)

# The share of the crust's earthquakes that is spread evenly down to each depth in km.
CRUST_SHARES = {20: 0.73, 40: 0.25, 70: 0.02}
# Rates as multiples of the crust's. The larger an earthquake, the fewer other faults can hold it.
INTERFACE_RATES = {4.0: 1, 6.5: 3, 7.8: 6, 9.0: 60}
SLAB_RATE, UNKNOWN_SLAB_RATE = 1.5, 0.3
SLAB_THICKNESS_KM, OUTER_RISE_KM, TRENCH_DEPTH_KM = 35.0, 150.0, 14.0
# What a depth stands for, as a mean and a standard deviation, if fixed above 20 km or otherwise.
FIXED_SHALLOW_KM, FIXED_NORMAL_KM = (12.0, 9.0), (28.0, 15.0)
# Slip on an interface keeps closer to its plane than a mapped fault's does.
PLANE_ERROR_DEG = 10.0
# The chance that slip on an interface does not look like it.
UNLIKE = 0.01


@dataclass(frozen=True)
class Rates:
    """For each source, how well each of the SETTINGS explains its depth and its mechanism.

    `slab` numbers the slab that bears most on it, or is -1. That slab's top is `slab_depth_km`
    deep, NaN beyond its edge, and `distance_km` from the source. `first_plane` is the chance that
    the first nodal plane slipped if the source is on the interface.
    """

    by_depth: Array
    by_mechanism: Array
    slab: Indices
    slab_depth_km: Array
    distance_km: Array
    strike_deg: Array
    first_plane: Array

    def __getitem__(self, rows: NDArray | int) -> "Rates":
        return Rates(*(getattr(self, each.name)[rows] for each in fields(self)))

    def chances(self, map_factor: Array | float = 1.0, *, mechanisms: bool = True) -> Array:
        """The probability of each setting. `map_factor` is how much better than a blank map the
        mapped faults explain a source, which speaks for the settings that reach the surface.
        """
        weights = self.by_depth * (self.by_mechanism if mechanisms else 1.0)
        weights[..., [CRUSTAL, OUTER_RISE]] *= np.asarray(map_factor)[..., None]
        return weights / weights.sum(axis=-1, keepdims=True)


def rates_of(sources: Targets) -> Rates:
    count, free = len(sources), np.isfinite(sources.depth_error_km)
    shallow = (sources.depth_km > 0) & (sources.depth_km < 20)
    fixed_km = np.where(shallow[:, None], FIXED_SHALLOW_KM, FIXED_NORMAL_KM)
    depth_km = np.where(free, sources.depth_km, fixed_km[:, 0]).clip(0, 700)
    error_km = np.where(free, sources.depth_error_km, fixed_km[:, 1]).clip(min=1)
    by_depth, by_mechanism = np.zeros((count, 4)), np.ones((count, 4))
    by_depth[:, CRUSTAL] = sum(
        share * _layer(depth_km, 0, bottom_km, error_km)
        for bottom_km, share in CRUST_SHARES.items()
    )
    by_depth[:, INTRASLAB] = free * UNKNOWN_SLAB_RATE * _layer(depth_km, 70, 700, error_km)
    found = Rates(by_depth, by_mechanism, np.full(count, -1), *np.full((4, count), np.nan))
    best = np.zeros(count)
    for number, slab in enumerate(slabs()):
        under = slab.beneath(sources.xyz)
        if not len(rows := under.rows):
            continue
        near = sources[rows]
        rates = _of_slab(slab, under, near, depth_km[rows], error_km[rows])
        by_depth[rows, CRUSTAL] *= rates[:, CRUSTAL]
        by_depth[rows, INTRASLAB:] += rates[:, INTRASLAB:]
        below_km = (depth_km[rows] - under.depth_km) * np.cos(np.radians(under.dip_deg))
        distance_km = np.hypot(below_km, under.outside_km)
        bearing = rates[:, INTERFACE:].sum(axis=1) + 1e-9 / (1 + distance_km)
        kept = (bearing > best[rows]) & ((under.outside_km < 30) | (bearing > 1e-4))
        under, rows = under[kept], rows[kept]
        best[rows], by_depth[rows, INTERFACE] = bearing[kept], rates[kept, INTERFACE]
        found.slab[rows], found.strike_deg[rows] = number, under.strike_deg
        found.slab_depth_km[rows] = np.where(under.outside_km > 0, np.nan, under.depth_km)
        found.distance_km[rows] = distance_km[kept]
        _weigh_mechanisms(found, under[sources.has_mechanism[rows]], sources)
    by_depth += 1e-100
    return found


def _of_slab(slab: Slab, under: Beneath, near: Targets, depth_km: Array, error_km: Array) -> Array:
    """One slab's rates, and in the crust's column the share of the crust's rate that it leaves."""
    top_km, dip_rad = under.depth_km, np.radians(under.dip_deg)
    # Near a trench the sea floor bounds the slab, whatever error its model states.
    slab_error_km = np.minimum(under.error_km, 2 + top_km.clip(min=0) / 5)
    both_km = np.sqrt(error_km**2 + slab_error_km**2 + (near.error_km * np.tan(dip_rad)) ** 2)
    over = np.exp(-0.5 * (under.outside_km / np.hypot(near.error_km, 10)) ** 2)
    aside_km = np.sqrt((under.outside_km**2 - under.up_dip_km.clip(min=0) ** 2).clip(min=0))
    at_edge = expit((TRENCH_DEPTH_KM - top_km) / 1.5)
    at_trench = at_edge * under.at_sea
    reach = (under.outside_km / OUTER_RISE_KM) ** 6 + (aside_km / 80) ** 4
    seaward = at_trench * np.exp(-reach)
    plate = _layer(depth_km, top_km + 2, top_km + SLAB_THICKNESS_KM / np.cos(dip_rad), both_km)
    magnitude = np.nan_to_num(near.magnitude, nan=4)
    rate = np.exp(np.interp(magnitude, list(INTERFACE_RATES), np.log([*INTERFACE_RATES.values()])))
    locked = expit((slab.interface_limit_km - top_km) / 4)
    above = expit(1.7 * (top_km - depth_km) / both_km) * (top_km / 20).clip(0.1, 1)
    # Where a slab starts on land, crust meets crust, and no one thrust takes up most of the motion.
    on_land = at_edge - at_trench
    above, rate = np.maximum(above, on_land), rate * (1 - on_land) + 0.3 * on_land
    return np.column_stack(
        [
            (1 - over) * (1 - seaward) + over * above,
            over * rate * locked * _layer(depth_km, top_km - 1, top_km + 1, both_km),
            SLAB_RATE * over * (1 - at_edge) * plate,
            SLAB_RATE * seaward * _layer(depth_km, 0, top_km + SLAB_THICKNESS_KM, error_km),
        ]
    )


def _layer(depth_km: Array, top_km: Array | float, bottom_km: Array | float, error: Array) -> Array:
    """The density of a depth that is evenly spread over a layer, seen through logistic errors."""
    off_km = np.abs(depth_km - (top_km + bottom_km) / 2)
    half_km = (bottom_km - top_km) / 2
    inside = expit(1.7 * (half_km - off_km) / error) - expit(1.7 * (-half_km - off_km) / error)
    return inside / (2 * half_km)


def _weigh_mechanisms(found: Rates, under: Beneath, sources: Targets) -> None:
    """Slip on an interface is a thrust on the slab's own plane."""
    count = len(under.rows)
    attitude, sense = model.plane_fits(
        nodal_planes(sources.tensors[under.rows]),
        under.strike_deg,
        np.radians(under.dip_deg),
        np.full(count, np.radians(5)),
        np.full(count, np.pi / 2),
        np.zeros(count, dtype=bool),
        PLANE_ERROR_DEG,
    )
    planes = attitude * sense + 1e-12
    factor = planes.mean(axis=1)
    found.by_mechanism[under.rows, INTERFACE] = UNLIKE + (1 - UNLIKE) * factor
    found.first_plane[under.rows] = planes[:, 0] / (2 * factor)


def follow_clusters(chances: Array, of_cluster: Array, count: Indices) -> Array:
    """An earthquake mostly shares the setting of the `count` others in its cluster."""
    loyalty = (0.9 * count / (count + 1))[:, None]
    weights = chances * (1 - loyalty + loyalty * of_cluster)
    return weights / weights.sum(axis=1, keepdims=True)


def slab_name(number: int) -> str | None:
    return slabs()[number].name if number >= 0 else None
