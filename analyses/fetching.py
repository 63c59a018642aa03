"""Downloading a region's layers, or an earthquake's records."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from analyses.region.gathering import Gathered, derive_shores, from_service
from gis.store import kept_work, merge_layers, outdated_results, read_layer, write_relief
from gis.store.merging import Terms
from layers.builders import derived
from layers.downloads import DownloadError, services_for
from layers.downloads.waveforms import FetchedRecords, fetch_records
from layers.rows.selection import Selection
from layers.schema import RELIEF, SCHEMAS
from tdmt.support.errors import InputError

__all__ = ["FetchedLayers", "FetchedRecords", "fetch_layers", "fetch_records"]

DEFAULT_LAYERS = (
    *("land_ocean", "boundaries", "rivers", "places", RELIEF),
    *("faults", "epicenters", "mechanisms"),
)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FetchedLayers:
    """The rows that each layer received (cells, for the relief), and why others got none."""

    gpkg: Path
    rows: dict[str, int]
    failures: tuple[str, ...]

    def summary(self) -> str:
        counts = (f"{layer} {count:,}" for layer, count in self.rows.items())
        return f"{self.gpkg}: {', '.join(counts) or 'nothing was fetched'}"


def fetch_layers(
    output: str | PathLike[str],
    selection: Selection,
    layers: Sequence[str] = (),
    *,
    discard_edits: bool = False,
) -> FetchedLayers:
    """Add layers to a GeoPackage, or to layers.gpkg in a folder, for the selection's box.

    A layer may name its service, as in "faults=sara". One that fails does not stop the others.
    `discard_edits` takes the services' values back in edited and deleted rows.
    """
    if (box := selection.bbox) is None:
        raise InputError("say what to fetch: --bbox for layers, or --origin or --event for records")
    gpkg = Path(output) if Path(output).suffix.lower() == ".gpkg" else Path(output) / "layers.gpkg"
    requests = [_request(each) for each in dict.fromkeys(layers or DEFAULT_LAYERS)]
    has_frame = gpkg.exists() and len(read_layer(gpkg, "frame")) > 0
    gathered, rows, failures = Gathered(), {}, []
    for layer, service in requests:
        try:
            gathered.add(layer, from_service(service, layer, selection))
            rows[layer] = len(gathered[layer]) if layer != RELIEF else 0
        except DownloadError as error:
            failures.append(f"{layer}: {error}")
            log.warning("%s was not fetched: %s", layer, error)
    if len(gathered["land_ocean"]):
        derive_shores(gathered, box)
    if rows and not has_frame:
        gathered.add("frame", derived.frame(box, gpkg.stem))
        gathered.add("reference", derived.reference(box))
    if written := merge_layers(gpkg, gathered.layers, Terms(discard_edits=discard_edits)):
        for sentence in (*kept_work(written), *outdated_results(gpkg)):
            log.warning("%s", sentence)
    if gathered.relief:
        write_relief(gpkg, gathered.relief)
        rows[RELIEF] = gathered.relief.elevation_m.size
    return FetchedLayers(gpkg, rows, tuple(failures))


def _request(text: str) -> tuple[str, str]:
    layer, _, service = (each.strip() for each in text.lower().partition("="))
    offered = services_for(layer)
    if not offered:
        known = ", ".join(name for name in (*SCHEMAS, RELIEF) if services_for(name))
        raise InputError(f"no service has a layer '{layer}'; use one of {known}")
    if service and service not in offered:
        raise InputError(f"'{service}' is no service for {layer}; use {' or '.join(offered)}")
    return layer, service or offered[0]
