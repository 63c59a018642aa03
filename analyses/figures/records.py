"""A record section: the records as they were given, by distance, with the predicted arrivals."""

from collections import defaultdict
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from obspy import Trace, UTCDateTime

from analyses.inspection.channels import ChannelReport, Inspection
from gis.drawing.page import dot, new_page, shortened
from gis.drawing.palette import BLUE, GREEN, GREY, INK, ORANGE, PURPLE
from tdmt.empirical.phases import first_arrivals
from tdmt.records.windows import SPARE
from tdmt.support.arrays import Array

_PANELS = {"Vertical": "ZU", "North, 1 or radial": "N1R", "East, 2 or transverse": "E2T"}
_COLOURS = {"used": INK, "dropped": ORANGE, "unused": GREY, "spare": GREY}
_MEANINGS = {"Used": INK, "Dropped": ORANGE, "Spare, or not needed": GREY}
_ARRIVALS = {"P": GREEN, "S": PURPLE}
_ROW_PT, _WIDTH_PT, _LABEL_PT, _GAP_PT = 11.0, 540.0, 95.0, 8.0
_MOST_ROWS, _MOST_POINTS = 80, 700


def draw_record_section(inspection: Inspection, output: Path) -> None:
    sensors: dict[str, list[ChannelReport]] = defaultdict(list)
    for channel in inspection.channels:
        sensors[channel.name[:-1]].append(channel)
    rows = list(sensors.values())[:: (len(sensors) - 1) // _MOST_ROWS + 1 or 1]
    panels: dict[str, list[tuple[int, ChannelReport]]] = {title: [] for title in _PANELS}
    for number, row in enumerate(rows):
        for place, channel in enumerate(row):
            titles = (title for title, own in _PANELS.items() if channel.name[-1].upper() in own)
            panels[next(titles, list(_PANELS)[place % 3])].append((number, channel))
    panels = {title: members for title, members in panels.items() if members}
    distances_deg = np.array([row[0].distance_deg for row in rows], dtype=float)
    depth_km = inspection.origin.depth_km
    arrivals_s = {wave: first_arrivals(wave, depth_km, distances_deg)[0] for wave in _ARRIVALS}

    height_pt, step_pt = max(_ROW_PT * len(rows), 150), _WIDTH_PT / max(len(panels), 1)
    with new_page(output, 200) as page:
        for column, (title, members) in enumerate(panels.items()):
            axes = page.add_axes((_LABEL_PT + column * step_pt, 0, step_pt - _GAP_PT, height_pt))
            _draw_panel(axes, inspection, members, arrivals_s)
            axes.set_title(title, size=7, loc="left", pad=3)
            axes.set_yticks(range(len(rows)), [_label(r[0]) * (not column) for r in rows], size=5.5)
            axes.tick_params(axis="y", length=0)
            axes.set_ylim(len(rows) - 0.3, -0.7)
        for meaning, colour in _MEANINGS.items():
            page.explain("Channels", meaning, Line2D([], [], color=colour, lw=0.8))
        page.explain("Channels", "Window to be fitted", Patch(color=BLUE, alpha=0.18, lw=0))
        for wave, colour in _ARRIVALS.items():
            page.explain("Predicted by ak135", wave, dot("|", 7, colour, colour, 1))
        page.draw_legend(_LABEL_PT + _WIDTH_PT, height_pt, 0)
        title = f"Records of {inspection.origin.time:%Y-%m-%d %H:%M:%S} UTC"
        subtitle = (
            f"{len(rows)} of {len(sensors)} sensors, nearest first. "
            "The samples are as given, each channel scaled to its peak."
        )
        page.draw_heading(
            height_pt + 12, _WIDTH_PT, title + " (synthetic)" * inspection.is_synthetic, subtitle
        )


def _label(channel: ChannelReport) -> str:
    distance = "no place" if channel.distance_deg is None else f"{channel.distance_deg:.1f}°"
    return f"{shortened(channel.name[:-1], 20)}  {distance}"


def _draw_panel(
    axes: Axes,
    inspection: Inspection,
    members: list[tuple[int, ChannelReport]],
    arrivals_s: dict[str, Array],
) -> None:
    zeros_s = np.nan_to_num(arrivals_s["P"])
    limits_s = _limits_s(members, zeros_s)
    origin_time = UTCDateTime(inspection.origin.time)
    for row, channel in members:
        traces = inspection.traces[channel.name]
        times_s, heights = _outline(traces, origin_time + zeros_s[row], limits_s)
        colour = _COLOURS["spare" if channel.reason.endswith(SPARE) else channel.status]
        axes.plot(times_s, row - 0.55 * heights, color=colour, lw=0.35)
        if channel.window_s:
            span_s = np.array(channel.window_s) - zeros_s[row]
            axes.fill_between(span_s, row - 0.45, row + 0.45, color=BLUE, alpha=0.18, lw=0)
    for wave, colour in _ARRIVALS.items():
        rows = np.arange(len(zeros_s))
        axes.vlines(arrivals_s[wave] - zeros_s, rows - 0.45, rows + 0.45, color=colour, lw=0.8)
    axes.set(xlim=limits_s, xlabel="Time after the predicted P (s)")


def _limits_s(members: list[tuple[int, ChannelReport]], zeros_s: Array) -> tuple[float, float]:
    """Around the windows, or where there are none, the records, wherever these lie."""
    if ends_s := [each.window_s[1] - zeros_s[row] for row, each in members if each.window_s]:
        return -0.2 * max(ends_s), 1.25 * max(ends_s)
    spans_s = [(each.start_s - zeros_s[row], each.end_s - zeros_s[row]) for row, each in members]
    start_s, end_s = np.median(spans_s, axis=0)
    return min(start_s, -1), max(end_s, 1)


def _outline(
    traces: list[Trace], zero: UTCDateTime, limits_s: tuple[float, float]
) -> tuple[Array, Array]:
    """The samples within the limits, scaled to 1 and thinned to their extremes. NaN is a gap."""
    times_s, heights = [np.full(1, np.nan)], [np.full(1, np.nan)]
    for trace in traces:
        if trace.data.dtype.kind not in "iuf" or not trace.stats.delta > 0:
            continue
        own_s = trace.stats.starttime - zero + trace.stats.delta * np.arange(len(trace))
        shown = (own_s >= limits_s[0]) & (own_s <= limits_s[1])
        own_s, samples = own_s[shown], np.ma.filled(trace.data[shown].astype(float), np.nan)
        if (step := len(samples) // _MOST_POINTS) > 2:
            starts = np.arange(0, len(samples), step)
            extremes = [each.reduceat(samples, starts) for each in (np.minimum, np.maximum)]
            own_s, samples = own_s[starts].repeat(2), np.column_stack(extremes).ravel()
        times_s += [own_s, times_s[0]]
        heights += [samples, heights[0]]
    joined = np.concatenate(heights)
    if (known := np.isfinite(joined)).any():
        joined -= np.median(joined[known])
        joined /= np.abs(joined[known]).max() or 1
    return np.concatenate(times_s), joined
