"""Which of the instruments on file recorded a trace."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from obspy import Trace, UTCDateTime

from tdmt.records.instrument import GAIN_TOLERANCE, Instrument, Spectrum, UnusableError, refusing
from tdmt.records.remarks import Remark
from tdmt.support.arrays import Array

# Below the anti-alias filters, which pole-zero files leave out.
_COMPARED_HZ = np.array([0.01, 0.03, 0.1])
# The horizontals that a rotated component may have been made from.
_ROTATED_FROM = {"R": ("NE", "12"), "T": ("NE", "12"), "N": ("12",), "E": ("12",)}
_ROTATION_TOLERANCE = 1.1
# Files write "no end" as a year like 2599.
_NO_END = UTCDateTime(2090, 1, 1)


class Responses:
    """Instruments, looked up by trace."""

    def __init__(self, instruments: Iterable[Instrument] = ()) -> None:
        self._by_station: dict[str, list[Instrument]] = defaultdict(list)
        for instrument in instruments:
            self._by_station[instrument.code.split(".")[1]].append(instrument)

    def __bool__(self) -> bool:
        return bool(self._by_station)

    def find(self, trace: Trace, time: UTCDateTime | None = None) -> Instrument | None:
        """The channel's epoch at an earthquake's time, or else in the middle of the trace."""
        stats = trace.stats
        codes = [stats[key].strip("-_ ").upper() for key in ("network", "location", "channel")]
        middle = stats.starttime + (stats.endtime - stats.starttime) / 2
        for each in (min(max(time or middle, stats.starttime), stats.endtime), middle):
            epochs = [e for e in self._by_station.get(stats.station.upper(), []) if e.covers(each)]
            if found := _chosen(epochs, codes) or _before_rotation(epochs, codes):
                return found
        return None


def _chosen(epochs: list[Instrument], codes: list[str]) -> Instrument | None:
    """The response of the entries that have one, with the place of those that have that."""
    rivals = _current(_matching([each for each in epochs if each.has_response], codes))
    placed = _current(_matching([each for each in epochs if _is_placed(each)], codes))
    if not rivals:
        return next(reversed(placed or _matching(epochs, codes)), None)
    *others, best = map(_audited, rivals)
    for other in others:
        if (factor := _mismatch(best, other)) > GAIN_TOLERANCE:
            files = " and ".join(dict.fromkeys([other.file, best.file]))
            text = f"two responses for one time differ by a factor of {factor:.2g}, in {files}"
            text += "; remove the wrong one"
            best = replace(best, transfer=refusing(text), remarks=(Remark("two responses", text),))
            break
    if not placed:
        return replace(best, latitude=None, longitude=None)
    # Pole-zero files say little of the dip.
    site = max(reversed(placed), key=lambda each: each.dip_deg is not None)
    known = {key: getattr(site, key) for key in ("latitude", "longitude", "azimuth_deg", "dip_deg")}
    return replace(best, **{key: value for key, value in known.items() if value is not None})


def _matching(epochs: list[Instrument], codes: list[str]) -> list[Instrument]:
    """The entries that fit a network, location and channel best. A blank code matches any."""
    matches = []
    for instrument in epochs:
        network, *_, location, channel = instrument.code.split(".")
        pairs = list(zip(codes, (network, location, channel), strict=True))
        if all(a == b or not a or not b for a, b in pairs):
            matches.append((sum(a == b for a, b in pairs), instrument))
    most = max((score for score, _ in matches), default=0)
    best = [instrument for score, instrument in matches if score == most]
    # Of two sensors that fit a blank code equally well, neither is a safe guess.
    return best if len({each.code for each in best}) == 1 else []


def _current(epochs: list[Instrument]) -> list[Instrument]:
    """An epoch that was never closed ends where a later one starts."""
    latest = max((each.start for each in epochs if each.start), default=None)
    return [
        each
        for each in epochs
        if not each.start or each.start == latest or (each.end and latest < each.end < _NO_END)
    ]


def _is_placed(instrument: Instrument) -> bool:
    """Programs that know no place write 0, 0 or SAC's -12345."""
    latitude, longitude = instrument.latitude, instrument.longitude
    if latitude is None or longitude is None:
        return False
    return bool(latitude or longitude) and abs(latitude) <= 90 and abs(longitude) <= 360


def _audited(instrument: Instrument) -> Instrument:
    with suppress(UnusableError):
        if verdict := instrument.audit():
            return replace(instrument, transfer=verdict[0], remarks=(verdict[1],))
    return instrument


def _mismatch(first: Instrument, second: Instrument) -> float:
    """The largest factor between two responses. A difference of phase counts too."""
    try:
        with np.errstate(all="ignore"):
            ratios = first.transfer(_COMPARED_HZ) / second.transfer(_COMPARED_HZ)
            return float(np.exp(np.abs(np.log(ratios)).max()))
    except UnusableError:
        return 1.0


def _before_rotation(epochs: list[Instrument], codes: list[str]) -> Instrument | None:
    """Counts may be rotated if both horizontals have one response, which then still holds."""
    *site, channel = codes
    for letters in _ROTATED_FROM.get(channel[-1:], ()):
        first, second = (_chosen(epochs, [*site, channel[:-1] + each]) for each in letters)
        if not first or not second:
            continue
        rotated = replace(first, azimuth_deg=None, dip_deg=None)
        pair = " and ".join(letters)
        if (factor := _mismatch(first, second)) > _ROTATION_TOLERANCE:
            text = (
                f"rotated in counts, though the responses of {pair} differ by a factor of "
                f"{factor:.3g}; give the records as they were before rotation"
            )
            return replace(rotated, transfer=refusing(text), remarks=(Remark("rotated", text),))
        remark = Remark("shared", f"taken as rotated from {pair}, with their response", False)
        return replace(
            rotated, transfer=partial(_mean, first, second), remarks=(*first.remarks, remark)
        )
    return None


def _mean(first: Instrument, second: Instrument, frequency_hz: Array) -> Spectrum:
    return (first.transfer(frequency_hz) + second.transfer(frequency_hz)) / 2
