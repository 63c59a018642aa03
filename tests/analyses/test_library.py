"""The package in a notebook: rows in memory, results that show themselves, and shared axes."""

import json
from datetime import datetime
from pathlib import Path

import geopandas as gpd
import numpy as np
import obspy
import pandas as pd
import pytest
import seismotect as st
import shapely
from matplotlib.figure import Figure

from analyses.region import products
from tdmt.tensor import double_couple, kagan_angle

FAULTS = gpd.GeoDataFrame(
    {"name": ["<b>Near</b>", "Far"], "surveyed": [pd.Timestamp("2001-01-01"), None]},
    geometry=[shapely.LineString([(x, 40), (x, 41)]) for x in (30, 31)],
    crs=4326,
).to_crs(32636)


@pytest.fixture(scope="module")
def frame():
    random = np.random.default_rng(0)
    times = pd.date_range("2020-01-01T01:01:01", periods=30, freq="h", name="time")
    columns = {"mag": np.linspace(6, 4, 30), "depth": random.uniform(3, 12, 30)}
    columns |= {"strike": np.linspace(-25, 25, 30) % 360, "dip": 85, "rake": 0}
    places = gpd.points_from_xy(random.normal(30, 0.01, 30), random.uniform(40.3, 40.6, 30))
    return gpd.GeoDataFrame(columns, times, geometry=places, crs=4326)


@pytest.fixture(scope="module")
def catalog(frame, tmp_path_factory):
    path = tmp_path_factory.mktemp("catalog") / "events.xml"
    assert st.export_layer(frame, path, "mechanisms") == 30
    return obspy.read_events(path)


def test_a_frame_a_table_and_a_catalog_give_one_stress(frame, catalog):
    table = pd.DataFrame(frame[["strike", "dip", "rake"]])
    studies = [st.estimate_stress(each, bootstraps=50) for each in (frame, table, catalog)]
    assert [each.to_frame()["shmax_deg"][0] for each in studies] == pytest.approx([135] * 3, abs=8)
    assert repr(studies[0]).startswith("<StressStudy: 30 earthquakes, SHmax 13")


def test_layers_in_memory_are_associated_and_their_text_stays_text(catalog):
    found = st.associate({"epicenters": catalog, "faults": FAULTS}, location_error_km=2)
    assert list(found.to_frame()["fault"]) == ["<b>Near</b>"]
    assert repr(found) == "<Association: 30 earthquakes, 1 cluster>"
    assert "&lt;b&gt;Near" in found._repr_html_() and "<b>" not in found._repr_html_()


def test_rows_are_imported_beside_files(frame, catalog, tmp_path):
    frame[:10].to_file(tmp_path / "first.geojson", index=True)
    gpkg = tmp_path / "region.gpkg"
    assert st.import_files(gpkg, "mechanisms", [tmp_path / "first.geojson", frame[10:]]).added == 30
    assert st.import_files(gpkg, "epicenters", catalog).added == 30
    assert st.read_layer(gpkg, "mechanisms")["time"].nunique() == 30


def test_an_anchor_is_read_from_a_catalog(catalog):
    anchor = st.read_anchor(catalog, st.Origin(datetime(2020, 1, 1, 1, 1), 40.5, 30, 10))
    assert kagan_angle(anchor.tensor_ned_nm, double_couple(335, 85, 0)) < 0.1


@pytest.mark.parametrize(
    ("rows", "message"),
    [(pd.DataFrame({"a": [1], "b": [2]}), "^DataFrame: "), ({"fault": FAULTS}, "no layer called")],
)
def test_a_mistake_names_the_rows_and_no_temporary_file(rows, message):
    with pytest.raises(st.InputError, match=message):
        st.associate(rows)


def test_a_solution_is_a_table_of_its_subevents_and_a_panel():
    first, second = (
        st.planted((10, 20, 90), moment_nm=1e20, depth_km=20, onset_s=at, rise_top_fall_s=(4, 2, 4))
        for at in (0, 12)
    )
    origin = st.Origin(datetime(2030, 1, 1), 0, 0, 20)
    solution = st.Solution(origin, "tdmt", (first, second), 0.9, "synthetic", warnings=("a < b",))
    table = solution.to_frame()
    assert list(table["onset_s"]) == [0, 12] and table["mw"][0] == pytest.approx(7.267, abs=1e-3)
    assert "synthetic, Mw 7.47 at 20 km, 2 subevents" in repr(solution) and len(repr(first)) < 80
    assert "a &lt; b" in solution._repr_html_()
    ax = Figure().add_subplot()
    assert st.draw_source(solution, ax=ax) is ax and "synthetic" in ax.get_xlabel()
    (total,) = ax.lines
    assert np.trapezoid(total.get_ydata(), total.get_xdata()) == pytest.approx(20, rel=0.01)


def test_a_section_on_the_callers_axes_is_in_km(frame):
    ax = Figure().add_subplot()
    assert st.draw_section(frame, line=((30, 40), (30, 41)), ax=ax, legend=False) is ax
    ax.figure.draw_without_rendering()
    dots = next(each for each in ax.collections if each.get_zorder() == 4)
    along_km, depth_km = (
        (dots.get_offset_transform() - ax.transData).transform(dots.get_offsets()).T
    )
    assert sorted(depth_km) == pytest.approx(sorted(frame["depth"]))
    assert along_km.max() == pytest.approx(111.04 * (frame.geometry.y.max() - 40), abs=0.1)
    with pytest.raises(st.InputError, match="not both"):
        st.draw_section(frame, "section.png", ax=ax)


def test_the_notebook_runs(tmp_path, monkeypatch):
    notebook = json.loads((Path(__file__).parents[2] / "docs/illapel.ipynb").read_text("utf-8"))
    monkeypatch.setattr(products, "run", lambda *_: [])  # The region's own figures take longest.
    monkeypatch.chdir(tmp_path)
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    names["plt"].close()
    assert names["inversion"].solution.mw == pytest.approx(8.27, abs=0.2)
    assert (tmp_path / "illapel.png").stat().st_size > 100_000
