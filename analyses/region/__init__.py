"""Building a region from its settings: the GeoPackage, the analyses, the maps and the report."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from pydantic import ValidationError

from analyses.region import products
from analyses.region.gathering import gather
from analyses.region.inverting import add_solution
from analyses.region.linking import linked
from analyses.region.settings import Input, Region, first_problem, read_region
from analyses.region.storing import store
from tdmt.errors import InputError

__all__ = ["BuiltRegion", "build_region"]

Files = Sequence[str | PathLike[str]] | str | PathLike[str]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BuiltRegion:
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


def build_region(
    settings: str | PathLike[str],
    folder: str | PathLike[str],
    *,
    download: bool = False,
    files: Mapping[str, Files] | None = None,
    discard_edits: bool = False,
) -> BuiltRegion:
    """Build the region of a settings file in `folder`, keeping what the user changed there.

    `files` maps a layer to files that take the place of its inputs. The network is used only with
    `download`. `discard_edits` takes the inputs' values back in edited and deleted rows.
    """
    region, folder = _with_files(read_region(Path(settings)), files or {}), Path(folder)
    gpkg, notes = folder / f"{region.name}.gpkg", []

    def note(sentence: str) -> None:
        log.warning("%s", sentence)
        notes.append(sentence)

    folder.mkdir(parents=True, exist_ok=True)
    gathered = gather(region, download, note)
    steps = [add_solution(each, gathered, folder, download, note) for each in region.inversion]
    gathered.layers |= linked(gathered.layers)
    store(gpkg, gathered, note, discard_edits)
    mainshock = products.mainshock_id(region, gathered, note)
    steps.append(products.association(region, gpkg, mainshock, note))
    steps.append(products.stresses(region, gpkg, note))
    saving = {what: job for _, jobs in steps for what, job in jobs.items()}
    made = products.run(products.drawings(region, gpkg, mainshock) | saving, note)
    findings = tuple(finding for finding, _ in steps if finding)
    return BuiltRegion(gpkg, tuple(made), findings, tuple(notes))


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
