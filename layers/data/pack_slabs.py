"""Remake world/slab2.npz from the full grids: python -m layers.data.pack_slabs FULL.npz"""

import sys
from pathlib import Path

import numpy as np

from layers.slabs import FILE, STEP_DEG


def pack(source: Path) -> None:
    """Every node at 0.1 degrees. Differences along both axes compress far better than depths."""
    full, packed = np.load(source), {}
    for code, step_deg in zip(full["slabs"], full["step"], strict=True):
        every = slice(None, None, round(STEP_DEG / step_deg))
        depth, error = (full[f"{code}_{name}"][every, every] for name in ("depth", "uncertainty"))
        known = depth != full["nodata"]
        steps = np.diff(np.diff(depth * known, axis=0, prepend=0), axis=1, prepend=0)
        packed[f"{code}_steps"] = steps.astype(np.int16)
        packed[f"{code}_error_km"] = (np.round(error / 10).clip(1, 255) * known).astype(np.uint8)
    kept = {name: full[name] for name in ("slabs", "west", "south", "interface_max_depth_km")}
    np.savez_compressed(FILE, **kept, **packed)


if __name__ == "__main__":
    pack(Path(sys.argv[1]))
