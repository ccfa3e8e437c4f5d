"""Pseudo real time: a series' first delivery, dated as if it had been published period by period.

    vintage = min(the period's end + lag, the day of the delivery)

The dates follow the lags as they are now, so each ingest looks for stored ones that no longer do. A figure that
has since been withdrawn was never published, and keeps the day of its delivery.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from ..messages.errors import InputError
from . import history, ordinals, rebuilding
from .merging import Conflict
from .readers.table import DataTable
from .statements import UNDATED, Dating, Statements, groups, lengths, ranges

# Days from a period's end to publication: by (series, frequency), else by series; "*" stands for any series.
Lags = Mapping[Any, int]

_FIGURE = [("series", "i4"), ("first_period", "i4"), ("delivery", "i4")]
_BACKDATED = np.dtype([*_FIGURE, ("vintage", "i4"), ("delivered", "i4"), ("withdrawn", "?")])
_BACKDATED_SPANS = f"""(
    WITH spans AS (
        SELECT series, first_period, delivery, vintage, dating, ingest,
            coalesce(default_vintage, max(vintage) OVER (PARTITION BY series, delivery)) AS day
        FROM coverage JOIN deliveries ON id = delivery
        WHERE series IN (SELECT series FROM coverage WHERE dating = {Dating.BACKDATED:d})
            AND series IN (SELECT id FROM standing_series)
        QUALIFY dating = {Dating.BACKDATED:d}
    ), emptied AS (
        SELECT * FROM changes SEMI JOIN (FROM changes WHERE value IS NULL) USING (series, period)
    ), lost AS (
        SELECT s.series, first_period, s.delivery, true AS gone
        FROM spans s JOIN emptied c ON c.series = s.series AND c.period = s.first_period
        GROUP BY s.series, first_period, s.delivery
        HAVING bool_or(value IS NULL AND c.ingest > s.ingest AND c.vintage >= day)
            AND last(value ORDER BY c.vintage, c.ingest) IS DISTINCT FROM
                last(value ORDER BY c.vintage, c.ingest) FILTER (c.ingest <= s.ingest AND c.vintage <= day)
    )
    SELECT *, day - DATE '1970-01-01' AS delivered, gone IS NOT NULL AS withdrawn
    FROM spans LEFT JOIN lost USING (series, first_period, delivery)
) ORDER BY series"""


class Redating(NamedTuple):
    """The backdated figures whose dates are to change, with their new vintages."""

    vintages: dict[tuple[int, int, int], int]  # by series, period and delivery
    names: list[str]  # of the series whose lag has changed


def backdate(
    stated: Statements, table: DataTable, lags: Lags, exempt: Collection[str], day: int, dated_too: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Give each undated figure a span and a value, and with ``dated_too`` every figure. ``day`` is the delivery's."""
    spans, sizes = stated.spans, lengths(stated.spans)
    wanted = np.array([name not in exempt for name in stated.names])[spans["series"]]
    wanted &= dated_too | (spans["vintage"] == UNDATED)
    chosen = np.repeat(wanted, sizes) & ~np.isnan(stated.values)
    period = ranges(spans["first_period"], sizes)[chosen]
    early = np.repeat(spans, sizes)[chosen]
    early["first_period"] = early["last_period"] = period
    early["whole"], early["dating"] = False, Dating.BACKDATED
    delivered = np.where(early["vintage"] == UNDATED, day, early["vintage"])
    for code, at in groups(early["series"]).items():
        name, frequency = stated.names[code], stated.frequencies[code]
        if (lag := _lag(lags, name, frequency)) is None:
            raise InputError(
                f"{table.origin}: series '{name}' has no publication lag to backdate it by. Give one."
            )
        early["vintage"][at] = np.minimum(ordinals.last_days(period[at], frequency) + lag, delivered[at])
    return early, stated.values[chosen]


def lone_editions(tables: Iterable[DataTable]) -> Iterator[tuple[DataTable, bool]]:
    """Each table, and whether it is stamped and the only edition of its series. Several are real vintages."""
    waiting, seen = list[tuple[DataTable, set[str]]](), set[str]()
    for table in tables:
        names = set(table.observations["series"].unique()) if table.stamped else set()
        yield from ((other, False) for other, held in waiting if held & names)
        waiting = [(other, held) for other, held in waiting if not held & names]
        if names and not names & seen:
            waiting.append((table, names))
        else:
            yield table, False
        seen |= names
    yield from ((table, True) for table, _ in waiting)


def redating(db: DuckDBPyConnection, lags: Lags) -> Redating:
    """Work out which backdated figures need new dates. A series that ``lags`` does not cover keeps its own."""
    stored, due = history.fetch(db, _BACKDATED, _BACKDATED_SPANS, []), Redating({}, [])
    known = {id_: rest for id_, *rest in db.execute("SELECT id, name, frequency FROM series").fetchall()}
    for series, at in groups(stored["series"]).items():
        (name, frequency), figures = known[series], stored[at]
        if (lag := _lag(lags, name, frequency)) is None:
            continue
        released = np.minimum(
            ordinals.last_days(figures["first_period"], frequency) + lag, figures["delivered"]
        )
        right = np.where(figures["withdrawn"], figures["delivered"], released)
        wrong = right != figures["vintage"]
        due.vintages.update(zip(_keys(figures[wrong]), right[wrong].tolist(), strict=True))
        if (wrong & ~figures["withdrawn"]).any():
            due.names.append(name)
    return due


def redate(db: DuckDBPyConnection, due: Redating, pin: int) -> None:
    """Store the new dates, which readers see from ``pin`` on."""

    def dated(spans: np.ndarray) -> np.ndarray:
        moved, early = spans.copy(), spans["dating"] == Dating.BACKDATED
        pairs = zip(_keys(spans[early]), spans["vintage"][early].tolist(), strict=True)
        moved["vintage"][early] = [due.vintages.get(key, vintage) for key, vintage in pairs]
        return moved

    record = rebuilding.load(db, sorted({series for series, *_ in due.vintages}))
    try:
        rebuilding.succeed(db, rebuilding.replayed(record, 0, dated), pin)
    except Conflict as conflict:
        raise InputError(
            f"roundcast.toml: lag_days would backdate a figure to {np.datetime64(int(conflict.vintage), 'D')}, "
            "for which its ingest also holds a real vintage with another value. Change that lag by a day."
        ) from None


def _keys(spans: np.ndarray) -> list[tuple[int, int, int]]:
    return spans[[name for name, _ in _FIGURE]].tolist()


def _lag(lags: Lags, name: str, frequency: str) -> int | None:
    return next((lags[key] for key in ((name, frequency), name, ("*", frequency), "*") if key in lags), None)
