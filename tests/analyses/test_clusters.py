import numpy as np
import pandas as pd
import pytest
from geopandas import points_from_xy

from analyses.association.clusters import find_clusters, group_events, shape_of
from analyses.association.sequences import pick_sequence
from benchmarks._planted_faults import layer
from gis.geodesy import LocalProjection
from layers.geometry.space import to_cartesian
from layers.rows.earthquakes import descriptions, merge_earthquakes
from tdmt.support.errors import InputError


def cartesian(xy_km, centre=(30, 40)):
    return to_cartesian(np.column_stack(LocalProjection(*centre).to_degrees(*xy_km.T)))


def sizes(xy_km, **options):
    return sorted(len(each) for each in find_clusters(cartesian(xy_km, **options)))


@pytest.mark.parametrize("count", [20, 100, 2000])
def test_an_evenly_filled_fault_stays_whole(count):
    random = np.random.default_rng(count)
    xy_km = np.outer(random.uniform(0, 80, count), [0.6, 0.8]) + random.normal(0, 2, (count, 2))
    assert sizes(xy_km) == [pytest.approx(count, rel=0.05)]


@pytest.mark.parametrize("centre", [(30, 40), (180, -17), (0, 89.9)])
@pytest.mark.parametrize("groups", [1, 2, 4])
def test_touching_clouds_are_counted_anywhere_on_earth(groups, centre):
    corners_km = np.array([[0, 0], [30, 0], [0, 32], [31, 33]])[:groups]
    xy_km = np.repeat(corners_km, 60, axis=0) + np.random.default_rng(1).normal(
        0, 4.5, (60 * groups, 2)
    )
    assert sizes(xy_km, centre=centre) == pytest.approx([60] * groups, abs=4)


def test_scattered_background_is_no_cluster_but_a_knot_in_it_is():
    random = np.random.default_rng(2)
    background = random.uniform(-400, 400, (6000, 2))
    assert sizes(background) == []
    assert sizes(np.vstack([background, random.normal(0, 3, (100, 2))])) == [
        pytest.approx(100, abs=15)
    ]


def test_copies_of_one_place_and_a_lone_event_are_clusters():
    assert sizes(np.zeros((500, 2))) == [500]
    assert sizes(np.zeros((1, 2))) == [1]


def test_trend_and_extent():
    shape = shape_of(cartesian(np.outer(np.linspace(-30, 30, 201), [0.5, np.sqrt(0.75)])))
    assert (shape.trend_deg, shape.major_km) == pytest.approx((30, 60 / np.sqrt(12)), abs=0.2)


@pytest.fixture(scope="module")
def regional():
    """Twenty years of background, 80 events after 'e0', and a nest that is seen only lately."""
    random = np.random.default_rng(3)
    xy_km = [random.normal(0, 6, (80, 2)), random.uniform(-500, 500, (900, 2))]
    xy_km = np.vstack([*xy_km, random.normal(200, 3, (400, 2))])
    days = np.concatenate([[3000], 3000 + random.exponential(9, 79), random.uniform(0, 7300, 900)])
    days = np.append(days, random.uniform(6300, 7300, 400))
    return layer(
        "epicenters",
        points_from_xy(*LocalProjection(30, 40).to_degrees(*xy_km.T)),
        event_id=[f"e{n}" for n in range(1380)],
        time=pd.Timestamp("2000-01-01T06:00Z") + pd.to_timedelta(days, "D"),
        magnitude=np.append(6.8, 4 + random.exponential(0.3, 1379)),
    )


def test_a_regional_catalog_gives_its_sequence_and_not_its_steady_nest(regional):
    clusters, _, grouping = group_events(regional)
    assert grouping == "sequences"
    assert [len(set(each) ^ set(range(80))) <= 3 for each in clusters] == [True]
    assert len(group_events(regional, grouping="space")[0][0]) == pytest.approx(400, abs=10)


@pytest.mark.parametrize("mainshock", ["e0", "largest", "2008-03-19", "2008-03-19T06:00:20"])
def test_a_sequence_is_picked_by_its_mainshock(regional, mainshock):
    rows = pick_sequence(regional, mainshock)
    assert set(range(80)) <= set(rows)
    assert len(rows) < 85


def test_an_unknown_mainshock_is_refused(regional):
    with pytest.raises(InputError, match="matches the mainshock 'e-1'"):
        pick_sequence(regional, "e-1")


@pytest.mark.parametrize(
    ("second", "same"),
    [
        ({"time": "2000-01-01T10:00:20Z", "x": 30.3}, True),
        ({"time": "2000-01-01"}, True),
        ({"time": "2000-01-01T10:00:01Z", "magnitude": 5.6}, True),
        ({"time": "2000-01-01T10:00:00Z", "source": "first"}, True),
        ({"time": "2000-01-01T10:00:03Z", "source": "first", "event_id": "7"}, True),
        ({"time": "2000-01-01T10:00:20Z", "source": "first"}, False),
        ({"time": "2000-01-01T10:05:00Z"}, False),
        ({"time": "2000-01-01T10:00:01Z", "x": 35.0}, False),
        ({"time": "2000-01-01", "magnitude": 4.0}, False),
        ({"time": "2003-01-01T10:00:00Z", "event_id": "7"}, False),
    ],
)
def test_two_rows_are_one_earthquake_or_two(second, same):
    first = {"time": "2000-01-01T10:00:00Z", "x": 30.0, "magnitude": 7.0, "event_id": "7"}
    rows = pd.DataFrame(
        [first | {"source": "first"}, first | {"source": "b", "event_id": None} | second]
    )
    frame = layer("epicenters", points_from_xy(rows.pop("x"), [40, 40]), **rows)
    assert len(merge_earthquakes(descriptions(epicenters=frame))) == (1 if same else 2)
