import json

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import points_from_xy

from analyses.association import associate
from analyses.association.catalog import Assumptions, associate_layers
from analyses.association.model import plane_factors
from analyses.association.surfaces import build_fault_map
from benchmarks._planted_faults import layer, plant_mechanisms, random_faults
from benchmarks.calibration import forecasts, likeliest
from gis.geodesy import LocalProjection
from gis.store import read_layer, write_layers
from layers.readers import read_file
from tdmt import tensor

HERE = LocalProjection(30, 40)
NORTH_SOUTH, EAST_WEST = [(0, -50), (0, 50)], [(-50, 0), (50, 0)]


def faults(lines, names, at=HERE, **columns):
    traces = at.unproject([shapely.LineString(each) for each in lines])
    return layer("faults", traces, **{"name": names, "dip_deg": 90.0} | columns)


def shifted(line, east_km):
    return np.add(line, (east_km, 0))


def cloud(east_km=0.0, length_km=30.0, width_km=1.5, count=60, run=0.0, at=HERE, **columns):
    """Events along a north-south line that moves east by `run` for each km of depth."""
    random = np.random.default_rng(0)
    depth_km = random.uniform(4, 16, count)
    east = east_km + run * depth_km + random.normal(0, width_km, count)
    north = random.uniform(-0.5, 0.5, count) * length_km + random.normal(0, width_km, count)
    usual = {
        "event_id": [f"e{n}" for n in range(count)],
        "time": pd.date_range("2020-01-01T01:00Z", periods=count, freq="h"),
        "magnitude": np.append(6.0, np.full(count - 1, 4.0)),
        "depth_km": depth_km,
    }
    return layer("epicenters", points_from_xy(*at.to_degrees(east, north)), **usual | columns)


def mechanism(events, strike, dip, rake):
    known = events[["event_id", "time", "magnitude", "depth_km"]][:1]
    return layer("mechanisms", events.geometry[:1], **known, strike=strike, dip=dip, rake=rake)


def weigh(events, traces, error_km=2.0, **layers):
    return associate_layers(
        {"epicenters": events, "faults": traces} | layers, Assumptions(error_km)
    )


def chances(*arguments, **options):
    cluster = weigh(*arguments, **options).clusters[0]
    found = {each.name: each.probability for each in cluster.faults}
    assert sum(found.values()) + cluster.unmapped_probability == pytest.approx(1, abs=2e-3)
    return pd.Series(found | {"unmapped": cluster.unmapped_probability})


def imported(gpkg, **files):
    write_layers(gpkg, {name: read_file(path, name).frame for name, path in files.items()})
    return gpkg


def test_1992_lies_on_murindo_and_mutata(reference_data, seismotect, tmp_path):
    gpkg = imported(
        tmp_path / "1992.gpkg",
        epicenters=reference_data / "bundle" / "pde_1992.csv",
        faults=reference_data / "faults" / "sara_faults.geojson",
    )
    larger, smaller = json.loads(seismotect("associate", gpkg, "--json").out)["clusters"]
    assert (larger["faults"][0]["name"], smaller["faults"][0]["name"]) == ("Murindo", "Mutata")
    assert larger["count"] > smaller["count"] > 30
    assert smaller["latitude"] > larger["latitude"]
    assert smaller["longitude"] > larger["longitude"]
    assert 0.1 < larger["unmapped_probability"] < larger["faults"][0]["probability"]
    imported(gpkg, mechanisms=reference_data / "bundle" / "gcmt_colombia.csv")
    found = associate(gpkg)
    assert found.grouping == "sequences"
    assert [each.faults[0].name for each in found.clusters[:2]] == ["Murindo", "Mutata"]
    assert found.clusters[0].faults[0].probability > larger["faults"][0]["probability"]


def test_ridgecrest_is_on_no_fault_of_2017_but_on_the_scarps(reference_data, tmp_path):
    events = read_file(reference_data / "catalogs" / "ridgecrest_2019.csv", "epicenters").frame
    gem, scarps = (
        read_file(reference_data / "faults" / name, "faults").frame
        for name in ("gem_faults_ridgecrest.geojson", "ridgecrest_usgs")
    )
    assert chances(events, gem, 1.0)["unmapped"] > 0.9
    assert chances(events, scarps, 1.0)["unmapped"] < 0.3


def test_probabilities_are_calibrated_on_planted_sequences():
    table = forecasts(random_faults(np.random.default_rng(0), 60, 110), trials=45, seed=2)
    clusters = table[table["target"] == "cluster"]
    for rows in (likeliest(clusters), clusters[clusters["unmapped"]]):
        deviation = np.sqrt((rows["stated"] * (1 - rows["stated"])).sum())
        assert abs(rows["true"].sum() - rows["stated"].sum()) < 3 * deviation
    assert likeliest(clusters)["true"].mean() > 0.7
    assert clusters.loc[clusters["stated"] < 0.05, "true"].mean() < 0.02


@pytest.mark.parametrize("centre", [(30, 40), (179.99, -17), (-150, 75)])
def test_the_answer_is_the_same_anywhere_on_earth(centre):
    at = LocalProjection(*centre)
    lines = [shifted(NORTH_SOUTH, 1), shifted(NORTH_SOUTH, 5), EAST_WEST]
    found = chances(cloud(at=at), faults(lines, ["A", "B", "C"], at))
    expected = chances(cloud(), faults(lines, ["A", "B", "C"]))
    assert found["A"] > 0.7
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_a_cluster_far_from_every_fault_is_on_an_unmapped_one():
    cluster = weigh(cloud(400), faults([NORTH_SOUTH], ["A"])).clusters[0]
    assert cluster.unmapped_probability == 1
    assert cluster.faults[0].distance_km == pytest.approx(400, abs=2)


@pytest.mark.parametrize(
    ("lines", "names"),
    [
        ([NORTH_SOUTH] * 3, ["A"] * 3),
        ([NORTH_SOUTH, NORTH_SOUTH[::-1]], ["A", "Another name"]),
        ([NORTH_SOUTH, shifted(NORTH_SOUTH, 0.2)], ["A", None]),
        ([shifted(NORTH_SOUTH, -1), shifted(NORTH_SOUTH, 1)], ["A", "Falla de Á"]),
        ([shifted(NORTH_SOUTH, -1.5), shifted(NORTH_SOUTH, 1.5)], ["A", "A FAULT, north"]),
        ([[(0, y), (0, y + 1)] for y in range(-50, 50)], ["A"] * 100),
        ([[(0, y), (0, y + 4)] for y in range(-50, 50, 4)], [None] * 25),
        ([[(0, y), (0, y + 10)] for y in range(-50, 50, 10)], list("CDEFGHIJKL")),
    ],
)
def test_a_fault_gains_nothing_by_being_drawn_twice_or_in_pieces(lines, names):
    events, rival = cloud(3, width_km=3), [shifted(NORTH_SOUTH, 8)]
    once = weigh(events, faults([NORTH_SOUTH, *rival], ["A", "B"]), 5.0)
    again = weigh(events, faults(lines + rival, [*names, "B"]), 5.0)
    of_b = [
        next(f.probability for f in x.clusters[0].faults if f.name == "B") for x in (once, again)
    ]
    assert of_b[0] > 0.1
    assert of_b[1] == pytest.approx(of_b[0], abs=0.03)
    unmapped = [each.rows["unmapped_probability"] for each in (once, again)]
    np.testing.assert_allclose(*unmapped, atol=0.05)


def test_a_dipping_fault_claims_events_under_another_trace():
    lines = [NORTH_SOUTH, shifted(NORTH_SOUTH, 17)]
    events = cloud(run=1.73, width_km=1)
    east, west = (
        chances(
            events,
            faults(lines, ["Thrust", "Wall"], dip_deg=[30, 90], dip_azimuth_deg=[side, None]),
        )
        for side in (90, 270)
    )
    assert east["Thrust"] > 0.7
    assert west.get("Thrust", 0) < 0.01


def test_a_fixed_depth_says_nothing_and_a_deep_one_rules_the_fault_out():
    traces = faults([NORTH_SOUTH], ["A"])
    at_10, at_33 = (chances(cloud(depth_km=z, depth_fixed=True), traces) for z in (10.0, 33.0))
    assert at_33["A"] == pytest.approx(at_10["A"])
    assert at_33["A"] > 0.9
    assert chances(cloud(depth_km=150.0), traces)["A"] < 0.01


def test_the_trend_chooses_between_crossing_faults():
    found = chances(cloud(), faults([NORTH_SOUTH, EAST_WEST], ["Along", "Across"]))
    assert found["Along"] > 30 * found["Across"]


def test_a_shared_error_does_not_average_out():
    traces = faults([NORTH_SOUTH, shifted(NORTH_SOUTH, 14)], ["Near", "Far"])
    few, many = (chances(cloud(4, width_km=7, count=n), traces, 10.0) for n in (60, 3000))
    assert many["Far"] > 0.15
    assert many["Near"] == pytest.approx(few["Near"], abs=0.1)


def test_larger_errors_of_events_or_traces_bring_a_distant_fault_within_reach():
    events, mapped = cloud(10), faults([NORTH_SOUTH], ["A"])
    cluster = weigh(events, mapped).clusters[0]
    by_error = [each.probabilities[0] for each in cluster.by_location_error]
    assert by_error == sorted(by_error)
    assert by_error[2] == pytest.approx(cluster.faults[0].probability)
    assert by_error[2] < 0.5 < by_error[-1]
    sketch = weigh(events, mapped.assign(basis="schematic")).clusters[0]
    assert sketch.faults[0].probability > 0.5
    assert "schematic" in sketch.describe()
    assert "schematic" in sketch.warnings[0]


def test_the_stated_prior_is_the_one_used():
    layers = {"epicenters": cloud(6), "faults": faults([NORTH_SOUTH], ["A"])}
    trial = associate_layers(layers, Assumptions(2)).clusters[0].by_prior[-1]
    direct = associate_layers(layers, Assumptions(2, unmapped_prior=trial.unmapped_prior))
    assert direct.clusters[0].unmapped_probability == pytest.approx(trial.unmapped_probability)


@pytest.mark.parametrize(("rake", "fault", "strike"), [(0, "Left", 0), (180, "Right", 0)])
def test_the_sense_of_slip_chooses_the_fault_and_the_plane(rake, fault, strike):
    events = cloud(length_km=0, width_km=3)
    lines = [shifted(NORTH_SOUTH, -2), shifted(NORTH_SOUTH, 2)]
    traces = faults(lines, ["Left", "Right"], sense=["sinistral", "dextral"])
    given = mechanism(events, *tensor.auxiliary_plane(strike, 88, rake))
    found = weigh(events, traces, 5.0, mechanisms=given)
    mainshock = found.rows.set_index("target_id").loc["e0"]
    assert found.count == len(events)
    assert found.clusters[0].faults[0].name == mainshock["fault"] == fault
    assert abs((mainshock["plane_strike"] + 90) % 180 - 90) < 1
    assert mainshock["plane_probability"] > 0.9


@pytest.mark.parametrize("sense", [None, "reverse", "strike-slip"])
def test_random_mechanisms_favour_no_fault(sense):
    random = np.random.default_rng(0)
    planes = tensor.nodal_planes(random.normal(size=(40_000, 6)) / np.sqrt([1, 1, 1, 2, 2, 2]))
    pieces = build_fault_map(faults([NORTH_SOUTH], ["A"], dip_deg=60.0, sense=sense)).pieces
    factors = plane_factors(planes, pieces[np.zeros(len(planes), dtype=int)])
    assert factors.mean() == pytest.approx(1, abs=0.12)


def test_events_follow_the_segment_that_runs_past_them():
    halves = [[(0, -50), (0, 0)], [(0, 0), (0, 50)]]
    found = weigh(cloud(length_km=70, count=150), faults(halves, ["South", "North"]))
    events = found.rows[found.rows["target"] == "event"]
    ends = events[abs(events.geometry.y - 40) > 0.1]
    assert (ends["fault"] == np.where(ends.geometry.y > 40, "North", "South")).all()
    assert ends["probability"].median() > 0.8
    totals = found.candidates.groupby("row")["probability"].sum() + events["unmapped_probability"]
    np.testing.assert_allclose(totals.dropna(), 1, atol=0.01)


def test_subevents_are_weighed_with_or_without_a_tensor_and_synthetic_rows_never():
    events = cloud()
    tensors = plant_mechanisms(np.random.default_rng(0), 1, 0.5, 0)[0]
    subevents = layer(
        "subevents",
        points_from_xy(*HERE.to_degrees([0, 60, 0], [0, 0, 0])),
        event_id="e0",
        time=events["time"][0],
        method=["egf", "egf", "tdmt"],
        number=[1, 2, 1],
        strike=[None, None, tensor.nodal_planes(tensors)[0, 0, 0]],
        dip=[None, None, 80],
        rake=[None, None, 0],
    )
    traces = faults([NORTH_SOUTH, shifted(NORTH_SOUTH, 60), NORTH_SOUTH], ["A", "B", "Made up"])
    traces["basis"] = ["published", "published", "synthetic"]
    fake = cloud(60, count=200).assign(basis="synthetic")
    found = weigh(pd.concat([events, fake]), traces, subevents=subevents)
    assert (found.count, len(found.clusters)) == (60, 1)
    assert [each["fault"] for each in found.to_dict()["subevents"]] == ["A", "B", "A"]


def test_rock_and_river_at_each_epicenter():
    sediments = layer(
        "sediments",
        HERE.unproject([shapely.box(-99, -99, 99, 0), shapely.box(-99, 0, 99, 99)]),
        sedm_code=["Quaternary", "bedrock"],
    )
    lines = [shapely.LineString(shifted(NORTH_SOUTH, east)) for east in (-8, 20)]
    rivers = layer("rivers", HERE.unproject(lines), name=["Near", "Far"])
    found = weigh(cloud(), faults([EAST_WEST], ["A"]), sediments=sediments, rivers=rivers)
    east_km, north_km = HERE.to_km(found.rows.geometry.x, found.rows.geometry.y)
    assert (found.rows["sedm_code"] == np.where(north_km < 0, "Quaternary", "bedrock")).all()
    assert set(found.rows["river"]) == {"Near"}
    np.testing.assert_allclose(found.rows["river_distance_km"], east_km + 8, atol=0.02)
    np.testing.assert_allclose(found.rows["distance_km"], abs(north_km), atol=0.05)
    assert "buried under the Quaternary sediments of the Near basin" in found.summary()


@pytest.fixture
def gpkg(tmp_path):
    layers = {"epicenters": cloud(), "faults": faults([NORTH_SOUTH], ["=A1"])}
    write_layers(tmp_path / "a.gpkg", layers)
    return tmp_path / "a.gpkg"


def test_the_command_stores_its_result_once_and_writes_a_folder(gpkg, seismotect, tmp_path):
    assert seismotect("associate", gpkg, "--no-store").code == 0
    assert read_layer(gpkg, "clusters").empty
    first = seismotect("associate", gpkg, "--location-error", 3, "--json", "-o", tmp_path / "out")
    assert seismotect("associate", "--config", tmp_path / "out" / "settings.toml").out == first.out
    assert (len(read_layer(gpkg, "clusters")), len(read_layer(gpkg, "associations"))) == (1, 61)
    assert read_layer(gpkg, "epicenters").within(read_layer(gpkg, "clusters").geometry[0]).all()
    assert set(pd.read_csv(tmp_path / "out" / "candidates.csv")["name"]) == {"'=A1"}
    assert (tmp_path / "out" / "cluster-1.png").exists()


def test_scattered_events_make_no_cluster_and_are_weighed_alone(gpkg):
    associate(gpkg)
    east_km = np.arange(30) * 40
    scattered = cloud(east_km, count=30, width_km=0.1, event_id="the same")
    write_layers(gpkg, {"epicenters": scattered}, replace=True)
    found = associate(gpkg)
    assert (found.count, found.clusters) == (30, ())
    assert read_layer(gpkg, "clusters").empty
    assert (found.rows["probability"] > 0.5).tolist() == (east_km == 0).tolist()


@pytest.mark.parametrize("count", [1, 2, 6])
def test_a_few_bare_epicenters_get_an_answer(count):
    bare = cloud(count=count, length_km=4, time=None, magnitude=None, depth_km=None, event_id=None)
    found = weigh(bare, faults([NORTH_SOUTH], [None], dip_deg=None), None)
    record = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert record["clusters"][0]["count"] == count
    assert record["clusters"][0]["faults"][0]["probability"] > 0.5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--min-magnitude", 8], "a.gpkg: none of the 60 earthquakes"),
        (["--location-error", -1], "location error"),
        (["--location-error", "nan"], "location error"),
        (["--unmapped-prior", 1], "prior"),
        (["--mainshock", "1900-01-01"], "mainshock"),
    ],
)
def test_bad_options_are_named(gpkg, seismotect, options, words):
    run = seismotect("associate", gpkg, *options)
    assert run.code == 2
    assert words in run.err


def test_a_file_with_no_earthquakes_is_named(gpkg, seismotect, tmp_path):
    write_layers(tmp_path / "b.gpkg", {"faults": read_layer(gpkg, "faults")})
    run = seismotect("associate", tmp_path / "b.gpkg")
    assert run.code == 2
    assert "no earthquakes" in run.err
