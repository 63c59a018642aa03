"""miniSEED 3, SAC 7 and SAC as text, which ObsPy does not read, or not always."""

import io
import re
import struct
import warnings
from pathlib import Path

import numpy as np
from obspy import Trace, UTCDateTime

from tdmt.obspy_files import UnreadableError

_SAC_HEADER_BYTES = 632
_SAC_VERSION_AT, _SAC_COUNT_AT = 304, 316
# The header values that version 7 repeats after the samples, in double precision.
_SAC_FOOTER = (
    *("delta", "b", "e", "o", "a", *(f"t{digit}" for digit in range(10)), "f"),
    *("evlo", "evla", "stlo", "stla", "sb", "sdelta"),
)
# Fourteen lines of five reals, eight of five integers and eight of names.
_SAC_TEXT_HEADER = re.compile(
    rb"(?:(?: +[-+.\dEe]+){5} *\r?\n){14}(?:(?: +-?\d+){5} *\r?\n){8}(?:.*\n){8}"
)


def read_special(path: Path) -> list[Trace]:
    """The traces of a file in one of these formats, and none of any other."""
    with path.open("rb") as file:
        opening = file.read(4096)
    if opening.startswith(b"MS\x03"):
        return _miniseed_3(path)
    if header := _SAC_TEXT_HEADER.match(opening):
        return [_sac_text(path, header[0])]
    for order in "<>" if len(opening) >= _SAC_HEADER_BYTES else "":
        version, count = (
            struct.unpack_from(f"{order}i", opening, at)[0]
            for at in (_SAC_VERSION_AT, _SAC_COUNT_AT)
        )
        end = _SAC_HEADER_BYTES + 4 * count
        if version == 7 and path.stat().st_size == end + 8 * len(_SAC_FOOTER):
            return [_sac_7(path, order, end)]
    return []


def _miniseed_3(path: Path) -> list[Trace]:
    import pymseed

    traces = []
    try:
        for channel in pymseed.MS3TraceList.from_buffer(path.read_bytes(), unpack_data=True):
            codes = pymseed.sourceid2nslc(channel.sourceid)
            header = dict(zip(("network", "station", "location", "channel"), codes, strict=True))
            for part in channel:
                timing = {
                    "starttime": UTCDateTime(ns=part.starttime),
                    "sampling_rate": part.samprate,
                }
                traces.append(Trace(np.array(part.np_datasamples), header | timing))
    except (pymseed.MiniSEEDError, ValueError) as error:
        cause = " ".join(str(error).split())[:200]
        raise UnreadableError(f"{path.name}: damaged miniSEED 3 file ({cause})") from error
    return traces


def _sac_text(path: Path, header: bytes) -> Trace:
    """ObsPy takes several times as long, and fails if the last line is not full."""
    from obspy.io.sac import SACTrace

    try:
        with warnings.catch_warnings(action="ignore"):
            sac = SACTrace.read(io.BytesIO(header), headonly=True, ascii=True)
            count = sac.npts
            samples = np.fromstring(path.read_bytes()[len(header) :], sep=" ")
            if len(samples) < count:
                raise ValueError("it is cut short")
            sac.data = samples[:count].astype(np.float32)
            return sac.to_obspy_trace()
    except Exception as error:  # ObsPy raises anything at all on a damaged header.
        raise UnreadableError(f"{path.name}: damaged SAC file ({error})") from error


def _sac_7(path: Path, order: str, end: int) -> Trace:
    from obspy.io.sac import SACTrace

    content = path.read_bytes()
    doubles = np.frombuffer(content, f"{order}f8", offset=end).tolist()
    exact = {key: each for key, each in zip(_SAC_FOOTER, doubles, strict=True) if each != -12345}
    try:
        with warnings.catch_warnings(action="ignore"):
            trace = SACTrace.read(io.BytesIO(content[:end])).to_obspy_trace()
        header = trace.stats.sac
        if "b" in exact:
            trace.stats.starttime += exact["b"] - float(header.get("b", 0))
    except Exception as error:  # ObsPy raises anything at all on a damaged header.
        raise UnreadableError(f"{path.name}: damaged SAC file ({error})") from error
    # An interval that was once in single precision is better rounded, as ObsPy has done.
    if exact.get("delta", 0) > 0 and exact["delta"] != float(np.float32(exact["delta"])):
        trace.stats.delta = exact["delta"]
    header.update(exact)
    return trace
