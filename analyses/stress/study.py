"""The stress of a selection of earthquakes, and of its zones, depth ranges, cells or periods."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from analyses.stress.field import invert_field
from analyses.stress.inversion import Stress, invert_stress
from analyses.stress.parts import Part
from analyses.stress.regimes import describe_mechanisms, kostrov_sum, unit_tensors
from analyses.stress.results import Estimate, StressStudy
from layers.geometry.space import positions, to_lon_lat
from layers.rows.columns import numbers, tensors_of

WIDEST_KM, THICKEST_KM = 500.0, 60.0

log = logging.getLogger(__name__)


def study_stress(
    events: GeoDataFrame, name: str, parts: Sequence[Part] = (), **inversion: Any
) -> StressStudy:
    """Invert earthquakes, one a row and each with a tensor, as a whole and part by part."""
    table = describe_mechanisms(tensors_of(events))
    tensors = tensors_of(events)
    everything = Part(name, "selection", np.arange(len(events)))
    whole = _estimate(events, table, everything, invert_stress(tensors, **inversion))
    for part in parts:
        if not len(part.rows):
            log.info("No mechanisms in %s", part.name)
    estimates = [
        _estimate(events, table, each, invert_stress(tensors[each.rows], **inversion))
        for each in parts
        if len(each.rows) and not each.place
    ]
    if damped := [each for each in parts if len(each.rows) and each.place]:
        places = np.array([each.place for each in damped])
        field = invert_field([tensors[each.rows] for each in damped], places, whole.stress)
        estimates += [
            replace(_estimate(events, table, part, stress), damping=field.damping)
            for part, stress in zip(damped, field.stresses, strict=True)
        ]
    known = events[["event_id", "time", "depth_km", "magnitude", "source", "credit"]]
    known = known.reset_index(drop=True)
    known = known.assign(longitude=events.geometry.x.array, latitude=events.geometry.y.array)
    planes = pd.DataFrame(whole.stress.planes, columns=["strike", "dip", "rake"])
    return StressStudy(whole, tuple(estimates), pd.concat([known, planes, table], axis=1))


def _estimate(events: GeoDataFrame, table: pd.DataFrame, part: Part, stress: Stress) -> Estimate:
    events = events.iloc[part.rows]
    tensors, xyz = tensors_of(events), positions(events)
    xyz = xyz[np.isfinite(xyz[:, 0])]
    centre = part.centre or (to_lon_lat(xyz.mean(axis=0)).tolist() if len(xyz) else (None, None))
    return Estimate(
        name=part.name,
        kind=part.kind,
        longitude=centre[0],
        latitude=centre[1],
        stress=replace(stress, warnings=stress.warnings + _spread_warnings(xyz, events)),
        kostrov=kostrov_sum(tensors),
        unit_kostrov=kostrov_sum(unit_tensors(tensors)),
        regime_counts=table["regime"].iloc[part.rows].value_counts().to_dict(),
        rows=part.rows,
        period=part.period,
    )


def _spread_warnings(xyz: np.ndarray, events: GeoDataFrame) -> tuple[str, ...]:
    """Stress is seldom uniform over a whole region, or from the crust down into a slab."""
    warnings = []
    if len(xyz):
        width_km = 2 * np.percentile(np.linalg.norm(xyz - xyz.mean(axis=0), axis=1), 80)
        if width_km > WIDEST_KM:
            warnings.append(
                f"The earthquakes spread over {round(width_km, -2):,.0f} km, so this is a regional "
                "average: divide them with --grid, --zones or --bbox."
            )
    depth_km = numbers(events, "depth_km")
    if np.isfinite(depth_km).any():
        top_km, bottom_km = np.nanpercentile(depth_km, [10, 90])
        if bottom_km - top_km > THICKEST_KM and top_km < THICKEST_KM:
            warnings.append(
                f"Crustal earthquakes are mixed with others down to {bottom_km:.0f} km and below: "
                "divide them with --setting, --split-depth or --max-depth."
            )
    return tuple(warnings)
