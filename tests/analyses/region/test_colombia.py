"""The shipped region. tests/test_installed.py runs the whole command."""

import filecmp

import pytest
import shapely

from analyses.region import gathering
from analyses.region.gathering import Gathered, gather
from analyses.region.inverting import add_solution
from analyses.region.linking import linked
from analyses.region.settings import read_region
from gis.geodesy import azimuth_deg, distance_km, distance_to_km, length_km
from layers.data import COLOMBIA
from layers.data.remake import remake
from layers.rows.columns import has_tensor
from tdmt.tensor import double_couple, kagan_angle
from tests.services import Reply, recorded_earthquake

MAINSHOCK = "event_id == '19921018T151159'"


@pytest.fixture(scope="module")
def layers():
    notes = []
    found = gather(read_region(COLOMBIA), False, notes.append).layers
    assert not notes
    return found | linked(found)


def test_every_row_is_valid_and_says_where_it_comes_from(layers):
    for name, rows in layers.items():
        assert rows.is_valid.all() and rows["row_id"].is_unique, name
        assert rows[["source", "basis"]].notna().all(axis=None), name
        assert rows["credit"].notna().all() or name in ("frame", "reference"), name
    assert list(layers["frame"].total_bounds) == [-79, 4, -72, 10]
    assert len(layers["epicenters"]) == 1836 and len(layers["plates"]) and len(layers["slabs"])
    assert set(layers["sediments"]["sedm_code"]) == {"ocean", "bedrock", "Quaternary"}
    assert {"Atrato", "Cauca", "Magdalena"} <= set(layers["rivers"]["name"])


def test_schematic_lines_stay_only_for_faults_with_no_trace(layers):
    faults = layers["faults"].query("basis == 'schematic'").set_index("name")
    mapped = layers["faults"].query("basis == 'published'")
    assert {"Murindó", "Unguía", "Ibagué"} <= set(mapped["name"].dropna()) - set(faults.index)
    assert "Cucuana" not in faults.index and (faults["position_error_km"] >= 5).all()
    line = faults.geometry["Mutatá"].geoms[0]
    assert length_km(line) == pytest.approx(44.7, abs=0.1)
    assert azimuth_deg(*line.coords[0], *line.coords[-1]) == pytest.approx(326.4, abs=0.1)
    assert distance_to_km(-76.47778, 7.29583, line) < 0.1


def test_murindo_keeps_the_sense_that_its_database_gave_it_on_record(layers):
    (row,) = layers["faults"].query("name == 'Murindó'").itertuples()
    assert (row.sense, row.ata_sense) == ("sinistral", "dextral")


def test_downloaded_faults_take_the_place_of_the_schematic_ones_too(monkeypatch, layers):
    monkeypatch.setattr(gathering, "from_service", lambda *_: layers["faults"][:3])
    region = read_region(COLOMBIA)
    faults = [each for each in region.input if each.layer == "faults"]
    assert len(gather(region.model_copy(update={"input": faults}), True, print)["faults"]) == 3


def test_the_three_readings_of_the_mainshock_share_its_identifier(layers):
    assert list(layers["epicenters"].query(MAINSHOCK)["catalog_id"]) == ["usp0005fha"]
    planes = layers["mechanisms"].query(MAINSHOCK)[["strike", "dip", "rake"]].to_numpy()
    gcmt, study = double_couple(*planes.T)
    assert kagan_angle(gcmt, double_couple(9, 81, 46)) < 2
    assert kagan_angle(gcmt, study) == pytest.approx(52, abs=1)
    subevents = layers["subevents"].query(MAINSHOCK)
    assert list(subevents["number"]) == [1, 2, 1, 2, 3] and subevents["magnitude"].isna().all()
    ammon = subevents[~has_tensor(subevents)].geometry
    assert distance_km(-76.873, 6.836, ammon.x, ammon.y) == pytest.approx([18, 17, 6], abs=0.1)
    assert layers["mechanisms"]["event_id"].duplicated().sum() == 6


def test_downloaded_waveforms_take_the_place_of_the_synthetic_ones(services, tmp_path):
    (asked,), gathered, notes = read_region(COLOMBIA).inversion, Gathered(), []
    services.routes["/waveforms"] = recorded_earthquake(asked.hypocentre(), (30, 60, 90))
    quick = asked.model_copy(update={"method": "timt", "magnitude": 6.5})
    add_solution(quick, gathered, tmp_path, True, notes.append)
    (row,) = gathered["mechanisms"].query(MAINSHOCK).itertuples()
    assert row.basis == "inverted" and not notes
    assert kagan_angle(double_couple(row.strike, row.dip, row.rake), double_couple(30, 60, 90)) < 10


def test_without_them_the_planted_source_comes_back_marked_synthetic(services, tmp_path):
    (asked,), gathered, notes = read_region(COLOMBIA).inversion, Gathered(), []
    services.routes["/waveforms"] = Reply(status=503)
    add_solution(asked, gathered, tmp_path, True, notes.append)
    assert "HTTP 503" in notes[0] and notes[0].endswith("fell back to synthetic records")
    assert {basis for rows in gathered.layers.values() for basis in rows["basis"]} == {"synthetic"}
    (row,) = gathered["mechanisms"].itertuples()
    assert kagan_angle(double_couple(row.strike, row.dip, row.rake), double_couple(355, 68, -6)) < 8
    assert row.magnitude == pytest.approx(7.09, abs=0.1)


def test_the_data_are_small():
    assert sum(path.stat().st_size for path in COLOMBIA.parent.iterdir()) < 3e6


def test_the_script_remakes_the_shipped_files(reference_data, tmp_path):
    remake(reference_data / "bundle", tmp_path)
    made = list(tmp_path.iterdir())
    assert len(made) == 9
    for path in made:
        shipped = COLOMBIA.with_name(path.name)
        if path.suffix == ".geojson":  # Versions of GEOS may choose other vertices.
            new, old = (shapely.from_geojson(each.read_text()) for each in (path, shipped))
            assert new.length == pytest.approx(old.length, rel=1e-3)
        else:
            assert filecmp.cmp(path, shipped, shallow=False)
