"""What became of each event of a batch."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from analyses.batch.jobs import Outcome
from tdmt import tensor
from tdmt.support.results import Result

STATUSES = ("inverted", "resumed", "failed", "no records")

_COLUMNS = {
    **dict.fromkeys(["status", "reason", "basis", "quality"], "string"),
    "subevents": "Int64",
    **dict.fromkeys(["mw", "centroid_depth_km", "strike", "dip", "rake"], "float64"),
    **dict.fromkeys(["kagan_90_deg", "variance_reduction"], "float64"),
    "warnings": "string",
}


@dataclass(frozen=True, repr=False)
class Batch(Result):
    """The GeoPackage, and a row for each selected event, as in summary.csv."""

    gpkg: Path
    events: GeoDataFrame

    @property
    def failures(self) -> dict[str, str]:
        """The reason for each event that failed."""
        failed = self.events[self.events["status"] == "failed"]
        return dict(zip(failed["event_id"], failed["reason"], strict=True))

    def summary(self) -> str:
        counts = self.events["status"].value_counts()
        told = ", ".join(f"{each} {counts[each]:,}" for each in STATUSES if each in counts)
        failed = (f"  {name}: {reason}" for name, reason in self.failures.items())
        return "\n".join([f"{self.gpkg}: {told}", *failed])

    def _headline(self) -> str:
        return self.summary().splitlines()[0]

    def _rows(self) -> Any:
        return self.events


def summary_table(events: GeoDataFrame, rows: Mapping[str, Mapping[str, Any]]) -> GeoDataFrame:
    """The events with their `summary_row`, where they have one."""
    found = pd.DataFrame(list(rows.values()), list(rows), list(_COLUMNS)).astype(_COLUMNS)
    table = events[["time", "depth_km", "magnitude", "geometry"]].join(found)
    return table.fillna({"status": "no records"}).reset_index(names="event_id")


def summary_row(outcome: Outcome) -> dict[str, Any]:
    if (solution := outcome.solution) is None:
        return {"status": "failed", "reason": outcome.reason}
    plane = tensor.nodal_planes(solution.tensor_ned_nm)[0].round(1)
    return {
        "status": "resumed" if outcome.resumed else "inverted",
        "basis": solution.basis,
        "quality": solution.quality,
        "subevents": len(solution.subevents),
        "mw": round(solution.mw, 2),
        "centroid_depth_km": round(solution.depth_km, 1),
        **dict(zip(("strike", "dip", "rake"), plane, strict=True)),
        "kagan_90_deg": solution.kagan_90_deg and round(solution.kagan_90_deg, 1),
        "variance_reduction": round(solution.variance_reduction, 3),
        "warnings": " ".join(solution.warnings),
    }


def progress_line(outcome: Outcome) -> str:
    if (solution := outcome.solution) is None:
        return f"{outcome.name} failed: {outcome.reason}"
    notes = ", synthetic" * (solution.basis == "synthetic") + ", resumed" * outcome.resumed
    return (
        f"{outcome.name}: Mw {solution.mw:.2f} at {solution.depth_km:.0f} km, "
        f"quality {solution.quality}{notes}"
    )
