"""The command that shows the records before any inversion."""

from functools import wraps
from typing import Any

import typer

from analyses.cli import inversion_options as tuning
from analyses.cli.sources import invert, require_one_origin

commands = typer.Typer()


@commands.command()
@wraps(invert, assigned=["__annotations__"])  # One command line, or settings file, serves both.
def inspect(**options: Any) -> None:
    """List and draw the channels that invert would use or drop, without inverting.

    It takes all of invert's options. Those that shape only the fit have no effect.
    """
    require_one_origin(options["origin"], options["event"])
    settings = tuning.settings_from(options["context"].params)

    from analyses.inspection import inspect_records
    from analyses.inspection.tables import inspection_json, inspection_summary
    from tdmt.events import choose_origin

    found = inspect_records(
        options["waveforms"],
        choose_origin(options["origin"], options["event"], options["magnitude"]),
        options["output"],
        settings=settings,
        **{key: options[key] for key in ("responses", "units", "stations", "figures")},
    )
    typer.echo(inspection_json(found) if options["as_json"] else inspection_summary(found))
