import gzip
import json
import shutil
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import rasterio
import rasterio.shutil
import shapely
from affine import Affine
from pyproj import Transformer

from layers.readers import archives, read_file
from layers.readers.faults import parse_direction, parse_estimate, parse_sense, sense_of_rake
from layers.readers.formats import raster, vector
from layers.readers.formats.raster import read_relief
from layers.readers.geology import sediment_code
from tdmt.support.errors import InputError

TRACE = shapely.LineString([(-76.8, 6.5), (-76.6, 7.1)])


@pytest.fixture
def faults():
    columns = {"NOMBRE": ["Murrí"], "Tipo": ["Falla inversa"], "Dip": ["30-50"], "dip_dir": ["SO"]}
    return gpd.GeoDataFrame(columns, geometry=[TRACE], crs=4326)


def check_fault(path, **options):
    fault = read_file(path, "faults", **options).frame.iloc[0]
    assert (fault["name"], fault.sense) == ("Murrí", "reverse")
    assert (fault.dip_deg, fault.dip_azimuth_deg) == (40, 225)
    assert shapely.hausdorff_distance(fault.geometry, TRACE) < 1e-5


def test_coordinates_as_text_are_read_and_impossible_ones_cost_only_their_row(save):
    lines = [[["-76,8", "6.5"], ["-76.6", "7.1"]], [["x", "0"], ["1", "1"]], [[0, 0], [np.inf, 1]]]
    features = [{"geometry": {"type": "LineString", "coordinates": each}} for each in lines]
    reading = read_file(save(json.dumps(features)), "faults")
    assert reading.frame.geometry.item().equals(TRACE) and len(reading.unreadable) == 2


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "fgb", "gml", "tab", "mif", "sqlite"])
def test_vector_formats_in_a_projection(tmp_path, faults, suffix):
    path = tmp_path / "odd [1]! name" / f"faults.{suffix}"
    (tmp_path / "plain").mkdir()
    options = {"encoding": "cp1252"} if suffix in ("tab", "mif") else {}
    faults.to_crs(32618).to_file(tmp_path / "plain" / path.name, **options)
    (tmp_path / "plain").rename(path.parent)
    check_fault(path, **options)
    check_fault(shutil.make_archive(tmp_path / "packed", "zip", path.parent), **options)


@pytest.mark.parametrize("driver", ["GPKG", "GeoJSON", "GeoJSONSeq", "LIBKML", "OGR_GMT"])
def test_format_is_known_without_its_extension(tmp_path, faults, driver):
    suffix = {"GPKG": "gpkg", "LIBKML": "kml", "OGR_GMT": "gmt"}.get(driver, "json")
    faults.rename(columns={"NOMBRE": "name"}).to_file(tmp_path / f"a.{suffix}", driver=driver)
    check_fault((tmp_path / f"a.{suffix}").rename(tmp_path / "download"))


def test_zipped_geodatabase_gives_the_layer_that_is_meant(tmp_path, faults):
    database = tmp_path / "map" / "map.gdb"
    database.parent.mkdir()
    for title in ("Pliegues", "Fallas"):
        frame = faults if title == "Fallas" else faults.assign(NOMBRE="a fold")
        frame.to_crs(4686).to_file(database, layer=title, driver="OpenFileGDB")
    path = shutil.make_archive(tmp_path / "map", "gztar", database.parent)
    check_fault(path)
    assert read_file(path, "faults", source_layer="pliegues").frame["name"][0] == "a fold"
    with pytest.raises(InputError, match="--source-layer: Pliegues, Fallas"):
        read_file(path, "rivers")


def test_missing_crs(tmp_path, faults):
    faults.to_crs(3116).to_file(tmp_path / "faults.shp")
    (tmp_path / "faults.prj").unlink()
    with pytest.raises(InputError, match="--crs"):
        read_file(tmp_path / "faults.shp", "faults")
    check_fault(tmp_path / "faults.dbf", crs="EPSG:3116")


def test_features_of_another_shape_are_named(save):
    content = (
        f'name,WKT\na,"{TRACE}"\nb,POINT (1 2)\nc,\nd,"LINESTRING (1 2, 1 2)"\nMurr\x92,"{TRACE}"\n'
    )
    reading = read_file(save(content), "faults", position_error_km=2)
    assert list(reading.frame["name"]) == ["a", "Murrí"]
    assert list(reading.frame.position_error_km) == [2, 2]
    assert [each[:6] for each in reading.unreadable] == ["line 3", "line 4", "line 5"]
    with pytest.raises(InputError, match="holds polygons"):
        read_file(save(content), "sediments")


def test_gmt_segments(read):
    assert len(read("> one\n-76 6\n-76 7\n> two\n-75 6\n-75 7\n", "faults")) == 2


def test_archive_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.shp", bytes(2000))
    with pytest.raises(InputError, match="unpacks to over"):
        read_file(tmp_path / "a.zip", "faults")


@pytest.fixture
def server():
    """The address of a local server, and the requests that it has had."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(404)

        do_HEAD = do_GET

        def log_request(self, *_):
            requests.append(self.path)

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}/data", requests
        listening.shutdown()


def test_files_that_point_at_a_server_are_not_followed(save, server):
    address, requests = server
    source = f"<SrcDataSource>/vsicurl/{address}</SrcDataSource>"
    crs = {"type": "link", "properties": {"href": address}}
    feature = {"type": "Feature", "properties": {}, "geometry": TRACE.__geo_interface__}
    linked = json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]})
    for content in (
        f'<OGRVRTDataSource><OGRVRTLayer name="a">{source}</OGRVRTLayer></OGRVRTDataSource>',
        f'<!DOCTYPE a [<!ENTITY b SYSTEM "{address}">]><quakeml>&b;</quakeml>',
        linked,
    ):
        with pytest.raises(InputError, match="not followed"):
            read_file(save(content), "faults")
    assert len(read_file(save(linked), "faults", crs="EPSG:4326").frame) == 1
    with pytest.raises(InputError, match="not followed"):
        read_relief(save(f"<VRTDataset><SourceFilename>{address}</SourceFilename></VRTDataset>"))
    for name in (address, f"/vsicurl/{address}"):
        with pytest.raises(InputError, match="no such file"):
            read_file(name, "faults")
    assert requests == []


def test_gdal_itself_is_kept_offline(server, monkeypatch):
    for exemption in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(exemption, raising=False)
    address, requests = server
    for name in (f"GeoJSON:{address}", f"/vsicurl/{address}"):
        with vector._offline(), pytest.raises(pyogrio.errors.DataSourceError):
            pyogrio.read_info(name)
    assert requests == []


@pytest.mark.parametrize(
    ("text", "sense"),
    [
        ("Right-lateral strike-slip", "dextral"),
        ("Falla de rumbo sinestral con componente inversa", "sinistral-reverse"),
        ("strikeslip-normal", "strike-slip-normal"),
        ("Subduction_Thrust", "reverse"),
        ("Normal-Dextral", "normal-dextral"),
        ("LL", "sinistral"),
        ("Falla cubierta", None),
    ],
)
def test_senses(text, sense):
    assert parse_sense(text) == sense


def test_sense_of_rake():
    senses = [sense_of_rake(rake) for rake in (0, 90, -175, -60, 150)]
    assert senses == ["sinistral", "reverse", "dextral", "normal-sinistral", "dextral-reverse"]


def test_estimates_and_directions():
    cells = ["(50,40,80)", "(,40,60)", "45a55", "50 ± 5", ">10", "50°", "(50.,,)", "49,5 - 50,5"]
    assert {parse_estimate(cell, (0, 90)) for cell in cells} == {50}
    assert {parse_direction(cell) for cell in ("NW", "NO", "north-west", "Noroeste", "-45")} == {
        315
    }


@pytest.mark.parametrize(
    ("age", "symbol", "description", "code"),
    [
        ("Holoceno", "", "", "Quaternary"),
        ("Late Pleistocene to Holocene", "", "", "Quaternary"),
        ("Plioceno-Pleistoceno", "", "", "Pliocene"),
        ("Mesiniano-Zancleano", "", "", "Pliocene"),
        ("Neogene (Pliocene)", "", "", "Pliocene"),
        ("Upper Miocene - Pliocene", "", "", "Pliocene"),
        ("Mioceno-Plioceno", "", "", "bedrock"),
        ("Tortoniano", "", "", "bedrock"),
        ("Pliensbachiano", "", "", "bedrock"),
        ("Cretácico Superior?", "", "", "bedrock"),
        ("pre-Quaternary", "", "", "bedrock"),
        ("Plioceno", "N2-Pi", "", "bedrock"),
        ("Pleistocene", "", "Basalt lava flows", "bedrock"),
        ("Pleistocene", "", "Gravel of granite clasts", "Quaternary"),
        ("", "N2Q1-VCc", "", "Pliocene"),
        ("", "Q-al", "", "Quaternary"),
        ("", "b2k1-Sm", "", "bedrock"),
        ("", "Qal", "", "Quaternary"),
        ("", "", "Depósitos aluviales", "Quaternary"),
        ("", "", "Embalse", None),
    ],
)
def test_sediment_codes(age, symbol, description, code):
    assert sediment_code(age, symbol, description) == code


def test_geology_without_ages_asks_for_the_column(read):
    content = f'Alter,wkt\nHolocene,"{shapely.box(0, 0, 1, 1)}"\n'
    with pytest.raises(InputError, match="--column age=NAME"):
        read(content, "sediments")
    assert read(content, "sediments", columns={"age": "Alter"}).sedm_code[0] == "Quaternary"


def test_published_ages_agree_with_their_symbols(reference_data):
    for path in (reference_data / "geology").iterdir():
        units = read_file(path, "sediments").frame
        symbols = units.filter(regex="mbolo").iloc[:, 0]
        assert list(units.sedm_code) == [sediment_code("", each) for each in symbols]
        assert set(units.sedm_code) == {"bedrock", "Pliocene", "Quaternary"}


def test_published_faults(reference_data):
    sara, gem = (
        read_file(reference_data / "faults" / name, "faults").frame
        for name in ("sara_faults.geojson", "gem_faults_colombia.geojson")
    )
    assert (len(sara), len(gem)) == (123, 418)
    assert {"Murrí", "Cañasgordas", "Tucurá"} <= set(sara["name"].dropna()) & set(
        gem["name"].dropna()
    )
    assert sara[["sense", "dip_deg", "lower_depth_km"]].notna().all(axis=None)
    assert gem.dip_deg.count() == gem.average_dip.count()
    assert gem.slip_rate_mm_yr.count() == gem.net_slip_rate.count()
    assert len(read_file(reference_data / "faults/ridgecrest_usgs", "faults").frame) == 1214


def surface_m(longitude, latitude):
    return 1000 * np.sin(np.radians(longitude) * 4) + 30 * latitude


def centres(transform, shape):
    x = transform.c + transform.a * (np.arange(shape[1]) + 0.5)
    return np.meshgrid(x, transform.f + transform.e * (np.arange(shape[0]) + 0.5))


def write_raster(path, crs, transform, shape=(40, 60), named=True):
    places = Transformer.from_crs(crs, 4326, always_xy=True).transform(*centres(transform, shape))
    grid = {"crs": crs if named else None, "transform": transform, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", shape[1], shape[0], 1, **grid) as file:
        file.write(surface_m(*places).astype("float32"), 1)
    return path


def check_relief(relief, tolerance_m=5):
    places, width = centres(relief.transform, relief.elevation_m.shape), relief.elevation_m.shape[1]
    assert np.isfinite(relief.elevation_m).mean() > 0.8
    assert np.nanmax(np.abs(relief.elevation_m - surface_m(*places))) < tolerance_m
    assert relief.transform.e < 0 and -180.6 <= relief.transform.c < 180
    return relief.transform.c, relief.transform.c + width * relief.transform.a


@pytest.mark.parametrize(
    ("crs", "transform", "span"),
    [
        (4326, Affine(0.1, 0, -79, 0, -0.1, 10), (-79, -73)),
        (4326, Affine(0.1, 0, 281, 0, 0.1, 6), (-79, -73)),
        (4326, Affine(0.1, 0, 177, 0, -0.1, -15), (177, 183)),
        (32618, Affine(1000, 0, 470_000, 0, -1000, 800_000), (-75.27, -74.73)),
        (32760, Affine(2000, 0, 760_000, 0, -2000, 8_100_000), (179.45, 180.58)),
    ],
)
def test_relief_in_any_crs(tmp_path, crs, transform, span):
    relief = read_relief(write_raster(tmp_path / "dem", f"EPSG:{crs}", transform))
    assert check_relief(relief) == pytest.approx(span, abs=0.03)


@pytest.mark.parametrize("west", [0, -180])
def test_world_relief_is_cut_or_thinned(tmp_path, monkeypatch, west):
    path = write_raster(tmp_path / "dem", "EPSG:4326", Affine(1, 0, west, 0, -1, 90), (180, 360))
    assert check_relief(read_relief(path, (170, -25, -170, -10))) == (170, 190)
    assert check_relief(read_relief(path, (-10, 35, 10, 45))) == (-10, 10)
    monkeypatch.setattr(raster, "MAX_STORED_CELLS", 20_000)
    assert check_relief(read_relief(path)) == (-180, 180)
    assert read_relief(path).elevation_m.shape == (90, 180)


@pytest.mark.parametrize("driver", ["AAIGrid", "netCDF", "GPKG", "HFA"])
def test_raster_formats_zipped(tmp_path, driver):
    path = write_raster(tmp_path / "dem", "EPSG:4326", Affine(0.1, 0, -79, 0, -0.1, 10))
    suffix = {"AAIGrid": "asc", "netCDF": "nc", "GPKG": "gpkg", "HFA": "img"}[driver]
    (tmp_path / "out").mkdir()
    rasterio.shutil.copy(path, tmp_path / "out" / f"dem.{suffix}", driver=driver)
    check_relief(read_relief(shutil.make_archive(tmp_path / "dem", "zip", tmp_path / "out")), 0.01)


def test_a_cut_raster_in_degrees_keeps_its_cells(save):
    heights = np.random.default_rng(0).integers(0, 900, (6, 6))
    rows = "\n".join(" ".join(map(str, row)) for row in heights)
    path = save(f"ncols 6\nnrows 6\nxllcorner 0\nyllcorner 0\ncellsize 1\n{rows}\n", "a.asc")
    np.testing.assert_array_equal(read_relief(path, (1, 1, 5, 5)).elevation_m, heights[1:5, 1:5])


def test_gzipped_raster(tmp_path, save):
    path = write_raster(tmp_path / "dem", "EPSG:4326", Affine(0.1, 0, -79, 0, -0.1, 10))
    check_relief(read_relief(save(gzip.compress(path.read_bytes()), "dem.tif.gz")), 0.01)


def test_relief_without_a_crs(tmp_path):
    transform = Affine(1000, 0, 470_000, 0, -1000, 800_000)
    path = write_raster(tmp_path / "dem", "EPSG:32618", transform, named=False)
    with pytest.raises(InputError, match="--crs"):
        read_relief(path)
    check_relief(read_relief(path, crs="EPSG:32618"))
    with pytest.raises(InputError, match="layer 'relief'"):
        read_file(path, "faults")
