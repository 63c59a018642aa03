"""Finding columns by their usual names, whatever their case, accents, punctuation and unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

# The other names of each column: a list, or one string with spaces between them.
Aliases = Mapping[str, Sequence[str]]

PLACE_COLUMNS: Aliases = {
    "latitude": "lat latitud latitudine enlem lintang evla origin_latitude lat_n lat_dd",
    "longitude": (
        "lon long lng longitud longitudine boylam bujur evlo origin_longitude lon_e lon_dd long_dd"
    ),
}
TIME_COLUMNS: Aliases = {
    "time": (
        "time_utc utc_time origin_time_utc datetime_utc date_time_utc fecha_hora_utc hora_utc "
        "time origin_time datetime date_time date_and_time time_string timestamp event_time otime "
        "ot utc fecha_hora fecha_y_hora tiempo_origen tiempo_de_origen hora_origen hora tiempo "
        "heure ora saat olus_zamani hhmmss hhmmss.ss hhmm hrmn hrmin hrmm local_time "
        "time_local hora_local fecha_hora_local"
    ),
    "date": (
        "date_utc utc_date fecha_utc date origin_date event_date fecha data datum tarih yyyymmdd "
        "olus_tarihi tanggal tgl "
        "yyy_mm_dd local_date date_local fecha_local"
    ),
    "year": "yr yyyy yy ano anio iyr",
    "month": "mo mon mes imo mm",
    "day": "dy dd da dia idy",
    "hour": "hr hh ho ihr",
    "minute": "min mi mn minuto minutos minutes imn mm",
    "second": "sec ss se seg segundo segundos seconds secs ss.ss",
}

# The units that a column's name may end in, and what others are worth in them.
UNITS = {
    "_km_s": {"kms": 1, "kmsec": 1, "ms": 1e-3, "msec": 1e-3},
    "_g_cm3": {"gcm3": 1, "gcc": 1, "kgm3": 1e-3},
    "_mm_yr": {"mmyr": 1, "mma": 1, "mmano": 1, "cmyr": 10, "cma": 10, "myr": 1e3},
    "_km": {"km": 1, "kms": 1, "m": 1e-3, "meters": 1e-3, "metres": 1e-3, "metros": 1e-3}
    | {"mi": 1.609344, "miles": 1.609344, "ft": 3.048e-4, "feet": 3.048e-4},
    "_s": {"s": 1, "sec": 1, "seg": 1, "ms": 1e-3, "min": 60},
}
_LONGEST_HEADER = 200
# A shapefile cuts the names of its columns to this length.
_DBASE_LETTERS = 10
_UNIT = re.compile(
    r"(?<=\w)[\s_/.,-]+(?:in |en )?("
    r"k?m[ _/]?s|g[ _/]?c(?:m3|c)|kg[ _/]?m3|[mc]m[ _/]?(?:yr|a|ano)|k?m|met(?:er|re|ro)s|ft|"
    r"deg|degrees|grados|s|sec|seg|utc|gmt|n[ _.*-]?m|dyne?[ _.*-]?cm)$"
)
_BRACKETED = re.compile(r"(?<=\S)\s*[(\[](.*)[)\]]\W*$")


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Text in lower case without accents."""
    letters = unicodedata.normalize("NFKD", text.replace("º", "°"))
    return "".join(each for each in letters if not unicodedata.combining(each)).lower().strip()


def squeeze(text: str) -> str:
    """Only the folded letters and digits."""
    return re.sub(r"[\W_]", "", fold(text))


def split_unit(header: str) -> tuple[str, str]:
    """A header's squeezed name and its folded unit: 'Depth (km)' gives 'depth' and 'km'."""
    text = fold(header[:_LONGEST_HEADER])
    match = _BRACKETED.search(text) or _UNIT.search(text)
    return (squeeze(text[: match.start()]), match[1]) if match else (squeeze(text), "")


def unit_factor(key: str, header: str) -> float:
    """What takes values under `header` to the unit that `key` ends in."""
    factors = next((each for ending, each in UNITS.items() if key.endswith(ending)), {})
    return factors.get(squeeze(split_unit(header)[1]), 1)


def find_columns(headers: Sequence[str], wanted: Aliases) -> dict[str, int]:
    """The position of each wanted column. Earlier aliases win, and a header serves one key."""
    places: dict[str, list[int]] = {}
    for spell in (squeeze, lambda header: split_unit(header)[0]):
        for position, header in enumerate(headers):
            places.setdefault(spell(header), []).append(position)
    found: dict[str, int] = {}
    known = {
        key: _spellings(key, x if isinstance(x, str) else tuple(x)) for key, x in wanted.items()
    }
    for key, aliases in known.items():
        for alias in aliases:
            free = [each for each in places.get(alias, ()) if each not in found.values()]
            if free:
                found[key] = free[0]
                break
    for position, header in enumerate(headers):
        if len(header) == _DBASE_LETTERS and position not in found.values():
            keys = [key for key in known if _is_cut_from(header, known[key])]
            if len(keys) == 1:
                found.setdefault(keys[0], position)
    return found


def _is_cut_from(header: str, names: Sequence[str]) -> bool:
    start = squeeze(header)
    return len(start) >= _DBASE_LETTERS - 2 and any(each.startswith(start) for each in names)


@lru_cache(maxsize=1024)
def _spellings(key: str, aliases: str | tuple[str, ...]) -> list[str]:
    """A key is its own first alias, unless the aliases give it another rank."""
    names = aliases.split() if isinstance(aliases, str) else aliases
    return [squeeze(each) for each in (names if key in names else (key, *names))]
