"""One `event_id` for all the rows that describe one earthquake."""

import pandas as pd
from geopandas import GeoDataFrame

from layers.rows.earthquakes import descriptions, solution_numbers

_EVENT_LAYERS = ("epicenters", "mechanisms", "subevents")


def linked(layers: dict[str, GeoDataFrame]) -> dict[str, GeoDataFrame]:
    """The event layers with shared identifiers, and with one source's epicenter for each event.

    An earthquake with a mechanism is named by its origin time, as an inversion of it would be. An
    identifier that gives way is kept in `catalog_id`. Synthetic rows are left as they are.
    """
    real = {name: layers[name].query("basis != 'synthetic'") for name in _EVENT_LAYERS}
    rows = descriptions(**{name: each.assign(label=each.index) for name, each in real.items()})
    if rows.empty:
        return {}
    rows["shared_id"] = _identifiers(rows)
    rows["is_echo"] = rows["source"] != rows.groupby("earthquake")["source"].transform("first")
    found = {name: rows[rows["layer"] == name].set_index("label") for name in real}
    shared = {name: found[name]["shared_id"].reindex(real[name].index) for name in real}
    # A solution was described by its first subevent alone.
    solutions = solution_numbers(real["subevents"])
    shared["subevents"] = shared["subevents"].groupby(solutions).transform("first")
    result = {name: _renamed(layers[name], shared[name]) for name in real}
    result["epicenters"] = result["epicenters"].drop(found["epicenters"].query("is_echo").index)
    return result


def _identifiers(rows: GeoDataFrame) -> pd.Series:
    def first(values: pd.Series) -> pd.Series:
        return values.astype("string").groupby(rows["earthquake"]).transform("first")

    is_solved = (rows["layer"] != "epicenters").groupby(rows["earthquake"]).transform("any")
    by_time, given = first(rows["time"].dt.strftime("%Y%m%dT%H%M%S")), first(rows["event_id"])
    names = first(rows["event_id"].where(rows["basis"].isin(["inverted"])))
    for fallback in (by_time.where(is_solved), given, by_time, first(rows["row_id"])):
        names = names.fillna(fallback)
    # Two catalogs may number their events alike, and two earthquakes may share a second.
    rank = rows["earthquake"].groupby(names).rank(method="dense").astype(int)
    return names.where(rank == 1, names + "-" + rank.astype("string"))


def _renamed(rows: GeoDataFrame, shared: pd.Series) -> GeoDataFrame:
    old = rows["event_id"]
    new = shared.reindex(rows.index).astype("string").fillna(old)
    replaced = old.where((old != new).fillna(False))
    rows = rows.assign(event_id=new)
    if replaced.isna().all():
        return rows
    return rows.assign(
        catalog_id=replaced.fillna(rows.get("catalog_id", replaced).astype("string"))
    )
