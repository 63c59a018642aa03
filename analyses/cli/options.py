"""Options that several commands share, alone and in groups."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analyses.cli.checks import writable_file, writable_folder
from analyses.cli.config import load_config

if TYPE_CHECKING:
    from layers.rows.selection import Selection
    from tdmt.geometry import Origin

Config = Annotated[
    Path | None,
    typer.Option(
        "--config", callback=load_config, is_eager=True, help="TOML file of options for the run."
    ),
]
OutputFolder = Annotated[
    Path, typer.Option("--output", "-o", callback=writable_folder, help="Folder for the results.")
]
GeoPackage = Annotated[Path, typer.Argument(metavar="GPKG", help="The GeoPackage.")]
Into = Annotated[
    Path | None, typer.Option(callback=writable_file, help="GeoPackage that receives the results.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]

Waveforms = Annotated[list[Path], typer.Argument(help="Files or folders of seismograms.")]
Stations = Annotated[Path | None, typer.Option(help="Table of stations' names and coordinates.")]
DiscardEdits = Annotated[
    bool,
    typer.Option("--discard-edits", help="Take the source's values back where you changed rows."),
]


@dataclass(frozen=True)
class Hypocentre:
    origin: Annotated[
        tuple[str, float, float, float] | None,
        typer.Option(metavar="TIME LAT LON DEPTH_KM", help="The hypocentre, in UTC."),
    ] = None
    event: Annotated[
        Path | None,
        typer.Option(help="One earthquake's file: QuakeML, CMTSOLUTION, NDK, GeoJSON, CSV."),
    ] = None

    def require_one(self) -> None:
        """Said before the slow imports, as any other mistake in the arguments is."""
        if bool(self.origin) == bool(self.event):
            raise typer.BadParameter("give either --origin TIME LAT LON DEPTH_KM or --event FILE")

    def read(self) -> "Origin":
        from tdmt.events import choose_origin

        return choose_origin(*asdict(self).values())


@dataclass(frozen=True)
class Earthquake(Hypocentre):
    magnitude: Annotated[float | None, typer.Option(help="A rough magnitude.")] = None


@dataclass(frozen=True)
class Instruments:
    responses: Annotated[
        list[Path] | None,
        typer.Option(
            help="File or folder of StationXML, RESP or SAC poles and zeros. May be repeated."
        ),
    ] = None
    stations: Stations = None


@dataclass(frozen=True)
class Calibration(Instruments):
    units: Annotated[
        str | None,
        typer.Option(
            metavar="m|m/s|cm|cm/s|um|um/s|nm|nm/s",
            help="Units of corrected records; accelerograms are in m/s2 or cm/s2.",
        ),
    ] = None


@dataclass(frozen=True)
class Limits:
    bbox: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(
            metavar="WEST SOUTH EAST NORTH", help="Keep what lies in this box, in degrees."
        ),
    ] = None
    start: Annotated[str | None, typer.Option(help="Keep events from this UTC time on.")] = None
    end: Annotated[str | None, typer.Option(help="Keep events up to this UTC time.")] = None
    min_magnitude: Annotated[
        float | None, typer.Option(help="Keep events at least this large.")
    ] = None
    max_depth: Annotated[
        float | None, typer.Option(help="Keep events down to this depth in km.")
    ] = None
    min_depth: Annotated[
        float | None, typer.Option(help="Keep events at least this deep, in km.")
    ] = None

    def selection(self) -> "Selection":
        from layers.rows.selection import Selection

        return Selection(*asdict(self).values())


@dataclass(frozen=True)
class Dialect:
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=NAME", help="The file's column for a key, by name or number."),
    ] = None
    date_order: Annotated[
        str | None, typer.Option(metavar="dmy|mdy|ymd", help="How to read dates like 01/02/2024.")
    ] = None
    time_zone: Annotated[
        str | None, typer.Option(help="Zone of times that are not UTC: -05:00, America/Bogota.")
    ] = None
    swap_coordinates: Annotated[
        bool | None, typer.Option(help="Whether the file has latitude and longitude exchanged.")
    ] = None
    encoding: Annotated[str | None, typer.Option(help="Code page of the text, such as cp1251.")] = (
        None
    )

    def reading(self) -> dict[str, Any]:
        """As the readers of files take them."""
        from analyses.importing import column_choices

        options = asdict(self)
        options["columns"] = column_choices(options.pop("column") or [])
        return options
