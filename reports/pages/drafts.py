"""A round's drafts in order, each against the one before: the record of how the forecast was reached."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ...project.location import Location
from ...runs.facts import ForecastFacts, RoundFacts
from ...runs.run import Run, load_run
from ...runs.tables.comparison import CAUSES, CHANGE, PATHS, SINCE_DRAFT
from ...runs.tables.forecast import PUBLISHED, VARIABLES
from ...warehouse.register import Entry, Register
from ..blocks import Block, Fold, Section, Table, Text, where
from ..standing import decided
from ..wording import day, listed
from . import change
from .view import RunView

TABLES = (PUBLISHED, VARIABLES, SINCE_DRAFT)  # all that this page reads
Remember = Callable[[Sequence[str], Callable[[], Any]], Any]  # a result by its key, made if it is not at hand


def sections(
    register: Register, runs: Sequence[Run], location: Location, remember: Remember
) -> list[Section]:
    """The overview, then a section for each of the ``runs``, which are one round's, oldest first.

    They need not hold their tables. Those are read only for the drafts of which nothing is remembered.
    """

    @cache
    def view(run_id: str) -> RunView:
        return RunView(load_run(location, run_id, TABLES), location)

    def figures(run_id: str) -> list[float]:
        draft = view(run_id)
        return [draft.published[name].get(period, np.nan) for name in (draft.main[0], draft.main[-1])]

    def step(old: str, new: str) -> list[Block]:
        return list(_step(view(old), view(new), names))

    names = {run.id: f"Draft {n}" + (f" ({run.label})" if run.label else "") for n, run in enumerate(runs, 1)}
    period = view(runs[-1].id).quarter(min(3, runs[-1].facts_as(ForecastFacts).horizon - 1))
    shown = {run_id: remember([run_id, str(period)], partial(figures, run_id)) for run_id in names}
    page = [Section("The drafts in order", tuple(_overview(register, shown, period, names)))]
    for run in runs:
        old = run.facts_as(RoundFacts).follows
        blocks = []
        if old in names:
            blocks = remember([old, run.id, names[old], names[run.id]], partial(step, old, run.id))
        page.append(Section(names[run.id], [Text(_byline(register[run.id])), *blocks]))
    return page


def _overview(
    register: Register, shown: Mapping[str, Sequence[float]], period: object, names: Mapping[str, str]
) -> Iterator[Block]:
    entries = [register[run_id] for run_id in shown]
    rows = []
    for entry, figures in zip(entries, shown.values(), strict=True):
        when = f"{entry.created:%Y-%m-%d %H:%M}"
        rows.append(
            [names[entry.id], entry.author, when, str(entry.as_of), entry.status.capitalize(), *figures]
        )
    columns = [
        "Draft",
        "Author",
        "Run at (UTC)",
        "Data as of",
        "Status",
        f"{period} Inflation",
        f"{period} Rate",
    ]
    marked = {
        status: where(entry.status == status for entry in entries) for status in ("published", "withdrawn")
    }
    data = pd.DataFrame(rows, columns=columns)
    yield Table(
        "drafts", "Every run of the round", data, strong=marked["published"], flagged=marked["withdrawn"]
    )
    decisions = [(decision, entry) for entry in entries for decision in entry.decisions]
    for decision, entry in sorted(decisions, key=lambda pair: pair[0].at):
        verb = "published" if decision.action == "publish" else "withdrawn"
        yield Text(f"{names[entry.id]} was {verb} {decided(decision)}")


def _byline(entry: Entry) -> str:
    seen = [f" It saw ingest {number}, which was withdrawn." for number in entry.withdrawn_ingests]
    cutoff = f", on data as of {day(entry.as_of)}" if entry.as_of else ""
    return f"Run {entry.id}{entry.author and ' by '}{entry.author}{cutoff}.{''.join(seen)}"


def _step(old: RunView, new: RunView, names: Mapping[str, str]) -> Iterator[Block]:
    """The change from one draft to the next, from the causes stored in ``new`` and the paths stored in both."""
    causes = new.table(SINCE_DRAFT).assign(against="draft")
    shared = [name for name in new.settings.report.headline if name in old.published]
    both = (view.table(PUBLISHED).assign(path=path) for path, view in (("old", old), ("new", new)))
    paths = pd.concat(both).assign(against="draft")
    paths = paths[paths["variable"].isin(shared)]
    tables = {CAUSES.name: causes, CHANGE.name: causes.assign(view="information"), PATHS.name: paths}
    view = RunView(replace(new.run, tables={**new.run.tables, **tables}), new.project.location)
    labels = names[old.run.id], names[new.run.id]
    step = change.Change(view, "draft", old.run.name, old.first, new.first, f"draft_{new.run.id}", labels)
    if not step.main:
        return
    if SINCE_DRAFT in new.tables:
        yield from change.messages(step)
    else:
        yield Text(
            f"No causes were stored. To get them: roundcast compare {old.run.id} {new.run.id}", "warning"
        )
    before, after = old.run.facts.files, new.run.facts.files
    if edited := [name for name in {**after, **before} if before.get(name) != after.get(name)]:
        yield Text(f"Files changed: {listed(edited, most=12)}.")
    ranked = [change.largest_causes(step, name) for name in step.main] if len(causes) else []
    yield from ranked[:1]
    yield Fold("Both drafts in figures", [change.difference_table(step), *ranked[1:]])
