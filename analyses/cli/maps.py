"""Commands that draw or export a GeoPackage: map, section and export."""

from pathlib import Path
from typing import Annotated

import typer

from analyses.cli.checks import writable_file
from analyses.cli.options import (
    Config,
    GeoPackage,
    Limits,
)

commands = typer.Typer()

Picture = Annotated[
    Path, typer.Option("--output", "-o", callback=writable_file, help="A .png, .pdf or .svg file.")
]
Title = Annotated[str | None, typer.Option(help="Text above the figure.")]


@commands.command("map")
def map_(
    *,
    gpkg: GeoPackage,
    output: Picture,
    kind: Annotated[
        str,
        typer.Option(help="overview, seismicity, mechanisms, geology, aftershocks or subevents."),
    ] = "overview",
    event_id: Annotated[
        str | None,
        typer.Option(help="The earthquake of an aftershocks or subevents map."),
    ] = None,
    title: Title = None,
    limits: Limits,
    config: Config = None,
) -> None:
    """Draw a map from the stored layers."""
    from gis.maps import draw_map

    draw_map(gpkg, output, kind, limits.selection(), title, event_id=event_id)


@commands.command()
def section(
    *,
    gpkg: GeoPackage,
    output: Picture,
    line: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="LON LAT LON LAT", help="The two ends [default: fitted to the data]."),
    ] = None,
    width: Annotated[float | None, typer.Option(help="Full width of the corridor in km.")] = None,
    title: Title = None,
    limits: Limits,
    config: Config = None,
) -> None:
    """Draw a depth section, with beachballs seen from the side."""
    from gis.maps import draw_section

    draw_section(
        gpkg, output, (line[:2], line[2:]) if line else None, width, limits.selection(), title
    )


@commands.command()
def export(
    *,
    gpkg: GeoPackage,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", callback=writable_file, help="A .geojson, .csv, .psmeca or .xml file."
        ),
    ],
    layer: Annotated[
        str | None, typer.Argument(help="The layer [default: epicenters, or mechanisms].")
    ] = None,
    file_format: Annotated[
        str | None,
        typer.Option("--format", help="geojson, csv, psmeca or quakeml [default: by the suffix]."),
    ] = None,
    limits: Limits,
    config: Config = None,
) -> None:
    """Write a layer as GeoJSON, CSV, psmeca or QuakeML."""
    from gis.export import export_layer

    export_layer(gpkg, output, layer, limits.selection(), file_format)
