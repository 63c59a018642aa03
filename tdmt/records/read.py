"""Seismograms from files and folders, in any format that ObsPy reads."""

import logging
from collections.abc import Iterable
from pathlib import Path

from obspy import Stream, Trace

from tdmt.obspy_files import UnreadableError, list_files, read_known, unpacked
from tdmt.records.formats import read_special
from tdmt.support.errors import InputError

MAX_TRACES = 20_000
MAX_SAMPLES = 500_000_000

logger = logging.getLogger(__name__)


def read_waveforms(paths: Iterable[Path | str]) -> Stream:
    """Every trace in these files and folders. Other files in a folder are passed over."""
    named = [Path(each) for each in paths]
    traces: list[Trace] = []
    samples, damage = 0, ""
    for file in list_files(named):
        try:
            found = _read_file(file)
        except UnreadableError as error:
            logger.warning("Passed over %s", error)
            damage = f" ({error})"
            continue
        if not found and file in named:
            logger.warning("Passed over %s: not a seismogram", file)
        traces += found
        samples += sum(len(trace) for trace in found)
        if len(traces) > MAX_TRACES or samples > MAX_SAMPLES:
            raise InputError(
                f"{file.parent}: over {MAX_TRACES} traces or {MAX_SAMPLES} samples; "
                "keep one earthquake's records"
            )
    if not traces:
        listed = ", ".join(map(str, named[:3]))
        raise InputError(f"{listed}: no seismograms found{damage}; give miniSEED, SAC or the like")
    return Stream(traces)


def _read_file(path: Path) -> list[Trace]:
    traces = []
    for plain in unpacked(path):
        for trace in read_special(plain) or read_known(plain, "waveform") or []:
            _name_from_file(trace, plain)
            trace.stats.file = str(path if plain == path else path / plain.name)
            traces.append(trace)
    return traces


def _name_from_file(trace: Trace, path: Path) -> None:
    """Older SAC files leave the station or the component to the file's name."""
    stem, *suffixes = path.name.upper().removesuffix(".SAC").split(".")
    if not trace.stats.channel and suffixes and suffixes[-1][-1:] in tuple("ZNERT12U"):
        trace.stats.channel = suffixes[-1][-3:]
    if not trace.stats.station:
        trace.stats.station = stem
