"""Earthquakes that were inverted, split into subevents or solved more than once."""

import base64
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from analyses.report.holdings import Holdings
from analyses.report.tables import records
from gis.drawing.beachball import svg_symbols
from gis.drawing.palette import INK, NOT_OBSERVED, SYNTHETIC
from gis.geodesy import azimuth_deg, distance_km
from gis.maps.contents import EVENT_LAYERS
from layers.geometry.space import position_text
from layers.rows.columns import has_mechanism, tensors_of
from layers.rows.earthquakes import descriptions, solution_numbers
from layers.schema import TENSOR_COLUMNS
from tdmt import tensor
from tdmt.support.arrays import Array

MOST_EARTHQUAKES = 25
NOTABLE_DIFFERENCE_DEG = 15.0

Record = dict[str, Any]


@dataclass(frozen=True)
class Account:
    """One source's or method's solution: the whole earthquake, its subevents, or both."""

    source: str
    method: str | None
    basis: str
    total: Record | None
    subevents: list[Record]
    tensor: Array | None

    @property
    def label(self) -> str:
        named = self.method and self.method.casefold() not in self.source.casefold()
        notes = [str(self.method)] * bool(named) + [self.basis] * (self.basis in NOT_OBSERVED)
        return f"{self.source} ({', '.join(notes)})" if notes else self.source


@dataclass(frozen=True)
class Earthquake:
    heading: str
    accounts: list[Account]

    @property
    def differences(self) -> list[tuple[str, str, float]]:
        """The Kagan angle between each two solutions, the largest first."""
        solved = [each for each in self.accounts if each.tensor is not None]
        angles = [
            (first.label, second.label, float(tensor.kagan_angle(first.tensor, second.tensor)))  # type: ignore[arg-type]
            for first, second in combinations(solved, 2)
        ]
        return sorted(angles, key=lambda each: -each[2])

    def describe(self) -> str:
        """Empty if there is nothing to remark on."""
        sentences = []
        for account in self.accounts:
            count = len(account.subevents)
            if count > 1:
                onsets = [each["onset_s"] for each in account.subevents]
                when = ""
                if None not in onsets:
                    when = f", at {listed([f'{each:.0f}' for each in onsets])} s"
                sentences.append(f"{account.label} finds {count} subevents{when}.")
            elif account.total and account.basis in ("inverted", "synthetic"):
                plane = account.total["planes"][0]
                sentences.append(f"{account.label} finds one source, {plane}.")
        if self.differences and self.differences[0][2] >= NOTABLE_DIFFERENCE_DEG:
            first, second, angle_deg = self.differences[0]
            sentences.append(
                f"The mechanisms of {first} and {second} differ by a Kagan angle of "
                f"{angle_deg:.0f}°."
            )
        return f"{self.heading}. {' '.join(sentences)}" if sentences else ""


def plane_text(strike: float, dip: float, rake: float) -> str:
    return f"{round(strike) % 360}/{round(dip)}/{round(rake)}"


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def described_earthquakes(held: Holdings) -> list[Earthquake]:
    """Those with subevents first, then by size. A synthetic one is never joined to a real one."""
    found = []
    for synthetic in (False, True):
        layers = {
            name: held[name][held[name]["basis"].isin(["synthetic"]) == synthetic]
            for name in EVENT_LAYERS
        }
        rows = descriptions(**layers) if synthetic else held.described
        subevents = layers["subevents"]
        parents = rows.loc[rows["layer"] == "subevents", "earthquake"].to_numpy()
        subevents = subevents.assign(earthquake=parents[solution_numbers(subevents)])
        totals = rows[(rows["layer"] == "mechanisms") & has_mechanism(rows)]
        notable = totals["earthquake"].duplicated() | totals["basis"].isin(
            ["inverted", "synthetic"]
        )
        chosen = rows[rows["earthquake"].isin([*parents, *totals["earthquake"][notable]])]
        sizes = chosen.groupby("earthquake")["magnitude"].max().fillna(-9)
        order = sorted(sizes.index, key=lambda each: (each not in parents, -sizes[each]))
        for number in order[: 4 * MOST_EARTHQUAKES]:
            origin, own, parts = (x[x["earthquake"] == number] for x in (chosen, totals, subevents))
            path = *origin.geometry.iloc[0].coords[0], parts.geometry.x, parts.geometry.y
            parts = parts.assign(away_km=distance_km(*path), toward_deg=azimuth_deg(*path))
            found.append(Earthquake(_heading(origin, synthetic), _accounts(own, parts)))
    return found


def _heading(rows: GeoDataFrame, synthetic: bool) -> str:
    first, magnitudes = rows.iloc[0], rows["magnitude"].dropna()
    when = "" if pd.isna(first["time"]) else f" of {first['time']:%Y-%m-%d}"
    size = f" M {magnitudes.iloc[0]:.1f}" if len(magnitudes) else ""
    where = position_text(first.geometry.x, first.geometry.y)
    return f"The{' synthetic' * synthetic}{size} earthquake{when} at {where}"


def _accounts(totals: GeoDataFrame, subevents: GeoDataFrame) -> list[Account]:
    rows = pd.concat([totals.assign(whole=True), subevents.assign(whole=False)], ignore_index=True)
    accounts = []
    for _, group in rows.groupby(["source", "method"], dropna=False, sort=False):
        whole = group[group["whole"]]
        parts = group[~group["whole"]].sort_values(["onset_s", "number"])
        tensors = tensors_of(whole[:1] if len(whole) else parts)
        first = records(group[:1])[0]
        accounts.append(
            Account(
                *(first["source"], first["method"], first["basis"]),
                total=next(iter(_with_balls(whole)), None),
                subevents=_with_balls(parts),
                tensor=tensors.sum(axis=0) if np.isfinite(tensors).all() else None,
            )
        )
    return accounts


def _with_balls(rows: GeoDataFrame) -> list[Record]:
    found: list[Record] = [
        row | {"ball": ball} for row, ball in zip(records(rows), balls(rows), strict=True)
    ]
    for row in found:
        plane = row["strike"], row["dip"], row["rake"]
        planes: list = [] if None in plane else [plane, tensor.auxiliary_plane(*plane)]
        row["planes"] = [plane_text(*each) for each in planes]
    return found


def balls(rows: GeoDataFrame) -> list[str | None]:
    """Each row's beachball as a data URL, or None where it has no tensor."""
    urls: list[str | None] = []
    symbols = svg_symbols(rows[TENSOR_COLUMNS].to_numpy(dtype=float))
    for symbol, basis in zip(symbols, rows["basis"].fillna(""), strict=True):
        colour = {"synthetic": SYNTHETIC, "inverted": "#c8281e"}.get(basis, INK)
        svg = base64.b64decode((symbol or "").removeprefix("base64:"))
        encoded = base64.b64encode(svg.replace(b"param(fill) #222", colour.encode())).decode()
        urls.append(f"data:image/svg+xml;base64,{encoded}" if symbol else None)
    return urls
