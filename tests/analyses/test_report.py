import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import points_from_xy

from analyses.association import associate
from analyses.report import pictures, write_report
from analyses.stress import estimate_stress
from benchmarks._planted_faults import layer
from gis.geodesy import LocalProjection
from gis.store import layer_names, read_layer, write_layers

MARKUP = """</script><img src=x onerror="document.title='run'"><b>$\\frac$ & {{ 7*7 }}"""
HERE = LocalProjection(179.98, -17)

# Opens the fault's pop-up and works its switch, as a reader would, and notes what happened.
READER = """<script>
const { map, groups } = window.report;
groups.faults.getLayers()[0].openPopup();
const seen = { popup: document.querySelector(".leaflet-popup-content").innerText };
seen.tags = document.querySelectorAll("b, img[src=x]").length;
seen.width = map.getBounds().getEast() - map.getBounds().getWest();
seen.inView = map.getBounds().pad(0.5).contains(groups.epicenters.getBounds());
const label = [...document.querySelectorAll(".leaflet-control-layers label")]
  .find((each) => each.innerText.includes("Faults"));
label.querySelector("input").click();
Object.assign(seen, { label: label.innerText.trim(), shown: map.hasLayer(groups.faults) });
addEventListener("load", () => {
  seen.broken = [...document.images].filter((image) => !image.naturalWidth).length;
  seen.fetched = performance.getEntriesByType("resource").length;
  document.body.dataset.seen = JSON.stringify({ ...seen, title: document.title });
});
</script></body>"""


def sequence():
    """A sequence across the 180 meridian, on a schematic fault with markup in its name."""
    random = np.random.default_rng(0)
    places = points_from_xy(*HERE.to_degrees(random.uniform(-20, 20, 40), random.normal(0, 2, 40)))
    events = pd.DataFrame(
        {
            "event_id": [f"e{n}" for n in range(40)],
            "time": pd.date_range("2020-01-01T01:00Z", periods=40, freq="h"),
            "magnitude": np.append(6.5, np.full(39, 4.0)),
            "depth_km": 8.0,
        }
    )
    solved = events.iloc[[0, 0, 1, 2]].reset_index(drop=True)
    solved = solved.assign(strike=[90, 120, 85, 10], dip=88, rake=0, source=["One", MARKUP] * 2)
    parts = (
        events.iloc[[0] * 4].reset_index(drop=True).assign(number=[1, 2, 1, 2], onset_s=[0, 7] * 2)
    )
    parts = parts.assign(
        method=["tdmt"] * 2 + ["egf"] * 2, strike=[90, 95, None, None], dip=85, rake=0
    )
    made_up = solved[:1].assign(source="Trial", basis="synthetic", rake=90)
    trace = HERE.unproject([shapely.LineString([(-40, 0), (40, 0)])])
    return {
        "epicenters": layer("epicenters", places, **events, place=MARKUP),
        "mechanisms": pd.concat(
            [
                layer("mechanisms", places[[0, 0, 1, 2]], **solved),
                layer("mechanisms", places[:1], **made_up),
            ]
        ),
        "subevents": layer("subevents", places[[0] * 4], **parts),
        "faults": layer("faults", trace, name=MARKUP, basis="schematic", credit="The Survey"),
    }


def section(page, name):
    markup = re.search(f'<section id="{name}">(.*?)</section>', page, re.S)[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    gpkg = tmp_path_factory.mktemp("report") / "fiji.gpkg"
    write_layers(gpkg, sequence())
    associate(gpkg, mainshock="e0")
    estimate_stress(gpkg, name=MARKUP)
    return write_report(gpkg).read_text(encoding="utf-8")


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(pictures, "jobs", lambda *_: {})


def test_findings_come_first_and_follow_from_the_results(page):
    order = re.findall(r'<section id="(\w+)">', page)
    assert order == ["findings", "interactive", "sources", "faults", "stress", "credits", "caveats"]
    findings = section(page, "findings")
    assert "(40 earthquakes up to M 6.5 near" in findings
    assert f"likeliest on the schematic trace of {MARKUP}" in findings
    assert f"rupture may have taken in the schematic trace of {MARKUP}" in findings
    assert "(3 earthquakes): the mechanisms are too few" in findings
    assert "finds 2 subevents, at 0 and 7 s" in findings
    assert "differ by a Kagan angle of 30°" in findings


def test_solutions_stand_side_by_side_and_say_what_they_are(page):
    sources = section(page, "sources")
    assert sources.count("No mechanism of its own") == 2
    assert "90/88/0" in sources
    assert "120/88/0" in sources
    assert "The synthetic M 6.5 earthquake" in sources
    assert "The Survey" in section(page, "credits")
    assert "1 of 5 rows are synthetic" in section(page, "caveats")
    assert page.count("data:image/webp") == 7


def test_the_page_names_no_other_file(page):
    markup = re.sub(r"<script.*?</script>", "", page, flags=re.S)
    targets = re.findall(r'<[a-z][^<>]*? (?:src|href)="([^"]*)', markup)
    assert all(each.startswith(("data:", "#")) for each in targets)
    assert "url(images" not in markup
    assert "Volodymyr Agafonkin" in section(page, "credits")


def test_the_map_works_in_a_browser_and_markup_stays_text(page, tmp_path, require):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    require(browser, "Chromium")
    path = tmp_path / "report.html"
    path.write_text(READER.join(page.rsplit("</body>", 1)), encoding="utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync enable-logging=stderr dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *(f"--{each}" for each in flags.split()),
        f"--user-data-dir={tmp_path}/user",
    ]
    run = subprocess.run([*command, path.as_uri()], capture_output=True, text=True, timeout=180)
    assert "CONSOLE" not in run.stderr
    seen = json.loads(html.unescape(re.search('data-seen="([^"]*)"', run.stdout)[1]))
    assert MARKUP in seen.pop("popup")
    assert seen.pop("width") < 6
    assert seen == {
        "tags": 0,
        "inView": True,
        "label": "Faults (schematic)",
        "shown": False,
        "broken": 0,
        "fetched": 0,
        "title": "Earthquakes, faults and stress: fiji",
    }


@pytest.mark.parametrize(
    "names", [["faults"], ["epicenters"], ["mechanisms"], ["subevents"], ["epicenters", "faults"]]
)
def test_any_layers_make_a_report_and_nothing_is_stored(tmp_path, seismotect, no_figures, names):
    gpkg, layers = tmp_path / "a.gpkg", sequence()
    write_layers(gpkg, {name: layers[name] for name in names})
    assert seismotect("report", gpkg, "-o", tmp_path / "r.html").code == 0
    findings = section((tmp_path / "r.html").read_text(encoding="utf-8"), "findings")
    assert ("Cluster 1" in findings) == (names != ["faults"])
    assert layer_names(gpkg) == names


@pytest.mark.parametrize("rows", [0, 99])
def test_an_empty_or_wholly_synthetic_file_gives_no_conclusion(tmp_path, no_figures, rows):
    layers = {name: each[:rows].assign(basis="synthetic") for name, each in sequence().items()}
    write_layers(tmp_path / "a.gpkg", layers)
    findings = section(write_report(tmp_path / "a.gpkg").read_text(encoding="utf-8"), "findings")
    assert "no real earthquakes" in findings
    assert not re.search("Cluster|SHmax", findings)


def test_an_outdated_association_is_pointed_out(tmp_path, no_figures):
    gpkg = tmp_path / "a.gpkg"
    write_layers(gpkg, sequence())
    associate(gpkg)
    assert "have changed" not in write_report(gpkg).read_text(encoding="utf-8")
    write_layers(gpkg, {"faults": read_layer(gpkg, "faults").assign(row_id="new")})
    assert "have changed" in write_report(gpkg).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("evidence", "words"), [('{"format_version": 2}', "later format"), ("{", "damaged")]
)
def test_evidence_that_cannot_be_read_is_refused(tmp_path, seismotect, evidence, words):
    gpkg = tmp_path / "a.gpkg"
    write_layers(gpkg, sequence())
    write_layers(gpkg, {"clusters": associate(gpkg).outlines.assign(evidence=evidence)})
    run = seismotect("report", gpkg)
    assert run.code == 2
    assert words in run.err


def test_the_geopackage_cannot_be_its_own_report(tmp_path, seismotect):
    write_layers(tmp_path / "a.gpkg", sequence())
    assert seismotect("report", tmp_path / "a.gpkg", "-o", tmp_path / "a.gpkg").code == 2
    assert len(read_layer(tmp_path / "a.gpkg", "epicenters")) == 40
