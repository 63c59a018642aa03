"""Signs that the two earthquakes' records were not processed alike, or are not what was said."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from obspy import UTCDateTime

from tdmt.empirical.egf.functions import SourceFunction
from tdmt.empirical.egf.pairs import Pair
from tdmt.empirical.egf.windows import Lags
from tdmt.empirical.phases import first_arrival
from tdmt.geometry import Origin
from tdmt.records.channels import Sensor
from tdmt.records.headers import origin_doubts
from tdmt.records.instrument import UnusableError
from tdmt.records.remarks import MAGNITUDE_GAP
from tdmt.records.spectra import long_period_levels
from tdmt.support.arrays import Array

_MOST_RECORDS = 12
# A moment rate that has lost its long periods dips by less than half of its peak.
_DEEPEST_DIP = 0.6
# In decades. A mainshock's record is nowhere so far below the EGF's, nor above its moment ratio.
_SPECTRAL_GAP = 1.0
_REMEDY = "give both events' records in the same units, and unfiltered or filtered alike"


def find_doubts(
    pairs: Sequence[Pair], functions: Sequence[SourceFunction], lags: Lags, moment_ratio: float
) -> list[str]:
    return [
        *_of_the_origins(pairs),
        *(_of_the_spectra(pairs, lags, moment_ratio) or _of_the_dips(functions)),
        *_of_the_magnitudes(*pairs[0].origins, moment_ratio),
    ]


def _of_the_origins(pairs: Sequence[Pair]) -> list[str]:
    origin, egf_origin = pairs[0].origins
    from_mainshock = [
        replace(sensor, bearing=origin.bearing(sensor.station.latitude, sensor.station.longitude))
        for sensor in (each.mainshock for each in pairs)
    ]
    return [
        *(f"Mainshock: {each}" for each in origin_doubts(from_mainshock, origin)),
        *(f"EGF: {each}" for each in origin_doubts([pair.egf for pair in pairs], egf_origin)),
    ]


def _of_the_magnitudes(origin: Origin, egf_origin: Origin, moment_ratio: float) -> list[str]:
    if origin.magnitude is None or egf_origin.magnitude is None:
        return []
    given, found = origin.magnitude - egf_origin.magnitude, 2 / 3 * math.log10(moment_ratio)
    if abs(found - given) < MAGNITUDE_GAP:
        return []
    return [
        f"The magnitudes differ by {found:.1f} in the records, and by {given:.1f} as given: "
        "check them, the records' units, and the responses."
    ]


def _of_the_dips(functions: Sequence[SourceFunction]) -> list[str]:
    """A causal filter or a derivative on one side shows in the division, which keeps its sign."""
    mean = np.mean([each.water_level / np.abs(each.water_level).max() for each in functions], 0)
    if -mean.min() < _DEEPEST_DIP * mean.max():
        return []
    return [
        "The water-level functions swing far below zero, which a moment rate cannot, so the "
        f"pulses may be false: {_REMEDY}, or choose another EGF."
    ]


def _of_the_spectra(pairs: Sequence[Pair], lags: Lags, moment_ratio: float) -> list[str]:
    ratios = []
    for pair in pairs[:: max(len(pairs) // _MOST_RECORDS, 1)]:
        with suppress(UnusableError):
            main, egf = map(_levels, (pair.mainshock, pair.egf), pair.origins, [lags] * 2)
            ratios.append(main - egf)
    typical = np.ma.median(np.ma.masked_invalid(ratios), axis=0).compressed() if ratios else []
    expected = math.log10(moment_ratio)
    if min(typical, default=0) < min(expected, 0) - _SPECTRAL_GAP:
        event = "mainshock"
    elif max(typical, default=expected) > expected + _SPECTRAL_GAP:
        event = "EGF"
    else:
        return []
    return [
        f"The {event}'s records lack long periods that the other event's have, so the pulses may "
        f"be false: {_REMEDY}."
    ]


def _levels(sensor: Sensor, origin: Origin, lags: Lags) -> Array:
    channel = max(sensor.channels, key=lambda each: abs(each.direction[0]))
    p_s = first_arrival("P", origin.depth_km, sensor.bearing.distance_deg)[0]
    return long_period_levels(channel, UTCDateTime(origin.time) + p_s, 1 / lags.length_s)
