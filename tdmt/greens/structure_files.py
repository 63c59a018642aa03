"""Crustal models from CPS model96 files and from tables."""

import logging
import math
import re
from pathlib import Path
from typing import Literal

import numpy as np

from tdmt.greens.structure import GENERIC, Layer, Structure
from tdmt.support.arrays import Array
from tdmt.support.decoding import read_bytes, read_text
from tdmt.support.errors import InputError

_COLUMNS = {
    "thickness_km": "thickness thick thk h espesor",
    "vp_km_s": "vp p_velocity alpha",
    "vs_km_s": "vs s_velocity beta",
    "density_g_cm3": "density rho dens densidad",
    "qp": "q_p qa",
    "qs": "q_s qb",
}
_MODEL96_KEYWORD_LINES = 7
_FK_ORDER = [0, 2, 1, 3, 5, 4]
_THICKEST_KM = 700.0

logger = logging.getLogger(__name__)


def read_structure(path: Path | str) -> Structure:
    """A model96 file, or a table of thickness_km, vp_km_s, vs_km_s, density_g_cm3, qp and qs."""
    path = Path(path)
    rows = _model96_rows(path) if _is_model96(path) else _table_rows(path)
    try:
        return Structure(tuple(_layer(*row) for row in rows), path.name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def read_model(name: Path | str | None) -> Structure | Literal["generic"] | None:
    """What a `model` option stands for: a file's crust, the generic one, or the default."""
    if str(name).lower() == GENERIC:
        return GENERIC
    return read_structure(name) if name else None


def _is_model96(path: Path) -> bool:
    return b"MODEL.01" in read_bytes(path, 64).replace(b"\0", b"").upper()


def _model96_rows(path: Path) -> list[list[float]]:
    lines = read_text(path).strip().upper().splitlines()
    start, keywords = _first_layer_line(lines), " ".join(lines[2:_MODEL96_KEYWORD_LINES]).split()
    if start == len(lines) or "ISOTROPIC" not in keywords[:1] or "VARIABLE" in keywords:
        raise InputError(
            f"{path}: not an isotropic model96 file with layers of constant velocity; "
            "give one, or a table"
        )
    rows: list[list[float]] = []
    for number, line in enumerate(lines[start:], start + 1):
        try:
            values = [float(word) for word in line.partition("#")[0].split()[:6]]
        except ValueError as error:
            raise InputError(f"{path}, line {number}: not a row of numbers; mend it") from error
        if 0 < len(values) < 4:
            raise InputError(f"{path}, line {number}: give thickness, vp, vs and density")
        if values:
            # The format takes a Q of 1 or less as 1/Q.
            rows.append([*values[:4], *(q if q > 1 else 1 / max(q, 1e-5) for q in values[4:])])
    # In this format the last layer is the half-space, whatever thickness it states.
    rows[-1][0] = 0
    return rows


def _first_layer_line(lines: list[str]) -> int:
    """People drop the format's spare header lines, so counting them would lose layers."""
    heading = (n + 1 for n, line in enumerate(lines[:12]) if re.match(r"\s*H\b.*VP.*VS", line))
    after = next(heading, _MODEL96_KEYWORD_LINES)
    rows = (n for n in range(after, len(lines)) if re.match(r"\s*[-+.\d]", lines[n]))
    return next(rows, len(lines))


def _table_rows(path: Path) -> list[list[float]]:
    from tdmt.support.tables import (
        read_table,  # It brings pandas, which model96 files can do without.
    )

    keys = list(_COLUMNS)
    table = read_table(path, _COLUMNS, required=keys[:3], positional=keys)
    # A table with no header is given the keys for one. A workbook is taken to have its own.
    content = read_bytes(path).replace(b"\0", b"")
    is_bare = table.headers[keys[1]] == keys[1] and not re.search(b"^PK|^\xd0|vp_km_s", content)
    if not is_bare:
        table.require(keys[3])
    columns = [table.numbers(key, required=key in keys[:4] and key in table) for key in keys]
    rows = np.column_stack(columns)
    return (_as_meant(rows, path) if is_bare and len(rows) else rows).tolist()


def _as_meant(rows: Array, path: Path) -> Array:
    """Columns with no names, in the order and the units that their values allow."""
    if (rows[:, 1:3].max(axis=1) > 100).all():
        logger.warning("%s: the speeds were read as m/s, and the density as kg/m3", path)
        rows[:, 1:3] /= 1e3
        rows[:, 3] /= np.where(rows[:, 3] > 100, 1e3, 1)
        rows[:, 0] /= 1e3 if rows[:, 0].max() > _THICKEST_KM else 1
    first, second = rows[:, 1], rows[:, 2]
    # Read as vp and vs, these would make a half-space of soft sediment.
    has_ratios = first.max() < 5 and ((second > 1.4) & (second < 2.1))[-2:].all() and first[-1] > 3
    if has_ratios and len(rows) > 1 and abs(second[-1] / second[-2] - 1) < 0.1:
        logger.warning("%s: read in the order of fk: thickness, vs, vp/vs, density, Qs, Qp", path)
        rows = rows[:, _FK_ORDER]
        rows[:, 1] *= rows[:, 2]
    elif (first < second).all():
        logger.warning("%s: read in the order of fk: thickness, vs, vp, density, Qs, Qp", path)
        rows = rows[:, _FK_ORDER]
    else:
        return _with_thicknesses(rows, path)
    # As fk does, with what a file leaves out.
    rows[:, 3] = np.where(np.isnan(rows[:, 3]), 0.77 + 0.32 * rows[:, 1], rows[:, 3])
    rows[:, 4] = np.where(np.isnan(rows[:, 4]), 2 * rows[:, 5], rows[:, 4])
    rows[-1, 0] = 0
    return rows


def _with_thicknesses(rows: Array, path: Path) -> Array:
    """A first column that grows from 0 holds the depth to each layer's top."""
    if np.isnan(rows[:, 3]).all():
        raise InputError(f"{path}: no column of densities; give thickness, vp, vs and density")
    if len(rows) > 1 and rows[0, 0] == 0 and (np.diff(rows[:, 0]) > 0).all():
        logger.warning("%s: the first column was read as the depth to each layer's top", path)
        rows[:, 0] = np.diff(rows[:, 0], append=rows[-1, 0])
    return rows


def _layer(thickness_km: float, vp: float, vs: float, density: float, *q: float) -> Layer:
    # Water has no Qs, which files write as 0.
    given = {
        name: each
        for name, each in zip(("qp", "qs"), q, strict=False)
        if vs and not math.isnan(each)
    }
    return Layer(thickness_km, vp, vs, density, **given)
