"""The pieces of QGIS's style XML, as far as the styles need them. Sizes are in millimetres."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from gis.drawing.palette import INK

# The oldest QGIS that the styles are tested in; later ones convert them as they read.
QGIS_VERSION = "3.22.0"


class Rule(NamedTuple):
    """A legend entry: the rows that an expression picks, and their symbol."""

    label: str
    expression: str
    symbol: Element


def node(tag: str, /, *children: Element, text: str | None = None, **attributes: Any) -> Element:
    element = Element(tag, {name: str(value) for name, value in attributes.items()})
    element.extend(children)
    element.text = text
    return element


def rgba(colour: str, opacity: float = 1.0) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), round(255 * opacity)]))


def symbol(kind: str, *strokes: Element) -> Element:
    """A "marker", "line" or "fill" symbol, its strokes drawn in order."""
    return node("symbol", *strokes, type=kind, alpha=1, clip_to_extent=0, name="@")


def stroke(
    kind: str, *inner: Element, driven: Mapping[str, str] | None = None, **options: Any
) -> Element:
    """One layer of a symbol. `driven` gives properties that follow an expression."""
    properties = {
        name: {"active": True, "expression": expression, "type": 3}
        for name, expression in (driven or {}).items()
    }
    collection = option({"properties": properties, "type": "collection"})
    settings = option({name: str(value) for name, value in options.items()})
    children = settings, node("data_defined_properties", collection), *inner
    reserved: dict[str, Any] = {"class": kind, "pass": 0}
    return node("layer", *children, enabled=1, locked=0, **reserved)


def line(colour: str, width: float, style: str = "solid", opacity: float = 1.0) -> Element:
    look: dict[str, Any] = {
        "line_color": rgba(colour, opacity),
        "line_width": width,
        "line_style": style,
    }
    return stroke("SimpleLine", **look, joinstyle="round", capstyle="flat")


def fill(colour: str, opacity: float = 1.0) -> Element:
    return stroke("SimpleFill", color=rgba(colour, opacity), outline_style="no")


def marker(shape: str, colour: str, size: float, **options: Any) -> Element:
    edge: dict[str, Any] = {"outline_color": rgba(INK), "outline_width": 0.12}
    return stroke("SimpleMarker", name=shape, color=rgba(colour), size=size, **edge | options)


def along(*markers: Element, **options: Any) -> Element:
    """Markers repeated along a line, and turned with it."""
    return stroke("MarkerLine", symbol("marker", *markers), rotate=1, **options)


def renderer(rules: Sequence[Rule], largest_first: bool = False) -> Element:
    entries = []
    for number, rule in enumerate(rules):
        rule.symbol.set("name", str(number))
        entries.append(
            node("rule", label=rule.label, filter=rule.expression, symbol=number, key=f"r{number}")
        )
    return node(
        "renderer-v2",
        node("rules", *entries, key="root"),
        node("symbols", *(rule.symbol for rule in rules)),
        node("orderby", node("orderByClause", text="magnitude", asc=0, nullsFirst=0)),
        type="RuleRenderer",
        enableorderby=int(largest_first),
    )


def labeling(
    expression: str, colour: str = INK, *, on_line: bool = False, distance: float = 1.0
) -> Element:
    font: dict[str, Any] = {
        "fontSize": 8,
        # Normal is 50 to Qt 5 and 400 to Qt 6. Both take a negative weight for their own normal.
        "fontWeight": -1,
        "fontItalic": int(on_line),
        "textColor": rgba(colour),
    }
    halo = node("text-buffer", bufferDraw=1, bufferSize=0.6, bufferColor=rgba("#ffffff", 0.8))
    settings = node(
        "settings",
        node("text-style", halo, fieldName=expression, isExpression=1, textOpacity=1, **font),
        node("text-format"),
        node("placement", placement=2 * on_line, placementFlags=14, dist=distance, priority=5),
        node("rendering", drawLabels=1, mergeLines=1, minFeatureSize=10 * on_line),
    )
    return node("labeling", settings, type="simple")


def option(value: Any, **name: str) -> Element:
    if isinstance(value, Mapping):
        entries = (option(each, name=key) for key, each in value.items())
        return node("Option", *entries, type="Map", **name)
    if isinstance(value, list):
        return node("Option", *map(option, value), type="List", **name)
    kind = {bool: "bool", int: "int", str: "QString"}[type(value)]
    return node("Option", value=str(value).lower() if kind == "bool" else value, type=kind, **name)
