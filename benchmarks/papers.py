"""Rerun the papers' experiments, and write docs/papers.md with our figures beside theirs."""

import tomllib
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from analyses.event import invert
from benchmarks._cases import synthetic_case
from tdmt import tensor
from tdmt.events import choose_origin
from tdmt.greens.structure import TELESEISMIC_CRUST
from tdmt.greens.structure_files import read_structure
from tdmt.inversion.settings import Settings
from tdmt.solution import Solution, Subevent
from tdmt.subevent_tables import read_subevents
from tdmt.support.files import write_text
from tdmt.synthetics import Imperfections, planted, synthesize

DOCS = Path(__file__).resolve().parents[1] / "docs"

# The study's inverted planes, in its Tables 3, 5 and 7. It tabulates none for Model D.
STUDY_PLANES = {
    "a": [(225, 74.8, 89.8)],
    "b": [(225, 74.8, 89.8), (10.1, 70.6, 0.4)],
    "c": [(225.2, 75.5, 89.9), (11.3, 69.9, -2.2)],
    "d": [],
}
# The second subevent's strike, depth and onset; both pulses' shape; then Kim's results: the CLVD of
# TIMT in percent, and the planes of TDMT.
KIM_EXAMPLES = {
    "1: strike changes": (345, 9, 6, (1, 2, 1), 35, [(0, 74, 90), (344, 74, 89)]),
    "2: depth changes": (0, 13, 6, (1, 2, 1), 35, [(360, 73, 91)]),
    "3: overlap in time": (345, 9, 5, (2, 3, 2), 50, [(360, 74, 90), (345, 73, 90)]),
}
STABILITY_TESTS = {
    "Nothing wrong": ({}, 0, ""),
    "2 round trips in the crust": ({"reverberations": 2}, 0, "good with 26 of 62 rays"),
    "1 round trip": ({"reverberations": 1}, 0, "the limit is near 14 rays"),
    "P, pP and sP alone": ({"reverberations": 0}, 0, "biased with 6 rays"),
    **{
        f"Crust of {km} km": ({"model": TELESEISMIC_CRUST.scaled(thickness=km / 30)}, 0, finding)
        for km, finding in ((25, "stable"), (35, "stable"), (40, "up to 10 degrees"))
    },
    **{
        f"vp {vp} km/s": ({"model": TELESEISMIC_CRUST.scaled(vp=vp / 6.2)}, 0, "stable")
        for vp in (6.0, 6.4)
    },
    **{f"Epicenter {km} km off": ({}, km, "stable") for km in (10, 20, 50)},
}

PAGE = """\
# The papers, rerun

seismotect began from two dissertations on the time-dependent moment tensor. One is by Kim (1989).
The other applies the method to north-west Colombia. Our copy of it names no author, so the manual
calls it the NW Colombia study, or just the study. This page repeats their tests.

`python -m benchmarks.papers` writes the page. Every record here is synthetic. Angles are Kagan
angles in degrees from the planted mechanism, and errors are listed subevent by subevent.

## Models A to D

These are the study's four test sources, computed by an independent program (hudson96, Herrmann
2013). The inversion is given their crust and a starting depth of 15 km, and chooses the count.
The poor geometry is the study's: eight stations in North America, one in Europe, one in Hawaii.

{models}

## Kim's three examples

We made synthetics of P, pP and sP through a WWSSN seismograph at 12 stations, and sought two
subevents as Kim did. TIMT is run with Kim's depth of 9 km and his 6 s limit on the source, and
again with depth and length free. Its CLVD is false: every planted source is a double couple.

{kim}

## Stability

Model D, from the independent program, is inverted in the poor geometry for two subevents, with one
thing wrong at a time. The true crust is 30 km thick with a vp of 6.2 km/s. The columns give angles:
from P alone at the true depth, which is nearest to the study's test; with the depths searched; and
with SH as well. The study counts rays and we count round trips, so those rows match only roughly.

{stability}

The study found a wrong crustal thickness harmless, and we agree only in part. From P alone, in this
geometry, an error of 5 km turns a subevent by up to 20 degrees, and one of 10 km by up to 34. SH
waves cure that, and `--model` removes the cause.

## The papers' earthquakes

We hold none of their records. Each folder in `docs/earthquakes` has settings, a crust and
the published subevents; values that the papers do not give are stand-ins, and are named as such.
The table shows only that each published source is recovered from our own synthetics of it, at 12
stations with 3% noise and the count given. It says nothing of whether that source is right.

{earthquakes}

If an earthquake has digital records, you can download and invert them:

```shell
seismotect fetch --config docs/earthquakes/chile-1995/settings.toml
seismotect invert --config docs/earthquakes/chile-1995/settings.toml
```
"""


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(
        f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows)
    )


def errors(solution: Solution, truth: Sequence[Subevent]) -> list[str]:
    """The count, then the errors in mechanism, depth and Mw."""
    pairs = list(zip(solution.subevents, truth, strict=False))
    return [
        f"{len(solution.subevents)} of {len(truth)}",
        ", ".join(f"{tensor.kagan_angle(a.tensor_ned_nm, b.tensor_ned_nm):.1f}" for a, b in pairs),
        ", ".join(f"{abs(a.depth_km - b.depth_km):.1f}" for a, b in pairs),
        ", ".join(f"{abs(a.mw - b.mw):.2f}" for a, b in pairs),
    ]


def their_angles(planes: Sequence[Sequence[float]], truth: Sequence[Subevent]) -> str:
    pairs = zip(planes, truth, strict=False)
    return ", ".join(
        f"{tensor.kagan_angle(tensor.double_couple(*a), b.tensor_ned_nm):.1f}" for a, b in pairs
    )


def model_row(name: str) -> list[str]:
    case, letter = synthetic_case(name), name.split("-")[1]
    is_poor = name.endswith("poor")
    theirs = their_angles(STUDY_PLANES[letter], case.subevents) if is_poor else ""
    return [
        letter.upper(),
        "poor" if is_poor else "all round",
        *errors(case.solve(), case.subevents),
        theirs,
    ]


def kim_row(label: str) -> list[str]:
    strike, depth_km, onset_s, shape, their_clvd, their_planes = KIM_EXAMPLES[label]
    truth = [
        planted((0, 75, 90), 2e18, 9, 0, shape),
        planted((strike, 75, 90), 1e18, depth_km, onset_s, shape),
    ]
    origin = choose_origin(("2000-01-01", 0, 0, 9), None, 6.2)
    simple = Settings(phases=("P",), reverberations=0, wwssn=True)
    records = synthesize(origin, truth, None, replace(simple, wwssn=False))

    def solve(**changes: object) -> Solution:
        return invert(records, origin, units="m", settings=replace(simple, **changes)).solution

    timts = solve(method="timt", source_length_s=6, depth_range_km=(9, 9)), solve(method="timt")
    clvds = [f"{abs(tensor.decompose(each.tensor_ned_nm).clvd):.0%}" for each in timts]
    return [
        label,
        *errors(solve(subevents=2), truth)[1:3],
        their_angles(their_planes, truth),
        *clvds,
        f"{their_clvd}%",
    ]


def stability_row(label: str) -> list[str]:
    changes, off_km, finding = STABILITY_TESTS[label]
    case = synthetic_case("model-d-poor")
    latitude, longitude = case.origin.toward(45, off_km)
    origin = replace(case.origin, latitude=latitude, longitude=longitude)
    solve = partial(case.solve, origin, subevents=2, directivity=False, **changes)
    solutions = solve(phases=("P",), depth_range_km=(11, 11)), solve(phases=("P",)), solve()
    held, free, with_sh = (errors(each, case.subevents) for each in solutions)
    return [label, finding, held[1], *free[1:3], with_sh[1]]


def recover(folder: Path) -> tuple[Solution, list[Subevent]]:
    """Invert synthetics of an earthquake's published source, with its settings."""
    options = tomllib.loads((folder / "settings.toml").read_text(encoding="utf-8"))["invert"]
    origin = choose_origin(tuple(options["origin"]), None, options["magnitude"])
    truth = read_subevents(folder / "subevents.csv")
    settings = Settings(model=read_structure(folder / options["model"]), subevents=len(truth))
    records = synthesize(origin, truth, None, settings, Imperfections(noise=0.03))
    settings = replace(settings, wwssn=options.get("wwssn", False))
    return invert(records, origin, units="m", settings=settings).solution, truth


def earthquake_row(folder: Path) -> list[str]:
    return [folder.name, *errors(*recover(folder))]


def main() -> None:
    measures = ["Angle", "Depth error, km", "Mw error"]
    models = [f"model-{letter}{geometry}" for letter in STUDY_PLANES for geometry in ("", "-poor")]
    with ProcessPoolExecutor() as pool:
        page = PAGE.format(
            models=table(
                ["Model", "Stations", "Count", *measures, "The study's angle"],
                pool.map(model_row, models),
            ),
            kim=table(
                ["Example", *measures[:2], "Kim's angle", "TIMT's CLVD, 6 s", "Free", "Kim's CLVD"],
                pool.map(kim_row, KIM_EXAMPLES),
            ),
            stability=table(
                [
                    "What is wrong",
                    "The study found",
                    "P, depth held",
                    "P, depth free",
                    "Its depth error, km",
                    "P and SH, depth free",
                ],
                pool.map(stability_row, STABILITY_TESTS),
            ),
            earthquakes=table(
                ["Folder", "Count", *measures],
                pool.map(earthquake_row, sorted((DOCS / "earthquakes").iterdir())),
            ),
        )
    write_text(DOCS / "papers.md", page)
    print(page)


if __name__ == "__main__":
    main()
