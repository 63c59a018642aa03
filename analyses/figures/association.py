"""How a cluster's probabilities arise, and how they move with what was assumed."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from analyses.association.results import Cluster, Trial, percent
from gis.drawing.page import new_page, shortened
from gis.drawing.palette import GREY, INK, SERIES

_COLOURS = SERIES[:4]
_PANEL_PT = (125.0, 105.0)


def draw_evidence(cluster: Cluster, output: Path) -> None:
    """The probabilities as bars, then against the location error and against the prior."""
    faults = cluster.faults[: len(_COLOURS)]
    names = [shortened(each.name, 24) + " (schematic)" * each.schematic for each in faults]
    chances = [*(each.probability for each in faults), cluster.unmapped_probability]
    own = Trial(
        cluster.location_error_km,
        cluster.unmapped_prior,
        tuple(each.probability for each in cluster.faults),
        cluster.unmapped_probability,
    )
    with new_page(output) as page:
        bars = page.add_axes((0, 0, *_PANEL_PT))
        drawn = bars.barh(
            range(len(chances)), chances, 0.62, color=[*_COLOURS[: len(faults)], GREY]
        )
        bars.bar_label(drawn, [percent(each) for each in chances], padding=2)
        bars.set_yticks(range(len(chances)), [*names, "Unmapped fault"])
        bars.set(xlim=(0, 1.18), xticks=[0, 0.5, 1], xlabel="Probability")
        bars.invert_yaxis()
        bars.set_title(f"Cluster {cluster.number}: {cluster.count:,} earthquakes", loc="left")

        by_error = page.add_axes((165, 0, *_PANEL_PT), xscale="log", ylabel="Probability")
        trials = cluster.by_location_error or (own,)
        errors_km = [each.location_error_km for each in trials]
        _draw_trials(by_error, errors_km, trials, own.location_error_km)
        by_error.set_xticks(errors_km, [f"{each:.3g}" for each in errors_km])
        by_error.minorticks_off()
        by_error.set_xlabel("Location error (km)")

        by_prior = page.add_axes((320, 0, *_PANEL_PT), xlim=(0, 0.85))
        trials = tuple(sorted([*cluster.by_prior, own], key=lambda each: each.unmapped_prior))
        _draw_trials(by_prior, [each.unmapped_prior for each in trials], trials, own.unmapped_prior)
        by_prior.set_xlabel("Prior of an unmapped fault")
        for axes in (bars, by_error, by_prior):
            axes.spines[["top", "right"]].set_visible(False)


def _draw_trials(axes: Axes, values: list[float], trials: tuple[Trial, ...], used: float) -> None:
    chances = np.array([each.probabilities for each in trials]).T
    for line, colour in zip(chances, _COLOURS, strict=False):
        axes.plot(values, line, "o-", color=colour, markersize=2.5, linewidth=1.2)
    unmapped = [each.unmapped_probability for each in trials]
    axes.plot(values, unmapped, "s--", color=GREY, markersize=2.5, linewidth=1.2)
    axes.axvline(used, color=INK, linewidth=0.5, linestyle=":")
    axes.text(used, 1.04, "assumed", ha="center", va="bottom", size=6)
    axes.set_ylim(-0.03, 1.03)
