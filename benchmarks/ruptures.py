"""Whether the chances that faults took part in a rupture mean what they say."""

import sys
import time

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from analyses.association.catalog import Assumptions, associate_layers
from benchmarks._planted_ruptures import plant_rupture
from benchmarks.calibration import BINS
from benchmarks.harness import REFERENCE_DATA
from layers.readers import read_file
from layers.rows.traces import name_key


def forecasts(faults: GeoDataFrame, trials: int, seed: int) -> pd.DataFrame:
    """Every chance that was stated, and a zero for each broken fault on the map that had none."""
    random, rows = np.random.default_rng(seed), []
    for trial in range(trials):
        error_km = float(random.choice([1, 3, 10]))
        layers, broken = plant_rupture(random, faults, 1 + trial % 5, error_km)
        rupture = associate_layers(layers, Assumptions(error_km), mainshock="e0").rupture
        assert rupture
        stated = dict.fromkeys(map(name_key, broken & set(layers["faults"]["name"])), 0.0)
        stated |= {name_key(each.name): each.probability for each in rupture.faults}
        true = set(map(name_key, broken))
        rows += [(trial, len(broken), error_km, x, name in true) for name, x in stated.items()]
    return pd.DataFrame(rows, columns=["trial", "faults", "error_km", "stated", "true"])


def sara() -> GeoDataFrame:
    return read_file(REFERENCE_DATA / "faults/sara_faults.geojson", "faults").frame


def main(trials: int = 300, seed: int = 1) -> pd.DataFrame:
    start = time.process_time()
    table = forecasts(sara(), trials, seed)
    bins = pd.cut(table["stated"], BINS, include_lowest=True)
    summary = {"stated": ("stated", "mean"), "true": ("true", "mean"), "count": ("true", "size")}
    print(table.groupby(bins, observed=True).agg(**summary).round(2))
    print(
        "Ruptures by their number of faults:", table.groupby("faults")["trial"].nunique().to_dict()
    )
    print(f"Broken faults given over a half: {(table.query('true')['stated'] > 0.5).mean():.2f}")
    print(f"{(time.process_time() - start) / trials:.1f} s of CPU each")
    return table


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
