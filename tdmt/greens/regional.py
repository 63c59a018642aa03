"""The whole wavefield in flat layers, by wavenumber integration. Only this module knows pygrt."""

import hashlib
import importlib.util
import logging
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from obspy.io.sac.arrayio import read_sac
from scipy import fft

from tdmt.greens.base import Greens, Impulses, Receiver
from tdmt.greens.nearby import FUNDAMENTALS, SURFACE_WAVE_S_KM, Nearby, Sites, trial_distances
from tdmt.greens.structure import REGIONAL_CRUST, Structure
from tdmt.records.instrument import Spectrum
from tdmt.support.arrays import Array
from tdmt.support.cores import usable_cores
from tdmt.support.errors import InputError
from tdmt.support.files import cache_folder, replacing

# From 1e-20 cm per dyne cm to m per N m.
_TO_SI = 1e-15
# Part of every cache key: raise it when the stored numbers change their meaning.
_CACHE_VERSION = 1

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Regional:
    """Green's functions for stations on the surface of the rock, cached on disk.

    Sources may lie up to `reach_km` from the epicenter, and are heard up to `high_hz`.
    Those that may move are `breadth_km` broad, as `Nearby` explains.
    """

    crust: Structure = REGIONAL_CRUST
    reach_km: float = 0.0
    high_hz: float = 1.0
    breadth_km: float = 0.0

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
        sites, epicenter = Sites.of(receivers), np.zeros(2)
        distances_km = np.abs(sites.places_km).round(2)
        if self.reach_km:
            distances_km = trial_distances(sites, self.reach_km, self.high_hz)
        # Each depth is a process of its own, and the slow, shallow ones go first.
        with ThreadPoolExecutor(usable_cores()) as pool:
            at_depth = partial(self._fundamentals, distances_km=distances_km.tolist(), s=s)
            in_rock_km = np.maximum(depths_km, self.crust.floor_km + 0.2)
            table = np.array(list(pool.map(at_depth, in_rock_km.round(2).tolist())))
        # pygrt's source is an impulse of moment, and ours a step.
        onward = _TO_SI * np.exp(s * [[each.arrival_s] for each in receivers]) / s
        advance_s = np.zeros((len(depths_km), len(receivers)))
        slowness_s_km = np.full(len(receivers), SURFACE_WAVE_S_KM)
        if not self.reach_km:
            return Impulses(
                sites.mixtures(epicenter) @ table * onward[:, None], advance_s, slowness_s_km
            )
        table *= np.exp(s * SURFACE_WAVE_S_KM * distances_km[:, None, None])
        singles = [each.astype(np.complex64) for each in (table, onward, s)]
        nearby = Nearby(sites, distances_km, singles[0], singles[1], singles[2], self.breadth_km)
        spectra = nearby.seen_from(epicenter, nearby.fundamentals).astype(complex)
        return Impulses(spectra, advance_s, slowness_s_km, nearby)

    def variations(self) -> list[Greens]:
        """A thinner, slower crust and a thicker, faster one."""
        crusts = (self.crust.scaled(1 + 0.1 * a, 1 + 0.03 * a, 1 + 0.03 * a) for a in (-1, 1))
        return [replace(self, crust=each) for each in crusts]

    def _fundamentals(
        self, depth_km: float, distances_km: list[float], s: Spectrum
    ) -> list[Spectrum]:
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
        return [found[km] for km in distances_km]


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
            [read_sac(str(each / f"{kind}.sac"))[3] for kind in FUNDAMENTALS] for each in outputs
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
