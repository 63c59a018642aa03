"""The faults of the shipped Colombia: mapped traces, and straight lines for those that lack one."""

import re
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyproj
import shapely

from tdmt.support.tables.names import fold

# The twelve lines that could be checked lie 1-11 km from the mapped traces.
SCHEMATIC_ERROR_KM = 7.0
# Half the named traces lie within 1 km of SARA's, which shares sources, and most others within 6.
TRACE_ERROR_KM = 2.0

# The database has no legend. These meanings of `linetype` are inferred from well-known faults.
_SENSES = {1: "reverse", 2: "normal", 3: "dextral", 4: "sinistral", 5: "reverse", 6: "normal"}
_KINDS = {1: "trench or subduction front", 6: "oceanic ridge or rift"}
_SPELLINGS = {
    "Audemard Et Al., 2000": None,
    "Cuiza (?)": "Cuiza",
    "La Vistoria": "La Victoria",
    "Merida Andes Thrus Front": "Merida Andes Thrust Front",
    "Santa Marta- Bucaramanga": "Bucaramanga-Santa Marta",
}
_FACTS = ["sense", "dip_direction", "dip_deg", "slip_rate_min_mm_yr", "slip_rate_max_mm_yr"]
_METRES = "EPSG:3116"


def mapped_faults(bundle: Path) -> gpd.GeoDataFrame:
    """A trace whose fault Paris and others (2000) describe takes their spelling, sense and dip."""
    traces, facts = gpd.read_file(bundle / "ata_faults.geojson"), _facts(bundle)
    traces = traces.assign(
        name=traces["fault_name"].map(_tidied, na_action="ignore"),
        kind=traces["linetype"].map(_KINDS),
        ata_sense=traces["linetype"].map(_SENSES),
        position_error_km=TRACE_ERROR_KM,
    ).rename(columns={"fault_name": "ata_name", "source": "reference"})
    traces = _with_unguia(traces, _lines(facts)["Unguía"])
    known = facts.set_index(facts.index.map(fold)).assign(name=facts.index)
    known = known[known["sense"] != "variable"].reindex(traces["name"].map(fold, "ignore"))
    traces[_FACTS] = known[_FACTS].to_numpy()
    traces["name"] = known["name"].set_axis(traces.index).fillna(traces["name"])
    traces["sense"] = traces["sense"].fillna(traces["ata_sense"])
    own = ["slip_rate", "position_error_km", "kind", "ata_name", "ata_sense", "reference"]
    return traces[["name", *_FACTS, *own, "geometry"]]


def schematic_faults(bundle: Path) -> gpd.GeoDataFrame:
    """The straight lines that no trace is named after, or runs along for half their length."""
    facts, traces = _facts(bundle), mapped_faults(bundle)
    lines = _lines(facts)
    corridor = traces.to_crs(_METRES).buffer(1e3 * SCHEMATIC_ERROR_KM).union_all()
    flat = lines.to_crs(_METRES)
    is_covered = flat.intersection(corridor).length > flat.length / 2
    lines = lines[~is_covered & ~lines.index.isin(traces["name"])]
    table = facts.loc[lines.index].drop(columns=["latitude", "longitude", "draw_as"])
    table = table.assign(position_error_km=SCHEMATIC_ERROR_KM)
    return gpd.GeoDataFrame(table, geometry=lines).reset_index()


def _facts(bundle: Path) -> pd.DataFrame:
    facts = pd.read_csv(bundle / "fault_facts.csv", index_col="name")
    # A dip given in words ("high") stays in words.
    is_angle = facts["dip_deg"].str.fullmatch(r"[\d-]+|vertical", na=False)
    return facts.assign(
        dip_deg=facts["dip_deg"].where(is_angle),
        steepness=facts["dip_deg"].mask(is_angle),
        sense=facts["sense"].replace("slightly sinistral reverse", "reverse sinistral"),
    )


def _lines(facts: pd.DataFrame) -> gpd.GeoSeries:
    """A straight line of the stated length and strike through each pin that supports one."""
    facts = facts.query("draw_as == 'line'")
    pins, walk = (facts["longitude"], facts["latitude"]), pyproj.Geod(ellps="WGS84").fwd
    ends = [
        shapely.points(*walk(*pins, facts["strike_deg"] + turn, 500 * facts["length_km"])[:2])
        for turn in (180, 0)
    ]
    return gpd.GeoSeries(shapely.shortest_line(*ends), facts.index, "EPSG:4326")


def _with_unguia(traces: gpd.GeoDataFrame, unguia: shapely.LineString) -> gpd.GeoDataFrame:
    """The database's Murindó runs on along Unguía, which slips the other way, so it is cut."""
    whole = traces[traces["name"] == "Murindo"]
    limit = unguia.bounds[1]
    south, north = (whole.clip_by_rect(-180, y, 180, top) for y, top in ((0, limit), (limit, 90)))
    parts = whole.set_geometry(south), whole.set_geometry(north).assign(name="Unguia")
    return pd.concat([traces.drop(whole.index), *parts], ignore_index=True)


def _tidied(name: str) -> str | None:
    words = " ".join(re.sub(r"_|FAULT( SYSTEM)?|SYSTEM|THRUST$", " ", name).split()).title()
    words = words.replace(" - ", ", ").replace(" Del ", " del ")
    return _SPELLINGS.get(words, words)
