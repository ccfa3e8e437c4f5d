"""A run's result tables, which SQL finds under ``results``, and which are read back exactly."""

from collections.abc import Mapping
from itertools import count
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from . import shared_rows
from .rows import append, quoted

LARGE = 5000  # a table that gets this many rows at once shares its rows between runs from then on
_KEYS = ("run_id", "run_row", "row_id")
_SQL_TYPES = {"f": "DOUBLE", "i": "BIGINT", "b": "BOOLEAN"}


class StoredColumn(TypedDict):
    """``stored`` differs from ``name`` where the table has that name in use for something else."""

    name: str
    dtype: str
    stored: str


def store(
    db: DuckDBPyConnection, runs: Mapping[str, Mapping[str, pd.DataFrame]]
) -> dict[str, dict[str, list[StoredColumn]]]:
    """Add each run's frames, and any tables and columns that are new. Returns what ``load`` needs, by run."""
    known: dict[str, dict[str, str]] = {}
    listing = "SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE schema_name = 'results'"
    for table, column, kind in db.execute(listing).fetchall():
        known.setdefault(table.lower(), {})[column.lower()] = kind
    shared = shared_rows.tables(db)
    layouts: dict[str, dict[str, list[StoredColumn]]] = {run_id: {} for run_id in runs}
    # A round and its scenarios have the same tables, and a statement costs more than most of their rows.
    alike: dict[tuple[str, tuple[tuple[str, str], ...]], dict[str, pd.DataFrame]] = {}
    for run_id, frames in runs.items():
        for name, frame in frames.items():
            existing = known.setdefault(name.lower(), {})
            layouts[run_id][name] = layout = _make_room(db, name, frame, existing, name.lower() in shared)
            if len(frame):
                alike.setdefault((name, tuple((c["stored"], c["dtype"]) for c in layout)), {})[run_id] = frame
    for (name, columns), together in alike.items():
        rows = _stacked([stored for stored, _ in columns], together)
        if len(rows) >= LARGE and name.lower() not in shared:
            shared_rows.convert(db, name)
            shared.add(name.lower())
        if name.lower() in shared:
            shared_rows.add(db, name, rows)
        else:
            append(db, f"results.{quoted(name)}", rows)
    return layouts


def _make_room(
    db: DuckDBPyConnection, name: str, frame: pd.DataFrame, existing: dict[str, str], is_shared: bool
) -> list[StoredColumn]:
    """Add the table and the columns that the frame needs. ``existing`` maps columns to types, and is updated."""
    table = f"results.{quoted(name)}"
    if not existing:
        db.execute(f"CREATE TABLE {table} (run_id VARCHAR, run_row BIGINT)")
        existing |= {"run_id": "VARCHAR", "run_row": "BIGINT"}
    taken, layout = set(_KEYS), []
    for label, column in frame.items():
        kind = _sql_type(name, column)
        candidates = (label if n == 1 and label else f"{label}_{n}" for n in count(1))
        unused = (c for c in candidates if c.lower() not in taken)
        stored = next(c for c in unused if existing.get(c.lower(), kind) == kind)
        taken.add(stored.lower())
        if stored.lower() not in existing:
            if is_shared:
                shared_rows.add_column(db, name, stored, kind)
            else:
                db.execute(f"ALTER TABLE {table} ADD COLUMN {quoted(stored)} {kind}")
            existing[stored.lower()] = kind
        layout.append(StoredColumn(name=label, dtype=str(column.dtype), stored=stored))
    return layout


def _stacked(columns: list[str], frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The runs' frames one below another, under the stored names, with ``run_id`` and ``run_row``."""
    whole = pd.concat([frame.set_axis(columns, axis=1) for frame in frames.values()], ignore_index=True)
    sizes = [len(frame) for frame in frames.values()]
    rows = {stored: _plain(column) for stored, column in whole.items()}
    rows["run_id"] = pd.Categorical.from_codes(np.arange(len(sizes)).repeat(sizes), pd.Index(list(frames)))
    rows["run_row"] = np.concatenate([np.arange(size) for size in sizes])
    return pd.DataFrame(rows, copy=False)


def _plain(column: pd.Series) -> object:
    """Hand text over as an array of objects, since DuckDB reads pandas' strings slowly."""
    return pd.Series(np.asarray(column), dtype=object, copy=False) if column.dtype == "str" else column.array


def load(db: DuckDBPyConnection, run_id: str, name: str, layout: list[StoredColumn]) -> pd.DataFrame:
    columns = ", ".join([*(quoted(column["stored"]) for column in layout), "run_row"])
    query = f"SELECT {columns} FROM results.{quoted(name)} WHERE run_id = ?"
    *arrays, places = db.execute(query, [run_id]).fetchnumpy().values()
    order = np.argsort(places, kind="stable")  # several times quicker than ORDER BY, for tables of this size
    typed = {i: _typed(arrays[i][order], column["dtype"]) for i, column in enumerate(layout)}
    frame = pd.DataFrame(typed, pd.RangeIndex(len(places)), copy=False)
    frame.columns = pd.Index([column["name"] for column in layout]) if layout else pd.RangeIndex(0)
    return frame


def _typed(values: Any, dtype: str) -> object:
    """Give a fetched column its stored dtype. Nulls arrive as masked values."""
    if isinstance(values, np.ma.MaskedArray):
        floats, missing = values.dtype.kind == "f", values.mask
        values = values.data.astype(values.dtype if floats else object)
        values[missing] = np.nan if floats else None
    if dtype == "str":
        return pd.array(values, dtype="str", copy=False)
    return values if dtype != "object" and values.dtype.name == dtype else pd.Series(values, dtype=dtype)


def _sql_type(table: str, column: pd.Series) -> str:
    if isinstance(column.name, str):
        if column.dtype.kind in _SQL_TYPES:
            return _SQL_TYPES[column.dtype.kind]
        if column.dtype == "str" or pd.api.types.infer_dtype(column.dropna()) in ("string", "empty"):
            return "VARCHAR"
    raise TypeError(
        f"result table '{table}', column {column.name!r} ({column.dtype}): "
        "a column needs a text name, and values of str, float, int or bool"
    )
