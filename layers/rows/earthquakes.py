"""One row for each earthquake, however many catalogs, solutions and subevents describe it."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from layers.geometry.space import positions, tree_of
from layers.rows.columns import has_mechanism, numbers, seconds, tensors_of
from layers.rows.conform import UNIT_MOMENT_NM
from layers.schema import TENSOR_COLUMNS
from tdmt import tensor
from tdmt.support.arrays import Array

Indices = NDArray[np.intp]

DAY_S = 86_400.0
SAME_PLACE_KM = 100.0
SAME_MAGNITUDE = 1.0
# Rows of one layer, source and method are different earthquakes, unless they repeat an origin.
_AUTHOR = ["layer", "source", "method"]
_LONGEST_DELAY_S = 150.0
_MOST_SOLUTIONS = 24


def real(frame: GeoDataFrame) -> GeoDataFrame:
    """The rows of a layer that a tectonic conclusion may rest on."""
    return frame[~frame["basis"].isin(["synthetic"])].reset_index(drop=True)


def descriptions(**layers: GeoDataFrame) -> GeoDataFrame:
    """The rows of `epicenters`, `mechanisms` and `subevents`, with the `earthquake` of each.

    The subevents of one solution become one row, with their summed tensor.
    """
    if "subevents" in layers:
        layers["subevents"] = _summed(layers["subevents"])
    named = [frame.assign(layer=name) for name, frame in layers.items()]
    rows = pd.concat([frame for frame in named if len(frame)] or named[:1], ignore_index=True)
    if "method" not in rows:
        rows["method"] = pd.Series(dtype="string")
    return rows.assign(earthquake=_match(rows))


def numbered(**layers: GeoDataFrame) -> dict[str, GeoDataFrame]:
    """The same layers, each row with the number of its `earthquake`."""
    rows = descriptions(**layers)
    found = {name: rows.loc[rows["layer"] == name, "earthquake"].to_numpy() for name in layers}
    if "subevents" in layers:
        found["subevents"] = found["subevents"][solution_numbers(layers["subevents"])]
    return {name: frame.assign(earthquake=found[name]) for name, frame in layers.items()}


def is_listed(epicenter: GeoDataFrame, stored: GeoDataFrame) -> bool:
    """Whether a stored epicenter is of this one's earthquake. No synthetic row is of a real one."""
    near = stored[np.abs(seconds(stored) - seconds(epicenter)) <= _LONGEST_DELAY_S]
    near = real(near) if len(real(epicenter)) else near
    own, *others = descriptions(epicenters=pd.concat([epicenter, near]))["earthquake"]
    return own in others


def merge_earthquakes(rows: GeoDataFrame) -> GeoDataFrame:
    """A row for each earthquake in `descriptions`: its best location and its mean mechanism."""
    order = pd.DataFrame(
        {
            "layer": rows["layer"].map({"epicenters": 0, "mechanisms": 1, "subevents": 2}),
            "derived": rows["basis"].isin(["derived"]),
            "error": numbers(rows, "location_error_km"),
            "date_only": seconds(rows) % DAY_S == 0,
        }
    )
    ranked = rows.iloc[order.reset_index(drop=True).sort_values(list(order), kind="stable").index]
    merged = ranked.drop_duplicates("earthquake").set_index("earthquake").sort_index()
    merged["magnitude"] = ranked.groupby("earthquake")["magnitude"].first()
    merged[TENSOR_COLUMNS] = _mean_tensors(rows).reindex(merged.index)
    merged["event_id"] = merged["event_id"].fillna(merged["row_id"])
    return merged.reset_index()


def solution_numbers(subevents: pd.DataFrame) -> Indices:
    """The same number for the subevents of one solution."""
    earthquake = subevents["event_id"].fillna(subevents["time"].astype("string"))
    keys = [earthquake.fillna(subevents["row_id"]), "source", "method"]
    return subevents.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()


def _summed(subevents: GeoDataFrame) -> GeoDataFrame:
    solution = solution_numbers(subevents)
    tensors = pd.DataFrame(tensors_of(subevents)).groupby(solution).sum(min_count=1).to_numpy()
    first = subevents.iloc[np.unique(solution, return_index=True)[1]].copy()
    first[TENSOR_COLUMNS] = tensors
    # A subevent's own magnitude says little of the whole earthquake's.
    sized = tensor.scalar_moment(tensors) > 10 * UNIT_MOMENT_NM
    return first.assign(magnitude=np.where(sized, tensor.moment_magnitude(tensors), np.nan))


def _mean_tensors(rows: GeoDataFrame) -> pd.DataFrame:
    """Every solution has one vote; summed subevents and quality D are last resorts."""
    rows = rows[has_mechanism(rows)]
    poor = rows["quality"].isin(["D"]) if "quality" in rows else False
    rank = 2 * (rows["layer"] == "subevents") + poor
    rows = rows[rank == rank.groupby(rows["earthquake"]).transform("min")]
    tensors, earthquake = tensors_of(rows), rows["earthquake"].to_numpy()
    moments = pd.Series(tensor.scalar_moment(tensors))
    shapes = pd.DataFrame(tensors, columns=TENSOR_COLUMNS).div(moments, axis=0)
    mean = shapes.groupby(earthquake).mean()
    scale = moments.groupby(earthquake).median() / tensor.scalar_moment(mean.to_numpy())
    return mean.mul(scale, axis=0)


def _match(rows: GeoDataFrame) -> Indices:
    """Join the closest descriptions first, and two by one author only if they share an id."""
    author = rows.groupby(_AUTHOR, dropna=False).ngroup().to_numpy()
    times_s, xyz = seconds(rows), positions(rows)
    label = np.arange(len(rows))
    timed = np.flatnonzero((times_s % DAY_S > 0) & np.isfinite(xyz[:, 0]))
    keys = pd.DataFrame(np.column_stack([times_s, xyz])[timed])
    label[timed] = pd.Series(timed).groupby([keys[each] for each in keys]).transform("min")
    ids = pd.factorize(rows["event_id"])[0]
    # What dozens of rows share is the name of a sequence or a placeholder, not an earthquake's id.
    ids[np.bincount(ids + 1)[ids + 1] > _MOST_SOLUTIONS] = -1
    if len(set(author)) < 2 and not len(_same_id(ids)):
        return np.unique(label, return_inverse=True)[1]

    authors: dict[int, set[int]] = {}
    for row, root in enumerate(label.tolist()):
        authors.setdefault(root, set()).add(author[row])
    parent = label.tolist()

    def root_of(row: int) -> int:
        while parent[row] != row:
            row = parent[row]
        return row

    for first, second in _likely_pairs(rows, author, ids, times_s, xyz).tolist():
        low, high = sorted((root_of(first), root_of(second)))
        if low != high and (ids[first] == ids[second] >= 0 or not authors[low] & authors[high]):
            parent[high] = low
            authors[low] |= authors[high]
    return np.unique([root_of(row) for row in range(len(rows))], return_inverse=True)[1]


def _likely_pairs(
    rows: GeoDataFrame, author: Indices, ids: Indices, times_s: Array, xyz: Array
) -> Indices:
    """Pairs of rows that could be one earthquake, the likeliest first."""
    date_only, magnitudes = times_s % DAY_S == 0, numbers(rows, "magnitude")
    pairs = np.concatenate(
        [
            _same_id(ids),
            _same_moment(times_s, xyz, date_only),
            _same_day(times_s, xyz, magnitudes, date_only),
        ]
    )
    first, second = pairs[pairs[:, 0] != pairs[:, 1]].T
    by_day = date_only[first] | date_only[second]
    # A centroid comes after the origin time, by more the larger the earthquake.
    larger = np.nan_to_num(np.fmax(magnitudes[first], magnitudes[second]), nan=5.0)
    delay_s = np.where(by_day, DAY_S, np.minimum(8 + 10 ** (larger / 2 - 2.2), _LONGEST_DELAY_S))
    misfits = np.nan_to_num(
        [
            np.abs(times_s[first] - times_s[second]) / delay_s,
            np.linalg.norm(xyz[first] - xyz[second], axis=1) / (SAME_PLACE_KM + delay_s * ~by_day),
            np.abs(magnitudes[first] - magnitudes[second]) / SAME_MAGNITUDE,
        ]
    )
    same_id = (ids[first] == ids[second]) & (ids[first] >= 0)
    # Body-wave magnitudes saturate, so origins that agree to seconds need not agree in size.
    timed_alike = ~by_day & (misfits[0] < 0.3) & (misfits[1] < 0.5)
    alike = (misfits[:2] < 1).all(axis=0) & ((misfits[2] < 1) | timed_alike)
    # An id such as "7" recurs in unrelated files, so it needs the support of a time or a place.
    dated = np.isfinite(times_s[first] + times_s[second])
    confirmed = same_id & np.where(dated, (misfits[0] < 2) & (misfits[1] < 5), alike)
    possible = np.where(
        author[first] == author[second], confirmed & dated & ~by_day, confirmed | alike
    )
    cost = misfits[0] * ~by_day + misfits[1] + misfits[2] + by_day - 10 * same_id
    return np.stack([first, second], axis=1)[possible][np.argsort(cost[possible], kind="stable")]


def _same_id(ids: Indices) -> Indices:
    rows = np.flatnonzero(ids >= 0)
    rows = rows[np.argsort(ids[rows], kind="stable")]
    neighbours = np.stack([rows[:-1], rows[1:]], axis=1)
    return neighbours[ids[rows[:-1]] == ids[rows[1:]]]


def _same_moment(times_s: Array, xyz: Array, date_only: NDArray[np.bool_]) -> Indices:
    timed = np.isfinite(times_s) & ~date_only
    reach_km = SAME_PLACE_KM + _LONGEST_DELAY_S
    points = np.column_stack([times_s / _LONGEST_DELAY_S, np.nan_to_num(xyz) / reach_km])
    return _neighbours(points, timed, timed)


def _same_day(
    times_s: Array, xyz: Array, magnitudes: Array, date_only: NDArray[np.bool_]
) -> Indices:
    # A row with no magnitude is taken for one of the larger earthquakes.
    sizes = np.nan_to_num(magnitudes, nan=np.fmax.reduce(magnitudes, initial=0) - 1) / 4
    points = np.column_stack([2 * (times_s // DAY_S), np.nan_to_num(xyz) / SAME_PLACE_KM, sizes])
    return _neighbours(points, date_only, np.isfinite(times_s))


def _neighbours(points: Array, asking: NDArray[np.bool_], among: NDArray[np.bool_]) -> Indices:
    """A bounded number for each row, so that a swarm cannot make the pairs grow as its square."""
    if not asking.any():
        return np.empty((0, 2), dtype=np.intp)
    found = tree_of(points[among]).query(points[asking], k=12, distance_upper_bound=1.5)[1]
    row, column = np.nonzero(found < among.sum())
    return np.stack(
        [np.flatnonzero(asking)[row], np.flatnonzero(among)[found[row, column]]], axis=1
    )
