"""Default settings against an independent program's synthetics, and against real earthquakes."""

from dataclasses import replace

import pytest

from benchmarks._cases import real_case, synthetic_case
from benchmarks.scoreboard import denali_angles_deg
from tdmt import tensor

pytestmark = pytest.mark.usefixtures("reference_data")


@pytest.mark.parametrize(
    "name", [f"model-{letter}{poor}" for letter in "abc" for poor in ("", "-poor")]
)
def test_the_studys_models_from_a_wrong_depth(name):
    case = synthetic_case(name)
    found = case.solve().subevents
    assert len(found) == len(case.subevents)
    for ours, true in zip(found, case.subevents, strict=True):
        assert tensor.kagan_angle(ours.tensor_ned_nm, true.tensor_ned_nm) < 5
        assert ours.depth_km == pytest.approx(true.depth_km, abs=1)
        assert ours.mw == pytest.approx(true.mw, abs=0.05)
        assert ours.onset_s == pytest.approx(true.onset_s, abs=1)


@pytest.mark.parametrize("name", ["2015-illapel", "2020-samos"])
def test_real_earthquakes_agree_with_gcmt_and_scardec(name):
    case = real_case(name)
    solution = case.solve()
    angle_deg, excess = case.errors(solution)
    assert angle_deg < 15
    assert abs(excess) < 0.15
    assert case.moment_rate is None or case.overlap(solution) > 0.7
    assert not any("outlasts" in each for each in solution.warnings)


def test_sumatra_is_said_to_outlast_its_windows():
    solution = real_case("2004-sumatra").solve(subevents=1)
    assert any("outlasts most P windows" in each or "runs on" in each for each in solution.warnings)


def test_denali_opens_with_a_thrust():
    solution = real_case("2002-denali").solve()
    thrust_deg, largest_deg = denali_angles_deg(solution)
    assert thrust_deg < 35
    assert largest_deg < 15
    assert real_case("2002-denali").overlap(solution) > 0.78


def test_denali_needs_no_magnitude():
    case = real_case("2002-denali")
    angle_deg, excess = case.errors(case.solve(replace(case.origin, magnitude=None)))
    assert angle_deg < 30
    assert abs(excess) < 0.15


def test_denali_escapes_a_false_minimum_with_fewer_stations():
    case = real_case("2002-denali")
    left_out = ("BINY", "ESK", "GUMO", "KIP", "TUC")
    solution = case.solve(exclude=tuple(f"XX.{name}.*" for name in left_out))
    thrust_deg, largest_deg = denali_angles_deg(solution)
    assert thrust_deg < 40
    assert largest_deg < 15


def test_kaikoura_runs_to_the_north_east():
    case = real_case("2016-kaikoura")
    solution = case.solve()
    assert case.errors(solution)[0] < 20
    assert solution.rupture.azimuth_deg == pytest.approx(40, abs=25)
    assert len(solution.subevents) > 1
    assert -3 < solution.subevents[0].onset_s < 15
    assert case.overlap(solution) > 0.8


@pytest.mark.parametrize("name", ["2009-laquila", "2011-virginia"])
def test_a_simple_earthquake_has_one_subevent(name):
    solution = real_case(name).solve()
    assert len(solution.subevents) == 1
    assert solution.count_probabilities["1"] > 0.5
