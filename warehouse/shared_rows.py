"""Large result tables keep a row once, however many runs have it.

A scenario repeats its round's history, and a draft repeats most of the draft before. Such a table has three parts:

    result_rows.NAME    the rows, numbered from 0 by ``row_id``
    result_spans.NAME   from its ``run_row`` on, a run has the ``length`` rows that start at ``row_id``
    results.NAME        a view that joins the two, and reads as a plain table with ``run_id`` and ``run_row``
"""

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from .rows import append, quoted

SEARCHED_ROWS = 100_000  # only the newest rows are searched for a match, so storing does not slow with age
_ROWS_AT_ONCE = 50_000  # which bounds the memory that a search takes


def tables(db: DuckDBPyConnection) -> set[str]:
    """The names, in lower case, of the tables that share their rows."""
    query = "SELECT lower(table_name) FROM duckdb_tables() WHERE schema_name = 'result_rows'"
    return {name for (name,) in db.execute(query).fetchall()}


def convert(db: DuckDBPyConnection, name: str) -> None:
    """Turn a plain result table into one that shares its rows. The rows that it has are kept as they are."""
    table = quoted(name)
    db.execute(f"""
        CREATE SCHEMA IF NOT EXISTS result_rows;
        CREATE SCHEMA IF NOT EXISTS result_spans;
        CREATE TABLE result_rows.{table} AS
            SELECT row_number() OVER (ORDER BY run_id, run_row) - 1 AS row_id, * EXCLUDE (run_id, run_row)
            FROM results.{table} ORDER BY row_id;
        CREATE TABLE result_spans.{table} AS
            SELECT run_id, 0::BIGINT AS run_row, (sum(length) OVER (ORDER BY run_id) - length)::BIGINT AS row_id, length
            FROM (SELECT run_id, count(*) AS length FROM results.{table} GROUP BY run_id);
        DROP TABLE results.{table}
    """)
    _define_view(db, name)


def add_column(db: DuckDBPyConnection, name: str, column: str, kind: str) -> None:
    db.execute(f"ALTER TABLE result_rows.{quoted(name)} ADD COLUMN {quoted(column)} {kind}")
    _define_view(db, name)


def add(db: DuckDBPyConnection, name: str, rows: pd.DataFrame) -> None:
    """``rows`` holds whole runs, one after another, each in the order of its ``run_row``."""
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        _add_batch(db, name, rows.iloc[start : start + _ROWS_AT_ONCE])


def _add_batch(db: DuckDBPyConnection, name: str, rows: pd.DataFrame) -> None:
    table = f"result_rows.{quoted(name)}"
    [(count,)] = db.execute(f"SELECT count(*) FROM {table}").fetchall()
    contents = rows.drop(columns=["run_id", "run_row"])
    provisional = count + np.arange(len(rows))
    row_ids = _first_equal(db, table, contents.assign(row_id=provisional), count)
    is_new = row_ids == provisional
    # The new rows close ranks, so that a run which repeats them needs few spans.
    of_this_batch = row_ids >= count
    row_ids[of_this_batch] = count + is_new.cumsum()[row_ids[of_this_batch] - count] - 1
    append(db, table, contents.assign(row_id=row_ids)[is_new])
    append(db, f"result_spans.{quoted(name)}", _spans(rows[["run_id", "run_row"]], row_ids))


def _first_equal(db: DuckDBPyConnection, table: str, arriving: pd.DataFrame, count: int) -> np.ndarray:
    """For each arriving row, the lowest ``row_id`` of a row that equals it, stored or arriving."""
    keys = ["true"]
    for column, kind, *_ in db.execute(f"DESCRIBE SELECT * EXCLUDE (row_id) FROM {table}").fetchall():
        keys.append(quoted(column))
        if kind == "DOUBLE":  # SQL takes -0.0 for 0.0, but they print differently
            keys.append(f"signbit({quoted(column)})")
    query = f"""
        SELECT unnest(list(row_id)), min(row_id)
        FROM (FROM {table} WHERE row_id >= {count - SEARCHED_ROWS} UNION ALL BY NAME FROM arriving)
        GROUP BY {", ".join(keys)} HAVING max(row_id) >= {count}
    """
    db.register("arriving", arriving)
    row_ids, lowest = db.execute(query).fetchnumpy().values()
    db.unregister("arriving")
    return lowest[np.argsort(row_ids)][-len(arriving) :]


def _spans(places: pd.DataFrame, row_ids: np.ndarray) -> pd.DataFrame:
    """A span starts with each run, and wherever a row does not follow the one before it."""
    follows = np.r_[False, np.diff(row_ids) == 1]
    starts = np.flatnonzero((places["run_row"] == 0) | ~follows)
    return places.iloc[starts].assign(row_id=row_ids[starts], length=np.diff(starts, append=len(places)))


def _define_view(db: DuckDBPyConnection, name: str) -> None:
    table = quoted(name)
    db.execute(f"""
        CREATE OR REPLACE VIEW results.{table} AS
        SELECT * EXCLUDE (row_id) FROM (
            SELECT run_id, unnest(range(run_row, run_row + length)) AS run_row,
                unnest(range(row_id, row_id + length)) AS row_id
            FROM result_spans.{table}
        ) JOIN result_rows.{table} USING (row_id)
    """)
