"""An ingest: stage the tables, work out the changes with the file closed, and add them in one transaction."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
import pandas as pd

from ..messages import findings
from ..messages.errors import InputError, listing
from . import backdating, database, ordinals
from .authors import author
from .history import add_rows, fetch, stored_changes
from .merging import CHANGE, Conflict, merge
from .staging import Batch, Delivery, Repeated, Stage
from .statements import SPAN, Dating, groups


@dataclass(frozen=True)
class Ingested:
    """What an ingest found. The first five count observations."""

    new: int
    revised: int
    withdrawn: int
    corrected: int
    unchanged: int
    tables: int  # recorded as deliveries
    skipped: int  # tables that had been delivered before
    pin: int  # the warehouse's latest ingest number
    stored: bool = False  # whether ``pin`` is this ingest's own number
    revised_series: tuple[str, ...] = ()
    last_vintage: date | None = None  # of what was stored


def ingest(
    path: Path,
    batches: Iterable[Batch],
    *,
    correct: bool,
    held: Collection[str] | None,
    into: Path | None = None,
) -> Ingested:
    """Store the batches. With ``into`` they go to a copy at that path, which is made only if something is new."""
    # Ingests take turns under a lock of their own, so what one has read stays true while it computes.
    with database.locked(path, "ingest.lock"), TemporaryFile(dir=(into or path).parent) as scratch:
        with database.reading(path) as db:
            stage = Stage(db, scratch, held or ())
        lags: dict[object, int] = {}
        for batch in batches:
            lags |= batch.lags or {}
            for table, lone in backdating.lone_editions(batch.tables):
                stage.add(table, batch, correct=correct, lone_edition=lone)
        if held is None and (repeats := stage.withdrawn_repeats()):
            raise Repeated(repeats)
        tables = len(stage.deliveries) - stage.stored_deliveries
        changes, counts = _changes(path, stage, correct=correct) if tables else (np.zeros(0, CHANGE), {})
        if not len(changes) and tables == stage.repeated and not _misdated(path, lags):
            return Ingested(0, 0, 0, 0, stage.figures, 0, stage.skipped + tables, stage.ingest - 1)
        if not tables:  # a pin is the number of some delivery's ingest
            stage.deliveries.append(_new_dates(stage))
        if into:
            with database.locked(path):
                database.copy_closed(path, into)
        _write(into or path, stage, changes, lags)
    vintages = stage.spans()["vintage"]
    total = sum(counts.values(), Counter[str]())
    revised = {series for series, count in counts.items() if count["revised"] or count["corrected"]}
    return Ingested(
        **{kind: total[kind] for kind in ("new", "revised", "withdrawn", "corrected")},
        unchanged=stage.figures - total["changed_figures"],
        tables=tables,
        skipped=stage.skipped,
        pin=stage.ingest,
        stored=True,
        revised_series=tuple(name for name, (series, _) in stage.series.items() if series in revised),
        last_vintage=np.datetime64(int(vintages.max()), "D").item() if len(vintages) else None,
    )


def _misdated(path: Path, lags: backdating.Lags) -> bool:
    with database.reading(path) as db:
        return bool(backdating.redating(db, lags).vintages)


def _new_dates(stage: Stage) -> Delivery:
    return Delivery(
        len(stage.deliveries), stage.ingest, "backdating", "roundcast.toml", "", "lag_days", "", None
    )


def _changes(path: Path, stage: Stage, *, correct: bool) -> tuple[np.ndarray, dict[int, Counter[str]]]:
    """The rows to add, and each series' counts."""
    with database.reading(path) as db:
        stage.withdraw_cleared(db)
        ids = np.unique(stage.spans()["series"]).tolist()
        stored = stored_changes(db, ids, pin=stage.ingest)
        covered = fetch(db, SPAN, "coverage WHERE series IN (SELECT unnest(?)) ORDER BY series", [ids])
    stored_at, covered_at, nothing = groups(stored["series"]), groups(covered["series"]), slice(0)
    for coverage in (covered[at] for at in covered_at.values()):
        latest = coverage["vintage"] == coverage["vintage"].max()
        updated = latest & np.isin(coverage["delivery"], list(stage.updated))
        coverage["dating"][updated] = Dating.IMPLIED
    changes, counts = [np.zeros(0, CHANGE)], {}
    for series, spans, values in stage.by_series():
        known = stored[stored_at.get(series, nothing)], covered[covered_at.get(series, nothing)]
        try:
            rows, series_counts = merge(*known, spans, values, correct=correct)
        except Conflict as conflict:
            raise InputError(_explain(conflict, series, stage)) from None
        changes.append(rows)
        counts[series] = Counter(series_counts)
    return np.concatenate(changes), counts


def _explain(conflict: Conflict, series: int, stage: Stage) -> str:
    name, frequency = next((name, kind) for name, (id_, kind) in stage.series.items() if id_ == series)
    [period] = ordinals.spell(np.array([conflict.period]), frequency)
    first, second = (stage.deliveries[number] for number in conflict.deliveries)
    was, now = ("no figure" if np.isnan(value) else repr(float(value)) for value in conflict.values)
    vintage = np.datetime64(int(conflict.vintage), "D")
    place = f"{second.origin}: series '{name}' has {now} for {period} in vintage {vintage}"
    if first.ingest == stage.ingest:
        return f"{place}, but {first.origin} has {was}. Drop one of them, or give each its own --vintage."
    return (
        f"{place}, but that vintage is already stored with {was}. If the stored figure is wrong, "
        "ingest with --correct; if this is another release, give it its own date with --vintage."
    )


def _write(path: Path, stage: Stage, changes: np.ndarray, lags: backdating.Lags) -> None:
    deliveries = pd.DataFrame(stage.deliveries[stage.stored_deliveries :])
    additions = {
        "series": pd.DataFrame(stage.added, columns=["name", "id", "frequency"]).assign(since=stage.ingest),
        "retired_series": pd.DataFrame({"series": stage.retired, "pin": stage.ingest}),
        "deliveries": deliveries.assign(
            author=author(), ingested_at=pd.Timestamp.now("UTC").tz_localize(None)
        ),
        "changes": pd.DataFrame(changes).assign(ingest=np.int32(stage.ingest)),
        "coverage": pd.DataFrame(stage.spans()),
        "transforms": pd.DataFrame(stage.transforms, columns=["series", "vintage", "code", "delivery"]),
    }
    with database.writing(path) as db:
        for table, rows in additions.items():
            add_rows(db, table, rows)
        if (due := backdating.redating(db, lags)).vintages:
            backdating.redate(db, due, stage.ingest)
    if due.names:
        names = listing([repr(name) for name in due.names], 8)
        findings.note(
            "roundcast.toml", f"The backdated figures of {names} are dated anew, by today's lag_days."
        )
