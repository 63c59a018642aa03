"""The earthquakes that a region inverts: from files, a download, or synthetic records."""

import logging
from functools import partial
from pathlib import Path

from analyses.event import invert, save_inversion
from analyses.event.synthetic import save_records
from analyses.event.text import summary
from analyses.region.gathering import Gathered, Note
from analyses.region.products import Jobs, Made
from analyses.region.settings import Earthquake, Synthetic
from layers.builders.solutions import event_id, solution_layers
from layers.downloads import DownloadError
from layers.downloads.waveforms import fetch_records
from tdmt.geometry import Origin
from tdmt.greens.structure_files import read_model
from tdmt.inversion.pipeline import Inversion
from tdmt.inversion.settings import Settings
from tdmt.subevent_tables import read_subevents
from tdmt.support.errors import InputError
from tdmt.synthetics import Imperfections, ring_of_stations, synthesize

log = logging.getLogger(__name__)


def add_solution(
    asked: Earthquake, gathered: Gathered, folder: Path, download: bool, note: Note
) -> tuple[str, Jobs]:
    """Invert and add the rows. Returns what was found, and the job that saves the files."""
    origin = asked.hypocentre()
    folder = folder / "inversions" / event_id(origin)
    settings = Settings(asked.method, asked.subevents, model=read_model(asked.model))
    inversion = None
    if asked.waveforms:
        inversion = invert(
            asked.waveforms, origin, responses=asked.responses, units=asked.units, settings=settings
        )
    elif asked.download and download:
        try:
            inversion = _from_download(origin, folder, settings)
        except (DownloadError, InputError) as error:
            note(
                f"waveforms of {event_id(origin)}: the download could not be inverted ({error}); "
                f"fell back to {'synthetic records' if asked.synthetic else 'nothing'}"
            )
    elif not asked.synthetic:
        note(f"waveforms of {event_id(origin)}: they are inverted only with --download")
    if inversion is None and asked.synthetic:
        folder = folder.with_name(f"{folder.name}-synthetic")
        inversion = _from_synthetics(asked.synthetic, origin, folder, settings)
    if inversion is None:
        return "", {}
    for layer, rows in solution_layers(inversion.solution).items():
        if layer != "epicenters" or inversion.solution.basis != "synthetic":
            gathered.add(layer, rows)
    save = partial(_save, inversion, folder)
    return summary(inversion.solution), {f"the figures of {folder.name}": save}


def _save(inversion: Inversion, folder: Path) -> Made:
    save_inversion(inversion, folder)
    figures = [("source", folder / "source.png"), ("fit", folder / "waveforms.png")]
    return [] if inversion.solution.basis == "synthetic" else figures


def _from_download(origin: Origin, folder: Path, settings: Settings) -> Inversion:
    log.info("Downloading the waveforms of %s", event_id(origin))
    fetched = [fetch_records(origin, folder, regional=settings.method == "regional")]
    if settings.method == "joint":
        try:
            fetched.append(fetch_records(origin, folder / "near", strong_motion=True))
        except (DownloadError, InputError) as error:
            log.warning("Going on without strong motion: %s", error)
    responses = [each.responses for each in fetched]
    return invert(
        [each.waveforms for each in fetched], origin, responses=responses, settings=settings
    )


def _from_synthetics(
    planted: Synthetic, origin: Origin, folder: Path, settings: Settings
) -> Inversion:
    log.info("Inverting synthetic records of %s", event_id(origin))
    records = synthesize(
        origin,
        read_subevents(planted.subevents),
        ring_of_stations(origin, planted.stations),
        Settings(model=read_model(planted.model), seed=planted.seed),
        Imperfections(planted.noise, planted.gain_error, planted.timing_error_s),
    )
    save_records(records, folder / "waveforms")
    return invert(records, origin, units="m", settings=settings)
