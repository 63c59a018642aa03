"""An array's aligned records, beam and envelope, and the delays that give its slowness."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from analyses.empirical.text import approach_text
from analyses.figures.plan import east_north_km
from gis.drawing.page import Page, new_page
from gis.drawing.palette import BLUE, GREY, INK, ORANGE
from tdmt.empirical.stack import Stack
from tdmt.geometry import Origin

_MOST_ROWS = 40


def draw_stack(stack: Stack, output: Path) -> None:
    with new_page(output) as page:
        _draw_beam(page.add_axes((0, 235, 470, 110)), stack)
        _draw_records(page.add_axes((32, 0, 200, 195)), stack)
        _draw_array(page, page.add_axes((280, 40, 155, 155)), stack)
        title = f"Stack of {len(stack.elements)} records, {stack.origin.time:%Y-%m-%d %H:%M} UTC"
        page.draw_heading(
            347, 500, title + " (synthetic)" * stack.is_synthetic, approach_text(stack)
        )


def _draw_beam(axes: Axes, stack: Stack) -> None:
    band = f"Beam, {stack.band_hz[0]:g}–{stack.band_hz[1]:g} Hz"
    axes.plot(stack.times_s, stack.beam, color=INK, lw=0.5, label=band)
    axes.plot(stack.times_s, stack.envelope, color=ORANGE, lw=1, label="Envelope")
    for at, burst in enumerate(stack.bursts):
        axes.axvspan(
            burst.onset_s, burst.end_s, color=BLUE, alpha=0.12, lw=0, label=None if at else "Burst"
        )
        if burst.may_be:
            axes.text(burst.peak_s, burst.amplitude + 0.08, f"{burst.may_be}?", ha="center", size=6)
    start_s = max(stack.times_s[0], -0.1 * stack.times_s[-1])
    axes.set(xlim=(start_s, stack.times_s[-1]), ylim=(-1.1, 1.2), yticks=[-1, 0, 1])
    axes.set(xlabel="Time after the first arrival (s)", ylabel="Scaled amplitude")
    axes.legend(loc="lower right", frameon=False, ncols=3)


def _draw_records(axes: Axes, stack: Stack) -> None:
    elements = sorted(stack.elements, key=lambda each: each.arrival_s)
    elements = elements[:: (len(elements) - 1) // _MOST_ROWS + 1]
    period_s = 1 / stack.band_hz[0]
    shown = (stack.times_s > -period_s) & (stack.times_s < 4 * period_s)
    for row, each in enumerate(elements):
        heights = each.samples[shown] / np.abs(each.samples[shown]).max()
        axes.plot(stack.times_s[shown], heights - row, color=INK, lw=0.4)
    axes.set_yticks(-np.arange(len(elements)), [each.station.name for each in elements], size=5)
    axes.tick_params(axis="y", length=0)
    axes.margins(0, 0.01)
    axes.set_xlabel("Time after the first arrival (s)")
    axes.set_title(
        f"Aligned records ({len(elements)} shown), earliest on top", size=7, loc="left", pad=3
    )


def _draw_array(page: Page, axes: Axes, stack: Stack) -> None:
    hub = Origin(stack.origin.time, stack.centre.latitude, stack.centre.longitude, 0)
    places_km = np.array(
        [
            east_north_km(hub, each.station.latitude, each.station.longitude)
            for each in stack.elements
        ]
    )
    residuals_s = np.array([each.residual_s for each in stack.elements])
    residuals_s -= np.median(residuals_s)
    limit_s = max(float(np.quantile(np.abs(residuals_s), 0.97)), 0.01)
    dots = axes.scatter(
        places_km[:, 0],
        places_km[:, 1],
        s=12,
        c=residuals_s,
        cmap="RdBu_r",
        vmin=-limit_s,
        vmax=limit_s,
        edgecolors=GREY,
        lw=0.3,
    )
    bar = page.figure.colorbar(dots, page.add_axes((280, 0, 155, 6)), orientation="horizontal")
    bar.set_label("Delay against ak135, less the median (s)")
    half_km = 1.15 * np.abs(places_km).max() or 1.0
    turn = np.radians(stack.measured.back_azimuth_deg)
    toward_km = half_km * np.array([np.sin(turn), np.cos(turn)])
    axes.annotate("", tuple(0.65 * toward_km), tuple(toward_km), arrowprops={"arrowstyle": "->"})
    axes.set(xlim=(-half_km, half_km), ylim=(-half_km, half_km))
    axes.set(xlabel="East of the centre (km)", ylabel="North of the centre (km)")
    axes.set_title("Stations, and the wave's approach", size=7, loc="left", pad=3)
