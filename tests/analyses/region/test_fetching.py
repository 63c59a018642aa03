import json
from datetime import datetime

import geopandas as gpd
import pytest
import shapely

from gis.store import layer_names, read_layer, read_relief
from layers.downloads import natural_earth, terrain
from tdmt.geometry import Origin
from tdmt.tensor import double_couple, kagan_angle
from tests.services import (
    Reply,
    catalog,
    comcat_service,
    ndk,
    recorded_earthquake,
    terrain_service,
    zipped,
)

BOX = ("--bbox", 19, 39, 21, 41)


@pytest.fixture
def world(services, tmp_path, monkeypatch):
    line = shapely.LineString([(0, 40), (30, 40)])
    shapes = {"land_ocean": shapely.box(20, 0, 60, 60), "places": shapely.Point(20.5, 40)}
    for layer, theme in natural_earth.THEMES.items():
        rows = gpd.GeoDataFrame({"name": ["Ö"]}, geometry=[shapes.get(layer, line)], crs=4326)
        archive = zipped({layer: rows}, tmp_path / layer, f"{layer}.shp")
        services.routes[f"/natural_earth/{theme}"] = archive
    monkeypatch.setattr(terrain, "_MAX_TILES", 1)
    services.routes["/terrain"] = terrain_service(lambda x, y: 500 * (x - 20))
    services.routes["/comcat"] = comcat_service(catalog(12))
    services.routes["/gcmt/jan76_dec20.ndk"] = ndk("2000/01/01")


def test_the_layers_that_come_are_stored_and_the_rest_named(seismotect, services, world, tmp_path):
    services.routes["/gem"] = Reply(status=502)
    run = seismotect("fetch", "-o", tmp_path / "out", *BOX)
    gpkg = tmp_path / "out" / "layers.gpkg"
    assert run.code == 2 and "faults: " in run.err.splitlines()[-1] and "HTTP 502" in run.err
    assert "faults" not in layer_names(gpkg)
    assert [len(read_layer(gpkg, name)) for name in ("epicenters", "mechanisms")] == [12, 1]
    assert list(read_layer(gpkg, "rivers").total_bounds) == [19, 40, 21, 40]
    assert list(read_layer(gpkg, "coastline").total_bounds.round(5)) == [20, 39, 20, 41]
    assert read_layer(gpkg, "places")["name"][0] == "Ö"
    relief = read_relief(gpkg)
    assert relief.elevation_m.max() == pytest.approx(500 * (1 - relief.transform.a / 2), abs=1)


def test_fetching_again_adds_only_what_is_new(seismotect, world, tmp_path):
    command = ("fetch", "-o", tmp_path / "a.gpkg", "--layer", "epicenters=comcat", *BOX)
    assert "epicenters 5" in seismotect(*command, "--end", "2000-01-05").out
    assert seismotect(*command, "--start", "2000-01-03", "--end", "2000-01-08").code == 0
    assert len(read_layer(tmp_path / "a.gpkg", "epicenters")) == 8
    assert len(read_layer(tmp_path / "a.gpkg", "frame")) == 1


def test_fetching_again_keeps_edits_unless_told_otherwise(seismotect, world, tmp_path):
    command, gpkg = (
        ("fetch", "-o", tmp_path, "--layer", "epicenters", *BOX),
        tmp_path / "layers.gpkg",
    )
    seismotect(*command)
    gpd.read_file(gpkg, layer="epicenters")[1:].to_file(gpkg, layer="epicenters")
    assert "kept 1 row that you changed (1 deleted)" in seismotect(*command).err
    assert len(read_layer(gpkg, "epicenters")) == 11
    assert seismotect(*command, "--discard-edits").code == 0
    assert len(read_layer(gpkg, "epicenters")) == 12
    assert "discard" not in (tmp_path / "settings.toml").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "say what to fetch"),
        ((*BOX, "--layer", "plates"), "no service has a layer 'plates'"),
        ((*BOX, "--layer", "faults=gcmt"), "use gem or sara or sgc"),
        (("--origin", "2000-01-01", 0, 0, 10), "give a folder"),
    ],
)
def test_a_wrong_request_is_refused_unsent(seismotect, services, tmp_path, options, message):
    run = seismotect("fetch", "-o", tmp_path / "a.gpkg", *options)
    assert run.code == 2 and message in run.err and not services.requests


def test_one_settings_file_fetches_an_earthquake_and_inverts_it(seismotect, services, tmp_path):
    origin = Origin(datetime(2001, 2, 3, 4, 5, 6), 10, 20, 15)
    services.routes["/waveforms"] = recorded_earthquake(origin, (30, 60, 90))
    event = 'origin = ["2001-02-03T04:05:06", 10, 20, 15]\nmagnitude = 6.5\n'
    text = f'[fetch]\n{event}output = "."\n[invert]\n{event}output = "result"\nfigures = false\n'
    text += 'waveforms = "waveforms"\nresponses = "responses"\nmethod = "timt"\n'
    (settings := tmp_path / "settings.toml").write_text(text)
    assert "Fetched 6 stations" in seismotect("fetch", "--config", settings).out
    total = json.loads(seismotect("invert", "--config", settings, "--json").out)["total"]
    assert kagan_angle(total["tensor_ned_nm"], double_couple(30, 60, 90)) < 10
    assert total["mw"] == pytest.approx(6.5, abs=0.1)
