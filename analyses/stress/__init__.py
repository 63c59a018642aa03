"""Under what stress: regimes, Kostrov sums and a formal inversion of mechanisms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from analyses.stress import parts
from analyses.stress.inversion import BOOTSTRAPS, Stress, invert_stress
from analyses.stress.reading import (
    in_setting,
    is_store,
    read_earthquakes,
    read_zones,
    selection_name,
)
from analyses.stress.results import StressStudy
from analyses.stress.study import study_stress
from analyses.stress.tendency import slip_tendencies
from gis.store import read_layer, write_layers
from gis.store.in_memory import Layers, as_store
from layers.rows.selection import Selection
from tdmt.support.errors import naming
from tdmt.support.in_memory import Source, as_files, taking_rows

__all__ = ["Stress", "StressStudy", "estimate_stress", "invert_stress", "save_stress"]


def _as_mechanisms(value: Any, new_folder: Callable[[], Path]) -> Any:
    """A lone table need not have places, which a GeoPackage would ask for."""
    return (as_store if isinstance(value, Mapping) else as_files)(value, new_folder)


@taking_rows(path=_as_mechanisms, zones=as_files)
def estimate_stress(
    path: Layers,
    *,
    name: str | None = None,
    selection: Selection | None = None,
    source: str | None = None,
    setting: str | None = None,
    zones: Source | None = None,
    split_depths_km: Sequence[float] = (),
    split_times: Sequence[str] = (),
    grid_km: float | None = None,
    friction: float | None = None,
    bootstraps: int = BOOTSTRAPS,
    store: bool = True,
) -> StressStudy:
    """The stress behind the mechanisms in a GeoPackage, or in a file of mechanisms.

    `source` keeps the rows whose source or method contains that text, and `setting` those that are
    crustal, interface, intraslab or outer-rise. `zones` (a file of polygons) and `split_depths_km`
    add parts that are inverted on their own. `grid_km` and `split_times` (UTC) add cells and
    periods that are inverted together, with damping. Unless `store` is false, a GeoPackage gets the
    result in its `stress` and `slip_tendency` layers, in place of any earlier one of that `name`.
    """
    path, selection = Path(path), selection or Selection()
    by_place = bool(selection.bbox or zones or setting or grid_km is not None)
    events = read_earthquakes(path, selection, source, needs_places=by_place)
    polygons = None if zones is None else read_zones(Path(zones))
    with naming(path):
        if setting is not None:
            events = in_setting(events, setting)
        divided = list(parts.by_depth(events, split_depths_km)) if split_depths_km else []
        if polygons is not None:
            divided += parts.by_zone(events, polygons)
        if grid_km is not None or split_times:
            times = [split_times] if isinstance(split_times, str) else split_times
            divided += parts.by_field(events, grid_km, times)
        name = name or selection_name(selection, source, setting)
        study = study_stress(events, name, divided, friction=friction, bootstraps=bootstraps)
    study = replace(study, setting=setting)
    if is_store(path):
        study = replace(study, tendencies=slip_tendencies(study, read_layer(path, "faults")))
        if store:
            store_stresses(path, [study])
    return study


def store_stresses(gpkg: Path, studies: Sequence[StressStudy], failed: Sequence[str] = ()) -> None:
    """Store the studies in place of earlier ones of their names, and remove those that `failed`."""
    found = {
        "stress": {each.whole.name: each.rows() for each in studies},
        "slip_tendency": {each.whole.name: each.tendencies for each in studies},
    }
    filled = {name: [*filter(len, runs.values())] for name, runs in found.items()}
    layers = {name: pd.concat(rows, ignore_index=True) for name, rows in filled.items() if rows}
    write_layers(gpkg, layers, supersede=("run",))
    for name, runs in found.items():
        if gone := [*failed, *(run for run, rows in runs.items() if rows.empty)]:
            stored = read_layer(gpkg, name)
            if (outlived := stored.reindex(columns=["run"])["run"].isin(gone)).any():
                write_layers(gpkg, {name: stored[~outlived]}, replace=True)


def save_stress(
    study: StressStudy, folder: str | PathLike[str], gpkg: str | PathLike[str] | None = None
) -> None:
    """Write stress.json, earthquakes.csv and the figures. A GeoPackage gives the map its base."""
    from analyses.stress.files import save

    save(study, Path(folder), Path(gpkg) if gpkg and is_store(Path(gpkg)) else None)
