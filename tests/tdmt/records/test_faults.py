"""Records with a fault are mended, or dropped by name."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from obspy import UTCDateTime

from tdmt.support.errors import InputError
from tests.tdmt.records.making import (
    ORIGIN,
    PULSE,
    SAMPLING,
    TIMES_S,
    counts,
    cut,
    inventory,
    record,
)

TIME = UTCDateTime(ORIGIN.time)
TRUTH = cut([record(PULSE)], units="m")[0][0].samples
HISS = np.random.default_rng(0).normal(0, 30, (3, len(PULSE)))
RAW = (counts(PULSE) + HISS[0]).round()
THREE = (("BHZ", 0, -90), ("BHN", 0, 0), ("BHE", 90, 0))


@pytest.mark.parametrize("names", [("U", "N", "E"), ("UD", "NS", "EW"), ("BHU", "BHN", "BHE")])
def test_u_is_up(names):
    traces = [record(size * PULSE, name) for size, name in zip((1, 5, 7), names, strict=True)]
    (up, *flat), dropped = cut(traces, units="m", components="ZRT")
    assert_allclose(up.samples, TRUTH)
    assert np.hypot(*(each.rms for each in flat)) == pytest.approx(np.hypot(5, 7) * up.rms)
    assert not dropped


@pytest.mark.parametrize(
    "filling",
    [0, RAW[5299], np.linspace(RAW[5299], RAW[5350], 52)[1:-1].round()],
    ids=["zeros", "last value", "line"],
)
def test_a_filled_gap_is_a_gap(filling):
    samples = RAW.copy()
    samples[5300:5350] = filling
    assert cut([record(samples)], inventory()) == ([], {"XX.ONE..BHZ": "gap in the window"})


@pytest.mark.parametrize(("late_s", "joins"), [(0.001, True), (-0.09, True), (0.2, False)])
def test_files_that_meet_within_half_a_sample_are_joined(late_s, joins):
    first, second = record(PULSE[:5200]), record(PULSE[5200:])
    second.stats.starttime += 1040 + late_s
    windows, dropped = cut([second, first], units="m")
    if joins:
        assert_allclose(windows[0].samples, TRUTH)
    else:
        assert dropped == {"XX.ONE..BHZ": "gap in the window"}


def test_a_record_cut_at_p_is_used_if_it_is_ground_motion():
    assert_allclose(
        cut([record(PULSE).slice(TIME + 1000)], units="m")[0][0].samples, TRUTH, atol=1e-7
    )
    assert "starts too late" in cut([record(RAW).slice(TIME + 1000)], inventory())[1]["XX.ONE..BHZ"]


def test_two_records_of_one_time_name_their_files():
    raw, corrected = record(RAW), record(PULSE)
    raw.stats.file, corrected.stats.file = "one.sac", "one.disp.sac"
    reason = cut([raw, corrected], inventory())[1]["XX.ONE..BHZ"]
    assert "two different records for one time, in one.sac and one.disp.sac" in reason


@pytest.mark.parametrize(("hours", "words"), [(-7, "7 hours after"), (5.5, "5.5 hours before")])
def test_local_time_is_pointed_out(hours, words):
    trace = record(PULSE)
    trace.stats.starttime += 3600 * hours
    with pytest.raises(InputError, match=f"run from .* at 2020-01-01 00:00:00, {words}.*UTC"):
        cut([trace], units="m")


@pytest.mark.parametrize("dead", [HISS[2].round() // 15, 0 * RAW], ids=["hiss", "flat"])
def test_rotation_hides_no_dead_channel(dead):
    traces = [record(RAW), record(RAW, "BHN"), record(dead, "BHE")]
    windows, dropped = cut(traces, inventory(THREE), components="ZT")
    assert [each.component for each in windows] == ["Z"]
    assert "dead channel" in dropped["XX.ONE..BHT"] and "XX.ONE..BHE" in dropped["XX.ONE..BHT"]


def test_a_drift_is_removed_if_the_lead_in_shows_it_and_else_named():
    drifting = record(PULSE + 3e-4 * TIMES_S / 150)
    assert_allclose(cut([drifting], units="m")[0][0].samples, TRUTH, atol=1e-7)
    assert "drifts by" in cut([drifting.slice(TIME + 985)], units="m")[1]["XX.ONE..BHZ"]


def test_a_level_that_strays_just_before_the_arrival_is_noise():
    strayed = 1e-4 * np.exp(-(((TIMES_S - 1030) / 45) ** 4))
    sampling = replace(SAMPLING, band=replace(SAMPLING.band, low_hz=1e-4), highest_low_hz=1e-4)
    _, dropped = cut([record(strayed + PULSE / 100)], units="m", sampling=sampling)
    assert dropped["XX.ONE..BHZ"].startswith("noise")


def test_clipping_is_seen_through_the_ripples_of_a_digitiser():
    clipped = np.clip(100 * RAW, -3e5, 3e5) + HISS[1] // 10
    assert cut([record(clipped)], inventory())[1] == {"XX.ONE..BHZ": "clipped"}


@given(
    st.sampled_from([1e-300, 1e-9, 1.0, 1e12, 1e300]),
    st.sampled_from([0.0, np.nan, np.inf, -1e35, 2.0**31]),
    st.tuples(st.integers(4800, 6000), st.integers(0, 900)),
    st.tuples(st.integers(0, 5100), st.sampled_from([1, 3, 9, 200, 9000])),
    st.sampled_from([None, "m", "m/s2"]),
)
def test_any_samples_give_a_finite_window_or_a_reason(scale, value, spoiled, kept, units):
    samples = RAW * scale
    samples[spoiled[0] : sum(spoiled)] = value
    trace = record(samples[kept[0] : sum(kept)])
    trace.stats.starttime += 0.2 * kept[0] + 0.1
    windows, dropped = cut([trace], inventory(), units)
    assert len(windows) + len(dropped) == 1
    assert all(np.isfinite([*each.samples, each.noise, each.rms]).all() for each in windows)
