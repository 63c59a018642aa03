"""Finding free room on a page for symbols and labels. Everything here is in points."""

import numpy as np
import shapely
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from numpy.typing import ArrayLike, NDArray

from tdmt.support.arrays import Array

TAKEN = 1e4
_CELL_PT = 1.5
_LONGEST_LEADER_PT, _LEADER_COST = 160.0, 4.0
_DIRECTIONS = np.exp(1j * np.radians([0, 180, 35, 145, -35, -145, 90, -90, 65, 115, -65, -115]))


class Room:
    """What covering each spot of a rectangle would cost: nothing, something, or `TAKEN`."""

    def __init__(self, width_pt: float, height_pt: float) -> None:
        self._cost = np.zeros((int(width_pt / _CELL_PT), int(height_pt / _CELL_PT)))
        self._cost[:2] = self._cost[-2:] = self._cost[:, :2] = self._cost[:, -2:] = 100 * TAKEN

    def occupy(self, xy: ArrayLike, cost: float = TAKEN) -> None:
        cells = self._cells(xy)
        self._cost[cells] = np.maximum(self._cost[cells], cost)

    def forbid(self, xy: ArrayLike) -> None:
        """Make these spots like the rectangle's edge, which nothing may cross."""
        self.occupy(xy, 100 * TAKEN)

    def crowd(self, xy: ArrayLike) -> None:
        """Make these spots dearer, the more so the more that lies on them."""
        counts = np.zeros_like(self._cost)
        np.add.at(counts, self._cells(xy), 1)
        self._cost += 4 * np.log1p(counts)

    def occupy_lines(self, lines: np.ndarray, cost: float, width_pt: float = 0.0) -> None:
        xy = shapely.get_coordinates(shapely.segmentize(lines[shapely.length(lines) > 0], _CELL_PT))
        self.occupy(xy[:, None] + disc(width_pt / 2), cost)

    def cost(self, footprints: Array) -> Array:
        """The cost of each footprint, given as points of shape (..., n, 2)."""
        return self._cost[self._cells(footprints)].sum(axis=-1)

    def place_ball(
        self, xy: Array, radius_pt: float, caption_size: Array | None = None
    ) -> tuple[Array, Array | None]:
        """Take the free spot nearest to `xy` that hides little, with a caption above or below.

        Returns the centres of the ball and of the caption, which is None if it found no room.
        """
        ball = disc(radius_pt + 0.6)
        options: list[tuple[Array, Array | None]] = [(ball, None)]
        if caption_size is not None:
            shifts = np.array([[0, 1], [0, -1]]) * (radius_pt + 0.5 + caption_size[1] / 2)
            options = [(np.vstack([ball, at + rectangle(caption_size)]), at) for at in shifts]
        found = [(*self._nearest(xy, radius_pt, shape), shape, at) for shape, at in options]
        cost, centre, shape, shift = min(found, key=lambda each: each[0])
        if cost >= TAKEN and shift is not None:
            return self.place_ball(xy, radius_pt)
        self.occupy(centre + shape)
        self.occupy(np.linspace(xy, centre, 100), _LEADER_COST)
        return centre, None if shift is None else centre + shift

    def _nearest(self, xy: Array, radius_pt: float, shape: Array) -> tuple[float, Array]:
        best, lowest = xy, np.inf
        for distance in [0.0, *np.arange(radius_pt + 3, _LONGEST_LEADER_PT, 4.0)]:
            if distance > lowest:
                break
            turns = np.linspace(0, 2 * np.pi, min(int(distance), 60) + 1, endpoint=False) + 0.8
            steps = distance * np.column_stack([np.cos(turns), np.sin(turns)])
            leaders = xy + steps[:, None] * np.linspace(0.2, 1, 16)[:, None]
            crossed = (self._cost[self._cells(leaders)] >= TAKEN).mean(axis=-1)
            covered = self.cost(xy + steps[:, None] + shape)
            costs = distance * (1 + 2 * crossed) + 60 * covered / len(shape)
            costs[covered >= TAKEN] += TAKEN
            if costs.min() < lowest:
                best, lowest = xy + steps[costs.argmin()], costs.min()
        return lowest, best

    def place_box(self, centres: Array, size: Array, angles_deg: ArrayLike = 0.0) -> int | None:
        """Take the cheapest of some positions, the earlier among equals; None if none is free."""
        turns = np.exp(1j * np.radians(np.broadcast_to(angles_deg, len(centres))))
        turned = turns[:, None] * (rectangle(size) @ [1, 1j])
        footprints = centres[:, None] + np.stack([turned.real, turned.imag], axis=-1)
        covered = self.cost(footprints)
        best = int((covered / turned.shape[1] + np.linspace(0, 0.15, len(centres))).argmin())
        if covered[best] >= TAKEN:
            return None
        self.occupy(footprints[best])
        return best

    def _cells(self, xy: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        cells = np.clip(np.divide(xy, _CELL_PT), 0, np.subtract(self._cost.shape, 1)).astype(int)
        return cells[..., 0], cells[..., 1]


def rectangle(size: ArrayLike) -> Array:
    """Points that cover a rectangle of this width and height, around the origin."""
    sides = [np.linspace(-side / 2, side / 2, int(side / 1.1) + 2) for side in np.asarray(size)]
    return np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2)


def disc(radius_pt: float) -> Array:
    side = np.linspace(-radius_pt, radius_pt, 2 * int(radius_pt / 1.1 + 0.99) + 1)
    square = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    return square[np.hypot(*square.T) <= radius_pt + 1e-9]


def text_size(text: str, font: FontProperties) -> Array:
    lines = text.split("\n")
    width = max(text_to_path.get_text_width_height_descent(each, font, False)[0] for each in lines)
    return np.array([width + 2, 1.15 * font.get_size_in_points() * len(lines) + 0.5])


def around(xy: Array, radius_pt: float, size: Array) -> Array:
    """Centres for a box that just clears a disc, in order of preference."""
    unit = np.column_stack([_DIRECTIONS.real, _DIRECTIONS.imag])
    corner = np.clip(2.5 * unit, -1, 1) * size / 2
    return xy + (radius_pt + 2.4) * unit + corner


def beside(line: shapely.LineString, size: Array, gap_pt: float) -> tuple[Array, Array]:
    """Centres and angles for a box along either side of the straighter stretches of a line."""
    reach = min(size[0], line.length) / 2
    spare = line.length / 2 - reach
    middles = line.length / 2 + spare * np.array(sorted(np.linspace(-1, 1, 21), key=abs))
    samples = shapely.line_interpolate_point(line, middles[:, None] + reach * np.linspace(-1, 1, 7))
    points = shapely.get_coordinates(samples).reshape(len(middles), -1, 2) @ [1, 1j]
    middle, chord = (points[:, 0] + points[:, -1]) / 2, points[:, -1] - points[:, 0]
    angles_deg = (np.angle(chord, deg=True) + 90) % 180 - 90
    normal = 1j * np.exp(1j * np.radians(angles_deg))
    sideways = ((points - middle[:, None]) / normal[:, None]).real
    clear = gap_pt + size[1] / 2
    shifts = np.column_stack([sideways.max(axis=1) + clear, sideways.min(axis=1) - clear])
    order = np.argsort(np.ptp(sideways, axis=1) // 3, kind="stable")
    centres = (middle[:, None] + normal[:, None] * shifts)[order].ravel()
    return np.column_stack([centres.real, centres.imag]), np.repeat(angles_deg[order], 2)
