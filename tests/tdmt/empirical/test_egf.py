from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from obspy import Stream, UTCDateTime

from benchmarks._planted_pairs import TABLE_2, Planted, made_up_records, miss_km, plant, read_case
from tdmt.empirical.egf import deconvolve_egf
from tdmt.empirical.egf.picks import Pick, read_picks
from tdmt.geometry import Origin
from tdmt.records.instrument import Instrument
from tdmt.records.responses import Responses
from tdmt.support.errors import InputError

EGF = Origin(datetime(2001, 2, 3, tzinfo=UTC), -17.0, 179.95, 15.0)
LOCAL = (Planted(0.3, 0.5, 300, 30, 0.3), Planted(1.5, 2.5, 100, 20, 0.4))


@pytest.fixture(scope="module")
def local_pair():
    egf = made_up_records(EGF, np.linspace(30, 80, 8), 0.02)
    return *plant(egf, EGF, LOCAL), egf


def assert_recovered(result, pulses, within_km, within_s):
    assert len(result.subevents) == len(pulses)
    for true, found in zip(pulses, result.subevents, strict=True):
        assert miss_km(true, found.moveout.distance_km, found.moveout.azimuth_deg) < within_km
        assert found.moveout.time_s == pytest.approx(true.delay_s, abs=within_s)


def test_table_2_of_the_paper_comes_back_from_real_records(reference_data):
    egf, egf_origin = read_case(reference_data / "teleseismic/2015-illapel")
    mainshock, origin = plant(egf, egf_origin, TABLE_2, noise=0.1)
    result = deconvolve_egf(mainshock, egf, origin, egf_origin)
    assert_recovered(result, TABLE_2, 5, 1)
    assert {each.ray.phase for each in result.functions} == {"P", "SH", "Love", "Rayleigh"}
    assert result.moment_ratio == pytest.approx(sum(each.moment for each in TABLE_2), rel=0.1)


def test_a_minute_of_p_waves_on_verticals_is_enough(reference_data):
    egf, egf_origin = read_case(reference_data / "teleseismic/2020-samos")
    pulses = (Planted(2, 10, 60, 1, 3), Planted(14, 45, 250, 3, 6), Planted(30, 70, 230, 2, 5))
    mainshock, origin = plant(egf[::3], egf_origin, pulses, noise=0.1)
    assert_recovered(deconvolve_egf(mainshock, egf[::3], origin, egf_origin), pulses, 5, 1)


@pytest.mark.parametrize("method", ["non-negative", "water-level"])
def test_both_deconvolutions_locate_teleseismic_pulses(method):
    egf = made_up_records(EGF, np.linspace(4000, 8000, 7), 0.5)
    mainshock, origin = plant(egf, EGF, TABLE_2)
    result = deconvolve_egf(mainshock, egf, origin, EGF, method=method)
    assert_recovered(result, TABLE_2, 3, 0.5)
    assert f"<EgfResult: {len(result.to_frame())} subevents from 28" in repr(result)


def test_a_line_source_gives_its_direction_length_and_speed():
    egf = made_up_records(EGF, np.linspace(4000, 8000, 7), 0.5)
    line = tuple(Planted(x / 2.5, x, 340, 1, 4) for x in np.arange(2.5, 100, 5))
    mainshock, origin = plant(egf, EGF, line)
    rupture = deconvolve_egf(mainshock, egf, origin, EGF).directivity
    assert rupture.is_resolved
    assert rupture.moveout.azimuth_deg == pytest.approx(340, abs=5)
    assert (rupture.length_km, rupture.speed_km_s) == pytest.approx((100, 2.5), rel=0.1)
    assert rupture.duration_s == pytest.approx(40 / np.sqrt(3), rel=0.1)


def test_a_pulse_on_the_egf_has_no_azimuth_and_no_rupture_direction(local_pair):
    egf = local_pair[2]
    mainshock, origin = plant(egf, EGF, (Planted(0.4, 0, 0, 50, 0.5),))
    result = deconvolve_egf(mainshock, egf, replace(origin, magnitude=4.5), EGF)
    (pulse,) = result.subevents
    assert not pulse.moveout.is_resolved
    assert len(result.warnings) == 2
    assert "azimuth of subevent 1 is not resolved" in result.warnings[0]
    assert (pulse.moment_ratio, pulse.duration_s) == pytest.approx((50, 0.5), rel=0.1)
    assert result.magnitude_of(pulse) == pytest.approx(4.5)


def test_faulty_records_are_dropped_with_their_reasons(local_pair):
    mainshock, origin, egf = (each.copy() if hasattr(each, "copy") else each for each in local_pair)
    clipped, flipped, noisy, weak = (mainshock.select(id=f"XX.S0{at}..BHZ")[0] for at in range(4))
    clipped.data = clipped.data.clip(-5, 5)
    flipped.data *= -1
    noisy.data += np.random.default_rng(0).normal(0, 30 * noisy.data.std(), len(noisy)).astype("f")
    weak.data *= 0.1
    for trace in egf.select(station="S07"):
        egf.remove(trace)
    result = deconvolve_egf(mainshock, egf, origin, EGF)
    reasons = {each.name: each.reason for each in result.dropped}
    assert reasons["XX.S00..BHZ P"] == "mainshock: clipped"
    assert "nodal" in reasons["XX.S01..BHZ P"]
    assert "noise" in reasons["XX.S02..BHZ P"]
    assert "usual moment ratio" in reasons["XX.S03..BHZ P"]
    assert reasons["XX.S07..BH?"] == "no EGF record"
    assert_recovered(result, LOCAL, 0.2, 0.05)


def test_responses_are_needed_only_where_the_instrument_changed(local_pair):
    mainshock, origin, egf = local_pair
    mainshock = mainshock.copy()
    for trace in mainshock.select(station="S03"):
        trace.stats.channel = "HH" + trace.stats.channel[-1]
        trace.data *= -8
    without = deconvolve_egf(mainshock, egf, origin, EGF)
    assert "give --responses" in {each.name: each.reason for each in without.dropped}["XX.S03..HH?"]

    change = UTCDateTime(EGF.time) + 3600
    responses = Responses(
        Instrument(
            f"XX.S03..{band}{component}", lambda hz, gain=gain: gain * 2j * np.pi * hz, *epoch
        )
        for band, gain, epoch in (("BH", 1, (None, change)), ("HH", -8, (change, None)))
        for component in "ZT"
    )
    result = deconvolve_egf(mainshock, egf, origin, EGF, responses)
    ratios = [each.moment_ratio for each in result.functions if each.station.name == "XX.S03"]
    assert ratios == pytest.approx([50, 50], rel=0.1)


def test_the_users_picks_are_taken_as_they_stand(local_pair):
    mainshock, origin, egf = local_pair
    picks = [Pick("a", f"S0{at}", "S", 0.33) for at in range(8)]
    (pulse,) = deconvolve_egf(mainshock, egf, origin, EGF, picks=picks).subevents
    assert (pulse.moveout.time_s, pulse.moveout.distance_km) == pytest.approx((0.33, 0), abs=1e-3)


def test_picks_are_read_with_any_spelling_of_the_phase(tmp_path):
    path = tmp_path / "picks.csv"
    path.write_text("Pulse;Net;Sta;Phase;Lag (ms)\n1;IU;col;SH;9250\n2;;GUMO;love;110500\n")
    assert read_picks(path) == [Pick("1", "IU.COL", "S", 9.25), Pick("2", "GUMO", "L", 110.5)]
    path.write_text("station,phase,lag_s\nCOL,PKP,3\n")
    with pytest.raises(InputError, match="line 2: phase 'PKP' is not P"):
        read_picks(path)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"latitude": 17.0}, "km apart"),
        (
            {"time": datetime(2001, 2, 5, tzinfo=UTC)},
            "mainshock: every record misses.*24 hours after.*UTC",
        ),
    ],
)
def test_a_wrong_origin_is_named_as_the_likely_cause(local_pair, change, complaint):
    mainshock, origin, egf = local_pair
    with pytest.raises(InputError, match=complaint):
        deconvolve_egf(mainshock, egf, replace(origin, **change), EGF)


def test_a_channel_with_two_records_is_named(local_pair):
    mainshock, origin, egf = local_pair
    doubled = mainshock + mainshock[0].copy().differentiate()
    result = deconvolve_egf(doubled, egf, origin, EGF)
    assert f"{mainshock[0].id}: two different records" in result.warnings[0]


@pytest.fixture(scope="module")
def far_pair():
    egf = made_up_records(EGF, np.linspace(4000, 8000, 5), 0.5).select(component="Z")
    return *plant(egf, EGF, TABLE_2[:2]), egf


def high_passed(stream):
    return stream.copy().filter("highpass", freq=0.08, zerophase=True)


@pytest.mark.parametrize(
    ("of_mainshock", "of_egf", "words"),
    [
        (high_passed, Stream.copy, "mainshock's records lack long periods"),
        (Stream.copy, high_passed, "EGF's records lack long periods"),
        (lambda each: each.copy().differentiate(), Stream.copy, "in the same units"),
    ],
)
def test_records_that_were_processed_differently_are_a_doubt(far_pair, of_mainshock, of_egf, words):
    mainshock, origin, egf = far_pair
    assert words in deconvolve_egf(of_mainshock(mainshock), of_egf(egf), origin, EGF).warnings[0]


def test_the_moment_ratio_is_set_against_the_magnitudes(far_pair):
    mainshock, origin, egf = far_pair
    small = replace(EGF, magnitude=6)
    assert not deconvolve_egf(mainshock, egf, replace(origin, magnitude=6.5), small).doubts
    (doubt,) = deconvolve_egf(mainshock, egf, replace(origin, magnitude=7.5), small).doubts
    assert "differ by 0.5 in the records, and by 1.5 as given" in doubt
