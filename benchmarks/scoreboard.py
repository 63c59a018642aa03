"""Every real earthquake, with the same defaults, against its published tensor and moment rate."""

import numpy as np

from benchmarks._cases import (
    REGIONAL,
    TELESEISMIC,
    UNFIT_FOR_MW,
    UNTOUCHED,
    Case,
    illapel_case,
    real_case,
)
from benchmarks.harness import in_processes, print_table
from tdmt import tensor
from tdmt.solution import Solution

# The opening thrust and the largest subevent of Kikuchi and Kanamori's run on the same records.
DENALI_PLANES = ((227, 40, 101), (117, 90, 178))
# Of the USGS's slip model.
ILLAPEL_CENTROID = (-30.94, -71.82)
_ILLAPEL = (
    ("accelerometers",),
    ("accelerometers", "gnss"),
    ("accelerometers", "teleseisms"),
    ("accelerometers", "gnss", "teleseisms"),
)


def denali_angles_deg(solution: Solution) -> list[float]:
    parts = solution.subevents[0], max(solution.subevents, key=lambda each: each.mw)
    return [
        float(tensor.kagan_angle(part.tensor_ned_nm, tensor.double_couple(*plane)))
        for part, plane in zip(parts, DENALI_PLANES, strict=True)
    ]


def centroid_error_km(solution: Solution) -> float:
    path, found = solution.origin.bearing(*ILLAPEL_CENTROID), solution.centroid
    published_km = path.distance_km * np.exp(1j * np.radians(path.azimuth_deg))
    return float(abs(complex(found.north_km, found.east_km) - published_km))


def scores(case: Case, solution: Solution) -> dict[str, str]:
    (angle_deg, excess), count = case.errors(solution), len(solution.subevents)
    return {
        "Subevents (chance)": f"{count} ({solution.count_probabilities[str(count)]:.0%})",
        "Angle": f"{angle_deg:.1f}",
        "Our 90% bound": f"{solution.kagan_90_deg:.0f}",
        "Mw error": f"{excess:+.2f}",
        "Overlap with SCARDEC": f"{case.overlap(solution):.2f}".replace("nan", ""),
        "Variance reduction": f"{solution.variance_reduction:.2f}",
        "Grade": solution.quality,
    }


def teleseismic() -> None:
    cases = {name: real_case(name) for name in TELESEISMIC}
    found = dict(zip(cases, in_processes(Case.solve, cases.values()), strict=True))
    print_table(
        {
            "Earthquake": name + " (untouched)" * (name in UNTOUCHED),
            **scores(cases[name], each),
            "First onset, s": f"{each.subevents[0].onset_s:.0f}",
            "Rupture": each.rupture
            and f"{each.rupture.azimuth_deg:.0f}°, {each.rupture.speed_km_s:.1f} km/s",
        }
        for name, each in found.items()
    )
    errors = {name: cases[name].errors(each) for name, each in found.items()}
    angle_deg = np.median([angle_deg for angle_deg, _ in errors.values()])
    mw = np.median([abs(errors[name][1]) for name in errors if name not in UNFIT_FOR_MW])
    overlap = np.nanmedian([cases[name].overlap(each) for name, each in found.items()])
    held = sum(errors[name][0] <= each.kagan_90_deg for name, each in found.items())
    bound_deg = np.median([each.kagan_90_deg for each in found.values()])
    print(f"Medians: {angle_deg:.1f} degrees, {mw:.2f} in Mw, and an overlap of {overlap:.2f}.")
    print(f"{held} of {len(found)} lie inside their bounds, whose median is {bound_deg:.0f}.")
    thrust_deg, largest_deg = denali_angles_deg(found["2002-denali"])
    print(f"Denali: opening thrust {thrust_deg:.0f} degrees off, largest {largest_deg:.0f}.\n")


def regional() -> None:
    rows = []
    for name in REGIONAL:
        case = real_case(name)
        for crust, model in (("published", case.settings.model), ("CRUST1.0", None)):
            solution = case.solve(model=model)
            share = solution.isotropy and f"{solution.isotropy.share:.0%}"
            rows.append(
                {"Earthquake": name, "Crust": crust, **scores(case, solution), "Isotropic": share}
            )
    print_table(rows)


def illapel() -> None:
    rows = []
    for kinds in _ILLAPEL:
        solution = (case := illapel_case(*kinds)).solve()
        miss = {"Centroid error, km": f"{centroid_error_km(solution):.0f}"}
        rows.append({"Illapel from": ", ".join(kinds), **scores(case, solution), **miss})
    print_table(rows)


if __name__ == "__main__":
    teleseismic()
    regional()
    illapel()
