"""Commands that model a source: invert and synth."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from analyses.cli import inversion_options as tuning
from analyses.cli.config import save_config
from analyses.cli.options import (
    AsJson,
    Config,
    EventFile,
    Into,
    Magnitude,
    OriginValues,
    OutputFolder,
    Responses,
    Units,
    Waveforms,
)

commands = typer.Typer()

Stations = Annotated[Path | None, typer.Option(help="Table of stations' names and coordinates.")]


@commands.command()
def invert(
    context: typer.Context,
    waveforms: Waveforms,
    output: OutputFolder,
    origin: OriginValues = None,
    event: EventFile = None,
    magnitude: Magnitude = None,
    responses: Responses = None,
    units: Units = None,
    stations: Stations = None,
    model: tuning.Model = None,
    method: tuning.Method = tuning.MethodName.tdmt,
    subevents: tuning.Subevents = None,
    full_tensor: tuning.FullTensor = False,
    into: Into = None,
    anchor: tuning.Anchor = None,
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
    synthetic: Annotated[bool, typer.Option("--synthetic", help="Mark the result so.")] = False,
    seed: tuning.Seed = 0,
    figures: tuning.Figures = True,
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Find an earthquake's subevents from its seismograms."""
    require_one_origin(origin, event)
    settings = tuning.settings_from(context.params)

    from analyses.event import invert, save_inversion, store_solution
    from analyses.event.anchor import read_anchor
    from analyses.event.text import summary
    from analyses.parallel import standing_by
    from tdmt.events import choose_origin

    with standing_by("analyses.figures.inversion" if figures else None) as call:
        hypocentre = choose_origin(origin, event, magnitude)
        inversion = invert(
            waveforms,
            hypocentre,
            responses=responses,
            units=units,
            stations=stations,
            settings=replace(settings, anchor=read_anchor(anchor, hypocentre) if anchor else None),
            synthetic=synthetic,
        )
        call(partial(save_inversion, figures=figures), inversion, output)
    save_config(context, output / "settings.toml")
    typer.echo(summary(inversion.solution), err=as_json)
    if as_json:
        typer.echo((output / "solution.json").read_text(encoding="utf-8"), nl=False)
    if into:
        store_solution(inversion.solution, into)


@commands.command()
def synth(
    context: typer.Context,
    subevents: Annotated[Path, typer.Argument(help="Table of subevents, or a solution.json.")],
    output: OutputFolder,
    origin: OriginValues = None,
    event: EventFile = None,
    stations: Annotated[
        Path | None, typer.Option(help="Table of stations; by default 12 invented ones all round.")
    ] = None,
    model: tuning.Model = None,
    receiver_model: tuning.ReceiverModel = None,
    t_star: tuning.TStar = (1.0, 4.0),
    reverberations: tuning.Reverberations = None,
    wwssn: tuning.Wwssn = False,
    noise: Annotated[float, typer.Option(min=0, help="As a share of the typical peak.")] = 0.0,
    gain_error: Annotated[float, typer.Option(min=0, help="As a share of the gain.")] = 0.0,
    timing_error: Annotated[
        float, typer.Option(min=0, max=10, help="In s for P; twice for S.")
    ] = 0.0,
    picks: Annotated[bool, typer.Option(help="Mark the arrivals in SAC's header.")] = True,
    seed: tuning.Seed = 0,
    config: Config = None,
) -> None:
    """Write synthetic teleseismic records of a list of subevents."""
    require_one_origin(origin, event)
    settings = tuning.settings_from(context.params | {"method": "tdmt", "subevents": None})

    from analyses.event.synthetic import save_records
    from tdmt.events import choose_origin
    from tdmt.records.stations import read_stations
    from tdmt.subevent_tables import read_subevents
    from tdmt.synthetics import Imperfections, synthesize

    records = synthesize(
        choose_origin(origin, event),
        read_subevents(subevents),
        read_stations(stations) if stations else None,
        settings,
        Imperfections(noise, gain_error, timing_error),
        picks=picks,
    )
    save_records(records, output, wwssn=wwssn)
    save_config(context, output / "settings.toml")
    how = f"--responses {output / 'responses'}" if wwssn else "--units m"
    typer.echo(f"Wrote {len(records)} synthetic records to {output}; invert them with {how}")


def require_one_origin(origin: object, event: Path | None) -> None:
    """Said before the slow imports, as any other mistake in the arguments is."""
    if bool(origin) == bool(event):
        raise typer.BadParameter("give either --origin TIME LAT LON DEPTH_KM or --event FILE")
