"""Scratch GeoPackages, in which GDAL defines a layer before it is copied into the user's."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from gis.store.geopackage import Database, has_table
from layers.relief import Relief
from layers.schema import CRS, RELIEF, SCHEMAS
from tdmt.support.errors import InputError
from tdmt.support.files import no_room, scratch_folder

_NO_DATA = -32768.0
# rasterio does not record the no-data value, and GDAL declares an extension for the sake of one
# CRS that the standard wants listed but nothing uses.
_PORTABLE_RASTER = f"""
    UPDATE gpkg_2d_gridded_coverage_ancillary SET data_null = {_NO_DATA};
    UPDATE gpkg_spatial_ref_sys SET definition = '{pyproj.CRS(4979).to_wkt()}' WHERE srs_id = 4979;
    DELETE FROM gpkg_extensions WHERE table_name = 'gpkg_spatial_ref_sys';"""


@contextmanager
def vector_file(name: str, frame: GeoDataFrame, *, indexed: bool) -> Iterator[Database]:
    with scratch_folder() as folder:
        file = folder / "scratch.gpkg"
        try:
            pyogrio.write_dataframe(
                frame,
                file,
                layer=name,
                geometry_type=SCHEMAS[name].geometry,
                dataset_options={"VERSION": "1.3", "METADATA_TABLES": "NO"},
                layer_options={"SPATIAL_INDEX": "YES" if indexed else "NO"},
            )
            with closing(sqlite3.connect(file)) as scratch:
                (count,) = scratch.execute(f"SELECT count(*) FROM {name}").fetchone()
                is_whole = count == len(frame) and indexed == has_table(
                    scratch, f"rtree_{name}_geom"
                )
        except (DataSourceError, DataLayerError, sqlite3.Error):
            is_whole = False
        if not is_whole:
            raise InputError(f"{name}: nothing was stored, as {no_room(folder.parent)}")
        with closing(sqlite3.connect(file)) as scratch:
            yield scratch


@contextmanager
def raster_file(relief: Relief, target: Path) -> Iterator[Database]:
    with scratch_folder() as folder:
        file = folder / "scratch.gpkg"
        if not _write_raster(file, relief):
            raise InputError(f"{target}: its relief is unchanged, as {no_room(folder.parent)}")
        with closing(sqlite3.connect(file)) as scratch:
            yield scratch


def _write_raster(file: Path, relief: Relief) -> bool:
    """Whether all of it could be read back: short of room, GDAL loses tiles without an error."""
    import rasterio  # Slow to import, and most commands do without it.
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import RasterioError

    height, width = relief.elevation_m.shape
    grid = {"height": height, "width": width, "crs": CRS, "transform": relief.transform}
    options = {"RASTER_TABLE": RELIEF, "VERSION": "1.3", "METADATA_TABLES": "NO", "UOM": "m"}
    windows = [((top, min(top + 256, height)), (0, width)) for top in range(0, height, 256)]

    def strip(window: tuple[tuple[int, int], ...]) -> np.ndarray:
        return np.nan_to_num(relief.elevation_m[slice(*window[0])], nan=_NO_DATA).astype("float32")

    try:
        with rasterio.Env(GDAL_CACHEMAX=32 * 2**20):
            with rasterio.open(
                file, "w", "GPKG", count=1, dtype="float32", nodata=_NO_DATA, **grid, **options
            ) as raster:
                for window in windows:
                    raster.write(strip(window), 1, window=window)
            with closing(sqlite3.connect(file)) as scratch:
                scratch.executescript(_PORTABLE_RASTER)
            with rasterio.open(file) as raster:
                return all(np.array_equal(raster.read(1, window=x), strip(x)) for x in windows)
    # The TypeError is rasterio's own, as it words the failure to write a transform.
    except (RasterioError, sqlite3.Error, CPLE_BaseError, TypeError):
        return False
