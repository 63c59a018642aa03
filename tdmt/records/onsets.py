"""When P is seen to begin, set against when the origin says that it should."""

from collections.abc import Sequence

import numpy as np
from obspy import UTCDateTime
from scipy import fft

from tdmt.records.band import Band
from tdmt.records.channels import Channel

_MOST_RECORDS, _FEWEST_ONSETS = 16, 4
_REACH_S = 120.0
# Above the microseisms, where even a weak start stands out.
_LOW_HZ, _HIGH_HZ = 0.5, 2.0
_QUIET_S, _CLEAR = 15, 4.0
# Nothing comes before P. A start that is too weak to see, though, makes it look late.
_EARLY_S, _LATE_S = 8.0, 20.0


def onset_doubts(records: Sequence[tuple[Channel, UTCDateTime]]) -> list[str]:
    """From vertical channels, each with the time at which P is expected."""
    records = records[:: max(len(records) // _MOST_RECORDS, 1)]
    onsets_s = [found for each in records if (found := _onset_s(*each)) is not None]
    if len(onsets_s) < max(_FEWEST_ONSETS, len(records) / 2):
        return []
    first_s, middle_s, last_s = np.percentile(onsets_s, [25, 50, 75])
    if last_s > -_EARLY_S and first_s < _LATE_S:
        return []
    return [
        f"P begins about {abs(middle_s):.0f} s {'later' if middle_s > 0 else 'earlier'} in the "
        "records than the origin predicts, which moves every onset: check its time and depth, and "
        "give the hypocentre, not the centroid."
    ]


def _onset_s(channel: Channel, arrival: UTCDateTime) -> float | None:
    """The first second, after the arrival's time, from which the record stays above its noise."""
    piece = channel.piece_at(arrival).slice(arrival - _REACH_S, arrival + _REACH_S)
    interval_s = piece.stats.delta
    step = max(round(1 / interval_s), 1)
    if len(piece) < 2 * _QUIET_S * step:
        return None
    band = Band(min(_LOW_HZ, 0.2 / interval_s), _HIGH_HZ)
    count = fft.next_fast_len(2 * len(piece), real=True)
    s = 2j * np.pi * fft.rfftfreq(count, interval_s)[1:]
    # Differences leave no step at the ends to ring.
    spectrum = fft.rfft(np.diff(piece.data, 2), count)[1:] * band.response(s) / s**2
    motion = fft.irfft(np.r_[0, spectrum], count)[: (len(piece) - 2) // step * step]
    power = (motion.reshape(-1, step) ** 2).mean(axis=1)[_QUIET_S // 3 :]
    noise = np.cumsum(power) / np.arange(1, len(power) + 1) + 1e-6 * power.max()
    ahead = np.median(np.lib.stride_tricks.sliding_window_view(power, 5), axis=1)
    is_clear = ahead[_QUIET_S // 2 :] > _CLEAR**2 * noise[_QUIET_S // 2 - 1 : len(ahead) - 1]
    if not is_clear.any():
        return None
    at = int(is_clear.argmax()) + _QUIET_S // 2 + _QUIET_S // 3 + 2
    return float(piece.stats.starttime - arrival + at * step * interval_s)
