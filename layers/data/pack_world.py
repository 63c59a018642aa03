"""Remake the world's base layers and tensors: python -m layers.data.pack_world WORLD GCMT.csv.gz

WORLD is a folder with natural_earth_50m.gpkg, etopo5_15min.tif and pb2002_boundaries.geojson.
world/NOTICE.md says where each comes from.
"""

import shutil
import sys
from pathlib import Path

import geopandas as gpd
import pandas as pd

from layers.builders.world import FOLDER
from layers.data.remake import write_geojson

_PLATES = {
    "AF": "Africa", "AM": "Amur", "AN": "Antarctica", "AP": "Altiplano", "AR": "Arabia",
    "AS": "Aegean Sea", "AT": "Anatolia", "AU": "Australia", "BH": "Birds Head",
    "BR": "Balmoral Reef", "BS": "Banda Sea", "BU": "Burma", "CA": "Caribbean", "CL": "Caroline",
    "CO": "Cocos", "CR": "Conway Reef", "EA": "Easter", "EU": "Eurasia", "FT": "Futuna",
    "GP": "Galapagos", "IN": "India", "JF": "Juan de Fuca", "JZ": "Juan Fernandez",
    "KE": "Kermadec", "MA": "Mariana", "MN": "Manus", "MO": "Maoke", "MS": "Molucca Sea",
    "NA": "North America", "NB": "North Bismarck", "ND": "North Andes", "NH": "New Hebrides",
    "NI": "Niuafo'ou", "NZ": "Nazca", "OK": "Okhotsk", "ON": "Okinawa", "PA": "Pacific",
    "PM": "Panama", "PS": "Philippine Sea", "RI": "Rivera", "SA": "South America",
    "SB": "South Bismarck", "SC": "Scotia", "SL": "Shetland", "SO": "Somalia", "SS": "Solomon Sea",
    "SU": "Sunda", "SW": "Sandwich", "TI": "Timor", "TO": "Tonga", "WL": "Woodlark",
    "YA": "Yangtze",
}  # fmt: skip


def pack(world: Path, gcmt: Path, folder: Path) -> None:
    for name in ("natural_earth_50m.gpkg", "etopo5_15min.tif"):
        shutil.copyfile(world / name, folder / name)
    write_geojson(plates(world), folder / "plates.geojson")
    table = pd.read_csv(gcmt, dtype=str).drop(columns="mag").drop_duplicates()
    table["time"] = table["time"].str.replace(r"(\.\d+?)0+$", r"\1", regex=True)
    table.to_csv(folder / "gcmt.csv.gz", index=False, compression={"method": "gzip", "mtime": 0})


def plates(world: Path) -> gpd.GeoDataFrame:
    lines = gpd.read_file(world / "pb2002_boundaries.geojson")
    lines["name"] = [
        " - ".join(sorted((_PLATES[code[:2]], _PLATES[code[3:]]))) for code in lines["Name"]
    ]
    lines["kind"] = lines["Type"].where(lines["Type"] != "")
    return lines[["name", "kind", "geometry"]]


if __name__ == "__main__":
    pack(Path(sys.argv[1]), Path(sys.argv[2]), FOLDER)
