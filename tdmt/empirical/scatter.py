"""The scatter of residuals, and the regions of confidence that follow from it."""

import math

import numpy as np
from scipy import special

from tdmt.solution import Ellipse
from tdmt.support.arrays import Array


def robust_scale(residuals: Array, unknowns: float = 0) -> float:
    """The standard deviation that the median size of the residuals implies."""
    freedom = max(len(residuals) - unknowns, 1)
    return float(1.4826 * np.median(np.abs(residuals)) * math.sqrt(len(residuals) / freedom))


def confidence_ellipse(covariance_km2: Array, freedom: float) -> Ellipse:
    """The 90% region of a (north, east) covariance that rests on `freedom` degrees of freedom."""
    variances, axes = np.linalg.eigh(covariance_km2)
    minor_km, major_km = np.sqrt(2 * special.fdtri(2, freedom, 0.9) * np.maximum(variances, 0))
    azimuth_deg = math.degrees(math.atan2(axes[1, 1], axes[0, 1])) % 180
    return Ellipse(float(major_km), float(minor_km), azimuth_deg)


def ellipse_outline(ellipse: Ellipse) -> Array:
    """Points (north, east) in km around an ellipse's centre."""
    around, turn = np.linspace(0, 2 * np.pi, 361), math.radians(ellipse.azimuth_deg)
    rim = ellipse.major_km * np.cos(around) + 1j * ellipse.minor_km * np.sin(around)
    rim *= np.exp(1j * turn)
    return np.column_stack([rim.real, rim.imag])
