import gzip
import pickle
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from obspy import Stream, Trace, UTCDateTime, read_inventory

from tdmt import obspy_files
from tdmt.events import choose_origin, read_origin
from tdmt.geometry import KM_PER_DEGREE, Origin
from tdmt.inversion.plan.scales import make_plan
from tdmt.inversion.settings import Settings
from tdmt.records.band import Band
from tdmt.records.channels import gather_sensors
from tdmt.records.polezero import parse_polezero
from tdmt.records.read import read_waveforms
from tdmt.records.responses import read_responses
from tdmt.records.stages import by_evalresp, usual_stages
from tdmt.records.windows import Sampling, cut_windows
from tdmt.support.errors import InputError
from tests.tdmt.records.making import (
    GAIN,
    ORIGIN,
    PLACE,
    POLES,
    PULSE,
    TIMES_S,
    counts,
    cut,
    inventory,
    record,
)


@pytest.fixture(scope="module")
def truth():
    return cut([record(PULSE)], units="m")[0][0].samples


def test_azimuths_are_on_the_ellipsoid():
    bearing = Origin(ORIGIN.time, 38.3, 142.4, 20).bearing(34.95, -106.46)
    assert bearing[1:] == pytest.approx((50.35, 312.50), abs=0.01)


def test_a_200_s_sine_keeps_its_amplitude():
    sine = 1e-4 * np.sin(2 * np.pi * TIMES_S / 200) * np.clip((TIMES_S - 1000) / 300, 0, 1)
    (window,), _ = cut([record(counts(sine))], inventory(), length_s=1900)
    assert np.abs(window.samples[-300:]).max() == pytest.approx(1e-4, rel=0.01)


@pytest.mark.parametrize(
    ("units", "gain"), [("M/S", GAIN), ("NM/S", GAIN * 1e-9), ("cm/sec", GAIN / 100)]
)
def test_responses_in_any_unit_give_the_same_metres(truth, units, gain):
    (window,), _ = cut([record(counts(PULSE))], inventory(units=units, gain=gain))
    assert_allclose(window.samples, truth, atol=3e-7)


@pytest.mark.parametrize(
    ("units", "samples"), [("um", PULSE * 1e6), ("cm/s", np.gradient(PULSE, 0.2) * 100)]
)
def test_stated_units(truth, units, samples):
    assert_allclose(cut([record(samples)], units=units)[0][0].samples, truth, atol=2e-7)


@pytest.mark.parametrize(
    "name", ["SAC_PZs_XX_ONE_BHZ___", "SACPZ.XX.ONE.--.BHZ", "XX.ONE..BHZ.pz", "station.xml"]
)
def test_response_files(tmp_path, truth, name):
    poles = "".join(f"{each.real} {each.imag}\r\n" for each in POLES)
    (tmp_path / name).write_text(f"ZEROS 3\r\nPOLES 2\r\n{poles}CONSTANT {GAIN}\r\n", "utf-8-sig")
    (tmp_path / "notes.txt").write_text("not a response")
    if name.endswith("xml"):
        inventory().write(str(tmp_path / name), format="STATIONXML")
    assert_allclose(cut([record(counts(PULSE))], tmp_path)[0][0].samples, truth, atol=3e-7)


def test_resp_files_leave_the_place_to_the_records():
    import obspy

    path = Path(obspy.__file__).parent / "signal" / "tests" / "data" / "RESP.NZ.CRLZ.10.HHZ"
    trace = Trace(
        np.zeros(9), {"network": "NZ", "station": "CRLZ", "location": "10", "channel": "HHZ"}
    )
    trace.stats.starttime = UTCDateTime(2009, 9, 4)
    instrument = read_responses(path).find(trace)
    assert instrument.latitude is None
    per_velocity = abs(instrument.transfer(np.array([0.5, 1.0]))[1]) / (2 * np.pi)
    assert per_velocity == pytest.approx(8.389e8, rel=0.01)


def test_the_usual_stages_agree_with_evalresp():
    responses = [
        each.response for network in read_inventory() for station in network for each in station
    ]
    frequency_hz = np.geomspace(0.001, 0.04, 30)
    for response in responses:
        assert_allclose(
            usual_stages(response, frequency_hz), by_evalresp(response, frequency_hz), rtol=2e-3
        )
    assert len(responses) > 20


def test_the_epoch_of_the_record_is_used(tmp_path, truth):
    poles = "".join(f"{each.real} {each.imag}\n" for each in POLES)
    epochs = [("2019", "2021", GAIN), ("2021", "2599", 5 * GAIN)]
    (tmp_path / "all.pz").write_text(
        "".join(
            f"* NETWORK (KNETWK): XX\n* STATION (KSTNM): ONE\n* CHANNEL (KCMPNM): BHZ\n"
            f"* START : {start}-01-01T00:00:00\n* END : {end}-01-01T00:00:00\n"
            f"ZEROS 3\nPOLES 2\n{poles}CONSTANT {gain}\n\n"
            for start, end, gain in epochs
        )
    )
    assert_allclose(cut([record(counts(PULSE))], tmp_path)[0][0].samples, truth, atol=3e-7)


@given(
    st.lists(
        st.sampled_from(
            ["ZEROS 1", "POLES 2", "CONSTANT 3", "1 2", "* A : b", "x", "POLES", "ZEROS -1"]
        )
    )
)
def test_any_pole_zero_text_is_read_or_refused(lines):
    try:
        instruments = parse_polezero("\n".join(lines), "SACPZ.XX.ONE.00.BHZ")
    except InputError as error:
        assert "SACPZ" in str(error)
    else:
        assert len(instruments) == lines.count("CONSTANT 3")


def test_a_pressure_channel_is_refused():
    windows, dropped = cut([record(counts(PULSE))], inventory(units="PA"))
    assert not windows
    assert "PA, not ground motion" in dropped["XX.ONE..BHZ"]


def test_counts_without_responses_or_units_are_refused():
    with pytest.raises(InputError, match="--responses, or --units"):
        cut([record(counts(PULSE), idep=6)])


@pytest.mark.parametrize("letters", ["NE", "12"])
@pytest.mark.parametrize("told_by", ["StationXML", "SAC"])
def test_true_orientations_are_used(truth, letters, told_by):
    radial = np.radians(ORIGIN.bearing(*PLACE).back_azimuth_deg + 180)
    orientations = [("BHZ", 0, 90), (f"BH{letters[0]}", 238, 0), (f"BH{letters[1]}", 328, 0)]
    turns = np.radians([238, 328]) - radial
    amounts = [-1, *(2 * np.cos(turns) + 3 * np.sin(turns))]
    traces = [
        record(counts(PULSE * amount), code)
        if told_by == "StationXML"
        else record(PULSE * amount, code, cmpaz=azimuth, cmpinc=dip + 90)
        for amount, (code, azimuth, dip) in zip(amounts, orientations, strict=True)
    ]
    source = {"responses": inventory(orientations)} if told_by == "StationXML" else {"units": "m"}
    windows, _ = cut(traces, components="ZRT", **source)
    assert_allclose([each.samples for each in windows], np.outer([1, 2, 3], truth), atol=1e-6)


@pytest.mark.parametrize(
    ("header", "arrival_s"),
    [
        ({"a": 1004}, 1004),
        ({"t1": 997, "kt1": "P"}, 997),
        ({"t1": 997}, 1000),
        ({"a": 1004, "ka": "pP"}, 1000),
        ({"a": 1400}, 1000),
    ],
)
def test_picks_come_before_predictions(header, arrival_s):
    assert cut([record(PULSE, **header)], units="m")[0][0].arrival_s == pytest.approx(arrival_s)


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        (np.clip(PULSE, 0, 5e-5), "clipped"),
        (0 * PULSE, "dead"),
        (np.where(np.abs(TIMES_S - 1060) < 3, np.nan, PULSE), "gap"),
        (PULSE[:5050], "ends 10 s after"),
        (PULSE[:3000], "misses"),
        (np.random.default_rng(1).normal(size=len(PULSE)), "noise"),
    ],
)
def test_unusable_traces_are_dropped_by_name(samples, reason):
    windows, dropped = cut([record(samples)], units="m")
    assert not windows
    assert reason in dropped["XX.ONE..BHZ"]


def test_a_record_in_pieces_is_joined(truth):
    whole, middle = record(PULSE), UTCDateTime(ORIGIN.time) + 1040
    pieces = [whole.slice(middle + 0.2), whole.slice(None, middle), whole.slice(None, middle)]
    assert_allclose(cut(pieces, units="m")[0][0].samples, truth)


def test_the_quieter_of_two_sensors_is_kept():
    hiss = np.random.default_rng(2).normal(0, 3e-6, len(PULSE))
    (window,), dropped = cut(
        [record(PULSE + hiss, location="00"), record(PULSE + hiss / 9, location="10")], units="m"
    )
    assert window.name == "XX.ONE.10.BHZ"
    assert "XX.ONE.10.BHZ is used" in dropped["XX.ONE.00.BHZ"]


def test_long_period_noise_raises_the_low_corner():
    sampling = Sampling(Band(0.001, 0.2), 0.01, 10)
    swell = 1e-4 * np.sin(2 * np.pi * TIMES_S / 500)
    quiet, noisy = (
        cut([record(each)], units="m", sampling=sampling)[0][0] for each in (PULSE, PULSE + swell)
    )
    assert quiet.band.low_hz == pytest.approx(0.001)
    assert noisy.band.low_hz > 0.004


def test_windows_stop_short_of_pp_and_far_stations_are_dropped():
    places = [ORIGIN.toward(70, degrees * KM_PER_DEGREE) for degrees in (32, 105)]
    plan = make_plan(ORIGIN, 8.3, [ORIGIN.bearing(*each) for each in places], Settings())
    assert plan.requests(ORIGIN.bearing(*places[0]))[0].length_s == pytest.approx(63, abs=4)
    sensors, _ = gather_sensors(
        Stream([record(PULSE, place=places[1])]), ORIGIN, read_responses(None), "m"
    )
    assert (
        "105.0 degrees" in cut_windows(sensors, ORIGIN, plan.requests, plan.sampling)[1][0].reason
    )


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_folders_may_hold_archives_odd_names_and_other_files(tmp_path):
    folder = tmp_path / "data [1]*"
    folder.mkdir()
    record(PULSE.astype(np.float32), channel="").write(str(folder / "ONE.z"), format="SAC")
    record(PULSE).write(str(tmp_path / "plain"), format="MSEED")
    (folder / "a.gz").write_bytes(gzip.compress((tmp_path / "plain").read_bytes()))
    with zipfile.ZipFile(folder / "b.zip", "w") as archive:
        archive.write(tmp_path / "plain", "../outside.mseed")
    (folder / "cut.gz").write_bytes((folder / "a.gz").read_bytes()[:200])
    (folder / "readme.txt").write_text("Notes")
    (folder / "trap.pickle").write_bytes(pickle.dumps([Stream, Trap(tmp_path / "sprung")]))
    assert sorted(each.stats.channel for each in read_waveforms([folder])) == ["BHZ", "BHZ", "Z"]
    assert sorted(each.name for each in tmp_path.iterdir()) == ["data [1]*", "plain"]


def test_an_address_is_only_a_file_name():
    with pytest.raises(InputError, match="no such file"):
        read_waveforms(["http://127.0.0.1:9/record.mseed"])


def test_an_archive_may_not_unpack_without_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(obspy_files, "MAX_FILE_BYTES", 2**20)
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(bytes(2**23)))
    with pytest.raises(InputError, match=r"bomb\.gz: unpacks to over"):
        read_waveforms([tmp_path])


CMTSOLUTION = """{}2001  2  3  4  5  6.70 -12.5000  -77.2500  33.0 0.0 7.1 NOWHERE
event name: X
time shift: 20
half duration: 9
latitude: -13
longitude: -78
depth: 21
Mrr: 4e26
Mtt: 0
Mpp: -4e26
Mrt: 0
Mrp: 0
Mtp: 0
"""


@pytest.mark.parametrize(
    ("opening", "encoding"), [(" PDE ", "ascii"), ("PDE ", "utf-8-sig"), (" PDEW", "utf-16")]
)
def test_an_event_file_gives_the_hypocentre_not_the_centroid(tmp_path, opening, encoding):
    (tmp_path / "event").write_text(CMTSOLUTION.format(opening), encoding)
    origin = read_origin(tmp_path / "event")
    assert origin.time == datetime(2001, 2, 3, 4, 5, 6, 700000, tzinfo=UTC)
    assert (origin.latitude, origin.longitude, origin.depth_km) == (-12.5, -77.25, 33)
    assert origin.magnitude == pytest.approx(7.0, abs=0.01)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (("soon", 1, 2, 3), "no time"),
        (("2000-01-01", 120, 2, 3), "latitude"),
        (("2000-01-01", 1, 2, 33000), "in km"),
    ],
)
def test_impossible_origins_are_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        choose_origin(values, None)
