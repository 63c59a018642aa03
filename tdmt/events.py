"""Earthquakes from event files, and the hypocentre that an analysis starts from."""

import re
import tempfile
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from obspy import Catalog, UTCDateTime
from obspy.core.event import Event

from tdmt.event_listings import read_listing
from tdmt.geometry import Origin
from tdmt.obspy_files import list_files, read_known, unpacked
from tdmt.support.decoding import read_text
from tdmt.support.errors import InputError, naming

_HYPOCENTRE_LINE = re.compile(
    r"^ *[A-Za-z]* *(\d{4})((?: +\d\d?){4}) +(\d+\.?\d*) *(?=[-+\d])", re.M
)
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d+ *$)", re.M)
_NO_NAME = re.compile(r"^( PDE .*\n)(?= *time[ _]shift)", re.M | re.I)
_TEXT_FORMATS = ("NDK", "QUAKEML", "NORDIC", "IMS10BULLETIN", "NLLOC_HYP", "FNETMT", "SCARDEC")


def read_catalog(path: Path) -> Catalog:
    """The events of a file in any of the formats that are named if it has none."""
    catalog = Catalog()
    for file in list_files([path]):
        for plain in unpacked(file):
            catalog += read_known(plain, "event", ("QUAKEML", "SCML")) or _read_text_format(plain)
    if not catalog:
        raise InputError(
            f"{path}: no earthquake found; give QuakeML, CMTSOLUTION, NDK, GeoJSON, a Pyrocko "
            "event, or a table of time, latitude, longitude and depth"
        )
    return catalog


def read_origin(path: Path) -> Origin:
    """The hypocentre (not the centroid) and the magnitude of a file's one earthquake."""
    catalog = read_catalog(path)
    origins = [_hypocentre(event, path) for event in catalog]
    # A CMTSOLUTION repeats the hypocentre for each subevent.
    if len({each.time for each in origins}) > 1:
        raise InputError(f"{path}: holds {len(origins)} earthquakes; keep one, or use --origin")
    return max(origins, key=lambda each: each.magnitude or 0)


def choose_origin(
    values: tuple[str, float, float, float] | None,
    event_file: Path | None,
    magnitude: float | None = None,
) -> Origin:
    """The origin from time, latitude, longitude and depth in km, or else from an event file."""
    if values and not event_file:
        return Origin(parse_time(values[0]), *values[1:], magnitude)
    if event_file and not values:
        origin = read_origin(event_file)
        return origin if magnitude is None else replace(origin, magnitude=magnitude)
    raise InputError("give the hypocentre once: --origin TIME LAT LON DEPTH_KM, or --event FILE")


def parse_time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text.strip())
    except ValueError:
        pass
    try:
        return UTCDateTime(text).datetime
    except (TypeError, ValueError) as error:
        raise InputError(f"'{text}' is no time; write it like 1992-10-18T15:11:59.1") from error


def _hypocentre(event: Event, path: Path) -> Origin:
    candidates = [event.preferred_origin(), *event.origins]
    complete = [
        each
        for each in candidates
        if each and None not in (each.time, each.latitude, each.longitude, each.depth)
    ]
    if not complete:
        raise InputError(f"{path}: no origin with time, place and depth; use --origin")
    found = min(complete, key=lambda each: each.origin_type == "centroid")
    size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
    place = float(found.latitude), float(found.longitude), found.depth / 1e3
    with naming(path):
        return Origin(found.time.datetime, *place, size and size.mag)


def _read_text_format(path: Path) -> Catalog:
    """Read an event, whatever an editor did to the encoding and the spacing."""
    lines = read_text(path).replace("−", "-").splitlines()
    text = "".join(f"{line}\n" for line in lines if line.strip() and not line.startswith("#"))
    if not _HYPOCENTRE_LINE.match(spaced := text.replace("\t", " ")):
        return _read_copy(text, path.name, *_TEXT_FORMATS) or read_listing(path, "\n".join(lines))
    try:
        # ObsPy reads this line by column, and one space less costs the latitude its sign.
        text = _HYPOCENTRE_LINE.sub(_in_columns, _FORTRAN_EXPONENT.sub("e", spaced))
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{path}: the hypocentre's time is impossible ({error}); mend it"
        ) from error
    text = _NO_NAME.sub(r"\1event name: unnamed\n", text)
    if catalog := _read_copy(text, path.name, "CMTSOLUTION"):
        return catalog
    raise InputError(
        f"{path}: a CMTSOLUTION that is damaged or cut short; it needs 13 lines with their "
        "numbers, down to Mtp"
    )


def _read_copy(text: str, name: str, *formats: str) -> Catalog:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / name
        copy.write_text(text, encoding="utf-8")
        return read_known(copy, "event", formats) or Catalog()


def _in_columns(line: re.Match[str]) -> str:
    """Catalogs round seconds up to 60, and ObsPy puts 1970 for any time that it cannot read."""
    year, month, day, hour, minute = map(int, (line[1], *line[2].split()))
    time = datetime(year, month, day, hour, minute) + timedelta(seconds=round(float(line[3]), 2))
    return f" PDE {time.year:04d} {time:%m %d %H %M %S}.{time.microsecond // 10_000:02d}  "
