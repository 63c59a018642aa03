"""Which traces are one fault, and which stretches of fault are drawn more than once."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from layers.geometry.space import dot, sum_by, tree_of
from layers.rows.earthquakes import Indices
from tdmt.support.arrays import Array

_PARALLEL = np.cos(np.radians(30))
_SAME_FAULT_KM, _SAME_ZONE_KM, _SAME_TRACE_KM = 6.0, 2.0, 0.7
_SCARP_KM = 10.0
_COHERENT = 0.7


def parallel_pairs(xyz: Array, along: Array, length_km: Array) -> pd.DataFrame:
    """Nearby parallel pieces, both ways round: how far apart they are, and how far they overlap."""
    first, second = tree_of(xyz).query_pairs(_SAME_FAULT_KM, output_type="ndarray").T
    kept = np.abs(dot(along[first], along[second])) > _PARALLEL
    first, second = np.append(first[kept], second[kept]), np.append(second[kept], first[kept])
    offset = xyz[second] - xyz[first]
    ahead_km, own_km, other_km = dot(offset, along[first]), length_km[first], length_km[second]
    overlap_km = np.minimum(own_km / 2, ahead_km + other_km / 2)
    overlap_km -= np.maximum(-own_km / 2, ahead_km - other_km / 2)
    aside_km = np.sqrt(np.abs(dot(offset, offset) - ahead_km**2))
    return pd.DataFrame({"own": first, "other": second, "overlap": overlap_km, "aside": aside_km})


def times_drawn(fault: Indices, length_km: Array, pairs: pd.DataFrame) -> Array:
    own, other = pairs["own"].to_numpy(), pairs["other"].to_numpy()
    alike = np.where(
        fault[own] == fault[other], 1, np.exp(-((pairs["aside"] / _SAME_ZONE_KM) ** 2))
    )
    return 1 + sum_by(own, alike * pairs["overlap"].clip(lower=0), len(fault)) / length_km


def identify(
    keys: NDArray, trace: Indices, part: Indices, chords: NDArray, pairs: pd.DataFrame
) -> Indices:
    """The fault that each trace belongs to. `chords` are the pieces' as north + i east, in km."""
    length_km = np.abs(chords)
    own, other = pairs["own"].to_numpy(), pairs["other"].to_numpy()
    trace_km = sum_by(trace, length_km, len(keys))
    unnamed, rows = keys == "", np.arange(len(keys))
    first_of_name = pd.Series(rows).groupby(keys).transform("min").to_numpy()
    at_end = (np.diff(part, prepend=-1) != 0) | (np.diff(part, append=-1) != 0)
    short = trace_km[trace] < _SCARP_KM
    continues = (
        (unnamed[trace[own]] & unnamed[trace[other]])
        & ((at_end[own] & at_end[other]) | short[own])
        & ((pairs["overlap"] > -2) & (pairs["aside"] < 1)).to_numpy()
    )
    links: list[tuple] = [(rows[~unnamed], first_of_name[~unnamed])]
    links.append((trace[own[continues]], trace[other[continues]]))
    group = _components(len(keys), *np.concatenate(links, axis=1))
    # Scarps that turn a little at each link would tie crossing faults into one.
    trends = np.zeros(len(keys), dtype=complex)
    np.add.at(trends, trace, chords**2 / length_km)
    family = _families(group, trends * unnamed)
    links[1] = tuple(each[family[links[1][0]] == family[links[1][1]]] for each in links[1])
    group = _components(len(keys), *np.concatenate(links, axis=1))

    on_top = pairs.assign(group=group[trace[own]], onto=group[trace[other]])
    on_top = on_top[(on_top["overlap"] > 0) & (on_top["group"] != on_top["onto"])]
    on_top = on_top[family[trace[on_top["own"]]] == family[trace[on_top["other"]]]]
    words = [frozenset(key.split()) for key in keys[np.unique(group, return_index=True)[1]]]
    pair, both = pd.factorize(on_top["group"] * len(keys) + on_top["onto"])
    within_km = [_retraces_within_km(words[x // len(keys)], words[x % len(keys)]) for x in both]
    on_top = on_top[on_top["aside"] < np.array(within_km)[pair]]
    shared = on_top.groupby(["group", "onto"], as_index=False)["overlap"].sum()
    retraced = shared[shared["overlap"] > 0.7 * sum_by(group, trace_km)[shared["group"]]]
    # Each joins one fault only, or a stub at a junction would tie two faults together.
    retraced = retraced.sort_values("overlap").drop_duplicates("group", keep="last")
    return _components(group.max() + 1, retraced["group"], retraced["onto"])[group]


def _families(group: Indices, trends: NDArray) -> NDArray[np.bool_]:
    """Which traces run across the main trend of their group, where the trends are that mixed.

    A trend is a complex number: the trace's length, at twice its strike.
    """
    main = sum_by(group, trends.real) + 1j * sum_by(group, trends.imag)
    mixed = np.abs(main) < _COHERENT * sum_by(group, np.abs(trends))
    return mixed[group] & ((trends * main[group].conj()).real < 0)


def _retraces_within_km(first: frozenset[str], second: frozenset[str]) -> float:
    """Catalogs differ by kilometres, so the more alike two names are, the more is forgiven."""
    if not (first and second):
        return 2 * _SAME_TRACE_KM
    return _SAME_FAULT_KM if first <= second or second <= first else _SAME_TRACE_KM


def _components(size: int, first: Indices, second: Indices) -> Indices:
    graph = coo_array((np.ones(len(first), dtype=bool), (first, second)), (size, size))
    return connected_components(graph, directed=False)[1].astype(np.intp)


def name_faults(
    faults: GeoDataFrame, keys: NDArray, fault: Indices, trace_km: Array
) -> pd.DataFrame:
    """Each fault takes the name that covers most of it."""
    traces = pd.DataFrame(
        {
            "fault": fault,
            "name": faults["name"].where(keys != "").to_numpy(),
            "row_id": faults["row_id"].to_numpy(),
            "schematic": faults["basis"].isin(["schematic"]).to_numpy(),
            "km": np.where(keys == "", 0, trace_km),
        }
    )
    traces["km"] = traces.groupby([fault, keys])["km"].transform("sum").round()
    table = traces.sort_values("km", ascending=False, kind="stable").drop_duplicates("fault")
    table = table.set_index("fault").sort_index()
    numbered = "unnamed fault " + table["name"].isna().cumsum().astype(str)
    return table[["schematic", "row_id"]].assign(name=table["name"].fillna(numbered).astype(object))
