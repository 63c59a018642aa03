"""Fault traces, dashed where they are not mapped, with the symbols of their sense of slip."""

import re
from collections.abc import Iterator

import numpy as np
import shapely
from geopandas import GeoDataFrame
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from gis.drawing import palette
from gis.drawing.page import Style, dot, shortened
from gis.drawing.palette import FAULT, NOT_OBSERVED, caveat
from gis.drawing.placement import disc
from gis.maps.sheet import Sheet, parts

_SPACING_PT, _SHORTEST_PT = 16.0, 14.0
_DASHES = (0, (4, 2))
LIKELY_HEADING = "Probability of the fault"


def _mark(*strokes: list[tuple[float, float]]) -> Path:
    return Path.make_compound_path(*(Path(stroke) for stroke in strokes))


# In points, for a trace that runs along x with its hanging wall toward y.
_HALF_ARROW = [(-4.5, 2.2), (4.5, 2.2), (2.0, 3.8), (2.0, 2.2)]
_DEXTRAL = _mark(_HALF_ARROW, [(-x, -y) for x, y in _HALF_ARROW])
_MARKS = {
    "Reverse, teeth down dip": _mark([(-1.9, 0), (0, 3), (1.9, 0)]),
    "Reverse, dip unknown": _mark([(-1.5, 0), (0, 1.8), (1.5, 0), (0, -1.8), (-1.5, 0)]),
    "Normal, ticks down dip": _mark([(-0.2, 0), (-0.2, 2.8), (0.2, 2.8), (0.2, 0)]),
    "Normal, dip unknown": _mark([(0, -2), (0, 2)]),
    "Right-lateral": _DEXTRAL,
    "Left-lateral": _DEXTRAL.transformed(Affine2D().scale(-1, 1)),
    "Strike-slip, sense unknown": _mark([(-4, 2), (4, 2)], [(-4, -2), (4, -2)]),
}
_REVERSE, _REVERSE_EITHER, _NORMAL, _NORMAL_EITHER, _RIGHT, _LEFT, _STRIKE_SLIP = _MARKS
_DIP_SLIP = {"reverse": (_REVERSE, _REVERSE_EITHER), "normal": (_NORMAL, _NORMAL_EITHER)}
_LATERAL = {"dextral": _RIGHT, "sinistral": _LEFT, "strike-slip": _STRIKE_SLIP}


def draw_faults(sheet: Sheet, faults: GeoDataFrame, *, faint: bool = False) -> None:
    """Faint faults, a background to something else, have no symbols."""
    traces = sheet.project(faults.geometry)
    seen = ~shapely.is_empty(traces)
    faults, traces = faults[seen], traces[seen]
    sketched = faults["basis"].isin(NOT_OBSERVED).to_numpy()
    thin = faint or len(faults) > 300
    style: Style = {
        "color": FAULT,
        "linewidth": 0.5 if thin else 0.8,
        "alpha": 0.65 if faint else 1.0,
    }
    for rows, dashes in ((~sketched, "solid"), (sketched, _DASHES)):
        style["linestyle"] = dashes
        if sheet.lines(traces[rows], zorder=3, **style):
            label = "Trace" + (caveat(faults["basis"][rows]) or " (mapped)")
            sheet.page.explain("Faults", label, Line2D([], [], **style))
    sheet.room.occupy_lines(traces, 0.5 if faint else 4.0, width_pt=0 if faint else 4)
    sheet.page.credit("faults", faults)
    if not faint:
        _draw_marks(sheet, faults, traces)


def likely_classes(likely: GeoDataFrame) -> Iterator[tuple[str, Style, GeoDataFrame]]:
    """The label, band and rows of each class of a `likely_faults` layer, likeliest first."""
    widths_mm = palette.LIKELY_WIDTHS_MM
    number = np.digitize(likely["probability"].fillna(0), list(widths_mm)) - 1
    for index, (low, high) in reversed(list(enumerate(palette.ranges(widths_mm)))):
        style = {"color": palette.LIKELY, "linewidth": 2.4 * widths_mm[low], "alpha": 0.2 + low / 2}
        yield f"{low:.0%} to {high:.0%}", style, likely[number == index]


def draw_likely(sheet: Sheet, likely: GeoDataFrame, *, is_outdated: bool) -> None:
    """A band under each stretch of fault that the association points to."""
    mainshocks = likely.loc[likely["target"].isin(["mainshock"]), "target_id"].dropna()
    heading = LIKELY_HEADING
    if len(mainshocks):
        day = re.sub(r"^(\d{4})(\d\d)(\d\d)T\d{6}$", r"\1-\2-\3", mainshocks.iloc[0])
        word = "in" if day == mainshocks.iloc[0] else "on"
        heading = f"Chance that the fault broke {word} {shortened(day, 24)}"
    for label, style, rows in likely_classes(likely):
        if sheet.lines(sheet.project(rows.geometry), zorder=2.8, **style):
            group = heading + " (outdated)" * is_outdated
            sheet.page.explain(group, label, Line2D([], [], solid_capstyle="butt", **style))


def slip_marks(
    line: shapely.LineString, sense: str, dip_azimuth_deg: float
) -> list[tuple[str, Path]]:
    """The named marks of one trace, which is in points on a map with north up."""
    count = max(int(line.length / _SPACING_PT), 1)
    along = (np.arange(count) + 0.5) * line.length / count
    chord = np.subtract(line.coords[-1], line.coords[0]) @ [1, 1j]
    dips_left = (np.exp(1j * np.radians(90 - dip_azimuth_deg)) * chord.conjugate()).imag > 0
    dip_slip = [pair[int(np.isnan(dip_azimuth_deg))] for w, pair in _DIP_SLIP.items() if w in sense]
    lateral = [name for word, name in _LATERAL.items() if word in sense]
    names: list[str | None] = [dip_slip[0] if dip_slip else None] * count
    if lateral and (count > 1 or not dip_slip or not sense.startswith(tuple(_DIP_SLIP))):
        for index in range(count // 2 % 7, count, 7):
            if count < 3 or 0 < index < count - 1:
                names[index] = lateral[0]
    samples = shapely.line_interpolate_point(line, along[:, None] + [-4, 0, 4])
    marks = []
    for name, points in zip(names, samples, strict=True):
        if name:
            before, at, after = shapely.get_coordinates(points)
            angle = np.angle((after - before) @ [1, 1j]) + (0 if dips_left else np.pi)
            marks.append((name, _MARKS[name].transformed(Affine2D().rotate(angle).translate(*at))))
    return marks


def _draw_marks(sheet: Sheet, faults: GeoDataFrame, traces: np.ndarray) -> None:
    senses = faults["sense"].fillna("").str.lower()
    marks = [
        mark
        for trace, sense, azimuth in zip(traces, senses, faults["dip_azimuth_deg"], strict=True)
        if sense and trace.length > _SHORTEST_PT
        for line in parts(shapely.line_merge(shapely.multilinestrings(parts(trace, 1))), 1)
        if line.length > _SHORTEST_PT
        for mark in slip_marks(
            line, sense, azimuth + sheet.north_deg(np.array(line.centroid.coords))[0]
        )
    ]
    look: Style = {"color": FAULT, "linewidth": 0.4, "zorder": 3, "transform": sheet.points}
    sheet.axes.add_collection(PathCollection([path for _, path in marks], **look), autolim=False)
    for _, path in marks:
        sheet.room.occupy(np.asarray(path.vertices)[:, None] + disc(1), 12.0)
    used = {name for name, _ in marks}
    for name, path in _MARKS.items():
        if name in used:
            mark = dot(path, 2 * np.abs(path.vertices).max(), FAULT, FAULT)
            sheet.page.explain("Faults", name, Line2D([], [], color=FAULT, linewidth=0.8), mark)
