"""What a GeoPackage offers to a map, and which part of the Earth shows it best."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gis import geodesy, store
from gis.drawing import palette
from layers.geometry.antimeridian import Box, box_polygon, enclosing_box, padded, unwrap_box
from layers.relief import Relief
from layers.rows.columns import has_tensor
from layers.rows.earthquakes import numbered
from layers.rows.selection import Selection
from layers.schema import RELIEF, SCHEMAS
from tdmt.geometry import KM_PER_DEGREE
from tdmt.support.errors import InputError

EVENT_LAYERS = ("epicenters", "mechanisms", "subevents")
_FORESHOCK_DAYS, _AFTERSHOCK_DAYS = 30, 365

_shared: dict[Path, dict[str, Any]] = {}


@contextmanager
def read_once(path: Path) -> Iterator[None]:
    """All `Contents` of the GeoPackage share one reading in the block, which must not write."""
    is_first = path not in _shared
    _shared.setdefault(path, {})
    try:
        yield
    finally:
        if is_first:
            del _shared[path]


class Contents:
    """The selected rows of each layer, read when first wanted: `contents["faults"]`."""

    def __init__(self, path: Path, selection: Selection | None = None) -> None:
        self.path, self.selection = path, selection or Selection()
        self._layers: dict[str, GeoDataFrame] = {}

    def __getitem__(self, name: str) -> GeoDataFrame:
        if name in EVENT_LAYERS:
            return self._events[name]
        if name not in self._layers:
            self._layers[name] = self._stored(name)
        return self._layers[name]

    def _stored(self, name: str) -> GeoDataFrame:
        return self._once(name, lambda: store.read_layer(self.path, name))

    def _once(self, key: str, make: Callable[[], Any]) -> Any:
        known = _shared.get(self.path, {})
        if key not in known:
            known[key] = make()
        return known[key]

    @cached_property
    def _events(self) -> dict[str, GeoDataFrame]:
        selected = {name: self.selection.apply(rows) for name, rows in self._all.items()}
        return self._once(repr(self.selection), lambda: numbered(**selected))

    @cached_property
    def _all(self) -> dict[str, GeoDataFrame]:
        return {name: self._stored(name) for name in EVENT_LAYERS}

    @cached_property
    def depth_limits_km(self) -> tuple[int, ...]:
        """Of all the earthquakes, selected or not, so that all maps have one depth scale."""
        depths_km = np.concatenate([rows["depth_km"].dropna() for rows in self._all.values()])
        if self._all["epicenters"]["depth_fixed"].sum() > len(self._all["epicenters"]) / 3:
            depths_km = depths_km.clip(min=70)  # Fine classes would show only the assigned depths.
        return palette.depth_limits_km(depths_km.tolist())

    @cached_property
    def relief(self) -> Relief | None:
        return self._once(RELIEF, lambda: store.read_relief(self.path))

    def is_outdated(self, name: str) -> bool:
        """Whether the inputs of this layer of results have changed since it was stored."""
        return bool(
            self._once(f"outdated {name}", lambda: store.outdated_results(self.path, [name]))
        )

    @cached_property
    def mechanisms(self) -> GeoDataFrame:
        return self["mechanisms"][has_tensor(self["mechanisms"])]

    @cached_property
    def earthquakes(self) -> GeoDataFrame:
        """The epicenters, and the earthquakes known only by a mechanism or by subevents."""
        known = self["epicenters"]
        for rows in (self["mechanisms"], self["subevents"]):
            new = one_each(rows[~rows["earthquake"].isin(known["earthquake"])]).sort_index()
            if len(new):
                known = pd.concat([known, new.filter(known.columns)], ignore_index=True)
        return known

    def nothing(self, what: str, remedy: str) -> InputError:
        if self.selection != Selection():
            return InputError(f"{self.path}: no {what} in the selection; widen it, or {remedy}")
        return InputError(f"{self.path}: no {what} to draw; {remedy}")

    def region(self) -> Box:
        """The selected box; else the study area, unless no earthquake is in it; else the data."""
        if self.selection.bbox:
            return unwrap_box(self.selection.bbox)
        events = np.concatenate([self[name].geometry.to_numpy() for name in EVENT_LAYERS])
        if len(self["frame"]):
            box = enclosing_box(self["frame"].geometry)
            inside = shapely.intersects(box_polygon(box), events).sum()
            if inside or not len(events):
                return box
        if len(events):
            # A swarm fills the map, while an earthquake or two are shown in their surroundings.
            is_swarm = len(np.unique(self.earthquakes.get_coordinates(), axis=0)) > 3
            return framed(_without_strays(events), least_km=1.0 if is_swarm else 150.0)
        for name in ("faults", "sediments", *SCHEMAS):
            if len(self[name]):
                return framed(self[name].geometry)
        if self.relief is None:
            raise self.nothing("layers", "add some with seismotect import")
        height, width = self.relief.elevation_m.shape
        grid = self.relief.transform
        return unwrap_box((grid.c, grid.f + height * grid.e, grid.c + width * grid.a, grid.f))

    def largest(self, rows: GeoDataFrame, event_id: str | None) -> pd.Series:
        """The row of the named earthquake, or of the largest: real, and in the study area."""
        if event_id is not None:
            for table in (rows, *(self[name] for name in EVENT_LAYERS)):
                if len(named := table[table["event_id"].isin([event_id])]):
                    return by_size(named).iloc[0]
            raise self.nothing(f"event '{event_id}'", "take an event_id from the epicenters")
        inside = Selection(self.region()).apply(rows)
        return by_size(inside if len(inside) else rows).iloc[0]

    def mainshock(self, event_id: str | None) -> pd.Series:
        """The named earthquake, or the largest of the sequence with the most earthquakes."""
        rows = Selection(self.region()).apply(self.earthquakes)
        if event_id is not None or not len(rows):
            return self.largest(self.earthquakes, event_id)
        month, sequences = pd.Timedelta(days=_FORESHOCK_DAYS), []
        for _, event in by_size(rows).iloc[:20].iterrows():
            soon = rows[rows["time"].between(event["time"] - month, event["time"] + month)]
            sequences.append(soon[distances_km(soon, event) < _reach_km(event)])
        busiest = max(sequences, key=len)
        return by_size(busiest if len(busiest) else rows).iloc[0]

    def sequence(self, mainshock: pd.Series) -> Selection:
        """The month before an earthquake and the year after, within about two rupture lengths."""
        chosen = self.selection
        if chosen.start is None and chosen.end is None and pd.notna(mainshock["time"]):
            start = mainshock["time"] - pd.Timedelta(days=_FORESHOCK_DAYS)
            end = mainshock["time"] + pd.Timedelta(days=_AFTERSHOCK_DAYS)
            chosen = replace(chosen, start=start, end=end)
        if chosen.bbox is None:
            rows = chosen.apply(self.earthquakes)
            near = rows[distances_km(rows, mainshock) < _reach_km(mainshock)]
            middle = np.percentile(distances_km(near, mainshock), 98) if len(near) else 0
            near = near[distances_km(near, mainshock) <= 1.2 * middle]
            chosen = replace(chosen, bbox=framed([mainshock.geometry, *near.geometry], 0.16, 20))
        return chosen


def _without_strays(points: np.ndarray) -> np.ndarray:
    """A few far-flung rows of a large catalog must not shrink the rest to a speck."""
    if len(points) < 100:
        return points
    centre = geodesy.LocalProjection.around(points)
    distances_km = np.hypot(*centre.to_km(*shapely.get_coordinates(points).T))
    return points[distances_km <= 1.6 * np.percentile(distances_km, 99)]


def _reach_km(event: pd.Series) -> float:
    # The subsurface rupture length of Wells and Coppersmith (1994).
    length_km = 10 ** (0.59 * np.nan_to_num(event["magnitude"], nan=7) - 2.44)
    return min(2 * length_km + 40, 900)


def framed(geometries: Any, margin: float = 0.07, least_km: float = 150.0) -> Box:
    """A box around some geometries with a margin, and no more than a third longer than wide."""
    box = west, south, east, north = padded(enclosing_box(geometries), margin, least_km)
    narrowing = np.cos(np.radians((south + north) / 2))
    longer_km = KM_PER_DEGREE * max((east - west) * narrowing, north - south)
    return padded(box, 0, 0.75 * longer_km) if east - west < 180 else box


def by_size(rows: GeoDataFrame) -> GeoDataFrame:
    """The largest first, and synthetic rows after all the real ones."""
    order = np.lexsort([-rows["magnitude"].fillna(-9), rows["basis"].isin(["synthetic"])])
    return rows.iloc[order]


def distances_km(rows: GeoDataFrame, event: pd.Series) -> np.ndarray:
    longitude, latitude = shapely.get_coordinates(rows.geometry).T
    return geodesy.distance_km(event.geometry.x, event.geometry.y, longitude, latitude)


def same_earthquake(rows: GeoDataFrame, event: pd.Series) -> np.ndarray:
    return rows["earthquake"].to_numpy() == event["earthquake"]


def one_each(rows: GeoDataFrame, most: int | None = None) -> GeoDataFrame:
    """One row for each of the largest earthquakes."""
    return by_size(rows).drop_duplicates("earthquake").iloc[:most]
