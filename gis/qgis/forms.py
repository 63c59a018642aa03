"""How stock QGIS shows each layer's columns for editing."""

from collections.abc import Iterable
from itertools import permutations
from typing import Any
from xml.etree.ElementTree import Element

from gis.qgis.symbols import node, option
from layers.rows import handwork
from layers.rows.conform import declared_columns
from layers.schema import (
    ANGLE_RANGES,
    AXIS_COLUMNS,
    BASES,
    RESULTS,
    SEDIMENT_CODES,
    SYMBOL_COLUMN,
    TENSOR_COLUMNS,
    TIME,
)

_HIDDEN = (
    *("fid", "row_id", "built_by", "relief_source", "evidence", "inputs", "candidates"),
    *(SYMBOL_COLUMN, *TENSOR_COLUMNS, *AXIS_COLUMNS),
)
_UNITS = {"_deg": "°", "_km": "km", "_s": "s", "_mm_yr": "mm/yr", "_nm": "N m"}
_ALIASES = {
    **{angle: f"{angle.capitalize()} (°)" for angle in ("strike", "dip", "rake")},
    "time": "Time (UTC)",
    "sedm_code": "Sediment",
    "dip_azimuth_deg": "Dip direction (°)",
    "kagan_90_deg": "Kagan angle, 90% bound (°)",
    "shmax_deg": "SHmax (°)",
    "shmax_90_deg": "SHmax, 90% bound (°)",
}
_DEFAULTS = {"source": handwork.SOURCE, "basis": handwork.BASIS}
_DIP_SLIP = {"reverse": "reverse", "normal": "normal"}
_SIDEWAYS = {"sinistral": "left-lateral", "dextral": "right-lateral", "strike-slip": "strike-slip"}
# The value by which a list of QGIS means an empty cell.
_NULL = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"


def form(name: str) -> list[Element]:
    """Widgets, aliases and defaults. QGIS passes over the columns that a file lacks."""
    kinds = declared_columns(name)
    shown = [each for each in kinds if each not in _HIDDEN]
    widgets = {x: found for x in shown if (found := _widget(name, x, kinds[x])) is not None}
    widgets |= {each: _editor("Hidden") for each in _HIDDEN}
    fixed = shown if name in RESULTS else ["faulting_class"]
    return [
        node("fieldConfiguration", *(node("field", x, name=key) for key, x in widgets.items())),
        node("aliases", *(node("alias", field=each, name=_alias(each)) for each in kinds)),
        node(
            "defaults",
            *(node("default", field=k, expression=f"'{x}'") for k, x in _DEFAULTS.items()),
        ),
        node("editable", *(node("field", name=each, editable=0) for each in fixed)),
        _table([*shown, *_HIDDEN]),
    ]


def _alias(column: str) -> str:
    ending = next((each for each in _UNITS if column.endswith(each)), "")
    words = column.removesuffix(ending).replace("_", " ").capitalize()
    return _ALIASES.get(column, f"{words} ({_UNITS[ending]})" if ending else words)


def _widget(name: str, column: str, kind: str) -> Element | None:
    if choices := _choices(name, column):
        return _editor("ValueMap", map=[{label: value} for label, value in choices.items()])
    if column in ANGLE_RANGES:
        low, high = ANGLE_RANGES[column]
        return _editor("Range", Min=low, Max=high, Step=1, Precision=1, AllowNull=True)
    if kind == TIME:
        spelling = dict.fromkeys(["display_format", "field_format"], "yyyy-MM-dd HH:mm:ss.zzz")
        return _editor("DateTime", allow_null=True, calendar_popup=True, **spelling)
    return None


def _choices(name: str, column: str) -> dict[str, str]:
    """The labels and values of a drop-down list."""
    unknown = {"(unknown)": _NULL}
    if column == "sense":
        words = _DIP_SLIP | _SIDEWAYS
        pairs = [(a, b) for a, b in permutations(words, 2) if (a in _DIP_SLIP) != (b in _DIP_SLIP)]
        senses = [*zip(words), *pairs]
        return unknown | {
            ", partly ".join(words[x] for x in each): "-".join(each) for each in senses
        }
    if column == "sedm_code":
        return unknown | {each: each for each in SEDIMENT_CODES}
    values = {"basis": BASES, "kind": ("land", "ocean") * (name == "land_ocean")}.get(column, ())
    return {each: each for each in values}


def _editor(kind: str, **settings: Any) -> Element:
    return node("editWidget", node("config", option(settings)), type=kind)


def _table(names: Iterable[str]) -> Element:
    columns = (
        node("column", name=each, type="field", hidden=int(each in _HIDDEN), width=-1)
        for each in names
    )
    return node("attributetableconfig", node("columns", *columns))
