"""A fault's name, slip sense and geometry, from the attributes of any fault database."""

import logging
import math
import re
from dataclasses import replace
from functools import partial

import pandas as pd

from layers.readers.base import labels, optional
from tdmt.support.tables import Table
from tdmt.support.tables.names import Aliases, fold, squeeze, unit_factor
from tdmt.support.tables.numbers import MISSING, parse_number, within

COLUMNS: Aliases = {
    "name": (
        "fault_name nombre nombre_falla nombrefall nom_falla falla fault flt_name fname "
        "source_name sourcename nome nom"
    ),
    "zone_name": "fz_name fault_zone fault_system sistema",
    "sense": (
        "slip_type slip_sense rup_type dom_sense kinematics cinematica sentido movement movimiento "
        "mechanism fault_type tipo_falla tipo_de_falla type tipo"
    ),
    "dip_deg": (
        "dip average_dip avg_dip w_avg_dip dip_avg mean_dip dip_pref pref_dip dip_best dip_angle "
        "buzamiento"
    ),
    "dip_range": "dips",
    "dip_min": "min_dip",
    "dip_max": "max_dip",
    "dip_azimuth_deg": (
        "dip_azimuth dip_direction dip_dir dip_az avg_dip_dir w_avg_dip_dir direccion_buzamiento "
        "dir_buz"
    ),
    "strike_deg": "strike average_strike avg_strike w_avg_strike strike_avg strike_pref",
    "strike_min": "min_strike",
    "strike_max": "max_strike",
    "rake_deg": "rake average_rake avg_rake w_avg_rake rake_avg rake_pref pref_rake cabeceo",
    "rake_min": "min_rake",
    "rake_max": "max_rake",
    "lower_depth_km": (
        "lower_depth lower_seis_depth low_sd lsd max_depth depth_max bottom_depth "
        "lowdepth profundidad"
    ),
    "slip_rate_mm_yr": (
        "net_slip_rate slip_rate sr_pref tasa_de_deslizamiento tasa_deslizamiento tasa"
    ),
    "slip_rate_range_mm_yr": "slip_rates",
    "slip_rate_min_mm_yr": "slip_rate_min min_slip_rate sr_min",
    "slip_rate_max_mm_yr": "slip_rate_max max_slip_rate sr_max",
    "position_error_km": "position_error location_error error_posicion",
}

_SENSES = {
    "reverse": r"revers|thrust|invers[ao]|cabalg|corrimiento|subduc",
    "normal": r"normal|spreading|extension|detachment",
    "dextral": r"dextr|destral|right|derech",
    "sinistral": r"sinistr|sinestr|siniestr|left|izquierd",
    "strike-slip": r"strike.?slip|rumbo|transcurrent|transform|desgarre",
}
# As in the US fault databases, where "orlr" is oblique, right-lateral and reverse.
_CODES = {"rl": "right", "ll": "left", "ss": "strike slip", "r": "reverse", "t": "thrust"}
_CODES |= {"n": "normal"}
_CODED = re.compile(rf"o?\W*(?:(?:{'|'.join(_CODES)})\W*){{1,3}}")
_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_COMPASS_WORDS = {
    **{"north|norte|nor": "n", "south|sur|sud": "s"},
    **{"west|oeste|occidente": "w", "east|este|oriente": "e", "o": "w"},
}
_NUMBER = r"-?(?:\d+(?:[.,]\d*)?|\.\d+)"
_LIMIT = re.compile(rf"(?:(<|less than)|>|greater than)=? *({_NUMBER})")
_UNKNOWN = re.compile(
    r"unk\w*\.?|unspec\w*|undef\w*|undet\w*|desconocid\w|insufficient.*|no data|<null>|-999+"
)

log = logging.getLogger(__name__)


def fault_columns(table: Table) -> pd.DataFrame:
    with optional(table) as tolerant:
        dip = partial(_estimates, tolerant, low=0, high=90)
        rate = partial(_estimates, tolerant, low=0, high=math.inf, closed=False)
        dips = dip("dip_deg").fillna(dip("dip_range")).fillna((dip("dip_min") + dip("dip_max")) / 2)
        rakes = _angles(tolerant, "rake")
        middle_rates = (rate("slip_rate_min_mm_yr") + rate("slip_rate_max_mm_yr")) / 2
        rates = rate("slip_rate_mm_yr").fillna(rate("slip_rate_range_mm_yr")).fillna(middle_rates)
        columns = {
            "dip_azimuth_deg": tolerant.parsed("dip_azimuth_deg", parse_direction).astype(float),
            "lower_depth_km": _estimates(tolerant, "lower_depth_km", 0, 800, closed=False),
            "position_error_km": tolerant.numbers("position_error_km", 0),
        }
        senses = tolerant.parsed("sense", parse_sense).astype("string")
    if "dip_azimuth_deg" not in table:
        columns["dip_azimuth_deg"] = _right_of_strike(table).where(dips.notna())
    vertical = table.text("dip_azimuth_deg").map(fold).isin(["vertical", "v"])
    rakes = rakes.where(rakes.abs() <= 180, (rakes + 180) % 360 - 180)
    names = labels(table, "name").fillna(labels(table, "zone_name"))
    return pd.DataFrame(
        {
            "name": names.str.replace("_", " ").mask(names.str.lower().isin(MISSING)),
            "sense": senses.fillna(rakes.map(sense_of_rake, na_action="ignore").astype("string")),
            "dip_deg": dips.mask(dips.isna() & vertical, 90),
            "rake_deg": rakes,
            "slip_rate_mm_yr": rates,
            **columns,
        }
    )


def parse_sense(cell: str) -> str | None:
    """One or two senses in the order written: 'Right-lateral thrust' is 'dextral-reverse'."""
    text = fold(cell)
    if _CODED.fullmatch(text):
        text = " ".join(_CODES[code] for code in re.findall("|".join(_CODES), text))
    found = {name: m.start() for name, sign in _SENSES.items() if (m := re.search(sign, text))}
    for side in found.keys() & {"dextral", "sinistral"}:
        found[side] = min(found[side], found.pop("strike-slip", len(text)))
    if {"reverse", "normal"} <= found.keys() or {"dextral", "sinistral"} <= found.keys():
        raise ValueError("names opposite senses")
    if not found and not _is_unknown(text) and not re.search("fa(ult|lla)|lineam", text):
        raise ValueError("is not a slip sense")
    return "-".join(sorted(found, key=found.__getitem__)) or None


def sense_of_rake(rake_deg: float) -> str:
    """The larger component of slip, and the other too if it is over 22.5 degrees from pure."""
    parts = [
        (abs(math.sin(math.radians(rake_deg))), "reverse" if rake_deg > 0 else "normal"),
        (abs(math.cos(math.radians(rake_deg))), "sinistral" if abs(rake_deg) < 90 else "dextral"),
    ]
    least = math.sin(math.radians(22.5))
    return "-".join(name for size, name in sorted(parts, reverse=True) if size > least)


def parse_direction(cell: str) -> float:
    """The azimuth in degrees of a number or a compass point, in English or Spanish."""
    text = squeeze(cell)
    if _is_unknown(fold(cell)) or text in ("vertical", "v"):
        return math.nan
    if re.search(r"\d", text):
        return parse_estimate(cell, circular=True) % 360
    for words, letter in _COMPASS_WORDS.items():
        text = re.sub(words, letter, text)
    if text not in _COMPASS.split():
        raise ValueError("is not a direction")
    return 22.5 * _COMPASS.split().index(text)


def parse_estimate(
    cell: str, bounds: tuple[float, float] | None = None, *, circular: bool = False
) -> float:
    """The best value of '45', '(45,30,60)', '30-60' or '45 ± 15'.

    '>60' and '<30' give the middle of what `bounds` leave, or NaN without bounds. A `circular`
    range, such as '340-20', goes the short way round.
    """

    def middle(first: float, last: float) -> float:
        return (first + last) / 2 + 180 * (circular and abs(last - first) > 180)

    text = _bare(cell)
    if _is_unknown(text):
        return math.nan
    if text.startswith("(") and text.count(",") >= 2:
        best, low, high = (parse_number(each.strip()) for each in text.strip("()").split(",")[:3])
        return middle(low, high) if math.isnan(best) else best
    if match := re.fullmatch(rf"(?:between )?({_NUMBER}) *(?:-|a|to|and|y) *({_NUMBER})", text):
        return middle(parse_number(match[1]), parse_number(match[2]))
    if match := _LIMIT.fullmatch(text):
        return (parse_number(match[2]) + bounds[not match[1]]) / 2 if bounds else math.nan
    return 90.0 if text == "vertical" and bounds else parse_number(text)


def _bare(cell: str) -> str:
    """Without its unit, its error and its marks of doubt."""
    text = re.sub(r"°|deg\w*|[mck]m(/\w+)?|[~?]|(±|\+/?-).*", "", fold(cell))
    return text.replace("–", "-").strip()


def _is_unknown(text: str) -> bool:
    return text in MISSING or bool(_UNKNOWN.fullmatch(text))


def _angles(table: Table, name: str) -> pd.Series:
    """An angle's own column, or the middle of a range that runs upward, through 360 if need be."""
    best, low, high = (
        _estimates(table, f"{name}_{ending}", -360, 360, closed=False, circular=True)
        for ending in ("deg", "min", "max")
    )
    return best.fillna((low + (high - low) % 360 / 2).where(high - low < 360))


def _right_of_strike(table: Table) -> pd.Series:
    """Dip directions by the right-hand rule. Strikes such as N30E give none."""
    strikes = _angles(replace(table, problems={}), "strike") % 360
    if strikes.count() >= 20 and strikes.max() <= 180:
        log.warning(
            "%s: no strike passes 180, so they do not tell which way faults dip", table.name
        )
        return strikes * math.nan
    if strikes.count():
        log.info("%s: faults were taken to dip to the right of their strikes", table.name)
    return (strikes + 90) % 360


def _estimates(
    table: Table, key: str, low: float, high: float, *, closed: bool = True, circular: bool = False
) -> pd.Series:
    factor = unit_factor(key, table.headers.get(key, ""))
    estimate = partial(parse_estimate, bounds=(low, high) if closed else None, circular=circular)
    values = table.parsed(key, within(lambda cell: estimate(cell) * factor, low, high))
    cells = table.text(key)[values.isna()]
    if limits := [each for each in cells if _LIMIT.fullmatch(_bare(each))]:
        log.info(
            "%s: %s was left empty in %d rows that give only a limit, such as '%s'",
            *(table.name, key, len(limits), limits[0]),
        )
    return values.astype(float)
