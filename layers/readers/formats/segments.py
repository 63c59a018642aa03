"""GMT's lines and polygons: coordinates in segments, each headed by a line that starts with >."""

import re

import pandas as pd
import shapely
from geopandas import GeoSeries

from layers.readers.base import Rows
from layers.schema import SCHEMAS
from tdmt.support.tables.numbers import parse_number

_NUMBER = r'"?[-+]?[\d.]+(?:[eE][-+]?\d+)?"?'
SIGN = re.compile(
    rf'^"?>.*\n(?:(?:#.*)?\n)*[ \t]*{_NUMBER}(?:[ \t,;]+{_NUMBER}){{1,3}}[ \t,;]*$', re.MULTILINE
)

_LABEL = re.compile(r"""(?<!\S)-L(?:"([^"]*)"|'([^']*)'|(\S+))""")
_OPTION = re.compile(r"""("[^"]*")|(?<!\S)-[A-Z](?:"[^"]*"|\S*)""")


def read_segments(lines: list[str], layer: str) -> Rows:
    names, start = {}, 1
    problems: dict[int, str] = {}
    vertices: dict[int, list[tuple[float, float]]] = {}
    for number, line in enumerate(lines, start=1):
        if line.lstrip().startswith(">"):
            start, names[number] = number, _name(line.lstrip()[1:])
        elif line.strip() and line.lstrip()[0] not in "#`":
            try:
                vertices.setdefault(start, []).append(_vertex(line))
            except ValueError:
                problems.setdefault(start, f"its line {number}, '{line[:30]}', is not a position")
    starts = [each for each in vertices if each not in problems]
    cells = pd.DataFrame({"name": [names.get(each, "") for each in starts]}, starts, dtype=object)
    shapes = GeoSeries([_shape(vertices[each], layer) for each in starts], starts)
    return Rows("GMT segments", cells, problems, geometry=shapes, identifying=cells[[]])


def _name(header: str) -> str:
    if label := _LABEL.search(header):
        return label[1] or label[2] or label[3] or ""
    text = _OPTION.sub(lambda match: match[1] or "", header)
    return " ".join(text.replace('"', " ").split()).strip("',; ")


def _vertex(line: str) -> tuple[float, float]:
    words = re.split(r"[\s;]+", line.replace('"', "").strip())
    x, y, *_ = words if len(words) > 1 else words[0].split(",")
    return parse_number(x.rstrip(",")), parse_number(y.rstrip(","))


def _shape(vertices: list[tuple[float, float]], layer: str) -> shapely.Geometry:
    kind = SCHEMAS[layer].geometry
    if kind == "Point" or len(vertices) == 1:
        return shapely.MultiPoint(vertices)
    is_ring = kind == "MultiPolygon" and len(vertices) > 2
    return shapely.Polygon(vertices) if is_ring else shapely.LineString(vertices)
