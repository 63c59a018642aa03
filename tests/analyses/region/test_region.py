"""An invented island on the 180 meridian, with a sequence along one of its two faults."""

import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine

from analyses.importing import import_files
from analyses.region import build_region, products
from analyses.region.gathering import gather
from analyses.region.settings import read_region
from gis.store import layer_names, read_layer, read_relief
from layers.schema import SCHEMAS
from tests.services import Reply, catalog, comcat_service, geojson, geotiff

SETTINGS = """
name = "island"
bbox = [179, -18, -179, -16]
mainshock = 2000-01-01
stress = []
map = []
section = []

[[input]]
layer = "relief"
file = "relief.tif"

[[input]]
layer = "faults"
file = "faults.geojson"
source = "My sketch"
basis = "schematic"
download = { services = ["sara", "gem"] }

[[input]]
layer = "sediments"
download = { services = "sgc" }

[[input]]
layer = "epicenters"
file = "catalog.csv"
download = { services = "comcat", min_magnitude = 5 }

[[input]]
layer = "mechanisms"
file = "mechanisms.csv"
"""


def fault(name, longitude):
    return shapely.LineString([(longitude, -17.3), (longitude, -16.7)]), {"name": name}


def hill(height_m):
    radii = np.hypot(*(np.indices((40, 40)) - 19.5))
    cells = (height_m * (1 - radii / 15)).astype("float32")
    return geotiff(cells, Affine(0.05, 0, 179, 0, -0.05, -16), "EPSG:4326")


@pytest.fixture
def settings(tmp_path):
    events = catalog(30, longitude=179.99, latitude=-17, step="1h")
    events.to_csv(tmp_path / "catalog.csv", index=False)
    solved = events[:8].drop(columns="id").assign(strike=np.arange(-20, 20, 5), dip=85, rake=0)
    solved["time"] += pd.Timedelta("2s")
    solved.to_csv(tmp_path / "mechanisms.csv", index=False)
    (tmp_path / "faults.geojson").write_bytes(geojson(fault("Near", 179.99), fault("Far", -179.3)))
    (tmp_path / "relief.tif").write_bytes(hill(2000))
    (tmp_path / "island.toml").write_text(SETTINGS)
    return tmp_path / "island.toml"


@pytest.fixture
def layers_only(monkeypatch):
    monkeypatch.setattr(products, "run", lambda *_: [])
    monkeypatch.setattr(products, "analyse", lambda *_: [])


def test_a_region_is_built_analysed_and_drawn_offline(
    seismotect, settings, services, tmp_path, monkeypatch
):
    for slow in ("write_report", "save_association"):
        monkeypatch.setattr(products, slow, lambda *_, **__: tmp_path)
    asked = 'stress = { name = "All" }\nmap = [{ kind = "geology" }, { kind = "subevents" }]'
    settings.write_text(SETTINGS.replace("stress = []\nmap = []", asked))
    run = seismotect("region", settings, "-o", tmp_path / "out")
    gpkg = tmp_path / "out" / "island.gpkg"
    assert run.code == 0 and not services.requests
    assert set(layer_names(gpkg)) == {*SCHEMAS, "relief"}
    (cluster,) = read_layer(gpkg, "associations").query("target == 'cluster'").itertuples()
    assert cluster.fault == "Near" and cluster.distance_km < 5 and "Near" in run.out
    assert read_layer(gpkg, "stress")["shmax_deg"][0] == pytest.approx(135, abs=15)
    assert set(read_layer(gpkg, "sediments")["basis"]) == {"derived"}
    events, mechanisms = (read_layer(gpkg, name) for name in ("epicenters", "mechanisms"))
    assert list(mechanisms["event_id"]) == list(events["event_id"][:8])
    assert list(events["event_id"][7:9]) == ["20000101T070001", "xx00000008"]
    assert events["catalog_id"][7] == "xx00000007"
    assert "Note: the map subevents.png was not made" in run.out
    assert (tmp_path / "out" / "maps" / "geology.png").stat().st_size > 50_000


def test_running_again_replaces_its_own_rows_and_keeps_the_users(settings, tmp_path, layers_only):
    (tmp_path / "mine.geojson").write_bytes(geojson(fault("Mine", 179.5)))
    (tmp_path / "mapped.geojson").write_bytes(geojson(fault("Mapped", 179.9)))
    (tmp_path / "mine.tif").write_bytes(hill(900))
    gpkg = build_region(settings, tmp_path, files={"plates": tmp_path / "mapped.geojson"}).gpkg
    import_files(gpkg, "faults", tmp_path / "mine.geojson")
    import_files(gpkg, "plates", tmp_path / "mine.geojson")
    import_files(gpkg, "relief", tmp_path / "mine.tif")
    built = build_region(settings, tmp_path, files={"faults": tmp_path / "mapped.geojson"})
    assert set(read_layer(gpkg, "faults")["name"]) == {"Mine", "Mapped"}
    assert list(read_layer(gpkg, "plates")["name"]) == ["Mine"]
    assert len(read_layer(gpkg, "epicenters")) == 30 and len(read_layer(gpkg, "frame")) == 1
    assert read_relief(gpkg).source == "mine.tif" and "kept 'mine.tif'" in built.notes[0]


def test_running_again_keeps_edits_unless_told_otherwise(seismotect, settings, layers_only):
    out = settings.with_name("out")
    gpkg = build_region(settings, out).gpkg
    read_layer(gpkg, "epicenters").assign(depth_km=77.0).to_file(gpkg, layer="epicenters")
    assert "epicenters: kept 30 rows" in seismotect("region", settings, "-o", out).out
    assert set(read_layer(gpkg, "epicenters")["depth_km"]) == {77}
    assert "kept" not in seismotect("region", settings, "-o", out, "--discard-edits").out
    assert 77 not in set(read_layer(gpkg, "epicenters")["depth_km"])


def test_a_settings_file_in_the_output_folder_survives(seismotect, settings, tmp_path, layers_only):
    own = settings.rename(tmp_path / "settings.toml")
    assert seismotect("region", own, "-o", tmp_path).code == 0
    assert own.read_text() == SETTINGS


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "gone.geojson"), (geojson(fault("Abroad", 10)), "none of its 1 rows is in the region")],
)
def test_a_wrong_file_stops_the_run_early(seismotect, settings, services, content, message):
    path, out = settings.with_name("gone.geojson"), settings.with_name("out")
    if content:
        path.write_bytes(content)
    run = seismotect("region", settings, "-o", out, "--download", "--faults", path)
    assert run.code == 2 and message in run.err
    assert not services.requests and not list(out.glob("*.gpkg"))


def test_each_failed_download_says_what_took_its_place(settings, services):
    services.routes["/comcat"] = comcat_service(catalog(21, longitude=180, latitude=-17))
    services.routes["/sara"] = Reply(status=500)
    services.routes["/sgc"] = Reply(b"PK" + bytes(500), cut_at=100)
    notes = []
    gathered = gather(read_region(settings), True, notes.append)
    assert [(each.split(":")[0], each.split("fell back to ")[1]) for each in notes] == [
        ("faults", "gem"),
        ("faults", "My sketch"),
        ("sediments", "classes derived from the relief"),
    ]
    assert "HTTP 500" in notes[0] and "cut off" in notes[2]
    assert set(gathered["faults"]["basis"]) == {"schematic"}
    assert list(gathered["epicenters"]["source"]) == ["USGS ComCat"] * 11


def test_an_empty_download_falls_back_too(settings, services):
    services.routes["/comcat"] = comcat_service(catalog(5))
    notes = []
    assert len(gather(read_region(settings), True, notes.append)["epicenters"]) == 30
    assert "(it has nothing in the region); fell back to catalog.csv" in notes[-1]


def test_a_geological_map_takes_the_place_of_the_derived_classes(settings, tmp_path):
    unit = shapely.box(179.7, -17.2, 179.9, -17), {"Edad": "Plioceno"}
    (tmp_path / "units.geojson").write_bytes(geojson(unit))
    settings.write_text(
        SETTINGS.replace('download = { services = "sgc" }', 'file = "units.geojson"')
    )
    units = gather(read_region(settings), False, print)["sediments"]
    assert list(units["sedm_code"]) == ["Pliocene", "ocean"]
