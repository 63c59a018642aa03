"""From a file's rows to a layer's: the declared columns, the file's others, and their origin."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from layers.readers import events, faults, geology, geometry, mechanisms, row_keys
from layers.readers.base import Options, Rows, labels, optional
from layers.rows.conform import declared_columns
from layers.schema import BASES, CRS, INTEGER, REAL, SCHEMAS, SYMBOL_COLUMN, TEXT
from tdmt.support.tables import TIME_COLUMNS, Table
from tdmt.support.tables.names import Aliases, fold
from tdmt.support.tables.numbers import parse_number

_EVENT_LAYERS = ("epicenters", "mechanisms", "subevents")
_COLUMNS: dict[str, Aliases] = {
    "epicenters": {**events.COLUMNS, **events.EPICENTER_COLUMNS, **mechanisms.COLUMNS},
    "mechanisms": {**events.COLUMNS, **mechanisms.COLUMNS},
    "subevents": {**events.COLUMNS, **mechanisms.COLUMNS},
    "faults": faults.COLUMNS,
    "sediments": geology.COLUMNS,
}
_PLAIN_ALIASES = {
    "name": "nombre name_en nombre_geografico nombre_geo station sta estacion code codigo nom nome",
    "kind": "type tipo featurecla",
    "population": "pop_max pop poblacion habitantes",
    "quality": "qual calidad",
}
# Columns that live on, whole, in a declared one. All others are kept as they came.
_ABSORBED = {
    *("time", "date", "event_id", "depth_km"),
    *("magnitude", "magnitude_type", "location_error_km", "depth_error_km", "place", "name", "age"),
    *("depth_fixed", "sedm_code"),
}

log = logging.getLogger(__name__)


def wanted_columns(layer: str) -> Aliases:
    """The columns that are looked for in a file, with their other names."""
    plain = {key: _PLAIN_ALIASES.get(key, "") for key in _plain_columns(layer)}
    return {**geometry.COLUMNS, **_COLUMNS.get(layer, {}), **plain}


def assemble(
    rows: Rows, table: Table, layer: str, options: Options, *, located: bool = True
) -> GeoDataFrame:
    """The readable rows, indexed by line. Unless `located`, they may lack a position and a size."""
    if located or geometry.has_position(rows, table):
        placing = table if located else replace(table, problems={})
        shapes = geometry.locate(rows, placing, layer, options)
        shapes = shapes.mask(shapes.index.isin(placing.problems))
    else:
        shapes = GeoSeries([None] * len(table), index=table.cells.index, crs=CRS)
    declared = _declared(rows, table, layer, options, located).join(_plain(table, layer))
    for column in declared.columns.intersection(["position_error_km", "location_error_km"]):
        if options.position_error_km is not None:
            declared[column] = declared[column].fillna(options.position_error_km)
    readable = ~table.cells.index.isin(table.problems)
    declared, shapes = declared[readable], shapes[readable]
    if layer in _EVENT_LAYERS:
        keys = row_keys.event_keys(declared, shapes)
    else:
        cells = table.cells if rows.identifying is None else rows.identifying
        keys = row_keys.feature_keys(cells[readable], shapes)
    declared["row_id"] = row_keys.row_ids(keys, table.name)
    if "mw" in declared:
        declared = _with_moment_magnitudes(declared)
    provenance, own = _provenance(table, options)
    others = _others(rows, table, layer, declared, own)
    frame = pd.concat([declared, provenance[readable], others[readable]], axis=1)
    if "row_id" in own and table.cells["row_id"].is_unique:
        frame["row_id"] = table.cells["row_id"].where(lambda ids: ids != "", frame["row_id"])
    return GeoDataFrame(frame, geometry=shapes)


def _declared(rows: Rows, table: Table, layer: str, options: Options, sized: bool) -> pd.DataFrame:
    if layer == "faults":
        return faults.fault_columns(table)
    if layer == "sediments":
        return geology.geology_columns(table)
    if layer == "land_ocean":
        return pd.DataFrame({"kind": _land_or_water(rows, table)})
    if layer not in _EVENT_LAYERS:
        return pd.DataFrame(index=table.cells.index)
    frame = events.event_columns(table, timed=layer == "epicenters")
    magnitudes = frame["magnitude"]
    # Subevents that were only located have no mechanisms.
    if layer == "subevents" and not table.headers.keys() & {"dip", "mrr", "mnn"}:
        return frame.drop(columns="magnitude_type")
    if layer != "epicenters":
        found = mechanisms.mechanism_columns(table, magnitudes, options.moment_units, sized=sized)
        mechanisms.warn_of_contradictions(table, frame, found)
        return frame.drop(columns="magnitude_type").join(found)
    unscaled = frame["magnitude_type"].isna()
    if mechanisms.has_mechanisms(table) and unscaled.any():
        tolerant = replace(table, problems={})
        found = mechanisms.mechanism_columns(tolerant, magnitudes, options.moment_units)
        frame["mw"] = found["mw"].where(unscaled & ~frame.index.isin(tolerant.problems))
        frame["magnitude_type"] = frame["magnitude_type"].mask(frame["mw"].notna(), "Mw")
    known = frame.assign(magnitude=magnitudes.fillna(frame.get("mw", magnitudes)))
    for key in ("time", "depth_km", "magnitude"):
        if len(table) > len(table.problems) and known[key].isna().all():
            log.warning("%s: no %s was found; --column %s=NAME names one", table.name, key, key)
    return frame.join(events.epicenter_columns(table, frame["depth_km"]))


def _with_moment_magnitudes(frame: pd.DataFrame) -> pd.DataFrame:
    """Agencies differ in their formula for Mw, so the tensor's own takes the stated one's place."""
    stated, mw = frame["magnitude"], frame["mw"]
    frame = frame.drop(columns="mw").assign(magnitude=mw.fillna(stated))
    return frame.assign(stated_magnitude=stated) if ((mw - stated).abs() > 1e-3).any() else frame


def _land_or_water(rows: Rows, table: Table) -> pd.Series:
    """By a column's words, GSHHG's level, or the name of the file's layer."""

    def kind_of(words: str) -> str | None:
        signs = {"ocean": r"ocean|\bsea\b|\bmar\b", "lake": "lake|lago", "land": "land|tierra"}
        return next((kind for kind, sign in signs.items() if re.search(sign, fold(words))), None)

    kinds = table.text("kind").map(kind_of)
    if "level" in table.cells:
        kinds = kinds.fillna(table.cells["level"].map({"2": "lake", "4": "lake"}))
    return kinds.fillna(kind_of(rows.layer) or "land")


def _plain_columns(layer: str) -> dict[str, str]:
    """The declared columns that need no more than to be found."""
    special = {*_COLUMNS.get(layer, {}), *(f"{key}_nm" for key in mechanisms.COLUMNS)}
    return {key: kind for key, kind in SCHEMAS[layer].columns.items() if key not in special}


def _plain(table: Table, layer: str) -> pd.DataFrame:
    columns = {}
    with optional(table) as tolerant:
        for key, kind in _plain_columns(layer).items():
            if kind in (REAL, INTEGER):
                numbers = tolerant.numbers(key)
                columns[key] = numbers.round() if kind == INTEGER else numbers
            elif kind == TEXT and layer != "land_ocean":
                columns[key] = labels(table, key)
    return pd.DataFrame(columns, index=table.cells.index)


def _provenance(table: Table, options: Options) -> tuple[pd.DataFrame, set[str]]:
    """Source, credit and basis, and the file's columns that gave them.

    A file with a `basis` of ours is an export, whose synthetic rows must stay synthetic.
    """
    bases = table.cells.get("basis")
    exported = bases is not None and bases.isin(BASES).any()
    own = {"source", "credit", "basis", "row_id"} & set(table.cells) if exported else set()
    defaults = {"source": Path(table.name).name, "credit": None, "basis": "published"}
    columns = {}
    for key, default in defaults.items():
        values = pd.Series(getattr(options, key) or default, table.cells.index, "string")
        if key in own and not getattr(options, key):
            cells = table.cells[key]
            values = values.mask(cells.isin(BASES) if key == "basis" else cells != "", cells)
        columns[key] = values
    return pd.DataFrame(columns), own


def _others(
    rows: Rows, table: Table, layer: str, declared: pd.DataFrame, own: set[str]
) -> pd.DataFrame:
    absorbed = _ABSORBED | _plain_columns(layer).keys()
    if rows.geometry is None:
        absorbed |= geometry.COLUMNS.keys()
    if "day" in table and "date" not in table:
        absorbed |= TIME_COLUMNS.keys()
    if layer in ("mechanisms", "subevents"):
        absorbed = (absorbed | mechanisms.COLUMNS.keys()) - mechanisms.KEPT - {"magnitude_type"}
    dropped = {table.headers[key] for key in absorbed & table.headers.keys()} | own
    taken = {*declared_columns(layer), *declared, "geometry", "geom", "fid"}
    columns = {}
    for header in table.cells:
        if header in dropped or header == SYMBOL_COLUMN or (own and header in taken):
            continue
        if not rows.is_table and rows.typed is None and not table.cells[header].any():
            continue  # A field that the format has and this file does not use.
        name = f"original_{header}" if header.lower() in taken else header
        columns[name] = _typed(rows, table, header)
    return pd.DataFrame(columns, index=table.cells.index)


def _typed(rows: Rows, table: Table, header: str) -> pd.Series:
    """A column as numbers if all its cells are, and are not codes; otherwise as text."""
    cells = table.cells[header]
    if rows.typed is not None and header in rows.typed:
        if rows.typed[header].dtype.kind in "biuf":
            return rows.typed[header]
    elif not any(re.match(r"0\d|\d{16}", cell) for cell in set(cells)):
        try:
            numbers = {cell: parse_number(cell, table.decimal_marks) for cell in set(cells)}
            return cells.map(numbers).astype(float)
        except ValueError:
            pass
    return cells.mask(cells == "").astype("string")
