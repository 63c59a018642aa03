"""A region's settings file. See docs/regions.md."""

import re
import tomllib
from datetime import date
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from gis.maps import KINDS
from layers.builders.world import LAYERS as SHIPPED_LAYERS
from layers.downloads import services_for
from layers.geometry.antimeridian import Box, box_polygon
from layers.rows.selection import Selection
from layers.schema import BASES, RELIEF, SCHEMAS
from tdmt.events import choose_origin
from tdmt.geometry import Origin
from tdmt.inversion.settings import MAX_SUBEVENTS, Method
from tdmt.support.decoding import read_text
from tdmt.support.errors import InputError

FORMAT_VERSION = 1
MAX_BYTES = 1_000_000
COMPUTED_LAYERS = (
    *("frame", "reference", "clusters", "associations"),
    *("likely_faults", "stress", "slip_tendency"),
)
INPUT_LAYERS = (*(name for name in SCHEMAS if name not in COMPUTED_LAYERS), RELIEF)


def _beside_settings(path: Path, info: ValidationInfo) -> Path:
    return (info.context or Path()) / path.expanduser()


def _plain_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w .+-]{0,79}", name):
        raise ValueError("it becomes a file name, so use letters, digits, spaces and . _ + -")
    return name


def _one_of(choices: tuple[str, ...]) -> AfterValidator:
    def check(value: str) -> str:
        if value.lower() not in choices:
            raise ValueError(f"'{value}' is unknown; use one of {', '.join(choices)}")
        return value.lower()

    return AfterValidator(check)


_listed = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
File = Annotated[Path, AfterValidator(_beside_settings)]
Crust = Annotated[Literal["generic"] | File | None, Field(union_mode="left_to_right")]
Name = Annotated[str, AfterValidator(_plain_name)]
# TOML has dates of its own, and a bare year is a number.
Time = Annotated[
    str, BeforeValidator(lambda time: str(time) if isinstance(time, date | int) else time)
]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        table = {key.replace("-", "_"): value for key, value in table.items()}
        for key in sorted(table.keys() - cls.model_fields.keys()):
            known = get_close_matches(key.lower(), cls.model_fields, 1) or cls.model_fields
            raise ValueError(f"unknown key '{key}'; use {', '.join(known)}")
        return table


class _Limits(_Table):
    bbox: Box | None = None
    start: Time | None = None
    end: Time | None = None
    min_magnitude: float | None = None
    max_depth_km: float | None = None
    min_depth_km: float | None = None

    def selection(self, bbox: Box | None = None) -> Selection:
        """These limits, within `bbox` unless they have a box of their own."""
        limits = self.start, self.end, self.min_magnitude, self.max_depth_km, self.min_depth_km
        return Selection(self.bbox or bbox, *limits)

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        self.selection()
        return self


class Download(_Limits):
    """The services to try, in order, and what to ask them for."""

    services: Annotated[tuple[str, ...], _listed, Field(min_length=1)]


class Input(_Limits):
    """Rows of one layer, from a file, the shipped data or a download, and the reader's options."""

    layer: Annotated[str, _one_of(INPUT_LAYERS)]
    file: File | None = None
    shipped: bool = False
    download: Download | None = None
    source: str | None = None
    credit: str | None = None
    basis: Annotated[str, _one_of(BASES)] | None = None
    columns: dict[str, str] = {}
    source_layer: str | None = None
    crs: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    time_zone: str | None = None
    moment_units: str | None = None
    swap_coordinates: bool = False
    position_error_km: Positive | None = None

    def reader_options(self) -> dict[str, Any]:
        return self.model_dump(
            exclude={"layer", "file", "shipped", "download", *_Limits.model_fields}
        )

    @model_validator(mode="after")
    def _check_origin(self) -> Self:
        if not (self.file or self.shipped or self.download):
            raise ValueError("give a file, a download, or both")
        if self.shipped and self.file:
            raise ValueError("give a file or shipped = true, not both; add an input for the other")
        if self.shipped and self.layer not in SHIPPED_LAYERS:
            raise ValueError(f"only {', '.join(SHIPPED_LAYERS)} are shipped; give a file")
        offered = services_for(self.layer)
        for service in self.download.services if self.download else ():
            if service not in offered:
                remedy = f"use {' or '.join(offered)}" if offered else "give a file"
                raise ValueError(f"'{service}' is no service for {self.layer}; {remedy}")
        return self


class Synthetic(_Table):
    """Invented records that stand in for an earthquake's own."""

    subevents: File
    model: Crust = None
    stations: Annotated[int, Field(ge=4, le=200)] = 12
    noise: Share = 0.05
    gain_error: Share = 0.05
    timing_error_s: Annotated[float, Field(ge=0, le=10)] = 0.0
    seed: Annotated[int, Field(ge=0)] = 0


class Earthquake(_Table):
    """An earthquake to invert: from files, else from a download, else from synthetic records."""

    origin: tuple[Time, float, float, float]
    magnitude: float | None = None
    method: Method = "tdmt"
    subevents: Annotated[int, Field(ge=1, le=MAX_SUBEVENTS)] | None = None
    model: Crust = None
    waveforms: Annotated[tuple[File, ...], _listed] = ()
    responses: File | None = None
    units: str | None = None
    download: bool = False
    synthetic: Synthetic | None = None

    def hypocentre(self) -> Origin:
        return choose_origin(self.origin, None, self.magnitude)

    @model_validator(mode="after")
    def _check_records(self) -> Self:
        self.hypocentre()
        if not (self.waveforms or self.download or self.synthetic):
            raise ValueError("give waveforms, download = true, or a synthetic table")
        if self.synthetic and self.method == "regional":
            raise ValueError("synthetic records are teleseismic; use the method tdmt or timt")
        return self


class Association(_Limits):
    location_error_km: Positive | None = None
    trace_error_km: Positive | None = None


class Stress(_Limits):
    name: Name
    source: str | None = None
    zones: File | None = None
    split_depths_km: Annotated[tuple[float, ...], _listed] = ()
    split_times: Annotated[tuple[Annotated[str, BeforeValidator(str)], ...], _listed] = ()
    setting: str | None = None
    grid_km: Positive | None = None
    friction: Positive | None = None


class Map(_Limits):
    kind: Annotated[str, _one_of(KINDS)]
    name: Name | None = None
    title: str | None = None


class Section(_Limits):
    name: Name = "section"
    title: str | None = None
    line: tuple[float, float, float, float] | None = None
    width_km: Positive | None = None


class Region(_Table):
    """What a region is made of, and what to do with it."""

    format_version: int = FORMAT_VERSION
    name: Name
    title: str | None = None
    bbox: Box
    surroundings: Box | None = None
    mainshock: Time | None = None
    formats: Annotated[tuple[Literal["png", "pdf", "svg"], ...], _listed] = ("png",)
    input: Annotated[tuple[Input, ...], _listed] = ()
    inversion: Annotated[tuple[Earthquake, ...], _listed] = ()
    association: Association = Association()
    stress: Annotated[tuple[Stress, ...], _listed] = (Stress(name="Whole region"),)
    map: Annotated[tuple[Map, ...], _listed] = tuple(Map(kind=kind) for kind in KINDS)
    section: Annotated[tuple[Section, ...], _listed] = (Section(),)

    @property
    def extent(self) -> Box:
        """The box within which data are kept."""
        return self.surroundings or self.bbox

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        Selection(self.bbox), Selection(self.extent)
        if not box_polygon(self.extent).covers(box_polygon(self.bbox)):
            raise ValueError("the surroundings must contain the bbox")
        if sum(each.layer == RELIEF for each in self.input) > 1:
            raise ValueError("there is more than one input for the relief; keep one")
        pictures = [each.name or each.kind for each in self.map] + [s.name for s in self.section]
        for names in (pictures, [each.name for each in self.stress]):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise ValueError(f"two results are called '{repeated[0]}'; give one another name")
        return self


def read_region(path: Path) -> Region:
    """The settings in a TOML file, whose paths are relative to it."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: over {MAX_BYTES // 10**6} MB; give the region's TOML file")
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: {error}; write TOML, with / or 'single quotes' in paths"
        ) from error
    if str(version := document.get("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise InputError(f"{path}: format version {version} is unknown; upgrade seismotect")
    try:
        return Region.model_validate({"name": path.stem} | document, context=path.parent)
    except ValidationError as error:
        raise InputError(f"{path}: {first_problem(error)}") from error


def first_problem(error: ValidationError) -> str:
    """Such as "input 2, layer: 'fault' is unknown; use one of ..."."""
    problem = error.errors()[0]
    place = "".join(f" {p + 1}" if isinstance(p, int) else f", {p}" for p in problem["loc"])
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if problem["type"] == "missing":
        cause = "it is missing; add it"
    return f"{place.removeprefix(', ')}: {cause}" if place else cause
