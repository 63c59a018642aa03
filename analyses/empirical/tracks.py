"""One method's account of an earthquake, in the terms that all methods share."""

from dataclasses import dataclass

from tdmt.geometry import Origin
from tdmt.solution import Ellipse
from tdmt.support.arrays import Array


@dataclass(frozen=True)
class Part:
    """A subevent with its centroid at `centre_s`, or a burst with its peak there.

    `place` is a latitude and a longitude. What the method does not measure is None.
    """

    onset_s: float
    centre_s: float
    duration_s: float
    place: tuple[float, float] | None = None
    depth_km: float | None = None
    mw: float | None = None
    tensor_ned_nm: tuple[float, ...] | None = None
    ellipse: Ellipse | None = None
    note: str = ""


@dataclass(frozen=True)
class Track:
    """A `quantity` through time after the origin, in any unit, and the parts found in it."""

    label: str
    basis: str
    origin: Origin
    quantity: str
    times_s: Array
    values: Array
    parts: tuple[Part, ...]
