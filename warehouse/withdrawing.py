"""Taking an ingest back, so that the data read as if it had never happened while old pins read as before."""

from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
from duckdb import DuckDBPyConnection

from ..errors import InputError
from . import database, history, rebuilding
from .register import checked_reason

_NAMED_ORIGINS = 5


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


def ingests(db: DuckDBPyConnection) -> pd.DataFrame:
    """A row for each ingest: what came in when, from where, and whether it stands."""
    table = db.execute("""
        WITH delivered AS (
            SELECT ingest, min(ingested_at) AS ingested_at, min(author) AS author, count(*) AS files,
                list(origin ORDER BY id) AS origin
            FROM deliveries GROUP BY ingest
        ), covered AS (
            SELECT ingest, count(DISTINCT name) AS series, min(vintage) AS first_vintage,
                max(vintage) AS last_vintage
            FROM coverage c JOIN deliveries d ON d.id = c.delivery JOIN series s ON s.id = c.series GROUP BY ingest
        ), counted AS (
            SELECT ingest, count(*) FILTER (severity = 'warning') AS warnings,
                count(*) FILTER (severity = 'note') AS notes
            FROM ingest_findings GROUP BY ingest
        )
        SELECT ingest, ingested_at, delivered.author, files, origin, coalesce(series, 0) AS series,
            first_vintage, last_vintage,
            CASE WHEN pin IS NULL THEN 'stands' ELSE 'withdrawn' END AS status,
            decided_at AS withdrawn_at, w.author AS withdrawn_by, reason,
            coalesce(warnings, 0) AS warnings, coalesce(notes, 0) AS notes
        FROM delivered LEFT JOIN covered USING (ingest) LEFT JOIN counted USING (ingest)
        LEFT JOIN withdrawn_ingests w USING (ingest) ORDER BY ingest
    """).df()
    origins = [_shortened(list(files)) for files in table["origin"]]
    texts = ["author", "origin", "status", "withdrawn_by", "reason"]
    return table.assign(origin=origins).astype(dict.fromkeys(texts, "str"))


def _shortened(origins: list[str]) -> str:
    if len(origins) > _NAMED_ORIGINS:
        origins = [*origins[:_NAMED_ORIGINS], f"{len(origins) - _NAMED_ORIGINS} more"]
    return "; ".join(origins)


def deliveries(db: DuckDBPyConnection) -> pd.DataFrame:
    return db.execute("""
        SELECT ingest, source, origin, sha256, default_vintage IS NULL AS dated, pin IS NULL AS stands
        FROM deliveries LEFT JOIN withdrawn_ingests USING (ingest) ORDER BY id
    """).df()


def _require_standing(db: DuckDBPyConnection, ingest: int) -> None:
    status = dict(ingests(db)[["ingest", "status"]].to_numpy()).get(ingest)
    if status != "stands":
        fault = f"Ingest {ingest} is withdrawn already" if status else f"There is no ingest {ingest}"
        raise InputError(f"{fault}. 'roundcast data ingests' lists them.")
