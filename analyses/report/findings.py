"""The report's findings and caveats, as sentences computed from the results."""

from analyses.association.results import fault_text, percent, setting_text
from analyses.report.holdings import Holdings
from analyses.report.outline import outline
from analyses.report.sources import Earthquake, plane_text
from analyses.report.tables import records
from analyses.stress.cells import describe_cells
from analyses.stress.results import describe, describe_tendencies
from gis.drawing.palette import NOT_OBSERVED
from layers.rows.earthquakes import real
from layers.schema import RESULTS, SCHEMAS

MOST_CLUSTERS, MOST_SOURCES, MOST_STRESSES = 4, 3, 6

_RESULTS = (*RESULTS, "reference", "frame")
_MEANINGS = {
    "schematic": "sketched from a description, not mapped",
    "derived": "computed from other data, not observed",
    "synthetic": "made up for testing; no finding on faults or stress uses them",
}


def findings(held: Holdings, earthquakes: list[Earthquake]) -> dict[str, list[str]]:
    """Sentences under each heading that has any."""
    groups = {
        "Outdated results": held.outdated,
        "Which fault broke": _faults(held),
        "Under what stress": _stress(held),
        "How it ruptured": [*filter(None, (each.describe() for each in earthquakes))][
            :MOST_SOURCES
        ],
        "How the sequence went": [each.describe() for each in [held.sequence_statistics] if each],
        "The area, and its largest earthquakes": outline(held),
        "The data": [_inventory(held)],
    }
    return {heading: sentences for heading, sentences in groups.items() if sentences}


def caveats(held: Holdings) -> list[str]:
    sentences = [_flagged(held, name, basis) for name in SCHEMAS for basis in NOT_OBSERVED]
    sentences += held.outdated
    if held.computed:
        sentences.append(
            f"No {' or '.join(held.computed)} was stored, so this report used the default settings."
        )
    if len(held["associations"]) and held["faults"].empty:
        sentences.append(
            "The file has no fault traces, so no crustal fault can be named. Add some with "
            "seismotect import or fetch, or with --faults or --download in a region's run."
        )
    elif len(held["associations"]):
        sentences.append(
            "A fault's probability depends on the fault map, the location errors and the prior of "
            "an unmapped fault. A high one does not prove surface rupture, and an unmapped fault "
            "may be a splay or a continuation of a mapped one."
        )
    if len(held.stress):
        sentences.append(
            "A stress inversion assumes one stress for all its earthquakes, and gives directions "
            "and a ratio, not magnitudes. Some authors write 1 − R for the shape ratio R, and the "
            "choice of method alone moves it by about 0.1."
        )
    return [each for each in sentences if each]


def _inventory(held: Holdings) -> str:
    events, traces = held.events, len(real(held["faults"]))
    if events.empty:
        return f"The file holds no real earthquakes, and {traces:,} fault traces."
    years = sorted({f"{each:%Y}" for each in events["time"].dropna().agg(["min", "max"]).dropna()})
    period = f" of {' to '.join(years)}" if years else ""
    return (
        f"The file holds {len(events):,} earthquake{'s' * (len(events) != 1)}{period}, "
        f"{len(held.with_mechanisms):,} with a mechanism, and {traces:,} fault traces."
    )


def _faults(held: Holdings) -> list[str]:
    sentences = [each.describe() for each in (held.rupture, *held.clusters[:MOST_CLUSTERS]) if each]
    rows = held["associations"]
    events = rows[rows["target"].isin(["event"])]
    if "magnitude" in events and events["magnitude"].notna().any():
        sentences.append(_largest(records(events.nlargest(1, "magnitude"))[0]))
    if len(events) > 1 and not held.clusters:
        share = percent(1 - events["unmapped_probability"].mean())
        sentences.append(
            f"No clusters stand out. About {share} of the events are on mapped faults or slabs."
        )
    if any(best.schematic for each in held.clusters[:MOST_CLUSTERS] for best in each.faults[:1]):
        sentences.append(
            "Schematic traces are straight lines that may lie 10 km from the real faults, and "
            "some faults are missing. These probabilities allow for that, but are a first guess."
        )
    return sentences


def _largest(event: dict) -> str:
    when = f" of {event['time'][:10]}" if event["time"] else ""
    sentence = f"The largest earthquake, M {event['magnitude']:.1f}{when}"
    if event["setting"]:
        sentence += f", is {setting_text(event['setting'], event['setting_probability'])}"
    sentence += "."
    if event["fault"] and event["setting"] != "intraslab":
        sentence += (
            f" For its hypocentre, {fault_text(event['fault'], event['fault_schematic'])} has "
            f"{percent(event['probability'])} and an unmapped fault "
            f"{percent(event['unmapped_probability'])}."
        )
    if (event.get("plane_probability") or 0) > 0.7 and event["probability"] > 0.2:
        plane = plane_text(event["plane_strike"], event["plane_dip"], event["plane_rake"])
        sentence += f" On {event['fault']}, the plane that slipped would be {plane}."
    return sentence


def _stress(held: Holdings) -> list[str]:
    """The firmest answers come first. A selection that has a grid is told by its cells."""
    rows = held.stress
    cells = rows[rows["kind"].isin(["cell"])]
    named = rows[
        ~rows["run"].isin(cells["run"].dropna()) | rows["kind"].isin(["zone", "depth", "period"])
    ]
    named = named.sort_values("warning", key=lambda warning: warning.notna(), kind="stable")
    sentences = [describe_cells(grid) for _, grid in cells.groupby("run", sort=False)]
    sentences += [describe(row) for row in records(named[:MOST_STRESSES])]
    if len(held.tendencies):
        sentences.append(
            f"{held.tendencies['run'].iloc[0]}: t{describe_tendencies(held.tendencies)[1:]}"
        )
    return sentences


def _flagged(held: Holdings, name: str, basis: str) -> str:
    rows = held[name]
    count = rows["basis"].isin([basis]).sum()
    if not count or name in _RESULTS:
        return ""
    return f"Layer {name}: {count:,} of {len(rows):,} rows are {basis} ({_MEANINGS[basis]})."
