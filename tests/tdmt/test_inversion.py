"""Planted sources come back. These show consistency; test_reference.py shows correctness."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tdmt import tensor
from tdmt.geometry import Origin
from tdmt.inversion.appraisal.describe import bounds
from tdmt.inversion.appraisal.parts import subevent_count
from tdmt.inversion.forward.errors import arrived_power
from tdmt.inversion.forward.model import Source
from tdmt.inversion.forward.problem import Problem
from tdmt.inversion.forward.weights import shares
from tdmt.inversion.papers.damping import damped_solution
from tdmt.inversion.pipeline import invert_stream
from tdmt.inversion.plan.scales import make_plan
from tdmt.inversion.plan.selection import gather
from tdmt.inversion.search import priors
from tdmt.inversion.search.fitting import fit_records
from tdmt.inversion.search.linearize import linearize
from tdmt.inversion.settings import Anchor, Settings
from tdmt.records.channels import gather_sensors
from tdmt.records.responses import Responses
from tdmt.records.windows import cut_windows
from tdmt.support.errors import InputError
from tdmt.synthetics import Imperfections, planted, ring_of_stations, synthesize

ORIGIN = Origin(datetime(2000, 1, 1, tzinfo=UTC), 67.5, 179.9, 20, 7.0)
THRUST = planted((30, 40, 100), 3e19, 20, 0, (4, 4, 4))
SIDEWAYS = planted((120, 80, 10), 3e19, 26, 9, (4, 5, 4))


def invert(records, origin=ORIGIN, **settings):
    return invert_stream(records, origin, Responses(), "m", Settings(**settings))


def assert_recovered(found, truth, angle_deg=5, depth_km=1.5):
    assert len(found) == len(truth)
    for ours, true in zip(found, truth, strict=True):
        assert tensor.kagan_angle(ours.tensor_ned_nm, true.tensor_ned_nm) < angle_deg
        assert ours.depth_km == pytest.approx(true.depth_km, abs=depth_km)
        assert ours.mw == pytest.approx(true.mw, abs=0.05)
        assert ours.centroid_s == pytest.approx(true.centroid_s, abs=1)


@pytest.fixture(scope="module")
def simple():
    return invert(synthesize(ORIGIN, [THRUST]))


@pytest.fixture(scope="module")
def problem():
    sensors, _ = gather_sensors(synthesize(ORIGIN, [THRUST]), ORIGIN, Responses(), "m")
    plan = make_plan(ORIGIN, 7.0, [each.bearing for each in sensors], Settings())
    windows, _ = cut_windows(sensors, ORIGIN, plan.requests, plan.sampling)
    return Problem.build(windows, plan.sampling, plan.search, plan.greens)


def test_one_source_stays_one_and_stands_still(simple):
    assert_recovered(simple.solution.subevents, [THRUST], 1, 0.5)
    assert simple.solution.rupture is None
    assert simple.solution.basis == "synthetic"
    assert simple.solution.quality == "A"
    assert [(each.subevents, each.chosen) for each in simple.solution.alternatives] == [
        (1, True),
        (2, False),
    ]


def test_time_dependent_tensor_is_right_only_at_the_right_depth(simple):
    histories, scores = simple.diagnostics.histories, simple.diagnostics.scores
    best = scores.overall.argmin()
    assert histories.depths_km[best] == pytest.approx(20, abs=1)
    assert scores.inconsistency[best] < scores.inconsistency[[best - 2, best + 2]].min() / 2
    is_active = (histories.times_s > -2) & (histories.times_s < 14)
    summed = histories.rates_nm_s[best, is_active].sum(axis=0) * histories.interval_s
    assert_allclose(summed, THRUST.tensor_ned_nm, atol=0.12 * THRUST.moment_nm)
    for window in simple.solution.sliding_windows:
        assert tensor.kagan_angle(window.tensor_ned_nm, THRUST.tensor_ned_nm) < 8


def test_overlapping_subevents_with_noise_no_picks_and_a_wrong_hypocentre():
    flaws = Imperfections(noise=0.05, gain=0.1, timing_s=1)
    records = synthesize(ORIGIN, [THRUST, SIDEWAYS], imperfections=flaws, picks=False)
    solution = invert(records, replace(ORIGIN, depth_km=45)).solution
    assert_recovered(solution.subevents, [THRUST, SIDEWAYS], 8)
    for each in solution.subevents:
        assert 0.5 < each.kagan_90_deg < 15
        assert each.depth_90_km[0] < each.depth_km < each.depth_90_km[1]


def test_a_pause_parts_two_subevents_of_one_mechanism():
    twins = [THRUST, replace(THRUST, onset_s=20)]
    assert_recovered(invert(synthesize(ORIGIN, twins)).solution.subevents, twins)


def test_a_wrong_crust_makes_no_false_subevent():
    crust = Settings().teleseismic(ORIGIN).source_crust.scaled(1.35, 0.96, 0.96)
    solution = invert(synthesize(ORIGIN, [THRUST], settings=Settings(model=crust))).solution
    (found,) = solution.subevents
    assert tensor.kagan_angle(found.tensor_ned_nm, THRUST.tensor_ned_nm) < 10
    assert found.mw == pytest.approx(THRUST.mw, abs=0.1)


def line_source(speed_km_s, moment_nm, end_s):
    heading = speed_km_s * np.array([np.cos(np.radians(130)), np.sin(np.radians(130))])
    return [
        planted((130, 85, 175), moment_nm, 12, t, (2, 0, 2), (t + 2) * heading)
        for t in range(0, end_s, 2)
    ]


@pytest.mark.parametrize("speed_km_s", [2.5, 5.0])
def test_a_moving_source_shows_its_direction_and_speed(speed_km_s):
    records = synthesize(replace(ORIGIN, depth_km=12), line_source(speed_km_s, 4e18, 26))
    solution = invert(records).solution
    assert len(solution.subevents) == 1
    assert solution.rupture.azimuth_deg == pytest.approx(130, abs=5)
    assert solution.rupture.speed_km_s == pytest.approx(speed_km_s, rel=0.08)
    assert solution.rupture.backward_share == 0


def test_a_bilateral_rupture_is_one_subevent_that_runs_both_ways():
    origin = replace(ORIGIN, depth_km=12, magnitude=7.4)
    both = line_source(3, 5e18, 36) + line_source(-3, 3e18, 36)
    solution = invert(synthesize(origin, both, ring_of_stations(origin, 16)), origin).solution
    assert len(solution.subevents) == 1
    assert solution.rupture.azimuth_deg == pytest.approx(130, abs=8)
    assert solution.rupture.speed_km_s == pytest.approx(3, abs=0.4)
    assert solution.rupture.backward_share == pytest.approx(3 / 8, abs=0.08)


def test_a_subevent_aside_is_found_where_it_is():
    aside = replace(SIDEWAYS, onset_s=14, north_km=-30, east_km=25)
    first, second = invert(synthesize(ORIGIN, [THRUST, aside])).solution.subevents
    assert (first.north_km, first.east_km) == pytest.approx((0, 0), abs=4)
    assert (second.north_km, second.east_km) == pytest.approx((-30, 25), abs=4)
    assert second.position_90.major_km < 15


def test_faulty_stations_are_found_and_named():
    records = synthesize(
        ORIGIN, [THRUST], ring_of_stations(ORIGIN, 16), None, Imperfections(noise=0.02), picks=False
    )
    records.select(id="XX.S02..BHZ")[0].data *= -1
    records.select(id="XX.S06..BHZ")[0].data *= 3
    records.select(id="XX.S10..BHZ")[0].stats.starttime += 12
    records.select(id="XX.S14..BHZ")[0].data *= 1000
    solution = invert(records).solution
    reasons = {each.name.split(".")[1]: each.reason.split()[0] for each in solution.dropped}
    assert reasons == {"S02": "reversed", "S06": "gain", "S10": "timing", "S14": "amplitude"}
    assert_recovered(solution.subevents, [THRUST])


def test_timt_makes_a_false_clvd_of_two_double_couples():
    normal = planted((120, 45, -90), 3e19, 20, 3, (4, 4, 4))
    records = synthesize(ORIGIN, [planted((75, 90, 180), 1e19, 20, 3, (4, 4, 4)), normal])
    (whole,) = invert(records, method="timt").solution.subevents
    expected = tensor.double_couple(75, 90, 180, 1e19) + normal.tensor_ned_nm
    assert abs(tensor.decompose(expected).clvd) > 0.3
    assert_allclose(whole.tensor_ned_nm, expected, atol=1.5e18)
    assert min(whole.moment_rate) >= 0


def test_without_a_magnitude_the_records_give_one():
    small = planted((30, 40, 100), 2e18, 20, 0, (2, 1, 2))
    solution = invert(
        synthesize(ORIGIN, [small]), replace(ORIGIN, magnitude=None), subevents=1
    ).solution
    assert_recovered(solution.subevents, [small])
    assert solution.setup.source_length_s < 35


def test_a_source_far_longer_than_its_magnitude_suggests():
    slow = planted((30, 40, 100), 1e19, 20, 0, (10, 40, 10))
    solution = invert(
        synthesize(ORIGIN, [slow]), replace(ORIGIN, magnitude=6.6), method="timt"
    ).solution
    assert_recovered(solution.subevents, [slow])


def test_a_deep_source_from_p_alone():
    origin, deep = replace(ORIGIN, depth_km=590), replace(THRUST, depth_km=600)
    solution = invert(
        synthesize(replace(origin, depth_km=600), [deep]), origin, phases=("P",), subevents=1
    ).solution
    assert_recovered(solution.subevents, [deep], 5, 3)
    assert any("Without SH" in each for each in solution.warnings)


def test_warnings_name_a_gap_and_the_edge_of_the_depth_range():
    records = synthesize(ORIGIN, [THRUST], ring_of_stations(ORIGIN)[:5])
    solution = invert(records, method="timt", depth_range_km=(8, 17)).solution
    assert "gap of 240" in " ".join(solution.warnings)
    assert "edge of the depth range" in " ".join(solution.warnings)
    assert solution.quality in "CD"


def test_the_ensemble_is_sure_of_a_plain_count_and_brackets_the_moment_rate(simple):
    solution, band = simple.solution, simple.solution.moment_rate_90
    assert solution.count_probabilities == {"1": 1.0}
    times_s, low, high = map(np.array, (band.times_s, band.low_nm_s, band.high_nm_s))
    true = np.interp(times_s, *THRUST.pulse(), 0, 0) * THRUST.moment_nm
    on_top = (times_s > 4.5) & (times_s < 7.5)
    assert ((low < true) & (true < high))[on_top].all()
    assert (high - low).max() < 0.4 * true.max()


def test_a_weak_opening_is_found_before_a_strong_subevent():
    opening = planted((120, 80, 10), 3e18, 20, 0, (2, 2, 2))
    truth = [opening, replace(THRUST, onset_s=12)]
    records = synthesize(ORIGIN, truth, imperfections=Imperfections(noise=0.01, gain=0.1))
    assert_recovered(invert(records).solution.subevents, truth, 10, 3)


def test_bounds_widen_in_a_wrong_crust(simple):
    crust = Settings().teleseismic(ORIGIN).source_crust.scaled(0.5, 0.9, 0.9)
    flaws = Imperfections(gain=0.2, timing_s=1)
    wrong = invert(synthesize(ORIGIN, [THRUST], None, Settings(model=crust), flaws), subevents=1)
    (point,), (blurred,) = simple.solution.subevents, wrong.solution.subevents
    assert blurred.kagan_90_deg > 2 * point.kagan_90_deg
    assert np.ptp(blurred.depth_90_km) > np.ptp(point.depth_90_km)


def test_an_anchor_holds_the_sum_and_is_named():
    anchor = Anchor(tuple(tensor.double_couple(30, 52, 100, 4.5e19)), "catalog.xml")
    flaws = Imperfections(noise=0.3, gain=0.2)
    records = synthesize(ORIGIN, [THRUST], ring_of_stations(ORIGIN, 6), None, flaws)
    solution = invert(records, anchor=anchor, phases=("P",)).solution
    assert tensor.kagan_angle(solution.tensor_ned_nm, anchor.tensor_ned_nm) < 6
    assert solution.mw == pytest.approx(tensor.moment_magnitude(anchor.tensor_ned_nm), abs=0.04)
    assert solution.anchor == "catalog.xml"
    assert "not independent" in " ".join(solution.warnings)


def test_the_crust_is_that_of_the_place_unless_another_is_asked_for():
    at_sea = replace(ORIGIN, latitude=-21.3, longitude=168.6)
    records = synthesize(at_sea, [THRUST], ring_of_stations(at_sea, 8))
    own, generic = (
        invert(records, at_sea, model=each, subevents=1).solution for each in (None, "generic")
    )
    assert own.crust.startswith("CRUST1.0") and "water" in own.crust
    assert generic.crust.startswith("generic")
    assert 1 - generic.variance_reduction > 3 * (1 - own.variance_reduction)


def test_too_few_traces_is_a_clear_error():
    with pytest.raises(InputError, match=r"only 2 usable traces.*excluded"):
        invert(synthesize(ORIGIN, [THRUST], ring_of_stations(ORIGIN, 4)), exclude=("*S0[123]*",))


@pytest.mark.parametrize(
    "wrong",
    [{"subevents": 0}, {"band_hz": (1, 0.1)}, {"phases": ("PKP",)}, {"band_hz": (0.01, 20)}],
)
def test_impossible_settings_are_refused(wrong):
    with pytest.raises(InputError):
        invert(synthesize(ORIGIN, [THRUST], ring_of_stations(ORIGIN, 3)), **wrong)


def test_a_crowd_of_stations_counts_as_one(problem):
    lone, other = problem.windows[0], problem.windows[12]
    assert_allclose(shares([lone, lone, lone, lone, other]) ** 2, [0.25] * 4 + [1], atol=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_step_goes_downhill_and_sprawl_has_its_slope(problem, seed):
    random = np.random.default_rng(seed)
    sources = [
        Source(
            "deviatoric",
            depth_km,
            tensor.double_couple(*random.uniform(10, 80, 3)),
            problem.search.step_s,
            first,
            random.uniform(0.05, 0.1, 6),
            random.normal(0, 5, 2),
        )
        for depth_km, first in ((17.3, 1), (24.4, 4))
    ]
    model = replace(
        problem.blank().with_sources(*sources),
        moving=True,
        scattered=True,
        velocity_km_s=random.normal(size=2),
    )
    quadratic = linearize(problem, model)
    # Holding the station terms still isolates the derivatives of the sources.
    held = replace(quadratic, followers=0 * quadratic.followers)
    step = 0.02 * quadratic.solve(quadratic.total(), damping=1.0)
    before, after = (problem.synthetics(held.moved(sign * step)) for sign in (-1, 1))
    assert ((after - before) * problem.residual(model)).sum() > 0
    assert priors.cost(problem, quadratic.moved(step)) < priors.cost(problem, model)

    value, slopes = priors.sprawl(problem, model)
    nudge = np.zeros_like(step)
    nudge[: len(slopes)] = random.normal(0, 1e-6, len(slopes))
    assert priors.sprawl(problem, held.moved(nudge))[0] - value == pytest.approx(
        slopes @ nudge[: len(slopes)], rel=0.01
    )


@given(st.integers(0, 2**32))
def test_damped_solution_is_ridge_regression_at_the_damping_it_reports(seed):
    random = np.random.default_rng(seed)
    greens = (random.normal(size=(12, 9, 5)) + 1j * random.normal(size=(12, 9, 5))) * [
        1,
        1,
        0.3,
        0.1,
        1e-3,
    ]
    data = random.normal(size=(12, 9)) + 1j * random.normal(size=(12, 9))
    solutions, dampings = damped_solution(greens, data)
    for g, d, solution, damping in zip(greens, data, solutions, dampings, strict=True):
        ridge = damping * np.linalg.norm(g, 2) ** 2 * np.eye(5)
        assert_allclose(
            solution, np.linalg.solve(g.conj().T @ g + ridge, g.conj().T @ d), rtol=1e-6
        )
        # The corner tames the nearly singular direction, which would otherwise take over.
        assert np.linalg.norm(solution) < np.linalg.norm(np.linalg.lstsq(g, d)[0])


@pytest.mark.parametrize(
    ("plane", "first_cell", "count"),
    [((30, 40, 100), 6, 1), ((120, 80, 10), 6, 2), ((120, 80, 10), 2, 1), ((30, 40, 100), 12, 2)],
    ids=["alike", "unlike", "unlike but at one time", "alike but after a pause"],
)
def test_which_sources_are_one_subevent(problem, plane, first_cell, count):
    one = Source("double couple", 20, tensor.double_couple(35, 45, 95), 1.0, 1, np.ones(6))
    other = replace(one, mechanism=tensor.double_couple(*plane), first=first_cell)
    assert subevent_count(problem.blank().with_sources(one, other)) == count


def test_the_expected_error_is_small_before_the_arrival_and_never_shrinks(problem):
    power = arrived_power(problem.windows)
    assert (np.diff(power) >= 0).all()
    assert (power[:, 0] < 0.03 * power[:, -1]).all()


def test_no_moment_comes_before_the_origin_time_even_if_that_is_given_late():
    late = replace(ORIGIN, time=ORIGIN.time + timedelta(seconds=6))
    records = synthesize(ORIGIN, [THRUST], picks=False)
    fit, _ = fit_records(gather(records, late, Responses(), "m"), Settings(subevents=1))
    (source,) = fit.model.sources
    assert source.times_s[0] - source.step_s >= 0
    assert invert(records, late, subevents=1).solution.subevents[0].onset_s >= 0


def test_no_step_takes_a_subevent_farther_than_a_rupture_can_run(problem):
    step_s = problem.search.step_s
    source = Source("double couple", 20, tensor.double_couple(30, 40, 100), step_s, 2, np.ones(3))
    model = replace(problem.blank().with_sources(source), scattered=True)
    quadratic = linearize(problem, model)
    step = np.zeros(len(quadratic.total()) - 1)
    step[model.unknowns["offset_km", 0]] = 300, 400
    (moved,) = quadratic.moved(step).sources
    assert_allclose(moved.offset_km, np.array([0.6, 0.8]) * (15 + 6 * source.start_s))


def test_bounds_hold_nine_draws_in_ten_and_the_best_value():
    assert bounds(np.arange(101.0), 50) == (5, 95)
    assert bounds(np.arange(101.0), 99) == (5, 99)
