"""What a fault's trace implies where its row is silent, and which spellings are one name."""

import re

import numpy as np
from geopandas import GeoDataFrame

from layers.rows.columns import numbers
from tdmt.support.arrays import Array
from tdmt.support.tables.names import fold

LOWER_DEPTH_KM, GENTLE_LOWER_DEPTH_KM = 20.0, 50.0
STATED_DIP_ERROR_DEG = 10.0
# Dip and its standard error in degrees, where a trace states none, by its main sense of slip.
USUAL_DIPS = {
    "reverse": (45.0, 15.0),
    "normal": (55.0, 12.0),
    **dict.fromkeys(["sinistral", "dextral", "strike-slip"], (90.0, 12.0)),
}
UNKNOWN_DIP = (90.0, 33.0)

_GENERIC_WORDS = {"fault", "faults", "falla", "faille", "zone", "de", "the"}
_NO_NAMES = {"", "unnamed", "unknown", "none", "null", "nan", "n a", "no name", "sin nombre"}


def name_key(name: str) -> str:
    """The same for Murindó, Falla Murindo and MURINDO FAULT, and blank for what is no name."""
    key = " ".join(word for word in re.findall(r"\w+", fold(name)) if word not in _GENERIC_WORDS)
    return "" if key in _NO_NAMES else key


def senses_of(faults: GeoDataFrame) -> list[list[str]]:
    """Up to two senses of slip for each trace, the main one first."""
    return [re.findall("|".join(USUAL_DIPS), x.lower())[:2] for x in faults["sense"].fillna("")]


def dips_of(faults: GeoDataFrame) -> tuple[Array, Array, Array]:
    """Each trace's dip and its error in degrees, and the depth of its lower edge in km."""
    usual = np.reshape([USUAL_DIPS[x[0]] if x else UNKNOWN_DIP for x in senses_of(faults)], (-1, 2))
    # A trace that gives only the side of its dip is not vertical.
    usual[(usual[:, 0] == 90) & np.isfinite(numbers(faults, "dip_azimuth_deg")), 0] -= 15
    dip_deg, lower_km = numbers(faults, "dip_deg"), numbers(faults, "lower_depth_km")
    stated = (dip_deg > 0) & (dip_deg <= 90)
    dip_deg = np.where(stated, dip_deg, usual[:, 0]).clip(min=5)
    usual_lower_km = np.where(dip_deg < 30, GENTLE_LOWER_DEPTH_KM, LOWER_DEPTH_KM)
    return (
        dip_deg,
        np.where(stated, STATED_DIP_ERROR_DEG, usual[:, 1]),
        np.where(lower_km > 0, lower_km, usual_lower_km).clip(1, 300),
    )
