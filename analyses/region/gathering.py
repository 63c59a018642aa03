"""A region's layers: from its files or their downloads, and what follows from those."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import pandas as pd
from geopandas import GeoDataFrame

from analyses.region.settings import Download, Input, Region
from layers.builders import derived, world
from layers.downloads import DownloadError, download_layer, terrain
from layers.geometry.antimeridian import Box
from layers.readers import read_file
from layers.readers.base import some
from layers.readers.formats.raster import read_relief
from layers.relief import Relief
from layers.rows.conform import empty_layer
from layers.rows.selection import Selection
from layers.schema import RELIEF, SCHEMAS
from tdmt.support.errors import InputError

log = logging.getLogger(__name__)

Note = Callable[[str], None]
"""Takes a sentence that the user must not miss."""

# Faults stay whole, because their length and their ends matter to the analyses.
_CUT_TO_THE_BOX = ("boundaries", "coastline", "land_ocean", "plates", "rivers", "sediments")
# Wider cells average a basin with the mountains around it.
_COARSEST_FOR_SEDIMENTS_DEG = 0.2
# With these empty by mistake, the findings would be wrong and not just fewer.
_DECISIVE = ("faults", "epicenters")


@dataclass
class Gathered:
    layers: dict[str, GeoDataFrame] = field(default_factory=dict)
    relief: Relief | None = None

    def __getitem__(self, layer: str) -> GeoDataFrame:
        return self.layers[layer] if layer in self.layers else empty_layer(layer)

    def add(self, layer: str, content: GeoDataFrame | Relief) -> None:
        if isinstance(content, Relief):
            self.relief = content
        elif len(content):
            earlier = [self.layers[layer]] if layer in self.layers else []
            self.layers[layer] = pd.concat([*earlier, content], ignore_index=True)


def gather(region: Region, download: bool, note: Note) -> Gathered:
    """Read the inputs, then derive the layers that none of them gave."""
    # Every file is read first, so that a mistake in one shows before any long download.
    contents = [_offline(each, region.extent, note) for each in region.input]
    gathered, improved = Gathered(), set()
    gathered.relief = next((each for each in contents if isinstance(each, Relief)), None)
    for each, content in zip(region.input, contents, strict=True):
        if each.download and download:
            fallback = _fallback(each, gathered.relief)
            fetched = _from_services(each, each.download, region.extent, fallback, note)
            if fetched is not None:
                gathered.add(each.layer, fetched)
                improved.add(each.layer)
                continue
        elif content is None and each.layer not in ("sediments", "land_ocean"):
            note(f"{each.layer}: left out, as none is on hand; give a file, or use --download")
        # A download that has mapped its layer makes the sketches of it needless.
        if content is not None and not (each.basis == "schematic" and each.layer in improved):
            gathered.add(each.layer, content)
    _derive(gathered, region)
    return gathered


def from_service(service: str, layer: str, selection: Selection) -> GeoDataFrame | Relief:
    log.info("Downloading %s from %s", layer, service)
    if layer == RELIEF:
        return terrain.relief(selection.bbox or (-180, -90, 180, 90))
    return _within(layer, download_layer(service, layer, selection), selection)


def derive_shores(gathered: Gathered, box: Box) -> None:
    """Turn polygons of land into the `land_ocean` and `coastline` layers."""
    gathered.layers["land_ocean"] = cover = derived.land_ocean(gathered["land_ocean"], box)
    if gathered["coastline"].empty:
        gathered.add("coastline", derived.coastline(cover, box))


def _fallback(given: Input, relief: Relief | None) -> str:
    if given.file:
        return given.source or given.file.name
    if given.shipped:
        return "the shipped data"
    if given.layer == "sediments" and relief and _shows_basins(relief):
        return "classes derived from the relief"
    return "the relief's sea level" if given.layer == "land_ocean" and relief else "nothing"


def _shows_basins(relief: Relief) -> bool:
    return relief.transform.a <= _COARSEST_FOR_SEDIMENTS_DEG


def _offline(given: Input, extent: Box, note: Note) -> GeoDataFrame | Relief | None:
    selection, box = given.selection(extent), given.bbox or extent
    if given.shipped and given.layer == RELIEF:
        return world.world_relief(box)
    if given.shipped:
        return selection.apply(world.world_layer(given.layer, box))
    if given.file is None:
        return None
    if given.layer == RELIEF:
        return read_relief(given.file, selection.bbox, **given.reader_options())
    reading = read_file(given.file, given.layer, **given.reader_options())
    if unreadable := reading.unreadable:
        note(f"{given.file}: {len(unreadable)} of its rows could not be read: {some(unreadable)}")
    rows = _within(given.layer, selection.apply(reading.frame), selection)
    if rows.empty:
        cause = f"{given.file}: none of its {len(reading.frame):,} rows is in the region and limits"
        if given.layer in _DECISIVE:
            raise InputError(f"{cause}; check its coordinates, or give another file")
        note(cause)
    return rows


def _from_services(
    given: Input, download: Download, extent: Box, fallback: str, note: Note
) -> GeoDataFrame | Relief | None:
    """What the first service with something to give gave. Each failure is noted."""
    limits = {key: value for key, value in vars(download.selection()).items() if value is not None}
    selection = replace(given.selection(extent), **limits)
    for service, after in zip(download.services, [*download.services[1:], fallback], strict=True):
        try:
            content = from_service(service, given.layer, selection)
            if isinstance(content, Relief) or len(content):
                return content
            cause = "it has nothing in the region"
        except DownloadError as error:
            cause = str(error)
        note(f"{given.layer}: the download from {service} failed ({cause}); fell back to {after}")
    return None


def _within(layer: str, rows: GeoDataFrame, selection: Selection) -> GeoDataFrame:
    if layer in _CUT_TO_THE_BOX and selection.bbox and len(rows):
        return derived.clipped(layer, rows, selection.bbox)
    return rows


def _derive(gathered: Gathered, region: Region) -> None:
    gathered.add("frame", derived.frame(region.bbox, region.title or region.name))
    gathered.add("reference", derived.reference(region.bbox))
    relief = gathered.relief
    if gathered["land_ocean"].empty and relief:
        gathered.add("land_ocean", derived.land_from_relief(relief, region.extent))
    if len(gathered["land_ocean"]):
        derive_shores(gathered, region.extent)
    cover = gathered["land_ocean"]
    if len(units := gathered["sediments"]):
        gathered.layers["sediments"] = derived.with_ocean(units, cover, region.bbox)
    elif relief and _shows_basins(relief):
        gathered.add("sediments", derived.sediments(relief, cover, region.bbox))
    gathered.layers = {name: gathered[name] for name in SCHEMAS}
