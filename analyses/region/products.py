"""The analyses, maps and report that a region's settings ask for."""

import json
import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path

from analyses.association import associate, save_association
from analyses.association.files import MOST_FIGURES
from analyses.association.sequences import mainshock_row
from analyses.parallel import in_parallel
from analyses.region.gathering import Gathered, Note
from analyses.region.settings import Map, Region, Section
from analyses.report import write_report
from analyses.stress import estimate_stress
from analyses.stress.results import describe
from gis.maps import draw_map, draw_section
from gis.maps.contents import Contents, read_once
from gis.store import write_layers
from layers.rows.conform import empty_layer
from layers.rows.earthquakes import real
from layers.rows.selection import Selection
from layers.schema import SCHEMAS
from tdmt.support.errors import InputError
from tdmt.support.files import write_text

Made = list[tuple[str, Path]]
"""Files, each with the report's key for what it shows."""
Jobs = dict[str, Callable[[], Made]]
"""Work that only reads the GeoPackage, under the name of what it makes."""

_IN_REPORT = ("map overview", "map aftershocks", "map subevents", "section", "source", "fit")
_ASSOCIATED = ("clusters", "associations", "likely_faults")
_STRESS_OPTIONS = {
    *("name", "source", "setting", "zones"),
    *("split_depths_km", "split_times", "grid_km", "friction"),
}

log = logging.getLogger(__name__)


def mainshock_id(region: Region, gathered: Gathered, note: Note) -> str | None:
    """The event id of the settings' mainshock, if the region's epicenters hold it."""
    if region.mainshock is None:
        return None
    events = Selection(region.bbox).apply(real(gathered["epicenters"]))
    named = events[events.get("catalog_id", events["event_id"]).isin([region.mainshock])]
    if len(named):
        return named["event_id"].iloc[0]
    try:
        return events["event_id"].iloc[mainshock_row(events, region.mainshock)]
    except InputError:
        note(f"the epicenters lack the mainshock {region.mainshock}, so all of them are analysed")
        return None


def association(region: Region, gpkg: Path, mainshock: str | None, note: Note) -> tuple[str, Jobs]:
    """Store the association, and return what it found and the job that saves its files."""
    asked = region.association
    log.info("Associating earthquakes with faults")
    try:
        found = associate(
            gpkg,
            selection=asked.selection(region.bbox),
            mainshock=mainshock,
            location_error_km=asked.location_error_km,
            trace_error_km=asked.trace_error_km,
        )
    except InputError as error:
        note(f"the association was not made: {error}")
        # An earlier run's answer is about other data.
        write_layers(gpkg, {name: empty_layer(name) for name in _ASSOCIATED}, replace=True)
        return "", {}

    def save() -> Made:
        save_association(found, folder := gpkg.parent / "association")
        numbers = (each.number for each in found.clusters[:MOST_FIGURES])
        return [(f"cluster {n}", folder / f"cluster-{n}.png") for n in numbers]

    return found.summary(), {"the association's figures": save}


def stresses(region: Region, gpkg: Path, note: Note) -> tuple[str, Jobs]:
    """Store and save each stress, and return what they found. The report draws their figures."""
    sentences = []
    for each in region.stress:
        log.info("Inverting for stress: %s", each.name)
        options = each.model_dump(include=_STRESS_OPTIONS)
        try:
            study = estimate_stress(gpkg, selection=each.selection(region.bbox), **options)
        except InputError as error:
            note(f"the stress '{each.name}' was not made: {error}")
            continue
        sentences.append(describe(study.whole.to_row()))
        saved = gpkg.parent / "stress" / f"{each.name}.json"
        write_text(saved, json.dumps(study.to_dict(), indent=2) + "\n")
    return "\n".join(sentences), {}


def drawings(region: Region, gpkg: Path, mainshock: str | None) -> Jobs:
    jobs: Jobs = {}
    for suffix in region.formats:
        for each in region.map:
            path = gpkg.parent / "maps" / f"{each.name or each.kind}.{suffix}"
            jobs[f"the map {path.name}"] = partial(_map, each, region, gpkg, path, mainshock)
        for section in region.section:
            path = gpkg.parent / "maps" / f"{section.name}.{suffix}"
            jobs[f"the section {path.name}"] = partial(_section, section, gpkg, path)
    return jobs


def run(gpkg: Path, jobs: Jobs, note: Note) -> list[Path]:
    """Do the jobs, then write the report with their figures. Returns it and the maps."""
    with read_once(gpkg):
        contents = Contents(gpkg)
        for name in SCHEMAS:
            contents[name]  # Read before the work is shared out between two processes.
        made = _outcomes(jobs, note)
        drawn: dict[str, Path] = {}
        for key, path in made:
            if path.suffix == ".png" and (key in _IN_REPORT or key.startswith("cluster")):
                drawn.setdefault(key, path)
        report: Jobs = {"the report": lambda: [("report", write_report(gpkg, drawn=drawn))]}
        made = [*_outcomes(report, note), *made]
    return [path for key, path in made if key.startswith(("report", "map", "section"))]


def _outcomes(jobs: Jobs, note: Note) -> Made:
    """A region may lack the data for one job and deserve the others."""
    outcomes = in_parallel([partial(_attempt, what, job) for what, job in jobs.items()])
    for what, outcome in zip(jobs, outcomes, strict=True):
        if isinstance(outcome, InputError):
            note(f"{what} was not made: {outcome}")
    return [each for outcome in outcomes if isinstance(outcome, list) for each in outcome]


def _attempt(what: str, job: Callable[[], Made]) -> Made | InputError:
    log.info("Making %s", what)
    try:
        return job()
    except InputError as error:
        return error


def _map(asked: Map, region: Region, gpkg: Path, path: Path, mainshock: str | None) -> Made:
    if asked.kind in ("aftershocks", "subevents"):
        draw_map(gpkg, path, asked.kind, asked.selection(), asked.title, event_id=mainshock)
    else:
        draw_map(gpkg, path, asked.kind, asked.selection(region.bbox), asked.title)
    return [(f"map {asked.kind}", path)]


def _section(asked: Section, gpkg: Path, path: Path) -> Made:
    line = asked.line and (asked.line[:2], asked.line[2:])
    return [
        ("section", draw_section(gpkg, path, line, asked.width_km, asked.selection(), asked.title))
    ]
