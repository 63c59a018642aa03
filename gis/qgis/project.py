"""The QGIS project that opens the whole overlay."""

import io
import zipfile
from collections.abc import Collection, Mapping
from typing import Any
from xml.etree.ElementTree import Element, tostring

import pyproj

from gis.drawing.palette import caveat
from gis.qgis.styles import DRAWING_ORDER, relief_shading, relief_tints, vector_style
from gis.qgis.symbols import QGIS_VERSION, node
from layers.geometry.antimeridian import Box
from layers.schema import CRS, RELIEF

_MERCATOR, _PACIFIC_MERCATOR = "EPSG:3395", "EPSG:3832"
# Without this, QGIS would look for the part of a raster beyond 180 at negative longitudes.
_DEGREES_TO_360 = "+proj=longlat +datum=WGS84 +lon_wrap=180 +type=crs"
_HIDDEN = ("reference", "slip_tendency")


def project_file(
    file_name: str, layers: Mapping[str, Collection[str]], view: Box, relief_east: float
) -> bytes:
    """The zipped project for these layers, each given with the bases of its rows."""
    entries = [_vector(file_name, name, layers[name]) for name in DRAWING_ORDER if name in layers]
    if RELIEF in layers:
        crs = _DEGREES_TO_360 if relief_east > 180.5 else CRS
        above_land = int("land_ocean" in layers)
        entries.insert(above_land, _raster(file_name, RELIEF, crs, relief_tints()))
        above_rocks = above_land + 1 + ("sediments" in layers)
        entries.insert(above_rocks, _raster(file_name, "hillshade", crs, relief_shading()))
    crs, extent = _projected(view)
    document = node(
        "qgis",
        node("title", text=file_name.removesuffix(".gpkg")),
        node("projectCrs", _reference_system(crs)),
        node("layer-tree-group", *map(_tree_entry, reversed(entries))),
        node(
            "mapcanvas",
            node("extent", *(node(name, text=str(value)) for name, value in extent.items())),
            node("destinationsrs", _reference_system(crs)),
            name="theMapCanvas",
        ),
        node("projectlayers", *entries),
        node(
            "properties",
            node("SpatialRefSys", node("ProjectionsEnabled", text="1", type="int")),
            node("Paths", node("Absolute", text="false", type="bool")),
            node("Measure", node("Ellipsoid", text="EPSG:7030", type="QString")),
        ),
        node(
            "ProjectViewSettings",
            node("DefaultViewExtent", _reference_system(crs), **extent),
        ),
        version=QGIS_VERSION,
    )
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members:
        member = zipfile.ZipInfo("seismotect.qgs")
        member.external_attr = 0o644 << 16
        members.writestr(member, tostring(document, "utf-8"), zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _projected(view: Box) -> tuple[str, dict[str, Any]]:
    """A conformal CRS, so that strikes on the map match those on the beachballs, and the view."""
    west, south, east, north = view
    crs = _PACIFIC_MERCATOR if east > 180 else _MERCATOR
    if max(-south, north) > 80 or east - west > 150:
        crs, (west, east) = CRS, (-180, 180) if east > 180 else (west, east)
    x, y = pyproj.Transformer.from_crs(CRS, crs, always_xy=True).transform(
        [west, east], [south, north]
    )
    return crs, {"xmin": x[0], "ymin": y[0], "xmax": x[1], "ymax": y[1]}


def _reference_system(crs: str) -> Element:
    code = "" if crs.startswith("+") else crs
    return node(
        "spatialrefsys", node("wkt", text=pyproj.CRS(crs).to_wkt()), node("authid", text=code)
    )


def _vector(file_name: str, name: str, bases: Collection[str]) -> Element:
    source = f"./{file_name}|layername={name}"
    title = name if name in ("epicenters", "mechanisms", "subevents") else name + caveat(bases)
    layer = _layer(name, title, source, "ogr", CRS, vector_style(name, bases))
    layer.attrib |= {"type": "vector", "labelsEnabled": "1"}
    return layer


def _raster(file_name: str, name: str, crs: str, style: list[Element]) -> Element:
    layer = _layer(name, name, f"GPKG:./{file_name}:{RELIEF}", "gdal", crs, style)
    layer.set("type", "raster")
    return layer


def _layer(
    name: str, title: str, source: str, provider: str, crs: str, style: list[Element]
) -> Element:
    return node(
        "maplayer",
        node("id", text=f"seismotect_{name}"),
        node("datasource", text=source),
        node("layername", text=title),
        node("srs", _reference_system(crs)),
        node("provider", text=provider),
        *style,
    )


def _tree_entry(layer: Element) -> Element:
    identifier = str(layer.findtext("id"))
    hidden = identifier.removeprefix("seismotect_") in _HIDDEN
    return node(
        "layer-tree-layer",
        id=identifier,
        name=layer.findtext("layername"),
        source=layer.findtext("datasource"),
        providerKey=layer.findtext("provider"),
        checked="Qt::Unchecked" if hidden else "Qt::Checked",
        expanded=int(layer.get("type") == "vector"),
    )
