"""Relative source time functions by azimuth, and the directivity that locates their pulses."""

from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analyses.empirical.text import azimuth_text, rupture_text
from analyses.figures import plan
from gis.drawing.page import Page, dot, new_page
from gis.drawing.palette import BLUE, GREEN, GREY, INK, ORANGE, PURPLE
from tdmt.empirical.egf import EgfResult
from tdmt.empirical.egf.functions import SourceFunction
from tdmt.empirical.egf.moveout import Moveout

_PHASES = {
    "P": ("o", BLUE),
    "S": ("s", ORANGE),
    "SH": ("s", ORANGE),
    "Love": ("^", GREEN),
    "Rayleigh": ("v", PURPLE),
}
_PULSE_COLOURS = (BLUE, ORANGE, GREEN, PURPLE)
_MOST_ROWS = 48
_ROW_PT, _COLUMN_PT, _LABEL_PT = 13.0, 135.0, 52.0
_PANEL_PT, _GAP_PT, _PANELS_ACROSS = 140.0, 48.0, 3


def draw_source_functions(result: EgfResult, output: Path) -> None:
    columns = {phase: [f for f in result.functions if f.ray.phase == phase] for phase in _PHASES}
    columns = {
        phase: each[:: len(each) // (_MOST_ROWS + 1) + 1] for phase, each in columns.items() if each
    }
    height_pt = max(_ROW_PT * (max(map(len, columns.values())) + 1.5), 120)
    with new_page(output) as page:
        for at, (phase, functions) in enumerate(columns.items()):
            axes = page.add_axes(
                (_LABEL_PT + at * (_COLUMN_PT + _LABEL_PT + 6), 0, _COLUMN_PT, height_pt)
            )
            _draw_column(axes, result, functions)
            axes.set_title(phase, size=8, weight="bold", pad=3)
        width_pt = len(columns) * (_COLUMN_PT + _LABEL_PT + 6)
        group = "Scaled to their peaks"
        page.explain(group, "Non-negative", Line2D([], [], color=INK, lw=0.8))
        page.explain(group, "Water level", Line2D([], [], color=GREY, lw=0.5))
        for number, (_, colour) in enumerate(zip(result.subevents, cycle(_PULSE_COLOURS)), 1):
            page.explain("Measured centroids", f"Subevent {number}", dot("|", 6, colour, colour, 1))
        page.draw_legend(width_pt + 4, height_pt, 0)
        subtitle = f"By station and azimuth; moment ratio {result.moment_ratio:.4g}"
        _draw_heading(page, height_pt + 12, result, "Relative source time functions", subtitle)


def draw_directivity(result: EgfResult, output: Path) -> None:
    count = len(result.subevents) + 2
    across = 2 if count == 4 else _PANELS_ACROSS
    step_pt = _PANEL_PT + _GAP_PT
    with new_page(output) as page:
        *panels, durations, places = (
            page.add_axes(
                (at % across * step_pt, -(at // across) * (step_pt + 8), _PANEL_PT, _PANEL_PT)
            )
            for at in range(count)
        )
        for number, (axes, pulse) in enumerate(zip(panels, result.subevents, strict=True), 1):
            fit = pulse.moveout
            where = (
                f"{fit.distance_km:.3g} km, azimuth {azimuth_text(fit)}"
                if fit.ellipse
                else "not located"
            )
            _draw_moveout(page, axes, fit, f"Subevent {number}: delay {fit.time_s:.2f} s\n{where}")
            axes.set_ylabel("Lag of the centroid (s)")
        rupture = result.directivity
        direction = azimuth_text(rupture.moveout) if rupture.is_resolved else "unresolved"
        _draw_moveout(page, durations, rupture.moveout, f"Apparent durations\nazimuth {direction}")
        durations.set_ylabel("Second-moment duration (s)")
        _draw_places(page, places, result)
        page.draw_legend(across * step_pt - _GAP_PT + 10, _PANEL_PT, -step_pt)
        _draw_heading(page, _PANEL_PT + 24, result, "Directivity", rupture_text(result))


def _draw_heading(page: Page, top_pt: float, result: EgfResult, title: str, subtitle: str) -> None:
    title += f", {result.origin.time:%Y-%m-%d %H:%M} UTC" + " (synthetic)" * result.is_synthetic
    page.draw_heading(top_pt, 600, title, subtitle)


def _draw_column(axes: Axes, result: EgfResult, functions: list[SourceFunction]) -> None:
    times_s = result.lags.times_s
    for row, each in enumerate(functions):
        seen = times_s <= each.reach_s
        for rate, colour, width_pt in (
            (each.water_level, GREY, 0.35),
            (each.non_negative, INK, 0.6),
        ):
            heights = 1.2 * rate[seen] / np.abs(rate[seen]).max()
            axes.plot(times_s[seen], heights - row, color=colour, lw=width_pt)
    for pulse, colour in zip(result.subevents, cycle(_PULSE_COLOURS)):
        lags_s = np.array([pulse.moveout.time_on(each.ray) for each in functions], float)
        axes.plot(lags_s, -np.arange(len(functions)), "|", ms=5, mew=0.9, color=colour)
    labels = [f"{f.station.name.split('.')[-1]} {f.bearing.azimuth_deg:3.0f}°" for f in functions]
    # Plain text is several times quicker to lay out than ticks.
    for row, label in enumerate(labels):
        place = axes.get_yaxis_transform()
        axes.text(-0.02, -row, label, size=5.5, ha="right", va="center", transform=place)
    axes.set_yticks([])
    axes.spines[["left", "right", "top"]].set_visible(False)
    axes.set(xlim=times_s[[0, -1]], ylim=(0.3 - len(functions), 1.4), xlabel="Lag (s)")


def _draw_moveout(page: Page, axes: Axes, fit: Moveout, title: str) -> None:
    (gammas,), times_s = fit.directivity(np.array([fit.azimuth_deg]))
    phases, is_used = np.array([each.ray.phase for each in fit.timings]), np.array(fit.weights) > 0
    for phase, (marker, colour) in _PHASES.items():
        for rows, face in ((is_used, colour), (~is_used, "none")):
            shown = rows & (phases == phase)
            axes.plot(gammas[shown], times_s[shown], marker, ms=2.8, mfc=face, mec=colour, mew=0.4)
        if phase in phases:
            page.explain("Phases (open: left out)", phase, dot(marker, 4, colour, colour))
    axes.set_title(title, size=7, loc="left", pad=3)
    axes.set_xlabel("Γ = cos θ / c (s/km)")
    axes.ticklabel_format(useOffset=False)
    if not fit.ellipse:
        return
    ends = np.array([gammas.min(), gammas.max()])
    axes.plot(ends, fit.time_s - fit.distance_km * ends, color=INK, lw=0.7)
    low_s, high_s = axes.get_ylim()
    axes.set_ylim(low_s, high_s + 0.45 * (high_s - low_s))
    inset = axes.inset_axes((0.6, 0.79, 0.34, 0.18), xlim=(0, 360), ylim=(-1.1, 1.1))
    azimuths_deg = np.linspace(0, 360, 181)
    inset.plot(azimuths_deg, fit.correlations(azimuths_deg), color=INK, lw=0.6)
    inset.plot(fit.azimuth_deg, fit.correlation, "o", ms=2, color=ORANGE)
    inset.set(xticks=[0, 180, 360], yticks=[-1, 0, 1])
    inset.set_xlabel(f"Azimuth; best r {fit.correlation:.2f}", size=5, labelpad=1)
    inset.tick_params(labelsize=5, length=1.5, pad=1)


def _draw_places(page: Page, axes: Axes, result: EgfResult) -> None:
    places_km = [np.array(each.moveout.offset_km[1::-1]) for each in result.subevents]
    for place_km, pulse in zip(places_km, result.subevents, strict=True):
        plan.draw_ellipse(axes, place_km, pulse.moveout.ellipse, BLUE)
    epicenter_km = plan.east_north_km(
        result.egf_origin, result.origin.latitude, result.origin.longitude
    )
    axes.plot(*epicenter_km, **plan.STAR)
    axes.plot(0, 0, "s", ms=4, mfc="none", mec=INK)
    axes.plot(*np.transpose(places_km), "o", ms=3, color=BLUE)
    numbers = [str(at + 1) for at in range(len(places_km))]
    plan.label_places(axes, places_km, numbers, [INK] * len(numbers), 4)
    plan.frame_plan(axes, [*places_km, epicenter_km], "the EGF")
    page.explain(
        "Places", "Subevent, 90% region", dot("o", 9, (BLUE, 0.12), BLUE), dot("o", 3, BLUE, BLUE)
    )
    page.explain("Places", "EGF", dot("s", 4, "none", INK, 1))
    page.explain("Places", "Mainshock's epicenter", dot("*", 10, plan.STAR["mfc"]))
