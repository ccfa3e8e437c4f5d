"""The first outside forecasts were all of quarters, and had no closing day. Their table now says so."""

import json

import pandas as pd
from duckdb import DuckDBPyConnection

from .. import results


def add_outside_columns(db: DuckDBPyConnection) -> None:
    for run_id, stored in db.execute("SELECT id, layouts FROM runs WHERE kind = 'evaluation'").fetchall():
        layouts = json.loads(stored)
        table = results.load(db, run_id, "outside", layouts["outside"])
        implied = {"measure": "quarter", "closed": None}
        added = {name: pd.Series(implied[name], table.index, "str") for name in implied if name not in table}
        if added:
            db.execute("DELETE FROM results.outside WHERE run_id = ?", [run_id])
            layouts |= results.store(db, {run_id: {"outside": table.assign(**added)}})[run_id]
            db.execute("UPDATE runs SET layouts = ? WHERE id = ?", [json.dumps(layouts), run_id])
