"""Sorting a geological map's units into bedrock, Pliocene and Quaternary sediments."""

import logging
import re
from functools import lru_cache

import pandas as pd

from layers.readers.base import labels, some
from layers.schema import SEDIMENT_CODES
from tdmt.support.errors import InputError
from tdmt.support.tables import Table
from tdmt.support.tables.names import Aliases, fold

COLUMNS: Aliases = {
    "sedm_code": "",
    "age": "edad geologic_age unit_age age_name epoch epoca period periodo idade",
    "oldest_age": "age_max max_age age_old b_int_name edad_max",
    "youngest_age": "age_min min_age age_young t_int_name edad_min",
    "symbol": "simbolo_uc simbolo_u simbolo unit_symbol map_symbol map_unit glg ptype label codigo",
    "name": "unit_name ug_integradas ug_integrad ug_integra nombre unidad formacion formation unit",
    "description": "descripcion descripcio descrip lithology litologia lith rock_type rocktype1",
}

# Four spans of time are all that the sorting needs.
_OLDER, _LATE_MIOCENE, _PLIOCENE, _QUATERNARY = range(4)
# Stems common to the English, Spanish and Portuguese names, without accents.
_SPANS = {
    _QUATERNARY: (
        r"[cq]uatern|holocen|pleisto|reciente|recent|actual|gelasi|calabri|chibani|\b[ij]oni[ac]|"
        r"taranti|greenlandi|groenlandi|northgrip|norgrip|megh?alay"
    ),
    _PLIOCENE: r"plio|zancl|piacen|plasenc",
    _LATE_MIOCENE: r"mess?ini|tortoni|(late|upper) miocen|mioceno (superior|tardio)",
    _OLDER: (
        r"(?<!late )(?<!upper )miocen(?!o superior|o tardio)|neogen|terciari|tertiar|pal[ae]+o|"
        r"oligo|eocen|zoic|creta|jura|tria|perm|carbon[io]f|penn?s[iy]lv|miss?iss?ip|devon|silur|"
        r"ordov|cambr|arch[ae]+an|arcaic|arquean|serravall?i|langhi|burdigal|aquitan|chatt?i|"
        r"rupel|priabon|barton|lutet|luteci|ypres|thanet|seland|\bdani|maastr|campani|santoni|"
        r"coniac|turoni|cenoman|\balbi|\bapti|barrem|hauteriv|valangin|berrias|tith?oni|kimmer|"
        r"oxford|call?ovi|bath?oni|bajoci|aalen|toarc|pliensb|sinemur|hett?ang|rh?a?eti|\bnori|"
        r"\bcarni|ladini|anisi|loping|guadalup|cisural|pridoli|ludlow|wenlock|llandover|"
        r"ediacar|cr[iy]ogeni|\btoni[ac]|steni|ectasi|cal[iy]m|stath?eri|esta[dt]eri|orosiri"
    ),
}
# The Colombian map's symbols: an age, a hyphen, and a lithology, as in N2Q1-VCc.
_SYMBOL = re.compile(r"((?:[A-Za-z]{1,2}\d?[ ?]*){1,3})- ?([A-Za-z]+)\d*")
_SYMBOL_SPANS = {_QUATERNARY: r"Q\d?", _PLIOCENE: r"N2|n[78]", _LATE_MIOCENE: r"n[56]"}
# Plutonic, hypabyssal and volcanic rocks with their composition, and metamorphic with their grade.
_HARD_SYMBOL = re.compile(r"[PHV][fimua]{0,2}|M([a-z]{1,3}[gp]|[a-z]|ev)?")
_SOFT_SYMBOL = re.compile(r"(S|VC)[a-z]*")
_HARD_ROCK = re.compile(
    r"granit|diorit|tonalit|gabb?ro|basalt|andesit|dacit|rh?[iy]olit|\blavas?\b|porf[ií]|porph|"
    r"pluton|intrusi|batolit|batholit|gneis|schist|esquist|metam[oó]r"
)
_SEDIMENT = re.compile(
    r"sediment|deposit|all?uvi|coll?uvi|terra[cz]|grav[ae]|sand|aren[ai]|clay|arcill|silt|limo|"
    r"conglom|clast|\btuff|toba|\bash|ceniza|lahar|\btill\b|morr?[ae]i?n|\bmud|\bmarl|loess|\bpeat|lodo"
)
_YOUNG_DEPOSIT = re.compile(r"all?uvi|coll?uvi|unconsolidated|no consolidad")
_WATER = re.compile(r"(ocean|oceano|sea|mar)")

log = logging.getLogger(__name__)


def geology_columns(table: Table) -> pd.DataFrame:
    ends = zip(table.text("oldest_age"), table.text("youngest_age"), strict=True)
    ranges = [" - ".join(dict.fromkeys(filter(None, each))) or None for each in ends]
    ages = labels(table, "age").fillna(pd.Series(ranges, table.cells.index, "string"))
    names = labels(table, "name").fillna(labels(table, "description"))
    names = names.fillna(labels(table, "symbol"))
    given = table.text("sedm_code").map({each.lower(): each for each in SEDIMENT_CODES}.get)
    given = given.fillna(table.text("sedm_code").map(sediment_code))
    words = table.text("description") + " " + table.text("name")
    sorted_codes = list(map(sediment_code, ages.fillna(""), table.text("symbol"), words))
    codes = given.astype("string").fillna(pd.Series(sorted_codes, table.cells.index, "string"))
    if len(codes) and codes.isna().all():
        raise InputError(
            f"{table.name}: no geological age was found in {', '.join(table.cells.columns[:30])}; "
            "name the column of periods or stages with --column age=NAME"
        )
    if codes.isna().any():
        unsorted = ages.fillna(names).fillna("no age")[codes.isna()]
        log.warning(
            "%s: %d units are of no known age and have no sedm_code: %s",
            *(table.name, len(unsorted), some(unsorted.unique())),
        )
    return pd.DataFrame({"sedm_code": codes, "name": names, "age": ages})


@lru_cache(maxsize=4096)
def sediment_code(age: str, symbol: str = "", description: str = "") -> str | None:
    """The class of a unit, or None if nothing tells its age.

    Quaternary units are wholly so. Pliocene ones reach into the Pliocene and begin no earlier
    than the late Miocene. Older units, and igneous or metamorphic ones of any age, are bedrock.
    """
    words, parts = fold(description), _SYMBOL.fullmatch(symbol)
    if _WATER.fullmatch(fold(age) or words):
        return "ocean"
    if fold(age) == "bedrock" or _is_hard(parts[2] if parts else "", words):
        return "bedrock"
    spans = _named_spans(age) or _symbol_spans(parts[1] if parts else symbol, bool(parts))
    spans = (
        spans or _named_spans(words) or ({_QUATERNARY} if _YOUNG_DEPOSIT.search(words) else set())
    )
    if not spans:
        return None
    if min(spans) == _QUATERNARY:
        return "Quaternary"
    return "Pliocene" if min(spans) > _OLDER and max(spans) >= _PLIOCENE else "bedrock"


def _is_hard(lithology: str, words: str) -> bool:
    """By the description where it names only sediments, or no Colombian symbol says otherwise."""
    hard, soft = bool(_HARD_ROCK.search(words)), bool(_SEDIMENT.search(words))
    if _HARD_SYMBOL.fullmatch(lithology):
        return hard or not soft
    return hard and not soft and not _SOFT_SYMBOL.fullmatch(lithology)


def _named_spans(age: str) -> set[int]:
    text = fold(age)
    if re.match(r"pre-? ?([cq]uatern|plio)", text):
        return {_OLDER}
    spans = {span for span, stems in _SPANS.items() if re.search(stems, text)}
    # In "Neogene (Pliocene)" the period only says where the epoch belongs.
    broad = r"neogen|terciari|tertiar|[cp]h?[ae]n(er)?ozoic"
    if _PLIOCENE in spans and not re.search(_SPANS[_OLDER], re.sub(broad, "", text)):
        spans.discard(_OLDER)
    return spans


def _symbol_spans(symbol: str, colombian: bool) -> set[int]:
    if not colombian or re.fullmatch("Q[a-z]+", symbol):
        if re.match(r"QT|TQ|NQ", symbol):
            return {_PLIOCENE, _QUATERNARY}
        if re.fullmatch(r"[QTNKJPCDSOEM][A-Z]?[a-z\d]{0,4}", symbol):
            return {_QUATERNARY if symbol[0] == "Q" else _OLDER}
        return set()
    return {
        next((span for span, sign in _SYMBOL_SPANS.items() if re.fullmatch(sign, each)), _OLDER)
        for each in re.findall(r"[A-Za-z]\d?", symbol)
    }
