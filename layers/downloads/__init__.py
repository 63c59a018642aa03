"""Public data services, a module each. Nothing else in the package uses the network."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from geopandas import GeoDataFrame

from layers.downloads import comcat, faults, gcmt, natural_earth, sgc
from layers.downloads.transfer import DownloadError
from layers.readers import read_file
from layers.readers.base import some
from layers.rows.conform import empty_layer
from layers.rows.selection import Selection
from layers.schema import RELIEF
from tdmt.support.errors import InputError

__all__ = ["SERVICES", "DownloadError", "download_layer", "services_for"]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Service:
    """The layers that a service offers, its credit, and the files that hold a selection."""

    layers: tuple[str, ...]
    source: str
    credit: str
    files: Callable[[str, Selection], list[Path]]
    source_layers: Mapping[str, str] = field(default_factory=dict)


# A layer's first service here is its default.
SERVICES = {
    "comcat": Service(
        ("epicenters",),
        "USGS ComCat",
        "U.S. Geological Survey, ANSS Comprehensive Earthquake Catalog",
        lambda _, selection: comcat.files(selection),
    ),
    "gcmt": Service(
        ("mechanisms",),
        "GCMT",
        "Global CMT Project (Dziewonski and others 1981; Ekström and others 2012)",
        lambda _, selection: gcmt.files(selection),
    ),
    "gem": Service(
        ("faults",),
        "GEM Global Active Faults",
        "GEM Global Active Faults, GEM Foundation (CC BY-SA 4.0)",
        lambda *_: [faults.gem()],
    ),
    "sara": Service(
        ("faults",),
        "SARA Active Faults",
        "SARA Active Faults, GEM Foundation (CC BY-SA 4.0)",
        lambda *_: [faults.sara()],
    ),
    "sgc": Service(
        tuple(sgc.SOURCE_LAYERS),
        "Geological Map of Colombia 2023",
        "Servicio Geológico Colombiano",
        lambda *_: [sgc.file()],
        sgc.SOURCE_LAYERS,
    ),
    "natural_earth": Service(
        tuple(natural_earth.THEMES),
        "Natural Earth",
        "Natural Earth (public domain)",
        lambda layer, _: [natural_earth.file(layer)],
    ),
}


def services_for(layer: str) -> list[str]:
    if layer == RELIEF:
        return ["terrain"]
    return [name for name, service in SERVICES.items() if layer in service.layers]


def download_layer(name: str, layer: str, selection: Selection) -> GeoDataFrame:
    """The selected rows of a vector layer, from the service of this name."""
    service, frames = SERVICES[name], []
    for path in service.files(layer, selection):
        try:
            reading = read_file(
                path,
                layer,
                source=service.source,
                credit=service.credit,
                source_layer=service.source_layers.get(layer),
            )
        except InputError as error:
            path.unlink()
            raise DownloadError(f"the download cannot be read: {error}") from error
        if unreadable := reading.unreadable:
            log.warning("%s: left out %d rows: %s", path.name, len(unreadable), some(unreadable))
        frames.append(selection.apply(reading.frame))
    rows = pd.concat([each for each in frames if len(each)] or [empty_layer(layer)])
    return rows.drop_duplicates("row_id", keep="last").reset_index(drop=True)
