"""Records that come filtered, made as if by the one causal filter that synthetics are given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from obspy import UTCDateTime
from scipy import fft

from tdmt.records.band import Band, butterworth
from tdmt.records.channels import Channel, Sensor
from tdmt.records.instrument import Spectrum
from tdmt.records.windows import ground_spectrum
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError

_USUAL_POLES = (2, 3, 4)
_MOST_RECORDS = 12
# In periods of the low corner: the stretch before the arrival that shows a two-way filter.
_LEAD_PERIODS = 0.5
# An arrival may come this much before its time.
_EARLY_S = 4.0
# Undoing the wrong filter leaves the time before the arrival no quieter than this.
_CLEARER = 0.8
# A two-way filter that matters leaves more than this part of the signal before it.
_STILL = 0.03


@dataclass(frozen=True)
class EarlierFilter:
    """A Butterworth filter, run forward or both ways. A corner of 0 is none.

    `is_seen` says that the records start early enough to show which way it was run.
    """

    low_hz: float
    high_hz: float
    poles: int = 4
    two_way: bool = False
    is_seen: bool = True

    def __post_init__(self) -> None:
        if not 0 <= self.low_hz < (self.high_hz or np.inf):
            raise InputError("--filtered takes a low and a higher corner in Hz, with 0 for none")
        if not 1 <= self.poles <= 8:
            raise InputError("--filter-poles must be 1 to 8")

    @property
    def description(self) -> str:
        way = "both ways (zero phase)" if self.two_way else "forward (causal)"
        return f"The records' filter is taken as a Butterworth of {self.poles} poles, run {way}"

    def excess(self, frequency_hz: Array) -> Spectrum:
        """What it does beyond the filter of the synthetics."""
        s = 2j * np.pi * frequency_hz.astype(complex)
        response = butterworth(s, self.low_hz, self.high_hz, self.poles)
        response *= response.conj() if self.two_way else 1
        return response / butterworth(s, self.low_hz, self.high_hz)

    def within(self, sensor: Sensor) -> Sensor:
        """The sensor with that excess as part of its response, to be divided out with it."""
        return replace(sensor, channels=tuple(map(self._within, sensor.channels)))

    def _within(self, channel: Channel) -> Channel:
        return replace(channel, transfer=lambda hz: channel.transfer(hz) * self.excess(hz))


def as_run(
    stated: EarlierFilter, records: Sequence[tuple[Channel, UTCDateTime]], high_hz: float
) -> EarlierFilter:
    """The filter that best clears the time before these arrivals.

    One that was run both ways moves the ground before the wave comes. It is assumed where the
    records cannot tell, since wrongly allowing for a causal filter can reverse a mechanism.
    """
    if not stated.low_hz:
        return stated
    lead_s = _LEAD_PERIODS / stated.low_hz + _EARLY_S
    seen = [(c, time) for c, time in records if time - c.piece_at(time).stats.starttime > lead_s]
    if len(seen) <= len(records) / 2:
        if records and np.median([_unrest(*each, lead_s) for each in records]) < _STILL:
            return stated
        return replace(stated, two_way=True, is_seen=False)
    orders = sorted({*_USUAL_POLES, stated.poles})
    kinds = [stated, *(replace(stated, poles=each, two_way=True) for each in orders)]
    band = Band(stated.low_hz, high_hz)
    seen = seen[:: max(len(seen) // _MOST_RECORDS, 1)]
    sizes = np.array([_forerunners(*each, kinds, band, lead_s) for each in seen])
    ratios = np.median(sizes / sizes[:, :1], axis=0)
    return kinds[ratios.argmin()] if ratios.min() < _CLEARER else stated


def _unrest(channel: Channel, arrival: UTCDateTime, length_s: float) -> float:
    """The size of a short lead-in beside that of the wave; 1 if there is none, or only padding."""
    piece = channel.piece_at(arrival)
    times_s = piece.times(reftime=arrival)
    before, after = piece.data[times_s < -_EARLY_S], piece.data[abs(times_s) < length_s]
    if len(before) < 2 or not np.ptp(before):
        return 1.0
    return float(np.sqrt(np.mean(before**2) / (np.mean(after**2) + 1e-300)))


def _forerunners(
    channel: Channel, arrival: UTCDateTime, kinds: list[EarlierFilter], band: Band, lead_s: float
) -> Array:
    """The motion just before the arrival that is left with each kind of filter undone."""
    interval_s, period_s = 0.25 / band.high_hz, 1 / band.low_hz
    count = 2 * fft.next_fast_len(int(8 * period_s / interval_s))
    frequency_hz = fft.rfftfreq(count, interval_s)[1:]
    spectrum = ground_spectrum(channel, arrival, (-8 * period_s, 2 * period_s), frequency_hz)
    spectrum *= band.response(2j * np.pi * frequency_hz)
    motions = [fft.irfft(np.r_[0, spectrum / each.excess(frequency_hz)]) for each in kinds]
    before = np.arange(-int(lead_s / interval_s) - 1, -int(_EARLY_S / interval_s))
    return np.linalg.norm(np.array(motions)[:, before], axis=1) + 1e-300
