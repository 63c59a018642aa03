"""Lists of subevents that people write, to make synthetics from."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from tdmt import tensor
from tdmt.geometry import MAX_DEPTH_KM
from tdmt.moment_units import moment_factor
from tdmt.solution import Subevent
from tdmt.solution_files import read_solution
from tdmt.support.errors import InputError
from tdmt.support.tables import Table, read_table
from tdmt.synthetics import planted

MAX_SUBEVENTS = 1000

_TENSOR_KEYS = [f"m{element}_nm" for element in tensor.ELEMENTS]
_PULSE_KEYS = ["rise_s", "top_s", "fall_s"]
_COLUMNS = {
    "strike": "rumbo azimut",
    "dip": "buzamiento",
    "rake": "slip deslizamiento",
    "moment_nm": "moment m0 momento",
    "mw": "magnitude mag magnitud",
    "depth_km": "depth profundidad",
    "onset_s": "onset onset_time delay start start_time inicio",
    "duration_s": "duration duracion",
    **{key: key.rpartition("_")[0] for key in (*_PULSE_KEYS, "north_km", "east_km", *_TENSOR_KEYS)},
}

logger = logging.getLogger(__name__)


def read_subevents(path: Path | str) -> list[Subevent]:
    """The subevents of a solution.json, or of a table with one to a row.

    A row gives depth_km, and either strike, dip, rake and mw or moment_nm, or mnn_nm to med_nm.
    It may give onset_s, duration_s or rise_s, top_s and fall_s, north_km and east_km.
    """
    if Path(path).suffix.lower() == ".json":
        return list(read_solution(path).subevents)
    table = read_table(path, _COLUMNS, required=["depth_km"])
    if not 0 < len(table) <= MAX_SUBEVENTS:
        raise InputError(f"{path}: holds {len(table)} subevents; give 1 to {MAX_SUBEVENTS}")
    tensors = _tensors(table)
    # Most columns have a default, behind which a misnamed one would go unseen.
    others = table.cells.drop(columns=list(table.headers.values()))
    if unused := [each for each in others if others[each].str.match(r"[-+.]?\d").any()]:
        logger.warning(
            "%s: ignored %s; the columns are %s", path, ", ".join(unused), ", ".join(_COLUMNS)
        )
    depths_km = table.numbers("depth_km", 0, MAX_DEPTH_KM, required=True)
    onsets_s = table.numbers("onset_s", 0, 600).fillna(0)
    offsets_km = np.transpose(
        [table.numbers(key, -2000, 2000).fillna(0) for key in ("north_km", "east_km")]
    )
    rows = zip(
        tensors, depths_km, onsets_s, _pulses(table, tensors), offsets_km.tolist(), strict=True
    )
    return [
        replace(planted((0, 0, 0), 1, *row), tensor_ned_nm=tuple(elements.tolist()))
        for elements, *row in rows
    ]


def _tensors(table: Table) -> np.ndarray:
    if any(key in table for key in _TENSOR_KEYS):
        tensors = np.transpose([_moments_nm(table, key, -1e24) for key in _TENSOR_KEYS])
    else:
        limits = {"strike": (-360, 360), "dip": (0, 90), "rake": (-360, 360)}
        strike, dip, rake = (table.numbers(key, *limits[key], required=True) for key in limits)
        if "moment_nm" in table:
            moments_nm = _moments_nm(table, "moment_nm", 1)
        else:
            moments_nm = tensor.moment_of_magnitude(table.numbers("mw", 0, 10, required=True))
        tensors = tensor.double_couple(strike, dip, rake, moments_nm)
    for line in table.cells.index[tensor.scalar_moment(tensors) == 0]:
        table.reject(line, "the tensor is zero")
    return tensors


def _moments_nm(table: Table, key: str, least_nm: float) -> np.ndarray:
    """A column in N m, or converted from the unit that its header names."""
    factor = moment_factor(table.unit(key) or "N m")
    if factor is None:
        raise InputError(
            f"{table.name}: the unit of '{table.headers[key]}' is unknown; "
            "write it like (N m), (dyne cm) or (1e18 N m)"
        )
    return factor * table.numbers(key, least_nm / factor, 1e24 / factor, required=True).to_numpy()


def _pulses(table: Table, tensors: np.ndarray) -> np.ndarray:
    """Rise, top and fall. A duration alone is a triangle, by default as long as is typical."""
    typical_s = [tensor.typical_duration_s(each) for each in tensor.scalar_moment(tensors)]
    durations_s = table.numbers("duration_s", 0.01, 600).to_numpy()
    triangles_s = np.outer(np.where(np.isnan(durations_s), typical_s, durations_s), [0.5, 0, 0.5])
    given_s = np.transpose([table.numbers(key, 0, 600).fillna(0) for key in _PULSE_KEYS])
    return np.where(given_s.any(axis=1, keepdims=True), given_s, triangles_s)
