import json

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame, points_from_xy
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from analyses.stress import estimate_stress, invert_stress
from analyses.stress.inversion import principal_directions
from analyses.stress.regimes import classify_regime, describe_mechanisms, kostrov_sum
from analyses.stress.tendency import slip_tendency
from benchmarks._planted_faults import layer, plant_mechanisms
from benchmarks.calibration import stress_coverage
from benchmarks.stress_field import trial
from gis.store import read_layer, write_layers
from layers.rows.selection import Selection
from layers.schema import TENSOR_COLUMNS
from tdmt import tensor
from tdmt.support.errors import InputError

TABLE_9 = [
    (263, 77, 131),
    (355, 68, -6),
    (49, 40, 99),
    (38, 17, 106),
    (273, 82, -172),
    (101, 17, -175),
]


def angle_deg(axis, azimuth_deg, plunge_deg):
    def vector(azimuth, plunge):
        return Rotation.from_euler("ZY", [azimuth, -plunge], degrees=True).apply([1, 0, 0])

    cosine = vector(axis["azimuth_deg"], axis["plunge_deg"]) @ vector(azimuth_deg, plunge_deg)
    return np.degrees(np.arccos(min(abs(cosine), 1)))


def mechanisms(tensors, longitude=30.0, depth_km=10.0, start="2001-01-01T01:02:03Z"):
    count = len(tensors)
    return layer(
        "mechanisms",
        points_from_xy(longitude + np.linspace(0, 0.05, count), np.full(count, 40.1)),
        time=pd.date_range(start, periods=count, freq="D"),
        depth_km=depth_km,
        **dict(zip(TENSOR_COLUMNS, 1e16 * tensors.T, strict=True)),
    )


@pytest.fixture
def two_provinces(tmp_path):
    """A shallow province at 30E and a deep one at 34E, with the sigma1 of each."""
    random = np.random.default_rng(5)
    (west, first), (east, second) = (plant_mechanisms(random, 60, 0.5, 5) for _ in "12")
    rows = [mechanisms(west), mechanisms(east, 34.0, 120.0, "2005-01-01T04:05:06Z")]
    write_layers(tmp_path / "two.gpkg", {"mechanisms": pd.concat(rows)})
    return tmp_path / "two.gpkg", *principal_directions(np.array([first, second]))[:, 0]


@pytest.mark.parametrize(
    ("plane", "regime", "shmax_deg", "faulting_class"),
    [
        ((0, 45, 90), "TF", 90, "thrust"),
        ((0, 45, -90), "NF", 0, "normal"),
        ((0, 90, 0), "SS", 135, "strike-slip"),
        ((0, 60, -45), "NS", 149.9, "oblique"),
        ((0, 60, 45), "TS", 120.1, "thrust"),
        ((30, 60, 0), "U", np.nan, "oblique"),
        ((0, 10, 90), "TF", 90, "thrust"),
    ],
)
def test_regimes_follow_zoback(plane, regime, shmax_deg, faulting_class):
    row = describe_mechanisms(tensor.double_couple(*plane)[None]).iloc[0]
    assert (row["regime"], row["faulting_class"]) == (regime, faulting_class)
    assert row["shmax_deg"] == pytest.approx(shmax_deg, abs=0.1, nan_ok=True)


def test_kostrov_sum_follows_the_larger_moment():
    total = kostrov_sum(tensor.double_couple(0, 45, [90, -90], [3.0, 1.0]))
    assert (total.t.plunge_deg, total.consistency) == pytest.approx((90, 0.5))


@pytest.mark.parametrize(
    ("name", "count", "sigma1", "sigma3", "shape_ratio"),
    [
        ("SoCal_dataset.csv", 298, (189.2, 16.3), (285.6, 20.8), 0.77),
        ("West_Bohemia_mechanisms.dat", 167, (138.6, 35.1), (233.1, 6.5), 0.78),
    ],
)
def test_published_inversions(reference_data, seismotect, name, count, sigma1, sigma3, shape_ratio):
    found = json.loads(seismotect("stress", reference_data / "stress" / name, "--json").out)
    assert found["count"] == count
    assert angle_deg(found["sigma1"], *sigma1) < 5
    assert angle_deg(found["sigma3"], *sigma3) < 5
    assert found["shape_ratio"] == pytest.approx(shape_ratio, abs=0.1)
    assert not found["warnings"]


def test_table_9_gives_northwest_compression_with_a_warning(tmp_path):
    path = tmp_path / "table9.csv"
    pd.DataFrame(TABLE_9, columns=["strike", "dip", "rake"]).to_csv(path, index=False)
    whole = estimate_stress(path).whole
    assert 120 < whole.stress.shmax_deg < 150
    assert whole.unit_kostrov.p.azimuth_deg % 180 == pytest.approx(133, abs=3)
    assert "Too few" in whole.stress.warnings[0]


def test_gcmt_gives_northwest_compression_around_murindo(reference_data):
    around = Selection((-77.2, 6, -76, 8), max_depth_km=50)
    study = estimate_stress(reference_data / "bundle" / "gcmt_colombia.csv", selection=around)
    assert study.whole.stress.count == 19
    assert 120 < study.whole.stress.shmax_deg < 150


@given(st.integers(0, 10_000))
def test_turning_the_mechanisms_turns_the_stress(seed):
    random = np.random.default_rng(seed)
    tensors, turn = plant_mechanisms(random, 25, 0.5, 8)[0], Rotation.random(rng=random).as_matrix()
    turned = tensor.from_matrix(turn @ tensor.to_matrix(tensors) @ turn.T)
    first, second = (invert_stress(each, bootstraps=20).matrix for each in (tensors, turned))
    np.testing.assert_allclose(turn @ first @ turn.T, second, atol=1e-6)


def test_planted_axes_come_back():
    tensors, truth = plant_mechanisms(np.random.default_rng(1), 300, 0.4, 3)
    found = invert_stress(tensors, bootstraps=50)
    cosines = (principal_directions(found.matrix) * principal_directions(truth)).sum(axis=1)
    assert np.abs(cosines).min() > np.cos(np.radians(4))


def test_bounds_hold_the_truth_about_nine_times_in_ten():
    shares = stress_coverage(30, trials=80, seed=3)
    assert shares["ratio error"] < 0.1
    assert all(0.78 <= share <= 0.99 for key, share in shares.items() if "held" in key), shares


@pytest.mark.parametrize(("count", "word"), [(1, "few"), (3, "few"), (60, "similar")])
def test_few_or_like_mechanisms_get_no_confident_answer(count, word):
    strikes = 20 + np.random.default_rng(0).normal(0, 3, count)
    found = invert_stress(tensor.double_couple(strikes, 80, 5))
    assert word in " ".join(found.warnings)
    assert found.shmax_90_deg >= 45
    assert found.shape_ratio_90 == (0, 1)


def test_one_earthquake_counts_once_and_a_synthetic_one_never(tmp_path):
    rows = mechanisms(plant_mechanisms(np.random.default_rng(2), 30, 0.5, 5)[0])
    gpkg = tmp_path / "a.gpkg"
    write_layers(gpkg, {"mechanisms": rows})
    before = estimate_stress(gpkg).whole.stress
    again = rows.drop(columns="row_id").assign(source="other", geometry=rows.translate(0.1, 0.1))
    again["time"] += pd.Timedelta(seconds=4)
    made_up = mechanisms(tensor.double_couple(np.arange(50), 45, 90), start="2015-01-01T01:01Z")
    subevents = pd.concat([again[:5].assign(number=n, method="tdmt") for n in (1, 2)])
    others = pd.concat([again, made_up.assign(basis="synthetic")])
    write_layers(gpkg, {"mechanisms": others, "subevents": subevents})
    after = estimate_stress(gpkg).whole.stress
    assert after.count == 30
    np.testing.assert_allclose(after.matrix, before.matrix, atol=1e-6)
    assert estimate_stress(gpkg, source="OTHER").whole.name == "OTHER"


@pytest.mark.parametrize("way", ["depth", "grid", "zones"])
def test_parts_tell_two_provinces_apart(two_provinces, tmp_path, way):
    gpkg, *truths = two_provinces
    boxes = [shapely.box(west, 39, west + 2, 41) for west in (29, 33)]
    GeoDataFrame({"name": ["West", "East"]}, geometry=boxes, crs=4326).to_file(tmp_path / "z.json")
    options = {
        "depth": {"split_depths_km": [60]},
        "grid": {"grid_km": 200},
        "zones": {"zones": tmp_path / "z.json"},
    }
    study = estimate_stress(gpkg, bootstraps=100, **options[way])
    assert "--split-depth" in " ".join(study.whole.stress.warnings)
    assert [each.stress.count for each in study.parts] == [60, 60]
    for part, truth in zip(study.parts, truths, strict=True):
        assert angle_deg(part.to_dict()["sigma1"], *tensor.azimuth_plunge(truth)) < 12


def test_a_setting_keeps_the_crust_from_the_slab(two_provinces):
    for setting, depth_km in ("crustal", 10), ("intraslab", 120):
        study = estimate_stress(two_provinces[0], setting=setting, bootstraps=20)
        assert study.earthquakes["depth_km"].tolist() == [depth_km] * 60
    assert read_layer(two_provinces[0], "stress")["setting"].tolist() == ["crustal", "intraslab"]


def test_a_field_recovers_a_rotation_and_invents_none():
    random = np.random.default_rng(0)
    turned, uniform = (trial(random, f"20 cells, {x}", 20) for x in ("turning 40°", "uniform"))
    assert turned["rotation"] == pytest.approx(40, abs=10)
    assert turned["error, damped"] < turned["error, each alone"]
    assert uniform["called uniform"] and abs(uniform["rotation"]) < 0.1


def test_cells_and_periods_are_solved_together(two_provinces, seismotect):
    options = "--grid", 200, "--split-time", "2001-01-31", "--bootstraps", 20, "--json"
    found = json.loads(seismotect("stress", two_provinces[0], *options).out)
    parts = [(each["period"], each["count"]) for each in found["parts"]]
    assert parts == [("before 2001-01-31", 30), ("from 2001-01-31", 30), ("from 2001-01-31", 60)]
    assert found["damping"] < 16


@pytest.mark.parametrize(
    ("order", "regime", "a_phi"),
    [([2, 0, 1], "NF", 0.7), ([0, 2, 1], "SS", 1.3), ([0, 1, 2], "TF", 2.7)],
)
def test_a_phi_follows_simpson(order, regime, a_phi):
    tensors = plant_mechanisms(np.random.default_rng(0), 200, 0.3, 3, np.eye(3)[:, order])[0]
    found = invert_stress(tensors, bootstraps=50)
    assert found.regime == regime
    assert found.a_phi == pytest.approx(a_phi, abs=0.2)
    assert found.a_phi_90[0] < found.a_phi < found.a_phi_90[1] < found.a_phi_90[0] + 0.4


def test_the_regime_is_the_likeliest():
    for seed in range(12):
        tensors = plant_mechanisms(np.random.default_rng(seed), 8, 0.9, 15)[0]
        found = invert_stress(tensors, bootstraps=100)
        regimes = classify_regime(*principal_directions(found.samples).swapaxes(0, 1))[0]
        assert np.mean(regimes == found.regime) == pytest.approx(found.regime_share)
        assert found.regime_share == max(found.regime_shares.values())


def test_slip_tendency_is_one_at_coulombs_angle():
    angles_deg = [0, 45 - np.degrees(np.arctan(0.6)) / 2, 45, 90]
    normals = tensor.plane_vectors(angles_deg, 90, 0)[0]
    found = slip_tendency(np.diag([-1.0, 1, 0]), 0.6, normals)[0]
    np.testing.assert_allclose(found, [0, 1, 1 / np.hypot(1, 0.6), 0], atol=1e-9)


def test_faults_near_crustal_earthquakes_get_a_slip_tendency(tmp_path):
    axes, gpkg = np.eye(3)[:, [0, 2, 1]], tmp_path / "a.gpkg"
    rows = mechanisms(plant_mechanisms(np.random.default_rng(0), 80, 0.5, 5, axes)[0])
    ends = {"Oblique": (30.15, 40.2), "Across": (30.3, 40), "Far": (34.2, 40.2)}
    lines = [shapely.LineString([(int(x), 40), (x, y)]) for x, y in ends.values()]
    faults = layer("faults", lines, name=list(ends), dip_deg=90.0)
    write_layers(gpkg, {"mechanisms": rows, "faults": faults})
    study = estimate_stress(gpkg, bootstraps=20)
    found = {each["name"]: each["slip_tendency"] for each in study.to_dict()["slip_tendency"]}
    assert found == pytest.approx({"Oblique": 1, "Across": 0}, abs=0.1)
    stored = read_layer(gpkg, "slip_tendency").query("name == 'Oblique'")
    assert stored["rake_deg"].abs().max() < 10
    assert stored.union_all().hausdorff_distance(lines[0]) < 0.001
    estimate_stress(gpkg, name=study.whole.name, selection=Selection(end="2001-01-03"))
    assert read_layer(gpkg, "slip_tendency").empty


def test_a_run_replaces_only_its_own_rows(two_provinces):
    gpkg = two_provinces[0]
    estimate_stress(gpkg, name="shallow", selection=Selection(max_depth_km=50), bootstraps=50)
    estimate_stress(gpkg, name="all", grid_km=200, bootstraps=50)
    assert len(read_layer(gpkg, "stress")) == 4
    estimate_stress(gpkg, name="all", bootstraps=50)
    assert sorted(read_layer(gpkg, "stress")["name"]) == ["all", "shallow"]


def test_the_folder_holds_figures_and_settings_that_run_again(two_provinces, seismotect, tmp_path):
    gpkg, folder = two_provinces[0], tmp_path / "out"
    first = seismotect("stress", gpkg, "--max-depth", 50, "--name", "$x^$", "-o", folder, "--json")
    names = {"stress.json", "earthquakes.csv", "stress.png", "stress-map.png", "settings.toml"}
    assert {each.name for each in folder.iterdir()} == names
    assert seismotect("stress", "--config", folder / "settings.toml").out == first.out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--min-magnitude", 9], "none of its 120 mechanisms"),
        (["--source", "nobody"], "choose among planted"),
        (["--friction", -1], "friction"),
        (["--bootstraps", 0], "bootstraps"),
        (["--grid", 0], "cell"),
        (["--split-time", "yesterday"], "cannot split at 'yesterday'"),
        (["--setting", "mantle"], "use crustal, interface"),
        (["--setting", "interface"], "choose among crustal, intraslab"),
    ],
)
def test_bad_options_are_named(two_provinces, seismotect, options, words):
    run = seismotect("stress", two_provinces[0], *options)
    assert run.code == 2
    assert words in run.err


def test_a_file_with_no_places_cannot_be_boxed(tmp_path):
    path = tmp_path / "planes.txt"
    path.write_text("strike dip rake\n10 80 5\n")
    with pytest.raises(InputError, match="no places"):
        estimate_stress(path, selection=Selection((0, 0, 1, 1)))
