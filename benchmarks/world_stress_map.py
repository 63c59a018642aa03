"""The SHmax of a box's crustal cells against the World Stress Map 2016, in two regions.

Each cell is set against the mean of the map's records in it that are no deeper than 40 km. Its
single mechanisms come in part from the catalog that we invert, so the other kinds are scored apart.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy

from analyses.region.anywhere import region_of_box
from analyses.stress import estimate_stress
from benchmarks.harness import REFERENCE_DATA
from gis.store import write_layers
from layers.builders.world import world_layer
from layers.geometry.space import positions, tree_of

BOXES = {"california": (-125, 32, -114, 42), "colombia": (-84, 0, -66, 14)}
FEWEST_RECORDS = 3


def crustal_cells(box: tuple[float, float, float, float]) -> tuple[GeoDataFrame, float]:
    """The cells that `seismotect region --bbox` stores, and their size."""
    asked = region_of_box(box).stress[0]
    with tempfile.TemporaryDirectory() as folder:
        gpkg = Path(folder, "box.gpkg")
        write_layers(gpkg, {"mechanisms": world_layer("mechanisms", box)})
        rows = estimate_stress(gpkg, setting=asked.setting, grid_km=asked.grid_km).rows()
    return rows[rows["kind"] == "cell"].reset_index(), asked.grid_km


def differences_deg(cells: GeoDataFrame, size_km: float, records: GeoDataFrame) -> pd.Series:
    """Ours less the records' mean, for each cell that is nearest to enough of them."""
    away_km, nearest = tree_of(positions(cells)).query(positions(records))
    inside = away_km < size_km / np.sqrt(2)
    doubled = pd.Series(np.exp(2j * np.radians(records["azi"].to_numpy()))[inside])
    groups = doubled.groupby(nearest[inside])
    sums = groups.sum()[groups.size() >= FEWEST_RECORDS]
    return (cells["shmax_deg"][sums.index] - np.angle(sums, deg=True) / 2 + 90) % 180 - 90


def main() -> None:
    table = pd.read_csv(REFERENCE_DATA / "stress" / "wsm2016_extract.csv").query("depth <= 40")
    everything = GeoDataFrame(table, geometry=points_from_xy(table["lon"], table["lat"]))
    print("| Region | Records | Cells | Median difference | Largest | Within 20° |")
    print("|---|---|---|---|---|---|")
    for name, box in BOXES.items():
        cells, size_km = crustal_cells(box)
        records = everything[everything["region"] == name]
        for label, used in (
            ("All", records),
            ("Not mechanisms", records[~records["type"].str.startswith("FM")]),
        ):
            sizes = differences_deg(cells, size_km, used).abs()
            scores = f"{sizes.median():.0f}° | {sizes.max():.0f}° | {(sizes <= 20).sum()}"
            counts = f"{label}, {len(used)} | {len(sizes)} of {len(cells)}, {size_km:g} km"
            print(f"| {name.title()} | {counts} | {scores if len(sizes) else '| |'} |")


if __name__ == "__main__":
    main()
