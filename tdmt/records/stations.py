"""Tables of station names and coordinates, for records whose format holds none."""

import logging
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from obspy import Stream, Trace

from tdmt.geometry import Station
from tdmt.support.errors import InputError
from tdmt.support.tables import PLACE_COLUMNS, Table, read_table

STATION_COLUMNS = {
    "station": "sta station_code sta_code stn kstnm code estacion codigo station_name name site id",
    "network": "net network_code knetwk red",
    "latitude": f"station_latitude station_lat sta_lat stla {PLACE_COLUMNS['latitude']}",
    "longitude": f"station_longitude station_lon sta_lon stlo {PLACE_COLUMNS['longitude']}",
}

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods")
_LEVELS_SEARCHED = 3
_SAME_SITE_DEG = 0.01

logger = logging.getLogger(__name__)


def read_stations(path: Path | str) -> list[Station]:
    """The stations of a table with a name, a latitude, a longitude and perhaps a network."""
    columns = ("station", "latitude", "longitude")
    table = read_table(path, STATION_COLUMNS, required=columns, positional=columns)
    if len(table) and all(re.fullmatch(r"[-+]?\d+\.\d+", each) for each in table.text("station")):
        raise InputError(f"{path}: numbers where names belong; give name, latitude and longitude")
    stations: dict[str, Station] = {}
    rows = zip(table.cells.index, station_names(table), *table.coordinates(), strict=True)
    for line, name, latitude, longitude in rows:
        first = stations.setdefault(name, Station(name, float(latitude), float(longitude)))
        if max(abs(first.latitude - latitude), abs(first.longitude - longitude)) > _SAME_SITE_DEG:
            table.reject(line, f"{name} is listed before, at another place")
    if not stations:
        raise InputError(f"{path}: no stations; give a name, a latitude and a longitude per line")
    return list(stations.values())


def station_names(table: Table) -> list[str]:
    """NETWORK.STATION, or STATION alone, for each row of a table read with STATION_COLUMNS."""
    codes = table.parsed("station", _plain, required=True)
    return [
        f"{network}.{code}" if network and "." not in code else code
        for network, code in zip(table.parsed("network", _plain), codes, strict=True)
    ]


def is_same_station(first: str, second: str) -> bool:
    """Whether two names agree in the station's code, and in the network where both give one."""
    (network, code), (other_network, other_code) = (
        name.upper().split(".")[:2] if "." in name else ("", name.upper())
        for name in (first, second)
    )
    return code == other_code and (network == other_network or not (network and other_network))


def find_station(name: str, stations: Iterable[Station]) -> Station | None:
    return next((each for each in stations if is_same_station(name, each.name)), None)


def with_coordinates(stream: Stream, stations: list[Station]) -> Stream:
    """The traces, sharing their samples, with their station's place where it is listed."""
    placed = Stream()
    for trace in stream:
        placed += Trace(trace.data, trace.stats.copy())
        if station := find_station(trace.id, stations):
            place = {"latitude": station.latitude, "longitude": station.longitude}
            placed[-1].stats.coordinates = place
    return placed


def stations_near(waveforms: Iterable[Path | str]) -> list[Station]:
    """The stations of the tables named like `stations.csv` in, beside or above the records."""
    stations = []
    for path in dict.fromkeys(_tables_near(waveforms)):
        try:
            stations += read_stations(path)
            logger.info("Station coordinates from %s", path)
        except InputError as error:
            logger.warning("Passed over %s", error)
    return stations


def _plain(code: str) -> str:
    return unicodedata.normalize("NFKC", code).strip(". ").upper()


def _tables_near(waveforms: Iterable[Path | str]) -> Iterator[Path]:
    starts = (Path(each).resolve() for each in waveforms)
    for start in dict.fromkeys(each if each.is_dir() else each.parent for each in starts):
        for folder in [start, *start.parents][:_LEVELS_SEARCHED]:
            named = sorted(folder.glob("*[sS][tT][aA][tTcC][iI][oO][nN]*"))
            if tables := [each for each in named if each.suffix.lower() in _TABLE_SUFFIXES]:
                yield from tables
                break
