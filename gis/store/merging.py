"""New rows from a source, merged with the stored ones and with what people did to those."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from gis.store import edits, geopackage
from gis.store.edits import Edits
from gis.store.geopackage import Database, has_table, quoted
from layers.rows.conform import PLANE_COLUMNS
from layers.schema import TENSOR_COLUMNS

_AMONG = "rowid IN (SELECT value FROM json_each(?))"


@dataclass(frozen=True)
class Terms:
    """Which stored rows give way to the new ones. See `gis.store.write_layers`."""

    replace: bool = False
    supersede: Sequence[str] = ()
    discard_edits: bool = False
    always: Sequence[tuple] = ()
    """Values of the `supersede` columns that give way even if no new row has them."""
    undelete: bool = False


def merge(
    database: Database, name: str, columns: list[str], rows: Mapping[str, tuple], terms: Terms
) -> tuple[int, Edits]:
    """Store the rows, by `row_id` and with the geometry first. Count the new, and tell the kept."""
    edits.reveal(database, name, columns, rows)
    outdated = _outdated(database, name, columns, rows, terms)
    work = edits.find(database, name)
    if outdated & {*work.changed, *work.deleted}:
        outdated -= _carry_over(database, name, columns, rows, outdated, work)
        work = edits.find(database, name)
    stored = database.execute(f"SELECT rowid, row_id FROM {name}")
    fids = {work.added.get(fid, row_id): fid for fid, row_id in stored}
    if terms.discard_edits:
        outdated |= set(work.added.values()) - rows.keys() if terms.replace else set()
        work = _without(work, outdated | rows.keys())
    if terms.undelete:
        work.deleted -= outdated | rows.keys()
    outdated -= {*work.changed, *work.deleted}
    gone = [fids[each] for each in outdated if each in fids]
    database.execute(f"DELETE FROM {name} WHERE {_AMONG}", [json.dumps(gone)])
    edits.forget(database, name, outdated)

    held = {*work.changed, *work.added.values(), *work.deleted}
    free = [each for each in rows if each not in held]
    old = [each for each in free if each in fids]
    _update(database, name, columns, [fids[each] for each in old], (rows[each] for each in old))
    for row_id in filter(work.changed.__contains__, rows):
        cells = dict(zip(columns, rows[row_id], strict=True))
        theirs = _with_companions(work.changed[row_id])
        cells = {key: cells[key] for key in columns if key not in theirs}
        _update(database, name, list(cells), [fids[row_id]], [tuple(cells.values())])
    new = [each for each in free if each not in fids]
    (last,) = database.execute(f"SELECT coalesce(max(rowid), 0) FROM {name}").fetchone()
    geopackage.insert(database, name, columns, (rows[each] for each in new))
    edits.remember(database, name, columns, "rowid > ?", last)
    return len(new), work


def _with_companions(edited: set[str]) -> set[str]:
    """An edited strike beside a revised dip would be a plane that nobody meant."""
    return edited.union(*(group for group in (PLANE_COLUMNS, TENSOR_COLUMNS) if edited & {*group}))


def _update(
    database: Database, name: str, columns: list[str], fids: list[int], rows: Iterable[tuple]
) -> None:
    """Rows that would not change are passed over, which spares the spatial index its work."""
    cells = ", ".join(f"?{number}" for number in range(2, len(columns) + 2))
    stored = f"({quoted(*columns)})"
    database.executemany(
        f"UPDATE {name} SET {stored} = ({cells}) WHERE rowid = ?1 AND {stored} IS NOT ({cells})",
        ((fid, *row) for fid, row in zip(fids, rows, strict=True)),
    )
    edits.remember(database, name, columns, _AMONG, json.dumps(fids))


def _without(work: Edits, row_ids: set[str]) -> Edits:
    return Edits(
        {row_id: cells for row_id, cells in work.changed.items() if row_id not in row_ids},
        {fid: row_id for fid, row_id in work.added.items() if row_id not in row_ids},
        work.deleted - row_ids,
    )


def _outdated(
    database: Database, name: str, columns: list[str], rows: Mapping[str, tuple], terms: Terms
) -> set[str]:
    """The rows of earlier sources that give way, except those about to be overwritten in place."""
    table = edits.originals(name) if has_table(database, edits.originals(name)) else name
    keys = [] if terms.replace else list(terms.supersede)
    if not (terms.replace or keys) or not set(keys) <= set(columns):
        return set()
    places = [columns.index(key) for key in keys]
    groups = {tuple(row[at] for at in places) for row in (rows.values() if keys else ())}
    groups |= {*terms.always}
    query = f"SELECT {quoted('row_id', *keys)} FROM {table} WHERE row_id != ''"
    return {
        row[0]
        for row in database.execute(query)
        if row[0] not in rows and (terms.replace or (row[1:] in groups and None not in row[1:]))
    }


def _carry_over(
    database: Database,
    name: str,
    columns: list[str],
    rows: Mapping[str, tuple],
    outdated: set[str],
    work: Edits,
) -> set[str]:
    """Give edited and deleted rows the `row_id` of their successors, and return their old ones.

    A source that revises a row gives it a new `row_id`. Its successor is the one new row of that
    source with the same shape, or else the same event or name.
    """
    copy, moved = edits.originals(name), set()
    known = {row_id for (row_id,) in database.execute(f"SELECT row_id FROM {copy}")}
    orphans = outdated & {*work.changed, *work.deleted}
    for key in [each for each in (columns[0], "event_id", "name") if each in columns]:
        at, source_at = columns.index(key), columns.index("source")
        before, after = defaultdict(list), defaultdict(list)
        for row_id, *mark in database.execute(f"SELECT row_id, source, {quoted(key)} FROM {copy}"):
            if row_id in outdated:
                before[tuple(mark)].append(row_id)
        for row_id in (each for each in rows if each not in known):
            after[rows[row_id][source_at], rows[row_id][at]].append(row_id)
        for pair, (old, *others) in before.items():
            if old in orphans and pair[1] and not others and len(after[pair]) == 1:
                for table in (name, copy):
                    rename = f"UPDATE {table} SET row_id = ? WHERE row_id = ?"
                    database.execute(rename, [after[pair][0], old])
                known.add(after[pair][0])
                moved.add(old)
    return moved
