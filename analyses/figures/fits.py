"""Records against synthetics, and the stations around the source."""

import numpy as np
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.ticker import EngFormatter, MaxNLocator
from obspy import Trace

from analyses.event.text import fits_text
from analyses.figures.source import Heading
from gis.drawing.beachball import draw_beachball
from gis.drawing.page import Page, Panel
from gis.drawing.palette import GREY, INK, SERIES
from gis.drawing.placement import disc
from tdmt.geometry import KM_PER_DEGREE
from tdmt.inversion.pipeline import Inversion
from tdmt.solution import Solution, TraceFit
from tdmt.support.arrays import Array

_PANEL_PT = (125, 38)
_MAP_PT = 300
_MOST_WINDOWS = 120
_MOST_NAMES = 40


def draw_waveforms(page: Page, inversion: Inversion) -> Heading:
    fits, found = inversion.solution.traces, inversion.diagnostics
    order = sorted(
        range(len(fits)),
        key=lambda i: (
            fits[i].phase != "whole",
            "ZRT".index(fits[i].name[-1]),
            fits[i].azimuth_deg,
        ),
    )
    order = order[:: -(-len(order) // _MOST_WINDOWS)]
    columns = 4 if len(order) <= 80 else 6
    rows, (width, height) = -(-len(order) // columns), _PANEL_PT
    extent = (columns * width, rows * height)
    axes = page.add_axes(
        (0, 0, *extent), xlim=(0, extent[0]), ylim=(0, extent[1]), yticks=[], frame_on=False
    )
    lead_s = found.observed[0].stats.lead_s
    longest_s = max(each.times()[-1] for each in found.observed)
    pt_per_s = (width - 10) / longest_s
    lines: list[list[Array]] = [[], []]
    for place, index in enumerate(order):
        left, top = place // rows * width, (rows - place % rows) * height
        pair = found.observed[index], found.synthetic[index]
        peak = max(np.abs(each.data).max() for each in pair)
        for drawn, trace in zip(lines, pair, strict=True):
            drawn.append(_smooth(trace) * [pt_per_s, 11.5 / peak] + [left, top - 22])
        axes.text(left, top - 8, _label(fits[index], pair[0]), size=5.2)
    axes.add_collection(LineCollection(lines[0], colors=INK, lw=0.7))
    axes.add_collection(LineCollection(lines[1], colors=SERIES[1], lw=0.7))
    ticks_s = [
        each
        for each in MaxNLocator(4).tick_values(0, longest_s - lead_s)
        if each < longest_s - lead_s
    ]
    ticks_pt = np.add.outer(width * np.arange(columns), pt_per_s * (lead_s + np.array(ticks_s)))
    axes.set_xticks(ticks_pt.ravel(), [f"{each:g}" for each in ticks_s] * columns)
    zeros = {True: "the origin plus distance over 8.5 km/s", False: "the arrival of P or SH"}
    used = [zeros[is_whole] for is_whole in sorted({each.phase == "whole" for each in fits})]
    explained = f"Variance explained: {fits_text(inversion.solution)}"
    axes.set_xlabel(f"Time in s after {', or after '.join(used)}\n{explained}")
    note = "Black: record. Orange: synthetic. "
    note += "Labels: azimuth, distance, peak, variance explained, shift."
    shown = f" ({len(order)} of {len(fits)})" if len(order) < len(fits) else ""
    return extent[1] + 2, extent[0], f"Waveform fits{shown}", note


def draw_stations(page: Page, inversion: Inversion) -> Heading:
    solution = inversion.solution
    near, far = ([e for e in solution.traces if (e.phase == "whole") == each] for each in (1, 0))
    groups = [each for each in (near, far) if each]
    for number, fits in enumerate(groups):
        dots = _station_map(page, solution, fits, number * _MAP_PT)
    right_pt = len(groups) * _MAP_PT
    bar = page.add_axes((right_pt + 12, 80, 7, 140))
    page.figure.colorbar(dots, cax=bar, label="Variance reduction")
    count = len({each.station for each in solution.traces})
    note = f"{count} stations by azimuth and distance; widest gap {solution.gap_deg:.0f}°"
    return _MAP_PT + 2, right_pt + 50, "Stations", note


def _station_map(
    page: Page, solution: Solution, traces: list[TraceFit], left_pt: float
) -> PathCollection:
    is_near, box = traces[0].phase == "whole", (left_pt, 0, _MAP_PT, _MAP_PT)
    scale, unit = (KM_PER_DEGREE, " km") if is_near else (1, "°")
    farthest = scale * max(each.distance_deg for each in traces)
    rings = (
        MaxNLocator(3, steps=[1, 2, 3, 5, 10]).tick_values(0, farthest)[1:]
        if is_near
        else [30, 60, 90]
    )
    limit = 1.12 * max(rings[-1], farthest)
    axes = page.add_axes(box, xlim=(-limit, limit), ylim=(-limit, limit))
    axes.set_axis_off()
    turn = np.linspace(0, 2 * np.pi, 181)
    for radius in rings:
        axes.plot(radius * np.sin(turn), radius * np.cos(turn), color="#cccccc", lw=0.6)
        axes.text(0, -radius, f"{radius:g}{unit}", color=GREY, ha="center", va="top")
    axes.text(0, 0.97 * limit, "N", ha="center", va="center")
    draw_beachball(axes, solution.tensor_ned_nm, (0, 0), 26)
    for letter, marker, size in (("T", "o", 95), ("R", "s", 30), ("Z", "^", 24)):
        if fits := [each for each in traces if each.name[-1] == letter]:
            colors = [each.variance_reduction for each in fits]
            x, y = scale * np.array([_place(each) for each in fits]).T
            dots = axes.scatter(
                x,
                y,
                size,
                colors,
                marker=marker,
                vmin=0,
                vmax=1,
                cmap="cividis_r",
                edgecolors=INK,
                lw=0.4,
                zorder=3,
            )
            name = letter if is_near else fits[0].phase
            axes.plot([], [], marker, color="white", mec=INK, mew=0.5, label=name)
    named = {each.station.name: scale * _place(each) for each in traces}
    panel = Panel(page, axes, box)
    places_pt = (np.array(list(named.values())) / limit + 1) * _MAP_PT / 2
    for xy in places_pt:
        panel.room.occupy(xy + disc(5.5))
    for name, xy in list(zip(named, places_pt, strict=True))[:_MOST_NAMES]:
        panel.label(name.split(".")[-1], xy, 6, size=5.5)
    axes.legend(loc="lower left", frameon=False)
    return dots


def _smooth(trace: Trace) -> Array:
    """A window holds few samples to a period, and would look jagged if they were just joined."""
    fine = 3 * np.fft.irfft(np.fft.rfft(np.r_[trace.data, trace.data[::-1]]), 6 * len(trace))
    return np.c_[np.arange(3 * len(trace) - 2) * trace.stats.delta / 3, fine[: 3 * len(trace) - 2]]


def _label(fit: TraceFit, record: Trace) -> str:
    is_whole = fit.phase == "whole"
    distance = (
        f"{fit.distance_deg * KM_PER_DEGREE:.0f} km" if is_whole else f"{fit.distance_deg:.0f}°"
    )
    peak = EngFormatter(record.stats.unit)(float(f"{np.abs(record.data).max():.2g}"))
    name = f"{record.stats.station} {fit.name[-1] if is_whole else fit.phase}"
    fitted = f"{fit.variance_reduction:.0%} {fit.shift_s:+.1f} s"
    return f"{name}  {fit.azimuth_deg:.0f}° {distance}  {peak}  {fitted}"


def _place(fit: TraceFit) -> Array:
    azimuth = np.radians(fit.azimuth_deg)
    return fit.distance_deg * np.array([np.sin(azimuth), np.cos(azimuth)])
