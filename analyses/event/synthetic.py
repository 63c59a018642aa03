"""Synthetic records on disk, ready for `invert`."""

import re
from pathlib import Path

from obspy import Stream

from tdmt.records.band import WWSSN_CONSTANT, WWSSN_POLES
from tdmt.support.files import replacing, write_text


def save_records(records: Stream, folder: Path | str, *, wwssn: bool = False) -> None:
    """One SAC file a trace, and with `wwssn` the seismograph's poles and zeros beside it."""
    poles = "".join(f"{pole:.8e} 0\n" for pole in WWSSN_POLES)
    for trace in records:
        name = re.sub(r"[^\w.-]", "-", trace.id)
        with replacing(Path(folder) / f"{name}.sac") as scratch:
            trace.write(str(scratch), format="SAC")
        if wwssn:
            stats = trace.stats
            codes = {
                "NETWORK": stats.network,
                "STATION": stats.station[:8],
                "CHANNEL": stats.channel,
            }
            header = "".join(f"* {key} : {code}\n" for key, code in codes.items())
            response = f"ZEROS 3\nPOLES 4\n{poles}CONSTANT {WWSSN_CONSTANT:.8e}\n"
            write_text(Path(folder) / "responses" / f"SACPZ.{name}", header + response)
