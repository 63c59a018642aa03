"""The probability that one earthquake or subevent lies on each fault.

An event is first judged alone. One in a cluster then mostly follows the cluster, which knows more.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr

from analyses.association import model
from analyses.association.model import Targets
from analyses.association.surfaces import Pieces
from layers.geometry.space import dot, sum_by
from layers.rows.earthquakes import Indices
from tdmt.support.arrays import Array
from tdmt.support.cores import granted_cores
from tdmt.tensor import nodal_planes

LEAST_PROBABILITY = 0.002

# Narrow types, since a million events have ten million candidates.
COLUMNS = {"row": "int32", "fault": "int32", "probability": "float64", "first_plane": "float32"}
_PAIRS_AT_ONCE = 400_000
_REACH_SIGMAS, _FAR_SIGMAS = 3.5, 4.5


def weigh_events(
    events: Targets,
    pieces: Pieces,
    unmapped_prior: float,
    cluster: Indices,
    loyalty: Array,
    cluster_odds: pd.DataFrame,
) -> tuple[pd.DataFrame, Array, Array]:
    """The likely faults of each event, its unmapped probability, and its `model.map_factor`.

    `loyalty` is the chance that an event is on the fault of its `cluster`. `cluster_odds` has the
    columns `cluster`, `fault`, `probability` and `by_geometry`. The table that comes back has
    `row`, `fault`, `probability`, and `first_plane`: the chance that, on that fault, the first
    nodal plane slipped.
    """
    unmapped, weight = np.ones(len(events)), np.ones(len(events))
    if not len(pieces):
        return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS), unmapped, weight
    density = model.fault_density(pieces, events.xyz)
    unmapped_weight = density * unmapped_prior / (1 - unmapped_prior)
    totals = cluster_odds.groupby("cluster")[["probability", "by_geometry"]].sum()

    def weigh(batch: tuple[Indices, Pieces]) -> pd.DataFrame:
        rows, joined = batch
        table, typical = _alone(events[rows], joined)
        on_map = sum_by(table["row"], table["density"] * table["mechanism"], len(rows))
        resemblance = model.allow_for_resemblance(typical)
        weight[rows] = unmapped_prior * (on_map / unmapped_weight[rows] + resemblance)
        table["cluster"] = cluster[rows][table["row"]]
        table = table.merge(cluster_odds, how="left", on=["cluster", "fault"])
        mapped = totals.reindex(cluster[rows], fill_value=0.0)
        # An event's own mechanism is weighed below, so it must not come in with its cluster's too.
        own = events.has_mechanism[rows]
        followed = np.where(own[table["row"]], table["by_geometry"], table["probability"])
        table["probability"], unmapped[rows] = _combine(
            table.assign(followed=np.nan_to_num(followed)),
            unmapped_weight[rows],
            resemblance,
            loyalty[rows],
            np.where(own, mapped["by_geometry"], mapped["probability"]),
        )
        table = table.loc[table["probability"] >= LEAST_PROBABILITY, list(COLUMNS)]
        return table.assign(row=rows[table["row"]]).astype(COLUMNS).reset_index(drop=True)

    with ThreadPoolExecutor(min(granted_cores(), 4)) as pool:
        table = pd.concat(pool.map(weigh, _batches(events, pieces)), ignore_index=True)
    return table, unmapped, model.map_factor(weight, density, unmapped_prior)


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    """The faults that have a chance, by event and likeliest first. The table is used up."""
    key = table["probability"].to_numpy() / -2
    key[key > LEAST_PROBABILITY / -2] = np.inf
    key += table["row"].to_numpy()
    order = key.argsort()[: np.isfinite(key).sum()]
    del key
    return pd.DataFrame({name: table.pop(name).to_numpy()[order] for name in COLUMNS}, copy=False)


def _batches(events: Targets, pieces: Pieces) -> Iterator[tuple[Indices, Pieces]]:
    """Events of like error, few enough to fit in memory, with pieces as long as that error."""
    level = np.round(2 * np.log2(events.error_km.clip(min=1))) / 2
    joined: dict[float, Pieces] = {}
    for each in np.unique(level):
        rows = np.flatnonzero(level == each)
        length_km = float(np.clip(2 ** np.ceil(each), 2, 16))
        if length_km not in joined:
            joined[length_km] = pieces.joined(length_km)
        sample = rows[:: len(rows) // 200 + 1]
        pairs = len(joined[length_km].near(events.xyz[sample], _reach_km(events[sample]))[0])
        count = min(pairs * len(rows) // (len(sample) * _PAIRS_AT_ONCE) + 1, len(rows))
        for batch in np.array_split(rows[np.argsort(events.xyz[rows, 2])], count):
            yield batch, joined[length_km]


def _reach_km(events: Targets) -> float:
    return _REACH_SIGMAS * float(events.error_km.max()) + 1


def _on_pieces(events: Targets, pieces: Pieces) -> tuple[Indices, Indices, Array, Array, Array]:
    """Pairs of an event and a piece: the share of the event's error that lies along the piece, the
    chance that the piece goes deep enough, and the density per km of the event's position.
    """
    row, piece = pieces.near(events.xyz, _reach_km(events))

    # There are hundreds of pairs an event, and single precision still resolves a metre.
    def at(values: Array, rows: Indices) -> NDArray:
        return values.astype(np.float32).take(rows, axis=0)

    offset = at(events.xyz, row) - at(pieces.xyz, piece)
    ahead_km, aside_km = (dot(offset, at(axis, piece)) for axis in (pieces.along, pieces.right))
    depth_km, depth_variance, reach = model.depth_on_fault(
        at(events.depth_km, row), at(events.depth_error_km, row), at(pieces.lower_km, piece)
    )
    variance = at(events.error_km**2, row) + at(pieces.error_km**2, piece)
    error_km, half_km = np.sqrt(variance), at(pieces.length_km / 2, piece)
    run = at(pieces.run, piece)
    variance += depth_variance * run**2 + (depth_km * at(pieces.run_error, piece)) ** 2
    misfit = (aside_km - depth_km * run) ** 2 / variance
    beyond = (np.abs(ahead_km) - half_km).clip(min=0) / error_km
    kept = np.flatnonzero((misfit + beyond**2 < _FAR_SIGMAS**2) | events.has_mechanism[row])
    ahead_km, half_km, error_km = ahead_km[kept], half_km[kept], error_km[kept]
    abreast = ndtr((ahead_km + half_km) / error_km) - ndtr((ahead_km - half_km) / error_km)
    abreast, reach = abreast * pieces.weight[piece[kept]], reach[kept]
    across = np.exp(-misfit[kept] / 2) / np.sqrt(2 * np.pi * variance[kept])
    return row[kept], piece[kept], abreast, reach, abreast * reach * across


def _alone(events: Targets, pieces: Pieces) -> tuple[pd.DataFrame, Array]:
    """For each event and fault in reach: the `density` per km of the event's position, how far
    the fault runs `abreast` of it, and the `mechanism` factor. Also each event's typical factor.
    """
    row, piece, abreast, reach, density = _on_pieces(events, pieces)
    span = pieces.fault.max() + 1
    pair, keys = pd.factorize(row * span + pieces.fault[piece])
    table = pd.DataFrame({"row": keys // span, "fault": keys % span})
    covered = sum_by(pair, abreast, len(keys))
    table["density"] = sum_by(pair, density, len(keys)) / np.maximum(covered, 1)
    table["abreast"] = np.minimum(sum_by(pair, abreast * reach, len(keys)), 1)

    used = events.has_mechanism[row]
    planes = np.zeros((len(events), 2, 3))
    planes[events.has_mechanism] = nodal_planes(events.tensors[events.has_mechanism])
    factors = model.plane_factors(planes[row[used]], pieces[piece[used]])
    weights = density[used] + 1e-12 * abreast[used] + 1e-300
    with np.errstate(invalid="ignore"):
        first, second = (
            sum_by(pair[used], weights * each, len(keys)) / sum_by(pair[used], weights, len(keys))
            for each in factors.T
        )
        km = (pieces.length_km * pieces.weight)[piece[used]]
        typical = sum_by(row[used], km * factors.mean(axis=1), len(events))
        typical = typical / sum_by(row[used], km, len(events))
    table["mechanism"] = model.allow_for_strays(np.nan_to_num((first + second) / 2, nan=1))
    table["first_plane"] = model.allow_for_strays(first) / (2 * table["mechanism"])
    return table, model.allow_for_strays(np.nan_to_num(typical, nan=1))


def _combine(
    table: pd.DataFrame,
    unmapped_weight: Array,
    unmapped_factor: Array | float,
    loyalty: Array,
    cluster_mapped: Array,
) -> tuple[Array, Array]:
    row = table["row"].to_numpy()

    def total(values: Array) -> Array:
        return sum_by(row, values, len(loyalty))

    density = table["density"].to_numpy()
    evidence = total(density) + unmapped_weight
    # Of the cluster's faults, an event can only be on one that runs past it.
    followed = (table["followed"] * table["abreast"]).to_numpy()
    followed = (
        followed * (cluster_mapped / np.maximum(total(followed), cluster_mapped / 3 + 1e-12))[row]
    )
    unmapped = loyalty * (1 - cluster_mapped).clip(min=0)
    alone = 1 - loyalty * total(followed) - unmapped
    mapped = (loyalty[row] * followed + (alone / evidence)[row] * density) * table["mechanism"]
    unmapped = (unmapped + alone * unmapped_weight / evidence) * unmapped_factor
    evidence = total(mapped) + unmapped
    return mapped.to_numpy() / evidence[row], unmapped / evidence
