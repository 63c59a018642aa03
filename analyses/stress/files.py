"""A stress analysis's tables and figures in a folder."""

import json
from pathlib import Path

from geopandas import GeoDataFrame, points_from_xy

from analyses.figures.stress import draw_stress
from analyses.figures.stress_maps import draw_stress_map, draw_tendency_map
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
        _save_maps(study, folder, gpkg)


def _save_maps(study: StressStudy, folder: Path, gpkg: Path | None) -> None:
    rows = study.rows()
    draw_stress_map(gpkg, rows, study.earthquakes, folder / "stress-map.png")
    if "period" in rows:
        periods = rows[rows["kind"] == "cell"].groupby("period", sort=False)
        for number, (_, cells) in enumerate(periods, 1):
            draw_stress_map(gpkg, cells, study.earthquakes[:0], folder / f"stress-map-{number}.png")
    if gpkg and len(study.tendencies):
        draw_tendency_map(gpkg, study.tendencies, folder / "slip-tendency.png")
