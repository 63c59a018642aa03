"""One event of a batch, as a worker runs it: inverted and saved, unless that was done before."""

import hashlib
import json
import threading
from contextlib import suppress
from dataclasses import dataclass, fields
from itertools import takewhile
from pathlib import Path

from analyses.event import invert, save_inversion
from tdmt.geometry import Origin
from tdmt.inversion.settings import Settings
from tdmt.obspy_files import list_files
from tdmt.records.responses import read_responses
from tdmt.solution import Solution
from tdmt.solution_files import read_solution
from tdmt.support.errors import InputError
from tdmt.support.files import write_text

FORMAT_VERSION = 1

# A cluster's worker may have several threads, but ObsPy and matplotlib bear only one.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    """An event with its records and the folder for its results. Paths are absolute."""

    name: str
    origin: Origin
    records: Path
    folder: Path
    responses: tuple[Path, ...]
    units: str | None
    stations: Path | None
    settings: Settings
    synthetic: bool
    figures: bool


@dataclass(frozen=True)
class Outcome:
    """A solution, which an earlier run may have found, or the reason why there is none."""

    name: str
    solution: Solution | None = None
    resumed: bool = False
    reason: str = ""


def run_job(job: Job) -> Outcome:
    try:
        with _ONE_AT_A_TIME:
            return _solve(job)
    except Exception as error:  # Whatever is wrong with one event, the others go on.
        kind = "" if isinstance(error, InputError | OSError) else f"{type(error).__name__}: "
        return Outcome(job.name, reason=" ".join(f"{kind}{error}".split()))


def _solve(job: Job) -> Outcome:
    waveforms = _subfolder(job.records, "waveforms") or job.records
    own = _subfolder(job.records, "responses")
    responses = (own,) if own else job.responses or _loose_responses(job)
    inputs = _digest(job, [waveforms, *responses, job.stations])
    receipt = job.folder / "finished.json"
    if solution := _saved(receipt, inputs, job.figures):
        return Outcome(job.name, solution, resumed=True)
    inversion = invert(
        waveforms,
        job.origin,
        responses=responses,
        units=job.units,
        stations=job.stations,
        settings=job.settings,
        synthetic=job.synthetic,
    )
    # The receipt goes first and comes last, so it never vouches for a mixture of two runs.
    receipt.unlink(missing_ok=True)
    save_inversion(inversion, job.folder, figures=job.figures)
    finished = {"format_version": FORMAT_VERSION, "inputs": inputs, "figures": job.figures}
    write_text(receipt, json.dumps(finished) + "\n")
    return Outcome(job.name, inversion.solution)


def _subfolder(records: Path, name: str) -> Path | None:
    return records / name if (records / name).is_dir() else None


def _loose_responses(job: Job) -> tuple[Path, ...]:
    """The records' own folder, if responses lie among them."""
    with suppress(InputError):
        read_responses(job.records)
        return (job.records,)
    return ()


def _digest(job: Job, sources: list[Path | None]) -> str:
    """Of all that decides the solution. Files count by content, so they may be moved or copied."""
    text = repr((job.origin, job.settings, job.units, job.synthetic))
    # Settings after the seed came with later releases. Unused, they leave older receipts valid.
    for each in takewhile(lambda field: field.name != "seed", reversed(fields(Settings))):
        text = text.replace(f", {each.name}={each.default!r}", "")
    digest = hashlib.sha256(text.encode())
    for source in filter(None, sources):
        for path in list_files([source]):
            with path.open("rb") as file:
                digest.update(bytes(path.relative_to(source)))
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _saved(receipt: Path, inputs: str, figures: bool) -> Solution | None:
    try:
        finished = json.loads(receipt.read_bytes())
        version = finished["format_version"]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
    if version != FORMAT_VERSION:
        raise InputError(f"{receipt}: format version {version} is unknown; upgrade seismotect")
    if finished.get("inputs") == inputs and (finished.get("figures") or not figures):
        with suppress(InputError, FileNotFoundError):
            return read_solution(receipt.parent)
    return None
