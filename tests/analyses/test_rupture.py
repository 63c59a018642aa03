import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import points_from_xy

from analyses.association.catalog import Assumptions, associate_layers
from analyses.association.sequences import pick_sequence
from benchmarks._planted_faults import layer, random_faults
from benchmarks.ruptures import forecasts
from gis.geodesy import LocalProjection
from layers.readers import read_file

HERE = LocalProjection(30, 40)
ORIGIN = pd.Timestamp("2020-01-01T01:00Z")
# A chain of three faults, a long one beside them, and one in line beyond a wide step.
LINES = {
    "South": [(0, 0), (0, 30)],
    "Bend": [(1, 31), (22, 52)],
    "East": [(24, 53), (54, 53)],
    "Long": [(-18, -100), (-18, 150)],
    "Beyond": [(0, -25), (0, -60)],
}


def faults(lines=LINES):
    traces = HERE.unproject([shapely.LineString(each) for each in lines.values()])
    return layer("faults", traces, name=list(lines), dip_deg=90.0, sense="dextral")


def sequence(lines, count, magnitude, epicenter=(0, 3)):
    random = np.random.default_rng(0)
    on = shapely.line_interpolate_point(
        shapely.MultiLineString(lines), random.random(count), normalized=True
    )
    xy_km = np.vstack([epicenter, shapely.get_coordinates(on) + random.normal(0, 1.5, (count, 2))])
    return layer(
        "epicenters",
        points_from_xy(*HERE.to_degrees(*xy_km.T)),
        event_id=[f"e{n}" for n in range(count + 1)],
        time=ORIGIN + pd.to_timedelta(20 * np.arange(count + 1), "min"),
        magnitude=np.append(magnitude, np.full(count, 4.0)),
        depth_km=9.0,
    )


def ruptured(**layers):
    found = associate_layers({"faults": faults()} | layers, Assumptions(2), mainshock="e0")
    chances = {each["name"]: each["probability"] for each in found.to_dict()["ruptured_faults"]}
    assert list(chances.values()) == sorted(chances.values(), reverse=True)
    return found, pd.Series(chances).reindex(layers.get("faults", faults())["name"], fill_value=0)


def test_a_chain_of_faults_is_found_and_not_the_long_one_beside_it():
    found, chances = ruptured(epicenters=sequence(list(LINES.values())[:3], 120, 7.4))
    assert chances[["South", "Bend", "East"]].min() > 0.8
    assert chances[["Long", "Beyond"]].max() < 0.1
    assert found.rupture.length_km == pytest.approx(90, rel=0.25)
    assert set(found.likely_faults.query("probability > 0.5")["name"]) == {"South", "Bend", "East"}


def test_with_no_aftershocks_a_larger_earthquake_needs_more_faults():
    small, large = (ruptured(epicenters=sequence([], 0, size))[1] for size in (6.0, 7.4))
    assert small["South"] > 0.7
    assert small["Bend"] < 0.1 < 0.3 < large["Bend"]
    assert large["Bend"] > 2 * large["Beyond"]


@pytest.mark.parametrize(("azimuth_deg", "ahead", "behind"), [(0, "N", "S"), (180, "S", "N")])
def test_a_stored_direction_of_rupture_chooses_the_side(azimuth_deg, ahead, behind):
    lines = {"Middle": [(0, -8), (0, 8)], "N": [(0, 9), (0, 80)], "S": [(0, -9), (0, -80)]}
    events = sequence([], 0, 7.2, (0, 0))
    known = events[["event_id", "time", "magnitude", "depth_km"]]
    plane = {"strike": 0, "dip": 90, "rake": 180, "rupture_azimuth_deg": azimuth_deg}
    mechanisms = layer("mechanisms", events.geometry, **known, **plane)
    _, chances = ruptured(epicenters=events, mechanisms=mechanisms, faults=faults(lines))
    assert chances[ahead] > chances[behind] + 0.3


def test_subevents_carry_the_rupture_on_and_each_gets_its_fault_and_plane():
    events = sequence([], 0, 7.4)
    places = points_from_xy(*HERE.to_degrees([0, 12, 42], [12, 42, 53]))
    # Each is given by its auxiliary plane.
    planes = {"strike": [90, 135, 180], "dip": 89, "rake": 1}
    known = {"event_id": "e0", "time": ORIGIN, "method": "tdmt", "depth_km": 9, "magnitude": 7.08}
    subevents = layer("subevents", places, number=[1, 2, 3], **known, **planes)
    found, chances = ruptured(epicenters=events, subevents=subevents)
    tied = pd.DataFrame(found.to_dict()["subevents"])
    assert tied["fault"].tolist() == ["South", "Bend", "East"]
    assert abs((tied["plane_strike"] - [0, 45, 90] + 90) % 180 - 90).max() < 3
    assert tied["plane_probability"].min() > 0.8
    assert set(tied["setting"]) == {"crustal"}
    assert chances["East"] > 0.7


def test_a_scrap_of_fault_is_not_counted_as_a_whole_one():
    lines = {"Main": [(0, 0), (0, 60)]}
    lines |= {f"Scrap {y}": [(1, y), (1.5, y)] for y in range(5, 60, 10)}
    _, chances = ruptured(epicenters=sequence([lines["Main"]], 60, 7.1), faults=faults(lines))
    assert chances["Main"] > 0.9
    assert chances.drop("Main").mean() < 0.15


def test_the_window_follows_a_long_one_sided_rupture():
    events = sequence([[(0, 0), (0, 220)]], 200, 7.6)
    behind = sequence([[(0, -160), (0, -220)]], 30, 4.0, (0, -190))
    kept = pick_sequence(pd.concat([events, behind], ignore_index=True), "largest")
    assert kept.tolist() == list(range(len(events)))


def test_planted_ruptures_are_told_from_the_faults_around_them():
    table = forecasts(random_faults(np.random.default_rng(0), 60, 110), trials=5, seed=2)
    stated = table.groupby("true")["stated"].mean()
    assert stated[True] > 0.5 > 0.2 > stated[False]


def test_ridgecrest_lists_both_trends_of_scarps(reference_data):
    events = read_file(reference_data / "catalogs" / "ridgecrest_2019.csv", "epicenters").frame
    scarps = read_file(reference_data / "faults" / "ridgecrest_usgs", "faults").frame
    layers = {"epicenters": events, "faults": scarps}
    first, *others = associate_layers(layers, Assumptions(1), mainshock="largest").rupture.faults
    assert (first.probability > 0.95, 135 < first.strike_deg < 155) == (True, True)
    assert sum(each.probability for each in others if 20 < each.strike_deg < 60) > 0.25
