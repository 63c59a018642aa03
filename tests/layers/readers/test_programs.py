"""Invented events and faults in the layouts of location programs and fault databases."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layers.readers import read_file, read_mechanisms
from layers.readers.faults import parse_direction, parse_sense
from layers.readers.geology import sediment_code
from layers.schema import TENSOR_COLUMNS
from tdmt import tensor
from tdmt.support.errors import InputError
from tdmt.support.tables.reading import protected, unprotected

TIME = pd.Timestamp("2011-07-09 00:08:03.25", tz="UTC")
EVENT = "6.5 -76.25 21.0 2.4 0.3 0.8 0.05 77"
RELOCATED = "77 6.5 -76.25 21 1.5 2.5 3.5 300 200 800 2011 7 9 0 8 3.25 2.4 1 2 3 4 0.1 0.1 1"
RELOCATED_HEADER = "ID LAT LON DEPTH X Y Z EX EY EZ YR MO DY HR MI SC MAG NCCP NCCS NCTP NCTS RCC"
LOCATED = (
    'NLLOC "./a.grid0" "LOCATED" "Location completed."\nSIGNATURE "Sismología"\n'
    "GEOGRAPHIC  OT 2011 07 09  00 07 63.250000  Lat 6.5 Long -76.25 Depth 21\n"
    "QUALITY  RMS 0.05 Nphs 9 Mamp  -9.9 0 Mdur  2.4 3\n"
    "STATISTICS  ExpectX 1 Y 1 Z 21  CovXX 0.01 XY 0 XZ 0 YY 0.0391 YZ 0 ZZ 0.64\nEND_NLLOC\n"
)


def card(**fields):
    """A line with each text ending in the column that its keyword numbers."""
    line = ""
    for column, text in fields.items():
        line = line.ljust(int(column[1:]) - len(text)) + text
    return line


SUMMARY = card(c36="201107090008 325 6 3000 76 1500 2100", c89="30", c93="80", c150="77L240")
OLD_SUMMARY = card(c34="11 7 9 0 8 325 6 3000 76 1500 2100", c69="24", c84="30", c88="80")
PHASES = "\nABC IPU0 11 7 9 0 8  975   3100    0   0   0\n$ a shadow\n" + " " * 68 + "77\n"
LOCATIONS = {
    ("hypodd-events", "hypoDD events"): f"20110709 80325 {EVENT}",
    ("growclust-evlist", "GrowClust evlist"): f"2011 7 9 0 8 3.25 {EVENT}",
    ("hypodd-phases", "hypoDD phases"): f"# 2011 7 9 0 8 3.25 {EVENT}\nABC 3.2 1.0 P",
    ("hypodd", "hypoDD"): RELOCATED,
    ("table", "hypoDD"): f"{RELOCATED_HEADER} RCT CID\n{RELOCATED}",
    ("nonlinloc", "NonLinLoc"): LOCATED,
    ("hypoinverse", "Hypoinverse"): SUMMARY,
    ("Hypoinverse", "Hypoinverse"): OLD_SUMMARY + PHASES,
}
SAVED = {
    "as written": lambda text: text,
    "Notepad": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "a code page": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "one quoted column": lambda text: "".join(
        '"' + line.replace('"', '""') + '"\r\n' for line in text.splitlines()
    ),
}
FNET = (
    "Search Result\n30 <= Latitude(N) <= 45\n0 <= Strike <= 360\n"
    "Origin Time(JST)\tLatitude(N)\tLongitude(E)\tJMA Depth(km)\tStrike\tDip\tRake\tMT Depth(km)\t"
    "MT Magnitude(Mw)\tmxx\tmxy\tmxz\tmyy\tmyz\tmzz\tUnit(Nm)\n"
    "2011/07/09,09:08:03.25\t36\t141\t31\t30;210\t60;30\t90;90\t29\t5.9\t"
    "-2.165\t3.750\t2.500\t-6.495\t-4.330\t8.660\t1e+17\n"
)


def features(*properties):
    line = {"type": "LineString", "coordinates": [[1, 2], [1, 3]]}
    rows = [{"type": "Feature", "properties": each, "geometry": line} for each in properties]
    return json.dumps({"type": "FeatureCollection", "features": rows})


def check_location(reading, name):
    (event,) = reading.frame.itertuples()
    assert (reading.format, reading.unreadable, event.time) == (name, (), TIME)
    found = event.geometry.y, event.geometry.x, event.depth_km, event.magnitude
    assert found == (6.5, -76.25, 21, 2.4)
    assert (event.location_error_km, event.depth_error_km) == pytest.approx((0.3, 0.8))


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize(("option", "name"), LOCATIONS)
def test_locations_are_recognised_or_forced(save, option, name, saved):
    if (option, saved) != ("table", "one quoted column"):
        path = save(SAVED[saved](LOCATIONS[option, name]))
        check_location(read_file(path, "epicenters"), name)
        check_location(read_file(path, "epicenters", format=option), name)


@pytest.mark.parametrize(("option", "name"), list(LOCATIONS)[:5])
def test_columns_of_numbers_as_spreadsheets_save_them(save, option, name):
    text, book, packed = LOCATIONS[option, name], openpyxl.Workbook(), io.BytesIO()
    for line in text.splitlines():
        book.active.append([float(x) if x[-1].isdigit() else x for x in line.split()])
    book.save(packed)
    commas = text.replace(" ", ";").replace(".", ",")
    for content in (text.replace(" ", ","), text.replace(" ", "\t"), commas, packed.getvalue()):
        check_location(read_file(save(content), "epicenters"), name)


@pytest.mark.parametrize(
    ("content", "causes"),
    [
        (LOCATED + LOCATED.replace("LOCATED", "REJECTED") + LOCATED[:70], ["REJECTED", "damaged"]),
        (f"{SUMMARY}\n{SUMMARY[:25]}\n", ["is not the summary"]),
        (f"{OLD_SUMMARY}{PHASES}x{OLD_SUMMARY}{PHASES}", ["is not the summary"]),
        (f"# 2011 7 9 0 8 3.25 {EVENT}\n# 2011 7 9 0 9\n", ["lacks some"]),
        ("id,lat,lon\n#1,6,-76\n# 2,7,-76\n# a remark\n", ["commented out"]),
    ],
)
def test_every_event_left_out_is_named(save, content, causes):
    reading = read_file(save(content), "epicenters")
    assert len(reading.frame) == 1
    assert all(cause in row for cause, row in zip(causes, reading.unreadable, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        "year,month,day,hhmm,sec,lat,lon\n2011,7,9,0008,3.25,6,-76",
        "year,month,day,HrMn,sec,lat,lon\n2011,7,9,8,3.25,6,-76",
        "date,time,sec,lat,lon\n2011-07-09,8,3.25,6,-76",
        "date,time,seconds,lat,lon\n2011-07-09,00:08,3.25,6,-76",
        "time,sec,lat,lon\n2011-07-09 00:08,3.25,6,-76",
        "time,sec,lat,lon\n2011-07-09 00:08:03.25,3.25,6,-76",
        "date,hhmmss,lat,lon\n20110709,803.25,6,-76",
        "yr,mo,dy,hr,mi,sc,lat,lon\n2011,7,9,0,8,3.25,6,-76",
    ],
)
def test_clocks_in_parts(read, content):
    assert read(content).time[0] == TIME


def test_the_isc_gives_its_origins_authors_best_magnitude(read):
    events = read(
        "EVENTID,TYPE,AUTHOR,DATE,TIME,LAT,LON,DEPTH,AUTHOR,TYPE,MAG,,,,,,\n"
        "1,ke,ISC,2011-07-09,00:08:03,6,-76,9,XX,MW,5.5,ISC,mb,5.1,ISC,MS,5.3\n"
        "2,ke,ISC,2011-07-09,00:09:03,6,-76,9,XX,MD,3.0,YY,mb,4.1\n\nSTOP\nAgencies: XX, YY\n"
    )
    assert (list(events.magnitude), list(events.magnitude_type)) == ([5.3, 4.1], ["MS", "mb"])


def test_fnet(read, caplog):
    row = read(FNET, "mechanisms").iloc[0]
    expected = tensor.double_couple(30, 60, 90, 1e18)
    np.testing.assert_allclose(row[TENSOR_COLUMNS].astype(float), expected, atol=2e14)
    assert (row.time, row.depth_km, row.strike, read(FNET).depth_km[0]) == (TIME, 29, 30, 31)
    assert not [each for each in caplog.records if each.levelname == "WARNING"]


@pytest.mark.parametrize(
    "content",
    [
        "0 0 120 60 90\n0 0 45 30 -10",
        "1 0 2 3 1.2e+002 60 90\n1 0 2 3 45 30 -10",
        "x y dip_dir dip_angle rake\n0 0 120 60 90\n0 0 45 30 -10",
        "dip_direction,dip,rake\n120,60,90\n45,30,-10",
        "30 60 90 210 30 90\n315 30 -10 54 85 -120",
    ],
)
def test_dip_directions_and_bare_planes(save, content):
    rows = read_mechanisms(save(content)).frame
    assert (list(rows.strike), list(rows.dip)) == ([30, 315], [60, 30])
    assert rows.geometry.isna().all()


@pytest.mark.parametrize("moment", ["Mo", "unknown"])
def test_one_unit_fits_a_file_and_rows_that_contradict_it_are_named(read, caplog, moment):
    magnitudes, lines = [4.2, 4.9, 5.6, 6.0, 4.4], []
    for n, mw in enumerate(magnitudes):
        size_nm = tensor.moment_of_magnitude(mw)
        elements = tensor.double_couple(30, 60, -90 if n == 4 else 90, size_nm) / 1e13
        lines.append([f"ev{n}", 6, -76, 30, 60, 90, mw - (n == 3), size_nm * 1e7, *elements])
    header = f"id lat lon strike dip rake Mw {moment} Mxx Myy Mzz Mxy Mxz Myz".split()
    found = read(pd.DataFrame(lines, columns=header).to_csv(index=False), "mechanisms")
    assert list(found.magnitude) == pytest.approx(magnitudes)
    assert "ev3 is 1.0 from its Mw; ev4 is a Kagan angle of 90" in caplog.text


def test_tensors_scaled_one_by_one_still_take_their_magnitudes(read):
    rows = "".join(f"6,-76,1,-1,0,0,0,0,{mw}\n" for mw in (4.6, 5.3, 5.9))
    found = read(f"lat,lon,mrr,mtt,mpp,mrt,mrp,mtp,mw\n{rows}", "mechanisms")
    assert list(found.magnitude) == pytest.approx([4.6, 5.3, 5.9])


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("str dip slip st dip slip mant exp plon plat", "30 60 90 210 30 90 1 25 0 0"),
        ("strike dip rake mag newlon newlat title", "30 60 90 5.933 0 0 2011-07-09T00:08:03 A 1"),
    ],
)
def test_psmeca_under_a_comment_reads_as_without(read, header, values):
    line = f"-76 6 21 {values}"
    rows = read(f"# lon lat depth {header}\n{line}", "mechanisms")
    pd.testing.assert_frame_equal(rows, read(line, "mechanisms"))
    assert rows.magnitude[0] == pytest.approx(5.933, abs=1e-3)


def test_fault_databases(read, caplog):
    cut = read(features({"DIPDIRECTI": "Southwest", "SLIPSENSE": "unk"}), "faults")
    assert cut.dip_azimuth_deg[0] == 225
    ranges = [(80, 100), (260, 280), (350, 10), (170, 190), (0, 360)]
    limits = {"StrikeMin": 340, "StrikeMax": 10, "DipMin": 30, "DipMax": 50}
    rows = read(features(*({"RakeMin": a, "RakeMax": b} | limits for a, b in ranges)), "faults")
    np.testing.assert_equal(rows.rake_deg.to_numpy(), [90, -90, 0, 180, np.nan])
    assert set(rows.dip_azimuth_deg) == {85}
    mean = read(features({"wAvgStrike": 300, "wAvgDip": 50, "SlipSense": "olln"}), "faults").iloc[0]
    assert (mean.dip_deg, mean.dip_azimuth_deg, mean.sense) == (50, 30, "sinistral-normal")
    assert "left a value empty" not in caplog.text
    assert [parse_sense(each) for each in ("rlss", "R-RL")] == ["dextral", "reverse-dextral"]
    assert parse_direction("350-20") == 5


def test_kml_attributes_in_balloons_and_beside_empty_names(read):
    def placemark(inner):
        line = "<LineString><coordinates>1,2 1,3</coordinates></LineString>"
        return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark>{inner}{line}</Placemark></kml>'

    cells = {"NAME": "A &amp; B", "<b>Dip:</b>": "40", "slip_rate": "&lt;Null&gt;"}
    table = "".join(f'<TR class="a"><TH>{a}</TH><TD>{b}</TD></TR>' for a, b in cells.items())
    balloon = f"<description><![CDATA[<table><tr><td><table>{table}</table>]]></description>"
    fault = read(placemark(balloon), "faults").iloc[0]
    assert (fault["name"], fault.dip_deg) == ("A & B", 40) and np.isnan(fault.slip_rate_mm_yr)
    data = '<ExtendedData><Data name="fault_name"><value>Elm</value></Data></ExtendedData>'
    assert read(placemark(data), "faults")["name"][0] == "Elm"


def test_names_of_gmt_segments(save):
    heads = ['"Elm_fault" -Z3', "Oak - Ash -W1p,red", '-W1p -L"Fir fault"', "-Z1"]
    text = "".join(f"> {head}\n1,{n}\n2 {n} 0\n" for n, head in enumerate(heads)) + ">\n1 2\n1 x\n"
    reading = read_file(save(text), "faults")
    assert list(reading.frame["name"].fillna("")) == ["Elm fault", "Oak - Ash", "Fir fault", ""]
    assert "is not a position" in reading.unreadable[0]


def test_a_row_with_a_shape_is_no_total_and_no_comment(read):
    names = ["Total", "#7", "SUMA", "Elm"]
    rows = "".join(f'{name},40,"LINESTRING (1 2, 1 3)"\n' for name in names)
    assert list(read(f"name,dip,wkt\n{rows}Total,160,\n# end", "faults")["name"]) == names


@pytest.mark.parametrize(
    ("age", "symbol", "description", "code"),
    [
        ("Holocene", "Qa-Hol", "", "Quaternary"),
        ("Pliocene", "N-M", "Marine clay", "Pliocene"),
        ("Pleistocene", "Q-x", "Basalt", "bedrock"),
        ("Pleistoceno", "Q1-Vi", "Lavas y depósitos piroclásticos", "bedrock"),
    ],
)
def test_a_description_outweighs_a_symbol(age, symbol, description, code):
    assert sediment_code(age, symbol, description) == code


@given(st.text("'=+-@ \ta1"))
def test_protection_from_formulas_is_undone_exactly(text):
    assert unprotected(protected(text)) == text
    assert protected(text).lstrip(" ")[:1] not in tuple("=+-@\t")


def test_a_format_that_is_unknown_or_wrong(read):
    with pytest.raises(InputError, match=r"use one of table, .*hypoinverse"):
        read(SUMMARY, format="hypo")
    with pytest.raises(InputError, match="no row could be read"):
        read("1 2 3", format="zmap")


def test_seconds_that_a_relocation_pushed_out_of_their_minute(read):
    row = "2022 1 1 0 0 {} 4.6 -75.4 12.5 2.3 0.4 0.9 0.1 {}\n"
    times = read(row.format(-0.48, 1) + row.format(61.25, 2))["time"]
    assert list(times.dt.strftime("%y %H:%M:%S.%f")) == ["21 23:59:59.520000", "22 00:01:01.250000"]


def test_a_slip_rate_that_is_only_a_limit_is_counted(read, caplog):
    caplog.set_level("INFO")
    faults = read('name,slip_rate,wkt\nElm,Less than 0.2 mm/yr,"LINESTRING (0 0, 0 1)"', "faults")
    assert faults["slip_rate_mm_yr"].isna().all() and "1 rows that give only a limit" in caplog.text


def test_an_unknown_layout_is_refused_with_the_option_that_names_one(read):
    with pytest.raises(InputError, match="name its layout with --format"):
        read("0 0 120 60 90\n1 0 130 50 80\n")
