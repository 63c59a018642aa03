"""The `row_id` by which a row that is imported again takes the place of the stored one.

Rows of one file are never merged: a key that comes again is numbered.
"""

import hashlib
import logging
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries

from layers.rows.columns import seconds
from layers.rows.conform import PLANE_COLUMNS
from layers.schema import TENSOR_COLUMNS
from tdmt import tensor

# Letters and digits together, as in us6000s9de; a plain number means nothing outside its file.
_AGENCY_ID = re.compile(r"(?=.*[A-Za-z])(?=.*\d)\S{8,}")

log = logging.getLogger(__name__)


def event_keys(events: pd.DataFrame, shapes: GeoSeries) -> list[str]:
    """Keys from what was read, so that they are the same in any spelling of a catalog.

    An epicenter with an agency's identifier keeps its key when the agency revises it slightly.
    """
    west, south = shapely.bounds(shapes.to_numpy())[:, :2].T
    times_ms = seconds(events) * 1e3
    numbers = [times_ms.round(), west, south, events["depth_km"], events["magnitude"]]
    numbers += [events["onset_s"]] if "onset_s" in events else []
    if "strike" in events:
        tensors = events[TENSOR_COLUMNS].to_numpy()
        numbers += [events[PLANE_COLUMNS], tensors / tensor.scalar_moment(tensors)[:, None]]
    keys, are_epicenters = [], "depth_fixed" in events
    rows = (np.column_stack(numbers).round(5) + 0.0).tolist()
    for name, row in zip(events["event_id"].fillna("").tolist(), rows, strict=True):
        to_the_second = row[0] % 60_000 > 0
        if to_the_second and are_epicenters and _AGENCY_ID.fullmatch(name):
            keys.append(f"{name} {row[0] // 60_000} {row[1] // 1} {row[2] // 1}")
        else:
            keys.append(f"{row} {'' if to_the_second else name}")
    return keys


def feature_keys(cells: pd.DataFrame, shapes: GeoSeries) -> list[str]:
    """Keys from the shape and the file's own attributes, whatever options it is read with."""
    outlines = shapely.to_wkt(shapely.force_2d(shapes.to_numpy()), rounding_precision=6)
    attributes = (
        sorted(cell.encode("ascii", "ignore") for cell in row if cell) for row in cells.to_numpy()
    )
    return [f"{outline} {each}" for outline, each in zip(outlines, attributes, strict=True)]


def row_ids(keys: Iterable[str], name: str) -> list[str]:
    seen: Counter[str] = Counter()
    ids = []
    for key in keys:
        digest = hashlib.blake2b(key.encode(errors="replace"), digest_size=10).hexdigest()
        seen[digest] += 1
        ids.append(digest if seen[digest] == 1 else f"{digest}-{seen[digest]}")
    if repeats := len(ids) - len(seen):
        log.warning("%s: %d rows repeat an earlier row, and are kept as published", name, repeats)
    return ids
