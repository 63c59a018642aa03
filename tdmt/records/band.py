"""The filter that records and Green's functions both pass through."""

from dataclasses import dataclass

import numpy as np

from tdmt.records.instrument import Spectrum
from tdmt.support.arrays import Array

# Four poles outweigh a seismometer's three zeros, so that removing its response stays stable.
_HIGH_PASS_POLES = 4
_LOW_PASS_POLES = 6
_EARLIER_POLES = 4

# A 15 s pendulum driving a 100 s galvanometer, both critically damped and uncoupled.
WWSSN_POLES = (-2 * np.pi / 15,) * 2 + (-2 * np.pi / 100,) * 2
WWSSN_CONSTANT = 2 * (2 * np.pi / 15) * (1 + 0.15**2)


@dataclass(frozen=True)
class Band:
    """A causal Butterworth band-pass, so that nothing after a window leaks into it.

    Below `tilt_hz` it falls gently, by one pole. That tempers the longest periods, where the
    errors of neighbouring samples are most alike, without losing them.
    """

    low_hz: float
    high_hz: float
    velocity: bool = False
    wwssn: bool = False
    tilt_hz: float = 0.0

    def response(self, s: Spectrum) -> Spectrum:
        """What the filter makes of ground displacement, at Laplace frequencies `s`."""
        response = _low_pass(s / (2 * np.pi * self.high_hz), _LOW_PASS_POLES)
        response = response * _low_pass(2 * np.pi * self.low_hz / s, _HIGH_PASS_POLES)
        response = response * s / (s + 2 * np.pi * self.tilt_hz)
        return response * (s if self.velocity else 1) * (wwssn_response(s) if self.wwssn else 1)


def butterworth(
    s: Spectrum, low_hz: float, high_hz: float, poles: int = _EARLIER_POLES
) -> Spectrum:
    """The causal filter that records are taken to have had. A corner of 0 is none."""
    response = _low_pass(2 * np.pi * low_hz / s, poles)
    return response * _low_pass(s / (2 * np.pi * high_hz), poles) if high_hz else response


def wwssn_response(s: Spectrum) -> Spectrum:
    """The WWSSN long-period seismograph, with a gain of 1 at 15 s."""
    return WWSSN_CONSTANT * s**3 / np.prod(s[..., None] - np.array(WWSSN_POLES), axis=-1)


def tapered_ends(count: int, part: float) -> Array:
    """Ones, with a half cosine over this part of either end."""
    rise = np.minimum(np.linspace(0, 1 / part, count), 1)
    return np.sin(np.pi / 2 * np.minimum(rise, rise[::-1])) ** 2


def _low_pass(s: Spectrum, order: int) -> Spectrum:
    poles = np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
    return 1 / np.prod(s[..., None] - poles, axis=-1)
