"""Taking an ingest back, so that the data read as if it had never happened while old pins read as before."""

from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
from duckdb import DuckDBPyConnection

from ..messages.errors import InputError
from . import database, history, ingest_log, rebuilding
from .register import checked_reason


def withdraw(path: Path, ingest: int, author: str, reason: str) -> Counter[int]:
    """Withdraw an ingest. Returns, for each later ingest, how many of the figures it repeated. Those still stand."""
    reason = checked_reason(reason, needed=True)
    with database.locked(path, "ingest.lock"):
        with database.reading(path) as db:
            _require_standing(db, ingest)
            pin = history.latest_pin(db) + 1
            touched = """SELECT id FROM standing_series WHERE id IN (
                SELECT series FROM coverage JOIN deliveries ON id = delivery WHERE ingest = ?)"""
            ids = [series for (series,) in db.execute(touched, [ingest]).fetchall()]
            if not ids:
                raise InputError(
                    f"Ingest {ingest} holds no figures. To change backdated dates, set lag_days."
                )
            stored = rebuilding.load(db, ids, without=ingest)
        rebuilt = rebuilding.replayed(stored, ingest)
        with database.writing(path) as db:
            record = [ingest, pin, author, datetime.now(UTC).replace(tzinfo=None), reason]
            db.execute("INSERT INTO withdrawn_ingests VALUES (?, ?, ?, ?, ?)", record)
            rebuilding.succeed(db, rebuilt, pin)
    keys = ["series", "period", "value"]
    withdrawn = (
        pd.DataFrame(stored.changes[stored.changes["ingest"] == ingest])[keys].dropna().drop_duplicates()
    )
    later = pd.DataFrame(rebuilt.changes[rebuilt.changes["ingest"] > ingest]).drop_duplicates(keys)
    return Counter(later.merge(withdrawn)["ingest"].tolist())


def _require_standing(db: DuckDBPyConnection, ingest: int) -> None:
    status = dict(ingest_log.ingests(db)[["ingest", "status"]].to_numpy()).get(ingest)
    if status != "stands":
        fault = f"Ingest {ingest} is withdrawn already" if status else f"There is no ingest {ingest}"
        raise InputError(f"{fault}. 'roundcast data ingests' lists them.")
