"""The command that reads files into a GeoPackage: import."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from analyses.cli.options import (
    AsJson,
    Config,
    Dialect,
    DiscardEdits,
    GeoPackage,
    Limits,
)

commands = typer.Typer()


@commands.command("import")
def import_(
    *,
    gpkg: GeoPackage,
    layer: Annotated[
        str, Argument(help="epicenters, mechanisms, faults, sediments, relief or another layer.")
    ],
    files: Annotated[list[Path], Argument(help="Catalogs, tables, vector files or a raster.")],
    file_format: Annotated[
        str | None,
        Option("--format", help="Read the files as this format; an unknown name lists them all."),
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show which column became what, and store nothing.")
    ] = False,
    dialect: Dialect,
    moment_units: Annotated[
        str | None, Option(metavar="N-m|dyne-cm", help="Units of tensors; also '1e20 dyne-cm'.")
    ] = None,
    crs: Annotated[str | None, Option(help="CRS of the coordinates, such as EPSG:3116.")] = None,
    source_layer: Annotated[
        str | None, Option(help="Layer, sheet or archive member to read.")
    ] = None,
    source: Annotated[str | None, Option(help="Name of the data; by default the file's.")] = None,
    credit: Annotated[str | None, Option(help="Credit that maps show for the data.")] = None,
    basis: Annotated[
        str | None, Option(help="observed, published, inverted, schematic, derived or synthetic.")
    ] = None,
    position_error: Annotated[
        float | None,
        Option(metavar="KM", min=0, help="Error of faults or epicenters that state none."),
    ] = None,
    replace: Annotated[bool, Option("--replace", help="Remove the layer's other rows.")] = False,
    discard_edits: DiscardEdits = False,
    limits: Limits,
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Read catalogs, mechanisms, faults, geology or relief into a layer."""
    from analyses.importing import import_files

    imported = import_files(
        gpkg,
        layer,
        files,
        selection=limits.selection(),
        replace=replace,
        discard_edits=discard_edits,
        dry_run=dry_run,
        format=file_format,
        **dialect.reading(),
        moment_units=moment_units,
        crs=crs,
        source_layer=source_layer,
        source=source,
        credit=credit,
        basis=basis,
        position_error_km=position_error,
    )
    if as_json:
        always = ("read", "added", "unreadable")
        found = {key: value for key, value in asdict(imported).items() if value or key in always}
        typer.echo(json.dumps(found, indent=2))
    elif dry_run:
        typer.echo("\n\n".join(imported.preview))
