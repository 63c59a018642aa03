import json
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from geopandas import GeoDataFrame, points_from_xy

from benchmarks._planted_pairs import Planted, made_up_records, origin_arguments, plant, write_sac
from benchmarks.empirical import ANZA, ANZA_EGF
from gis.store import read_layer, write_layers
from layers.rows.conform import conform
from tdmt.geometry import Origin

EGF = Origin(datetime(2001, 2, 3, tzinfo=UTC), -17.0, 179.99, 15.0)
PULSES = (Planted(0.3, 0.5, 300, 30, 0.3), Planted(1.5, 2.5, 100, 20, 0.4))


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """The arguments of `egf` for a local pair, the EGF as miniSEED with a table above it."""
    folder = tmp_path_factory.mktemp("pair")
    egf = made_up_records(EGF, np.linspace(30, 80, 6), 0.02)
    mainshock, origin = plant(egf, EGF, PULSES)
    (folder / "egf").mkdir()
    egf.write(str(folder / "egf" / "all.mseed"), format="MSEED")
    rows = [f"{each.stats.station},{each.stats.sac.stla},{each.stats.sac.stlo}" for each in egf]
    (folder / "stations.csv").write_text("\n".join(["sta,lat,lon", *rows]))
    origins = ["--origin", *origin_arguments(origin), "--egf-origin", *origin_arguments(EGF)]
    return [write_sac(mainshock, folder / "mainshock"), folder / "egf", *origins]


def test_egf_writes_its_results_and_replaces_its_rows(seismotect, pair, tmp_path):
    gpkg, output = tmp_path / "study.gpkg", tmp_path / "egf"
    run = seismotect("egf", *pair, "-o", output, "--into", gpkg, "--egf-magnitude", 3, "--json")
    assert run.code == 0
    found = json.loads((output / "egf.json").read_text())
    assert json.loads(run.out) == found
    for true, each in zip(PULSES, found["subevents"], strict=True):
        assert (each["delay_s"], each["distance_km"]) == pytest.approx(true[:2], abs=0.1)
        assert each["azimuth_deg"] == pytest.approx(true.azimuth_deg, abs=5)
        assert each["correlation"] > 0.95
    area = np.sum(found["moment_rate"]) * found["interval_s"]
    assert (area, found["moment_ratio"]) == pytest.approx((50, 50), rel=0.05)
    assert {each.name for each in output.glob("*.png")} == {
        "directivity.png",
        "source_functions.png",
    }

    rows = read_layer(gpkg, "subevents")
    assert set(zip(rows["method"], rows["basis"], strict=True)) == {("egf", "synthetic")}
    assert list(rows["magnitude"]) == pytest.approx([3.98, 3.87], abs=0.03)
    assert rows["mnn_nm"].isna().all()
    assert list(np.sign(rows.geometry.x)) == [1, -1]
    again = seismotect("egf", "--config", output / "settings.toml", "--subevents", 1)
    assert again.code == 0
    assert len(read_layer(gpkg, "subevents")) == 1


def test_egf_says_what_is_missing(seismotect, pair, tmp_path):
    run = seismotect("egf", *pair[:7], "-o", tmp_path)
    assert run.code == 2
    assert "--egf-origin" in run.err
    unplaced = tmp_path / "a" / "b" / "all.mseed"
    unplaced.parent.mkdir(parents=True)
    unplaced.write_bytes((pair[1] / "all.mseed").read_bytes())
    run = seismotect("egf", pair[0], unplaced, *pair[2:], "-o", tmp_path)
    assert run.code == 2
    assert "all.mseed: no record has its station's coordinates" in run.err


def test_anza_ruptured_to_the_north_west(seismotect, reference_data, tmp_path):
    case = reference_data / "egf/2013-anza"
    origins = ("--origin", *ANZA, "--egf-origin", *ANZA_EGF)
    assert seismotect("egf", case / "mainshock", case / "egf", *origins, "-o", tmp_path).code == 0
    found = json.loads((tmp_path / "egf.json").read_text())
    assert found["rupture"]["azimuth_deg"] == pytest.approx(307, abs=45)
    assert found["rupture"]["azimuth_resolved"]
    assert 0.25 <= found["rupture"]["second_moment_duration_s"] <= 0.5
    assert {"name": "AZ.TRO..HHT S", "reason": "mainshock: clipped"} in found["dropped"]


def test_the_kuril_wave_comes_from_the_north_east(seismotect, reference_data, tmp_path):
    case = reference_data / "array/1991-kuril"
    options = ("--event", case / "01.qml", "--responses", case / "01.xml", "-o", tmp_path)
    assert seismotect("stack", case / "01.mseed", *options).code == 0
    found = json.loads((tmp_path / "stack.json").read_text())
    assert found["back_azimuth_deg"] == pytest.approx(26.5, abs=3)
    assert 4.7 < found["slowness_s_deg"] < 5.8
    assert [each["may_be"] for each in found["bursts"]] == [None, "sP"]


def test_relocated_events_can_be_imported(seismotect, tmp_path):
    rows = ["event,station,lat,lon,time_s"]
    for at in range(8):
        latitude, longitude = EGF.toward(45 * at, 400)
        # Head waves cross at 8.04 km/s, from a second event 10 km to the north.
        earlier_s = 10 * np.cos(np.radians(45 * at)) / 8.04
        rows += [
            f"{name},S{at},{latitude},{longitude},{55 + at + s}"
            for name, s in (("A", 0), ("B", 30 - earlier_s))
        ]
    (tmp_path / "times.csv").write_text("\n".join(rows))
    run = seismotect(
        "relocate", tmp_path / "times.csv", "--origin", *origin_arguments(EGF), "-o", tmp_path
    )
    assert run.code == 0
    later = json.loads((tmp_path / "relocation.json").read_text())["events"][1]
    assert (later["distance_km"], later["delay_s"]) == pytest.approx((10, 30), abs=0.2)
    assert (
        seismotect("import", tmp_path / "a.gpkg", "epicenters", tmp_path / "relocation.csv").code
        == 0
    )
    stored = read_layer(tmp_path / "a.gpkg", "epicenters")
    assert list(stored.geometry.y) == pytest.approx([-17, -16.91], abs=0.003)


def test_candidates_are_near_smaller_and_alike(seismotect, tmp_path):
    events = pd.DataFrame(
        [
            ("mainshock", 7.0, 7.2, 0),
            ("best", 7.05, 5.8, 5),
            ("farther", 7.4, 5.8, 5),
            ("too far", 9.0, 5.8, 5),
            ("too large", 7.0, 7.0, 5),
            ("turned", 7.0, 5.8, 90),
        ],
        columns=["event_id", "latitude", "magnitude", "strike"],
    ).assign(dip=90, rake=0, depth_km=10, time=pd.date_range("1992-10-18T15:00Z", periods=6))
    frame = GeoDataFrame(events, geometry=points_from_xy([-77] * 6, events["latitude"]), crs=4326)
    gpkg = tmp_path / "a.gpkg"
    write_layers(
        gpkg, {"mechanisms": conform("mechanisms", frame, source="test", basis="published")}
    )
    run = seismotect(
        "egf-candidates", gpkg, "--origin", "1992-10-18T15:00:02", 7, -77, 10, "--json"
    )
    found = json.loads(run.out)["candidates"]
    assert [each["event_id"] for each in found] == ["best", "farther"]
    assert found[0]["kagan_deg"] == pytest.approx(5)
    run = seismotect("egf-candidates", gpkg, "--origin", "2000-01-01", 7, -77, 10)
    assert run.code == 2
    assert "give its --magnitude" in run.err
