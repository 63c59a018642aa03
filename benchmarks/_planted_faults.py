"""Sequences and mechanisms with a known answer, for the benchmarks and the tests."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, points_from_xy
from scipy.spatial.transform import Rotation

from gis.geodesy import LocalProjection
from layers.rows.conform import conform
from tdmt import tensor

RAKES_DEG = {"sinistral": 0, "reverse": 90, "dextral": 180, "normal": -90}


@dataclass(frozen=True)
class Planted:
    """The layers that the program sees, and the fault that broke: None if it is not on the map."""

    layers: dict[str, GeoDataFrame]
    fault: str | None


def layer(name: str, geometry: object, /, **columns: object) -> GeoDataFrame:
    frame = GeoDataFrame(columns, geometry=geometry, crs=4326, index=range(len(geometry)))
    return conform(name, frame, source="planted", basis="observed")


def random_faults(
    random: np.random.Generator, count: int, half_km: float, centre: tuple[float, float] = (30, 40)
) -> GeoDataFrame:
    """Bent traces of 15 to 90 km, half of them in one family of strikes. A third state no dip."""
    family = random.random(count) < 0.5
    strike = np.where(family, random.normal(40, 12, count), random.uniform(0, 360, count))
    heading = np.radians(strike[:, None] + random.normal(0, 6, (count, 8)).cumsum(axis=1))
    step_km = random.uniform(15, 90, (count, 1, 1)) / 8
    path_km = (step_km * np.stack([np.sin(heading), np.cos(heading)], axis=-1)).cumsum(axis=1)
    path_km += random.uniform(-half_km, half_km, (count, 1, 2)) - path_km[:, 4:5]
    sense = random.choice(list(RAKES_DEG), count)
    dip = np.select([sense == "reverse", sense == "normal"], [40, 55], 88) - random.uniform(
        0, 8, count
    )
    stated = random.random(count) < 2 / 3
    return layer(
        "faults",
        LocalProjection(*centre).unproject(shapely.linestrings(path_km)),
        name=[f"F{number}" for number in range(count)],
        sense=sense,
        dip_deg=np.where(stated, dip, np.nan),
        dip_azimuth_deg=np.where(stated, (strike + 90) % 360, np.nan),
    )


def plant_sequence(
    random: np.random.Generator,
    faults: GeoDataFrame,
    error_km: float,
    *,
    unmapped_share: float = 1 / 3,
) -> Planted:
    """A rupture on one of the faults, seen through errors, on a map that lacks a share of them.

    Nothing here is taken from the model under test. The true trace and dip differ from the mapped
    ones; location errors are heavy-tailed, elliptical and partly shared; depths may be fixed; and
    a tenth of the events are off the fault.
    """
    weights = shapely.length(faults.geometry.to_numpy())
    fault = faults.iloc[random.choice(len(faults), p=weights / weights.sum())]
    line = max(fault.geometry.geoms, key=lambda each: each.length)
    projection = LocalProjection(*line.interpolate(0.5, normalized=True).coords[0])
    line = projection.project(line)
    count = int(10 ** random.uniform(1.1, 2.3))
    length_km = min(10 ** random.uniform(0.7, 1.8), line.length)
    start_km = random.uniform(0, line.length - length_km)
    ends = [line.interpolate(start_km + each).coords[0] for each in (0, length_km)]
    strike, dip, rake = true_plane(random, fault, np.subtract(ends[1], ends[0]))

    top_km = random.uniform(1, 8)
    depth_km = random.uniform(top_km, top_km + min(length_km, 12), count)
    on_trace = shapely.line_interpolate_point(line, start_km + random.uniform(0, length_km, count))
    down_dip = np.array([np.cos(np.radians(strike)), -np.sin(np.radians(strike))])
    xy_km = shapely.get_coordinates(on_trace) + np.outer(
        depth_km / np.tan(np.radians(dip)), down_dip
    )
    xy_km += random.normal(0, 1, 2) + random.normal(0, 0.5, (count, 2))
    xy_km += random.normal(0, 4, (count, 2)) * (random.random((count, 1)) < 0.1)

    shared = random.uniform(0.2, 0.7)
    ellipse = Rotation.from_euler("z", random.uniform(0, np.pi)).as_matrix()[:2, :2] * [1.2, 0.75]
    errors = np.sqrt(1 - shared) * random.standard_t(5, (count, 3)) / np.sqrt(5 / 3)
    errors = error_km * (errors + np.sqrt(shared) * random.normal(size=3))
    fixed = random.random(count) < (0.7 if error_km > 5 else 0)
    places = points_from_xy(*projection.to_degrees(*(xy_km + errors[:, :2] @ ellipse.T).T))
    events = {
        "event_id": [f"e{number}" for number in range(count)],
        "time": pd.Timestamp("2010-01-01T01:00Z") + pd.to_timedelta(np.arange(count) * 37, "min"),
        "magnitude": np.append(6.2, 3 + random.exponential(0.4, count - 1)),
        "depth_km": np.where(fixed, 10, np.abs(depth_km + 1.3 * errors[:, 2])),
    }
    mapped = faults[random.random(len(faults)) >= unmapped_share]
    layers = {
        "epicenters": layer("epicenters", places, **events, depth_fixed=fixed),
        "faults": mapped,
    }
    if random.random() < 0.5:
        seen = rotated(random, tensor.double_couple(strike, dip, rake)[None], 10)
        plane = tensor.nodal_planes(seen)[:, random.integers(2)].T
        first = {key: values[:1] for key, values in events.items()}
        angles = dict(zip(("strike", "dip", "rake"), plane, strict=True))
        layers["mechanisms"] = layer("mechanisms", places[:1], **first, **angles)
    return Planted(layers, fault["name"] if fault.name in mapped.index else None)


def true_plane(
    random: np.random.Generator, fault: pd.Series, chord: np.ndarray
) -> tuple[float, float, float]:
    strike = np.degrees(np.arctan2(*chord))
    side = np.sin(np.radians(fault["dip_azimuth_deg"] - strike))
    if (random.random() < 0.5) if np.isnan(side) else side < 0:
        strike += 180
    senses = [each for each in str(fault["sense"]).replace("-", " ").split() if each in RAKES_DEG]
    rake = RAKES_DEG[senses[0]] if senses else random.choice([0, 180])
    usual_dip = {90: 38, -90: 52}.get(rake, 85)
    dip = np.nan_to_num(fault["dip_deg"], nan=usual_dip) + random.normal(0, 8)
    return strike, float(np.clip(dip, 10, 110)), rake + random.normal(0, 20)


def plant_mechanisms(
    random: np.random.Generator,
    count: int,
    shape_ratio: float,
    noise_deg: float,
    axes: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Tensors of slip on planes near failure under a random stress, and that stress's matrix.

    The columns of `axes`, if given, are sigma1 to sigma3.
    """
    axes = Rotation.random(rng=random).as_matrix() if axes is None else axes
    stress = axes @ np.diag([-1, 2 * shape_ratio - 1, 1]) @ axes.T
    normals = Rotation.random(30 * count, rng=random).apply([1, 0, 0])
    traction = normals @ stress
    pull = (traction * normals).sum(axis=1)
    shear = traction - pull[:, None] * normals
    size = np.linalg.norm(shear, axis=1)
    failing = np.argsort(-(size + 0.6 * pull + random.normal(0, 0.25, len(size))))[:count]
    dyads = normals[failing, :, None] * (shear / size[:, None])[failing, None, :]
    return rotated(random, tensor.from_matrix(dyads + dyads.swapaxes(1, 2)), noise_deg), stress


def rotated(random: np.random.Generator, tensors: np.ndarray, noise_deg: float) -> np.ndarray:
    """Each tensor turned by `noise_deg` (a standard deviation) about each axis."""
    turns = Rotation.from_rotvec(random.normal(0, noise_deg, (len(tensors), 3)), degrees=True)
    turns = turns.as_matrix()
    return tensor.from_matrix(turns @ tensor.to_matrix(tensors) @ turns.swapaxes(1, 2))
