"""The log of ingests: what came in when, in which files, and what was found in it."""

from collections.abc import Sequence

import pandas as pd
from duckdb import DuckDBPyConnection

from ..messages.findings import Finding
from .rows import append

_NAMED_ORIGINS = 5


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


def store_findings(db: DuckDBPyConnection, ingest: int, findings: Sequence[Finding]) -> None:
    append(db, "ingest_findings", pd.DataFrame(findings).assign(ingest=ingest))


def findings(db: DuckDBPyConnection) -> pd.DataFrame:
    """ingest, severity, subject, text, cure; by ingest, with its warnings first."""
    return db.execute("FROM ingest_findings ORDER BY ingest, severity = 'note', rowid").df()
