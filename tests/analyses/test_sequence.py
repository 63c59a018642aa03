import json

import numpy as np
import pytest

from analyses import analyse_sequence, write_layers, write_report
from analyses.sequence.magnitudes import fit_b_value
from analyses.sequence.study import study_sequence
from benchmarks.sequence import plant_aftershocks


def planted(count, detection="gradual", b=1.0, p=1.1):
    return plant_aftershocks(np.random.default_rng(4), count, b, p, detection)


@pytest.fixture(scope="module")
def gpkg(tmp_path_factory):
    path = tmp_path_factory.mktemp("sequence") / "a.gpkg"
    write_layers(path, {"epicenters": planted(300)})
    return path


@pytest.mark.parametrize(
    ("detection", "b", "p"), [("ramp", 0.85, 1.25), ("gradual, blind at first", 1.15, 0.95)]
)
def test_planted_laws_come_back_from_an_incomplete_catalog(detection, b, p):
    found = study_sequence(planted(5000, detection, b, p), "largest")
    assert (found.b_value, found.decay.p) == pytest.approx((b, p), abs=0.08)
    assert 2.0 <= found.completeness.magnitude <= 2.5
    assert bool(found.completeness.slope) == ("blind" in detection)
    assert found.strike_deg == pytest.approx(30, abs=3)


def test_magnitudes_in_coarse_steps_do_not_bias_b():
    excess = np.random.default_rng(0).exponential(1 / np.log(10), 100_000) // 0.5 * 0.5
    assert fit_b_value(excess, 0.5)[0] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("count", [0, 1, 5])
def test_few_aftershocks_give_a_warning_and_no_statistics(count, tmp_path, seismotect):
    write_layers(tmp_path / "a.gpkg", {"epicenters": planted(50)[: count + 1]})
    found = json.loads(seismotect("sequence", tmp_path / "a.gpkg", "--json", "-o", tmp_path).out)
    assert (found["count"], found["b_value"], found["omori_p"]) == (count + 1, None, None)
    assert "Too few" in found["warnings"][0]


def test_the_window_and_the_completeness_can_be_given(gpkg):
    found = analyse_sequence(gpkg, "2010-01-01", days=10, completeness=2.4)
    table = found.aftershocks
    assert 5 < table["days"].max() <= 10
    assert table["complete"].equals(table["magnitude"] > 2.35)


def test_the_report_tells_what_the_command_does(gpkg, seismotect, tmp_path):
    sentence = seismotect("sequence", gpkg).out.partition("Omori")[0]
    page = write_report(gpkg, tmp_path).read_text(encoding="utf-8")
    section = page.partition('id="sequence"')[2].partition("</section>")[0]
    assert "b = " in sentence and sentence in section and "<img" in section


@pytest.mark.parametrize(
    ("option", "value"), [("--days", 0), ("--completeness", "nan"), ("--mainshock", "1999-01-01")]
)
def test_bad_options_are_named(gpkg, seismotect, option, value):
    run = seismotect("sequence", gpkg, option, value)
    assert run.code == 2 and option[2:] in run.err
