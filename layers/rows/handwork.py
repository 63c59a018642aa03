"""Rows that people drew or edited, made as whole and consistent as those of any source."""

import logging
from collections.abc import Collection
from functools import cache

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from layers.readers.faults import parse_sense, sense_of_rake
from layers.rows.conform import PLANE_COLUMNS, UNIT_MOMENT_NM, repaired
from layers.schema import ANGLE_RANGES, BASES, REAL, SEDIMENT_CODES, TENSOR_COLUMNS
from tdmt import tensor

SOURCE, BASIS = "Added by hand", "observed"
# The edits that bear on other cells of their row.
TELLING = ("sense", "rake_deg", "magnitude", "basis", "sedm_code", *PLANE_COLUMNS, *TENSOR_COLUMNS)

# A plane that takes less of its tensor's greatest shear is over 3 degrees from a nodal plane.
_NODAL_SHEAR = 0.995

Mask = NDArray[np.bool_]

log = logging.getLogger(__name__)


def completed(
    name: str, frame: GeoDataFrame, edited: pd.Series, drawn: Mask, unsure: Mask
) -> GeoDataFrame:
    """`edited` has the changed columns of some rows; `unsure` rows may have unknown changes."""

    def was_edited(columns: Collection[str]) -> Mask:
        return frame.index.isin([row for row, cells in edited.items() if cells & {*columns}])

    touched = drawn | frame.index.isin(edited.index)
    if touched.any():
        shapes = repaired(name, frame.geometry.to_numpy()[touched])
        frame.loc[touched, "geometry"] = pd.Series(shapes, frame.index[touched])
        frame["source"] = frame["source"].mask(frame["source"].fillna("") == "", SOURCE)
        frame["basis"] = _chosen(frame["basis"], BASES).fillna(BASIS)
    _wrap_angles(frame, touched | unsure)
    if name == "sediments":
        frame["sedm_code"] = _chosen(frame["sedm_code"], SEDIMENT_CODES)
    if name == "faults" and (touched | unsure).any():
        _complete_faults(frame, touched | unsure, was_edited(["sense"]), was_edited(["rake_deg"]))
    if set(TENSOR_COLUMNS) <= set(frame) and (touched | unsure).any():
        turned = was_edited(PLANE_COLUMNS) | _contradicts_tensor(frame, drawn | unsure)
        _complete_mechanisms(frame, turned, was_edited(["magnitude"]), was_edited(TENSOR_COLUMNS))
    return frame[frame.geometry.notna()]


def _chosen(typed: pd.Series, choices: Collection[str]) -> pd.Series:
    known = typed.str.strip().str.lower().map({each.lower(): each for each in choices})
    for value in {*typed[known.isna()].dropna()} - {""}:
        _pass_over(f"{typed.name} '{value}' is none of {', '.join(choices)}")
    return known.astype(typed.dtype)


@cache  # A command reads a layer many times, and should say this once.
def _pass_over(complaint: str) -> None:
    log.warning("An edited row's %s, so it counts as empty; correct it in the layer", complaint)


def _wrap_angles(frame: GeoDataFrame, rows: Mask) -> None:
    """A rake of 270 is one of -90."""
    for column, (low, high) in ANGLE_RANGES.items():
        if high - low == 360 and column in frame and frame[column].dtype == REAL:
            angles = frame[column]
            frame[column] = angles.mask(
                rows & ~angles.between(low, high), (angles - low) % 360 + low
            )


def _complete_faults(frame: GeoDataFrame, rows: Mask, new_sense: Mask, new_rake: Mask) -> None:
    """Of a sense and a rake, the one that was edited wins."""

    def understood(typed: str) -> str | None:
        try:
            return parse_sense(typed)
        except ValueError as error:
            _pass_over(f"sense '{typed}' {error}")
            return None

    impossible = rows & ((frame["dip_deg"] < 0) | (frame["dip_deg"] > 90))
    for dip_deg in frame["dip_deg"][impossible]:
        _pass_over(f"dip of {dip_deg:g} is outside 0 to 90")
    frame.loc[impossible, "dip_deg"] = np.nan
    senses = frame["sense"].mask(rows, frame["sense"][rows].map(understood, na_action="ignore"))
    by_rake = frame["rake_deg"].map(sense_of_rake, na_action="ignore").astype("string")
    follows = rows & by_rake.notna() & (senses.isna() & ~new_sense | new_rake & ~new_sense)
    frame["sense"] = senses.astype("string").mask(follows, by_rake)
    frame.loc[new_sense & ~new_rake & (frame["sense"] != by_rake).fillna(False), "rake_deg"] = (
        np.nan
    )


def _contradicts_tensor(frame: GeoDataFrame, rows: Mask) -> Mask:
    values = frame[[*PLANE_COLUMNS, *TENSOR_COLUMNS]].to_numpy(float)
    rows = rows & np.isfinite(values).all(axis=1)
    normal, slip = tensor.plane_vectors(*values[rows, :3].T)
    matrices = tensor.to_matrix(values[rows, 3:])
    greatest = np.ptp(np.linalg.eigvalsh(matrices), axis=1) / 2
    rows[rows] = np.einsum("ni,nij,nj->n", normal, matrices, slip) < _NODAL_SHEAR * greatest
    return rows


def _complete_mechanisms(frame: GeoDataFrame, turned: Mask, resized: Mask, retyped: Mask) -> None:
    """An edited plane gives the tensor its shape, and an edited magnitude its size."""
    planes, tensors = (
        frame[each].to_numpy(float, copy=True) for each in (PLANE_COLUMNS, TENSOR_COLUMNS)
    )
    moments_nm = tensor.scalar_moment(tensors)
    rows = turned & np.isfinite(planes).all(axis=1) & (moments_nm > 0)
    strike, dip, rake = planes[rows].T
    tensors[rows] = tensor.double_couple(strike, dip, rake, moments_nm[rows])
    scales = tensor.moment_of_magnitude(frame["magnitude"].to_numpy(float)) / np.fmax(
        moments_nm, 1e-9
    )
    rows = resized & np.isfinite(scales)
    tensors[rows] *= scales[rows, None]
    frame[TENSOR_COLUMNS] = tensors
    # What is blank is then computed from the tensor.
    frame.loc[retyped & ~turned & (moments_nm > 0), PLANE_COLUMNS] = np.nan
    frame.loc[retyped & ~resized & (moments_nm > UNIT_MOMENT_NM), "magnitude"] = np.nan
