"""The whole wavefield in flat layers, by wavenumber integration. Only this module knows pygrt."""

import hashlib
import importlib.util
import logging
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from obspy.io.sac.arrayio import read_sac
from scipy import fft

from tdmt.greens.base import Greens, Impulses, Receiver, by_element
from tdmt.greens.structure import REGIONAL_CRUST, Structure
from tdmt.records.instrument import Spectrum
from tdmt.support.arrays import Array
from tdmt.support.cores import usable_cores
from tdmt.support.errors import InputError
from tdmt.support.files import cache_folder, replacing

_FUNDAMENTALS = ("EXZ", "DDZ", "DSZ", "SSZ", "EXR", "DDR", "DSR", "SSR", "DST", "SST")
# From 1e-20 cm per dyne cm to m per N m.
_TO_SI = 1e-15
_SURFACE_WAVE_S_KM = 1 / 3.2
# Part of every cache key: raise it when the stored numbers change their meaning.
_CACHE_VERSION = 1

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Regional:
    """Green's functions for stations on the surface of the rock, cached on disk."""

    crust: Structure = REGIONAL_CRUST

    def __post_init__(self) -> None:
        if importlib.util.find_spec("pygrt") is None:
            raise InputError(
                "regional Green's functions need pygrt-kit: run `pip install '.[regional]'` "
                "in the seismotect folder, or `pip install pygrt-kit==0.18.0`"
            )

    @property
    def description(self) -> str:
        return self.crust.description

    def impulses(self, receivers: Sequence[Receiver], depths_km: Array, s: Spectrum) -> Impulses:
        distances_km = [round(each.bearing.distance_km, 2) for each in receivers]
        azimuth_deg = np.array([each.bearing.azimuth_deg for each in receivers])
        arrival_s = np.array([[each.arrival_s] for each in receivers])
        # Each depth is a process of its own, and the slow, shallow ones go first.
        with ThreadPoolExecutor(usable_cores()) as pool:
            at_depth = partial(self._fundamentals, distances_km=distances_km, s=s)
            by_depth = list(pool.map(at_depth, depths_km.round(2).tolist()))
        spectra = []
        for stored in by_depth:
            strains = [
                _strain(stored[km], each.component)
                for km, each in zip(distances_km, receivers, strict=True)
            ]
            spectra.append(by_element(np.array(strains), azimuth_deg).swapaxes(1, 2))
        # pygrt's source is an impulse of moment, and ours a step.
        onward = _TO_SI * np.exp(s * arrival_s) / s
        return Impulses(
            np.array(spectra) * onward[:, None],
            np.zeros((len(depths_km), len(receivers))),
            np.full(len(receivers), _SURFACE_WAVE_S_KM),
        )

    def variations(self) -> list[Greens]:
        """A thinner, slower crust and a thicker, faster one."""
        return [
            Regional(self.crust.scaled(1 + 0.1 * a, 1 + 0.03 * a, 1 + 0.03 * a)) for a in (-1, 1)
        ]

    def _fundamentals(
        self, depth_km: float, distances_km: list[float], s: Spectrum
    ) -> dict[float, Spectrum]:
        sampling = (len(s), round(s[1].imag, 9), round(s[0].real, 9))
        key = hashlib.sha256(repr((_CACHE_VERSION, self.crust, sampling)).encode()).hexdigest()[:20]
        paths = {km: cache_folder("greens") / key / f"{depth_km}_{km}.npy" for km in distances_km}
        found = {km: spectra for km, path in paths.items() if (spectra := _load(path)) is not None}
        if missing := sorted(paths.keys() - found.keys()):
            logger.info("Computing Green's functions for a depth of %g km", depth_km)
            for km, spectra in zip(
                missing, _integrate(self.crust, depth_km, missing, s), strict=True
            ):
                found[km] = spectra
                with replacing(paths[km]) as scratch:
                    np.save(scratch, spectra)
        return found


def _load(path: Path) -> Spectrum | None:
    try:
        return np.load(path, allow_pickle=False)
    except (OSError, ValueError, EOFError):
        return None


def _integrate(
    crust: Structure, depth_km: float, distances_km: list[float], s: Spectrum
) -> list[Spectrum]:
    """The spectra (fundamental, frequency) at each distance."""
    import pygrt

    count, period_s = 2 * (len(s) - 1), 2 * np.pi / s[1].imag
    interval_s = period_s / count
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "crust", _layer_table(crust, 1 / (2 * interval_s)))
        pygrt.PyModel1D(grn=folder / "out", modelpath=folder / "crust").greenfn(
            depsrc=depth_km - crust.floor_km,
            deprcv=0.0,
            dists=distances_km,
            nt=count,
            dt=interval_s,
            zeta=s[0].real * period_s / np.pi,
            skipImagComps=True,
            keepAllFreq=True,
            gf_source=["EX", "DC"],
            nthreads=1,
            print_log=False,
        )
        outputs = sorted(
            (folder / "out").glob("crust_*"), key=lambda each: float(each.name.split("_")[-1])
        )
        series = [
            [read_sac(str(each / f"{kind}.sac"))[3] for kind in _FUNDAMENTALS] for each in outputs
        ]
    return list(fft.rfft(np.array(series, dtype=float)) * interval_s)


def _layer_table(crust: Structure, highest_hz: float) -> list[list[float]]:
    """A model's speeds hold at 1 Hz, but pygrt takes them to hold at its highest frequency."""
    dispersion = np.log(highest_hz) / np.pi
    return [
        [
            each.thickness_km,
            each.vp_km_s * (1 + dispersion / each.qp),
            each.vs_km_s * (1 + dispersion / each.qs),
            each.density_g_cm3,
            each.qp,
            each.qs,
        ]
        for each in crust.solid
    ]


def _strain(fundamentals: Spectrum, component: str) -> Spectrum:
    """What each element in the radial-transverse-down frame excites: (frequency, 3, 3)."""
    strain = np.zeros((fundamentals.shape[1], 3, 3), dtype=complex)
    if component == "T":
        dip_slip, strike_slip = fundamentals[8:]
        strain[:, 0, 1] = strain[:, 1, 0] = strike_slip / 2
        strain[:, 1, 2] = strain[:, 2, 1] = -dip_slip / 2
        return strain
    explosion, vertical, dip_slip, strike_slip = (
        fundamentals[:4] if component == "Z" else fundamentals[4:8]
    )
    strain[:, 0, 0] = explosion / 3 - vertical / 6 + strike_slip / 2
    strain[:, 1, 1] = explosion / 3 - vertical / 6 - strike_slip / 2
    strain[:, 2, 2] = explosion / 3 + vertical / 3
    strain[:, 0, 2] = strain[:, 2, 0] = -dip_slip / 2
    return strain
