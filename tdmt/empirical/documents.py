"""The empirical methods' results as JSON documents."""

import json
import math
from dataclasses import asdict
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from tdmt.empirical.egf import EgfResult
from tdmt.empirical.egf.moveout import Moveout
from tdmt.empirical.relocation import Relocation
from tdmt.empirical.stack import Stack
from tdmt.geometry import Origin
from tdmt.support.files import write_text

FORMAT_VERSION = 1

Document = dict[str, Any]


def egf_document(result: EgfResult) -> Document:
    rupture, lags = result.directivity, result.lags
    return {
        **_heading("egf", result.origin, result.is_synthetic),
        "egf_origin": asdict(result.egf_origin),
        "egf_centroid_s": result.egf_centroid_s,
        "deconvolution": result.method,
        "moment_ratio": result.moment_ratio,
        "subevents": egf_subevents(result),
        "rupture": {
            **_direction(rupture.moveout, rupture.is_resolved),
            "second_moment_duration_s": rupture.duration_s,
            "length_km": rupture.length_km if rupture.moveout.ellipse else None,
            "speed_km_s": rupture.speed_km_s if rupture.moveout.ellipse else None,
        },
        "warnings": result.warnings,
        "dropped": [asdict(each) for each in result.dropped],
        "first_s": lags.first_s,
        "interval_s": lags.interval_s,
        "moment_rate": result.moment_rate(),
        "traces": [
            {
                "name": each.name,
                "station": asdict(each.station),
                "phase": each.ray.phase,
                "distance_deg": each.bearing.distance_deg,
                "azimuth_deg": each.bearing.azimuth_deg,
                "slowness_s_km": math.hypot(*each.ray.slowness_s_km[:2]),
                "variance_reduction": each.variance_reduction,
                "moment_ratio": each.moment_ratio,
                "lags_s": [pulse.moveout.time_on(each.ray) for pulse in result.subevents],
                "apparent_duration_s": rupture.moveout.time_on(each.ray),
                "non_negative": each.non_negative,
                "water_level": each.water_level,
            }
            for each in result.functions
        ],
    }


def egf_subevents(result: EgfResult) -> list[Document]:
    rows = []
    for pulse in result.subevents:
        fit = pulse.moveout
        latitude, longitude = result.egf_origin.offset(*fit.offset_km[:2])
        rows.append(
            {
                "delay_s": fit.time_s,
                "delay_90_s": fit.time_90_s,
                "distance_km": fit.distance_km if fit.ellipse else None,
                **_direction(fit, fit.is_resolved),
                "position_90": asdict(fit.ellipse) if fit.ellipse else None,
                "latitude": latitude,
                "longitude": longitude,
                "depth_km": result.egf_origin.depth_km + fit.offset_km[2],
                "onset_s": result.egf_centroid_s + fit.time_s - pulse.duration_s / 2,
                "duration_s": pulse.duration_s,
                "moment_ratio": pulse.moment_ratio,
                "mw": result.magnitude_of(pulse),
                "trace_count": np.count_nonzero(fit.weights),
            }
        )
    return rows


def stack_document(stack: Stack) -> Document:
    mean_s = np.mean([each.arrival_s for each in stack.elements])
    return {
        **_heading("stack", stack.origin, stack.is_synthetic),
        **asdict(stack.measured),
        "error_90": asdict(stack.error_90) if stack.error_90 else None,
        "predicted": asdict(stack.predicted),
        "centre": {"latitude": stack.centre.latitude, "longitude": stack.centre.longitude},
        "band_hz": stack.band_hz,
        "bursts": [asdict(each) for each in stack.bursts],
        "warnings": stack.warnings,
        "dropped": [asdict(each) for each in stack.dropped],
        "traces": [
            {
                "name": each.name,
                "station": asdict(each.station),
                "arrival_s": each.arrival_s,
                "delay_s": each.arrival_s - mean_s,
                "residual_s": each.residual_s,
                "correlation": each.correlation,
                "polarity": each.polarity,
            }
            for each in stack.elements
        ],
        "first_s": stack.times_s[0],
        "interval_s": stack.times_s[1] - stack.times_s[0],
        "beam": stack.beam,
        "envelope": stack.envelope,
    }


def relocation_document(result: Relocation) -> Document:
    events = []
    for each in result.events:
        path = result.origin.bearing(each.latitude, each.longitude)
        fields = asdict(each)
        fields["position_90"] = fields.pop("ellipse")
        fields["time"] = result.origin.time + timedelta(seconds=each.delay_s)
        azimuth_deg = path.azimuth_deg if each.ellipse else None
        events.append({**fields, "distance_km": path.distance_km, "azimuth_deg": azimuth_deg})
    return {
        "format_version": FORMAT_VERSION,
        "method": "relocate",
        "origin": asdict(result.origin),
        "master": result.master,
        "rms_s": result.rms_s,
        "events": events,
        "station_terms": [
            {"station": station, "phase": wave, "term_s": term_s}
            for (station, wave), term_s in result.terms_s.items()
        ],
        "dropped": [asdict(each) for each in result.dropped],
    }


def to_json(document: Document) -> str:
    return json.dumps(_plain(document), indent=1, allow_nan=False)


def write_document(path: Path, document: Document) -> None:
    write_text(path, to_json(document) + "\n")


def _heading(method: str, origin: Origin, is_synthetic: bool) -> Document:
    return {
        "format_version": FORMAT_VERSION,
        "method": method,
        "basis": "synthetic" if is_synthetic else "inverted",
        "origin": asdict(origin),
    }


def _direction(fit: Moveout, is_resolved: bool) -> Document:
    return {
        "azimuth_deg": fit.azimuth_deg if fit.ellipse else None,
        "correlation": fit.correlation if fit.ellipse else None,
        "azimuth_90_deg": fit.azimuth_90_deg,
        "azimuth_resolved": is_resolved,
    }


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, np.ndarray):
        return [float(f"{each:.4g}") for each in value]
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    value = value.item() if isinstance(value, np.generic) else value
    return round(value, 6) if isinstance(value, float) else value
