import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from layers.geometry.antimeridian import enclosing_box
from layers.rows.conform import conform
from layers.schema import TENSOR_COLUMNS
from tdmt.support.errors import InputError
from tdmt.tensor import double_couple, kagan_angle, to_up_south_east

POINT = shapely.Point(1, 2)


def conformed(name, *shapes, **columns):
    frame = gpd.GeoDataFrame(pd.DataFrame(columns, range(len(shapes))), geometry=list(shapes))
    return conform(name, frame, source="test", basis="observed")


def test_the_tensor_follows_from_the_plane_and_back():
    rows = conformed("mechanisms", POINT, strike=30, dip=60, rake=90, magnitude=5.93333)
    expected = np.array([[8.660, -2.165, -6.495, 2.500, 4.330, -3.750]]) * 1e17
    assert to_up_south_east(rows[TENSOR_COLUMNS]) == pytest.approx(expected, rel=1e-3)
    back = conform("mechanisms", rows.drop(columns=["strike", "dip", "rake", "magnitude"]))
    assert back["magnitude"][0] == pytest.approx(5.933, abs=1e-3)
    assert (
        kagan_angle(
            double_couple(*back.loc[0, ["strike", "dip", "rake"]]), double_couple(30, 60, 90)
        )
        < 1e-3
    )


def test_no_magnitude_or_mechanism_is_invented():
    rows = conformed("subevents", POINT, POINT, strike=[30, None], dip=60, rake=90)
    pd.testing.assert_frame_equal(conform("subevents", rows), rows)
    assert rows["magnitude"].isna().all()
    assert list(rows["mdd_nm"].notna()) == [True, False]


def test_row_ids_follow_the_content_alone():
    def row_id(**columns):
        return conformed("epicenters", POINT, **columns)["row_id"][0]

    first = row_id(magnitude=5, time="1992-10-18T15:11:59Z", phases=12)
    assert first == row_id(phases=12.0, time="1992-10-18 15:11:59", magnitude="5", note=None)
    assert first == row_id(magnitude=5, time="1992-10-18T15:11:59", phases=12, source="copy.csv")
    assert first != row_id(magnitude=5, time="1992-10-18T15:11:59Z", phases=13)
    # Stored files hold these digests, so the recipe can never change.
    assert first == "d3da0536b5f73fa646b4"


def test_geometry_is_repaired_flattened_and_promoted(caplog):
    bow_tie = shapely.Polygon([(0, 0, 5), (2, 2, 5), (2, 0, 5), (0, 2, 5)])
    overlapping = shapely.MultiPolygon([shapely.box(0, 0, 2, 1), shapely.box(1, 0, 3, 1)])
    shapes = conformed("sediments", bow_tie, None, overlapping, POINT).geometry.to_numpy()
    assert [each.geom_type for each in shapes] == ["MultiPolygon"] * 2
    assert shapely.is_valid(shapes).all() and not shapely.has_z(shapes).any()
    assert list(shapely.area(shapes)) == [2, 3]
    assert "left out 2 rows" in caplog.text


@given(st.integers(-180, 200), st.integers(1, 150), st.booleans())
def test_boxes_keep_their_area_and_extent_wherever_they_lie(west, width, wrapped):
    east = west + width
    shape = conformed(
        "frame", shapely.box(west, 0, east - 360 * (wrapped and west < 180 < east), 1)
    )
    shape = shape.geometry[0]
    assert shape.area == pytest.approx(width)
    assert -180 <= shape.bounds[0] < shape.bounds[2] <= 180
    found_west, _, found_east, _ = enclosing_box([shape])
    assert (found_west % 360, found_east - found_west) == (west % 360, width)


def test_the_whole_world_and_longitudes_to_360():
    assert conformed("frame", shapely.box(-180, -90, 180, 90)).geometry[0].area == 360 * 180
    assert conformed("places", shapely.Point(283.2, 7)).geometry[0] == shapely.Point(-76.8, 7)


@pytest.mark.parametrize(
    ("name", "shape", "columns", "message"),
    [
        ("quakes", POINT, {}, "no layer called 'quakes'"),
        ("faults", POINT, {}, "holds lines"),
        ("places", shapely.Point(7, -176), {}, "not on Earth"),
        ("epicenters", POINT, {"depth_km": "deep"}, "'depth_km' holds 'deep'"),
        ("epicenters", POINT, {"time": "10/11/92"}, "not a time"),
        ("subevents", POINT, {"number": 1.5}, "whole number"),
        ("places", POINT, {"basis": "guessed"}, "basis is 'guessed'"),
        ("sediments", shapely.box(0, 0, 1, 1), {"sedm_code": "mud"}, "sedm_code is 'mud'"),
    ],
)
def test_bad_rows_are_refused_with_the_cause(name, shape, columns, message):
    with pytest.raises(InputError, match=message):
        conformed(name, shape, **columns)
