"""Small pieces of SQL: adding a frame's rows to a table, and quoting a name."""

import pandas as pd
from duckdb import DuckDBPyConnection


def append(db: DuckDBPyConnection, table: str, rows: pd.DataFrame) -> None:
    """Columns are matched by name."""
    if rows.empty:
        return
    db.register("incoming", rows)
    db.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
    db.unregister("incoming")


def quoted(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'
