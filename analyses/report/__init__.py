"""One HTML file, readable offline, of all that a GeoPackage holds."""

import logging
import re
from collections.abc import Mapping
from functools import partial
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from analyses.association.results import percent
from analyses.parallel import in_parallel
from analyses.report import findings, pictures, tables
from analyses.report.holdings import Holdings
from analyses.report.sources import MOST_EARTHQUAKES, described_earthquakes, plane_text
from analyses.report.webmap import map_data
from analyses.stress.results import describe
from gis.maps.contents import read_once
from gis.store.in_memory import Layers, as_store
from tdmt.support.errors import InputError
from tdmt.support.files import write_text
from tdmt.support.in_memory import taking_rows

__all__ = ["write_report"]

_FOLDER = Path(__file__).parent

log = logging.getLogger(__name__)


def write_report(
    gpkg: Layers,
    output: str | PathLike[str] | None = None,
    *,
    title: str | None = None,
    drawn: Mapping[str, Path] | None = None,
) -> Path:
    """Write the report, by default as report.html beside the GeoPackage, and return its path.

    Where no association or stress is stored, one is computed with the defaults, and not stored.
    `drawn` holds PNG files of figures that need not be drawn again, under the report's own keys.
    """
    if output is None:
        beside = Path(gpkg).parent if isinstance(gpkg, str | PathLike) else Path()
        output = beside / "report.html"
    output = Path(output)
    output = output / "report.html" if output.is_dir() or not output.suffix else output
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: the report is a web page; end its name in .html")
    try:
        _write_from(gpkg, output, title, drawn or {})
    except Exception:
        if output.exists():
            log.warning("%s was not renewed: it is still the old report", output)
        raise
    return output


@taking_rows(gpkg=as_store)
def _write_from(gpkg: Layers, output: Path, title: str | None, drawn: Mapping[str, Path]) -> None:
    with read_once(Path(gpkg)):
        _write(Path(gpkg), output, title, drawn)


def _write(gpkg: Path, output: Path, title: str | None, drawn: Mapping[str, Path]) -> None:
    held = Holdings(gpkg)
    for sentence in held.outdated:
        log.warning("%s", sentence)
    log.info("Drawing the report's figures")
    figures = pictures.jobs(held, drawn)
    jobs: list[Any] = [partial(map_data, held), partial(described_earthquakes, held)]
    done: list[Any] = in_parallel([*jobs, *figures.values()])
    interactive, earthquakes, *urls = done
    page = (
        _environment()
        .get_template("report.html.jinja")
        .render(
            title=title or held.title,
            file=gpkg.name,
            version=version("seismotect"),
            findings=findings.findings(held, earthquakes),
            caveats=findings.caveats(held),
            map=interactive,
            earthquakes=earthquakes[:MOST_EARTHQUAKES],
            earthquakes_left_out=len(earthquakes) - MOST_EARTHQUAKES,
            rupture=held.rupture,
            clusters=held.clusters,
            associations=tables.associations(held),
            sequence=held.sequence_statistics,
            stress=tables.records(held.stress),
            credits=tables.credits(held),
            pictures=dict(zip(figures, urls, strict=True)),
        )
    )
    write_text(output, page)


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: "" if value is None else value,
    )
    environment.filters |= {
        "plane": plane_text,
        "percent": percent,
        "number": _number,
        "describe_stress": describe,
    }
    environment.globals["asset"] = _asset
    return environment


def _number(value: float | None, pattern: str = ".0f", unit: str = "") -> str:
    if isinstance(value, jinja2.Undefined) or pd.isna(value):
        return "–"
    return f"{value:{pattern}}{unit}"


def _asset(name: str) -> Markup:
    """A file of ours or Leaflet's, less its references to files that are not shipped."""
    text = (_FOLDER / name).read_text(encoding="utf-8")
    text = re.sub(r"//# sourceMappingURL=.*|(background-image|behavior): url\([^)]*\);", "", text)
    return Markup(text)
