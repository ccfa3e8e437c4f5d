"""Tables on their way in: dated, checked against earlier deliveries, and parked in a scratch file."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import IO, Literal, NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from ..messages import findings
from ..messages.errors import InputError, listing
from . import clearing, ordinals
from .backdating import Lags, backdate
from .history import latest_pin
from .readers.table import Blank, DataTable
from .statements import SPAN, UNDATED, Dating, Statements, groups, lengths, state


@dataclass(frozen=True)
class Batch:
    """The tables of one source."""

    tables: Iterable[DataTable]
    vintage: date  # for rows that have none
    source: str = ""
    lags: Lags | None = None
    vintage_stated: bool = True  # False where ``vintage`` is merely today
    # What a later delivery of the same file may update without a correction: nothing, what it said on the day of
    # ``vintage`` without giving a date, or whatever it said in a series' latest vintage.
    updates: Literal["nothing", "today", "latest"] = "nothing"
    backdate: bool = True  # if false, ``lags`` only keep the dates of what was backdated before


def file_name(origin: str) -> str:
    """The file's name, without its folder or the query of its address."""
    return origin.partition("?")[0].replace("\\", "/").rstrip("/").rpartition("/")[2]


class Delivery(NamedTuple):
    id: int
    ingest: int
    source: str
    origin: str
    sha256: str
    layout: str
    fingerprint: str
    default_vintage: date | None

    @property
    def sender(self) -> tuple[str, str]:
        """The source and the file's name, which outlast a move of the project's folder."""
        return self.source, self.origin.replace("\\", "/").rpartition("/")[2]

    @property
    def content(self) -> tuple[str, str, str]:
        return self.sha256, self.layout, self.fingerprint


class Repeat(NamedTuple):
    """A file that is just as it was in an ingest that has been withdrawn."""

    origin: str
    fingerprint: str
    series: tuple[str, ...]
    ingest: int
    with_the_rest: bool = False  # whether all the other files of that ingest are there too, unchanged


@dataclass
class Repeated(Exception):
    """Nothing was stored, since someone must decide which of these to leave out."""

    repeats: list[Repeat]


class Stage:
    """One ingest's deliveries. Their values wait in ``scratch``, so memory holds one table at a time."""

    def __init__(self, db: DuckDBPyConnection, scratch: IO[bytes], held: Collection[str] = ()) -> None:
        """Tables whose fingerprints are ``held`` are skipped."""
        listed = db.execute(f"SELECT {', '.join(Delivery._fields)} FROM deliveries ORDER BY id").fetchall()
        self.deliveries = [Delivery(*row) for row in listed]
        known = db.execute("SELECT name, id, frequency FROM standing_series").fetchall()
        self.series = {name: (number, frequency) for name, number, frequency in known}
        self.stored_deliveries = len(self.deliveries)
        [(self.stored_series,)] = db.execute("SELECT count(*) FROM series").fetchall()
        self.added: list[tuple[str, int, str]] = []  # the name, id and frequency of each new series
        self.retired: list[int] = []
        withdrawn = {ingest for (ingest,) in db.execute("SELECT ingest FROM withdrawn_ingests").fetchall()}
        self.ingest = latest_pin(db) + 1
        self.updated: set[int] = set()  # the stored deliveries whose latest vintage may be updated
        self.transforms: list[tuple[int, int, int, int]] = []
        self.figures = self.skipped = self.repeated = 0
        summary = """
            SELECT name, min(vintage) - DATE '1970-01-01', bool_or(dating = ?), list(DISTINCT ingest)
            FROM standing_series s JOIN coverage ON series = s.id JOIN deliveries d ON d.id = delivery GROUP BY name
        """
        covered = db.execute(summary, [int(Dating.BACKDATED)]).fetchall()
        self._first_vintages = {name: first for name, first, _, _ in covered}
        self._backdated = {name for name, _, backdated, _ in covered if backdated}
        self._ingests = {name: sorted(numbers) for name, _, _, numbers in covered}
        unfilled = "SELECT id FROM standing_series ANTI JOIN changes ON series = id"
        self._unfilled = {number for (number,) in db.execute(unfilled).fetchall()}
        self._namesakes = defaultdict(list)
        self._earlier, self._taken_back = defaultdict(list), defaultdict(list)
        for delivery in self.deliveries:
            if delivery.ingest in withdrawn:
                self._taken_back[delivery.fingerprint].append(delivery)
            else:
                self._earlier[delivery.sender].append(delivery)
                if delivery.default_vintage:
                    self._namesakes[file_name(delivery.origin)].append(delivery.id)
        self._scratch, self._held, self._offered, self._again = scratch, held, set[str](), list[Repeat]()
        self._spans: list[np.ndarray] = []
        self._offers: list[tuple[Delivery, str, clearing.Offer]] = []
        self._rows = defaultdict[str, list[np.ndarray]](
            list
        )  # undated spans by series, in skipped tables too

    def add(self, table: DataTable, batch: Batch, *, correct: bool, lone_edition: bool = False) -> None:
        if table.observations.empty:
            return
        stated, day = state(table), ordinals.day(batch.vintage)
        self.figures += int(np.count_nonzero(~np.isnan(stated.values)))
        undated = stated.spans["vintage"] == UNDATED
        file = batch.source, table.origin, table.sha256, table.layout, stated.fingerprint()
        default_vintage = batch.vintage if undated.any() else None
        delivery = Delivery(len(self.deliveries), self.ingest, *file, default_vintage)
        self._offered.add(delivery.fingerprint)
        frequencies = {name: self.series[name][1] for name in stated.names if name in self.series}
        stated, blanks = clearing.without_empty_columns(stated, frequencies)
        undated = stated.spans["vintage"] == UNDATED
        undated_spans = stated.spans[undated]
        rows = {stated.names[code]: undated_spans[at] for code, at in groups(undated_spans["series"]).items()}
        for name, spans in rows.items():
            self._rows[name].append(spans)
        early, early_values = np.zeros(0, SPAN), np.zeros(0)
        if batch.lags is not None and batch.backdate:
            dated_too = lone_edition and self._is_first_edition(stated)
            early, early_values = backdate(stated, table, batch.lags, self._backdated, day, dated_too)
        if not len(early) and (earlier := self._repeats(delivery, batch)):
            # Asking for a correction may mean going back to what this very file said in that vintage.
            if not (correct and earlier.default_vintage == delivery.default_vintage):
                self.skipped += 1
                return
            self.repeated += 1

        if delivery.fingerprint in self._held:
            self.skipped += 1
            return
        for old in self._taken_back[delivery.fingerprint]:
            then, now = (compared.default_vintage or date.min for compared in (old, delivery))
            if then == now or (
                then < now and not batch.vintage_stated
            ):  # or else its date has been put right
                self._again.append(Repeat(table.origin, old.fingerprint, tuple(stated.names), old.ingest))

        spans = stated.spans.copy()
        spans["vintage"][undated] = day
        if not batch.vintage_stated:
            spans["dating"][undated & np.isin(spans["series"], early["series"])] = Dating.IMPLIED
        spans = np.concatenate([spans, early])
        ids = self._identify(stated, table.origin)
        if table.transforms:
            since = np.full(len(ids), UNDATED)
            np.minimum.at(since, spans["series"], spans["vintage"])
            for code in stated.frequencies:
                if (name := stated.names[code]) in table.transforms:
                    self.transforms.append((ids[code], since[code], table.transforms[name], delivery.id))
        spans["series"], spans["delivery"] = ids[spans["series"]], delivery.id
        self.deliveries.append(delivery)
        if (last := spans["vintage"].max(initial=0)) > ordinals.day(
            datetime.now(UTC).date()
        ) + 1:  # in any zone
            text = f"Its vintage, {np.datetime64(int(last), 'D')}, is in the future, so no round sees it before then."
            findings.warn(file_name(table.origin), text, "If the date is wrong, withdraw the ingest.")
        if not table.whole:
            self._offer(delivery, rows, [*table.blanks, *blanks], day)
        for old in self._earlier[delivery.sender] if batch.updates != "nothing" else ():
            if batch.updates == "latest" or old.default_vintage == batch.vintage:
                self.updated.add(old.id)
        self._spans.append(spans)
        self._scratch.write(stated.values.data)
        self._scratch.write(early_values.data)

    def withdraw_cleared(self, db: DuckDBPyConnection) -> None:
        """Once every table is in, add the withdrawals that they imply and that no other table contradicts."""
        staged = np.sort(self.spans(), order="series")
        staged_at, withdrawn = groups(staged["series"]), defaultdict(list)
        cleared_by_offer = clearing.cleared(db, [offer for *_, offer in self._offers], self.ingest)
        for (delivery, name, offer), cleared in zip(self._offers, cleared_by_offer, strict=True):
            others = staged[staged_at.get(offer.series, slice(0))]
            periods = np.setdiff1d(cleared, clearing.periods_of(others[others["vintage"] == offer.day]))
            if not len(periods):
                continue
            spans = np.zeros(len(periods), SPAN)
            spans["first_period"] = spans["last_period"] = periods
            spans["series"], spans["vintage"] = offer.series, offer.day
            spans["delivery"], spans["dating"] = delivery.id, Dating.GIVEN
            self._spans.append(spans)
            self._scratch.write(np.full(len(spans), np.nan).data)
            spelled = ordinals.spell(periods, self.series[name][1]).tolist()
            withdrawn[file_name(delivery.origin)].append(f"'{name}' for {listing(spelled, 3)}")
        for file, figures in withdrawn.items():
            text = f"Empty cells or deleted last rows withdraw {listing(figures, 5)}."
            findings.note(file, text, "If that is a mistake, put the figures back.")

    def spans(self) -> np.ndarray:
        return np.concatenate([np.zeros(0, SPAN), *self._spans])

    def by_series(self) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each series' id, spans and values."""
        spans = self.spans()
        sizes = 8 * lengths(spans)
        ends = sizes.cumsum()
        order = np.argsort(spans["series"], kind="stable")
        for series, rows in groups(spans["series"][order]).items():
            chosen, pieces = order[rows], []
            gaps = np.diff(chosen) > 1
            starts = (ends[chosen] - sizes[chosen])[np.r_[True, gaps]]
            for start, end in zip(starts.tolist(), ends[chosen][np.r_[gaps, True]].tolist(), strict=True):
                self._scratch.seek(start)
                pieces.append(self._scratch.read(end - start))
            yield series, spans[chosen], np.frombuffer(b"".join(pieces))

    def withdrawn_repeats(self) -> list[Repeat]:
        changed = {
            delivery.ingest for delivery in self.deliveries if delivery.fingerprint not in self._offered
        }
        return [repeat._replace(with_the_rest=repeat.ingest not in changed) for repeat in self._again]

    def _offer(self, delivery: Delivery, rows: dict[str, np.ndarray], blanks: list[Blank], day: int) -> None:
        blanks_of, earlier = defaultdict(list), self._namesakes[file_name(delivery.origin)]
        for blank in blanks:
            blanks_of[blank.series].append(blank)
        for name in dict.fromkeys([*rows, *blanks_of]):
            if name in self._ingests:
                spans = rows.get(name, np.zeros(0, SPAN))
                offer = clearing.Offer(
                    self.series[name][0], day, spans, blanks_of[name], earlier, self._rows[name]
                )
                self._offers.append((delivery, name, offer))

    def _is_first_edition(self, stated: Statements) -> bool:
        earliest = stated.spans["vintage"].min(initial=UNDATED)
        return all(self._first_vintages.get(name, earliest) >= earliest for name in stated.names)

    def _repeats(self, delivery: Delivery, batch: Batch) -> Delivery | None:
        """The earlier delivery, if any, that this one only repeats."""
        earlier = self._earlier[delivery.sender]
        if delivery.default_vintage is None or batch.vintage_stated:
            earlier = [old for old in earlier if old.default_vintage == delivery.default_vintage]
        else:
            earlier = [old for old in earlier if old.ingest == earlier[-1].ingest]
        return next((old for old in earlier if old.content == delivery.content), None)

    def _identify(self, stated: Statements, origin: str) -> np.ndarray:
        """The warehouse's id for each of the table's series."""
        ids = np.zeros(len(stated.names), int)
        for code, frequency in stated.frequencies.items():
            name = stated.names[code]
            number, known = self.series.get(name, (None, None))
            if known != frequency and number in self._unfilled:  # an empty column showed no frequency
                self.retired.append(self.series.pop(name)[0])
            if name not in self.series:
                self.series[name] = self.stored_series + len(self.added), frequency
                self.added.append((name, *self.series[name]))
            ids[code], known = self.series[name]
            if known != frequency:
                numbers = listing([str(ingest) for ingest in self._ingests.get(name, ())], 8)
                cure = f" If the stored one is wrong, run 'roundcast withdraw --ingest N' for N = {numbers}."
                raise InputError(
                    f"{origin}: series '{name}' is {frequency} here, but was {known} before. Look for a figure in "
                    "the wrong row, check the dates (a single quarter is written like 2024Q1), or give this "
                    f"series another name.{cure if numbers else ''}"
                )
        return ids
