"""Earthquakes of a GeoPackage that could serve as a mainshock's empirical Green's function."""

import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from gis import geodesy
from gis.store import read_layer
from layers.rows.columns import tensors_of
from layers.rows.earthquakes import descriptions, merge_earthquakes, real
from tdmt import tensor
from tdmt.geometry import Origin
from tdmt.support.errors import InputError

# How much smaller a candidate may be, and how much smaller is best. The 1992 Colombian pair
# differ by only half a unit.
_SMALLER, _BEST_SMALLER = (0.4, 3.0), 1.5
_SAME_EVENT_S, _SAME_EVENT_KM = 20.0, 100.0
_KAGAN_SCALE_DEG, _MOST_KAGAN_DEG = 30.0, 70.0
_LOCATION_ERROR_KM = 10.0
_FARTHEST_SCALES = 3.0


@dataclass(frozen=True)
class Candidate:
    """A possible EGF; `score` runs from 0 to 1. What the catalog does not give is None."""

    event_id: str
    time: datetime
    latitude: float
    longitude: float
    depth_km: float | None
    magnitude: float
    distance_km: float
    kagan_deg: float | None
    score: float


def suggest_egfs(gpkg: Path | str, origin: Origin, count: int = 10) -> list[Candidate]:
    """The best candidates by distance, size and mechanism, the likeliest first.

    The mainshock's mechanism, and its magnitude if `origin` has none, are looked up in the file.
    """
    if count < 1:
        raise InputError(f"cannot list {count} candidates; ask for 1 or more")
    layers = {name: real(read_layer(gpkg, name)) for name in ("epicenters", "mechanisms")}
    if not any(map(len, layers.values())):
        raise InputError(f"{gpkg}: holds no earthquakes; import epicenters or mechanisms first")
    events = merge_earthquakes(descriptions(**layers)).dropna(subset=["time", "magnitude"])
    longitudes, latitudes = events.geometry.x.to_numpy(), events.geometry.y.to_numpy()
    apart_km = geodesy.distance_km(origin.longitude, origin.latitude, longitudes, latitudes)
    apart_s = (events["time"] - origin.time).dt.total_seconds().abs().to_numpy()
    magnitudes, depths_km = (events[key].to_numpy(float) for key in ("magnitude", "depth_km"))
    is_itself = (apart_s < _SAME_EVENT_S) & (apart_km < _SAME_EVENT_KM)
    if origin.magnitude is None and not is_itself.any():
        raise InputError(f"{gpkg}: does not hold the mainshock; give its --magnitude")
    magnitude = magnitudes[is_itself].max() if origin.magnitude is None else origin.magnitude

    tensors = tensors_of(events)
    is_solved, kagan_deg = np.isfinite(tensors).all(axis=1), np.full(len(events), np.nan)
    if (is_itself & is_solved).any():
        own = tensors[is_itself & is_solved][0]
        kagan_deg[is_solved] = tensor.kagan_angle(own, tensors[is_solved])
    distances_km = np.hypot(apart_km, np.nan_to_num(depths_km - origin.depth_km))
    # Half a typical rupture's length, widened by the error of a catalog's locations.
    scales = distances_km / math.hypot(0.5 * 10 ** (0.5 * magnitude - 1.85), _LOCATION_ERROR_KM)
    smaller = magnitude - magnitudes
    turns = np.nan_to_num(kagan_deg / _KAGAN_SCALE_DEG, nan=1.5)
    scores = np.exp(-0.5 * (scales**2 + turns**2 + (smaller - _BEST_SMALLER) ** 2))
    is_fit = (smaller >= _SMALLER[0]) & (smaller <= _SMALLER[1]) & (scales <= _FARTHEST_SCALES)
    rows = np.flatnonzero(is_fit & ~is_itself & ~(kagan_deg > _MOST_KAGAN_DEG))
    return [
        Candidate(
            str(events["event_id"].iloc[at]),
            events["time"].iloc[at].to_pydatetime(),
            float(latitudes[at]),
            float(longitudes[at]),
            _known(depths_km[at]),
            float(magnitudes[at]),
            float(distances_km[at]),
            _known(kagan_deg[at]),
            float(scores[at]),
        )
        for at in rows[np.argsort(-scores[rows], kind="stable")][:count]
    ]


def candidates_summary(candidates: list[Candidate]) -> str:
    if not candidates:
        return (
            "No earthquake in the file is near enough, smaller and alike; fetch a fuller catalog."
        )
    lines = [
        "Time (UTC)             Latitude  Longitude  Depth km  Magnitude  Distance km  Kagan  Score"
    ]
    for each in candidates:
        depth, kagan = ("-" if x is None else f"{x:.0f}" for x in (each.depth_km, each.kagan_deg))
        lines.append(
            f"{each.time.isoformat(timespec='milliseconds')[:21]}  {each.latitude:8.3f}  "
            f"{each.longitude:9.3f}  {depth:>8}  {each.magnitude:9.1f}  {each.distance_km:11.1f}  "
            f"{kagan:>5}  {each.score:5.2f}"
        )
    return "\n".join(lines)


def _known(value: float) -> float | None:
    return None if pd.isna(value) else float(value)
