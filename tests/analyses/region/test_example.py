"""The shipped records of Illapel, against Global CMT's solution and the known tectonics."""

import json

import numpy as np
import obspy
import pytest

from analyses.region import products
from gis.store import read_layer
from layers.data import ILLAPEL
from layers.rows.columns import tensors_of
from tdmt.tensor import kagan_angle


def test_raw_counts_give_a_thrust_on_the_interface(seismotect, services, monkeypatch, tmp_path):
    monkeypatch.setattr(products, "run", lambda *_: [])
    run = seismotect("example", "-o", tmp_path)
    assert run.code == 0 and not services.requests and "Note:" not in run.out
    gpkg = tmp_path / "illapel.gpkg"
    rows = read_layer(gpkg, "mechanisms").query("event_id == '20150916T225432'")
    assert sorted(rows["basis"]) == ["inverted", "published"]
    assert kagan_angle(*tensors_of(rows)) < 20 and np.ptp(rows["magnitude"]) < 0.2
    subevents = read_layer(gpkg, "associations").query("target == 'subevent'")
    assert subevents.nlargest(1, "magnitude")["setting"].item() == "interface"
    _, south, _, north = read_layer(gpkg, "likely_faults").total_bounds
    assert (south + north) / 2 > -31.4, "the rupture ran north from 31.57 S"
    stress = json.loads((tmp_path / "stress" / "Down to 60 km.json").read_text())
    assert stress["shmax_deg"] == pytest.approx(80, abs=15)


def test_the_records_are_small_and_in_step_with_the_whole_ones(reference_data):
    assert sum(path.stat().st_size for path in ILLAPEL.parent.rglob("*")) < 1.6e6
    (cut,) = obspy.read(ILLAPEL.parent / "waveforms" / "IU.KOWA.00.BHZ.sac")
    (whole,) = obspy.read(reference_data / "teleseismic/2015-illapel/waveforms/IUKOWA_BHZ00.sac")
    assert cut.stats.starttime == whole.stats.starttime
    misfits = [
        np.std(cut.data[1:] - whole.data[8 + lag :: 8][: len(cut) - 1]) for lag in (-1, 0, 1)
    ]
    assert np.argmin(misfits) == 1 and misfits[1] < 0.01 * cut.data.std()
