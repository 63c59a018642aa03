"""The unknowns of the inversion."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Literal

import numpy as np

from tdmt import tensor
from tdmt.tensor import Array

Kind = Literal["double couple", "deviatoric", "full", "isotropic"]


@dataclass(frozen=True)
class Source:
    """A subevent while it is being fitted.

    Its moment rate is a row of overlapping triangles, or of boxcars, `step_s` apart. Cell n is
    centred at n * step_s, and `moments` are those of the cells from `first` on, in the problem's
    unit. `mechanism` has a scalar moment of 1. A `pinned` source keeps its depth.
    """

    kind: Kind
    depth_km: float
    mechanism: Array
    step_s: float
    first: int
    moments: Array
    offset_km: Array = field(default_factory=lambda: np.zeros(2))
    boxcars: bool = False
    pinned: bool = False

    @property
    def cells(self) -> Array:
        return self.first + np.arange(len(self.moments), dtype=float)

    @property
    def span(self) -> tuple[int, int]:
        return self.first, self.first + len(self.moments) - 1

    @property
    def times_s(self) -> Array:
        return self.cells * self.step_s

    @property
    def moment(self) -> float:
        return float(self.moments.sum())

    @property
    def centroid_s(self) -> float:
        return float(np.average(self.times_s, weights=self.moments + 1e-30))

    @property
    def start_s(self) -> float:
        """When a twentieth of the moment is out: steadier than the first cell that is not zero."""
        return float(np.interp(0.05 * self.moment, np.cumsum([0, *self.moments]), self._edges_s))

    @property
    def _edges_s(self) -> Array:
        return (self.first - 0.5 + np.arange(len(self.moments) + 1)) * self.step_s

    def dip(self) -> tuple[float, int]:
        """The lowest rate, as a share of the lesser peak on either side, and its cell.

        Only cells with a fifth of the moment or more on either side count.
        """
        share = np.cumsum(self.moments) / (self.moment + 1e-30)
        before = np.maximum.accumulate(self.moments)
        after = np.maximum.accumulate(self.moments[::-1])[::-1]
        depths = self.moments / (np.minimum(before, after) + 1e-30)
        depths[(share < 0.2) | (share > 0.8)] = 1
        return float(depths.min()), self.first + int(depths.argmin())

    def body(self) -> tuple[int, int]:
        """The first and last cells of the pulse, without faint ripples before or after it."""
        return self.first + _foot(self.moments), self.span[1] - _foot(self.moments[::-1])

    def over(self, first: int, last: int) -> "Source":
        """The same source on these cells, cut short or padded with zeros."""
        cells = np.arange(first, last + 1)
        return replace(self, first=first, moments=np.interp(cells, self.cells, self.moments, 0, 0))

    def split(self, cell: int) -> tuple["Source", "Source"]:
        """The part up to this cell, and the part after it."""
        first, last = self.active()
        return self.over(first, cell), self.over(cell + 1, last)

    def active(self, share: float = 0.0) -> tuple[int, int]:
        """The first and last cells that exceed this share of the peak."""
        cells = self.cells[self.moments >= max(share, 1e-9) * self.moments.max()]
        return int(cells[0]), int(cells[-1])


@dataclass(frozen=True)
class Model:
    """Sources, their motion, and a time shift and a gain for each group of windows.

    A source at time t lies at `offset_km + t * velocity_km_s`, north and east of the epicenter.
    `lag` is the timing error that all stations share, in units of the problem's pattern for it.
    """

    sources: tuple[Source, ...]
    shifts_s: Array
    log_gains: Array
    lag: float = 0.0
    velocity_km_s: Array = field(default_factory=lambda: np.zeros(2))
    moving: bool = False
    scattered: bool = False

    @property
    def moment(self) -> float:
        return sum(source.moment for source in self.sources)

    @property
    def total(self) -> Array:
        return np.sum([source.moment * source.mechanism for source in self.sources], axis=0)

    def position_km(self, source: Source) -> Array:
        return source.offset_km + source.centroid_s * self.velocity_km_s

    def with_sources(self, *sources: Source) -> "Model":
        return replace(self, sources=sources)

    def swapping(self, index: int, *sources: Source) -> "Model":
        return self.with_sources(*self.sources[:index], *sources, *self.sources[index + 1 :])

    def keeping(self, groups: list[int]) -> "Model":
        return replace(self, shifts_s=self.shifts_s[groups], log_gains=self.log_gains[groups])

    def with_motion(self, moving: bool, scattered: bool) -> "Model":
        """Free or fix the rupture and the offsets, leaving each centroid in place if it can."""
        velocity = self.velocity_km_s * moving
        sources = [
            replace(
                each, offset_km=(self.position_km(each) - each.centroid_s * velocity) * scattered
            )
            for each in self.sources
        ]
        return replace(
            self, sources=tuple(sources), velocity_km_s=velocity, moving=moving, scattered=scattered
        )


@cache
def basis(kind: Kind) -> Array:
    """Orthogonal tensors of unit scalar moment that span this kind of source."""
    shear = [[1, -1, 0, 0, 0, 0], np.array([-1, -1, 2, 0, 0, 0]) / np.sqrt(3), *np.eye(6)[3:]]
    volume = [np.array([1, 1, 1, 0, 0, 0]) * np.sqrt(2 / 3)]
    return np.array({"isotropic": volume, "full": shear + volume}.get(kind, shear), dtype=float)


def unit_mechanism(elements: Array, kind: Kind) -> Array:
    """The nearest mechanism of this kind."""
    if kind == "double couple":
        elements = tensor.major_minor(elements)[0]
    size = tensor.scalar_moment(elements)
    return elements / size if size > 0 else basis(kind)[0]


def _foot(moments: Array) -> int:
    """Go back from where a twelfth of the moment is out, until the rate dies or dips while low."""
    cell, peak = int(np.searchsorted(np.cumsum(moments), moments.sum() / 12)), moments.max()
    while cell and moments[cell - 1] > 0.04 * peak:
        if moments[cell - 1] > moments[cell] and moments[cell] < 0.15 * peak:
            break
        cell -= 1
    return cell
