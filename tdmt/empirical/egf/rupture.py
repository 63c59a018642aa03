"""The direction, length and speed of a rupture, from how long it seems to last at each station.

For a line source that spreads one way, the second-moment duration seen along a ray of slowness s
is tau (1 - s . v). That has the form of a moveout, whose offset is tau v.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from tdmt.empirical.egf.moveout import Moveout
from tdmt.empirical.egf.pulses import Pulse, Shapes
from tdmt.support.arrays import Array

_FOOT = 0.1
_LEAST_SHORTENING = 0.12


@dataclass(frozen=True)
class Directivity:
    """A fit to the apparent durations, each twice the standard deviation of a function."""

    moveout: Moveout

    @property
    def duration_s(self) -> float:
        return self.moveout.time_s

    @property
    def speed_km_s(self) -> float:
        return self.moveout.distance_km / self.duration_s

    @property
    def length_km(self) -> float:
        """The length of a line of even slip that has these second moments."""
        return math.sqrt(3) * self.moveout.distance_km

    @property
    def is_resolved(self) -> bool:
        """Whether the durations point one way, and differ by enough to matter."""
        times_s = self.moveout.predict_s([each.ray for each in self.moveout.timings])
        return (
            self.moveout.is_resolved
            and float(np.ptp(times_s)) > _LEAST_SHORTENING * self.duration_s
        )


def fit_directivity(shapes: Shapes, pulses: Sequence[Pulse]) -> Directivity:
    """Fit the apparent durations of the main rupture, without far later or earlier pulses."""
    parts = shapes.spans(pulses)[_main_rupture(pulses)].sum(axis=0)
    supports = np.array([_support(*row) for row in zip(shapes.rates, parts, strict=True)])
    areas, _, sigmas_s = shapes.moments(supports)
    is_present = areas >= 0.3 * np.median(areas)
    return Directivity(shapes.fit(np.where(is_present, 2 * sigmas_s, np.nan)))


def _main_rupture(pulses: Sequence[Pulse]) -> slice:
    """The largest pulse, and those that follow or precede it with no long pause."""
    pauses = [
        later.moveout.time_s - earlier.moveout.time_s
        > 2.5 * (earlier.duration_s + later.duration_s)
        for earlier, later in pairwise(pulses)
    ]
    groups = np.cumsum([0, *pauses])
    members = np.flatnonzero(groups == groups[np.argmax([each.moment_ratio for each in pulses])])
    return slice(members[0], members[-1] + 1)


def _support(rate: Array, parts: Array) -> Array:
    """The lags of a function's own humps that lie mostly in the pulses, however far they reach."""
    smooth = ndimage.gaussian_filter1d(rate, 1.0, mode="constant")
    labels, _ = ndimage.label(smooth > _FOOT * np.max(smooth * parts))
    support = np.zeros(len(rate))
    for (hump,) in ndimage.find_objects(labels):
        inside = rate[hump] @ parts[hump]
        if inside > max(0.5 * rate[hump].sum(), 0.05 * rate @ parts):
            support[max(hump.start - 1, 0) : hump.stop + 1] = 1
    return support
