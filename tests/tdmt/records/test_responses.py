"""The right response is chosen, and one that is in doubt is named."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from obspy import Stream, UTCDateTime

from tdmt.records.channels import gather_sensors, remarks_on
from tdmt.records.responses import read_responses
from tests.tdmt.records.making import (
    GAIN,
    ORIGIN,
    PLACE,
    POLES,
    PULSE,
    counts,
    cut,
    inventory,
    record,
)

TIME = UTCDateTime(ORIGIN.time)
TRUTH = cut([record(PULSE)], units="m")[0][0].samples
HORIZONTALS = (("BHN", 0, 0), ("BHE", 90, 0))


def assert_true_motion(responses, trace=None, component="Z"):
    (window,), _ = cut([trace or record(counts(PULSE))], responses, components=component)
    assert_allclose(window.samples, TRUTH, atol=3e-7)
    return window


def doubts(responses):
    stream = Stream([record(counts(PULSE))])
    return remarks_on(
        gather_sensors(stream, ORIGIN, read_responses(responses), None)[0], doubts=True
    )


def epochs(*spans):
    """From (gain, start, end), with the times in hours after the origin."""
    whole = inventory(())
    for gain, *hours in spans:
        channel = inventory(gain=gain)[0][0][0]
        channel.start_date, channel.end_date = (each and TIME + 3600 * each for each in hours)
        whole[0][0].channels.append(channel)
    return whole


def pole_zero(folder, header="", gain=GAIN):
    folder.mkdir(exist_ok=True)
    poles = "".join(f"{each.real} {each.imag}\n" for each in POLES)
    path = folder / "SAC_PZs_XX_ONE_BHZ___"
    path.write_text(f"{header}ZEROS 3\nPOLES 2\n{poles}CONSTANT {gain}\n")
    return path


def test_a_day_file_takes_the_epoch_of_the_earthquake():
    day = record(np.r_[np.full(5 * 3600 * 20, 1234.0), counts(PULSE)])
    day.stats.starttime -= 20 * 3600
    assert_true_motion(epochs((GAIN / 4, -99, -2), (GAIN, -2, None)), day)


@pytest.mark.parametrize("order", [1, -1])
def test_of_open_epochs_the_latest_before_the_earthquake_holds(order):
    responses = epochs(*[(GAIN / 4, -99, None), (GAIN, -9, None), (GAIN * 4, 9, None)][::order])
    assert_true_motion(responses)
    assert not doubts(responses)


@pytest.mark.parametrize("factor", [0.1, 2])
def test_stages_are_set_against_the_sensitivity(factor):
    responses = inventory()
    responses[0][0][0].response.response_stages[0].stage_gain *= factor
    assert_true_motion(responses)
    assert f"XX.ONE..BHZ: the response's stages give {factor} times" in doubts(responses)[0]


def test_a_constant_is_set_against_the_sensitivity(tmp_path):
    path = pole_zero(tmp_path, f"* SENSITIVITY : {GAIN} (M/S)\n", 10 * GAIN)
    assert_true_motion(path)
    assert "give 10 times its stated sensitivity" in doubts(path)[0]


def test_two_responses_are_both_named_unless_they_agree(tmp_path):
    first, second = pole_zero(tmp_path), pole_zero(tmp_path / "old")
    assert_true_motion(tmp_path)
    assert not doubts([tmp_path, inventory()])
    pole_zero(tmp_path / "old", gain=4 * GAIN)
    windows, dropped = cut([record(counts(PULSE))], tmp_path)
    assert not windows
    assert all(str(each) in dropped["XX.ONE..BHZ"] for each in (first, second, "factor of 4"))


def test_a_place_of_zero_zero_is_unknown(tmp_path):
    window = assert_true_motion(pole_zero(tmp_path, "* LATITUDE : 0.0\n* LONGITUDE : 0.0\n"))
    assert (window.station.latitude, window.station.longitude) == pytest.approx(PLACE)


@pytest.mark.parametrize("line", ["* INPUT UNIT    NM", "* INPUT UNIT : NM", "# input_unit=nm"])
def test_headers_are_read_however_they_are_parted(tmp_path, line):
    assert_true_motion(pole_zero(tmp_path, line + "\n", GAIN * 1e-9))


@pytest.mark.parametrize("order", [1, -1])
def test_a_list_of_channels_hides_no_response(order):
    listing = inventory()
    listing[0][0][0].response = None
    assert_true_motion([inventory(), listing][::order])


def test_responses_come_from_several_places(tmp_path):
    traces = [record(counts(PULSE), each) for each in ("BHZ", "BHN", "BHE")]
    windows, dropped = cut(traces, [pole_zero(tmp_path), inventory(HORIZONTALS)], components="ZRT")
    assert (len(windows), dropped) == (3, {})


def test_rotated_counts_take_the_response_that_both_horizontals_share():
    responses, rotated = inventory(HORIZONTALS), record(counts(PULSE), "BHT")
    assert_true_motion(responses, rotated, "T")
    responses[0][0][0].response = copy.deepcopy(inventory(gain=2 * GAIN)[0][0][0].response)
    assert "rotated in counts" in cut([rotated], responses, components="T")[1]["XX.ONE..BHT"]


def test_metres_are_not_taken_for_counts():
    assert "give its --units" in cut([record(PULSE)], inventory())[1]["XX.ONE..BHZ"]


def test_counts_are_not_taken_for_metres():
    raw = record(counts(PULSE).round())
    assert "holds counts, not m" in cut([raw], units="m")[1]["XX.ONE..BHZ"]
    assert_allclose(cut([raw], inventory(), "m")[0][0].samples, TRUTH, atol=3e-7)
