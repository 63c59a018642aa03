from datetime import UTC, datetime

import numpy as np
import pytest
from obspy import Stream, Trace, UTCDateTime

from benchmarks.empirical import FIJI
from tdmt.empirical.phases import first_arrival
from tdmt.empirical.stack import stack_array
from tdmt.events import choose_origin
from tdmt.geometry import KM_PER_DEGREE, Origin
from tdmt.records.read import read_waveforms
from tdmt.support.errors import InputError

ORIGIN = Origin(datetime(2001, 2, 3, tzinfo=UTC), 7.0, -77.0, 10.0)
HUB = Origin(ORIGIN.time, 52.0, 179.9, 0.0)
PATH = ORIGIN.bearing(HUB.latitude, HUB.longitude)


def plane_wave(slowness_s_deg, back_azimuth_deg, count=16, radius_km=40.0, early_s=0.0):
    """Records of two bursts, 110 s apart, at mixed rates; and each one's arrival."""
    random, stream, arrivals_s = np.random.default_rng(0), Stream(), {}
    frequencies_hz, phases = random.uniform(0.4, 1.6, (40, 1)), random.uniform(0, 7, (40, 1))
    centre_s = first_arrival("P", ORIGIN.depth_km, PATH.distance_deg)[0]
    for at in range(count):
        azimuth_deg, distance_km = 137.5 * at, radius_km * np.sqrt((at + 0.5) / count)
        toward_deg = (
            distance_km * np.cos(np.radians(azimuth_deg - back_azimuth_deg)) / KM_PER_DEGREE
        )
        arrivals_s[f"XX.A{at:02}..SHZ"] = arrival_s = (
            centre_s - early_s - slowness_s_deg * toward_deg
        )
        times_s = np.arange(centre_s - 60, centre_s + 160, (0.05, 0.025)[at % 2])
        samples = random.normal(0, 0.2, len(times_s))
        for delay_s, size in ((0, 1.0), (110, 0.5)):
            since_s = np.maximum(times_s - arrival_s - delay_s, 0)
            waves = np.sin(2 * np.pi * frequencies_hz * since_s + phases).sum(axis=0)
            samples += size * waves * since_s * np.exp(-since_s / 1.5)
        header = {"network": "XX", "station": f"A{at:02}", "channel": "SHZ"}
        header |= {
            "delta": times_s[1] - times_s[0],
            "starttime": UTCDateTime(ORIGIN.time) + times_s[0],
        }
        stream += Trace(samples * 10 ** (at % 3), header)
        stream[-1].stats.sac = dict(
            zip(("stla", "stlo"), HUB.toward(azimuth_deg, distance_km), strict=True)
        )
    return stream, arrivals_s


@pytest.mark.parametrize(
    ("slowness_s_deg", "turn_deg", "radius_km", "early_s"), [(7, 25, 40, 0), (4.5, -60, 3, 8)]
)
def test_the_direction_is_measured_and_not_assumed(slowness_s_deg, turn_deg, radius_km, early_s):
    back_azimuth_deg = PATH.back_azimuth_deg + turn_deg
    stream, _ = plane_wave(slowness_s_deg, back_azimuth_deg, radius_km=radius_km, early_s=early_s)
    stack = stack_array(stream, ORIGIN)
    assert stack.measured.slowness_s_deg == pytest.approx(slowness_s_deg, abs=0.2)
    assert stack.measured.back_azimuth_deg == pytest.approx(back_azimuth_deg % 360, abs=2)
    assert [each.onset_s for each in stack.bursts] == pytest.approx([0, 110], abs=1)
    assert [each.amplitude for each in stack.bursts] == pytest.approx([1, 0.5], abs=0.05)
    assert f"<Stack: {len(stack.to_frame())} records" in repr(stack)


def test_faulty_records_are_put_right_or_dropped():
    stream, arrivals_s = plane_wave(5.5, PATH.back_azimuth_deg)
    stream[0].data *= -1
    stream[1].stats.starttime += 8
    arrivals_s[stream[1].id] += 8
    stream[2].data = np.random.default_rng(1).normal(size=len(stream[2]))
    stream[3].data[:] = 7
    stack = stack_array(stream, ORIGIN)
    reasons = {each.name: each.reason.split(":")[0] for each in stack.dropped}
    assert reasons == {stream[2].id: "unlike the stack", stream[3].id: "dead channel"}
    assert [each.name for each in stack.elements if each.polarity < 0] == [stream[0].id]
    errors_s = [each.arrival_s - arrivals_s[each.name] for each in stack.elements]
    assert np.ptp(errors_s) < 0.02
    assert abs(np.mean(errors_s)) < 0.7
    assert stack.measured.slowness_s_deg == pytest.approx(5.5, abs=0.1)


def test_noise_alone_gives_no_stack():
    stream, _ = plane_wave(5.5, 0)
    for at, trace in enumerate(stream):
        trace.data = np.random.default_rng(at).normal(size=len(trace))
    with pytest.raises(InputError, match="above the noise"):
        stack_array(stream, ORIGIN)


@pytest.mark.parametrize(
    ("count", "options", "complaint"),
    [
        (2, {}, "needs vertical records of 3"),
        (4, {"band_hz": (2, 1)}, "low corner"),
        (4, {"duration_s": 1e9}, "duration"),
    ],
)
def test_what_cannot_be_stacked_is_refused(count, options, complaint):
    with pytest.raises(InputError, match=complaint):
        stack_array(plane_wave(5.5, 0, count)[0], ORIGIN, **options)


def test_fiji_delays_match_the_reference_picks(reference_data):
    stream = read_waveforms([reference_data / "array/2011-fiji/waveforms"])
    picks_s = {trace.id: trace.stats.sac.pop("t3") for trace in stream}
    stack = stack_array(stream, choose_origin(FIJI, None))
    assert np.std([each.arrival_s - picks_s[each.name] for each in stack.elements]) < 0.1
    assert [each.name for each in stack.dropped] == ["UW.HOOD..BHZ"]


def test_a_channel_with_two_records_is_named():
    stream, _ = plane_wave(6.0, PATH.back_azimuth_deg)
    stream += stream[3].copy().differentiate()
    stack = stack_array(stream, ORIGIN)
    assert len(stack.elements) == 15
    assert "XX.A03..SHZ: two different records" in stack.warnings[0]
