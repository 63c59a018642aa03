"""The options that shape an inversion, which `invert`, `inspect`, `batch` and `synth` share."""

from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from tdmt.inversion.settings import Settings

_WITH_UNIT = {
    "band": "band_hz",
    "filtered": "filtered_hz",
    "source_length": "source_length_s",
    "depth_range": "depth_range_km",
    "t_star": "t_star_s",
}


class MethodName(StrEnum):
    tdmt = "tdmt"
    timt = "timt"
    regional = "regional"
    joint = "joint"


@dataclass(frozen=True)
class Modelling:
    """What synthetics are made with."""

    model: Annotated[
        Path | None,
        typer.Option(
            help="The crust: model96, a table, or 'generic'. By default it is CRUST1.0's."
        ),
    ] = None
    receiver_model: Annotated[
        Path | None, typer.Option(help="The crust under teleseismic stations.")
    ] = None
    t_star: Annotated[
        tuple[float, float], typer.Option(metavar="P S", help="Attenuation t* in s.")
    ] = (1.0, 4.0)
    reverberations: Annotated[
        int | None,
        typer.Option(metavar="N", help="Round trips in each layer; 0 is P, pP and sP alone."),
    ] = None
    wwssn: Annotated[
        bool, typer.Option("--wwssn", help="Through a WWSSN long-period seismograph.")
    ] = False
    seed: Annotated[int, typer.Option(help="Seed of the random numbers.")] = 0

    def settings(self) -> "Settings":
        from tdmt.greens.structure_files import read_model, read_structure
        from tdmt.inversion.settings import Settings

        fields = self._fields()
        fields["model"] = read_model(self.model)
        if receiver_model := fields.pop("receiver_model"):
            fields["receiver_model"] = read_structure(receiver_model)
        return Settings(**fields)

    def _fields(self) -> dict[str, Any]:
        return {_WITH_UNIT.get(key, key): value for key, value in asdict(self).items()}


@dataclass(frozen=True)
class Tuning(Modelling):
    """Each of these is the field of `Settings` that has its name."""

    method: Annotated[
        MethodName,
        typer.Option(
            help="tdmt: subevents. timt: one tensor. regional: one tensor, near stations. "
            "joint: subevents, near and far stations."
        ),
    ] = MethodName.tdmt
    subevents: Annotated[
        int | None, typer.Option(metavar="N", help="Fix the number of subevents.")
    ] = None
    full_tensor: Annotated[bool, typer.Option("--full-tensor", help="Allow an isotropic part.")] = (
        False
    )
    band: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Corners in Hz.")
    ] = None
    filtered: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="LOW HIGH", help="Corners in Hz that the records have had; 0 is none."
        ),
    ] = None
    filter_poles: Annotated[int, typer.Option(metavar="N", help="The order of that filter.")] = 4
    source_length: Annotated[
        float | None, typer.Option(metavar="S", help="The longest source to look for.")
    ] = None
    depth_range: Annotated[
        tuple[float, float] | None, typer.Option(metavar="TOP BOTTOM", help="Trial depths in km.")
    ] = None
    phases: Annotated[str, typer.Option(metavar="P,SH", help="The teleseismic phases to fit.")] = (
        "P,SH"
    )
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="PATTERN", help="Leave out traces, like 'IU.KIP*'.")
    ] = None
    directivity: Annotated[
        bool, typer.Option(help="Search for a moving rupture and for offsets.")
    ] = True
    velocity: Annotated[
        bool, typer.Option("--velocity", help="Fit velocity, not displacement.")
    ] = False

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {
            "method": self.method.value,
            "phases": tuple(self.phases.upper().replace(",", " ").split()),
            "exclude": tuple(self.exclude or ()),
        }


@dataclass(frozen=True)
class Reporting:
    synthetic: Annotated[bool, typer.Option("--synthetic", help="Mark the results so.")] = False
    figures: Annotated[bool, typer.Option(help="Draw the figures.")] = True
