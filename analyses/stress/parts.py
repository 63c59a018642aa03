"""Ways to divide a set of mechanisms."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from analyses.stress.inversion import FEWEST_MECHANISMS
from layers.geometry.space import position_text, to_cartesian
from layers.rows.columns import numbers, seconds
from layers.rows.earthquakes import Indices
from tdmt.geometry import KM_PER_DEGREE
from tdmt.support.errors import InputError


class Part(NamedTuple):
    """`place` says where a part of a damped field lies: x, y and z in cells, and its period."""

    name: str
    kind: str
    rows: Indices
    centre: tuple[float, float] | None = None
    period: str | None = None
    place: tuple[float, ...] | None = None


def by_zone(events: GeoDataFrame, zones: GeoDataFrame) -> Iterator[Part]:
    names = zones["name"] if "name" in zones else [None] * len(zones)
    for number, (name, polygon) in enumerate(zip(names, zones.geometry, strict=True), 1):
        rows = np.flatnonzero(shapely.intersects(polygon, events.geometry.to_numpy()))
        yield Part(f"zone {number}" if pd.isna(name) else str(name), "zone", rows)


def by_depth(events: GeoDataFrame, limits_km: Sequence[float]) -> Iterator[Part]:
    """The ranges above, between and below the limits. An event on a limit goes below it."""
    depth_km = numbers(events, "depth_km")
    for top, bottom in pairwise([-np.inf, *sorted(set(limits_km)), np.inf]):
        name = f"{top:g} to {bottom:g} km deep"
        if np.isinf(top) or np.isinf(bottom):
            name = f"above {bottom:g} km" if np.isinf(top) else f"{top:g} km and deeper"
        yield Part(name, "depth", np.flatnonzero((depth_km >= top) & (depth_km < bottom)))


def by_field(events: GeoDataFrame, size_km: float | None, times: Sequence[str]) -> Iterator[Part]:
    """The periods between some times, or the cells of a grid, or the cells in each period."""
    for number, (period, rows) in enumerate(_periods(events, times)):
        if size_km is None:
            yield Part(str(period), "period", rows, None, period, (0, 0, 0, number))
            continue
        for centre, inside in _cells(events.iloc[rows], size_km):
            name = ", ".join(filter(None, [f"cell at {position_text(*centre)}", period]))
            place = *to_cartesian(np.array(centre)) / size_km, number
            yield Part(name, "cell", rows[inside], centre, period, place)


def _periods(events: GeoDataFrame, times: Sequence[str]) -> Iterator[tuple[str | None, Indices]]:
    """An event on a limit goes after it."""
    if not times:
        yield None, np.arange(len(events))
        return
    limits = pd.to_datetime([*map(str, times)], utc=True, errors="coerce", format="ISO8601")
    if limits.hasnans:
        raise InputError(
            f"cannot split at '{times[limits.isna().argmax()]}'; "
            "give a UTC date or time such as 1992-10-18T15:12"
        )
    if events["time"].isna().all():
        raise InputError("the mechanisms have no times to split by; add a column of times")
    limits = limits.unique().sort_values()
    texts = [f"{each:%Y-%m-%d %H:%M}".removesuffix(" 00:00") for each in limits]
    names = [f"before {texts[0]}", *map(" to ".join, pairwise(texts)), f"from {texts[-1]}"]
    times_s, edges_s = seconds(events), [-np.inf, *(each.timestamp() for each in limits), np.inf]
    for name, (start, end) in zip(names, pairwise(edges_s), strict=True):
        yield name, np.flatnonzero((times_s >= start) & (times_s < end))


def _cells(events: GeoDataFrame, size_km: float) -> Iterator[tuple[tuple[float, float], Indices]]:
    """Cells of about equal area, fixed to the globe so that runs can be compared."""
    if not 0.1 <= size_km <= 5000:
        raise InputError(f"a cell of {size_km} km is out of range; give 0.1 to 5000")
    height_deg = 180 / round(180 * KM_PER_DEGREE / size_km)
    latitude = (
        (events.geometry.y.clip(upper=90 - 1e-9) + 90) // height_deg + 0.5
    ) * height_deg - 90
    width_deg = 360 / np.ceil(360 * np.cos(np.radians(latitude)) / height_deg)
    longitude = ((events.geometry.x + 180) % 360 // width_deg + 0.5) * width_deg - 180
    for centre, rows in longitude.groupby([longitude, latitude]).indices.items():
        if len(rows) >= FEWEST_MECHANISMS:
            yield centre, rows
