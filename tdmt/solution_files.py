"""A solution as JSON, QuakeML and CMTSOLUTION."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from obspy import Catalog, UTCDateTime
from obspy.core import event as quakeml
from pydantic import TypeAdapter, ValidationError

from tdmt import tensor
from tdmt.solution import Solution, Subevent
from tdmt.support.arrays import Array
from tdmt.support.decoding import read_text
from tdmt.support.errors import InputError
from tdmt.support.files import replacing, write_text

FORMAT_VERSION = 1


def write_solution(solution: Solution, folder: Path) -> None:
    """Write solution.json, solution.xml (QuakeML) and CMTSOLUTION."""
    write_text(
        folder / "solution.json", json.dumps(to_json(solution), indent=1, allow_nan=False) + "\n"
    )
    write_text(folder / "CMTSOLUTION", to_cmtsolution(solution))
    with replacing(folder / "solution.xml") as scratch:
        to_catalog(solution).write(str(scratch), format="QUAKEML")


def read_solution(path: Path | str) -> Solution:
    """Read a solution.json, or the one in a folder."""
    path = Path(path) / "solution.json" if Path(path).is_dir() else Path(path)
    try:
        document = json.loads(read_text(path))
        version = document["format_version"]
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise InputError(
            f"{path}: not a solution.json; give the one that `invert` wrote"
        ) from error
    if version != FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} is unknown; upgrade seismotect")
    try:
        return TypeAdapter(Solution).validate_python(document)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(f"{path}: {where}: {first['msg']}; mend it, or invert again") from error


def to_json(solution: Solution) -> dict[str, Any]:
    """The solution's fields, with what follows from each tensor written beside it."""
    document = asdict(solution)
    document["origin"]["time"] = solution.origin.time.isoformat().replace("+00:00", "Z")
    for entry, subevent in zip(document["subevents"], solution.subevents, strict=True):
        latitude, longitude = solution.origin.offset(subevent.north_km, subevent.east_km)
        entry.update(centroid_s=subevent.centroid_s, latitude=latitude, longitude=longitude)
    total = {
        "tensor_ned_nm": solution.tensor_ned_nm.tolist(),
        "depth_km": solution.depth_km,
        "kagan_90_deg": solution.kagan_90_deg,
    }
    for entry in (
        total,
        *document["subevents"],
        *document["sliding_windows"],
        document["without_duration"],
    ):
        if entry:
            entry.update(_derived(entry["tensor_ned_nm"]))
    return {
        "format_version": FORMAT_VERSION,
        "total": total,
        "gap_deg": solution.gap_deg,
        "fits_by_kind": solution.fits_by_kind,
        **document,
    }


def to_cmtsolution(solution: Solution) -> str:
    """One record for each subevent. ObsPy's writer would keep only the first."""
    origin, time = solution.origin, solution.origin.time
    size = origin.magnitude or solution.mw
    records = []
    for number, each in enumerate(solution.subevents, 1):
        latitude, longitude = origin.offset(each.north_km, each.east_km)
        elements = tensor.to_up_south_east(each.tensor_ned_nm) / tensor.NM_PER_DYNE_CM
        records += [
            f" PDE {time.year:4d}{time.month:3d}{time.day:3d}{time.hour:3d}{time.minute:3d}"
            f"{min(time.second + time.microsecond / 1e6, 59.99):6.2f} {origin.latitude:8.4f} "
            f"{origin.longitude:9.4f} {origin.depth_km:5.1f} {size:3.1f} {size:3.1f} "
            f"{solution.basis.upper()}{' ANCHORED' * bool(solution.anchor)} SUBEVENT {number}",
            f"event name:     {time:%Y%m%d%H%M}_{number}",
            f"time shift:    {each.centroid_s:9.4f}",
            f"half duration: {each.duration_s / 2:9.4f}",
            f"latitude:      {latitude:9.4f}",
            f"longitude:     {longitude:9.4f}",
            f"depth:         {each.depth_km:9.4f}",
            *(
                f"M{name}:     {value:14.6e}"
                for name, value in zip(tensor.UP_SOUTH_EAST, elements, strict=True)
            ),
        ]
    return "\n".join(records) + "\n"


def to_catalog(solution: Solution) -> Catalog:
    """One event. Its preferred mechanism is the sum, and each subevent has one of its own."""
    origin = solution.origin
    name = f"smi:local/seismotect/{origin.time:%Y%m%dT%H%M%S}/{solution.method}"
    event = quakeml.Event(resource_id=name, comments=[_comment(name, f"basis: {solution.basis}")])
    for key, text in (("crust", solution.crust), ("anchor", solution.anchor)):
        event.comments += [_comment(f"{name}/{key}", f"{key}: {text}")] if text else []
    event.origins.append(
        quakeml.Origin(
            resource_id=f"{name}/hypocentre",
            time=UTCDateTime(origin.time),
            latitude=origin.latitude,
            longitude=origin.longitude,
            depth=1e3 * origin.depth_km,
            origin_type="hypocenter",
        )
    )
    _add_mechanism(event, solution, solution.centroid, "total")
    for number, each in enumerate(solution.subevents if len(solution.subevents) > 1 else (), 1):
        _add_mechanism(event, solution, each, f"subevent-{number}")
    event.preferred_origin_id = event.origins[0].resource_id
    event.preferred_magnitude_id = event.magnitudes[0].resource_id
    event.preferred_focal_mechanism_id = event.focal_mechanisms[0].resource_id
    return Catalog([event], resource_id=f"{name}/catalog")


def _add_mechanism(event: quakeml.Event, solution: Solution, part: Subevent, label: str) -> None:
    name = f"{event.resource_id}/{label}"
    latitude, longitude = solution.origin.offset(part.north_km, part.east_km)
    centroid = quakeml.Origin(
        resource_id=f"{name}/centroid",
        time=UTCDateTime(solution.origin.time) + part.centroid_s,
        latitude=latitude,
        longitude=longitude,
        depth=1e3 * part.depth_km,
        origin_type="centroid",
    )
    size = quakeml.Magnitude(
        resource_id=f"{name}/mw", mag=part.mw, magnitude_type="Mw", origin_id=centroid.resource_id
    )
    elements = zip(tensor.UP_SOUTH_EAST, tensor.to_up_south_east(part.tensor_ned_nm), strict=True)
    iso, dc, clvd = map(abs, tensor.decompose(part.tensor_ned_nm))
    moment_tensor = quakeml.MomentTensor(
        resource_id=f"{name}/tensor",
        derived_origin_id=centroid.resource_id,
        moment_magnitude_id=size.resource_id,
        scalar_moment=part.moment_nm,
        tensor=quakeml.Tensor(**{f"m_{key}": value for key, value in elements}),
        variance_reduction=100 * solution.variance_reduction,
        double_couple=dc,
        clvd=clvd,
        iso=iso,
        source_time_function=quakeml.SourceTimeFunction(type="unknown", duration=part.duration_s),
    )
    planes = [quakeml.NodalPlane(*each) for each in tensor.nodal_planes(part.tensor_ned_nm)]
    event.origins.append(centroid)
    event.magnitudes.append(size)
    event.focal_mechanisms.append(
        quakeml.FocalMechanism(
            resource_id=name,
            triggering_origin_id=event.origins[0].resource_id,
            nodal_planes=quakeml.NodalPlanes(*planes),
            moment_tensor=moment_tensor,
            comments=[_comment(name, label)],
        )
    )


def _comment(name: str, text: str) -> quakeml.Comment:
    return quakeml.Comment(resource_id=f"{name}/comment", text=text)


def _derived(elements: Array) -> dict[str, Any]:
    shares = {key: float(value) for key, value in tensor.decompose(elements)._asdict().items()}
    axes = tensor.principal_axes(elements)._asdict()
    has_planes = shares["dc"] > 1e-6
    return {
        "mw": float(tensor.moment_magnitude(elements)),
        "moment_nm": float(tensor.scalar_moment(elements)),
        **shares,
        "nodal_planes": tensor.nodal_planes(elements).round(1).tolist() if has_planes else None,
        "axes": {key: tensor.azimuth_plunge(axis).round(1).tolist() for key, axis in axes.items()}
        if has_planes
        else None,
    }
