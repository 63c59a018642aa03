"""The figures of one inversion."""

from functools import partial
from pathlib import Path

from analyses.figures.fits import draw_stations, draw_waveforms
from analyses.figures.histories import draw_depth_scores, draw_elements
from analyses.figures.source import draw_lune, draw_source
from analyses.parallel import in_parallel
from gis.drawing.page import new_page
from tdmt.inversion.pipeline import Inversion

# The slowest come first, so that two processes finish together.
_FIGURES = {
    "waveforms": draw_waveforms,
    "source": draw_source,
    "elements": draw_elements,
    "depths": draw_depth_scores,
    "stations": draw_stations,
    "lune": draw_lune,
}
_DOTS_PER_INCH = 180


def draw_inversion(inversion: Inversion, folder: Path) -> None:
    names = [name for name in _FIGURES if name != "lune" or inversion.solution.isotropy]
    # An earlier run's lune would pass for this one's.
    (folder / "lune.png").unlink(missing_ok=True)
    in_parallel([partial(_draw, inversion, folder / f"{name}.png") for name in names])


def _draw(inversion: Inversion, path: Path) -> None:
    """Each figure draws its panels, and returns its top, its width, its title and a note."""
    solution = inversion.solution
    event = f"{solution.origin.time:%Y-%m-%d %H:%M} UTC"
    event += ", synthetic" if solution.basis == "synthetic" else ""
    event += ", anchored" if solution.anchor else ""
    with new_page(path, _DOTS_PER_INCH) as page:
        top_pt, width_pt, title, note = _FIGURES[path.stem](page, inversion)
        page.draw_heading(top_pt, width_pt, f"{title}, {event}", note)
