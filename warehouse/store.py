"""The warehouse: every vintage of the data and every run, in one append-only DuckDB file."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from ..messages.errors import InputError, suggest
from ..messages.findings import Finding
from . import (
    acceptances,
    copies,
    database,
    history,
    ingest_log,
    ingesting,
    later_deliveries,
    register,
    runs,
    withdrawing,
)
from .acceptances import Acceptance
from .authors import author
from .copies import Health
from .history import Changes, Vintage
from .ingesting import Ingested
from .readers.table import DataTable
from .register import Action, Register
from .runs import StoredRun
from .staging import Batch


@dataclass(frozen=True)
class Warehouse:
    """A handle that holds nothing open, so threads and processes can share it."""

    path: Path

    def ingest(
        self,
        tables: Iterable[DataTable],
        *,
        vintage: date,
        source: str = "",
        lags: Mapping[str, int] | None = None,
        correct: bool = False,
        vintage_stated: bool = True,
    ) -> Ingested:
        """Store one ``Batch``."""
        return self.ingest_all([Batch(tables, vintage, source, lags, vintage_stated)], correct=correct)

    def ingest_all(
        self, batches: Iterable[Batch], correct: bool = False, held: Collection[str] | None = ()
    ) -> Ingested:
        """Store all the tables or none. Only with ``correct`` may they contradict a stored vintage.

        Those whose fingerprints are ``held`` are skipped. With None, any of a withdrawn ingest raise ``Repeated``.
        """
        return ingesting.ingest(self.path, batches, correct=correct, held=held)

    def tried(self, batches: Iterable[Batch], scratch: Path) -> "Warehouse":
        """The warehouse as it would be with these stored: a copy at ``scratch``, unless they hold nothing new."""
        if scratch.exists() or not self.path.exists():
            Warehouse(scratch).ingest_all(batches)
        else:
            ingesting.ingest(self.path, batches, correct=False, held=(), into=scratch)
        return Warehouse(scratch) if scratch.exists() else self

    def ingests(self) -> pd.DataFrame:
        """What came in when, from where, and whether it stands."""
        with database.reading(self.path) as db:
            return ingest_log.ingests(db)

    def record_findings(self, ingest: int, findings: Sequence[Finding]) -> None:
        with database.writing(self.path) as db:
            ingest_log.store_findings(db, ingest, findings)

    def ingest_findings(self) -> pd.DataFrame:
        """ingest, severity, subject, text, cure: what each ingest found."""
        with database.reading(self.path) as db:
            return ingest_log.findings(db)

    def deliveries(self) -> pd.DataFrame:
        """ingest, source, origin, sha256, dated (by the file itself), stands: each file that came in, in order."""
        with database.reading(self.path) as db:
            return ingest_log.deliveries(db)

    def withdraw_ingest(self, number: int, reason: str, by: str = "") -> Counter[int]:
        """Hide an ingest from every later read; earlier pins still see it. Counts what later ingests repeated of it."""
        return withdrawing.withdraw(self.path, number, author(by), reason)

    def read(self, series: Sequence[str] | None, as_of: date | None, pin: int | None = None) -> Vintage:
        """What was known on ``as_of``. None means all series, or the latest. Unknown series are absent."""
        return self._history(series, pin, as_of).as_of(as_of)

    def read_many(
        self, series: Sequence[str] | None, dates: Sequence[date], pin: int | None = None
    ) -> Iterator[Vintage]:
        """``read`` for each date, from one visit to the file and so with one pin."""
        return map(self._history(series, pin, max(dates, default=date.min)).as_of, dates)

    def releases(self, series: str, pin: int | None = None) -> pd.DataFrame:
        """period, vintage, value: each period's first figure and every change to it. NaN is a withdrawal."""
        return self._history([series], pin, None).releases()

    def vintage_dates(self, series: str, pin: int | None = None) -> list[date]:
        """The vintages that spoke of a series, including those that changed nothing."""
        with database.reading(self.path) as db:
            return history.vintage_dates(db, series, pin)

    def corrections(self, series: Sequence[str], as_of: date, pin: int) -> pd.DataFrame:
        """series, period, value, vintage: the figures known on ``as_of`` that an undated file has changed since."""
        with database.reading(self.path) as db:
            return later_deliveries.corrections(db, series, as_of, pin)

    def newer_series(self, series: Sequence[str], as_of: date, pin: int) -> list[tuple[str, str]]:
        """Each of these with every series that first came in after it was last delivered."""
        with database.reading(self.path) as db:
            return later_deliveries.newer_series(db, series, as_of, pin)

    def accept(self, series: str, period: str, value: float, reason: str, by: str = "") -> None:
        """Record that this figure, at this value, is real."""
        with database.writing(self.path) as db:
            acceptances.record(db, series, period, value, author(by), reason)

    def acceptances(self) -> list[Acceptance]:
        with database.reading(self.path) as db:
            return acceptances.recorded(db)

    def catalogue(self) -> pd.DataFrame:
        """series, frequency, first_period, last_period, latest_vintage, for the series that have figures."""
        with database.reading(self.path) as db:
            return history.catalogue(db)

    def frequencies(self, series: Sequence[str]) -> list[str]:
        """That of each series. An unknown name is an error."""
        stored = dict(self.catalogue()[["series", "frequency"]].to_numpy())
        for name in series:
            if name not in stored:
                cure = suggest(name, stored) if stored else "Run 'roundcast ingest' first."
                raise InputError(f"The warehouse has no series '{name}'. {cure}")
        return [stored[name] for name in series]

    def store_run(self, *together: StoredRun) -> None:
        """Store these runs in one transaction. An id that is already stored is left as it is."""
        with database.writing(self.path) as db:
            runs.store(db, *together)

    def load_run(
        self, reference: str, tables: Sequence[str] | None = None, missing_ok: bool = False
    ) -> StoredRun:
        """The run that ``Register.find`` says is meant, with all its tables or only those named."""
        with database.reading(self.path) as db:
            return runs.load(db, reference, tables, missing_ok)

    def load_runs(self, ids: Sequence[str], tables: Sequence[str]) -> list[StoredRun]:
        """Several runs from one visit to the file, each with those of the tables that it has."""
        with database.reading(self.path) as db:
            return [runs.load(db, run_id, tables, missing_ok=True) for run_id in ids]

    def register(self) -> Register:
        """Where every run stands now."""
        with database.reading(self.path) as db:
            return Register(db)

    def find_run(self, reference: str) -> str | None:
        """The id of the run that ``load_run`` would give."""
        return entry.id if (entry := self.register().find(reference)) else None

    def decide(self, reference: str, action: Action, reason: str = "", by: str = "") -> str:
        """Publish or withdraw a run, on record. Returns its id."""
        with database.writing(self.path) as db:
            return register.decide(db, reference, action, author(by), reason)

    def evaluations(self) -> list[str]:
        """The ids of the quarterly evaluations that stand and are not in sample, newest first."""
        with database.reading(self.path) as db:
            return runs.evaluations(db)

    def runs(self) -> pd.DataFrame:
        """id, kind, name, created, as_of, pin, parents, label, author, status, withdrawn_ingests; oldest first."""
        return self.register().table()

    def snapshot(self) -> Path:
        """Refresh the copy that analysts query. Those who have the old one open keep seeing the old one."""
        return copies.refresh_snapshot(self.path)

    def backup(self, target: Path | None = None) -> Path:
        """Copy the warehouse to a new file, or into a folder: by default the project's ``backups``."""
        if not self.path.exists():
            raise InputError(
                f"{self.path} does not exist, so there is nothing to back up. Ingest data first."
            )
        dated = database.backup_path(self.path)
        if target is None or target.is_dir():
            target = (target or dated.parent) / dated.name
        if target.exists():
            raise InputError(f"{target} already exists. Give the backup another name.")
        with database.locked(self.path, "copy.lock"):
            copies.copy(self.path, target)
        return target

    def verify(self) -> list[Health]:
        """Read the warehouse whole, and then each of its copies."""
        return copies.verify(self.path)

    def restore(self, source: Path | None = None) -> tuple[Health, Path | None]:
        """Go back to a copy, by default the newest that is sound. The file that it replaces is kept."""
        return copies.restore(self.path, source)

    def _history(self, series: Sequence[str] | None, pin: int | None, until: date | None) -> Changes:
        with database.reading(self.path) as db:
            return Changes(db, series, pin, until)
