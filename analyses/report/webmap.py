"""The layers of the interactive map, thinned to a size that a browser handles with ease."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from matplotlib.colors import LightSource, to_rgb
from PIL import Image

from analyses.figures.stress_maps import mapped_estimates
from analyses.report.holdings import Holdings
from analyses.report.pictures import data_url
from analyses.report.sources import balls
from analyses.report.tables import records
from gis.drawing import palette
from gis.maps.backdrop import Backdrop, base_layer, is_bare
from gis.maps.contents import by_size, framed
from gis.maps.terrain import elevations
from layers.geometry.antimeridian import Box, padded
from layers.relief import Relief

MOST_POINTS, MOST_BALLS, MOST_VERTICES = 10_000, 1000, 60_000

_EVENT = ["event_id", "time", "magnitude", "depth_km"]
_PLANE = ["method", "strike", "dip", "rake"]
_ANSWER = ["candidates", "unmapped_probability", "sedm_code", "river"]
# The layers from the bottom up, with the columns that their pop-ups show.
_POPUPS = {
    "land_ocean": ["kind"],
    "sediments": ["name", "sedm_code", "age"],
    "coastline": [],
    "rivers": ["name"],
    "boundaries": [],
    "slabs": ["name", "depth_km"],
    "plates": ["name", "kind"],
    "clusters": ["number", "count", "fault", "probability", "unmapped_probability", "trend_deg"],
    "likely_faults": ["name", "probability", "target", "target_id"],
    "faults": ["name", "sense", "dip_deg", "dip_azimuth_deg", "position_error_km"],
    "places": ["name", "population"],
    "stations": ["name", "event_id", "method", "variance_reduction"],
    "epicenters": [*_EVENT, "magnitude_type", "place", *_ANSWER],
    "mechanisms": [*_EVENT, *_PLANE, "quality"],
    "subevents": [*_EVENT, "number", "onset_s", "duration_s", *_PLANE],
    "stress": ["name", "count", "regime", "shmax_deg", "shmax_90_deg", "shape_ratio", "warning"],
}
_COLOURS = (
    *("LAND", "OCEAN", "RIVER", "COAST", "BORDER"),
    *("FAULT", "PLATE", "CLUSTER", "STATION", "SYNTHETIC", "SLAB", "LIKELY"),
)
_RELIEF_PIXELS = 1400


def map_data(held: Holdings) -> dict[str, Any] | None:
    """What report.js draws, or None if there is nothing. Longitudes run on past 180 if need be."""
    if not held.relief and not any(len(held[name]) for name in _POPUPS):
        return None
    box = held.region()
    middle = (box[0] + box[2]) / 2
    around = padded(box, 0.3, 200)
    layers = {name: base_layer(held, name, around) for name in _POPUPS}
    views = {"Whole area": box}
    for row in held["clusters"].sort_values("number")[:3].itertuples():
        views[f"Cluster {row.number}"] = framed([row.geometry], 0.6, 20)
    return {
        "views": [[name, _bounds(each, middle)] for name, each in views.items()],
        "relief": _relief(Backdrop(around).relief if is_bare(held) else held.relief, middle),
        "layers": [_layer(held, name, rows, box) for name, rows in layers.items() if len(rows)],
        "colours": {
            "depths": palette.DEPTHS,
            "depthLimits": held.depth_limits_km,
            "depthLabels": palette.depth_labels(held.depth_limits_km),
            "sediments": palette.SEDIMENTS,
            "regimes": palette.REGIMES,
            **{name.lower(): getattr(palette, name) for name in _COLOURS},
        },
    }


def _layer(held: Holdings, name: str, rows: GeoDataFrame, box: Box) -> dict[str, Any]:
    rows = mapped_estimates(held.stress) if name == "stress" else rows
    has_balls, total = name in ("mechanisms", "subevents"), len(rows)
    if "magnitude" in rows:
        rows = by_size(rows)[: MOST_BALLS if has_balls else MOST_POINTS]
    if name == "epicenters":
        rows = _with_answers(rows, held["associations"])
    shapes = _thinned(rows.geometry.to_numpy(), box)
    rows, shapes = rows[~shapely.is_empty(shapes)], shapes[~shapely.is_empty(shapes)]
    shown = rows[[each for each in [*_POPUPS[name], "source", "basis"] if each in rows]]
    label = name.replace("_ocean", " and sea").replace("_", " ").capitalize()
    if name not in ("clusters", "likely_faults", "stress"):
        label += palette.caveat(rows["basis"].dropna())
    if "magnitude" in rows and len(rows) < total:
        label += f" (largest {len(rows):,} of {total:,})"
    return {
        "name": name,
        "label": label,
        "columns": list(shown),
        "rows": [list(row.values()) for row in records(_rounded(shown))],
        "shapes": [shapely.geometry.mapping(each) for each in shapes],
        "balls": balls(rows) if has_balls else None,
    }


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    numeric = table.select_dtypes("float")
    return table.assign(**numeric.where(np.isfinite(numeric)).round(2))


def _with_answers(epicenters: GeoDataFrame, associations: GeoDataFrame) -> GeoDataFrame:
    answers = associations.set_index("row_id").reindex(columns=_ANSWER)
    answers = answers[~answers.index.duplicated()].reindex("event:" + epicenters["row_id"])
    return epicenters.assign(**answers.set_axis(epicenters.index))


def _thinned(shapes: np.ndarray, box: Box) -> np.ndarray:
    """Moved to the region's side of the 180 meridian, and simplified until they are few enough."""
    middle, width_deg = (box[0] + box[2]) / 2, box[2] - box[0]
    parts, owner = shapely.get_parts(shapes, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    centres = shapely.bounds(parts)[:, [0, 2]].mean(axis=1)
    xy[:, 0] += 360 * np.round((middle - centres) / 360)[part]
    parts = shapely.set_coordinates(parts.copy(), xy)
    dimension = shapely.get_dimensions(shapes).max(initial=0)
    if dimension:
        tolerance_deg = width_deg / 40_000
        for _ in range(8):
            if shapely.get_num_coordinates(parts).sum() <= MOST_VERTICES:
                break
            parts, tolerance_deg = shapely.simplify(parts, tolerance_deg, False), 2 * tolerance_deg
        parts, again = shapely.get_parts(parts, return_index=True)
        collect = shapely.multilinestrings if dimension == 1 else shapely.multipolygons
        kept = ~shapely.is_empty(parts)
        whole = np.full(len(shapes), shapely.GeometryCollection())
        parts = collect(parts[kept], indices=owner[again][kept], out=whole) if kept.any() else whole
    return shapely.transform(parts, lambda xy: xy.round(4))


def _bounds(box: Box, middle: float) -> list[list[float]]:
    turn = 360 * round((middle - (box[0] + box[2]) / 2) / 360)
    return [[box[1], box[0] + turn], [box[3], box[2] + turn]]


def _relief(relief: Relief | None, middle: float) -> dict[str, Any] | None:
    """Shaded relief, with its rows spaced as Mercator's projection wants them."""
    if relief is None:
        return None
    grid, (height, width) = relief.transform, relief.elevation_m.shape
    south, north = np.clip([grid.f + height * grid.e, grid.f], -85, 85).tolist()
    west, east = grid.c, grid.c + width * grid.a
    size = int(np.clip(5 * max(height, width), 500, _RELIEF_PIXELS))
    steps = (np.arange(size) + 0.5) / size
    top, bottom = np.arcsinh(np.tan(np.radians([north, south])))
    latitudes = np.degrees(np.arctan(np.sinh(top + steps * (bottom - top))))
    heights_m = elevations(relief, west + steps * (east - west), latitudes)
    known, heights_m = np.isfinite(heights_m), np.nan_to_num(heights_m)
    tints = {key - 1: tint for key, tint in palette.SEA_TINTS_M.items()} | palette.LAND_TINTS_M
    bands = np.array([to_rgb(tint) for tint in tints.values()]).T
    colours = np.dstack([np.interp(heights_m, list(tints), band) for band in bands])
    pixel_m = 111e3 * (east - west) / size
    light = LightSource().hillshade(heights_m, 3, pixel_m, pixel_m)[..., None]
    pixels = np.dstack([(colours * (0.72 + 0.4 * light)).clip(0, 1), known])
    return {
        "url": data_url(Image.fromarray((255 * pixels).astype(np.uint8))),
        "bounds": _bounds((west, south, east, north), middle),
    }
