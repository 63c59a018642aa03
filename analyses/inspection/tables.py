"""An inspection as text for the terminal, as CSV and as JSON."""

import csv
import io
from collections import Counter
from dataclasses import asdict
from pathlib import PurePath
from typing import Any

from analyses.inspection.channels import ChannelReport, Inspection
from tdmt.empirical.documents import to_json
from tdmt.support.tables.reading import protected

FORMAT_VERSION = 1

_HEADINGS = (
    "Channel",
    "Deg",
    "Az",
    "Response",
    "Epoch from",
    "Raw noise",
    "Noise {}",
    "S/N",
    "Status",
)


def inspection_summary(inspection: Inspection) -> str:
    rows = [[each.format(inspection.noise_unit) for each in _HEADINGS]]
    rows += map(_cells, inspection.channels)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    counts = Counter(each.status for each in inspection.channels)
    lines.append(
        f"{len(inspection.channels)} channels: {counts['used']} used, {counts['dropped']} dropped, "
        f"{counts['unused']} not needed."
    )
    lines += ["The records are synthetic."] * inspection.is_synthetic
    lines += [f"Warning: {each}" for each in inspection.warnings]
    if inspection.obstacle:
        lines.append(f"An inversion would stop: {inspection.obstacle}")
    return "\n".join(lines)


def _cells(channel: ChannelReport) -> list[str]:
    def number(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    details = "; ".join(filter(None, [", ".join(channel.windows), channel.reason]))
    return [
        channel.name,
        number(channel.distance_deg, "6.2f"),
        number(channel.azimuth_deg, "3.0f"),
        channel.response if channel.response.startswith("in ") else PurePath(channel.response).name,
        (channel.epoch_start or "-")[:10],
        number(channel.raw_noise, ".1e"),
        number(channel.noise, ".1e"),
        number(channel.signal_to_noise and min(channel.signal_to_noise, 9999), "6.1f"),
        f"{channel.status}: {details}",
    ]


def channels_csv(inspection: Inspection) -> str:
    rows = []
    for channel in inspection.channels:
        row: dict[str, Any] = asdict(channel) | {"windows": ", ".join(channel.windows)}
        row["window_start_s"], row["window_end_s"] = channel.window_s or (None, None)
        row["low_hz"], row["high_hz"] = channel.band_hz or (None, None)
        del row["window_s"], row["band_hz"]
        rows.append({key: _csv_cell(value) for key, value in row.items()})
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0] if rows else ()), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _csv_cell(value: str | float | None) -> str:
    if isinstance(value, str):
        return protected(value)
    return "" if value is None else f"{value:.6g}"


def inspection_json(inspection: Inspection) -> str:
    return to_json(
        {
            "format_version": FORMAT_VERSION,
            "basis": "synthetic" if inspection.is_synthetic else "observed",
            "origin": asdict(inspection.origin),
            "obstacle": inspection.obstacle,
            "warnings": inspection.warnings,
            "notes": inspection.notes,
            "noise_unit": inspection.noise_unit,
            "channels": [asdict(each) for each in inspection.channels],
        }
    )
