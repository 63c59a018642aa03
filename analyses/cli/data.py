"""Commands that fill a GeoPackage: example, colombia, region and fetch."""

import gc
from pathlib import Path
from typing import Annotated, Any

import typer

from analyses.cli.checks import writable
from analyses.cli.config import save_config
from analyses.cli.options import (
    Config,
    DiscardEdits,
    Earthquake,
    Limits,
    OutputFolder,
)
from tdmt.support.errors import InputError

commands = typer.Typer()

Download = Annotated[
    bool, typer.Option("--download", help="Replace the files with public data where possible.")
]
Faults = Annotated[list[Path] | None, typer.Option(help="Fault traces to use instead.")]
Catalog = Annotated[list[Path] | None, typer.Option(help="An earthquake catalog to use instead.")]
Geology = Annotated[list[Path] | None, typer.Option(help="A geological map to use instead.")]
Plates = Annotated[list[Path] | None, typer.Option(help="Plate boundaries to use.")]


@commands.command()
def example(context: typer.Context, output: OutputFolder, config: Config = None) -> None:
    """Run the whole chain on shipped records of the 2015 Illapel earthquake, Chile."""
    from layers.data import ILLAPEL

    _build(context, ILLAPEL, output, (None,) * 4)


@commands.command()
def colombia(
    context: typer.Context,
    output: OutputFolder,
    download: Download = False,
    faults: Faults = None,
    catalog: Catalog = None,
    geology: Geology = None,
    plates: Plates = None,
    discard_edits: DiscardEdits = False,
    config: Config = None,
) -> None:
    """Build the database of Northwest Colombia, with its maps, analyses and report."""
    from layers.data import COLOMBIA

    files = faults, catalog, geology, plates
    _build(context, COLOMBIA, output, files, download=download, discard_edits=discard_edits)


@commands.command()
def region(
    context: typer.Context,
    output: OutputFolder,
    settings: Annotated[Path | None, typer.Argument(help="The region's TOML file.")] = None,
    bbox: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="WEST SOUTH EAST NORTH", help="A box to build from shipped data."),
    ] = None,
    title: Annotated[str | None, typer.Option(help="The region's name, on its maps.")] = None,
    download: Download = False,
    faults: Faults = None,
    catalog: Catalog = None,
    geology: Geology = None,
    plates: Plates = None,
    discard_edits: DiscardEdits = False,
    config: Config = None,
) -> None:
    """Build any region's database, maps, analyses and report, from a box or a settings file."""
    asked = settings or bbox
    if not asked or (settings and bbox):
        raise InputError("give either --bbox WEST SOUTH EAST NORTH or a region's settings file")
    files = faults, catalog, geology, plates
    _build(
        context, asked, output, files, download=download, discard_edits=discard_edits, title=title
    )


def _build(context: typer.Context, asked: Any, output: Path, files: tuple, **options: Any) -> None:
    # Figures are made of very many small objects, which Python would search every 700 for garbage.
    gc.set_threshold(50_000, 2, 2)
    from analyses.region import build_region

    given = dict(zip(("faults", "epicenters", "sediments", "plates"), files, strict=True))
    built = build_region(asked, output, files=given, **options)
    _save_options(context, output, context.params.get("settings"), context.params["config"])
    typer.echo(built.summary())


@commands.command()
def fetch(
    *,
    context: typer.Context,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", callback=writable, help="A folder, or for layers a GeoPackage."
        ),
    ],
    limits: Limits,
    layer: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME[=SERVICE]", help="Fetch only this layer. May be repeated."),
    ] = None,
    discard_edits: DiscardEdits = False,
    earthquake: Earthquake,
    regional: Annotated[
        bool, typer.Option("--regional", help="Nearby stations, not those at 30-90 degrees.")
    ] = False,
    strong_motion: Annotated[
        bool, typer.Option("--strong-motion", help="Accelerometers near the source.")
    ] = False,
    distance: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="MIN MAX", help="Stations at these distances, in degrees."),
    ] = None,
    network: Annotated[
        list[str] | None, typer.Option(help="Only this network. May be repeated.")
    ] = None,
    max_stations: Annotated[int, typer.Option(help="How many stations at most.")] = 40,
    data_centre: Annotated[
        str | None, typer.Option(help="An FDSN data centre's name or address.")
    ] = None,
    config: Config = None,
) -> None:
    """Download a region's layers (--bbox), or an earthquake's records (--origin, --event)."""
    from analyses.fetching import fetch_layers, fetch_records
    from layers.downloads import DownloadError

    is_gpkg, failures = output.suffix.lower() == ".gpkg", []
    hypocentre = earthquake.read() if earthquake.origin or earthquake.event else None
    if hypocentre and is_gpkg:
        raise InputError(f"{output}: records do not go into a GeoPackage; give a folder")
    if limits.bbox or layer or not hypocentre:
        layers = fetch_layers(output, limits.selection(), layer or (), discard_edits=discard_edits)
        failures = list(layers.failures)
        typer.echo(layers.summary())
    if hypocentre:
        records = fetch_records(
            hypocentre,
            output,
            regional=regional,
            strong_motion=strong_motion,
            distance_deg=distance,
            networks=network or (),
            max_stations=max_stations,
            data_centre=data_centre,
        )
        typer.echo(records.summary())
    if failures:
        raise DownloadError(f"{'; '.join(failures)}; run again to fetch what is missing")
    if not is_gpkg:
        _save_options(context, output, config)


def _save_options(context: typer.Context, folder: Path, *inputs: Path | None) -> None:
    """The user's own file may well be the folder's settings.toml, and holds more than options."""
    saved = folder / "settings.toml"
    if not (saved.exists() and any(each and saved.samefile(each) for each in inputs)):
        save_config(context, saved)
