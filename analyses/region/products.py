"""The analyses, maps and report that a region's settings ask for."""

import json
import logging
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from analyses.association import Association, associate, save_association, store_association
from analyses.association.files import MOST_FIGURES
from analyses.association.sequences import mainshock_row
from analyses.parallel import in_parallel
from analyses.region.gathering import Gathered, Note
from analyses.region.settings import Map, Region, Section, Stress
from analyses.report import write_report
from analyses.stress import StressStudy, estimate_stress, store_stresses
from analyses.stress.cells import describe_cells
from analyses.stress.results import describe
from gis.maps import draw_map, draw_section
from gis.maps.contents import Contents, read_once
from gis.store import read_layer, write_layers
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
_MOST_LISTED = 4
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


def analyse(
    region: Region, gpkg: Path, mainshock: str | None, note: Note
) -> list[tuple[str, Jobs]]:
    """Store the association and the stresses. Returns their findings, and what saves them."""
    jobs: dict[str, Callable[[], Any]] = {
        "the association": partial(_association, region, gpkg, mainshock),
        **{f"the stress '{x.name}'": partial(_stress, x, region, gpkg) for x in region.stress},
    }
    found, *studies = _outcomes(jobs, note)
    failed = [asked.name for asked, study in zip(region.stress, studies, strict=True) if not study]
    studies = list(filter(None, studies))
    if found:
        store_association(gpkg, found)
    elif any(len(read_layer(gpkg, name)) for name in _ASSOCIATED):
        # An earlier run's answer is about other data.
        write_layers(gpkg, {name: empty_layer(name) for name in _ASSOCIATED}, replace=True)
    store_stresses(gpkg, studies, failed)
    stresses = "\n".join(_described(study) for study in studies)
    if not found:
        return [(stresses, {})]
    saving: Jobs = {"the association's figures": partial(_save, found, gpkg.parent / "association")}
    return [(found.summary(_MOST_LISTED), saving), (stresses, {})]


def _described(study: StressStudy) -> str:
    rows = study.rows()
    cells = rows[rows["kind"] == "cell"]
    return describe_cells(cells) if len(cells) else describe(study.whole.to_row())


def _association(region: Region, gpkg: Path, mainshock: str | None) -> Association:
    asked = region.association
    errors = asked.model_dump(include={"location_error_km", "trace_error_km"})
    selection = asked.selection(region.bbox)
    return associate(gpkg, selection=selection, mainshock=mainshock, store=False, **errors)


def _save(found: Association, folder: Path) -> Made:
    save_association(found, folder)
    numbers = (each.number for each in found.clusters[:MOST_FIGURES])
    return [(f"cluster {number}", folder / f"cluster-{number}.png") for number in numbers]


def _stress(asked: Stress, region: Region, gpkg: Path) -> StressStudy:
    """The report draws its figures."""
    options = asked.model_dump(include=_STRESS_OPTIONS)
    study = estimate_stress(gpkg, selection=asked.selection(region.bbox), store=False, **options)
    saved = gpkg.parent / "stress" / f"{asked.name}.json"
    write_text(saved, json.dumps(study.to_dict(), indent=2) + "\n")
    return study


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


def run(gpkg: Path, jobs: Jobs, lacking: Note, note: Note) -> list[Path]:
    """Do the jobs, then write the report with their figures. Returns it and the maps."""
    with read_once(gpkg):
        contents = Contents(gpkg)
        for name in SCHEMAS:
            contents[name]  # Read before the work is shared out between two processes.
        made = [each for files in _outcomes(jobs, lacking) for each in files or ()]
        drawn: dict[str, Path] = {}
        for key, path in made:
            if path.suffix == ".png" and (key in _IN_REPORT or key.startswith("cluster")):
                drawn.setdefault(key, path)
        report = _outcomes({"the report": partial(write_report, gpkg, drawn=drawn)}, note)
    pictures = [path for key, path in made if key.startswith(("map", "section"))]
    return [*filter(None, report), *pictures]


def _outcomes(jobs: Mapping[str, Callable[[], Any]], note: Note) -> list[Any]:
    """None for a job that fails: a region may lack the data for one and deserve the others."""
    outcomes = in_parallel([partial(_attempt, what, job) for what, job in jobs.items()])
    for what, outcome in zip(jobs, outcomes, strict=True):
        if isinstance(outcome, InputError):
            note(f"{what} was not made: {outcome}")
    return [None if isinstance(each, InputError) else each for each in outcomes]


def _attempt(what: str, job: Callable[[], Any]) -> Any:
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
