"""A stress inversion as a stereonet, ternary diagram, rose and Mohr circle."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Arc, Circle, Wedge

from analyses.stress.inversion import Stress, principal_directions
from analyses.stress.regimes import REGIME_NAMES, classify_regime
from gis.drawing import palette
from gis.drawing.page import dot, new_page, shortened
from gis.drawing.palette import GREY, INK
from layers.rows.faulting import CLASS_LIMITS_DEG
from tdmt import tensor
from tdmt.support.arrays import Array

_AXIS_LOOKS = (("σ₁", "o", "#c8281e"), ("σ₂", "s", "#009e73"), ("σ₃", "^", "#2c3494"))
REGIME_COLOURS = palette.REGIMES | {"U": GREY}
_SIDE_PT = 165.0


def draw_stress(stress: Stress, name: str, output: Path) -> None:
    t, b, p = tensor.principal_axes(tensor.double_couple(*stress.planes.T))
    regimes, shmax_deg = classify_regime(p, b, t)
    colours = [REGIME_COLOURS[each] for each in regimes]
    size = float(np.clip(120 / np.sqrt(stress.count), 2, 16))
    with new_page(output) as page:
        net, rose, ternary, mohr = (
            page.add_axes((left, bottom, _SIDE_PT, _SIDE_PT), aspect="equal")
            for bottom in (0, -_SIDE_PT - 32)
            for left in (0, _SIDE_PT + 70)
        )
        _draw_stereonet(net, stress, p, t, size)
        _draw_rose(rose, stress, shmax_deg[np.isfinite(shmax_deg)])
        _draw_ternary(ternary, np.abs([t[:, 2], b[:, 2], p[:, 2]]).T, colours, size)
        _draw_mohr(mohr, stress, colours, size)
        for code in filter(set(regimes).__contains__, REGIME_COLOURS):
            label = f"{code}: {REGIME_NAMES[code]} ({np.sum(regimes == code)})"
            page.explain("Regime of each earthquake", label, dot("o", 4, REGIME_COLOURS[code]))
        page.draw_legend(2 * _SIDE_PT + 85, -50, -400)
        low, high = stress.shape_ratio_90
        page.draw_heading(
            _SIDE_PT + 18,
            520,
            shortened(name, 120),
            f"{stress.count:,} earthquakes; regime {stress.regime} ({stress.regime_share:.0%}); "
            f"A-phi {stress.a_phi:.2f} ({stress.a_phi_90[0]:.2f} to {stress.a_phi_90[1]:.2f}); "
            "shape ratio (σ₁−σ₂)/(σ₁−σ₃) "
            f"{stress.shape_ratio:.2f} ({low:.2f} to {high:.2f}); bounds are 90%",
        )
        warning = textwrap.fill(" ".join(stress.warnings), 140)
        page.figure.text(0, -_SIDE_PT - 52, warning, va="top", color="#a33", transform=page.points)


def _equal_area(vectors: Array) -> Array:
    """East and north in the unit disc, on the lower hemisphere."""
    vectors = np.where(vectors[..., 2:] < 0, -vectors, vectors)
    return vectors[..., 1::-1] / np.sqrt(1 + vectors[..., 2:])


def _draw_compass(axes: Axes, title: str) -> None:
    axes.add_patch(Circle((0, 0), 1, fill=False, color=INK, linewidth=0.8, zorder=5))
    for letter, x, y in ("N", 0, 1), ("E", 1, 0), ("S", 0, -1), ("W", -1, 0):
        axes.plot([x, 0.96 * x], [y, 0.96 * y], color=INK, linewidth=0.8)
        axes.text(1.08 * x, 1.08 * y, letter, ha="center", va="center")
    axes.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15))
    axes.set_title(title, size=7.5, pad=3)
    axes.set_axis_off()


def _draw_stereonet(axes: Axes, stress: Stress, p: Array, t: Array, size: float) -> None:
    _draw_compass(axes, "Principal axes (equal area, lower hemisphere)")
    for vectors, label, marker, colour in (
        (p, "P axes", ".", "#dd8d86"),
        (t, "T axes", "+", "#8d93c9"),
    ):
        x, y = _equal_area(vectors).T
        axes.scatter(x, y, s=size, c=colour, marker=marker, linewidths=0.5, label=label)
    east, north = np.meshgrid(*[np.linspace(-1, 1, 241)] * 2)
    squared = np.ma.masked_greater(east**2 + north**2, 1)
    grid = np.ma.stack([north * np.sqrt(2 - squared), east * np.sqrt(2 - squared), 1 - squared], -1)
    principal = stress.sigma1, stress.sigma2, stress.sigma3
    for vector, axis, (label, marker, colour) in zip(
        principal_directions(stress.matrix), principal, _AXIS_LOOKS, strict=True
    ):
        cosine, edge = abs((grid * vector).sum(-1)), np.cos(np.radians(axis.confidence_90_deg or 0))
        if edge < cosine.max():
            axes.contourf(east, north, cosine, [edge, 1.01], colors=[colour], alpha=0.15)
            axes.contour(east, north, cosine, [edge], colors=[colour], linewidths=0.7)
        label += f" {axis.azimuth_deg:.0f}°/{axis.plunge_deg:.0f}° ± {axis.confidence_90_deg:.0f}°"
        axes.plot(*_equal_area(vector), marker, ms=4, mfc=colour, mec="white", mew=0.5, label=label)
    axes.legend(
        loc="upper left", bbox_to_anchor=(0.9, 0.3), frameon=False, fontsize=6, handletextpad=0
    )


def _draw_rose(axes: Axes, stress: Stress, shmax_deg: Array) -> None:
    _draw_compass(axes, f"SHmax {stress.shmax_deg:.0f}° ± {stress.shmax_90_deg:.0f}°")
    counts, edges = np.histogram(shmax_deg, np.arange(0, 181, 10))
    radii = 0.92 * np.sqrt(counts / max(counts.max(), 1))
    for turn in (90, 270):
        for radius, edge in zip(radii, edges, strict=False):
            petal = Wedge((0, 0), radius, turn - edge - 10, turn - edge)
            axes.add_patch(petal).set(facecolor="#b8c4cc", edgecolor="white", linewidth=0.4)
        low, high = turn - stress.shmax_deg + stress.shmax_90_deg * np.array([-1, 1])
        axes.add_patch(Wedge((0, 0), 1, low, high, width=0.06, color="#c8281e", linewidth=0))
    x, y = np.sin(np.radians(stress.shmax_deg)), np.cos(np.radians(stress.shmax_deg))
    axes.plot([-x, x], [-y, y], color="#c8281e", linewidth=1.1)
    note = f"Red: the inversion\nPetals: single earthquakes,\nby area ({counts.max()} at most)"
    axes.text(1.25, 0.85, note, size=6, va="top")


def _draw_ternary(axes: Axes, sines: Array, colours: list[str], size: float) -> None:
    """Each corner pulls by the squared sine of its axis's plunge; the three sum to one."""
    corners = np.array([[1, 0], [0.5, np.sqrt(0.75)], [0, 0]])
    axes.fill(*corners.T, fill=False, color=INK, linewidth=0.8)
    for corner, (name, limit_deg) in zip(corners, CLASS_LIMITS_DEG.items(), strict=True):
        share = np.sin(np.radians(limit_deg)) ** 2
        others = corners[(corners != corner).any(axis=1)]
        axes.plot(*(share * corner + (1 - share) * others).T, color=GREY, linewidth=0.5, ls="--")
        axes.text(
            corner[0], corner[1] + (0.03 if corner[1] else -0.07), name.capitalize(), ha="center"
        )
    x, y = (sines**2 @ corners).T
    axes.scatter(x, y, s=size, c=colours, linewidths=0, zorder=3)
    axes.set(xlim=(-0.08, 1.08), ylim=(-0.14, 1.02))
    axes.set_title("Style of faulting", size=7.5, pad=3)
    axes.set_axis_off()


def _draw_mohr(axes: Axes, stress: Stress, colours: list[str], size: float) -> None:
    """Compression is positive, and scaled from -1 at sigma3 to 1 at sigma1."""
    values = np.array([1, 1 - 2 * stress.shape_ratio, -1])
    normals = tensor.plane_vectors(*stress.planes.T)[0] @ principal_directions(stress.matrix).T
    pressure = normals**2 @ values
    shear = np.sqrt(np.abs(normals**2 @ values**2 - pressure**2))
    for high, low in values[[[0, 2], [0, 1], [1, 2]],]:
        axes.add_patch(
            Arc(((high + low) / 2, 0), high - low, high - low, theta2=180, linewidth=0.7)
        )
    axes.scatter(pressure, shear, size, colours, linewidths=0, zorder=3)
    along = np.array([-1.1, -0.1])
    line = np.hypot(1, stress.friction) + stress.friction * along
    axes.plot(along, line, color=GREY, linewidth=0.8, linestyle="--")
    axes.text(-0.1, line[1] + 0.08, f"friction {stress.friction:.2f}", size=6, ha="right")
    labels = ["σ₁", "σ₂" if 0.05 < stress.shape_ratio < 0.95 else "", "σ₃"]
    axes.set_xticks(values, labels)
    axes.set(xlim=(-1.12, 1.12), ylim=(0, 1.6), yticks=[0, 0.5, 1])
    axes.set(xlabel="Normal stress", ylabel="Shear stress, relative")
    axes.set_title("Chosen planes on Mohr's circle", size=7.5, pad=3)
    axes.spines[["top", "right"]].set_visible(False)
