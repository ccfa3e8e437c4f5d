"""The first outside forecasts were all of quarters, and had no closing day. Their table now says so."""

import json

import pandas as pd
from duckdb import DuckDBPyConnection

from .. import results


def add_outside_columns(db: DuckDBPyConnection) -> None:
    mended = []
    for run_id, stored in db.execute("SELECT id, layouts FROM runs WHERE kind = 'evaluation'").fetchall():
        layouts = json.loads(stored)
        table = results.load(db, run_id, "outside", layouts["outside"])
        implied = {"measure": "quarter", "closed": None}
        added = {name: pd.Series(implied[name], table.index, "str") for name in implied if name not in table}
        if added:
            db.execute("DELETE FROM results.outside WHERE run_id = ?", [run_id])
            mended.append((run_id, layouts, table.assign(**added)))
    # Storing comes after all the deleting, since it may turn the table into a view.
    for run_id, layouts, table in mended:
        layouts |= results.store(db, {run_id: {"outside": table}})[run_id]
        db.execute("UPDATE runs SET layouts = ? WHERE id = ?", [json.dumps(layouts), run_id])
