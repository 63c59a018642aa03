"""The envelope of a beam, and the bursts of radiation in it.

scipy.signal is not used, because importing it takes longer than stacking a large array.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from tdmt.empirical.phases import first_arrival
from tdmt.greens.rays import travel_time_s
from tdmt.support.arrays import Array

_LEAST_BURST = 0.15
_ECHOES = ("pP", "sP", "PcP", "PP")


@dataclass(frozen=True)
class Burst:
    """A peak of the envelope, timed from the first arrival, and any later phase then due."""

    onset_s: float
    peak_s: float
    end_s: float
    amplitude: float
    may_be: str | None


def envelope_of(beam: Array, smoothing: float) -> Array:
    """The analytic signal's size, with its power smoothed over so many samples; its peak is 1."""
    size = fft.next_fast_len(2 * len(beam))
    power = np.abs(fft.ifft(fft.rfft(beam, size), size)[: len(beam)]) ** 2
    envelope = np.sqrt(ndimage.gaussian_filter1d(power, smoothing))
    return envelope / envelope.max()


def later_phases_s(depth_km: float, distance_deg: float) -> dict[str, float]:
    first_s = first_arrival("P", depth_km, distance_deg)[0]
    times_s = {name: float(travel_time_s(name, depth_km, distance_deg)) for name in _ECHOES}
    times_s["S"] = first_arrival("S", depth_km, distance_deg)[0]
    return {name: time_s - first_s for name, time_s in times_s.items()}


def find_bursts(
    times_s: Array, envelope: Array, period_s: float, phases_s: dict[str, float]
) -> tuple[Burst, ...]:
    """Peaks that stand above the noise, and a third of their height above their surroundings."""
    quiet = envelope[times_s < -period_s]
    least = max(_LEAST_BURST, min(2.5 * np.median(quiet), 1) if len(quiet) else 0)
    is_peak = np.diff(np.sign(np.diff(envelope, prepend=np.inf, append=np.inf))) < 0
    bursts: list[Burst] = []
    for peak in np.flatnonzero(is_peak & (envelope >= least) & (times_s > 0)):
        height, sides = envelope[peak], (envelope[peak::-1], envelope[peak:])
        base = max(side[np.maximum.accumulate(side) <= height].min() for side in sides)
        if height - base < height / 3:
            continue
        before, after = (np.argmax(side < (height + base) / 2) for side in sides)
        onset_s, peak_s, end_s = times_s[[peak - before, peak, peak + after]].tolist()
        due = [
            name
            for name, time_s in phases_s.items()
            if bursts and abs(time_s - onset_s) < max(period_s, 0.1 * time_s)
        ]
        bursts.append(
            Burst(max(onset_s, 0), peak_s, end_s, float(height), " or ".join(due) or None)
        )
    return tuple(bursts)
