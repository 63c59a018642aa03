"""A stress analysis's tables and figures in a folder."""

import json
from pathlib import Path

from geopandas import GeoDataFrame, points_from_xy

from analyses.figures.stress import draw_stress, draw_stress_map
from analyses.stress.results import StressStudy
from gis.export import write_csv
from tdmt.support.files import write_text


def save(study: StressStudy, folder: Path, gpkg: Path | None) -> None:
    write_text(folder / "stress.json", json.dumps(study.to_dict(), indent=2) + "\n")
    table = study.earthquakes.copy()
    places = points_from_xy(table.pop("longitude"), table.pop("latitude"))
    write_csv(GeoDataFrame(table, geometry=places), folder / "earthquakes.csv")
    draw_stress(study.whole.stress, study.whole.name, folder / "stress.png")
    named = [each for each in study.parts if each.kind != "cell"]
    for number, part in enumerate(named, 1):
        draw_stress(part.stress, part.name, folder / f"stress-{number}.png")
    if study.whole.longitude is not None:
        draw_stress_map(gpkg, study.rows(), study.earthquakes, folder / "stress-map.png")
