import importlib.util
import json
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from analyses import invert
from benchmarks._cases import illapel_case, real_case, synthetic_case
from benchmarks.leakage import leakage
from benchmarks.near import near_records
from benchmarks.scoreboard import centroid_error_km
from tdmt import tensor
from tdmt.geometry import Bearing, Origin, Station
from tdmt.greens import regional
from tdmt.greens.structure import TELESEISMIC_CRUST, Layer, Structure
from tdmt.inversion.plan.scales import make_plan
from tdmt.inversion.settings import Settings
from tdmt.solution_files import to_json
from tdmt.support.errors import InputError
from tdmt.synthetics import planted, synthesize

HALF_SPACE = Structure((Layer(0, 6.0, 6.0 / np.sqrt(3), 2.7, 1e5, 1e5),))
S = 2j * np.pi * np.fft.rfftfreq(64, 1.0) + 0.07
RECEIVERS = [
    SimpleNamespace(bearing=Bearing(12, 30, 210), phase="whole", component=each, arrival_s=0)
    for each in "ZRT"
]


@pytest.fixture
def pygrt(require):
    require(importlib.util.find_spec("pygrt"), "pygrt-kit, from the regional extra")


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    origin = Origin(datetime(2000, 1, 1, tzinfo=UTC), 0, 0, 10)
    with pytest.raises(InputError, match=r"pip install .*regional"):
        make_plan(origin, 5, [Bearing(100, 0, 180)], Settings(method="regional"))


def test_an_explosion_leaves_mogis_static_uplift(pygrt):
    spectra = regional.Regional(HALF_SPACE).impulses(RECEIVERS, np.array([8.0]), S).spectra[0]
    smooth = spectra[:, :3].sum(axis=1) * np.exp((1.5 * S) ** 2 / 2 - 6 * S)
    late = (np.fft.irfft(smooth) * np.exp(0.07 * np.arange(64)))[:, 36] * (1 - np.exp(-0.07 * 64))
    volume_m3 = 1 / (2700 * 6000**2)
    expected = 0.75 * volume_m3 / np.pi * np.array([8e3, 12e3, 0]) / np.hypot(8e3, 12e3) ** 3
    assert_allclose(late, expected, atol=0.03 * expected.max())


def test_the_cache_is_used_and_survives_damage(pygrt, tmp_path, monkeypatch):
    monkeypatch.setenv("SEISMOTECT_CACHE", str(tmp_path))
    greens = regional.Regional(HALF_SPACE)
    first = greens.impulses(RECEIVERS, np.array([9.0]), S).spectra
    (stored,) = tmp_path.rglob("*.npy")
    stored.write_bytes(stored.read_bytes()[:300])
    assert_allclose(greens.impulses(RECEIVERS, np.array([9.0]), S).spectra, first)
    monkeypatch.setattr(regional, "_integrate", None)
    assert_allclose(greens.impulses(RECEIVERS, np.array([9.0]), S).spectra, first)


@pytest.mark.parametrize("changes", [{}, {"velocity": True}, {"method": "tdmt"}])
def test_three_stations_from_an_independent_program(pygrt, reference_data, changes):
    case = synthetic_case("regional", depth_km=28)
    solution = case.solve(**changes)
    (source,) = solution.subevents
    angle_deg, excess = case.errors(solution)
    assert angle_deg < 3
    assert abs(excess) < 0.03
    assert source.depth_km == pytest.approx(35, abs=3)
    assert source.centroid_s == pytest.approx(6, abs=1)
    if solution.method == "regional":
        assert source.duration_s / 2 == pytest.approx(6, abs=1)
        assert (
            tensor.scalar_moment(solution.without_duration.tensor_ned_nm) < 0.99 * source.moment_nm
        )


def test_an_explosion_and_its_tectonic_release_are_parted(pygrt, reference_data):
    case = synthetic_case("near-field", depth_km=1)
    solution = case.solve(full_tensor=True)
    explosion, release = solution.subevents
    assert tensor.decompose(explosion.tensor_ned_nm).iso > 0.99
    assert (explosion.depth_km, release.depth_km) == pytest.approx((1, 4), abs=0.5)
    assert release.centroid_s - explosion.centroid_s == pytest.approx(1, abs=0.2)
    assert tensor.kagan_angle(release.tensor_ned_nm, case.subevents[1].tensor_ned_nm) < 10
    assert solution.isotropy.significant


def test_the_isotropic_part_leaks_where_the_depths_are_equal(pygrt):
    assert leakage(release_km=1) > 2 * leakage(release_km=4)


@pytest.mark.parametrize("name", ["2019-byron", "2008-mt-carmel"])
def test_real_earthquakes(pygrt, reference_data, name):
    case = real_case(name)
    angle_deg, excess = case.errors(case.solve())
    assert angle_deg < 15
    assert abs(excess) < 0.1


def test_the_default_method_fits_a_source_briefer_than_a_sample(pygrt, reference_data):
    case = real_case("2008-mt-carmel")
    angle_deg, excess = case.errors(case.solve(method="tdmt"))
    assert angle_deg < 15
    assert abs(excess) < 0.1


def test_an_earthquake_has_no_significant_isotropic_part(pygrt, reference_data):
    case = real_case("2008-mt-carmel")
    solution = case.solve(
        replace(case.origin, depth_km=15), full_tensor=True, depth_range_km=(10, 20)
    )
    assert not solution.isotropy.significant


def test_kambarata_was_an_explosion(pygrt, reference_data):
    solution = real_case("2009-kambarata").solve()
    assert solution.isotropy.share > 0.3
    assert {each.name.split(".")[1] for each in solution.dropped} >= {"KKAR"}


def test_a_source_off_the_epicenter_is_interpolated_as_it_is_computed(pygrt):
    s = 2j * np.pi * np.fft.rfftfreq(32, 4.0) + 0.04
    smooth, depths_km = np.exp((4 * s) ** 2 / 2), np.array([10.0])

    def receivers(place_km):
        path = Bearing(abs(place_km), np.degrees(np.angle(place_km)), 0)
        return [SimpleNamespace(**{**vars(each), "bearing": path}) for each in RECEIVERS]

    site_km, moved_km = 60 + 45j, 17 - 12j
    table = regional.Regional(HALF_SPACE, 25, 0.06).impulses(receivers(site_km), depths_km, s)
    found = table.nearby.seen_from(np.array([17, -12]), table.nearby.fundamentals)[0] * smooth
    exact = regional.Regional(HALF_SPACE).impulses(receivers(site_km - moved_km), depths_km, s)
    up, radial, transverse = exact.spectra[0] * smooth
    turn = np.angle((site_km - moved_km) / site_km)
    cos, sin = np.cos(turn), np.sin(turn)
    expected = np.array([up, cos * radial - sin * transverse, sin * radial + cos * transverse])
    assert np.linalg.norm(found - expected) < 0.02 * np.linalg.norm(expected)
    assert np.linalg.norm(table.spectra[0] * smooth - expected) > 0.2 * np.linalg.norm(expected)


def test_near_and_far_records_together_place_a_subevent(pygrt):
    origin = Origin(datetime(2000, 1, 1, tzinfo=UTC), 0, 0, 15, 7.2)
    truth = [
        planted((30, 40, 100), 4e19, 15, 0, (5, 4, 5)),
        planted((120, 80, 10), 4e19, 15, 14, (5, 4, 5), (24, -16)),
    ]
    settings = Settings(
        "joint", model=TELESEISMIC_CRUST, depth_range_km=(12, 18), band_hz=(0.005, 0.08)
    )
    stations = [Station(f"XX.N{n}", *origin.toward(20 + 90 * n, 80 + 10 * n)) for n in range(4)]
    records = near_records(origin, truth, stations, TELESEISMIC_CRUST)
    records += synthesize(origin, truth, settings=settings, picks=False)
    solution = invert(records, origin, units="m", settings=settings).solution
    assert len(solution.subevents) == 2
    for ours, true in zip(solution.subevents, truth, strict=True):
        assert np.hypot(ours.north_km - true.north_km, ours.east_km - true.east_km) < 3
        assert tensor.kagan_angle(ours.tensor_ned_nm, true.tensor_ned_nm) < 6
    fits = to_json(solution)["fits_by_kind"]
    assert list(fits) == ["near-source", "teleseismic P", "teleseismic SH"]
    assert min(fits.values()) > 0.9


def test_illapel_from_three_accelerometers(pygrt, reference_data):
    case = illapel_case("accelerometers")
    solution = case.solve()
    angle_deg, excess = case.errors(solution)
    assert angle_deg < min(30, solution.kagan_90_deg)
    assert abs(excess) < 0.25
    assert solution.centroid.north_km > 20
    assert any("few stations" in each for each in solution.warnings)
    assert any("some stations are nearer" in each for each in solution.warnings)
    json.dumps(to_json(solution), allow_nan=False)


def test_illapel_from_near_and_far(pygrt, reference_data):
    case = illapel_case("accelerometers", "gnss", "teleseisms")
    solution = case.solve(depth_range_km=(12, 27))
    assert case.errors(solution)[0] < 15
    assert case.overlap(solution) > 0.8
    assert centroid_error_km(solution) < 40


def test_with_no_model_the_crust_is_that_along_the_paths(pygrt, reference_data):
    case = real_case("2019-byron")
    solution = case.solve(model=None)
    assert solution.crust.startswith("CRUST1.0 along the paths")
    assert case.errors(solution)[0] < 25
