"""What the statistics of a sequence are, in numbers and in sentences."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from analyses.sequence.decay import Decay
from analyses.sequence.magnitudes import Completeness
from tdmt.support.results import Result, counted

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class Sequence(Result):
    """A mainshock's sequence. A statistic is None where the aftershocks are too few for it.

    `count` takes in the foreshocks and the mainshock. `aftershocks` has `days`, `magnitude`,
    `along_km` from the epicenter toward `strike_deg`, and whether each is `complete`.
    """

    event_id: str
    time: str
    magnitude: float
    count: int
    foreshock_count: int
    days: float
    strike_deg: float | None
    aftershocks: pd.DataFrame = field(repr=False, compare=False)
    completeness: Completeness | None = None
    b_value: float | None = None
    b_90: tuple[float, float] | None = None
    decay: Decay | None = None
    warnings: tuple[str, ...] = ()

    @property
    def complete_count(self) -> int:
        return int(self.aftershocks["complete"].sum())

    def to_dict(self) -> dict[str, Any]:
        """What `sequence --json` prints."""
        limit, decay = self.completeness, self.decay
        largest = self.aftershocks["magnitude"].max()
        return {
            "format_version": FORMAT_VERSION,
            "mainshock": {
                "event_id": self.event_id,
                "time": self.time,
                "magnitude": self.magnitude,
            },
            "count": self.count,
            "foreshock_count": self.foreshock_count,
            "aftershock_count": len(self.aftershocks),
            "complete_count": self.complete_count,
            "largest_aftershock": None if pd.isna(largest) else float(largest),
            "days": self.days,
            "strike_deg": self.strike_deg,
            "completeness": limit and limit.magnitude,
            "complete_after_days": limit and (limit.recovery_days if limit.slope else 0.0),
            "b_value": self.b_value,
            "b_90": self.b_90,
            "omori_p": decay and decay.p,
            "omori_p_90": decay and decay.p_90,
            "omori_c_days": decay and decay.c_days,
            "omori_c_90_days": decay and decay.c_90_days,
            "omori_k": decay and decay.k,
            "background_per_day": decay and decay.background_per_day,
            "warnings": self.warnings,
        }

    def describe(self) -> str:
        count = len(self.aftershocks)
        text = (
            f"The M {self.magnitude:.1f} earthquake of {self.time[:10]} has {count:,} "
            f"aftershock{'s' * (count != 1)} in {self.days:.3g} days."
        )
        if self.completeness and self.b_90 and self.decay:
            limit, decay = self.completeness, self.decay
            early = f" after the first {limit.recovery_days:.2g} days" if limit.slope else ""
            text += (
                f" The catalog is complete from M {limit.magnitude:.1f}{early}. The "
                f"{self.complete_count:,} complete aftershocks give b = {self.b_value:.2f} "
                f"({self.b_90[0]:.2f} to {self.b_90[1]:.2f}), and Omori's p = {decay.p:.2f} "
                f"({decay.p_90[0]:.2f} to {decay.p_90[1]:.2f}) with c = {decay.c_days:.2g} days "
                f"({decay.c_90_days[0]:.2g} to {decay.c_90_days[1]:.2g}). Bounds are 90%."
            )
        return text

    def summary(self) -> str:
        return "\n".join([self.describe(), *(f"  Warning: {each}" for each in self.warnings)])

    def _headline(self) -> str:
        text = f"M {self.magnitude:.1f} of {self.time[:10]}, "
        text += counted(len(self.aftershocks), "aftershock")
        text += f", b = {self.b_value:.2f}" if self.b_value else ""
        return text + (f", p = {self.decay.p:.2f}" if self.decay else "")

    def _rows(self) -> Any:
        return self.aftershocks
