"""The unknowns of the inversion."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Literal

import numpy as np

from tdmt import tensor
from tdmt.support.arrays import Array

Kind = Literal["double couple", "deviatoric", "full", "isotropic"]
# The name of a field, and the index of the source that has it, or None for the model's own.
Unknown = tuple[str, int | None]

LAGS = 3
# A moment rate that dips below this share of the peaks on both sides has paused.
PAUSE = 0.2


@dataclass(frozen=True)
class Source:
    """A subevent while it is being fitted.

    Its moment rate is a row of overlapping triangles, or of boxcars, `step_s` apart. Cell n is
    centred at n * step_s, and `moments` are those of the cells from `first` on, in the problem's
    unit. `mechanism` has a scalar moment of 1. A `pinned` source keeps its depth. A `wide` one
    is spread evenly above and below that depth, with the variance `spread_km2`.
    In a bilateral rupture, the share `backward` of its moment runs the other way.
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
    wide: bool = False
    spread_km2: float = 0.0
    backward: float = 0.0

    @property
    def cells(self) -> Array:
        return self.first + np.arange(len(self.moments), dtype=float)

    @property
    def span(self) -> tuple[int, int]:
        return self.first, self.first + len(self.moments) - 1

    @property
    def times_s(self) -> Array:
        return self.cells * self.step_s

    @cached_property
    def moment(self) -> float:
        return float(self.moments.sum())

    @cached_property
    def centroid_s(self) -> float:
        return float((self.moments + 1e-30) @ self.times_s / (self.moments + 1e-30).sum())

    @cached_property
    def start_s(self) -> float:
        """When a twentieth of the moment is out: steadier than the first cell that is not zero."""
        edges_s = (self.first - 0.5 + np.arange(len(self.moments) + 1)) * self.step_s
        return float(np.interp(0.05 * self.moment, np.cumsum([0, *self.moments]), edges_s))

    def dip(self) -> tuple[float, int]:
        """The lowest rate, as a share of the lesser peak on either side, and its cell.

        Only cells with a sixth of the moment or more on either side count.
        """
        share = np.cumsum(self.moments) / (self.moment + 1e-30)
        before = np.maximum.accumulate(self.moments)
        after = np.maximum.accumulate(self.moments[::-1])[::-1]
        depths = self.moments / (np.minimum(before, after) + 1e-30)
        depths[np.abs(share - 0.5) > 1 / 3] = 1
        return float(depths.min()), self.first + int(depths.argmin())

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
    `lags` are the timing errors that stations share, in units of the problem's patterns for them.
    """

    sources: tuple[Source, ...]
    shifts_s: Array
    log_gains: Array
    lags: Array = field(default_factory=lambda: np.zeros(LAGS))
    velocity_km_s: Array = field(default_factory=lambda: np.zeros(2))
    moving: bool = False
    scattered: bool = False
    bilateral: bool = False

    @property
    def moment(self) -> float:
        return sum(source.moment for source in self.sources)

    @property
    def total(self) -> Array:
        return np.sum([source.moment * source.mechanism for source in self.sources], axis=0)

    @property
    def pulses(self) -> int:
        """Two pulses with a pause between them are two subevents, even of one mechanism."""
        return sum(1 + (source.dip()[0] < PAUSE) for source in self.sources)

    @cached_property
    def unknowns(self) -> dict[Unknown, slice]:
        """Where each free quantity stands in a step. The cells' moments come first."""
        sizes: dict[Unknown, int] = {
            ("moments", n): len(each.moments) for n, each in enumerate(self.sources)
        }
        for n, each in enumerate(self.sources):
            sizes["mechanism", n] = len(basis(each.kind))
            sizes["depth_km", n] = not each.pinned
            sizes["spread_km2", n] = each.wide
            sizes["offset_km", n] = 2 * self.scattered
            sizes["backward", n] = self.bilateral
        sizes |= {("velocity_km_s", None): 2 * self.moving, ("lags", None): LAGS}
        ends = np.cumsum(list(sizes.values())).tolist()
        return {
            key: slice(end - size, end)
            for (key, size), end in zip(sizes.items(), ends, strict=True)
            if size
        }

    def position_km(self, source: Source) -> Array:
        """Where the source's centroid lies."""
        return source.offset_km + (1 - 2 * source.backward) * source.centroid_s * self.velocity_km_s

    def with_sources(self, *sources: Source) -> "Model":
        return replace(self, sources=sources)

    def with_each(self, **changes: object) -> "Model":
        """The same change to every source."""
        return self.with_sources(*(replace(each, **changes) for each in self.sources))  # type: ignore[arg-type]

    def swapping(self, index: int, *sources: Source) -> "Model":
        return self.with_sources(*self.sources[:index], *sources, *self.sources[index + 1 :])

    def keeping(self, groups: list[int]) -> "Model":
        return replace(self, shifts_s=self.shifts_s[groups], log_gains=self.log_gains[groups])

    def headings(self, count: int, speed_km_s: float = 2.5) -> list["Model"]:
        """The same, running toward each of several directions."""
        turns = 2 * np.pi * np.arange(count) / count
        velocities = speed_km_s * np.stack([np.cos(turns), np.sin(turns)], axis=1)
        return [replace(self, velocity_km_s=each, moving=True) for each in velocities]

    def with_motion(self, moving: bool, scattered: bool) -> "Model":
        """Free or fix a one-way rupture and the offsets, leaving each centroid where it can."""
        velocity = self.velocity_km_s * moving
        sources = [
            replace(
                each,
                offset_km=(self.position_km(each) - each.centroid_s * velocity) * scattered,
                backward=0.0,
            )
            for each in self.sources
        ]
        return replace(
            self.with_sources(*sources),
            velocity_km_s=velocity,
            moving=moving,
            scattered=scattered,
            bilateral=False,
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
