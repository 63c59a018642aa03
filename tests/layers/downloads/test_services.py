import hashlib

import geopandas as gpd
import numpy as np
import pytest
import shapely

from layers.downloads import DownloadError, comcat, download_layer, faults, terrain
from layers.rows.selection import Selection
from tdmt.support.errors import InputError
from tests.services import Reply, catalog, comcat_service, geojson, ndk, terrain_service, zipped

BOX = (19, 39, 21, 41)
TRACE = shapely.LineString([(20, 39.5), (20, 40.5)])


def earthquakes(**limits):
    return download_layer("comcat", "epicenters", Selection(**{"bbox": BOX} | limits))


def test_comcat_is_split_below_its_row_limit_with_no_event_lost_or_doubled(services, monkeypatch):
    monkeypatch.setattr(comcat, "ROW_LIMIT", 10)
    events = catalog(41)
    services.routes["/comcat"] = comcat_service(events)
    # Ten parts of four days put an event on every seam.
    found = earthquakes(start="2000-01-01T00:00:01.5", end="2000-02-10T00:00:01.5")
    assert sorted(found["event_id"]) == list(events["id"])
    assert set(found["source"]) == {"USGS ComCat"}
    assert len(services.asked("/comcat/query")) > 4


def test_comcat_is_split_when_it_grew_after_the_count(services, monkeypatch):
    monkeypatch.setattr(comcat, "ROW_LIMIT", 10)
    services.routes["/comcat"] = honest = comcat_service(catalog(11))
    services.routes["/comcat/count"] = [b"10", honest]
    assert len(earthquakes(start="2000", end="2000-01")) == 11


def test_comcat_is_always_sent_a_start_and_a_box_that_runs_past_180(services):
    services.routes["/comcat"] = comcat_service(catalog(20, longitude=180))
    found = earthquakes(bbox=(170, 30, -170, 50), min_magnitude=5)
    query = services.requests[-1].query
    assert (query["minlongitude"], query["maxlongitude"]) == ("170.0", "190.0")
    assert query["starttime"].startswith("1900")
    assert len(found) == 10 and found.geometry.x.min() < 0 < found.geometry.x.max()


@pytest.mark.parametrize("count", [b"0", b"1"])
def test_an_empty_catalog_is_an_empty_layer(services, count):
    services.routes["/comcat/count"] = count
    services.routes["/comcat/query"] = b"time,latitude,longitude,depth,mag,id\n"
    found = earthquakes()
    assert found.empty and "magnitude" in found


def test_too_many_earthquakes_are_refused_before_any_is_fetched(services):
    services.routes["/comcat/count"] = b"4000000"
    with pytest.raises(InputError, match="4,000,000"):
        earthquakes()
    assert not services.asked("/comcat/query")


def test_an_unreadable_download_is_a_failed_one_and_is_not_kept(services):
    services.routes["/comcat"] = honest = comcat_service(catalog(3))
    services.routes["/comcat/query"] = [b"time,nothing\nnever,1\n", honest]
    with pytest.raises(DownloadError, match="cannot be read"):
        earthquakes()
    assert len(earthquakes()) == 3


@pytest.fixture
def gcmt(services):
    services.routes |= {
        "/gcmt/jan76_dec20.ndk": ndk("1999/05/05") + ndk("2005/05/05", longitude=100),
        "/gcmt/NEW_MONTHLY/2021/jan21.ndk": ndk("2021/01/15"),
        "/gcmt/NEW_QUICK/qcmt.ndk": ndk("2021/01/15", latitude=40.1) + ndk("2021/02/20"),
    }
    return lambda **limits: download_layer("gcmt", "mechanisms", Selection(BOX, **limits))


def test_gcmt_joins_its_collected_monthly_and_quick_files(gcmt):
    found = gcmt()
    assert list(found["time"].dt.strftime("%F")) == ["1999-05-05", "2021-01-15", "2021-02-20"]
    assert set(found.geometry.y) == {40}
    assert found["mne_nm"].to_numpy() == pytest.approx(1e18)


def test_gcmt_prefers_a_later_edition_and_asks_for_no_more_than_the_period(gcmt, services):
    services.routes["/gcmt/jan76_dec25.ndk"] = ndk("2003/03/03")
    assert list(gcmt(end="2010")["time"].dt.year) == [2003]
    assert not services.asked("/gcmt/NEW_")
    services.routes = {"/": Reply(status=500)}
    assert len(gcmt(end="2010")) == 1


@pytest.mark.parametrize("missing", [10, 90, 200])
def test_a_cut_ndk_file_is_refused(gcmt, services, missing):
    services.routes["/gcmt/jan76_dec20.ndk"] = (ndk("1999/05/05") * 2)[:-missing]
    with pytest.raises(DownloadError, match="cut off"):
        gcmt()


@pytest.mark.parametrize("service", ["sara", "gem"])
def test_fault_files_must_match_their_digests(services, monkeypatch, service):
    content = geojson((TRACE, {"name": "Long", "average_dip": "(60,,)", "slip_type": "Reverse"}))
    services.routes[f"/{service}"] = content
    with pytest.raises(DownloadError, match="checksum"):
        download_layer(service, "faults", Selection(BOX))
    blob = f"blob {len(content)}\0".encode() + content
    monkeypatch.setattr(faults, "SARA_SHA256", hashlib.sha256(content).hexdigest())
    monkeypatch.setattr(faults, "GEM_GIT_BLOB", hashlib.sha1(blob).hexdigest())
    (row,) = download_layer(service, "faults", Selection(BOX)).itertuples()
    assert (row.name, row.dip_deg, row.sense) == ("Long", 60, "reverse")
    assert "CC BY-SA" in row.credit


def test_the_geological_map_is_sorted_by_age(services, tmp_path):
    units = gpd.GeoDataFrame(
        {"SimboloUC": ["Q-al", "N2-Sc", "K1-Pm"], "Edad": ["Cuaternario", "Plioceno", "Albiano"]},
        geometry=[shapely.box(19, y, 20, y + 0.5) for y in (39, 39.5, 40)],
        crs=4686,
    )
    traces = gpd.GeoDataFrame({"NombreFalla": ["Larga"]}, geometry=[TRACE], crs=4686)
    archive = zipped({"UC": units, "Fallas": traces}, tmp_path / "map", "mgc2023.gdb")
    services.routes["/sgc/MGC_2023/mgc2023.gdb.zip"] = [archive[:-200], archive]
    codes = download_layer("sgc", "sediments", Selection(BOX))["sedm_code"]
    assert list(codes) == ["Quaternary", "Pliocene", "bedrock"]
    assert list(download_layer("sgc", "faults", Selection(BOX))["name"]) == ["Larga"]
    assert len(services.requests) == 2


def test_the_tiles_of_a_known_frame():
    assert terrain.tiles_for((-79, 4, -72, 10)) == (7, range(35, 39), range(60, 63))


@pytest.mark.parametrize("box", [(19, 58, 23, 61), (177, -20, -178, -16)])
def test_relief_comes_out_where_the_tiles_had_it(services, monkeypatch, box):
    def elevation_m(longitude, latitude):
        return 3000 * np.sin(np.radians(40 * longitude)) + 100 * latitude

    monkeypatch.setattr(terrain, "_MAX_TILES", 4)
    services.routes["/terrain"] = terrain_service(elevation_m)
    relief = terrain.relief(box)
    rows, columns = np.indices(relief.elevation_m.shape) + 0.5
    grid = relief.transform
    expected_m = elevation_m(grid.c + grid.a * columns, grid.f + grid.e * rows)
    assert (grid.c, grid.f) == (box[0], box[3])
    assert np.abs(relief.elevation_m - expected_m).max() < 5


@pytest.mark.parametrize("spoil", [lambda tile: tile[:5000], lambda _: b"", lambda _: b"<Error/>"])
def test_a_spoiled_tile_is_refused(services, monkeypatch, spoil):
    monkeypatch.setattr(terrain, "_MAX_TILES", 1)
    tiles = terrain_service(lambda x, y: x)
    services.routes["/terrain"] = lambda request: spoil(tiles(request))
    with pytest.raises(DownloadError, match="not a whole GeoTIFF"):
        terrain.relief(BOX)


def test_fine_relief_takes_its_sea_floor_from_coarser_tiles(services, monkeypatch):
    def elevation_m(longitude, _):
        return 20_000 * (longitude - 20.05)

    monkeypatch.setattr(terrain, "_MAX_TILES", 4)
    services.routes["/terrain"] = terrain_service(lambda *at: np.maximum(elevation_m(*at), 0))
    services.routes["/terrain/10/"] = terrain_service(elevation_m)
    relief = terrain.relief((20.01, 40.01, 20.09, 40.05))
    longitudes = relief.transform.c + relief.transform.a * (
        np.indices(relief.elevation_m.shape)[1] + 0.5
    )
    assert services.asked("/terrain/12/")
    assert np.abs(relief.elevation_m - elevation_m(longitudes, 0)).max() < 10
