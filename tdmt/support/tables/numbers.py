"""Numbers and angles as people write them. A cell that is neither raises ValueError."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable

MISSING = frozenset(
    {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "unknown"}
    | {"nd", "n.d.", "s/d", "sin dato", "sin datos", "no calculable"}
)

_PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_ONE_MARK = re.compile(r"[-+]?\d*([.,])\d+(?:[eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_DASHES = str.maketrans("−–—‐", "----")
_SEXAGESIMAL = re.compile(
    r"([-+]?)(\d+(?:\.\d*)?|\.\d+)[\s°:d]*(?:(?<=[\s°:d])(\d+(?:\.\d*)?)[\s':]*"
    r"(?:(?<=[\s':])(\d+(?:\.\d*)?)[\s'\"]*)?)?"
)
_MARKS = str.maketrans({"º": "°", "˚": "°", "′": "'", "’": "'", "´": "'", "″": '"', "”": '"'})


def decimal_marks(cells: Iterable[str]) -> str:
    """The marks that some cell shows beyond doubt to be decimal ones."""
    numbers = (_ONE_MARK.fullmatch(cell) for cell in cells if not _MAYBE_THOUSANDS.fullmatch(cell))
    return "".join(sorted({each[1] for each in numbers if each}))


def parse_number(cell: str, marks: str = "") -> float:
    """A finite number, or NaN for a missing one. `marks` are the table's decimal marks."""
    if marks == "," or not _PLAIN.fullmatch(cell):
        if cell.lower() in MISSING:
            return math.nan
        cell = _without_grouping(_with_leading_sign(cell), marks)
    if not _PLAIN.fullmatch(cell) or math.isinf(number := float(cell)):
        raise ValueError("is not a number")
    return number


def parse_angle(cell: str, positive: str, negative: str) -> float:
    """Degrees from -76.8, 76.8W, W76,8 or 76°48'00"W, given the letters of the hemispheres."""
    if _PLAIN.fullmatch(cell) or cell.lower() in MISSING:
        return parse_number(cell)
    text = _with_leading_sign(cell.translate(_MARKS)).replace(",", ".")
    if _PLAIN.fullmatch(text):
        return parse_number(text)
    letters = positive + negative
    # 76W48.5, as location programs write it.
    text = re.sub(rf"^(\d+) ?([{letters}]) ?([\d.]+)$", r"\1 \3\2", text.upper())
    hemisphere = "".join(each for each in (text[:1], text[-1:]) if each in letters)
    match = _SEXAGESIMAL.fullmatch(text.strip(letters + " ").lower())
    if not match or len(hemisphere) > 1:
        raise ValueError(f"is not degrees {positive} or {negative[0]}")
    degrees, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
    overfull = max(minutes, seconds) > 60 or (minutes and degrees % 1)
    if overfull or (match[1] == "-" and hemisphere == positive):
        raise ValueError("contradicts itself")
    sign = -1 if match[1] == "-" or (hemisphere and hemisphere in negative) else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)


def within(parse: Callable[[str], float], low: float, high: float) -> Callable[[str], float]:
    """The same parser, refusing values outside these limits."""

    def checked(cell: str) -> float:
        value = parse(cell)
        if value < low or value > high:
            raise ValueError(f"is outside {low:g} to {high:g}")
        return value

    return checked


def _with_leading_sign(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).translate(_DASHES).strip().removeprefix("'")
    return re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$|^- +(?=\d)", r"-\1\2", text)


def _without_grouping(text: str, marks: str) -> str:
    text = re.sub(r"(?<=\d)(?:[dD](?=[-+]\d)| ?[x×*] ?10\^)", "e", text).removesuffix("°")
    if (match := _MAYBE_THOUSANDS.fullmatch(text)) and marks and match[1] not in marks:
        if match[1] == ".":
            raise ValueError(
                "has a point among decimal commas, which may or may not mark thousands"
            )
        return text.replace(",", "")
    if not _ONE_MARK.fullmatch(text) and (match := _GROUPED.fullmatch(text)):
        text = text.replace(match[1], "")
    return text.replace(",", ".")
