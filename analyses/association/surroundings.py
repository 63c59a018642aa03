"""The rock and the nearest river at each epicenter."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from analyses.association.results import Cluster, Cover
from layers.geometry.space import segment_distance_km, to_cartesian, to_lon_lat, tree_of
from tdmt.support.arrays import Array

_RIVER_STEP_DEG = 0.02
_BASIN_KM = 20.0
_YOUNG, _GUESSED = ["Pliocene", "Quaternary"], ["derived", "schematic"]


def with_surroundings(clusters: list[Cluster], rows: GeoDataFrame) -> list[Cluster]:
    """The clusters with the rock and river at their centres, from their `associations` rows."""
    centres = rows[["sedm_code", "river"]][: len(clusters)].astype(object)
    young = rows[(rows["target"] == "event") & rows["sedm_code"].isin(_YOUNG)]
    covered = dict(list(young.groupby("cluster")))
    return [
        replace(cluster, cover=_cover(cluster, covered.get(cluster.number)), **centre)
        for cluster, centre in zip(
            clusters, centres.where(centres.notna(), None).to_dict("records"), strict=True
        )
    ]


def _cover(cluster: Cluster, events: pd.DataFrame | None) -> Cover | None:
    if events is None:
        return None
    rivers = events.loc[events["named_river_distance_km"] < _BASIN_KM, "named_river"].mode()
    return Cover(
        sedm_code=" and ".join(sorted(set(events["sedm_code"]))),
        share=len(events) / cluster.count,
        derived=bool(events["rock_basis"].isin(_GUESSED).any()),
        river=next(iter(rivers), None),
    )


def rock_at(xyz: Array, sediments: GeoDataFrame | None) -> pd.DataFrame:
    """`sedm_code`, `rock` and `rock_basis`. A mapped unit wins over a derived one."""
    columns = {"sedm_code": "sedm_code", "name": "rock", "basis": "rock_basis"}
    if sediments is None or sediments.empty:
        return pd.DataFrame(index=range(len(xyz)), columns=list(columns.values()), dtype="string")
    polygons = sediments.geometry.to_numpy()
    unit, point = shapely.STRtree(shapely.points(to_lon_lat(xyz))).query(polygons, "intersects")
    guessed = sediments["basis"].isin(_GUESSED).to_numpy()
    order = np.lexsort([shapely.area(polygons)[unit], guessed[unit]])
    found = sediments[list(columns)].rename(columns=columns).iloc[unit[order]]
    found = found.set_axis(point[order])
    return found[~found.index.duplicated()].reindex(range(len(xyz)))


def river_near(xyz: Array, rivers: GeoDataFrame | None) -> pd.DataFrame:
    """The nearest `river` and the nearest `named_river`, each with its `_distance_km`."""
    name, distance_km = _nearest(xyz, rivers)
    named = None if rivers is None else rivers[rivers["name"].fillna("") != ""]
    named_river, named_km = _nearest(xyz, named)
    return pd.DataFrame(
        {
            "river": name,
            "river_distance_km": distance_km,
            "named_river": named_river,
            "named_river_distance_km": named_km,
        }
    )


def _nearest(xyz: Array, rivers: GeoDataFrame | None) -> tuple[pd.Series, Array]:
    if rivers is None or rivers.empty:
        return pd.Series(index=range(len(xyz)), dtype="string"), np.full(len(xyz), np.nan)
    dense = shapely.segmentize(rivers.geometry.to_numpy(), _RIVER_STEP_DEG)
    lines, river = shapely.get_parts(dense, return_index=True)
    lon_lat, line = shapely.get_coordinates(lines, return_index=True)
    vertices, starts = to_cartesian(lon_lat), np.flatnonzero(np.diff(line) == 0)
    chord = vertices[starts + 1] - vertices[starts]
    middle, length_km = vertices[starts] + chord / 2, np.linalg.norm(chord, axis=1)
    along = chord / length_km[:, None].clip(1e-9)
    found = tree_of(middle).query(xyz, k=3)[1].clip(max=len(middle) - 1)
    distance_km = segment_distance_km(xyz[:, None] - middle[found], along[found], length_km[found])
    best = found[np.arange(len(xyz)), distance_km.argmin(axis=1)]
    names = rivers["name"].fillna("unnamed").iloc[river[line[starts[best]]]]
    return names.reset_index(drop=True), distance_km.min(axis=1)
