"""SAC poles-and-zeros files. ObsPy's reader knows neither epochs nor which channel is meant."""

import re
from functools import partial

import numpy as np
from obspy import UTCDateTime

from tdmt.records.instrument import (
    GAIN_TOLERANCE,
    Instrument,
    Spectrum,
    Transfer,
    UnusableError,
    by_sensitivity,
    is_motion,
    parse_units,
    rescaled,
    unit_transfer,
)
from tdmt.records.remarks import Remark
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError

_KEYS = {
    "NETWORK": "NETWORK",
    "STATION": "STATION",
    "LOCATION": "LOCATION",
    "CHANNEL": "CHANNEL|COMPONENT",
    "START": "START(?:[ _]?(?:TIME|DATE))?|EFFECTIVE",
    "END": "END(?:[ _]?(?:TIME|DATE))?",
    "LATITUDE": "LAT(?:ITUDE)?",
    "LONGITUDE": "LON(?:GITUDE)?",
    "AZIMUTH": "AZIMUTH",
    "DIP": "DIP",
    "UNIT": "INPUT[ _]?UNITS?",
    "SENSITIVITY": "SENSITIVITY",
}
# A key and its value are parted by a colon, an equals sign or mere space. Codes are one word.
_HEADERS = {
    key: re.compile(rf"[*#]+\s*(?:{names})\s*(?:\(\w+\))?(?:\s*[:=](.*)|\s+(\S+(?:\s+[(\d].*)?)$)")
    for key, names in _KEYS.items()
}
_CHANNEL = re.compile(r"[A-Z]{2}[ZNERT123UVW]")
_ACCELEROMETERS = ("HN", "BN", "EN", "LN", "SN", "CN")
_MAX_ROOTS = 1000


def is_polezero(text: str) -> bool:
    return all(
        re.search(rf"(^|[\r\n])[ \t]*{word}\s", text, re.I) for word in ("POLES", "CONSTANT")
    )


def parse_polezero(text: str, file_name: str) -> list[Instrument]:
    """Every response in the text. Without a header, the file's name says whose it is."""
    instruments = []
    header: dict[str, str] = {}
    parts: dict[str, list[complex]] = {}
    roots: list[complex] = []
    filled = 0
    for number, line in enumerate(text.upper().splitlines(), 1):
        words = line.split()
        if not words:
            continue
        is_comment = words[0].startswith(("*", "#"))
        if words[0] in parts or (is_comment and {"POLES", "CONSTANT"} <= parts.keys()):
            instruments.append(_instrument(header, parts, file_name))
            header, parts = {}, {}
        try:
            if is_comment:
                header = _header_entry(line.strip()) | header
            elif words[0] in ("ZEROS", "POLES"):
                # Zeros that are counted but not listed lie at the origin. Such poles were lost.
                unlisted = 0j if words[0] == "ZEROS" else complex("nan")
                roots = parts[words[0]] = [unlisted] * min(int(words[1]), _MAX_ROOTS)
                filled = 0
            elif words[0] == "CONSTANT":
                parts["CONSTANT"] = [_real(words[1])]
            else:
                roots[filled] = complex(_real(words[0]), _real(words[1]))
                filled += 1
        except (ValueError, IndexError) as error:
            raise InputError(
                f"{file_name}: line {number} is not a pole, a zero or their count; mend the file"
            ) from error
    if parts:
        instruments.append(_instrument(header, parts, file_name))
    return instruments


def _header_entry(line: str) -> dict[str, str]:
    matches = ((key, pattern.match(line)) for key, pattern in _HEADERS.items())
    return {key: (match[1] or match[2] or "").strip() for key, match in matches if match}


def _real(word: str) -> float:
    return float(word.replace("D", "E"))  # Fortran's exponent.


def _instrument(header: dict[str, str], parts: dict[str, list[complex]], name: str) -> Instrument:
    if "CONSTANT" not in parts:
        raise InputError(f"{name}: a response has no CONSTANT; mend the file")
    code = _code_in_name(name)
    if header.get("STATION") and len(header.get("CHANNEL", "").split()) == 1:
        network, location = header.get("NETWORK", ""), header.get("LOCATION", "").strip("-_?")
        code = f"{network}.{header['STATION']}.{location}.{header['CHANNEL']}"
    # Files give either SEED's dip or SAC's angle from the vertical. Both are plain for Z.
    points_down = code.endswith("Z") and _number(header, "DIP") in (90, 180)
    units = header.get("UNIT") or "M"
    own_units = "".join(header.get("SENSITIVITY", "").split()[1:])
    own_units = own_units.strip("() ").removeprefix("COUNTS/").removeprefix("COUNT/")
    if code[-3:-1] in _ACCELEROMETERS and parts.get("POLES") and not is_motion(own_units):
        own_units = "M/S2"
        units = "M" if units.startswith("COUNT") else units
    roots = parts.get("ZEROS", []), parts.get("POLES", [])
    transfer = partial(_transfer, *roots, parts["CONSTANT"][0], units)
    return Instrument(
        code,
        transfer,
        _time(header, "START"),
        _time(header, "END"),
        _number(header, "LATITUDE"),
        _number(header, "LONGITUDE"),
        _number(header, "AZIMUTH"),
        90.0 if points_down else None,
        audit=partial(_audit, transfer, _number(header, "SENSITIVITY"), own_units),
    )


def _audit(
    transfer: Transfer, sensitivity: float | None, units: str
) -> tuple[Transfer, Remark] | None:
    """In the sensor's own `units`, a response is level over some band, at the sensitivity.

    If it is so only with other zeros at the origin, the file mistakes what its input is.
    """
    if not is_motion(units):
        return None
    sensitivity = None if sensitivity == 1 else sensitivity  # A stand-in for an unknown one.
    frequency_hz = np.geomspace(0.004, 16, 37)
    is_accelerometer = parse_units(units)[1] == 2
    factors = {}
    for zeros in (0, 1, 2, -1):
        response = rescaled(transfer, 1, zeros)(frequency_hz) / unit_transfer(units, frequency_hz)
        with np.errstate(all="ignore"):
            size = np.log(np.abs(response))
        levels = size[1:][np.abs(np.diff(size) / np.diff(np.log(frequency_hz))) < 0.3]
        if len(levels) > (18 if is_accelerometer else 2 if zeros else 0):
            offsets = levels - np.log(abs(sensitivity)) if sensitivity else np.zeros(1)
            is_reached = np.abs(offsets).min() < np.log(GAIN_TOLERANCE)
            factors[zeros] = 1.0 if is_reached else float(np.exp(np.median(offsets)))
    if zeros := next((key for key, each in factors.items() if each == 1), 0):
        text = (
            f"the pole-zero file mistakes its input unit. It was read with {zeros:+d} zeros at the "
            f"origin, which makes it level in {units.lower()}"
        )
        return rescaled(transfer, 1, zeros), Remark("zeros", text, is_doubt=not is_accelerometer)
    return by_sensitivity(transfer, factors.get(0, 1.0), "constant and poles")


def _transfer(
    zeros: list[complex], poles: list[complex], constant: complex, units: str, frequency_hz: Array
) -> Spectrum:
    if not constant or not np.isfinite([*zeros, *poles, constant]).all():
        raise UnusableError("its pole-zero file lacks a pole, a zero or the constant")
    s = 2j * np.pi * frequency_hz[:, None]
    ratio = np.prod(s - np.array(zeros), axis=1) / np.prod(s - np.array(poles), axis=1)
    return constant * ratio * unit_transfer(units, frequency_hz)


def _code_in_name(name: str) -> str:
    """Read names like SAC_PZs_IU_ANMO_BHZ_00_2002.001 and SACPZ.IU.ANMO.00.BHZ."""
    words = re.split(r"[._]", re.sub(r"^(SAC[._]?)?(PZS?|POLEZERO)[._]", "", name.upper()))
    at = max((i for i, word in enumerate(words) if i and _CHANNEL.fullmatch(word)), default=None)
    if at is None:
        return f".{words[0]}.."
    before, after = words[:at], [*words[at + 1 :], ""]
    network, station, location = [*([""] if at == 1 else []), *before, after[0]][:3]
    is_location = len(location) == 2 and location != "PZ"
    return f"{network}.{station}.{location.strip('-') if is_location else ''}.{words[at]}"


def _number(header: dict[str, str], key: str) -> float | None:
    try:
        number = float(header[key].split()[0])
        return number if np.isfinite(number) else None
    except (KeyError, IndexError, ValueError):
        return None


def _time(header: dict[str, str], key: str) -> UTCDateTime | None:
    try:
        return UTCDateTime(header[key])
    except (KeyError, TypeError, ValueError):
        return None
