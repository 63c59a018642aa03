"""The questions that users ask, and the Python API that every later release keeps.

A name is imported when first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analyses.association import associate as associate
    from analyses.batch import invert_catalog as invert_catalog
    from analyses.empirical.comparison import compare_results as compare_results
    from analyses.empirical.runs import run_egf as run_egf
    from analyses.empirical.runs import run_relocation as run_relocation
    from analyses.empirical.runs import run_stack as run_stack
    from analyses.event import invert as invert
    from analyses.event import save_inversion as save_inversion
    from analyses.event import store_solution as store_solution
    from analyses.event.anchor import read_anchor as read_anchor
    from analyses.fetching import fetch_layers as fetch_layers
    from analyses.fetching import fetch_records as fetch_records
    from analyses.figures.panel import draw_source as draw_source
    from analyses.importing import import_files as import_files
    from analyses.inspection import inspect_records as inspect_records
    from analyses.region import build_region as build_region
    from analyses.report import write_report as write_report
    from analyses.sequence import analyse_sequence as analyse_sequence
    from analyses.stress import estimate_stress as estimate_stress
    from gis.export import export_layer as export_layer
    from gis.maps import draw_map as draw_map
    from gis.maps import draw_section as draw_section
    from gis.store import read_layer as read_layer
    from gis.store import write_layers as write_layers
    from layers.data import COLOMBIA as COLOMBIA
    from layers.data import ILLAPEL as ILLAPEL
    from layers.rows.conform import conform as conform
    from layers.rows.selection import Selection as Selection
    from tdmt.geometry import Origin as Origin
    from tdmt.geometry import Station as Station
    from tdmt.greens.structure_files import read_structure as read_structure
    from tdmt.inversion.settings import Settings as Settings
    from tdmt.solution import Solution as Solution
    from tdmt.solution import Subevent as Subevent
    from tdmt.solution_files import read_solution as read_solution
    from tdmt.support.errors import InputError as InputError
    from tdmt.synthetics import Imperfections as Imperfections
    from tdmt.synthetics import planted as planted
    from tdmt.synthetics import synthesize as synthesize

_EXPORTS = {
    "analyses.association": ["associate"],
    "analyses.batch": ["invert_catalog"],
    "analyses.empirical.comparison": ["compare_results"],
    "analyses.empirical.runs": ["run_egf", "run_relocation", "run_stack"],
    "analyses.event": ["invert", "save_inversion", "store_solution"],
    "analyses.event.anchor": ["read_anchor"],
    "analyses.fetching": ["fetch_layers", "fetch_records"],
    "analyses.figures.panel": ["draw_source"],
    "analyses.importing": ["import_files"],
    "analyses.inspection": ["inspect_records"],
    "analyses.region": ["build_region"],
    "analyses.report": ["write_report"],
    "analyses.sequence": ["analyse_sequence"],
    "analyses.stress": ["estimate_stress"],
    "gis.export": ["export_layer"],
    "gis.maps": ["draw_map", "draw_section"],
    "gis.store": ["read_layer", "write_layers"],
    "layers.rows.conform": ["conform"],
    "layers.data": ["COLOMBIA", "ILLAPEL"],
    "layers.rows.selection": ["Selection"],
    "tdmt.support.errors": ["InputError"],
    "tdmt.geometry": ["Origin", "Station"],
    "tdmt.greens.structure_files": ["read_structure"],
    "tdmt.inversion.settings": ["Settings"],
    "tdmt.solution": ["Solution", "Subevent"],
    "tdmt.solution_files": ["read_solution"],
    "tdmt.synthetics": ["Imperfections", "planted", "synthesize"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'analyses' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
