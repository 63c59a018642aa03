"""From a file's bytes, compressed or not and in any encoding, to text."""

import bz2
import codecs
import gzip
import logging
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tdmt.support.errors import InputError

MAX_BYTES = 500 * 2**20
MAX_LINES = 20_000_000

_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN_PAGES = ("cp1252", "mac_roman", "cp850")
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_USUAL_LETTERS = frozenset("áéíóúñüçãõâêôàèìòùäößëïîûåøæÁÉÍÓÚÑÜÇÄÖ°±µ³²º\xa0")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_C1_CONTROL = re.compile("[\x80-\x9f]")
_NOT_PRINTED = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\u200b\ufeff]")

log = logging.getLogger(__name__)


def read_text(path: Path | str, encoding: str | None = None) -> str:
    """The text of a file, with line ends as \\n. A guessed encoding is logged."""
    return decode(read_bytes(path), str(path), encoding)


def read_bytes(path: Path | str, count: int | None = None) -> bytes:
    """The content of a file, or its first `count` bytes, freed of gzip, bzip2 or xz."""
    path = Path(path)
    if not path.is_file():
        cause = "this is a folder" if path.is_dir() else "no such file"
        raise InputError(f"{path}: {cause}; give the path of a file")
    opener = _opener(path)
    too_large = InputError(f"{path}: larger than {MAX_BYTES >> 20} MB; split the file")
    if count is None and path.stat().st_size > MAX_BYTES:
        raise too_large
    try:
        with opener(path, "rb") as file:
            content: bytes = file.read(count or MAX_BYTES + 1)
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path}: damaged or cut short ({error}); get the file again") from error
    if len(content) > MAX_BYTES:
        raise too_large
    return content


def is_compressed(path: Path) -> bool:
    return _opener(path) is not open


def decode(content: bytes, name: str, encoding: str | None = None, hint: str = "") -> str:
    """`hint` ends the warning about a guessed code page, where an option can set it."""
    encoding = marked_encoding(content) or encoding
    try:
        text = content.decode(encoding) if encoding else _decode_unmarked(content, name, hint)
    except LookupError as error:
        raise InputError(f"{name}: unknown encoding '{encoding}'; try cp1252 or utf-8") from error
    except UnicodeError as error:
        raise InputError(f"{name}: not valid {encoding} ({error}); save it as UTF-8") from error
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{name}: more than {MAX_LINES:,} lines; split the file")
    if len(_NOT_PRINTED.findall(text[:4000].replace("\0", ""))) > 100:
        raise InputError(f"{name}: not a text file; save it as CSV or xlsx")
    return unicodedata.normalize("NFC", _NOT_PRINTED.sub("", text)).replace("\xa0", " ")


def marked_encoding(content: bytes) -> str | None:
    """The UTF-16 or UTF-32 that a byte-order mark, or every other byte being zero, shows."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:200:2], content[1:200:2]
    if odd and odd.count(0) > 0.8 * len(odd) and 0 not in even:
        return "utf-16-le"
    if odd and even.count(0) > 0.8 * len(even) and 0 not in odd:
        return "utf-16-be"
    return None


def mend(text: str) -> str:
    """Undo UTF-8 that was once read as Latin-1, and stray Mac Roman or Windows bytes."""
    if text.isascii():
        return text if text.isprintable() else _NOT_PRINTED.sub("", text)
    for page in ("latin-1", "cp1252"):
        try:
            if re.search("[ÂÃÄÅâ]", text):
                return text.encode(page).decode("utf-8")
        except UnicodeError:
            continue
    text = _C1_CONTROL.sub(_stray_byte, text)
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _opener(path: Path) -> Callable[..., Any]:
    with path.open("rb") as file:
        start = file.read(8)
    return next((each for magic, each in _OPENERS.items() if start.startswith(magic)), open)


def _stray_byte(match: re.Match[str]) -> str:
    """A Mac Roman letter where it ends or continues a word, else Windows punctuation."""
    before, after = match.string[: match.start()][-1:], match.string[match.end() :][:2]
    possessive = match[0] == "\x92" and after in ("s", "s ")
    in_word = (before.isalpha() or after[:1].isalpha()) and not possessive
    return match[0].encode("latin-1").decode("mac_roman" if in_word else "cp1252", "replace")


def _decode_unmarked(content: bytes, name: str, hint: str) -> str:
    text = content.decode("utf-8", "surrogateescape")
    stray = len(_ESCAPED_BYTE.findall(text))
    if not stray:
        return text
    valid = len(text) - len(text.encode("ascii", "ignore")) - stray
    if valid >= stray and not re.search("[\\udc80-\\udcff]{2}", text):
        page = "UTF-8 with stray cp1252 bytes"
        text = _ESCAPED_BYTE.sub(
            lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text
        )
    else:
        page = _guess_code_page(content)
        text = content.decode(page, "replace")
    log.warning(
        "%s: the encoding is not marked and was taken as %s; if names look wrong, "
        "save the file as UTF-8%s",
        name,
        page,
        hint,
    )
    return text


def _guess_code_page(content: bytes) -> str:
    words = b" ".join(
        word for word in re.split(rb"[\s,;|]", content[: 2**20]) if not word.isascii()
    )
    high = re.findall(rb"[\x80-\xff]+", words)
    # Accents come one or two at a time; other scripts come in runs.
    if sum(len(run) for run in high if len(run) > 2) > sum(map(len, high)) / 2:
        from charset_normalizer import from_bytes

        if best := from_bytes(words, cp_isolation=_OTHER_PAGES).best():
            return best.encoding
    return max(
        _WESTERN_PAGES,
        key=lambda page: sum(each in _USUAL_LETTERS for each in words.decode(page, "replace")),
    )
