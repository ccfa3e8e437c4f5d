"""Building series again under new ids, so that old pins read as before.

An ingest stores only what differs from the rows before it. So to leave one out, or to date one anew, each
series is retired, and its successor is made by replaying what every ingest stated.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from . import history
from .merging import CHANGE, merge, stated_values
from .rows import append
from .statements import SPAN, groups

_NUMBERED_CHANGE, _NUMBERED_SPAN = (np.dtype([*dtype.descr, ("ingest", "i4")]) for dtype in (CHANGE, SPAN))


class Record(NamedTuple):
    """All that is stored of some series. Changes and spans carry the number of their ingest."""

    series: pd.DataFrame
    changes: np.ndarray
    spans: np.ndarray
    transforms: pd.DataFrame


def load(db: DuckDBPyConnection, ids: list[int], without: int = 0) -> Record:
    """Read these series, less the spans of the ingest ``without``. The changes are returned as they are stored."""
    chosen = "IN (SELECT unnest(?))"
    series = db.execute(f"FROM standing_series WHERE id {chosen} ORDER BY id", [ids]).df()
    changes = history.fetch(db, _NUMBERED_CHANGE, f"changes WHERE series {chosen} ORDER BY ALL", [ids])
    delivered = f"JOIN deliveries ON id = delivery WHERE series {chosen} AND ingest <> ?"
    source = f"coverage {delivered} ORDER BY series, ingest"
    spans = history.fetch(db, _NUMBERED_SPAN, source, [ids, without])
    transforms = db.execute(f"SELECT transforms.* FROM transforms {delivered}", [ids, without]).df()
    return Record(series, changes, spans, transforms)


def replayed(record: Record, since: int, dated: Callable[[np.ndarray], np.ndarray] = np.copy) -> Record:
    """The record with its changes worked out afresh from ingest ``since`` on. ``dated`` may move spans."""
    moved, changes_at, parts = dated(record.spans), groups(record.changes["series"]), [record.changes[:0]]
    for series, at in groups(record.spans["series"]).items():
        old = record.changes[changes_at.get(series, slice(0))]
        parts += _replay(old, record.spans[at], moved[at], since)
    return record._replace(changes=np.concatenate(parts), spans=moved)


def succeed(db: DuckDBPyConnection, record: Record, pin: int) -> None:
    """Retire the record's series at ``pin``, and store it under new ids. One that has no spans is gone."""
    [(free_id,)] = db.execute("SELECT count(*) FROM series").fetchall()
    successors = {old: new for new, old in enumerate(groups(record.spans["series"]), start=free_id)}
    kept = record.series[record.series["id"].isin(list(successors))]
    append(db, "retired_series", pd.DataFrame({"series": record.series["id"], "pin": pin}))
    append(db, "series", kept.assign(id=kept["id"].map(successors), since=pin))
    carried = {
        "changes": pd.DataFrame(record.changes),
        "coverage": pd.DataFrame(record.spans).drop(columns="ingest"),
        "transforms": record.transforms,
    }
    for table, rows in carried.items():
        history.add_rows(db, table, rows.assign(series=rows["series"].map(successors)))


def _replay(old: np.ndarray, spans: np.ndarray, moved: np.ndarray, since: int) -> Iterator[np.ndarray]:
    new = old[old["ingest"] < since]
    for number, at in groups(spans["ingest"]).items():
        if number >= since:
            # Just after an ingest, the series read back exactly as it had stated.
            values = stated_values(_as_read(old[old["ingest"] <= number]), spans[at])
            rows = merge(_as_read(new), moved[: at.start], moved[at], values, correct=True)[0]
            added = np.full(len(rows), number, _NUMBERED_CHANGE)
            added[list(CHANGE.names or ())] = rows
            new = np.concatenate([new, added])
    yield new


def _as_read(rows: np.ndarray) -> np.ndarray:
    return history.last_words(rows[np.lexsort((rows["ingest"], rows["vintage"], rows["period"]))])
