"""Remake world/slab2.npz from the full grids: python -m layers.data.pack_slabs FULL.npz RELIEF"""

import sys
from pathlib import Path

import numpy as np
import rasterio

from layers.slabs import FILE, STEP_DEG

DEEP_SEA_M = -1500


def pack(source: Path, relief: Path) -> None:
    """Every node at 0.1 degrees. Differences along both axes compress far better than depths."""
    full, packed = np.load(source), {}
    with rasterio.open(relief) as raster:
        heights_m, cell_deg = raster.read(1), raster.transform.a
    for code, west, south, step_deg in zip(
        *(full[name] for name in ("slabs", "west", "south", "step")), strict=True
    ):
        every = slice(None, None, round(STEP_DEG / step_deg))
        depth, error = (full[f"{code}_{name}"][every, every] for name in ("depth", "uncertainty"))
        known = depth != full["nodata"]
        steps = np.diff(np.diff(depth * known, axis=0, prepend=0), axis=1, prepend=0)
        packed[f"{code}_steps"] = steps.astype(np.int16)
        packed[f"{code}_error_km"] = (np.round(error / 10).clip(1, 255) * known).astype(np.uint8)
        row, column = STEP_DEG * np.indices(depth.shape)
        cells = np.array([90 - south - row, (west + column + 180) % 360]) // cell_deg
        packed[f"{code}_at_sea"] = known & (heights_m[*cells.astype(int)] < DEEP_SEA_M)
    kept = {name: full[name] for name in ("slabs", "west", "south", "interface_max_depth_km")}
    np.savez_compressed(FILE, **kept, **packed)


if __name__ == "__main__":
    pack(*map(Path, sys.argv[1:]))
