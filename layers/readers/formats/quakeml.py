"""QuakeML, and the other event formats that ObsPy knows by their content."""

import re
from pathlib import Path
from typing import Any

from obspy.core.event import Event, FocalMechanism, Origin

from layers.readers.base import Rows
from tdmt.obspy_files import UnreadableError, read_known
from tdmt.support.errors import InputError
from tdmt.support.files import scratch_folder

_FORMATS = ("QUAKEML", "SCML", "NORDIC", "MCHEDR", "GSE2")
_ELEMENTS = ("rr", "tt", "pp", "rt", "rp", "tp")


def read_events(text: str, name: str, *, mechanisms: bool) -> Rows | None:
    """A row for each event, with its preferred mechanism; None if the format is unknown."""
    is_xml = text.lstrip().startswith("<")
    with scratch_folder() as folder:
        path = folder / Path(name).name
        if is_xml:
            path.write_text(re.sub(r"^\s*<\?xml.*?\?>", "", text), encoding="utf-8")
        else:
            path.write_text(text, encoding="latin-1", errors="replace")
        try:
            catalogs = ((each, read_known(path, "event", [each])) for each in _FORMATS)
            format, catalog = next((each for each in catalogs if each[1] is not None), ("", None))
        except UnreadableError as error:
            raise InputError(f"{error}; export or download it again") from error
    if catalog is None:
        if is_xml:
            raise InputError(f"{name}: the XML is damaged or of an unknown kind; give QuakeML 1.2")
        return None
    records, problems = {}, {}
    for number, event in enumerate(catalog, start=1):
        mechanism = _mechanism(event)
        if mechanisms and not mechanism:
            problems[number] = f"{event.resource_id} has no focal mechanism"
        else:
            records[number] = _description(event) | _origin(event) | mechanism
    return Rows.of_records("QuakeML" if format == "QUAKEML" else format, records, problems, "event")


def _description(event: Event) -> dict[str, Any]:
    size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
    identifier = str(event.resource_id)
    # ObsPy makes up a random name for an event that has none.
    made_up = re.fullmatch(r"smi:local/[0-9a-f-]{36}", identifier)
    short = re.search(r"eventid=(\w+)|/event/(\w+)(?:\.quakeml)?$", identifier, re.IGNORECASE)
    # An export says in a comment what its row rests on, and a synthetic row must stay so.
    basis = re.search(r"\bbasis: (\w+)", " ".join(each.text or "" for each in event.comments))
    return {
        "basis": basis and basis[1],
        "event_id": None if made_up else (short[1] or short[2]) if short else identifier,
        "magnitude": getattr(size, "mag", None),
        "magnitude_type": getattr(size, "magnitude_type", None),
        "place": next(
            (each.text for each in event.event_descriptions if len(each.text or "") > 2), None
        ),
        "event_type": event.event_type,
    }


def _origin(event: Event) -> dict[str, Any]:
    """The hypocentre where there is one, even if the centroid is preferred."""
    origins = [each for each in (event.preferred_origin(), *event.origins) if each]
    origin: Origin = min(origins or [Origin()], key=lambda each: each.origin_type == "centroid")
    ellipse = origin.origin_uncertainty
    record = {
        "time": origin.time,
        "latitude": origin.latitude,
        "longitude": origin.longitude,
        "depth_km": origin.depth and origin.depth / 1e3,
        "depth_fixed": origin.depth_type and origin.depth_type == "operator assigned",
        "depth_error (m)": getattr(origin.depth_errors, "uncertainty", None),
        "location_error (m)": getattr(ellipse, "max_horizontal_uncertainty", None)
        or getattr(ellipse, "horizontal_uncertainty", None),
        "author": getattr(origin.creation_info, "agency_id", None),
    }
    for centroid in [each for each in origins if each.origin_type == "centroid"][:1]:
        record |= {
            "centroid_latitude": centroid.latitude,
            "centroid_longitude": centroid.longitude,
            "centroid_depth_km": centroid.depth and centroid.depth / 1e3,
            "centroid_delay_s": centroid.time and origin.time and centroid.time - origin.time,
        }
    return record


def _mechanism(event: Event) -> dict[str, Any]:
    candidates = (event.preferred_focal_mechanism(), *event.focal_mechanisms)
    return next(filter(None, (_tensor(each) | _plane(each) for each in candidates if each)), {})


def _tensor(mechanism: FocalMechanism) -> dict[str, Any]:
    tensor = mechanism.moment_tensor and mechanism.moment_tensor.tensor
    elements = {f"m{each} (N m)": getattr(tensor, f"m_{each}", None) for each in _ELEMENTS}
    return {} if None in elements.values() else elements


def _plane(mechanism: FocalMechanism) -> dict[str, Any]:
    if not (planes := mechanism.nodal_planes):
        return {}
    plane = (planes.preferred_plane == 2 and planes.nodal_plane_2) or planes.nodal_plane_1
    angles = {each: getattr(plane, each, None) for each in ("strike", "dip", "rake")}
    return {} if None in angles.values() else angles
