"""Several methods' time functions on one axis, beside their subevents on one map."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analyses.empirical.tracks import Track
from analyses.figures import plan
from gis.drawing.beachball import draw_beachball
from gis.drawing.page import Page, dot, new_page, shortened
from gis.drawing.palette import GREY, SERIES, caveat
from gis.geodesy import LocalProjection, distance_to_km
from tdmt.geometry import Origin

# Open symbols of different sizes stay visible where methods agree.
_MARKERS = (("o", 9), ("s", 5), ("D", 4), ("^", 7), ("v", 7))
_WIDTH_PT, _MAP_PT = 300.0, 220.0
_FAULT_REACH_KM = 1000.0


def draw_comparison(
    tracks: Sequence[Track], origin: Origin, faults: GeoDataFrame | None, output: Path
) -> None:
    row_pt = max(_MAP_PT / len(tracks), 50.0)
    height_pt = row_pt * len(tracks)
    spans_s = [(p.onset_s, p.onset_s + p.duration_s) for each in tracks for p in each.parts]
    first_s, last_s = min(0, np.min(spans_s or 0)), np.max(spans_s or 1)
    limits_s = (first_s - 0.05 * (last_s - first_s), last_s + 0.15 * (last_s - first_s))
    with new_page(output) as page:
        for at, (track, colour) in enumerate(zip(tracks, cycle(SERIES)), 1):
            axes = page.add_axes((0, height_pt - at * row_pt, _WIDTH_PT, row_pt - 4), xlim=limits_s)
            _draw_track(axes, track, colour)
            axes.tick_params(labelbottom=at == len(tracks))
        axes.set_xlabel("Time after the origin (s)")
        axes = page.add_axes((_WIDTH_PT + 45, height_pt - _MAP_PT, _MAP_PT - 4, _MAP_PT - 4))
        _draw_places(page, axes, tracks, origin)
        if faults is not None:
            _draw_faults(page, axes, faults, origin)
        page.draw_legend(_WIDTH_PT + _MAP_PT + 50, height_pt - 4, 0)
        title = f"The earthquake of {origin.time:%Y-%m-%d %H:%M:%S} UTC, by method"
        page.draw_heading(height_pt, 600, title, "Each curve is scaled to its own peak")
        page.draw_credits(-32, 600)


def _draw_track(axes: Axes, track: Track, colour: str) -> None:
    heights = track.values / (track.values.max() or 1.0)
    axes.fill_between(track.times_s, heights, fc=(colour, 0.25), ec=colour, lw=0.7)
    for number, part in enumerate(track.parts, 1):
        span_s = (part.onset_s, part.onset_s + part.duration_s)
        axes.plot(
            span_s, [-0.08] * 2, color=colour, lw=1.5, marker="|", ms=3, solid_capstyle="butt"
        )
        axes.text(part.centre_s, -0.15, str(number), color=colour, ha="center", va="top", size=6)
        if part.tensor_ned_nm:
            draw_beachball(
                axes, part.tensor_ned_nm, (part.centre_s, 1.28), 13, colour, clip_on=False
            )
    label = f"{shortened(track.label, 40)} {track.quantity}{caveat([track.basis])}"
    axes.text(
        1, 0.98, label, color=colour, weight="bold", ha="right", va="top", transform=axes.transAxes
    )
    axes.set(ylim=(-0.42, 1.6), yticks=[])
    axes.spines[["left", "right", "top"]].set_visible(False)


def _draw_places(page: Page, axes: Axes, tracks: Sequence[Track], origin: Origin) -> None:
    places_km, numbers, colours = [], [], []
    for track, colour, (marker, size_pt) in zip(tracks, cycle(SERIES), cycle(_MARKERS)):
        for number, part in enumerate(track.parts, 1):
            if part.place:
                places_km.append(plan.east_north_km(origin, *part.place))
                numbers.append(str(number))
                colours.append(colour)
                plan.draw_ellipse(axes, places_km[-1], part.ellipse, colour)
                axes.plot(*places_km[-1], marker, ms=size_pt, mfc="none", mec=colour, zorder=4)
                label = shortened(track.label, 40) + caveat([track.basis])
                page.explain(
                    "Subevents, 90% regions", label, dot(marker, size_pt, "none", colour, 1)
                )
    axes.plot(0, 0, **plan.STAR)
    page.explain("Other", "Epicenter", dot("*", 10, plan.STAR["mfc"]))
    if places_km:
        plan.label_places(axes, places_km, numbers, colours, 7)
    plan.frame_plan(axes, places_km, "the epicenter")


def _draw_faults(page: Page, axes: Axes, faults: GeoDataFrame, origin: Origin) -> None:
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    near = faults[
        distance_to_km(origin.longitude, origin.latitude, faults.geometry.array) < _FAULT_REACH_KM
    ]
    traces = LocalProjection(origin.longitude, origin.latitude).project(near.geometry.array)
    in_view = shapely.intersects(traces, shapely.box(west, south, east, north))
    for line in shapely.get_parts(traces[in_view]):
        axes.plot(*shapely.get_coordinates(line).T, color=GREY, lw=0.8, zorder=1)
    if in_view.any():
        page.explain(
            "Other", "Faults" + caveat(near["basis"][in_view]), Line2D([], [], color=GREY, lw=0.8)
        )
        page.credit("faults", near[in_view])
