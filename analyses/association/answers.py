"""The setting and the faults of every event and subevent."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analyses.association import highlights, judging, mainshock
from analyses.association.event_odds import ranked, weigh_events
from analyses.association.interface import Surfaces, events_with_slab
from analyses.association.judging import Case
from analyses.association.mainshock import Mainshock
from analyses.association.model import Targets
from analyses.association.results import Rupture
from analyses.association.setting import Rates, follow_clusters, rates_of
from layers.rows.earthquakes import Indices
from tdmt.support.arrays import Array


@dataclass(frozen=True)
class Answers:
    """`faults` is as `weigh_events` gives it, ranked. `settings` has a column for each setting."""

    faults: pd.DataFrame
    unmapped: Array
    settings: Array
    rates: Rates
    rupture: Rupture | None
    highlights: list[tuple]


def answer_targets(
    targets: Targets,
    cluster: Indices,
    cases: list[Case],
    surfaces: Surfaces,
    prior: float,
    main: Mainshock | None,
) -> Answers:
    """Each target is first weighed as if its fault reached the surface; then the slab competes."""
    faults, loyalty = surfaces.faults, _loyalties(targets, cluster, cases)
    table, unmapped, map_factor = weigh_events(
        targets, faults.pieces, prior, cluster, loyalty, _table(cases)
    )
    rates = rates_of(targets)
    settings = _settings(rates.chances(map_factor), targets, cluster, cases)
    interface = surfaces.interface_of(rates, targets.xyz)
    rupture, shown = None, []
    if main:
        row = main.rows[0]
        sampled = mainshock.sample(main, targets, settings[row], faults, prior)
        if sampled:
            table, unmapped = mainshock.on_the_rupture(table, unmapped, main, sampled)
        slab = interface[row], rates.strike_deg[row]
        rupture, chances = mainshock.describe_rupture(
            main, targets.magnitude[row], sampled, settings[row], *slab, faults
        )
        centre = mainshock.centre_of(main, targets)
        shown = list(highlights.of_rupture(rupture, chances, sampled, centre, faults))
    table, unmapped = events_with_slab(table, unmapped, settings, rates, interface)
    return Answers(ranked(table), unmapped, settings, rates, rupture, shown)


def _settings(alone: Array, targets: Targets, cluster: Indices, cases: list[Case]) -> Array:
    """A source's own mechanism is weighed already, so it must not come in with its cluster's."""
    of_clusters = np.ones((len(cases) + 1, 2, 4))
    for index, case in enumerate(cases):
        with_mechanisms = case.rates.chances(case.odds.map_factor)
        of_clusters[index] = with_mechanisms, case.rates.chances(mechanisms=False)
    others = np.array([*(len(each.cloud.events) - 1 for each in cases), 0])
    of_cluster = of_clusters[cluster, targets.has_mechanism.astype(int)]
    return follow_clusters(alone, of_cluster, others[cluster])


def _loyalties(targets: Targets, cluster: Indices, cases: list[Case]) -> Array:
    loyalty = np.zeros(len(targets))
    for index, each in pd.Series(cluster).groupby(cluster).indices.items():
        if index >= 0:
            case = cases[index]
            loyalty[each] = judging.loyalty(case.cloud, case.shallow_odds, targets.xyz[each])
    return loyalty


def _table(cases: list[Case]) -> pd.DataFrame:
    records = [
        (index, *row)
        for index, table in enumerate(each.shallow_odds.faults for each in cases)
        for row in zip(table.index, table["probability"], table["by_geometry"], strict=True)
    ]
    types = {"cluster": int, "fault": int, "probability": float, "by_geometry": float}
    table = pd.DataFrame(records, columns=list(types)).astype(types)
    return table[table["probability"] + table["by_geometry"] > 1e-5]
