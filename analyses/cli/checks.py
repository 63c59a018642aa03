"""Mistakes that any command can be told of before its work begins."""

import io
import logging
import math
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from typer.core import TyperCommand

from tdmt.support.errors import InputError
from tdmt.support.files import NO_ROOM, no_room

log = logging.getLogger(__name__)


class CheckedCommand(TyperCommand):
    """Refuses nan and inf, which parse as floats and slip through checks of range.

    Letters that the terminal's code page lacks are printed as question marks.
    """

    def invoke(self, ctx: Any) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "replace":
            sys.stdout.reconfigure(errors="replace")
        for parameter in self.params:
            value = ctx.params.get(parameter.name)
            for each in value if isinstance(value, list | tuple) else [value]:
                if isinstance(each, float) and not math.isfinite(each):
                    subject = str(parameter.name).replace("_", " ")
                    raise InputError(
                        f"{parameter.opts[0]} {each}: give a finite number for the {subject}"
                    )
        return super().invoke(ctx)


def writable(path: Path | None) -> Path | None:
    """A file or a folder that can be written, once the folders above it are made."""
    if path is not None:
        folder = path if path.is_dir() else next(each for each in path.parents if each.exists())
        if not folder.is_dir():
            raise InputError(f"{path}: {folder} is a file, not a folder; choose another place")
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(f"{path}: no permission to write in {folder}; choose another place")
    return path


def writable_folder(path: Path | None) -> Path | None:
    if path is not None and path.is_file():
        raise InputError(f"{path}: this is a file; name a folder for the results")
    return writable(path)


def writable_file(path: Path | None) -> Path | None:
    if path is not None and path.is_dir():
        raise InputError(f"{path}: this is a folder; name the file to write")
    return writable(path)


def takes_results(path: Path) -> bool:
    """A read-only GeoPackage is still analysed. SQLite needs its folder too, for the journal."""
    places = (path, path.resolve().parent) if path.suffix.lower() == ".gpkg" else ()
    if path.exists() and not all(os.access(each, os.W_OK) for each in places):
        log.warning("%s: it or its folder is read-only, so the result's layer was not stored", path)
        return False
    return True


def explained(error: OSError) -> str:
    """The system's complaint as "file: cause; remedy", under the name that the user gave."""
    name = error.filename2 or error.filename
    if error.errno in NO_ROOM and not name:
        return f"a disk is full: that of the output, or of {tempfile.gettempdir()}; free some space"
    if not name or not error.strerror:
        return str(error)
    causes = {
        FileNotFoundError: "no such file or folder; check the name",
        IsADirectoryError: "this is a folder; give the path of a file",
        FileExistsError: "this is a file, not a folder; choose another place",
        PermissionError: "permission denied; check your rights, and that no program has it open",
    }
    name = re.sub(r"\.partial-[0-9a-f]{8}-", "", str(name))
    if error.errno in NO_ROOM:
        return f"{name}: {no_room(Path(name))}"
    return f"{name}: {causes.get(type(error), error.strerror.lower())}"
