"""Options in a TOML file: one table per command, with keys spelled like the options."""

import logging
import tomllib
from contextlib import suppress
from inspect import unwrap
from pathlib import Path
from typing import Any, get_args, get_type_hints

import typer

from tdmt.greens.structure import GENERIC
from tdmt.support.errors import InputError

FORMAT_VERSION = 1
# Running saved settings again must not throw away the edits made since.
_NEVER_SAVED = ("config", "discard_edits")

logger = logging.getLogger(__name__)


def load_config(context: typer.Context, path: Path | None) -> Path | None:
    """Make the file's values the command's defaults. Its paths are relative to the file."""
    if path is None:
        return None
    parameters = {_key(each): each for each in context.command.params}
    defaults = {}
    for key, value in _read_table(path, str(context.command.name)).items():
        parameter = parameters.get(key.lower().replace("_", "-"))
        if parameter is None:
            known = ", ".join(sorted(parameters.keys() - {"config"}))
            raise InputError(f"{path}: unknown option '{key}'; use one of {known}")
        if (parameter.multiple or parameter.nargs == -1) and not isinstance(value, list):
            value = [value]
        if shape := _missed_shape(parameter, value):
            raise InputError(f"{path}: {key} = {value!r:.60}; give {shape}")
        defaults[str(parameter.name)] = _as_typed(
            value, path.parent if _is_path(context, parameter) else None
        )
    context.default_map = defaults
    return path


def save_config(context: typer.Context, path: Path, **chosen: Any) -> None:
    """Save the options of this run, and those `chosen` for it, in the form that --config reads."""
    import tomli_w

    from tdmt.support.files import write_text

    table = {}
    for parameter in context.command.params:
        value = (context.params | chosen).get(str(parameter.name))
        if value not in (None, (), []) and parameter.name not in _NEVER_SAVED:
            table[_key(parameter)] = _as_saved(value, _is_path(context, parameter))
    write_text(
        path, tomli_w.dumps({"format_version": FORMAT_VERSION, str(context.command.name): table})
    )


def _read_table(path: Path, command: str) -> dict[str, Any]:
    """The command's table, or the keys outside any table if it has none."""
    document = _read_toml(path)
    version = document.pop("format_version", FORMAT_VERSION)
    if str(version) != str(FORMAT_VERSION):
        raise InputError(f"{path}: format version {version} is unknown; upgrade seismotect")
    tables = {key.lower(): value for key, value in document.items() if isinstance(value, dict)}
    loose = {key: value for key, value in document.items() if not isinstance(value, dict)}
    if command == "inspect" and command not in tables and "invert" in tables:
        command = "invert"
    if command not in tables and not loose:
        found = f", only [{'], ['.join(tables)}]" if tables else ""
        raise InputError(f"{path}: no options for {command}{found}; put them under [{command}]")
    if command in tables and loose:
        logger.warning("%s: ignored %s, outside [%s]", path, ", ".join(loose), command)
    return tables.get(command, loose)


def _read_toml(path: Path) -> dict[str, Any]:
    from tdmt.support.decoding import read_bytes, read_text

    # Valid TOML is taken as it is, for tidying its text could change a file's name.
    with suppress(tomllib.TOMLDecodeError, UnicodeDecodeError):
        return tomllib.loads(read_bytes(path).decode("utf-8-sig"))
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        remedy = "put Windows paths in 'single quotes'" if "\\" in text else "quote any text"
        raise InputError(f"{path}: {error}; write TOML, and {remedy}") from error


def _missed_shape(parameter: Any, value: Any) -> str | None:
    """What the option takes, if the value is something else."""
    values = value if isinstance(value, list) else [value]
    is_flat = not any(isinstance(each, list | dict) for each in values)
    if parameter.multiple or parameter.nargs == -1:
        return None if is_flat else "one value or a plain list"
    if parameter.nargs == 1:
        return "one value" if isinstance(value, list | dict) else None
    fits = is_flat and len(values) == parameter.nargs
    return None if fits else f"a list of {parameter.nargs} values, in brackets"


def _key(parameter: Any) -> str:
    return max(parameter.opts, key=len).lstrip("-").replace("_", "-")


def _is_path(context: typer.Context, parameter: Any) -> bool:
    def mentions_path(hint: Any) -> bool:
        return hint is Path or any(map(mentions_path, get_args(hint)))

    return mentions_path(get_type_hints(unwrap(context.command.callback))[parameter.name])  # type: ignore[arg-type]


def _as_typed(value: Any, folder: Path | None) -> Any:
    """A value as it would be typed on the command line, so that the same checks apply."""
    if isinstance(value, list):
        return [_as_typed(each, folder) for each in value]
    return str(folder / Path(str(value)).expanduser() if folder and _is_file(value) else value)


def _as_saved(value: Any, is_path: bool) -> Any:
    if isinstance(value, list | tuple):
        return [_as_saved(each, is_path) for each in value]
    if is_path:
        return str(Path(value).resolve() if _is_file(value) else value)
    return getattr(value, "value", value)


def _is_file(value: Any) -> bool:
    """The one word that stands in place of a file is the name of a crust."""
    return str(value).lower() != GENERIC
