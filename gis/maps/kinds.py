"""The kinds of map: what each shows, and where."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from gis.drawing import palette
from gis.drawing.page import OTHER, Host, Style, finished, shortened, target
from gis.maps import subevents
from gis.maps.base import base_map
from gis.maps.contents import Contents, by_size, framed, one_each, read_once, same_earthquake
from gis.maps.events import Classes, ball_sizes, draw_balls, draw_dots, explain_balls
from gis.maps.sheet import Sheet, parts
from gis.store.in_memory import Layers, as_store
from layers.rows.selection import Selection
from layers.schema import TENSOR_COLUMNS
from tdmt.support.errors import InputError
from tdmt.support.in_memory import taking_rows

_MOST_LABELS, _MOST_ON_GEOLOGY = 12, 60

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Order:
    contents: Contents
    output: Path | Host
    title: str | None
    event_id: str | None


@taking_rows(gpkg=as_store)
def draw_map(
    gpkg: Layers,
    output: str | PathLike[str] | None = None,
    kind: str = "overview",
    selection: Selection | None = None,
    title: str | None = None,
    *,
    event_id: str | None = None,
    ax: Axes | None = None,
    legend: bool = True,
) -> Any:
    """Draw one of `KINDS` from the stored layers, as PNG, PDF or SVG by the output's suffix.

    `event_id` names the earthquake of an aftershocks or subevents map. Returns the output's path.
    With no output, it draws on `ax` or on new axes, and returns those. Plain axes get longitude
    and latitude as their coordinates; cartopy's keep their projection. `legend` sets the legend
    beside them and the credits below.
    """
    if kind not in _KINDS:
        raise InputError(f"there is no kind of map called '{kind}'; use one of {', '.join(KINDS)}")
    if event_id is not None and kind not in ("aftershocks", "subevents"):
        raise InputError(f"the {kind} map is not of one event; choose aftershocks or subevents")
    where = target(output, ax, legend)
    with read_once(Path(gpkg)):
        _KINDS[kind](_Order(Contents(Path(gpkg), selection), where, title, event_id))
    return finished(where, title)


def _overview(order: _Order) -> None:
    contents = order.contents
    rows = contents["subevents"]
    if len(rows) and not len(contents["frame"]):
        layers = rows, contents["mechanisms"], contents["epicenters"]
        if all(same_earthquake(each, rows.iloc[0]).all() for each in layers):
            return _subevents(order)
    events, mechanisms = _in_region(contents)
    if not len(events) and len(Contents(contents.path).earthquakes):
        logger.warning("%s: none of its earthquakes is in the selection", contents.path)
    title = order.title or _titled("Seismotectonics", contents)
    stations = contents["stations"]
    stations = stations[~stations["basis"].isin(["synthetic"])]
    if stations["event_id"].nunique() > 1:
        stations = Selection(contents.region()).apply(stations)
    with base_map(
        contents, order.output, title, _census(contents, events), stations=stations
    ) as sheet:
        classes = Classes.of_depth(contents)
        _draw_epicenters(sheet, events, classes)
        _draw_largest(sheet, mechanisms, classes, 20)
    return None


def _seismicity(order: _Order) -> None:
    contents = order.contents
    events, _ = _in_region(contents)
    if not len(events):
        raise contents.nothing("earthquakes", "import a catalog into epicenters")
    title = order.title or _titled("Seismicity", contents)
    with base_map(
        contents, order.output, title, _census(contents, events), faint_faults=True
    ) as sheet:
        _draw_epicenters(sheet, events, Classes.of_depth(contents))


def _mechanisms(order: _Order) -> None:
    contents = order.contents
    _, rows = _in_region(contents)
    if not len(rows):
        raise contents.nothing("mechanisms", "import some into mechanisms")
    title = order.title or _titled("Focal mechanisms", contents)
    subtitle = summary(rows, "mechanism")
    with base_map(contents, order.output, title, subtitle, faint_faults=True) as sheet:
        _draw_mechanisms(sheet, by_size(rows), Classes.of_depth(contents), "Mechanisms")


def _geology(order: _Order) -> None:
    contents = order.contents
    if not len(contents["sediments"]) and not len(contents["faults"]):
        raise contents.nothing("sediments or faults", "import some")
    events, _ = _in_region(contents)
    located = Selection(contents.region()).apply(contents["epicenters"])
    strong = by_size(located if len(located) else events).iloc[:_MOST_ON_GEOLOGY]
    title = order.title or _titled("Geology and faults", contents)
    subtitle = summary(strong, "strong earthquake" if len(strong) < len(events) else "earthquake")
    with base_map(contents, order.output, title, subtitle, geology=True) as sheet:
        _draw_epicenters(sheet, strong, Classes.of_depth(contents))


def _aftershocks(order: _Order) -> None:
    if not len(order.contents.earthquakes):
        raise order.contents.nothing("earthquakes", "import a catalog into epicenters")
    mainshock = order.contents.mainshock(order.event_id)
    contents = Contents(order.contents.path, order.contents.sequence(mainshock))
    events, mechanisms = _in_region(contents)
    timed = pd.notna(mainshock["time"])
    title = order.title or (
        f"The sequence of {subevents.day(mainshock)}" if timed else "Aftershocks"
    )
    with base_map(contents, order.output, title, summary(events), geology=True) as sheet:
        classes = Classes.of_delay(mainshock["time"]) if timed else Classes.of_depth(contents)
        _draw_epicenters(sheet, events, classes)
        size = "" if pd.isna(mainshock["magnitude"]) else f", M {mainshock['magnitude']:.1f}"
        subevents.draw_star(sheet, mainshock, f"Mainshock{size}")
        _draw_clusters(sheet, contents, events)
        if len(mechanisms) <= _MOST_LABELS + 4:
            _draw_mechanisms(sheet, by_size(mechanisms), classes, "Mechanisms")
        else:
            _draw_largest(sheet, mechanisms, classes, _MOST_LABELS)


def _subevents(order: _Order) -> None:
    contents = order.contents
    if not len(contents["subevents"]):
        raise contents.nothing("subevents", "add some with seismotect invert --into")
    event = contents.largest(contents["subevents"], order.event_id)
    rows, epicenters = (
        contents[name][same_earthquake(contents[name], event)]
        for name in ("subevents", "epicenters")
    )
    if not len(rows):
        raise contents.nothing(f"subevents of '{order.event_id}'", "choose another event")
    stations = contents["stations"][
        contents["stations"]["event_id"].isin(rows["event_id"].dropna())
    ]
    points = [*rows.geometry, *epicenters.geometry, *subevents.error_ellipses(rows)]
    regional = stations[stations["distance_deg"] < 6]
    if len(regional) == len(stations) and len(rows) == 1:
        points += list(regional.geometry)
    box = contents.selection.bbox or framed(points, 0.1 if len(regional) else 0.4, 110)
    title = order.title or f"Subevents of the earthquake of {subevents.day(event)}"
    around = Contents(contents.path, replace(contents.selection, bbox=None))
    with base_map(around, order.output, title, box=box, stations=stations) as sheet:
        if len(epicenters):
            subevents.draw_star(sheet, one_each(epicenters, 1).iloc[0], "Epicenter")
            sheet.page.credit("epicenters", one_each(epicenters, 1))
        subevents.draw_aftershocks(sheet, contents, event)
        totals = contents.mechanisms[same_earthquake(contents.mechanisms, event)]
        subevents.draw_solutions(sheet, rows, totals)


def summary(rows: GeoDataFrame, noun: str = "earthquake") -> str:
    """Such as "82 earthquakes, M 3.9-7.2, 1992-10-17 to 1992-12-30"."""
    if not len(rows):
        return ""
    facts = [f"{len(rows):,} {noun}{'s' * (len(rows) > 1)}"]
    for column, form, joint in (("magnitude", ".1f", "–"), ("time", "%Y-%m-%d", " to ")):
        known = rows[column].dropna()
        if len(known):
            ends = dict.fromkeys(format(each, form) for each in (known.min(), known.max()))
            facts.append("M " * (column == "magnitude") + joint.join(ends))
    return ", ".join(facts)


def _census(contents: Contents, shown: GeoDataFrame) -> str:
    """The summary, owning up to earthquakes beyond an extent that nobody asked for."""
    beyond = len(contents.earthquakes) - len(shown)
    chosen = contents.selection.bbox or len(contents["frame"])
    if contents.selection.bbox and not len(shown):
        return "The catalog has no earthquakes here"
    return summary(shown) + (f"; {beyond} more beyond the map" if beyond and not chosen else "")


def _in_region(contents: Contents) -> tuple[GeoDataFrame, GeoDataFrame]:
    region = Selection(contents.region())
    return region.apply(contents.earthquakes), region.apply(contents.mechanisms)


def _titled(subject: str, contents: Contents) -> str:
    names = contents["frame"]["name"].dropna()
    return f"{subject}: {names.iloc[0]}" if len(names) else subject


def _draw_epicenters(sheet: Sheet, rows: GeoDataFrame, classes: Classes) -> None:
    draw_dots(sheet, rows, sheet.locate(rows), classes.paint(sheet.page, rows))


def _draw_largest(sheet: Sheet, rows: GeoDataFrame, classes: Classes, most: int) -> None:
    shown = one_each(rows, most)
    heading = f"Mechanisms ({len(shown)} largest)" if len(shown) == most else "Mechanisms"
    _draw_mechanisms(sheet, shown, classes, heading)


def _draw_mechanisms(sheet: Sheet, rows: GeoDataFrame, classes: Classes, heading: str) -> None:
    """Beachballs, with labels on the largest and on every synthetic one."""
    sizes = ball_sizes(rows)
    diameters_pt, tensors = sizes(rows["magnitude"]), rows[TENSOR_COLUMNS].to_numpy(float)
    colours = classes.paint(sheet.page, rows)
    draw_balls(sheet, sheet.locate(rows), tensors, diameters_pt, colours, _captions(rows))
    explain_balls(sheet.page, heading, rows, sizes)


def _captions(rows: GeoDataFrame) -> list[str]:
    """Dates, with the source where an earthquake has several; in a crowd, only for the largest."""
    few = len(rows) <= _MOST_LABELS + 4
    captions = ["synthetic" if each else "" for each in rows["basis"].isin(["synthetic"])]
    dated = rows if few else one_each(rows, _MOST_LABELS)
    for label, row in dated[~dated["basis"].isin(["synthetic"])].iterrows():
        lines = [] if pd.isna(row["time"]) else [f"{row['time']:%Y-%m-%d}"]
        if few and same_earthquake(rows, row).sum() > 1:
            lines.append(shortened(row["source"], 22))
        captions[rows.index.get_loc(label)] = "\n".join(lines)
    return captions


def _draw_clusters(sheet: Sheet, contents: Contents, events: GeoDataFrame) -> None:
    """The outlines and numbers of the clusters that hold a fair share of these earthquakes."""
    clusters = contents["clusters"]
    inside, _ = events.sindex.query(clusters.geometry, predicate="intersects")
    clusters = clusters[np.bincount(inside, minlength=len(clusters)) > 0.05 * len(events)]
    shapes = sheet.project(clusters.geometry)
    outlines = shapely.boundary(parts(shapes, 2))
    sheet.room.occupy_lines(outlines, 2.0)
    for number, shape in zip(clusters["number"], shapes, strict=True):
        if pd.notna(number) and len(edge := shapely.get_coordinates(shape)):
            east = edge[edge[:, 0].argmax()]
            sheet.label(f"Cluster {number}", east, 1, color=palette.CLUSTER, weight="bold")
    style: Style = {"color": palette.CLUSTER, "linewidth": 0.9, "linestyle": "dotted"}
    if sheet.lines(outlines, zorder=3.5, **style):
        is_outdated = contents.is_outdated("clusters")
        label = ("Outdated cluster" if is_outdated else "Cluster") + palette.caveat(
            clusters["basis"].dropna()
        )
        sheet.page.explain(OTHER, label, Line2D([], [], **style))


_KINDS: dict[str, Callable[[_Order], None]] = {
    "overview": _overview,
    "seismicity": _seismicity,
    "mechanisms": _mechanisms,
    "geology": _geology,
    "aftershocks": _aftershocks,
    "subevents": _subevents,
}
KINDS = tuple(_KINDS)
