"""Relief with bathymetry, from the Terrain Tiles on AWS."""

import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from rasterio.errors import RasterioError
from rasterio.io import MemoryFile
from rasterio.warp import Resampling, reproject
from scipy import ndimage

from layers.downloads.transfer import address, download
from layers.geometry.antimeridian import Box, unwrap_box
from layers.relief import Relief
from layers.schema import CRS

SOURCE = "Terrain Tiles"
CREDIT = "Mapzen Terrain Tiles: USGS (SRTM, GMTED2010, 3DEP), NOAA (ETOPO1) and national surveys"

_TILE_PIXELS = 512
_MAX_TILES = 20
_MAX_ZOOM = 12
_SEA_FLOOR_ZOOM = 10
# Lower than this, a fine tile holds a real depression or a survey of the sea floor.
_SEA_LEVEL_M = 5.0
_MERCATOR_WIDTH_M = 2 * math.pi * 6_378_137
_MERCATOR_LIMIT_DEG = 85.05


def relief(bbox: Box) -> Relief:
    """The finest relief that a score of tiles gives: some 2,000 cells across the box."""
    west, south, east, north = unwrap_box(bbox)
    zoom, columns, rows = tiles_for(bbox)
    mosaic_m = _mosaic(zoom, columns, rows)
    # Finer tiles hold the sea as a level of zero, or not at all.
    if zoom > _SEA_FLOOR_ZOOM and (is_sea := ~(mosaic_m > 0)).any():
        floor_m = _enlarged(zoom, columns, rows)
        mosaic_m = np.where(is_sea & (floor_m < 0) & ~(mosaic_m < -_SEA_LEVEL_M), floor_m, mosaic_m)

    # Both grids are measured from the middle of the box, so the 180 meridian is nothing special.
    middle = (west + east) / 2
    tile_m, step_deg = _MERCATOR_WIDTH_M / 2**zoom, 360 / 2**zoom / _TILE_PIXELS
    left_m = columns[0] * tile_m - _MERCATOR_WIDTH_M * (0.5 + middle / 360)
    top_m, pixel_m = _MERCATOR_WIDTH_M / 2 - rows[0] * tile_m, tile_m / _TILE_PIXELS
    shape = math.ceil((north - south) / step_deg), math.ceil((east - west) / step_deg)
    steps_deg = (east - west) / shape[1], (north - south) / shape[0]
    elevation_m = np.full(shape, np.nan, np.float32)
    reproject(
        mosaic_m,
        elevation_m,
        src_transform=Affine(pixel_m, 0, left_m, 0, -pixel_m, top_m),
        src_crs="EPSG:3857",
        src_nodata=np.nan,
        dst_transform=Affine(steps_deg[0], 0, west - middle, 0, -steps_deg[1], north),
        dst_crs=CRS,
        dst_nodata=np.nan,
        resampling=Resampling.bilinear,
    )
    transform = Affine(steps_deg[0], 0, west, 0, -steps_deg[1], north)
    return Relief(elevation_m, transform, SOURCE, CREDIT)


def _mosaic(zoom: int, columns: range, rows: range) -> NDArray[np.float32]:
    urls = [f"{address('terrain')}/{zoom}/{x % 2**zoom}/{y}.tif" for y in rows for x in columns]
    with ThreadPoolExecutor(4) as pool:
        paths = list(pool.map(lambda url: download(url, "tile.tif", _read_tile), urls))
    tiles = map(_read_tile, paths)
    return np.block([[next(tiles) for _ in columns] for _ in rows])


def _enlarged(zoom: int, columns: range, rows: range) -> NDArray[np.float32]:
    """The finest tiles that have a sea floor, on the pixels of these finer ones."""
    factor = 2 ** (zoom - _SEA_FLOOR_ZOOM)
    wide = [range(each[0] // factor, each[-1] // factor + 1) for each in (columns, rows)]
    coarse_m = _mosaic(_SEA_FLOOR_ZOOM, *wide)
    left, top = (each[0] % factor * _TILE_PIXELS for each in (columns, rows))
    fine_m = ndimage.zoom(coarse_m, factor, order=1, mode="nearest", grid_mode=True)
    return fine_m[top : top + len(rows) * _TILE_PIXELS, left : left + len(columns) * _TILE_PIXELS]


def tiles_for(bbox: Box) -> tuple[int, range, range]:
    """The zoom, columns and rows that cover the box. Columns run on past the 180 meridian."""
    west, south, east, north = unwrap_box(bbox)
    for zoom in range(_MAX_ZOOM, -1, -1):
        columns = _span((west + 180) / 360, (east + 180) / 360, zoom)
        rows = _span(_from_top(north), _from_top(south), zoom)
        if len(columns) * len(rows) <= _MAX_TILES:
            break
    return zoom, columns, rows


def _span(first: float, last: float, zoom: int) -> range:
    start = math.floor(first * 2**zoom)
    return range(start, max(math.ceil(last * 2**zoom), start + 1))


def _from_top(latitude: float) -> float:
    latitude = max(-_MERCATOR_LIMIT_DEG, min(latitude, _MERCATOR_LIMIT_DEG))
    return 0.5 - math.asinh(math.tan(math.radians(latitude))) / (2 * math.pi)


def _read_tile(path: Path) -> NDArray[np.float32]:
    try:
        with MemoryFile(path.read_bytes() or b"\0") as file, file.open(driver="GTiff") as tile:
            cells = tile.read(1, masked=True, out_shape=(_TILE_PIXELS, _TILE_PIXELS))
    except RasterioError as error:
        raise ValueError("the reply is not a whole GeoTIFF") from error
    return cells.astype(np.float32).filled(np.nan)
