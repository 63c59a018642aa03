"""The tectonic outline of a report's area: its plates, its slabs and its largest earthquakes."""

import numpy as np
import pandas as pd

from analyses.report.holdings import Holdings
from analyses.report.sources import listed, plane_text
from gis.geodesy import distance_to_km
from gis.maps.backdrop import base_layer
from layers.geometry.space import position_text
from layers.rows.columns import tensors_of
from layers.rows.faulting import axes_and_class
from layers.rows.selection import Selection
from tdmt import tensor
from tdmt.support.results import counted

MOST_EARTHQUAKES, MOST_BOUNDARIES = 3, 5

_NEAR_BOUNDARY_KM = 50.0
# Tectonic earthquakes seldom pass this share of CLVD.
_FAR_FROM_FAULTING, _NOTABLE_SHARE = 0.5, 0.2


def outline(held: Holdings) -> list[str]:
    """Nothing for a file that holds neither a study area nor an earthquake."""
    if held["frame"].empty and held.events.empty:
        return []
    area = Selection(box := held.region())
    plates, slabs = (area.apply(base_layer(held, name, box)) for name in ("plates", "slabs"))
    events, solved = area.apply(held.events), area.apply(held.with_mechanisms)
    largest = events.dropna(subset="magnitude").nlargest(MOST_EARTHQUAKES, "magnitude")
    sentences = [_plates(plates, slabs), _styles(solved)]
    sentences += [_earthquake(largest[n : n + 1], plates) for n in range(len(largest))]
    return [each for each in sentences if each]


def _plates(plates: pd.DataFrame, slabs: pd.DataFrame) -> str:
    lengths = pd.Series([each.length for each in plates.geometry], plates.index, float)
    names = list(lengths.groupby(plates["name"]).sum().sort_values(ascending=False).index)
    if len(names) > MOST_BOUNDARIES + 1:
        names[MOST_BOUNDARIES:] = [f"{len(names) - MOST_BOUNDARIES} shorter ones"]
    deepest_km = slabs.groupby("name")["depth_km"].max().dropna()
    beneath = [f"{name} (to {depth_km:g} km or more)" for name, depth_km in deepest_km.items()]
    sentences = [f"Plate boundaries in the area: {listed(names)}."] * bool(names)
    return " ".join(sentences + [f"Slabs beneath it: {listed(beneath)}."] * bool(beneath))


def _styles(solved: pd.DataFrame) -> str:
    if len(solved) < 2:
        return ""
    tensors = tensors_of(solved)
    counts = axes_and_class(tensors)["faulting_class"].value_counts()
    styles = listed([f"{count:,} {style}" for style, count in counts.items()])
    sentence = f"The area has {counted(len(solved), 'mechanism')}: {styles}."
    odd = int((np.abs(tensor.decompose(tensors).clvd) > _FAR_FROM_FAULTING).sum())
    if odd > max(_NOTABLE_SHARE * len(solved), 2):
        sentence += (
            f" {odd:,} are far from slip on one plane (over half CLVD), as at volcanoes. The "
            "stress inversion takes each for its nearest fault plane; read it with care there."
        )
    return sentence


def _earthquake(row: pd.DataFrame, plates: pd.DataFrame) -> str:
    event, tensors = row.iloc[0], tensors_of(row)
    longitude, latitude = event.geometry.x, event.geometry.y
    when = "" if pd.isna(event["time"]) else f" of {event['time']:%Y-%m-%d}"
    facts = [f"M {event['magnitude']:.1f}{when} at {position_text(longitude, latitude)}"]
    if pd.notna(event["depth_km"]):
        facts.append(f"{event['depth_km']:.0f} km deep")
    if np.isfinite(tensors).all():
        planes = " or ".join(plane_text(*each) for each in tensor.nodal_planes(tensors[0]))
        style = axes_and_class(tensors)["faulting_class"][0]
        facts.append(f"on {planes}" if style == "oblique" else f"{style} on {planes}")
    named = plates.dropna(subset="name")
    away_km = [float(distance_to_km(longitude, latitude, line)) for line in named.geometry]
    if away_km and min(away_km) < _NEAR_BOUNDARY_KM:
        name, tens_km = named["name"].iloc[np.argmin(away_km)], 10 * np.ceil(min(away_km) / 10)
        facts.append(f"within about {max(tens_km, 10):.0f} km of the {name} boundary")
    return ", ".join(facts) + "."
