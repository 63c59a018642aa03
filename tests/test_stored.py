"""Files that a release wrote still open whole.

Each folder of `stored` holds one format version's results for the same synthetic earthquake,
and in `island` an invented region with every layer, beside the files that it was built from.
From version 2 on, `edited.gpkg` is the island as QGIS left it after a few edits.
They are never written again: a new version adds a folder.
"""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio

from analyses import planted, read_layer, read_solution, store_solution, synthesize, write_layers
from analyses.event.synthetic import save_records
from analyses.region.gathering import gather
from analyses.region.linking import linked
from analyses.region.settings import read_region
from analyses.region.storing import store
from analyses.report.holdings import Holdings
from gis.store import geopackage, outdated_results, read_relief
from tdmt.solution_files import to_json

VERSIONS = sorted((Path(__file__).parent / "stored").iterdir())


@pytest.fixture(params=VERSIONS, ids=lambda path: path.name)
def folder(request, tmp_path):
    folder = shutil.copytree(request.param, tmp_path / "stored")
    for packed in list(folder.rglob("*.gz")):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
    return folder


def leaves(node, path=()):
    if not isinstance(node, dict | list):
        return {path: node}
    children = node.items() if isinstance(node, dict) else enumerate(node)
    return {at: leaf for key, child in children for at, leaf in leaves(child, (*path, key)).items()}


def test_a_solution_keeps_every_value(folder):
    stored = leaves(json.loads((folder / "solution.json").read_text()))
    del stored["format_version",]
    read = leaves(json.loads(json.dumps(to_json(read_solution(folder)))))
    for path, value in stored.items():
        assert read[path] == (pytest.approx(value) if isinstance(value, float) else value), path


def test_a_geopackage_is_read_and_takes_its_solution_again(folder):
    gpkg, solution = folder / "region.gpkg", read_solution(folder)
    for _ in range(2):
        counts = [len(read_layer(gpkg, name)) for name in ("epicenters", "mechanisms", "stations")]
        assert counts == [1, 1, 12]
        depths_km = [each.depth_km for each in solution.subevents]
        assert list(read_layer(gpkg, "subevents")["depth_km"]) == pytest.approx(depths_km)
        store_solution(solution, gpkg)


def test_settings_run_again(folder, seismotect):
    origin = read_solution(folder).origin
    source = planted((225, 75, 90), 1e19, 11, 0, (4, 0, 4))
    save_records(synthesize(origin, [source]), folder / "records")
    assert seismotect("invert", "--config", folder / "settings.toml").code == 0
    assert read_solution(folder / "out").origin == origin


def test_every_layer_keeps_every_value_before_and_after_a_write(folder):
    gpkg = folder / "island" / "island.gpkg"
    names = [name for name, shape in pyogrio.list_layers(gpkg) if shape]
    stored = {name: pyogrio.read_dataframe(gpkg, layer=name) for name in names}
    with rasterio.open(gpkg) as raster:
        heights_m = raster.read(1)
    assert heights_m.shape == (10, 10) and heights_m.max() > 700
    assert len(stored) >= 17 and all(len(rows) for rows in stored.values())
    for _ in range(2):
        for name, rows in stored.items():
            read = read_layer(gpkg, name)
            for column in rows.columns.drop("beachball_svg", errors="ignore"):
                cells = [[None if pd.isna(x) else x for x in each[column]] for each in (rows, read)]
                assert cells[0] == cells[1], (name, column)
        np.testing.assert_array_equal(read_relief(gpkg).elevation_m, heights_m)
        write_layers(gpkg, {"places": read_layer(gpkg, "places")})


def test_stored_results_are_understood(folder):
    held = Holdings(folder / "island" / "island.gpkg")
    assert not held.computed and not held.outdated
    assert [(each.count, each.faults[0].name) for each in held.clusters] == [(24, "Alder")]
    assert held.stress["shmax_deg"].tolist() == pytest.approx([131], abs=1)


def test_edits_made_in_a_stored_file_survive_its_region(folder):
    island = folder / "island"
    gpkg, settings = island / "island.gpkg", read_region(island / "island.toml")
    with closing(sqlite3.connect(gpkg)) as database, database:
        geopackage._add_spatial_functions(database)
        database.execute("UPDATE faults SET dip_deg = 45 WHERE name = 'Alder'")
        database.execute("UPDATE mechanisms SET rake = -90 WHERE fid = 1")
    notes = []
    for discard, dip_deg in ((False, 45), (False, 45), (True, 80)):
        gathered = gather(settings, False, notes.append)
        gathered.layers |= linked(gathered.layers)
        store(gpkg, gathered, notes.append, discard)
        assert list(read_layer(gpkg, "faults")["dip_deg"]) == [dip_deg, 35, 60]
        assert (read_layer(gpkg, "mechanisms")["faulting_class"][0] == "normal") != discard
    assert [each.split(" that ")[0] for each in notes] == 2 * [
        "faults: kept 1 row",
        "mechanisms: kept 1 row",
    ]


def test_a_stored_result_is_outdated_by_a_later_write(folder):
    gpkg = folder / "island" / "island.gpkg"
    write_layers(gpkg, {"mechanisms": read_layer(gpkg, "mechanisms")[1:]}, replace=True)
    [sentence] = outdated_results(gpkg, ["stress"])
    assert "'Island' is outdated: the mechanisms" in sentence


@pytest.mark.parametrize("folder", VERSIONS[1:], ids=lambda path: path.name, indirect=True)
def test_edits_that_a_stored_file_holds_are_known_as_such(folder):
    gpkg, notes = folder / "island" / "edited.gpkg", []
    assert "mechanisms and faults have changed" in outdated_results(gpkg)[0]
    gathered = gather(read_region(gpkg.with_name("island.toml")), False, notes.append)
    gathered.layers |= linked(gathered.layers)
    store(gpkg, gathered, notes.append)
    assert "faults: kept 3 rows that you changed (1 edited, 1 added, 1 deleted)" in notes[0]
    faults = read_layer(gpkg, "faults")
    assert list(faults["dip_deg"].fillna(0)) == [45, 60, 0] and faults["sense"][2] == "sinistral"
    assert read_layer(gpkg, "mechanisms")["faulting_class"][0] == "normal"
