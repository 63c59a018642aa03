"""Earthquakes from the USGS Comprehensive Catalog."""

import math
from itertools import pairwise
from pathlib import Path
from urllib.parse import urlencode

import pandas as pd

from layers.downloads.checks import whole_table
from layers.downloads.transfer import DAY_S, DownloadError, address, download
from layers.geometry.antimeridian import unwrap_box
from layers.rows.selection import Selection
from tdmt.support.errors import InputError

ROW_LIMIT = 20_000
MAX_EVENTS = 1_000_000
# With no start, the service looks back only thirty days.
_FIRST_YEAR = pd.Timestamp("1900-01-01", tz="UTC")


def files(selection: Selection) -> list[Path]:
    """CSV files that together hold the selection. An event on the seam of two is in both."""
    start, end = selection.period()
    return _pieces(_limits(selection), start or _FIRST_YEAR, end)


def _limits(selection: Selection) -> dict[str, object]:
    west, south, east, north = unwrap_box(selection.bbox or (-180, -90, 180, 90))
    limits = {
        "eventtype": "earthquake",
        "minlongitude": west,
        "maxlongitude": east,
        "minlatitude": south,
        "maxlatitude": north,
        "minmagnitude": selection.min_magnitude,
        "mindepth": selection.min_depth_km,
        "maxdepth": selection.max_depth_km,
    }
    return {key: value for key, value in limits.items() if value is not None}


def _pieces(limits: dict[str, object], start: pd.Timestamp, end: pd.Timestamp | None) -> list[Path]:
    # An open end stays open, so that tomorrow's request finds today's copy in the cache.
    period = {"starttime": start, **({"endtime": end} if end else {})}
    query = urlencode(limits | {key: _iso(time) for key, time in period.items()})
    url = address("comcat")
    count = _count(download(f"{url}/count?{query}", "count.txt", _count, max_age_s=DAY_S))
    if count > MAX_EVENTS:
        raise InputError(
            f"ComCat has {count:,} such earthquakes, and the limit is {MAX_EVENTS:,}; "
            "raise the least magnitude or shorten the period"
        )
    if count == 0:
        return []
    if count <= ROW_LIMIT:
        try:
            table = f"{url}/query?format=csv&{query}"
            return [download(table, "comcat.csv", _whole_csv, max_age_s=DAY_S)]
        except DownloadError as error:
            # The catalog may have grown past the limit since it was counted.
            if error.status != 400 or count < ROW_LIMIT / 2:
                raise
    last = end or pd.Timestamp.now("UTC").ceil("D")
    if last - start < pd.Timedelta(seconds=1):
        raise DownloadError(f"{url}: it counts {count:,} earthquakes in one second")
    seams = pd.date_range(start, last, periods=math.ceil(2 * count / ROW_LIMIT) + 2)[1:-1]
    edges = [start, *seams.floor("ms"), end]
    return [path for first, then in pairwise(edges) for path in _pieces(limits, first, then)]


def _iso(time: pd.Timestamp) -> str:
    return time.tz_localize(None).isoformat(timespec="milliseconds")


def _count(path: Path) -> int:
    text = path.read_bytes().strip()
    if not text.isdigit():
        raise ValueError("the reply is not a count")
    return int(text)


def _whole_csv(path: Path) -> None:
    whole_table(path, b"time,")
