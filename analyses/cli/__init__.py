"""The `seismotect` command. Commands import their work only when run, so that help is quick."""

import logging
import sys
from typing import Annotated

import typer

from analyses.cli import batch, data, empirical, importing, inspection, maps, sources, tectonics
from analyses.cli.checks import CheckedCommand, explained
from analyses.cli.groups import ungrouped
from tdmt.support.errors import InputError

app = typer.Typer(
    help="From seismograms to subevents, faults and stress.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for group in (data, importing, inspection, sources, batch, empirical, tectonics, maps):
    for command in group.commands.registered_commands:
        command.cls = CheckedCommand
        command.callback = command.callback and ungrouped(command.callback)
    app.add_typer(group.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"seismotect {version('seismotect')}")
        raise typer.Exit


@app.callback()
def _show_progress(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    for package in ("tdmt", "layers", "gis", "analyses"):
        logger = logging.getLogger(package)
        logger.setLevel(logging.INFO)
        logger.handlers = [logging.StreamHandler(sys.stderr)]


def main(arguments: list[str] | None = None) -> None:
    try:
        app(arguments, prog_name="seismotect")
    except (InputError, OSError) as error:
        cause = explained(error) if isinstance(error, OSError) else error
        typer.echo(f"Error: {cause}", err=True)
        sys.exit(2)
