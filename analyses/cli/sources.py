"""Commands that model a source: invert and synth."""

from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from analyses.cli.config import save_config
from analyses.cli.inversion_options import Modelling, Reporting, Tuning
from analyses.cli.options import (
    AsJson,
    Calibration,
    Config,
    Earthquake,
    Hypocentre,
    Into,
    OutputFolder,
    Waveforms,
)

commands = typer.Typer()


@commands.command()
def invert(
    context: typer.Context,
    waveforms: Waveforms,
    output: OutputFolder,
    earthquake: Earthquake,
    calibration: Calibration,
    tuning: Tuning,
    reporting: Reporting,
    into: Into = None,
    anchor: Annotated[
        Path | None, typer.Option(help="Hold the sum near this event file's tensor.")
    ] = None,
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Find an earthquake's subevents from its seismograms."""
    earthquake.require_one()
    settings = tuning.settings()

    from analyses.event import invert, save_inversion, store_solution
    from analyses.event.anchor import read_anchor
    from analyses.event.text import summary
    from analyses.parallel import standing_by

    with standing_by("analyses.figures.inversion" if reporting.figures else None) as call:
        hypocentre = earthquake.read()
        inversion = invert(
            waveforms,
            hypocentre,
            **asdict(calibration),
            settings=replace(settings, anchor=read_anchor(anchor, hypocentre) if anchor else None),
            synthetic=reporting.synthetic,
        )
        call(partial(save_inversion, figures=reporting.figures), inversion, output)
    save_config(context, output / "settings.toml")
    typer.echo(summary(inversion.solution), err=as_json)
    if as_json:
        typer.echo((output / "solution.json").read_text(encoding="utf-8"), nl=False)
    if into:
        store_solution(inversion.solution, into)


@commands.command()
def synth(
    *,
    context: typer.Context,
    subevents: Annotated[Path, typer.Argument(help="Table of subevents, or a solution.json.")],
    output: OutputFolder,
    hypocentre: Hypocentre,
    stations: Annotated[
        Path | None, typer.Option(help="Table of stations; by default 12 invented ones all round.")
    ] = None,
    modelling: Modelling,
    noise: Annotated[float, typer.Option(min=0, help="As a share of the typical peak.")] = 0.0,
    gain_error: Annotated[float, typer.Option(min=0, help="As a share of the gain.")] = 0.0,
    timing_error: Annotated[
        float, typer.Option(min=0, max=10, help="In s for P; twice for S.")
    ] = 0.0,
    picks: Annotated[bool, typer.Option(help="Mark the arrivals in SAC's header.")] = True,
    config: Config = None,
) -> None:
    """Write synthetic teleseismic records of a list of subevents."""
    hypocentre.require_one()
    settings = modelling.settings()

    from analyses.event.synthetic import save_records
    from tdmt.records.stations import read_stations
    from tdmt.subevent_tables import read_subevents
    from tdmt.synthetics import Imperfections, synthesize

    records = synthesize(
        hypocentre.read(),
        read_subevents(subevents),
        read_stations(stations) if stations else None,
        settings,
        Imperfections(noise, gain_error, timing_error),
        picks=picks,
    )
    save_records(records, output, wwssn=modelling.wwssn)
    save_config(context, output / "settings.toml")
    how = f"--responses {output / 'responses'}" if modelling.wwssn else "--units m"
    typer.echo(f"Wrote {len(records)} synthetic records to {output}; invert them with {how}")
