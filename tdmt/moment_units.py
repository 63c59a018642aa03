"""Units of seismic moment, as headers and options spell them."""

import re

from tdmt.support.tables.names import fold
from tdmt.tensor import NM_PER_DYNE_CM

_MOMENT_UNIT = re.compile(r"[x×*]? ?(?:(?:10\^|10\*\*|1?e)\+?(\d+))?\W*(n\W?m|dyne?s?\W?cm)")


def moment_factor(unit: str) -> float | None:
    """N m per 'dyne-cm', '1e17 N m' or the like; None if the text is no unit of moment."""
    match = _MOMENT_UNIT.fullmatch(fold(unit).replace("_", " "))
    if not match:
        return None
    return 10.0 ** min(int(match[1] or 0), 40) * (1 if match[2][0] == "n" else NM_PER_DYNE_CM)
