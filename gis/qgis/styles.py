"""How stock QGIS draws each layer."""

from collections.abc import Callable, Collection
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

from gis.drawing import palette
from gis.drawing.beachball import svg_symbols
from gis.drawing.palette import FAULT, GREY, INK
from gis.qgis.balls import plane_symbol
from gis.qgis.forms import form
from gis.qgis.symbols import (
    Rule,
    along,
    fill,
    labeling,
    line,
    marker,
    node,
    renderer,
    rgba,
    stroke,
    symbol,
)
from layers.schema import SYMBOL_COLUMN
from tdmt.tensor import double_couple

_REAL = "coalesce(basis, '') != 'synthetic'"
_DOT_MM = "clamp(0.8, 1.45 ^ (coalesce(magnitude, 3) - 3), 10)"
_BALL_MM = "clamp(3, 1.8 * coalesce(magnitude, 5) - 5, 12)"
_PART = "geometry_n($geometry, coalesce(@geometry_part_num, 1))"
_DIPS_RIGHT = (
    f"sin(radians(dip_azimuth_deg) - azimuth(start_point({_PART}), end_point({_PART}))) > 0"
)
# Kilometres to degrees around the point, as QGIS draws generated geometry in the layer's CRS.
_ELLIPSE = (
    "affine_transform(make_ellipse(make_point(0, 0), ellipse_major_km, ellipse_minor_km, "
    "ellipse_azimuth_deg), $x, $y, 0, 1 / (111.3 * cos(radians($y))), 1 / 110.9)"
)
_LABELS = {
    "faults": lambda: labeling("name", FAULT, on_line=True, distance=1.5),
    "rivers": lambda: labeling("name", palette.COAST, on_line=True),
    "slabs": lambda: labeling("round(depth_km) || ' km'", palette.SLAB, on_line=True),
    "likely_faults": lambda: labeling(
        "if(probability >= 0.3, round(100 * probability) || '%', NULL)", palette.LIKELY, distance=2
    ),
    "places": lambda: labeling("name"),
    "stations": lambda: labeling("name", distance=1.5),
    "subevents": lambda: labeling(f"if({_REAL}, '', 'synthetic ') || number", distance=4.5),
    "clusters": lambda: labeling("'Cluster ' || number", palette.CLUSTER),
    "associations": lambda: labeling(
        "if(target = 'cluster', fault || ' ' || round(100 * probability) || '%', NULL)",
        palette.CLUSTER,
        distance=3,
    ),
    "stress": lambda: labeling("concat(regime, ' ', round(shmax_deg), '°')", distance=4),
}


def vector_style(name: str, bases: Collection[str]) -> list[Element]:
    """The renderer, labels and form of a layer whose rows have these bases."""
    rules = _RULES[name]()
    if name != "faults":
        note = palette.caveat(set(bases) - {"synthetic"} if name in _EVENTS else bases)
        rules = [rule._replace(label=rule.label + note) for rule in rules]
    labels = [_LABELS[name]()] if name in _LABELS else []
    return [renderer(rules, largest_first=name in _EVENTS), *labels, *form(name)]


def relief_tints() -> list[Element]:
    stops = palette.SEA_TINTS_M | {max(m, 1): tint for m, tint in palette.LAND_TINTS_M.items()}
    items = [
        node("item", value=m, color=tint, alpha=255, label=f"{m} m") for m, tint in stops.items()
    ]
    ramp = node("colorrampshader", *items, colorRampType="INTERPOLATED", clip=0)
    limits = {"classificationMin": min(stops), "classificationMax": max(stops)}
    return [_pipe(node("rastershader", ramp), type="singlebandpseudocolor", **limits)]


def relief_shading() -> list[Element]:
    # Slopes are taken in metres per degree; this makes them true, then exaggerates them.
    pipe = _pipe(type="hillshade", azimuth=315, angle=45, zfactor=2 / 111_000)
    # Level ground comes out white, so that multiplying darkens only the shadows.
    pipe.append(node("brightnesscontrast", brightness=72, contrast=0, gamma=1))
    multiply = 6
    return [pipe, node("blendMode", text=str(multiply))]


def _pipe(*children: Element, **options: Any) -> Element:
    smooth = {"zoomedInResamplingMethod": "cubic", "zoomedOutResamplingMethod": "bilinear"}
    return node(
        "pipe",
        node("provider", node("resampling", enabled="true", maxOversampling=2, **smooth)),
        node("rasterrenderer", *children, band=1, opacity=1, **options),
        node("resamplingStage", text="provider"),
    )


def _by_depth(draw: Callable[[str], Element]) -> list[Rule]:
    limits = (-1000, *palette.DEPTH_LIMITS_KM, 10_000)
    labels = palette.depth_labels(palette.DEPTH_LIMITS_KM)
    rules = [
        Rule(label, f"{_REAL} AND depth_km >= {top} AND depth_km < {bottom}", draw(colour))
        for label, (top, bottom), colour in zip(
            labels, pairwise(limits), palette.DEPTHS, strict=True
        )
    ]
    synthetic = Rule("Synthetic", "basis = 'synthetic'", draw(palette.SYNTHETIC))
    return [*rules, synthetic, Rule("Depth unknown", "ELSE", draw(GREY))]


def _dot(colour: str) -> Element:
    return symbol("marker", marker("circle", colour, 2, driven={"size": _DOT_MM}))


def _ball(colour: str, *beneath: Element) -> Element:
    """The stored beachball, else that of the row's plane, else a diamond."""
    unknown = f"{SYMBOL_COLUMN} IS NULL AND strike + dip + rake IS NULL"
    plain = {"enabled": unknown}
    ball = f"if({SYMBOL_COLUMN} IS NULL, {plane_symbol()}, {SYMBOL_COLUMN})"
    drawn = {"name": ball, "enabled": f"NOT ({unknown})", "width": _BALL_MM}
    sample = svg_symbols(double_couple(0, 90, 0))[0]
    return symbol(
        "marker",
        *beneath,
        marker("diamond", colour, 3.5, driven=plain),
        stroke("SvgMarker", name=sample, color=rgba(colour), size=4, driven=drawn),
    )


def _subevent(colour: str) -> Element:
    outline = symbol("fill", line(colour, 0.3, "dash"))
    ellipse = stroke("GeometryGenerator", outline, SymbolType="Fill", geometryModifier=_ELLIPSE)
    return _ball(colour, ellipse)


def _faults() -> list[Rule]:
    senses = {
        "reverse": [_on_hanging_wall("equilateral_triangle", "diamond", 1.8)],
        "normal": [_on_hanging_wall("line", "line", 1.6)],
        "sinistral": _half_arrows("right_half_triangle", -90),
        "dextral": _half_arrows("left_half_triangle", 90),
    }
    mapped = "coalesce(basis, '') NOT IN ('schematic', 'derived', 'synthetic')"
    return [
        Rule("Mapped trace", mapped, symbol("line", line(FAULT, 0.35))),
        Rule("Schematic trace", f"NOT ({mapped})", symbol("line", line(FAULT, 0.35, "dash"))),
        *(
            Rule(sense.capitalize(), f"sense ILIKE '%{sense}%'", symbol("line", *strokes))
            for sense, strokes in senses.items()
        ),
    ]


def _likely_faults() -> list[Rule]:
    widths_mm = palette.LIKELY_WIDTHS_MM
    return [
        Rule(
            f"Probability {low:.0%} to {high:.0%}",
            _within("probability", low, high),
            symbol("line", line(palette.LIKELY, widths_mm[low], opacity=0.25 + 0.6 * low)),
        )
        for low, high in reversed(palette.ranges(widths_mm))
    ]


def _slip_tendency() -> list[Rule]:
    return [
        Rule(
            f"Slip tendency {low:g} to {high:g}",
            _within("slip_tendency", low, high),
            symbol("line", line(palette.TENDENCIES[low], 1.1)),
        )
        for low, high in reversed(palette.ranges(palette.TENDENCIES))
    ]


def _within(column: str, low: float, high: float) -> str:
    return f"{column} >= {low}" + f" AND {column} < {high}" * (high < 1)


def _on_hanging_wall(shape: str, centred_shape: str, size: float) -> Element:
    """Marks on the side that the fault dips to, or across the trace where that is unknown."""
    unknown = "dip_azimuth_deg IS NULL"
    driven = {
        "angle": f"if({_DIPS_RIGHT}, 180, 0)",
        "name": f"if({unknown}, '{centred_shape}', '{shape}')",
        "offset": f"if({unknown}, '0,0', '0,{-size / (2 if shape == 'line' else 4)}')",
    }
    mark = marker(shape, FAULT, size, driven=driven, outline_width=0.25 * (shape == "line"))
    return along(mark, placement="interval", interval=7, offset_along_line=3.5)


def _half_arrows(head: str, angle_deg: float) -> list[Element]:
    side = 1.2 if angle_deg < 0 else -1.2
    long_enough = {"enabled": "length($geometry) * 111000 / @map_scale > 0.008"}
    marks = []
    for turn in (angle_deg, angle_deg + 180):
        shaft = {"offset": f"{side},0", "outline_width": 0.25}
        marks.append(marker("line", FAULT, 3.5, angle=turn, **shaft))
        marks.append(marker(head, FAULT, 1.4, angle=turn, offset=f"{side},-1.6"))
    return [along(*marks, placement="centralpoint", driven=long_enough)]


def _stress() -> list[Rule]:
    def arrows(colour: str) -> Element:
        strokes = []
        for turn in (0, 180):
            driven = {"angle": f"shmax_deg + {turn}", "enabled": "shmax_deg IS NOT NULL"}
            strokes.append(marker("arrow", colour, 7, angle=turn, offset="0,5", driven=driven))
        return symbol("marker", *strokes, marker("circle", colour, 2))

    rules = [
        Rule(f"SHmax, {regime}", f"regime = '{regime}'", arrows(colour))
        for regime, colour in palette.REGIMES.items()
    ]
    return [*rules, Rule("SHmax, regime unknown", "ELSE", arrows(GREY))]


def _sediments() -> list[Rule]:
    rules = [
        Rule(code.capitalize(), f"sedm_code = '{code}'", symbol("fill", fill(colour, opacity)))
        for code, colour in palette.SEDIMENTS.items()
        for opacity in [0.2 if code == "ocean" else 0.75]
    ]
    return [*rules, Rule("Unclassified", "ELSE", symbol("fill", fill(GREY, 0.2)))]


def _outline(colour: str, width: float) -> Element:
    """A polygon's edge, without the cut along the 180 meridian."""
    cuts = "geom_from_wkt('MULTILINESTRING((180 -90, 180 90), (-180 -90, -180 90))')"
    shape: dict[str, Any] = {
        "SymbolType": "Line",
        "geometryModifier": f"difference(boundary($geometry), {cuts})",
    }
    return stroke("GeometryGenerator", symbol("line", line(colour, width)), **shape)


def _one(label: str, kind: str, *strokes: Element) -> list[Rule]:
    return [Rule(label, "", symbol(kind, *strokes))]


_EVENTS = ("epicenters", "mechanisms", "subevents")
# From the bottom of the map to the top.
_RULES: dict[str, Callable[[], list[Rule]]] = {
    "land_ocean": lambda: [
        Rule("Land", "kind = 'land'", symbol("fill", fill(palette.LAND))),
        Rule("Water", "ELSE", symbol("fill", fill(palette.OCEAN))),
    ],
    "sediments": _sediments,
    "reference": lambda: _one("Graticule and tics", "line", line(GREY, 0.12, opacity=0.6)),
    "rivers": lambda: _one("River", "line", line(palette.RIVER, 0.25)),
    "coastline": lambda: _one("Coast", "line", line(palette.COAST, 0.2)),
    "boundaries": lambda: _one("Boundary", "line", line(palette.BORDER, 0.2, "dash dot")),
    "slabs": lambda: _one("Depth to the slab", "line", line(palette.SLAB, 0.25, "dash", 0.8)),
    "plates": lambda: _one("Plate boundary", "line", line(palette.PLATE, 0.8, opacity=0.8)),
    "frame": lambda: _one("Study area", "fill", _outline(INK, 0.5)),
    "clusters": lambda: _one(
        "Cluster", "fill", fill(palette.CLUSTER, 0.08), _outline(palette.CLUSTER, 0.4)
    ),
    "slip_tendency": _slip_tendency,
    "likely_faults": _likely_faults,
    "faults": _faults,
    "places": lambda: _one("Town", "marker", marker("square", "#ffffff", 1.5)),
    "associations": lambda: _one(
        "Likeliest fault", "marker", marker("cross", INK, 2, outline_color=rgba(palette.CLUSTER))
    ),
    "epicenters": lambda: _by_depth(_dot),
    "stations": lambda: _one("Station", "marker", marker("triangle", palette.STATION, 3)),
    "mechanisms": lambda: _by_depth(_ball),
    "subevents": lambda: _by_depth(_subevent),
    "stress": _stress,
}
DRAWING_ORDER = tuple(_RULES)
