"""The cost of bootstrapping a stress, and of associating large catalogs with many faults."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy

from analyses.stress import invert_stress
from benchmarks._planted_faults import layer, random_faults
from benchmarks.harness import REFERENCE_DATA, time_command
from gis.geodesy import LocalProjection
from gis.store import write_layers
from layers.readers import read_mechanisms
from layers.rows.columns import tensors_of

HALF_KM = 900


def catalog(random: np.random.Generator, count: int) -> GeoDataFrame:
    """Thirty years from a global network: a third in 300 sequences, the rest scattered."""
    xy_km, days = random.uniform(-HALF_KM, HALF_KM, (count, 2)), random.uniform(0, 11_000, count)
    magnitude = 4 + random.exponential(0.35, count).clip(max=3)
    magnitude[:300] = random.uniform(6, 7, 300)
    after = np.arange(300, count // 3)
    mainshock = random.integers(300, size=len(after))
    xy_km[after] = xy_km[mainshock] + random.normal(0, 7, (len(after), 2))
    days[after] = days[mainshock] + random.exponential(20, len(after))
    return layer(
        "epicenters",
        points_from_xy(*LocalProjection(30, 40).to_degrees(*xy_km.T)),
        event_id=np.arange(count).astype(str),
        time=pd.Timestamp("1990-01-01", tz="UTC") + pd.to_timedelta(days, "D"),
        magnitude=magnitude,
        depth_km=random.uniform(2, 25, count),
    )


def main(counts: list[int]) -> None:
    print("| Task | Cost |\n|---|---|")
    socal = REFERENCE_DATA / "stress" / "SoCal_dataset.csv"
    if socal.exists():
        tensors = tensors_of(read_mechanisms(socal).frame)
        start = time.process_time()
        invert_stress(tensors, bootstraps=2000)
        print(
            f"| 2,000 bootstraps of 298 mechanisms | {time.process_time() - start:.2f} s of CPU |"
        )
        print(f"| The same through `stress` | {time_command('stress', socal, '--json')} |")
    random = np.random.default_rng(0)
    faults = random_faults(random, 10_000, HALF_KM)
    for count in counts:
        with tempfile.TemporaryDirectory() as folder:
            gpkg = Path(folder, "large.gpkg")
            write_layers(gpkg, {"faults": faults, "epicenters": catalog(random, count)})
            cost = time_command("associate", gpkg, "--json")
        print(f"| `associate`, {count:,} epicenters and 10,000 faults | {cost} |", flush=True)


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or [100_000, 1_000_000])
