"""Maps of the greatest horizontal compression, and of the faults' slip tendency."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Wedge

from analyses.figures.stress import REGIME_COLOURS
from analyses.stress.regimes import REGIME_NAMES
from gis.drawing import palette
from gis.drawing.page import Style, dot, shortened
from gis.drawing.palette import GREY, INK
from gis.drawing.placement import disc
from gis.maps import Contents, base_map, terrain
from gis.maps.contents import framed
from gis.maps.sheet import Sheet
from gis.store import write_layers
from layers.rows.conform import empty_layer
from layers.rows.selection import Selection
from tdmt.support.arrays import Array


def draw_stress_map(
    gpkg: Path | None, estimates: GeoDataFrame, earthquakes: pd.DataFrame, output: Path
) -> None:
    """SHmax of single earthquakes and of the rows of a `stress` layer, on the stored base map."""
    earthquakes = earthquakes.dropna(subset="longitude")
    places = points_from_xy(earthquakes["longitude"], earthquakes["latitude"])
    box = framed([*places, *estimates.geometry], least_km=30)
    with tempfile.TemporaryDirectory() as folder:
        if gpkg is None:
            gpkg = Path(folder, "blank.gpkg")
            write_layers(gpkg, {"faults": empty_layer("faults")})
        contents, estimates = Contents(gpkg, Selection(box)), mapped_estimates(estimates)
        periods = estimates.get("period", pd.Series()).dropna().unique()
        title, subtitle = (
            "Greatest horizontal compression",
            "; ".join(f"Cells {x}" for x in periods),
        )
        with base_map(contents, output, title, subtitle, faint_faults=True) as sheet:
            single = earthquakes.dropna(subset="shmax_deg")
            xy = sheet.to_points(single["longitude"].to_numpy(), single["latitude"].to_numpy())
            _draw_bars(sheet, xy, single, 4, linewidths=0.6, alpha=0.7, zorder=8)
            if len(single):
                line = Line2D([], [], color=INK, linewidth=0.6)
                sheet.page.explain("SHmax", "One earthquake", line)
            sheet.page.credit("mechanisms", earthquakes)
            _draw_estimates(sheet, estimates)
            for code in filter(
                {*single["regime"], *estimates["regime"]}.__contains__, REGIME_COLOURS
            ):
                line = Line2D([], [], color=REGIME_COLOURS[code], linewidth=2)
                sheet.page.explain("Regime", f"{code}: {REGIME_NAMES[code]}", line)


def draw_tendency_map(gpkg: Path, tendencies: GeoDataFrame, output: Path) -> None:
    """The rows of one run of a `slip_tendency` layer."""
    contents = Contents(gpkg, Selection(framed(tendencies.geometry, least_km=30)))
    subtitle = f"In the stress of: {shortened(tendencies['run'].iloc[0], 100)}"
    with base_map(contents, output, "Slip tendency", subtitle, faint_faults=True) as sheet:
        classes = palette.ranges(palette.TENDENCIES)
        lowest = np.digitize(tendencies["slip_tendency"], list(palette.TENDENCIES)) - 1
        for number, (low, high) in reversed(list(enumerate(classes))):
            style: Style = {"color": palette.TENDENCIES[low], "linewidth": 2.2}
            sheet.lines(sheet.project(tendencies.geometry[lowest == number]), zorder=2.9, **style)
            heading = "Slip tendency (derived; 1 is best placed to slip)"
            sheet.page.explain(heading, f"{low:g} to {high:g}", Line2D([], [], **style))
        named = contents["faults"][contents["faults"]["name"].isin(tendencies["name"])]
        terrain.label_lines(sheet, named, 28, 4.5, style="italic", size=5.8)


def mapped_estimates(estimates: GeoDataFrame) -> GeoDataFrame:
    """A selection that was divided by place is shown by its parts, in their last period."""
    estimates = estimates[~estimates["kind"].isin(["period"])]
    if "period" in estimates:
        last = estimates.groupby("run")["period"].transform("last")
        estimates = estimates[
            estimates["period"].isna() | estimates["period"].eq(last).fillna(False)
        ]
    divided = estimates.loc[estimates["kind"].isin(["cell", "zone"]), "run"]
    return estimates[~(estimates["kind"].isin(["selection"]) & estimates["run"].isin(divided))]


def _draw_estimates(sheet: Sheet, estimates: GeoDataFrame) -> None:
    xy, doubtful = sheet.locate(estimates), estimates["warning"].notna().to_numpy()
    for at, north_deg, row in zip(xy, sheet.north_deg(xy), estimates.itertuples(), strict=True):
        for turn in (90 - north_deg, 270 - north_deg):
            low, high = turn - row.shmax_deg + row.shmax_90_deg * np.array([-1, 1])
            fan = Wedge(at, 14, low, high, color=REGIME_COLOURS[row.regime], alpha=0.3, linewidth=0)
            sheet.axes.add_patch(fan).set(transform=sheet.points, zorder=9)
    _draw_bars(sheet, xy, estimates, 14, linewidths=3.2, colors="white", zorder=10)
    _draw_bars(sheet, xy, estimates, 14, linewidths=2.0, zorder=11)
    look: dict = {"edgecolors": INK, "linewidths": 0.6, "transform": sheet.points, "zorder": 12}
    sheet.axes.scatter(xy[:, 0], xy[:, 1], s=14, c=np.where(doubtful, "white", INK), **look)
    sheet.room.occupy(xy[:, None] + disc(9))
    bar = Line2D([], [], color=GREY, linewidth=2)
    if not doubtful.all():
        sheet.page.explain("SHmax", "Inversion, with its 90% range", bar, dot("o", 4, INK))
    if doubtful.any():
        sheet.page.explain("SHmax", "Inversion with a warning", bar, dot("o", 4, "white"))


def _draw_bars(sheet: Sheet, xy: Array, rows: pd.DataFrame, half_pt: float, **look: object) -> None:
    azimuth = np.radians(rows["shmax_deg"].to_numpy(dtype=float) + sheet.north_deg(xy))
    half = half_pt * np.column_stack([np.sin(azimuth), np.cos(azimuth)])
    look = {"colors": [REGIME_COLOURS[each] for each in rows["regime"]], **look}
    bars = LineCollection(list(np.stack([xy - half, xy + half], axis=1)), transform=sheet.points)
    bars.set(**look)
    sheet.axes.add_collection(bars, autolim=False)
