"""Reading files as agencies publish them and people save them. See docs/import.md."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame
from pandas import DataFrame

from layers.readers.archives import data_set
from layers.readers.assembly import assemble, wanted_columns
from layers.readers.base import Options, Reading, Rows, some
from layers.readers.formats import read_rows
from layers.rows.conform import (
    conform,
    empty_layer,
    schema_of,
    with_declared_columns,
    with_mechanisms_completed,
)
from tdmt.support.errors import InputError
from tdmt.support.tables import Table
from tdmt.support.tables.names import Aliases
from tdmt.support.tables.reading import cell_text, unprotected
from tdmt.support.tables.table import locate_columns

__all__ = ["Reading", "read_file", "read_mechanisms"]


def read_file(path: str | PathLike[str], layer: str, **options: Any) -> Reading:
    """Read a catalog, a table or a vector file as rows of `layer`.

    The options are the fields of `layers.readers.base.Options`. An ambiguous file, or one with
    no readable row, raises InputError; a catalog with no events gives an empty frame.
    """
    schema_of(layer)
    frame, table, format = _read(Path(path), layer, Options(**options), located=True)
    conformed = conform(layer, frame) if len(frame) else empty_layer(layer)
    for line in frame.index[~frame["row_id"].isin(conformed["row_id"])]:
        table.reject(line, "its shape has no extent")
    return Reading(conformed, _unreadable(table), format, _columns(table))


def read_mechanisms(path: str | PathLike[str], **options: Any) -> Reading:
    """Like `read_file(path, "mechanisms")`, for uses that need only each mechanism's orientation.

    Rows without a position have no geometry, and tensors of unknown units have unit size.
    """
    frame, table, format = _read(Path(path), "mechanisms", Options(**options), located=False)
    frame = with_declared_columns("mechanisms", frame.reset_index(drop=True))
    return Reading(with_mechanisms_completed(frame), _unreadable(table), format)


def _read(
    path: Path, layer: str, options: Options, *, located: bool
) -> tuple[GeoDataFrame, Table, str]:
    name, wanted = str(path), wanted_columns(layer)
    options = replace(options, columns=_by_key(options.columns, layer))
    with data_set(path, options.source_layer, raster=False) as (file, source_layer):
        rows = read_rows(file, name, layer, wanted, replace(options, source_layer=source_layer))
    cells = _unprotected(_with_depths(rows)) if rows.is_table else _with_depths(rows)
    headers = _headers(name, cells, wanted, options.columns)
    table = Table(
        *(name, cells, headers, True, options.date_order, options.time_zone),
        *(rows.row_word, dict(rows.problems)),
    )
    if len(table) or (rows.is_table and not rows.problems):
        frame = assemble(rows, table, layer, options, located=located)
    else:
        frame = empty_layer(layer)
    if table.problems and frame.empty:
        raise InputError(f"{name}: no row could be read as {layer}: {some(_unreadable(table), 3)}")
    return frame, table, rows.format


def _headers(
    name: str, cells: DataFrame, wanted: Aliases, chosen: Mapping[str, str]
) -> dict[str, str]:
    """The header of each key. An empty column gives way, and short names go by their company."""
    empty = {each for each in cells if not _is_export(cells) and not any(cells[each].to_numpy())}
    found = locate_columns(name, list(cells), wanted, chosen, last=empty)
    if "month" in found and not found.keys() & {"day", "year"} and "month" not in chosen:
        wanted = {key: wanted[key] for key in wanted if key != "month"}  # Mo is then a moment.
    if "minute" in found and "second" not in found:
        wanted = {**wanted, "second": "sc s"}
    return locate_columns(name, list(cells), wanted, chosen, last=empty)


def _is_export(cells: DataFrame) -> bool:
    return "basis" in cells and "row_id" in cells


def _unprotected(cells: DataFrame) -> DataFrame:
    """An export of ours, without the apostrophes that kept its text from being formulas."""
    if not _is_export(cells):
        return cells
    return cells.map(unprotected).astype(object).rename(columns=unprotected)


def _columns(table: Table) -> tuple[tuple[str, str | None, str], ...]:
    keys = {header: key for key, header in table.headers.items()}
    return tuple(
        (header, keys.get(header), next(filter(None, table.cells[header].to_numpy()), ""))
        for header in table.cells
    )


def _by_key(columns: Mapping[str, str] | None, layer: str) -> dict[str, str]:
    """The user's columns under their keys, which may be given by any of their usual names."""
    names = list(columns or {})
    keys = {name: key for key, name in locate_columns("", names, wanted_columns(layer)).items()}
    return {keys.get(name, name): str(choice) for name, choice in (columns or {}).items()}


def _with_depths(rows: Rows) -> DataFrame:
    """The cells, with the third coordinate of points, where ComCat's GeoJSON has the depth."""
    if rows.geometry is None or "z" in rows.cells:
        return rows.cells
    heights = rows.geometry.where(rows.geometry.geom_type == "Point").z
    if not heights.fillna(0).any():
        return rows.cells
    return rows.cells.assign(z=heights.map(cell_text).astype(object))


def _unreadable(table: Table) -> tuple[str, ...]:
    return tuple(f"{table.row_word} {n}: {cause}" for n, cause in sorted(table.problems.items()))
