"""Reading observations: the changes of some series are fetched once, then cut at any date."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from ..messages.errors import InputError
from . import ordinals
from .merging import CHANGE, differ
from .rebasing import Rebasing, overlaps
from .rows import append

_TRANSFORM = np.dtype([("series", "i4"), ("vintage", "i4"), ("code", "i4")])


@dataclass(frozen=True)
class Vintage:
    """What was known on a date.

    ``observations`` has series, period, value and vintage (since when the value has stood), sorted by series
    and period. ``deliveries`` has origin, sha256, layout, source, ingested_at (UTC), series (how many),
    first_vintage and last_vintage, for each file that supplied some of those rows.
    """

    observations: pd.DataFrame
    pin: int = field(compare=False)  # reading at this ingest gives these rows again, whatever is stored later
    backdated: frozenset[str]  # the series that are in pseudo real time
    deliveries: pd.DataFrame = field(compare=False)
    transforms: Mapping[str, int]
    rebasings: tuple[Rebasing, ...] = ()


class Changes:
    """Every change in some series up to a pin and a date. Needs the connection only to be built."""

    def __init__(
        self, db: DuckDBPyConnection, series: Sequence[str] | None, pin: int | None, until: date | None = None
    ) -> None:
        latest = latest_pin(db)
        self._pin = latest if pin is None else pin
        if not 0 <= self._pin <= latest:
            raise InputError(
                f"The warehouse has {latest} ingests, so it cannot be read as of ingest {pin}. "
                "Use the warehouse in which the run was made."
            )
        known = db.execute("SELECT id, name, frequency FROM series ORDER BY id").df()
        standing = db.execute("SELECT name, id FROM series_at(?)", [self._pin]).fetchall()
        wanted = set(known["name"] if series is None else series)
        ids = [number for name, number in standing if name in wanted]
        self._names, self._frequencies = known["name"].to_numpy(object), known["frequency"].to_numpy(object)
        delivered = "SELECT origin, sha256, layout, source, ingested_at FROM deliveries ORDER BY id"
        self._deliveries = db.execute(delivered).df()
        coded = """transforms WHERE series IN (SELECT unnest(?))
            AND delivery IN (SELECT id FROM deliveries WHERE ingest <= ?) ORDER BY vintage, delivery"""
        self._transforms = fetch(db, _TRANSFORM, coded, [ids, self._pin])
        rows = stored_changes(db, ids, self._pin, until)
        # A back-fill or a correction can leave a row that only repeats the one before it.
        before = np.where(np.roll(_continued(rows), 1), np.roll(rows["value"], 1), np.nan)
        kept = np.flatnonzero(differ(rows["value"], before))
        self._overlaps = list(overlaps(db, rows.take(kept), ids, self._pin))
        rank = np.argsort(np.argsort(self._names))
        self._rows = rows = rows.take(kept[np.argsort(rank[rows["series"][kept]], kind="stable")])
        self._since = rows["vintage"].copy()
        self._ends = np.where(_continued(rows), np.roll(self._since, -1), np.iinfo(np.int32).max)
        self._ends = np.where(np.isnan(rows["value"]), self._since, self._ends)  # a withdrawal never shows

    def as_of(self, when: date | None) -> Vintage:
        day = ordinals.day(when or date.max)
        rows = self._rows.take(np.flatnonzero((self._since <= day) & (day < self._ends)))
        observations = self._frame(rows)
        supplied = observations[["vintage"]].assign(series=rows["series"]).groupby(rows["delivery"])
        summary = supplied.agg(
            series=("series", "nunique"), first_vintage=("vintage", "min"), last_vintage=("vintage", "max")
        )
        codes = self._transforms[self._transforms["vintage"] <= day]
        latest_codes = dict(zip(self._names[codes["series"]], codes["code"].tolist(), strict=True))
        return Vintage(
            observations=observations,
            pin=self._pin,
            backdated=frozenset(self._names[np.unique(rows["series"][rows["backdated"]])]),
            deliveries=self._deliveries.join(summary, how="inner").reset_index(drop=True),
            transforms=dict(sorted(latest_codes.items())),
            rebasings=tuple(self._rebasings(rows, observations, day)),
        )

    def releases(self) -> pd.DataFrame:
        return self._frame(self._rows)[["period", "vintage", "value"]]

    def _rebasings(self, rows: np.ndarray, observations: pd.DataFrame, day: int) -> Iterator[Rebasing]:
        """A figure that has been stated again since is on the new base."""
        for series, vintage, first, factor in self._overlaps:
            older = (rows["series"] == series) & (rows["period"] < first) & (rows["vintage"] < vintage)
            if vintage <= day and older.any():
                yield Rebasing(self._names[series], tuple(observations["period"][older]), factor)

    def _frame(self, rows: np.ndarray) -> pd.DataFrame:
        periods = np.empty(len(rows), object)
        for frequency in ordinals.FREQUENCIES:
            chosen = (self._frequencies == frequency)[rows["series"]]
            periods[chosen] = ordinals.spell(rows["period"][chosen], frequency)
        texts = pd.DataFrame({"series": self._names[rows["series"]], "period": periods}, dtype="str")
        return texts.assign(value=rows["value"], vintage=ordinals.dates(rows["vintage"]))


def latest_pin(db: DuckDBPyConnection) -> int:
    """The number of the last ingest, or withdrawal of one."""
    numbers = "SELECT ingest FROM deliveries UNION ALL SELECT pin FROM withdrawn_ingests"
    return db.execute(f"SELECT coalesce(max(ingest), 0) FROM ({numbers})").fetchall()[0][0]


def stored_changes(db: DuckDBPyConnection, ids: list[int], pin: int, until: date | None = None) -> np.ndarray:
    """``CHANGE`` rows by series, period and vintage, each as the last ingest up to ``pin`` left it."""
    source = """changes WHERE series IN (SELECT unnest(?)) AND ingest <= ? AND vintage <= ?
        ORDER BY changes.series, changes.period, changes.vintage, ingest"""
    return last_words(fetch(db, CHANGE, source, [ids, pin, until or date.max]))


def last_words(rows: np.ndarray) -> np.ndarray:
    """Drop the changes that a later ingest replaced. They must be sorted by series, period, vintage and ingest."""
    replaced = _continued(rows) & (rows["vintage"] == np.roll(rows["vintage"], -1))
    return rows[~replaced] if replaced.any() else rows


def fetch(db: DuckDBPyConnection, dtype: np.dtype, source: str, parameters: list) -> np.ndarray:
    """The columns that ``dtype`` names, with vintages as day ordinals and NaN for no figure."""
    forms = {"vintage": "vintage - DATE '1970-01-01'", "value": "coalesce(value, 'NaN'::DOUBLE)"}
    names = dtype.names or ()
    columns = ", ".join(f"{forms.get(name, name)} AS {name}" for name in names)
    arrays = db.execute(f"SELECT {columns} FROM {source}", parameters).fetchnumpy()
    rows = np.empty(len(arrays[names[0]]), dtype)
    for name in names:
        rows[name] = arrays.pop(name)
    return rows


def add_rows(db: DuckDBPyConnection, table: str, rows: pd.DataFrame) -> None:
    """Add rows to a table. They are in the form that ``fetch`` returns."""
    if "vintage" in rows and rows["vintage"].dtype.kind != "M":
        rows = rows.assign(vintage=ordinals.dates(rows["vintage"].to_numpy()))
    append(db, table, rows)


def vintage_dates(db: DuckDBPyConnection, series: str, pin: int | None) -> list[date]:
    query = """
        SELECT DISTINCT vintage FROM coverage c
        JOIN series_at($pin) s ON s.id = c.series JOIN deliveries d ON d.id = c.delivery
        WHERE name = $series AND ingest <= $pin ORDER BY vintage
    """
    asked = {"series": series, "pin": latest_pin(db) if pin is None else pin}
    return [when for (when,) in db.execute(query, asked).fetchall()]


def catalogue(db: DuckDBPyConnection) -> pd.DataFrame:
    query = """
        WITH standing AS (
            SELECT series, period FROM changes GROUP BY ALL
            HAVING arg_max(value IS NOT NULL, (vintage - DATE '0001-01-01') * 4294967296 + ingest)
        )
        SELECT name AS series, frequency, first_period, last_period, latest_vintage FROM standing_series s
        JOIN (
            SELECT series, min(period) AS first_period, max(period) AS last_period FROM standing GROUP BY ALL
        ) p ON p.series = s.id
        JOIN (SELECT series, max(vintage) AS latest_vintage FROM coverage GROUP BY ALL) v ON v.series = s.id
        ORDER BY name
    """
    table = db.execute(query).df()
    for column in ("first_period", "last_period"):
        pairs = zip(table[column], table["frequency"], strict=True)
        table[column] = pd.array([ordinals.spell(np.array([n]), kind)[0] for n, kind in pairs], dtype="str")
    return table.astype({"series": "str", "frequency": "str", "latest_vintage": "datetime64[s]"})


def _continued(rows: np.ndarray) -> np.ndarray:
    """Whether the next row is of the same series and period."""
    same = np.zeros(len(rows), bool)
    same[:-1] = (rows["series"][1:] == rows["series"][:-1]) & (rows["period"][1:] == rows["period"][:-1])
    return same
