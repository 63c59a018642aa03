import json
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from geopandas import GeoDataFrame
from obspy import read_events
from obspy.io.quakeml.core import _validate
from PIL import Image
from shapely import Point

from analyses import conform, store_solution, write_layers
from analyses.cli import main
from benchmarks.papers import recover
from gis.store import read_layer
from tdmt import tensor
from tdmt.events import read_origin
from tdmt.solution_files import read_solution, to_json
from tdmt.support.errors import InputError

ORIGIN = ("--origin", "1999-12-31T23:59:58.5", -17, 179.95, 15)
SOURCE = (
    "Strike;Dip;Rake;Mw;Depth (km);Onset;Duration\n225;75;90;6,4;11;0;8\n10;70;0;6,5;17;12;10\n"
)
EARTHQUAKES = sorted((Path(__file__).parents[2] / "docs" / "earthquakes").iterdir())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Synthetic records, inverted into a folder and a GeoPackage by the commands."""
    folder = tmp_path_factory.mktemp("event")
    (folder / "source.csv").write_text(SOURCE, encoding="utf-16")
    records = folder / "records"
    for arguments in (
        ("synth", folder / "source.csv", *ORIGIN, "-o", records, "--noise", 0.02, "--wwssn"),
        (
            "invert",
            records,
            *ORIGIN,
            "--magnitude",
            6.6,
            "--responses",
            records / "responses",
            "--wwssn",
            "-o",
            folder / "out",
            "--into",
            folder / "region.gpkg",
        ),
    ):
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        assert stop.value.code == 0
    return folder


def test_solution_json_holds_the_planted_source(folder):
    document = json.loads((folder / "out" / "solution.json").read_text())
    assert document["format_version"] == 1
    assert document["basis"] == "synthetic"
    assert document["rupture"] is None
    assert 0.9 < document["variance_reduction"] <= 1
    assert {"tensor_ned_nm", "mw", "depth_km"} <= document["total"].keys()
    found = [
        [each[key] for key in ("onset_s", "duration_s", "depth_km")]
        for each in document["subevents"]
    ]
    np.testing.assert_allclose(found, [[0, 8, 11], [12, 10, 17]], atol=1.6)
    for each, plane, mw in zip(
        document["subevents"], [(225, 75, 90), (10, 70, 0)], [6.4, 6.5], strict=True
    ):
        assert tensor.kagan_angle(each["tensor_ned_nm"], tensor.double_couple(*plane)) < 3
        assert each["mw"] == pytest.approx(mw, abs=0.05)
        assert each["kagan_90_deg"] > 0


def test_a_solution_is_read_back_whole(folder):
    document = json.loads((folder / "out" / "solution.json").read_text())
    assert json.loads(json.dumps(to_json(read_solution(folder / "out")))) == document


@pytest.mark.parametrize(
    ("basis", "delay_s", "added"),
    [("observed", 1, False), ("observed", 600, True), ("synthetic", 1, True)],
)
def test_a_solution_adds_no_epicenter_that_a_catalog_has(folder, tmp_path, basis, delay_s, added):
    solution, gpkg = replace(read_solution(folder / "out"), basis="inverted"), tmp_path / "a.gpkg"
    columns = {"time": [solution.origin.time + timedelta(seconds=delay_s)], "magnitude": [6.4]}
    listed = GeoDataFrame(columns, geometry=[Point(-179.98, -17.05)])
    write_layers(gpkg, {"epicenters": conform("epicenters", listed, source="PDE", basis=basis)})
    for _ in range(2):
        store_solution(solution, gpkg)
        assert list(read_layer(gpkg, "epicenters")["source"]) == ["PDE", *["seismotect"] * added]
        assert len(read_layer(gpkg, "mechanisms")) == 1


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "solution.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="upgrade"):
        read_solution(tmp_path)


def test_cmtsolution_and_quakeml_hold_every_subevent(folder):
    solution = read_solution(folder / "out")
    assert _validate(str(folder / "out" / "solution.xml"))
    (event,) = read_events(folder / "out" / "solution.xml")
    records = [each.focal_mechanisms[0] for each in read_events(folder / "out" / "CMTSOLUTION")]
    for mechanisms in (records, event.focal_mechanisms[1:]):
        for mechanism, subevent in zip(mechanisms, solution.subevents, strict=True):
            elements = [
                mechanism.moment_tensor.tensor[f"m_{key}"]
                for key in ("rr", "tt", "pp", "rt", "rp", "tp")
            ]
            np.testing.assert_allclose(
                tensor.from_up_south_east(elements), subevent.tensor_ned_nm, rtol=1e-5
            )
    for name in ("CMTSOLUTION", "solution.xml"):
        origin = read_origin(folder / "out" / name)
        assert (origin.time, origin.longitude, origin.depth_km) == (
            solution.origin.time,
            179.95,
            15,
        )


@pytest.mark.parametrize("name", ["source", "elements", "depths", "waveforms", "stations"])
def test_figures_are_drawn_in_colour(folder, name):
    pixels = np.asarray(Image.open(folder / "out" / f"{name}.png").convert("RGB"), dtype=int)
    assert (np.ptp(pixels, axis=-1) > 50).sum() > 1000


def test_the_geopackage_holds_synthetic_rows_and_can_be_mapped(folder, seismotect):
    layers = {
        name: read_layer(folder / "region.gpkg", name)
        for name in ("epicenters", "mechanisms", "subevents", "stations")
    }
    assert [len(each) for each in layers.values()] == [1, 1, 2, 12]
    assert all((each["basis"] == "synthetic").all() for each in layers.values())
    assert seismotect("map", folder / "region.gpkg", "-o", folder / "map.png").code == 0


def test_an_anchor_and_the_generic_crust_are_stated_in_the_outputs(folder, seismotect, tmp_path):
    arguments = ["invert", "--config", folder / "out" / "settings.toml", "-o", tmp_path]
    arguments += ["--anchor", folder / "out" / "solution.xml", "--model", "generic"]
    arguments += ["--subevents", 1, "--no-figures", "--into", tmp_path / "anchored.gpkg"]
    assert "Anchor: solution.xml" in seismotect(*arguments).out
    solution = read_solution(tmp_path)
    assert solution.anchor.startswith("solution.xml")
    assert "generic" in solution.crust
    assert "CRUST1.0" in read_solution(folder / "out").crust
    assert "ANCHORED" in (tmp_path / "CMTSOLUTION").read_text()
    assert list(read_layer(tmp_path / "anchored.gpkg", "subevents")["anchor"]) == [solution.anchor]


def test_saved_settings_run_again_and_the_new_solution_replaces_the_old(
    folder, seismotect, tmp_path
):
    gpkg = tmp_path / "region.gpkg"
    gpkg.write_bytes((folder / "region.gpkg").read_bytes())
    saved = ("--config", folder / "out" / "settings.toml")
    run = seismotect(
        "invert", *saved, "--subevents", 1, "--no-figures", "--json", "-o", tmp_path, "--into", gpkg
    )
    assert len(json.loads(run.out)["subevents"]) == 1
    assert "Mw" in run.err
    assert [len(read_layer(gpkg, name)) for name in ("epicenters", "mechanisms", "subevents")] == [
        1,
        1,
        1,
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ((), "--origin"),
        (ORIGIN, "--responses, or --units"),
        ((*ORIGIN, "--units", "furlongs"), "furlongs"),
        (("--origin", "2005-01-01", -17, 179.95, 15, "--units", "m"), "misses the arrival"),
        ((*ORIGIN, "--units", "m", "--model", "absent.csv"), "absent.csv"),
    ],
)
def test_bad_input_ends_with_its_cause(folder, seismotect, tmp_path, options, cause):
    run = seismotect("invert", folder / "records", "-o", tmp_path / "out", *options)
    assert run.code == 2
    assert cause in run.err
    assert not (tmp_path / "out").exists()


def test_an_unknown_setting_is_named(seismotect, tmp_path):
    (tmp_path / "run.toml").write_text("[invert]\nsubevent = 2\n")
    run = seismotect("invert", "--config", tmp_path / "run.toml")
    assert (run.code, "unknown option 'subevent'" in run.err) == (2, True)


@pytest.mark.parametrize("earthquake", EARTHQUAKES, ids=lambda path: path.name)
def test_the_papers_earthquakes_come_back_from_their_synthetics(earthquake, seismotect, tmp_path):
    assert seismotect("synth", "--config", earthquake / "settings.toml", "-o", tmp_path).code == 0
    solution, truth = recover(earthquake)
    for ours, true in zip(solution.subevents, truth, strict=True):
        assert tensor.kagan_angle(ours.tensor_ned_nm, true.tensor_ned_nm) < 12
        assert ours.depth_km == pytest.approx(true.depth_km, abs=3)
