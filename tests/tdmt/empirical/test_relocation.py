from datetime import UTC, datetime
from functools import cache

import numpy as np
import pytest
from obspy.taup import TauPyModel

from tdmt.empirical.relocation import relocate
from tdmt.empirical.relocation.arrivals import Arrival, read_arrivals
from tdmt.geometry import Origin, Station
from tdmt.support.errors import InputError

CHILE = Origin(datetime(1995, 7, 30, 5, 11, 23, tzinfo=UTC), -23.34, -70.29, 36.0)
# North, east and depth in km, and delay in s.
SUBEVENTS = {"onset": (0, 0, 36, 0), "fifth": (-50, -30, 36, 42)}
AFTERSHOCKS = {"main": (0, 0, 36, 0), "a": (3, -4, 41, 600), "b": (-6, 2, 39, 90000)}


def shot(events, distances_km, waves, noise_s, seed=0):
    """Arrivals through iasp91, which the relocation does not use, with large station terms."""
    random, arrivals = np.random.default_rng(seed), []
    for at, distance_km in enumerate(distances_km):
        station = Station(f"S{at}", *CHILE.toward(137.5 * at, distance_km))
        for wave in waves:
            term_s = random.normal(0, 1.5)
            for name, (north_km, east_km, depth_km, delay_s) in events.items():
                source = Origin(CHILE.time, *CHILE.offset(north_km, east_km), depth_km)
                path = source.bearing(station.latitude, station.longitude)
                time_s = delay_s + term_s + travel_s(wave, depth_km, path.distance_deg)
                arrivals.append(Arrival(name, station, wave, time_s + random.normal(0, noise_s)))
    return arrivals


@cache
def travel_s(wave, depth_km, distance_deg):
    return model().get_travel_times(depth_km, distance_deg, [wave, wave.lower()])[0].time


model = cache(lambda: TauPyModel("iasp91"))


def miss_km(event, truth):
    place = CHILE.offset(*truth[:2])
    return Origin(CHILE.time, *place, 0).bearing(event.latitude, event.longitude).distance_km


def test_a_late_subevent_is_located_from_teleseismic_p_despite_a_bad_pick():
    arrivals = shot(SUBEVENTS, np.linspace(4000, 9500, 20), "P", 0.1)
    arrivals[5] = arrivals[5]._replace(time_s=arrivals[5].time_s + 6)
    result = relocate(arrivals, CHILE)
    master, fifth = result.events
    assert (master.latitude, master.delay_s, master.ellipse) == (CHILE.latitude, 0, None)
    assert miss_km(fifth, SUBEVENTS["fifth"]) < fifth.ellipse.major_km < 3
    assert fifth.delay_s == pytest.approx(42, abs=0.15)
    assert fifth.depth_90_km is None
    assert all(" S2 P" in each.name for each in result.dropped) and result.dropped


def test_most_ellipses_hold_the_truth():
    inside = []
    for seed in range(20):
        fifth = relocate(
            shot(SUBEVENTS, np.linspace(4000, 9500, 20), "P", 0.3, seed), CHILE
        ).events[1]
        inside.append(miss_km(fifth, SUBEVENTS["fifth"]) < fifth.ellipse.major_km)
    assert np.mean(inside) >= 0.8


def test_near_stations_give_depths():
    arrivals = shot(AFTERSHOCKS, np.linspace(10, 90, 8), "PS", 0.01)
    lone = Arrival("lone", arrivals[0].station, "P", 700.0)
    result = relocate([*arrivals, lone], CHILE)
    assert [each.name for each in result.dropped] == ["lone"]
    assert list(result.to_frame()["name"]) == list(AFTERSHOCKS) and len(repr(result)) < 80
    for event, truth in zip(result.events, AFTERSHOCKS.values(), strict=True):
        assert miss_km(event, truth) < 0.5
        assert event.depth_km == pytest.approx(truth[2], abs=1)
        assert event.delay_s == pytest.approx(truth[3], abs=0.1)
    assert {each.depth_km for each in relocate(arrivals, CHILE, depth="fixed").events} == {36}


def test_a_master_with_no_arrivals_is_refused():
    arrivals = shot(SUBEVENTS, np.linspace(4000, 9500, 20), "P", 0)
    with pytest.raises(InputError, match="choose among onset, fifth"):
        relocate(arrivals, CHILE, master="first")
    with pytest.raises(InputError, match="shares fewer than 4"):
        relocate(arrivals[:6], CHILE)


@pytest.mark.parametrize(
    "text",
    [
        "event,station,phase,time\nA,COL,iPn,1995-07-30T05:12:00.5Z\nA,COL,PKP,1995-07-30T05:30:00Z\n",
        "Evento;Sta;Fase;Fecha;Hora\nA;col;P;30/07/1995;05:12:00,5\nA;XYZ;P;30/07/1995;05:12:01\n",
        "event station time_s\nA COL 37.5\nA XYZ 38\n",
        "event,station,time\nA,COL,37.5\nA,XYZ,38\n",
    ],
)
def test_arrivals_are_read_as_people_write_them(tmp_path, text):
    station = Station("IU.COL", 64.9, -147.8)
    (tmp_path / "arrivals.csv").write_text(text)
    arrivals, unread = read_arrivals(tmp_path / "arrivals.csv", CHILE, [station])
    assert arrivals == [Arrival("A", station, "P", 37.5)]
    assert len(unread) == 1
