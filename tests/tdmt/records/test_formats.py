"""Records, earthquakes and crusts in the forms that other programs write."""

import json
import struct
from datetime import UTC, datetime

import numpy as np
import pymseed
import pytest
from numpy.testing import assert_allclose
from obspy import UTCDateTime
from obspy.io.sac import SACTrace

from tdmt.events import read_origin
from tdmt.greens.structure_files import read_structure
from tdmt.records.read import read_waveforms
from tdmt.support.errors import InputError

SAMPLES = np.arange(103, dtype=np.int32) ** 2
START = "2020-01-01T01:02:03.25Z"


def sac():
    made = SACTrace(data=SAMPLES.astype("f4"), delta=0.05, kstnm="ONE", kcmpnm="BHZ", stla=12.5)
    made.reftime = UTCDateTime(START)
    made.b = 0
    return made


def miniseed_3(path):
    made = pymseed.MS3TraceList()
    made.add_data("FDSN:XX_ONE__B_H_Z", SAMPLES, "i", 20.0, starttime_str=START)
    made.to_file(str(path), format_version=3)


def sac_7(path, order="little"):
    made = sac()
    made.nvhdr = 7
    doubles = [0.05, 0, 5.1, *[-12345] * 16, 12.5, -12345, -12345]
    with path.open("wb") as file:
        made.write(file, byteorder=order)
        file.write(struct.pack(f"{'<' if order == 'little' else '>'}22d", *doubles))


@pytest.mark.parametrize(
    "write",
    [
        miniseed_3,
        sac_7,
        lambda path: sac_7(path, "big"),
        lambda path: sac().write(str(path), ascii=True),
    ],
    ids=["miniSEED 3", "SAC 7", "big-endian SAC 7", "SAC as text"],
)
def test_newer_and_plainer_records(tmp_path, write):
    write(path := tmp_path / "record")
    (trace,) = read_waveforms([tmp_path])
    assert (trace.stats.station, trace.stats.channel) == ("ONE", "BHZ")
    assert (trace.stats.starttime, trace.stats.delta) == (UTCDateTime(START), pytest.approx(0.05))
    assert_allclose(trace.data, SAMPLES)
    path.write_bytes(
        path.read_bytes()[:-200] if write is not miniseed_3 else path.read_bytes()[:90]
    )
    with pytest.raises(InputError, match="no seismograms found"):
        read_waveforms([tmp_path])


FEATURE = {
    "type": "Feature",
    "properties": {"mag": 7.0, "time": 981173106700},
    "geometry": {"type": "Point", "coordinates": [-77.25, -12.5, 33]},
}
EVENTS = {
    "usgs.geojson": json.dumps(FEATURE),
    "search.json": json.dumps({"type": "FeatureCollection", "features": [FEATURE]}),
    "comcat.csv": "time,latitude,longitude,depth,mag,magType,id\n"
    "2001-02-03T04:05:06.700Z,-12.5,-77.25,33,7.0,mww,xx1\n",
    "fdsn.txt": "#EventID|Time|Latitude|Longitude|Depth/km|Author|MagType|Magnitude\n"
    "xx1|2001-02-03T04:05:06.7|-12.5|-77.25|33|xx|mww|7.0\n",
    "pyrocko.txt": "name = x\ntime = 2001-02-03 04:05:06.7\nlatitude = -12.5\n"
    "longitude = -77.25\nmagnitude = 7.0\ndepth = 33000\n",
    "unnamed.cmt": " PDE 2001  2  3  4  5  6.70 -12.5000  -77.2500  33.0 0.0 7.1 NOWHERE\n"
    "time shift: 20\nhalf duration: 9\nlatitude: -13\nlongitude: -78\ndepth: 21\n"
    "Mrr: 4e26\nMtt: 0\nMpp: -4e26\nMrt: 0\nMrp: 0\nMtp: 0\n",
}


@pytest.mark.parametrize("name", EVENTS)
def test_event_files(tmp_path, name):
    (tmp_path / name).write_text(EVENTS[name])
    origin = read_origin(tmp_path / name)
    assert origin.time == datetime(2001, 2, 3, 4, 5, 6, 700000, tzinfo=UTC)
    found = origin.latitude, origin.longitude, origin.depth_km, origin.magnitude
    assert found == pytest.approx((-12.5, -77.25, 33, 7), abs=0.01)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("30 3.5 6.3 2.7 300 600\n0 4.5 8.1 3.3 300 600", "order of fk"),
        ("30 3.5 1.8 2.7 300 600\n0 4.5 1.8 3.3 300 600", "vp/vs"),
        ("30000 6300 3500 2700 600 300\n0 8100 4500 3300 600 300", "m/s"),
        ("0 6.3 3.5 2.7 600 300\n30 8.1 4.5 3.3 600 300", "depth to each layer's top"),
    ],
)
def test_a_crust_with_no_header_is_read_as_meant_and_says_so(tmp_path, caplog, text, said):
    (tmp_path / "plain").write_text("30 6.3 3.5 2.7 600 300\n0 8.1 4.5 3.3 600 300")
    (tmp_path / "other").write_text(text)
    plain = read_structure(tmp_path / "plain")
    assert not caplog.text
    assert read_structure(tmp_path / "other").layers == plain.layers
    assert said in caplog.text
