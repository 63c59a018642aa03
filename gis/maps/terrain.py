"""The ground under a map: land and sea, shaded relief, sediments, rivers, borders and towns."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.interpolate import make_interp_spline
from scipy.ndimage import uniform_filter

from gis.drawing import palette
from gis.drawing.page import OTHER, Style, shortened
from gis.drawing.palette import INK, caveat
from gis.drawing.placement import beside, disc
from gis.maps.backdrop import Backdrop
from gis.maps.contents import Contents
from gis.maps.sheet import Sheet, parts
from layers.geometry.antimeridian import box_polygon
from layers.relief import Relief
from layers.rows.traces import name_key
from tdmt.support.arrays import Array

_PIXELS_PER_POINT = 2.0
LINES: dict[str, tuple[str, Style]] = {
    "plates": ("Plate boundary", {"color": palette.PLATE, "linewidth": 1.6, "alpha": 0.75}),
    "slabs": ("Depth to the top of a slab", {"color": palette.SLAB, "lw": 0.45, "ls": (0, (5, 2))}),
    "rivers": ("River", {"color": palette.RIVER, "linewidth": 0.45}),
    "boundaries": ("Border", {"color": palette.BORDER, "linewidth": 0.6, "ls": "dashdot"}),
}


def draw_ground(sheet: Sheet, contents: Contents) -> None:
    """Land and sea in tints of height, shaded: as stored, and beyond that as shipped."""
    size = (int(_PIXELS_PER_POINT * side) + 2 for side in (sheet.width_pt, sheet.height_pt))
    grid = sheet.grid(*size)
    sheet.axes.set_facecolor(palette.OCEAN)
    if not _draw_surface(sheet, contents, grid, 0):
        # A stored coast with no land to hide the shipped one would be drawn twice.
        is_lone = len(contents["coastline"]) and contents["land_ocean"].empty
        _draw_surface(sheet, Backdrop(sheet.box), grid, -2, coast=not is_lone)


def _draw_surface(
    sheet: Sheet, layers: Contents | Backdrop, grid: tuple[Array, Array], z: int, coast: bool = True
) -> bool:
    """Says whether it filled the sheet. Polygons of land alone mean that the rest is sea."""
    surface, relief = layers["land_ocean"], layers.relief
    shapes, dry = sheet.project(surface.geometry), surface["kind"].isin(["land"]).to_numpy()
    heights_m = elevations(relief, *grid) if relief else np.array([np.nan])
    sheet.area(shapes[~dry], facecolor=palette.OCEAN, zorder=z + 0.1)
    land = sheet.area(shapes[dry], facecolor=palette.LAND, zorder=z + 0.3)
    sheet.page.credit("coast", surface[~shapely.is_empty(shapes)])
    # A region far inland is all land too, but was cut to its frame.
    is_lone_land = dry.all() and "built_by" not in surface
    whole = shapely.area(sheet.project([box_polygon(sheet.box)])).sum()
    is_covered = shapely.area(shapes).sum() > 0.999 * whole or bool(land and is_lone_land)
    # Beyond the stored land and sea, nothing says which of the two a height belongs to.
    known = None if is_covered else sheet.area(shapes, facecolor="none")
    if relief and np.isfinite(heights_m).any():
        cells_across = np.ptp(grid[0]) / relief.transform.a
        _draw_relief(sheet, heights_m, land, known, cells_across, z)
        sheet.page.credit_to("relief" + caveat([relief.basis]), relief.credit or relief.source)
    shore = layers["coastline"]
    lines = sheet.project(shore.geometry) if len(shore) else shapely.boundary(parts(shapes[dry], 2))
    if coast and sheet.lines(lines, color=palette.COAST, linewidth=0.4, zorder=z + 1.2):
        sheet.page.credit("coast", shore)
    return bool(is_covered or (not known and np.isfinite(heights_m).all()))


def _draw_relief(
    sheet: Sheet,
    heights_m: Array,
    land: Patch | None,
    known: Patch | None,
    cells_across: float,
    z: int,
) -> None:
    """A stored shore, where there is one, parts the tints more finely than the grid can."""
    # Tints change slowly, unless they must draw the shore too.
    tinted_m = heights_m[::2, ::2] if land else heights_m
    sheet.image(_tinted(tinted_m, palette.SEA_TINTS_M), z + 0.2, known)
    above_sea = tinted_m if land else np.where(tinted_m > 0, tinted_m, np.nan)
    sheet.image(_tinted(above_sea, palette.LAND_TINTS_M), z + 0.4, land or known)
    # The shadows of a few coarse cells are only smudges, so they fade.
    if strength := float(np.interp(cells_across, [5, 18, 40], [0, 0.45, 1])):
        shadows = _shadows(heights_m, sheet.km_per_point / _PIXELS_PER_POINT, strength)
        sheet.image(shadows, z + 0.8, known)


def elevations(relief: Relief, longitudes: Array, latitudes: Array) -> Array:
    """The relief on another grid, by cubic splines; NaN where it is unknown."""
    grid, heights_m = relief.transform, relief.elevation_m
    columns = ((longitudes - grid.c) % 360) / grid.a - 0.5
    rows = (latitudes - grid.f) / grid.e - 0.5
    cells_per_pixel = int(np.median(np.abs(np.diff(columns)))) if len(columns) > 1 else 1
    known, heights_m = np.isfinite(heights_m), np.nan_to_num(heights_m)
    if cells_per_pixel > 1:
        heights_m = uniform_filter(heights_m, cells_per_pixel)
    for axis, at in enumerate([rows, columns]):
        count = heights_m.shape[axis]
        inside, at = np.abs(at - (count - 1) / 2) <= count / 2 + 1e-6, np.clip(at, 0, count - 1)
        nearest = np.rint(at).astype(int)
        known = known.take(nearest, axis) & np.expand_dims(inside, 1 - axis)
        if cells_per_pixel > 1 or count < 4:
            heights_m = heights_m.take(nearest, axis)
        else:
            near = np.arange(max(nearest.min() - 4, 0), min(nearest.max() + 5, count))
            heights_m = make_interp_spline(near, heights_m.take(near, axis), axis=axis)(at)
    return np.where(known, heights_m, np.nan)


def _tinted(heights_m: Array, tints: dict[int, str]) -> np.ndarray:
    bands = np.array([to_rgb(tint) for tint in tints.values()]).T
    colour = [np.interp(np.nan_to_num(heights_m), list(tints), band) for band in bands]
    return (255 * np.dstack([*colour, np.isfinite(heights_m)])).astype(np.uint8)


def _shadows(heights_m: Array, pixel_km: float, strength: float) -> np.ndarray:
    """Translucent shade and light from the north-west, scaled to the slopes on the map."""
    southward, eastward = np.nan_to_num(np.gradient(heights_m / 1e3, pixel_km))
    facing_away = -(southward + eastward) * np.where(heights_m < 0, 0.55, 1.0)
    shade = np.tanh(facing_away / max(np.percentile(np.abs(facing_away), 97), 0.01))
    pixels = np.array([[255] * 4, [45, 48, 62, 0]], np.uint8)[(shade > 0).astype(np.uint8)]
    pixels[..., 3] = 75 * strength * np.abs(shade)
    return pixels


def draw_sediments(sheet: Sheet, sediments: GeoDataFrame) -> None:
    shapes = sheet.project(sediments.geometry)
    seen = ~shapely.is_empty(shapes)
    codes = sediments["sedm_code"].fillna("unclassified").to_numpy()
    heading = "Sediments" + caveat(sediments["basis"][seen & (codes != "ocean")].dropna())
    for code, colour in (palette.SEDIMENTS | {"unclassified": "#e4e4e4"}).items():
        rows = seen & (codes == code)
        if code != "ocean" and sheet.area(shapes[rows], facecolor=colour, alpha=0.9, zorder=0.6):
            guessed = code != "bedrock" and sediments["basis"][rows].isin(["derived"]).all()
            label = f"Probable {code}" if guessed else code.capitalize()
            sheet.page.explain(heading, label, Patch(fc=colour, ec=palette.GREY, lw=0.3))
    sheet.page.credit("sediments", sediments[seen])


def draw_lines(sheet: Sheet, layers: dict[str, GeoDataFrame]) -> None:
    """Those of `LINES` that are given."""
    for name, (label, style) in LINES.items():
        if name in layers:
            rows = _contours(sheet, layers[name]) if name == "slabs" else layers[name]
            shapes = sheet.project(rows.geometry)
            rows = rows[~shapely.is_empty(shapes)]
            if sheet.lines(shapes, zorder=2 if name == "plates" else 1, **style):
                sheet.page.explain(OTHER, label + caveat(rows["basis"]), Line2D([], [], **style))
                sheet.page.credit(name, rows)


def _contours(sheet: Sheet, slabs: GeoDataFrame) -> GeoDataFrame:
    """On a wide map, only every 100 km."""
    return slabs[slabs["depth_km"] % 100 == 0] if sheet.km_per_point > 2.5 else slabs


def label_slabs(sheet: Sheet, slabs: GeoDataFrame) -> None:
    rows = _contours(sheet, slabs).dropna(subset="depth_km")
    named = rows.assign(name=rows["depth_km"].map("{:g} km".format).astype("string"))
    label_lines(sheet, named, 10, 0.3, size=5.2, color=palette.SLAB)


def label_lines(sheet: Sheet, rows: GeoDataFrame, most: int, gap_pt: float, **style: Any) -> None:
    """Write names along the longest lines, each name once."""
    rows = rows[rows["name"].fillna("").map(name_key) != ""]
    lines, owner = shapely.get_parts(sheet.project(rows.geometry), return_index=True)
    wanted = (shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING) & (
        shapely.length(lines) > 0
    )
    pieces = pd.DataFrame({"name": rows["name"].to_numpy()[owner], "line": lines})[wanted]
    named = [
        (
            group["name"].iloc[0],
            parts(shapely.line_merge(shapely.multilinestrings([*group["line"]])), 1),
        )
        for _, group in pieces.groupby(pieces["name"].map(name_key))
    ]
    for name, merged in sorted(named, key=lambda pair: -shapely.length(pair[1]).sum())[: 3 * most]:
        text, line = shortened(name, 30), max(merged, key=shapely.length)
        size = sheet.measure(text, **style)
        if most and line.length > 0.5 * size[0]:
            most -= sheet.label_among(text, *beside(line, size, gap_pt), **style)


def draw_towns(sheet: Sheet, places: GeoDataFrame, most: int) -> None:
    """The largest towns for which there is room, kept well apart."""
    places = places.dropna(subset="name").sort_values("population", ascending=False, kind="stable")
    xy = sheet.locate(places)
    shown: list[int] = []
    for row in np.flatnonzero(sheet.holds(xy))[:300]:
        crowded = any(np.hypot(*(xy[row] - xy[other])) < 40 for other in shown)
        if len(shown) == most or crowded or sheet.room.cost(xy[row] + disc(2)) > 1000:
            continue
        if sheet.label(shortened(places["name"].iloc[row], 24), xy[row], 1.2, color="#3c3c3c"):
            sheet.room.occupy(xy[row] + disc(2))
            shown.append(row)
    sheet.mark(xy[shown], s=8, marker="s", color=INK, lw=0, zorder=4.5)
    sheet.page.credit("towns", places.iloc[shown])
