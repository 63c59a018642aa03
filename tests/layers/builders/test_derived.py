import numpy as np
import pytest
import shapely
from affine import Affine
from geopandas import GeoDataFrame
from hypothesis import given
from hypothesis import strategies as st

from layers.builders import derived
from layers.geometry.antimeridian import box_polygon, wrap
from layers.relief import Relief
from layers.rows.conform import conform


def continent(west, step_deg=0.05):
    """Going east by degrees: sea, a plain, a slope, and a high plateau."""
    offsets = np.arange(step_deg / 2, 4, step_deg)
    profile_m = np.interp(offsets, [0, 0.99, 1.01, 2, 3, 4], [-2000, -10, 10, 60, 3000, 3000])
    cells = np.tile(profile_m, (round(2 / step_deg), 1)).astype("float32")
    return Relief(cells, Affine(step_deg, 0, west, 0, -step_deg, 2), "A ramp", "Nobody")


def shores(shape, kind="land"):
    rows = GeoDataFrame({"kind": [kind]}, geometry=[shape], crs=4326)
    return conform("land_ocean", rows, source="A survey", basis="published")


def code_at(units, longitude):
    return list(units[units.intersects(shapely.Point(wrap(longitude), 1))]["sedm_code"])


@pytest.mark.parametrize("step_deg", [0.1, 0.01])
@pytest.mark.parametrize("west", [10, 178.3])
def test_sediments_follow_height_and_slope_on_any_grid(west, step_deg):
    box, relief = (west, 0, float(wrap(west + 4)), 2), continent(west, step_deg)
    cover = derived.land_ocean(derived.land_from_relief(relief, box), box)
    units = derived.sediments(relief, cover, box)
    found = [code_at(units, west + offset) for offset in (0.9, 1.1, 1.8, 2.1, 3.5)]
    assert found == [["ocean"], ["Quaternary"], ["Quaternary"], ["bedrock"], ["bedrock"]]
    assert set(units["basis"]) == set(cover["basis"]) == {"derived"}
    assert shapely.area(units.geometry).sum() == pytest.approx(8)


def test_land_beyond_the_relief_gets_no_class():
    box = (10, 0, 16, 2)
    cover = derived.land_ocean(shores(shapely.box(11, -5, 20, 5)), box)
    units = derived.sediments(continent(10), cover, box)
    assert (code_at(units, 13.9), code_at(units, 14.2)) == (["bedrock"], [])


def test_the_coast_runs_along_neither_the_box_nor_the_180_meridian():
    box = (178, 0, -178, 4)
    cover = derived.land_ocean(shores(shapely.box(179, 1, 181, 9)), box)
    assert dict(zip(cover["kind"], shapely.area(cover.geometry), strict=True)) == {
        "land": 6,
        "ocean": 10,
    }
    assert derived.coastline(cover, box).geometry[0].length == pytest.approx(3 + 2 + 3)


def test_ocean_polygons_serve_as_well_as_land():
    cover = derived.land_ocean(shores(shapely.box(0, 0, 1, 4), "ocean"), (0, 0, 4, 4))
    assert cover.set_index("kind").geometry["land"].area == 12


def test_an_inland_region_has_no_coast():
    cover = derived.land_ocean(shores(shapely.box(-9, -9, 9, 9)), (0, 0, 4, 4))
    assert list(cover["kind"]) == ["land"]
    assert derived.coastline(cover, (0, 0, 4, 4)).empty


def test_the_reference_has_round_degrees_and_four_tics():
    rows = derived.reference((178, -1.5, -179, 1.5)).groupby("kind")["label"].apply(list)
    assert rows["meridian"] == ["178°E", "178.5°E", "179°E", "179.5°E", "180°", "179.5°W", "179°W"]
    assert rows["tic"][0] == "1.5°S 178°E" and len(rows["tic"]) == 4


@given(st.floats(-180, 180), st.floats(-90, 80), st.floats(0.01, 350), st.floats(0.01, 10))
def test_the_graticule_stays_in_any_frame(west, south, width, height):
    box = (west, south, float(wrap(west + width)), south + height)
    rows = derived.reference(box)
    lines = rows[rows["kind"] != "tic"].geometry
    assert len(lines) >= 4 and rows.is_valid.all()
    assert lines.within(
        box_polygon(box).buffer(1e-5)
        | shapely.box(-180.1, -91, -179.9, 91)
        | shapely.box(179.9, -91, 180.1, 91)
    ).all()
    assert derived.frame(box, "Any").geometry[0].area == pytest.approx(width * height, rel=1e-5)
