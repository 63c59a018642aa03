"""Records against synthetics, and the stations around the source."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator
from obspy import Trace

from analyses.figures.source import Heading
from gis.drawing.beachball import draw_beachball
from gis.drawing.page import Page, Panel
from gis.drawing.palette import GREY, INK, SERIES
from gis.drawing.placement import disc
from tdmt.geometry import KM_PER_DEGREE
from tdmt.inversion.pipeline import Inversion
from tdmt.solution import TraceFit
from tdmt.support.arrays import Array

_PANEL_PT = (125, 38)
_MAP_PT = (0, 0, 300, 300)
_MOST_WINDOWS = 120
_MOST_NAMES = 40


def draw_waveforms(page: Page, inversion: Inversion) -> Heading:
    fits, found = inversion.solution.traces, inversion.diagnostics
    order = sorted(
        range(len(fits)), key=lambda i: ("ZRT".index(fits[i].name[-1]), fits[i].azimuth_deg)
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
    is_whole = fits[0].phase == "whole"
    axes.set_xlabel(
        f"Time after {'the origin, less distance over 8.5 km/s' if is_whole else 'the arrival'} (s)"
    )
    note = "Black: record. Orange: synthetic. "
    note += "Labels: azimuth, distance, peak, variance explained, shift."
    shown = f" ({len(order)} of {len(fits)})" if len(order) < len(fits) else ""
    return extent[1] + 2, extent[0], f"Waveform fits{shown}", note


def draw_stations(page: Page, inversion: Inversion) -> Heading:
    solution = inversion.solution
    is_near = solution.traces[0].phase == "whole"
    scale, unit = (KM_PER_DEGREE, " km") if is_near else (1, "°")
    farthest = scale * max(each.distance_deg for each in solution.traces)
    rings = (
        MaxNLocator(3, steps=[1, 2, 3, 5, 10]).tick_values(0, farthest)[1:]
        if is_near
        else [30, 60, 90]
    )
    limit = 1.12 * max(rings[-1], farthest)
    axes = page.add_axes(_MAP_PT, xlim=(-limit, limit), ylim=(-limit, limit))
    axes.set_axis_off()
    turn = np.linspace(0, 2 * np.pi, 181)
    for radius in rings:
        axes.plot(radius * np.sin(turn), radius * np.cos(turn), color="#cccccc", lw=0.6)
        axes.text(0, -radius, f"{radius:g}{unit}", color=GREY, ha="center", va="top")
    axes.text(0, 0.97 * limit, "N", ha="center", va="center")
    draw_beachball(axes, solution.tensor_ned_nm, (0, 0), 26)
    for letter, marker, size in (("T", "o", 95), ("Z", "^", 28)):
        if fits := [each for each in solution.traces if each.name[-1] == letter]:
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
    named = {each.station.name: scale * _place(each) for each in solution.traces}
    panel = Panel(page, axes, _MAP_PT)
    places_pt = (np.array(list(named.values())) / limit + 1) * _MAP_PT[2] / 2
    for xy in places_pt:
        panel.room.occupy(xy + disc(5.5))
    for name, xy in list(zip(named, places_pt, strict=True))[:_MOST_NAMES]:
        panel.label(name.split(".")[-1], xy, 6, size=5.5)
    axes.legend(loc="lower left", frameon=False)
    page.figure.colorbar(dots, cax=page.add_axes((312, 80, 7, 140)), label="Variance reduction")
    return (
        302,
        350,
        "Stations",
        f"{len(named)} stations by azimuth and distance; widest gap {solution.gap_deg:.0f}°",
    )


def _smooth(trace: Trace) -> Array:
    """A window holds few samples to a period, and would look jagged if they were just joined."""
    fine = 3 * np.fft.irfft(np.fft.rfft(np.r_[trace.data, trace.data[::-1]]), 6 * len(trace))
    return np.c_[np.arange(3 * len(trace) - 2) * trace.stats.delta / 3, fine[: 3 * len(trace) - 2]]


def _label(fit: TraceFit, record: Trace) -> str:
    is_whole = fit.phase == "whole"
    distance = (
        f"{fit.distance_deg * KM_PER_DEGREE:.0f} km" if is_whole else f"{fit.distance_deg:.0f}°"
    )
    peak = f"{float(f'{1e6 * np.abs(record.data).max():.2g}'):g} µ{record.stats.unit}"
    name = f"{record.stats.station} {fit.name[-1] if is_whole else fit.phase}"
    fitted = f"{fit.variance_reduction:.0%} {fit.shift_s:+.1f} s"
    return f"{name}  {fit.azimuth_deg:.0f}° {distance}  {peak}  {fitted}"


def _place(fit: TraceFit) -> Array:
    azimuth = np.radians(fit.azimuth_deg)
    return fit.distance_deg * np.array([np.sin(azimuth), np.cos(azimuth)])
