import json

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import points_from_xy

from analyses.association.catalog import associate_layers
from benchmarks import settings
from benchmarks._planted_faults import layer
from gis.geodesy import LocalProjection
from gis.store import read_layer, write_layers

# Slab2 is 31 km deep under Illapel's epicenter, strikes north, and has its trench near 72.6 W.
ILLAPEL = (-71.67, -31.57)
THRUST, NORMAL = (5, 20, 95), (0, 45, -90)


def earthquake(place, depth_km, plane=None, magnitude=7.5, **columns):
    known = {"event_id": "main", "time": pd.Timestamp("2020-01-01T01:00Z"), "magnitude": magnitude}
    known |= {"depth_km": depth_km, **columns}
    if plane is None:
        return {"epicenters": layer("epicenters", [shapely.Point(place)], **known)}
    angles = dict(zip(("strike", "dip", "rake"), plane, strict=True))
    return {"mechanisms": layer("mechanisms", [shapely.Point(place)], **known, **angles)}


def largest(layers, **options):
    return associate_layers(layers, **options).to_dict()["largest_events"][0]


def trace(name, east_km, half_km=15, at=ILLAPEL, **columns):
    line = shapely.LineString([(east_km, -half_km), (east_km, half_km)])
    return layer("faults", LocalProjection(*at).unproject([line]), name=name, **columns)


def test_named_earthquakes_have_their_settings_from_the_gcmt_table_alone(reference_data):
    scored = settings.score(settings.world(), settings.NAMED)
    assert scored["found"].tolist() == ["interface", "intraslab", "crustal", "outer-rise"]
    assert scored["probability"].min() > 0.9


@pytest.mark.parametrize(
    ("place", "depth_km", "plane", "setting"),
    [
        (ILLAPEL, 28, THRUST, "interface"),
        (ILLAPEL, 60, NORMAL, "intraslab"),
        ((-73.0, -31.57), 14, NORMAL, "outer-rise"),
        ((-68.5, -31.57), 14, THRUST, "crustal"),
        ((-68.5, -31.57), 115, None, "intraslab"),
        ((-178.5, -20.0), 580, None, "intraslab"),
    ],
)
def test_depth_and_mechanism_give_the_setting(place, depth_km, plane, setting):
    found = largest(earthquake(place, depth_km, plane))
    assert (found["setting"], found["setting_probability"] > 0.8) == (setting, True)


def test_a_larger_error_in_depth_leaves_the_setting_open():
    sure, unsure = (
        largest(earthquake(ILLAPEL, 55, magnitude=5, depth_error_km=km)) for km in (2, 30)
    )
    assert sure["setting"] == "intraslab"
    assert sure["setting_probability"] > 0.9 > 0.7 > unsure["setting_probability"]


def test_a_megathrust_does_not_go_to_a_small_fault_in_the_wedge():
    wedge = trace("Wedge", -25, sense="reverse", dip_deg=45.0, dip_azimuth_deg=90.0)
    layers = earthquake(ILLAPEL, 31, THRUST, 7.8) | {"faults": wedge}
    found = associate_layers(layers, mainshock="main").to_dict()
    for faults in (found["clusters"][0]["faults"], found["ruptured_faults"]):
        assert faults[0]["name"] == "South America slab interface"
        assert faults[0]["probability"] > 0.9
    shallow = earthquake((-71.85, -31.57), 6, (0, 45, 90), 5.5, depth_error_km=1.5)
    assert largest(shallow | {"faults": wedge})["fault"] == "Wedge"


def test_a_mapped_trench_lends_the_interface_its_name():
    trench = trace("Chile Trench", -88, 150, sense="reverse", dip_azimuth_deg=90.0)
    found = largest(earthquake(ILLAPEL, 28, THRUST) | {"faults": trench})
    assert [each["name"] for each in found["faults"]] == ["Chile Trench"]
    assert found["setting"] == "interface"


@pytest.mark.parametrize(("depth_km", "setting"), [(8, "crustal"), (140, "intraslab")])
def test_it_is_said_where_slab2_has_no_slab(depth_km, setting):
    found = associate_layers(earthquake((26.5, 45.7), depth_km))
    assert (found.clusters[0].setting, found.clusters[0].slab) == (setting, None)
    assert "Slab2 has no slab here" in found.summary()


def test_an_aftershock_with_a_fixed_depth_follows_its_cluster():
    random, count = np.random.default_rng(0), 30
    places = points_from_xy(*LocalProjection(*ILLAPEL).to_degrees(*random.normal(0, 8, (2, count))))
    times = pd.date_range("2020-01-01T02:00Z", periods=count, freq="h")
    after = layer("epicenters", places, time=times, magnitude=5, depth_km=33, depth_fixed=True)
    alone, led = (
        associate_layers({"epicenters": after} | more).rows.query("magnitude == 5")
        for more in ({}, earthquake(ILLAPEL, 28, THRUST, 8.0))
    )
    assert set(led["setting"]) == {"interface"}
    assert led["probability"].mean() > alone["probability"].mean() + 0.1


def test_one_earthquake_and_no_faults_are_enough(seismotect, tmp_path):
    gpkg = tmp_path / "one.gpkg"
    write_layers(gpkg, earthquake(ILLAPEL, 28, THRUST, 8.2))
    found = json.loads(seismotect("associate", gpkg, "--mainshock", "largest", "--json").out)
    assert found["clusters"][0]["setting"] == found["mainshock"]["setting"] == "interface"
    assert found["ruptured_faults"][0]["probability"] > 0.95
    assert {20, 40, 100} <= set(read_layer(gpkg, "slabs")["depth_km"])
    assert read_layer(gpkg, "likely_faults")["name"].tolist() == ["South America slab interface"]
