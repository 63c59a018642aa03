from datetime import datetime

import numpy as np
import obspy
import pytest

from layers.downloads import DownloadError
from layers.downloads.waveforms import fetch_records
from tdmt.geometry import KM_PER_DEGREE, Origin
from tdmt.support.errors import InputError
from tests.services import GAIN, DataCentre, Reply

ORIGIN = Origin(datetime(2001, 2, 3, 4, 5, 6), 10, 179, 15, 7)


def sensor(codes, azimuth_deg, distance_deg=50, components="ZNE"):
    network, station, location, band = codes.split(".")
    latitude, longitude = ORIGIN.toward(azimuth_deg, distance_deg * KM_PER_DEGREE)
    header = {"network": network, "station": station, "location": location, "delta": 10}
    header["starttime"] = obspy.UTCDateTime(ORIGIN.time) - 1000
    header["sac"] = {"stla": latitude, "stlo": longitude, "cmpaz": 0, "cmpinc": 0}
    motion_m = 1e-6 * np.sin(np.arange(500))
    return [obspy.Trace(motion_m, header | {"channel": band + each}) for each in components]


def serve(services, *sensors):
    centre = DataCentre(obspy.Stream([trace for each in sensors for trace in each]))
    services.routes["/waveforms/fdsnws"] = centre
    return centre


def test_records_and_responses_cover_the_noise_and_the_s_wave(services, tmp_path):
    serve(services, sensor("IU.FAR..BH", 0, 89), sensor("IU.CORE..BH", 0, 120))
    fetched = fetch_records(ORIGIN, tmp_path)
    assert fetched.stations == ("IU.FAR",)
    traces = obspy.read(fetched.waveforms / "IU.FAR.20010203T040506.mseed")
    inventory = obspy.read_inventory(fetched.responses / "IU.FAR.20010203T040506.xml")
    origin_time = obspy.UTCDateTime(ORIGIN.time)
    assert len(traces) == 3
    assert traces[0].stats.starttime <= origin_time - 290
    assert traces[0].stats.endtime > origin_time + 1430 + 300
    assert inventory.get_response("IU.FAR..BHZ", origin_time).instrument_sensitivity.value == GAIN
    assert services.requests[-1].query["location"] == "--"


def test_one_sensor_is_chosen_at_each_site(services, tmp_path):
    serve(
        services,
        *(sensor(f"IU.A.{codes}", 0) for codes in ("00.LH", "00.HH", "10.BH", "20.BH")),
        sensor("IU.A.00.BH", 0, components="Z"),
        sensor("IU.FLAT.00.BH", 90, components="NE"),
        sensor("SY.FAKE.00.BH", 180),
        sensor("SR.OLD..LH", 270),
    )
    fetch_records(ORIGIN, tmp_path)
    asked = [each.query for each in services.asked("/waveforms/fdsnws/dataselect")]
    chosen = {(each["station"], each["location"], each["channel"]) for each in asked}
    assert chosen == {("A", "10", "BH?"), ("OLD", "--", "LH?")}


def test_a_dense_array_does_not_crowd_out_the_other_azimuths(services, tmp_path):
    array = [sensor(f"TA.A{n}..BH", n / 10) for n in range(30)]
    serve(services, *array, *(sensor(f"XX.B{n}..BH", 90 * n) for n in (1, 2, 3)))
    stations = fetch_records(ORIGIN, tmp_path, max_stations=4).stations
    assert sorted(each[:2] for each in stations) == ["TA", "XX", "XX", "XX"]


def test_regional_distances_follow_the_magnitude(services, tmp_path):
    serve(services, *(sensor(f"XX.D{n}..HH", 0, n) for n in (1, 5, 40)))
    small = Origin(ORIGIN.time, 10, 179, 15, 4)
    assert fetch_records(ORIGIN, tmp_path, regional=True).stations == ("XX.D1", "XX.D5")
    assert fetch_records(small, tmp_path, regional=True).stations == ("XX.D1",)


@pytest.mark.parametrize(
    ("service", "spoil", "cause"),
    [
        ("dataselect", lambda _: Reply(status=204), "no data"),
        ("dataselect", lambda _: Reply(status=413), "HTTP 413"),
        ("dataselect", lambda _: Reply(status=429), "HTTP 429"),
        ("dataselect", lambda content: content[:-100], "cut off"),
        ("dataselect", lambda _: b"<html>Closed for maintenance</html>", "not miniSEED"),
        ("station", lambda content: content[:-100], "not whole StationXML"),
    ],
)
def test_a_station_that_fails_is_named_and_replaced(services, tmp_path, service, spoil, cause):
    centre = serve(services, *(sensor(f"IU.S{n}..BH", 120 * n) for n in range(3)))
    centre.broken["S0", service] = spoil
    fetched = fetch_records(ORIGIN, tmp_path, max_stations=2)
    assert sorted(fetched.stations) == ["IU.S1", "IU.S2"]
    assert cause in fetched.missing["IU.S0"]
    assert not list(tmp_path.rglob("*S0*"))


def test_no_station_in_range_says_what_to_change(services, tmp_path):
    serve(services, sensor("IU.NEAR..BH", 0, 5))
    with pytest.raises(DownloadError, match=r"no broadband station at 30-90 degrees.*--distance"):
        fetch_records(ORIGIN, tmp_path)


def test_a_data_centre_that_is_down_is_soon_left_alone(services, tmp_path):
    serve(services, *(sensor(f"IU.S{n}..BH", 10 * n) for n in range(30)))
    services.routes["/waveforms/fdsnws/dataselect"] = Reply(status=503)
    with pytest.raises(DownloadError, match=r"no station gave records.*HTTP 503"):
        fetch_records(ORIGIN, tmp_path)
    assert len(services.asked("/waveforms/fdsnws/dataselect")) == 6 * 3


def test_another_data_centre_by_its_address(services, tmp_path):
    services.routes["/other/fdsnws"] = DataCentre(obspy.Stream(sensor("IU.A..BH", 0)))
    assert fetch_records(ORIGIN, tmp_path, data_centre=f"{services.url}/other/fdsnws/").stations


@pytest.mark.parametrize(
    "options", [{"distance_deg": (90, 30)}, {"max_stations": 0}, {"data_centre": "nowhere"}]
)
def test_bad_options_are_refused_before_any_request(services, tmp_path, options):
    with pytest.raises(InputError):
        fetch_records(ORIGIN, tmp_path, **options)
    assert not services.requests


def test_a_data_centre_that_cannot_leave_out_restricted_stations(services, tmp_path):
    centre = serve(services, sensor("NZ.A..BH", 0))
    services.routes["/waveforms/fdsnws"] = lambda request: (
        Reply(b"not supported", 400) if "includerestricted" in request.query else centre(request)
    )
    assert fetch_records(ORIGIN, tmp_path).stations == ("NZ.A",)
    assert services.requests[0].query["includerestricted"] == "false"


@pytest.mark.parametrize(
    "body", [b"Error 400\n\nThe span is too long\nUsage details...", b"<p>The span is <b>too long"]
)
def test_a_refusal_is_quoted(services, tmp_path, body):
    services.routes["/waveforms/fdsnws"] = Reply(body, 400)
    with pytest.raises(DownloadError, match=r"HTTP 400.*The span is too long\)"):
        fetch_records(ORIGIN, tmp_path)


def test_a_sensor_with_no_data_gives_way_to_the_stations_next(services, tmp_path):
    centre = serve(services, sensor("IU.A.00.BH", 0), sensor("IU.A.10.BH", 0))
    services.routes["/waveforms/fdsnws/dataselect"] = lambda request: (
        Reply(status=204) if request.query["location"] == "00" else centre(request)
    )
    fetched = fetch_records(ORIGIN, tmp_path)
    assert {each.stats.location for each in obspy.read(fetched.waveforms / "*")} == {"10"}


def test_strong_motion_lies_beside_the_broadband_records(services, seismotect, tmp_path):
    near = [sensor(f"C.A..{band}", 0, 1) for band in ("HN", "HH")]
    serve(services, *near, sensor("C.FAR..HN", 0, 5))
    origin = ("--origin", "2001-02-03T04:05:06", 10, 179, 15, "--magnitude", 7)
    for kind in ("--strong-motion", "--regional"):
        assert seismotect("fetch", *origin, "-o", tmp_path, kind).code == 0
    found = obspy.read(tmp_path / "waveforms" / "*").select(component="Z")
    assert sorted(each.id for each in found) == ["C.A..HHZ", "C.A..HNZ"]
