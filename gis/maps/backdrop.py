"""The shipped coast, relief, rivers, borders, towns and plates, for maps that lack their own."""

from functools import cached_property

from geopandas import GeoDataFrame

from gis.maps.contents import Contents
from layers.builders import derived, world
from layers.geometry.antimeridian import Box, padded, unwrap_box
from layers.relief import Relief

LAYERS = ("land_ocean", "coastline", "rivers", "boundaries", "places", "plates", "slabs")


class Backdrop:
    """The shipped layers in and just around a box, read like `Contents`: `backdrop["rivers"]`."""

    def __init__(self, box: Box) -> None:
        self.box = padded(unwrap_box(box), 0.03)

    def __getitem__(self, name: str) -> GeoDataFrame:
        if name == "coastline":
            return derived.coastline(self._cover, self.box)
        return self._cover if name == "land_ocean" else world.world_layer(name, self.box)

    @cached_property
    def relief(self) -> Relief:
        return world.world_relief(self.box)

    @cached_property
    def _cover(self) -> GeoDataFrame:
        return world.world_layer("land_ocean", self.box)


def is_bare(contents: Contents) -> bool:
    return not (contents.relief or len(contents["land_ocean"]) or len(contents["coastline"]))


def base_layer(contents: Contents, name: str, box: Box) -> GeoDataFrame:
    """The stored layer; or the shipped one, for a GeoPackage with neither it nor any ground."""
    is_lent = name in LAYERS and contents[name].empty and is_bare(contents)
    return Backdrop(box)[name] if is_lent else contents[name]
