"""The time-dependent tensor at each trial depth, and the evidence for depth and count."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator

from analyses.event.text import alternative_text
from analyses.figures.source import Heading
from gis.drawing.page import Page
from gis.drawing.palette import GREY, INK, SERIES
from tdmt import tensor
from tdmt.inversion.pipeline import Inversion
from tdmt.solution import Solution

_COLUMNS = 4
_PANEL_PT = (120, 104)
_SCORE_NAMES = {
    "acausality": "Before the origin",
    "inconsistency": "Temporal inconsistency",
    "clvd": "CLVD",
    "instability": "Change with the filter",
    "ringing": "Ringing",
}


def draw_elements(page: Page, inversion: Inversion) -> Heading:
    """All panels share one axes, since each axes of its own takes a tenth of a second to draw."""
    histories, best = inversion.diagnostics.histories, inversion.diagnostics.best_depth
    count = len(histories.depths_km)
    rows, (width, height) = -(-count // _COLUMNS), _PANEL_PT
    extent = (min(count, _COLUMNS) * width, rows * height)
    axes = page.add_axes((0, 0, *extent), xlim=(0, extent[0]), ylim=(0, extent[1]), frame_on=False)
    start_s, end_s = histories.times_s[[0, -1]]
    ticks_s = np.array(
        [each for each in MaxNLocator(4).tick_values(start_s, end_s) if start_s <= each <= end_s]
    )
    lines, fills, colors = [], [], []
    ticks: dict[float, float] = {}
    for index, rates in enumerate(histories.rates_nm_s):
        left, top = index % _COLUMNS * width, (rows - index // _COLUMNS) * height
        x, tick_x = (
            left + 6 + (width - 14) * (each - start_s) / (end_s - start_s)
            for each in (histories.times_s, ticks_s)
        )
        ticks.update(zip(tick_x, ticks_s, strict=True))
        levels = top - 24 - 14 * np.arange(6)
        for level, rate in zip(levels, rates.T / np.abs(rates).max(), strict=True):
            lines.append(np.c_[x, level + 8 * rate])
            fills.append(np.r_[[[x[0], level]], lines[-1], [[x[-1], level]]])
            colors.append(SERIES[1] if index == best else GREY)
        axes.plot(
            [np.interp(0, histories.times_s, x)] * 2, [top - 14, top - 102], ":", color=INK, lw=0.5
        )
        label = f"{histories.depths_km[index]:.1f} km, peak {np.abs(rates).max():.1e} N m/s"
        axes.text(left + 6, top - 10, label, size=6.5, weight="bold" if index == best else None)
        for level, name in zip(levels, tensor.ELEMENTS if left == 0 else (), strict=False):
            axes.text(2, float(level), f"M{name}", ha="right", va="center", size=6)
    axes.add_collection(PolyCollection(fills, facecolors=colors, alpha=0.5, lw=0))
    axes.add_collection(LineCollection(lines, colors=INK, lw=0.5))
    axes.set(yticks=[], xlabel="Time after the origin (s)")
    axes.set_xticks(list(ticks), [f"{each:g}" for each in ticks.values()])
    note = "Each element's rate, solved frequency by frequency. Coloured: the main depth."
    return extent[1] + 2, 480, "Time-dependent moment tensor", note


def draw_depth_scores(page: Page, inversion: Inversion) -> Heading:
    found, solution = inversion.diagnostics, inversion.solution
    depths_km = found.histories.depths_km
    scores, misfits = page.add_axes((0, 0, 170, 190)), page.add_axes((185, 0, 115, 190))
    for (key, label), color, dashes in zip(
        _SCORE_NAMES.items(), SERIES, ("-", "--", "-.", ":", "--"), strict=False
    ):
        scores.plot(getattr(found.scores, key), depths_km, dashes, color=color, lw=0.9, label=label)
    scores.plot(found.scores.overall, depths_km, "o-", color=INK, lw=1.4, ms=2.5, label="Mean")
    scores.set(xlabel="Fault of the time-dependent tensor (0 is none)", ylabel="Trial depth (km)")
    scores.legend(loc="upper left", bbox_to_anchor=(-0.05, -0.17), ncols=3, frameon=False)
    misfits.plot(found.misfits, depths_km, "o-", color=INK, lw=1.2, ms=2.5)
    misfits.set(xlabel="Misfit, largest subevent held there", yticklabels=[])
    for axes in (scores, misfits):
        axes.set(
            xlim=(0, None),
            ylim=(
                depths_km[-1] + 1,
                min(depths_km[0], *(e.depth_km for e in solution.subevents)) - 1,
            ),
        )
        for each in solution.subevents:
            axes.axhspan(*(each.depth_90_km or (each.depth_km,) * 2), color=GREY, alpha=0.2, lw=0)
    if len(solution.alternatives) > 1:
        _draw_alternatives(page.add_axes((345, 0, 135, 190)), solution)
    return 194, 480, "Evidence", "Grey bands: the subevents' depths, within their 90% bounds."


def _draw_alternatives(axes: Axes, solution: Solution) -> None:
    trials = solution.alternatives
    x = np.arange(len(trials))
    axes.plot(
        x,
        [each.predicted_misfit for each in trials],
        "s-",
        color=SERIES[0],
        ms=3.5,
        lw=0.9,
        label="Stations left out",
    )
    axes.plot(
        x, [each.misfit for each in trials], "o-", color=INK, ms=3.5, lw=0.9, label="All stations"
    )
    for at in x[[each.chosen for each in trials]]:
        axes.axvspan(at - 0.3, at + 0.3, color=SERIES[1], alpha=0.2, lw=0, label="Chosen")
    axes.set_xticks(
        x, map(alternative_text, trials), rotation=30, ha="right", rotation_mode="anchor"
    )
    axes.set(xlim=(-0.5, len(x) - 0.5), ylim=(0, 1.35 * axes.get_ylim()[1]), ylabel="Misfit")
    axes.legend(loc="upper right", frameon=False)
