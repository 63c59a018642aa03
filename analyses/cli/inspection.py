"""The command that shows the records before any inversion."""

from dataclasses import asdict
from functools import wraps
from typing import Any

import typer

from analyses.cli.sources import invert

commands = typer.Typer()


@commands.command()
@wraps(invert, assigned=[])  # One command line, or settings file, serves both.
def inspect(**options: Any) -> None:
    """List and draw the channels that invert would use or drop, without inverting.

    It takes all of invert's options. Those that shape only the fit have no effect.
    """
    options["earthquake"].require_one()
    settings = options["tuning"].settings()

    from analyses.inspection import inspect_records
    from analyses.inspection.tables import inspection_json, inspection_summary

    found = inspect_records(
        options["waveforms"],
        options["earthquake"].read(),
        options["output"],
        **asdict(options["calibration"]),
        settings=settings,
        figures=options["reporting"].figures,
    )
    typer.echo(inspection_json(found) if options["as_json"] else inspection_summary(found))
