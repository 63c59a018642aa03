"""What a stress analysis found, in numbers, sentences and rows of the `stress` layer."""

import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy

from analyses.stress.field import DAMPINGS
from analyses.stress.inversion import FEWEST_MECHANISMS, Stress, is_determined
from analyses.stress.regimes import REGIME_NAMES, KostrovSum
from layers.rows.conform import empty_layer
from layers.rows.earthquakes import Indices
from layers.schema import CRS
from tdmt.support.results import Result, counted

FORMAT_VERSION = 1
SOURCE = "seismotect stress"
MOST_LISTED, MOST_NAMED = 5000, 5

_COMPASS = ("N–S", "NNE–SSW", "NE–SW", "ENE–WSW", "E–W", "WNW–ESE", "NW–SE", "NNW–SSE")


@dataclass(frozen=True)
class Estimate:
    """The stress of one set of earthquakes. `kind` is selection, zone, depth, cell or period.

    `rows` are its earthquakes among the study's. Cells and periods were solved together, under a
    `damping`.
    `kostrov` weighs the earthquakes by their moments, and `unit_kostrov` weighs them alike.
    """

    name: str
    kind: str
    longitude: float | None
    latitude: float | None
    stress: Stress
    kostrov: KostrovSum
    unit_kostrov: KostrovSum
    regime_counts: dict[str, int]
    rows: Indices = field(repr=False, compare=False)
    period: str | None = None
    damping: float | None = None

    def to_dict(self) -> dict[str, Any]:
        inverted = asdict(self.stress)
        shown = {each.name: inverted[each.name] for each in fields(Stress) if each.repr}
        place = {"longitude": self.longitude, "latitude": self.latitude}
        sums = {"kostrov": asdict(self.kostrov), "unit_kostrov": asdict(self.unit_kostrov)}
        counts = {"regime_counts": self.regime_counts}
        names = {name: getattr(self, name) for name in ("name", "kind", "period", "damping")}
        return names | shown | place | sums | counts

    def to_row(self) -> dict[str, Any]:
        """The chosen planes go along, so that the figures can be drawn again from the layer."""
        stress, record = self.stress, self.to_dict()
        row = {key: value for key, value in record.items() if isinstance(value, str | int | float)}
        for axis in ("sigma1", "sigma2", "sigma3"):
            row |= {f"{axis}_{key}": value for key, value in record[axis].items()}
        keeps_planes = self.damping is None and stress.count <= MOST_LISTED
        return row | {
            "shape_ratio_low": stress.shape_ratio_90[0],
            "shape_ratio_high": stress.shape_ratio_90[1],
            "a_phi_low": stress.a_phi_90[0],
            "a_phi_high": stress.a_phi_90[1],
            "kostrov_p_azimuth_deg": self.kostrov.p.azimuth_deg,
            "kostrov_p_plunge_deg": self.kostrov.p.plunge_deg,
            "warning": " ".join(stress.warnings) or None,
            "planes": json.dumps(stress.planes.round(4).tolist()) if keeps_planes else None,
        }


@dataclass(frozen=True, repr=False)
class StressStudy(Result):
    """The stress of a whole selection and of its `parts`, and the axes of each earthquake.

    `tendencies` are the rows of the `slip_tendency` layer.
    """

    whole: Estimate
    parts: tuple[Estimate, ...]
    earthquakes: pd.DataFrame = field(repr=False, compare=False)
    tendencies: GeoDataFrame = field(
        default_factory=lambda: empty_layer("slip_tendency"), repr=False, compare=False
    )
    setting: str | None = None

    @property
    def damping(self) -> float | None:
        return self.parts[-1].damping if self.parts else None

    def to_dict(self) -> dict[str, Any]:
        """What `stress --json` prints. Only the first MOST_LISTED earthquakes are listed."""
        listed = self.earthquakes.head(MOST_LISTED).to_json(orient="records", date_format="iso")
        parts = [each.to_dict() for each in self.parts]
        record = self.whole.to_dict() | {"setting": self.setting, "damping": self.damping}
        record |= {"parts": parts, "earthquakes": json.loads(listed)}
        record["slip_tendency"] = by_fault(self.tendencies).to_dict("records")
        return {"format_version": FORMAT_VERSION} | record

    def rows(self) -> GeoDataFrame:
        """The rows of the `stress` layer; `run` names the selection that they all came from."""
        table = pd.DataFrame([each.to_row() for each in (self.whole, *self.parts)])
        geometry = points_from_xy(table.pop("longitude"), table.pop("latitude"))
        table["run"], table["source"], table["basis"] = self.whole.name, SOURCE, "derived"
        table["setting"] = self.setting
        table["row_id"] = table["run"] + ":" + table.index.astype(str)
        return GeoDataFrame(table, geometry=geometry, crs=CRS)

    def summary(self) -> str:
        stress = self.whole.stress
        lines = [describe(self.whole.to_row() | {"warning": None}), ""]
        for number, axis in enumerate((stress.sigma1, stress.sigma2, stress.sigma3), 1):
            lines.append(
                f"  sigma{number}  azimuth {axis.azimuth_deg:3.0f}°, "
                f"plunge {axis.plunge_deg:2.0f}°, within {axis.confidence_90_deg:.0f}° (90%)"
            )
        low, high = stress.shape_ratio_90
        p_axis = self.whole.kostrov.p
        lines += [
            f"  shape ratio (s1-s2)/(s1-s3)  {stress.shape_ratio:.2f} ({low:.2f} to {high:.2f})",
            f"  A-phi  {stress.a_phi:.2f} ({stress.a_phi_90[0]:.2f} to {stress.a_phi_90[1]:.2f})",
            f"  friction {stress.friction:.2f}; slip is {stress.misfit_deg:.0f}° off on average",
            f"  P axis of the Kostrov sum  {p_axis.azimuth_deg:.0f}°/{p_axis.plunge_deg:.0f}°",
            *(f"  Warning: {each}" for each in stress.warnings),
        ]
        parts = [describe(each.to_row()) for each in self.parts]
        if self.damping is not None and sum(each.damping is not None for each in self.parts) > 1:
            parts.append(describe_damping(self.damping))
        if len(self.tendencies):
            parts.append(describe_tendencies(self.tendencies))
        return "\n".join([*lines, *[""] * bool(parts), *parts])

    def _headline(self) -> str:
        stress = self.whole.stress
        return (
            f"{counted(stress.count, 'earthquake')}, SHmax {stress.shmax_deg:.0f}° ± "
            f"{stress.shmax_90_deg:.0f}°, regime {stress.regime}, "
            f"{counted(len(self.parts), 'part')}, {counted(len(self.warnings), 'warning')}"
        )

    def _rows(self) -> Any:
        rows = pd.DataFrame([each.to_row() for each in (self.whole, *self.parts)])
        axes = [f"sigma{n}_{angle}_deg" for n in "123" for angle in ("azimuth", "plunge")]
        names = ["name", "count", "regime", "shmax_deg", "shmax_90_deg", "shape_ratio", *axes]
        return rows.reindex(columns=[*names, "longitude", "latitude"])

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.whole.stress.warnings


def by_fault(tendencies: GeoDataFrame) -> pd.DataFrame:
    """Each fault's mean `slip_tendency` over its stretches, highest first."""
    rows = tendencies.assign(km=tendencies.get("length_km", 1.0))
    sums = (
        rows.assign(total=rows["km"] * rows["slip_tendency"]).groupby("name")[["total", "km"]].sum()
    )
    means = (sums["total"] / sums["km"]).rename("slip_tendency")
    return means.sort_values(ascending=False, kind="stable").reset_index()


def describe_tendencies(tendencies: GeoDataFrame) -> str:
    means = by_fault(tendencies)
    named = means[~means["name"].str.startswith("unnamed fault ")]
    best = (named if len(named) else means)[:MOST_NAMED].itertuples()
    names = ", ".join(f"{each.name} ({each.slip_tendency:.2f})" for each in best)
    which = "named faults" if len(named) else "faults"
    return f"The {which} nearby with the highest slip tendency, out of 1, are {names}."


def describe_damping(damping: float) -> str:
    if damping >= DAMPINGS[-1]:
        return "The mechanisms do not call for any change of stress between the cells or periods."
    return f"The stress changes between the cells or periods; they have a damping of {damping:.2g}."


def describe(row: dict[str, Any]) -> str:
    """One row of the `stress` layer as a sentence."""
    count, shmax_deg = row["count"], row["shmax_deg"]
    opening = f"{row['name']} ({count:,} earthquake{'s' * (count != 1)}):"
    direction = f"{_COMPASS[int(np.round(shmax_deg / 22.5)) % 8]} (SHmax {shmax_deg:.0f}°"
    if not is_determined(count, row.get("diversity_deg") or 0):
        flaw = "few" if count < FEWEST_MECHANISMS else "alike"
        whose = "The field's compression" if row.get("damping") else "Their own shortening"
        return (
            f"{opening} the mechanisms are too {flaw} to determine a stress. "
            f"{whose} runs {direction})."
        )
    doubt = f" {row['warning'].split(':')[0]}." if isinstance(row["warning"], str) else ""
    return (
        f"{opening} the greatest horizontal compression runs {direction} ± "
        f"{max(row['shmax_90_deg'], 1):.0f}°){_regime_text(row)}.{doubt}"
    )


def _regime_text(row: dict[str, Any]) -> str:
    name, share = REGIME_NAMES[row["regime"]], row.get("regime_share")
    if share is None or share >= 0.75:
        return f", in a regime of {name}"
    # Rows stored without A-phi name the best fit's regime, which need not be the likeliest.
    if row.get("a_phi") is None:
        return ". The regime is uncertain"
    return f". The regime is uncertain: the likeliest is {name}, in {share:.0%} of resamples"
