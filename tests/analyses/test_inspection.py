"""What the user tells of the records is set against them, in `inspect` and `invert` alike."""

import csv
import io
import json
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from obspy import UTCDateTime
from PIL import Image

from analyses import inspect_records, invert
from analyses.cli import main
from analyses.event.synthetic import save_records
from tdmt.geometry import Origin
from tdmt.inversion.plan.selection import gather, select
from tdmt.inversion.settings import Settings
from tdmt.records.responses import read_responses
from tdmt.support.errors import InputError
from tdmt.synthetics import Imperfections, planted, ring_of_stations, synthesize

ORIGIN = Origin(datetime(2020, 1, 1, tzinfo=UTC), 10, 20, 15, 7.0)
FLAGS = ("--origin", "2020-01-01", 10, 20, 15, "--magnitude", 7, "--units", "m")
SOURCE = planted((30, 50, 80), 4e19, 15, 0, (2, 10, 4))
QUICK = Settings("timt")


@pytest.fixture(scope="module")
def clean():
    stations = ring_of_stations(ORIGIN, 10)
    return synthesize(ORIGIN, [SOURCE], stations, None, Imperfections(noise=0.002), picks=False)


@pytest.fixture
def records(clean):
    return clean.copy()


def warnings_of(records, origin=ORIGIN, **settings):
    found = inspect_records(records, origin, units="m", settings=Settings(**settings))
    return " ".join(found.warnings)


def selected(records, **settings):
    return select(gather(records, ORIGIN, read_responses(None), "m"), 7.0, Settings(**settings))


def test_healthy_records_raise_no_doubt(records):
    assert warnings_of(records) == ""


@pytest.mark.parametrize(
    ("kind", "hz", "two_way", "words"),
    [
        ("highpass", 0.04, True, "long periods are gone"),
        ("highpass", 0.04, False, "long periods are gone"),
        ("lowpass", 0.04, True, "short periods are gone"),
    ],
)
def test_an_unstated_filter_is_noticed(records, kind, hz, two_way, words):
    records.filter(kind, freq=hz, zerophase=two_way)
    assert words in warnings_of(records)
    stated = (hz, 0) if kind == "highpass" else (0, hz)
    assert words not in warnings_of(records, filtered_hz=stated)


@pytest.mark.parametrize(("poles", "two_way"), [(4, True), (2, True), (2, False)])
def test_a_stated_filter_is_turned_into_that_of_the_synthetics(records, poles, two_way):
    stated = {"filtered_hz": (0.02, 0), "band_hz": (0.02, 0.25)}
    usual = selected(records.copy().filter("highpass", freq=0.02), **stated)
    records.filter("highpass", freq=0.02, corners=poles, zerophase=two_way)
    other = selected(records, filter_poles=4 if two_way else poles, **stated)
    assert (other.earlier_filter.poles, other.earlier_filter.two_way) == (poles, two_way)
    assert not usual.earlier_filter.two_way
    found, wanted = (np.hstack([w.samples for w in each.windows]) for each in (other, usual))
    assert np.linalg.norm(found - wanted) < 0.05 * np.linalg.norm(wanted)


def test_a_stated_filter_that_hides_the_sign_is_still_a_doubt(records):
    assert "reversed mechanism" in warnings_of(records, filtered_hz=(0.04, 0))
    assert "reversed mechanism" not in warnings_of(records, filtered_hz=(0.005, 0))


@pytest.mark.parametrize(
    ("lead_s", "two_way", "taken_two_way"), [(15, False, False), (15, True, True), (3, False, True)]
)
def test_a_short_lead_in_shows_a_causal_filter_or_else_none_is_assumed(
    records, lead_s, two_way, taken_two_way
):
    arrivals_s = {each.name: each.arrival_s for each in selected(records).windows}
    verticals = records.select(component="Z").filter("highpass", freq=0.01, zerophase=two_way)
    for trace in verticals:
        trace.trim(UTCDateTime(ORIGIN.time) + arrivals_s[trace.id] - lead_s)
    assert selected(verticals, filtered_hz=(0.01, 0)).earlier_filter.two_way == taken_two_way
    assert ("too late to show" in warnings_of(verticals, filtered_hz=(0.01, 0))) == taken_two_way


@pytest.mark.parametrize("corners_hz", [(0.2, 0.1), (-1, 0), (5, 0)])
def test_impossible_corners_are_refused(records, corners_hz):
    with pytest.raises(InputError, match=r"--filtered takes|nothing below"):
        selected(records, filtered_hz=corners_hz)


@pytest.mark.parametrize(("shift_s", "side"), [(12, "earlier"), (-30, "later")])
def test_the_onsets_are_set_against_the_origin(records, shift_s, side):
    wrong = replace(ORIGIN, time=ORIGIN.time + timedelta(seconds=shift_s))
    assert f"s {side} in the records than the origin predicts" in warnings_of(records, wrong)


def test_the_headers_are_set_against_the_origin():
    picked = synthesize(ORIGIN, [SOURCE], ring_of_stations(ORIGIN, 6))
    late = replace(ORIGIN, time=ORIGIN.time + timedelta(seconds=10))
    assert "picks in the headers are 10 s earlier" in warnings_of(picked, late)
    assert "epicenter at 10.00, 20.00" in warnings_of(picked, replace(ORIGIN, latitude=-10))


def test_many_late_starts_say_what_lead_in_is_needed(records):
    for trace in records.select(component="Z"):
        trace.trim(trace.stats.starttime + (trace.stats.endtime - trace.stats.starttime) / 2 + 3)
    assert "10 records start too late" in warnings_of(records)
    assert "a lead-in of 2 s" in warnings_of(records)


def test_the_band_follows_the_sampling(records):
    records.filter("lowpass", freq=0.1, corners=8, zerophase=True)
    for trace in records:
        trace.decimate(round(4 / trace.stats.delta), no_filter=True)
    selection = selected(records)
    assert len(selection.windows) == 20
    assert selection.plan.sampling.band.high_hz == pytest.approx(0.0625)


def test_one_far_trace_does_not_outvote_a_regional_network(records):
    for number, trace in enumerate(records.select(component="Z")[1:]):
        trace.stats.sac.stla, trace.stats.sac.stlo = ORIGIN.toward(40 * number, 300)
        trace.stats.starttime = UTCDateTime(ORIGIN.time) - 100
    selection = selected(records.select(component="Z"))
    assert {each.phase for each in selection.windows} == {"whole"}
    assert [each.name for each in selection.dropped] == ["XX.S01..BHZ"]


def test_bad_traces_and_wrong_units_are_named_and_lower_the_grade(records):
    healthy = invert(records, ORIGIN, units="m", settings=QUICK).solution
    dead, turned = (records.select(id=f"XX.S0{each}..BHZ")[0] for each in (2, 5))
    dead.data = np.random.default_rng(0).normal(0, 1e-9, len(dead))
    turned.data *= -1
    for trace in records:
        trace.data *= 30
    solution = invert(records, ORIGIN, units="m", settings=QUICK).solution
    reasons = {each.name: each.reason for each in solution.dropped}
    assert "reversed polarity" in reasons[turned.id]
    assert reasons[dead.id].startswith(("dead", "noise"))
    assert "above the given magnitude of 7.0" in solution.warnings[0]
    assert solution.quality > healthy.quality


def test_inspect_lists_and_draws_every_channel(records, seismotect, tmp_path):
    records.select(id="XX.S02..BHZ")[0].data[:] = 0
    save_records(records, tmp_path / "records", wwssn=False)
    run = seismotect("inspect", tmp_path / "records", *FLAGS, "-o", tmp_path, "--subevents", 2)
    assert run.code == 0
    assert "30 channels: 19 used, 1 dropped, 10 not needed" in run.out
    with (tmp_path / "channels.csv").open() as file:
        rows = {row["name"]: row for row in csv.DictReader(file)}
    assert rows["XX.S02..BHZ"]["reason"] == "dead channel"
    assert 0 < float(rows["XX.S01..BHZ"]["noise"]) < 1e-6
    assert json.loads((tmp_path / "inspection.json").read_text())["basis"] == "synthetic"
    assert Image.open(tmp_path / "record_section.png").width > 1000
    assert not (tmp_path / "solution.json").exists()


def test_inspect_shows_records_that_cannot_be_inverted(records, seismotect, tmp_path):
    save_records(records, tmp_path / "records", wwssn=False)
    (tmp_path / "run.toml").write_text(
        '[invert]\nwaveforms = "records"\nunits = "m"\norigin = ["2020-01-01T07:00", 10, 20, 15]'
    )
    run = seismotect("inspect", "--config", tmp_path / "run.toml", "-o", tmp_path, "--json")
    document = json.loads(run.out)
    assert "UTC" in document["obstacle"]
    assert [each["status"] for each in document["channels"]] == ["dropped"] * 30


def test_a_letter_that_the_terminal_lacks_is_no_error(tmp_path, monkeypatch):
    (tmp_path / "source.csv").write_text("depth_km,strike,dip,rake,mw\n15,220,35,140,6\n")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit, match="0"):
        main(
            list(
                map(
                    str, ["synth", tmp_path / "source.csv", *FLAGS[:5], "-o", tmp_path / "Kaikōura"]
                )
            )
        )
    assert b"Kaik?ura" in printed.getvalue()
