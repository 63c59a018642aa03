"""Writing a region's layers in place of an earlier run's, around whatever the user added."""

import logging
from pathlib import Path

import pandas as pd

from analyses.region.gathering import Gathered, Note
from gis.store import kept_work, merge_layers, read_layer, read_relief, write_relief
from gis.store.merging import Terms

# A row with this column filled belongs to the region's run, and the next run replaces it.
MARK = "built_by"

log = logging.getLogger(__name__)


def store(gpkg: Path, gathered: Gathered, note: Note, discard_edits: bool = False) -> None:
    layers = {name: rows.assign(**{MARK: "region"}) for name, rows in gathered.layers.items()}
    relief = gathered.relief
    if relief and gpkg.exists() and (source := _imported_relief(gpkg)):
        note(f"relief: kept '{source}', which was imported into {gpkg.name}")
        relief = None
    layers["frame"]["relief_source"] = pd.Series([relief and relief.source], dtype="string")
    terms = Terms(supersede=(MARK,), discard_edits=discard_edits, always=(("region",),))
    for sentence in kept_work(merge_layers(gpkg, layers, terms)):
        note(sentence)
    if relief:
        write_relief(gpkg, relief)
    for name, rows in layers.items():
        if len(rows):
            sources = "; ".join(rows["source"].unique())
            log.info("%s: %d row%s (%s)", name, len(rows), "s" * (len(rows) > 1), sources)


def _imported_relief(gpkg: Path) -> str | None:
    """The source of the stored relief, unless the last run put it there."""
    relief, frames = read_relief(gpkg), read_layer(gpkg, "frame")
    ours = set(frames["relief_source"].dropna()) if "relief_source" in frames else set()
    return relief.source if relief and relief.source not in ours else None
