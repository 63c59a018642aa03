import gzip
from datetime import UTC, date, datetime, time

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tdmt.support import decoding
from tdmt.support.decoding import read_text
from tdmt.support.errors import InputError
from tdmt.support.tables import PLACE_COLUMNS, TIME_COLUMNS, read_table
from tdmt.support.tables.numbers import parse_angle, parse_number

COLUMNS = {**PLACE_COLUMNS, **TIME_COLUMNS, "depth_km": "depth profundidad", "place": "lugar"}
CLEAN = """time,lat,lon,depth,place
1992-10-18T15:11:59.5,7.125,-76.8,10.5,Murindó
1992-10-17T08:32:40,-6.5,-76.25,140,Mutatá
"""
EXPECTED = [
    (datetime(1992, 10, 18, 15, 11, 59, 500_000, UTC), 7.125, -76.8, 10.5, "Murindó"),
    (datetime(1992, 10, 17, 8, 32, 40, 0, UTC), -6.5, -76.25, 140, "Mutatá"),
]


@pytest.fixture
def table_of(tmp_path):
    def read(content, columns=COLUMNS, **options):
        path = tmp_path / "table"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, columns, **options)

    return read


def values(table):
    columns = table.origin_times(), *table.coordinates(), table.numbers("depth_km")
    return list(zip(*columns, table.text("place"), strict=True))


def rows(header, first, second):
    return f"{header}\n{first}\n{second}\n"


SPELLINGS = {
    "clean": CLEAN,
    **{page: CLEAN.encode(page) for page in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{page: CLEAN.encode(page) for page in ("mac_roman", "cp850", "utf-32")},
    "one stray byte": CLEAN.encode().replace("á".encode(), b"\xe1"),
    "twice encoded": CLEAN.encode().decode("latin-1"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t").replace("lat", "LAT ").replace("-76", "−76"),
    "title and totals": f"Events by time, and depth\n,,,\n\n{CLEAN},,,,\nTotal,0.6,-153,150,\n",
    "commented header": "# depth is in km\n# " + CLEAN.replace(",", "  "),
    "Markdown": CLEAN.replace(",", " | ").replace(
        "place\n", "place\n--- | --- | --- | --- | ---\n"
    ),
    "row of units": rows(
        "time,lat,lon,depth,place\nUTC,deg,deg,m,",
        "1992-10-18T15:11:59.5,7.125,283.2,10500,Murindó",
        '1992-10-17T08:32:40,-6.5,283.75,"140,000",Mutatá',
    ),
    "Spanish": rows(
        "Fecha;Hora UTC;Latitud (°);Longitud (°);Profundidad [Km];Lugar",
        "18/10/1992;3:11:59,5 p. m.;7,125N;76,8O;10,5;Murindó",
        "17/10/1992;8:32:40 a. m.;6°30'S;76°15'00\"W;140;Mutatá",
    ),
    "six columns": rows(
        "YY MM DD hh mm ss lat lon depth (km) place",
        "92 10 18 15 11 59.5 7.125 N 76.8 W 10.5 Murindó",
        "92 10 17 8 32 4e1 6.5 S 76.25 W 140 Mutatá",
    ),
    "date and time under one header": CLEAN.replace(",", " ").replace("T", " "),
    "compact, westward": rows(
        "date,time,lat,lon (W),depth,place",
        "19921018,151159.5,7.125,76.8,10.5,Murindó",
        "19921017,83240,-6.5,76.25,140,Mutatá",
    ),
    "degrees and minutes apart": rows(
        "time,lat_deg,lat_min,N/S,lon_deg,lon_min,E/W,depth,place",
        "1992-10-18T15:11:59.5,7,7.5,N,76,48,W,10.5,Murindó",
        "1992-10-17T08:32:40,6,30,S,76,15,W,140,Mutatá",
    ),
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_gives_the_clean_result(table_of, content):
    assert values(table_of(content)) == EXPECTED


def test_workbook_with_typed_cells_and_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this catalog"])
    sheet = book.create_sheet("events")
    sheet.append(["Date", "Time", "Lat", "Lon", "Depth", "Place"])
    sheet.append([date(1992, 10, 18), time(15, 11, 59, 500_000), 7.125, -76.8, 10.5, "Murindó"])
    sheet.append([datetime(1992, 10, 17), "08:32:40", "-6,5", -76.25, 140, "Mutatá"])
    book.save(tmp_path / "book.xlsx")
    assert values(read_table(tmp_path / "book.xlsx", COLUMNS)) == EXPECTED


def test_workbook_with_a_far_stray_cell_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "lat", 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="too large"):
        read_table(tmp_path / "book.xlsx", COLUMNS)


@pytest.mark.parametrize(
    "cell",
    [
        "1992-10-18 15:12:00Z",
        "1992-10-18T15:11:60",
        "1992-10-18T10:12:00-05:00",
        "1992-10-18 15:12:00 UTC",
        "1992/10/18 15:12",
        "10/18/1992 3:12 PM",
        "18.10.1992 15:12:00",
        "18-Oct-92 15:12",
        "Sun, 18 Oct 1992 15:12:00 GMT",
        "October 18th, 1992 at 10:12 (UTC-5)",
        "18 de octubre de 1992 15h12",
        "19921018151200",
        "719421120",
        "719421120000",
        "33895.6333333333",
    ],
)
def test_time_spellings(table_of, cell):
    table = table_of(f"time;lat\n{cell};1\n")
    assert list(table.times("time")) == [datetime(1992, 10, 18, 15, 12, tzinfo=UTC)]


@pytest.mark.parametrize("cell", ["1992-10-18 15:12 EST", "1992-02-30", "1992-10-18 25:00", "12.5"])
def test_doubtful_times_are_not_guessed(table_of, cell):
    with pytest.raises(InputError, match=r"line 2: time .* is not a date and time"):
        table_of(f"time;lat\n{cell};1\n").times("time")


def test_day_and_month_are_settled_by_the_column_or_the_option(table_of):
    doubtful = "date,lat\n01/02/2024,1\n03/02/2024,1\n"
    with pytest.raises(InputError, match=r"'01/02/2024'.*--date-order dmy or mdy"):
        table_of(doubtful, lenient=True).origin_times()
    assert table_of(doubtful, date_order="mdy").origin_times().iloc[0].month == 1
    assert table_of(doubtful + "13/02/2024,1\n").origin_times().iloc[0].month == 2
    with pytest.raises(InputError, match="differs between rows"):
        table_of(doubtful + "13/02/2024,1\n02/13/2024,1\n").origin_times()


def test_local_times_need_their_zone(table_of):
    local = "Hora local,lat\n2020-07-01 12:00,1\n"
    with pytest.raises(InputError, match="--time-zone"):
        table_of(local, lenient=True).origin_times()
    assert table_of(local, time_zone="-5").origin_times().iloc[0].hour == 17
    assert table_of(local, time_zone="Europe/Madrid").origin_times().iloc[0].hour == 10
    assert table_of(local.replace("local", "(UTC+9)")).origin_times().iloc[0].hour == 3


def test_short_years_among_full_ones_are_ancient(table_of):
    table = table_of("year,month,day\n1980,11,23\n62,2,5\n")
    assert list(table.origin_times().dt.year) == [1980, 62]


def test_swapped_coordinates_are_refused(table_of):
    with pytest.raises(InputError, match="--swap-coordinates"):
        table_of("lat,lon\n-117.5,35.7\n-117.6,35.8\n", lenient=True).coordinates()


@pytest.mark.parametrize(
    "content",
    [
        "time,lat\n2020-01-01,1\n",
        "time,lat,lon\n2020-01-01,-117.5,35.7\n",
        "time,lat,lon\n01/02/2024,1,2\n",
        "hora local,lat,lon,lugar\n2020-01-01 12:00,1,2,Mutatá\n".encode("cp1252"),
    ],
)
def test_tables_that_are_not_imported_name_no_option_of_import(table_of, caplog, content):
    table = table_of(content)
    with pytest.raises(InputError) as error:
        table.coordinates(), table.origin_times()
    assert " --" not in str(error.value) + caplog.text


def test_a_point_among_decimal_commas_is_not_guessed(table_of):
    with pytest.raises(InputError, match=r"line 2: depth '12\.500'"):
        table_of("lat;depth\n6,5;12.500\n").numbers("depth_km")


def test_lenient_table_names_each_bad_row_and_keeps_the_rest(table_of):
    content = 'lat,lon,place\n1,2,"open\n95,2,b\n1,x,c\n1,2,d,e\n3,4,f\n5,6,g\n7,8'
    table = table_of(content, lenient=True)
    latitudes, _ = table.coordinates()
    assert sorted(table.problems) == [3, 4, 5, 8]
    assert list(latitudes.drop([3, 4])) == [1, 3, 5]


def test_headerless_tables_and_chosen_columns(table_of):
    model = {"thickness_km": "", "vp_km_s": "vp"}
    for content in ("10 5.8\n0 8.1\n", "# crust\n10,5.8\n0,8.1\n", "10,0;5,8\n0,0;8,1\n"):
        table = table_of(content, model, positional=list(model))
        assert list(table.numbers("vp_km_s")) == [5.8, 8.1]
    table = table_of("H,Vp (m/s)\n10,5800\n", model, chosen={"thickness_km": "1"})
    assert (table.numbers("thickness_km").item(), table.numbers("vp_km_s").item()) == (10, 5.8)
    with pytest.raises(InputError, match="no column for thickness_km among H"):
        table_of("H,Vp\n10,5.8\n", model, required=["thickness_km"])


def test_other_scripts_take_the_encoding_option(table_of):
    content = "lat,place\n1,Петропавловск-Камчатский\n".encode("cp1251")
    assert table_of(content, encoding="cp1251").text("place").item() == "Петропавловск-Камчатский"


def test_large_damaged_and_binary_files_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", 2**20)
    cases = {
        "larger than 1 MB": gzip.compress(bytes(2**21)),
        "cut short": gzip.compress(CLEAN.encode())[:-12],
        "not a text file": bytes(range(256)) * 20,
    }
    for cause, content in cases.items():
        (tmp_path / "file").write_bytes(content)
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / "file")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_numbers_survive_either_decimal_mark(number):
    assert parse_number(repr(number), ".") == number
    assert parse_number(repr(number).replace(".", ","), ",") == number


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 59), st.sampled_from("EW"))
def test_sexagesimal_angles(degrees, minutes, seconds, side):
    expected = (degrees + minutes / 60 + seconds / 3600) * (1 if side == "E" else -1)
    for cell in (f"{degrees}°{minutes}′{seconds}″{side}", f"{side} {degrees}:{minutes}:{seconds}"):
        assert parse_angle(cell, "E", "W") == pytest.approx(expected)


@given(st.text('0129.,;:-/"\t\n #NWTe', max_size=80))
def test_any_text_is_read_or_refused(content):
    for header in ("", "time,lat,lon,depth\n", "date;time;lat;lon\n", "year month day lat lon\n"):
        try:
            table = read_table("text", COLUMNS, content=header + content, lenient=True)
            assert len(values(table)) == len(table)
        except InputError:
            continue
