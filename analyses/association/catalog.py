"""Associating a catalog's clusters, events and subevents with faults and slabs."""

import logging
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from analyses.association import highlights, judging, rows
from analyses.association.answers import answer_targets
from analyses.association.cluster_odds import Cloud
from analyses.association.clusters import Grouping, group_events
from analyses.association.interface import Surfaces, build_surfaces, cluster_sources
from analyses.association.judging import Case
from analyses.association.mainshock import Mainshock, find_mainshock
from analyses.association.model import UNMAPPED_PRIOR, Targets, fault_density, targets_of
from analyses.association.results import Association, Cluster, Rupture
from analyses.association.sequences import mainshock_row
from analyses.association.setting import rates_of
from analyses.association.surroundings import river_near, rock_at, with_surroundings
from layers.geometry.space import positions
from layers.rows.columns import numbers
from layers.rows.conform import empty_layer
from layers.rows.earthquakes import Indices, descriptions, merge_earthquakes, real, solution_numbers
from layers.rows.selection import Selection
from tdmt.support.errors import InputError

LAYERS = ("epicenters", "mechanisms", "subevents", "faults", "sediments", "rivers")
CLUSTERS_WITH_TRIALS = 12
SUBEVENT_DEPTH_ERROR_KM = 4.0
# The semi-axes of a 90% ellipse, in standard deviations.
_ELLIPSE_SIGMAS = 2.146

log = logging.getLogger(__name__)
_blank = cache(empty_layer)


@dataclass(frozen=True)
class Assumptions:
    """What the model is told. Errors are standard deviations in one horizontal direction."""

    location_error_km: float | None = None
    trace_error_km: float | None = None
    unmapped_prior: float = UNMAPPED_PRIOR

    def __post_init__(self) -> None:
        for name, error_km in ("location", self.location_error_km), ("trace", self.trace_error_km):
            if error_km is not None and not 0 <= error_km <= 200:
                raise InputError(f"a {name} error of {error_km} is out of range; give 0 to 200 km")
        if not 0 < self.unmapped_prior < 1:
            raise InputError(
                f"a prior of {self.unmapped_prior} is out of range; give one between 0 and 1"
            )


def associate_layers(
    layers: dict[str, GeoDataFrame],
    assumptions: Assumptions | None = None,
    *,
    selection: Selection | None = None,
    mainshock: str | None = None,
    grouping: Grouping = "auto",
) -> Association:
    """Associate conformed layers: any of `epicenters`, `mechanisms` and `subevents`, and
    optionally `faults`, `sediments` and `rivers`.
    """
    assumptions, inputs = assumptions or Assumptions(), fingerprint(layers)
    known = {name: real(layers[name]) if name in layers else _blank(name) for name in LAYERS}
    # Each step lets go of what the next does not need, for the sake of large catalogs.
    sources = _sources(known, assumptions, selection or Selection(), mainshock, grouping)
    clusters, cases = sources.clusters, sources.cases
    points, candidates, rupture, shown = _answered(sources, assumptions.unmapped_prior)
    count, used = sources.count, sources.grouping
    del sources
    points = pd.concat([rows.cluster_rows(clusters)] * bool(clusters) + [points], ignore_index=True)
    xyz = positions(points)
    points = points.join(rock_at(xyz, known["sediments"])).join(river_near(xyz, known["rivers"]))
    clusters = with_surroundings(clusters, points)
    outlines = rows.outline_rows(clusters, [each.cloud for each in cases]).assign(inputs=inputs)
    likely = highlights.layer(shown or highlights.of_clusters(cases))
    return Association(count, used, tuple(clusters), outlines, points, candidates, likely, rupture)


@dataclass(frozen=True)
class _Sources:
    """The judged clusters, and the `count` events and then the subevents that are yet to judge."""

    count: int
    grouping: str
    clusters: list[Cluster]
    cases: list[Case]
    surfaces: Surfaces
    targets: Targets
    cluster: Indices
    labels: GeoDataFrame
    main: Mainshock | None


def _sources(
    layers: dict[str, GeoDataFrame],
    assumptions: Assumptions,
    selection: Selection,
    mainshock: str | None,
    grouping: Grouping,
) -> _Sources:
    described = descriptions(**{name: layers[name] for name in LAYERS[:3]})
    if described.empty:
        raise InputError(
            "there are no earthquakes, or only synthetic ones; "
            "add them with `seismotect import GPKG epicenters FILE`"
        )
    everything = merge_earthquakes(described)
    described = described[described["layer"] != "epicenters"]
    located = targets_of(everything, assumptions.location_error_km)
    events = selection.apply(everything)
    if events.empty:
        raise InputError(
            f"none of the {len(everything):,} earthquakes is selected; widen the limits"
        )
    with ThreadPoolExecutor(1) as pool:
        building = pool.submit(build_surfaces, layers["faults"], assumptions.trace_error_km)
        members, considered, used = group_events(events, grouping=grouping, mainshock=mainshock)
    # From here on an earthquake is known by its row in `everything`.
    members, kept = [events.index[each].to_numpy() for each in members], events.index[considered]
    log.info("Weighing the faults (earthquakes: %d, clusters: %d)", len(kept), len(members))

    surfaces, clouds = building.result(), [judging.cloud_of(located[each]) for each in members]
    cases = _cases(clouds, surfaces, assumptions.unmapped_prior)
    facts = everything[["event_id", "time", "depth_km"]]
    clusters, cluster_of = [], np.full(len(everything), -1)
    for index, (each, case) in enumerate(zip(members, cases, strict=True)):
        trials = index < CLUSTERS_WITH_TRIALS
        clusters.append(judging.describe_cluster(index + 1, facts.iloc[each], case, trials))
        cluster_of[each] = index
        narrowed = each[located.error_assumed[each]]
        located.error_km[narrowed] = np.minimum(located.error_km[narrowed], case.cloud.error_km)

    parents = described.loc[described["layer"] == "subevents", "earthquake"].to_numpy()
    subevents = layers["subevents"]
    subevents = subevents.assign(earthquake=parents[solution_numbers(subevents)])
    subevents, events = subevents[subevents["earthquake"].isin(kept)], everything.loc[kept]
    targets = located[kept].joined(_subevent_targets(subevents, located))
    cluster = cluster_of[np.append(kept, subevents["earthquake"])]
    main = None
    if mainshock is not None:
        main = find_mainshock(events, mainshock_row(events, mainshock), subevents, described)
    labels = _labels(events, subevents, cluster)
    return _Sources(len(kept), used, clusters, cases, surfaces, targets, cluster, labels, main)


def _answered(
    sources: _Sources, prior: float
) -> tuple[GeoDataFrame, pd.DataFrame, Rupture | None, list[tuple]]:
    """The events' and subevents' rows and candidates, and the rupture with its highlights."""
    faults, targets = sources.surfaces.faults, sources.targets
    found = answer_targets(
        targets, sources.cluster, sources.cases, sources.surfaces, prior, sources.main
    )
    points = rows.event_rows(sources.labels, targets, found, faults)
    names = pd.Categorical(faults.table["name"])
    candidates = {
        "row": found.faults.pop("row").to_numpy() + len(sources.clusters),
        "name": pd.Categorical.from_codes(names.codes[found.faults["fault"]], dtype=names.dtype),
        "probability": found.faults["probability"].to_numpy(),
    }
    return points, pd.DataFrame(candidates, copy=False), found.rupture, found.highlights


def fingerprint(layers: dict[str, GeoDataFrame]) -> str:
    """Changes when rows that bear on the probabilities are added or removed."""
    ids = [real(layers[name])["row_id"].fillna("") for name in LAYERS[:4] if name in layers]
    return f"{zlib.crc32(' '.join(sorted(pd.concat(ids))).encode()):08x}"


def _cases(clouds: list[Cloud], surfaces: Surfaces, prior: float) -> list[Case]:
    if not clouds:
        return []
    centres, rates = (
        np.array([each.shape.centre for each in clouds]),
        rates_of(cluster_sources(clouds)),
    )
    densities = fault_density(surfaces.faults.pieces, centres)
    interfaces = surfaces.interface_of(rates, centres).tolist()
    return [
        Case(cloud, surfaces.faults, densities[index], prior, rates[index], interfaces[index])
        for index, cloud in enumerate(clouds)
    ]


def _subevent_targets(subevents: GeoDataFrame, located: Targets) -> Targets:
    """A subevent is placed from its earthquake's epicenter, and so inherits that error."""
    own = targets_of(subevents.assign(depth_fixed=False, depth_error_km=SUBEVENT_DEPTH_ERROR_KM))
    axes_km = [numbers(subevents, f"ellipse_{axis}_km") for axis in ("major", "minor")]
    relative_km = np.nan_to_num(np.sqrt(np.mean(np.square(axes_km), axis=0)) / _ELLIPSE_SIGMAS)
    inherited_km = located.error_km[subevents["earthquake"].to_numpy()]
    return replace(own, error_km=np.hypot(inherited_km, relative_km).clip(max=200))


def _labels(events: GeoDataFrame, subevents: GeoDataFrame, cluster: Indices) -> GeoDataFrame:
    shared = ["event_id", "time", "magnitude", "depth_km", "row_id", "geometry"]
    tables = [events[shared].assign(target="event", target_id=events["event_id"])]
    if len(subevents):
        name = subevents["event_id"].fillna("") + "/" + subevents["method"].fillna("")
        name += "/" + subevents["number"].astype("string").fillna("")
        table = subevents[[*shared, "method", "number"]]
        tables.append(table.assign(target="subevent", target_id=name))
    labels = pd.concat(tables, ignore_index=True)
    return labels.assign(
        row_id=labels["target"] + ":" + labels["row_id"],
        cluster=pd.Series(cluster + 1, dtype="Int64").where(cluster >= 0),
    )
