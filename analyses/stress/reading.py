"""The earthquakes and zones that a stress analysis starts from."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from analyses.association.model import targets_of
from analyses.association.setting import SETTINGS, rates_of
from gis.store import layer_names, read_layer
from layers.readers import read_file, read_mechanisms
from layers.readers.base import some
from layers.rows.columns import has_mechanism
from layers.rows.earthquakes import descriptions, merge_earthquakes, real
from layers.rows.selection import Selection
from layers.schema import SCHEMAS
from tdmt.support.errors import InputError

log = logging.getLogger(__name__)


def is_store(path: Path) -> bool:
    """Whether the file is a GeoPackage of ours, as opposed to any other file of mechanisms."""
    with path.open("rb") as file:
        is_sqlite = file.read(16) == b"SQLite format 3\0"
    return is_sqlite and not SCHEMAS.keys().isdisjoint(layer_names(path))


def read_earthquakes(
    path: Path, selection: Selection, source: str | None, *, needs_places: bool
) -> GeoDataFrame:
    """The selected real earthquakes that have a mechanism, one row each."""
    layers = {name: real(frame) for name, frame in _layers(path).items()}
    if not any(has_mechanism(frame).any() for frame in layers.values()):
        raise InputError(
            f"{path}: there are no mechanisms, or only synthetic ones; "
            "add them with `seismotect import GPKG mechanisms FILE`"
        )
    if source is not None:
        layers = _from_source(path, layers, source)
    events = merge_earthquakes(descriptions(**layers))
    events = events[has_mechanism(events)]
    if needs_places:
        events = events[events.geometry.notna()]
        if events.empty:
            raise InputError(f"{path}: its mechanisms have no places; add latitude and longitude")
    selected = selection.apply(events)
    if selected.empty:
        raise InputError(
            f"{path}: none of its {len(events):,} mechanisms is selected; widen the limits"
        )
    return selected


def in_setting(events: GeoDataFrame, setting: str) -> GeoDataFrame:
    """Those whose likeliest setting this is, by depth against the slab and by mechanism."""
    if setting not in SETTINGS:
        raise InputError(f"the setting '{setting}' is unknown; use {', '.join(SETTINGS)}")
    found = np.array(SETTINGS)[rates_of(targets_of(events)).chances().argmax(axis=1)]
    if setting not in found:
        raise InputError(
            f"none of the {len(events):,} mechanisms has the setting {setting}; "
            f"choose among {', '.join(np.unique(found))}"
        )
    return events[found == setting]


def read_zones(path: Path) -> GeoDataFrame:
    return read_file(path, "frame").frame


def selection_name(selection: Selection, source: str | None, setting: str | None) -> str:
    limits = {
        "{}": setting,
        "box {0[0]:g} {0[1]:g} {0[2]:g} {0[3]:g}": selection.bbox,
        "from {}": selection.start,
        "to {}": selection.end,
        "M ≥ {:g}": selection.min_magnitude,
        "from {:g} km deep": selection.min_depth_km,
        "down to {:g} km": selection.max_depth_km,
    }
    words = [text.format(limit) for text, limit in limits.items() if limit is not None]
    return ", ".join([source or "All mechanisms", *words])


def _layers(path: Path) -> dict[str, GeoDataFrame]:
    if is_store(path):
        return {name: read_layer(path, name) for name in ("mechanisms", "subevents")}
    reading = read_mechanisms(path)
    if reading.unreadable:
        log.warning(
            "%s: left out %d rows: %s", path, len(reading.unreadable), some(reading.unreadable)
        )
    return {"mechanisms": reading.frame}


def _from_source(
    path: Path, layers: dict[str, GeoDataFrame], source: str
) -> dict[str, GeoDataFrame]:
    def matches(values: pd.Series) -> pd.Series:
        return values.fillna("").str.casefold().str.contains(source.casefold(), regex=False)

    kept = {
        name: rows[matches(rows["source"]) | matches(rows["method"])]
        for name, rows in layers.items()
    }
    if all(rows.empty for rows in kept.values()):
        known = sorted({each for rows in layers.values() for each in rows["source"].dropna()})
        raise InputError(f"{path}: no mechanism is from '{source}'; choose among {some(known, 10)}")
    return kept
