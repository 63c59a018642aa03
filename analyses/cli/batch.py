"""The command that inverts a whole catalog."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from analyses.cli import inversion_options as tuning
from analyses.cli.checks import writable_file
from analyses.cli.config import save_config
from analyses.cli.options import (
    Bbox,
    Config,
    End,
    MaxDepth,
    MinDepth,
    MinMagnitude,
    OutputFolder,
    Responses,
    Start,
    Units,
)
from analyses.cli.sources import Stations

commands = typer.Typer()


@commands.command()
def batch(
    context: typer.Context,
    catalog: Annotated[Path, Argument(help="A catalog, or a GeoPackage with epicenters.")],
    records: Annotated[
        Path, Argument(help="Holds a folder for each event, named by its id or origin time.")
    ],
    output: OutputFolder,
    into: Annotated[
        Path | None,
        Option(
            callback=writable_file, help="The GeoPackage; by default batch.gpkg among the results."
        ),
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="Local processes; by default one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler's address or .json file.")
    ] = None,
    responses: Responses = None,
    units: Units = None,
    stations: Stations = None,
    model: tuning.Model = None,
    method: tuning.Method = tuning.MethodName.tdmt,
    subevents: tuning.Subevents = None,
    full_tensor: tuning.FullTensor = False,
    band: tuning.Band = None,
    filtered: tuning.Filtered = None,
    filter_poles: tuning.FilterPoles = 4,
    source_length: tuning.SourceLength = None,
    depth_range: tuning.DepthRange = None,
    phases: tuning.Phases = "P,SH",
    exclude: tuning.Exclude = None,
    receiver_model: tuning.ReceiverModel = None,
    t_star: tuning.TStar = (1.0, 4.0),
    reverberations: tuning.Reverberations = None,
    directivity: tuning.Directivity = True,
    velocity: tuning.Velocity = False,
    wwssn: tuning.Wwssn = False,
    synthetic: Annotated[bool, Option("--synthetic", help="Mark the results so.")] = False,
    seed: tuning.Seed = 0,
    figures: tuning.Figures = True,
    bbox: Bbox = None,
    start: Start = None,
    end: End = None,
    min_magnitude: MinMagnitude = None,
    max_depth: MaxDepth = None,
    min_depth: MinDepth = None,
    column: Annotated[
        list[str] | None, Option(metavar="KEY=NAME", help="The catalog's column for a key.")
    ] = None,
    date_order: Annotated[
        str | None, Option(metavar="dmy|mdy|ymd", help="How to read dates like 01/02/2024.")
    ] = None,
    time_zone: Annotated[str | None, Option(help="Zone of a catalog that is not in UTC.")] = None,
    swap_coordinates: Annotated[
        bool | None, Option(help="Whether the catalog has latitude and longitude exchanged.")
    ] = None,
    encoding: Annotated[str | None, Option(help="Code page of the catalog.")] = None,
    config: Config = None,
) -> None:
    """Invert a whole catalog into one GeoPackage. Run it again to resume."""
    settings = tuning.settings_from(context.params)

    from analyses.batch import invert_catalog
    from analyses.importing import column_choices
    from layers.rows.selection import Selection

    result = invert_catalog(
        catalog,
        records,
        output,
        into=into,
        responses=responses,
        units=units,
        stations=stations,
        settings=settings,
        selection=Selection(bbox, start, end, min_magnitude, max_depth, min_depth),
        synthetic=synthetic,
        figures=figures,
        workers=workers,
        scheduler=scheduler,
        columns=column_choices(column or []),
        date_order=date_order,
        time_zone=time_zone,
        swap_coordinates=swap_coordinates,
        encoding=encoding,
    )
    save_config(context, output / "settings.toml")
    typer.echo(result.summary())
    raise typer.Exit(2 if result.failures else 0)
