"""The rows of the `clusters` and `associations` layers."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray
from pydantic_core import to_jsonable_python

from analyses.association.answers import Answers
from analyses.association.cluster_odds import Cloud
from analyses.association.model import Targets
from analyses.association.results import FORMAT_VERSION, SOURCE, Cluster
from analyses.association.setting import SETTINGS
from analyses.association.surfaces import FaultMap
from layers.geometry.space import north_east, to_lon_lat
from layers.rows.earthquakes import Indices
from layers.schema import CRS
from tdmt.support.arrays import Array
from tdmt.tensor import nodal_planes

_OUTLINE_MARGIN_KM = 1.5
_NAMED_CANDIDATES = 3
_OF_OUTLINE = ("fault", "probability")
_CLUSTER_COLUMNS = [
    *("number", "count", "trend_deg", "length_km", "width_km"),
    *("largest_event_id", "largest_magnitude", "unmapped_probability"),
    *("setting", "setting_probability"),
]


def outline_rows(clusters: Sequence[Cluster], clouds: Sequence[Cloud]) -> GeoDataFrame:
    """Each cluster's outline, with its whole record as JSON in `evidence`."""
    records, outlines = [], []
    for cluster, cloud in zip(clusters, clouds, strict=True):
        record = to_jsonable_python(cluster)
        records.append(
            {name: record[name] for name in _CLUSTER_COLUMNS}
            | {
                **{key: value for key, value in _best(cluster).items() if key in _OF_OUTLINE},
                "evidence": json.dumps({"format_version": FORMAT_VERSION} | record),
                "row_id": f"cluster:{cluster.number}",
            }
        )
        hull = shapely.multipoints(cloud.shape.offsets_km).convex_hull
        ring_km = shapely.get_coordinates(hull.buffer(_OUTLINE_MARGIN_KM, quad_segs=3))
        centre = cloud.shape.centre
        outlines.append(shapely.Polygon(to_lon_lat(centre + ring_km @ north_east(centre))))
    return _layer(pd.DataFrame(records), outlines)


def cluster_rows(clusters: Sequence[Cluster]) -> GeoDataFrame:
    records = [
        {
            "target": "cluster",
            "target_id": str(each.number),
            "cluster": each.number,
            **_best(each),
            "unmapped_probability": each.unmapped_probability,
            "setting": each.setting,
            "setting_probability": each.setting_probability,
            "slab_depth_km": np.nan if each.slab_depth_km is None else each.slab_depth_km,
            "location_error_km": each.location_error_km,
            "candidates": "; ".join(
                f"{fault.name} {fault.probability:.0%}" for fault in each.faults[:_NAMED_CANDIDATES]
            ),
            "row_id": f"cluster:{each.number}",
        }
        for each in clusters
    ]
    centres = [shapely.Point(each.longitude, each.latitude) for each in clusters]
    return _layer(pd.DataFrame(records), centres)


def _best(cluster: Cluster) -> dict[str, object]:
    if not cluster.faults:
        return {"probability": 0.0}
    best = cluster.faults[0]
    return {
        "fault": best.name,
        "fault_schematic": best.schematic,
        "probability": best.probability,
        "distance_km": best.distance_km,
    }


def event_rows(
    labels: GeoDataFrame, targets: Targets, answers: Answers, faults: FaultMap
) -> GeoDataFrame:
    """A row for each target, on its likeliest mapped fault or, failing any, its nearest."""
    odds, settings, rates = answers.faults, answers.settings, answers.rates
    best = odds[_ranked_at(odds["row"].to_numpy(), 0)].set_index("row").reindex(range(len(targets)))
    fault, hopeless = best["fault"].fillna(0).to_numpy(dtype=int, copy=True), best["fault"].isna()
    fault[hopeless] = faults.nearest(targets.xyz[hopeless])
    distance_km = faults.distance_km(targets.xyz, fault)
    off_slab_km = np.where(fault < 0, np.nan, rates.distance_km)
    table = labels.assign(
        fault=np.append(faults.table["name"].to_numpy(dtype=object), [None])[fault],
        fault_schematic=faults.table["schematic"].to_numpy()[fault],
        setting=np.array(SETTINGS, dtype=object)[settings.argmax(axis=1)],
        setting_probability=settings.max(axis=1),
        slab_depth_km=rates.slab_depth_km,
        probability=best["probability"].fillna(0.0),
        unmapped_probability=answers.unmapped,
        distance_km=np.where(np.isinf(distance_km), off_slab_km, distance_km),
        location_error_km=targets.error_km,
        candidates=_candidate_text(odds, faults),
    )
    planes = _slipped_planes(targets, best["first_plane"].to_numpy(dtype=float))
    return table.join(planes).assign(source=SOURCE, basis="derived")


def _ranked_at(row: Indices, place: int) -> NDArray[np.bool_]:
    """Which of some sorted row numbers come at this place among their equals."""
    earlier = np.append(np.full(place + 1, -1, dtype=row.dtype), row)
    return (earlier[1 : len(row) + 1] == row) & (earlier[: len(row)] != row)


def _candidate_text(odds: pd.DataFrame, faults: FaultMap) -> pd.Series:
    row, fault, chance = (odds[each].to_numpy() for each in ("row", "fault", "probability"))
    percents = np.array([f" {each}%" for each in range(101)], dtype=object)
    names = faults.table["name"].to_numpy(dtype=object)
    text = np.full(row.max(initial=0) + 1, None, dtype=object)
    for place in range(_NAMED_CANDIDATES):
        at = np.flatnonzero(_ranked_at(row, place) & (chance >= 0.01))
        words = names[fault[at]] + percents[(100 * chance[at]).round().astype(int)]
        text[row[at]] = text[row[at]] + "; " + words if place else words
    return pd.Series(text, dtype="string")


def _slipped_planes(targets: Targets, first_plane: Array) -> pd.DataFrame:
    """The nodal plane that slipped if the source is on its likeliest fault, and how surely."""
    rows = np.flatnonzero(np.isfinite(first_plane))
    planes = nodal_planes(targets.tensors[rows])
    chosen = planes[np.arange(len(rows)), (first_plane[rows] < 0.5).astype(int)]
    table = pd.DataFrame(chosen, rows, ["plane_strike", "plane_dip", "plane_rake"])
    return table.assign(plane_probability=np.maximum(first_plane[rows], 1 - first_plane[rows]))


def _layer(table: pd.DataFrame, geometry: Sequence) -> GeoDataFrame:
    return GeoDataFrame(table.assign(source=SOURCE, basis="derived"), geometry=geometry, crs=CRS)
