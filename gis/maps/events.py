"""Earthquakes on a panel: dots and beachballs, sized by magnitude and coloured by class."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Patch
from matplotlib.path import Path

from gis.drawing import palette
from gis.drawing.beachball import draw_beachball, outlines, turned
from gis.drawing.page import Page, Panel, Style, dot
from gis.drawing.palette import GREY, INK, SYNTHETIC, caveat
from gis.drawing.placement import disc
from gis.maps.contents import Contents
from tdmt.support.arrays import Array
from tdmt.tensor import double_couple

_DELAYS_DAYS = (0, 1, 7, 30)
_DELAYS = (
    "Before it",
    "First day after",
    "Rest of the first week",
    "Rest of the first month",
    "Later",
)
_DELAY_COLOURS = (palette.DEPTHS[4], *palette.DEPTHS[:4])
# With more symbols than this, a PDF or SVG holds them as an image, and so stays quick to open.
_MOST_VECTOR_SYMBOLS = 3000
# Balls move clear of each other while they cover less than this share of the panel.
_MOST_COVER, _MOST_MOVED = 0.2, 400
_CAPTION_PT = 5.6


@dataclass(frozen=True)
class Classes:
    """Colours for ranges of depth, or of days since a mainshock if one is given."""

    heading: str
    limits: Sequence[float]
    labels: Sequence[str]
    colours: Sequence[str]
    since: pd.Timestamp | None = None

    @classmethod
    def of_depth(cls, contents: Contents) -> "Classes":
        limits = contents.depth_limits_km
        return cls("Depth", limits, palette.depth_labels(limits), palette.DEPTHS)

    @classmethod
    def of_delay(cls, mainshock_time: pd.Timestamp) -> "Classes":
        return cls(
            "Time since the mainshock", _DELAYS_DAYS, _DELAYS, _DELAY_COLOURS, mainshock_time
        )

    def paint(self, page: Page, rows: GeoDataFrame) -> np.ndarray:
        """Each row's colour. The classes that occur go into the legend, in their order."""
        if self.since is None:
            values = rows["depth_km"].to_numpy()
        else:
            values = ((rows["time"] - self.since) / pd.Timedelta(days=1)).to_numpy()
        labels, colours = [*self.labels, "Unknown", "Synthetic"], [*self.colours, GREY, SYNTHETIC]
        index = np.where(np.isnan(values), len(self.labels), np.digitize(values, self.limits))
        index[rows["basis"].isin(["synthetic"])] = len(labels) - 1
        earlier = page.groups.get(self.heading, {}).copy()
        page.groups.get(self.heading, {}).clear()
        for number, (label, colour) in enumerate(zip(labels, colours, strict=True)):
            if label in earlier or (index == number).any():
                page.explain(self.heading, label, Patch(fc=colour, ec=INK, lw=0.3))
        return np.array(colours)[index]


@dataclass(frozen=True)
class Sizes:
    """Diameters that grow by a constant factor from the smallest magnitude to the largest."""

    magnitudes: tuple[float, float]
    diameters_pt: tuple[float, float]

    @classmethod
    def spanning(cls, rows: GeoDataFrame, least_pt: float, most_pt: float) -> "Sizes":
        known = rows["magnitude"].dropna()
        high = known.max() if len(known) else 5.0
        low = min(known.quantile(0.02) if len(known) else 5.0, high - 2)
        return cls((low, high), (least_pt, most_pt))

    def __call__(self, magnitudes: object) -> Array:
        values = np.nan_to_num(np.asarray(magnitudes, dtype=float), nan=sum(self.magnitudes) / 2)
        return np.exp(np.interp(values, self.magnitudes, np.log(self.diameters_pt)))

    def steps(self) -> range:
        low, high = int(np.ceil(self.magnitudes[0])), int(self.magnitudes[1])
        return range(high, low - 1, -1 if high - low < 4 else -2)[::-1]


def draw_dots(panel: Panel, rows: GeoDataFrame, xy: Array, colours: np.ndarray) -> None:
    """Dots with the largest on top, finer the more there are."""
    if not len(rows):
        return
    least_pt = float(np.interp(np.log10(len(rows)), [1, 2, 3, 4.5], [4.5, 3.4, 2.3, 1.1]))
    sizes = Sizes.spanning(rows, least_pt, min(5.5 * least_pt, 12))
    diameters, order = sizes(rows["magnitude"]), np.argsort(rows["magnitude"].fillna(-9).to_numpy())
    panel.mark(
        xy[order],
        s=diameters[order] ** 2,
        c=colours[order],
        edgecolors=INK,
        linewidths=np.clip(diameters[order] / 16, 0.08, 0.4),
        zorder=4,
        rasterized=len(rows) > _MOST_VECTOR_SYMBOLS,
    )
    for radius_pt in np.unique(np.ceil(diameters / 2)):
        panel.room.crowd(xy[np.ceil(diameters / 2) == radius_pt, None] + disc(radius_pt))
    heading = "Magnitude" + caveat(set(rows["basis"].dropna()) - {"synthetic"})
    if rows["magnitude"].notna().any():
        for magnitude in sizes.steps():
            panel.page.explain(heading, str(magnitude), dot("o", float(sizes(magnitude)), "white"))
    panel.page.credit("epicenters", rows)


def ball_sizes(rows: GeoDataFrame) -> Sizes:
    least_pt = float(np.interp(np.log10(max(len(rows), 1)), [0.7, 1.5, 2.3, 4.5], [15, 9.5, 7, 2]))
    return Sizes.spanning(rows, least_pt, min(1.9 * least_pt + 2, 24))


def draw_balls(
    panel: Panel,
    xy: Array,
    tensors: Array,
    diameters_pt: Array,
    colours: np.ndarray,
    captions: Sequence[str] = (),
) -> None:
    """Beachballs, the first on top; unless there are too many, moved clear and captioned."""
    if not len(xy):
        return
    tensors = turned(tensors, panel.north_deg(xy))
    cover = np.pi / 4 * np.square(diameters_pt).sum() / (panel.width_pt * panel.height_pt)
    if cover < _MOST_COVER and len(xy) <= _MOST_MOVED:
        xy = _moved_clear(panel, xy, diameters_pt, captions)
    else:
        panel.room.occupy(xy[:, None] + disc(float(np.median(diameters_pt)) / 2), 5.0)
    draw_beachball(
        panel.axes,
        tensors[::-1],
        xy[::-1],
        diameters_pt[::-1],
        colours[::-1],
        linewidth=min(float(diameters_pt.min()) / 18, 0.55),
        transform=panel.points,
        zorder=8,
        rasterized=len(xy) > _MOST_VECTOR_SYMBOLS,
    )


def _moved_clear(panel: Panel, xy: Array, diameters_pt: Array, captions: Sequence[str]) -> Array:
    """A ball stays put unless it would hide another's place, or much else."""
    gaps = np.linalg.norm(xy[:, None] - xy, axis=-1) + np.diag(np.full(len(xy), np.inf))
    panel.room.occupy(xy[gaps.min(axis=1) < diameters_pt.max() / 2 + 2, None] + disc(1.5))
    centres = xy.copy()
    for index, caption in zip_longest(range(len(xy)), captions):
        radius_pt = float(diameters_pt[index]) / 2
        size = panel.measure(caption, _CAPTION_PT) if caption else None
        centres[index], caption_at = panel.room.place_ball(xy[index], radius_pt, size)
        if caption_at is not None:
            panel.write(caption, caption_at, size=_CAPTION_PT)
    moved = (centres != xy).any(axis=1)
    leaders = np.stack([xy[moved], centres[moved]], axis=1)
    look: Style = {"color": "#333333", "zorder": 7}
    lines = LineCollection(list(leaders), linewidth=0.35, transform=panel.points, **look)
    panel.axes.add_collection(lines, autolim=False)
    panel.mark(xy[moved], s=2.5, linewidths=0, **look)
    return centres


def ball_symbol(diameter_pt: float, colour: str) -> tuple[Line2D, ...]:
    """A beachball for the legend."""
    caps = outlines(double_couple(0, 90, 0))[0][0]
    quadrants = MarkerStyle(Path.make_compound_path(*(Path(cap) for cap in caps)))
    return dot("o", diameter_pt, "white"), dot(quadrants, diameter_pt, colour, "none")


def explain_balls(page: Page, heading: str, rows: GeoDataFrame, sizes: Sizes) -> None:
    heading += caveat(set(rows["basis"].dropna()) - {"synthetic"})
    steps = sizes.steps()[-3:] if rows["magnitude"].notna().any() else []
    for magnitude in steps:
        page.explain(heading, f"M{magnitude}", *ball_symbol(float(sizes(magnitude)), GREY))
    if len(rows) and not steps:
        page.explain(heading, "Magnitude unknown", *ball_symbol(9, GREY))
    page.credit("mechanisms", rows)
