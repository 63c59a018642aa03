"""The events of a batch: read, named, and turned into hypocentres."""

import logging
import re
from pathlib import Path
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from gis.store import read_layer
from layers.readers import read_file
from layers.readers.base import some
from tdmt.geometry import Origin
from tdmt.support.errors import InputError

SYNTHETIC_SUFFIX = "-synthetic"

_LONGEST_FOLDER_NAME = 80
_SAME_EVENT = pd.Timedelta(minutes=2)

log = logging.getLogger(__name__)


def read_events(path: Path, **options: Any) -> GeoDataFrame:
    """The epicenters of a catalog or a GeoPackage. The options are those of `read_file`."""
    if path.suffix.lower() == ".gpkg" and not options.get("source_layer"):
        stored = read_layer(path, "epicenters")
        if stored["row_id"].notna().any():
            return stored
    reading = read_file(path, "epicenters", **options)
    if reading.unreadable:
        log.warning("%s: passed over unreadable rows: %s", path, some(reading.unreadable))
    return reading.frame.reset_index(drop=True)


def named(events: GeoDataFrame, mechanisms: GeoDataFrame) -> GeoDataFrame:
    """Each event once, indexed by a name that is its own, as a folder and among `mechanisms`.

    That is the catalog's identifier, or else the origin time, as `invert` has it. An identifier
    that also stands for another earthquake, as a row number does, gets the time added.
    """
    identity = events[["event_id", "time"]].assign(place=events.geometry.to_wkb())
    events = events[~identity.duplicated()]
    stamps = events["time"].dt.strftime("%Y%m%dT%H%M%S").fillna("undated").astype("string")
    names = events["event_id"].str.removesuffix(SYNTHETIC_SUFFIX).fillna(stamps)
    ours = mechanisms[mechanisms["source"].isin(["seismotect"])]
    solved = ours["time"].groupby(ours["event_id"].str.removesuffix(SYNTHETIC_SUFFIX)).first()
    apart = (solved.reindex(names).set_axis(names.index) - events["time"]).abs()
    shared = _folded(names).duplicated(keep=False) | (apart > _SAME_EVENT)
    names = names.mask(shared & (names != stamps), names + "-" + stamps)
    repeat = names.groupby(_folded(names)).cumcount() + 1
    return events.set_axis(names.mask(repeat > 1, names + "-" + repeat.astype("string")).tolist())


def folder_name(name: str) -> str:
    return re.sub(r"[^\w.-]+", "_", name)[-_LONGEST_FOLDER_NAME:].strip(".") or "_"


def origin_of(event: pd.Series) -> Origin:
    for column, word in {"time": "origin time", "depth_km": "depth"}.items():
        if pd.isna(event[column]):
            raise InputError(f"the catalog gives no {word}; add one")
    place, magnitude = event["geometry"], event["magnitude"]
    return Origin(
        event["time"].to_pydatetime(),
        place.y,
        place.x,
        float(event["depth_km"]),
        None if pd.isna(magnitude) else float(magnitude),
    )


def _folded(names: pd.Series) -> pd.Series:
    """Some file systems do not tell capitals from small letters."""
    return names.map(lambda name: folder_name(name).casefold())
