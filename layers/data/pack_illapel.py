"""Remake the example's records: python -m layers.data.pack_illapel FOLDER

The folder holds the whole records in waveforms/, and their poles and zeros in responses/.
"""

import shutil
import sys
from pathlib import Path

import numpy as np
import obspy
from obspy.geodetics import locations2degrees
from obspy.taup import TauPyModel
from scipy.signal import resample_poly

from layers.data import ILLAPEL

_EPICENTER, _DEPTH_KM = (-31.57, -71.67), 22.4
# The inversion uses nothing above 1 Hz, and nothing this long after S.
_RATE_HZ, _AFTER_S = 5, 450


def pack(source: Path, folder: Path) -> None:
    for name in ("waveforms", "responses"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for path in (source / "responses").iterdir():
        shutil.copyfile(path, folder / "responses" / path.name)
    model = TauPyModel("iasp91")
    for trace in obspy.read(source / "waveforms" / "*.sac"):
        distance_deg = locations2degrees(*_EPICENTER, trace.stats.sac.stla, trace.stats.sac.stlo)
        s_wave = model.get_travel_times(_DEPTH_KM, distance_deg, ["S"])[0]
        # The filter is symmetric, so it delays nothing.
        factor = round(trace.stats.sampling_rate / _RATE_HZ)
        counts = resample_poly(trace.data.astype(float), 1, factor, padtype="line")
        trace.data = counts[: int((s_wave.time + _AFTER_S) * _RATE_HZ)].round().astype(np.float32)
        trace.stats.sampling_rate = _RATE_HZ
        trace.write(str(folder / "waveforms" / f"{trace.id}.sac"), "SAC")


if __name__ == "__main__":
    pack(Path(sys.argv[1]), ILLAPEL.parent)
