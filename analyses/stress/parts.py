"""Ways to divide a set of mechanisms. Each yields a name, a centre or None, and the members."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from layers.geometry.space import position_text
from layers.rows.columns import numbers
from layers.rows.earthquakes import Indices
from tdmt.geometry import KM_PER_DEGREE
from tdmt.support.errors import InputError

FEWEST_IN_CELL = 8


class Part(NamedTuple):
    name: str
    kind: str
    rows: Indices
    centre: tuple[float, float] | None = None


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


def by_cell(events: GeoDataFrame, size_km: float) -> Iterator[Part]:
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
        if len(rows) >= FEWEST_IN_CELL:
            yield Part(f"cell at {position_text(*centre)}", "cell", rows, centre)
