"""The table of formats, and the choice between them by a file's content or by name."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

from layers.readers.base import Options, Rows
from layers.readers.formats import (
    bulletins,
    dialects,
    gcmt,
    geojson,
    hypoinverse,
    layouts,
    nonlinloc,
    segments,
    vector,
)
from tdmt.moment_units import moment_factor
from tdmt.support.decoding import decode, read_bytes
from tdmt.support.errors import InputError
from tdmt.support.tables import read_table
from tdmt.support.tables.names import Aliases, find_columns, split_unit, squeeze
from tdmt.support.tables.reading import WORKBOOK_STARTS, workbook_text
from tdmt.tensor import NM_PER_DYNE_CM

_WEB_PAGE = re.compile(r"\s*<(!doctype html|html)", re.IGNORECASE)
_RASTER_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"CDF\1", b"\x89HDF")
_HEAD_CHARACTERS = 100_000
# What a header may call the plotting position and the title that end psmeca's rows.
_PSMECA_ENDING = re.compile(r"(\w*(lon|x)\w* \w*(lat|y)\w* ?)?(\w*(title|name|label|event|id))?")


@dataclass(frozen=True)
class _File:
    """A text file, and what is wanted of it."""

    path: Path
    name: str
    layer: str
    wanted: Aliases
    options: Options
    text: str

    @cached_property
    def lines(self) -> list[str]:
        """Less the quotes and empty cells that a spreadsheet puts around a line of text."""
        lines = (line.rstrip(",;\t") for line in self.text.split("\n"))
        return [
            line[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*+"', line) else line
            for line in lines
        ]


def _events(file: _File) -> Rows | None:
    from layers.readers.formats.quakeml import read_events  # ObsPy is slow to import.

    return read_events(file.text, file.name, mechanisms=file.layer != "epicenters")


def _json(file: _File) -> Rows:
    return geojson.read_json(file.text, file.name, file.layer, file.options)


def _vector(file: _File) -> Rows | None:
    suffix = vector.text_suffix(file.text[:_HEAD_CHARACTERS])
    if suffix in vector.COMPANIONED:
        return vector.read_vector(file.path, file.name, file.layer, file.options)
    if suffix is None:
        return None
    rows = vector.read_copy(file.text, suffix, file.name, file.layer, file.options)
    return dialects.with_balloon_tables(rows) if suffix == ".kml" else rows


def _table(file: _File, content: bytes | None = None) -> Rows:
    table = read_table(
        file.name,
        file.wanted,
        content=content or file.text,
        chosen=file.options.columns,
        sheet=file.options.source_layer,
        lenient=True,
    )
    return Rows("table", table.cells, table.problems, table.row_word, is_table=True)


def _columns(file: _File, format: str | None = None) -> Rows | None:
    layout = layouts.recognised(file.lines, format)
    return layouts.read_columns(file.lines, file.name, layout) if layout else None


# Each format's sign in the head of a file, and its reader, which may find that it is not one.
_SIGNED: dict[str, tuple[Callable[[str], object], Callable[[_File], Rows | None]]] = {
    "quakeml": (re.compile(r"<(\w+:)?(quakeml|seiscomp)\b").search, _events),
    "json": (geojson.SIGN.match, _json),
    "vector": (vector.text_suffix, _vector),
    "gmt": (segments.SIGN.search, lambda file: segments.read_segments(file.lines, file.layer)),
    "ndk": (gcmt.NDK_SIGN.search, lambda file: gcmt.read_ndk(file.lines)),
    "cmtsolution": (gcmt.CMTSOLUTION_SIGN.search, lambda file: gcmt.read_cmtsolution(file.lines)),
    "isf": (bulletins.ISF_SIGN.search, lambda file: bulletins.read_isf(file.lines)),
    "pde": (bulletins.PDE_SIGN.search, lambda file: bulletins.read_pde(file.lines)),
    "nonlinloc": (nonlinloc.SIGN.search, lambda file: nonlinloc.read_hypocentres(file.lines)),
    "hypodd-phases": (layouts.PHASES_SIGN.search, lambda file: layouts.read_phases(file.lines)),
    "hypoinverse": (hypoinverse.SIGN.search, lambda file: hypoinverse.read_summaries(file.lines)),
}
FORMATS: dict[str, Callable[[_File], Rows | None]] = {
    "table": lambda file: dialects.translated(_table(file)),
    **{name: read for name, (_, read) in _SIGNED.items()},
    **{
        re.sub(r"\W+", "-", each.format.lower()): partial(_columns, format=each.format)
        for each in layouts.LAYOUTS
    },
}


def read_rows(path: Path, name: str, layer: str, wanted: Aliases, options: Options) -> Rows:
    """The rows of the file at `path`, which messages call `name`."""
    forced = options.format and _format_called(options.format)
    if path.is_dir() or vector.is_binary_vector(read_bytes(path, 100)):
        if forced and forced != "vector":
            raise InputError(f"{name}: this is a vector file, not {forced}; leave out --format")
        return vector.read_vector(path, name, layer, options)
    content, file, table = read_bytes(path), _File(path, name, layer, wanted, options, ""), None
    if content.startswith(_RASTER_STARTS):
        raise InputError(f"{name}: this is a raster, which only the layer 'relief' holds")
    if content.startswith(WORKBOOK_STARTS):
        table = _table(file, content)
        if forced == "table" or (not forced and _is_understood(table, file)):
            return _placed(dialects.translated(table), layer)
        file = replace(file, text=workbook_text(content, name, options.source_layer))
    else:
        text = decode(content, name, options.encoding, " or import it with --encoding")
        file = replace(file, text=text)
    vector.refuse_references(file.text[:_HEAD_CHARACTERS], name)
    rows = FORMATS[forced](file) if forced else _detected(file, table)
    if rows is None:
        raise InputError(f"{name}: it is not in the format {forced}; try without --format")
    return _placed(rows, layer)


def _format_called(name: str) -> str:
    known = {squeeze(each): each for each in FORMATS}
    if squeeze(name) not in known:
        raise InputError(f"there is no format '{name}'; use one of {', '.join(FORMATS)}")
    return known[squeeze(name)]


def _detected(file: _File, table: Rows | None) -> Rows:
    head = file.text[:_HEAD_CHARACTERS]
    for sign, read in _SIGNED.values():
        if sign(head) and (rows := read(file)):
            return rows
    table = table or _table(file)
    if _is_understood(table, file):
        return _psmeca_under_header(table, file) or dialects.translated(table)
    if _WEB_PAGE.match(head):
        raise InputError(f"{file.name}: this is a web page, not data; download the file itself")
    return _psmeca_under_header(table, file) or _columns(file) or _events(file) or table


def _is_understood(table: Rows, file: _File) -> bool:
    found = find_columns(list(table.cells.columns), file.wanted)
    return bool(
        file.options.columns or (len(found) > 1 and len(table.cells) >= len(table.problems))
    )


def _psmeca_under_header(table: Rows, file: _File) -> Rows | None:
    """A header that only repeats psmeca's layout leaves its units and its titles unsaid."""
    headers = list(table.cells.columns)
    found = find_columns(headers, file.wanted)
    if file.options.columns or (found.get("longitude"), found.get("latitude")) != (0, 1):
        return None
    layout = layouts.recognised(file.text.split("\n", 2000)[:2000])
    if layout is None or not layout.is_psmeca:
        return None
    keys = layout.columns.split()
    ending = " ".join(map(squeeze, headers[len(keys) :]))
    units = [split_unit(each)[1] for each in headers]
    agrees = (
        all(found.get(key, at) == at for at, key in enumerate(keys))
        and all(moment_factor(each) in (None, NM_PER_DYNE_CM) and each != "m" for each in units)
        and _PSMECA_ENDING.fullmatch(ending)
        and (" " in ending or re.search(r"^\W*#.*lon", file.text[:5000], re.I | re.M))
    )
    return layouts.read_columns(file.lines, file.name, layout) if agrees else None


def _placed(rows: Rows, layer: str) -> Rows:
    """A tensor belongs at its centroid. The hypocentre moves to columns of its own."""
    is_event_file = rows.format not in ("table", "JSON") and rows.geometry is None
    if not is_event_file or layer == "epicenters" or "centroid_latitude" not in rows.cells:
        return rows
    cells, has_centroid = rows.cells.copy(), rows.cells["centroid_latitude"] != ""
    for key in ("latitude", "longitude", "depth_km"):
        cells[f"hypocentre_{key}"] = cells[key]
        cells[key] = cells[key].mask(has_centroid, cells.pop(f"centroid_{key}"))
    return replace(rows, cells=cells)
