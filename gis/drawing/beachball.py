"""Beachballs of any moment tensor: lower hemisphere, equal area, compression filled.

The nodal lines of a tensor bound two opposite caps of the focal sphere, each a spherical ellipse
around the principal axis whose sign is the odd one out. They are traced in closed form, for a
whole stack of tensors at once.
"""

import base64
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tdmt.support.arrays import Array
from tdmt.tensor import from_matrix, to_matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import PathCollection

_TINY = 1e-7
SVG_RADIUS, _SVG_VERTICES, _SVG_BATCH = 200, 48, 4096
SVG = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="-208 -208 416 416">'
    '<circle r="200" fill="{ground}"/><path fill="{caps}" d="{path}"/>'
    '<circle r="200" fill="none" stroke="#222" stroke-width="14"/></svg>'
)
SVG_FILL = "param(fill) #222"


def outlines(tensors: ArrayLike, vertices: int = 96) -> tuple[Array, NDArray[np.bool_]]:
    """The two caps of each tensor in the unit disc, and whether they are the compressive part.

    Caps have shape (n, 2, vertices, 2), as east and north, and run anticlockwise. One that is
    out of sight, or absent as in an explosion, is all zeros. `vertices` is a multiple of four.
    """
    values, axes = np.linalg.eigh(to_matrix(np.reshape(tensors, (-1, 6))))
    values /= np.maximum(np.abs(values).max(axis=1, keepdims=True), np.finfo(float).tiny)
    compressive = (values[:, 1] <= _TINY) & (values[:, 0] < -_TINY)
    values = np.where(compressive[:, None], values[:, ::-1], -values)
    axes = np.where(compressive[:, None, None], axes[..., ::-1], axes)
    rim = _cap_rim(values, axes[..., 0], axes[..., 1], vertices)
    caps = np.stack([_visible_part(rim), _visible_part(-rim[:, ::-1])], axis=1)
    caps[values[:, 0] <= _TINY] = 0
    return caps, compressive


def _cap_rim(values: Array, centre: Array, across: Array, vertices: int) -> Array:
    """Unit vectors around the cap of the first eigenvalue, the only positive one."""
    first = np.maximum(values[:, :1], _TINY)
    half_widths = np.sqrt(first / (first - np.minimum(values[:, 1:], 0)))
    turn = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    x, y = half_widths[:, :1] * np.cos(turn), half_widths[:, 1:] * np.sin(turn)
    z = np.sqrt(np.maximum(1 - x**2 - y**2, 0))
    frame = np.stack([across, np.cross(across, centre), centre], axis=1)
    return np.stack([x, y, z], axis=-1) @ frame


def _visible_part(rim: Array) -> Array:
    """Project a rim, moving the vertices above the horizon onto the arc that closes it."""
    count, rows = rim.shape[1], np.arange(len(rim))
    below, seen = rim[..., 2] > -_TINY, rim[..., 2].max(axis=1) > _TINY
    # A cap is convex, so its rim rises above the horizon in one run.
    rises = (np.roll(below, 1, axis=1) & ~below).argmax(axis=1)
    hidden = count - below.sum(axis=1)
    sets = (rises + hidden) % count
    start = _horizon_angle(rim[rows, rises - 1], rim[rows, rises])
    stop = _horizon_angle(rim[rows, sets], rim[rows, sets - 1])
    sweep = (stop - start + np.pi / 2) % (2 * np.pi) - np.pi / 2
    fraction = (np.arange(count) - rises[:, None]) % count / np.maximum(hidden - 1, 1)[:, None]
    angle = start[:, None] + sweep[:, None] * fraction
    arc = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    projected = rim[..., [1, 0]] / np.sqrt(1 + np.abs(rim[..., 2:]))
    return np.where(below[..., None], projected, arc) * seen[:, None, None]


def _horizon_angle(below: Array, above: Array) -> Array:
    north, east, _ = (np.maximum(below[:, 2:], 0) * above - above[:, 2:] * below).T
    return np.arctan2(north, east)


def side_view(tensors: ArrayLike, azimuth_deg: ArrayLike) -> Array:
    """Tensors whose beachballs show the far hemisphere on a section running toward the azimuth."""
    angle = np.radians(np.asarray(azimuth_deg, dtype=float))
    right = np.stack([np.cos(angle), np.sin(angle), np.zeros_like(angle)], axis=-1)
    up = np.broadcast_to([0.0, 0.0, -1.0], right.shape)
    view = np.stack([up, right, np.cross(up, right)], axis=-2)
    return from_matrix(view @ to_matrix(tensors) @ view.swapaxes(-1, -2))


def turned(tensors: ArrayLike, clockwise_deg: Array) -> Array:
    """Tensors whose beachballs are turned, as on a map where north is not up."""
    cos, sin = np.cos(np.radians(clockwise_deg)), np.sin(np.radians(clockwise_deg))
    turn = np.tile(np.eye(3), (len(cos), 1, 1))
    turn[:, :2, :2] = np.transpose([[cos, sin], [-sin, cos]])
    return from_matrix(turn @ to_matrix(tensors) @ turn.swapaxes(-1, -2))


def svg_symbols(tensors: ArrayLike) -> list[str | None]:
    """Each tensor as QGIS's embedded SVG, which a style can colour; None where there is none."""
    stack = np.reshape(np.asarray(tensors, dtype=float), (-1, 6))
    known = np.flatnonzero(np.isfinite(stack).all(axis=1) & stack.any(axis=1))
    symbols: list[str | None] = [None] * len(stack)
    outline = "M%d %dl" + " ".join(["%d %d"] * (_SVG_VERTICES - 1)) + "z"
    for first in range(0, len(known), _SVG_BATCH):
        batch = known[first : first + _SVG_BATCH]
        caps, compressive = outlines(stack[batch], _SVG_VERTICES)
        corners = np.rint(caps * [SVG_RADIUS, -SVG_RADIUS]).astype(int)
        steps = np.diff(corners, axis=2, prepend=0).reshape(len(batch), 2, -1)
        for row, pair, filled in zip(batch, steps, compressive, strict=True):
            shown = filter(any, pair.tolist())
            path = "".join(outline % tuple(cap) for cap in shown).replace(" -", "-")
            ground, colour = ("#fff", SVG_FILL) if filled else (SVG_FILL, "#fff")
            svg = SVG.format(ground=ground, caps=colour, path=path or "M0 0")
            symbols[row] = "base64:" + base64.b64encode(svg.encode()).decode()
    return symbols


def draw_beachball(
    axes: "Axes",
    tensor: ArrayLike,
    xy: ArrayLike,
    diameter_pt: ArrayLike,
    color: Any = "#222222",
    *,
    edgecolor: Any = "#222222",
    linewidth: float = 0.5,
    transform: Any = None,
    **style: Any,
) -> "PathCollection":
    """Draw one ball, or a stack of them with the later ones on top, round on any axes.

    `xy` is in data coordinates unless a `transform` says otherwise. `diameter_pt` and `color` are
    one for all or one each. Other keywords (`zorder`, `clip_on`, `alpha`) go to the collection.
    """
    # Importing matplotlib takes longer than most writes to the store, which needs only the SVG.
    from matplotlib.collections import PathCollection
    from matplotlib.colors import to_rgba_array
    from matplotlib.path import Path
    from matplotlib.transforms import IdentityTransform

    caps, compressive = outlines(tensor, 96 if np.median(np.asarray(diameter_pt)) > 6 else 24)
    count, disc, paths = len(caps), Path.unit_circle(), []
    codes = np.tile([Path.MOVETO, *[Path.LINETO] * (caps.shape[2] - 1), Path.CLOSEPOLY], 2)
    for pair in np.concatenate([caps, caps[:, :, :1]], axis=2):
        shown = pair.any(axis=(1, 2))
        paths += [disc, Path(pair[shown].reshape(-1, 2), codes[: shown.sum() * len(pair[0])]), disc]
    fill, white = np.broadcast_to(to_rgba_array(color), (count, 4)), np.ones((count, 4))
    filled = compressive[:, None]
    faces = [np.where(filled, white, fill), np.where(filled, fill, white), 0 * white]
    balls = PathCollection(
        paths,
        sizes=np.repeat(np.broadcast_to(np.square(diameter_pt) / 4, count), 3),
        offsets=np.repeat(np.reshape(np.asarray(xy, dtype=float), (count, 2)), 3, axis=0),
        offset_transform=axes.transData if transform is None else transform,
        transform=IdentityTransform(),
        facecolors=np.stack(faces, axis=1).reshape(-1, 4),
        edgecolors=["none", edgecolor, edgecolor],
        linewidths=[0, linewidth / 2, linewidth],
        joinstyle="round",
        **{"zorder": 5, **style},
    )
    axes.add_collection(balls, autolim=False)
    return balls
