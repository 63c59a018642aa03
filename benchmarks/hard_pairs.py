"""`egf` and `stack` on noisy and imperfect records: the cases on which their rules are judged.

Anza, Fiji and Kuril are real. The other mainshocks are synthetic.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

import numpy as np
from obspy import Stream, UTCDateTime
from scipy.ndimage import gaussian_filter1d

from benchmarks._planted_pairs import TABLE_2, Planted, made_up_records, miss_km, plant, read_case
from benchmarks.empirical import ANZA, ANZA_EGF, FIJI
from benchmarks.harness import REFERENCE_DATA
from tdmt.empirical import egf, stack
from tdmt.empirical.phases import first_arrival
from tdmt.events import choose_origin
from tdmt.geometry import Origin
from tdmt.records.read import read_waveforms
from tdmt.records.responses import Responses, read_responses
from tdmt.records.stations import stations_near, with_coordinates
from tdmt.synthetics import Imperfections, planted, synthesize

ORIGIN = Origin(datetime(2001, 2, 3, tzinfo=UTC), -17.0, 170.0, 15.0)
THREE = (Planted(2, 10, 60, 1, 3), Planted(14, 45, 250, 3, 6), Planted(30, 70, 230, 2, 5))
LOCAL = (Planted(0.3, 0.5, 300, 30, 0.3), Planted(1.5, 2.5, 100, 20, 0.4))
LINE = tuple(Planted(x / 2.5, x, 340, 1, 4) for x in np.arange(2.5, 100, 5))

Cases = Iterator[tuple[str, Callable[[], str]]]


def pulses(truth: Sequence[Planted], *arguments: object) -> str:
    found = [each.moveout for each in egf.deconvolve_egf(*arguments).subevents]
    nearest = [min(found, key=lambda fit: abs(fit.time_s - each.delay_s)) for each in truth]
    pairs = list(zip(truth, nearest, strict=True))
    worst_km = max(miss_km(true, fit.distance_km, fit.azimuth_deg) for true, fit in pairs)
    worst_s = max(abs(true.delay_s - fit.time_s) for true, fit in pairs)
    return f"{len(found)} of {len(truth)} pulses, {worst_km:.1f} km, {worst_s:.2f} s"


def rupture(*arguments: object) -> str:
    result = egf.deconvolve_egf(*arguments)
    found = result.directivity
    return (
        f"{len(result.subevents)} pulses, toward {found.moveout.azimuth_deg:.0f} ± "
        f"{found.moveout.azimuth_90_deg:.0f}, {found.length_km:.3g} km, {found.duration_s:.3g} s"
    )


def beam(stream: Stream, origin: Origin, responses: Responses | None = None) -> str:
    found = stack.stack_array(stream, origin, responses)
    picks_s = {trace.id: trace.stats.get("sac", {}).get("t3", np.nan) for trace in stream}
    errors_s = [each.arrival_s - picks_s[each.name] for each in found.elements]
    against = f", picks {np.mean(errors_s):+.2f} ± {np.std(errors_s):.3f} s"
    return (
        f"{len(found.elements)} kept, {sum(each.polarity < 0 for each in found.elements)} reversed,"
        f" {found.measured.slowness_s_deg:.2f} s/deg, {len(found.bursts)} bursts"
        + (against if np.isfinite(errors_s).all() else "")
    )


def noisier(stream: Stream, share: float) -> Stream:
    """With white noise of this share of each record's standard deviation."""
    random, stream = np.random.default_rng(0), stream.copy()
    for trace in stream:
        trace.data = trace.data + random.normal(0, share * trace.data.std(), len(trace))
    return stream


def mostly_cut(stream: Stream, origin: Origin, after_p_s: float) -> Stream:
    stream = stream.copy()
    for trace in stream[: 2 * len(stream) // 3]:
        path = origin.bearing(trace.stats.sac.stla, trace.stats.sac.stlo)
        p_s = first_arrival("P", origin.depth_km, path.distance_deg)[0]
        trace.trim(endtime=UTCDateTime(origin.time) + p_s + after_p_s)
    return stream


def on_records(small: Stream, origin: Origin, truth: tuple[Planted, ...], noise: float) -> tuple:
    mainshock, later = plant(small, origin, truth, noise)
    return mainshock, small, later, origin


def unlike(mechanism: tuple[float, float, float], truth: Sequence[Planted], noise: float) -> tuple:
    """An EGF that is 2 km deeper, turned by about 15 degrees, and twice as noisy."""
    sources = []
    for each in truth:
        turn, half_s = np.exp(1j * np.radians(each.azimuth_deg)), each.duration_s / 2
        offset_km = (each.distance_km * turn.real, each.distance_km * turn.imag)
        onset_s, shape_s = each.delay_s + 1 - half_s, (half_s, 0, half_s)
        sources.append(planted(mechanism, 1e19 * each.moment, 15, onset_s, shape_s, offset_km))
    small = planted(np.add(mechanism, (10, -5, 10)), 1e18, 17, 0, (1, 0, 1))
    return (
        synthesize(ORIGIN, sources, imperfections=Imperfections(noise)),
        noisier(synthesize(ORIGIN, [small], imperfections=Imperfections(2 * noise))[::-1], 0.1),
        ORIGIN,
        ORIGIN,
    )


def egf_cases() -> Cases:
    folder = REFERENCE_DATA / "egf/2013-anza"
    places = stations_near([folder / "egf"])
    anza = [with_coordinates(read_waveforms([folder / n]), places) for n in ("mainshock", "egf")]
    yield "Anza", partial(rupture, *anza, choose_origin(ANZA, None), choose_origin(ANZA_EGF, None))
    illapel, origin = read_case(REFERENCE_DATA / "teleseismic/2015-illapel")
    yield from _faulty_cases(illapel, origin)
    yield "Illapel, 50% noise", partial(pulses, TABLE_2, *on_records(illapel, origin, TABLE_2, 0.5))
    line = on_records(illapel.select(component="Z"), origin, LINE, 0.3)
    yield "A line of 100 km toward 340", partial(rupture, *line)
    samos, origin = read_case(REFERENCE_DATA / "teleseismic/2020-samos")
    yield "Samos, short P", partial(pulses, THREE, *on_records(samos[::4], origin, THREE, 0.3))
    local = made_up_records(ORIGIN, np.linspace(30, 80, 8), 0.02)
    mainshock, later = plant(local, ORIGIN, LOCAL, 0.5)
    yield "Local, noisy EGF", partial(pulses, LOCAL, mainshock, noisier(local, 0.3), later, ORIGIN)
    two, one = (Planted(4, 0, 0, 1, 8), Planted(22, 40, 200, 2, 10)), (Planted(6, 20, 90, 1, 12),)
    yield "Unlike EGF, thrust", partial(pulses, two, *unlike((200, 40, 80), two, 0.03))
    yield "Unlike EGF, strike-slip", partial(pulses, two, *unlike((30, 85, 5), two, 0.03))
    yield "Unlike EGF, one pulse", partial(pulses, one, *unlike((100, 55, -90), one, 0.06))


def _faulty_cases(small: Stream, origin: Origin) -> Cases:
    far = (Planted(5, 20, 10, 1, 8), Planted(45, 130, 30, 2, 12), Planted(80, 200, 40, 1, 10))
    yield "Offsets to 200 km", partial(pulses, far, *on_records(small, origin, far, 0.2))
    verticals = small.select(component="Z")
    mainshock, _, later, _ = on_records(verticals, origin, TABLE_2, 0.1)
    faulty, weak = mainshock.copy(), verticals.copy()
    faulty[0].stats.starttime += 3
    faulty[1].data *= -1
    faulty[2].data *= 8
    yield "A bad clock, sign and gain", partial(pulses, TABLE_2, faulty, verticals, later, origin)
    cut = mostly_cut(mainshock, later, 112)
    yield "Most end in the last pulse", partial(pulses, TABLE_2, cut, verticals, later, origin)
    cut = mostly_cut(on_records(verticals, origin, LINE, 0.1)[0], later, 32)
    yield "Most end within a line's rupture", partial(rupture, cut, verticals, later, origin)
    for at, trace in enumerate(weak):
        swell = gaussian_filter1d(
            np.random.default_rng(at).normal(size=len(trace)), 15 / trace.stats.delta
        )
        trace.data = trace.data + 0.5 * trace.data.std() * swell / swell.std()
    mainshock = on_records(verticals, origin, THREE, 0.1)[0]
    yield "Long-period noise on the EGF", partial(pulses, THREE, mainshock, weak, later, origin)


def stack_cases() -> Cases:
    fiji = read_waveforms([REFERENCE_DATA / "array/2011-fiji/waveforms"])
    origin = choose_origin(FIJI, None)
    yield "Fiji", partial(beam, fiji, origin)
    yield "Fiji, a fifth, noisy", partial(beam, noisier(fiji[::5], 3), origin)
    faulty = fiji[1::5].copy()
    for at in range(3):
        faulty[at].data *= -1
        faulty[at + 3].stats.starttime += 9
        faulty[at + 3].stats.sac.t3 += 9
        faulty[at + 6].data = np.random.default_rng(at).normal(size=len(faulty[at + 6]))
    for trace in faulty:
        trace.stats.starttime -= 8
        trace.stats.sac.t3 -= 8
    yield "Fiji, a fifth, faulty and 8 s early", partial(beam, faulty, origin)
    ringing = noisier(fiji[2::5], 3).filter("bandpass", freqmin=0.6, freqmax=1.0)
    yield "Fiji, a fifth, ringing", partial(beam, ringing, origin)
    aside = replace(origin, latitude=origin.latitude - 6, longitude=origin.longitude + 6)
    yield "Fiji, a fifth, wrong epicenter", partial(beam, fiji[4::5], aside)
    kuril = REFERENCE_DATA / "array/1991-kuril"
    origin, responses = choose_origin(None, kuril / "01.qml"), read_responses(kuril / "01.xml")
    yield "Kuril", partial(beam, read_waveforms([kuril]), origin, responses)


if __name__ == "__main__":
    if not REFERENCE_DATA.is_dir():
        sys.exit("needs the reference data in ../shared/data")
    print("| Case | Result |\n|---|---|")
    for name, case in (*egf_cases(), *stack_cases()):
        print(f"| {name} | {case()} |", flush=True)
