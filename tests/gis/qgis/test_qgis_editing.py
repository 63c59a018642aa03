"""The whole trip: import, edit through the forms of real QGIS, draw, analyse and import again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analyses import associate, import_files, read_layer
from gis import store
from gis.drawing import palette
from layers.schema import TENSOR_COLUMNS
from tdmt import tensor
from tests.gis.qgis.test_qgis import coloured, qgis, system_python  # noqa: F401

FILES = {
    "faults": "name,dip,sense,wkt\n"
    + "".join(f'{name},60,reverse,"LINESTRING ({x} 0, {x} 1)"\n' for x, name in enumerate("ABC")),
    "mechanisms": "time,lat,lon,depth,mnn (N m),mee,mdd,mne,mnd,med\n"
    + "".join(
        f"2020-01-0{n}T23:04:05.678Z,0,{10 * n},400,1e22,2e22,-3e22,13e21,4e21,7e21\n"
        for n in (1, 2)
    ),
}
TYPED = [(0, 90, 0), (35, 50, 90), (200, 30, -60), (300, 75, 160), (120, 0, 45)]
SPOTS = [20, *range(30, 70, 10)]


def plane(angles):
    return dict(zip(["strike", "dip", "rake"], angles, strict=True))


def imported(gpkg):
    return {name: import_files(gpkg, name, gpkg.with_name(f"{name}.csv")) for name in FILES}


@pytest.fixture(scope="module")
def trip(qgis, tmp_path_factory):  # noqa: F811
    """The file as QGIS left it, its mechanisms before that, and what the forms offered."""
    gpkg = tmp_path_factory.mktemp("trip") / "trip.gpkg"
    for name, content in FILES.items():
        gpkg.with_name(f"{name}.csv").write_text(content)
    imported(gpkg)
    associate(gpkg)
    before = read_layer(gpkg, "mechanisms")
    new = {"magnitude": 9, "depth_km": 400, "time": "2021-02-03 04:05:06"}
    steps = [
        ["faults", 1, {"dip_deg": 45}],
        ["faults", 2, None],
        ["faults", 3, {"dip_deg": 120, "basis": "schematic"}],
        ["faults", "MULTILINESTRING ((5 0, 5 1))", {"sense": "left-lateral, partly normal"}],
        ["mechanisms", 1, {"quality": "A"}],
        ["mechanisms", 2, plane(TYPED[0])],
        *(
            ["mechanisms", f"POINT ({x} 0)", new | plane(angles)]
            for x, angles in zip(SPOTS[1:], TYPED[1:], strict=True)
        ),
    ]
    run = system_python(Path(__file__).with_name("edit_in_qgis.py"), gpkg, json.dumps(steps))
    assert run.returncode == 0, run.stderr
    return gpkg, before, json.loads(run.stdout)


def test_forms_have_lists_ranges_and_units_and_hide_the_machinery(trip):
    faults, mechanisms = trip[2]["faults"], trip[2]["mechanisms"]
    widgets = [faults[each]["widget"] for each in ("Sense", "Basis", "Dip (°)", "Row id")]
    assert widgets == ["ValueMap", "ValueMap", "Range", "Hidden"]
    assert faults["Slip rate (mm/yr)"]["listed"] and mechanisms["Depth (km)"]["listed"]
    assert mechanisms["beachball_svg"] == {"widget": "Hidden", "listed": False}


def test_edits_outdate_the_results_and_survive_an_import(trip, tmp_path):
    gpkg, before = shutil.copytree(trip[0].parent, tmp_path / "copy") / "trip.gpkg", trip[1]
    assert "the mechanisms and faults have changed" in store.outdated_results(gpkg)[0]
    assert [each.kept for each in imported(gpkg).values()] == [4, 6]
    faults, mechanisms = (read_layer(gpkg, name) for name in FILES)
    assert list(faults["dip_deg"].fillna(0)) == [45, 90, 0]
    assert list(faults["basis"]) == ["published", "schematic", "observed"]
    assert faults["sense"][2] == "sinistral-normal"
    tensors = mechanisms[TENSOR_COLUMNS].to_numpy()
    assert tensor.kagan_angle(tensors[1:], tensor.double_couple(*np.transpose(TYPED))).max() < 0.01
    assert mechanisms["time"][2] == pd.Timestamp("2021-02-03T04:05:06Z")
    # The form rounded this row's plane as it saved the quality.
    pd.testing.assert_series_equal(
        mechanisms.iloc[0].drop("quality"), before.iloc[0].drop("quality")
    )
    associate(gpkg)
    assert store.outdated_results(gpkg) == []


def test_a_typed_plane_shows_at_once_the_ball_that_it_is_later_given(trip, qgis, gpkg):  # noqa: F811
    views = {f"ball{x}": ["mechanisms", [x - 1, -1, x + 1, 1], 200] for x in SPOTS}
    at_once = qgis(shutil.copy(trip[0], gpkg), **views)
    store.write_layers(gpkg, {"faults": read_layer(gpkg, "faults")})
    later = qgis(gpkg, **views)
    for name in views:
        first, second = (coloured(each[name], palette.DEPTHS[-1]) for each in (at_once, later))
        assert first.sum() > 600 and (first != second).sum() < 0.05 * first.sum(), name
