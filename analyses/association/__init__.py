"""Which fault broke: the probability of each mapped fault, of the slab, and of neither."""

from os import PathLike
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame

from analyses.association.catalog import LAYERS, Assumptions, associate_layers
from analyses.association.clusters import Grouping
from analyses.association.model import UNMAPPED_PRIOR
from analyses.association.results import Association
from gis.store import read_layer, write_layers
from gis.store.in_memory import Layers, as_store
from layers.builders.derived import slab_contours
from layers.geometry.antimeridian import enclosing_box, padded
from layers.rows.selection import Selection
from tdmt.support.errors import naming
from tdmt.support.in_memory import taking_rows

__all__ = ["Association", "associate", "save_association"]


@taking_rows(gpkg=as_store)
def associate(
    gpkg: Layers,
    *,
    selection: Selection | None = None,
    mainshock: str | None = None,
    grouping: Grouping = "auto",
    location_error_km: float | None = None,
    trace_error_km: float | None = None,
    unmapped_prior: float = UNMAPPED_PRIOR,
    store: bool = True,
) -> Association:
    """Cluster a GeoPackage's earthquakes, and weigh its faults for each cluster and source.

    `mainshock` (an event id, a UTC date or time, or "largest") keeps one sequence only, and weighs
    the faults that its rupture may have taken in.
    `location_error_km` replaces every event's own error; `trace_error_km` is for faults that state
    none. Unless `store` is false, the result replaces the `clusters`, `associations` and
    `likely_faults` layers, and an empty `slabs` layer gets the contours around the earthquakes.
    """
    assumptions = Assumptions(location_error_km, trace_error_km, unmapped_prior)
    layers = {name: read_layer(gpkg, name) for name in LAYERS}
    with naming(gpkg):
        found = associate_layers(
            layers, assumptions, selection=selection, mainshock=mainshock, grouping=grouping
        )
    del layers
    if store:
        store_association(gpkg, found)
    return found


def store_association(gpkg: str | PathLike[str], found: Association) -> None:
    results = {"clusters": found.outlines, "associations": found.rows}
    results["likely_faults"] = found.likely_faults
    write_layers(gpkg, results | _slabs(gpkg, found), replace=True)


def _slabs(gpkg: str | PathLike[str], found: Association) -> dict[str, GeoDataFrame]:
    if len(read_layer(gpkg, "slabs")):
        return {}
    places = [
        read_layer(gpkg, "frame").geometry,
        found.rows.geometry[:: len(found.rows) // 5000 + 1],
    ]
    contours = slab_contours(padded(enclosing_box(np.concatenate(places)), 0.3, least_km=600))
    return {"slabs": contours} if len(contours) else {}


def save_association(found: Association, folder: str | PathLike[str]) -> None:
    """Write association.json, associations.csv, candidates.csv and the main clusters' figures."""
    from analyses.association.files import save

    save(found, Path(folder))
