"""The manual's examples run, and name only what the product offers."""

import os
import re
import shlex
import subprocess
import sys
from itertools import groupby
from pathlib import Path

import pytest
import typer

import analyses
from analyses.cli import app

ROOT = Path(__file__).parents[1]
PAGES = {
    page.name: page.read_text(encoding="utf-8").replace("\\\n", " ")
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}
# What a block that is not run must be about: installing, the network, or a cluster.
CANNOT_RUN = re.compile(r"\b(make|pip|fetch|dask|SBATCH)\b|--download")
# Many pages start with this, so it is run once and its output copied.
COLOMBIA = "seismotect colombia -o out\n"


def blocks(text, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```", text, re.M | re.S)


def run_in_shell(script, folder):
    command = f'seismotect() {{ {shlex.quote(sys.executable)} -m analyses.cli "$@"; }}\n'
    run = subprocess.run(
        ["bash", "-ec", command + script],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr


@pytest.fixture(scope="module")
def colombia(tmp_path_factory):
    folder = tmp_path_factory.mktemp("colombia")
    run_in_shell(COLOMBIA, folder)
    return folder


@pytest.mark.parametrize("page", [name for name in PAGES if blocks(PAGES[name], "sh|python")])
def test_the_examples_of_a_page_run_in_an_empty_folder(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, group in groupby(blocks(PAGES[page], "sh|python"), key=lambda each: each[0]):
        code = "\n".join(each for _, each in group)
        if COLOMBIA in code:
            copy = f"cp -r {shlex.quote(str(request.getfixturevalue('colombia') / 'out'))} .\n"
            code = code.replace(COLOMBIA, copy)
        if language == "sh":
            run_in_shell(code, tmp_path)
        else:
            exec(code, names)
    assert any(tmp_path.iterdir())
    if page == "tutorial.md":
        assert len(analyses.read_layer(tmp_path / "region.gpkg", "subevents")) == 2
        assert "Long fault" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_no_example_escapes_being_run():
    unrun = [code for text in PAGES.values() for _, code in blocks(text, "shell|bash|console")]
    assert unrun
    assert [each for each in unrun if not CANNOT_RUN.search(each)] == []
    prose = {name: re.sub(r"(?ms)^ *```.*?^ *```", "", text) for name, text in PAGES.items()}
    assert [name for name in prose if re.search(r"^ {4,}seismotect ", prose[name], re.M)] == []


def test_examples_import_only_the_api():
    code = "\n".join(each for text in PAGES.values() for _, each in blocks(text, "python"))
    ours = re.findall(r"^from ((?:seismotect|analyses|gis|layers|tdmt)\S*) import (.*)", code, re.M)
    assert {module for module, _ in ours} == {"seismotect"}
    assert {name for _, names in ours for name in names.split(", ")} <= set(dir(analyses))


def test_the_api_is_what_the_manual_lists():
    listed = re.findall(r"`(\w+)`", PAGES["python.md"].partition("## All names")[2])
    assert sorted(listed) == dir(analyses)
    assert all(getattr(analyses, name).__doc__ for name in listed)


def test_the_manual_shows_every_command_and_only_options_that_exist():
    commands = typer.main.get_command(app).commands
    known = {
        name: {each for option in command.params for each in (*option.opts, *option.secondary_opts)}
        for name, command in commands.items()
    }
    text = "\n".join(PAGES.values())
    calls = re.findall(r"(?:^ +|`|^(?=.* -))seismotect ([a-z][a-z-]+)( [^`\n#]*)", text, re.M)
    assert {name for name, _ in calls} == set(commands)
    for name, rest in calls:
        assert set(re.findall(r" (--?[a-z][a-z-]*)", rest)) <= known[name] | {"--help"}, rest
    mentioned = set(re.findall(r"`(--[a-z][a-z-]*)", text))
    assert mentioned <= {"--help", "--version"}.union(*known.values())
