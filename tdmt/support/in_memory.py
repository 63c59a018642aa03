"""Letting a function that reads files take a GeoDataFrame, a DataFrame or an ObsPy Catalog."""

import inspect
import os
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import Any, ParamSpec, TypeAlias, TypeVar

from tdmt.support.errors import InputError

Source: TypeAlias = str | PathLike[str] | Any
"""A path, or in its place a GeoDataFrame, a DataFrame or an ObsPy Catalog."""
Saver = Callable[[Any, Callable[[], Path]], Any]
"""Takes an argument and a maker of empty folders, and returns the argument as paths."""

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


def is_rows(value: Any) -> bool:
    """Told by their methods, so that neither pandas nor ObsPy is imported for a path."""
    return hasattr(value, "to_csv") or hasattr(value, "events")


def as_files(value: Any, new_folder: Callable[[], Path]) -> Any:
    """Rows as a file, alone or within lists and mappings, so that one reader serves both."""
    if isinstance(value, Mapping):
        return {key: as_files(each, new_folder) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [as_files(each, new_folder) for each in value]
    if not is_rows(value):
        return value
    path = new_folder() / type(value).__name__
    if not hasattr(value, "to_csv"):
        value.write(str(path), "QUAKEML")
        return path
    rows = value.reset_index(drop=value.index.name is None or value.index.name in value)
    if getattr(rows, "active_geometry_name", None) in rows:
        text = rows.to_json(drop_id=True, to_wgs84=bool(rows.crs), default=str)
    else:
        text = rows.to_csv(index=False)
    path.write_text(text, encoding="utf-8")
    return path


def taking_rows(
    **savers: Saver,
) -> Callable[[Callable[_Arguments, _Returned]], Callable[_Arguments, _Returned]]:
    """Save these arguments in temporary files for the length of the call, if they are in memory."""

    def decorate(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
        @wraps(function)
        def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Returned:
            bound = inspect.signature(function).bind(*arguments, **keywords)
            with ExitStack() as stack:
                folders: list[str] = []

                def new_folder() -> Path:
                    folders.append(stack.enter_context(tempfile.TemporaryDirectory()))
                    return Path(folders[-1])

                try:
                    for name in savers.keys() & bound.arguments.keys():
                        bound.arguments[name] = savers[name](bound.arguments[name], new_folder)
                    return function(*bound.args, **bound.kwargs)
                except InputError as error:
                    # The caller knows nothing of the files, which are named after their types.
                    for folder in folders:
                        error.args = (str(error).replace(folder + os.sep, ""),)
                    raise

        return call

    return decorate
