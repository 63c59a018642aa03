import json

import pytest

from gis.store import read_layer, read_relief

HEADER = "id,time,lat,lon,depth,mag\n"
FIRST = "1,2021-03-14T05:06:07,6.5,-76.25,21,4.5\n"
SECOND = "1,2021-03-14T05:06:09,6.5,-76.25,21,3.5\n"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "a.csv").write_text(HEADER + FIRST + "2,yesterday,6,-76,10,4\n")
    (tmp_path / "b.csv").write_text(HEADER + FIRST + SECOND)
    return tmp_path / "region.gpkg", tmp_path / "a.csv", tmp_path / "b.csv"


def test_importing_again_adds_only_what_is_new(seismotect, files):
    gpkg, first, second = files
    run = seismotect("import", gpkg, "epicenters", first, "--credit", "An agency", "--json")
    assert run.code == 0
    assert "1 row could not be read" in run.err and "line 3: time 'yesterday'" in run.err
    assert json.loads(run.out) == {
        "read": 1,
        "added": 1,
        "unreadable": [f"{first}, line 3: time 'yesterday' is not a date and time"],
    }
    assert list(read_layer(gpkg, "epicenters").credit) == ["An agency"]
    for added in (1, 0):
        run = seismotect("import", gpkg, "epicenters", first, second, "--json")
        assert json.loads(run.out)["added"] == added
    assert list(read_layer(gpkg, "epicenters").magnitude) == [4.5, 3.5]


def test_selection_and_replacement(seismotect, files):
    gpkg, _, second = files
    seismotect("import", gpkg, "epicenters", second)
    assert (
        seismotect("import", gpkg, "epicenters", second, "--replace", "--start", "2030-01-01").code
        == 2
    )
    seismotect("import", gpkg, "epicenters", second, "--replace", "--min-magnitude", 4)
    assert list(read_layer(gpkg, "epicenters").magnitude) == [4.5]


def test_one_ambiguous_file_stops_all_until_its_option_is_given(seismotect, files):
    gpkg, first, second = files
    second.write_text("date,Y,X,Tiefe km\n01/02/2024,-76,6,12\n")
    run = seismotect("import", gpkg, "epicenters", first, second, "--swap-coordinates")
    assert run.code == 2 and not gpkg.exists()
    options = "--swap-coordinates", "--date-order", "dmy", "--column", "depth=4"
    assert seismotect("import", gpkg, "epicenters", second, *options).code == 0
    event = read_layer(gpkg, "epicenters").iloc[0]
    assert (event.time.month, event.geometry.x, event.depth_km) == (2, -76, 12)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["quakes"], "use one of"),
        (["faults"], "holds lines"),
        (["relief"], "not a readable raster"),
        (["epicenters", "--column", "depth"], "KEY=NAME"),
        (["epicenters", "--column", "colour=id"], "cannot set 'colour'"),
        (["epicenters", "--column", "depth=z"], "no column 'z'"),
        (["epicenters", "--basis", "guessed"], "basis"),
        (["epicenters", "--crs", "flat"], "unknown CRS"),
        (["epicenters", "--encoding", "morse"], "unknown encoding"),
        (["epicenters", "--time-zone", "Mars/Olympus"], "unknown time zone"),
    ],
)
def test_bad_options(seismotect, files, arguments, cause):
    gpkg, _, second = files
    run = seismotect("import", gpkg, arguments[0], second, *arguments[1:])
    assert run.code == 2 and cause in run.err


@pytest.mark.parametrize("suffix", ["csv", "geojson", "psmeca", "xml"])
def test_a_synthetic_mechanism_survives_export_and_import(seismotect, tmp_path, suffix):
    table, export = tmp_path / "table", tmp_path / f"export.{suffix}"
    table.write_text(
        "time,lat,lon,depth,mw,strike,dip,rake\n2021-03-14T05:06:07,6,-76,9,5,30,40,70"
    )
    seismotect("import", tmp_path / "a.gpkg", "mechanisms", table, "--basis", "synthetic")
    seismotect("export", tmp_path / "a.gpkg", "mechanisms", "-o", export)
    seismotect("import", tmp_path / "b.gpkg", "mechanisms", export)
    row = read_layer(tmp_path / "b.gpkg", "mechanisms").iloc[0]
    assert (row.basis, row.time.second) == ("synthetic", 7)
    assert [row.magnitude, row.strike, row.dip, row.rake] == pytest.approx(
        [5, 30, 40, 70], abs=0.01
    )


def test_relief(seismotect, tmp_path):
    grid = tmp_path / "grid.asc"
    grid.write_text("ncols 2\nnrows 2\nxllcorner -77\nyllcorner 6\ncellsize 1\n-5 10\n20 30\n")
    assert seismotect("import", tmp_path / "a.gpkg", "relief", grid).code == 0
    assert read_relief(tmp_path / "a.gpkg").elevation_m.tolist() == [[-5, 10], [20, 30]]


def test_an_earthquake_of_1530_keeps_its_date(seismotect, files, tmp_path):
    gpkg, table, _ = files
    table.write_text(HEADER + "7,1530-09-01T14:30:00,10.7,-64.1,10,8\n" + FIRST)
    assert seismotect("import", gpkg, "epicenters", table).code == 0
    assert read_layer(gpkg, "epicenters").time.min().isoformat() == "1530-09-01T14:30:00+00:00"
    seismotect("export", gpkg, "-o", tmp_path / "old.csv", "--end", "1600")
    (row,) = (tmp_path / "old.csv").read_text().splitlines()[1:]
    assert "1530-09-01T14:30:00" in row


def test_a_selection_that_keeps_nothing_says_so(seismotect, files, tmp_path):
    gpkg, _, table = files
    run = seismotect("import", gpkg, "epicenters", table, "--min-magnitude", 9)
    assert run.code == 2 and "none of the 2 rows is in the selection" in run.err
    seismotect("import", gpkg, "epicenters", table)
    run = seismotect(
        "map", gpkg, "-o", tmp_path / "map.png", "--bbox", -77, 6, -76, 7, "--end", 1900
    )
    assert "none of its earthquakes is in the selection" in run.err


def test_an_import_of_no_rows_fails(seismotect, files):
    gpkg, table, _ = files
    table.write_text(HEADER)
    run = seismotect("import", gpkg, "epicenters", table)
    assert run.code == 2 and "holds no rows" in run.err and not gpkg.exists()


def test_a_dry_run_shows_the_columns_and_stores_nothing(seismotect, files):
    gpkg, table, _ = files
    table.write_text("-76 6 2021 3 14 4.5 21 5 6")
    run = seismotect("import", gpkg, "epicenters", table, "--dry-run", "--format", "zmap")
    assert run.code == 0 and "1 row, read as ZMAP" in run.out
    table.write_text("fecha,lat,lon,Prof (m),rms\n2021-03-14,6,-76,21000,0.4")
    words = " ".join(seismotect("import", gpkg, "epicenters", table, "--dry-run").out.split())
    assert "Prof (m) depth_km 21000 rms (kept as it is) 0.4" in words and "depth_km = 21.0" in words
    assert not gpkg.exists()


def test_names_like_formulas_survive_an_export_and_its_import(seismotect, files):
    gpkg, table, export = files
    names = ["-Elm", "=Oak", "'Ash", "'=Fir"]
    table.write_text("name,wkt\n" + "".join(f'{x},"LINESTRING (1 2, 1 3)"\n' for x in names))
    seismotect("import", gpkg, "faults", table)
    seismotect("export", gpkg, "faults", "-o", export)
    assert "'=Oak" in export.read_text()
    assert seismotect("import", gpkg, "faults", export).code == 0
    assert list(read_layer(gpkg, "faults")["name"]) == names
