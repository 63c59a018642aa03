"""One earthquake: invert its records, save the result, and store it in a GeoPackage."""

import logging
from collections.abc import Sequence
from pathlib import Path

from obspy import Stream

from tdmt.geometry import Origin
from tdmt.inversion.pipeline import Inversion, invert_stream
from tdmt.inversion.settings import Settings
from tdmt.records.read import read_waveforms
from tdmt.records.responses import ResponseSources, read_responses
from tdmt.solution import Solution
from tdmt.solution_files import write_solution

logger = logging.getLogger(__name__)


def invert(
    waveforms: Stream | Path | str | Sequence[Path | str],
    origin: Origin,
    *,
    responses: ResponseSources = None,
    units: str | None = None,
    stations: Path | str | None = None,
    settings: Settings | None = None,
    synthetic: bool = False,
) -> Inversion:
    """Find an earthquake's subevents from its seismograms.

    The records are counts with `responses` (one source or several), or ground motion in `units`
    such as "m" or "nm/s".
    `stations` is a table of coordinates, for records that hold none. `synthetic` marks the
    solution as such; records from `synthesize` are recognised without it.
    """
    stream = read_records(waveforms, stations)
    return invert_stream(
        stream, origin, read_responses(responses), units, settings or Settings(), synthetic
    )


def read_records(
    waveforms: Stream | Path | str | Sequence[Path | str], stations: Path | str | None
) -> Stream:
    """The traces, with their places from the table `stations` if there is one."""
    if not isinstance(waveforms, Stream):
        logger.info("Reading the records")
        waveforms = read_waveforms([waveforms] if isinstance(waveforms, Path | str) else waveforms)
    if not stations:
        return waveforms
    from tdmt.records.stations import read_stations, with_coordinates

    return with_coordinates(waveforms, read_stations(stations))


def save_inversion(inversion: Inversion, folder: Path | str, *, figures: bool = True) -> None:
    """Write solution.json, solution.xml (QuakeML), CMTSOLUTION and the figures."""
    write_solution(inversion.solution, Path(folder))
    if figures:
        from analyses.figures.inversion import draw_inversion

        logger.info("Drawing the figures")
        draw_inversion(inversion, Path(folder))


def store_solution(solution: Solution, gpkg: Path | str, *, event_id: str | None = None) -> None:
    """Store a solution, in place of an earlier one of the same earthquake and method.

    Its epicenter is added unless a catalog in the GeoPackage lists the earthquake already.
    """
    # The GIS libraries take a second to import, which a run without a GeoPackage is spared.
    from gis.store import read_layer, write_layers
    from layers.builders.solutions import solution_layers
    from layers.rows.earthquakes import is_listed

    layers = solution_layers(solution, event_id)
    if Path(gpkg).exists():
        epicenter, stored = layers["epicenters"], read_layer(gpkg, "epicenters")
        if not stored["row_id"].isin(epicenter["row_id"]).any() and is_listed(epicenter, stored):
            del layers["epicenters"]
    write_layers(gpkg, layers, supersede=("event_id", "method"))
