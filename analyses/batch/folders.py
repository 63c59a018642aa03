"""Which of the records belong to which event of a catalog."""

import logging
import re
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from layers.readers.base import some
from layers.rows.columns import seconds
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError

# Agencies' origin times differ by about this much.
_TOLERANCE_S = 5.0
_CLOCK = r"(?:\D?(\d\d)\D?(\d\d)(?:\D?(\d\d)\d*)?)?(?!\d)"
_DATES = {
    "%Y %j": re.compile(r"(?<!\d)(\d{4})[._-](\d{3})" + _CLOCK),
    "%Y %m %d": re.compile(r"(?<!\d)(\d{4})\D?(\d\d)\D?(\d\d)" + _CLOCK),
}
_RECORD_FILE = re.compile(r"(\.(m?seed|miniseed|ms|zip|tar|tgz|gz|bz2|xz))+$", re.IGNORECASE)
_SHORTEST_ID_IN_A_NAME = 6

log = logging.getLogger(__name__)


def find_records(events: pd.DataFrame, root: Path, beside: Path) -> dict[int, Path]:
    """The folder or file of each event that has one, by the event's position in the table.

    Paths in a `waveforms` column start from `root`, or else from the folder `beside`.
    """
    if not root.is_dir():
        raise InputError(f"{root}: no such folder; give the one that holds a folder for each event")
    found = _listed(events, root, beside)
    taken = {each for path in found.values() for each in (path, *path.parents)}
    entries = [each for each in _entries(root) if each not in taken]
    by_id, times_s = _positions_by_id(events["event_id"]), seconds(events)
    claims, unused = [], []
    for entry in entries:
        name = _RECORD_FILE.sub("", entry.name)
        named = _named(name, by_id)
        span_s, timed = _timed(name, times_s)
        fitting = named if len(named) == 1 else timed or named
        if len(fitting) == 1:
            claims.append((-1 if len(named) == 1 else span_s, entry, fitting[0]))
        elif fitting:
            log.warning(
                "%s fits %d events, so it is not used; name it by the origin time to the second, "
                "or select one event",
                *(entry, len(fitting)),
            )
        else:
            unused.append(entry.name)
    for _, entry, position in sorted(claims):
        if found.setdefault(position, entry) != entry:
            log.warning("%s is not used, since its event has %s", entry, found[position])
    if unused:
        log.info("%s: no selected event goes by these names: %s", root, some(unused))
    return found


def _listed(events: pd.DataFrame, root: Path, beside: Path) -> dict[int, Path]:
    column = next((each for each in events if str(each).strip().lower() == "waveforms"), None)
    found = {}
    for position, cell in enumerate(events[column] if column else ()):
        if pd.notna(cell) and (text := str(cell).strip()):
            path = Path(text.replace("\\", "/"))
            choices = [root / path, beside / path]
            found[position] = next((each for each in choices if each.exists()), choices[0])
    return found


def _entries(folder: Path) -> list[Path]:
    """Its folders and files of records, with those of the years that they may be sorted into."""
    entries = []
    for each in sorted(folder.iterdir()):
        if each.is_dir() and re.fullmatch(r"(19|20)\d\d", each.name) and _holds_events(each):
            entries += _entries(each)
        elif not each.name.startswith(".") and (each.is_dir() or _RECORD_FILE.search(each.name)):
            entries.append(each)
    return entries


def _holds_events(folder: Path) -> bool:
    """A catalog that numbers its rows has an event 2011, too."""
    return any(
        each.name not in ("waveforms", "responses", "stations")
        and (each.is_dir() or each.name.startswith(folder.name))
        for each in folder.iterdir()
    )


def _positions_by_id(ids: pd.Series) -> dict[str, list[int]]:
    """QuakeML's identifiers are addresses, of which people keep the end."""
    positions = defaultdict(list)
    for position, text in enumerate(ids.fillna("")):
        for key in {_key(text), _key(re.split("[/=]", text)[-1])} - {""}:
            positions[key].append(position)
    return dict(positions)


def _key(text: str) -> str:
    return re.sub(r"[\W_]+", "-", text.casefold()).strip("-").lstrip("0") or text.strip()


def _named(name: str, by_id: dict[str, list[int]]) -> list[int]:
    words = [each for each in _key(name).split("-") if len(each) >= _SHORTEST_ID_IN_A_NAME]
    return next((by_id[key] for key in (_key(name), *words) if key in by_id), [])


def _timed(name: str, times_s: Array) -> tuple[float, list[int]]:
    """How long the second, minute or day in a name lasts, and the events that fall in it."""
    if not (period := _period(name)):
        return np.inf, []
    start_s, span_s = period
    after_s = times_s - start_s
    inside = (after_s >= 0) & (after_s < span_s)
    if span_s == 1 and not inside.any():
        off_s = np.nan_to_num(np.abs(after_s), nan=np.inf)
        return 1 + off_s.min(), np.flatnonzero(off_s <= min(off_s.min(), _TOLERANCE_S)).tolist()
    return span_s, np.flatnonzero(inside).tolist()


def _period(name: str) -> tuple[float, float] | None:
    for spelling, pattern in _DATES.items():
        if match := pattern.search(name):
            *date, hour, minute, second = match.groups()
            try:
                day = datetime.strptime(" ".join(date), spelling).replace(tzinfo=UTC)
            except ValueError:
                continue
            clock_s = 3600 * int(hour or 0) + 60 * int(minute or 0) + int(second or 0)
            return day.timestamp() + clock_s, 1 if second else 60 if minute else 86_400
    return None
