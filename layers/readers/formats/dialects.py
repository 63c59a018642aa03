"""Tables whose headers mean something only to their own program, put into the usual words."""

import html
import math
import re
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from layers.readers.base import Rows
from layers.readers.formats.bulletins import best_magnitude
from tdmt.support.tables.names import squeeze
from tdmt.support.tables.numbers import parse_number

_BALLOON_ROW = re.compile(r"<tr\b(?:(?!<tr\b).)*?</tr>", re.IGNORECASE | re.DOTALL)
_BALLOON_CELL = re.compile(r"<t[dh]\b[^>]*>(.*?)</t[dh]>", re.IGNORECASE | re.DOTALL)


def translated(rows: Rows) -> Rows:
    headers = f" {' '.join(map(squeeze, rows.cells.columns))} "
    for format, sign, translate in _DIALECTS:
        if len(rows.cells) and re.search(sign, headers):
            return replace(rows, format=format, cells=translate(rows.cells))
    return rows


def with_balloon_tables(rows: Rows) -> Rows:
    """ArcGIS and Google Earth keep a placemark's attributes as an HTML table in its description."""
    header = next((each for each in rows.cells if each.lower() == "description"), None)
    found = pd.DataFrame(map(_balloon, rows.cells[header]) if header else (), dtype=object)
    if found.empty:
        return rows
    cells, found = rows.cells.copy(), found.set_axis(rows.cells.index)
    cells[header] = cells[header].mask(found.notna().any(axis=1), "")
    known = {each.lower(): each for each in cells}
    for label, values in found.fillna("").items():
        own = known.get(str(label).lower(), label)
        cells[own] = values.where(values != "", cells.get(own, ""))
    typed = (
        rows.typed.drop(columns=found.columns, errors="ignore") if rows.typed is not None else None
    )
    return replace(rows, cells=cells, typed=typed, identifying=rows.cells)


def _balloon(description: str) -> dict[str, str]:
    def text(cell: str) -> str:
        words = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", cell)).split())
        return "" if words.lower() == "<null>" else words

    rows = (
        list(map(text, _BALLOON_CELL.findall(row))) for row in _BALLOON_ROW.findall(description)
    )
    return {row[0].rstrip(": "): row[1] for row in rows if len(row) == 2 and row[0]}


def _renamed(cells: pd.DataFrame, **names: str) -> pd.DataFrame:
    return cells.rename(columns=lambda header: names.get(squeeze(header), header))


def _hypodd(cells: pd.DataFrame) -> pd.DataFrame:
    return _renamed(
        cells,
        **{"x": "east_offset_m", "y": "north_offset_m", "z": "down_offset_m", "cid": "cluster"},
        **{"ex": "longitude_error_m", "ey": "latitude_error_m", "ez": "depth_error_m"},
    )


def _msatsi(cells: pd.DataFrame) -> pd.DataFrame:
    grid = [each for each in cells if squeeze(each) in ("x", "y", "z", "t")]
    is_grid = cells[grid].map(lambda cell: bool(re.fullmatch(r"\d{1,3}(\.0*)?|\S+e\+0+\d?", cell)))
    names = {squeeze(each): f"grid_{squeeze(each)}" for each in grid}
    return _renamed(cells, **names) if is_grid.all(axis=None) else cells


def _fnet(cells: pd.DataFrame) -> pd.DataFrame:
    """Each angle's cell holds both planes, and each row has its own unit of moment."""

    def exponent(unit: str) -> str:
        try:
            return f"{math.log10(parse_number(unit)):g}"
        except ValueError:
            return unit

    cells = _renamed(
        cells,
        **{"jmadepthkm": "depth_km", "mtdepthkm": "centroid_depth_km", "unitnm": "exponent (N m)"},
        **{"mtmagnitudemw": "Mw", "jmamagnitudemj": "Mj", "variancereduction": "vr_percent"},
    )
    cells["exponent (N m)"] = cells["exponent (N m)"].map(exponent)
    for header in list(cells):
        if (key := squeeze(header)) in ("strike", "dip", "rake"):
            planes = cells[header].str.partition(";").astype(object)
            cells[header], cells[f"{key}2"] = planes[0], planes[2]
        elif key.startswith("origintime"):
            times = cells.pop(header).map(lambda cell: cell.replace(",", " ", 1))
            cells["time (UTC+9)" if "jst" in key else "time"] = times
        elif key.startswith(("latitude", "longitude")):
            cells[key[:-1]] = cells[f"centroid_{key[:-1]}"] = cells.pop(header)
    return cells


def _isc(cells: pd.DataFrame) -> pd.DataFrame:
    """The origin's author comes first, and each magnitude follows its own author and type."""
    keys = [re.sub(r"\d+$", "", squeeze(each)) for each in cells]
    places = [
        at for at in range(2, len(keys)) if keys[at - 2 : at + 1] == ["author", "type", "mag"]
    ]
    origin = keys.index("author")
    best = [
        best_magnitude(
            [(row[at - 1], row[at], row[at - 2]) for at in places if row[at]], row[origin]
        )
        for row in cells.to_numpy()
    ]
    names = ["magnitude_type", "magnitude", "magnitude_author"]
    return cells.join(pd.DataFrame(best, cells.index, names, dtype=object))


# Each is known by its squeezed headers, with spaces between them.
_DIALECTS: tuple[tuple[str, str, Callable[[pd.DataFrame], pd.DataFrame]], ...] = (
    ("hypoDD", r"^(?=.* ex )(?=.* ey )(?=.* ez )(?=.* (x|sc|cid|nccp) )", _hypodd),
    ("F-net", r" mtdepthkm .* unitnm ", _fnet),
    ("ISC CSV", r"^(?!.* magnitude ).* author .*author\d* type\d* mag ", _isc),
    ("MSATSI", r"^ x y (z )?(t )?dipdir\w* dip\w* rake\w* $", _msatsi),
)
