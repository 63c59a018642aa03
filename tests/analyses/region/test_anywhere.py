"""Regions that are only a box, built from the shipped data."""

import numpy as np
import pandas as pd
import pytest
import shapely

from analyses.region import build_region, products
from analyses.region.anywhere import region_of_box
from analyses.region.gathering import gather
from analyses.report.holdings import Holdings
from analyses.report.outline import outline
from gis.store import read_layer, read_relief
from layers.builders.world import world_layer
from layers.geometry.antimeridian import box_polygon
from layers.rows.columns import tensors_of
from tdmt.tensor import double_couple, kagan_angle
from tests.services import catalog, comcat_service, geojson

ICELAND = (-26, 62, -12, 68)


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(products, "run", lambda *_: [])


def test_the_shipped_tensor_of_denali_is_the_published_one():
    rows = world_layer("mechanisms", (-149, 63, -146, 64)).nlargest(1, "magnitude")
    assert f"{rows['time'].iloc[0]:%Y-%m-%d}" == "2002-11-03"
    assert rows["magnitude"].iloc[0] == pytest.approx(7.85, abs=0.02)
    assert kagan_angle(tensors_of(rows)[0], double_couple(296, 71, 171)) < 2


def test_a_box_across_180_has_every_tensor_once(reference_data):
    table = pd.read_csv(reference_data / "catalogs" / "gcmt_global_all.csv.gz").drop_duplicates()
    inside = table["lat"].between(-20, -17) & ~table["lon"].between(-178, 178, "neither")
    rows = world_layer("mechanisms", (178, -20, -178, -17))
    assert len(rows) == inside.sum() and rows["row_id"].is_unique


@pytest.mark.parametrize(
    ("box", "kinds"),
    [
        ((175, -20, -178, -15), {"land", "ocean"}),
        ((-180, -90, 180, -60), {"land", "ocean"}),
        ((-180, 86, 180, 90), {"ocean"}),
        ((10, 22, 10.5, 22.5), {"land"}),
        ((31, -3, 35, 1), {"land", "lake"}),
    ],
)
def test_land_and_water_fill_any_box(box, kinds):
    found = gather(region_of_box(box), False, print)
    assert set(found["land_ocean"]["kind"]) == kinds
    area = shapely.area(found["land_ocean"].geometry.to_numpy()).sum()
    assert area == pytest.approx(box_polygon(box).area)
    assert np.isfinite(found.relief.elevation_m).all() and found["sediments"].empty


def test_iceland_is_pulled_apart_across_its_rift(seismotect, services, undrawn, tmp_path):
    run = seismotect("region", "--bbox", *ICELAND, "-o", tmp_path)
    gpkg = tmp_path / "region.gpkg"
    assert run.code == 0 and not services.requests and "Note: faults" in run.out
    assert list(read_layer(gpkg, "frame")["name"]) == ["26°W to 12°W, 62°N to 68°N"]
    assert set(read_layer(gpkg, "plates")["name"]) == {"Eurasia - North America"}
    assert "Reykjavík" in set(read_layer(gpkg, "places")["name"])
    assert read_relief(gpkg).source == "ETOPO5" and read_layer(gpkg, "slabs").empty
    stress = read_layer(gpkg, "stress").iloc[0]
    # The plates part along 105 degrees.
    assert stress["sigma3_azimuth_deg"] % 180 == pytest.approx(105, abs=25)
    _, styles, largest, *_ = outline(Holdings(gpkg))
    assert "as at volcanoes" in styles and "normal faulting in" in run.out
    assert "2000-06-17" in largest and "strike-slip" in largest and "Eurasia" in largest
    assert seismotect("region", "--config", tmp_path / "settings.toml").out == run.out


def test_a_box_with_no_earthquakes_says_so(undrawn, tmp_path):
    built = build_region((5, 20, 10, 25), tmp_path)
    assert "no earthquakes in this box" in built.notes[-1] and not built.findings


def test_files_and_downloads_improve_on_the_shipped_data(services, undrawn, tmp_path):
    services.routes["/comcat"] = comcat_service(catalog(21, longitude=-20, latitude=64))
    trace = shapely.LineString([(-21, 63.8), (-21, 64.1)]), {"name": "Mine"}
    (tmp_path / "mine.geojson").write_bytes(geojson(trace))
    built = build_region(
        ICELAND, tmp_path, download=True, files={"faults": tmp_path / "mine.geojson"}
    )
    assert list(read_layer(built.gpkg, "faults")["name"]) == ["Mine"]
    assert set(read_layer(built.gpkg, "epicenters")["source"]) == {"USGS ComCat"}
    assert len(read_layer(built.gpkg, "mechanisms")) > 50
    assert any(each.startswith("mechanisms") and "shipped data" in each for each in built.notes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give either --bbox"),
        (["r.toml", "--bbox", *ICELAND], "give either --bbox"),
        (["--bbox", -26, 68, -12, 62], "not a box on Earth"),
    ],
)
def test_a_mistake_is_named(seismotect, tmp_path, arguments, message):
    run = seismotect("region", *arguments, "-o", tmp_path)
    assert run.code == 2 and message in run.err
