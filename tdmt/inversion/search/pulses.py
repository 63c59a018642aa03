"""A scan of every depth, time and width for the single pulses that best explain a residual."""

import numpy as np
from scipy import fft

from tdmt import tensor
from tdmt.inversion.forward.model import Kind, Model, Source, basis, unit_mechanism
from tdmt.inversion.forward.problem import Problem, combine
from tdmt.support.arrays import Array

_HALF_WIDTHS_CELLS = (1, 2, 4, 8)
_MOST_DEPTHS = 14


class PulseScan:
    """The power that a triangular pulse of any tensor would take out of a model's residual.

    `gains` has shape (width, depth, cell).
    """

    def __init__(self, problem: Problem, model: Model, kind: Kind) -> None:
        self.problem, self.kind = problem, kind
        stride = -(-len(problem.search.depths_km) // _MOST_DEPTHS)
        self.depths_km = problem.search.depths_km[::stride]
        greens = (basis(kind).astype(np.float32) @ problem.greens.spectra[::stride]).swapaxes(1, 2)
        first, last = problem.search.cells
        self.blank = Source(
            kind, 0, np.zeros(6), problem.search.step_s, first, np.zeros(last - first + 1)
        )
        cells = problem.cell_spectra(model, self.blank)

        count = 2 * (len(problem.s) - 1)
        adjoint = fft.rfft(problem.residual(model) * problem.gate, count) * 2 / count
        adjoint[:, [0, -1]] /= 2
        heard = (cells * adjoint.conj().astype(np.complex64)).reshape(len(cells), -1)
        overlaps = (greens.reshape(*greens.shape[:2], -1) @ heard.T).real.astype(float)

        gains, amounts = [], []
        for half_width in _HALF_WIDTHS_CELLS:
            shapes = _triangles(len(cells), half_width)
            # A pulse's own power hardly depends on its time, so one time serves for all.
            alone = problem.in_time(greens * combine(shapes[len(cells) // 4], cells))
            alone = alone.reshape(*alone.shape[:2], -1)
            gram = (alone @ alone.swapaxes(1, 2)).astype(float)
            ridge = 1e-2 * np.trace(gram, axis1=1, axis2=2) / gram.shape[1] + 1e-30
            pull = overlaps @ shapes.T
            amounts.append(
                np.linalg.solve(gram + ridge[:, None, None] * np.eye(gram.shape[1]), pull)
            )
            gains.append((amounts[-1] * pull).sum(axis=1))
        self.gains, self._amounts = np.array(gains), np.array(amounts)

    def strongest(self, count: int) -> list[Source]:
        """The best pulses that lie apart in time."""
        gains, found = self.gains.copy(), []
        for _ in range(count):
            width, depth, cell = np.unravel_index(gains.argmax(), gains.shape)
            found.append(self._source(int(width), int(depth), int(cell)))
            reach = _HALF_WIDTHS_CELLS[width] + 1
            gains[..., max(cell - reach, 0) : cell + reach + 1] = 0
        return found

    def by_depth(self, count: int, within: tuple[int, int] | None = None) -> list[Source]:
        """The best pulse in each of several ranges of depth, centred within these cells."""
        first, last = within or self.blank.span
        is_within = (self.blank.cells >= first) & (self.blank.cells <= last)
        found = []
        for depths in np.array_split(
            np.arange(len(self.depths_km)), min(count, len(self.depths_km))
        ):
            gains = self.gains[:, depths] * is_within
            width, depth, cell = np.unravel_index(gains.argmax(), gains.shape)
            found.append(self._source(int(width), int(depths[depth]), int(cell)))
        return found

    def _source(self, width: int, depth: int, cell: int) -> Source:
        elements = self._amounts[width, depth, :, cell] @ basis(self.kind)
        shape = _triangles(len(self.blank.moments), _HALF_WIDTHS_CELLS[width])[cell]
        source = Source(
            self.kind,
            float(self.depths_km[depth]),
            unit_mechanism(elements, self.kind),
            self.blank.step_s,
            self.blank.first,
            shape * tensor.scalar_moment(elements),
        )
        return source.over(*source.active())


def _triangles(count: int, half_width: int) -> Array:
    """Row n holds the cells of a triangle centred on cell n, of unit moment where it is whole."""
    apart = np.abs(np.arange(count)[:, None] - np.arange(count))
    return np.maximum(half_width - apart, 0) / half_width**2
