"""The rows of the `likely_faults` layer: the stretches of fault that the answers point to."""

import json
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from analyses.association.judging import Case
from analyses.association.results import FORMAT_VERSION, SOURCE, Rupture
from analyses.association.rupture import Sampled
from analyses.association.surfaces import FaultMap, lines_of
from layers.geometry.space import north_east, to_lon_lat
from layers.schema import CRS
from tdmt.support.arrays import Array

LEAST_SHOWN, MOST_CLUSTERS = 0.05, 50
_COLUMNS = ["name", "target", "target_id", "probability", "evidence", "row_id", "geometry"]


def of_clusters(cases: list[Case]) -> list[tuple]:
    return [row for n, case in enumerate(cases[:MOST_CLUSTERS], 1) for row in _of_cluster(n, case)]


def _of_cluster(number: int, case: Case) -> Iterator[tuple]:
    cloud, odds, faults = case.cloud, case.odds, case.faults
    centre, half_km = cloud.shape.centre, 1.7 * cloud.window_km + 2
    for fault, row in odds.faults[odds.faults["probability"] >= LEAST_SHOWN].iterrows():
        ends = _ends(centre, row["strike_deg"], half_km)
        name, shape = faults.table.at[fault, "name"], _stretch(faults, fault, *ends)
        key = f"cluster:{number}:{fault}"
        yield name, "cluster", str(number), row["probability"], None, key, shape


def of_rupture(
    rupture: Rupture,
    chances: dict[int, float],
    sampled: Sampled | None,
    centre: Array,
    faults: FaultMap,
) -> Iterator[tuple]:
    """The first row keeps the whole record. It is a mere tick if no fault has a chance."""
    evidence: str | None = json.dumps({"format_version": FORMAT_VERSION} | asdict(rupture))
    for (fault, chance), each in zip(chances.items(), rupture.faults, strict=True):
        if sampled and fault in sampled.faults.index:
            ends = sampled.faults.loc[fault, ["start", "end"]]
        else:
            ends = _ends(centre, each.strike_deg, rupture.needed_length_km / 2)
        name, shape = faults.table.at[fault, "name"], _stretch(faults, fault, *ends)
        yield name, "mainshock", rupture.event_id, chance, evidence, f"mainshock:{fault}", shape
        evidence = None
    if evidence:
        tick = shapely.LineString(to_lon_lat(_ends(centre, 0, 0.1)))
        yield None, "mainshock", rupture.event_id, 0.0, evidence, "mainshock", tick


def layer(rows: list[tuple]) -> GeoDataFrame:
    table = pd.DataFrame(rows, columns=_COLUMNS).sort_values("probability", kind="stable")
    return GeoDataFrame(table.assign(source=SOURCE, basis="derived"), geometry="geometry", crs=CRS)


def _ends(centre: Array, strike_deg: float, half_km: float) -> Array:
    strike = np.radians(strike_deg)
    along = np.array([np.cos(strike), np.sin(strike)]) @ north_east(centre)
    return centre + np.outer([-half_km, half_km], along)


def _stretch(faults: FaultMap, fault: int, start: Array, end: Array) -> shapely.Geometry:
    """The trace abreast of two points. An interface has none, and gets the line between them."""
    pieces = faults.pieces[np.flatnonzero(faults.pieces.fault == fault)]
    if not len(pieces):
        return shapely.LineString(to_lon_lat(np.linspace(start, end, 9)))
    offset, chord = pieces.xyz - (start + end) / 2, end - start
    ahead, away_km = np.abs(offset @ chord) / (chord @ chord), np.linalg.norm(offset, axis=1)
    kept = (ahead <= 0.5) & (away_km < 2 * away_km.min() + np.linalg.norm(chord))
    kept[away_km.argmin()] = True
    return shapely.multilinestrings(lines_of(pieces[kept]))
