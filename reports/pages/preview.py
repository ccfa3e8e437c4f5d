"""The page of ``preview --watch``: the run against the preview, and what moved it."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import pandas as pd

from ...forecast.preview import Preview, with_unit
from ...messages.findings import of_severity
from ...runs.facts import RoundFacts
from ...runs.run import Run
from ...runs.tables.fan import INFLATION_TARGET, target_table
from ...runs.tables.forecast import PUBLISHED, VARIABLES
from ...runs.tables.frames import long
from ...runs.tables.schema import Tables
from ..blocks import Block, Chart, Section, Table, Text
from ..colours import EARLIER
from . import rendering
from .exhibits import Line, by_quarter, paths_of
from .view import RunView

_BEFORE = 8  # quarters of history in a chart
_MOST_EDITS = 12


class Drawn(NamedTuple):
    project: str
    facts: list[str]
    sections: rendering.Rendered


def shown(found: Preview, at: datetime) -> Drawn:
    entry, target = found.run, target_table(found.projection, found.project.settings.report)
    filled = {
        PUBLISHED: long(found.new),
        VARIABLES: found.variables,
        INFLATION_TARGET: target[INFLATION_TARGET],
    }
    tables = Tables.of(filled).frames
    periods, horizon = found.projection.periods, found.projection.horizon
    stated = RoundFacts(
        files=dict(found.project.files), quarter=entry.name, start=str(periods[0]), horizon=horizon
    )
    assert entry.as_of
    run = Run("round", entry.name, entry.as_of, entry.pin, (), stated, tables)
    view = RunView(run, found.project.location)
    others = [name for name in found.new if name not in view.main]
    sections = [
        Section("Inflation and the policy rate", [*_messages(found), *_main(found, view)]),
        Section(
            "The other variables", [*(_paths(found, view, name) for name in others), *_figures(found, view)]
        ),
        Section("Judgment as read", [Text(line) for line in found.typed]),
        Section("Notes", [Text(str(note)) for note in of_severity(found.findings, "note")]),
    ]
    facts = [f"Against {found.against}", f"Data as of {entry.as_of}", f"Computed at {at:%H:%M:%S}"]
    return Drawn(view.settings.name, facts, rendering.render(sections))


def page(quarter: str, sound: Drawn | None, fault: str) -> str:
    """With a ``fault``, the last ``sound`` result stays, marked as old."""
    project, facts, sections = sound or Drawn("Roundcast", [], [])
    return rendering.live(project, f"Preview of round {quarter}", facts, sections, fault)


def _messages(found: Preview) -> Iterator[Text]:
    for warning in filter(None, [found.outdated, *of_severity(found.findings, "warning")]):
        yield Text(str(warning), "warning")
    if found.unmoved:
        yield Text(found.unmoved, "message")


def _main(found: Preview, view: RunView) -> Iterator[Block]:
    yield from (_paths(found, view, name) for name in view.main)
    for name in view.main:
        if len(parts := found.by_edit(name, _MOST_EDITS)):
            title = f"{view.describe(name)}: the change by cause"
            yield _table(
                f"causes_{name}", title, view.change_unit(name), parts, view, strong=(len(parts) - 1,)
            )
    yield from map(Text, found.reasons)


def _paths(found: Preview, view: RunView, name: str) -> Chart:
    def recent(paths: pd.DataFrame) -> pd.Series:
        own = paths.reindex(columns=[name])[name].loc[found.first - _BEFORE :]
        return own.set_axis(own.index.astype(str))

    lines: list[Line] = [
        ("Preview", recent(found.new), "bold", None),
        ("The run", recent(found.old), "dashed", EARLIER),
    ]
    return paths_of(view, name, f"paths_{name}", lines, view.first)


def _figures(found: Preview, view: RunView) -> Iterator[Table]:
    tables = [("forecast", "The preview", found.new.loc[found.first - 1 :])]
    tables += [] if found.unmoved else [("change", "The preview less the run", found.difference)]
    for name, title, paths in tables:
        labels = [with_unit(view.describe(own), view.unit(own)) for own in paths]
        yield _table(name, title, "", paths.T.set_axis(labels).rename(columns=str), view)


def _table(
    name: str, title: str, unit: str, rows: pd.DataFrame, view: RunView, strong: tuple[int, ...] = ()
) -> Table:
    data = by_quarter(name, title, pd.DataFrame({"": rows.index}), rows.T, view.first).data
    return Table(name, title, data, unit, forecast_from=view.first, strong=strong)
