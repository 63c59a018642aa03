"""The columns of a layer as plain arrays, with NaN where a cell is blank."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from layers.schema import TENSOR_COLUMNS
from tdmt import tensor
from tdmt.support.arrays import Array


def numbers(frame: pd.DataFrame, column: str) -> Array:
    """A column as floats. One that is absent counts as blank."""
    if column not in frame:
        return np.full(len(frame), np.nan)
    return frame[column].to_numpy(dtype=float, na_value=np.nan)


def seconds(frame: pd.DataFrame, column: str = "time") -> Array:
    """Seconds from 1970, for historical times too, which pandas' nanoseconds cannot hold."""
    times = frame[column].dt.tz_localize(None).to_numpy("datetime64[ms]")
    return np.where(np.isnat(times), np.nan, times.astype(np.int64) / 1e3)


def tensors_of(frame: pd.DataFrame) -> Array:
    """Each row's tensor, shape (n, 6), blank where it has no deviatoric part."""
    tensors = np.stack([numbers(frame, column) for column in TENSOR_COLUMNS], axis=-1)
    deviatoric = tensor.scalar_moment(tensors - tensor.isotropic_part(tensors))
    return np.where((deviatoric > 1e-6 * tensor.scalar_moment(tensors))[:, None], tensors, np.nan)


def has_tensor(frame: pd.DataFrame) -> NDArray[np.bool_]:
    return tensor.scalar_moment(frame[TENSOR_COLUMNS].to_numpy(float)) > 0


def has_mechanism(frame: pd.DataFrame) -> NDArray[np.bool_]:
    """A pure explosion has a tensor, but no planes or axes."""
    return np.isfinite(tensors_of(frame)[:, 0])
