from datetime import datetime

import geopandas as gpd
import pandas as pd
import pytest

from layers.rows.selection import Selection
from tdmt.support.errors import InputError

EVENTS = gpd.GeoDataFrame(
    {
        "time": pd.to_datetime(
            ["1992-10-17T08:32Z", "1992-10-18T15:11Z", "1993-01-01T00:00Z", None]
        ),
        "magnitude": [6.6, 7.1, 4.0, None],
        "depth_km": [14, 10, 600, None],
    },
    geometry=gpd.points_from_xy([179, -179, 180, 0], [-17] * 4),
)


@pytest.mark.parametrize(
    ("limits", "kept"),
    [
        ({}, [0, 1, 2, 3]),
        ({"bbox": (178, -20, -178, -10)}, [0, 1, 2]),
        ({"bbox": (179.5, -20, 182, -10)}, [1, 2]),
        ({"bbox": (-178, -20, 178, -10)}, [3]),
        ({"bbox": (0, -90, 360, 90)}, [0, 1, 2, 3]),
        ({"bbox": (179.5, -20, 400, -10)}, [1, 2, 3]),
        ({"start": "1992-10-18"}, [1, 2]),
        ({"end": "1992-10-18"}, [0, 1]),
        ({"end": "1992"}, [0, 1]),
        ({"end": datetime(1992, 10, 18)}, [0]),
        ({"end": "1992-10-18T10:12-05:00"}, [0, 1]),
        ({"min_magnitude": 6.6, "max_depth_km": 10}, [1]),
        ({"min_depth_km": 14}, [0, 2]),
    ],
)
def test_limits(limits, kept):
    assert list(Selection(**limits).apply(EVENTS).index) == kept


def test_a_limit_passes_over_a_layer_without_its_column():
    assert len(Selection(start="2000", min_magnitude=9).apply(EVENTS[["geometry"]])) == 4


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"bbox": (-79, 10, -72, 4)}, "west, south, east and north"),
        ({"bbox": (float("nan"), 4, -72, 10)}, "not a box"),
        ({"start": "10/11/92"}, "not a time"),
        ({"start": "1993", "end": "1992"}, "after the end"),
        ({"max_depth_km": float("nan")}, "not a number"),
    ],
)
def test_bad_limits(limits, message):
    with pytest.raises(InputError, match=message):
        Selection(**limits)
