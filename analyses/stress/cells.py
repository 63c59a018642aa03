"""A grid of stresses in words."""

import pandas as pd

from analyses.stress.regimes import REGIME_NAMES
from layers.geometry.space import position_text
from tdmt.support.results import counted


def describe_cells(cells: pd.DataFrame) -> str:
    """The cells of one run in a `stress` layer: each regime, and its fullest cell."""
    regimes = []
    for regime, count in cells["regime"].value_counts().items():
        fullest = cells[cells["regime"] == regime].nlargest(1, "count").iloc[0]
        regimes.append(
            f"{REGIME_NAMES[regime]} in {count}, as at "
            f"{position_text(fullest.geometry.x, fullest.geometry.y)} (SHmax "
            f"{fullest['shmax_deg']:.0f}° ± {max(fullest['shmax_90_deg'], 1):.0f}°)"
        )
    return (
        f"{cells['run'].iloc[0]} ({counted(len(cells), 'cell')} with enough mechanisms): "
        f"{'; '.join(regimes)}. Cells with a warning: {cells['warning'].notna().sum()}."
    )
