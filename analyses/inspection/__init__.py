"""A look at an earthquake's records, as an inversion would take them. See docs/records.md."""

from collections.abc import Sequence
from pathlib import Path

from obspy import Stream

from analyses.event import read_records
from analyses.inspection.channels import Inspection, inspect_stream
from analyses.inspection.tables import channels_csv, inspection_json
from tdmt.geometry import Origin
from tdmt.inversion.settings import Settings
from tdmt.records.responses import ResponseSources, read_responses
from tdmt.support.files import write_text


def inspect_records(
    waveforms: Stream | Path | str | Sequence[Path | str],
    origin: Origin,
    output: Path | str | None = None,
    *,
    responses: ResponseSources = None,
    units: str | None = None,
    stations: Path | str | None = None,
    settings: Settings | None = None,
    figures: bool = True,
) -> Inspection:
    """Say of each channel whether `invert`, given the same arguments, would use it.

    `output` receives channels.csv, inspection.json and record_section.png. Records that could
    not be inverted raise nothing: the result's `obstacle` says why.
    """
    stream = read_records(waveforms, stations)
    found = inspect_stream(stream, origin, read_responses(responses), units, settings or Settings())
    if output:
        write_text(Path(output) / "channels.csv", channels_csv(found))
        write_text(Path(output) / "inspection.json", inspection_json(found) + "\n")
        if figures:
            from analyses.figures.records import draw_record_section

            draw_record_section(found, Path(output) / "record_section.png")
    return found
