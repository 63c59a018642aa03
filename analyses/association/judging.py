"""One cluster's whole answer: its candidates, how robust they are, and what to beware of."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analyses.association.cluster_odds import FACTORS, Cloud, Odds, weigh_cluster
from analyses.association.interface import cluster_with_slab
from analyses.association.model import Targets, normal
from analyses.association.results import Candidate, Cluster, Evidence, Trial, percent
from analyses.association.setting import CRUSTAL, OUTER_RISE, SETTINGS, Rates, slab_name
from analyses.association.surfaces import FaultMap
from layers.geometry.space import north_east, to_lon_lat
from tdmt.support.arrays import Array

ERROR_SCALES = (0.25, 0.5, 1.0, 2.0, 4.0)
PRIORS = (0.1, 0.5, 0.75)
# The share of a cluster's events that lie on its own fault, before any is looked at.
LOYALTY = 0.85
# Above this magnitude, ruptures of several faults are common.
LARGE_MAGNITUDE = 7.0

_FEWEST_LISTED, _LEAST_LISTED = 3, 1e-4


def cloud_of(events: Targets) -> Cloud:
    cloud = Cloud(events, float(np.median(events.error_km)))
    if len(events) >= 10 and events.error_assumed.mean() > 0.5:
        # A narrow cluster shows that its catalog is better than the usual one of its kind.
        return replace(cloud, error_km=min(cloud.error_km, max(2 * cloud.shape.minor_km, 2.0)))
    return cloud


def is_too_broad(cloud: Cloud, odds: Odds) -> bool:
    """Whether the cluster is wider than one fault, seen through the errors, could make it."""
    allowed_km = odds.faults["offset_error_km"].iloc[0] if len(odds.faults) else 0.0
    explained_km = allowed_km**2 - cloud.centre_variance
    return cloud.shape.minor_km > 2 * np.sqrt(cloud.error_km**2 + max(explained_km, 0) + 4.0**2)


def loyalty(cloud: Cloud, odds: Odds, xyz: Array) -> Array:
    """The chance that a source is on the cluster's own fault: lower out on its flanks."""
    shape = cloud.shape
    if len(cloud.events) < 2 or is_too_broad(cloud, odds):
        return np.zeros(len(xyz))
    offsets_km = (xyz - shape.centre) @ north_east(shape.centre).T
    across_km = replace(shape, offsets_km=offsets_km).along_across_km[:, 1]
    width_km = max(shape.minor_km, np.sqrt(cloud.own_variance), 0.5)
    core = LOYALTY * normal(across_km, width_km)
    return core / (core + (1 - LOYALTY) * normal(across_km, 2 * width_km) + 1e-300)


@dataclass(frozen=True)
class Case:
    """A cluster, with the density of mapped faults around it and what the slab makes of it."""

    cloud: Cloud
    faults: FaultMap
    density: float
    prior: float
    rates: Rates
    interface: int

    @cached_property
    def shallow_odds(self) -> Odds:
        """Were the cluster on a fault that reaches the surface."""
        return weigh_cluster(self.cloud, self.faults.pieces, self.density, self.prior)

    @cached_property
    def odds(self) -> Odds:
        return cluster_with_slab(self.shallow_odds, self.rates, self.interface)


def describe_cluster(number: int, events: pd.DataFrame, case: Case, trials: bool) -> Cluster:
    """The cluster's record, but for its rock and river."""
    cloud, odds, prior = case.cloud, case.odds, case.prior
    shape, listed, settings = cloud.shape, _listed(case), case.rates.chances(odds.map_factor)

    def trial(error_km: float) -> Trial:
        found = replace(case, cloud=replace(cloud, error_km=error_km)).odds
        chances = found.faults["probability"].reindex(list(listed), fill_value=0.0)
        return Trial(error_km, prior, tuple(chances.tolist()), found.unmapped)

    by_error = [trial(scale * cloud.error_km) for scale in ERROR_SCALES if trials]
    longitude, latitude = to_lon_lat(shape.centre).tolist()
    length_km, width_km = np.ptp(np.percentile(shape.along_across_km, [1, 99], axis=0), axis=0)
    largest = np.nan_to_num(cloud.events.magnitude, nan=-9).argmax()
    return Cluster(
        number=number,
        count=len(events),
        longitude=longitude,
        latitude=latitude,
        depth_km=_number(events["depth_km"].dropna().median()),
        trend_deg=shape.trend_deg,
        length_km=float(length_km),
        width_km=float(width_km),
        start=_time(events["time"].min()),
        end=_time(events["time"].max()),
        largest_event_id=str(events["event_id"].iloc[largest]),
        largest_magnitude=_number(cloud.events.magnitude[largest]),
        mechanism_count=int(cloud.events.has_mechanism.sum()),
        location_error_km=cloud.error_km,
        faults=tuple(listed.values()),
        unmapped_probability=odds.unmapped,
        unmapped_prior=prior,
        by_location_error=tuple(by_error),
        by_prior=tuple(_under(each, case, listed) for each in PRIORS),
        warnings=tuple(_warnings(case, list(listed), by_error)),
        setting=SETTINGS[settings.argmax()],
        setting_probability=float(settings.max()),
        setting_probabilities=dict(zip(SETTINGS, settings.tolist(), strict=True)),
        slab=slab_name(int(case.rates.slab)),
        slab_depth_km=_number(float(case.rates.slab_depth_km)),
    )


def _under(prior: float, case: Case, listed: dict[int, Candidate]) -> Trial:
    """The prior moves the mapped and unmapped faults, and leaves the slab as it is."""
    odds = case.odds
    on_slab = odds.faults["probability"].get(case.interface, 0.0)
    hidden = odds.unmapped - odds.intraslab
    mapped, unmapped = (1 - prior) / (1 - case.prior), hidden * prior / case.prior + odds.intraslab
    total = mapped * (1 - odds.unmapped - on_slab) + on_slab + unmapped
    chances = tuple(
        float(each.probability * (1 if fault == case.interface else mapped) / total)
        for fault, each in listed.items()
    )
    return Trial(case.cloud.error_km, prior, chances, float(unmapped / total))


def _listed(case: Case) -> dict[int, Candidate]:
    """Every fault that has a chance, and the nearest one even if it has none."""
    odds, faults, centre = case.odds, case.faults, case.cloud.shape.centre
    count = max((odds.faults["probability"] > _LEAST_LISTED).sum(), _FEWEST_LISTED)
    table = odds.faults[:count].drop(columns="by_geometry")
    found = {
        number: {name: x for name, x in zip(table.columns, values, strict=True) if not np.isnan(x)}
        for number, values in zip(table.index, table.to_numpy().tolist(), strict=True)
    }
    if len(faults.pieces):
        found.setdefault(faults.nearest(centre[None]).item(), {"probability": 0.0})
    numbers, centres = np.array(list(found), dtype=int), np.tile(centre, (len(found), 1))
    known = faults.table.iloc[numbers].to_dict("records")
    distances_km = faults.distance_km(centres, numbers)
    distances_km[numbers == case.interface] = case.rates.distance_km
    listed = {}
    for place, distance_km in enumerate(distances_km.tolist()):
        row: dict[str, Any] = found[numbers[place]]
        if FACTORS[0] in row:
            row["evidence"] = Evidence(*(row.pop(each) for each in FACTORS))
        listed[numbers[place]] = Candidate(distance_km=distance_km, **known[place], **row)
    return listed


def _warnings(case: Case, listed: list[int], by_error: list[Trial]) -> list[str]:
    cloud, odds, faults, warnings = case.cloud, case.shallow_odds, case.faults, []
    is_shallow = case.rates.chances(odds.map_factor).argmax() in (CRUSTAL, OUTER_RISE)
    if listed and faults.table.at[best := listed[0], "schematic"] and is_shallow:
        error_km = faults.pieces.error_km[faults.pieces.fault == best].max()
        warnings.append(
            f"{faults.table.at[best, 'name']} is a schematic line, taken to be within about "
            f"{error_km:.0f} km of the real trace, and the map may lack faults altogether. Read "
            "these probabilities as a first guess, and repeat the run on mapped traces."
        )
    if is_shallow and len(odds.faults) and (cloud.events.magnitude >= LARGE_MAGNITUDE).any():
        warnings.append(
            "So large an earthquake may have broken several faults, and a cluster gets one. "
            "Read the ruptured faults that --mainshock gives."
        )
    if is_shallow and is_too_broad(cloud, odds):
        warnings.append(
            "The cluster is too broad for one fault. Its answer is for its centre, and its events "
            "were judged one by one."
        )
    if is_shallow and odds.faults.empty:
        warnings.append("No mapped fault is within reach. Check that the map covers this area.")
    if case.odds.intraslab > 0.5 and case.rates.slab < 0:
        warnings.append(
            "Slab2 has no slab here: the cluster is called intraslab by its depth alone."
        )
    names = [*faults.table["name"].iloc[listed], "an unmapped fault"]
    winners = [np.argmax([*each.probabilities, each.unmapped_probability]) for each in by_error]
    for scale, trial, winner in zip(ERROR_SCALES, by_error, winners, strict=False):
        if scale in (0.5, 2.0) and winner != winners[ERROR_SCALES.index(1.0)]:
            chance = percent(max(*trial.probabilities, trial.unmapped_probability))
            warnings.append(
                f"With a location error of {trial.location_error_km:.3g} km instead of "
                f"{cloud.error_km:.3g} km, {names[winner]} would be likeliest ({chance})."
            )
    return warnings


def _number(value: float) -> float | None:
    return None if pd.isna(value) else float(value)


def _time(value: pd.Timestamp) -> str | None:
    return None if pd.isna(value) else value.strftime("%Y-%m-%dT%H:%M:%SZ")
