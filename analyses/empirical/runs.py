"""From files to results and figures, for the methods that need no Earth model."""

import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from geopandas import GeoDataFrame, points_from_xy
from obspy import Inventory, Stream

from analyses.figures.egf import draw_directivity, draw_source_functions
from analyses.figures.plan import draw_relocation
from analyses.figures.stack import draw_stack
from gis.export import write_csv
from gis.store import write_layers
from layers.builders.egf_subevents import egf_layers
from layers.schema import CRS
from tdmt.empirical import documents
from tdmt.empirical.egf import EgfResult, deconvolve_egf
from tdmt.empirical.egf.picks import read_picks
from tdmt.empirical.relocation import Relocation, relocate
from tdmt.empirical.relocation.arrivals import read_arrivals
from tdmt.empirical.sensors import summarize
from tdmt.empirical.stack import Stack, stack_array
from tdmt.geometry import Origin
from tdmt.obspy_files import UnreadableError, list_files, read_known
from tdmt.records.read import read_waveforms
from tdmt.records.responses import Responses, ResponseSources, read_responses
from tdmt.records.stations import read_stations, stations_near, with_coordinates
from tdmt.solution import Dropped
from tdmt.support.errors import InputError, naming

logger = logging.getLogger(__name__)


def run_egf(
    mainshock: Path | str,
    egf: Path | str,
    origin: Origin,
    egf_origin: Origin,
    output: Path | str | None = None,
    *,
    responses: ResponseSources = None,
    egf_responses: ResponseSources = None,
    stations: Path | str | None = None,
    picks: Path | str | None = None,
    method: str = "non-negative",
    water_level: float = 1e-3,
    duration_s: float | None = None,
    subevents: int | None = None,
    into: Path | str | None = None,
) -> EgfResult:
    """Deconvolve an EGF's records from a mainshock's, and locate the mainshock's subevents.

    `output` receives egf.json and the figures, and the GeoPackage `into` the subevents.
    """
    picked = read_picks(picks) if picks else ()
    records, instruments = _placed_records(Path(mainshock), responses=responses, stations=stations)
    egf_records, egf_instruments = _placed_records(
        Path(egf), responses=egf_responses or responses, stations=stations
    )
    with naming(mainshock):
        result = deconvolve_egf(
            records,
            egf_records,
            origin,
            egf_origin,
            instruments,
            egf_responses=egf_instruments,
            method=method,
            water_level=water_level,
            duration_s=duration_s,
            subevents=subevents,
            picks=picked,
        )
    _note_dropped(result.dropped, "egf.json")
    if output:
        documents.write_document(Path(output) / "egf.json", documents.egf_document(result))
        draw_source_functions(result, Path(output) / "source_functions.png")
        draw_directivity(result, Path(output) / "directivity.png")
    if into:
        write_layers(into, egf_layers(result), supersede=("event_id", "method"))
    return result


def run_stack(
    waveforms: Sequence[Path | str],
    origin: Origin,
    output: Path | str | None = None,
    *,
    responses: ResponseSources = None,
    stations: Path | str | None = None,
    band_hz: tuple[float, float] | None = None,
    duration_s: float | None = None,
) -> Stack:
    """Stack an array's P waves. `output` receives stack.json and stack.png."""
    paths = [Path(each) for each in waveforms]
    records, instruments = _placed_records(*paths, responses=responses, stations=stations)
    with naming(paths[0]):
        stack = stack_array(records, origin, instruments, band_hz=band_hz, duration_s=duration_s)
    _note_dropped(stack.dropped, "stack.json")
    if output:
        documents.write_document(Path(output) / "stack.json", documents.stack_document(stack))
        draw_stack(stack, Path(output) / "stack.png")
    return stack


def run_relocation(
    arrivals: Path | str,
    origin: Origin,
    output: Path | str | None = None,
    *,
    stations: Path | str | None = None,
    master: str | None = None,
    depth: str = "auto",
) -> Relocation:
    """Locate a table's events against a master at `origin`.

    `output` receives relocation.json, relocation.png, and relocation.csv for `import`.
    """
    places = read_stations(stations) if stations else stations_near([arrivals])
    times, unread = read_arrivals(arrivals, origin, places)
    with naming(arrivals):
        result = relocate(times, origin, master, depth, unread)
    _note_dropped(result.dropped, "relocation.json")
    if output:
        document = documents.relocation_document(result)
        documents.write_document(Path(output) / "relocation.json", document)
        write_csv(_catalog(document["events"]), Path(output) / "relocation.csv")
        draw_relocation(result, Path(output) / "relocation.png")
    return result


def _catalog(events: list[documents.Document]) -> GeoDataFrame:
    found = pd.DataFrame(events)
    rows = found[["time", "depth_km"]].assign(
        event_id=found["name"], depth_fixed=found["depth_90_km"].isna(), basis="inverted"
    )
    return GeoDataFrame(
        rows, geometry=points_from_xy(found["longitude"], found["latitude"]), crs=CRS
    )


def _placed_records(
    *paths: Path, responses: ResponseSources, stations: Path | str | None
) -> tuple[Stream, Responses]:
    """Records and instruments. Coordinates that are lacking are sought near the records."""
    records, instruments = read_waveforms(paths), read_responses(responses)
    if stations:
        records = with_coordinates(records, read_stations(stations))
    if not responses and _unplaced(records, instruments):
        instruments = read_responses(_inventory_among(paths))
    if not stations and _unplaced(records, instruments):
        records = with_coordinates(records, stations_near(paths))
    if _unplaced(records, instruments) == len(records):
        raise InputError(
            f"{paths[0]}: no record has its station's coordinates; "
            "give a table with --stations, or StationXML with --responses"
        )
    return records, instruments


def _unplaced(records: Stream, instruments: Responses) -> int:
    return sum(
        "stla" not in trace.stats.get("sac", {})
        and "coordinates" not in trace.stats
        and getattr(instruments.find(trace), "latitude", None) is None
        for trace in records
    )


def _inventory_among(paths: Sequence[Path]) -> Inventory:
    inventory = Inventory()
    for file in list_files(paths):
        try:
            if file.suffix.lower() == ".xml" and (
                found := read_known(file, "inventory", ["STATIONXML"])
            ):
                logger.info("Stations and responses from %s", file)
                inventory += found
        except UnreadableError as error:
            logger.warning("Passed over %s", error)
    return inventory


def _note_dropped(dropped: Sequence[Dropped], listing: str) -> None:
    if dropped:
        logger.info(
            "Left out %d; %s names them. Mostly: %s", len(dropped), listing, summarize(dropped)
        )
