"""Each tuned number of the association, switched off in turn.

The loss is the mean of -ln(the probability given to the truth), so a rise is a worse answer.
"""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd

from analyses.association import judging, model
from analyses.association.catalog import Assumptions, associate_layers
from analyses.association.cluster_odds import weigh_cluster
from analyses.association.surfaces import build_fault_map
from benchmarks import settings
from benchmarks._planted_faults import plant_sequence, random_faults
from benchmarks._planted_ruptures import plant_rupture
from benchmarks.harness import print_table
from benchmarks.ruptures import sara
from layers.rows.conform import conform, declared_columns
from layers.rows.earthquakes import descriptions, merge_earthquakes
from layers.rows.traces import name_key

Case = Callable[[], float]
_LEAST = 0.01


def _neutral(sheets: object) -> float:
    return np.ones(len(sheets.fault))  # type: ignore[attr-defined]


SWITCHES: dict[str, dict[str, dict[str, object]]] = {
    "clusters": {
        "Shared location error": {"model.SHARED_VARIANCE": 0.0},
        "Unmapped faults resemble mapped ones": {"model.RESEMBLANCE": 0.0},
        "Stray mechanisms": {"model.STRAY_MECHANISM": 1e-9},
        "Wrong sense on the map": {"model.allow_for_wrong_sense": lambda factor: factor},
        "Core of the cloud": {"cluster_odds._CORE_CHI_SQUARED": np.inf},
        "Trend": {"cluster_odds._Sheets.trend_factor": _neutral},
        "Dip": {"cluster_odds._Sheets.dip_factor": _neutral},
        "Faults in line": {"cluster_odds._CANDIDATES": 0},
    },
    "settings": {
        "Interface's rate by magnitude": {"setting.INTERFACE_RATES": {4: 1, 9: 1}},
        "Slab's rate": {"setting.SLAB_RATE": 1.0},
        "Unknown slabs": {"setting.UNKNOWN_SLAB_RATE": 0.0},
        "Lower crust": {"setting.CRUST_SHARES": {30: 1.0}},
        "Two kinds of fixed depth": {"setting.FIXED_SHALLOW_KM": (28.0, 15.0)},
        "Tighter plane on the interface": {"setting.PLANE_ERROR_DEG": 15.0},
        "Odd slip on the interface": {"setting.UNLIKE": 0.0},
    },
    "ruptures": {
        "Cost of a step": {"rupture.JUMP_KM": 1e3},
        "Length from the magnitude": {"rupture.LENGTH_SCATTER": 1e3},
        "Uneven aftershocks": {"rupture.FERTILITY_SCATTER": 0.0},
        "Most independent aftershocks": {"rupture.INDEPENDENT_AFTERSHOCKS": np.inf},
        "Stray aftershocks": {"rupture.STRAY_AFTERSHOCKS": 0.02},
    },
}


def _loss(probability: float) -> float:
    return -np.log(max(probability, _LEAST))


def clusters(count: int = 500) -> list[Case]:
    """Planted sequences, on a random map and on SARA's in turn."""

    def case(events: model.Targets, faults: object, density: float, truth: object) -> float:
        odds = weigh_cluster(judging.cloud_of(events), faults, density, model.UNMAPPED_PRIOR)
        return _loss(odds.unmapped if truth is None else odds.faults["probability"].get(truth, 0))

    random, cases = np.random.default_rng(3), []
    maps = random_faults(random, 150, 170), sara()
    for number in range(count):
        error_km = float(random.choice([1, 3, 10]))
        planted = plant_sequence(random, maps[number % 2], error_km)
        faults = build_fault_map(planted.layers.pop("faults"))
        events = model.targets_of(merge_earthquakes(descriptions(**planted.layers)), error_km)
        density = model.fault_density(faults.pieces, events.xyz.mean(axis=0)[None])[0]
        truth = next(iter(faults.table.index[faults.table["name"] == planted.fault]), None)
        cases.append(partial(case, events, faults.pieces, density, truth))
    return cases


def tectonic_settings() -> list[Case]:
    """The real earthquakes that are not held out, each with and without the mechanisms."""

    def case(layers: dict, day: str, label: str) -> float:
        found = associate_layers(layers, mainshock=day).rupture
        assert found
        chance = found.setting_probability
        return _loss(chance if found.setting == label else 1 - chance)

    world, cases = settings.world(), []
    for day, (_, label) in (settings.NAMED | settings.OTHERS).items():
        days = (world["time"] - pd.Timestamp(day, tz="UTC")).dt.days
        table = world[days.between(-31, 366)]
        bare = conform("epicenters", table.filter([*declared_columns("epicenters"), "geometry"]))
        cases += [
            partial(case, x, day, label) for x in ({"mechanisms": table}, {"epicenters": bare})
        ]
    return cases


def ruptures(count: int = 40) -> list[Case]:
    """Planted ruptures on SARA's map. The loss is summed over the faults."""

    def case(layers: dict, broken: set[str], error_km: float) -> float:
        found = associate_layers(layers, Assumptions(error_km), mainshock="e0").rupture
        assert found
        stated = dict.fromkeys(map(name_key, broken & set(layers["faults"]["name"])), 0.0)
        stated |= {name_key(each.name): each.probability for each in found.faults}
        true = set(map(name_key, broken))
        return sum(_loss(x if name in true else 1 - x) for name, x in stated.items())

    random, faults = np.random.default_rng(3), sara()
    errors_km = np.resize([1.0, 3.0, 10.0], count).tolist()
    return [
        partial(case, *plant_rupture(random, faults, 1 + number % 5, each), each)
        for number, each in enumerate(errors_km)
    ]


def _losses(cases: list[Case], values: dict[str, object]) -> np.ndarray:
    with ExitStack() as stack:
        for name, value in values.items():
            stack.enter_context(patch(f"analyses.association.{name}", value))
        return np.array([case() for case in cases])


if __name__ == "__main__":
    makers = {"clusters": clusters, "settings": tectonic_settings, "ruptures": ruptures}
    for kind in sys.argv[1:] or SWITCHES:
        cases = makers[kind]()
        usual = _losses(cases, {})
        rises = {label: _losses(cases, each) - usual for label, each in SWITCHES[kind].items()}
        heading = f"Rise of the loss on {kind}, from {usual.mean():.3f}"
        print_table(
            {"Switched off": label, heading: f"{x.mean():+.3f} ± {x.std() / len(x) ** 0.5:.3f}"}
            for label, x in rises.items()
        )
