"""Reading local files with ObsPy's format plug-ins.

ObsPy's own `read` functions download names that look like URLs, expand wildcards and unpack
archives without limit, so the plug-ins are called directly.
"""

import bz2
import gzip
import lzma
import tarfile
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

from obspy.core.util.base import ENTRY_POINTS
from obspy.core.util.misc import buffered_load_entry_point

from tdmt.support.errors import InputError

MAX_FILE_BYTES = 2 * 2**30
MAX_FILES = 50_000

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7z": lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)


def list_files(paths: Iterable[Path]) -> list[Path]:
    """The files named, and those in and below the folders named, hidden ones aside."""
    files: list[Path] = []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder; check the name")
        for each in path.rglob("*") if path.is_dir() else [path]:
            if each.is_file() and not any(part[0] == "." for part in each.relative_to(path).parts):
                files.append(each)
            if len(files) > MAX_FILES:
                raise InputError(f"{path}: over {MAX_FILES} files; name one earthquake's folder")
    return sorted(set(files))


def unpacked(path: Path) -> Iterator[Path]:
    """The file itself, or a scratch copy of each file that it holds in compressed form."""
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than {MAX_FILE_BYTES >> 30} GB; cut it to the earthquake")
    room = MAX_FILE_BYTES
    count = 0
    with tempfile.TemporaryDirectory() as folder:
        try:
            for count, (name, member) in enumerate(_members(path), 1):
                scratch = Path(folder) / f"{Path(name).name or 'member'}".replace("..", "_")
                with member, scratch.open("wb") as copy:
                    while room >= 0 and (chunk := member.read(2**20)):
                        room -= copy.write(chunk)
                if room < 0 or count > MAX_FILES:
                    raise InputError(
                        f"{path}: unpacks to over {MAX_FILE_BYTES >> 30} GB or {MAX_FILES} files; "
                        "cut it to the earthquake"
                    )
                yield scratch
                scratch.unlink()
        except _DAMAGE as error:
            raise UnreadableError(f"{path}: damaged archive ({error}); copy it again") from error
    if not count:
        yield path


class UnreadableError(InputError):
    """A file of a known format that its reader could not get through."""


def read_known(path: Path, kind: str, formats: Sequence[str] | None = None) -> Any | None:
    """Read a "waveform", "inventory" or "event" file; None if it is in no known format."""
    for name in formats or ENTRY_POINTS[kind]:
        # Merely asking whether a file is a pickle would run the code in it.
        if name != "PICKLE" and _is_format(path, kind, name):
            try:
                with warnings.catch_warnings(action="ignore"):
                    return _plug_in(kind, name, "readFormat")(str(path.resolve()))
            except Exception as error:  # The plug-ins raise anything at all on a damaged file.
                cause = " ".join(str(error).split())[:200]
                raise UnreadableError(f"{path.name}: damaged {name} file ({cause})") from error
    return None


def _is_format(path: Path, kind: str, name: str) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            return bool(_plug_in(kind, name, "isFormat")(str(path.resolve())))
    except Exception:  # Some tests of format stumble over foreign files.
        return False


def _plug_in(kind: str, name: str, function: str) -> Any:
    return buffered_load_entry_point("obspy", f"obspy.plugin.{kind}.{name}", function)


def _members(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    with path.open("rb") as file:
        magic = file.read(3)
    opener = _DECOMPRESSORS.get(magic, open)
    with opener(path, "rb") as file:
        is_tar = file.read(262)[257:] == b"ustar"
    if is_tar:
        with tarfile.open(path) as tar:
            yield from ((each.name, tar.extractfile(each)) for each in tar if each.isfile())  # type: ignore[misc]
    elif magic == b"PK\x03":
        with zipfile.ZipFile(path) as archive:
            yield from ((each.filename, archive.open(each)) for each in archive.infolist())
    elif opener is not open:
        yield path.stem, opener(path, "rb")
