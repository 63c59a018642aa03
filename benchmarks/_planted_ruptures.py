"""Ruptures of several connected faults with a known answer, for the benchmarks and the tests."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, points_from_xy
from shapely.ops import substring

from benchmarks._planted_faults import layer, rotated, true_plane
from gis.geodesy import LocalProjection
from tdmt import tensor

LONGEST_STEP_KM = 5.0


def plant_rupture(
    random: np.random.Generator, faults: GeoDataFrame, count: int, error_km: float
) -> tuple[dict[str, GeoDataFrame], set[str]]:
    """The layers of a rupture of up to `count` faults, on a map that lacks a third of its faults,
    and the names of those that broke.

    Nothing here is taken from the model under test. Aftershocks are clumped and unevenly shared
    among the faults, a sixth are off them, and their errors are heavy-tailed and partly shared.
    """
    projection, broken = max(
        (_connected(random, faults, count) for _ in range(1 + 4 * (count - 1))),
        key=lambda each: len(each[1]),
    )
    lengths_km = np.array([line.length for _, line in broken])
    planes = np.array(
        [true_plane(random, row, np.subtract(x.coords[-1], x.coords[0])) for row, x in broken]
    )
    size = int(10 ** random.uniform(1.2, 2.6))
    shares = lengths_km * random.lognormal(0, 0.5, len(broken))
    on = np.append(0, random.choice(len(broken), size - 1, p=shares / shares.sum()))
    clumps = random.random((len(broken), 3))[on, random.integers(3, size=size)]
    share = np.where(random.random(size) < 0.4, random.normal(clumps, 0.06), random.random(size))
    lines = np.array([line for _, line in broken])
    xy_km = shapely.get_coordinates(
        shapely.line_interpolate_point(lines[on], share.clip(0, 1), normalized=True)
    )
    depth_km, (strike, dip) = random.uniform(2, 16, size), np.radians(planes[on, :2]).T
    xy_km += (depth_km / np.tan(dip) * np.array([np.cos(strike), -np.sin(strike)])).T
    xy_km += random.normal(0, 1, (len(broken), 2))[on] + random.normal(0, 0.7, (size, 2))
    xy_km[1:] += random.normal(0, 10, (size - 1, 2)) * (random.random((size - 1, 1)) < 1 / 6)

    shared = random.uniform(0.2, 0.7)
    errors = np.sqrt(1 - shared) * random.standard_t(5, (size, 3)) / np.sqrt(5 / 3)
    errors = error_km * (errors + np.sqrt(shared) * random.normal(size=3))
    fixed = random.random(size) < (0.7 if error_km > 5 else 0)
    places = points_from_xy(*projection.to_degrees(*(xy_km + errors[:, :2]).T))
    magnitude = (np.log10(lengths_km.sum()) + random.normal(2.44, 0.16)) / 0.59
    days = np.append(0, np.sort(10 ** random.uniform(-2, 1.3, size - 1)))
    events = {
        "event_id": [f"e{number}" for number in range(size)],
        "time": pd.Timestamp("2010-01-01T01:00Z") + pd.to_timedelta(days, "D"),
        "magnitude": np.append(
            magnitude, magnitude - 3.5 + random.exponential(0.4, size - 1).clip(max=3)
        ),
        "depth_km": np.where(fixed, 10, np.abs(depth_km + 1.3 * errors[:, 2])),
    }
    names = faults["name"].unique()
    layers = {
        "epicenters": layer("epicenters", places, **events, depth_fixed=fixed),
        "faults": faults[faults["name"].isin(names[random.random(len(names)) >= 1 / 3])],
    }
    if random.random() < 0.5:
        known = size // 10 + 1
        tensors = tensor.double_couple(*planes[on[:known]].T)
        tensors[0] = lengths_km @ tensor.double_couple(*planes.T)
        angles = tensor.nodal_planes(rotated(random, tensors, 12))[:, 0].T
        columns = {key: values[:known] for key, values in events.items()}
        columns |= dict(zip(("strike", "dip", "rake"), angles, strict=True))
        layers["mechanisms"] = layer("mechanisms", places[:known], **columns)
    return layers, {row["name"] for row, _ in broken}


def _connected(
    random: np.random.Generator, faults: GeoDataFrame, count: int
) -> tuple[LocalProjection, list[tuple[pd.Series, shapely.LineString]]]:
    """Stretches of 15 to 70 km, each on a new fault that comes within a step of an earlier one."""
    longest = np.array([max(each.geoms, key=lambda x: x.length) for each in faults.geometry])
    row = random.choice(len(faults), p=shapely.length(longest) / shapely.length(longest).sum())
    projection = LocalProjection(*longest[row].centroid.coords[0])
    lines = projection.project(longest)
    at_km, broken = random.uniform(0, lines[row].length), []
    while True:
        length_km = min(random.uniform(15, 70), lines[row].length)
        start_km = np.clip(at_km - length_km * random.random(), 0, lines[row].length - length_km)
        broken.append((faults.iloc[row], substring(lines[row], start_km, start_km + length_km)))
        so_far = shapely.MultiLineString([line for _, line in broken])
        fresh = ~faults["name"].isin([each["name"] for each, _ in broken]).to_numpy()
        within = np.flatnonzero(fresh & (shapely.distance(lines, so_far) < LONGEST_STEP_KM))
        if len(broken) == count or not len(within):
            return projection, broken
        row = random.choice(within)
        at_km = lines[row].project(shapely.get_point(shapely.shortest_line(lines[row], so_far), 0))
