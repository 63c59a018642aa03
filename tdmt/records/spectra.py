"""Whether the records have been through a filter, judged by their spectra."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from obspy import UTCDateTime
from scipy import fft

from tdmt.records.band import Band
from tdmt.records.channels import SYNTHETIC_MARK, Channel
from tdmt.support.arrays import Array

_CENTRES_HZ = 2 ** np.arange(-10, 4.1, 0.5)
_MOST_RECORDS = 12
# Toward long periods, displacement falls no faster than this power of frequency: in a lone body
# wave, whose depth phases cancel it, and in a long record, which has later waves and noise too.
_SLOPE_OF_SHORT, _SLOPE_OF_LONG = 1.3, 0.4
_LONG_S = (100.0, 600.0)
# In decades of amplitude: below that slope; and toward short periods, in one and in three steps.
_DEFICIT, _KNEE, _CLIFF = 0.5, 0.6, 3.0


@dataclass(frozen=True)
class Corners:
    """About where the spectra are cut off, in Hz; 0 where they are not."""

    low_hz: float
    high_hz: float


def filter_corners(records: Sequence[tuple[Channel, UTCDateTime]], band: Band) -> Corners:
    """The corners that show near a band, in most of these channels around their arrivals."""
    records = records[:: max(len(records) // _MOST_RECORDS, 1)]
    spectra = np.array(
        [_log_spectrum(channel, arrival, band.low_hz) for channel, arrival in records]
    )
    rises = np.diff(spectra, axis=1)
    is_known = np.isfinite(rises).sum(axis=0) > len(records) / 2
    if is_known.sum() < 3:
        return Corners(0, 0)
    steps = np.nanmedian(rises[:, is_known], axis=0)
    centres_hz = np.r_[_CENTRES_HZ[:-1][is_known][0], _CENTRES_HZ[1:][is_known]]
    levels = np.r_[0, np.cumsum(steps)]

    is_long = np.median([_is_long(*each) for each in records]) > 0.5
    tilted = levels - (_SLOPE_OF_LONG if is_long else _SLOPE_OF_SHORT) * np.log10(centres_hz)
    # Far below the band nothing matters, and far above it the microseisms rise.
    is_near = (centres_hz > band.low_hz) & (centres_hz < 3 * band.high_hz)
    deficits = tilted[is_near] - np.minimum.accumulate(tilted[is_near])
    has_low = deficits.max(initial=0) > _DEFICIT
    falls = (steps[:-2] < -_KNEE) & (levels[3:] - levels[:-3] < -_CLIFF)
    return Corners(
        float(centres_hz[is_near][deficits.argmax()]) if has_low else 0,
        float(centres_hz[falls.argmax()]) if falls.any() else 0,
    )


def long_period_levels(channel: Channel, arrival: UTCDateTime, low_hz: float) -> Array:
    """The spectrum's logarithm over the three octaves above a frequency; NaN where unknown."""
    is_wanted = (low_hz <= _CENTRES_HZ) & (8 * low_hz > _CENTRES_HZ)
    levels = _log_spectrum(channel, arrival, low_hz) + np.log10(channel.pieces[0].stats.delta)
    return levels[is_wanted]


def _is_long(channel: Channel, arrival: UTCDateTime) -> bool:
    stats = channel.piece_at(arrival).stats
    is_synthetic = stats.get("sac", {}).get("kuser0") == SYNTHETIC_MARK
    before_s, after_s = arrival - stats.starttime, stats.endtime - arrival
    return before_s > _LONG_S[0] and after_s > _LONG_S[1] and not is_synthetic


def _log_spectrum(channel: Channel, arrival: UTCDateTime, low_hz: float) -> Array:
    """Of ground displacement, in half octaves; NaN where the record is too short or too coarse."""
    piece = channel.piece_at(arrival)
    interval_s = piece.stats.delta
    at, reach = (
        round((arrival - piece.stats.starttime) / interval_s),
        round(1 / low_hz / interval_s),
    )
    before = int(np.clip(at, 1, reach))
    samples = piece.data[max(at - before, 0) : at + 2 * reach]
    count = len(samples)
    taper = np.interp(np.arange(count), [0, before, (before + count) / 2, count], [0, 1, 1, 0])
    tapered = (samples - samples[:before].mean()) * np.sin(np.pi / 2 * taper) ** 2
    padded = fft.next_fast_len(2 * count, real=True)
    frequency_hz = fft.rfftfreq(padded, interval_s)[1:]
    is_held = (_CENTRES_HZ * count * interval_s > 1) & (_CENTRES_HZ * interval_s < 0.3)
    if not is_held.any():
        return np.full(len(_CENTRES_HZ), np.nan)
    knots_hz = np.geomspace(frequency_hz[0], frequency_hz[-1], 64)
    with np.errstate(all="ignore"):
        gains = np.interp(
            np.log(frequency_hz), np.log(knots_hz), np.log(np.abs(channel.transfer(knots_hz)))
        )
        power = (np.abs(fft.rfft(tapered, padded)[1:]) / np.exp(gains)) ** 2
        edges = np.searchsorted(frequency_hz, np.outer(_CENTRES_HZ, [0.8, 1.25]))
        means = [
            power[a:b].mean() if held else np.nan
            for (a, b), held in zip(edges, is_held, strict=True)
        ]
        return np.where(np.array(means) > 0, np.log10(means) / 2, np.nan)
