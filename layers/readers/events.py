"""An earthquake's time, depth, magnitude and errors, from a catalog's columns."""

import logging
import math
import re

import numpy as np
import pandas as pd

from layers.readers.base import labels, optional
from tdmt.geometry import KM_PER_DEGREE
from tdmt.support.errors import InputError
from tdmt.support.tables import TIME_COLUMNS, Table
from tdmt.support.tables.names import Aliases, fold, squeeze, unit_factor
from tdmt.support.tables.numbers import MISSING, parse_number, within

# The scales that have columns of their own, the preferred first.
_SCALES = ("Mw", "Ms", "mb", "ML", "Md")

COLUMNS: Aliases = {
    **TIME_COLUMNS,
    "event_id": "evid publicid eqid unid cuspid id event id_evento evento event_name cid",
    "depth_km": (
        "depth dep profundidad prof profundidade profondeur profondita tiefe derinlik "
        "kedalaman der focal_depth origin_depth hypocentral_depth evdp centroid_depth cd z h"
    ),
    "magnitude": "mag magnitud magnitudo preferred_magnitude pref_mag magnitude_value xm m",
    "magnitude_type": "mag_type tipo_magnitud tipo_de_magnitud tipo_mag mtype magt type_2",
    **{
        scale.lower(): [f"{word} {scale}" for word in ("magnitud", "magnitude", "mag")]
        for scale in _SCALES
    },
}
EPICENTER_COLUMNS: Aliases = {
    "depth_fixed": "fixed_depth depfix depth_fix depth_type profundidad_fija",
    "location_error_km": (
        "location_error horizontal_error horizontal_uncertainty error_horizontal erh errh eh "
        "herr smaj smajax semi_major semi_major_90"
    ),
    "latitude_error_km": "latitude_error lat_error error_latitud error_lat err_lat erlt",
    "longitude_error_km": "longitude_error lon_error error_longitud error_lon err_lon erln",
    "depth_error_km": (
        "depth_error depth_uncertainty vertical_error error_profundidad error_prof erz errz ez zerr"
    ),
    "place": (
        "event_location_name location_name region_name flynn_region region lugar localizacion "
        "ubicacion referencia referencia_de_localizacion location municipio"
    ),
}

_DEEPEST_KM, _HIGHEST_KM = 800.0, 9.0
_NO_VALUE = re.compile(r"-9\.9+0*|-?99(\.[09]0*|\.99)?|-999+(\.\d*)?|9999+(\.\d*)?|-\.-")
_DATE_LIKE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}\b|\d{4}-\d\d-\d\dT")
_CLOCK_LIKE = re.compile(r"\d\d?:\d\d")
_MAGNITUDE = re.compile(r"(m[a-z_]*)?[ =]*(.*?) *\(?(m[a-z_]*)?\)?", re.IGNORECASE)
_DEPTH_NOTE = re.compile(r"(?<=[\d.]) *(?:km|([fgn*]))$", re.IGNORECASE)
_FIXED = {"true", "t", "1", "yes", "y", "si", "s", "f*", "fix", "fixed", "fija"}
_FIXED |= {"operator assigned"}
_CUSTOMARY_DEPTHS_KM = (10, 33, 35)

log = logging.getLogger(__name__)


def event_columns(table: Table, *, timed: bool) -> pd.DataFrame:
    """The columns that epicenters and mechanisms share. `timed` rejects rows with a blank time."""
    has_time = any(key in table for key in ("time", "date", "day"))
    times = table.origin_times(required=timed and has_time)
    if not has_time:
        _check_not_overlooked(table, _DATE_LIKE, "dates")
    elif (times.dropna() == times.dropna().dt.floor("D")).all():
        _check_not_overlooked(table, _CLOCK_LIKE, "times of day")
    # Spreadsheets write a numeric identifier as 1234567.0 or 1,234,567.
    identifiers = labels(table, "event_id").str.replace(
        r"^\d+\.0$|^\d{1,3}([,. ]\d{3}){2,}$", lambda m: re.sub(r"\.0$|\D", "", m[0]), regex=True
    )
    magnitudes, scales = _magnitudes(table)
    return pd.DataFrame(
        {
            "event_id": identifiers,
            "time": times,
            "depth_km": _depths_km(table),
            "magnitude": magnitudes,
            "magnitude_type": scales,
        }
    )


def epicenter_columns(table: Table, depths_km: pd.Series) -> pd.DataFrame:
    with optional(table) as tolerant:
        horizontal, north, east, vertical = (
            _error_km(tolerant, f"{each}_error_km")
            for each in ("location", "latitude", "longitude", "depth")
        )
    return pd.DataFrame(
        {
            "depth_fixed": _fixed_depths(table, depths_km),
            "location_error_km": horizontal.fillna(np.fmax(north, east)),
            "depth_error_km": vertical,
            "place": labels(table, "place"),
        }
    )


def piled_depths(depths_km: pd.Series) -> list[float]:
    """The depths that far more events share than share the depths 1 and 2 km from them."""
    counts = depths_km.round(3).value_counts().to_dict()

    def is_pile(depth_km: float, count: int) -> bool:
        near = [round(depth_km + step, 3) for step in (-2, -1, 1, 2) if depth_km + step >= 0]
        usual = np.mean([counts.get(each, 0) for each in near] or [0])
        least = 2 if depth_km in _CUSTOMARY_DEPTHS_KM else 5
        share = count / depths_km.count()
        return count >= least and share >= 0.005 and count > 3 * usual + 5 * (share < 0.1)

    return sorted(depth for depth, count in counts.items() if count > 1 and is_pile(depth, count))


def _check_not_overlooked(table: Table, sign: re.Pattern[str], what: str) -> None:
    for header, cells in table.cells.iloc[:20].items():
        if len(cells) and header not in table.headers.values() and all(map(sign.match, cells)):
            key = "time" if all(":" in each for each in cells) else "date"
            raise InputError(
                f"{table.name}: '{header}' holds {what}, but is not a known name for them; "
                f"import with --column '{key}={header}'"
            )


def _depths_km(table: Table) -> pd.Series:
    factor = unit_factor("depth_km", table.headers.get("depth_km", ""))

    def parse(cell: str) -> float:
        if cell.startswith(("-99", "9999")) and _NO_VALUE.fullmatch(cell):
            return math.nan
        return parse_number(_DEPTH_NOTE.sub("", cell), table.decimal_marks) * factor

    depths = table.parsed("depth_km", parse).astype(float)
    known = depths.dropna()
    if (known <= 0).mean() > 0.8 and (known < -_HIGHEST_KM).mean() > 0.2:
        log.warning("%s: depths are negative, so they were taken as heights", table.name)
        depths = 0 - depths
    if (known.abs() > _DEEPEST_KM).mean() > 0.5 and not table.unit("depth_km"):
        log.warning("%s: most depths pass %g, so they were taken as m", table.name, _DEEPEST_KM)
        depths = depths / 1e3
    for line, depth in depths[(depths > _DEEPEST_KM) | (depths < -_HIGHEST_KM)].items():
        table.reject(line, f"a depth of {depth:g} km is not in the seismic Earth")
    return depths.round(9)


def _magnitudes(table: Table) -> tuple[pd.Series, pd.Series]:
    """The stated magnitude and its scale, or else the best of the columns of single scales."""

    def number(cell: str) -> float:
        text = cell if cell[-1:].isdigit() and cell[0] not in "mM" else _parts(cell)[1]
        return math.nan if _NO_VALUE.fullmatch(text) else parse_number(text, table.decimal_marks)

    parse = within(number, -5, 10)
    values, scales = table.parsed("magnitude", parse).astype(float), labels(table, "magnitude_type")
    if "magnitude" in table:
        in_header = next((s for s in _SCALES if s.lower() == table.unit("magnitude")), None)
        scales = scales.fillna(table.text("magnitude").map(lambda c: _parts(c)[0] or in_header))
    present = [scale for scale in _SCALES if scale.lower() in table]
    for scale in present:
        with optional(table) as tolerant:
            alone = len(present) == 1 and "magnitude" not in table
            own = (table if alone else tolerant).parsed(scale.lower(), parse).astype(float)
        # Catalogs with several scales write zero for those that were not measured.
        use = values.isna() & own.notna() & ((own != 0) | alone)
        values, scales = values.mask(use, own), scales.mask(use, scale)
    return values, scales.str.normalize("NFKC").str.rstrip(".")


def _parts(cell: str) -> tuple[str, str]:
    """The scale and the number in '4.5 Mw' or 'M4.5'."""
    match = _MAGNITUDE.fullmatch(cell)
    return (match[1] or match[3] or "", match[2]) if match else ("", cell)


def _error_km(table: Table, key: str) -> pd.Series:
    in_degrees = squeeze(table.unit(key)) in ("deg", "degrees", "grados") or "°" in table.unit(key)
    errors = table.numbers(key) * (KM_PER_DEGREE if in_degrees else 1)
    # Zero and negative errors stand for none.
    return errors.where(errors > 0)


def _fixed_depths(table: Table, depths_km: pd.Series) -> pd.Series:
    """The file's flags; without them, whether the catalog piles up on a row's depth."""
    flags = table.text("depth_fixed").map(fold)
    # F is "false" beside T, and "fixed" on its own.
    fixed_words = _FIXED if (flags == "t").any() else _FIXED | {"f"}
    noted = table.text("depth_km").map(lambda cell: cell[-1:].lower() in tuple("fgn*"))
    fixed = (flags.isin(fixed_words) | noted).astype("boolean")
    unflagged = flags.isin(MISSING) & ~noted
    piles = piled_depths(depths_km)
    if (inferred := unflagged & depths_km.round(3).isin(piles)).any():
        log.info(
            "%s: %d depths pile up on %s km and were marked as fixed",
            *(table.name, inferred.sum(), ", ".join(f"{each:g}" for each in piles)),
        )
        fixed |= inferred
    return fixed.mask(depths_km.isna())
