"""A sequence's magnitudes, its rate, and its spread along strike."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from analyses.sequence.decay import seen_share
from analyses.sequence.results import Sequence
from gis.drawing.page import new_page
from gis.drawing.palette import BLUE, GREY, INK, ORANGE

_WIDTH_PT, _HEIGHT_PT, _GAP_PT = 205.0, 140.0, 46.0
_TIME = "Days after the mainshock"


def draw_sequence(found: Sequence, output: Path) -> None:
    with new_page(output) as page:
        sizes, rate, spread, limit = (
            page.add_axes((left, bottom, _WIDTH_PT, _HEIGHT_PT))
            for bottom in (0, -_HEIGHT_PT - _GAP_PT)
            for left in (0, _WIDTH_PT + _GAP_PT)
        )
        sizes.set(xlabel="Magnitude", ylabel="Aftershocks", yscale="log")
        rate.set(xlabel=_TIME, ylabel="Aftershocks a day", xscale="log", yscale="log")
        toward = f"N{found.strike_deg or 0:.0f}°E"
        spread.set(xlabel=_TIME, ylabel=f"From the epicenter toward {toward} (km)", xscale="log")
        limit.set(xlabel=_TIME, ylabel="Magnitude", xscale="log")
        if len(found.aftershocks):
            _draw_sizes(sizes, found)
            _draw_rate(rate, found)
            _draw_in_time(spread, limit, found)
        titles = "Magnitude and frequency", "Rate", "Distance along strike", "Completeness"
        for axes, title in zip((sizes, rate, spread, limit), titles, strict=True):
            axes.set_title(title, loc="left", size=7.5, pad=4)
            for axis in (axes.xaxis, axes.yaxis):
                if axis.get_scale() == "log":
                    axis.set(major_formatter="{x:g}", minor_formatter="")
            axes.spines[["top", "right"]].set_visible(False)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(
                    loc="lower left" if axes is rate else "upper right", frameon=False, fontsize=6
                )
        page.draw_heading(
            _HEIGHT_PT + 14,
            2 * _WIDTH_PT,
            f"The sequence of {found.time[:10]}, M {found.magnitude:.1f}",
            f"{len(found.aftershocks):,} aftershocks in {found.days:.3g} days; bounds are 90%",
        )
        warning = textwrap.fill(" ".join(found.warnings), 125)
        below_pt = -_HEIGHT_PT - _GAP_PT - 32
        page.figure.text(0, below_pt, warning, va="top", color="#a33", transform=page.points)


def _draw_sizes(axes: Axes, found: Sequence) -> None:
    """The line is what the law expects to be recorded, so it bends where early ones were lost."""
    table, limit = found.aftershocks.dropna(subset="magnitude"), found.completeness
    width = max(limit.step if limit else 0, 0.1)
    steps, counts = np.unique(np.floor(table["magnitude"] / width + 1e-6), return_counts=True)
    above = counts[::-1].cumsum()[::-1]
    axes.plot(width * steps, above, "s", ms=2.6, color=BLUE, label="This size or larger")
    axes.plot(width * steps, counts, "^", ms=2.6, color=GREY, label=f"In each step of {width:g}")
    if limit and found.b_value and found.b_90:
        complete = table[table["complete"]]
        limits, counts = np.unique(limit.at(complete["days"].to_numpy()), return_counts=True)
        sizes = np.linspace(limit.magnitude, table["magnitude"].max(), 60)
        expected = 10 ** (-found.b_value * (sizes[:, None] - limits).clip(min=0)) @ counts
        label = f"b = {found.b_value:.2f} ({found.b_90[0]:.2f} to {found.b_90[1]:.2f})"
        axes.plot(sizes, expected, color=ORANGE, linewidth=1.1, label=label)
        label = f"Complete from M {limit.magnitude:.1f}"
        axes.axvline(limit.magnitude, color=INK, linewidth=0.6, linestyle=":", label=label)
    axes.set_ylim(0.7, 4 * max(len(table), 1))


def _draw_rate(axes: Axes, found: Sequence) -> None:
    table, limit, decay = found.aftershocks, found.completeness, found.decay
    days = (table[table["complete"]] if decay else table)["days"].to_numpy()
    bins = int(np.clip(1.5 * np.sqrt(len(days)), 3, 24))
    edges = np.geomspace(days.min() / 1.001, found.days * 1.001, bins + 1)
    counts, middles = np.histogram(days, edges)[0], np.sqrt(edges[1:] * edges[:-1])
    exposure_days, label = np.diff(edges), "All recorded"
    if limit and decay and found.b_value:
        exposure_days = exposure_days * seen_share(edges, limit, found.b_value)
        label = f"M ≥ {limit.magnitude:.1f}" + ", early losses made up" * bool(limit.slope)
        law = f"p = {decay.p:.2f} ({decay.p_90[0]:.2f} to {decay.p_90[1]:.2f})"
        law += f", c = {decay.c_days:.2g} days"
        times = np.geomspace(edges[0], edges[-1], 100)
        axes.plot(times, decay.rate_per_day(times), color=ORANGE, linewidth=1.1, label=law)
    middles, rates, counts = (x[counts > 0] for x in (middles, counts / exposure_days, counts))
    factor = np.exp(1.645 / np.sqrt(counts))
    errors = rates - rates / factor, rates * factor - rates
    axes.errorbar(middles, rates, errors, fmt="o", ms=2.6, color=BLUE, lw=0.6, label=label)


def _draw_in_time(spread: Axes, sizes: Axes, found: Sequence) -> None:
    table = found.aftershocks.sort_values("magnitude", na_position="first")
    area = np.clip(60 / np.sqrt(len(table)), 0.6, 6)
    growth = 2.2 ** (table["magnitude"] - table["magnitude"].median()).fillna(0)
    look: dict = {"linewidths": 0, "alpha": 0.75, "rasterized": True}
    look["c"] = np.where(table["complete"], BLUE, GREY)
    spread.scatter(table["days"], table["along_km"], (area * growth).clip(upper=70), **look)
    spread.axhline(0, color=INK, linewidth=0.6, linestyle=":")
    sizes.scatter(table["days"], table["magnitude"], area, **look)
    if found.completeness:
        days = np.geomspace(table["days"].min(), found.days, 400)
        label = "Limit; grey events are below it"
        sizes.plot(days, found.completeness.at(days), color=ORANGE, linewidth=1.1, label=label)
        sizes.margins(y=0.15)
