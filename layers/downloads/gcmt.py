"""Moment tensors from the Global CMT Project: the collected file, the months since, the quick."""

import logging
import re
from pathlib import Path

import pandas as pd

from layers.downloads.transfer import DAY_S, NoDataError, address, cache_path, download
from layers.rows.selection import Selection
from tdmt.support.files import write_text

_OLDEST_EDITION = 2020
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_RECORD = re.compile(r"^.{0,6}(\d{4}/\d\d)/\d\d .*\n.*\nCENTROID:.*\n.*\n.*", re.MULTILINE)
_LAST_LINE_FIELDS = 17

log = logging.getLogger(__name__)


def files(selection: Selection) -> list[Path]:
    """NDK files that hold at least the selection's period, and no earthquake twice."""
    start, end = selection.period()
    year, collected = _collected()
    now = pd.Timestamp.now("UTC")
    first = max(pd.Timestamp(year + 1, 1, 1, tz="UTC"), start or pd.Timestamp(0, tz="UTC"))
    last = min(now, end or now)
    paths = [collected]
    for month in pd.period_range(f"{first:%Y-%m}", f"{last:%Y-%m}", freq="M"):
        name = f"{_MONTHS[month.month - 1]}{month.year % 100:02d}.ndk"
        try:
            paths.append(download(_url(f"NEW_MONTHLY/{month.year}/{name}"), name, _whole_ndk))
        except NoDataError:
            return [*paths, *_quick_from(month)]
    return paths


def _collected() -> tuple[int, Path]:
    """The file of all solutions up to the end of some year, whose name changes with that year."""
    years = range(pd.Timestamp.now("UTC").year - 1, _OLDEST_EDITION - 1, -1)
    names = {year: f"jan76_dec{year % 100:02d}.ndk" for year in years}
    cached = [year for year, name in names.items() if cache_path(_url(name), name).exists()]
    for year in cached or years:
        try:
            return year, download(_url(names[year]), names[year], _whole_ndk)
        except NoDataError:
            continue
    raise NoDataError(f"{address('gcmt')}: no jan76_decYY.ndk of any year is there", 404)


def _quick_from(month: pd.Period) -> list[Path]:
    """The quick solutions of the months that have no final ones yet."""
    try:
        path = download(_url("NEW_QUICK/qcmt.ndk"), "qcmt.ndk", _whole_ndk, max_age_s=DAY_S)
    except NoDataError as error:
        log.warning("%s; the mechanisms end before %s", error, month)
        return []
    records = _RECORD.finditer(path.read_text(encoding="latin-1"))
    recent = "".join(f"{each[0]}\n" for each in records if each[1] >= month.strftime("%Y/%m"))
    extract = path.with_name(f"qcmt-from-{month}.ndk")
    write_text(extract, recent)
    return [extract] if recent else []


def _url(name: str) -> str:
    return f"{address('gcmt')}/{name}"


def _whole_ndk(path: Path) -> None:
    lines = [line for line in path.read_bytes().splitlines() if line.strip()]
    if len(lines) < 3 or not lines[2].startswith(b"CENTROID:"):
        raise ValueError("the reply is not an NDK file")
    is_whole = len(lines) >= 5 and lines[-3].startswith(b"CENTROID:")
    # The last two numbers touch when the rake is below -99.
    if not is_whole or len(lines[-1].replace(b"-", b" ").split()) < _LAST_LINE_FIELDS:
        raise ValueError("the reply was cut off")
