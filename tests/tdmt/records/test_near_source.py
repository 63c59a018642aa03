"""Accelerograms and GNSS displacement, near a large earthquake."""

import numpy as np
import pytest
from obspy import Stream

from tdmt.events import choose_origin
from tdmt.inversion.plan.selection import gather, survey
from tdmt.inversion.settings import Settings
from tdmt.records.band import Band
from tdmt.records.channels import gather_sensors, remarks_on
from tdmt.records.read import read_waveforms
from tdmt.records.responses import read_responses
from tdmt.records.windows import Request, Sampling, cut_windows
from tests.tdmt.records.making import ORIGIN, record

NEAR = ORIGIN.toward(0, 100)
SECONDS = np.arange(0, 400, 0.2)
SHAKING = np.exp(-(((SECONDS - 70) / 15) ** 2)) * np.sin(2 * SECONDS)
CODA = np.exp(-np.abs(SECONDS - 70) / 200) * np.sin(SECONDS / 2) * np.clip(SECONDS / 30 - 1, 0, 1)
MOTION_M = 0.25 * (1 + np.tanh((SECONDS - 65) / 8)) + 0.1 * SHAKING + 0.01 * CODA
ACCELERATION = np.r_[0, np.diff(MOTION_M, 2), 0] / 0.2**2


def windows(traces, units=None, responses=None, components="Z"):
    sensors, dropped = gather_sensors(Stream(traces), ORIGIN, read_responses(responses), units)
    requests = [Request("whole", each, 12, 300, 150) for each in components]
    sampling = Sampling(Band(0.005, 0.05), 0.005, 40)
    found, uncut = cut_windows(sensors, ORIGIN, lambda _: requests, sampling)
    return [each.samples for each in found], [each.reason for each in dropped + uncut], sensors


def error(samples):
    (truth,), *_ = windows([record(MOTION_M, place=NEAR)], "m")
    return np.linalg.norm(samples - truth) / np.linalg.norm(truth)


def gnss(samples, channel, end_s=120):
    trace = record(samples[45 : 5 * end_s : 5], channel, place=NEAR, cmpaz=0, cmpinc=0)
    trace.stats.delta = 1
    trace.stats.starttime += 9
    return trace


@pytest.mark.parametrize(
    ("fault", "most"),
    [
        (0 * SECONDS, 0.02),
        (0.3 + 0 * SECONDS, 0.02),
        (2e-3 * (SECONDS > 70), 0.35),  # When the tilt came is unknown. Left in, it adds 100 m.
        (5e-4 * (np.abs(SECONDS - 70) < 5), 0.15),
    ],
    ids=["clean", "offset", "tilt", "slip"],
)
def test_an_accelerogram_gives_the_displacement_with_its_offset(fault, most):
    (samples,), *_ = windows([record(ACCELERATION + fault, "HNZ", place=NEAR)], "m/s2")
    assert error(samples) < most


def test_an_accelerometers_pole_zero_file_may_lack_its_zeros(tmp_path):
    (tmp_path / "SAC_PZs_XX_ONE_HNZ___").write_text(
        "* INPUT UNIT : M\n* SENSITIVITY : 4e5 (M/S**2)\nZEROS 0\nPOLES 1\n-4000 0\nCONSTANT 1.6e9"
    )
    trace = record(np.round(4e5 * ACCELERATION), "HNZ", place=NEAR)
    (samples,), _, sensors = windows([trace], responses=tmp_path)
    assert error(samples) < 0.03
    assert "+2 zeros" in remarks_on(sensors, doubts=False)[0]


def test_short_gnss_records_keep_their_offset_and_their_named_directions():
    traces = [gnss(MOTION_M * size, f"LX{each}") for size, each in enumerate("ZNE", 1)]
    found, *_ = windows(traces, components="ZRT")
    assert [error(each / size) for size, each in enumerate(found, 1)] == pytest.approx(
        [0, 0, 0], abs=0.05
    )


def test_a_record_that_ends_while_the_ground_moves_is_not_lengthened():
    found, reasons, _ = windows([gnss(MOTION_M, "LXZ", end_s=70)])
    assert (found, reasons) == ([], ["the record ends 57 s after the arrival"])


def test_a_station_over_the_fault_may_move_far_more_than_the_others():
    traces = [record(MOTION_M, place=ORIGIN.toward(60 * n, 150)) for n in range(6)]
    traces += [record(100 * MOTION_M, place=ORIGIN.toward(0, km)) for km in (20, 150)]
    for number, trace in enumerate(traces):
        trace.stats.station = f"S{number}"
    records = gather(Stream(traces), ORIGIN, read_responses(None), "cm")
    dropped = survey(records, 7.0, Settings()).dropped
    assert [each.name for each in dropped] == ["XX.S7..BHZ"]


def test_an_accelerometer_agrees_with_the_gnss_antenna_beside_it(reference_data):
    folder = reference_data / "regional" / "2015-illapel"
    origin = choose_origin(("2015-09-16T22:54:32.9", -31.57, -71.67, 22.4), None, 8.3)
    stream = read_waveforms([folder / "waveforms", folder / "gnss"])
    records = gather(stream, origin, read_responses(folder / "responses"), None)
    selection = survey(records, 8.3, Settings(method="regional", band_hz=(0.005, 0.02)))
    found = {each.name: each.samples[:30] for each in selection.windows}
    shaken, tracked = (
        np.array([found[name + each] for each in "ZRT"]) for name in ("C1.CO03..HN", ".pedr..LX")
    )
    assert len(found) == 18
    assert 1 - np.sum((shaken - tracked) ** 2) / np.sum(tracked**2) > 0.85
