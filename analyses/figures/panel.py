"""A solution's source as one panel of someone else's figure, or as a file."""

from os import PathLike
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from analyses.figures import source
from gis.drawing.page import finished, new_page, target
from tdmt.inversion.pipeline import Inversion
from tdmt.solution import Solution

_BALLS_PT = 84.0


def draw_source(
    solution: Solution | Inversion,
    output: str | PathLike[str] | None = None,
    title: str | None = None,
    *,
    ax: Axes | None = None,
) -> Any:
    """Draw the moment rate under the subevents' beachballs, and return the output's path.

    With no output, it draws on `ax` or on new axes, in s after the origin, and returns those.
    """
    solution = solution.solution if isinstance(solution, Inversion) else solution
    caveat = " (synthetic)" * (solution.basis == "synthetic")
    where = target(output, ax, legend=True)
    with new_page(where) as page:
        axes = page.host.axes if page.host else page.add_axes((0, 0, 440, 240))
        whole = solution.centroid
        end_s = whole.onset_s + whole.duration_s
        if band := solution.moment_rate_90:
            high = np.array(band.high_nm_s)
            end_s = max(end_s, np.compress(high > 0.05 * high.max(), band.times_s).max())
        axes.set_xlim(min(whole.onset_s, 0) - 0.04 * end_s, 1.05 * end_s)
        axes.set_xlabel(f"Time after the origin (s){caveat}")
        source.draw_rates(axes, solution, legend="center right")
        share = min(_BALLS_PT / page.room_pt((440, 240))[1], 0.6)
        axes.set_ylim(0, axes.get_ylim()[1] / (1 - share))
        source.draw_balls(axes.inset_axes((0, 1 - share, 1, share)), solution)
        if title and not page.host:
            page.draw_heading(240, 440, title, "")
    return finished(where, title)
