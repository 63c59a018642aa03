"""The samples are invented events in the layouts of real agencies."""

import io
import zipfile
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest

from layers.readers import read_file, read_mechanisms
from layers.readers.events import piled_depths
from layers.schema import TENSOR_COLUMNS
from tdmt import tensor
from tdmt.support.errors import InputError

OBSPY = Path(obspy.__file__).parent / "io"
TIME = pd.Timestamp("2021-03-14 05:06:07", tz="UTC")
ISF_HEADER = "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err"
CATALOGS = {
    "FDSN": "#EventID|Time|Latitude|Longitude|Depth/km|MagType|Magnitude\n"
    "7|2021-03-14T05:06:07|6.5|-76.25|21.0|mb|4.5",
    "SGC": "FECHA - HORA UTC,LATITUD (°),LONGITUD (°),PROF. (Km),MAGNITUD,TIPO MAGNITUD\n"
    "2021-03-14 05:06:07,6.5,-76.25,21,4.5,MLr",
    "SSN": '"Catalogo de sismos"\n"Fecha","Hora","Magnitud","Latitud","Longitud","Profundidad",'
    '"Fecha UTC","Hora UTC"\n2021-03-13,23:06:07,4.5,6.5,-76.25,21,2021-03-14,05:06:07',
    "CSN": "Fecha Local;Fecha UTC;Latitud;Longitud;Profundidad;Magnitud\n"
    "2021-03-14 02:06:07;2021-03-14 05:06:07;6.5;-76.25;21 km;4.5 Ml",
    "ISC": "International Seismological Centre\n\n"
    "EVENTID,TYPE,AUTHOR,DATE,TIME,LAT,LON,DEPTH,DEPFIX,AUTHOR,TYPE,MAG\n"
    "7,ke,ISC,2021-03-14,05:06:07.00,6.5,-76.25,21.0,TRUE,ISC,mb,4.5,NEIC,mb,4.7,",
    "Kandilli": "No\tOlus tarihi\tOlus zamani\tEnlem\tBoylam\tDer(km)\tMD\tML\tMw\n"
    "01\t2021.03.14\t05:06:07.00\t6.5\t-76.25\t021.0\t0.0\t4.5\t0.0",
    "SCEDC": "#YYY/MM/DD HH:mm:SS.ss ET MAG M LAT LON DEPTH Q EVID\n"
    "2021/03/14 05:06:07.00 eq 4.50 l 6.500 -76.250 21.0 A 7\n\n# Number of events: 1",
    "metres": "origintime,longitude,latitude,magnitude,depth\n"
    "2021-03-14T05:06:07Z,283.75,6.5,4.5,21000",
    "ZMAP": "-76.25 6.5 2021.198 3 14 4.5 21 5 6 7",
    "hypoDD": "7 6.5 -76.25 21 1.0 2.0 3.0 40 50 60 2021 3 14 5 6 7.00 4.5 1 2 3 4 0.1 0.1 1",
    "GrowClust": "2021 3 14 5 6 7.0 7 6.5 -76.25 21 4.5 1 1 9 9 9 9 0.1 0.1 0.2 0.3 0.1 6 -76 20",
    "PDE": " PDE   2021 0314050607.00    6.500 -76.250 21     1.004.512",
    "ISF": f"Event 7 Somewhere\n{ISF_HEADER}\n"
    + "2021/03/14 05:06:07.00".ljust(36)
    + "  6.5000  -76.2500".ljust(35)
    + " 21.0f\n (#PRIME)\n"
    + "2021/03/14 05:06:09.00".ljust(36)
    + "  7.0000  -77.0000\n\nMagnitude  Err Nsta Author\nML     4.1\nmb     4.5\n",
    "GeoJSON": '{"type": "FeatureCollection", "features": [{"type": "feature", "properties": '
    '{"mag": 4.5, "time": 1615698367000}, "geometry": '
    '{"type": "Point", "coordinates": [-76.25, 6.5, 21]}}]}',
    "JSON": '[{"date": "2021-03-14T05:06:07", "lat": "6.5", "lon": -76.25, "depth": 21, "m": 4.5}]',
}
PLACE = "2021-03-14T05:06:07,6.5,-76.25,21"
THRUST = "8.660e{0},-2.165e{0},-6.495e{0},2.500e{0},4.330e{0},-3.750e{0}"
TENSOR_HEADER = "time,lat,lon,depth,mrr,mtt,mpp,mrt,mrp,mtp"
MECHANISMS = {
    "N m by magnitude": f"{TENSOR_HEADER},mag\n{PLACE},{THRUST.format(17)},5.6",
    "dyne cm by magnitude": f"{TENSOR_HEADER},mag\n{PLACE},{THRUST.format(24)},5.6",
    "dyne cm by size": f"{TENSOR_HEADER}\n{PLACE},{THRUST.format(24)}",
    "unit in header": f"{TENSOR_HEADER.replace('rr', 'rr (10^17 Nm)')}\n{PLACE},{THRUST.format(0)}",
    "scaled to magnitude": f"{TENSOR_HEADER},Mw\n{PLACE},{THRUST.format(3)},5.9333",
    "x north": f"time,lat,lon,depth,Mxx,Myy,Mzz,Mxy,Mxz,Myz,Mw\n{PLACE},"
    "-2.165e17,-6.495e17,8.660e17,3.750e17,2.500e17,-4.330e17,5.9333",
    "plane": f"fecha,lat,lon,prof,rumbo,buzamiento,deslizamiento,Mw\n{PLACE},30,60,90,5.9333",
    "ellipse's strike": f"date,lat,lon,depth,strike,mw,str1,dip1,rake1\n{PLACE},5,5.9333,30,60,90",
    "ISC": "EVENT_ID,DATE,TIME,LAT,LON,DEPTH,EX,MO,MW,EX,MRR,MTT,MPP,MRT,MTP,MPR,STRIKE,DIP,RAKE\n"
    "7,2021-03-14,05:06:07,6.5,-76.25,21,18,1.0,5.9333,17,8.660,-2.165,-6.495,2.5,-3.75,4.33,,,",
    "psmeca -Sa": "-76.25 6.5 21 30 60 90 5.9333 0 0 an event",
    "psmeca -Sc": "-76.25 6.5 21 30 60 90 210 30 90 1.0 25",
    "psmeca -Sm": "lon lat depth mrr mtt mpp mrt mrp mtp iexp name\n"
    "-76.25 6.5 21 8.660 -2.165 -6.495 2.500 4.330 -3.750 24 X Y 202103140506A",
}


@pytest.mark.parametrize("content", CATALOGS.values(), ids=CATALOGS)
def test_catalog_layouts(read, content):
    event = read(content).iloc[0]
    assert (event.time, event.geometry.y, event.geometry.x) == (TIME, 6.5, -76.25)
    assert (event.depth_km, event.magnitude) == (21, 4.5)


@pytest.mark.parametrize("content", MECHANISMS.values(), ids=MECHANISMS)
def test_mechanism_layouts(read, content):
    found = read(content, "mechanisms")
    expected = tensor.double_couple(30, 60, 90, 1e18)
    np.testing.assert_allclose(found[TENSOR_COLUMNS].iloc[0], expected, atol=2e14)
    assert found.magnitude[0] == pytest.approx(5.933, abs=1e-3)
    assert read(content).magnitude[0] == pytest.approx(5.933, abs=1e-3)


def test_subevents_need_no_mechanisms(read):
    found = read(f"time,lat,lon,depth,number,onset (s)\n{PLACE},1,0\n{PLACE},2,12.5", "subevents")
    assert (list(found.number), list(found.onset_s)) == ([1, 2], [0, 12.5])


def test_moment_units_are_not_guessed(read, save):
    content = f"{TENSOR_HEADER}\n{PLACE},{THRUST.format(20)}"
    with pytest.raises(InputError, match="--moment-units"):
        read(content, "mechanisms")
    large, small = (read(content, "mechanisms", moment_units=each) for each in ("N-m", "dyne-cm"))
    assert (large.magnitude[0], small.magnitude[0]) == pytest.approx((7.933, 3.267), abs=1e-3)
    assert large.row_id[0] == small.row_id[0]
    assert read_mechanisms(save(content)).frame.magnitude.isna().all()


def test_axes_that_contradict_the_planes_are_refused(read):
    header = "lat,lon,strike,dip,rake,mag,mxx,myy,mzz,mxy,mxz,myz\n"
    content = header + "6,-76,0,45,90,5,-1,0,1,0,0,0"
    with pytest.raises(InputError, match="contradict"):
        read(content, "mechanisms")
    assert read(content, "mechanisms", columns={"mnn": ""}).mee_nm[0] < 0


def test_mechanisms_without_time_or_place(save):
    path = save("% strike dip rake\n30 60 270\n30 60 270\n10 95 0\n")
    reading = read_mechanisms(path)
    assert list(reading.frame.rake) == [-90, -90]
    assert reading.frame.geometry.isna().all()
    assert reading.unreadable == ("line 4: dip '95' is outside 0 to 90",)
    with pytest.raises(InputError, match="no column for latitude"):
        read_file(path, "mechanisms")


@pytest.mark.parametrize(
    "name",
    [
        "ndk/tests/data/multiple_events.ndk",
        "ndk/tests/data/C200604092050A.xml",
        "cmtsolution/tests/data/MULTIPLE_EVENTS",
        "cmtsolution/tests/data/CMTSOLUTION_NEW",
    ],
)
def test_event_files_agree_with_obspy(name):
    mechanisms, epicenters = (
        read_file(OBSPY / name, e).frame for e in ("mechanisms", "epicenters")
    )
    events = obspy.read_events(OBSPY / name)
    assert len(events) == len(mechanisms) == len(epicenters)
    for n, event in enumerate(events):
        origins = {each.origin_type: each for each in event.origins}
        for frame, origin in (
            (mechanisms, origins["centroid"]),
            (epicenters, origins["hypocenter"]),
        ):
            found = frame.geometry[n].y, frame.geometry[n].x, frame.depth_km[n]
            assert found == pytest.approx((origin.latitude, origin.longitude, origin.depth / 1e3))
            assert frame.time[n].timestamp() == pytest.approx(
                origins["hypocenter"].time.timestamp, abs=1e-3
            )
        theirs = event.focal_mechanisms[0].moment_tensor.tensor
        np.testing.assert_allclose(
            tensor.to_up_south_east(mechanisms[TENSOR_COLUMNS].iloc[n]),
            [theirs[f"m_{each}"] for each in ("rr", "tt", "pp", "rt", "rp", "tp")],
        )


def test_ndk_fields_that_touch_and_records_cut_short(save):
    lines = (OBSPY / "ndk/tests/data/multiple_events.ndk").read_text().splitlines()
    lines[2] = "CENTROID:    -11.910.1 -21.8610.01-144.2210.01 652.110.7  FREE S-1"
    lines[3] = "24-10.714 0.023-11.320 0.027 22.034 0.029  1.010 0.020  1.390 0.020  0.486 0.028"
    reading = read_file(save("\n".join(lines[:13])), "mechanisms")
    first = reading.frame.iloc[0]
    assert (first.geometry.y, first.geometry.x, first.depth_km) == (-21.86, -144.22, 652.1)
    assert first.mnn_nm == pytest.approx(-11.32e17)
    assert len(reading.frame) == 2
    assert reading.unreadable[0].startswith("line 11: the record of")


def test_quakeml_without_mechanisms_says_so():
    path = OBSPY / "quakeml/tests/data/usgs_event.xml"
    event = read_file(path, "epicenters").frame.iloc[0]
    assert (event.event_id, event.location_error_km) == ("ci37285320", 0.5)
    with pytest.raises(InputError, match="has no focal mechanism"):
        read_file(path, "mechanisms")


def test_bad_rows_are_named_and_other_columns_kept(save):
    content = (
        "time,lat,lon,depth,mag,source,code,rms,erh\n"
        f"{PLACE},-9.99,us,007,0.5,?!\n"
        "2021-03-14,6,-76,9000,4,us,1,1,1\n"
        ",6,-76,9,4,us,1,1,1\n"
        "2021-03-15,6,-76,9,4,us,1,1,2.5\n"
    )
    reading = read_file(save(content), "epicenters", position_error_km=7)
    assert [each[:7] for each in reading.unreadable] == ["line 3:", "line 4:"]
    event = reading.frame.iloc[0]
    assert (event.source, event.original_source, event.code, event.rms) == (
        "file",
        "us",
        "007",
        0.5,
    )
    assert np.isnan(event.magnitude)
    assert list(reading.frame.location_error_km) == [7, 2.5]


def test_columns_by_name_or_number(read):
    content = "Zeit,Breite,Laenge\n2021-03-14T05:06:07,6.5,-76.25\n"
    with pytest.raises(InputError, match="--column latitude=NAME"):
        read(content)
    with pytest.raises(InputError, match="--column 'time=Zeit'"):
        read(content, columns={"lat": "breite", "longitude": "3"})
    event = read(content, columns={"lat": "breite", "longitude": "3", "time": "Zeit"}).iloc[0]
    assert (event.time, event.geometry.y, event.geometry.x) == (TIME, 6.5, -76.25)


def test_a_time_of_day_is_not_overlooked(read):
    with pytest.raises(InputError, match="--column 'time=Uhrzeit'"):
        read("Datum,Uhrzeit,lat,lon\n2021-03-14,05:06:07,6.5,-76.25\n")


def test_coordinates_swapped_into_antarctica(read):
    content = "time,lat,lon\n2021-03-14,-76.25,6.5\n"
    with pytest.raises(InputError, match="--swap-coordinates or --no-swap-coordinates"):
        read(content)
    assert read(content, swap_coordinates=True).geometry[0].y == 6.5
    assert read(content, swap_coordinates=False).geometry[0].y == -76.25


def test_projected_table_needs_its_crs(read):
    content = "fecha,este,norte\n2021-03-14,500000,0\n"
    with pytest.raises(InputError, match="--crs"):
        read(content)
    assert read(content, crs="EPSG:32618").geometry[0].coords[0] == pytest.approx((-75, 0))


def test_exported_rows_keep_their_basis(read):
    content = f"time,lat,lon,depth_km,source,basis,row_id\n{PLACE},a test,synthetic,x1\n"
    event = read(content).iloc[0]
    assert (event.source, event.basis, event.row_id) == ("a test", "synthetic", "x1")


def test_exported_psmeca_keeps_its_time_size_and_basis(read):
    content = (
        "# lon lat depth_km mrr mtt mpp mrt mrp mtp exponent_dyne_cm plot_lon plot_lat title\n"
        "-76.25 6.5 21 0 0 0 0 0 1 19 0 0 2021-03-14T05:06:07.000Z(synthetic)\n"
    )
    event = read(content, "mechanisms").iloc[0]
    assert (event.time, event.basis) == (TIME, "synthetic")
    assert event.mne_nm == pytest.approx(-1e12)


def test_identity_of_events(read):
    def row_id(line):
        return read(f"time,lat,lon,depth,id\n{line}").row_id[0]

    assert row_id(f"{PLACE},1") == row_id("14/03/2021 05:06:07,6.50N,76.25W,21.0,2")
    assert row_id(f"{PLACE},1") != row_id(f"{PLACE.replace('07', '08')},1")
    assert row_id(f"{PLACE},xx1000abcd") == row_id(f"{PLACE.replace('6.5', '6.6')},xx1000abcd")
    assert row_id("2021-03-14,6,-76,10,1") != row_id("2021-03-14,6,-76,10,2")
    assert read(f"time,lat,lon,depth\n{PLACE}\n{PLACE}").row_id.is_unique


@pytest.mark.parametrize("decimals", [0, 1, 2])
@pytest.mark.parametrize("count", [30, 300, 30_000])
def test_only_planted_depths_pile_up(decimals, count):
    free = np.random.default_rng(1).gamma(3, 5, count).round(decimals)
    assert piled_depths(pd.Series(free)) == []
    assert piled_depths(pd.Series([*free, *[10, 33] * (count // 2)])) == [10, 33]


def test_depth_flags_outrank_piles(read):
    rows = "".join(f"2021-03-1{n},6,-76,10,{flag}\n" for n, flag in enumerate("TF  "))
    found = read(f"time,lat,lon,depth,depfix\n{rows}2021-03-19,6,-76,,\n")
    assert list(found.depth_fixed.fillna(False)) == [True, False, True, True, False]


def test_zipped_catalog(read):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("README.txt", "A catalog")
        archive.writestr("../../events.csv", CATALOGS["SGC"])
    assert read(packed.getvalue()).time[0] == TIME


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("<!DOCTYPE html><html><body>Not found</body></html>", "web page"),
        ('{"type": "FeatureCollection", "features": [{', "damaged JSON"),
        ("<q:quakeml><eventParameters><event>", "damaged"),
        ("time,lat,lon\nsoon,6,-76\n", "no row could be read"),
        (b"PK\x03\x04 cut", "cut short"),
    ],
)
def test_useless_files_name_their_fault(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    "content", ["time,lat,lon\n", '{"type":"FeatureCollection","features":[]}']
)
def test_a_catalog_may_be_empty(read, content):
    assert read(content).empty


@pytest.mark.parametrize(
    ("name", "count", "depths_km", "magnitudes"),
    [
        ("catalogs/comcat_colombia_2010_2026.csv", 2791, 300, 8),
        ("catalogs/comcat_week.geojson", 1707, 700, 7),
        ("catalogs/fdsn_text_sed.txt", 21, 40, 5),
        ("catalogs/gcmt_fiji_tonga_dateline.csv", 4450, 720, 8.4),
        ("catalogs/gcmt_psmeca.gmt", 432, 300, 8.9),
        ("catalogs/isc_bulletin_greece.isf", 7, 30, 5),
        ("catalogs/pde_fixed_width.dat", 321, 700, 8.5),
        ("catalogs/ridgecrest_2019.csv", 829, 35, 6),
        ("catalogs/sgc_export.csv", 4170, 300, 8),
        ("stress/SoCal_dataset.csv", 298, 25, 5),
    ],
)
def test_published_catalogs(reference_data, name, count, depths_km, magnitudes):
    reading = read_file(reference_data / name, "epicenters")
    events = reading.frame
    assert (len(events), reading.unreadable) == (count, ())
    assert events.time.dt.year.between(1976, 2026).all()
    assert events.depth_km.between(-4, depths_km).all()
    assert events.magnitude.between(-1, magnitudes).all()


def test_workbook_and_text_export_are_the_same_events(reference_data):
    text, book = (
        read_file(reference_data / f"catalogs/sgc_export.{each}", "epicenters", source="SGC").frame
        for each in ("csv", "xlsx")
    )
    pd.testing.assert_frame_equal(text, book)
