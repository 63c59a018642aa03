"""Dates and times as people write them. What a cell cannot settle, its column does."""

import logging
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from tdmt.support.errors import InputError
from tdmt.support.tables.names import fold
from tdmt.support.tables.numbers import MISSING

DATE_ORDERS = ("dmy", "mdy", "ymd")

_MONTH_NAMES = (
    "jan,ene,gen feb,fev mar apr,abr,avr may,mai,mag jun,giu jul,lug aug,ago,aou sep,set "
    "oct,out,ott,okt nov dec,dic,dez"
)
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES.split(), start=1)
    for name in names.split(",")
}
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d.*)?|\d{8}T\d{4}.*")
_NUMBER = re.compile(r"-?\d+(?:[.,]\d*)?(?:[eE]\+?\d+)?")
_COMPACT = re.compile(r"([12]\d{3})(\d\d)(\d\d)(?:[ _]?(\d\d)(\d\d)(\d\d(?:[.,]\d*)?)?)?")
_OFFSET = r"([-+])(\d\d?)(?::?(\d\d))?"
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?)[:h] ?(\d\d?)(?:[:m] ?(\d\d?(?:[.,:]\d*)?)s?)?\s*(?:([ap])\.? ?m\b\.?)?"
    rf"\s*\(?(z|utc?|gmt)?\s*(?:{_OFFSET})?\)?"
)
_FILLER = re.compile(
    r"\b(?:de|del|of|at|a las|(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|"
    r"lunes|martes|miercoles|jueves|viernes|sabado|domingo)\b|(?<=\d)(?:st|nd|rd|th|t)\b"
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

log = logging.getLogger(__name__)


def time_parser(
    cells: Sequence[str], where: str, order: str | None = None, zone: tzinfo = UTC, hint: str = ""
) -> Callable[[str], datetime | None]:
    """A function that reads the cells of this column as UTC, or raises ValueError.

    `zone` is that of the times that name none. `where` names the column in messages, and
    `hint` ends the one about an ambiguous date, with {} for the orders that fit.
    """
    if order not in (None, *DATE_ORDERS):
        raise InputError(f"{where}: unknown date order '{order}'; use {', '.join(DATE_ORDERS)}")
    unusual = [cell for cell in cells if cell.lower() not in MISSING and not _ISO.fullmatch(cell)]
    from_number = _number_scale([cell for cell in unusual if _NUMBER.fullmatch(cell)], where)
    settled = order or _date_order(unusual, where, hint)

    def parse(cell: str) -> datetime | None:
        if cell.lower() in MISSING:
            return None
        try:
            if from_number and _NUMBER.fullmatch(cell):
                time = from_number(float(cell.replace(",", ".")))
            else:
                time = _parse(cell, settled)
            return (time if time.tzinfo else time.replace(tzinfo=zone)).astimezone(UTC)
        except (ValueError, OverflowError):
            raise ValueError("is not a date and time") from None

    return parse


def parse_zone(text: str) -> tzinfo:
    """The time zone of 'UTC', '-5', 'UTC+05:30' or 'America/Bogota'."""
    match = re.fullmatch(rf"(?:utc|gmt)? ?(?:{_OFFSET}|0)?", text.lower().replace("−", "-"))
    try:
        return _offset(*match.groups()) if match else ZoneInfo(text)
    except (KeyError, ValueError, OSError) as error:
        raise InputError(
            f"unknown time zone '{text}'; give an offset such as -05:00, or a name such as "
            "America/Bogota"
        ) from error


def has_clock(cell: str) -> bool:
    """Whether a cell holds a time of day, other than the midnight that spreadsheets add."""
    return ":" in cell and not re.search(r"[T ]0?0:00(:00(\.0*)?)?(Z|\+00:00)?$", cell)


def join_date_and_clock(dates: Sequence[str], clocks: Sequence[str], digits: int = 0) -> list[str]:
    """Cells of date and time from separate ones. Clocks may be hhmm, hhmmss or fractions of a day.

    They have at least so many `digits`, though a spreadsheet has dropped their leading zeros.
    """
    numbers = [float(each.replace(",", ".")) for each in clocks if _NUMBER.fullmatch(each)]
    digits = max([digits, *(len(re.split("[.,]", x)[0]) for x in clocks if _NUMBER.fullmatch(x))])
    largest = max(numbers, default=0)

    def join(date: str, clock: str) -> str:
        if re.match(r"(1899-12-3|190[04]-01-01)", clock):  # a spreadsheet's day zero
            clock = clock[11:]
        if has_clock(date) or clock.lower() in MISSING:
            return date
        if re.match(r"\d+([-/])\w+\1\d+", clock):
            return clock
        if _NUMBER.fullmatch(clock) and largest < 1:
            clock = str(timedelta(seconds=round(float(clock.replace(",", ".")) * 86400, 3)))
        elif digits > 2 and (match := re.fullmatch(r"(\d+)([.,]\d*)?", clock)):
            whole = match[1].zfill(4) + "00" if digits <= 4 else match[1].zfill(6)
            clock = f"{whole[:2]}:{whole[2:4]}:{whole[4:]}{match[2] or ''}"
        if re.fullmatch(r"\d{5}", date):
            date = _from_serial(float(date)).date().isoformat()
        return f"{re.sub(r'[T ]0?0:00.*', '', date)} {clock}"

    return [join(date, clock) for date, clock in zip(dates, clocks, strict=True)]


def _parse(cell: str, order: str) -> datetime:
    if _ISO.fullmatch(cell):
        try:
            return datetime.fromisoformat(cell)
        except ValueError:
            pass  # Second 60, or a zone in words.
    text = fold(unicodedata.normalize("NFKC", cell)).replace("−", "-")
    if match := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*match.groups("0"))
    clock = _CLOCK.search(text)
    if not clock:
        return _date(text, order)
    hour, minute, second = int(clock[1]), int(clock[2]), float(re.sub("[,:]", ".", clock[3] or "0"))
    if hour > (12 if clock[4] else 23 + (minute == second == 0)) or minute > 59 or second >= 61:
        raise ValueError(cell)
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "p")
    day = _date(f"{text[: clock.start()]} {text[clock.end() :]}", order)
    zone = _offset(*clock.groups()[5:]) if clock[5] or clock[6] else None
    return day.replace(tzinfo=zone) + timedelta(hours=hour, minutes=minute, seconds=second)


def _date(text: str, order: str) -> datetime:
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", _FILLER.sub(" ", text).strip())
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) != 3:
        raise ValueError(text)
    if len(parts[0]) >= 3 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and (order == "mdy" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(day) > 2:
        raise ValueError(text)
    return datetime(_full_year(year), _MONTHS.get(month[:3]) or int(month), int(day))


def _full_year(digits: str) -> int:
    """Two digits mean the latest such year that is not in the future."""
    this_year = datetime.now(UTC).year
    return int(digits) if len(digits) > 2 else this_year - (this_year - int(digits)) % 100


def _offset(sign: str | None, hours: str | None, minutes: str | None) -> tzinfo:
    span = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
    return timezone(-span if sign == "-" else span)


def _date_order(cells: Sequence[str], where: str, hint: str) -> str:
    """The one order of day, month and year that reads every date that any order reads."""
    dates = {_CLOCK.sub(" ", fold(cell)).strip(): cell for cell in reversed(cells)}
    readings: dict[str, dict[str, datetime]] = {order: {} for order in DATE_ORDERS}
    for order, read in readings.items():
        for text, cell in dates.items():
            try:
                read[cell] = _date(text, order)
            except (ValueError, OverflowError):
                continue
    readable = {cell for read in readings.values() for cell in read}
    whole = [order for order in DATE_ORDERS if len(readings[order]) == len(readable)]
    if whole[:1] == ["dmy"] and all(re.match(r"\d\d?-[A-Za-z]{3}-", each) for each in readable):
        return "dmy"  # 18-Oct-92, as spreadsheets write it
    rivals = whole or DATE_ORDERS
    doubtful = [
        cell
        for cell in reversed(dates.values())
        if cell in readable and len({readings[order].get(cell) for order in rivals}) > 1
    ]
    if doubtful:
        cause = "is ambiguous" if whole else "differs between rows"
        raise InputError(
            f"{where}: the order of day and month {cause}, as in '{doubtful[0]}'; write dates "
            f"as YYYY-MM-DD{hint.format(' or '.join(rivals))}"
        )
    return whole[0]


def _number_scale(cells: Sequence[str], where: str) -> Callable[[float], datetime] | None:
    """How to read times that are bare numbers, if their range fits just one way."""
    if sum(map(_is_compact, cells)) >= 0.9 * len(cells):
        return None
    values = [float(cell.replace(",", ".")) for cell in cells]
    low, high, size = min(values), max(values), max(map(abs, values))
    scale: Callable[[float], datetime]
    if low >= 1000 and high <= 2100:
        name, scale = "decimal years", _from_decimal_year
    elif low >= 3000 and high <= 50_000:
        name, scale = "spreadsheet day numbers", _from_serial
    elif 2e8 <= size <= 4e9:
        name, scale = "seconds since 1970", lambda s: _EPOCH + timedelta(seconds=s)
    elif 2e10 <= size <= 4e12:
        name, scale = "milliseconds since 1970", lambda ms: _EPOCH + timedelta(milliseconds=ms)
    else:
        return None
    log.info("%s: numbers were read as %s", where, name)
    return scale


def _is_compact(cell: str) -> bool:
    try:
        return bool(_COMPACT.fullmatch(cell) and _parse(cell, "ymd").year <= 2100)
    except ValueError:
        return False


def _from_serial(days: float) -> datetime:
    return datetime(1899, 12, 30) + timedelta(seconds=round(days * 86400, 3))


def _from_decimal_year(year: float) -> datetime:
    start = datetime(int(year), 1, 1)
    return start + (start.replace(year=start.year + 1) - start) * (year % 1)
