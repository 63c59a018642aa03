"""Stored results know their inputs: a digest of each layer, as it was when they were stored."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache, partial

import numpy as np
import pandas as pd
import shapely

from gis.store import geopackage
from gis.store.edits import COMPUTED
from gis.store.geopackage import Database, column_types
from gis.store.rows import read_rows
from layers.rows.columns import numbers, seconds
from layers.rows.earthquakes import real
from layers.schema import ANGLE_RANGES, RESULTS, SCHEMAS, TEXT, TIME

# The layers that hold an analysis's answer, and the command that renews each.
_COMMANDS = {"associations": "associate", "stress": "stress", "slip_tendency": "stress"}
_NOUNS = {"associations": "association", "stress": "stress", "slip_tendency": "slip tendency"}


def stamp(database: Database, written: dict[str, pd.DataFrame]) -> None:
    """Note the present inputs of the results just written, and of any that have no such note."""
    digest = cache(partial(_digest, database))
    for name, run in _stored(database):
        rows = written.get(name, pd.DataFrame())
        is_new = len(rows) and (not run or run in {*rows.get("run", ())})
        if is_new or geopackage.note(database, _key(name, run)) is None:
            inputs = {each: digest(each) for each in RESULTS[name]}
            geopackage.set_note(database, _key(name, run), json.dumps(inputs))


def outdated(database: Database, names: Iterable[str] = RESULTS) -> list[str]:
    """A sentence for each result in these layers whose inputs have changed."""
    asked = {each if each in _COMMANDS else "associations" for each in names if each in RESULTS}
    digest, sentences = cache(partial(_digest, database)), []
    for name, run in _stored(database):
        noted = name in asked and geopackage.note(database, _key(name, run))
        if changed := [
            each for each, was in json.loads(noted or "{}").items() if digest(each) != was
        ]:
            subject = f"{_NOUNS[name]} '{run}'" if run else _NOUNS[name]
            inputs = " and ".join(filter(None, [", ".join(changed[:-1]), changed[-1]]))
            sentences.append(
                f"The {subject} is outdated: the {inputs} have changed since it was stored. "
                f"Run seismotect {_COMMANDS[name]} again, or the region that made it."
            )
    return sentences


def _stored(database: Database) -> list[tuple[str, str]]:
    """Each result's layer and `run`."""
    found = []
    for name in _COMMANDS:
        if "row_id" in (columns := column_types(database, name)):
            run = "coalesce(run, '')" if "run" in columns else "''"
            found += [(name, x) for (x,) in database.execute(f"SELECT DISTINCT {run} FROM {name}")]
    return found


def _key(name: str, run: str) -> str:
    return f"inputs of {name} {run}".strip()


def _digest(database: Database, name: str) -> str:
    """Blind to what no analysis sees: the order of rows, synthetic ones, credits, own columns."""
    rows, digest = real(read_rows(database, name)).sort_values("row_id"), hashlib.sha256()
    digest.update(shapely.get_coordinates(rows.geometry).round(9).tobytes())
    for column, kind in sorted((SCHEMAS[name].columns | {"source": TEXT, "basis": TEXT}).items()):
        if column not in COMPUTED and rows[column].notna().any():
            if kind == TEXT:
                cells = "\0".join(rows[column].fillna("").tolist()).encode(errors="replace")
            elif kind == TIME:
                cells = np.nan_to_num(seconds(rows, column), nan=np.inf).tobytes()
            elif column in ANGLE_RANGES:
                cells = np.nan_to_num(numbers(rows, column).round(1) + 0.0, nan=np.inf).tobytes()
            else:  # In single precision, as machines differ in the last digits of a tensor.
                cells = np.nan_to_num(numbers(rows, column), nan=np.inf).astype("<f4").tobytes()
            digest.update(column.encode() + cells)
    return digest.hexdigest()[:20]
