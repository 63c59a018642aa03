"""Baselines that wander: a sensor's drift, and the offset that shaking leaves in it."""

from dataclasses import replace

import numpy as np
from obspy import Trace, UTCDateTime

from tdmt.records.channels import Channel
from tdmt.records.instrument import UnusableError, parse_units
from tdmt.support.arrays import Array

# A drift counts once it moves the baseline by this much of the signal's peak within the window.
# A short lead-in is weak evidence, since a long pulse and a swell before it may line up.
_DRIFT, _DRIFT_AFTER_SHORT_LEAD = 0.5, 1.5
_FEWEST_SAMPLES = 8
_LONGEST_TAIL_S = 200.0
# The ground is at rest once its offset is this many times what is left of its swaying.
_AT_REST = 8.0


def levelled(channel: Channel, arrival: UTCDateTime, span_s: tuple[float, float]) -> Channel:
    """The channel with a steady baseline over a span around the arrival; most are so already."""
    piece = channel.piece_at(arrival)
    times_s = piece.stats.starttime - arrival + piece.stats.delta * np.arange(len(piece))
    samples = _without_drift(times_s, piece.data, span_s)
    if _is_accelerometer(channel):
        samples = _without_offset(times_s, samples)
    if samples is piece.data:
        return channel
    return replace(channel, pieces=(Trace(samples, piece.stats),))


def held(
    channels: tuple[Channel, ...], arrival: UTCDateTime, length_s: float
) -> tuple[Channel, ...]:
    """Displacement that has come to rest at an offset stays there, to the end of a long window.

    GNSS records are often cut once the shaking is over, and the filter rings for much longer.
    """
    if not all(each.units and parse_units(each.units)[1] == 0 for each in channels):
        return channels
    pieces = [each.pieces[-1] for each in channels]
    spans_s = [(each.stats.starttime - arrival, each.stats.endtime - arrival) for each in pieces]
    if not all(start_s <= 0 and length_s / 8 < end_s < length_s for start_s, end_s in spans_s):
        return channels
    motions = [each.slice(arrival).data for each in pieces]
    ends = [each[-max(len(each) // 5, _FEWEST_SAMPLES) :] for each in motions]
    offset = np.linalg.norm([end.mean() - each[0] for each, end in zip(motions, ends, strict=True)])
    if offset <= _AT_REST * np.linalg.norm([each.std() for each in ends]):
        return channels
    longer = []
    for channel, piece, end in zip(channels, pieces, ends, strict=True):
        rest = Trace(header=piece.stats.copy())
        rest.data = np.r_[piece.data, np.full(int(length_s / piece.stats.delta), end.mean())]
        longer.append(replace(channel, pieces=(rest,)))
    return tuple(longer)


def _without_drift(times_s: Array, samples: Array, span_s: tuple[float, float]) -> Array:
    """A slope that is there before the arrival and goes on after it is none of the source's."""
    inside = (times_s >= span_s[0]) & (times_s <= span_s[1])
    before = inside & (times_s < 0)
    if before.sum() < _FEWEST_SAMPLES:
        return samples
    slope, rest = _line(times_s[inside], samples[inside])
    early_slope, noise = _line(times_s[before], samples[before])
    size = abs(slope) * span_s[1] / (np.abs(rest).max() + 1e-300)
    is_short = -span_s[0] < span_s[1]
    if size < (_DRIFT_AFTER_SHORT_LEAD if is_short else _DRIFT):
        return samples
    if not 0.5 < early_slope / slope < 2 or abs(early_slope * span_s[0]) < 5 * noise.std():
        return samples
    if is_short:
        raise UnusableError(
            f"drifts by {size:.2g} times its peak, with too little lead-in to measure that well"
        )
    return samples - early_slope * times_s


def _is_accelerometer(channel: Channel) -> bool:
    sizes = np.abs(channel.transfer(np.array([0.001, 0.01, 0.1])))
    return bool(sizes[0]) and np.allclose(sizes / sizes[0], [1, 1e2, 1e4], rtol=0.2)


def _without_offset(times_s: Array, samples: Array) -> Array:
    """Tilt and slip in the sensor leave a velocity that grows along a line after the shaking.

    The line is taken off, with a steady acceleration during the shaking that leads up to it.
    """
    if (times_s < 0).sum() < _FEWEST_SAMPLES:
        return samples
    motion, interval_s = samples - samples[times_s < 0].mean(), times_s[1] - times_s[0]
    motion[times_s < 0] = 0
    energy = np.cumsum(motion**2)
    start_s, end_s, calm_s = times_s[
        np.searchsorted(energy, energy[-1] * np.array([0.05, 0.95, 0.99]))
    ]
    tail = (times_s > calm_s) & (times_s < calm_s + _LONGEST_TAIL_S)
    if tail.sum() * interval_s < max((end_s - start_s) / 2, _FEWEST_SAMPLES * interval_s):
        return samples
    # The coda hides a steady error in the velocity, but not the drift that it adds up to.
    displacement = np.cumsum(np.cumsum(motion))[tail] * interval_s**2
    drift = np.polynomial.Polynomial.fit(times_s[tail], displacement, 2)
    if np.ptp(drift(times_s[tail])) < 4 * np.std(displacement - drift(times_s[tail])):
        return samples
    reached, offset = drift.deriv()(end_s), drift.deriv(2)(end_s)
    during = reached / max(end_s - start_s, interval_s)
    return samples - np.select([times_s > end_s, times_s > start_s], [offset, during])


def _line(times_s: Array, samples: Array) -> tuple[float, Array]:
    """The slope of the best line, and what it leaves."""
    times_s, samples = times_s - times_s.mean(), samples - samples.mean()
    slope = float(times_s @ samples / (times_s @ times_s))
    return slope, samples - slope * times_s
