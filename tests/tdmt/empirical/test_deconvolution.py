import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tdmt.empirical.egf import deconvolution

LAGS = np.arange(80)


def wave_train(seed, count=400):
    noise = np.random.default_rng(seed).normal(size=count) * np.exp(-np.arange(count) / 50)
    return np.r_[np.zeros(120), np.convolve(noise, np.hanning(5), "same")]


def triangle(centre, half_width, area):
    shape = np.maximum(1 - np.abs(LAGS - centre) / half_width, 0)
    return area * shape / shape.sum()


@given(st.integers(0, 1000), st.floats(25, 55), st.floats(3, 15), st.floats(-6, 6))
def test_a_pulse_keeps_its_area_and_centroid_at_any_scale(seed, centre, half_width, exponent):
    egf, true = 10**-exponent * wave_train(seed), triangle(centre, half_width, 10**exponent)
    found = deconvolution.non_negative(deconvolution.predict(egf, true), egf)
    assert found.min() >= 0
    assert found.sum() == pytest.approx(true.sum(), rel=0.05)
    assert np.average(LAGS, weights=found) == pytest.approx(centre, abs=0.3)


@pytest.mark.parametrize("zero", [0, 20])
def test_the_water_level_keeps_a_pulse_of_reversed_polarity(zero):
    egf, true = wave_train(0), triangle(25, 5, 3) - triangle(50, 5, 1)
    found = deconvolution.water_level(deconvolution.predict(egf, true), egf, zero, 1e-5)
    assert np.abs(found - true).max() < 0.05 * true.max()


def test_a_window_that_ends_within_the_wave_train_does_no_harm():
    egf, true = wave_train(3)[:240], triangle(20, 6, 2) + triangle(60, 4, 1)
    found = deconvolution.non_negative(deconvolution.predict(egf, true), egf)
    assert np.abs(found - true).max() < 0.1 * true.max()


def test_an_unrelated_record_is_not_explained():
    egf, other = wave_train(1), deconvolution.predict(wave_train(2), triangle(30, 2, 1))
    assert (
        deconvolution.variance_reduction(other, egf, deconvolution.non_negative(other, egf)) < 0.5
    )
