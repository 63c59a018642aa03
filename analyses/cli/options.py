"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from analyses.cli.checks import writable_file, writable_folder
from analyses.cli.config import load_config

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
OriginValues = Annotated[
    tuple[str, float, float, float] | None,
    typer.Option("--origin", metavar="TIME LAT LON DEPTH_KM", help="The hypocentre, in UTC."),
]
EventFile = Annotated[
    Path | None,
    typer.Option("--event", help="One earthquake's file: QuakeML, CMTSOLUTION, NDK, GeoJSON, CSV."),
]
Magnitude = Annotated[float | None, typer.Option(help="A rough magnitude.")]
Responses = Annotated[
    list[Path] | None,
    typer.Option(
        help="File or folder of StationXML, RESP or SAC poles and zeros. May be repeated."
    ),
]
Units = Annotated[
    str | None,
    typer.Option(
        metavar="m|m/s|cm|cm/s|um|um/s|nm|nm/s",
        help="Units of corrected records; accelerograms are in m/s2 or cm/s2.",
    ),
]

Bbox = Annotated[
    tuple[float, float, float, float] | None,
    typer.Option(metavar="WEST SOUTH EAST NORTH", help="Keep what lies in this box, in degrees."),
]
Start = Annotated[str | None, typer.Option(help="Keep events from this UTC time on.")]
End = Annotated[str | None, typer.Option(help="Keep events up to this UTC time.")]
MinMagnitude = Annotated[float | None, typer.Option(help="Keep events at least this large.")]
MaxDepth = Annotated[float | None, typer.Option(help="Keep events down to this depth in km.")]
MinDepth = Annotated[float | None, typer.Option(help="Keep events at least this deep, in km.")]
DiscardEdits = Annotated[
    bool,
    typer.Option("--discard-edits", help="Take the source's values back where you changed rows."),
]
