"""The report's figures, as data URLs."""

import base64
import io
import json
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from analyses.figures.association import draw_evidence
from analyses.figures.sequence import draw_sequence
from analyses.figures.stress import draw_stress
from analyses.figures.stress_maps import draw_stress_map, draw_tendency_map
from analyses.report.holdings import Holdings
from analyses.report.tables import records
from analyses.stress.inversion import invert_stress
from analyses.stress.regimes import describe_mechanisms
from gis.maps import draw_map
from layers.rows.columns import tensors_of
from layers.rows.selection import Selection
from tdmt.support.errors import InputError
from tdmt.tensor import double_couple

MOST_CLUSTERS, MOST_STRESSES = 6, 4

_WIDEST_PIXELS = 1700


def jobs(held: Holdings, drawn: Mapping[str, Path]) -> dict[str, Callable[[], Any]]:
    """What makes each figure, under the keys "map KIND", "cluster NUMBER", "sequence", "stress
    ROW_ID", "stress map" and "slip tendency". Only `drawn` gives "section", "source" and "fit".
    """
    drawers: dict[str, Callable[[Path], object]] = {}
    kinds = {
        "overview": len(held.earthquakes) or len(held["faults"]),
        "aftershocks": held.clusters and len(held["epicenters"]),
        "subevents": len(held["subevents"]),
    }
    for kind in filter(kinds.get, kinds):
        drawers[f"map {kind}"] = partial(draw_map, held.path, kind=kind)
    for cluster in held.clusters[:MOST_CLUSTERS]:
        drawers[f"cluster {cluster.number}"] = partial(draw_evidence, cluster)
    if held.sequence_statistics:
        drawers["sequence"] = partial(draw_sequence, held.sequence_statistics)
    for row in records(held.stress.dropna(subset="planes")[:MOST_STRESSES]):
        drawers[f"stress {row['row_id']}"] = partial(_draw_stored_stress, row)
    if len(held.stress):
        events = Selection(held.region()).apply(held.with_mechanisms)
        single = describe_mechanisms(tensors_of(events))
        single = single.join(events[["source", "credit"]].reset_index(drop=True))
        single = single.assign(longitude=events.geometry.x.array, latitude=events.geometry.y.array)
        drawers["stress map"] = partial(draw_stress_map, held.path, held.stress, single)
    if len(held.tendencies):
        drawers["slip tendency"] = partial(draw_tendency_map, held.path, held.tendencies)
    # The maps come first, as they take longest.
    missing = sorted(drawers.keys() - drawn.keys(), key=lambda key: ("map" not in key, key))
    made = {key: partial(_drawn, drawers[key]) for key in missing}
    return {**made, **{key: partial(_encoded, path) for key, path in drawn.items()}}


def data_url(image: Image.Image) -> str:
    buffer = io.BytesIO()
    image.save(buffer, "WEBP", quality=88, method=2)
    return "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()


def _drawn(draw: Callable[[Path], object]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        draw(scratch := Path(folder, "figure.png"))
        return _encoded(scratch)


def _encoded(path: Path) -> str:
    with Image.open(path) as image:
        opaque = image.convert("RGB")
    opaque.thumbnail((_WIDEST_PIXELS, 2 * _WIDEST_PIXELS), Image.Resampling.HAMMING)
    return data_url(opaque)


def _draw_stored_stress(row: dict, output: Path) -> None:
    """The same planes, friction and seed give the same inversion again."""
    try:
        tensors = double_couple(*np.array(json.loads(row["planes"]), dtype=float).T)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the stress '{row['name']}' is damaged; run seismotect stress again"
        ) from error
    friction = None if row.get("friction_searched") else row["friction"]
    stress = invert_stress(tensors, friction=friction, bootstraps=int(row["bootstraps"]))
    draw_stress(stress, row["name"], output)
