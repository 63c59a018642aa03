"""Reading files into a layer of a GeoPackage."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from gis.store import kept_work, merge_layers, outdated_results, write_relief
from gis.store.merging import Terms
from layers.readers import Reading, read_file
from layers.readers.archives import main_file
from layers.readers.base import some
from layers.rows.selection import Selection
from layers.schema import RELIEF, SCHEMAS
from tdmt.support.errors import InputError
from tdmt.support.in_memory import Source, as_files, taking_rows

_NAMED_ROWS = 20

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Imported:
    """What an import did. For the relief, the counts are of cells."""

    read: int
    added: int
    """The rows that the layer did not have; the others took the place of stored ones."""
    unreadable: tuple[str, ...] = ()
    kept: int = 0
    """The layer's rows that people had edited, added or deleted, and that stay so."""
    preview: tuple[str, ...] = ()
    """From a dry run: for each file, its format and what became of each column."""


@taking_rows(files=as_files)
def import_files(
    gpkg: str | PathLike[str],
    layer: str,
    files: Iterable[Source] | Source,
    *,
    selection: Selection | None = None,
    replace: bool = False,
    discard_edits: bool = False,
    dry_run: bool = False,
    **options: Any,
) -> Imported:
    """Add the files' rows to a layer, creating the GeoPackage if need be: all files or none.

    `replace` removes the layer's other rows, `discard_edits` takes the files' values back where
    people changed them, and `dry_run` stores nothing. The other options are those of
    `layers.readers.read_file`.
    """
    given = [files] if isinstance(files, str | PathLike) else files
    paths = list(dict.fromkeys(main_file(Path(each)) for each in given))
    selection = selection or Selection()
    if layer != RELIEF and layer not in SCHEMAS:
        raise InputError(f"there is no layer '{layer}'; use one of {', '.join(SCHEMAS)}, {RELIEF}")
    if not paths or (layer == RELIEF and len(paths) > 1):
        raise InputError("give one raster for the relief, or one or more files for another layer")
    if layer == RELIEF:
        return _import_relief(Path(gpkg), paths[0], selection, dry_run, options)
    frames, unreadable, preview, count = [], [], [], 0
    for path in paths:
        reading = read_file(path, layer, **options)
        frames.append(selection.apply(reading.frame))
        unreadable += [f"{path}, {each}" for each in reading.unreadable]
        preview.append(_preview(path, reading, layer))
        count += len(reading.frame)
        level = logging.INFO if len(reading.frame) else logging.WARNING
        log.log(level, "%s (%s): read %s", path, reading.format, _rows(len(reading.frame)))
        if len(frames[-1]) < len(reading.frame):
            log.info("%s: %d of them are in the selection", path, len(frames[-1]))
        _name_unreadable(path, reading.unreadable)
    rows = pd.concat([each for each in frames if len(each)] or frames[:1], ignore_index=True)
    if rows.empty:
        cause = f"none of the {count:,} rows is in the selection; widen it"
        cause = cause if count else "it holds no rows; check the file, or name its --format"
        raise InputError(f"{some(map(str, paths), 3)}: {cause}. Nothing was changed")
    if dry_run:
        log.info("%s: a dry run, so nothing was stored", gpkg)
        return Imported(len(rows), 0, tuple(unreadable), preview=tuple(preview))
    written = merge_layers(gpkg, {layer: rows}, Terms(replace, (), discard_edits))
    added = written[layer].added
    log.info(
        "%s: added %s to %s; %d were there already", gpkg, _rows(added), layer, len(rows) - added
    )
    for sentence in (*kept_work(written), *outdated_results(gpkg)):
        log.warning("%s", sentence)
    return Imported(len(rows), added, tuple(unreadable), len(written[layer].kept))


def column_choices(pairs: Sequence[str]) -> dict[str, str]:
    """The mapping that options like `latitude=Y_COORD` spell."""
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"--column {pair}: write it as KEY=NAME, as in latitude=Y_COORD")
    return {key.strip(): name.strip() for key, name in (pair.split("=", 1) for pair in pairs)}


def _import_relief(
    gpkg: Path, path: Path, selection: Selection, dry_run: bool, options: dict[str, Any]
) -> Imported:
    from layers.readers.formats.raster import read_relief  # rasterio is slow to import.

    relief = read_relief(path, selection.bbox, **options)
    size = "a relief of {1} by {0} cells".format(*relief.elevation_m.shape)
    if dry_run:
        return Imported(relief.elevation_m.size, 0, preview=(f"{path}: {size}",))
    write_relief(gpkg, relief)
    log.info("%s: stored %s", gpkg, size)
    return Imported(relief.elevation_m.size, relief.elevation_m.size)


def _preview(path: Path, reading: Reading, layer: str) -> str:
    """Which column was read as what, and the first row as it would be stored."""
    table = [("Column", "Read as", "First value")]
    table += [(header, key or "(kept as it is)", cell) for header, key, cell in reading.columns]
    width = max(len(row[0]) for row in table)
    lines = [f"  {header:{width}}  {key:20}  {cell[:40]!s}" for header, key, cell in table]
    for _, row in reading.frame[:1].iterrows():
        values = row[[*SCHEMAS[layer].columns, "geometry"]].dropna()
        lines += ["The first row:", *(f"  {key} = {str(x)[:60]}" for key, x in values.items())]
    return "\n".join([f"{path}: {_rows(len(reading.frame))}, read as {reading.format}", *lines])


def _rows(count: int) -> str:
    return f"{count} row{'s' * (count != 1)}"


def _name_unreadable(path: Path, rows: Sequence[str]) -> None:
    if not rows:
        return
    log.warning("%s: %s could not be read:", path, _rows(len(rows)))
    for row in rows[:_NAMED_ROWS]:
        log.warning("  %s", row)
    if len(rows) > _NAMED_ROWS:
        log.warning("  and %d more, which --json lists", len(rows) - _NAMED_ROWS)
