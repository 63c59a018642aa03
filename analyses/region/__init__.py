"""Building a region from its settings: the GeoPackage, the analyses, the maps and the report."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from analyses.parallel import in_parallel
from analyses.region import products
from analyses.region.anywhere import region_of_box
from analyses.region.gathering import Gathered, Note, gather
from analyses.region.inverting import add_solution
from analyses.region.linking import linked
from analyses.region.settings import Input, Region, first_problem, read_region
from analyses.region.storing import store
from layers.geometry.antimeridian import Box
from tdmt.support.errors import InputError
from tdmt.support.in_memory import Source, as_files, taking_rows
from tdmt.support.results import Result, counted

__all__ = ["BuiltRegion", "build_region"]

Files = Sequence[Source] | Source

log = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class BuiltRegion(Result):
    """What a run made. `notes` say what fell back to what, and what could not be done."""

    gpkg: Path
    files: tuple[Path, ...]
    """The report, maps and sections."""
    findings: tuple[str, ...]
    notes: tuple[str, ...]

    def summary(self) -> str:
        notes = "\n".join(f"Note: {each}" for each in self.notes)
        files = "\n".join(map(str, (self.gpkg, *self.files)))
        return "\n\n".join(filter(None, (*self.findings, notes, files)))

    def _headline(self) -> str:
        files, notes = counted(len(self.files), "other file"), counted(len(self.notes), "note")
        return f"{self.gpkg}, {files}, {notes}"

    def _rows(self) -> Any:
        return {"file": [str(each) for each in (self.gpkg, *self.files)]}

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{escape(self.summary())}</pre>'


@taking_rows(files=as_files)
def build_region(
    settings: str | PathLike[str] | Box,
    folder: str | PathLike[str],
    *,
    download: bool = False,
    files: Mapping[str, Files] | None = None,
    discard_edits: bool = False,
    title: str | None = None,
) -> BuiltRegion:
    """Build a region in `folder`, keeping what the user changed there.

    `settings` is a settings file, or a box (west, south, east, north) to fill from shipped data.
    `files` maps a layer to files that take the place of its inputs. The network is used only with
    `download`. `discard_edits` takes the inputs' values back in edited and deleted rows.
    """
    if isinstance(settings, str | PathLike):
        region, is_box = read_region(Path(settings)), False
    else:
        region, is_box = region_of_box(settings), True
    region = _with_files(region, files or {}).model_copy(update={"title": title or region.title})
    folder = Path(folder)
    gpkg, notes = folder / f"{region.name}.gpkg", []

    def note(sentence: str) -> None:
        log.warning("%s", sentence)
        notes.append(sentence)

    # Nobody asked for a box's products by name, so those that lack data go without a note.
    lacking = log.debug if is_box else note
    folder.mkdir(parents=True, exist_ok=True)
    gathered, steps = _gather_and_invert(region, folder, download, note)
    gathered.layers |= linked(gathered.layers)
    store(gpkg, gathered, note, discard_edits)
    if is_box and gathered["epicenters"].empty and gathered["mechanisms"].empty:
        note("the catalog has no earthquakes in this box; widen it, or add some with --catalog")
    mainshock = products.mainshock_id(region, gathered, note)
    steps += products.analyse(region, gpkg, mainshock, lacking)
    saving = {what: job for _, jobs in steps for what, job in jobs.items()}
    made = products.run(gpkg, products.drawings(region, gpkg, mainshock) | saving, lacking, note)
    findings = tuple(finding for finding, _ in steps if finding)
    return BuiltRegion(gpkg, tuple(made), findings, tuple(notes))


def _gather_and_invert(
    region: Region, folder: Path, download: bool, note: Note
) -> tuple[Gathered, list[tuple[str, products.Jobs]]]:
    """Side by side, but for downloads: those wait until the files are known to be readable."""

    def read() -> tuple[list[str], Gathered, list]:
        notes: list[str] = []
        return notes, gather(region, download, notes.append), []

    def invert() -> tuple[list[str], Gathered, list]:
        notes: list[str] = []
        solved = Gathered()
        steps = [add_solution(x, solved, folder, download, notes.append) for x in region.inversion]
        return notes, solved, steps

    done = in_parallel([read, invert]) if region.inversion and not download else [read(), invert()]
    (notes, gathered, _), (more_notes, solved, steps) = done
    for sentence in (*notes, *more_notes):
        note(sentence)
    for layer, rows in solved.layers.items():
        gathered.add(layer, rows)
    return gathered, steps


def _with_files(region: Region, files: Mapping[str, Files]) -> Region:
    listed = {
        layer: [paths] if isinstance(paths, str | PathLike) else paths
        for layer, paths in files.items()
        if paths
    }
    try:
        given = [Input(layer=layer, file=Path(each)) for layer in listed for each in listed[layer]]
    except ValidationError as error:
        raise InputError(first_problem(error)) from error
    kept = [each for each in region.input if each.layer not in listed]
    return region.model_copy(update={"input": (*kept, *given)})
