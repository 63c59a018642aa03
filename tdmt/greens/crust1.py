"""The crust anywhere on Earth, from CRUST1.0 (Laske, Masters, Ma and Pasyanos 2013)."""

from collections.abc import Iterable
from functools import cache
from importlib.resources import files

import numpy as np

from tdmt.geometry import Bearing, Origin
from tdmt.greens.structure import Layer, Structure
from tdmt.support.arrays import Array

# No period that is fitted can see a layer this thin.
_THINNEST_KM = 0.25
_WATER, _ICE, _SEDIMENTS, _CRUST, _MANTLE = 0, 1, slice(1, 5), slice(5, 8), 8


def crust_at(latitude: float, longitude: float) -> Structure:
    """The water, sediments and crust of the cell that holds this place."""
    return _mean_crust([(latitude, longitude)], "CRUST1.0 at the epicenter")


def crust_along(origin: Origin, paths: Iterable[Bearing]) -> Structure:
    """The mean crust between an epicenter and its stations."""
    places = [
        origin.toward(path.azimuth_deg, share * path.distance_km)
        for path in paths
        for share in np.linspace(0, 1, 9)
    ]
    return _mean_crust(places, "CRUST1.0 along the paths")


def _mean_crust(places: Iterable[tuple[float, float]], name: str) -> Structure:
    """Each layer's mean thickness over the cells at these latitudes and longitudes."""
    latitudes, longitudes = np.transpose(list(places))
    rows = np.clip(np.floor(90 - latitudes), 0, 179).astype(int)
    columns = np.floor(longitudes + 180).astype(int) % 360
    top_km, *properties = (each[rows, columns] / 100 for each in _grids())
    thickness_km = -np.diff(top_km, axis=1)
    mantle = Layer(0, *(round(float(each[:, _MANTLE].mean()), 2) for each in properties))
    # Ice and the three sediments act as one soft layer.
    parts = [slice(_WATER, _ICE), _SEDIMENTS, *(slice(n, n + 1) for n in range(9)[_CRUST])]
    layers = [
        _merged(thickness_km[:, part], *(each[:, part] for each in properties))
        for part in parts
        if thickness_km[:, part].sum(axis=1).mean() >= _THINNEST_KM
    ]
    return Structure((*layers, mantle), name)


def _merged(thickness_km: Array, vp: Array, vs: Array, density: Array) -> Layer:
    """One layer with the same mean thickness, travel times and mass."""
    present = thickness_km > 0
    shares = thickness_km[present] / thickness_km.sum()
    speeds = (1 / (shares @ (1 / each[present])) if each[present].all() else 0 for each in (vp, vs))
    values = thickness_km.sum(axis=1).mean(), *speeds, shares @ density[present]
    return Layer(*(round(float(each), 2) for each in values))


@cache
def _grids() -> list[Array]:
    with (files("tdmt.greens") / "data" / "crust1.npz").open("rb") as file, np.load(file) as stored:
        return [stored[name] for name in ("top_km", "vp", "vs", "density")]
