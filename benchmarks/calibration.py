"""Whether the probabilities of faults and the bounds on stress mean what they say."""

import sys
from itertools import pairwise

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from analyses.association.catalog import Assumptions, associate_layers
from analyses.stress.inversion import invert_stress, principal_directions, shmax
from benchmarks._planted_faults import plant_mechanisms, plant_sequence, random_faults
from benchmarks.harness import REFERENCE_DATA
from layers.readers import read_file

BINS = [0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1]


def forecasts(faults: GeoDataFrame, trials: int, seed: int) -> pd.DataFrame:
    """Every probability for the largest cluster and the mainshock, and whether it was true."""
    random, rows = np.random.default_rng(seed), []
    for trial in range(trials):
        error_km = float(random.choice([1, 3, 10]))
        planted = plant_sequence(random, faults, error_km)
        found = associate_layers(planted.layers, Assumptions(error_km)).to_dict()
        answers = {"mainshock": found["largest_events"][0]}
        if found["clusters"]:
            answers["cluster"] = found["clusters"][0]
        for target, answer in answers.items():
            stated = {each["name"]: each["probability"] for each in answer["faults"]}
            stated[None] = answer["unmapped_probability"]
            stated.setdefault(planted.fault, 0.0)
            rows += [
                (trial, target, error_km, name is None, chance, name == planted.fault)
                for name, chance in stated.items()
            ]
    return pd.DataFrame(rows, columns=["trial", "target", "error_km", "unmapped", "stated", "true"])


def likeliest(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[table.groupby("trial")["stated"].idxmax()]


def print_reliability(tables: dict[str, pd.DataFrame]) -> None:
    print("| Stated | " + " | ".join(tables) + " |\n|---" + "|---" * len(tables) + "|")
    for low, high in pairwise(BINS):
        inside = [each[each["stated"].between(low, high)] for each in tables.values()]
        cells = map(_cell, inside)
        print(f"| {low:g} to {high:g} | " + " | ".join(cells) + " |")
    tops = [likeliest(each) for each in tables.values()]
    cells = map(_cell, tops)
    print("| The likeliest answer | " + " | ".join(cells) + " |")
    hidden = [each[each["unmapped"]] for each in tables.values()]
    print("| An unmapped fault | " + " | ".join(map(_cell, hidden)) + " |\n")


def _cell(rows: pd.DataFrame) -> str:
    return f"{rows['stated'].mean():.2f} / {rows['true'].mean():.2f} ({len(rows)})"


def stress_coverage(count: int, trials: int, seed: int, noise_deg: float = 12) -> dict[str, float]:
    """Median errors on planted stresses, and how often each 90% bound holds the truth."""
    random, rows = np.random.default_rng(seed), []
    for _ in range(trials):
        ratio = random.uniform(0.2, 0.8)
        tensors, truth = plant_mechanisms(random, count, ratio, noise_deg)
        found = invert_stress(tensors, bootstraps=300)
        cosines = (principal_directions(found.matrix) * principal_directions(truth)).sum(axis=1)
        first, _, third = np.degrees(np.arccos(np.abs(cosines).clip(max=1)))
        turn = abs((found.shmax_deg - shmax(truth) + 90) % 180 - 90)
        rows.append(
            {
                "sigma1 error": first,
                "ratio error": abs(found.shape_ratio - ratio),
                "sigma1 held": first <= found.sigma1.confidence_90_deg,
                "sigma3 held": third <= found.sigma3.confidence_90_deg,
                "SHmax held": turn <= found.shmax_90_deg,
                "ratio held": found.shape_ratio_90[0] <= ratio <= found.shape_ratio_90[1],
            }
        )
    table = pd.DataFrame(rows)
    return {key: table[key].median() if "error" in key else table[key].mean() for key in table}


def main(trials: int) -> None:
    maps = {"random": random_faults(np.random.default_rng(0), 150, 170)}
    if REFERENCE_DATA.is_dir():
        maps["SARA"] = read_file(REFERENCE_DATA / "faults/sara_faults.geojson", "faults").frame
    tables = {}
    for name, faults in maps.items():
        for target, table in forecasts(faults, trials, seed=1).groupby("target"):
            tables[f"{target}, {name} map"] = table
    print("Mean stated probability / share that were true (number of statements)\n")
    print_reliability(tables)
    for number, count in enumerate((6, 10, 20, 50, 200)):
        row = {"mechanisms": count} | stress_coverage(count, trials // 2, seed=count)
        if number == 0:
            print("| " + " | ".join(row) + " |\n" + "|---" * len(row) + "|")
        print("| " + " | ".join(f"{value:.3g}" for value in row.values()) + " |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
