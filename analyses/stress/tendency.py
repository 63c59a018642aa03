"""How well each stretch of fault is placed to slip in a fitted stress (Morris and others 1996)."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from analyses.association.sequences import CRUST_KM
from analyses.association.surfaces import Pieces, build_fault_map
from analyses.stress.inversion import is_determined
from analyses.stress.results import SOURCE, Estimate, StressStudy
from layers.geometry.space import to_cartesian, tree_of
from layers.rows.columns import numbers
from layers.rows.conform import conform, empty_layer
from layers.rows.earthquakes import Indices, real
from layers.rows.traces import STATED_DIP_ERROR_DEG
from layers.schema import CRS
from tdmt import tensor
from tdmt.support.arrays import Array

STRETCH_KM, REACH_KM = 10.0, 75.0


def slip_tendency(matrix: Array, friction: float, normals: Array) -> tuple[Array, Array]:
    """From 0 to 1 on each plane, and the shear stress on it. Each may have its own stress matrix.

    Mechanisms give no pressure. It is taken to be such that the best-placed plane just slips.
    """
    low, _, high = np.moveaxis(np.linalg.eigvalsh(matrix), -1, 0)
    traction = np.einsum("...ij,...j->...i", matrix, normals)
    tension = (traction * normals).sum(axis=-1)
    shear = traction - tension[..., None] * normals
    strength = np.hypot(1, friction) * (high - low) / 2 + friction * ((high + low) / 2 - tension)
    return np.linalg.norm(shear, axis=-1) / strength.clip(min=1e-12), shear


def slip_tendencies(study: StressStudy, faults: GeoDataFrame) -> GeoDataFrame:
    """The rows of the `slip_tendency` layer, for faults near the study's crustal earthquakes."""
    marks, estimates = _marks(study)
    if not len(marks) or (faults := real(faults)).empty:
        return empty_layer("slip_tendency")
    faults_map = build_fault_map(faults)
    stretches = faults_map.pieces.joined(STRETCH_KM)
    away_km, nearest = tree_of(marks).query(stretches.xyz, distance_upper_bound=REACH_KM)
    if not len(rows := np.flatnonzero(np.isfinite(away_km))):
        return empty_layer("slip_tendency")
    matrices = np.array([each.stress.matrix for each in estimates])[nearest[rows]]
    table = _best_dips(stretches[rows], matrices, study.whole.stress.friction).assign(
        name=faults_map.table["name"].to_numpy()[stretches.fault[rows]],
        length_km=stretches.length_km[rows],
        geometry=_lines(faults_map.pieces, faults_map.pieces.stretch_numbers(STRETCH_KM))[rows],
    )
    # A fault that may dip either way is here twice.
    place = [*stretches.xyz[rows].round(3).T]
    table = table.loc[np.sort(table.groupby(place)["slip_tendency"].idxmax())]
    table = table.assign(run=study.whole.name, source=SOURCE, basis="derived")
    table["row_id"] = table["run"] + ":" + table.index.astype(str)
    return conform("slip_tendency", GeoDataFrame(table, crs=CRS))


def _marks(study: StressStudy) -> tuple[Array, list[Estimate]]:
    """The crustal earthquakes, each with the narrowest and latest estimate that it is part of."""
    table, owner = study.earthquakes, np.zeros(len(study.earthquakes), dtype=int)
    estimates = [study.whole, *study.parts]
    is_divided = any(each.kind in ("cell", "zone") for each in estimates)
    for number, each in enumerate(estimates):
        is_local = each.kind in ("cell", "zone") or not is_divided
        is_latest = each.period in (None, estimates[-1].period)
        owner[each.rows] = number if is_local and is_latest else -1
    firm = np.array([is_determined(x.stress.count, x.stress.diversity_deg) for x in estimates])
    kept = (owner >= 0) & firm[owner] & table["longitude"].notna().to_numpy()
    kept &= ~(numbers(table, "depth_km") > CRUST_KM)
    places = table.loc[kept, ["longitude", "latitude"]].to_numpy(dtype=float)
    return to_cartesian(places), [estimates[each] for each in owner[kept]]


def _best_dips(stretches: Pieces, matrices: Array, friction: float) -> pd.DataFrame:
    """Where the map states no dip, the most favourable within the error of the usual one."""
    error_deg = np.degrees(stretches.dip_error_rad).round(6)
    error_deg[error_deg <= STATED_DIP_ERROR_DEG] = 0
    dips_deg = np.degrees(stretches.dip_rad) + np.linspace(-1, 1, 9)[:, None] * error_deg
    strikes_deg = stretches.strike_deg + 180 * (dips_deg > 90)
    normals = tensor.plane_vectors(strikes_deg, 90 - np.abs(90 - dips_deg), 0)[0]
    tendency, shear = slip_tendency(matrices, friction, normals)
    best = tendency.argmax(axis=0), np.arange(len(stretches))
    slips = shear[best] / np.linalg.norm(shear[best], axis=1, keepdims=True).clip(min=1e-12)
    angles = tensor.plane_angles(normals[best], slips)
    table = pd.DataFrame(angles, columns=["strike_deg", "dip_deg", "rake_deg"])
    return table.assign(slip_tendency=tendency[best].clip(max=1))


def _lines(pieces: Pieces, stretch: Indices) -> np.ndarray:
    lines = shapely.linestrings(pieces.ends)
    return shapely.line_merge(shapely.multilinestrings(lines, indices=stretch))
