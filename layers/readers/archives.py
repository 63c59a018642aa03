"""Finding the one data set in a folder, or in a zip or tar archive."""

import lzma
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO

from tdmt.support.decoding import is_compressed, read_bytes
from tdmt.support.errors import InputError
from tdmt.support.files import scratch_folder

MAX_UNPACKED_BYTES = 4 * 2**30
MAX_MEMBERS = 10_000

_RASTERS = {".tif", ".tiff", ".nc", ".grd", ".asc", ".hgt", ".bil", ".flt", ".img", ".dem", ".dt2"}
_VECTORS = {".shp", ".gdb", ".gpkg", ".geojson", ".kml", ".gml", ".tab", ".mif", ".fgb", ".dxf"}
_COMPANIONS = {".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".tfw"}
_DOCUMENTS = {".pdf", ".html", ".htm", ".md", ".png", ".jpg", ".doc", ".docx", ".qml"}
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, RuntimeError)


def main_file(path: Path) -> Path:
    """The shapefile or raster that a companion file belongs to; any other path is itself."""
    if path.suffix.lower() not in _COMPANIONS:
        return path
    siblings = (path.with_suffix(each) for each in (".shp", ".SHP", *sorted(_RASTERS)))
    return next((each for each in siblings if each.exists()), path)


@contextmanager
def data_set(path: Path, chosen: str | None, *, raster: bool) -> Iterator[tuple[Path, str | None]]:
    """Yield the file to read, and `chosen` unless it served to pick that file among others."""
    if path.is_dir():
        yield (path, chosen) if _is_data_folder(path) else _pick(path, path, chosen, raster)
    elif _is_archive(path):
        with scratch_folder() as folder:
            _unpack(path, folder)
            yield _pick(folder, path, chosen, raster)
    elif is_compressed(path):
        with scratch_folder() as folder:
            (folder / path.stem).write_bytes(read_bytes(path))
            yield folder / path.stem, chosen
    else:
        yield main_file(path), chosen


def _is_data_folder(path: Path) -> bool:
    return path.suffix.lower() == ".gdb" or (path / "hdr.adf").exists()


def _is_archive(path: Path) -> bool:
    head = read_bytes(path, 262)
    if not head.startswith(b"PK\x03\x04"):
        return head[257:] == b"ustar"
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"[Content_Types].xml", "content.xml"} & set(archive.namelist())
    except zipfile.BadZipFile as error:
        raise InputError(f"{path}: damaged or cut short ({error}); get the file again") from error


def _unpack(path: Path, folder: Path) -> None:
    room = MAX_UNPACKED_BYTES
    try:
        for count, (name, size, member) in enumerate(_members(path), start=1):
            room -= size
            if room < 0 or count > MAX_MEMBERS:
                raise InputError(
                    f"{path}: unpacks to over {MAX_UNPACKED_BYTES >> 30} GB or {MAX_MEMBERS:,} "
                    "files; unpack it and import the file that you need"
                )
            parts = PurePosixPath(name.replace("\\", "/").replace(":", "_")).parts
            target = folder.joinpath(*(each for each in parts if each.strip("./")))
            target.parent.mkdir(parents=True, exist_ok=True)
            with member, target.open("wb") as copy:
                shutil.copyfileobj(member, copy)
    except _DAMAGE as error:
        raise InputError(f"{path}: cannot be unpacked ({error}); unpack it yourself") from error


def _members(path: Path) -> Iterator[tuple[str, int, IO[bytes]]]:
    if read_bytes(path, 2) == b"PK":
        with zipfile.ZipFile(path) as archive:
            # The largest first, so that an archive that is too large is refused at once.
            for each in sorted(archive.infolist(), key=lambda each: -each.file_size):
                if not each.is_dir():
                    yield each.filename, each.file_size, archive.open(each)
    else:
        with tarfile.open(path) as tar:
            for entry in tar:
                if entry.isfile() and (member := tar.extractfile(entry)):
                    yield entry.name, entry.size, member


def _pick(folder: Path, name: Path, chosen: str | None, raster: bool) -> tuple[Path, str | None]:
    entries = [
        each
        for each in sorted(islice(folder.rglob("*"), MAX_MEMBERS))
        if not any(part.startswith((".", "__")) for part in each.relative_to(folder).parts)
        and (_is_data_folder(each) or (each.is_file() and not _is_data_folder(each.parent)))
    ]
    spellings = {
        each: (each.stem, each.name, each.relative_to(folder).as_posix()) for each in entries
    }
    data = [
        each
        for each in entries
        if each.suffix.lower() not in _COMPANIONS | _DOCUMENTS
        and not each.name.lower().startswith(("readme", "licen", "leame"))
    ]
    suffixes = _RASTERS if raster else _VECTORS
    likely = [each for each in data if each.suffix.lower() in suffixes] or data
    for candidates in (likely, data):
        if len(named := [each for each in candidates if chosen in spellings[each]]) == 1:
            return named[0], None
    if len(likely) == 1:
        return likely[0], chosen
    if not likely:
        raise InputError(f"{name}: it holds no data file; give the file itself")
    names = ", ".join(spellings[each][2] for each in likely[:30])
    raise InputError(f"{name}: choose one of its files with --source-layer: {names}")
