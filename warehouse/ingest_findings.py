"""What each ingest found, kept beside its deliveries."""

from collections.abc import Sequence

import pandas as pd
from duckdb import DuckDBPyConnection

from ..findings import Finding
from .rows import append


def store(db: DuckDBPyConnection, ingest: int, findings: Sequence[Finding]) -> None:
    append(db, "ingest_findings", pd.DataFrame(findings).assign(ingest=ingest))


def listed(db: DuckDBPyConnection) -> pd.DataFrame:
    """ingest, severity, subject, text, cure; by ingest, with its warnings first."""
    return db.execute("FROM ingest_findings ORDER BY ingest, severity = 'note', rowid").df()
