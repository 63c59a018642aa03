"""The manual's examples run, and its links and options exist."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import analyses
from analyses.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S))


@pytest.mark.parametrize(
    ("page", "made"), [("python.md", "map.png"), ("layers.md", "example.gpkg")]
)
def test_the_python_examples(page, made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(blocks(page, "python"), {})
    assert (tmp_path / made).exists()


@pytest.mark.parametrize("page", PAGES[1:], ids=lambda page: page.name)
def test_examples_import_only_the_api(page):
    imports = re.findall(r"^from (\S+) import (.*)", blocks(page.name, "python"), re.M)
    for module, names in imports:
        if module.partition(".")[0] in ("seismotect", "analyses", "gis", "layers", "tdmt"):
            assert module in ("seismotect", "analyses")
            assert set(names.split(", ")) <= set(dir(analyses))


def test_the_api_is_what_the_manual_lists():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    listed = re.findall(r"`(\w+)`", text.partition("## All names")[2])
    assert sorted(listed) == dir(analyses)
    assert all(getattr(analyses, name).__doc__ for name in listed)


def test_the_tutorial(tmp_path):
    command = f'seismotect() {{ {shlex.quote(sys.executable)} -m analyses.cli "$@"; }}\n'
    run = subprocess.run(
        ["bash", "-ec", command + blocks("tutorial.md", "sh")],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert len(analyses.read_layer(tmp_path / "region.gpkg", "subevents")) == 2
    assert "Long fault" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_and_options_exist(page):
    commands = typer.main.get_command(app).commands
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    for name, rest in re.findall(r"(?:^ +|`|^(?=.* -))seismotect ([a-z-]+)( [^`\n#]*)", text, re.M):
        known = {
            each
            for option in commands[name].params
            for each in (*option.opts, *option.secondary_opts)
        }
        assert set(re.findall(r" (--?[a-z][a-z-]*)", rest)) <= known | {"--help"}, rest


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]
