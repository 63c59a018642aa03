"""Depth sections, with beachballs seen from the side."""

import logging
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import map_coordinates

from gis import geodesy
from gis.drawing import palette
from gis.drawing.beachball import side_view
from gis.drawing.page import OTHER, Page, Panel, Style, dot, finished, new_page, shortened, target
from gis.maps import structures, terrain
from gis.maps.backdrop import Backdrop, is_bare
from gis.maps.contents import Contents, by_size, framed, one_each
from gis.maps.events import Classes, ball_sizes, draw_balls, draw_dots, explain_balls
from gis.maps.kinds import summary
from gis.maps.profile import Point, Profile, fitted_profile
from gis.maps.projected import new_sheet
from gis.maps.sheet import Sheet
from gis.store.in_memory import Layers, as_store
from layers.geometry.antimeridian import split, wrap
from layers.rows.columns import has_tensor
from layers.rows.selection import Selection
from layers.schema import TENSOR_COLUMNS
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError
from tdmt.support.in_memory import taking_rows

MAX_LENGTH_KM = 10_000.0
_WIDTH_PT, _HEIGHTS_PT, _SURFACE_PT, _KEY_MAP_PT = 450.0, (190.0, 400.0), 36.0, 112.0
_MOST_BALLS = 30

log = logging.getLogger(__name__)


@taking_rows(gpkg=as_store)
def draw_section(
    gpkg: Layers,
    output: str | PathLike[str] | None = None,
    line: tuple[Point, Point] | None = None,
    width_km: float | None = None,
    selection: Selection | None = None,
    title: str | None = None,
    *,
    ax: Axes | None = None,
    legend: bool = True,
) -> Any:
    """Draw the earthquakes within `width_km` in all of a line between two longitudes and latitudes.

    With no line, the section runs across a slab if there is one, and otherwise along the length
    of the epicenters. Returns the output's path. With no output, it draws on `ax` or on new axes,
    in km along the line and km of depth, and returns those; `legend` is as in `draw_map`.
    """
    contents = Contents(Path(gpkg), selection)
    subevents = contents["subevents"][has_tensor(contents["subevents"])]
    layers = contents.earthquakes, contents.mechanisms, subevents
    if line is None:
        region = Selection(contents.region())
        known = pd.concat([region.apply(rows) for rows in layers]).dropna(subset="depth_km")
        if not len(known):
            raise contents.nothing("earthquakes with a depth", "import a catalog into epicenters")
        profile = fitted_profile(known, width_km)
    else:
        profile = Profile(*line, width_km or 0.25 * float(geodesy.distance_km(*line[0], *line[1])))
    _check(profile, width_km)
    events, mechanisms, subevents = (profile.within(rows) for rows in layers)
    if not len(events) + len(mechanisms) + len(subevents):
        raise contents.nothing("earthquakes with a depth along this line", "give a greater --width")
    log.info("Section %s", _described(profile))
    where = target(output, ax, legend)
    with new_page(where) as page:
        room = min(page.room_pt((_WIDTH_PT, 0))[0] / _WIDTH_PT, 1) ** 2
        balls = _balls(mechanisms, subevents, int(np.ceil(room * _MOST_BALLS)))
        _draw(page, contents, profile, events, balls, title)
    return finished(where, title)


def _check(profile: Profile, width_km: float | None) -> None:
    if not 0.01 < profile.length_km <= MAX_LENGTH_KM:
        raise InputError(
            f"a section must be up to {MAX_LENGTH_KM:,.0f} km long, between two places on Earth; "
            "give --line as longitude, latitude, longitude, latitude"
        )
    if width_km is not None and not 0 < width_km <= MAX_LENGTH_KM:
        raise InputError(f"a width of {width_km:g} km is out of range; give a positive --width")


def _described(profile: Profile) -> str:
    a, b = (f"{float(wrap(end[0])):.2f}°, {end[1]:.2f}°" for end in (profile.a, profile.b))
    return f"from A ({a}) to B ({b}), {profile.width_km:.0f} km wide"


def _balls(mechanisms: GeoDataFrame, subevents: GeoDataFrame, most: int) -> GeoDataFrame:
    """In a crowd, one for each of the largest earthquakes; otherwise all, subevents too."""
    if len(mechanisms) > most:
        return one_each(mechanisms, most).assign(caption="", largest=True)
    several = subevents[subevents.duplicated(["event_id", "source", "method"], keep=False)]
    several = by_size(several if len(mechanisms) else subevents).iloc[:most]
    named = several.assign(caption="subevent " + several["number"].astype("string").fillna(""))
    return by_size(pd.concat([mechanisms.assign(caption=""), named], ignore_index=True))


def _draw(
    page: Page,
    contents: Contents,
    profile: Profile,
    events: GeoDataFrame,
    balls: GeoDataFrame,
    title: str | None,
) -> None:
    depths_km = np.concatenate([events["depth_km"], balls["depth_km"]])
    top_km = min(0.0, float(depths_km.min()))
    bottom_km = max(1.12 * float(depths_km.max()), 5.0)
    tops = structures.slab_tops(profile)
    # A slab just beneath the earthquakes is worth a little more depth.
    slabs_km = [1.15 * float(np.nanmin(each[1])) for each in tops.values()]
    bottom_km = max([bottom_km, *(each for each in slabs_km if each < 2 * bottom_km)])
    panel, exaggeration = _new_panel(page, (bottom_km - top_km) / profile.length_km)
    size_pt = panel.width_pt, panel.height_pt
    panel.axes.set(xlim=(0, profile.length_km), ylim=(bottom_km, top_km), facecolor="#fbfaf7")
    panel.axes.set(xlabel="Distance from A (km)", ylabel="Depth (km)")
    crossed = structures.crossings(contents["faults"], profile)
    structures.draw_slabs(panel, tops)
    structures.draw_faults(panel, crossed, contents["likely_faults"], profile)

    def locate(rows: GeoDataFrame) -> Array:
        height = (bottom_km - rows["depth_km"]) / (bottom_km - top_km)
        return np.column_stack([rows["along_km"] / profile.length_km, height]) * size_pt

    classes = Classes.of_depth(contents)
    fixed = events.get("depth_fixed", pd.Series(False, events.index)).fillna(False).to_numpy(bool)
    colours = np.where(fixed, "#ffffff", classes.paint(page, events))
    draw_dots(panel, events, locate(events), colours)
    if fixed.any():
        page.explain(OTHER, "Depth fixed, not measured", dot("o", 4.5, "white"))
    if len(balls):
        sizes, heading_deg = ball_sizes(balls), profile.heading_deg(balls["along_km"].to_numpy())
        tensors = side_view(balls[TENSOR_COLUMNS].to_numpy(float), heading_deg)
        looks = sizes(balls["magnitude"]), classes.paint(page, balls), list(balls["caption"])
        draw_balls(panel, locate(balls), tensors, *looks)
        which = f"{len(balls)} largest mechanisms" if "largest" in balls else "Mechanisms"
        explain_balls(page, f"{which}, from the side", balls, sizes)
    scale = "true scale" if exaggeration == 1 else f"vertical scale × {exaggeration:g}"
    note = f"Section {_described(profile)}. Beachballs show the hemisphere behind the section."
    if page.host:
        return page.draw_around_host(panel, 38, note, f"{scale.capitalize()}.")
    above_pt = _draw_surface(page, contents, profile, crossed)
    key_map = _draw_key_map(page, contents, profile)
    lowest_pt = page.draw_legend(_WIDTH_PT + 16, -key_map.height_pt - 18, -480)
    subtitle = "; ".join(filter(None, [summary(events), scale]))
    page.draw_heading(above_pt, _WIDTH_PT, title or "Depth section", subtitle)
    bottom_pt = -_SURFACE_PT - panel.height_pt
    return page.draw_credits(bottom_pt - 32, _WIDTH_PT + 120 * (lowest_pt > bottom_pt - 26), note)


def _new_panel(page: Page, depth_per_length: float) -> tuple[Panel, float]:
    """The section's panel, and the round factor by which it stretches depths to fill its room."""
    width_pt, most_pt = page.room_pt((_WIDTH_PT, _HEIGHTS_PT[1]))
    true_pt = width_pt * depth_per_length
    least_pt = most_pt * _HEIGHTS_PT[0] / _HEIGHTS_PT[1]
    exaggeration = _round_factor(float(np.clip(true_pt, least_pt, most_pt)) / true_pt)
    height_pt = true_pt * exaggeration
    if not page.host:
        place = 0.0, -_SURFACE_PT - height_pt, width_pt, height_pt
        return Panel(page, page.add_axes(place), place), exaggeration
    page.host.axes.set_aspect(exaggeration)
    shrink = min(most_pt / height_pt, 1)
    return Panel(page, page.host.axes, (0, 0, shrink * width_pt, shrink * height_pt)), exaggeration


def _round_factor(factor: float) -> float:
    """The nearest of 1, 2, 5, 10 and so on, in either direction."""
    ladder = np.outer(10.0 ** np.arange(-4, 5), [1, 2, 5]).ravel()
    return 1.0 if 0.75 < factor < 1.42 else float(ladder[np.abs(np.log(ladder / factor)).argmin()])


def _draw_surface(page: Page, contents: Contents, profile: Profile, crossed: GeoDataFrame) -> float:
    """The relief along the line, and the faults that cross it; returns the top edge."""
    place = 0.0, -_SURFACE_PT + 3, _WIDTH_PT, _SURFACE_PT - 3
    axes, along_km = page.add_axes(place), np.linspace(0, profile.length_km, 600)
    axes.set(xlim=(0, profile.length_km), xticks=[])
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    heights_km = np.full(len(along_km), np.nan)
    outline = split(np.array([profile.outline()]))
    if relief := Backdrop(framed(outline)).relief if is_bare(contents) else contents.relief:
        longitude, latitude = profile.position(along_km)
        grid = relief.transform
        at = (latitude - grid.f) / grid.e - 0.5, (longitude - grid.c) % 360 / grid.a - 0.5
        heights_km = map_coordinates(relief.elevation_m, at, order=1, cval=np.nan) / 1e3
    if relief and np.isfinite(heights_km).any():
        low, high = min(np.nanmin(heights_km), 0) - 0.3, max(np.nanmax(heights_km), 0) + 0.3
        axes.fill_between(along_km, np.minimum(heights_km, 0), 0, color=palette.OCEAN, lw=0)
        axes.fill_between(along_km, low, heights_km, fc="#ddd5c4", ec=palette.INK, lw=0.4)
        axes.set(ylim=(low, high), ylabel="km")
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
        page.credit_to("relief", relief.credit or relief.source)
    else:
        axes.set_axis_off()
    names_pt = _draw_crossings(page, crossed, profile)
    top_pt = 2 if axes.axison or names_pt else -_SURFACE_PT + 2
    for x_pt, end in ((0, "A"), (_WIDTH_PT, "B")):
        page.figure.text(
            x_pt, top_pt, end, size=9, weight="bold", ha="center", transform=page.points
        )
    return top_pt + max(names_pt, 9)


def _draw_crossings(page: Page, crossed: GeoDataFrame, profile: Profile) -> float:
    """Mark where faults cross the line; returns the height of their names."""
    named_pt, longest = 6.0, 0
    for _, fault in crossed.iterrows():
        x_pt = fault["along_km"] * _WIDTH_PT / profile.length_km
        note = palette.caveat([str(fault["basis"])])
        style: Style = {
            "color": palette.FAULT,
            "linewidth": 0.6,
            "ls": "dashed" if note else "solid",
        }
        page.figure.add_artist(
            Line2D([x_pt] * 2, [-_SURFACE_PT, 0], transform=page.points, **style)
        )
        page.explain(OTHER, f"Fault at the surface{note}", Line2D([], [], **style))
        if pd.notna(fault["name"]) and named_pt + 8 < x_pt < _WIDTH_PT - 12:
            name, named_pt = shortened(fault["name"], 20), x_pt
            look: Style = {
                "rotation": 55,
                "rotation_mode": "anchor",
                "style": "italic",
                "size": 5.5,
            }
            page.figure.text(x_pt, 2, name, transform=page.points, **look)
            longest = max(longest, len(name))
    page.credit("faults", crossed)
    return max(2.6 * longest, float(len(crossed) > 0))


def _draw_key_map(page: Page, contents: Contents, profile: Profile) -> Sheet:
    outline = split(np.array([profile.outline()]))
    sheet = new_sheet(page, framed(outline, 0.16, 40), (_KEY_MAP_PT,) * 2, (_WIDTH_PT + 16, 0))
    terrain.draw_ground(sheet, contents)
    sheet.draw_graticule(60)
    sheet.axes.tick_params(labelsize=5.5, labelleft=False, labelright=True, length=2)
    dots: Style = {"s": 1, "color": "#555555", "linewidths": 0, "zorder": 3, "rasterized": True}
    sheet.mark(sheet.locate(contents.earthquakes), **dots)
    sheet.lines(sheet.project(outline), color=palette.DEPTHS[0], linewidth=0.8, zorder=4)
    for end, name in ((profile.a, "A"), (profile.b, "B")):
        sheet.write(name, sheet.to_points([end[0]], [end[1]])[0], size=7, weight="bold")
    return sheet
