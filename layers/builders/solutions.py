"""A solution as rows of the `epicenters`, `mechanisms`, `subevents` and `stations` layers."""

from collections import defaultdict
from dataclasses import asdict
from typing import Any

import numpy as np
from geopandas import GeoDataFrame, points_from_xy

from layers.rows.conform import conform
from layers.schema import CRS, TENSOR_COLUMNS
from tdmt.geometry import Origin
from tdmt.solution import Solution, Subevent

Row = dict[str, Any]


def event_id(origin: Origin) -> str:
    return f"{origin.time:%Y%m%dT%H%M%S}"


def solution_layers(solution: Solution, name: str | None = None) -> dict[str, GeoDataFrame]:
    """The rows of a solution, whose earthquake is called `name` or else by its origin time."""
    name = name or event_id(solution.origin)
    # A synthetic test of an earthquake must not take the place of its real solution.
    name += "-synthetic" if solution.basis == "synthetic" else ""
    whole = _source(solution, solution.centroid)
    whole["rupture_azimuth_deg"] = solution.rupture and solution.rupture.azimuth_deg
    whole["crust"] = solution.crust
    whole["count_probability"] = solution.count_probabilities.get(str(len(solution.subevents)))
    rows = {
        "epicenters": [_epicenter(solution)],
        "mechanisms": [
            whole | {"variance_reduction": solution.variance_reduction, "quality": solution.quality}
        ],
        "subevents": [
            _source(solution, each) | _timing(each, number)
            for number, each in enumerate(solution.subevents, 1)
        ],
        "stations": _stations(solution),
    }
    return {layer: _frame(layer, found, solution, name) for layer, found in rows.items() if found}


def _frame(layer: str, rows: list[Row], solution: Solution, name: str) -> GeoDataFrame:
    latitudes, longitudes = zip(*(row.pop("place_deg") for row in rows), strict=True)
    frame = GeoDataFrame(rows, geometry=points_from_xy(longitudes, latitudes), crs=CRS)
    is_given = layer == "epicenters"
    key = f"seismotect/{name}" if is_given else f"seismotect/{name}/{solution.method}"
    frame = frame.assign(event_id=name, row_id=[f"{key}/{n}" for n in range(len(rows))])
    if not is_given:
        frame["method"] = solution.method
    # The hypocentre and the stations are inputs, which the inversion did not determine.
    real_basis = {"epicenters": "published", "stations": "observed"}.get(layer, "inverted")
    basis = "synthetic" if solution.basis == "synthetic" else real_basis
    return conform(layer, frame, source="seismotect", basis=basis)


def _epicenter(solution: Solution) -> Row:
    origin = solution.origin
    return {
        "place_deg": (origin.latitude, origin.longitude),
        "time": origin.time,
        "depth_km": origin.depth_km,
        "magnitude": round(solution.mw, 2),
        "magnitude_type": "Mw",
    }


def _source(solution: Solution, source: Subevent) -> Row:
    return {
        "place_deg": solution.origin.offset(source.north_km, source.east_km),
        "time": solution.origin.time,
        "depth_km": source.depth_km,
        "magnitude": round(source.mw, 2),
        "kagan_90_deg": source.kagan_90_deg,
        "anchor": solution.anchor,
        **dict(zip(TENSOR_COLUMNS, source.tensor_ned_nm, strict=True)),
    }


def _timing(subevent: Subevent, number: int) -> Row:
    ellipse = asdict(subevent.position_90) if subevent.position_90 else {}
    return {
        "number": number,
        "onset_s": subevent.onset_s,
        "duration_s": subevent.duration_s,
        **{f"ellipse_{key}": value for key, value in ellipse.items()},
    }


def _stations(solution: Solution) -> list[Row]:
    by_station = defaultdict(list)
    for trace in solution.traces:
        by_station[trace.station.name].append(trace)
    return [
        {
            "place_deg": (traces[0].station.latitude, traces[0].station.longitude),
            "name": name,
            "phases": " ".join(dict.fromkeys(each.phase for each in traces)),
            "distance_deg": traces[0].distance_deg,
            "azimuth_deg": traces[0].azimuth_deg,
            "variance_reduction": np.mean([each.variance_reduction for each in traces]),
        }
        for name, traces in by_station.items()
    ]
