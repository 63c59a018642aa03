import csv
import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import obspy
import pytest
from obspy.io.quakeml.core import _validate

from gis import store
from gis.export import export_layer


@pytest.fixture
def thrust(gpkg, layer):
    known = {"event_id": "a b<&", "time": "1992-10-18T15:11:59.11", "depth_km": 10}
    plane = {"strike": 30, "dip": 60, "rake": 90, "magnitude": [5.933333, None]}
    rows = layer("mechanisms", [(-76.8, 7.1), (0, 0)], basis="synthetic", **known, **plane)
    store.write_layers(gpkg, {"mechanisms": rows})
    return gpkg


def test_geojson_of_a_selection(seismotect, island, tmp_path):
    output = tmp_path / "large.geojson"
    assert seismotect("export", island, "-o", output, "--min-magnitude", 6.5).code == 0
    (feature,) = json.loads(output.read_text())["features"]
    assert feature["geometry"]["coordinates"] == [180, -17.1]
    assert feature["properties"]["time"] == "2001-02-03T04:05:06.000Z"
    assert feature["properties"]["place"] is None


def test_lines_go_to_csv_as_wkt(island, tmp_path):
    export_layer(island, tmp_path / "faults.csv", "faults")
    faults = store.read_layer(island, "faults")
    assert (
        gpd.read_file(tmp_path / "faults.csv")
        .geom_equals(faults.geometry.set_crs(None, allow_override=True))
        .all()
    )


def test_csv_keeps_text_from_becoming_formulas(gpkg, layer, tmp_path):
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", " =1", "Murindó, Chocó\r=1"]
    rows = layer("places", [(-76.5, n) for n in range(7)], name=names, **{"=B2": -1.5})
    store.write_layers(gpkg, {"places": rows})
    export_layer(gpkg, tmp_path / "places.csv", "places")
    with (tmp_path / "places.csv").open(encoding="utf-8-sig", newline="") as file:
        table = list(csv.DictReader(file))
    assert [row["name"] for row in table] == ["'" + name for name in names[:6]] + names[6:]
    assert (table[0]["longitude"], table[0]["'=B2"]) == ("-76.5", "-1.5")


def test_psmeca_is_in_dyne_cm_and_up_south_east(thrust, tmp_path):
    export_layer(thrust, tmp_path / "out.psmeca")
    *numbers, title = (tmp_path / "out.psmeca").read_text().splitlines()[1].split()
    expected = [-76.8, 7.1, 10, 8.660, -2.165, -6.495, 2.500, 4.330, -3.750, 24, 0, 0]
    assert np.array(numbers, float) == pytest.approx(expected, abs=1e-3)
    assert title == "a_b<&(synthetic)"


def test_quakeml_is_valid_and_obspy_reads_it_back(thrust, tmp_path):
    export_layer(thrust, tmp_path / "out.xml")
    assert _validate(str(tmp_path / "out.xml"))
    sized, unsized = obspy.read_events(tmp_path / "out.xml")
    origin, mechanism = sized.preferred_origin(), sized.preferred_focal_mechanism()
    assert (origin.time, origin.depth) == (obspy.UTCDateTime("1992-10-18T15:11:59.11"), 10_000)
    assert mechanism.moment_tensor.tensor.m_rp == pytest.approx(4.330e17, rel=1e-3)
    assert mechanism.nodal_planes.nodal_plane_2.strike == pytest.approx(210)
    assert "synthetic" in sized.comments[0].text
    assert not unsized.magnitudes and unsized.focal_mechanisms[0].moment_tensor is None


def test_each_subevent_is_a_record_of_its_own(island, tmp_path, caplog):
    assert export_layer(island, tmp_path / "out.quakeml", "subevents") == 3
    times = [event.origins[0].time for event in obspy.read_events(tmp_path / "out.quakeml")]
    assert [time - times[0] for time in times] == [0, 9, 12]
    assert export_layer(island, tmp_path / "out.meca", "subevents") == 2
    assert "Left out 1 rows with no tensor" in caplog.text


@pytest.mark.parametrize("suffix", ["geojson", "csv", "psmeca", "xml"])
def test_an_empty_selection_gives_an_empty_file(seismotect, thrust, tmp_path, suffix):
    run = seismotect("export", thrust, "-o", tmp_path / f"none.{suffix}", "--start", "2030")
    assert (run.code, "Wrote 0 rows" in run.err) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "out.shp"], "unknown format"),
        (["faults", "-o", "out.psmeca"], "cannot hold faults"),
        (["quakes", "-o", "out.csv"], "no layer 'quakes'"),
        (["-o", "out.gpkg", "--format", "csv"], "overwrite a GeoPackage"),
    ],
)
def test_bad_requests(seismotect, island, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    run = seismotect("export", island, *arguments)
    assert (run.code, message in run.err, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize("name", ["mechanisms", "epicenters"])
def test_a_centroid_and_its_hypocentre_are_two_origins(seismotect, gpkg, tmp_path, name):
    ndk = Path(obspy.__file__).parent / "io/ndk/tests/data/C200604092050A.ndk"
    seismotect("import", gpkg, name, ndk)
    export_layer(gpkg, tmp_path / "out.xml", name)
    assert _validate(str(tmp_path / "out.xml"))
    ours, theirs = (
        {
            each.origin_type: (each.time, each.latitude, each.longitude, each.depth)
            for each in obspy.read_events(path)[0].origins
        }
        for path in (tmp_path / "out.xml", ndk)
    )
    assert ours == theirs and len(ours) == 2
