"""The options that shape an inversion, which `invert` and `batch` share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from tdmt.inversion.settings import Settings


class MethodName(StrEnum):
    tdmt = "tdmt"
    timt = "timt"
    regional = "regional"
    joint = "joint"


Method = Annotated[
    MethodName,
    typer.Option(
        help="tdmt: subevents. timt: one tensor. regional: one tensor, near stations. "
        "joint: subevents, near and far stations."
    ),
]
Subevents = Annotated[int | None, typer.Option(metavar="N", help="Fix the number of subevents.")]
FullTensor = Annotated[bool, typer.Option("--full-tensor", help="Allow an isotropic part.")]
Model = Annotated[
    Path | None,
    typer.Option(help="The crust: model96, a table, or 'generic'. By default it is CRUST1.0's."),
]
Anchor = Annotated[Path | None, typer.Option(help="Hold the sum near this event file's tensor.")]
ReceiverModel = Annotated[Path | None, typer.Option(help="The crust under teleseismic stations.")]
Band = Annotated[
    tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Corners in Hz.")
]
Filtered = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="LOW HIGH", help="Corners in Hz that the records have had; 0 is none."),
]
FilterPoles = Annotated[int, typer.Option(metavar="N", help="The order of that filter.")]
SourceLength = Annotated[
    float | None, typer.Option(metavar="S", help="The longest source to look for.")
]
DepthRange = Annotated[
    tuple[float, float] | None, typer.Option(metavar="TOP BOTTOM", help="Trial depths in km.")
]
Phases = Annotated[str, typer.Option(metavar="P,SH", help="The teleseismic phases to fit.")]
TStar = Annotated[tuple[float, float], typer.Option(metavar="P S", help="Attenuation t* in s.")]
Reverberations = Annotated[
    int | None,
    typer.Option(metavar="N", help="Round trips in each layer; 0 is P, pP and sP alone."),
]
Directivity = Annotated[bool, typer.Option(help="Search for a moving rupture and for offsets.")]
Velocity = Annotated[bool, typer.Option("--velocity", help="Fit velocity, not displacement.")]
Wwssn = Annotated[bool, typer.Option("--wwssn", help="Through a WWSSN long-period seismograph.")]
Exclude = Annotated[
    list[str] | None, typer.Option(metavar="PATTERN", help="Leave out traces, like 'IU.KIP*'.")
]
Seed = Annotated[int, typer.Option(help="Seed of the random numbers.")]
Figures = Annotated[bool, typer.Option(help="Draw the figures.")]

_SAME_NAME = (
    "subevents",
    "full_tensor",
    "reverberations",
    "directivity",
    "velocity",
    "wwssn",
    "filter_poles",
    "seed",
)
_WITH_UNIT = {
    "band": "band_hz",
    "filtered": "filtered_hz",
    "source_length": "source_length_s",
    "depth_range": "depth_range_km",
    "t_star": "t_star_s",
}


def settings_from(options: dict[str, Any]) -> "Settings":
    """Settings from those of a command's options that it has."""
    from tdmt.greens.structure_files import read_model, read_structure
    from tdmt.inversion.settings import Settings

    fields = {key: options[key] for key in _SAME_NAME if key in options}
    fields |= {name: options[key] for key, name in _WITH_UNIT.items() if key in options}
    if options.get("receiver_model"):
        fields["receiver_model"] = read_structure(options["receiver_model"])
    return Settings(
        method=str(options["method"]),  # type: ignore[arg-type]
        model=read_model(options.get("model")),
        phases=tuple(options.get("phases", "P,SH").upper().replace(",", " ").split()),
        exclude=tuple(options.get("exclude") or ()),
        **fields,
    )
