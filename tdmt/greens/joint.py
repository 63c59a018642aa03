"""Near and far stations of one earthquake, each with the Green's functions that suit it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from tdmt.greens.base import Greens, Impulses, Receiver
from tdmt.records.instrument import Spectrum
from tdmt.support.arrays import Array


@dataclass(frozen=True)
class Joint:
    far: Greens
    near: Greens

    @property
    def description(self) -> str:
        far, near = self.far.description, self.near.description
        return far if far == near else f"{far} for body waves; {near} for near stations"

    def impulses(self, receivers: Sequence[Receiver], depths_km: Array, s: Spectrum) -> Impulses:
        spectra = np.zeros((len(depths_km), len(receivers), 6, len(s)), dtype=complex)
        advance_s, slowness_s_km = np.zeros(spectra.shape[:2]), np.zeros(len(receivers))
        nearby = None
        for is_near, greens in enumerate((self.far, self.near)):
            if at := [n for n, each in enumerate(receivers) if (each.phase == "whole") == is_near]:
                part = greens.impulses([receivers[n] for n in at], depths_km, s)
                spectra[:, at], advance_s[:, at] = part.spectra, part.advance_s
                slowness_s_km[at], nearby = part.slowness_s_km, part.nearby
        return Impulses(spectra, advance_s, slowness_s_km, nearby)

    def variations(self) -> list[Greens]:
        return list(map(Joint, self.far.variations(), cycle(self.near.variations())))
