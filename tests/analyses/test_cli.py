"""What every command does with mistaken options and settings files."""

import os
from pathlib import Path

import pytest

from analyses.cli.checks import explained

ORIGIN = "--origin 2020-01-01 1 2 10"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    Path("folder").mkdir()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"invert absent {ORIGIN} -o file", "file: this is a file"),
        (f"invert absent {ORIGIN} -o file/a/b", "file is a file, not a folder"),
        (f"invert absent {ORIGIN} -o out --into folder", "folder: this is a folder"),
        (f"invert absent {ORIGIN} -o out --model gone", "gone: no such file"),
        ("stress absent -o file", "file: this is a file"),
        ("stress folder", "folder: this is a folder"),
        ("export absent -o . --format csv", ".: this is a folder"),
        ("report absent -o file/report.html", "file is a file"),
        ("map absent -o map.png --config gone", "gone: no such file"),
        (f"synth absent {ORIGIN} -o out --noise nan", "--noise nan"),
        (f"synth absent {ORIGIN} -o out --gain-error inf", "--gain-error inf"),
        ("stress absent --split-depth 10 --split-depth nan", "--split-depth nan"),
        ("import a.gpkg faults absent --position-error inf", "--position-error inf"),
    ],
)
def test_a_mistake_ends_in_one_line_before_the_work(seismotect, command, cause):
    run = seismotect(*command.split())
    assert (run.code, run.err.count("\n")) == (2, 1)
    assert cause in run.err
    assert sorted(map(str, Path().iterdir())) == ["file", "folder"]


def test_a_folder_that_cannot_be_written_is_refused_first(seismotect, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: not mode & os.W_OK)
    run = seismotect("invert", "absent", *ORIGIN.split(), "-o", "folder/out")
    assert run.code == 2 and "no permission to write in folder" in run.err


def test_a_system_error_names_the_users_file():
    error = OSError(28, "No space left on device", "out/.partial-0123abcd-map.png")
    assert explained(error).startswith("out/map.png: the disk ")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no options for map"),
        ("[mpa]\nkind = 'geology'", "only [mpa]"),
        ("map = 3", "unknown option 'map'"),
        ("[map]\nbbox = '1234'", "a list of 4 values"),
        ("[map]\nmin-magnitude = [1, 2]", "give one value"),
        ("[map]\nmax-depth = nan", "--max-depth nan"),
        ('[map]\ngpkg = "C:\\Users\\a.gpkg"', "single quotes"),
        ("title = 'A'\n[map]\nkind = 'geology'", "ignored title"),
    ],
)
def test_mistaken_settings_are_named(seismotect, text, cause):
    Path("run.toml").write_text(text)
    run = seismotect("map", "absent", "-o", "map.png", "--config", "run.toml")
    assert run.code == 2 and cause in run.err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_settings_as_editors_save_them(seismotect, encoding, line_end):
    lines = ["format_version = '1'", "[Map]", "gpkg = 'Murindó.gpkg'", "output = 'map.png'"]
    Path("run.toml").write_bytes(line_end.join(lines).encode(encoding))
    assert "Murindó.gpkg: no such file" in seismotect("map", "--config", "run.toml").err
