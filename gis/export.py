"""A layer in the formats that other programs read: GeoJSON, CSV, psmeca and QuakeML."""

import logging
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gis import store
from gis.store.in_memory import Layers, as_store
from gis.store.rows import iso_times
from layers.rows.columns import has_tensor
from layers.rows.conform import UNIT_MOMENT_NM, declared_columns
from layers.rows.selection import Selection
from layers.schema import TENSOR_COLUMNS, TEXT, TIME
from tdmt import tensor
from tdmt.support.errors import InputError
from tdmt.support.files import replacing
from tdmt.support.in_memory import taking_rows
from tdmt.support.tables.reading import protected

_SUFFIXES = {
    "geojson": (".geojson", ".json"),
    "csv": (".csv",),
    "psmeca": (".psmeca", ".meca", ".gmt", ".txt"),
    "quakeml": (".xml", ".quakeml", ".qml"),
}
_LAYERS = {
    "psmeca": ("mechanisms", "subevents"),
    "quakeml": ("epicenters", "mechanisms", "subevents"),
}
_QUAKEML = """<?xml version="1.0" encoding="utf-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="smi:local/seismotect">{}
</eventParameters>
</q:quakeml>
"""
# The prefix of the other origin's columns, and QuakeML's types of the row's origin and that one.
_OTHER_ORIGINS = {"hypocentre": ("centroid", "hypocenter"), "centroid": ("hypocenter", "centroid")}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]")

log = logging.getLogger(__name__)


@taking_rows(gpkg=as_store)
def export_layer(
    gpkg: Layers,
    output: str | PathLike[str],
    layer: str | None = None,
    selection: Selection | None = None,
    file_format: str | None = None,
) -> int:
    """Write the selected rows of a layer, and return how many were written.

    The format follows from the suffix unless it is named. The layer is by default the first of
    epicenters, mechanisms and subevents that is stored and suits the format.
    """
    gpkg, output = Path(gpkg), Path(output)
    file_format = _format_of(output, file_format)
    stored = store.layer_names(gpkg)
    if output.suffix.lower() == ".gpkg" or (output.exists() and output.samefile(gpkg)):
        raise InputError(f"{output}: an export would overwrite a GeoPackage; choose another name")
    suitable = _LAYERS.get(file_format, _LAYERS["quakeml"])
    layer = layer or next((name for name in suitable if name in stored), suitable[0])
    if layer not in stored:
        raise InputError(f"{gpkg}: no layer '{layer}'; it has {', '.join(stored) or 'none'}")
    if layer not in _LAYERS.get(file_format, [layer]):
        raise InputError(f"{file_format} cannot hold {layer}; export {' or '.join(suitable)}")
    selected = (selection or Selection()).apply(store.read_layer(gpkg, layer))
    for sentence in store.outdated_results(gpkg, [layer]):
        log.warning("%s", sentence)
    rows = _writable(selected, layer, file_format)
    with replacing(output) as scratch:
        scratch.write_bytes(_WRITERS[file_format](rows).encode())
    log.info("Wrote %d rows of %s to %s", len(rows), layer, output)
    return len(rows)


def _format_of(output: Path, named: str | None) -> str:
    for name, suffixes in _SUFFIXES.items():
        if named.lower() == name if named else output.suffix.lower() in suffixes:
            return name
    raise InputError(f"{output}: unknown format; give --format as one of {', '.join(_SUFFIXES)}")


def _writable(rows: GeoDataFrame, layer: str, file_format: str) -> GeoDataFrame:
    if file_format == "psmeca":
        usable, lacking = has_tensor(rows) & rows["depth_km"].notna(), "tensor or depth"
    elif file_format == "quakeml":
        usable, lacking = rows["time"].notna(), "time"
    else:
        return rows
    if not usable.all():
        log.warning("Left out %d rows with no %s", (~usable).sum(), lacking)
    others = [name for name in rows if name.startswith(("hypocentre_", "centroid_"))]
    return rows.loc[usable, [*declared_columns(layer), *others, "geometry"]]


def _with_iso_times(rows: GeoDataFrame) -> GeoDataFrame:
    times = [name for name in rows if rows[name].dtype == TIME]
    return rows.assign(**{name: iso_times(rows[name]) for name in times})


def _geojson(rows: GeoDataFrame) -> str:
    rows = _with_iso_times(rows)
    rows.geometry = shapely.orient_polygons(rows.geometry.to_numpy())
    return rows.to_json(drop_id=True, ensure_ascii=False) + "\n"


def write_csv(rows: GeoDataFrame, path: Path) -> None:
    """Write any table of results as a layer would be exported."""
    texts = rows.select_dtypes(["object", "string"]).columns
    with replacing(path) as scratch:
        scratch.write_bytes(_csv(rows.astype(dict.fromkeys(texts, TEXT))).encode())


def _csv(rows: GeoDataFrame) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    table = pd.DataFrame(_with_iso_times(rows).drop(columns="geometry"))
    for name in table.columns[table.dtypes == TEXT]:
        table[name] = table[name].map(protected, na_action="ignore")
    if (rows.geom_type == "Point").all():
        place = {"longitude": rows.geometry.x, "latitude": rows.geometry.y}
    else:
        place = {"wkt": rows.geometry.to_wkt(rounding_precision=7)}
    names = [f"{name}_2" if name.lower() in place else name for name in table]
    table.columns = [protected(name) for name in names]
    text = pd.concat([pd.DataFrame(place), table], axis=1).to_csv(
        index=False, lineterminator="\r\n"
    )
    # Without the mark, Excel reads accents in a local code page.
    return text if text.isascii() else "\ufeff" + text


def _psmeca(rows: GeoDataFrame) -> str:
    """GMT's -Sm columns, in dyne cm."""
    elements = tensor.to_up_south_east(rows[TENSOR_COLUMNS].to_numpy(float)) / tensor.NM_PER_DYNE_CM
    exponents = np.floor(np.log10(np.abs(elements).max(axis=1, initial=0))).astype(int)
    titles = rows["event_id"].fillna(iso_times(rows["time"])).fillna("")
    if "number" in rows:
        titles += ("/" + rows["number"].astype(TEXT)).fillna("")
    titles += np.where(rows["basis"].isin(["synthetic"]), "(synthetic)", "")
    lines = ["# lon lat depth_km mrr mtt mpp mrt mrp mtp exponent_dyne_cm plot_lon plot_lat title"]
    columns = rows.geometry, rows["depth_km"], elements, exponents, titles
    for point, depth_km, values, exponent, title in zip(*columns, strict=True):
        mantissas = " ".join(f"{each + 0.0:.5f}" for each in values / 10.0**exponent)
        place = f"{point.x:.5f} {point.y:.5f} {depth_km:g}"
        lines.append(f"{place} {mantissas} {exponent} 0 0 {'_'.join(title.split())}".rstrip())
    return "\n".join(lines) + "\n"


def _quakeml(rows: GeoDataFrame) -> str:
    """One event a row. Written directly: ObsPy's objects are too slow for a world catalog."""
    if "onset_s" in rows:
        rows = rows.assign(time=rows["time"] + pd.to_timedelta(rows["onset_s"].fillna(0), "s"))
    table = rows.assign(time=iso_times(rows["time"])).astype(object)
    if "rake" in rows:
        planes = tensor.auxiliary_plane(rows["strike"], rows["dip"], rows["rake"])
        table["other_plane"] = planes.tolist()
    events = []
    for number, row in enumerate(table.where(table.notna(), None).to_dict("records"), 1):
        name = re.sub(r"[^\w.-]", "_", row["event_id"] or "event", flags=re.ASCII)
        events.append(_xml("event", _event(row, f"smi:local/{number}/{name}")))
    return _QUAKEML.format("".join(events))


def _event(row: dict, address: str) -> dict:
    facts = [f"{name}: {row[name]}" for name in ("basis", "source", "credit") if row[name]]
    event = {
        "publicID": address,
        "preferredOriginID": f"{address}/origin",
        "description": {"text": row["place"], "type": "region name"} if row.get("place") else None,
        "comment": {"text": "; ".join(facts)},
        "origin": _origins(row, address),
    }
    if row["magnitude"] is not None:
        event["preferredMagnitudeID"] = f"{address}/magnitude"
        event["magnitude"] = {
            "publicID": f"{address}/magnitude",
            **_values(mag=row["magnitude"]),
            "type": str(row.get("magnitude_type", "Mw") or "M")[:32],
        }
    if np.isfinite(row.get("other_plane", np.nan)).all():
        event["preferredFocalMechanismID"] = f"{address}/mechanism"
        event["focalMechanism"] = _mechanism(row, address)
    return event


def _origins(row: dict, address: str) -> list[dict]:
    """The row's own origin, and then the other one, if it has both a hypocentre and a centroid."""

    def origin(name: str, kind: str | None, longitude: Any, latitude: Any, depth_km: Any) -> dict:
        time = row["time"]
        if kind == "centroid" and isinstance(delay_s := row.get("centroid_delay_s"), float):
            time = f"{np.datetime64(time[:-1]) + np.timedelta64(round(1e3 * delay_s), 'ms')}Z"
        depth_m = 1e3 * depth_km if isinstance(depth_km, float) else None
        values = _values(time=time, longitude=longitude, latitude=latitude, depth=depth_m)
        return {"publicID": f"{address}/{name}", **values, "type": kind}

    own = row["geometry"].x, row["geometry"].y, row["depth_km"]
    for prefix, kinds in _OTHER_ORIGINS.items():
        other = [row.get(f"{prefix}_{each}") for each in ("longitude", "latitude", "depth_km")]
        if isinstance(other[0], float) and isinstance(other[1], float):
            return [origin("origin", kinds[0], *own), origin(prefix, kinds[1], *other)]
    return [origin("origin", None, *own)]


def _mechanism(row: dict, address: str) -> dict:
    angles = "strike", "dip", "rake"
    planes = {
        "nodalPlane1": _values(**{name: row[name] for name in angles}),
        "nodalPlane2": _values(**dict(zip(angles, row["other_plane"], strict=True))),
    }
    mechanism = {"publicID": f"{address}/mechanism", "nodalPlanes": planes}
    ned_nm = np.array([row[name] for name in TENSOR_COLUMNS], dtype=float)
    if (moment_nm := float(tensor.scalar_moment(ned_nm))) > UNIT_MOMENT_NM:
        names = "Mrr", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp"
        mechanism["momentTensor"] = {
            "publicID": f"{address}/tensor",
            "derivedOriginID": f"{address}/origin",
            **_values(scalarMoment=moment_nm),
            "tensor": _values(**dict(zip(names, tensor.to_up_south_east(ned_nm), strict=True))),
        }
    return mechanism


def _values(**quantities: object) -> dict:
    return {name: {"value": value} for name, value in quantities.items() if value is not None}


def _xml(tag: str, content: object) -> str:
    """Nested dictionaries as elements; None is left out."""
    if content is None or tag == "publicID":
        return ""
    if isinstance(content, list):
        return "".join(_xml(tag, each) for each in content)
    if not isinstance(content, dict):
        return f"<{tag}>{escape(_CONTROL.sub(' ', str(content)))}</{tag}>"
    inner = "".join(_xml(name, each) for name, each in content.items())
    if "publicID" in content:
        return f'\n<{tag} publicID="{content["publicID"]}">{inner}</{tag}>'
    return f"<{tag}>{inner}</{tag}>"


_WRITERS: dict[str, Callable[[GeoDataFrame], str]] = {
    "geojson": _geojson,
    "csv": _csv,
    "psmeca": _psmeca,
    "quakeml": _quakeml,
}
