"""Rows in memory as a temporary GeoPackage, for the functions that read one."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from geopandas import GeoDataFrame

from gis.store import write_layers
from layers.readers import read_file
from layers.readers.base import some
from layers.schema import SCHEMAS
from tdmt.support.errors import InputError
from tdmt.support.in_memory import Source, as_files, is_rows

Layers: TypeAlias = Source
"""A GeoPackage; a GeoDataFrame or a Catalog; or a mapping from layers to those or to files."""

log = logging.getLogger(__name__)


def as_store(value: Any, new_folder: Callable[[], Path]) -> Any:
    if isinstance(value, Mapping):
        if not value:
            raise InputError("no layers were given; give some, as in {'epicenters': catalog}")
        layers = {name: _read(rows, name, new_folder) for name, rows in value.items()}
    elif is_rows(value):
        layers = _guessed(value, new_folder)
    else:
        return value
    path = new_folder() / ("layers" if isinstance(value, Mapping) else type(value).__name__)
    write_layers(path := path.with_suffix(".gpkg"), layers)
    return path


def _guessed(rows: Any, new_folder: Callable[[], Path]) -> dict[str, GeoDataFrame]:
    """Lines are faults. Anything else is earthquakes, with mechanisms where it has them."""
    if own := [name for name in ("subevents", "mechanisms", "epicenters") if _is_layer(rows, name)]:
        return {own[0]: rows}
    if isinstance(rows, GeoDataFrame) and rows.geom_type.str.contains("Line").any():
        return {"faults": _read(rows, "faults", new_folder)}
    file, errors = as_files(rows, new_folder), []
    layers: dict[str, GeoDataFrame] = {}
    for name in ("epicenters", "mechanisms"):
        try:
            layers[name] = _read(file, name, new_folder, quiet=bool(layers))
        except InputError as error:
            errors.append(error)
    if not layers:
        raise errors[0]
    return layers


def _is_layer(rows: Any, name: str) -> bool:
    """Whether these are rows as `read_layer` gives them."""
    declared = {*SCHEMAS[name].columns, "source", "basis"} if name in SCHEMAS else {None}
    return isinstance(rows, GeoDataFrame) and declared <= set(rows.columns)


def _read(
    rows: Any, name: str, new_folder: Callable[[], Path], quiet: bool = False
) -> GeoDataFrame:
    if _is_layer(rows, name):
        return rows
    reading = read_file(as_files(rows, new_folder), name)
    if reading.unreadable and not quiet:
        log.warning(
            "%s: left out %d rows: %s", name, len(reading.unreadable), some(reading.unreadable)
        )
    return reading.frame
