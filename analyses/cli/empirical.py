"""Commands that need no Earth model: egf, egf-candidates, stack, relocate, and compare."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from analyses.cli.config import save_config
from analyses.cli.options import (
    AsJson,
    Config,
    Earthquake,
    GeoPackage,
    Hypocentre,
    Instruments,
    Into,
    OutputFolder,
    Stations,
    Waveforms,
)

commands = typer.Typer()


class Deconvolution(StrEnum):
    non_negative = "non-negative"
    water_level = "water-level"


class Depth(StrEnum):
    auto = "auto"
    free = "free"
    fixed = "fixed"


@commands.command()
def egf(
    *,
    context: typer.Context,
    mainshock: Annotated[Path, typer.Argument(help="File or folder of the mainshock's records.")],
    egf: Annotated[Path, typer.Argument(help="File or folder of a smaller event's records.")],
    output: OutputFolder,
    earthquake: Earthquake,
    egf_origin: Annotated[
        tuple[str, float, float, float] | None,
        typer.Option(metavar="TIME LAT LON DEPTH_KM", help="The smaller event's hypocentre."),
    ] = None,
    egf_event: Annotated[Path | None, typer.Option(help="The smaller event's event file.")] = None,
    egf_magnitude: Annotated[
        float | None, typer.Option(help="The smaller event's Mw, which sizes the subevents.")
    ] = None,
    instruments: Instruments,
    egf_responses: Annotated[
        list[Path] | None, typer.Option(help="The smaller event's responses, if kept apart.")
    ] = None,
    method: Annotated[
        Deconvolution, typer.Option(help="The deconvolution in which pulses are timed.")
    ] = Deconvolution.non_negative,
    water_level: Annotated[float, typer.Option(help="As a part of the EGF's peak power.")] = 1e-3,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="The longest source to look for.")
    ] = None,
    subevents: Annotated[int | None, typer.Option(help="Keep at most this many pulses.")] = None,
    picks: Annotated[
        Path | None, typer.Option(help="Table of station, phase, lag_s and subevent.")
    ] = None,
    into: Into = None,
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Find and locate subevents by deconvolving a smaller earthquake's records."""
    from analyses.empirical.runs import run_egf
    from analyses.empirical.text import egf_summary
    from tdmt.empirical.documents import egf_document, to_json

    if bool(egf_origin) == bool(egf_event):
        raise typer.BadParameter("give --egf-origin TIME LAT LON DEPTH_KM, or --egf-event FILE")
    result = run_egf(
        mainshock,
        egf,
        earthquake.read(),
        Earthquake(egf_origin, egf_event, egf_magnitude).read(),
        output,
        **asdict(instruments),
        egf_responses=egf_responses,
        picks=picks,
        method=method.value,
        water_level=water_level,
        duration_s=duration,
        subevents=subevents,
        into=into,
    )
    save_config(context, output / "settings.toml")
    typer.echo(to_json(egf_document(result)) if as_json else egf_summary(result))


@commands.command("egf-candidates")
def egf_candidates(
    gpkg: GeoPackage,
    earthquake: Earthquake,
    count: Annotated[int, typer.Option(help="How many to list.")] = 10,
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Suggest smaller earthquakes to use as a mainshock's empirical Green's function."""
    from analyses.empirical.candidates import candidates_summary, suggest_egfs
    from tdmt.empirical.documents import to_json

    found = suggest_egfs(gpkg, earthquake.read(), count)
    document = {"format_version": 1, "candidates": [asdict(each) for each in found]}
    typer.echo(to_json(document) if as_json else candidates_summary(found))


@commands.command()
def stack(
    context: typer.Context,
    waveforms: Waveforms,
    output: OutputFolder,
    hypocentre: Hypocentre,
    instruments: Instruments,
    band: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Corners in Hz.")
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Length of the beam after the P wave.")
    ] = None,
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Stack an array's short-period P waves, for their direction and the source's bursts."""
    from analyses.empirical.runs import run_stack
    from analyses.empirical.text import stack_summary
    from tdmt.empirical.documents import stack_document, to_json

    result = run_stack(
        waveforms,
        hypocentre.read(),
        output,
        **asdict(instruments),
        band_hz=band,
        duration_s=duration,
    )
    save_config(context, output / "settings.toml")
    typer.echo(to_json(stack_document(result)) if as_json else stack_summary(result))


@commands.command()
def relocate(
    context: typer.Context,
    arrivals: Annotated[Path, typer.Argument(help="Table of event, station, phase and time.")],
    output: OutputFolder,
    hypocentre: Hypocentre,
    stations: Stations = None,
    master: Annotated[
        str | None, typer.Option(help="The event that lies at the origin; by default the earliest.")
    ] = None,
    depth: Annotated[
        Depth, typer.Option(help="Solve for depths, or hold them at the master's.")
    ] = Depth.auto,
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Locate subevents or aftershocks against a master event, from arrival times."""
    from analyses.empirical.runs import run_relocation
    from analyses.empirical.text import relocation_summary
    from tdmt.empirical.documents import relocation_document, to_json

    result = run_relocation(
        arrivals,
        hypocentre.read(),
        output,
        stations=stations,
        master=master,
        depth=depth.value,
    )
    save_config(context, output / "settings.toml")
    typer.echo(to_json(relocation_document(result)) if as_json else relocation_summary(result))


@commands.command()
def compare(
    context: typer.Context,
    results: Annotated[
        list[Path], typer.Argument(help="solution.json, egf.json or stack.json, or their folders.")
    ],
    output: OutputFolder = Path("comparison"),
    gpkg: Annotated[
        Path | None, typer.Option(help="GeoPackage whose faults the map shows.")
    ] = None,
    config: Config = None,
) -> None:
    """Put one earthquake's inversions, EGF pulses and stack on one time axis and one map."""
    from analyses.empirical.comparison import compare_results, comparison_summary

    table = compare_results(results, output, gpkg=gpkg)
    save_config(context, output / "settings.toml")
    typer.echo(comparison_summary(table))
