"""What an association found, in numbers and in sentences."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame
from pydantic_core import to_jsonable_python

from layers.geometry.space import position_text
from tdmt.support.results import Result, counted

FORMAT_VERSION = 1
SOURCE = "seismotect associate"
LISTED_EVENTS, MOST_NAMED = 20, 15
_SETTING_WORDS = {
    "crustal": "crustal",
    "interface": "on the plate interface",
    "intraslab": "within a slab",
    "outer-rise": "at the outer rise",
}


@dataclass(frozen=True)
class Evidence:
    """The factors by which each kind of evidence favours a fault; 1 says nothing either way."""

    position: float
    trend: float
    dip: float
    mechanism: float


@dataclass(frozen=True)
class Candidate:
    """A mapped fault near a cluster.

    `distance_km` runs from the cluster's centre to the trace. `offset_km` runs to the surface at
    the cluster's depth, and `offset_error_km` is the offset that all the errors together allow.
    `row_id` is that of one of its traces in the `faults` layer. A slab's interface has none, and
    its `distance_km` runs from the cluster's mean hypocentre to the slab's top.
    """

    name: str
    probability: float
    distance_km: float
    schematic: bool = False
    row_id: str | None = None
    offset_km: float | None = None
    offset_error_km: float | None = None
    strike_deg: float | None = None
    evidence: Evidence | None = None


@dataclass(frozen=True)
class Trial:
    """The answer under another location error or prior, for the cluster's faults in their order."""

    location_error_km: float
    unmapped_prior: float
    probabilities: tuple[float, ...]
    unmapped_probability: float


@dataclass(frozen=True)
class Cover:
    """Young sediments that could hide a fault: the share of a cluster's epicenters on them, and
    the named river that runs closest to those.
    """

    sedm_code: str
    share: float
    derived: bool
    river: str | None


@dataclass(frozen=True)
class Cluster:
    """A cluster of earthquakes, and the faults that it may lie on, likeliest first."""

    number: int
    count: int
    longitude: float
    latitude: float
    depth_km: float | None
    trend_deg: float
    length_km: float
    width_km: float
    start: str | None
    end: str | None
    largest_event_id: str
    largest_magnitude: float | None
    mechanism_count: int
    location_error_km: float
    faults: tuple[Candidate, ...]
    unmapped_probability: float
    unmapped_prior: float
    by_location_error: tuple[Trial, ...]
    by_prior: tuple[Trial, ...]
    warnings: tuple[str, ...]
    sedm_code: str | None = None
    river: str | None = None
    cover: Cover | None = None
    setting: str | None = None
    setting_probability: float | None = None
    setting_probabilities: dict[str, float] = field(default_factory=dict)
    slab: str | None = None
    slab_depth_km: float | None = None

    def describe(self) -> str:
        """Where the cluster is and what it lies on, in a few sentences."""
        largest = "" if self.largest_magnitude is None else f" up to M {self.largest_magnitude:.1f}"
        dates = sorted({time[:10] for time in (self.start, self.end) if time})
        when = f", {' to '.join(dates)}" if dates else ""
        events = "1 earthquake" if self.count == 1 else f"{self.count:,} earthquakes"
        where = position_text(self.longitude, self.latitude)
        subject = f"Cluster {self.number} ({events}{largest} near {where}{when})"
        return f"{subject} {self._verdict()}{self._burial()}{self._setting()}"

    def _setting(self) -> str:
        if self.setting is None or self.setting_probability is None:
            return ""
        setting = setting_text(self.setting, self.setting_probability)
        if self.slab is None:
            return f" It is {setting}; Slab2 has no slab here."
        if self.slab_depth_km is None:
            return f" It is {setting}, beyond the edge of the {self.slab} slab."
        return f" It is {setting}; the {self.slab} slab is {self.slab_depth_km:.0f} km deep here."

    def _verdict(self) -> str:
        if not self.faults:
            return "has no mapped fault to lie on."
        if self.setting == "intraslab" and self.faults[0].probability < 0.05:
            return "is too deep for the mapped faults."
        best, unmapped = self.faults[0], percent(self.unmapped_probability)
        name = fault_text(best.name, best.schematic)
        chance, away = percent(best.probability), f"{best.distance_km:.0f} km"
        if best.probability < 0.01:
            nearest = min(self.faults, key=lambda each: each.distance_km)
            return (
                f"is likeliest on an unmapped fault ({unmapped}). The nearest mapped one is "
                f"{fault_text(nearest.name, nearest.schematic)}, {nearest.distance_km:.0f} km away."
            )
        if best.probability < self.unmapped_probability:
            return (
                f"is likeliest on an unmapped fault ({unmapped}). Of the mapped faults, "
                f"{name} is likeliest ({chance}), {away} from its centre."
            )
        others = f"An unmapped fault has {unmapped}"
        for rival in self.faults[1:2]:
            if rival.probability >= 0.05:
                others += f", and {rival.name} {percent(rival.probability)}"
        return f"is likeliest on {name} ({chance}), {away} from its centre. {others}."

    def _burial(self) -> str:
        hidden = self.unmapped_probability - self.setting_probabilities.get("intraslab", 0)
        if not self.cover or self.cover.share < 0.25 or hidden < 0.02:
            return ""
        rock = "probable " * self.cover.derived + self.cover.sedm_code
        river = f" of the {self.cover.river} basin" if self.cover.river else ""
        return (
            f" The unmapped fault could be buried under the {rock} sediments{river}, "
            f"where {self.cover.share:.0%} of the epicenters lie."
        )


@dataclass(frozen=True)
class RupturedFault:
    """`strike_deg`, from 0 to 180, is that of the stretch that may have broken."""

    name: str
    probability: float
    strike_deg: float
    schematic: bool = False
    row_id: str | None = None


@dataclass(frozen=True)
class Rupture:
    """The faults that may have taken part in a mainshock, likeliest first. Several can be sure.

    `needed_length_km` follows from the magnitude, and `length_km` is that of the ruptures that fit.
    `unmapped_share` is the part of it that is expected on no mapped fault or interface.
    """

    event_id: str
    magnitude: float
    setting: str
    setting_probability: float
    needed_length_km: float
    length_km: float | None
    unmapped_share: float
    aftershock_count: int
    subevent_count: int
    faults: tuple[RupturedFault, ...]
    warnings: tuple[str, ...] = ()

    def describe(self) -> str:
        setting = setting_text(self.setting, self.setting_probability)
        named = [
            f"{fault_text(each.name, each.schematic)} ({percent(each.probability)})"
            for each in self.faults[:MOST_NAMED]
            if each.probability >= 0.2
        ]
        broke = f"Its rupture may have taken in {', '.join(named)}"
        if not named:
            broke = "No mapped fault is likely to have taken part"
        unmapped = ""
        if self.length_km is not None:
            unmapped = (
                f" Its stretches add up to about {self.length_km:.0f} km, of which "
                f"{percent(self.unmapped_share)} is expected off the map."
            )
        return f"The M {self.magnitude:.1f} mainshock is {setting}. {broke}.{unmapped}"


@dataclass(frozen=True, repr=False)
class Association(Result):
    """Clusters, largest first, with the rows of the `clusters` and `associations` layers.

    `candidates` gives each event's or subevent's `row` in `rows` with the `name` and `probability`
    of every fault that it may be on. `grouping` is "space", "sequences" or "mainshock".
    """

    count: int
    grouping: str
    clusters: tuple[Cluster, ...]
    outlines: GeoDataFrame = field(repr=False, compare=False)
    rows: GeoDataFrame = field(repr=False, compare=False)
    candidates: pd.DataFrame = field(repr=False, compare=False)
    likely_faults: GeoDataFrame = field(repr=False, compare=False)
    rupture: Rupture | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `associate --json` prints. Only the largest events are listed."""
        magnitudes = self.rows["magnitude"][self.rows["target"] == "event"]
        rupture = {}
        if self.rupture:
            record = asdict(self.rupture)
            rupture = {"ruptured_faults": record.pop("faults"), "mainshock": record}
        return {
            "format_version": FORMAT_VERSION,
            "count": self.count,
            "grouping": self.grouping,
            "unclustered_count": self.count - sum(each.count for each in self.clusters),
            "clusters": to_jsonable_python(self.clusters),
            "largest_events": self._records(
                self.rows.loc[magnitudes.nlargest(LISTED_EVENTS).index]
            ),
            "subevents": self._records(self.rows[self.rows["target"] == "subevent"]),
            **rupture,
        }

    def summary(self, most_clusters: int = 10) -> str:
        clustered = sum(each.count for each in self.clusters)
        lines = [f"{clustered:,} of {self.count:,} earthquakes are in clusters."]
        if self.rupture:
            lines += ["", self.rupture.describe(), f"  {'took part':>11}  {'strike':>6}  fault"]
            lines += [
                f"  {percent(each.probability):>11}  {each.strike_deg:5.0f}°  {each.name}"
                for each in self.rupture.faults[:MOST_NAMED]
            ]
            lines += [f"  Warning: {each}" for each in self.rupture.warnings]
        for cluster in self.clusters[:most_clusters]:
            lines += ["", cluster.describe(), f"  {'probability':>11}  {'km':>6}  fault"]
            lines += [
                f"  {percent(each.probability):>11}  {each.distance_km:6.1f}  {each.name}"
                for each in cluster.faults[:5]
            ]
            lines.append(f"  {percent(cluster.unmapped_probability):>11}  {'':6}  (unmapped)")
            lines += [f"  Warning: {each}" for each in cluster.warnings]
        if len(self.clusters) > most_clusters:
            lines += ["", f"{len(self.clusters) - most_clusters} smaller clusters are not listed."]
        return "\n".join(lines)

    def _records(self, rows: GeoDataFrame) -> list[dict[str, Any]]:
        table = rows.drop(columns=["geometry", "target", "candidates", "row_id", "source"])
        records = json.loads(table.to_json(orient="records", date_format="iso"))
        listed = self.candidates[self.candidates["row"].isin(rows.index)]
        faults = {
            row: group[["name", "probability"]].to_dict("records")
            for row, group in listed.groupby("row")
        }
        return [
            record | {"faults": faults.get(row, [])}
            for record, row in zip(records, rows.index, strict=True)
        ]

    def _headline(self) -> str:
        text = f"{counted(self.count, 'earthquake')}, {counted(len(self.clusters), 'cluster')}"
        faults = self.rupture.faults if self.rupture else ()
        named = "".join(f"; {x.name} took part ({percent(x.probability)})" for x in faults[:1])
        return text + named

    def _rows(self) -> Any:
        """A row for each cluster. `rows` has those of the single earthquakes."""
        names = ("number", "count", "longitude", "latitude", "depth_km", "largest_magnitude")
        rows = [
            {name: getattr(each, name) for name in (*names, "setting", "unmapped_probability")}
            | next(({"fault": x.name, "probability": x.probability} for x in each.faults), {})
            for each in self.clusters
        ]
        last = ("setting", "fault", "probability", "unmapped_probability")
        return pd.DataFrame(rows, columns=[*names, *last])


def percent(probability: float) -> str:
    """Never 0% or 100%, which no such model can promise."""
    return "<1%" if probability < 0.01 else ">99%" if probability > 0.99 else f"{probability:.0%}"


def setting_text(setting: str, probability: float) -> str:
    return f"{_SETTING_WORDS[setting]} ({percent(probability)})"


def fault_text(name: str, schematic: bool) -> str:
    return f"the schematic trace of {name}" if schematic else name
