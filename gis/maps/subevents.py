"""The subevents of one earthquake, in a colour for each solution."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from matplotlib.lines import Line2D

from gis import geodesy
from gis.drawing.page import OTHER, Style, dot, shortened
from gis.drawing.palette import GREY, INK, SYNTHETIC, caveat
from gis.drawing.placement import disc
from gis.maps.contents import Contents
from gis.maps.events import Sizes, ball_symbol, draw_balls
from gis.maps.sheet import Sheet, parts
from layers.geometry.antimeridian import split
from layers.rows.columns import has_tensor
from layers.schema import TENSOR_COLUMNS

_COLOURS = ("#c8281e", "#0072b2", "#e69f00", "#009e73", "#2c3494", "#56b4e9", "#7b5a3a")
_SOLUTION = ["source", "method", "basis"]
_HEADING = "Subevents"


def day(event: pd.Series) -> str:
    time = event["time"]
    return "an unknown date" if pd.isna(time) else f"{time.day} {time:%B %Y}"


def draw_star(sheet: Sheet, event: pd.Series, label: str) -> None:
    xy = sheet.to_points([event.geometry.x], [event.geometry.y])
    look: Style = {"marker": "*", "color": "#ffe14d", "edgecolors": INK, "linewidths": 0.6}
    sheet.mark(xy, s=210, zorder=6.5, **look)
    sheet.room.occupy(xy + disc(6.5))
    label += caveat([event["basis"]] if pd.notna(event["basis"]) else [])
    sheet.page.explain(OTHER, label, dot("*", 9, look["color"]))


def draw_aftershocks(sheet: Sheet, contents: Contents, event: pd.Series) -> None:
    """Faintly, as they outline the rupture."""
    rows = contents["epicenters"]
    if pd.notna(event["time"]):
        days = (rows["time"] - event["time"]) / pd.Timedelta(days=1)
        rows = rows[days.between(0.001, 30) & ~rows["basis"].isin(["synthetic"])]
        xy = sheet.locate(rows)
        if sheet.holds(xy).any():
            look: Style = {"edgecolors": "#555555", "linewidths": 0.35, "zorder": 4}
            sheet.mark(xy[sheet.holds(xy)], s=11, color="#f4f4f4", **look)
            sheet.page.explain(OTHER, "Earthquakes of the next month", dot("o", 3.3, "#f4f4f4"))
            sheet.page.credit("epicenters", rows[sheet.holds(xy)])


def error_ellipses(rows: GeoDataFrame) -> np.ndarray:
    """The outlines of the rows that have an ellipse, whose axes are half-lengths."""
    turn, outlines = np.linspace(0, 2 * np.pi, 73), []
    for row in rows.dropna(subset=["ellipse_major_km", "ellipse_minor_km"]).itertuples():
        offsets = row.ellipse_major_km * np.cos(turn) + 1j * row.ellipse_minor_km * np.sin(turn)
        azimuths_deg = np.nan_to_num(row.ellipse_azimuth_deg) + np.angle(offsets, deg=True)
        ring = geodesy.destination(row.geometry.x, row.geometry.y, azimuths_deg, np.abs(offsets))
        outlines.append(shapely.linestrings(*ring))
    return split(np.array(outlines, dtype=object))


def draw_solutions(sheet: Sheet, rows: GeoDataFrame, totals: GeoDataFrame) -> None:
    """Each solution's subevents, joined in order, with the whole earthquake's mechanism in grey."""
    rows = rows[sheet.holds(sheet.locate(rows))].sort_values(["number", "onset_s"], kind="stable")
    rows = rows.assign(colour=GREY, caption=[_caption(row) for _, row in rows.iterrows()])
    solutions = rows.groupby(_SOLUTION, dropna=False).indices.values()
    for number, members in enumerate(solutions):
        synthetic = rows["basis"].iloc[members].isin(["synthetic"]).any()
        colour = SYNTHETIC if synthetic else _COLOURS[number % len(_COLOURS)]
        rows.loc[rows.index[members], "colour"] = colour
        _draw_solution(sheet, rows.iloc[members], colour)
    balls = pd.concat([rows[has_tensor(rows)], _totals(sheet, rows, totals)], ignore_index=True)
    diameters_pt = Sizes.spanning(balls, 18, 40 if len(balls) < 5 else 30)(balls["magnitude"])
    tensors, colours = balls[TENSOR_COLUMNS].to_numpy(float), balls["colour"].to_numpy(str)
    plain = rows[~has_tensor(rows)]
    for text, at in zip(plain["caption"], sheet.locate(plain), strict=True):
        sheet.label(text, at, 7, size=5.6)
    draw_balls(sheet, sheet.locate(balls), tensors, diameters_pt, colours, list(balls["caption"]))
    sheet.page.credit("subevents", rows)


def _draw_solution(sheet: Sheet, rows: GeoDataFrame, colour: str) -> None:
    xy, plain, first = sheet.locate(rows), ~has_tensor(rows), rows.iloc[0]
    sheet.axes.plot(*xy.T, "o-", color=colour, lw=1.1, ms=3, zorder=6.6, transform=sheet.points)
    sheet.room.occupy(np.linspace(xy[:-1], xy[1:], 200).reshape(-1, 1, 2) + disc(2), 30)
    sheet.room.occupy(xy[:, None] + disc(7))
    sheet.mark(xy[plain], s=42, marker="D", edgecolors=INK, zorder=7.5, lw=0.5, color=colour)
    label = shortened(first["source"], 60)
    if pd.notna(first["method"]) and first["method"].lower() not in label.lower():
        label += f", {shortened(first['method'], 24)}"
    symbol = [dot("D", 5.5, colour)] if plain.all() else ball_symbol(8.5, colour)
    sheet.page.explain(_HEADING, label + caveat(rows["basis"].dropna()), *symbol)
    dashed: Style = {"linewidth": 0.7, "linestyle": (0, (3, 1.5))}
    ellipses = parts(sheet.project(error_ellipses(rows)), 1)
    sheet.room.occupy_lines(ellipses, 8.0, width_pt=2)
    if sheet.lines(ellipses, color=colour, zorder=6, **dashed):
        sheet.page.explain(OTHER, "90% region of a position", Line2D([], [], color=INK, **dashed))


def _totals(sheet: Sheet, rows: GeoDataFrame, totals: GeoDataFrame) -> GeoDataFrame:
    """The whole earthquake's mechanism, where it adds to a lone solution of several subevents."""
    alone = len(rows) > 1 and rows["colour"].nunique() == 1
    totals = totals[totals["source"].isin(rows["source"]) & sheet.holds(sheet.locate(totals))]
    totals = totals.iloc[: int(alone)]
    if len(totals):
        label = "Whole earthquake" + caveat(totals["basis"].dropna())
        sheet.page.explain(_HEADING, label, *ball_symbol(8.5, GREY))
    return totals.assign(colour=GREY, caption=[f"Total, Mw {mw:.1f}" for mw in totals["magnitude"]])


def _caption(row: pd.Series) -> str:
    """Such as "Subevent 2: Mw 7.0" above "12.0 s, 15 km deep"."""

    def facts(**forms: str) -> list[str]:
        return [form.format(row[name]) for name, form in forms.items() if pd.notna(row[name])]

    lines = [
        ": ".join(facts(number="Subevent {}", magnitude="Mw {:.1f}")),
        ", ".join(facts(onset_s="{:.1f} s", depth_km="{:.0f} km deep")),
    ]
    return "\n".join(filter(None, lines))
