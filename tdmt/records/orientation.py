"""Which way each channel of a sensor points, from its metadata and its name."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from obspy import Trace

from tdmt.geometry import Bearing
from tdmt.records.instrument import Instrument
from tdmt.support.arrays import Array

# As Japan's strong-motion networks name their components. A digit tells two sensors apart.
_TWO_LETTERS = re.compile(r"(UD|NS|EW)(\d?)")
_USUAL_LETTERS = {"UD": "Z", "NS": "N", "EW": "E"}


def with_usual_code(trace: Trace) -> Trace:
    """The trace, or one sharing its samples, whose channel's last letter is the component."""
    if match := _TWO_LETTERS.fullmatch(trace.stats.channel.upper()):
        trace = Trace(trace.data, trace.stats.copy())
        trace.stats.channel = match[2] + _USUAL_LETTERS[match[1]]
    return trace


def directions_of(
    channels: Sequence[tuple[Trace, Instrument | None]], bearing: Bearing
) -> list[Array | None]:
    """The unit vector (Z, R, T) of each channel of one sensor; None where nothing tells."""
    radial_deg = bearing.back_azimuth_deg + 180
    letters = [trace.stats.channel[-1:].upper() for trace, _ in channels]
    headers = [trace.stats.get("sac", {}) for trace, _ in channels]
    # U is up, and V vertical, unless they are of the three slanted axes U, V and W.
    if len({"U", "V", "W"} & set(letters)) == 1:
        letters = ["Z" if each in ("U", "V") else each for each in letters]
    named = {"Z": 0, "N": 0, "E": 90, "R": radial_deg, "T": radial_deg + 90}
    # Some files hold SEED's dip in place of the inclination, and some a mere 0 for every channel.
    inclinations = [each.get("cmpinc") for each in headers]
    has_inclinations = inclinations.count(90) == 2 and "Z" not in letters

    azimuths, dips = [], []
    for letter, header, (_, instrument) in zip(letters, headers, channels, strict=True):
        own = instrument.azimuth_deg if instrument else None
        stated = (own, header.get("cmpaz"), named.get(letter))
        azimuth = next((each for each in stated if each is not None and np.isfinite(each)), np.nan)
        if letter in ("R", "T") and np.cos(np.radians(azimuth - named[letter])) > -0.999:
            # Rotating programs often leave a stale azimuth behind. Only a reversal is believed.
            azimuth = named[letter]
        dip = _dip_deg(letter, instrument, header.get("cmpinc"), has_inclinations)
        azimuths.append(0 if abs(dip) == 90 else azimuth)
        dips.append(dip)
    # Headers that were never filled in point north and east the same way.
    for first, second in combinations(range(len(letters)), 2):
        if {letters[first], letters[second]} == {"N", "E"} and azimuths[first] == azimuths[second]:
            azimuths[first], azimuths[second] = named[letters[first]], named[letters[second]]
    turn, tilt = np.radians([np.array(azimuths, dtype=float) - radial_deg, dips])
    vectors = np.c_[-np.sin(tilt), np.cos(tilt) * np.cos(turn), np.cos(tilt) * np.sin(turn)]
    return [each if np.isfinite(each).all() else None for each in vectors]


def _dip_deg(
    letter: str, instrument: Instrument | None, cmpinc: float | None, has_inclinations: bool
) -> float:
    dip = instrument.dip_deg if instrument else None
    if dip is not None and not (letter == "Z" and dip == 0):
        return dip
    # SAC's cmpinc is too often wrong to outweigh a name, except where it says "upside down".
    if letter == "Z":
        return 90 if cmpinc == 180 else -90
    if cmpinc is None or letter in tuple("NERT"):
        return 0
    is_slanted = letter in tuple("UVW") and 0 < cmpinc < 180
    return float(cmpinc) - 90 if is_slanted or has_inclinations else 0
