"""The base map that every map, and any other figure, is drawn on."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geopandas import GeoDataFrame

from gis.drawing import palette
from gis.drawing.page import LEGEND_WIDTH_PT, OTHER, Host, Page, Style, dot, new_page
from gis.drawing.placement import disc
from gis.maps import terrain
from gis.maps.backdrop import base_layer
from gis.maps.contents import Contents
from gis.maps.faults import draw_faults, draw_likely
from gis.maps.projected import new_sheet
from gis.maps.sheet import Sheet, draw_globe
from layers.geometry.antimeridian import Box
from layers.rows.conform import empty_layer

_SIZE_PT = (450.0, 480.0)
_WORLD_SIZE_PT = (680.0, 480.0)
_GLOBE_PT = 84.0


@contextmanager
def base_map(
    contents: Contents,
    output: Path | Host,
    title: str,
    subtitle: str = "",
    *,
    box: Box | None = None,
    geology: bool = False,
    faint_faults: bool = False,
    stations: GeoDataFrame | None = None,
) -> Iterator[Sheet]:
    """Relief, coast, rivers and faults to draw on; names and furniture follow, and it is saved.

        with base_map(Contents(gpkg), output, "Stress") as sheet:
            xy = sheet.to_points(longitudes, latitudes)
            sheet.mark(xy, zorder=10)
            sheet.room.occupy(xy[:, None] + disc(4))
            sheet.page.explain("Stress", "Site", dot("o", 5, "red"))

    Names keep out of the room that was occupied. `sheet.axes` takes cartopy's transforms too.
    """
    with new_page(output) as page:
        box = box or contents.region()
        sheet = new_sheet(page, box, _WORLD_SIZE_PT if _is_worldwide(box) else _SIZE_PT, (0, 0))
        terrain.draw_ground(sheet, contents)
        if geology:
            terrain.draw_sediments(sheet, contents["sediments"])
        draw_faults(sheet, contents["faults"], faint=faint_faults)
        if not faint_faults and len(likely := contents["likely_faults"]):
            draw_likely(sheet, likely, is_outdated=contents.is_outdated("likely_faults"))
        left_out = {"rivers"} if faint_faults else {"slabs"} if geology else set()
        lines = {name: base_layer(contents, name, box) for name in terrain.LINES.keys() - left_out}
        terrain.draw_lines(sheet, lines)
        background = list(page.groups)
        sheet.draw_graticule()
        sheet.draw_scale_bar(sheet.locate(contents.earthquakes))
        yield sheet
        distant = _draw_stations(sheet, empty_layer("stations") if stations is None else stations)
        if not faint_faults:
            terrain.label_lines(sheet, contents["faults"], 28, 3.8, style="italic", size=5.8)
        terrain.draw_towns(sheet, base_layer(contents, "places", box), 12)
        if not faint_faults:
            blue: Style = {"style": "italic", "size": 5.8, "color": "#2f6f9f"}
            terrain.label_lines(sheet, lines["rivers"], 6, 0.5, **blue)
        if "slabs" in lines:
            terrain.label_slabs(sheet, lines["slabs"])
        for name in background:
            page.groups[name] = page.groups.pop(name)
        _draw_margins(page, sheet, title, subtitle, distant)


def _is_worldwide(box: Box) -> bool:
    west, south, east, north = box
    return east - west > 150 and south < 45 and north > -45


def _draw_stations(sheet: Sheet, stations: GeoDataFrame) -> GeoDataFrame:
    """Draw those on the sheet, and return all of them for the globe if some lie beyond it."""
    stations = stations.drop_duplicates("name") if stations["name"].notna().all() else stations
    xy = sheet.locate(stations)
    near = sheet.holds(xy)
    if sheet.page.host:  # It has no globe for the others.
        stations, xy, near = stations[near], xy[near], near[near]
    look: Style = {
        "marker": "^",
        "color": palette.STATION,
        "edgecolors": palette.INK,
        "linewidths": 0.4,
    }
    sheet.mark(xy[near], s=36, zorder=6, **look)
    sheet.room.occupy(xy[near, None] + disc(3))
    for name, at in zip(stations["name"][near].fillna("")[:60], xy[near], strict=False):
        sheet.label(name[:16], at, 3, size=5.5)
    if len(stations):
        label = f"{len(stations)} stations" + ("" if near.all() else ", on the globe")
        label += palette.caveat(stations["basis"].dropna())
        sheet.page.explain(OTHER, label, dot("^", 5.5, palette.STATION))
    return stations.iloc[:0] if near.all() else stations


def _draw_margins(
    page: Page, sheet: Sheet, title: str, subtitle: str, stations: GeoDataFrame
) -> None:
    note = f"{sheet.name} projection, WGS 84."
    if page.host:
        return page.draw_around_host(sheet, 19, note)
    left_pt, top_pt = sheet.width_pt + 14 + sheet.overhang_pt, 0.0
    width_pt = left_pt + LEGEND_WIDTH_PT
    if sheet.box[2] - sheet.box[0] < 150:
        size_pt = 1.35 * _GLOBE_PT if len(stations) else _GLOBE_PT
        draw_globe(sheet, left_pt + 2, 0, size_pt, stations)
        top_pt = -size_pt - 9
    lowest_pt = page.draw_legend(left_pt, top_pt, -max(sheet.height_pt + 60, 420))
    page.draw_heading(2 + sheet.overhang_pt, width_pt, title, subtitle)
    if lowest_pt < -sheet.height_pt - 14:
        width_pt = max(sheet.width_pt, 200)
    return page.draw_credits(-sheet.height_pt - 19, width_pt, note)
