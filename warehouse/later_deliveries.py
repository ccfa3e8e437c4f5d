"""What came in after a series was read, or after it was last delivered."""

from collections.abc import Sequence
from datetime import date

import pandas as pd
from duckdb import DuckDBPyConnection

from . import ordinals


def corrections(db: DuckDBPyConnection, series: Sequence[str], as_of: date, pin: int) -> pd.DataFrame:
    """series, period, value (NaN if withdrawn) and vintage: figures known on ``as_of`` that a later file changed.

    Files with vintages of their own do not count: they tell what the publisher revised, and when.
    """
    query = """
        SELECT name AS series, frequency, period,
            arg_max_null(value, (vintage, c.ingest)) AS value, max(vintage) AS vintage,
            arg_max_null(value, (vintage, c.ingest)) FILTER (vintage <= $day) AS was
        FROM changes c JOIN series_at($pin) s ON s.id = c.series JOIN deliveries d ON d.id = c.delivery
        WHERE name IN (SELECT unnest($series)) AND c.ingest <= $pin
            AND (vintage <= $day OR default_vintage IS NOT NULL)
        GROUP BY ALL
    """
    changed = f"FROM ({query}) WHERE was IS NOT NULL AND value IS DISTINCT FROM was ORDER BY series, period"
    rows = db.execute(changed, {"series": list(series), "day": as_of, "pin": pin}).df()
    spelt = [
        ordinals.spell(rows["period"].to_numpy()[[n]], kind)[0] for n, kind in enumerate(rows["frequency"])
    ]
    return rows.assign(period=spelt)[["series", "period", "value", "vintage"]]


def newer_series(
    db: DuckDBPyConnection, series: Sequence[str], as_of: date, pin: int
) -> list[tuple[str, str]]:
    """Pairs (old, new) of one frequency: old is among ``series``, and new first came in after old last did."""
    query = """
        WITH delivered AS (
            SELECT name, frequency, min(ingest) AS first, max(ingest) AS last
            FROM coverage c JOIN series_at($pin) s ON s.id = c.series JOIN deliveries d ON d.id = c.delivery
            WHERE ingest <= $pin AND vintage <= $day GROUP BY ALL
        )
        SELECT old.name, new.name FROM delivered old JOIN delivered new USING (frequency)
        WHERE old.name IN (SELECT unnest($series)) AND new.first > old.last ORDER BY ALL
    """
    return db.execute(query, {"series": list(series), "day": as_of, "pin": pin}).fetchall()
