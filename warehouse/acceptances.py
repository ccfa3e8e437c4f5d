"""Records that a figure which looks like a slip is real."""

from datetime import UTC, datetime
from typing import NamedTuple

from duckdb import DuckDBPyConnection


class Acceptance(NamedTuple):
    series: str
    period: str
    value: float
    author: str
    at: datetime
    reason: str


def record(db: DuckDBPyConnection, series: str, period: str, value: float, author: str, reason: str) -> None:
    now = datetime.now(UTC).replace(tzinfo=None)
    insert = "INSERT INTO acceptances SELECT count(*) + 1, ?, ?, ?, ?, ?, ? FROM acceptances"
    db.execute(insert, [series, period, value, author, now, reason])


def recorded(db: DuckDBPyConnection) -> list[Acceptance]:
    query = "SELECT series, period, value, author, decided_at, reason FROM acceptances ORDER BY number"
    return [Acceptance(*row) for row in db.execute(query).fetchall()]
