"""Whether a damped field recovers a planted rotation of the stress, and invents none."""

import sys

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from analyses.stress.field import DAMPINGS, invert_field
from analyses.stress.inversion import invert_stress
from benchmarks._planted_faults import plant_mechanisms

# For each case, the place of each part, its SHmax in degrees, and the mechanisms in a part.
_GRID = np.argwhere(np.ones((5, 4))).astype(float)
_PERIODS = np.array([[0.0], [1.0]])
CASES = {
    "20 cells, uniform": (_GRID, np.zeros(20), 12),
    "20 cells, turning 40°": (_GRID, 10 * _GRID[:, 0], 12),
    "20 cells, a step of 40°": (_GRID, 40.0 * (_GRID[:, 0] > 2), 12),
    "2 periods, uniform": (_PERIODS, np.zeros(2), 60),
    "2 periods, a step of 20°": (_PERIODS, np.array([0, 20.0]), 60),
}


def trial(random: np.random.Generator, case: str, bootstraps: int = 40) -> dict[str, float]:
    """A strike-slip stress, with 12° of noise about each axis of each mechanism."""
    places, true_deg, count = CASES[case]
    true_deg = true_deg + random.uniform(50, 90)
    axes = Rotation.from_euler("ZX", [(each, 90) for each in true_deg], degrees=True).as_matrix()
    tensors = [plant_mechanisms(random, count, 0.5, 12, each)[0] for each in axes]
    whole = invert_stress(np.concatenate(tensors), bootstraps=bootstraps)
    field = invert_field(tensors, places, whole)
    damped_deg = np.array([each.shmax_deg for each in field.stresses])
    alone_deg = np.array([invert_stress(each, bootstraps=20).shmax_deg for each in tensors])
    bounds_deg = [each.shmax_90_deg for each in field.stresses]
    first, last = (places[:, 0] == each for each in (0, places[:, 0].max()))
    return {
        "called uniform": field.damping == DAMPINGS[-1],
        "rotation": damped_deg[last].mean() - damped_deg[first].mean(),
        "error, damped": np.sqrt(np.mean((damped_deg - true_deg) ** 2)),
        "error, each alone": np.sqrt(np.mean((alone_deg - true_deg) ** 2)),
        "bounds held": np.mean(np.abs(damped_deg - true_deg) <= bounds_deg),
    }


if __name__ == "__main__":
    random, trials = np.random.default_rng(0), int(sys.argv[1]) if sys.argv[1:] else 30
    means = {x: pd.DataFrame([trial(random, x) for _ in range(trials)]).mean() for x in CASES}
    print(pd.DataFrame(means).T.round(2).to_string())
