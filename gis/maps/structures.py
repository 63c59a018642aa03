"""Faults and slabs, as a depth section cuts them."""

from collections.abc import Iterator

import numpy as np
import shapely
from geopandas import GeoDataFrame
from matplotlib.lines import Line2D

from gis import geodesy
from gis.drawing import palette
from gis.drawing.page import Panel, Style
from gis.maps.faults import LIKELY_HEADING, likely_classes
from gis.maps.profile import Profile
from layers import slabs
from layers.geometry.antimeridian import split
from layers.geometry.space import to_cartesian
from layers.rows.traces import dips_of
from tdmt.support.arrays import Array

_HEADING = "Faults and slabs"
# A fault that meets the line at less than this runs along it, and has no dip to show.
_LEAST_ANGLE_DEG = 15.0
_ON_TRACE_DEG = 0.01


def crossings(faults: GeoDataFrame, profile: Profile) -> GeoDataFrame:
    """A row for each point at which a trace crosses the line, in order from A.

    It has `along_km`, and `strike_deg` as the trace runs there.
    """
    path = shapely.linestrings(*profile.position(np.linspace(0, profile.length_km, 200)))
    lines, row = shapely.get_parts(faults.geometry.to_numpy(), return_index=True)
    meetings = shapely.intersection(lines, split(np.array([path]))[0])
    xy, line = shapely.get_coordinates(meetings, return_index=True)
    at = shapely.line_locate_point(lines[line], shapely.points(xy))
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines[line], each.clip(min=0))).T
        for each in (at - 2 * _ON_TRACE_DEG, at + 2 * _ON_TRACE_DEG)
    )
    rows = faults.iloc[row[line]].assign(
        along_km=profile.offsets_km(*xy.T)[0],
        strike_deg=geodesy.azimuth_deg(*behind, *ahead),
        geometry=shapely.points(xy),
    )
    return rows.sort_values("along_km").reset_index(drop=True)


def fault_lines(crossed: GeoDataFrame, profile: Profile) -> Iterator[tuple[int, bool, Array]]:
    """Each crossing's row, whether its dip is mapped, and its two ends in km along and down.

    The dip is the apparent one. A fault that may dip to either side is drawn to both.
    """
    dips_deg, _, lower_km = dips_of(crossed)
    along_km, strikes_deg = crossed["along_km"].to_numpy(), crossed["strike_deg"].to_numpy()
    rightward = np.sin(np.radians(profile.heading_deg(along_km) - strikes_deg))
    sides = np.sign(np.sin(np.radians(crossed["dip_azimuth_deg"].to_numpy(float) - strikes_deg)))
    stated = (crossed["dip_deg"] == dips_deg).to_numpy(bool)
    for row in np.flatnonzero(np.abs(rightward) > np.sin(np.radians(_LEAST_ANGLE_DEG))):
        run_km = lower_km[row] / np.tan(np.radians(dips_deg[row])) / rightward[row]
        ways = [0] if dips_deg[row] == 90 else [sides[row]] if abs(sides[row]) == 1 else [-1, 1]
        for way in ways:
            ends = np.array([[0, 0], [way * run_km, lower_km[row]]]) + np.array([along_km[row], 0])
            yield int(row), bool(stated[row]) and len(ways) == 1, ends


def draw_faults(
    panel: Panel, crossed: GeoDataFrame, likely: GeoDataFrame, profile: Profile
) -> None:
    classes = [
        (label, style, rows.sindex.query(crossed.geometry, "dwithin", distance=_ON_TRACE_DEG)[0])
        for label, style, rows in likely_classes(likely)
    ]
    for row, is_mapped, ends in fault_lines(crossed, profile):
        look: Style = {"color": palette.FAULT, "linewidth": 0.8, "ls": "-" if is_mapped else ":"}
        panel.axes.plot(*ends.T, zorder=2.5, **look)
        label = "Fault, with its mapped dip" if is_mapped else "Fault, with an assumed dip or side"
        panel.page.explain(_HEADING, label, Line2D([], [], **look))
        for label, style, _ in [each for each in classes if row in each[2]][:1]:
            panel.axes.plot(*ends.T, zorder=2, **style)
            panel.page.explain(
                LIKELY_HEADING, label, Line2D([], [], solid_capstyle="butt", **style)
            )


def slab_tops(profile: Profile) -> dict[str, Array]:
    """For each slab under the line, rows of km along it, depth and error; NaN off the slab."""
    along_km, tops = np.linspace(0, profile.length_km, 300), {}
    xyz = to_cartesian(np.column_stack(profile.position(along_km)))
    for slab in slabs.slabs():
        under = slab.beneath(xyz)
        if len((under := under[under.outside_km == 0]).rows) > 1:
            tops[slab.name] = np.array([along_km, *np.full((2, len(along_km)), np.nan)])
            tops[slab.name][1:, under.rows] = under.depth_km, under.error_km
    return tops


def draw_slabs(panel: Panel, tops: dict[str, Array]) -> None:
    line: Style = {"color": palette.SLAB, "linewidth": 1.1}
    for name, (along_km, depth_km, error_km) in tops.items():
        if np.nanmin(depth_km - error_km) < max(panel.axes.get_ylim()):
            edges_km = depth_km - error_km, depth_km + error_km
            panel.axes.fill_between(along_km, *edges_km, color=palette.SLAB, alpha=0.12, lw=0)
            panel.axes.plot(along_km, depth_km, zorder=2, **line)
            band = Line2D(
                [], [], color=palette.SLAB, linewidth=6, alpha=0.12, solid_capstyle="butt"
            )
            label = f"Top of the {name} slab, with its error"
            panel.page.explain(_HEADING, label, band, Line2D([], [], **line))
            panel.page.credit_to("slabs", slabs.CREDIT)
