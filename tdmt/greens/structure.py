"""Layered Earth models. Depth counts from the top of the model, which is sea level under water."""

from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Final

from tdmt.support.errors import InputError

GENERIC: Final = "generic"
MAX_LAYERS = 200


@dataclass(frozen=True)
class Layer:
    """Thickness 0 is the half-space, and vs 0 is water."""

    thickness_km: float
    vp_km_s: float
    vs_km_s: float
    density_g_cm3: float
    qp: float = 600.0
    qs: float = 300.0


@dataclass(frozen=True)
class Structure:
    """Flat layers over a half-space, the top one possibly water."""

    layers: tuple[Layer, ...]
    name: str = field(default="given", compare=False, repr=False)

    def __post_init__(self) -> None:
        if not 1 <= len(self.layers) <= MAX_LAYERS or self.layers[-1].vs_km_s == 0:
            raise InputError(f"a model needs 1 to {MAX_LAYERS} layers, the last one solid")
        for number, layer in enumerate(self.layers, 1):
            if fault := _fault(layer, number == 1, number == len(self.layers)):
                raise InputError(f"layer {number} {fault}")

    @property
    def water(self) -> Layer | None:
        return self.layers[0] if self.layers[0].vs_km_s == 0 else None

    @property
    def solid(self) -> tuple[Layer, ...]:
        return self.layers[1:] if self.water else self.layers

    @property
    def floor_km(self) -> float:
        """The depth at which rock begins."""
        return self.water.thickness_km if self.water else 0.0

    @property
    def tops_km(self) -> list[float]:
        """The depth to the top of each solid layer."""
        return list(
            accumulate((each.thickness_km for each in self.solid[:-1]), initial=self.floor_km)
        )

    @property
    def description(self) -> str:
        wet = f"{self.floor_km:.1f} km of water, " if self.water else ""
        return f"{self.name} ({wet}half-space at {self.tops_km[-1]:.0f} km)"

    def scaled(
        self, thickness: float = 1, vp: float = 1, vs: float = 1, water: float = 1
    ) -> "Structure":
        """The same model with the layers above the half-space scaled by these factors."""
        crust = [
            replace(
                each,
                thickness_km=each.thickness_km * thickness,
                vp_km_s=each.vp_km_s * vp,
                vs_km_s=each.vs_km_s * vs,
            )
            for each in self.solid[:-1]
        ]
        sea = [replace(self.water, thickness_km=self.floor_km * water)] if self.water else []
        return Structure((*sea, *crust, self.layers[-1]))


def _fault(layer: Layer, is_top: bool, is_last: bool) -> str | None:
    if not (layer.thickness_km == 0 if is_last else 0 < layer.thickness_km < 3000):
        return f"is {layer.thickness_km} km thick; only the last has thickness 0, the half-space"
    if not 0.2 < layer.vp_km_s < 15 or not 0.5 < layer.density_g_cm3 < 8:
        return "has an impossible speed or density; give them in km/s and g/cm3"
    if not 0 <= layer.vs_km_s < layer.vp_km_s / 1.15:
        return "has vs too near vp, or above it; check the order of the columns"
    if layer.vs_km_s == 0 and not is_top:
        return "is water (vs 0), which only the top layer may be"
    if not (layer.qp > 0 and layer.qs > 0):
        return "has a Q that is not positive; mend it, or leave Q out"
    return None


# One average continental layer. Body waves at these periods see little of finer layering.
TELESEISMIC_CRUST = Structure((Layer(30, 6.2, 3.5, 2.7), Layer(0, 8.2, 4.4, 3.3)), GENERIC)

# The crust and uppermost mantle of ak135 (Kennett, Engdahl and Buland 1995).
REGIONAL_CRUST = Structure(
    (Layer(20, 5.8, 3.46, 2.72), Layer(15, 6.5, 3.85, 2.92), Layer(0, 8.04, 4.48, 3.32)), GENERIC
)
