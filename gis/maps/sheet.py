"""A map panel: its projection, graticule, scale bar and globe."""

from functools import cache
from pathlib import Path
from typing import Any

import cartopy
import cartopy.crs as ccrs
import numpy as np
import shapely
from cartopy.mpl.ticker import LatitudeFormatter, LongitudeFormatter
from matplotlib.collections import LineCollection
from matplotlib.image import AxesImage, imread
from matplotlib.patches import Circle, Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator
from matplotlib_scalebar.scalebar import ScaleBar
from numpy.typing import ArrayLike
from PIL import Image

from gis import geodesy
from gis.drawing.page import Page, Panel
from gis.drawing.palette import INK, STATION
from gis.drawing.placement import rectangle
from layers.geometry.antimeridian import Box, unwrap_box
from tdmt.support.arrays import Array

_MARGIN_PT = 5.0
DEGREES = ccrs.PlateCarree()


class _Filling(AxesImage):
    """RGBA bytes that fill their axes. Pillow enlarges them much faster than matplotlib."""

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        if unsampled:
            return super().make_image(renderer, magnification, unsampled)
        left, bottom, right, top = (round(magnification * x) for x in self.axes.bbox.extents)
        picture = Image.fromarray(np.asarray(self.get_array())[::-1])
        pixels = picture.resize((right - left, top - bottom), Image.Resampling.NEAREST)
        return np.array(pixels), left / magnification, bottom / magnification, None


class Sheet(Panel):
    """A map with north up everywhere: Mercator's, which keeps angles, or the world's plate carrée.

    Its `axes` are cartopy's, unless the page has a host. That one's coordinates become degrees.
    """

    def __init__(
        self, page: Page, box: Box, size_pt: tuple[float, float], top_left_pt: tuple[float, float]
    ) -> None:
        self.box = west, south, east, north = unwrap_box(box)
        self.middle = (west + east) / 2
        self.conformal = north - south < 110 and max(north, -south) < 88.5
        self.projection = (
            ccrs.Mercator(self.middle, -89, 89) if self.conformal else ccrs.PlateCarree(self.middle)
        )
        self.name = "Mercator" if self.conformal else "Plate carrée"
        size_pt = page.room_pt(size_pt)
        half_width = self.projection.x_limits[1] * (east - west) / 360
        self._bottom, top = self._northing([south, north])
        self._scale = min(size_pt[0] / (2 * half_width), size_pt[1] / (top - self._bottom))
        width_pt, height_pt = 2 * half_width * self._scale, (top - self._bottom) * self._scale
        place = top_left_pt[0], top_left_pt[1] - height_pt, width_pt, height_pt
        self._margin_deg = _MARGIN_PT * (east - west) / width_pt
        if page.host:
            axes = page.host.axes
            if self.conformal:
                axes.set_yscale("function", functions=(self._northing, self._latitude))
            axes.set(xlim=(west, east), ylim=(south, north), box_aspect=height_pt / width_pt)
        else:
            axes = page.add_axes(place, projection=self.projection)
            axes.set(xlim=(-half_width, half_width), ylim=(self._bottom, top))
        super().__init__(page, axes, place)
        axes.set_autoscale_on(False)
        axes.spines[:].set_zorder(30)

    def to_points(self, longitude: ArrayLike, latitude: ArrayLike) -> Array:
        """Positions on the sheet, to be drawn with `transform=sheet.points`."""
        near = (np.asarray(longitude) - self.middle + 180) % 360 - 180 + self.middle
        return self._flattened(np.column_stack([near, latitude]))

    def locate(self, rows: Any) -> Array:
        return self.to_points(*shapely.get_coordinates(rows.geometry).T)

    def project(self, geometries: Any) -> np.ndarray:
        """Lines or polygons in points, cut to the sheet; those out of sight are empty."""
        west, south, east, north = self.box
        margin = self._margin_deg
        shapes, result = np.asarray(geometries, dtype=object), None
        for turn in (0, 360) if east > 180 else (0,):
            cut = west - turn - margin, south - margin, east - turn + margin, north + margin
            piece = shapely.segmentize(_clipped(shapes, shapely.box(*cut)), 1.0)
            piece = shapely.transform(piece, lambda xy, x=turn: self._flattened(np.add(xy, [x, 0])))
            result = piece if result is None else _joined(result, piece)
        return np.asarray(result)

    def grid(self, columns: int, rows: int) -> tuple[Array, Array]:
        """Longitudes and latitudes of the pixels of an image that fills the sheet, top first."""
        west, south, east, north = self.box
        latitudes = np.linspace(south, north, 2000)
        heights = self.to_points(np.zeros(2000), latitudes)[:, 1] / self.height_pt
        across, up = (np.arange(columns) + 0.5) / columns, 1 - (np.arange(rows) + 0.5) / rows
        return west + (east - west) * across, np.interp(up, heights, latitudes)

    @property
    def km_per_point(self) -> float:
        """The scale at the middle latitude."""
        west, south, east, north = self.box
        latitude = (south + north) / 2
        per_degree = 100 * float(geodesy.distance_km(0, latitude, 0.01, latitude))
        return per_degree * (east - west) / self.width_pt

    def image(self, pixels: np.ndarray, zorder: float, within: Patch | None = None) -> Any:
        kind = AxesImage if self.page.host else _Filling
        extent = 0, self.width_pt, 0, self.height_pt
        image = kind(self.axes, interpolation="none", origin="upper", extent=extent)
        image.set(data=pixels, transform=self.points, zorder=zorder)
        image.set_clip_path(within or self.axes.patch)
        return self.axes.add_image(image)

    def lines(self, projected: Any, **style: Any) -> bool:
        """Draw projected lines, and say whether any were in sight."""
        paths = [shapely.get_coordinates(each) for each in parts(projected, 1)]
        if paths:
            collection = LineCollection(paths, transform=self.points, joinstyle="round", **style)
            self.axes.add_collection(collection, autolim=False)
        return bool(paths)

    def area(self, projected: Any, **style: Any) -> PathPatch | None:
        polygons = shapely.orient_polygons(parts(projected, 2))
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)]
        if not rings:
            return None
        outline = Outline.make_compound_path(*(Outline(ring, closed=True) for ring in rings))
        patch = PathPatch(outline, transform=self.points, **{"linewidth": 0, **style})
        self.axes.add_artist(patch)
        return patch

    def draw_graticule(self, spacing_pt: float = 60.0) -> None:
        west, south, east, north = self.box
        steps = [1, 2, 3, 6, 10] if east - west > 80 else [1, 2, 5, 10]
        locator = MaxNLocator(max(round(self.width_pt / spacing_pt) + 1, 2), steps=steps)
        longitudes = np.asarray(locator.tick_values(west, east))
        step = longitudes[1] - longitudes[0]
        locator.set_params(nbins=max(round(self.height_pt / spacing_pt) + 1, 2))
        longitudes = step * np.arange(np.ceil(west / step - 1e-9), east / step + 1e-9)
        latitudes = np.asarray(locator.tick_values(south, north))
        latitudes = latitudes[(latitudes >= south - 1e-9) & (latitudes <= north + 1e-9)]
        eastings = (longitudes - self.middle) / 180 * self.projection.x_limits[1]
        x, y = (longitudes, latitudes) if self.page.host else (eastings, self._northing(latitudes))
        for axis, ticks, values, formatter in (
            (self.axes.xaxis, x, (longitudes + 180) % 360 - 180, LongitudeFormatter()),
            (self.axes.yaxis, y, latitudes, LatitudeFormatter()),
        ):
            axis.set_visible(True)
            axis.set_ticks(ticks, formatter.format_ticks(values.round(6) + 0.0))
        self.axes.tick_params(top=True, right=True, length=3, pad=2, labelsize=7)

    def draw_scale_bar(self, xy: Array) -> None:
        """In the corner that hides the fewest of these points. A world map has no one scale."""
        if not self.conformal:
            return
        size = np.array([0.16 * self.width_pt + 14, 26])
        corners = {"lower left": (0, 0), "lower right": (1, 0), "upper left": (0, 1)}
        corners["upper right"] = (1, 1)
        spare = np.array([self.width_pt, self.height_pt]) - size - 8
        centres = np.array([size / 2 + 4 + spare * at for at in corners.values()])
        footprints = centres[:, None] + rectangle(size)
        hidden = (np.abs(xy[:, None] - centres) < size / 2 + 3).all(axis=-1).sum(axis=0)
        best = int(np.lexsort([self.room.cost(footprints), hidden])[0])
        self.room.occupy(footprints[best])
        _, south, _, north = self.box
        middle = (south + north) / 2
        varies = np.ptp(np.cos(np.radians([south, middle, north]))) > 0.03
        where = f" at {LatitudeFormatter()(round(middle))}" if varies else ""
        bar = ScaleBar(
            self.km_per_point * self.width_pt / np.ptp(self.axes.get_xlim()),
            "km",
            rotation="horizontal-only",
            font_properties={"size": 7},
            location=list(corners)[best],
            length_fraction=0.16,
            width_fraction=2.2 / self.height_pt,
            scale_loc="top",
            color=INK,
            box_alpha=0.85,
            pad=0.45,
            border_pad=0.8,
            sep=2,
            scale_formatter=lambda value, unit: _length_text(value, unit) + where,
        )
        bar.set_zorder(25)
        self.axes.add_artist(bar)

    def _northing(self, latitude: ArrayLike) -> Array:
        latitude = np.clip(latitude, -89, 89) if self.conformal else np.clip(latitude, -90, 90)
        meridian = np.full(np.size(latitude), self.middle)
        xyz = self.projection.transform_points(DEGREES, meridian, np.ravel(latitude))
        return xyz[:, 1].reshape(np.shape(latitude))

    def _latitude(self, northing: ArrayLike) -> Array:
        y = np.ravel(northing).astype(float)
        return DEGREES.transform_points(self.projection, 0 * y, y)[:, 1].reshape(np.shape(northing))

    def _flattened(self, degrees: Array) -> Array:
        west, _, east, _ = self.box
        x = (degrees[:, 0] - west) / (east - west) * self.width_pt
        return np.column_stack([x, (self._northing(degrees[:, 1]) - self._bottom) * self._scale])


def _length_text(value: float, unit: str) -> str:
    return f"{1000 * value:,g} km" if unit == "Mm" else f"{value:g} {unit}"


def parts(geometries: Any, dimension: int) -> np.ndarray:
    """The single lines (1) or polygons (2) among some geometries."""
    single = shapely.get_parts(shapely.get_parts(geometries))
    return single[(shapely.get_dimensions(single) == dimension) & ~shapely.is_empty(single)]


def _clipped(shapes: np.ndarray, box: shapely.Polygon) -> np.ndarray:
    shapely.prepare(box)
    inside = shapely.contains_properly(box, shapes) & (shapely.length(shapes) > 0)
    crossing = shapely.intersects(box, shapes) & ~inside
    result = np.where(inside, shapes, shapely.GeometryCollection())
    result[crossing] = shapely.intersection(shapely.make_valid(shapes[crossing]), box)
    return result


def _joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    result = np.where(shapely.is_empty(first), second, first)
    both = ~shapely.is_empty(first) & ~shapely.is_empty(second)
    result[both] = shapely.union(shapely.make_valid(first[both]), shapely.make_valid(second[both]))
    return result


def world_colours(longitude: Array, latitude: Array) -> np.ndarray:
    """Pale colours from the half-degree picture of the Earth that comes with cartopy."""
    from scipy.ndimage import map_coordinates

    picture = _world_picture()
    row = np.clip((90 - latitude) / 180 * len(picture) - 0.5, 0, len(picture) - 1)
    column = (longitude + 180) / 360 * picture.shape[1] - 0.5
    at = np.broadcast_arrays(row, column)
    bands = [map_coordinates(picture[..., n], at, order=1, mode="grid-wrap") for n in range(3)]
    return 0.45 + 0.55 * np.stack(bands, axis=-1)


@cache
def _world_picture() -> np.ndarray:
    folder = Path(cartopy.config["repo_data_dir"], "raster", "natural_earth")
    return imread(folder / "50-natural-earth-1-downsampled.png")


def draw_globe(sheet: Sheet, left_pt: float, top_pt: float, size_pt: float, stations: Any) -> None:
    """Where the sheet lies on Earth. With stations, the view opens out until it holds them all."""
    west, south, east, north = sheet.box
    centre = geodesy.LocalProjection(sheet.middle, (south + north) / 2)
    sites = np.column_stack(centre.to_km(*shapely.get_coordinates(stations.geometry).T))
    outline = centre.project(shapely.box(west, south, east, north).exterior.segmentize(2))
    farthest_km = np.hypot(*np.vstack([sites, shapely.get_coordinates(outline)]).T).max()
    reach_km = float(np.clip(1.12 * farthest_km, 1500 if len(sites) else 6500, 19_900))
    axes = sheet.page.add_axes((left_pt, top_pt - size_pt, size_pt, size_pt))
    axes.set_axis_off()
    steps = np.linspace(-reach_km, reach_km, 200)
    colours = world_colours(*centre.to_degrees(*np.meshgrid(steps, steps[::-1])))
    rim = Circle((0, 0), reach_km, fill=False, edgecolor=INK, linewidth=0.5, clip_on=False)
    axes.add_patch(rim)
    axes.imshow(np.nan_to_num(colours), extent=(-reach_km, reach_km) * 2).set_clip_path(rim)
    if outline.length > reach_km / 4:
        axes.plot(*shapely.get_coordinates(outline).T, color="#c8281e", linewidth=0.9)
    else:
        axes.plot(0, 0, "s", markersize=3.5, markerfacecolor="none", color="#c8281e")
    axes.scatter(
        sites[:, 0], sites[:, 1], s=14, marker="^", color=STATION, edgecolors=INK, linewidths=0.3
    )
