"""The colours and wording that the maps, the figures and the QGIS styles share.

Classes differ in lightness or along the blue-orange axis, so colour-blind readers can tell them.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise

INK, GREY = "#222222", "#8c8c8c"
LAND, OCEAN, RIVER, COAST, BORDER = "#efece2", "#d5e5f0", "#5d9bc7", "#4f6f86", "#6f6a75"
FAULT, PLATE, CLUSTER, STATION, SYNTHETIC = "#1a1a1a", "#7b5a3a", "#00695c", "#009e73", "#cc79a7"
SLAB, LIKELY = "#5b4ea3", "#e6007e"
# The least probability of each class of likely faults, and the width of its band in mm.
LIKELY_WIDTHS_MM = {0.05: 0.9, 0.3: 1.7, 0.7: 2.6}
# The least slip tendency of each class, and its colour.
TENDENCIES = {0.0: "#4575b4", 0.5: "#91bfdb", 0.7: "#fdae61", 0.85: "#c8281e"}

DEPTHS = ("#c8281e", "#f08a34", "#efd94f", "#5fb0d8", "#2c3494")
DEPTH_LIMITS_KM = (35, 70, 150, 300)
_DEPTH_LADDERS_KM = ((3, 6, 9, 12), (5, 10, 15, 25), (15, 35, 70, 150), DEPTH_LIMITS_KM)
_DEEPEST_LADDER_KM = (70, 150, 300, 500)
SEDIMENTS = {"Quaternary": "#f8f2c6", "Pliocene": "#f0b866", "bedrock": "#d3c7bb", "ocean": OCEAN}
REGIMES = {"NF": "#d55e00", "NS": "#e69f00", "SS": "#009e73", "TS": "#56b4e9", "TF": "#0072b2"}
BLUE, ORANGE, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#7b3294"
SERIES = (BLUE, ORANGE, GREEN, "#e69f00", "#cc79a7", "#56b4e9")

SEA_TINTS_M = {-8000: "#86a9c7", -4000: "#b0cbe0", -1000: "#d0e2ef", 0: "#e4eff6"}
LAND_TINTS_M = {0: "#dfe6d3", 400: "#e9e8d2", 1500: "#e0d3b8", 3000: "#cbb9a3", 5000: "#f6f3f0"}

NOT_OBSERVED = ("schematic", "derived", "synthetic")


def depth_limits_km(depths_km: Sequence[float]) -> tuple[int, ...]:
    """The limits of five classes that span nearly all of these depths."""
    deep_km = sorted(depths_km)[int(0.97 * len(depths_km))] if len(depths_km) >= 20 else 250
    fitting = (ladder for ladder in _DEPTH_LADDERS_KM if deep_km < 1.4 * ladder[-1])
    return next(fitting, _DEEPEST_LADDER_KM)


def depth_labels(limits_km: Sequence[float]) -> list[str]:
    between = [f"{top:g}–{bottom:g} km" for top, bottom in pairwise(limits_km)]
    return [f"< {limits_km[0]:g} km", *between, f"≥ {limits_km[-1]:g} km"]


def ranges(least: Iterable[float]) -> list[tuple[float, float]]:
    """The limits of classes of a value that runs up to 1, from the least value of each."""
    return list(pairwise([*least, 1.0]))


def caveat(bases: Iterable[str]) -> str:
    """What to put after a legend's label for rows with these bases, such as " (derived)"."""
    present = set(bases)
    flagged = [basis for basis in NOT_OBSERVED if basis in present]
    if not flagged:
        return ""
    return f" ({'' if len(flagged) == len(present) else 'partly '}{' or '.join(flagged)})"
