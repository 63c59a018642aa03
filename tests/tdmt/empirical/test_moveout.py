import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tdmt.empirical.egf.moveout import Timing, fit_moveout
from tdmt.empirical.phases import Ray

SPEEDS_KM_S = {"P": 16.0, "Love": 4.38, "Rayleigh": 3.85}


def timings(distance_km, azimuth_deg, noise_s=0.0, seed=0, speeds=SPEEDS_KM_S, count=13):
    random, found = np.random.default_rng(seed), []
    for at in range(count):
        turn = np.radians(137.5 * at)
        for phase, speed in speeds.items():
            slowness = np.array([np.cos(turn), np.sin(turn), 0]) / SPEEDS_KM_S[phase]
            time_s = 9 - distance_km * np.cos(turn - np.radians(azimuth_deg)) / speed
            ray = Ray(phase, "Z", 0, 1, tuple(slowness))
            found.append(Timing(f"S{at}", ray, time_s + random.normal(0, noise_s)))
    return found


@given(st.floats(1, 100), st.floats(0, 360))
def test_exact_times_give_the_offset(distance_km, azimuth_deg):
    fit = fit_moveout(timings(distance_km, azimuth_deg), 0.01, 200)
    assert (fit.time_s, fit.distance_km, fit.correlation) == pytest.approx(
        (9, distance_km, 1), 1e-3
    )
    assert (fit.azimuth_deg - azimuth_deg + 180) % 360 == pytest.approx(180, abs=0.01)


def test_the_azimuth_is_the_one_that_a_search_for_the_best_correlation_finds():
    fit = fit_moveout(timings(17, 180, noise_s=1.5), 0.01, 200)
    azimuths_deg = np.arange(0, 360, 0.1)
    best_deg = azimuths_deg[fit.correlations(azimuths_deg).argmax()]
    assert fit.azimuth_deg == pytest.approx(best_deg, abs=0.1)
    assert fit.is_resolved


def test_a_small_offset_in_much_scatter_has_no_resolved_azimuth():
    fit = fit_moveout(timings(6, 25, noise_s=2.0), 0.01, 200)
    assert not fit.is_resolved
    assert fit.distance_km < 12


def test_nine_in_ten_ellipses_hold_the_truth():
    inside = []
    for seed in range(100):
        fit = fit_moveout(timings(17, 0, 1.0, seed), 0.01, 200)
        miss = complex(*fit.offset_km[:2]) - 17
        miss *= np.exp(-1j * np.radians(fit.ellipse.azimuth_deg))
        inside.append(
            np.hypot(miss.real / fit.ellipse.major_km, miss.imag / fit.ellipse.minor_km) < 1
        )
    assert 0.83 <= np.mean(inside) <= 0.98


def test_a_bad_clock_is_left_out():
    found = timings(17, 180, noise_s=0.1)
    found[:3] = [Timing(each.station, each.ray, each.time_s + 8) for each in found[:3]]
    fit = fit_moveout(found, 0.01, 200)
    assert fit.weights[:3] == (0, 0, 0)
    assert fit.distance_km == pytest.approx(17, abs=0.5)


def test_body_waves_decide_when_surface_waves_disagree():
    fit = fit_moveout(timings(17, 180, 0.02, speeds={"P": 16, "Rayleigh": 16}), 0.01, 200)
    assert fit.surface_waves_disagree
    assert fit.distance_km == pytest.approx(17, abs=1)


def test_three_stations_give_a_time_but_no_place():
    fit = fit_moveout(timings(1, 180, count=3), 0.01, 200)
    assert fit.ellipse is None
    assert not fit.is_resolved
    assert fit.time_s == pytest.approx(9, abs=0.3)
