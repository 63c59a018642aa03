"""Commands that ask which fault broke, under what stress, and how the sequence went."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from analyses.cli.checks import takes_results, writable, writable_folder
from analyses.cli.config import save_config
from analyses.cli.options import (
    AsJson,
    Config,
    GeoPackage,
    Limits,
)

commands = typer.Typer()

Folder = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", callback=writable_folder, help="Folder for the tables and figures."
    ),
]
Store = Annotated[bool, typer.Option(help="Store the result in the GeoPackage.")]


class GroupBy(StrEnum):
    auto = "auto"
    sequences = "sequences"
    space = "space"


@commands.command()
def associate(
    *,
    context: typer.Context,
    gpkg: GeoPackage,
    mainshock: Annotated[
        str | None,
        typer.Option(help="Keep one sequence: an event id, a UTC date or time, or 'largest'."),
    ] = None,
    group_by: Annotated[
        GroupBy,
        typer.Option(help="Cut the catalog into sequences first, or cluster in space only."),
    ] = GroupBy.auto,
    location_error: Annotated[
        float | None,
        typer.Option(metavar="KM", help="Standard error of every epicenter, in each direction."),
    ] = None,
    trace_error: Annotated[
        float | None, typer.Option(metavar="KM", help="Standard error of traces that state none.")
    ] = None,
    unmapped_prior: Annotated[
        float,
        typer.Option(
            help="Share of ruptures on unmapped faults.  [default: 1/3]", show_default=False
        ),
    ] = 1 / 3,
    limits: Limits,
    output: Folder = None,
    store: Store = True,
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Find clusters of earthquakes, and the probability of each fault for them."""
    from analyses import association

    found = association.associate(
        gpkg,
        selection=limits.selection(),
        mainshock=mainshock,
        grouping=group_by.value,
        location_error_km=location_error,
        trace_error_km=trace_error,
        unmapped_prior=unmapped_prior,
        store=store and takes_results(gpkg),
    )
    if output:
        association.save_association(found, output)
        save_config(context, output / "settings.toml")
    typer.echo(json.dumps(found.to_dict(), indent=2) if as_json else found.summary())


@commands.command()
def sequence(
    *,
    context: typer.Context,
    gpkg: GeoPackage,
    mainshock: Annotated[
        str, typer.Option(help="An event id, a UTC date or time, or 'largest'.")
    ] = "largest",
    days: Annotated[
        float | None, typer.Option(help="Days after the mainshock [default: by its magnitude].")
    ] = None,
    completeness: Annotated[
        float | None, typer.Option(metavar="M", help="Use this completeness; do not fit it.")
    ] = None,
    limits: Limits,
    output: Folder = None,
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Measure the completeness, b-value and Omori decay of a mainshock's aftershocks."""
    from analyses.sequence import analyse_sequence, save_sequence

    found = analyse_sequence(
        gpkg, mainshock, selection=limits.selection(), days=days, completeness=completeness
    )
    if output:
        save_sequence(found, output)
        save_config(context, output / "settings.toml")
    typer.echo(json.dumps(found.to_dict(), indent=2) if as_json else found.summary())


@commands.command()
def stress(
    *,
    context: typer.Context,
    path: Annotated[
        Path, typer.Argument(metavar="GPKG|FILE", help="A GeoPackage, or a file of mechanisms.")
    ],
    name: Annotated[str | None, typer.Option(help="What to call this selection.")] = None,
    source: Annotated[
        str | None, typer.Option(help="Keep mechanisms whose source or method contains this.")
    ] = None,
    setting: Annotated[
        str | None,
        typer.Option(
            metavar="crustal|interface|intraslab|outer-rise", help="Keep one tectonic setting."
        ),
    ] = None,
    zones: Annotated[Path | None, typer.Option(help="Polygons, each inverted on its own.")] = None,
    split_depth: Annotated[
        list[float] | None,
        typer.Option(metavar="KM", help="Invert above and below this depth. May be repeated."),
    ] = None,
    split_time: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TIME", help="Invert before and after this UTC time, damped. May be repeated."
        ),
    ] = None,
    grid: Annotated[
        float | None, typer.Option(metavar="KM", help="Invert cells of this size together, damped.")
    ] = None,
    friction: Annotated[
        float | None, typer.Option(help="Use this friction; do not search.")
    ] = None,
    bootstraps: Annotated[int, typer.Option(help="Resamples behind the bounds.")] = 2000,
    limits: Limits,
    output: Folder = None,
    store: Store = True,
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Invert focal mechanisms for the stress that drove them."""
    from analyses.stress import estimate_stress, save_stress

    study = estimate_stress(
        path,
        name=name,
        selection=limits.selection(),
        source=source,
        setting=setting,
        zones=zones,
        split_depths_km=split_depth or (),
        split_times=split_time or (),
        grid_km=grid,
        friction=friction,
        bootstraps=bootstraps,
        store=store and takes_results(path),
    )
    if output:
        save_stress(study, output, path)
        save_config(context, output / "settings.toml")
    typer.echo(json.dumps(study.to_dict(), indent=2) if as_json else study.summary())


@commands.command()
def report(
    gpkg: GeoPackage,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            callback=writable,
            help="The HTML file; report.html beside GPKG if not given.",
        ),
    ] = None,
    title: Annotated[str | None, typer.Option(help="The report's heading.")] = None,
    config: Config = None,
) -> None:
    """Write one HTML file, readable offline, of all that a GeoPackage holds."""
    from analyses.report import write_report

    typer.echo(write_report(gpkg, output, title=title))
