import json
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from importlib.util import find_spec
from unittest.mock import Mock

import pandas as pd
import pytest
from obspy import read
from threadpoolctl import threadpool_info, threadpool_limits

from analyses.batch import invert_catalog, jobs, local, storing
from analyses.batch.catalog import folder_name, named, origin_of, read_events
from analyses.batch.folders import find_records
from analyses.event import invert
from analyses.event.synthetic import save_records
from analyses.importing import import_files
from benchmarks._planted_catalog import plant_catalog
from gis.store import geopackage, read_layer
from layers.rows.conform import empty_layer
from tdmt import tensor
from tdmt.inversion.settings import Settings
from tdmt.solution_files import read_solution
from tdmt.support.errors import InputError

QUICK = {"units": "m", "settings": Settings("timt"), "figures": False}
FLAGS = ("--units", "m", "--method", "timt", "--no-figures")

forks = pytest.mark.skipif(sys.platform != "linux", reason="only forked workers inherit a patch")


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planted")
    return folder, plant_catalog(folder, 3, 6)


@pytest.fixture
def here(planted, tmp_path, monkeypatch):
    shutil.copytree(planted[0], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def inversion(planted):
    origin = origin_of(read_events(planted[0] / "catalog.csv").iloc[0])
    return invert(planted[0] / "records" / "quake0", origin, units="m", settings=Settings("timt"))


@pytest.fixture
def instant(inversion, monkeypatch):
    """Stand in for the inversion, after calling `before` with its arguments, in the worker."""

    def patch(before=lambda *_, **__: None):
        def stand_in(waveforms, origin, **options):
            before(waveforms, **options)
            first = inversion.solution.subevents[0]
            scaled = tuple((1 + options["settings"].seed) * m for m in first.tensor_ned_nm)
            changes = {"subevents": (replace(first, tensor_ned_nm=scaled),), "basis": "inverted"}
            return replace(
                inversion, solution=replace(inversion.solution, origin=origin, **changes)
            )

        monkeypatch.setattr(jobs, "invert", stand_in)

    return patch


def run(catalog="catalog.csv", **options):
    return invert_catalog(catalog, "records", "out", **QUICK | options)


def statuses(batch):
    return list(batch.events["status"])


def catalog_of(folder, *rows, header="id,time"):
    lines = [f"{header},latitude,longitude,depth", *(f"{row},5,-77,10" for row in rows)]
    (folder / "events.csv").write_text("\n".join(lines), encoding="utf-8")
    return read_events(folder / "events.csv")


def test_a_catalog_is_inverted_past_its_bad_events_and_resumed(here, planted, seismotect):
    (here / "records" / "quake1").rename(here / "records" / "2020-01-03T03-04-05")
    shutil.rmtree(here / "records" / "quake2")
    for name in ("quake2", "shallow"):
        (here / "records" / name).mkdir()
        (here / "records" / name / "notes.txt").write_text("The tape was lost.")
    with (here / "catalog.csv").open("a") as file:
        file.write("shallow,2021-01-01T01:01:01,5,-77,,6\n=1+1,2022-01-01T01:01:01,5,-77,10,6\n")

    first = seismotect("batch", "catalog.csv", "records", "-o", "out", *FLAGS)
    assert first.code == 2
    assert "inverted 2, failed 2, no records 1" in first.out
    assert "shallow: the catalog gives no depth" in first.out
    table = pd.read_csv("out/summary.csv", index_col="event_id")
    assert "no seismograms found" in table.loc["quake2", "reason"]
    assert table.loc["'=1+1", "status"] == "no records"
    stored = read_layer("out/batch.gpkg", "mechanisms").set_index("event_id")
    for name in ("quake0", "quake1"):
        mw = tensor.magnitude_of_moment(planted[1][name])
        assert table.loc[name, "mw"] == pytest.approx(mw, abs=0.06)
        assert stored.loc[f"{name}-synthetic", "magnitude"] == table.loc[name, "mw"]
        assert read_solution(here / "out" / "events" / name).basis == "synthetic"
    assert list(read_layer("out/batch.gpkg", "epicenters")["basis"]) == ["synthetic"] * 2

    before = (here / "out" / "batch.gpkg").read_bytes()
    again = seismotect("batch", "--config", "out/settings.toml", "--end", "2020-01-03")
    assert (again.code, again.out.split(": ")[-1]) == (0, "resumed 2\n")
    assert (here / "out" / "batch.gpkg").read_bytes() == before


@forks
def test_only_what_changed_is_inverted_again(here, instant):
    instant()
    assert statuses(run()) == ["inverted"] * 3
    trace = next((here / "records" / "quake0").iterdir())
    save_records(read(trace).normalize(), trace.parent)
    (here / "out" / "events" / "quake1" / "solution.json").write_text("{")
    os.utime(next((here / "records" / "quake2").iterdir()))
    assert statuses(run()) == ["inverted", "inverted", "resumed"]

    old = read_layer("out/batch.gpkg", "mechanisms")
    assert statuses(run(settings=Settings("timt", seed=1))) == ["inverted"] * 3
    new = read_layer("out/batch.gpkg", "mechanisms")
    assert list(new["mnn_nm"]) == pytest.approx(list(2 * old["mnn_nm"]))

    (here / "out" / "events" / "quake0" / "finished.json").write_text('{"format_version": 2}')
    assert "upgrade seismotect" in run(settings=Settings("timt", seed=1)).failures["quake0"]


@forks
def test_solutions_that_were_saved_but_not_stored_are_stored_next_time(here, instant, monkeypatch):
    instant()
    import_files("region.gpkg", "epicenters", "catalog.csv")
    monkeypatch.setattr(geopackage, "LOCK_WAIT_S", 0.01)
    monkeypatch.setattr(storing, "WRITE_EVERY_S", 0)
    with closing(sqlite3.connect("region.gpkg")) as other_program:
        other_program.execute("BEGIN IMMEDIATE")
        with pytest.raises(InputError, match="locked"):
            run(into="region.gpkg")
    assert statuses(run(into="region.gpkg")) == ["resumed"] * 3
    assert len(read_layer("region.gpkg", "mechanisms")) == 3


@forks
def test_a_catalogs_epicenters_are_never_doubled(here, instant):
    instant()
    import_files("region.gpkg", "epicenters", "catalog.csv")
    before = read_layer("region.gpkg", "epicenters")
    run("region.gpkg", into="region.gpkg")
    assert statuses(run(into="region.gpkg")) == ["resumed"] * 3
    assert read_layer("region.gpkg", "epicenters").equals(before)
    assert len(read_layer("region.gpkg", "subevents")) == 3

    assert import_files(run().gpkg, "epicenters", "catalog.csv").added == 0


@forks
def test_an_event_that_kills_its_worker_costs_no_other(here, instant):
    def misbehave(waveforms, **_):
        if waveforms.name == "quake0":
            os.kill(os.getpid(), signal.SIGKILL)
        if waveforms.name == "quake1" and not (here / "died once").exists():
            (here / "died once").touch()
            os._exit(3)
        if waveforms.name == "quake2":
            raise ZeroDivisionError("a fault of ours")

    instant(misbehave)
    batch = run(workers=2)
    assert statuses(batch) == ["failed", "inverted", "failed"]
    assert "died twice (signal 9" in batch.failures["quake0"]
    assert batch.failures["quake2"] == "ZeroDivisionError: a fault of ours"
    assert list(read_layer(batch.gpkg, "mechanisms")["event_id"]) == ["quake1"]


@forks
def test_workers_have_one_thread_each_and_find_the_responses(here, instant):
    def report(waveforms, responses, **_):
        threads = {each["num_threads"] for each in threadpool_info()}
        assert (threads, os.environ["OMP_NUM_THREADS"]) == ({1}, "1")
        raise InputError(" ".join(str(each.relative_to(here)) for each in (waveforms, *responses)))

    fetched, loose = here / "records" / "quake0", here / "records" / "quake1"
    save_records(read(fetched / "*S01*"), fetched / "waveforms", wwssn=True)
    shutil.copytree(fetched / "waveforms" / "responses", loose, dirs_exist_ok=True)
    (fetched / "waveforms" / "responses").rename(fetched / "responses")
    instant(report)
    with threadpool_limits(2):
        assert list(run(workers=2).failures.values()) == [
            "records/quake0/waveforms records/quake0/responses",
            "records/quake1 records/quake1",
            "records/quake2",
        ]
    assert run(workers=2, responses=loose).failures["quake2"] == "records/quake2 records/quake1"
    assert run(workers=2, responses=[loose, fetched]).failures["quake2"].count("records") == 3


@pytest.mark.parametrize(
    "name",
    [
        *("usp000h60h", "USP000H60H", "haiti_usp000h60h", "usp000h60h.tar.gz", "2010/usp000h60h"),
        *("20100112T215310", "20100112215310", "20100112_215310.a", "20100112215310060"),
        *("2010-01-12T21:53:10.060Z", "2010-01-12 21.53.10", "Event_2010_01_12_21_53_10"),
        *("2010.012.21.53.10", "2010_012_215310", "20100112215308", "C201001122153A"),
        *("2010-01-12-mww70-haiti", "20100112", "20100112T215310.mseed"),
    ],
)
def test_folders_are_found_by_id_or_time(tmp_path, name):
    events = catalog_of(
        tmp_path, "other,2010-01-13T21:53:10", "smi:usgs/event/usp000h60h,2010-01-12T21:53:10.06"
    )
    (tmp_path / name).mkdir(parents=True)
    assert find_records(events, tmp_path, tmp_path) == {1: tmp_path / name}


def test_a_folder_is_never_guessed(tmp_path, caplog):
    events = catalog_of(tmp_path, "a,2010-01-12T21:53:10", "b,2010-01-12T21:53:13")
    for name in ("20100112", "201001122153", "20100112215330", "20101399", "20100112215312"):
        (tmp_path / name).mkdir()
    assert find_records(events, tmp_path, tmp_path) == {1: tmp_path / "20100112215312"}
    assert caplog.text.count("fits 2 events") == 2


def test_a_waveforms_column_comes_first(tmp_path):
    rows = ["a,2010-01-12T01:00:01,x\\y", "b,2010-01-13T01:00:01,", "c,2010-01-14T01:00:01,z"]
    events, root = catalog_of(tmp_path, *rows, header="id,time,Waveforms"), tmp_path / "records"
    for each in (root / "a", root / "b", root / "x" / "y", tmp_path / "z"):
        each.mkdir(parents=True)
    expected = {0: root / "x" / "y", 1: root / "b", 2: tmp_path / "z"}
    assert find_records(events, root, tmp_path) == expected


def test_no_event_takes_the_name_of_another(tmp_path):
    ids = ["1", "2", "a", "A", "", "../..", "smi:x/y"]
    rows = [f"{name},2010-01-1{day}T01:02:03" for day, name in enumerate(ids)]
    events = catalog_of(tmp_path, *rows, rows[0])
    solved = events[:2].assign(source="seismotect", time=events["time"][0])
    names = list(named(events, solved).index)
    assert names[:3] == ["1", "2-20100111T010203", "a-20100112T010203"]
    assert [folder_name(each) for each in names[4:]] == ["20100114T010203", "_", "smi_x_y"]
    assert named(events, empty_layer("mechanisms")).index[1] == "2"


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["nowhere"], "nowhere: no such folder"),
        (["records/quake0"], "name them like 'quake0'"),
        (["records", "--min-magnitude", 9], "no event is selected"),
        (["records", "--units", "feet"], "feet"),
        (["records", "--responses", "lost.xml"], "lost.xml: no such file"),
        (["records", "--into", "catalog.csv"], "not a GeoPackage"),
        (["records", "--workers", 9999], "workers must be"),
        (["records", "--workers", 2, "--scheduler", "s.json"], "not both"),
        (["records", "--scheduler", "s.json"], "pip install '.[cluster]'"),
    ],
)
def test_mistakes_are_refused_before_any_work(here, seismotect, monkeypatch, arguments, complaint):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = seismotect("batch", "catalog.csv", *arguments, "-o", "out")
    assert result.code == 2
    assert complaint in result.err
    assert not list(here.glob("out/**/*.json"))


def until(condition):
    deadline = time.monotonic() + 180
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


DASK_ON_LOOPBACK = """
import runpy, sys

def guard(event, arguments):
    if event in ("socket.connect", "socket.bind") and isinstance(arguments[1], tuple):
        assert arguments[1][0] in ("127.0.0.1", "::1"), f"Dask reached for {arguments[1]}"

sys.addaudithook(guard)
runpy.run_module(f"distributed.cli.dask_{sys.argv.pop(1)}", run_name="__main__")
"""


@pytest.fixture
def dask(here, require):
    """Start `dask scheduler` or `dask worker` on loopback, until the test ends."""
    require(find_spec("distributed"), "the cluster extra")
    with ExitStack() as started:

        def start(kind, *options):
            command = [sys.executable, "-c", DASK_ON_LOOPBACK, kind, *options]
            command += ["--host", "127.0.0.1", "--scheduler-file", here / "scheduler.json"]
            command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(here)}
            process = started.enter_context(subprocess.Popen(command, cwd="/", env=environment))
            started.callback(process.kill)
            return process

        yield start


def test_a_cluster_finishes_though_a_worker_is_killed(here, dask):
    from distributed import Client

    dask("scheduler", "--port", "0")
    workers = {name: dask("worker", "--no-nanny", "--nthreads=1", "--name", name) for name in "ab"}
    file = here / "scheduler.json"
    until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    address = json.loads(file.read_text())["address"]
    with Client(address, set_as_default=False) as client, ThreadPoolExecutor(1) as background:
        client.wait_for_workers(2, timeout=180)
        names = {key: each["name"] for key, each in client.scheduler_info()["workers"].items()}
        running = background.submit(run, scheduler=address)
        busy = until(lambda: [key for key, tasks in client.processing().items() if tasks])
        workers[names[busy[0]]].kill()
        assert not running.done()
        assert statuses(running.result(300)) == ["inverted"] * 3
        assert len(client.nthreads()) == 1
    assert len(read_layer("out/batch.gpkg", "mechanisms")) == 3
    assert statuses(run(scheduler="scheduler.json")) == ["resumed"] * 3


def test_a_lost_or_absent_scheduler_is_named(here, dask):
    from dask import config
    from distributed import Client

    scheduler = dask("scheduler", "--port", "0")
    with Client(scheduler_file="scheduler.json", set_as_default=False) as client:
        address = client.scheduler.address
        with config.set({"distributed.comm.timeouts.connect": "2s"}), ThreadPoolExecutor(1) as pool:
            running = pool.submit(run, scheduler=address)
            until(client.who_has)
            client.close()
            scheduler.kill()
            with pytest.raises(InputError, match="scheduler was lost"):
                running.result(120)
    with config.set({"distributed.comm.timeouts.connect": "0.2s"}), socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            run(scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_windows_is_never_asked_to_wait_on_too_many_workers(monkeypatch):
    waited_on = []

    def worker(threads):
        return Mock(receive=lambda: jobs.Outcome("done"))

    monkeypatch.setattr(local, "sys", Mock(platform="win32"))
    monkeypatch.setattr(local, "_Worker", worker)
    monkeypatch.setattr(local, "wait", lambda pipes: waited_on.append(len(pipes)) or pipes)
    assert len(list(local.run_locally([Mock()] * 200, 128))) == 200
    assert 32 < max(waited_on) < 63


def test_settings_of_later_releases_count_in_a_receipt_only_once_used():
    released = "2b15ca5319906a20"  # As the first release begins this digest.
    job = Mock(origin="origin", settings=Settings(), units="m", synthetic=False)
    assert jobs._digest(job, []).startswith(released)
    job.settings = Settings(filtered_hz=(0.01, 0))
    assert not jobs._digest(job, []).startswith(released)
