"""A whole catalog, inverted into one GeoPackage. See docs/batch.md."""

import logging
from collections.abc import Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

from analyses.batch.catalog import folder_name, named, origin_of, read_events
from analyses.batch.cluster import run_on_cluster
from analyses.batch.folders import find_records
from analyses.batch.jobs import Job, Outcome
from analyses.batch.local import run_locally
from analyses.batch.results import Batch, progress_line, summary_row, summary_table
from analyses.batch.storing import Writer
from gis.export import write_csv
from layers.rows.selection import Selection
from tdmt.inversion.settings import Settings
from tdmt.records.instrument import stated_units
from tdmt.records.responses import as_list
from tdmt.support.cores import granted_cores
from tdmt.support.errors import InputError
from tdmt.support.in_memory import Source, as_files, taking_rows

__all__ = ["Batch", "invert_catalog"]

MAX_WORKERS = 512

log = logging.getLogger(__name__)


@taking_rows(catalog=as_files)
def invert_catalog(
    catalog: Source,
    records: Path | str,
    output: Path | str,
    *,
    into: Path | str | None = None,
    responses: Path | str | Sequence[Path | str] | None = None,
    units: str | None = None,
    stations: Path | str | None = None,
    settings: Settings | None = None,
    selection: Selection | None = None,
    synthetic: bool = False,
    figures: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    **reading: Any,
) -> Batch:
    """Invert each selected event that has a folder under `records`, except those done before.

    The solutions go to `output`/events and into one GeoPackage, by default `output`/batch.gpkg.
    An event that fails raises nothing: the result names it. The work runs in `workers` local
    processes, or on the Dask cluster at `scheduler`. `reading` takes the options of
    `layers.readers.read_file` for the catalog; the others are those of `invert`.
    """
    _check(workers, scheduler, units)
    catalog, records, output = (Path(each).resolve() for each in (catalog, records, output))
    shared: dict[str, Any] = {
        "responses": tuple(_existing(each) for each in as_list(responses)),
        "stations": _existing(stations),
        "units": units,
        "settings": settings or Settings(),
        "figures": figures,
    }
    gpkg = Path(into or output / "batch.gpkg")
    writer = Writer(gpkg)
    events = named(read_events(catalog, **reading), writer.mechanisms)
    events = (selection or Selection()).apply(events)
    if events.empty:
        raise InputError(f"{catalog}: no event is selected; check the catalog and the limits")
    if not (found := find_records(events, records, catalog.parent)):
        raise InputError(
            f"{records}: no folder is named after an event; name them like "
            f"'{folder_name(events.index[0])}', or list them in a `waveforms` column of the catalog"
        )
    (output / "events").mkdir(parents=True, exist_ok=True)

    jobs, refused = [], []
    for position, path in sorted(found.items()):
        name, event = events.index[position], events.iloc[position]
        folder = output / "events" / folder_name(name)
        made_up = synthetic or str(event["basis"]) == "synthetic"
        try:
            jobs.append(Job(name, origin_of(event), path, folder, synthetic=made_up, **shared))
        except InputError as error:
            refused.append(Outcome(name, reason=str(error)))
    # The largest take longest, and would otherwise keep one worker busy after all the rest.
    jobs.sort(key=lambda job: -(job.origin.magnitude or 0))

    log.info("%d of %d events have records", len(found), len(events))
    cores, rows = workers or granted_cores(), {}
    with closing(run_on_cluster(jobs, scheduler) if scheduler else run_locally(jobs, cores)) as run:
        for count, outcome in enumerate(chain(refused, run), 1):
            log.info("[%d/%d] %s", count, len(found), progress_line(outcome))
            rows[outcome.name] = summary_row(outcome)
            if outcome.solution:
                writer.add(outcome.name, outcome.solution, events.loc[[outcome.name]])
    table = summary_table(events, rows)
    try:
        writer.write()
    finally:
        write_csv(table, output / "summary.csv")
    return Batch(gpkg, table)


def _check(workers: int | None, scheduler: str | None, units: str | None) -> None:
    """Mistakes that would fail every event are refused before the first."""
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers must be 1 to {MAX_WORKERS}; for more, use --scheduler")
    if workers and scheduler:
        raise InputError("a cluster has its own workers; give --workers or --scheduler, not both")
    if units:
        stated_units(units)


def _existing(path: Path | str | None) -> Path | None:
    if path and not Path(path).exists():
        raise InputError(f"{path}: no such file or folder; check the name")
    return Path(path).resolve() if path else None
