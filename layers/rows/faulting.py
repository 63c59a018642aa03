"""The P, T and B axes of mechanisms, and their style of faulting."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from layers.rows.columns import tensors_of
from layers.schema import AXIS_COLUMNS, TEXT
from tdmt import tensor
from tdmt.support.arrays import Array

# The plunge that the T, B or P axis must exceed (Frohlich 1992).
CLASS_LIMITS_DEG = {"thrust": 50, "strike-slip": 60, "normal": 60}


def axes_and_class(tensors: Array) -> pd.DataFrame:
    """The AXIS_COLUMNS and the `faulting_class` of each tensor."""
    t, b, p = map(tensor.azimuth_plunge, tensor.principal_axes(tensors))
    steep = list(CLASS_LIMITS_DEG.values()) < np.array([t[:, 1], b[:, 1], p[:, 1]]).round(6).T
    table = pd.DataFrame(np.hstack([p, b, t]), columns=AXIS_COLUMNS)
    return table.assign(faulting_class=np.select(list(steep.T), list(CLASS_LIMITS_DEG), "oblique"))


def with_axes(frame: GeoDataFrame) -> GeoDataFrame:
    """The rows with the axes and class of their tensors, whatever those columns held before."""
    if not {*AXIS_COLUMNS, "faulting_class", "rake"} <= set(frame.columns):
        return frame
    tensors = tensors_of(frame)
    rows = np.flatnonzero(np.isfinite(tensors[:, 0]))
    table = axes_and_class(tensors[rows]).set_axis(rows).reindex(range(len(frame))).round(2)
    return frame.assign(**table.astype({"faulting_class": TEXT}).set_axis(frame.index))
