"""Writing files so that an interruption never leaves half of one."""

import errno
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        with _naming(path):
            yield scratch
            scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with (
        _naming(Path(tempfile.gettempdir())),
        tempfile.TemporaryDirectory(prefix="seismotect-") as folder,
    ):
        yield Path(folder)


def no_room(path: Path) -> str:
    """Why a write to this place failed, with its disk and the remedy."""
    folder = next(each for each in (path.resolve(), *path.resolve().parents) if each.is_dir())
    disk = next(each for each in (folder, *folder.parents) if os.path.ismount(each))
    free = f"{shutil.disk_usage(folder).free / 2**20:,.1f} MB free"
    if path == Path(tempfile.gettempdir()):
        return (
            f"the temporary folder {path}, on the disk {disk}, is full or over its quota ({free}); "
            "free some space, or set TMPDIR to another folder"
        )
    return f"the disk {disk} is full, over its quota or failing ({free}); free some space"


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """The system does not say which file it had no room for."""
    try:
        yield
    except OSError as error:
        if error.errno in NO_ROOM and not error.filename:
            error.filename = str(path)
        raise


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def cache_folder(name: str) -> Path:
    """A folder of the user's cache, or of $SEISMOTECT_CACHE where that is set."""
    root = os.environ.get("SEISMOTECT_CACHE") or platformdirs.user_cache_dir("seismotect")
    return Path(root) / name
