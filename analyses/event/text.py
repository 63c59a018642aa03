"""A solution in words and columns, for the terminal."""

import re
from collections import defaultdict

from tdmt import tensor
from tdmt.solution import Alternative, Interval, PointSource, Rupture, Solution, Subevent
from tdmt.support.arrays import Array

_MOST_ALIKE = 4


def summary(solution: Solution) -> str:
    sections = [_headline(solution), _subevents(solution), _evidence(solution), _caveats(solution)]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def mechanism_text(elements: Array | tuple[float, ...]) -> str:
    """Both nodal planes as strike/dip/rake, or the name of a source that has none."""
    parts = tensor.decompose(elements)
    if abs(parts.iso) > 0.9:
        return "explosion" if parts.iso > 0 else "implosion"
    planes = tensor.nodal_planes(elements).round().astype(int)
    return ", ".join(
        f"{strike % 360}/{dip}/{180 - (180 - rake) % 360}" for strike, dip, rake in planes
    )


def alternative_text(trial: Alternative) -> str:
    if trial.separate_isotropic:
        return "isotropic and shear apart"
    moving = "bilateral" if trial.bilateral else "moving"
    motion = [word for word, has in ((moving, trial.moving), ("offset", trial.scattered)) if has]
    return ", ".join([f"{trial.subevents} subevent{'s' * (trial.subevents > 1)}", *motion])


def rupture_text(rupture: Rupture, degrees: str = " degrees") -> str:
    text = f"toward {rupture.azimuth_deg:.0f}{degrees} at {rupture.speed_km_s:.1f} km/s"
    backward = f", and {rupture.backward_share:.0%} of the moment the other way"
    return text + backward * (rupture.backward_share >= 0.005)


def fits_text(solution: Solution) -> str:
    return ", ".join(f"{kind} {fit:.0%}" for kind, fit in solution.fits_by_kind.items())


def _headline(solution: Solution) -> list[str]:
    iso, dc, clvd = tensor.decompose(solution.tensor_ned_nm)
    lines = [
        f"{solution.origin.time:%Y-%m-%d %H:%M:%S} UTC, {solution.method}, {solution.basis}: "
        f"Mw {solution.mw:.2f} at {solution.depth_km:.1f} km, quality {solution.quality}",
        f"Sum: {mechanism_text(solution.tensor_ned_nm)} "
        f"(within {solution.kagan_90_deg:.0f} deg); "
        f"DC {dc:.0%}, CLVD {abs(clvd):.0%}, ISO {round(100 * float(iso))}%",
        f"Fit: {solution.variance_reduction:.0%} of {len(solution.traces)} windows at "
        f"{len({each.station for each in solution.traces})} stations, "
        f"gap {solution.gap_deg:.0f} degrees",
    ]
    if len(solution.fits_by_kind) > 1:
        lines.append(f"Fit of each kind: {fits_text(solution)}")
    if solution.crust:
        lines.append(f"Crust: {solution.crust}")
    if solution.anchor:
        lines.append(f"Anchor: {solution.anchor}")
    if solution.rupture:
        lines.append(f"Rupture: {rupture_text(solution.rupture)}")
    if isotropy := solution.isotropy:
        low, high = isotropy.share_90
        verdict = "significant" if isotropy.significant else "not significant"
        lines.append(f"Isotropic part: {isotropy.share:.0%} ({low:.0%} to {high:.0%}), {verdict}")
    return lines


def _subevents(solution: Solution) -> list[str]:
    rows = [["#", "Onset s", "Lasts s", "Depth km", "Mw", "Strike/dip/rake", "Within deg"]]
    rows += [_subevent_row(number, each) for number, each in enumerate(solution.subevents, 1)]
    lines = [*_columns(rows), "Brackets and 'within' are 90% bounds."]
    if len(solution.alternatives) > 1 and solution.count_probabilities:
        chances = (f"{n}: {chance:.0%}" for n, chance in solution.count_probabilities.items())
        lines.append(f"Chance of each number of subevents: {', '.join(chances)}")
    return lines


def _subevent_row(number: int, each: Subevent) -> list[str]:
    return [
        str(number),
        _bounded(each.onset_s, each.onset_90_s, 1),
        f"{each.duration_s:.1f}",
        _bounded(each.depth_km, each.depth_90_km, 1),
        _bounded(each.mw, each.mw_90, 2),
        mechanism_text(each.tensor_ned_nm),
        "" if each.kagan_90_deg is None else f"{each.kagan_90_deg:.0f}",
    ]


def _evidence(solution: Solution) -> list[str]:
    lines = []
    if len(solution.alternatives) > 1:
        rows = [["Model", "Misfit", "At stations left out", "Score", ""]]
        rows += [
            [
                alternative_text(each),
                f"{each.misfit:.3f}",
                f"{each.predicted_misfit:.3f}",
                f"{each.score:.1f}",
                "chosen" * each.chosen,
            ]
            for each in solution.alternatives
        ]
        lines += _columns(rows)
        if any(e.chosen and e.subevents > len(solution.subevents) for e in solution.alternatives):
            lines.append("The chosen model's like neighbours are reported as one subevent.")
    if instant := solution.without_duration:
        fits: dict[str, Solution | PointSource] = {"With duration": solution, "Without": instant}
        rows = [["", "Moment N m", "Depth km", "Half duration s", "Variance reduction"]]
        halves = [f"{solution.subevents[0].duration_s / 2:.1f}", "-"]
        rows += [
            [
                label,
                f"{tensor.scalar_moment(fit.tensor_ned_nm):.3g}",
                f"{fit.depth_km:.1f}",
                half,
                f"{fit.variance_reduction:.3f}",
            ]
            for (label, fit), half in zip(fits.items(), halves, strict=True)
        ]
        lines += _columns(rows)
    return lines


def _caveats(solution: Solution) -> list[str]:
    # Reasons that differ only in a number, such as distances out of range, make one line.
    alike = defaultdict(list)
    for each in solution.dropped:
        alike[re.sub(r"\S*\d\S*|\S+\.\S+", "", each.reason)].append(each)
    lines = []
    for group in alike.values():
        if len(group) > _MOST_ALIKE:
            others = f"and {len(group) - 1} like it, named in solution.json"
            lines.append(f"Dropped {group[0].name}: {group[0].reason} ({others})")
        else:
            lines += [f"Dropped {each.name}: {each.reason}" for each in group]
    return lines + [f"Warning: {each}" for each in solution.warnings]


def _bounded(value: float, bounds: Interval | None, digits: int) -> str:
    around = f" [{bounds[0]:.{digits}f}, {bounds[1]:.{digits}f}]" if bounds else ""
    return f"{value:.{digits}f}{around}"


def _columns(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
