"""The command as users get it: from a wheel or a git URL, outside the checkout, offline."""

import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import pytest

from gis.store import layer_names, read_layer
from layers.schema import SCHEMAS

ROOT = Path(__file__).parents[1]
PACKAGED = ("tdmt", "layers", "gis", "analyses")
PIP = (sys.executable, "-m", "pip", "--isolated", "--quiet", "--disable-pip-version-check")
OFFLINE = ("--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir")

# Without `site` the checkout's own installation is out of sight, and only the libraries are lent.
COMMAND = """
import runpy, sys

def refuse_network(event, _):
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise SystemExit("the network was used")

sys.addaudithook(refuse_network)
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def files_in(folder):
    paths = (path for name in PACKAGED for path in (folder / name).rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in paths if path.suffix != ".pyc"}


@pytest.fixture(scope="module")
def repository(require, tmp_path_factory):
    """The work tree as a fresh commit, so that what git ignores is missing from it."""
    require(
        shutil.which("git") and find_spec("hatchling") and find_spec("pip"), "git and hatchling"
    )
    folder = tmp_path_factory.mktemp("repository")
    for name in (*PACKAGED, ".gitignore", "LICENSE", "README.md", "pyproject.toml"):
        (shutil.copytree if name in PACKAGED else shutil.copy)(ROOT / name, folder / name)
    environment = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
    git = ("git", "-c", "user.name=Test", "-c", "user.email=test@example.org")
    for step in (("init", "--template="), ("add", "."), ("commit", "--no-gpg-sign", "-m", "All")):
        run(*git, *step, cwd=folder, env=environment)
    return folder


@pytest.fixture(scope="module")
def from_wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, repository)
    run(
        *PIP,
        "install",
        *OFFLINE,
        "--no-compile",
        "--target",
        folder / "site",
        *folder.glob("*.whl"),
    )
    return folder / "site"


def seismotect_in(site, *arguments, cwd):
    libraries = [str(site), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(libraries)}
    script = site / "bin" / "seismotect"
    return run(sys.executable, "-S", "-c", COMMAND, script, *arguments, cwd=cwd, env=environment)


def test_a_git_url_installs_the_same_files_as_the_wheel(repository, from_wheel, tmp_path):
    url = f"git+{repository.as_uri()}"
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", tmp_path / "site", url)
    sources = {
        path: each for path, each in files_in(repository).items() if "alias" not in path.parts
    }
    assert files_in(tmp_path / "site") == files_in(from_wheel) == sources
    assert "colombia" in seismotect_in(tmp_path / "site", "--help", cwd=tmp_path)


@pytest.mark.parametrize("editable", [False, True])
def test_the_package_and_its_version(repository, from_wheel, editable, tmp_path):
    site = tmp_path / "site" if editable else from_wheel
    if editable:
        run(*PIP, "install", *OFFLINE, "--target", site, "--editable", repository)
    code = f"import site; site.addsitedir({str(site)!r}); import analyses, seismotect as s"
    code += "; assert s.InputError is analyses.InputError; print('seismotect', s.__version__)"
    said = run(sys.executable, "-I", "-S", "-c", code, cwd=tmp_path)
    assert said == seismotect_in(from_wheel, "--version", cwd=tmp_path)


def test_the_wheel_is_small_and_builds_a_box_with_no_network(from_wheel, tmp_path):
    (wheel,) = from_wheel.parent.glob("*.whl")
    assert wheel.stat().st_size < 15e6
    seismotect_in(from_wheel, "region", "--bbox", "29", "40", "31", "41", "-o", "out", cwd=tmp_path)
    assert "M 7.6 of 1999-08-17" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_colombia_is_built_from_the_wheel_with_no_network(from_wheel, tmp_path):
    said = seismotect_in(from_wheel, "colombia", "-o", "out", cwd=tmp_path)
    out = tmp_path / "out"
    assert "Note:" not in said
    assert set(layer_names(out / "colombia.gpkg")) == {*SCHEMAS, "relief"}
    assert len(list((out / "maps").glob("*.png"))) == 7
    assert "schematic" in (out / "report.html").read_text(encoding="utf-8")
    stress = read_layer(out / "colombia.gpkg", "stress").set_index("name")
    around_murindo = stress.loc[["Murindó from Table 9", "Murindó from GCMT"]]
    assert list(around_murindo["count"]) == [6, 19]
    assert around_murindo["shmax_deg"].between(120, 150).all()
    clusters = read_layer(out / "colombia.gpkg", "associations").query("target == 'cluster'")
    assert clusters["fault"].iloc[0] == "Murindó"
