from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from obspy.taup import TauPyModel

from benchmarks._propagator import largest_difference
from benchmarks.independent import TELESEISMIC, likeness, waveform_pairs
from tdmt import tensor
from tdmt.geometry import EARTH_RADIUS_KM, KM_PER_DEGREE, Bearing
from tdmt.greens import rays
from tdmt.greens.structure import Layer, Structure
from tdmt.greens.structure_files import read_structure
from tdmt.greens.teleseismic import Teleseismic, attenuation
from tdmt.records.band import wwssn_response
from tdmt.support.errors import InputError

INTERVAL_S, COUNT = 0.1, 4096
S = 2j * np.pi * np.fft.rfftfreq(COUNT, INTERVAL_S) + 0.01
TIMES_S = INTERVAL_S * np.arange(COUNT) - 20
MANTLE = Structure((Layer(0, 8.04, 4.48, 3.32),))
THRUST = tensor.double_couple(20, 55, 70, 1e18)


def seismogram(greens, phase, distance_deg, elements=THRUST):
    """For a Gaussian moment rate half a second wide, from an azimuth of 60 degrees."""
    bearing = Bearing(distance_deg * KM_PER_DEGREE, 60, 0)
    receiver = SimpleNamespace(bearing=bearing, phase=phase, component="Z" if phase == "P" else "T")
    spectra = greens.impulses([receiver], np.array([greens.hypocentre_km]), S).spectra[0, 0]
    spectrum = elements @ spectra * np.exp((S * 0.5) ** 2 / 2 - 20 * S)
    return np.fft.irfft(spectrum) / INTERVAL_S * np.exp(0.01 * (TIMES_S + 20))


layers = st.builds(
    lambda km, vp, ratio: Layer(km, vp, vp / ratio, 0.32 * vp + 0.77),
    st.floats(0.5, 25),
    st.floats(3, 8),
    st.floats(1.6, 2.2),
)


@given(
    st.lists(layers, max_size=4),
    st.booleans(),
    st.booleans(),
    st.floats(0.04, 0.08),
    st.floats(0, 60),
)
def test_kernel_matches_the_integrated_equations_of_motion(crust, wet, is_sh, slowness, depth_km):
    structure = Structure((*[Layer(3, 1.5, 0, 1)] * wet, *crust, Layer(0, 8.2, 4.4, 3.3)))
    depth_km += structure.floor_km
    assert largest_difference(structure, slowness, S[1:400:80], depth_km, is_sh) < 1e-8


@pytest.mark.parametrize("phase", ["P", "SH"])
def test_direct_pulse_has_the_area_of_the_far_field_formula(phase):
    depth_km, distance_deg, (vp, vs, density) = 100, 60, (8040, 4480, 3320)
    speed = vp if phase == "P" else vs
    taup = TauPyModel("ak135")
    near, here, far = (
        taup.get_travel_times(depth_km, distance_deg + step, [phase[0]])[0].ray_param
        for step in (-3, 0, 3)
    )
    radius_m = 1e3 * EARTH_RADIUS_KM
    takeoff, incidence = np.arcsin(here * speed / (radius_m - np.array([1e3 * depth_km, 0])))
    turning = (
        abs(far - near) / np.radians(6) * speed / (radius_m - 1e3 * depth_km) / np.cos(takeoff)
    )
    spreading = np.sqrt(
        np.sin(takeoff) * turning / np.sin(np.radians(distance_deg)) / np.cos(incidence)
    )
    north, east = np.cos(np.radians(60)), np.sin(np.radians(60))
    ray = np.array([np.sin(takeoff) * north, np.sin(takeoff) * east, np.cos(takeoff)])
    motion = ray if phase == "P" else np.array([-east, north, 0])
    p = here / radius_m
    eta_p, eta_s, bend = np.sqrt(abs(vp**-2 - p**2)), np.sqrt(vs**-2 - p**2), vs**-2 - 2 * p**2
    surface = (
        2 * vp * eta_p * bend / vs**2 / (bend**2 + 4 * p**2 * eta_p * eta_s) if phase == "P" else 2
    )
    expected = motion @ tensor.to_matrix(THRUST) @ ray * spreading * surface
    expected /= 4 * np.pi * density * speed**3 * radius_m

    trace = seismogram(Teleseismic(depth_km, MANTLE, MANTLE, 0, 0), phase, distance_deg)
    assert trace[np.abs(TIMES_S) < 5].sum() * INTERVAL_S == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("depth_km", [300, 690])
@pytest.mark.parametrize(("phase", "later"), [("P", "pP"), ("P", "sP"), ("SH", "sS")])
def test_depth_phases_of_deep_sources_come_when_taup_says(depth_km, phase, later):
    taup = TauPyModel("ak135")
    first, second = (
        taup.get_travel_times(depth_km, 62, [name])[0].time for name in (phase[0], later)
    )
    trace = seismogram(
        Teleseismic(depth_km, reverberations=0, t_star_p_s=0, t_star_s_s=0), phase, 62
    )
    near = np.abs(TIMES_S - (second - first)) < 15
    assert TIMES_S[near][np.abs(trace[near]).argmax()] == pytest.approx(second - first, abs=0.5)
    assert np.abs(trace[near]).max() > 0.03 * np.abs(trace).max()


def test_without_reverberations_there_are_three_pulses():
    trace = np.abs(seismogram(Teleseismic(25, reverberations=0, t_star_p_s=0), "P", 60))
    is_peak = (trace[1:-1] > np.maximum(trace[:-2], trace[2:])) & (trace[1:-1] > 1e-3 * trace.max())
    assert is_peak.sum() == 3


def test_more_round_trips_approach_the_full_response():
    full = seismogram(Teleseismic(11), "P", 50)
    misses = [
        np.abs(seismogram(Teleseismic(11, reverberations=n), "P", 50) - full).max()
        for n in range(4)
    ]
    assert misses == sorted(misses, reverse=True)
    assert misses[-1] < 0.01 * np.abs(full).max() < misses[0]


def test_an_explosion_sends_no_sh():
    assert_allclose(
        seismogram(Teleseismic(5), "SH", 50, np.array([1e18] * 3 + [0] * 3)), 0, atol=1e-18
    )


@pytest.mark.parametrize("t_star_s", [1, 4])
def test_attenuation_is_causal_and_decays_as_it_should(t_star_s):
    pulse = np.fft.irfft(attenuation(t_star_s, S) * np.exp(-20 * S))
    assert np.abs(pulse[TIMES_S < -0.01]).max() < 0.012 * pulse.max()
    assert abs(attenuation(t_star_s, np.array([1j * np.pi]))) == pytest.approx(
        np.exp(-np.pi * t_star_s / 2)
    )


def test_wwssn_peaks_near_15_s():
    periods_s = np.geomspace(2, 300, 500)
    gain = np.abs(wwssn_response(2j * np.pi / periods_s))
    assert periods_s[gain.argmax()] == pytest.approx(15, abs=1)
    assert gain.max() == pytest.approx(1, abs=0.01)


def test_travel_times_match_taup():
    arrival = TauPyModel("ak135").get_travel_times(33, 47.3, ["S"])[0]
    assert rays.travel_time_s("S", 33, 47.3) == pytest.approx(arrival.time, abs=0.01)
    assert np.isnan(rays.travel_time_s("P", 33, 120))


@pytest.mark.parametrize("name", TELESEISMIC)
def test_against_an_independent_program(reference_data, name):
    pairs = list(waveform_pairs(name))
    assert len(pairs) >= 30
    for label, ours, theirs in pairs:
        if not theirs.any():
            assert np.abs(ours).max() < 1e-15
            continue
        correlation, ratio = likeness(ours, theirs)
        assert correlation > 0.99, label
        tolerance = 0.12 if label[:3] in ("G08", "G12") and label[4:] != "BHT" else 0.06
        assert ratio == pytest.approx(1, abs=tolerance), label


MODEL96 = "MODEL.01\nname\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n" + "LINE\n" * 5


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "thickness_km,vp_km_s,vs_km_s,density_g_cm3,qp,qs\n"
            "30,6.2,3.5,2.7,500,250\n0,8.2,4.4,3.3,,\n",
            "utf-8",
        ),
        (
            "Corteza\n\nVp;Vs;Espesor;Densidad;Qp;Qs\n"
            "6,2;3,5;30;2,7;500;250\n8,2;4,4;0;3,3;600;300\n",
            "utf-16",
        ),
        (
            MODEL96 + "30 6.2 3.5 2.7 0.002 0.004 0 0 1 1\n50 8.2 4.4 3.3 600 300 0 0 1 1\n\n",
            "utf-8-sig",
        ),
    ],
)
def test_models_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "model").write_text(text, encoding=encoding)
    expected = Structure((Layer(30, 6.2, 3.5, 2.7, 500, 250), Layer(0, 8.2, 4.4, 3.3)))
    assert read_structure(tmp_path / "model") == expected


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("30,6.2,3.5,2.7", "half-space"),
        ("30,3.5,6.2,2.7\n0,8,4.4,3.3", "order of the columns"),
        ("30,6200,3500,2700\n0,8,4.4,3.3", "km/s"),
        ("30,6.2,3.5,2.7\n2,1.5,0,1\n0,8,4.4,3.3", "water"),
    ],
)
def test_impossible_models_are_refused(tmp_path, rows, cause):
    (tmp_path / "model.csv").write_text(f"thickness_km,vp_km_s,vs_km_s,density_g_cm3\n{rows}\n")
    with pytest.raises(InputError, match=f"model.csv.*{cause}"):
        read_structure(tmp_path / "model.csv")
