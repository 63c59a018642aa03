"""The settings of a region that is only a box: the shipped data, and the usual questions."""

import numpy as np

from analyses.region.settings import Download, Input, Region, Stress
from layers.builders import world
from layers.builders.derived import degrees_text
from layers.downloads import services_for
from layers.geometry.antimeridian import Box, unwrap_box, wrap
from layers.rows.selection import Selection
from tdmt.geometry import KM_PER_DEGREE
from tdmt.support.errors import InputError

# ComCat is complete to about here worldwide, and has millions of smaller earthquakes.
_LEAST_DOWNLOADED_MAGNITUDE = 4.5
_CELLS_KM = (100, 150, 200, 300, 500, 1000, 2000)
_CELLS_ACROSS = 6


def region_of_box(box: Box) -> Region:
    if len(box) != 4:
        raise InputError(f"{box} is no box; give west, south, east and north, in degrees")
    Selection(box)
    inputs = [
        Input(layer=layer, shipped=layer in world.LAYERS, download=_download(layer))
        for layer in (*world.LAYERS, "faults")
    ]
    stresses = (
        Stress(name="In the crust", setting="crustal", grid_km=_cell_km(box)),
        Stress(name="On the slab interface", setting="interface"),
        Stress(name="At the outer rise", setting="outer-rise"),
        Stress(name="Within the slab down to 300 km", setting="intraslab", max_depth_km=300),
        Stress(name="Within the slab below 300 km", setting="intraslab", min_depth_km=300),
    )
    return Region(name="region", title=_title(box), bbox=box, input=tuple(inputs), stress=stresses)


def _download(layer: str) -> Download | None:
    services = tuple(services_for(layer)[:1])
    least = _LEAST_DOWNLOADED_MAGNITUDE if layer == "epicenters" else None
    return Download(services=services, min_magnitude=least) if services else None


def _cell_km(box: Box) -> float | None:
    """A box that few cells would fill has one stress."""
    west, south, east, north = unwrap_box(box)
    width_deg = (east - west) * np.cos(np.radians((south + north) / 2))
    wanted_km = KM_PER_DEGREE * np.sqrt(width_deg * (north - south)) / _CELLS_ACROSS
    if wanted_km < _CELLS_KM[0] / 2:
        return None
    return min(_CELLS_KM, key=lambda size_km: abs(size_km - wanted_km))


def _title(box: Box) -> str:
    """Such as "26°E to 45°E, 35°N to 43°N"."""
    west, south, east, north = unwrap_box(box)
    latitudes = f"{degrees_text(south, 'SN')} to {degrees_text(north, 'SN')}"
    if east - west == 360:
        return latitudes
    return f"{degrees_text(west, 'WE')} to {degrees_text(wrap(east), 'WE')}, {latitudes}"
