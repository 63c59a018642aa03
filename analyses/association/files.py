"""An association's tables and figures in a folder."""

import json
from pathlib import Path

from analyses.association.results import Association
from analyses.figures.association import draw_evidence
from gis.export import write_csv
from tdmt.support.files import write_text

MOST_FIGURES = 6


def save(found: Association, folder: Path) -> None:
    write_text(folder / "association.json", json.dumps(found.to_dict(), indent=2) + "\n")
    write_csv(found.rows, folder / "associations.csv")
    targets = found.rows[["target", "target_id", "geometry"]].iloc[found.candidates["row"]]
    chances = found.candidates[["name", "probability"]].astype({"name": "string"})
    write_csv(targets.reset_index(drop=True).join(chances), folder / "candidates.csv")
    for cluster in found.clusters[:MOST_FIGURES]:
        draw_evidence(cluster, folder / f"cluster-{cluster.number}.png")
