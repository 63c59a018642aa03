import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from affine import Affine

from gis import store
from gis.store import geopackage
from layers.relief import Relief
from layers.schema import SCHEMAS
from tdmt.support.errors import InputError

WRITER = """
import os, resource, signal, sys
import geopandas as gpd
from gis import store

path, name, count = sys.argv[1], sys.argv[2], int(sys.argv[3])
def rows(batch):
    frame = gpd.GeoDataFrame(geometry=gpd.points_from_xy([1] * count, [2] * count), crs=4326)
    ids = [f"{name}-{batch}-{n}" for n in range(count)]
    return frame.assign(row_id=ids, source=name, basis="observed", strike=1, dip=2, rake=3)
"""
posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")


def sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement, values).fetchall()


def dump(path):
    with closing(sqlite3.connect(path)) as database:
        return list(database.iterdump())


def writer(script, *arguments):
    command = [sys.executable, "-c", WRITER + script, *map(str, arguments)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


@contextmanager
def locked_by_another_process(path):
    script = (
        "import sqlite3, sys; held = sqlite3.connect(sys.argv[1]); "
        "held.execute('BEGIN EXCLUSIVE'); print(flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, path], **pipes) as holder:
        holder.stdout.readline()
        yield


@pytest.fixture
def stored(gpkg, layer):
    rivers = layer("rivers", [shapely.LineString([(0, 0), (1, 1)])], name="Atrato")
    mechanisms = layer("mechanisms", [(1, 2)], strike=30, dip=60, rake=90, magnitude=6)
    store.write_layers(gpkg, {"rivers": rivers, "mechanisms": mechanisms})
    return gpkg


def test_every_layer_comes_back_as_it_went_in(island, gpkg):
    layers = {name: store.read_layer(island, name) for name in SCHEMAS}
    assert store.write_layers(gpkg, layers) == {name: len(rows) for name, rows in layers.items()}
    for name, rows in layers.items():
        assert len(rows)
        pd.testing.assert_frame_equal(store.read_layer(gpkg, name), rows)
        assert pyogrio.read_dataframe(gpkg, layer=name).geom_equals(rows).all()


def test_appended_columns_match_by_name_and_coordinates_are_reprojected(stored):
    columns = {"rake": [-90], "dip": [45], "strike": [200], "source": "s", "basis": "observed"}
    moved = gpd.GeoDataFrame(columns, geometry=[shapely.Point(-76, 7)], crs=4326).to_crs(32618)
    store.write_layers(stored, {"mechanisms": moved})
    rows = gpd.read_file(stored, layer="mechanisms", bbox=(-77, 6, -75, 8))
    assert rows[["strike", "dip", "rake"]].to_numpy().tolist() == [[200, 45, -90]]
    assert rows.geometry[0].equals_exact(shapely.Point(-76, 7), 1e-9)


def test_writing_the_same_rows_again_adds_nothing(gpkg, layer):
    rows = layer("epicenters", [(1, 2), (3, 4)], magnitude=[5, 6]).drop(columns="row_id")
    assert store.write_layers(gpkg, {"epicenters": rows}) == {"epicenters": 2}
    assert store.write_layers(gpkg, {"epicenters": rows[::-1]}) == {"epicenters": 0}
    assert pyogrio.read_info(gpkg, layer="epicenters")["features"] == 2


def test_a_stored_row_id_is_overwritten_in_place_and_keeps_the_users_column(gpkg, layer):
    store.write_layers(gpkg, {"epicenters": layer("epicenters", [(1, 2)], row_id="a", note="mine")})
    store.write_layers(gpkg, {"epicenters": layer("epicenters", [(9, 9)], row_id="a", magnitude=5)})
    found = gpd.read_file(gpkg, layer="epicenters", bbox=(8, 8, 10, 10))
    assert found[["note", "magnitude"]].to_numpy().tolist() == [["mine", 5]]
    assert gpd.read_file(gpkg, layer="epicenters", bbox=(0, 0, 3, 3)).empty


def test_replace_and_supersede_remove_only_what_they_name(stored, layer):
    def subevents(method, count):
        places = [(n, 0) for n in range(count)]
        return {"subevents": layer("subevents", places, event_id="e", method=method)}

    keys = ("event_id", "method")
    store.write_layers(stored, subevents("tdmt", 3) | {"epicenters": layer("epicenters", [(0, 0)])})
    store.write_layers(stored, subevents("egf", 1), supersede=keys)
    more = {
        "epicenters": layer("epicenters", [(5, 5)]),
        "mechanisms": layer("mechanisms", [(5, 5)]),
    }
    store.write_layers(stored, subevents("tdmt", 2) | more, supersede=keys)
    assert sorted(store.read_layer(stored, "subevents")["method"]) == ["egf", "tdmt", "tdmt"]
    assert [len(store.read_layer(stored, name)) for name in more] == [2, 2]
    store.write_layers(stored, subevents("timt", 1), replace=True)
    assert list(store.read_layer(stored, "subevents")["method"]) == ["timt"]
    assert len(store.read_layer(stored, "rivers")) == 1


@pytest.mark.parametrize("fid", [[7, 7], ["a", "b"]])
def test_awkward_columns_are_all_kept(gpkg, layer, fid):
    awkward = {"fid": fid, "mb": [5.1, 5.2], "mB": [6.1, 6.2], "m0": [4 * 10**22, 1], "geom": "x"}
    awkward['a "b"; DROP'] = "'); --"
    store.write_layers(gpkg, {"epicenters": layer("epicenters", [(0, 0), (1, 1)], **awkward)})
    store.write_layers(gpkg, {"epicenters": layer("epicenters", [(2, 2)], mB=7.0, m0="unknown")})
    rows = gpd.read_file(gpkg, layer="epicenters")
    assert list(rows["fid_2"][:2]) == fid
    np.testing.assert_equal(rows["mb"].to_numpy(), [5.1, 5.2, np.nan])
    assert list(rows["mB_2"]) == [6.1, 6.2, 7.0]
    assert (rows["m0"][0], rows["m0_2"][2], rows["geom_2"][0]) == (4e22, "unknown", "x")
    assert rows['a "b"; DROP'][0] == "'); --"


@posix
def test_times_are_utc_with_z_in_any_zone(gpkg, layer, monkeypatch):
    times = ["1992-10-18T15:11:59.1104", "1992-10-19T00:11:59.1101+09:00"]
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "Asia/Tokyo")
        time.tzset()
        store.write_layers(gpkg, {"epicenters": layer("epicenters", [(0, 0), (1, 0)], time=times)})
        read = store.read_layer(gpkg, "epicenters")["time"]
    time.tzset()
    assert sql(gpkg, "SELECT time FROM epicenters") == [("1992-10-18T15:11:59.110Z",)] * 2
    assert (read == pd.Timestamp("1992-10-18T15:11:59.110Z")).all()


def test_empty_and_mixed_layers_have_the_declared_geometry(gpkg, layer):
    mixed = [shapely.LineString([(0, 0), (1, 1)]), shapely.MultiLineString([[(2, 2), (3, 3)]])]
    store.write_layers(gpkg, {"faults": layer("faults", mixed), "frame": layer("frame", [])})
    types = dict(pyogrio.list_layers(gpkg))
    assert (types["faults"], types["frame"]) == ("MultiLineString", "MultiPolygon")
    assert store.read_layer(gpkg, "rivers").dtypes["name"] == "string"


def test_the_file_is_stamped_and_a_later_format_is_refused(stored, layer):
    assert sql(stored, "PRAGMA user_version") == [(10300,)]
    sql(stored, "UPDATE seismotect_notes SET value = value + 1 WHERE key = 'format_version'")
    with pytest.raises(InputError, match="format version 3"):
        store.read_layer(stored, "rivers")
    with pytest.raises(InputError, match="format version 3"):
        store.write_layers(stored, {"places": layer("places", [(0, 0)])})


def test_other_files_are_refused_and_left_alone(gpkg, layer):
    with pytest.raises(InputError, match="no such file"):
        store.layer_names(gpkg)
    gpkg.write_text("time,latitude,longitude\n" * 20)
    with pytest.raises(InputError, match="not a GeoPackage"):
        store.write_layers(gpkg, {"places": layer("places", [(0, 0)])})
    assert gpkg.read_text() == "time,latitude,longitude\n" * 20


def test_a_file_cut_short_is_named_as_damaged(stored):
    stored.write_bytes(stored.read_bytes()[:30_000])
    with pytest.raises(InputError, match="damaged"):
        store.read_layer(stored, "mechanisms")


@pytest.mark.parametrize("name", ["Chocó 1992 #1?.gpkg", "a!b:c%20.gpkg"])
def test_any_file_name_works(tmp_path, layer, name):
    path = tmp_path / name
    store.write_layers(path, {"places": layer("places", [(0, 0)])})
    store.write_relief(
        path, Relief(np.ones((2, 2), "float32"), Affine(1, 0, 0, 0, -1, 2), "s", "c")
    )
    assert store.read_relief(path).elevation_m.sum() == 4
    assert [each.name for each in tmp_path.iterdir()] == [name]


def test_a_lock_gives_a_clear_error_and_loses_nothing(stored, layer, monkeypatch):
    monkeypatch.setattr(geopackage, "LOCK_WAIT_S", 0.1)
    before = stored.read_bytes()
    with locked_by_another_process(stored):
        with pytest.raises(InputError, match="locked"):
            store.write_layers(stored, {"places": layer("places", [(0, 0)])})
        with pytest.raises(InputError, match="locked"):
            store.read_layer(stored, "rivers")
    assert stored.read_bytes() == before


def test_a_program_that_has_the_file_open_sees_the_new_rows(stored, layer):
    with closing(sqlite3.connect(stored)) as like_qgis:
        like_qgis.execute("PRAGMA journal_mode = WAL")
        assert like_qgis.execute("SELECT count(*) FROM mechanisms").fetchall() == [(1,)]
        store.write_layers(stored, {"mechanisms": layer("mechanisms", [(5, 5)])})
        assert like_qgis.execute("SELECT count(*) FROM mechanisms").fetchall() == [(2,)]


def test_a_write_that_fails_on_its_second_layer_leaves_the_first_unwritten(stored, layer):
    theirs = gpd.GeoDataFrame(geometry=[shapely.Point(0, 0)], crs=3857)
    theirs.to_file(stored, layer="faults")
    before = dump(stored)
    with pytest.raises(InputError, match="did not make"):
        store.write_layers(
            stored, {"rivers": layer("rivers", []), "faults": layer("faults", [])}, replace=True
        )
    assert dump(stored) == before


@posix
@pytest.mark.parametrize(
    ("death", "sent"),
    [
        ("store.refresh = lambda *_: os.kill(os.getpid(), signal.SIGKILL)", "SIGKILL"),
        (
            "signal.signal(signal.SIGXFSZ, signal.SIG_DFL)\n"
            "resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
            "resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000,) * 2)",
            "SIGXFSZ",
        ),
    ],
    ids=["before the commit", "halfway through the commit"],
)
def test_a_killed_write_leaves_the_old_content_whole(stored, layer, death, sent, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(stored.parent))
    before = dump(stored)
    write = "\nstore.write_layers(path, {'mechanisms': rows(0), 'places': rows(0)}, replace=True)"
    with writer(death + write, stored, "doomed", 2000) as doomed:
        assert doomed.wait() == -getattr(signal, sent)
    assert (stored.stat().st_size > 900_000) == (sent == "SIGXFSZ")
    assert list(store.read_layer(stored, "mechanisms")["strike"]) == [30]
    assert dump(stored) == before
    assert store.write_layers(stored, {"places": layer("places", [(0, 0)])}) == {"places": 1}


@posix
def test_two_writers_at_once_both_get_their_rows_in(gpkg):
    script = "print(flush=True); input()\n"
    script += "for n in range(4): store.write_layers(path, {'places': rows(n)})"
    with writer(script, gpkg, "one", 50) as one, writer(script, gpkg, "two", 50) as two:
        for each in (one, two):
            each.stdout.readline()
        for each in (one, two):
            print(file=each.stdin, flush=True)
        assert (one.wait(), two.wait()) == (0, 0)
    counts = store.read_layer(gpkg, "places")["source"].value_counts()
    assert counts.to_dict() == {"one": 200, "two": 200}
    assert sql(gpkg, "PRAGMA integrity_check") == [("ok",)]


def test_what_the_user_added_or_edited_survives(stored, layer):
    camps = gpd.GeoDataFrame({"name": ["Camp"]}, geometry=[shapely.Point(1, 1)], crs=32618)
    camps.to_file(stored, layer="field camps")
    add = "INSERT INTO layer_styles (f_table_name, styleName, styleQML, useAsDefault)"
    sql(stored, add + "VALUES (?, ?, ?, 1)", "places", "mine", "<qgis>mine</qgis>")
    sql(
        stored,
        "UPDATE layer_styles SET styleQML = '<qgis>edited</qgis>' WHERE f_table_name = 'rivers'",
    )
    sql(stored, "UPDATE qgis_projects SET content = 'abcdef'")
    layers = {"rivers": layer("rivers", []), "places": layer("places", [(0, 0)])}
    store.write_layers(stored, layers, replace=True)
    assert gpd.read_file(stored, layer="field camps").equals(camps)
    defaults = dict(
        sql(stored, "SELECT f_table_name, styleQML FROM layer_styles WHERE useAsDefault")
    )
    assert (defaults["places"], defaults["rivers"]) == ("<qgis>mine</qgis>", "<qgis>edited</qgis>")
    assert sql(stored, "SELECT count(*) FROM layer_styles WHERE useAsDefault") == [(3,)]
    assert sql(stored, "SELECT content FROM qgis_projects") == [("abcdef",)]


def test_untouched_styles_and_project_follow_the_data(stored, layer):
    project = sql(stored, "SELECT content FROM qgis_projects")
    sketch = layer("rivers", [shapely.LineString([(0, 0), (2, 2)])], basis="schematic")
    store.write_layers(stored, {"rivers": sketch})
    ((style,),) = sql(stored, "SELECT styleQML FROM layer_styles WHERE f_table_name = 'rivers'")
    assert "River (partly schematic)" in style
    assert sql(stored, "SELECT content FROM qgis_projects") != project


def test_rows_that_the_user_drew_are_read_and_completed(stored):
    drawn = gpd.read_file(stored, layer="mechanisms")
    drawn[[name for name in drawn if name.endswith("_nm")]] = np.nan
    drawn["row_id"] = None
    drawn.to_file(stored, layer="mechanisms", mode="a")
    rows = store.read_layer(stored, "mechanisms")
    assert rows["mdd_nm"][1] == pytest.approx(rows["mdd_nm"][0])


def test_layers_join_a_geopackage_that_another_program_made(gpkg, layer):
    gpd.GeoDataFrame(geometry=[shapely.Point(0, 0)], crs=3116).to_file(gpkg, layer="theirs")
    store.write_layers(gpkg, {"places": layer("places", [(3, 4)])})
    assert store.layer_names(gpkg) == ["places", "theirs"]
    assert gpd.read_file(gpkg, layer="places").crs == "EPSG:4326"
    assert gpd.read_file(gpkg, layer="theirs").crs == "EPSG:3116"


def test_relief_is_replaced_whole_and_keeps_its_gaps(stored):
    assert store.read_relief(stored) is None
    grid = Affine(0.01, 0, 178.5, 0, -0.01, -15)
    store.write_relief(stored, Relief(np.zeros((600, 600), "float32"), grid, "old", "old"))
    heights_m = np.random.default_rng(0).normal(0, 2000, (270, 300)).astype("float32")
    heights_m[5:9, 7] = np.nan
    store.write_relief(stored, Relief(heights_m, grid, "new", "Someone", "derived"))
    relief = store.read_relief(stored)
    np.testing.assert_array_equal(relief.elevation_m, heights_m)
    assert relief.transform.almost_equals(grid)
    assert (relief.source, relief.credit, relief.basis) == ("new", "Someone", "derived")
    assert store.layer_names(stored) == ["mechanisms", "relief", "rivers"]


@contextmanager
def files_limited_to(size):
    """As on a disk that is nearly full."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@posix
@pytest.mark.parametrize("room", [20_000, 600_000, 1_100_000])
def test_a_full_temporary_folder_leaves_the_old_relief_whole(stored, room):
    grid = Affine(0.01, 0, 0, 0, -0.01, 9)
    store.write_relief(stored, Relief(np.ones((9, 9), "float32"), grid, "old", "old"))
    heights_m = np.random.default_rng(0).normal(0, 2000, (600, 600)).astype("float32")
    with files_limited_to(room), pytest.raises(InputError, match=r"temporary folder .* is full"):
        store.write_relief(stored, Relief(heights_m, grid, "new", "new"))
    assert store.read_relief(stored).elevation_m.sum() == 81


@posix
def test_a_full_disk_is_named_with_the_file(stored, layer, seismotect, tmp_path):
    rows, before = layer("places", [(0, 0)], name="x" * 900_000), dump(stored)
    with files_limited_to(600_000), pytest.raises(InputError, match=r"region.gpkg: the disk /"):
        store.write_layers(stored, {"places": rows})
    with files_limited_to(20_000), pytest.raises(InputError, match="the temporary folder"):
        store.write_layers(stored, {"places": rows})
    assert dump(stored) == before
    store.write_layers(stored, {"places": rows})
    with files_limited_to(600_000):
        run = seismotect("export", stored, "places", "-o", tmp_path / "out.csv")
    assert run.code == 2 and "out.csv: the disk /" in run.err


@pytest.mark.parametrize("page_size", [1024, 4096])
def test_a_layer_of_several_batches_is_whole_and_indexed(layer, tmp_path, monkeypatch, page_size):
    monkeypatch.setattr("gis.store.geopackage.ROWS_AT_ONCE", 64)
    gpkg, places = tmp_path / "a.gpkg", [(each / 10, 0) for each in range(300)]
    store.write_layers(gpkg, {"places": layer("places", places[:1])})
    with closing(sqlite3.connect(gpkg)) as database:
        database.executescript(f"PRAGMA page_size = {page_size}; VACUUM")
    rows = layer("epicenters", places, depth_km=range(300))
    for some in (rows[:200], rows):
        store.write_layers(gpkg, {"epicenters": some})
    assert store.read_layer(gpkg, "epicenters")["depth_km"].tolist() == list(range(300))
    assert len(gpd.read_file(gpkg, layer="epicenters", bbox=(15.05, -1, 25.05, 1))) == 100
    assert pyogrio.read_info(gpkg, layer="epicenters")["features"] == 300
