"""What is known of one channel: its response, its place and its orientation."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from obspy import UTCDateTime

from tdmt.records.remarks import Remark
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError

Spectrum = NDArray[np.complex128]
# Recorded units per metre of ground displacement, at frequencies in Hz.
Transfer = Callable[[Array], Spectrum]

# Calibrations, and the ways of writing one response down, differ by less than this factor.
GAIN_TOLERANCE = 1.2
# A response that contradicts itself by more than this is believed in no part.
_BROKEN = 3000.0

_SPELLINGS = {"SECONDS?|SEC": "S", "MET(ER|RE)S?": "M", "NANO": "N", "^GAL$": "CM/S2"}
_METRES = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
_DERIVATIVES = {"": 0, "/S": 1, "/S2": 2, "/S/S": 2}


class UnusableError(Exception):
    """Why a trace has to be dropped."""


@dataclass(frozen=True)
class Instrument:
    """One epoch of one channel. Dip is positive down, as in SEED; None is unknown.

    `audit` sets the response against the sensitivity that its file states. It gives the response
    to use and a remark, or None if the two agree.
    """

    code: str
    transfer: Transfer
    start: UTCDateTime | None = None
    end: UTCDateTime | None = None
    latitude: float | None = None
    longitude: float | None = None
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    file: str = ""
    has_response: bool = True
    audit: Callable[[], tuple[Transfer, Remark] | None] = lambda: None
    remarks: tuple[Remark, ...] = ()

    def covers(self, time: UTCDateTime) -> bool:
        return (not self.start or self.start <= time) and (not self.end or time <= self.end)


def stated_units(units: str) -> Transfer:
    """The response of records that are ground motion already."""
    try:
        parse_units(units)
    except UnusableError as error:
        raise InputError(
            f"units '{units}' are unknown; use m, cm, um or nm, alone, /s or /s2"
        ) from error
    return partial(unit_transfer, units)


def unit_transfer(units: str, frequency_hz: Array) -> Spectrum:
    metres, derivatives = parse_units(units)
    return (2j * np.pi * frequency_hz.astype(complex)) ** derivatives / metres


def rescaled(transfer: Transfer, factor: float, derivatives: int = 0) -> Transfer:
    return lambda hz: transfer(hz) * factor * (2j * np.pi * hz) ** derivatives


def refusing(reason: str) -> Transfer:
    """A response that costs its channel, but only if it is needed."""

    def refuse(_: Array) -> Spectrum:
        raise UnusableError(reason)

    return refuse


def by_sensitivity(transfer: Transfer, factor: float, parts: str) -> tuple[Transfer, Remark] | None:
    """The verdict on a response whose `parts` give `factor` times its stated sensitivity."""
    if not 0 < factor < np.inf or 1 / GAIN_TOLERANCE < factor < GAIN_TOLERANCE:
        return None
    text = f"the response's {parts} give {factor:.2g} times its stated sensitivity"
    if not 1 / _BROKEN < factor < _BROKEN:
        text += "; mend it"
        return refusing(text), Remark("broken", text, is_doubt=False)
    text += (
        f". The sensitivity was used; if the {parts} are right, amplitudes are off by that factor"
    )
    return rescaled(transfer, 1 / factor), Remark(f"sensitivity {factor:.1g}", text)


def is_motion(units: str | None) -> bool:
    try:
        return bool(parse_units(units))
    except UnusableError:
        return False


def parse_units(units: str | None) -> tuple[float, int]:
    """The unit's length in metres, and how often displacement is differentiated."""
    spelled = re.sub(r"[\s()*^]", "", (units or "").replace("µ", "u").upper())
    for pattern, short in _SPELLINGS.items():
        spelled = re.sub(pattern, short, spelled)
    length, slash, time = spelled.partition("/")
    if length not in _METRES or slash + time not in _DERIVATIVES:
        raise UnusableError(f"it records {units or 'an unknown unit'}, not ground motion")
    return _METRES[length], _DERIVATIVES[slash + time]
