"""The page that a figure is drawn on: its panels, legend and credits, in points."""

import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D, Bbox, ScaledTranslation

from gis.drawing.palette import INK
from gis.drawing.placement import Room, around, text_size
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError
from tdmt.support.files import replacing

if TYPE_CHECKING:
    import pandas as pd

DOTS_PER_INCH = 250
LEGEND_WIDTH_PT = 128.0
OTHER = "Other"

Style = dict[str, Any]
Rectangle = tuple[float, float, float, float]

_STYLE = {
    "font.size": 7.0,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": INK,
    "axes.linewidth": 0.8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "pdf.fonttype": 42,
    "svg.hashsalt": "seismotect",
}
# With no date in them, the same layers give the same bytes.
_OPTIONS: dict[str, Style] = {
    ".png": {"pil_kwargs": {"compress_level": 1}},
    ".pdf": {"metadata": {"CreationDate": None}},
    ".svg": {"metadata": {"Date": None}},
}
_MOST_CREDITS = 14


@dataclass(frozen=True)
class Host:
    """A caller's axes, to draw on in place of a file, and whether to set a legend beside them."""

    axes: Axes
    legend: bool = True


def target(output: str | PathLike[str] | None, ax: Axes | None, legend: bool) -> Path | Host:
    """Where a public function draws: in the file, on the axes, or on new axes of pyplot's."""
    if output is not None and ax is not None:
        raise InputError("give a file or axes to draw on, not both; ax.figure.savefig saves those")
    if output is not None:
        return Path(output)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(8, 6), layout="constrained")[1]
    return Host(ax, legend)


def finished(where: Path | Host, title: str | None) -> Any:
    """What a public function returns: the file's path, or the axes under their title."""
    if isinstance(where, Path):
        return where
    if title:
        where.axes.set_title(title)
    return where.axes


class Page:
    """A figure whose panels stand at positions in points, with a legend in named groups.

    With a `host`, its axes are the only panel, and points count from their top left corner.
    """

    def __init__(self, dots_per_inch: float, host: Host | None = None) -> None:
        self.host = host
        if host:
            self.figure: Any = host.axes.figure
            self.points = self._points_from(0, 1)
        else:
            # The figure is one inch square, as a ruler; saving crops to whatever lies around it.
            self.figure = Figure(figsize=(1, 1), dpi=dots_per_inch)
            FigureCanvasAgg(self.figure)
            self.points = Affine2D().scale(1 / 72) + self.figure.transFigure
        self.groups: dict[str, dict[str, Any]] = {}
        self._credits: dict[str, list[str]] = {}

    def room_pt(self, wanted_pt: tuple[float, float]) -> tuple[float, float]:
        """The size that a panel may have: the one it wants, unless the host's is given."""
        if not self.host:
            return wanted_pt
        pixels = self.host.axes.get_position(original=True).transformed(self.figure.transSubfigure)
        return pixels.width * 72 / self.figure.dpi, pixels.height * 72 / self.figure.dpi

    def add_axes(self, place: Rectangle, **options: Any) -> Axes:
        left, bottom, width, height = (each / 72 for each in place)
        return self.figure.add_axes((left, bottom, width, height), **options)

    def explain(self, group: str, label: str, *symbol: Any) -> None:
        """Add a legend entry, whose symbol is some matplotlib artists drawn over each other."""
        self.groups.setdefault(group, {})[label] = symbol

    def credit(self, subject: str, rows: "pd.DataFrame") -> None:
        for credit in rows["credit"].fillna(rows["source"]).dropna().unique():
            self.credit_to(subject, credit)

    def credit_to(self, subject: str, credit: str) -> None:
        subjects = self._credits.setdefault(shortened(credit, 200).rstrip("."), [])
        if subject not in subjects:
            subjects.append(subject)

    def draw_legend(self, left_pt: float, top_pt: float, bottom_pt: float) -> float:
        """Stack the groups downward, in a further column if need be; return the lowest edge."""
        y_pt = lowest_pt = top_pt
        for heading in sorted(self.groups, key=lambda name: name == OTHER):
            legend = _legend(self.figure, heading, self.groups[heading])
            height_pt = legend.get_window_extent().height * 72 / self.figure.dpi
            if y_pt - height_pt < bottom_pt and y_pt < top_pt:
                left_pt, y_pt = left_pt + LEGEND_WIDTH_PT + 6, top_pt
            if self.host:
                legend.set_bbox_to_anchor((left_pt, y_pt), self._points_from(1, 1))
                self.host.axes.add_artist(legend).set_clip_on(False)
            else:
                legend.set_bbox_to_anchor((left_pt, y_pt), self.points)
                self.figure.legends.append(legend)
            y_pt -= height_pt + 7
            lowest_pt = min(lowest_pt, y_pt + 7)
        return lowest_pt

    def draw_heading(self, top_pt: float, width_pt: float, title: str, subtitle: str) -> None:
        place: Style = {"transform": self.points, "va": "bottom"}
        title = textwrap.fill(shortened(title, 300), int(width_pt / 7))
        self.figure.text(
            0, top_pt + 6 + 11 * bool(subtitle), title, size=11, weight="bold", **place
        )
        self.figure.text(0, top_pt + 6, subtitle, size=7.5, color="#555555", **place)

    def draw_credits(self, top_pt: float, width_pt: float, *notes: str) -> None:
        by_subject: dict[str, list[str]] = {}
        for credit, subjects in list(self._credits.items())[:_MOST_CREDITS]:
            by_subject.setdefault(", ".join(subjects).capitalize(), []).append(credit)
        sources = [f"{subject}: {'; '.join(names)}." for subject, names in by_subject.items()]
        if len(self._credits) > _MOST_CREDITS:
            sources.append("Further sources are named in the GeoPackage.")
        text = textwrap.fill(" ".join([*notes, *sources]), int(width_pt / 2.75))
        on, points = (
            (self.host.axes, self._points_from(0, 0)) if self.host else (self.figure, self.points)
        )
        on.text(0, top_pt, text, size=5.2, color="#555555", va="top", transform=points)

    def draw_around_host(self, panel: "Panel", below_pt: float, *notes: str) -> None:
        """The legend to the right of the caller's axes and the credits below, if wanted."""
        if self.host and self.host.legend:
            self.draw_legend(10 + panel.overhang_pt, 0, -max(panel.height_pt + below_pt, 300))
            self.draw_credits(-below_pt, panel.width_pt, *notes)

    def _points_from(self, x: float, y: float) -> Any:
        """Points from a corner of the host's axes, wherever a layout moves them."""
        assert self.host
        corner = ScaledTranslation(x, y, self.host.axes.transAxes)  # type: ignore[arg-type]
        return Affine2D().scale(1 / 72) + self.figure.dpi_scale_trans + corner


class Panel:
    """Axes that can also be drawn on in points from their corner, and know where room is left."""

    # How far labels reach beyond the top and right edges.
    overhang_pt = 0.0

    def __init__(self, page: Page, axes: Axes, place: Rectangle) -> None:
        self.page, self.axes = page, axes
        self.width_pt, self.height_pt = place[2:]
        self.room = Room(self.width_pt, self.height_pt)

    @cached_property
    def points(self) -> Any:
        """Tied to the data at its first use, so that all follows if a caller changes the limits."""
        limits: Any = self.axes.transLimits
        to_unit = Affine2D().scale(1 / self.width_pt, 1 / self.height_pt)
        return (to_unit + limits.frozen().inverted()).frozen() + (limits + self.axes.transAxes)

    def holds(self, xy: Array) -> Any:
        return ((xy > -0.01) & (xy < [self.width_pt + 0.01, self.height_pt + 0.01])).all(axis=-1)

    def north_deg(self, xy: Array) -> Array:
        """Which way north is at these points, clockwise from straight up."""
        return np.zeros(len(xy))

    def mark(self, xy: Array, **style: Any) -> None:
        self.axes.scatter(xy[:, 0], xy[:, 1], transform=self.points, **style)

    def label(self, text: str, xy: Array, radius_pt: float, **style: Any) -> bool:
        """Write next to a symbol, unless there is no room."""
        centres = around(xy, radius_pt, self.measure(text, **style))
        return self.label_among(text, centres, np.zeros(len(centres)), **style)

    def label_among(self, text: str, centres: Array, angles_deg: Array, **style: Any) -> bool:
        best = self.room.place_box(centres, self.measure(text, **style), angles_deg)
        if best is not None:
            self.write(text, centres[best], rotation=angles_deg[best], **style)
        return best is not None

    def write(self, text: str, xy: Array, **style: Any) -> None:
        halo = withStroke(linewidth=1.5, foreground="white", alpha=0.75)
        look = {"size": 6.0, "ha": "center", "va": "center", "rotation_mode": "anchor", **style}
        written = self.axes.text(xy[0], xy[1], text, zorder=20, **look)
        written.set(transform=self.points, path_effects=[halo], in_layout=False)
        written.set_clip_on(bool(self.page.host))

    def measure(self, text: str, size: float = 6.0, **style: Any) -> Array:
        font = FontProperties(size=size, style=style.get("style"), weight=style.get("weight"))
        return text_size(text, font)


@contextmanager
def new_page(output: Path | Host, dots_per_inch: float | None = None) -> Iterator[Page]:
    """A page that is saved, cropped to what is on it, if the block succeeds; or one on a host."""
    if isinstance(output, Host):
        with matplotlib.style.context(_STYLE):
            yield Page(DOTS_PER_INCH, output)
        return
    suffix = output.suffix.lower()
    if suffix not in _OPTIONS:
        raise InputError(f"{output}: not a picture format; end the name in {', '.join(_OPTIONS)}")
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        page = Page(dots_per_inch or DOTS_PER_INCH)
        yield page
        crop = Bbox(page.figure.get_tightbbox().padded(0.1).get_points())
        with replacing(output) as scratch:
            page.figure.savefig(scratch, dpi="figure", bbox_inches=crop, **_OPTIONS[suffix])


def shortened(text: object, length: int) -> str:
    """One line of printable text."""
    line = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(text)).split())
    return line if len(line) <= length else line[: length - 1].rstrip() + "…"


def dot(marker: Any, size_pt: float, face: Any, edge: Any = INK, width_pt: float = 0.4) -> Line2D:
    """A point symbol for the legend."""
    return Line2D([], [], ls="", marker=marker, ms=size_pt, mfc=face, mec=edge, mew=width_pt)


def _legend(figure: Figure, heading: str, entries: dict[str, Any]) -> Legend:
    """Entries with very short labels, such as magnitudes, stand in a row."""
    in_row = len(entries) > 1 and max(map(len, entries)) <= 3
    sizes = [each.get_ms() for pair in entries.values() for each in pair if hasattr(each, "get_ms")]
    room = max(sizes, default=0) / 6.5
    layout: dict[str, Any] = {"handlelength": 2.6, "handletextpad": 0.6, "labelspacing": 0.42}
    if in_row:
        layout = {"ncols": len(entries), "columnspacing": 0.7, "handletextpad": 0.15}
        layout |= {"handlelength": room + 0.4, "handleheight": max(0.7 * room, 0.7)}
        layout |= {
            "labelspacing": max(0.3 * room, 0.45),
        }
    return Legend(
        figure,
        list(entries.values()),
        [textwrap.fill(label, 30) for label in entries],
        title=textwrap.fill(heading, 30),
        title_fontproperties={"weight": "bold", "size": 6.8},
        fontsize=6.5,
        loc="upper left",
        alignment="left",
        frameon=False,
        borderpad=0,
        borderaxespad=0,
        **layout,
    )
