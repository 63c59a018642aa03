"""Remake the shipped Colombia extracts: python -m layers.data.remake BUNDLE_FOLDER.

The folder holds natural_earth_10m.gpkg, gshhg_full.gpkg, etopo1_bed_6min.tif, gcmt_colombia.csv,
pde_1974_1994.csv, pde_1992.csv, ata_faults.geojson and fault_facts.csv, cut to 84-66W, 0-14N.
NOTICE.md says where each comes from.
"""

import shutil
import sys
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from layers.data.andes_faults import mapped_faults, schematic_faults
from tdmt.support.files import write_text

GSHHG, NATURAL_EARTH = "gshhg_full.gpkg", "natural_earth_10m.gpkg"

_TABLES = {
    "gcmt_colombia.csv": ["gcmt_colombia.csv"],
    "pde.csv": ["pde_1974_1994.csv", "pde_1992.csv"],
}
# About 200 m: finer than the maps can show, at a third of the size.
_TOLERANCE_DEG = 0.002
_SAME_RIVER_DEG = 0.07
# Natural Earth lost these accents, and gives the Guaviare the name of its southern neighbour.
_RIVER_NAMES = {
    "Caquet?": "Caquetá",
    "Chirrip del Atlntico": "Chirripó del Atlántico",
    "Gu?rico": "Guárico",
    "Guain?a": "Guaviare",
    "Ro Grande de Matagalpa": "Río Grande de Matagalpa",
    "Santa Mara": "Santa María",
    "Uaup?s": "Uaupés",
}


def remake(bundle: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(bundle / "etopo1_bed_6min.tif", folder / "etopo1_bed_6min.tif")
    for name, sources in _TABLES.items():
        texts = ((bundle / each).read_text(encoding="utf-8") for each in sources)
        distinct = dict.fromkeys(line for text in texts for line in text.splitlines())
        write_text(folder / name, "\n".join(distinct) + "\n")
    for make in (land, rivers, boundaries, places, mapped_faults, schematic_faults):
        write_geojson(make(bundle), folder / f"{make.__name__}.geojson")


def write_geojson(frame: gpd.GeoDataFrame, path: Path) -> None:
    """Simplified, without repeats, and with a feature on each line."""
    frame.geometry = shapely.set_precision(frame.geometry.simplify(_TOLERANCE_DEG), 1e-4)
    distinct = frame[~frame.is_empty & ~frame.normalize().duplicated()]
    text = distinct.to_json(drop_id=True, separators=(",", ":"))
    write_text(path, text.replace('{"type":"Feature",', '\n{"type":"Feature",') + "\n")


def land(bundle: Path) -> gpd.GeoDataFrame:
    """Land, lakes included, so that the rest is ocean."""
    shores = gpd.read_file(bundle / GSHHG, layer="land")
    return shores.loc[shores["level"] == 1, ["geometry"]]


def rivers(bundle: Path) -> gpd.GeoDataFrame:
    """The finer rivers, each piece named after the Natural Earth river that it runs along."""
    pieces = gpd.read_file(bundle / GSHHG, layer="rivers").geometry.to_numpy()
    named = (
        gpd.read_file(bundle / NATURAL_EARTH, layer="rivers").dropna(subset="name").dissolve("name")
    )
    corridors = shapely.buffer(named.geometry.to_numpy(), _SAME_RIVER_DEG)
    shares = shapely.length(shapely.intersection(pieces[:, None], corridors))
    shares /= shapely.length(pieces)[:, None]
    names = named.index.to_series().replace(_RIVER_NAMES).to_numpy()[shares.argmax(axis=1)]
    # The mouth of a tributary lies in the corridor too, but its source does not.
    names[shares.max(axis=1) < 0.9] = ""
    frame = gpd.GeoDataFrame({"name": names}, geometry=pieces).dissolve("name", as_index=False)
    frame.geometry = frame.line_merge()
    unnamed = frame[frame["name"] == ""].explode().assign(name=None)
    return pd.concat([frame[frame["name"] != ""], unnamed], ignore_index=True)


def boundaries(bundle: Path) -> gpd.GeoDataFrame:
    borders = gpd.read_file(bundle / NATURAL_EARTH, layer="borders")
    borders["name"] = borders["adm0_left"] + " - " + borders["adm0_right"]
    return borders.assign(kind="country")[["name", "kind", "geometry"]]


def places(bundle: Path) -> gpd.GeoDataFrame:
    towns = gpd.read_file(bundle / NATURAL_EARTH, layer="places")
    return towns.rename(columns={"pop_max": "population"})[["name", "population", "geometry"]]


if __name__ == "__main__":
    remake(Path(sys.argv[1]), Path(__file__).parent / "colombia")
