"""Under what stress: regimes, Kostrov sums and a formal inversion of mechanisms."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from analyses.stress import parts
from analyses.stress.inversion import BOOTSTRAPS, Stress, invert_stress
from analyses.stress.reading import is_store, read_earthquakes, read_zones, selection_name
from analyses.stress.results import StressStudy
from analyses.stress.study import study_stress
from gis.store import write_layers
from layers.rows.selection import Selection
from tdmt.support.errors import naming

__all__ = ["Stress", "StressStudy", "estimate_stress", "invert_stress", "save_stress"]


def estimate_stress(
    path: str | PathLike[str],
    *,
    name: str | None = None,
    selection: Selection | None = None,
    source: str | None = None,
    zones: str | PathLike[str] | None = None,
    split_depths_km: Sequence[float] = (),
    grid_km: float | None = None,
    friction: float | None = None,
    bootstraps: int = BOOTSTRAPS,
    store: bool = True,
) -> StressStudy:
    """The stress behind the mechanisms in a GeoPackage, or in a file of mechanisms.

    `source` keeps the rows whose source or method contains that text. `zones` (a file of
    polygons), `split_depths_km` and `grid_km` each add parts that are inverted on their own.
    Unless `store` is false, a GeoPackage gets the result in its `stress` layer, in place of any
    earlier one of the same `name`.
    """
    path, selection = Path(path), selection or Selection()
    by_place = bool(selection.bbox or zones or grid_km is not None)
    events = read_earthquakes(path, selection, source, needs_places=by_place)
    divided = list(parts.by_depth(events, split_depths_km)) if split_depths_km else []
    if zones is not None:
        divided += parts.by_zone(events, read_zones(Path(zones)))
    if grid_km is not None:
        divided += parts.by_cell(events, grid_km)
    with naming(path):
        study = study_stress(
            events,
            name or selection_name(selection, source),
            divided,
            friction=friction,
            bootstraps=bootstraps,
        )
    if store and is_store(path):
        write_layers(path, {"stress": study.rows()}, supersede=("run",))
    return study


def save_stress(
    study: StressStudy, folder: str | PathLike[str], gpkg: str | PathLike[str] | None = None
) -> None:
    """Write stress.json, earthquakes.csv and the figures. A GeoPackage gives the map its base."""
    from analyses.stress.files import save

    save(study, Path(folder), Path(gpkg) if gpkg and is_store(Path(gpkg)) else None)
