"""What single mechanisms, and their sum, say about the style of faulting."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from layers.rows.faulting import axes_and_class
from tdmt import tensor
from tdmt.support.arrays import Array

REGIME_NAMES = {
    "NF": "normal faulting",
    "NS": "normal faulting with strike-slip",
    "SS": "strike-slip faulting",
    "TS": "thrust faulting with strike-slip",
    "TF": "thrust faulting",
    "U": "oblique faulting of no standard regime",
}


@dataclass(frozen=True)
class Axis:
    """A direction, with the angle around it that holds 90% of the bootstrap where there is one."""

    azimuth_deg: float
    plunge_deg: float
    confidence_90_deg: float | None = None

    @classmethod
    def along(cls, vector: Array, confidence_90_deg: float | None = None) -> "Axis":
        azimuth_deg, plunge_deg = tensor.azimuth_plunge(vector).tolist()
        return cls(azimuth_deg, plunge_deg, confidence_90_deg)


@dataclass(frozen=True)
class KostrovSum:
    """Summed tensors. Consistency is the moment of the sum over the sum of the moments."""

    tensor_ned_nm: tuple[float, ...]
    p: Axis
    b: Axis
    t: Axis
    consistency: float


def classify_regime(p: ArrayLike, b: ArrayLike, t: ArrayLike) -> tuple[NDArray[np.str_], Array]:
    """Regime and SHmax in degrees after Zoback (1992), from P, B and T or sigma 1, 2 and 3.

    The axes are vectors of shape (..., 3). SHmax is NaN in the unknown regime, U.
    """
    # Rounded, so that a mechanism exactly on a limit falls on the side that the table gives.
    (p_azimuth, p_plunge), (b_azimuth, b_plunge), (t_azimuth, t_plunge) = (
        np.moveaxis(tensor.azimuth_plunge(axis).round(6), -1, 0) for axis in (p, b, t)
    )
    conditions, regimes, azimuths = zip(
        ((p_plunge >= 52) & (t_plunge <= 35), "NF", b_azimuth),
        ((p_plunge >= 40) & (p_plunge < 52) & (t_plunge <= 20), "NS", t_azimuth + 90),
        ((p_plunge < 40) & (b_plunge >= 45) & (t_plunge <= 20), "SS", t_azimuth + 90),
        ((p_plunge <= 20) & (b_plunge >= 45) & (t_plunge < 40), "SS", p_azimuth),
        ((p_plunge <= 20) & (t_plunge >= 40) & (t_plunge < 52), "TS", p_azimuth),
        ((p_plunge <= 35) & (t_plunge >= 52), "TF", p_azimuth),
        strict=True,
    )
    return np.select(conditions, regimes, "U"), np.select(conditions, azimuths, np.nan) % 180


def describe_mechanisms(tensors: Array) -> pd.DataFrame:
    """P, B and T axes, faulting class (Frohlich 1992), regime and SHmax of each tensor."""
    t, b, p = tensor.principal_axes(tensors)
    table = axes_and_class(tensors)
    table["regime"], table["shmax_deg"] = classify_regime(p, b, t)
    return table


def unit_tensors(tensors: Array) -> Array:
    return tensors / tensor.scalar_moment(tensors)[..., None]


def kostrov_sum(tensors: Array) -> KostrovSum:
    """The sum of the tensors, whose axes are those of the seismic strain (Kostrov 1974)."""
    total = tensors.sum(axis=0)
    t, b, p = map(Axis.along, tensor.principal_axes(total))
    consistency = tensor.scalar_moment(total) / tensor.scalar_moment(tensors).sum()
    return KostrovSum(tuple(total.tolist()), p, b, t, float(consistency))
