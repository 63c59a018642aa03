"""Events in plan view, in kilometres from an epicenter, with their confidence ellipses."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gis.drawing.page import dot, new_page, shortened
from gis.drawing.palette import BLUE, INK
from tdmt.empirical.relocation import Relocation
from tdmt.empirical.scatter import ellipse_outline
from tdmt.geometry import Origin
from tdmt.solution import Ellipse
from tdmt.support.arrays import Array

STAR: dict[str, Any] = {"marker": "*", "ms": 10, "mfc": "#f7ec9a", "mec": INK, "mew": 0.5, "ls": ""}

_MOST_LABELS = 25


def east_north_km(origin: Origin, latitude: float, longitude: float) -> Array:
    path = origin.bearing(latitude, longitude)
    turn = np.radians(path.azimuth_deg)
    return path.distance_km * np.array([np.sin(turn), np.cos(turn)])


def draw_ellipse(axes: Axes, place_km: Array, ellipse: Ellipse | None, colour: str) -> None:
    if ellipse:
        rim_km = place_km + ellipse_outline(ellipse)[:, ::-1]
        axes.fill(*rim_km.T, fc=(colour, 0.12), ec=colour, lw=0.5)


def label_places(
    axes: Axes,
    places_km: Sequence[Array],
    labels: Sequence[str],
    colours: Sequence[str],
    away_pt: float = 7,
) -> None:
    """Write each label on the side that faces away from its nearest neighbour, or its twin."""
    points_km = np.array(places_km)
    for at, (place_km, label, colour) in enumerate(zip(points_km, labels, colours, strict=True)):
        away_km = (place_km - points_km) @ [1, 1j]
        turn = np.angle(away_km[np.where(away_km != 0, np.abs(away_km), np.inf).argmin()])
        turn += 2.0 * np.sum(away_km[:at] == 0)
        side = np.array([np.cos(turn), np.sin(turn)])
        axes.annotate(
            shortened(label, 24),
            place_km,
            tuple(away_pt * side),
            textcoords="offset points",
            ha=("right", "center", "left")[round(1.4 * side[0]) + 1],
            va=("top", "center", "bottom")[round(1.4 * side[1]) + 1],
            color=colour,
            size=6.5,
        )


def frame_plan(axes: Axes, places_km: Sequence[Array], centre: str) -> None:
    """A square around the places, their ellipses and the centre. A vast ellipse is cut off."""
    points_km = np.array([(0, 0), *places_km])
    middle_km = (points_km.max(axis=0) + points_km.min(axis=0)) / 2
    half_km = 0.8 * np.ptp(points_km, axis=0).max() or 1.0
    drawn_km = 1.05 * np.abs(axes.dataLim.get_points() - middle_km).max()
    half_km = np.clip(drawn_km, half_km, 3 * half_km)
    axes.set_xlim(middle_km[0] - half_km, middle_km[0] + half_km)
    axes.set_ylim(middle_km[1] - half_km, middle_km[1] + half_km)
    axes.set(xlabel=f"East of {centre} (km)", ylabel=f"North of {centre} (km)", aspect="equal")
    axes.grid(color="#e6e6e6", lw=0.4)
    axes.set_axisbelow(True)


def draw_relocation(result: Relocation, output: Path) -> None:
    places_km = [east_north_km(result.origin, e.latitude, e.longitude) for e in result.events]
    with new_page(output) as page:
        axes = page.add_axes((0, 0, 280, 280))
        for place_km, event in zip(places_km, result.events, strict=True):
            draw_ellipse(axes, place_km, event.ellipse, BLUE)
        axes.plot(*np.transpose(places_km), "o", ms=3, color=BLUE)
        axes.plot(0, 0, **STAR)
        if len(places_km) <= _MOST_LABELS:
            names = [each.name for each in result.events]
            label_places(axes, places_km, names, [INK] * len(names))
        frame_plan(axes, places_km, "the master")
        page.explain("Events", "Master, held fixed", dot("*", 10, STAR["mfc"]))
        page.explain("Events", "Relocated", dot("o", 3, BLUE, BLUE))
        page.explain("Events", "90% region", dot("o", 9, (BLUE, 0.12), BLUE))
        page.draw_legend(290, 280, 0)
        subtitle = f"{len(result.terms_s)} station terms; RMS residual {result.rms_s:.3f} s"
        page.draw_heading(280, 400, f"Joint relocation against {result.master}", subtitle)
