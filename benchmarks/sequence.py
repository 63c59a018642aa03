"""Planted b-values and Omori exponents, recovered from incomplete catalogs."""

import sys

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy
from scipy.special import expit

from analyses.sequence.study import study_sequence
from benchmarks._planted_faults import layer
from gis.geodesy import LocalProjection

# The chance that an earthquake is recorded, by its size above M 2 and its delay in days. None of
# these is the curve that is fitted.
DETECTIONS = {
    "cut": lambda size, days: size >= -0.05,
    "gradual": lambda size, days: expit(size / 0.12),
    "ramp": lambda size, days: (size + 0.4) / 0.6,
    "gradual, blind at first": lambda size, days: expit((size - _blindness(days)) / 0.12),
    "cut, blind at first": lambda size, days: size >= _blindness(days) - 0.05,
}


def _blindness(days: np.ndarray) -> np.ndarray:
    """Helmstetter and others' (2006) rise of completeness after an M 7 in California."""
    return (7 - 4.5 - 0.75 * np.log10(days) - 2).clip(min=0)


def plant_aftershocks(
    random: np.random.Generator, count: int, b: float, p: float, detection: str, steady: float = 0.0
) -> GeoDataFrame:
    """An M 7 and a year of aftershocks along N30°E, `count` of them recorded, with c = 0.02 days.

    A share `steady` of the earthquakes is background.
    """
    size, times = 150 * count, np.geomspace(1e-5, 365, 4000)
    so_far = np.cumsum((times + 0.02) ** -p * np.gradient(times))
    days = np.interp(random.random(size), so_far / so_far[-1], times)
    days = np.where(random.random(size) < steady, random.uniform(0, 365, size), days)
    magnitudes = 1.25 + random.exponential(1 / (b * np.log(10)), size)
    kept = (random.random(size) < DETECTIONS[detection](magnitudes - 2, days)) & (magnitudes < 6.8)
    days, magnitudes = np.append(0, days[kept][:count]), np.append(7, magnitudes[kept][:count])
    along_km = np.append(0, random.uniform(-5, 45, len(days) - 1))
    xy_km = np.outer(along_km, [0.5, 0.866]) + random.normal(0, 1.5, (len(days), 2))
    return layer(
        "epicenters",
        points_from_xy(*LocalProjection(30, 40).to_degrees(*xy_km.T)),
        event_id=[f"e{number}" for number in range(len(days))],
        time=pd.Timestamp("2010-01-01T01:00Z") + pd.to_timedelta(days, "D"),
        magnitude=magnitudes.round(1),
        depth_km=8.0,
    )


def errors(count: int, detection: str, trials: int) -> pd.DataFrame:
    random, rows = np.random.default_rng(count), []
    for trial in range(trials):
        b, p = random.uniform(0.8, 1.2), random.uniform(0.9, 1.3)
        events = plant_aftershocks(random, count, b, p, detection, steady=0.03 * (trial % 2))
        found = study_sequence(events, "e0").to_dict()
        row = {"completeness": found["completeness"]}
        for name, truth, key, bounds in (
            ("b", b, "b_value", "b_90"),
            ("p", p, "omori_p", "omori_p_90"),
        ):
            error, (low, high) = found[key] - truth, found[bounds]
            row |= {f"{name} bias": error, f"{name} within 0.08": abs(error) < 0.08}
            row[f"{name} held"] = low <= truth <= high
        rows.append(row)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 30
    cases = [(count, each) for count in (300, 3000) for each in DETECTIONS]
    means = pd.DataFrame({case: errors(*case, trials).mean() for case in cases})
    print(means.T.round(2).to_string())
