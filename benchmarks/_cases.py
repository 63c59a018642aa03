"""The reference earthquakes and the independent synthetics, ready to invert."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from obspy import Stream

from analyses.event import invert
from benchmarks.harness import REFERENCE_DATA
from tdmt import tensor
from tdmt.events import parse_time
from tdmt.geometry import Origin
from tdmt.greens.structure import Layer, Structure
from tdmt.greens.structure_files import read_structure
from tdmt.inversion.settings import Settings
from tdmt.records.read import read_waveforms
from tdmt.solution import Solution, Subevent
from tdmt.support.arrays import Array
from tdmt.synthetics import trapezoid

# Settings were chosen with the first of these in view, and the others were left untouched.
TUNING = (
    "1995-jalisco",
    "2002-denali",
    "2009-laquila",
    "2015-illapel",
    "2016-kaikoura",
    "2017-loyalty",
    "2020-samos",
)
UNTOUCHED = ("1994-bolivia", "2004-sumatra", "2011-virginia")
TELESEISMIC = tuple(sorted(TUNING + UNTOUCHED))
# Their amplitudes are doubtful, or their windows too short for the whole source.
UNFIT_FOR_MW = ("1995-jalisco", "2004-sumatra", "2009-laquila")
REGIONAL = ("2008-mt-carmel", "2009-kambarata", "2019-byron")


@dataclass(frozen=True)
class Case:
    """Records with the options that they need, and the answer that others found or planted."""

    waveforms: Path | list[Path] | Stream
    origin: Origin
    responses: Path | list[Path] | None
    units: str | None
    settings: Settings
    tensor_ned_nm: Array
    subevents: tuple[Subevent, ...] = ()
    stations: Path | None = None
    moment_rate: tuple[Array, Array] | None = None

    def solve(self, origin: Origin | None = None, **changes: Any) -> Solution:
        settings = replace(self.settings, **changes)
        options = {"responses": self.responses, "units": self.units, "stations": self.stations}
        return invert(self.waveforms, origin or self.origin, settings=settings, **options).solution

    def loaded(self) -> "Case":
        """The same with its records read, so that they can be changed."""
        return replace(self, waveforms=read_waveforms([self.waveforms]))

    def errors(self, solution: Solution) -> tuple[float, float]:
        """The Kagan angle in degrees, and the excess in Mw, of a solution's summed tensor."""
        angle_deg = tensor.kagan_angle(solution.tensor_ned_nm, self.tensor_ned_nm)
        return float(angle_deg), solution.mw - float(tensor.moment_magnitude(self.tensor_ned_nm))

    def overlap(self, solution: Solution) -> float:
        """The area that the moment rates share, each of unit area, at the best lag within 3 s."""
        if self.moment_rate is None:
            return np.nan
        times_s = np.arange(-30, 700, 0.1)
        theirs = np.interp(times_s, *self.moment_rate, 0, 0).clip(0)
        ours = solution.moment_rate_nm_s(times_s)
        shared = (
            np.minimum(np.roll(ours, lag) / ours.sum(), theirs / theirs.sum()).sum()
            for lag in range(-30, 31)
        )
        return float(max(shared))


def real_case(name: str, kind: str | None = None) -> Case:
    folder = REFERENCE_DATA / (kind or ("regional" if name in REGIONAL else "teleseismic")) / name
    case = json.loads((folder / "case.json").read_text())
    words = case["options"]
    option = dict(zip(words, [*words[1:], ""], strict=True))
    scardec = folder / "scardec_average.txt"
    time, *place = case["origin"].values()
    return Case(
        folder / "waveforms",
        Origin(parse_time(time), *place, case["magnitude"]),
        folder / "responses" if "--responses" in option else None,
        option.get("--units"),
        Settings(
            method=option.get("--method", "tdmt"),
            full_tensor="--full-tensor" in option,
            model=read_structure(folder / option["--model"]) if "--model" in option else None,
        ),
        np.array(case["reference"]["tensor_ned_nm"]),
        stations=folder / "stations.csv" if "--stations" in option else None,
        moment_rate=tuple(np.loadtxt(scardec, skiprows=2).T) if scardec.exists() else None,
    )


def illapel_case(*kinds: str) -> Case:
    """Illapel from any of "accelerometers", "gnss" and "teleseisms", in the near set's crust."""
    near, far = (real_case("2015-illapel", each) for each in ("regional", "teleseismic"))
    folders = {
        "accelerometers": near.waveforms,
        "gnss": near.waveforms.with_name("gnss"),
        "teleseisms": far.waveforms,
    }
    return replace(
        near,
        waveforms=[folders[each] for each in kinds],
        responses=[near.responses, far.responses],
        settings=replace(near.settings, method="joint" if "teleseisms" in kinds else "regional"),
        moment_rate=far.moment_rate,
    )


def synthetic_case(name: str, depth_km: float = 15) -> Case:
    """A case computed by Computer Programs in Seismology, started from `depth_km`."""
    folder = REFERENCE_DATA / "synthetic" / name
    truth = json.loads((folder / "truth.json").read_text())
    is_regional = "layers" in truth
    crust = Structure(tuple(Layer(*row) for row in truth.get("layers") or truth["source_layers"]))
    subevents = tuple(
        Subevent(
            each["delay_s"],
            sum(each["stf_rise_top_fall_s"]),
            each["depth_km"] + crust.floor_km,
            tuple(tensor.from_matrix(each["M_ned_Nm"])),
            trapezoid(each["stf_rise_top_fall_s"]),
        )
        for each in truth["subevents"]
    )
    total = np.sum([each.tensor_ned_nm for each in subevents], axis=0)
    mw = round(float(tensor.moment_magnitude(total)), 1)
    return Case(
        folder,
        Origin(parse_time(truth["origin_time"]), truth["evla"], truth["evlo"], depth_km, mw),
        None,
        "m/s" if is_regional else "m",
        Settings(method="regional" if is_regional else "tdmt", model=crust),
        total,
        subevents,
    )
