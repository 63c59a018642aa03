"""What real QGIS draws from the file, and what GDAL's validator says of it."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from gis import store
from gis.drawing import palette
from gis.qgis.styles import DRAWING_ORDER
from gis.qgis.symbols import labeling
from layers.schema import SCHEMAS

SYSTEM_PYTHON = "/usr/bin/python3"
BOXES = dict.fromkeys(["rivers", "sediments", "plates"], (-180, -19, -178, -15))
BOXES["stations"] = 139, 35, 141, 37


def system_python(*arguments):
    home = os.environ["SEISMOTECT_CACHE"]
    environment = {"QT_QPA_PLATFORM": "offscreen", "HOME": home, "TZ": "Asia/Tokyo"}
    command = [SYSTEM_PYTHON, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)


def installed(module):
    search = f"import importlib.util as u; exit(not u.find_spec('{module}'))"
    return Path(SYSTEM_PYTHON).exists() and system_python("-c", search).returncode == 0


@pytest.fixture(scope="module")
def qgis(require, tmp_path_factory):
    require(installed("qgis"), "QGIS's Python bindings")

    def render(path, **views):
        folder = tmp_path_factory.mktemp("qgis")
        asked = {str(folder / f"{name}.png"): view for name, view in views.items()}
        run = system_python(Path(__file__).with_name("render_in_qgis.py"), path, json.dumps(asked))
        assert run.returncode == 0, run.stderr
        found = json.loads(run.stdout)
        assert found["opened"] and not found["errors"]
        return found | {name: imread(folder / f"{name}.png")[..., :3] for name in views}

    return render


@pytest.fixture(scope="module")
def overlay(qgis, island, tmp_path_factory):
    moved = shutil.copy(island, tmp_path_factory.mktemp("moved"))
    dropped = {name: [name, BOXES.get(name, [178, -19, 180, -15]), 200] for name in SCHEMAS}
    return qgis(moved, project=[None, None, 800], **dropped)


@pytest.fixture(scope="module")
def symbols(qgis, layer, tmp_path_factory):
    """Single symbols, each drawn at the middle of a picture 200 pixels or 40 mm across."""
    path = tmp_path_factory.mktemp("symbols") / "symbols.gpkg"
    spots = [(0, 0), (10, 0), (20, 0), (30, 0), (40, 0), (50, 0)]
    north = [shapely.LineString([(x, -1), (x, 1)]) for x, _ in spots]
    north[1] = north[1].reverse()
    senses = ["reverse", "reverse", "normal", "dextral", "sinistral", None]
    layers = {
        "mechanisms": layer(
            "mechanisms",
            spots[:2],
            **{"strike": [0, 90], "dip": 90, "rake": 0, "magnitude": 9, "depth_km": 400},
            basis=["published", "synthetic"],
        ),
        "subevents": layer(
            "subevents", spots[:1], ellipse_major_km=90, ellipse_minor_km=30, ellipse_azimuth_deg=90
        ),
        "faults": layer(
            "faults",
            north,
            sense=senses,
            dip_azimuth_deg=[90, 90, 270, None, None, None],
            basis=["published"] * 5 + ["schematic"],
        ),
        "likely_faults": layer("likely_faults", north[:3], probability=[1, 0.4, 0.1]),
        "stress": layer("stress", spots[:1], regime="TF", shmax_deg=135),
    }
    store.write_layers(path, layers)
    views = {
        f"{name}{n}": [name, [x - 1, -1, x + 1, 1], 200]
        for name, rows in layers.items()
        for n, (x, _) in enumerate(spots[: len(rows)])
    }
    return qgis(path, **views)


def coloured(picture, colour):
    return np.abs(picture - to_rgb(colour)).max(axis=-1) < 0.06


def test_every_layer_has_a_style():
    assert sorted(DRAWING_ORDER) == sorted(SCHEMAS)


def test_gdal_finds_the_file_valid(require, island):
    require(installed("osgeo_utils"), "GDAL's Python utilities")
    run = system_python("-m", "osgeo_utils.samples.validate_gpkg", "--extra", "-k", island)
    assert (run.returncode, run.stdout) == (0, ""), run.stderr


def test_the_project_opens_every_layer_after_the_file_has_moved(overlay):
    assert {name.split()[0] for name in overlay["valid"]} == {*SCHEMAS, "relief", "hillshade"}
    assert all(overlay["valid"].values())
    assert {"sediments (derived)", "faults (partly schematic)"} < overlay["valid"].keys()


def test_the_project_shows_relief_and_symbols_on_both_sides_of_180(overlay):
    picture = overlay["project"]
    assert overlay["crs"] == "EPSG:3832"
    for half in np.array_split(picture, 2, axis=1):
        assert coloured(half, palette.DEPTHS[0]).sum() > 200
        deep, shallow = half[[60, 200], 200]
        assert deep[2] > deep[0] + 0.08 and shallow.sum() > deep.sum() + 0.1, "no bathymetry"
    assert coloured(picture, palette.SYNTHETIC).any()
    assert coloured(picture, palette.REGIMES["TF"]).sum() > 100


def test_every_dropped_layer_takes_its_style_and_is_drawn(overlay):
    for name in SCHEMAS:
        assert all(overlay["dropped"][name]["legend"]), name
        assert (overlay[name] < 0.97).any(), name
    assert "Quaternary (derived)" in overlay["dropped"]["sediments"]["legend"]


def test_each_row_draws_its_own_beachball(symbols):
    first = coloured(symbols["mechanisms0"], palette.DEPTHS[-1])
    second = coloured(symbols["mechanisms1"], palette.SYNTHETIC)
    quadrants = ([86, 114, 86, 114], [114, 86, 86, 114])
    assert list(first[quadrants]) == [True, True, False, False]
    assert list(second[quadrants]) == [False, False, True, True]


def test_a_subevent_with_no_tensor_is_a_diamond_in_its_ellipse(symbols):
    rows, columns = np.nonzero(symbols["subevents0"].min(axis=-1) < 0.8)
    assert coloured(symbols["subevents0"], palette.GREY)[98:102, 98:102].all()
    assert (np.ptp(columns), np.ptp(rows)) == pytest.approx((162, 54), abs=5)


def test_fault_marks_stand_on_the_hanging_wall_however_the_line_was_drawn(symbols):
    for name, east in (("faults0", True), ("faults1", True), ("faults2", False)):
        dark = symbols[name].max(axis=-1) < 0.6
        assert (dark[:, 103:].any(), dark[:, :97].any()) == (east, not east), name


def test_half_arrows_point_the_way_of_slip(symbols):
    for name, west_moves_north in (("faults3", True), ("faults4", False)):
        west = symbols[name][:, :98].max(axis=-1) < 0.6
        assert (west[:100].sum() > west[100:].sum()) == west_moves_north, name


def test_schematic_faults_are_dashed(symbols):
    solid, dashed = (
        symbols[name][5:-5, 98:102].min(axis=(1, 2)) < 0.6 for name in ("faults3", "faults5")
    )
    assert solid.all()
    assert 0.4 < dashed.mean() < 0.85


def test_likelier_faults_have_wider_bands(symbols):
    widths = [(symbols[f"likely_faults{n}"][20, :, 1] < 0.9).sum() for n in range(3)]
    assert widths[0] > widths[1] > widths[2] > 2


def test_stress_arrows_lie_along_shmax(symbols):
    rows, columns = np.nonzero(coloured(symbols["stress0"], palette.REGIMES["TF"]))
    assert np.corrcoef(rows, columns)[0, 1] > 0.9


def test_labels_leave_their_weight_to_qt_whose_scale_differs_between_versions():
    assert int(labeling("name").find(".//text-style").get("fontWeight")) < 0
