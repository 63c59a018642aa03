"""A mainshock's rupture, from the rows of its sequence."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from analyses.association.model import Targets
from analyses.association.results import Rupture, RupturedFault
from analyses.association.rupture import Sampled, sample_rupture
from analyses.association.sequences import CRUST_KM, early_aftershocks, rupture_length_km
from analyses.association.setting import CRUSTAL, INTERFACE, INTRASLAB, OUTER_RISE, SETTINGS
from analyses.association.surfaces import FaultMap
from layers.rows.columns import numbers
from layers.rows.earthquakes import Indices, solution_numbers
from tdmt.support.arrays import Array

LEAST_LISTED = 0.01


@dataclass(frozen=True)
class Mainshock:
    """`rows` are those of the mainshock and then its subevents among the targets, and `weight`
    how much each counts. `azimuth_deg` is the stored direction of rupture, or NaN.
    """

    event_id: str
    rows: Indices
    weight: Array
    aftershocks: Indices
    azimuth_deg: float


def find_mainshock(
    events: GeoDataFrame, row: int, subevents: GeoDataFrame, described: GeoDataFrame
) -> Mainshock:
    """The targets are the events and then the subevents. Rival solutions share one vote."""
    earthquake = events.index[row]
    own = np.flatnonzero(subevents["earthquake"] == earthquake)
    solutions = len(set(solution_numbers(subevents.iloc[own])))
    azimuths_deg = numbers(described[described["earthquake"] == earthquake], "rupture_azimuth_deg")
    headings = np.exp(1j * np.radians(azimuths_deg[np.isfinite(azimuths_deg)]))
    early = early_aftershocks(events, row)
    return Mainshock(
        event_id=str(events["event_id"].iloc[row]),
        rows=np.append(row, len(events) + own),
        weight=np.append(1.0, np.full(len(own), 1 / max(solutions, 1))),
        aftershocks=early[~(numbers(events, "depth_km")[early] > CRUST_KM)],
        azimuth_deg=float(np.angle(headings.sum(), deg=True)) if len(headings) else np.nan,
    )


def centre_of(main: Mainshock, targets: Targets) -> Array:
    """Amid the subevents, since a rupture seldom starts in its middle; or else the epicenter."""
    return targets.xyz[main.rows[1:] if len(main.rows) > 1 else main.rows].mean(axis=0)


def sample(
    main: Mainshock, targets: Targets, chances: Array, faults: FaultMap, prior: float
) -> Sampled | None:
    """The rupture, were it on faults that reach the surface; None if it cannot be on the map."""
    if chances[CRUSTAL] + chances[OUTER_RISE] < LEAST_LISTED:
        return None
    sources, aftershocks = targets[main.rows], targets[main.aftershocks]
    return sample_rupture(sources, main.weight, aftershocks, main.azimuth_deg, faults.pieces, prior)


def on_the_rupture(
    table: pd.DataFrame, unmapped: Array, main: Mainshock, sampled: Sampled
) -> tuple[pd.DataFrame, Array]:
    """What `weigh_events` gave, with the hypocentre and subevents placed by the whole rupture."""
    placed, unmapped = sampled.sources, unmapped.copy()
    mapped = np.bincount(placed["row"], placed["probability"], len(main.rows))
    unmapped[main.rows] = 1 - mapped
    placed = placed.assign(row=main.rows[placed["row"]])
    return pd.concat([table[~table["row"].isin(main.rows)], placed], ignore_index=True), unmapped


def describe_rupture(
    main: Mainshock,
    magnitude: float,
    sampled: Sampled | None,
    chances: Array,
    interface: int,
    slab_strike_deg: float,
    faults: FaultMap,
) -> tuple[Rupture, dict[int, float]]:
    """The record, and the probability of each of its faults by their rows in the fault table."""
    shallow = chances[CRUSTAL] + chances[OUTER_RISE]
    found = pd.DataFrame(
        {"probability": chances[INTERFACE], "strike_deg": slab_strike_deg % 180}, [interface]
    )
    if sampled:
        found = pd.concat([found, sampled.faults[found.columns].astype(float) * [shallow, 1]])
    found = found[found["probability"] >= LEAST_LISTED].join(faults.table)
    found = found.sort_values("probability", ascending=False, kind="stable")
    rupture = Rupture(
        event_id=main.event_id,
        magnitude=float(magnitude),
        setting=SETTINGS[chances.argmax()],
        setting_probability=float(chances.max()),
        needed_length_km=float(rupture_length_km(magnitude)),
        length_km=sampled.length_km if sampled and shallow > 0.5 else None,
        unmapped_share=float(
            shallow * (sampled.unmapped_share if sampled else 1) + chances[INTRASLAB]
        ),
        aftershock_count=len(main.aftershocks),
        subevent_count=len(main.rows) - 1,
        faults=tuple(RupturedFault(**each) for each in found.to_dict("records")),
    )
    return replace(rupture, warnings=_warnings(rupture)), found["probability"].to_dict()


def _warnings(rupture: Rupture) -> tuple[str, ...]:
    if rupture.length_km is None:
        return ()
    if rupture.aftershock_count < 10:
        return (
            "With so few early aftershocks, the answer rests on the hypocentre, the mechanism and "
            "the length that the magnitude needs.",
        )
    if rupture.length_km > 3 * rupture.needed_length_km:
        return (
            "The aftershocks spread much farther than this magnitude can break, so the answer is "
            "for the whole zone. Check that the catalog holds the real mainshock.",
        )
    return ()
