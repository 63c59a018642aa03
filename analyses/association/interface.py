"""Slabs' tops as candidates beside the mapped faults."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from analyses.association.cluster_odds import Cloud, Odds
from analyses.association.event_odds import COLUMNS
from analyses.association.model import Targets
from analyses.association.setting import (
    CRUSTAL,
    INTERFACE,
    INTRASLAB,
    OUTER_RISE,
    TRENCH_DEPTH_KM,
    Rates,
)
from analyses.association.surfaces import FaultMap, build_fault_map
from layers.geometry.space import north_east, to_cartesian, tree_of
from layers.rows.columns import numbers
from layers.rows.earthquakes import Indices
from layers.slabs import slabs
from tdmt import tensor
from tdmt.support.arrays import Array

_TRENCH_WORDS = r"subduc|megathrust|interface|trench"
_SAMPLES, _SHORTEST_KM, _TRENCH_KM, _NAMESAKE_KM = 15, 80.0, 25.0, 400.0


@dataclass(frozen=True)
class Surfaces:
    """The faults of a map, whose `table` runs on with a row for each interface.

    A mapped trench is no rival of its slab: it has no pieces, and lends the interface its name.
    `trenches` holds points along those traces, with their `slab` and their row in the table.
    """

    faults: FaultMap
    trenches: pd.DataFrame

    def interface_of(self, rates: Rates, xyz: Array) -> Indices:
        """The row in the table of the interface at each source, or -1."""
        found = np.where(rates.slab < 0, -1, len(self.faults.table) - len(slabs()) + rates.slab)
        for slab, points in self.trenches.groupby("slab"):
            rows = np.flatnonzero(rates.slab == slab)
            away_km, nearest = tree_of(points[list("xyz")].to_numpy()).query(xyz[rows])
            named = away_km < _NAMESAKE_KM
            found[rows[named]] = points["fault"].to_numpy()[nearest[named]]
        return found


def build_surfaces(traces: GeoDataFrame, trace_error_km: float | None) -> Surfaces:
    trenches = _trench_points(traces)
    faults = build_fault_map(traces.drop(traces.index[trenches["trace"]]), trace_error_km)
    names = traces["name"].iloc[trenches["trace"]].fillna("").to_numpy()
    trenches, names = trenches[names != ""], names[names != ""]
    number, names = pd.factorize(names)
    names = [*names, *(f"{each.name} slab interface" for each in slabs())]
    added = pd.DataFrame({"schematic": False, "row_id": None, "name": names}, dtype=object)
    table = pd.concat([faults.table, added.astype({"schematic": bool})], ignore_index=True)
    return Surfaces(replace(faults, table=table), trenches.assign(fault=len(faults.table) + number))


def _trench_points(traces: GeoDataFrame) -> pd.DataFrame:
    """Points on the gentle thrusts that follow a slab's seaward edge or are named as a trench."""
    sense = traces["sense"].fillna("reverse")
    thrusts = sense.str.contains("reverse").to_numpy(bool) & ~(numbers(traces, "dip_deg") > 30)
    named = traces["name"].fillna("").str.contains(_TRENCH_WORDS, case=False).to_numpy(bool)
    shapes = traces.geometry.to_numpy()
    rows = np.flatnonzero(thrusts & (named | (111 * shapely.length(shapes) > _SHORTEST_KM)))
    places = shapely.line_interpolate_point(
        shapes[rows, None], np.linspace(0, 1, _SAMPLES), normalized=True
    )
    xyz, trace = to_cartesian(shapely.get_coordinates(places)), np.repeat(rows, _SAMPLES)
    slab_of = np.full(len(xyz), -1)
    for number, slab in enumerate(slabs()):
        under = slab.beneath(xyz)
        under = under[(under.depth_km < 2 * TRENCH_DEPTH_KM) & (under.outside_km < 2 * _TRENCH_KM)]
        seaward = np.radians(under.strike_deg - 90)
        heading = np.column_stack([np.cos(seaward), np.sin(seaward)])
        step = _TRENCH_KM * np.einsum("ni,nij->nj", heading, north_east(xyz[under.rows]))
        beyond = slab.beneath(xyz[under.rows] + step)
        at_edge = named[trace[under.rows]]
        at_edge[beyond.rows] |= (beyond.up_dip_km > 0) & (beyond.outside_km < 2 * _TRENCH_KM)
        slab_of[under.rows[at_edge]] = number
    points = pd.DataFrame(xyz, columns=list("xyz")).assign(trace=trace, slab=slab_of)
    points = points[slab_of >= 0]
    return points[points.groupby("trace")["slab"].transform("size") > 0.6 * _SAMPLES]


def cluster_sources(clouds: list[Cloud]) -> Targets:
    """Each cluster as one source, whose mechanism is mostly that of its largest earthquakes."""
    tensors, magnitudes = np.full((len(clouds), 6), np.nan), np.empty(len(clouds))
    for number, events in enumerate(each.events for each in clouds):
        magnitudes[number] = np.fmax.reduce(events.magnitude)
        if (known := events.has_mechanism).any():
            weights = 10 ** np.nan_to_num(events.magnitude[known], nan=3).clip(-3, 10)
            tensors[number] = (
                weights / tensor.scalar_moment(events.tensors[known]) @ events.tensors[known]
            )
    depth_km, depth_error_km = np.reshape([each.depth for each in clouds], (-1, 2)).T
    return Targets(
        xyz=np.reshape([each.shape.centre for each in clouds], (-1, 3)),
        error_km=np.sqrt([each.centre_variance for each in clouds]),
        error_assumed=np.zeros(len(clouds), dtype=bool),
        depth_km=depth_km,
        depth_error_km=depth_error_km,
        tensors=tensors,
        magnitude=magnitudes,
    )


def cluster_with_slab(odds: Odds, rates: Rates, interface: int) -> Odds:
    """A cluster's odds once the slab competes. Within the slab it is on an unmapped fault."""
    chances = rates.chances(odds.map_factor)
    shallow = chances[CRUSTAL] + chances[OUTER_RISE]
    table = odds.faults.to_numpy(copy=True)
    table[:, odds.faults.columns.get_loc("probability")] *= shallow
    faults = pd.DataFrame(table, odds.faults.index, odds.faults.columns)
    if chances[INTERFACE] > 1e-4:
        strike_deg = rates.strike_deg % 180
        faults.loc[interface] = {"probability": chances[INTERFACE], "strike_deg": strike_deg}
        faults = faults.sort_values("probability", ascending=False, kind="stable")
    unmapped = float(1 - faults["probability"].sum()) if shallow < 1 else odds.unmapped
    return Odds(faults, max(unmapped, 0.0), odds.map_factor, float(chances[INTRASLAB]))


def events_with_slab(
    table: pd.DataFrame, unmapped: Array, chances: Array, rates: Rates, interface: Indices
) -> tuple[pd.DataFrame, Array]:
    """What `weigh_events` gives, once the slab competes with the `chances` of the settings."""
    shallow = chances[:, CRUSTAL] + chances[:, OUTER_RISE]
    rows = np.flatnonzero(interface >= 0)
    on_slab = {
        "row": rows,
        "fault": interface[rows],
        "probability": chances[rows, INTERFACE],
        "first_plane": rates.first_plane[rows],
    }
    scaled = shallow[table["row"].to_numpy()]
    scaled *= table["probability"].to_numpy()
    table["probability"] = pd.Series(scaled, table.index, copy=False)
    if len(rows):
        table = pd.concat([table, pd.DataFrame(on_slab).astype(COLUMNS)], ignore_index=True)
    return table, unmapped * shallow + chances[:, INTRASLAB]
