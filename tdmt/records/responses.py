"""Reading the instruments of StationXML, RESP and SAC poles-and-zeros files."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from obspy import Inventory

from tdmt.obspy_files import UnreadableError, list_files, read_known, unpacked
from tdmt.records.epochs import Responses
from tdmt.records.instrument import Instrument
from tdmt.records.polezero import is_polezero, parse_polezero
from tdmt.records.stages import audit_stages, staged_transfer
from tdmt.support.decoding import read_text
from tdmt.support.errors import InputError

# Files, folders or inventories, one or several.
ResponseSources: TypeAlias = Inventory | Path | str | Sequence[Inventory | Path | str] | None

_FORMATS = ("STATIONXML", "RESP", "SEED", "XSEED", "SCML", "STATIONTXT")


def read_responses(sources: ResponseSources) -> Responses:
    """The instruments of files, folders and ObsPy inventories."""
    return Responses(each for source in as_list(sources) for each in _read_source(source))


def as_list(sources: ResponseSources) -> list[Any]:
    return [sources] if isinstance(sources, Inventory | Path | str) else list(sources or ())


def _read_source(source: Inventory | Path | str) -> list[Instrument]:
    if isinstance(source, Inventory):
        return list(_instruments(source))
    instruments = [
        replace(instrument, file=str(file if plain == file else file / plain.name))
        for file in list_files([Path(source)])
        for plain in unpacked(file)
        for instrument in _read_file(plain)
    ]
    if not instruments:
        raise InputError(f"{source}: no responses found; give StationXML, RESP or SAC PZ files")
    return instruments


def _read_file(path: Path) -> Iterable[Instrument]:
    with path.open("rb") as file:
        opening = file.read(2**16).replace(b"\0", b"").decode("latin-1")
    if is_polezero(opening):
        return parse_polezero(read_text(path), path.name)
    inventory = read_known(path, "inventory", _FORMATS)
    if inventory is None and "<FDSNStationXML" in opening:
        raise UnreadableError(f"{path.name}: StationXML that is damaged or cut short; get it again")
    return list(_instruments(inventory or []))


def _instruments(inventory: Inventory) -> Iterator[Instrument]:
    for network in inventory:
        for station in network:
            for channel in station:
                # RESP files hold no place or orientation, and ObsPy fills in zeros.
                is_placed = bool(channel.latitude or channel.longitude)
                location = channel.location_code.strip("-_? ")
                place = channel.latitude, channel.longitude, channel.azimuth, channel.dip
                latitude, longitude, azimuth_deg, dip_deg = (
                    float(each) if is_placed and each is not None else None for each in place
                )
                yield Instrument(
                    f"{network.code}.{station.code}.{location}.{channel.code}".upper(),
                    partial(staged_transfer, channel.response),
                    channel.start_date,
                    channel.end_date,
                    latitude,
                    longitude,
                    azimuth_deg,
                    dip_deg,
                    file="the inventory",
                    has_response=bool(channel.response and channel.response.response_stages),
                    audit=partial(audit_stages, channel.response),
                )
