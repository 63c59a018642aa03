"""The one writer of a batch's GeoPackage."""

import logging
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from analyses.batch.catalog import SYNTHETIC_SUFFIX
from gis.store import read_layer, write_layers
from layers.builders.solutions import solution_layers
from layers.rows.conform import empty_layer
from layers.rows.earthquakes import is_listed
from layers.schema import TENSOR_COLUMNS
from tdmt.solution import Solution
from tdmt.support.errors import InputError

# A write costs much the same for one solution as for many, and those that wait are safe on disk.
WRITE_EVERY_S = 30.0

log = logging.getLogger(__name__)


class Writer:
    """Stores the solutions that the GeoPackage lacks, several at a time.

    The GeoPackage itself says what it lacks, so no record of that can fall out of step with it.
    """

    def __init__(self, gpkg: Path) -> None:
        self._gpkg = gpkg
        self.mechanisms, self._epicenters = (
            read_layer(gpkg, name) if gpkg.exists() else empty_layer(name)
            for name in ("mechanisms", "epicenters")
        )
        self._waiting: dict[str, list[GeoDataFrame]] = defaultdict(list)
        self._written_s = time.monotonic()

    def add(self, name: str, solution: Solution, epicenter: GeoDataFrame) -> None:
        """Take a solution, with its row of the catalog."""
        is_synthetic = solution.basis == "synthetic"
        event_id = name + SYNTHETIC_SUFFIX * is_synthetic
        layers = {}
        if not self._has_solution(event_id, solution):
            layers = solution_layers(solution, name)
            del layers["epicenters"]
        # The catalog's own row keeps its row_id, so importing the catalog adds no second one.
        row = epicenter.assign(
            event_id=event_id, basis="synthetic" if is_synthetic else epicenter["basis"]
        )
        if not is_listed(row, self._epicenters):
            # With a `method` it would supersede other catalogs' rows, as a solution does.
            layers["epicenters"] = row.drop(columns="method", errors="ignore")
        for layer, rows in layers.items():
            self._waiting[layer].append(rows)
        if time.monotonic() - self._written_s >= WRITE_EVERY_S:
            try:
                self.write()
            except InputError as error:
                log.warning("%s; the batch goes on, and will try again", error)

    def write(self) -> None:
        layers = {name: pd.concat(rows, ignore_index=True) for name, rows in self._waiting.items()}
        try:
            write_layers(self._gpkg, layers, supersede=("event_id", "method"))
            self._waiting.clear()
        finally:
            self._written_s = time.monotonic()

    def _has_solution(self, event_id: str, solution: Solution) -> bool:
        rows = self.mechanisms[self.mechanisms["event_id"].isin([event_id])]
        tensors = rows.loc[rows["method"].isin([solution.method]), TENSOR_COLUMNS].to_numpy(float)
        return bool(np.isclose(tensors, solution.tensor_ned_nm, rtol=1e-12).all(axis=1).any())
