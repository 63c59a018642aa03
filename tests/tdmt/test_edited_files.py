"""Models, events, responses and lists as people edit them: read rightly, or refused."""

from datetime import UTC, datetime

import numpy as np
import pytest

from tdmt import tensor
from tdmt.events import read_origin
from tdmt.greens.structure_files import read_structure
from tdmt.records.instrument import UnusableError
from tdmt.records.polezero import is_polezero, parse_polezero
from tdmt.records.responses import read_responses
from tdmt.records.stations import read_stations
from tdmt.subevent_tables import read_subevents
from tdmt.support.errors import InputError

KEYWORDS = "MODEL.01\nname\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n"
LAYERS = "2 4 2.3 2.3\n28 6.2 3.5 2.7\n0 8.2 4.4 3.3\n"
EVENT = (
    "PDE 2001 2 3 4 5 6.70 -12.5 -77.25 33.0 0.0 7.1 NOWHERE\nevent name: X\ntime shift: 20\n"
    "half duration: 9\nlatitude: -13\nlongitude: -78\ndepth: 21\n"
    "Mrr: 4e+26\nMtt: 0\nMpp: -4e+26\nMrt: 0\nMrp: 0\nMtp: 0\n"
)
POLES = "ZEROS 1\nPOLES 2\n-1.0E-01 0\n-2 0\nCONSTANT 5E+03\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file").write_text(text, encoding="utf-8")
        return tmp_path / "file"

    return save


@pytest.mark.parametrize(
    "spare", ["", "H(KM) VP VS RHO\n", "LINE\n" * 4, "1992 survey\n\n\n\n H VP VS RHO\n"]
)
def test_model96_keeps_every_layer_whatever_its_spare_lines(saved, spare):
    model = read_structure(saved(KEYWORDS + spare + LAYERS + "# the mantle\n"))
    assert [each.thickness_km for each in model.layers] == [2, 28, 0]


@pytest.mark.parametrize(
    "text",
    [
        EVENT.upper(),
        EVENT.replace("e+", "d+"),
        EVENT.replace("-", "−"),
        "# From the catalog\n" + EVENT,
        EVENT.replace("4 5 6.70", "4 4 66.70"),
    ],
)
def test_an_edited_cmtsolution_gives_the_same_origin(saved, text):
    origin = read_origin(saved(text))
    assert origin.time == datetime(2001, 2, 3, 4, 5, 6, 700000, tzinfo=UTC)
    assert (origin.latitude, origin.magnitude) == (-12.5, pytest.approx(7, abs=0.01))


def test_poles_with_fortran_exponents_and_mac_line_ends():
    text = POLES.replace("E+", "D+").replace("E-", "d-").replace("\n", "\r")
    assert is_polezero(text)
    (instrument,), s = parse_polezero(text, "SACPZ.XX.ONE.00.BHZ"), 2j * np.pi
    assert instrument.transfer(np.ones(1)) == pytest.approx(5e3 * s / (s + 0.1) / (s + 2))


@pytest.mark.parametrize("change", [("-2 0\n", ""), ("-2", "nan"), ("5E+03", "0")])
def test_an_incomplete_response_costs_only_its_trace(change):
    (instrument,) = parse_polezero(POLES.replace(*change), "SACPZ.XX.ONE.00.BHZ")
    with pytest.raises(UnusableError, match="pole-zero file lacks"):
        instrument.transfer(np.ones(1))


@pytest.mark.parametrize(
    ("header", "value"),
    [("moment_nm", 3e16), ("M0", 3e16), ("M0 (dyne cm)", 3e23), ("Moment [1e16 N-m]", 3)],
)
def test_a_subevents_moment_is_in_its_headers_unit(saved, caplog, header, value):
    (row,) = read_subevents(saved(f"strike,dip,rake,depth,lag,{header}\n10,20,30,9,4,{value}\n"))
    assert tensor.scalar_moment(row.tensor_ned_nm) == pytest.approx(3e16)
    assert "ignored lag" in caplog.text


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_structure, KEYWORDS, "with layers"),
        (read_structure, KEYWORDS.replace("CONSTANT", "VARIABLE") + LAYERS, "constant velocity"),
        (read_origin, EVENT[:-20], "cut short"),
        (read_origin, EVENT.replace("2001 2 3", "2001 23 2"), "time is impossible"),
        (read_responses, '<?xml version="1.0"?>\n<FDSNStationXML><Network', "cut short"),
        (read_stations, "-76.4 4.9 10\n-75.8 6.4 20\n", "where names belong"),
        (read_subevents, "strike,dip,rake,depth,M0 (erg)\n10,20,30,9,1e23\n", "unit of 'M0"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(saved, read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(text))
