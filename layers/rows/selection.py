"""Choosing rows by place, time, size and depth."""

import math
import re
from dataclasses import dataclass
from datetime import date

import pandas as pd
import shapely
from geopandas import GeoDataFrame

from layers.geometry.antimeridian import Box, box_polygon
from tdmt.support.errors import InputError


@dataclass(frozen=True)
class Selection:
    """Limits on rows, all inclusive. A row whose value is unknown fails the limit on it.

    `bbox` is (west, south, east, north) and may cross 180. Times are ISO text or datetimes, in
    UTC unless they name a zone. An `end` given as a year, month or day takes in all of it.
    """

    bbox: Box | None = None
    start: str | date | None = None
    end: str | date | None = None
    min_magnitude: float | None = None
    max_depth_km: float | None = None
    min_depth_km: float | None = None

    def __post_init__(self) -> None:
        if self.bbox is not None:
            west, south, east, north = self.bbox
            # The east of a wide box across 180 may run on, to a whole turn from its west.
            runs_on = west <= 180 and 0 < east - west <= 360
            on_earth = (
                abs(west) <= 360 and (abs(east) <= 360 or runs_on) and -90 <= south < north <= 90
            )
            if not on_earth or west == east or (west, east) == (180, -180):
                raise InputError(
                    f"bbox {west:g} {south:g} {east:g} {north:g} is not a box on Earth; "
                    "give west, south, east and north, in degrees"
                )
        top_km, bottom_km = self.min_depth_km, self.max_depth_km
        if any(math.isnan(limit or 0) for limit in (self.min_magnitude, top_km, bottom_km)):
            raise InputError("a limit on magnitude or depth is not a number; give one")
        if top_km is not None and bottom_km is not None and top_km > bottom_km:
            raise InputError(
                f"the least depth, {top_km:g} km, is below the greatest, {bottom_km:g}; swap them"
            )
        start, end = self.period()
        if start is not None and end is not None and start > end:
            raise InputError(f"the start {self.start} is after the end {self.end}; swap them")

    def apply(self, frame: GeoDataFrame) -> GeoDataFrame:
        """The rows within the limits. A limit passes over a layer that lacks its column."""
        start, end = self.period()
        for column, compare, limit in (
            ("time", pd.Series.ge, start),
            ("time", pd.Series.le, end),
            ("magnitude", pd.Series.ge, self.min_magnitude),
            ("depth_km", pd.Series.le, self.max_depth_km),
            ("depth_km", pd.Series.ge, self.min_depth_km),
        ):
            if limit is not None and column in frame:
                frame = frame[compare(frame[column], limit)]
        if self.bbox is not None:
            area = box_polygon(self.bbox)
            shapely.prepare(area)
            frame = frame[shapely.intersects(area, frame.geometry.to_numpy())]
        return frame

    def period(self) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
        return _instant(self.start, last=False), _instant(self.end, last=True)


def _instant(when: str | date | None, *, last: bool) -> pd.Timestamp | None:
    if when is None:
        return None
    text = str(when).strip()
    instant = pd.to_datetime(text, utc=True, format="ISO8601", errors="coerce")
    if pd.isna(instant):
        raise InputError(f"'{when}' is not a time; write it like 1992-10-18 or 1992-10-18T15:11:59")
    if last and re.fullmatch(r"\d{4}([-/]\d\d?){0,2}|\d{8}", text):
        return pd.Period(text).end_time.floor("ms").tz_localize("UTC")
    return instant
