"""Elevation rasters in any CRS, through GDAL's drivers for formats that hold their own data."""

import logging
import math
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from numpy.typing import NDArray
from rasterio.crs import CRS
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader
from rasterio.transform import xy
from rasterio.vrt import WarpedVRT
from rasterio.warp import Resampling, transform_bounds

from layers import schema
from layers.geometry.antimeridian import Box, unwrap_box
from layers.readers.archives import data_set
from layers.readers.base import Options
from layers.readers.formats.vector import OFFLINE, refuse_references
from layers.readers.geometry import parse_crs
from layers.relief import Relief
from tdmt.support.decoding import read_bytes
from tdmt.support.errors import InputError

Grid = NDArray[np.float32]

MAX_SOURCE_CELLS = 4 * 10**9
MAX_STORED_CELLS = 16 * 10**6

_DRIVERS = (
    "GTiff GPKG netCDF AAIGrid GRASSASCIIGrid GSAG GSBG GS7BG HFA SRTMHGT DTED USGSDEM EHdr ENVI "
    "AIG SAGA RST BT ZMap XYZ GXF NWT_GRD BAG HDF5 HDF5Image GRIB JP2OpenJPEG PNG"
)
_CACHE_BYTES = 64 * 2**20
_SLACK = 1e-4  # of a cell, for rounding
_EARTH_M = (-12_000, 9_000)
_METRES_PER = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 0.3048, "km": 1e3}

log = logging.getLogger(__name__)


def read_relief(path: str | PathLike[str], bbox: Box | None = None, **given: Any) -> Relief:
    """The first band of a raster, within `bbox`, on a north-up grid of longitude and latitude."""
    name, options = str(path), Options(**given)
    with (
        data_set(Path(path), options.source_layer, raster=True) as (file, source_layer),
        rasterio.Env(**OFFLINE, GDAL_CACHEMAX=_CACHE_BYTES),
        warnings.catch_warnings(action="ignore"),
    ):
        _refuse_references(file, name)
        try:
            with _open(file, name, source_layer) as raster:
                elevation_m, transform = _regrid(raster, name, _crs(raster, name, options), bbox)
        except MemoryError as error:
            raise InputError(f"{name}: too large for the memory; cut it with --bbox") from error
        except RasterioError as error:
            cause = str(error.__cause__ or error).rstrip(".")
            raise InputError(f"{name}: not a readable raster ({cause}); give a GeoTIFF") from error
    if (options.basis or "published") not in schema.BASES:
        raise InputError(f"unknown basis '{options.basis}'; use one of {', '.join(schema.BASES)}")
    origin = options.source or Path(path).name, options.credit or "", options.basis or "published"
    return Relief(_on_earth(elevation_m, name), transform, *origin)


def _refuse_references(file: Path, name: str) -> None:
    """GDAL opens overviews and masks that lie beside a raster with any of its drivers."""
    for each in (file, *(file.with_name(file.name + end) for end in (".ovr", ".msk"))):
        if each.is_file():
            refuse_references(read_bytes(each, 100_000).decode("latin-1"), name)


def _open(file: Path, name: str, chosen: str | None) -> DatasetReader:
    raster = DatasetReader(str(file.resolve()), driver=_DRIVERS.split())
    if raster.count:
        return raster
    with raster:
        grids = {each.rsplit(":", 1)[-1].lstrip("/"): each for each in raster.subdatasets}
    usual = [each for each in grids if each.lower() in ("relief", "elevation", "z", "topo")]
    if (title := chosen or next(iter(usual), None)) not in grids:
        raise InputError(f"{name}: choose one of its grids with --source-layer: {', '.join(grids)}")
    return DatasetReader(grids[title], driver=_DRIVERS.split())


def _crs(raster: DatasetReader, name: str, options: Options) -> CRS:
    if raster.transform.is_identity:
        raise InputError(f"{name}: the raster is not georeferenced; give a GeoTIFF or a world file")
    if raster.count >= 3 and raster.dtypes[0] == "uint8":
        raise InputError(f"{name}: this is a colour picture; give a raster of elevations in m")
    if raster.width * raster.height > MAX_SOURCE_CELLS:
        raise InputError(f"{name}: more than {MAX_SOURCE_CELLS:,} cells; cut it to your region")
    if options.crs:
        return CRS.from_wkt(parse_crs(options.crs).to_wkt())
    if raster.crs:
        return raster.crs
    if (np.abs(raster.bounds) > [361, 91, 361, 91]).any():
        raise InputError(
            f"{name}: its corners are not in degrees, and the file does not name its projection; "
            "give it, as in --crs EPSG:3116"
        )
    log.warning("%s: it names no CRS, so WGS 84 was assumed; give --crs if wrong", name)
    return CRS.from_string(schema.CRS)


def _regrid(raster: DatasetReader, name: str, crs: CRS, bbox: Box | None) -> tuple[Grid, Affine]:
    bounds = _bounds(raster, name, crs)
    transform, width, height, factor = _grid(raster, name, bounds, bbox)
    if factor > 1:
        log.warning("%s: cells were made %d times wider; --bbox keeps more detail", name, factor)
    values = np.full((height, width), np.nan, np.float32)
    # GDAL's bilinear weights blur even a grid that it need not move.
    between_cells = Resampling.nearest if crs.is_geographic else Resampling.bilinear
    # GDAL does not wrap longitudes between grids in degrees, so each turn is taken by itself.
    for west in (transform.c - 360, transform.c, transform.c + 360):
        centres = west + (np.arange(width) + 0.5) * transform.a
        if (within := (centres > bounds[0]) & (centres < bounds[2])).any():
            with WarpedVRT(
                raster,
                src_crs=crs,
                crs=schema.CRS,
                transform=Affine(transform.a, 0, west, 0, transform.e, transform.f),
                width=width,
                height=height,
                dtype="float32",
                nodata=np.nan,
                resampling=Resampling.average if factor > 1 else between_cells,
            ) as grid:
                for _, window in grid.block_windows(1):
                    rows, columns = window.toslices()
                    part = values[rows, columns]
                    if (blank := within[columns] & np.isnan(part)).any():
                        part[blank] = grid.read(1, window=window)[blank]
    metres = _METRES_PER.get((raster.units[0] or "").lower(), 1)
    values *= raster.scales[0] * metres
    values += raster.offsets[0] * metres
    return values, transform


def _bounds(raster: DatasetReader, name: str, crs: CRS) -> Box:
    """The raster's box in degrees, whose east may run on beyond 180."""
    rows, columns = [0, 0, raster.height, raster.height], [0, raster.width] * 2
    x, y = xy(raster.transform, rows, columns, offset="ul")
    bounds = min(x), min(y), max(x), max(y)
    west, south, east, north = (
        bounds if crs.is_geographic else transform_bounds(crs, schema.CRS, *bounds)
    )
    if not np.isfinite([west, south, east, north]).all() or max(-south, north) > 91:
        raise InputError(f"{name}: its corners are not on Earth; check its CRS, or give --crs")
    return west, south, east + 360 * (east < west), north


def _grid(
    raster: DatasetReader, name: str, bounds: Box, bbox: Box | None
) -> tuple[Affine, int, int, int]:
    """A grid, its width and height, and how many times coarser than the raster it must be.

    A raster in degrees shares the grid cell for cell.
    """
    west, south, east, north = bounds
    step_x, step_y = (east - west) / raster.width, (north - south) / raster.height
    whole_turn = east - west > 360 - step_x / 2
    left, bottom, right, top = unwrap_box(bbox or ((-180, -90, 180, 90) if whole_turn else bounds))
    turns = 360 * round((left + right - west - east) / 720)
    west, east = west + turns, east + turns
    if not whole_turn:
        left, right = max(left, west), min(right, east)
    bottom, top = max(bottom, south), min(top, north)
    if left >= right or bottom >= top:
        raise InputError(f"{name}: the raster lies outside the box; check --bbox")
    left = west + step_x * math.floor((left - west) / step_x + _SLACK)
    top = north - step_y * math.floor((north - top) / step_y + _SLACK)
    columns, rows = (right - left) / step_x, (top - bottom) / step_y
    factor = math.ceil(math.sqrt(columns * rows / MAX_STORED_CELLS))
    width, height = (max(1, math.ceil(each / factor - _SLACK)) for each in (columns, rows))
    return Affine(step_x * factor, 0, left, 0, -step_y * factor, top), width, height, factor


def _on_earth(elevation_m: Grid, name: str) -> Grid:
    # -9999 is a depth that the sea does reach, but hardly ever to the very metre.
    voids = (elevation_m < _EARTH_M[0]) | (elevation_m > _EARTH_M[1]) | (elevation_m == -9999)
    if voids.any():
        log.warning(
            "%s: %d cells hold no possible elevation and were left empty", name, voids.sum()
        )
    elevation_m[voids] = np.nan
    if np.isnan(elevation_m).all():
        raise InputError(f"{name}: no cell holds an elevation in m; check the raster and its CRS")
    return elevation_m
