import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine

from gis import store
from layers.relief import Relief
from layers.rows.conform import conform

MAINSHOCK_TIME = pd.Timestamp("2001-02-03T04:05:06Z")


def made(name, geometry, /, **columns):
    """A conformed layer; points may be given as longitudes and latitudes."""
    shapes = [shapely.Point(each) if isinstance(each, tuple) else each for each in geometry]
    frame = gpd.GeoDataFrame(pd.DataFrame(columns, range(len(shapes))), geometry=shapes, crs=4326)
    return conform(name, frame, source="Invented for a test", basis="published")


@pytest.fixture(scope="session")
def layer():
    return made


@pytest.fixture
def gpkg(tmp_path):
    return tmp_path / "region.gpkg"


@pytest.fixture(scope="session")
def island(tmp_path_factory):
    """Every layer of an invented island that straddles the 180 meridian."""
    path = tmp_path_factory.mktemp("island") / "island.gpkg"
    random = np.random.default_rng(1)
    land = shapely.Point(180, -17).buffer(1.2)
    places = [(180.0, -17.1), *map(tuple, random.normal([180, -17], 0.3, (79, 2)))]
    events = {
        "event_id": [f"e{n}" for n in range(80)],
        "time": MAINSHOCK_TIME + pd.to_timedelta(np.arange(80) ** 2, "h"),
        "depth_km": [10, *random.uniform(2, 60, 79)],
        "magnitude": [7.0, *random.uniform(3, 6, 79)],
    }
    first = {name: values[0] for name, values in events.items()}
    lines = shapely.linestrings([[(179.5, -17), (-179.5, -17)], [(179.2, -17.6), (179.9, -17.9)]])
    layers = {
        "reference": ([shapely.LineString([(179, -19), (179, -15)])], {"kind": "graticule"}),
        "frame": ([shapely.box(178, -19, 182, -15)], {"name": "Test Island"}),
        "boundaries": ([shapely.LineString([(179.4, -16), (179.6, -18)])], {}),
        "land_ocean": ([land, shapely.box(178, -19, 182, -15) - land], {"kind": ["land", "ocean"]}),
        "coastline": ([land.exterior], {}),
        "rivers": ([shapely.LineString([(180.1, -16.6), (180.7, -16.1)])], {"name": "Wai"}),
        "sediments": (
            [shapely.box(180.3, -17.8, 180.7, -17.4)],
            {"sedm_code": "Quaternary", "basis": "derived"},
        ),
        "plates": ([shapely.LineString([(181.7, -19), (181.7, -15)])], {}),
        "slabs": ([shapely.LineString([(178.6, -19), (178.8, -15)])], {"depth_km": 100}),
        "likely_faults": (lines[:1], {"name": "Long fault", "probability": 0.9}),
        "slip_tendency": (lines, {"slip_tendency": [0.9, 0.2], "run": "All"}),
        "places": ([(179.1, -16.6)], {"name": "Port $a_b$", "population": 9000}),
        "faults": (
            lines,
            {
                "name": ["Long fault", "Guessed fault"],
                "sense": ["reverse dextral", "normal"],
                "dip_azimuth_deg": [0, np.nan],
                "basis": ["published", "schematic"],
            },
        ),
        "epicenters": (places, events),
        "mechanisms": (
            places[:9],
            {name: values[:9] for name, values in events.items()}
            | {"strike": 40 * np.arange(9), "dip": 60, "rake": 90}
            | {"basis": ["published"] * 8 + ["synthetic"]},
        ),
        "subevents": (
            [(180.0, -17.1), (180.2, -17.0), (180.3, -16.9)],
            first
            | {"number": [1, 2, 1], "onset_s": [0, 9, 12], "method": ["tdmt", "tdmt", "egf"]}
            | {"strike": [90, 100, np.nan], "dip": 50, "rake": 90, "magnitude": [6.6, 6.9, np.nan]}
            | {"ellipse_major_km": 9, "ellipse_minor_km": 4, "ellipse_azimuth_deg": 70},
        ),
        "stations": (
            [(140.0, 36.0), (-106.0, 35.0)],
            {"event_id": "e0", "name": ["XX.ONE", "XX.TWO"], "distance_deg": [65, 87]},
        ),
        "clusters": ([shapely.Point(180, -17).buffer(0.6)], {"number": 1, "basis": "derived"}),
        "associations": ([(180.0, -17.0)], {"target": "cluster", "fault": "Long fault"}),
        "stress": ([(179.0, -18.4)], {"regime": "TF", "shmax_deg": 90, "basis": "derived"}),
    }
    store.write_layers(path, {n: made(n, shapes, **rest) for n, (shapes, rest) in layers.items()})
    east, south = np.meshgrid(np.linspace(-2, 2, 40), np.linspace(-2, 2, 40))
    heights_m = (2500 - 2080 * np.hypot(east, south)).astype("float32")
    store.write_relief(path, Relief(heights_m, Affine(0.1, 0, 178, 0, -0.1, -15), "Cone", "A cone"))
    return path
