"""Tables of arrival times, for relocation."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from tdmt.geometry import Origin, Station
from tdmt.records.stations import STATION_COLUMNS, find_station, station_names
from tdmt.solution import Dropped
from tdmt.support.errors import InputError
from tdmt.support.tables import TIME_COLUMNS, Table, read_table

_COLUMNS = {
    "event": "event_id evid subevent evento earthquake event_name number id",
    **STATION_COLUMNS,
    "phase": "wave fase phase_hint",
    "time_s": "seconds",
    "time": f"arrival_time arrival pick_time pick {TIME_COLUMNS['time']}",
    "date": TIME_COLUMNS["date"],
}
_WAVES = {"pP": "pP", "sP": "sP"} | {
    wave + path: wave for wave in "PS" for path in ("", "G", "N", "B", "*", "H", "DIFF")
}
_LONGEST_S = 100 * 366 * 86400


class Arrival(NamedTuple):
    """When a wave of one event reached a station, in seconds after the master event's origin."""

    event: str
    station: Station
    wave: str
    time_s: float


def read_arrivals(
    path: Path | str, origin: Origin, stations: Sequence[Station] = ()
) -> tuple[list[Arrival], list[Dropped]]:
    """Rows of event, station, phase (P if none is given) and time, and those that cannot be used.

    Times are UTC, or else seconds after the origin under a header such as `time_s`. The stations'
    coordinates come from `stations`, or from the table's own latitude and longitude.
    """
    table = read_table(path, _COLUMNS, required=("event", "station"))
    names = station_names(table)
    places = {name: find_station(name, stations) for name in set(names)}
    if "latitude" in table and "longitude" in table:
        for name, latitude, longitude in zip(names, *table.coordinates(), strict=True):
            places[name] = places[name] or Station(name, float(latitude), float(longitude))
    if not any(places.values()):
        raise InputError(f"{path}: no station with coordinates; give a table with --stations")
    events = table.parsed("event", str, required=True)
    rows = zip(events, names, table.text("phase"), _seconds(table, origin), strict=True)
    arrivals, dropped = [], []
    for event, name, phase, time_s in rows:
        wave = _WAVES.get(phase) or _WAVES.get(phase.upper().lstrip("IE") or "P")
        if wave and (station := places[name]):
            arrivals.append(Arrival(event, station, wave, time_s))
        else:
            reason = "no coordinates" if wave else "not a first P or S, nor pP or sP"
            dropped.append(Dropped(f"{event} {name} {phase}".strip(), reason))
    return arrivals, dropped


def _seconds(table: Table, origin: Origin) -> list[float]:
    if "time_s" in table:
        return list(table.numbers("time_s", -_LONGEST_S, _LONGEST_S, required=True))
    table.require("time")
    if "date" not in table and table.text("time").str.fullmatch(r"[-+]?\d{1,5}([.,]\d*)?").all():
        return list(table.numbers("time", required=True))
    return [(time - origin.time) / timedelta(seconds=1) for time in table.origin_times()]
