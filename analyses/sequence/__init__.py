"""How a sequence went: its completeness, b-value and Omori decay, and where it spread."""

import json
from os import PathLike
from pathlib import Path

from analyses.sequence.results import Sequence
from analyses.sequence.study import study_sequence
from gis.store import read_layer
from gis.store.in_memory import Layers, as_store
from layers.rows.earthquakes import descriptions, merge_earthquakes, real
from layers.rows.selection import Selection
from tdmt.support.errors import InputError, naming
from tdmt.support.files import write_text
from tdmt.support.in_memory import taking_rows

__all__ = ["Sequence", "analyse_sequence", "save_sequence"]


@taking_rows(gpkg=as_store)
def analyse_sequence(
    gpkg: Layers,
    mainshock: str = "largest",
    *,
    selection: Selection | None = None,
    days: float | None = None,
    completeness: float | None = None,
) -> Sequence:
    """The statistics of the sequence of an event id, a UTC date or time, or "largest".

    `days` replaces the length of the window, which follows from the magnitude. `completeness`
    replaces the fitted magnitude of completeness, at all times.
    """
    names = ("epicenters", "mechanisms", "subevents")
    described = descriptions(**{name: real(read_layer(gpkg, name)) for name in names})
    with naming(gpkg):
        if described.empty:
            raise InputError(
                "there are no earthquakes, or only synthetic ones; "
                "add them with `seismotect import GPKG epicenters FILE`"
            )
        catalog = (selection or Selection()).apply(merge_earthquakes(described))
        return study_sequence(catalog, mainshock, days, completeness)


def save_sequence(found: Sequence, folder: str | PathLike[str]) -> None:
    """Write sequence.json, aftershocks.csv and sequence.png."""
    from analyses.figures.sequence import draw_sequence

    folder = Path(folder)
    write_text(folder / "sequence.json", json.dumps(found.to_dict(), indent=2) + "\n")
    write_text(folder / "aftershocks.csv", found.aftershocks.to_csv(index=False))
    draw_sequence(found, folder / "sequence.png")
