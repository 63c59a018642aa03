"""What people change in a GeoPackage outlasts its sources, and outdates the results."""

import os
import shutil
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from gis import store
from gis.drawing.beachball import svg_symbols
from gis.store import geopackage
from layers.schema import TENSOR_COLUMNS
from tdmt import tensor

FAULTS = "name,dip,rake,wkt\n" + "".join(
    f'{name},60,90,"LINESTRING ({x} 0, {x} 1)"\n' for x, name in enumerate(["Elm", "Oak", "Ash"])
)
DRAW = "INSERT INTO faults (geom, name, sense) SELECT geom, 'Mine', 'Left-lateral' FROM faults"


def edit(path, *statements):
    with closing(sqlite3.connect(path)) as database, database:
        geopackage._add_spatial_functions(database)
        return [database.execute(each).fetchall() for each in statements][-1]


def dips(path):
    rows = store.read_layer(path, "faults")
    return dict(zip(rows["name"], rows["dip_deg"].fillna(0), strict=True))


@pytest.fixture
def again(seismotect, gpkg, tmp_path):
    """Imports the faults once, and then whenever it is called."""

    def run(*options, content=FAULTS):
        (tmp_path / "faults.csv").write_text(content)
        done = seismotect("import", gpkg, "faults", tmp_path / "faults.csv", *options)
        assert done.code == 0, done.err
        return done

    run()
    return run


@pytest.fixture
def worked(again, gpkg):
    edit(
        gpkg,
        "UPDATE faults SET dip_deg = 45 WHERE name = 'Elm'",
        "DELETE FROM faults WHERE name = 'Oak'",
        f"{DRAW} LIMIT 1",
    )
    return gpkg


def test_edits_additions_and_deletions_survive_and_are_counted(worked, again):
    for options in ([], ["--replace"], ["--credit", "Someone", "--json"]):
        run = again(*options)
        assert "kept 3 rows that you changed (1 edited, 1 added, 1 deleted)" in run.err
        assert dips(worked) == {"Elm": 45, "Ash": 60, "Mine": 0}
    assert '"kept": 3' in run.out
    assert store.read_layer(worked, "faults")["credit"][0] == "Someone"


def test_discarding_takes_the_source_back_and_drawn_rows_go_only_with_replace(worked, again):
    assert "kept 1 row that you changed (1 added)" in again("--discard-edits").err
    assert dips(worked) == {"Elm": 60, "Oak": 60, "Ash": 60, "Mine": 0}
    assert "kept" not in again("--discard-edits", "--replace").err
    assert dips(worked) == {"Elm": 60, "Oak": 60, "Ash": 60}


def test_edits_follow_rows_that_their_source_revises(worked, again):
    again("--replace", content=FAULTS.replace("60,90", "70,80"))
    assert dips(worked) == {"Elm": 45, "Ash": 70, "Mine": 0}
    assert store.read_layer(worked, "faults")["rake_deg"][0] == 80


def test_an_edited_row_outlives_its_source(worked, again):
    again("--replace", content='name,wkt\nFir,"LINESTRING (8 0, 8 1)"')
    assert dips(worked) == {"Elm": 45, "Mine": 0, "Fir": 0}


def test_importing_an_export_does_not_make_edits_forgotten(worked, again, seismotect, tmp_path):
    seismotect("export", worked, "faults", "-o", tmp_path / "out.csv")
    assert "added 0 rows" in seismotect("import", worked, "faults", tmp_path / "out.csv").err
    again()
    assert dips(worked) == {"Elm": 45, "Ash": 60, "Mine": 0}


def test_a_pasted_row_is_a_row_of_its_own_and_a_moved_one_stays(again, gpkg):
    columns = "geom, row_id, source, basis"
    edit(
        gpkg,
        f"INSERT INTO faults ({columns}, name) SELECT {columns}, 'Copy' FROM faults LIMIT 1",
        "UPDATE faults SET geom = (SELECT geom FROM faults WHERE fid = 3) WHERE fid = 2",
    )
    assert "(1 edited, 1 added)" in again("--replace").err
    rows = store.read_layer(gpkg, "faults")
    assert rows["row_id"].is_unique and list(rows.bounds["minx"]) == [0, 2, 2, 0]


def test_a_layer_that_another_program_wrote_anew_keeps_its_edits(again, gpkg):
    rows = gpd.read_file(gpkg, layer="faults")[::-1].drop(columns="rake_deg")
    rows.assign(dip_deg=[60, 60, 45.0], note=["mine", None, None]).to_file(gpkg, layer="faults")
    assert "(2 edited)" in again().err
    assert dips(gpkg) == {"Elm": 45, "Oak": 60, "Ash": 60}
    assert set(store.read_layer(gpkg, "faults")["rake_deg"]) == {90}


def test_a_drawn_fault_is_a_full_row(worked):
    mine = store.read_layer(worked, "faults").iloc[-1]
    assert (mine.sense, mine.source, mine.basis) == ("sinistral", "Added by hand", "observed")
    assert mine.row_id == "drawn-4"


def test_of_sense_and_rake_the_edited_one_wins(again, gpkg):
    edit(
        gpkg,
        "UPDATE faults SET sense = 'right lateral' WHERE fid = 1",
        "UPDATE faults SET rake_deg = -90 WHERE fid = 2",
    )
    rows = store.read_layer(gpkg, "faults")
    assert list(rows["sense"]) == ["dextral", "normal", "reverse"]
    np.testing.assert_equal(rows["rake_deg"].to_numpy(), [np.nan, -90, 90])


def test_what_no_form_would_allow_is_understood_or_named(again, gpkg, caplog):
    edit(
        gpkg,
        "UPDATE faults SET rake_deg = 270, dip_azimuth_deg = -30 WHERE fid = 1",
        "UPDATE faults SET dip_deg = 120, sense = 'wobbly', basis = 'hunch' WHERE fid = 2",
    )
    wrapped, wrong = store.read_layer(gpkg, "faults")[:2].itertuples()
    assert (wrapped.rake_deg, wrapped.dip_azimuth_deg, wrapped.sense) == (-90, 330, "normal")
    assert np.isnan(wrong.dip_deg)
    assert all(each in caplog.text for each in ("dip of 120", "'wobbly'", "'hunch'"))


def test_edited_and_added_mechanisms_get_their_tensors_and_balls(gpkg, layer):
    given = layer("mechanisms", [(n, 0) for n in range(4)], strike=30, dip=60, rake=90, magnitude=6)
    store.write_layers(gpkg, {"mechanisms": given})
    edit(
        gpkg,
        "UPDATE mechanisms SET rake = -90 WHERE fid = 1",
        "UPDATE mechanisms SET magnitude = 7 WHERE fid = 2",
        f"UPDATE mechanisms SET {', '.join(f'{x} = -{x}' for x in TENSOR_COLUMNS)} WHERE fid = 3",
        "INSERT INTO mechanisms (geom, strike, dip, rake, magnitude) "
        "SELECT geom, 0, 90, 0, 5 FROM mechanisms LIMIT 1",
    )
    sizes_nm = tensor.moment_of_magnitude([6, 7, 6, 6, 5])
    planes = [30] * 4 + [0], [60] * 4 + [90], [-90, 90, -90, 90, 0]
    expected = tensor.double_couple(*planes, sizes_nm)
    for layers in ({}, {"places": layer("places", [(0, 0)])}, {"mechanisms": given}):
        store.write_layers(gpkg, layers)
        rows = store.read_layer(gpkg, "mechanisms")
        np.testing.assert_allclose(rows[TENSOR_COLUMNS], expected, atol=1e6)
        assert list(rows["rake"].round()) == planes[2]
        if layers:
            stored = edit(gpkg, "SELECT beachball_svg, faulting_class FROM mechanisms")
            assert [ball for ball, _ in stored] == svg_symbols(rows[TENSOR_COLUMNS])
            assert stored[0][1] == "normal"


def test_a_published_tensor_wins_over_a_plane_that_nobody_edited(gpkg, layer):
    normal = dict(zip(TENSOR_COLUMNS, tensor.double_couple(30, 60, -90, 1e18), strict=True))
    given = layer("mechanisms", [(0, 0)], strike=30, dip=60, rake=90, **normal)
    store.write_layers(gpkg, {"mechanisms": given})
    assert store.read_layer(gpkg, "mechanisms")["mdd_nm"][0] < 0


@pytest.mark.parametrize(
    ("change", "outdated"),
    [
        ("UPDATE faults SET dip_deg = 30", ["association"]),
        ("UPDATE faults SET geom = (SELECT geom FROM rivers)", ["association"]),
        ("DELETE FROM epicenters WHERE fid = 9", ["association"]),
        ("UPDATE epicenters SET geom = (SELECT geom FROM places) WHERE fid = 9", ["association"]),
        ("UPDATE mechanisms SET strike = 5 WHERE fid = 2", ["association", "stress"]),
        ("UPDATE mechanisms SET strike = 5 WHERE basis = 'synthetic'", []),
        ("UPDATE faults SET credit = 'Me'", []),
    ],
)
def test_results_know_their_inputs(island, gpkg, change, outdated):
    shutil.copy(island, gpkg)
    edit(gpkg, change)
    store.write_layers(gpkg, {"places": store.read_layer(gpkg, "places")})
    names = ["clusters", "stress"]
    assert [each.split()[1] for each in store.outdated_results(gpkg, names)] == outdated
    store.write_layers(gpkg, {x: store.read_layer(gpkg, x) for x in ("associations", "stress")})
    assert store.outdated_results(gpkg, names) == []


@settings(max_examples=12)
@given(st.lists(st.tuples(st.sampled_from(["edit", "delete", "write"]), st.integers(0, 2))))
def test_any_order_of_edits_and_writes(tmp_path_factory, layer, steps):
    path, names, mine = tmp_path_factory.mktemp("steps") / "a.gpkg", ["0", "1", "2"], {}
    lines = [shapely.LineString([(n, 0), (n, 1)]) for n in range(3)]
    for count, (step, n) in enumerate([("write", 0), *steps[:8], ("write", 1)], start=1):
        if step == "write":
            rows = layer("faults", lines, name=names, row_id=names, dip_deg=count)
            store.write_layers(path, {"faults": rows}, replace=n == 1)
            expected = dict.fromkeys(names, count) | mine
            assert dips(path) == {name: dip for name, dip in expected.items() if dip}
        elif mine.get(str(n), 1):
            mine[str(n)] = 50 + count if step == "edit" else None
            action = f"UPDATE faults SET dip_deg = {50 + count}"
            edit(path, f"{action if step == 'edit' else 'DELETE FROM faults'} WHERE name = '{n}'")


def test_a_plane_is_kept_whole_when_its_source_revises_it(gpkg, layer):
    def write(**values):
        rows = layer("mechanisms", [(0, 0)], row_id="a", rake=90, **values)
        store.write_layers(gpkg, {"mechanisms": rows})

    write(strike=30, dip=60, depth_km=5)
    edit(gpkg, "UPDATE mechanisms SET strike = 40")
    write(strike=210, dip=30, depth_km=9)
    assert list(store.read_layer(gpkg, "mechanisms").loc[0, ["strike", "dip", "depth_km"]]) == [
        40,
        60,
        9,
    ]


def test_a_solution_that_is_stored_again_comes_back(gpkg, layer):
    solution = {"subevents": layer("subevents", [(0, 0)], event_id="e", row_id="e/1")}
    for _ in range(2):
        assert store.write_layers(gpkg, solution, supersede=["event_id"]) == {"subevents": 1}
        edit(gpkg, "DELETE FROM subevents")


def test_a_failed_report_says_that_the_old_one_stays(island, gpkg, seismotect):
    shutil.copy(island, gpkg)
    edit(gpkg, "UPDATE clusters SET evidence = '{'")
    assert "old report" not in seismotect("report", gpkg).err
    gpkg.with_name("report.html").write_text("old")
    run = seismotect("report", gpkg)
    assert run.code == 2 and "report.html was not renewed: it is still the old report" in run.err


def test_a_read_only_file_still_gives_its_stress(island, gpkg, seismotect, tmp_path, monkeypatch):
    before, access = shutil.copy(island, gpkg).read_bytes(), os.access
    # Permissions do not bind the superuser, as whom tests may run.
    monkeypatch.setattr(
        os, "access", lambda path, *rest, **more: path != gpkg and access(path, *rest, **more)
    )
    monkeypatch.setattr("analyses.stress.files.draw_stress_map", lambda *_: None)
    run = seismotect("stress", gpkg, "-o", tmp_path / "out", "--bootstraps", 100)
    assert run.code == 0 and "read-only, so the result's layer was not stored" in run.err
    assert (tmp_path / "out" / "stress.json").exists() and gpkg.read_bytes() == before
