"""The user's own readings of the pulses' lags."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tdmt.empirical.egf.functions import SourceFunction
from tdmt.empirical.egf.slant import MOST_PULSES
from tdmt.records.stations import STATION_COLUMNS, is_same_station, station_names
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError
from tdmt.support.tables import read_table

_PHASES = {
    "P": "P",
    "S": "S",
    "SH": "S",
    "LOVE": "L",
    "L": "L",
    "G": "L",
    "RAYLEIGH": "R",
    "R": "R",
}

logger = logging.getLogger(__name__)


class Pick(NamedTuple):
    """The lag of one subevent's pulse in one station's source time function."""

    subevent: str
    station: str
    phase: str
    lag_s: float


def read_picks(path: Path | str) -> list[Pick]:
    """A table of station, phase, lag in seconds and, if there are several, subevent."""
    columns = {
        **{key: STATION_COLUMNS[key] for key in ("station", "network")},
        "phase": "wave fase",
        "lag_s": "lag time_s time delay_s delay pick pick_s",
        "subevent": "pulse event number subevento",
    }
    table = read_table(path, columns, required=("station", "phase", "lag_s"))
    phases = table.parsed("phase", _phase_letter, required=True)
    lags_s = table.numbers("lag_s", required=True)
    if not len(table):
        raise InputError(f"{path}: no picks; give a station, a phase and a lag on each line")
    rows = zip(table.text("subevent"), station_names(table), phases, lags_s, strict=True)
    return [Pick(*row) for row in rows]


def pick_table(picks: Sequence[Pick], functions: Sequence[SourceFunction]) -> Array:
    names = list(dict.fromkeys(each.subevent for each in picks))
    if len(names) > MOST_PULSES:
        raise InputError(f"the picks name {len(names)} subevents; keep {MOST_PULSES} at most")
    lags_s = np.full((len(names), len(functions)), np.nan)
    for pick in picks:
        matches = [
            is_same_station(pick.station, each.station.name) and each.ray.phase[0] == pick.phase[0]
            for each in functions
        ]
        if np.isfinite(lags_s[names.index(pick.subevent), matches]).any():
            raise InputError(f"{pick.station} {pick.phase} is picked twice; number the subevents")
        lags_s[names.index(pick.subevent), matches] = pick.lag_s
        if not any(matches):
            logger.warning("Passed over the pick at %s %s: no such function", *pick[1:3])
    if np.isnan(lags_s).all(axis=1).any():
        raise InputError(
            "a subevent has no pick on a trace in use; name the stations as in egf.json"
        )
    return lags_s


def _phase_letter(name: str) -> str:
    if name.upper() not in _PHASES:
        raise ValueError("is not P, S, SH, Love or Rayleigh")
    return _PHASES[name.upper()]
