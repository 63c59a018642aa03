"""From a catalog and its mainshock to the statistics of the sequence."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from analyses.association.clusters import shape_of
from analyses.association.sequences import (
    early_aftershocks,
    mainshock_row,
    pick_sequence,
    window_days,
)
from analyses.sequence.decay import fit_decay
from analyses.sequence.magnitudes import Completeness, fit_b_value, fit_completeness
from analyses.sequence.results import Sequence
from layers.geometry.space import north_east, positions
from layers.rows.columns import numbers, seconds
from layers.rows.earthquakes import DAY_S
from tdmt.support.errors import InputError

FEWEST, ENOUGH = 10, 100


def study_sequence(
    catalog: GeoDataFrame,
    mainshock: str,
    days: float | None = None,
    completeness: float | None = None,
) -> Sequence:
    """`catalog` has one row for each earthquake."""
    if days is not None and not 0 < days <= 36_525:
        raise InputError(f"{days:g} days are out of range; give more than 0, up to 100 years")
    if completeness is not None and not -5 <= completeness <= 10:
        raise InputError(f"a completeness of {completeness:g} is no magnitude; give -5 to 10")
    events = catalog.iloc[pick_sequence(catalog, mainshock, days)]
    row = mainshock_row(events, mainshock)
    main, origin_s = events.iloc[row], seconds(events)[row]
    delay_days = (seconds(events) - origin_s) / DAY_S
    after = events[delay_days > 0]
    # The record ends with the catalog that gave most of the sequence, though others may run on.
    usual = catalog["source"].isin(after["source"].mode()[:1]) | after["source"].isna().all()
    last_days = (np.nanmax(seconds(catalog[usual])) - origin_s) / DAY_S
    end_days = min(days or window_days(main["magnitude"]), last_days)
    strike_deg, along_km = _along_strike(events, row)
    table = pd.DataFrame({"days": delay_days, "magnitude": numbers(events, "magnitude")})
    table = table.assign(along_km=along_km, complete=False)
    table = table[(delay_days > 0) & (delay_days <= end_days)].sort_values("days")
    found = Sequence(
        event_id=str(main["event_id"]),
        time=f"{main['time']:%Y-%m-%dT%H:%M:%SZ}",
        magnitude=float(main["magnitude"]),
        count=len(events),
        foreshock_count=int((delay_days < 0).sum()),
        days=float(end_days),
        strike_deg=strike_deg,
        aftershocks=table.reset_index(drop=True),
    )
    found = _fitted(found, completeness)
    return replace(found, warnings=tuple(_warnings(found, after)))


def _along_strike(events: GeoDataFrame, row: int) -> tuple[float | None, np.ndarray]:
    """Along the long axis of the early aftershocks, or northward if they are too few for one."""
    xyz, early = positions(events), early_aftershocks(events, row)
    strike_deg = shape_of(xyz[early]).trend_deg if len(early) >= 3 else None
    angle = np.radians(strike_deg or 0)
    return strike_deg, (xyz - xyz[row]) @ north_east(xyz[row]).T @ [np.cos(angle), np.sin(angle)]


def _fitted(found: Sequence, given: float | None) -> Sequence:
    table = found.aftershocks
    days, magnitudes = table.dropna(subset="magnitude")[["days", "magnitude"]].to_numpy().T
    if len(days) < FEWEST or np.ptp(magnitudes) == 0 or np.ptp(days) == 0:
        return found
    limit = fit_completeness(days, magnitudes)
    if given is not None:
        limit = Completeness(limit.step, given)
    excess = limit.excess(table["days"].to_numpy(), table["magnitude"].to_numpy())
    table = table.assign(complete=excess >= 0)
    found = replace(found, aftershocks=table, completeness=limit)
    if found.complete_count < FEWEST:
        return found
    b_value, b_90 = fit_b_value(excess[excess >= 0], limit.step)
    decay = fit_decay(table["days"].to_numpy()[excess >= 0], found.days, limit, b_value)
    return replace(found, b_value=b_value, b_90=b_90, decay=decay)


def _warnings(found: Sequence, after: GeoDataFrame) -> Iterator[str]:
    count, largest = found.complete_count, found.aftershocks["magnitude"].max()
    if found.decay is None:
        yield (
            f"Too few aftershocks for statistics: they need {FEWEST} above the completeness, "
            "of several magnitudes."
        )
    elif count < ENOUGH:
        yield f"With {count} complete aftershocks, fewer than {ENOUGH}, b and p are rough."
    if found.decay and found.decay.misfit > max(1.4 / np.sqrt(count), 0.03):
        yield (
            "One Omori decay fits poorly, as when a large aftershock starts a sequence of its own. "
            "End the sequence before it with --days."
        )
    if largest > found.magnitude:
        yield f"An M {largest:.1f} earthquake follows, so this one is not the mainshock."
    if found.decay and "magnitude_type" in after:
        scales = after["magnitude_type"].str.lower().str[:2].value_counts(normalize=True)
        if len(common := scales.index[scales > 0.1]) > 1:
            yield f"The magnitudes are on several scales ({', '.join(common)}), which can bias b."
        elif list(common) == ["mb"] and largest > 5.2:
            yield "Body-wave magnitudes (mb) grow too slowly above M 5, which raises b."
