"""Importing the world's moment tensors, with their beachball symbols, and then again.

A quarter of them shows that the time grows no faster than the rows.
"""

import gzip
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.harness import REFERENCE_DATA, time_command
from layers.schema import SYMBOL_COLUMN

GOAL_S = 60


def main() -> None:
    catalog = REFERENCE_DATA / "catalogs" / "gcmt_global_all.csv.gz"
    print("| Import of the GCMT catalog | Rows with a symbol | Size | Cost | Goal |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        quarter = Path(folder) / "quarter.csv"
        lines = gzip.decompress(catalog.read_bytes()).splitlines(keepends=True)
        quarter.write_bytes(b"".join(lines[::4]))
        runs = {"A quarter": quarter, "All of it": catalog, "A second time": catalog}
        for run, file in runs.items():
            gpkg = Path(folder) / f"{file.stem}.gpkg"
            cost = time_command("import", gpkg, "mechanisms", file)
            with closing(sqlite3.connect(gpkg)) as database:
                [(count,)] = database.execute(f"SELECT count({SYMBOL_COLUMN}) FROM mechanisms")
            size_mb = gpkg.stat().st_size / 2**20
            print(f"| {run} | {count:,} | {size_mb:.0f} MB | {cost} | {GOAL_S} s |")


if __name__ == "__main__":
    main()
