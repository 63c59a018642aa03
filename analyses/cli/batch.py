"""The command that inverts a whole catalog."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from analyses.cli.checks import writable_file
from analyses.cli.config import save_config
from analyses.cli.inversion_options import Reporting, Tuning
from analyses.cli.options import (
    Calibration,
    Config,
    Dialect,
    Limits,
    OutputFolder,
)

commands = typer.Typer()


@commands.command()
def batch(
    *,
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
    calibration: Calibration,
    tuning: Tuning,
    reporting: Reporting,
    limits: Limits,
    dialect: Dialect,
    config: Config = None,
) -> None:
    """Invert a whole catalog into one GeoPackage. Run it again to resume."""
    settings = tuning.settings()

    from analyses.batch import invert_catalog

    result = invert_catalog(
        catalog,
        records,
        output,
        into=into,
        **asdict(calibration),
        settings=settings,
        selection=limits.selection(),
        **asdict(reporting),
        workers=workers,
        scheduler=scheduler,
        **dialect.reading(),
    )
    save_config(context, output / "settings.toml")
    typer.echo(result.summary())
    raise typer.Exit(2 if result.failures else 0)
