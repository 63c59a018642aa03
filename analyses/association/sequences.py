"""Sequences in a catalog: the earthquakes in a window of space and time around a mainshock."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from layers.geometry.space import positions, tree_of
from layers.rows.columns import numbers, seconds
from layers.rows.earthquakes import DAY_S, Indices
from tdmt.geometry import EARTH_RADIUS_KM
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError

FEWEST_EVENTS = 10
MOST_MAINSHOCKS = 10_000
FORESHOCK_DAYS = 30.0
CRUST_KM = 40.0
EARLY_DAYS, EARLY_COUNT, LATEST_EARLY_DAYS = 7.0, 40, 60.0


def rupture_length_km(magnitude: ArrayLike) -> Array:
    """Wells and Coppersmith's (1994) subsurface length, for any kind of slip."""
    return 10 ** (0.59 * np.asarray(magnitude, dtype=float) - 2.44)


def window_radius_km(magnitude: ArrayLike) -> Array:
    """Gardner and Knopoff's (1974) radius, or the rupture's length where that is larger."""
    magnitude = np.asarray(magnitude, dtype=float)
    return np.maximum(10 ** (0.1238 * magnitude + 0.983), rupture_length_km(magnitude))


def window_days(magnitude: float) -> float:
    """Their duration, up to a year: what comes later is too often a rupture of its own."""
    return min(10 ** (0.5409 * magnitude - 0.547), 365.0)


def hypocentres(events: GeoDataFrame) -> Array:
    """Earth-centred positions. Crustal depths are too often guesses to tell events apart."""
    below_crust_km = np.fmax(numbers(events, "depth_km") - CRUST_KM, 0)
    return positions(events) * (1 - below_crust_km / EARTH_RADIUS_KM)[:, None]


def find_sequences(events: GeoDataFrame) -> list[Indices]:
    """The row numbers of each sequence that stands out from the usual rate at its place.

    The largest earthquake claims its window first. The events in no sequence are the background.
    """
    xyz, days, magnitudes = (
        hypocentres(events),
        seconds(events) / DAY_S,
        numbers(events, "magnitude"),
    )
    usable = np.flatnonzero(np.isfinite(days + magnitudes))
    if len(usable) < FEWEST_EVENTS:
        return []
    span = first_day, last_day = days[usable].min(), days[usable].max()
    tree, free, sequences = tree_of(xyz), np.ones(len(events), dtype=bool), []
    for row in usable[np.argsort(-magnitudes[usable], kind="stable")][:MOST_MAINSHOCKS]:
        if not free[row]:
            continue
        near = _zone(tree, days, row, magnitudes[row])
        start, end = _window(days[row], magnitudes[row])
        members = near[free[near] & (days[near] >= start) & (days[near] <= end)]
        if len(members) < FEWEST_EVENTS:
            continue
        expected = _usual_count(days[near], max(start, first_day), min(end, last_day), span)
        if len(members) >= 2 * expected + 4 * np.sqrt(expected):
            free[members] = False
            sequences.append(np.sort(members))
    return sequences


def pick_sequence(events: GeoDataFrame, mainshock: str, after_days: float | None = None) -> Indices:
    """The row numbers of the sequence around an event id, a UTC date or time, or "largest"."""
    row = mainshock_row(events, mainshock)
    xyz, days = hypocentres(events), seconds(events) / DAY_S
    magnitude = numbers(events, "magnitude")[row]
    if not np.isfinite(magnitude + days[row]):
        raise InputError(
            f"mainshock {mainshock} lacks a time or a magnitude to size its window; "
            "select the sequence with --bbox instead"
        )
    start, end = _window(days[row], magnitude)
    end = days[row] + after_days if after_days else end
    near = np.sort(_zone(tree_of(xyz), days, row, magnitude))
    return near[(days[near] >= start) & (days[near] <= end)]


def early_aftershocks(events: GeoDataFrame, row: int) -> Indices:
    """Those of the first week, which outline the rupture; later ones too where those are few."""
    times_s = seconds(events)
    delay_days = (times_s - times_s[row]) / DAY_S
    after = np.flatnonzero((delay_days > 0) & (delay_days <= LATEST_EARLY_DAYS))
    after = after[np.argsort(delay_days[after], kind="stable")]
    return after[: max(EARLY_COUNT, np.count_nonzero(delay_days[after] <= EARLY_DAYS))]


def _zone(tree: KDTree, days: Array, row: int, magnitude: float) -> Indices:
    """The events of any time in a circle about the epicenter, or along the rupture beyond it.

    The rupture is followed from the epicenter through the early aftershocks, a step at a time.
    """
    xyz, radius_km = tree.data, float(window_radius_km(magnitude))
    length_km = float(rupture_length_km(magnitude))
    step_km = max(length_km / 3, 15.0)
    near = np.array(tree.query_ball_point(xyz[row], max(radius_km, 3 * length_km)))
    if 3 * length_km <= radius_km:
        return near
    early = near[(days[near] > days[row]) & (days[near] <= days[row] + EARLY_DAYS)]
    in_circle = np.linalg.norm(xyz[near] - xyz[row], axis=1) <= radius_km
    if (len(early) + 1) * step_km <= radius_km:
        return near[in_circle]
    marks = xyz[np.append(row, early[:: len(early) // 1000 + 1])]
    links = tree_of(marks).sparse_distance_matrix(tree_of(marks), step_km)
    group = connected_components(links, directed=False)[1]
    off_rupture_km = tree_of(marks[group == group[0]]).query(xyz[near])[0]
    return near[in_circle | (off_rupture_km <= step_km)]


def _window(day: float, magnitude: float) -> tuple[float, float]:
    length_days = window_days(magnitude)
    return day - min(FORESHOCK_DAYS, length_days), day + length_days


def _usual_count(days: Array, start: float, end: float, span: tuple[float, float]) -> float:
    """How many events a window would hold at the rate just before it or just after, if higher.

    A rate over the whole catalog would not do, since networks improve and nests are always busy.
    """
    length = end - start
    counts = [0.0]
    for low, high in np.clip([[start - 2 * length, start], [end, end + 2 * length]], *span):
        if high - low > length / 4:
            counts.append(np.count_nonzero((days > low) & (days < high)) * length / (high - low))
    return max(counts)


def mainshock_row(events: GeoDataFrame, mainshock: str) -> int:
    named = events["event_id"].isin([mainshock]).to_numpy() | (mainshock == "largest")
    if not named.any():
        time = pd.to_datetime(mainshock, utc=True, errors="coerce", format="ISO8601")
        if pd.notna(time):
            after_s = seconds(events) - time.timestamp()
            whole_day = ":" not in mainshock
            named = (after_s >= 0) & (after_s < DAY_S) if whole_day else np.abs(after_s) <= 60
    if not named.any():
        raise InputError(
            f"no earthquake in the selection matches the mainshock '{mainshock}'; give an event "
            "id, a UTC date or time such as 1992-10-18T15:12, or 'largest'"
        )
    magnitudes = np.nan_to_num(numbers(events, "magnitude"), nan=-9)
    return int(np.where(named, magnitudes, -np.inf).argmax())
