"""Moment rate with beachballs, the mechanisms of sliding windows, and the source type."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from analyses.event.text import mechanism_text, rupture_text
from gis.drawing.beachball import draw_beachball
from gis.drawing.page import Page
from gis.drawing.palette import GREY, INK, SERIES
from tdmt import tensor
from tdmt.inversion.pipeline import Inversion
from tdmt.solution import Solution
from tdmt.support.arrays import Array

Heading = tuple[float, float, str, str]

_WIDTH_PT = 440
_AXIS_MARKERS = {"p": ("o", SERIES[1]), "t": ("s", SERIES[0]), "b": ("^", GREY)}
_LUNE_LANDMARKS = {
    "Explosion": (0, 90),
    "Implosion": (0, -90),
    "Double couple": (0, 0),
    "+CLVD": (-30, 0),
    "−CLVD": (30, 0),
}


def draw_source(page: Page, inversion: Inversion) -> Heading:
    solution = inversion.solution
    whole = solution.centroid
    last_s = max(
        [whole.onset_s + whole.duration_s, *(each.time_s for each in solution.sliding_windows)]
    )
    span_s = (min(whole.onset_s, 0) - 0.04 * last_s, 1.05 * last_s)
    draw_balls(page.add_axes((0, 300, _WIDTH_PT, 84)), solution)
    rates = page.add_axes((0, 180, _WIDTH_PT, 115), xlim=span_s)
    draw_rates(rates, solution)
    panels = [(0, 128, _WIDTH_PT, 32), (0, 62, _WIDTH_PT, 60), (0, 0, _WIDTH_PT, 52)]
    if len(solution.sliding_windows) > 1:
        _draw_windows([page.add_axes(each, xlim=span_s) for each in panels], solution)
    else:
        rates.set_xlabel("Time after the origin (s)")
    note = f"Mw {solution.mw:.2f}, variance reduction {solution.variance_reduction:.0%}"
    note += f", quality {solution.quality}"
    if solution.rupture:
        note += f"; rupture {rupture_text(solution.rupture, '°')}"
    return 386, _WIDTH_PT, f"Source ({solution.method})", note


def draw_lune(page: Page, inversion: Inversion) -> Heading:
    solution, isotropy = inversion.solution, inversion.solution.isotropy
    assert isotropy
    axes = page.add_axes((0, 0, 280, 280), aspect="equal", xlim=(-1.5, 1.5), ylim=(-1.55, 1.55))
    axes.set_axis_off()
    sweep = np.linspace(-1, 1, 61)
    for longitude in range(-30, 31, 10):
        edge = abs(longitude) == 30
        axes.plot(
            *_hammer(np.c_[0 * sweep + longitude, 90 * sweep]),
            color=INK if edge else "#dddddd",
            lw=0.7,
        )
    for latitude in range(-75, 76, 15):
        axes.plot(
            *_hammer(np.c_[30 * sweep, 0 * sweep + latitude]), color="#dddddd", lw=0.5, zorder=1
        )
    for name, place in _LUNE_LANDMARKS.items():
        x, y = map(float, _hammer(np.array(place)))
        axes.plot(x, y, "+", color=INK, ms=5)
        if x:
            axes.text(1.12 * x, y, name, ha="right" if x < 0 else "left", va="center")
        else:
            axes.text(x, y + (0.09 if y > 0 else -0.09), name, ha="center", va="center")
    axes.plot(
        *_hammer(np.array(isotropy.lune_draws_deg)),
        ".",
        color=SERIES[0],
        ms=2.5,
        alpha=0.4,
        label="Resampled",
    )
    best = _hammer(tensor.lune_position(solution.tensor_ned_nm))
    axes.plot(*best, "*", color=SERIES[1], mec=INK, mew=0.4, ms=10, label="Summed tensor")
    axes.legend(loc="upper right", frameon=False)
    low, high = isotropy.share_90
    verdict = "significant" if isotropy.significant else "not significant"
    return (
        282,
        300,
        "Source type",
        f"Isotropic share {isotropy.share:.0%} (90%: {low:.0%} to {high:.0%}), {verdict}",
    )


def draw_balls(axes: Axes, solution: Solution) -> None:
    sources = [
        (f"{n}: ", each, SERIES[(n - 1) % len(SERIES)])
        for n, each in enumerate(solution.subevents, 1)
    ]
    if len(sources) > 1:
        sources.append(("Sum: ", solution.centroid, INK))
    axes.set(xlim=(-0.5, len(sources) - 0.5), ylim=(0, 1))
    axes.set_axis_off()
    largest_mw = max(each.mw for _, each, _ in sources)
    for x, (label, each, color) in enumerate(sources):
        draw_beachball(
            axes, each.tensor_ned_nm, (x, 0.68), max(48 - 18 * (largest_mw - each.mw), 20), color
        )
        between = "\n" if len(sources) > 4 else ", "
        planes = mechanism_text(each.tensor_ned_nm).replace(", ", between)
        text = f"{label}Mw {each.mw:.2f}, {each.depth_km:.0f} km\n{planes}"
        axes.text(x, 0.34, text, ha="center", va="top", size=7 if len(sources) < 7 else 5.5)


def draw_rates(axes: Axes, solution: Solution, legend: Any = "best") -> None:
    times_s = np.linspace(*axes.get_xlim(), 800)
    total = solution.moment_rate_nm_s(times_s)
    exponent = int(np.floor(np.log10(total.max())))
    if band := solution.moment_rate_90:
        low, high = np.array([band.low_nm_s, band.high_nm_s]) / 10.0**exponent
        axes.fill_between(
            band.times_s,
            low,
            high,
            color=INK,
            alpha=0.18,
            lw=0,
            zorder=2,
            label="90% of the ensemble",
        )
    for number, each in enumerate(solution.subevents):
        at_s, rate = each.pulse()
        color = SERIES[number % len(SERIES)]
        axes.fill_between(
            at_s, rate * each.moment_nm / 10.0**exponent, color=color, alpha=0.6, lw=0
        )
    axes.plot(times_s, total / 10.0**exponent, color=INK, lw=0.8, label="Total")
    axes.legend(loc=legend, frameon=False)
    power = str(exponent).translate(str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"))
    axes.set(ylim=(0, None), ylabel=f"Moment rate (10{power} N m/s)")


def _draw_windows(panels: list[Axes], solution: Solution) -> None:
    balls, azimuths, plunges = panels
    balls.set(ylim=(-1, 1), xticks=[], yticks=[], ylabel="Sliding\nwindows", frame_on=False)
    azimuths.set(ylim=(-20, 380), yticks=[0, 180, 360], ylabel="Azimuth (°)", xticklabels=[])
    plunges.set(
        ylim=(-8, 98), yticks=[0, 45, 90], ylabel="Plunge (°)", xlabel="Time after the origin (s)"
    )
    times_s = np.array([each.time_s for each in solution.sliding_windows])
    tensors = np.array([each.tensor_ned_nm for each in solution.sliding_windows])
    sizes = tensor.scalar_moment(tensors)
    room_pt = np.diff(times_s).min() / np.ptp(balls.get_xlim()) * _WIDTH_PT
    diameters_pt = min(28, 0.95 * room_pt) * (sizes / sizes.max()) ** (1 / 3)
    draw_beachball(balls, tensors, np.c_[times_s, 0 * times_s], diameters_pt, GREY, clip_on=False)
    for name, (marker, color) in _AXIS_MARKERS.items():
        angles = tensor.azimuth_plunge(getattr(tensor.principal_axes(tensors), name))
        for axes, values in zip((azimuths, plunges), angles.T, strict=True):
            axes.plot(times_s, values, marker, color=color, ms=3.5, label=f"{name.upper()} axis")
    azimuths.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handletextpad=0)


def _hammer(lune_deg: Array) -> tuple[Array, Array]:
    longitude, latitude = np.radians(lune_deg).T
    scale = np.sqrt(2 / (1 + np.cos(latitude) * np.cos(longitude / 2)))
    return 2 * scale * np.cos(latitude) * np.sin(longitude / 2), scale * np.sin(latitude)
