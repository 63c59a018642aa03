"""Several methods' accounts of one earthquake, on one time axis and one map."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from pydantic import BaseModel, Field, FiniteFloat, ValidationError
from shapely import Point

from analyses.empirical.tracks import Part, Track
from analyses.figures.comparison import draw_comparison
from gis.export import write_csv
from gis.store import read_layer
from layers.schema import CRS
from tdmt import tensor
from tdmt.empirical.documents import FORMAT_VERSION
from tdmt.empirical.stack.bursts import Burst
from tdmt.geometry import Origin
from tdmt.solution import Ellipse, Solution
from tdmt.solution_files import read_solution
from tdmt.support.decoding import read_text
from tdmt.support.errors import InputError

MOST_RESULTS = 10

_NAMES = ("solution.json", "egf.json", "stack.json")
_ORDER = ("TIMT", "TDMT", "Regional", "EGF", "Stack")
_SAME_EARTHQUAKE_S, _SAME_EARTHQUAKE_KM = 120.0, 500.0


class _Series(BaseModel):
    basis: str
    origin: Origin
    first_s: FiniteFloat
    interval_s: FiniteFloat


class _Pulse(BaseModel):
    onset_s: FiniteFloat
    duration_s: FiniteFloat
    latitude: float = Field(ge=-90, le=90)
    longitude: FiniteFloat
    depth_km: FiniteFloat
    mw: FiniteFloat | None
    position_90: Ellipse | None
    azimuth_resolved: bool


class _Egf(_Series):
    egf_centroid_s: FiniteFloat
    moment_rate: list[FiniteFloat] = Field(min_length=2)
    subevents: list[_Pulse]


class _Stack(_Series):
    envelope: list[FiniteFloat] = Field(min_length=2)
    bursts: list[Burst]


def compare_results(
    results: Sequence[Path | str],
    output: Path | str | None = None,
    *,
    gpkg: Path | str | None = None,
) -> GeoDataFrame:
    """A row for each subevent or burst in these result files, or in those of these folders.

    Times are after the first result's origin. `output` receives comparison.csv and
    comparison.png, whose map shows the faults of `gpkg`.
    """
    files = list(dict.fromkeys(file for each in results for file in _result_files(Path(each))))
    if not 1 <= len(files) <= MOST_RESULTS:
        raise InputError(f"{len(files)} results to compare; name 1 to {MOST_RESULTS}")
    tracks = [_read_track(file) for file in files]
    origin, counts = tracks[0].origin, Counter(each.label for each in tracks)
    tracks = [_on_axis(track, file, origin) for track, file in zip(tracks, files, strict=True)]
    ranked = sorted(zip(tracks, files, strict=True), key=lambda each: _rank(each[0].label))
    tracks = [
        replace(track, label=f"{track.label} ({file.resolve().parent.name})")
        if counts[track.label] > 1
        else track
        for track, file in ranked
    ]
    table = _table(tracks)
    if output:
        faults = read_layer(gpkg, "faults") if gpkg else None
        write_csv(table, Path(output) / "comparison.csv")
        draw_comparison(tracks, origin, faults, Path(output) / "comparison.png")
    return table


def comparison_summary(table: GeoDataFrame) -> str:
    shown = pd.DataFrame(table.drop(columns="geometry"))
    return shown.to_string(index=False, na_rep="-", float_format="{:.4g}".format)


def _result_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [
        file for depth in ("", "*/") for name in _NAMES for file in sorted(path.glob(depth + name))
    ]
    if not files:
        raise InputError(f"{path}: holds no {', '.join(_NAMES)}; name a folder of results")
    return files


def _read_track(path: Path) -> Track:
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON ({error}); give one of {', '.join(_NAMES)}") from error
    method = document.get("method") if isinstance(document, dict) else None
    if method not in ("egf", "stack"):
        return _solution_track(read_solution(path))
    if (version := document.get("format_version")) != FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} is unknown; upgrade seismotect")
    try:
        return _egf_track(_Egf(**document)) if method == "egf" else _stack_track(_Stack(**document))
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(
            f"{path}: {where}: {first['msg']}; run `seismotect {method}` again"
        ) from error


def _solution_track(solution: Solution) -> Track:
    pulses = [each.pulse() for each in solution.subevents]
    times_s = np.linspace(min(t[0] for t, _ in pulses), max(t[-1] for t, _ in pulses), 1000)
    rate = np.zeros(len(times_s))
    parts = []
    for each, pulse in zip(solution.subevents, pulses, strict=True):
        rate += each.moment_nm * np.interp(times_s, *pulse, left=0, right=0)
        place = solution.origin.offset(each.north_km, each.east_km)
        timing = (each.onset_s, each.centroid_s, each.duration_s)
        parts.append(
            Part(*timing, place, each.depth_km, each.mw, each.tensor_ned_nm, each.position_90)
        )
    label = solution.method.upper() if len(solution.method) == 4 else solution.method.capitalize()
    return Track(label, solution.basis, solution.origin, "moment rate", times_s, rate, tuple(parts))


def _egf_track(found: _Egf) -> Track:
    times_s = (
        found.egf_centroid_s + found.first_s + found.interval_s * np.arange(len(found.moment_rate))
    )
    parts = tuple(
        Part(
            each.onset_s,
            each.onset_s + each.duration_s / 2,
            each.duration_s,
            (each.latitude, each.longitude) if each.position_90 else None,
            each.depth_km,
            each.mw,
            ellipse=each.position_90,
            note="" if each.azimuth_resolved else "azimuth not resolved",
        )
        for each in found.subevents
    )
    return Track(
        "EGF", found.basis, found.origin, "moment rate", times_s, np.array(found.moment_rate), parts
    )


def _stack_track(found: _Stack) -> Track:
    times_s = found.first_s + found.interval_s * np.arange(len(found.envelope))
    parts = tuple(
        Part(
            each.onset_s,
            each.peak_s,
            each.end_s - each.onset_s,
            note=f"may be {each.may_be}" if each.may_be else "",
        )
        for each in found.bursts
    )
    return Track(
        "Stack", found.basis, found.origin, "envelope", times_s, np.array(found.envelope), parts
    )


def _on_axis(track: Track, path: Path, origin: Origin) -> Track:
    shift_s = (track.origin.time - origin.time).total_seconds()
    apart_km = origin.bearing(track.origin.latitude, track.origin.longitude).distance_km
    if abs(shift_s) > _SAME_EARTHQUAKE_S or apart_km > _SAME_EARTHQUAKE_KM:
        raise InputError(
            f"{path}: its origin is {abs(shift_s):.0f} s and {apart_km:.0f} km from the first "
            "result's; compare results of one earthquake"
        )
    parts = tuple(
        replace(each, onset_s=each.onset_s + shift_s, centre_s=each.centre_s + shift_s)
        for each in track.parts
    )
    return replace(track, origin=origin, times_s=track.times_s + shift_s, parts=parts)


def _rank(label: str) -> int:
    return _ORDER.index(label) if label in _ORDER else 0


def _table(tracks: list[Track]) -> GeoDataFrame:
    rows, places = [], []
    for track in tracks:
        for number, part in enumerate(track.parts, 1):
            path = track.origin.bearing(*part.place) if part.place else None
            plane = (
                tensor.nodal_planes(part.tensor_ned_nm)[0] if part.tensor_ned_nm else [np.nan] * 3
            )
            rows.append(
                {
                    "method": track.label,
                    "number": number,
                    **{key: getattr(part, key) for key in ("onset_s", "centre_s", "duration_s")},
                    "distance_km": path.distance_km if path else np.nan,
                    "azimuth_deg": path.azimuth_deg if path and path.distance_km > 1e-3 else np.nan,
                    "depth_km": np.nan if part.depth_km is None else part.depth_km,
                    "mw": np.nan if part.mw is None else part.mw,
                    **dict(zip(("strike", "dip", "rake"), np.round(plane), strict=True)),
                    "basis": track.basis,
                    "note": part.note,
                }
            )
            places.append(Point(part.place[::-1]) if part.place else None)
    return GeoDataFrame(pd.DataFrame(rows).round(3), geometry=places, crs=CRS)
