"""The choices of an inversion."""

from dataclasses import dataclass
from typing import Literal, get_args

from tdmt import tensor
from tdmt.geometry import MAX_DEPTH_KM, Origin
from tdmt.greens.crust1 import crust_at
from tdmt.greens.structure import TELESEISMIC_CRUST, Structure
from tdmt.greens.teleseismic import Teleseismic
from tdmt.support.errors import InputError

Method = Literal["tdmt", "timt", "regional", "joint"]

MAX_SUBEVENTS = 8


@dataclass(frozen=True)
class Anchor:
    """A catalog's tensor for the whole earthquake, and where it comes from."""

    tensor_ned_nm: tuple[float, ...]
    source: str

    def __post_init__(self) -> None:
        if len(self.tensor_ned_nm) != 6 or not 0 < tensor.scalar_moment(self.tensor_ned_nm) < 1e25:
            raise InputError(f"{self.source}: an anchor needs a tensor of six elements, in N m")


@dataclass(frozen=True)
class Settings:
    """How to invert. Whatever is left as None follows from the magnitude and the records.

    - `method`: "tdmt" finds subevents; "joint" finds them from near and teleseismic records
      together; "timt" fits one tensor with a free moment rate; "regional" fits one tensor to
      whole regional seismograms.
    - `subevents`: their number, where it is not to be chosen from the data.
    - `full_tensor`: allow an isotropic part.
    - `model`, `receiver_model`: the crust at the source, and under teleseismic stations. With no
      model, CRUST1.0 gives the first. "generic" is an average continental crust.
    - `band_hz`: the corners of the band-pass.
    - `source_length_s`: how long after the origin moment may be released.
    - `depth_range_km`: the shallowest and deepest trial depth.
    - `phases`: "P", "SH" or both, for teleseismic records.
    - `t_star_s`: the attenuation of teleseismic P and S.
    - `reverberations`: round trips kept in each layer; None for all, 0 for P, pP and sP alone.
    - `directivity`: search for a moving rupture, and for the subevents' offsets.
    - `velocity`: fit ground velocity instead of displacement.
    - `wwssn`: fit the records as a WWSSN long-period seismograph would have written them.
    - `exclude`: patterns such as `IU.KIP*` of windows to leave out.
    - `seed`: of the resampling.
    - `filtered_hz`, `filter_poles`: the corners and order of a Butterworth filter that the records
      have had already. A corner of 0 is none.
    - `anchor`: a tensor to hold the sum of the subevents near.
    """

    method: Method = "tdmt"
    subevents: int | None = None
    full_tensor: bool = False
    model: Structure | Literal["generic"] | None = None
    receiver_model: Structure | None = None
    band_hz: tuple[float, float] | None = None
    source_length_s: float | None = None
    depth_range_km: tuple[float, float] | None = None
    phases: tuple[str, ...] = ("P", "SH")
    t_star_s: tuple[float, float] = (1.0, 4.0)
    reverberations: int | None = None
    directivity: bool = True
    velocity: bool = False
    wwssn: bool = False
    exclude: tuple[str, ...] = ()
    seed: int = 0
    filter_poles: int = 4
    filtered_hz: tuple[float, float] | None = None
    anchor: Anchor | None = None

    def __post_init__(self) -> None:
        low_hz, high_hz = self.band_hz or (0.01, 1)
        shallow_km, deep_km = self.depth_range_km or (0, 1)
        count, length_s = self.subevents, self.source_length_s
        rules = [
            (self.method in get_args(Method), "method must be tdmt, timt, regional or joint"),
            (
                count is None or 1 <= count <= MAX_SUBEVENTS,
                f"subevents must be 1 to {MAX_SUBEVENTS}",
            ),
            (
                self.method != "timt" or count in (None, 1),
                "timt has one subevent; use tdmt for more",
            ),
            (
                2e-4 <= low_hz < high_hz <= 20,
                "band must be a low and a high corner in 0.0002-20 Hz",
            ),
            (length_s is None or 0 < length_s <= 600, "source length must be within 600 s"),
            (0 <= shallow_km <= deep_km <= MAX_DEPTH_KM, "depth range must run down within 750 km"),
            (self.phases and set(self.phases) <= {"P", "SH"}, "phases must be P, SH or both"),
            (all(0 <= each <= 20 for each in self.t_star_s), "t* must be 0 to 20 s"),
            (0 <= (self.reverberations or 0) <= 50, "reverberations must be 0 to 50"),
            (
                self.model in (None, "generic") or isinstance(self.model, Structure),
                'model must be a Structure or "generic"',
            ),
            (self.seed >= 0, "seed must not be negative"),
        ]
        for holds, rule in rules:
            if not holds:
                raise InputError(rule)

    def teleseismic(self, origin: Origin) -> Teleseismic:
        given = TELESEISMIC_CRUST if self.model == "generic" else self.model
        source = given or crust_at(origin.latitude, origin.longitude)
        depth_km = max(origin.depth_km, source.floor_km)
        receiver = self.receiver_model or TELESEISMIC_CRUST
        return Teleseismic(depth_km, source, receiver, *self.t_star_s, self.reverberations)
