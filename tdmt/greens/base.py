"""What the inversion asks of any source of Green's functions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from tdmt.geometry import Bearing
from tdmt.records.instrument import Spectrum
from tdmt.support.arrays import Array

if TYPE_CHECKING:
    from tdmt.greens.nearby import Nearby


class Receiver(Protocol):
    """One component (Z, R or T) of one phase, whose time zero is `arrival_s` after the origin."""

    @property
    def bearing(self) -> Bearing: ...
    @property
    def phase(self) -> str: ...
    @property
    def component(self) -> str: ...
    @property
    def arrival_s(self) -> float: ...


@dataclass(frozen=True)
class Impulses:
    """Displacement in m per N m for a step in moment, and how its timing moves with the source.

    `spectra` has shape (depth, receiver, element, frequency). Its time zero is the direct
    arrival, which comes `advance_s` (depth, receiver) earlier than from the hypocentre's depth.
    A step toward a receiver brings everything earlier by `slowness_s_km` (receiver).
    Where that is too crude for whole records, `nearby` has their spectra from any place.
    """

    spectra: Spectrum
    advance_s: Array
    slowness_s_km: Array
    nearby: "Nearby | None" = None


class Greens(Protocol):
    @property
    def description(self) -> str:
        """The Earth model, in words."""

    def impulses(self, receivers: Sequence[Receiver], depths_km: Array, s: Spectrum) -> Impulses:
        """The responses at the frequencies of an FFT, as `s` with one positive real part."""

    def variations(self) -> list["Greens"]:
        """Other Earth models that are as plausible as this one."""


def by_element(strain: NDArray, azimuth_deg: Array) -> NDArray:
    """Turn strains (receiver, any, 3, 3) in the radial-transverse-down frame of each path into
    what each north-east-down tensor element excites (receiver, any, 6)."""
    cos, sin = np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg))
    zero = np.zeros_like(cos)
    axes = np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, zero + 1]]).T[:, None]
    turned = axes.swapaxes(-1, -2) @ strain @ axes
    # Off-diagonal elements stand twice in the tensor.
    return turned[..., (0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)] * np.array([1, 1, 1, 2, 2, 2])
