"""Finding the table in a text file or a workbook: its separator, header and rows."""

import csv
import io
import logging
import math
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, takewhile, zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from tdmt.support.decoding import MAX_BYTES, decode, mend, read_bytes
from tdmt.support.errors import InputError
from tdmt.support.tables.names import TIME_COLUMNS, Aliases, find_columns, fold
from tdmt.support.tables.table import Table, locate_columns

MAX_COLUMNS = 1000
MAX_CELLS = 50_000_000
HEADER_SEARCH_ROWS = 300

Row = tuple[int, list[str]]

_SEPARATORS = (",", ";", "\t", "|", " ")
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_COMMENT = re.compile(r"(#(?![A-Z/0]+[!?]|N/A)|%|//|```)")
_SET_ASIDE = re.compile(r"(#+|%|//)( |$)")
_RULE = re.compile(r"[-=_:*+ ]*")
_WORD = re.compile(r'"([^"]*)"|(\S+(?: +[(\[][^)\]]{0,40}[)\]])?)')
# The ISC's catalog heads only the first of each event's magnitudes.
_ISC_MAGNITUDE = ["AUTHOR", "TYPE", "MAG"]
_FIGURE = re.compile(r"[-+−(]?[.,]?\d")
_SHAPE = re.compile(r"(SRID=\d+;)?[A-Z]+ ?Z?M? ?\(", re.IGNORECASE)
# What a spreadsheet would run. Text that looks protected already is protected once more.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r\n])")

log = logging.getLogger(__name__)


def read_table(
    path: Path | str,
    columns: Aliases,
    *,
    required: Sequence[str] = (),
    positional: Sequence[str] = (),
    chosen: Mapping[str, str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    lenient: bool = False,
    content: bytes | str | None = None,
) -> Table:
    """Read delimited text or a workbook, and find the wanted columns.

    `columns` maps each key to its other names, the preferred first; case, accents, punctuation
    and a trailing unit do not matter. The `required` keys must be found. `positional` gives the
    keys in order for a file with no header, and `chosen` maps keys to headers or to column
    numbers from 1. `date_order` is dmy, mdy or ymd; `time_zone` applies to times that name none.
    A `lenient` table notes unreadable rows in `problems` instead of raising InputError.
    `content` is the file's bytes or text, if they have been read already.
    """
    name, content = str(path), read_bytes(path) if content is None else content
    sought = {**columns, **{f"={each}": [each] for each in (chosen or {}).values() if each}}
    if isinstance(content, bytes) and content.startswith(WORKBOOK_STARTS):
        remedy = "import another with --source-layer" if lenient else "to use one, save it alone"
        rows, separator = _workbook_rows(content, name, sheet, sought, remedy), ""
    else:
        text = content if isinstance(content, str) else decode(content, name, encoding)
        separator = _separator(text, sought)
        if separator != " " and text.count(separator) > MAX_CELLS:
            raise InputError(f"{name}: more than {MAX_CELLS:,} cells; split the file")
        rows = list(_text_rows(text, separator))
    headers, rows = _split_header(rows, sought, positional, name)
    rows, commented = _undecorated(rows, headers, columns if lenient else {})
    rows, misfits = _fit(rows, headers, separator)
    cells = pd.DataFrame(
        [row for _, row in rows], index=[line for line, _ in rows], columns=headers, dtype=object
    )
    found = locate_columns(name, headers, columns, chosen)
    unused = [each for each in headers if each.startswith("column_") and not cells[each].any()]
    cells = cells.drop(columns=[each for each in unused if each not in found.values()])
    table = Table(
        name, cells, found, lenient, date_order, time_zone, "line" if separator else "row"
    )
    table.require(*required)
    for line, cause in (misfits | commented).items():
        table.reject(line, cause)
    return table


def workbook_text(content: bytes, name: str, sheet: str | None) -> str:
    """A sheet as the text that it was made from, each row on the line of its number."""
    rows = dict(_workbook_rows(content, name, sheet, {}, "import another with --source-layer"))
    return "\n".join("\t".join(rows.get(n, ())) for n in range(1, max(rows, default=0) + 1))


def cell_text(value: Any) -> str:
    """A typed value as the text that a CSV file would hold."""
    if isinstance(value, str):
        return mend(value).strip()
    if isinstance(value, float):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    return "" if value is None or value is pd.NaT or value is pd.NA else str(value)


def protected(cell: str) -> str:
    """Text with an apostrophe in front, if a spreadsheet would take it for a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def unprotected(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell


def distinct(headers: Sequence[str]) -> list[str]:
    """Headers with a name for each empty one and a number after each repeat."""
    names: list[str] = []
    for position, header in enumerate(headers, start=1):
        name, count = header or f"column_{position}", 1
        while name in names:
            count += 1
            name = f"{header or 'column'}_{count}"
        names.append(name)
    return names


def _text_rows(text: str, separator: str) -> Iterator[Row]:
    lines = text.split("\n")
    if separator == " ":
        for number, line in enumerate(lines, start=1):
            if words := [quoted or mend(bare) for quoted, bare in _WORD.findall(line)]:
                yield number, words
        return
    start = 0
    while start < len(lines):
        rest = (lines[each] + "\n" for each in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True)
        used = 0
        try:
            for cells in reader:
                first, used = used, reader.line_num
                spanned = lines[start + first : start + used]
                if len(spanned) > 1 and _is_runaway(cells, spanned, separator):
                    used = first
                    break
                if any(cells := [mend(cell).strip() for cell in cells]):
                    yield start + first + 1, cells
            else:
                return
        except csv.Error:
            pass
        # A quote that is never closed would swallow the rows after it.
        start += used + 1
        yield start, [cell.strip(' "') for cell in lines[start - 1].split(separator)]


def _is_runaway(cells: list[str], lines: list[str], separator: str) -> bool:
    swallowed = max(cell.count(separator) for cell in cells if "\n" in cell)
    return swallowed >= max(1, lines[0].count(separator)) or "".join(lines).count('"') % 2 == 1


def _separator(text: str, sought: Aliases) -> str:
    """The separator that shows most wanted headers; failing that, the most even rows."""
    sample = "\n".join(
        line[:20_000] for line in text.split("\n", HEADER_SEARCH_ROWS)[:-1] or [text]
    )

    def merit(separator: str) -> tuple[bool, int, bool, int]:
        rows = list(_text_rows(sample, separator))
        widths = Counter(len(cells) for _, cells in rows if not _COMMENT.match(cells[0]))
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        even = width > 1 and count >= 0.8 * widths.total()
        matches, position = _best_header(rows, sought)
        # Names with spaces in them fall into known words, but into more than the rows have.
        below = [len(cells) for _, cells in rows[position + 1 : position + 9]]
        overlong = separator == " " and below and len(_header_cells(rows[position][1])) > max(below)
        matches = min(matches, 2) if overlong else matches
        # Decimal commas split rows evenly too, but leave the true separator in the cells.
        mixed = separator == "," and any(re.search(r"\d[;\t| ]+-?\d+$", c) for c in rows[-1][1])
        return matches > 1, matches, even and not mixed, -_SEPARATORS.index(separator)

    return max(_SEPARATORS, key=merit) if sample.strip(',;\t|"\n ') else ","


def _workbook_rows(
    content: bytes, name: str, sheet: str | None, sought: Aliases, remedy: str
) -> list[Row]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_workbook_size(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{name}: no sheet '{sheet}'; use {', '.join(book.sheet_names)}")
        sheets = {
            title: _sheet_rows(book.get_sheet_by_name(title))
            for title in ([sheet] if sheet else book.sheet_names)
        }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{name}: not a readable workbook ({error}); save it as CSV") from error
    best = max(sheets, key=lambda title: _best_header(sheets[title], sought)[0])
    if others := [title for title, rows in sheets.items() if rows and title != best]:
        log.warning("%s: read sheet '%s' and not %s; %s", name, best, ", ".join(others), remedy)
    return sheets[best]


def _check_workbook_size(content: bytes, name: str) -> None:
    """Refuse a workbook that unpacks too far, or whose sheets span too many empty cells."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        too_large = sum(each.file_size for each in archive.infolist()) > 2 * MAX_BYTES
        for member in archive.namelist():
            if not too_large and member.startswith("xl/worksheets/"):
                filled = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', archive.read(member))
                letters = max((each for each, _ in filled), key=lambda s: (len(s), s), default=b"")
                width = sum((c - 64) * 26**n for n, c in enumerate(reversed(letters)))
                too_large = bool(filled) and width * int(filled[-1][1]) > MAX_CELLS
    if too_large:
        raise InputError(f"{name}: the workbook is too large; save the table alone as CSV")


def _sheet_rows(sheet: Any) -> list[Row]:
    first = sheet.start[0] + 1 if sheet.start else 1
    rows = ([cell_text(each) for each in row] for row in sheet.to_python())
    return [(number, cells) for number, cells in enumerate(rows, start=first) if any(cells)]


def _header_cells(cells: list[str]) -> list[str]:
    if cells[0] in ("#", "%", "//"):
        return cells[1:]
    return [cells[0].lstrip("#%/ "), *cells[1:]]


def _best_header(rows: Sequence[Row], sought: Aliases) -> tuple[int, int]:
    """How many wanted columns the likeliest header names, and its place among the rows."""
    best, data_rows = (0, False, 0), 0
    width = Counter(len(cells) for _, cells in rows[:HEADER_SEARCH_ROWS]).most_common(1)
    for position, (_, cells) in enumerate(islice(rows, HEADER_SEARCH_ROWS)):
        if len(cells) > MAX_COLUMNS or (data_rows := data_rows + _is_data(cells)) > 20:
            break
        names = _header_cells(cells)
        fits = len(names) == width[0][0]
        matches = 0 if _is_data(cells) else len(find_columns(names, sought))
        # A comment may mention the columns without being their header.
        if (fits or not _COMMENT.match(cells[0]) or matches > len(names) / 2) and matches:
            best = max(best, (matches, fits, -position))
    return best[0], -best[2]


def _is_data(cells: list[str]) -> bool:
    figures = sum(bool(_FIGURE.match(cell)) for cell in cells)
    return figures > sum(map(bool, cells)) / 3 and not _COMMENT.match(cells[0])


def _split_header(
    rows: list[Row], sought: Aliases, positional: Sequence[str], name: str
) -> tuple[list[str], list[Row]]:
    if not rows:
        raise InputError(f"{name}: the file is empty; export or download it again")
    if max(len(cells) for _, cells in rows[:HEADER_SEARCH_ROWS]) > MAX_COLUMNS:
        raise InputError(f"{name}: more than {MAX_COLUMNS} columns; save the table alone as CSV")
    matches, position = _best_header(rows, sought)
    first_data = next((n for n, (_, cells) in enumerate(rows) if _is_data(cells)), len(rows))
    if not matches:
        position = first_data - 1
        if 0 <= position < len(rows) - 1 and (
            len(_header_cells(rows[position][1])) != len(rows[first_data][1])
        ):
            position = -1
    header = rows[position][1] if position >= 0 else []
    rest = takewhile(_goes_on, rows[position + 1 if header else first_data :])
    body = [(line, cells) for line, cells in rest if cells != header]
    plain = [row for row in body if not _is_decoration(row[1])]
    if not header or (positional and not matches and _COMMENT.match(header[0])):
        width = Counter(len(cells) for _, cells in plain).most_common(1)[0][0] if plain else 0
        return distinct([*positional, *[""] * width][:width]), body
    names = _header_cells(header)
    if header[0] == "#" and plain and len(plain[0][1]) == len(header) and _numbered(plain):
        names = header
    if [each.upper() for each in names if each][-3:] == _ISC_MAGNITUDE:
        names = names[: max(n for n, each in enumerate(names, start=1) if each)]
        longest = max((len(cells) for _, cells in plain), default=0)
        names += _ISC_MAGNITUDE * math.ceil(min(longest - len(names), MAX_COLUMNS) / 3)
        body = [(n, cells + [""] * (len(names) - len(cells))) for n, cells in body]
    if plain and _is_units(plain[0][1]):
        body = [row for row in body if row[0] != plain[0][0]]
        units = [unit.strip("()[]-") for unit in plain[0][1]][: len(names)]
        names = [f"{a} ({b})" if b else a for a, b in zip_longest(names, units, fillvalue="")]
    return distinct([" ".join(each.split()) for each in names]), body


def _numbered(body: list[Row]) -> bool:
    return all(cells[0].isdigit() for _, cells in body[:20])


def _goes_on(row: Row) -> bool:
    """The ISC ends its tables with STOP, and then lists its agencies."""
    return row[1][0] != "STOP" or any(row[1][1:])


def _undecorated(
    rows: list[Row], headers: list[str], columns: Aliases
) -> tuple[list[Row], dict[int, str]]:
    """The rows that are no comments, rules or totals, and those that were commented out.

    Whatever its name, a row is data if it lies somewhere and fills the header as the others do.
    """
    found = find_columns(headers, columns)
    place = [found[key] for key in ("latitude", "longitude", "x", "y") if key in found]
    usual = next((cells for _, cells in rows if not _is_decoration(cells)), [])

    def is_whole(cells: list[str]) -> bool:
        if not columns or len(cells) != len(headers):
            return False
        if "wkt" in found and _SHAPE.match(cells[found["wkt"]]):
            return True
        placed = len(place) > 1 and all(_FIGURE.match(cells[each].lstrip("#% ")) for each in place)
        return placed and sum(map(bool, cells)) >= sum(map(bool, usual))

    kept, commented = [], {}
    for line, cells in rows:
        if not _is_decoration(cells) or (is_whole(cells) and not _SET_ASIDE.match(cells[0])):
            kept.append((line, cells))
        elif is_whole(cells) or is_whole(cells[1:]):
            commented[line] = "it is commented out"
    return kept, commented


def _is_decoration(cells: list[str]) -> bool:
    is_total = cells[0].lower().rstrip(":s") in ("total", "totale", "sum", "suma")
    return is_total or bool(_COMMENT.match(cells[0])) or all(map(_RULE.fullmatch, cells))


def _is_units(cells: list[str]) -> bool:
    unit = r"[(\[].*[)\]]|k?m(/s)?|g/c\w+|kg/m3|deg\w*|grados|°\w?|s|sec|utc|n.?m|dyne?.?cm"
    units = sum(bool(re.fullmatch(unit, fold(cell))) for cell in cells)
    return units > sum(cell not in ("", "-") for cell in cells) / 3 and not any(
        map(_FIGURE.match, cells)
    )


def _fit(rows: list[Row], headers: list[str], separator: str) -> tuple[list[Row], dict[int, str]]:
    """The rows whose cells line up with the header, and what is wrong with the others."""
    width = len(headers)
    full = sum(len(cells) >= width for _, cells in rows)
    # Some programs leave out empty cells at the end; a rare short row has lost something.
    ragged = separator != " " and len(rows) - full > max(1, 0.1 * len(rows))
    join_time = not {"date", "time"} <= find_columns(headers, TIME_COLUMNS).keys()
    fitted, misfits = [], {}
    for line, cells in rows:
        if separator == " " and len(cells) > width:
            cells = _rejoin_words(cells, width, join_time)
        if any(cells[width:]) or (len(cells) < width and not ragged):
            start = (separator or " ").join(cells)[:40]
            misfits[line] = f"'{start}' has {len(cells)} values for {width} columns"
        else:
            fitted.append((line, cells if len(cells) == width else (cells + [""] * width)[:width]))
    return fitted, misfits


def _rejoin_words(words: list[str], width: int, join_time: bool) -> list[str]:
    """Put together an angle and its hemisphere, a date and its time, and a last long name."""
    words = re.sub(r"(?<=\d)\0([NS]\0[\d.,]+)\0([EWO])\b", r"\1\2", "\0".join(words)).split("\0")
    for n in range(len(words) - 1 if len(words) > width else 0):
        if re.fullmatch(r"\d+([-/.])\w+\1\d+", words[n]) and ":" in words[n + 1]:
            if join_time:
                words = [*words[:n], f"{words[n]} {words[n + 1]}", *words[n + 2 :]]
            break
    if len(words) > width and not _FIGURE.match(words[-1]):
        return [*words[: width - 1], " ".join(words[width - 1 :])]
    return words
