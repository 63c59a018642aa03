"""A map panel on which north turns: near a pole, or in the projection of a caller's axes."""

from typing import Any

import cartopy.crs as ccrs
import numpy as np
import shapely
from cartopy.mpl.geoaxes import GeoAxes
from cartopy.mpl.ticker import LatitudeFormatter, LongitudeFormatter
from matplotlib.patches import Patch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator

from gis import geodesy
from gis.drawing.page import Page, Panel
from gis.maps.sheet import DEGREES, Sheet
from layers.geometry.antimeridian import Box, unwrap_box, wrap
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError


def new_sheet(
    page: Page, box: Box, size_pt: tuple[float, float], top_left_pt: tuple[float, float]
) -> Sheet:
    """Polar stereographic where Mercator's scale would vary too much, unless the axes are given."""
    west, south, east, north = unwrap_box(box)
    if page.host and isinstance(page.host.axes, GeoAxes):
        return ProjectedSheet(page, box, size_pt, top_left_pt, page.host.axes.projection)
    near, far = sorted(np.abs([south, north]))
    is_stretched = np.cos(np.radians(near)) > 2.5 * np.cos(np.radians(far)) or east - west > 120
    if south * north > 0 and near >= (45 if far < 85 else 20) and is_stretched and not page.host:
        if east - west > 270:
            box = west, south, east, north = -180, south, 180, north
        polar = ccrs.NorthPolarStereo if north > 0 else ccrs.SouthPolarStereo
        return ProjectedSheet(page, box, size_pt, top_left_pt, polar((west + east) / 2))
    return Sheet(page, box, size_pt, top_left_pt)


class ProjectedSheet(Sheet):
    """The box in any projection of cartopy's, cut to its outline."""

    overhang_pt = 16.0
    _margin_deg = 0.0

    def __init__(
        self,
        page: Page,
        box: Box,
        size_pt: tuple[float, float],
        top_left_pt: tuple[float, float],
        projection: ccrs.Projection,
    ) -> None:
        self.box = west, south, east, north = unwrap_box(box)
        self.middle, self.projection = (west + east) / 2, projection
        is_polar = isinstance(projection, ccrs.NorthPolarStereo | ccrs.SouthPolarStereo)
        self.name = "Polar stereographic" if is_polar else type(projection).__name__
        rim = self._rim()
        self._corner, span = rim.min(axis=0), np.ptp(rim, axis=0)
        self._scale = float(min(np.divide(page.room_pt(size_pt), span)))
        width_pt, height_pt = span * self._scale
        place = top_left_pt[0], top_left_pt[1] - height_pt, width_pt, height_pt
        axes: Any = page.host.axes if page.host else page.add_axes(place, projection=projection)
        Panel.__init__(self, page, axes, place)
        x_limits, y_limits = np.transpose([self._corner, self._corner + span])
        axes.set(xlim=x_limits, ylim=y_limits, autoscale_on=False)
        axes.set_boundary(Outline(rim, closed=True), transform=axes.transData)
        axes.spines["geo"].set_zorder(30)
        self._area = shapely.Polygon((rim - self._corner) * self._scale)
        spots = np.mgrid[0:width_pt, 0:height_pt].reshape(2, -1).T
        self.room.forbid(spots[~self.holds(spots)])
        across, along = self._km_per_point(90), self._km_per_point(0)
        self.conformal = abs(across / along - 1) < 0.03 and north - south < 110

    def holds(self, xy: Array) -> Any:
        return shapely.contains_xy(self._area, xy[..., 0], xy[..., 1])

    def north_deg(self, xy: Array) -> Array:
        longitude, latitude = self._degrees(xy)
        south, north = (
            self._flattened(np.column_stack([longitude, (latitude + step).clip(-90, 90)]))
            for step in (-0.01, 0.01)
        )
        return np.degrees(np.arctan2(*(north - south).T))

    def grid(self, columns: int, rows: int) -> tuple[Array, Array]:
        """Even steps of longitude and latitude, which `image` bends into place."""
        west, south, east, north = self.box
        across, down = (np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows
        return west + (east - west) * across, north - (north - south) * down

    @property
    def km_per_point(self) -> float:
        return self._km_per_point(0)

    def image(self, pixels: np.ndarray, zorder: float, within: Patch | None = None) -> Any:
        west, south, east, north = self.box
        rows, columns = pixels.shape[:2]
        x, y = np.linspace(0, self.width_pt, columns), np.linspace(self.height_pt, 0, rows)
        spots = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        longitude, latitude = np.nan_to_num(self._degrees(spots), posinf=0, neginf=0)
        across = ((longitude - self.middle + 180) % 360 - 180) / (east - west) + 0.5
        row = (rows * (north - latitude) / (north - south)).clip(0, rows - 1).astype(int)
        column = (columns * across).clip(0, columns - 1).astype(int)
        return super().image(pixels[row, column].reshape(pixels.shape), zorder, within)

    def draw_graticule(self, spacing_pt: float = 60.0) -> None:
        west, south, east, north = self.box
        is_ring, count = east - west == 360, max(round(self.width_pt / spacing_pt), 2)
        longitudes = _ticks(west, east - is_ring, 12 if is_ring else count)
        latitudes = _ticks(south, north, count // 2 + 1)
        latitudes = latitudes[np.abs(latitudes) < 90]
        lines = [shapely.LineString([(x, south), (x, north)]) for x in longitudes]
        lines += [shapely.LineString([(west, y), (east, y)]) for y in latitudes]
        curves = shapely.transform(shapely.segmentize(lines, 0.5), self._flattened)
        self.lines(curves, color="#555555", linewidth=0.25, alpha=0.6, zorder=2.5)
        outer, inner = (north, south) if north < -40 else (south, north)
        for x, text in zip(
            longitudes, LongitudeFormatter().format_ticks(wrap(longitudes)), strict=True
        ):
            self._name_outside(text, (x, outer), (x, outer + 0.01 * (inner - outer)))
        for y, text in zip(latitudes, LatitudeFormatter().format_ticks(latitudes), strict=True):
            if not is_ring:
                self._name_outside(text, (west, y), (west + 0.1, y))
            elif y != outer:
                at = self.to_points([self.middle + 15], [y])
                self.label_among(text, at, np.zeros(1), size=5.8, color="#555555")

    def _name_outside(self, text: str, edge: tuple, within: tuple) -> None:
        at, inside = self._flattened(np.array([edge, within]))
        away = (at - inside) / np.hypot(*(at - inside))
        x, y = at + away * (np.abs(away) @ self.measure(text, 7) / 2 + 3)
        self.axes.text(x, y, text, ha="center", va="center", transform=self.points)

    def _rim(self) -> Array:
        """The outline of the box in the projection's units, without the seam of a polar cap."""
        west, south, east, north = self.box
        edges = shapely.box(west + 1e-7, south, east - 1e-7, north).exterior
        step = min(east - west, north - south, 20) / 20
        ring = self._projected(shapely.get_coordinates(shapely.segmentize(edges, step)))
        is_finite = np.isfinite(ring).all()
        if not is_finite or np.abs(np.diff(ring, axis=0)).max() > np.ptp(ring, axis=0).max() / 3:
            raise InputError(
                f"the {self.name} projection of these axes cuts the map in two, or cannot show "
                f"all of it; centre it on longitude {float(wrap(self.middle)):.0f}"
            )
        area = shapely.make_valid(shapely.Polygon(ring)).buffer(1e-4 * np.ptp(ring, axis=0).max())
        return shapely.get_coordinates(max(shapely.get_parts(area), key=shapely.area).exterior)

    def _km_per_point(self, azimuth_deg: float) -> float:
        latitude = (self.box[1] + self.box[3]) / 2
        ends = self.to_points(*geodesy.destination(self.middle, latitude, azimuth_deg, [0, 1]))
        return 1 / float(np.hypot(*(ends[1] - ends[0])))

    def _projected(self, degrees: Array) -> Array:
        return self.projection.transform_points(DEGREES, wrap(degrees[:, 0]), degrees[:, 1])[:, :2]

    def _flattened(self, degrees: Array) -> Array:
        return np.nan_to_num((self._projected(degrees) - self._corner) * self._scale, nan=-1e6)

    def _degrees(self, xy: Array) -> Array:
        x, y = (xy / self._scale + self._corner).T
        return DEGREES.transform_points(self.projection, x, y)[:, :2].T


def _ticks(first: float, last: float, most: int) -> Array:
    steps = [1, 2, 3, 6, 10] if last - first > 80 else [1, 2, 5, 10]
    ticks = np.asarray(MaxNLocator(most, steps=steps).tick_values(first, last)).round(6) + 0.0
    return ticks[(ticks >= first) & (ticks <= last)]
