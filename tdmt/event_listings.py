"""Earthquakes as catalogs' web pages and Pyrocko list them, which ObsPy does not read."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from obspy import Catalog, UTCDateTime
from obspy.core import event as quakeml

from tdmt.support.errors import InputError

_COLUMNS = {
    "depth_km": "depth dep profundidad prof evdp z",
    "magnitude": "mag mw mww magnitud preferred_magnitude m ms mb ml",
}
# Pyrocko's north-east-down elements as QuakeML's, with their signs.
_FROM_NED = {
    "m_rr": ("mdd", 1),
    "m_tt": ("mnn", 1),
    "m_pp": ("mee", 1),
    "m_rt": ("mnd", 1),
    "m_rp": ("med", -1),
    "m_tp": ("mne", -1),
}
_ENTRY = re.compile(r"^ *(\w+) *[=:] *['\"]?(.*?)['\"]? *$", re.M)


def read_listing(path: Path, text: str) -> Catalog:
    """The events of GeoJSON, of a Pyrocko file or of a table; none if the text is neither."""
    try:
        if text.lstrip().startswith("{"):
            return Catalog(list(_geojson(json.loads(text))))
        if re.search(r"^ *lat(itude)? *[=:] *[-+\d]", text, re.M) and re.search(
            "^ *time *[=:]", text, re.M
        ):
            blocks = (dict(_ENTRY.findall(each)) for each in re.split(r"^---.*", text, flags=re.M))
            return Catalog([_pyrocko(each) for each in blocks if "time" in each])
    except (ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError) as error:
        raise InputError(
            f"{path}: the earthquake's time, place or depth cannot be read ({error}); "
            "mend the file, or use --origin"
        ) from error
    return Catalog(_table(path, text))


def _geojson(document: Mapping[str, Any]) -> Iterator[quakeml.Event]:
    for feature in document.get("features", [document] if "geometry" in document else []):
        facts = {key.lower(): value for key, value in feature["properties"].items()}
        longitude, latitude, *height = feature["geometry"]["coordinates"]
        # The USGS gives the depth as a third coordinate. Others put a height there.
        depth_km = facts["depth"] if "depth" in facts or not height else height[0]
        time = facts.get("origintime") or facts["time"]
        yield _event(
            UTCDateTime(time if isinstance(time, str) else time / 1e3),
            (latitude, longitude, depth_km),
            facts.get("mag", facts.get("magnitude")),
            _usgs_tensor(facts.get("products", {})),
        )


def _usgs_tensor(products: Mapping[str, Any]) -> dict[str, float]:
    """The preferred moment tensor in an event's detailed GeoJSON."""
    facts = products["moment-tensor"][0]["properties"] if products.get("moment-tensor") else {}
    keys = {key: f"tensor-{key.replace('_', '')}" for key in _FROM_NED}
    return {key: float(facts[name]) for key, name in keys.items() if name in facts}


def _pyrocko(facts: Mapping[str, str]) -> quakeml.Event:
    place = [facts.get(key) or facts[key[:3]] for key in ("latitude", "longitude")]
    return _event(
        UTCDateTime(facts["time"].replace(" ", "T")),
        (*place, float(facts["depth"]) / 1e3),
        facts.get("magnitude"),
        {
            key: sign * float(facts[name])
            for key, (name, sign) in _FROM_NED.items()
            if name in facts
        },
    )


def _table(path: Path, text: str) -> list[quakeml.Event]:
    if not re.search(r"lat|evla", text[:5000], re.I):
        return []
    # It brings pandas, which the other formats can do without.
    from tdmt.support.tables import PLACE_COLUMNS, TIME_COLUMNS, read_table

    try:
        table = read_table(
            path, {**TIME_COLUMNS, **PLACE_COLUMNS, **_COLUMNS}, required=["latitude"]
        )
    except InputError:
        return []
    places = zip(*table.coordinates(), table.numbers("depth_km", required=True), strict=True)
    rows = zip(table.origin_times(), places, table.numbers("magnitude"), strict=True)
    return [_event(UTCDateTime(ns=time.value), place, size, {}) for time, place, size in rows]


def _event(
    time: UTCDateTime, place: tuple[Any, ...], magnitude: Any, tensor: Mapping[str, float]
) -> quakeml.Event:
    latitude, longitude, depth_km = map(float, place)
    origin = quakeml.Origin(time=time, latitude=latitude, longitude=longitude, depth=1e3 * depth_km)
    event = quakeml.Event(origins=[origin])
    if magnitude is not None and math.isfinite(float(magnitude)):
        event.magnitudes.append(quakeml.Magnitude(mag=float(magnitude)))
    if len(tensor) == len(_FROM_NED):
        moment = quakeml.MomentTensor(
            tensor=quakeml.Tensor(**tensor), derived_origin_id=origin.resource_id
        )
        event.focal_mechanisms.append(quakeml.FocalMechanism(moment_tensor=moment))
    return event
