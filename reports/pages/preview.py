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
from .exhibits import Line, by_quarter, lines, paths_of
from .view import RunView

_BEFORE = 8  # quarters of history in a chart
_MOST_EDITS = 12


class Drawn(NamedTuple):
    project: str
    facts: list[str]
    sections: rendering.Rendered


def shown(preview: Preview, at: datetime) -> Drawn:
    entry = preview.run
    target = target_table(preview.projection, preview.project.settings.report)
    filled = {
        PUBLISHED: long(preview.new),
        VARIABLES: preview.variables,
        INFLATION_TARGET: target[INFLATION_TARGET],
    }
    tables = Tables.of(filled).frames
    periods, horizon = preview.projection.periods, preview.projection.horizon
    stated = RoundFacts(
        files=dict(preview.project.files), quarter=entry.name, start=str(periods[0]), horizon=horizon
    )
    assert entry.as_of
    run = Run("round", entry.name, entry.as_of, entry.pin, (), stated, tables)
    view = RunView(run, preview.project.location)
    others = [name for name in preview.new if name not in view.main]
    sections = [
        Section("Inflation and the policy rate", [*_messages(preview), *_main(preview, view)]),
        Section("Headline by month", list(_months(preview))),
        Section(
            "The other variables",
            [*(_paths(preview, view, name) for name in others), *_figures(preview, view)],
        ),
        Section("Judgment as read", [Text(line) for line in preview.typed]),
        Section("Notes", [Text(str(note)) for note in of_severity(preview.findings, "note")]),
    ]
    facts = [f"Against {preview.against}", f"Data as of {entry.as_of}", f"Computed at {at:%H:%M:%S}"]
    return Drawn(view.settings.name, facts, rendering.render(sections))


def page(quarter: str, sound: Drawn | None, fault: str) -> str:
    """With a ``fault``, the last ``sound`` result stays, marked as old."""
    project, facts, sections = sound or Drawn("Roundcast", [], [])
    return rendering.live(project, f"Preview of round {quarter}", facts, sections, fault)


def _messages(preview: Preview) -> Iterator[Text]:
    for warning in filter(None, [preview.outdated, *of_severity(preview.findings, "warning")]):
        yield Text(str(warning), "warning")
    if preview.unmoved:
        yield Text(preview.unmoved, "message")


def _main(preview: Preview, view: RunView) -> Iterator[Block]:
    yield from (_paths(preview, view, name) for name in view.main)
    for name in view.main:
        if len(parts := preview.by_edit(name, _MOST_EDITS)):
            title = f"{view.describe(name)}: the change by cause"
            yield _table(
                f"causes_{name}", title, view.change_unit(name), parts, view, strong=(len(parts) - 1,)
            )
    yield from map(Text, preview.reasons)


def _months(preview: Preview) -> Iterator[Block]:
    if preview.months.empty:
        return
    months, title = preview.months, "Consumer prices, not seasonally adjusted"
    paths: list[Line] = [
        ("Preview", months["new"], "bold", None),
        ("The run", months["old"], "dashed", EARLIER),
    ]
    yield lines("paths_by_month", title, "% y/y", paths, months.index[1])
    if preview.months_moved:
        yield Table("by_month", title, preview.by_month.reset_index(names=""), "% y/y")


def _paths(preview: Preview, view: RunView, name: str) -> Chart:
    def recent(table: pd.DataFrame) -> pd.Series:
        path = table.reindex(columns=[name])[name].loc[preview.first - _BEFORE :]
        return path.set_axis(path.index.astype(str))

    paths: list[Line] = [
        ("Preview", recent(preview.new), "bold", None),
        ("The run", recent(preview.old), "dashed", EARLIER),
    ]
    return paths_of(view, name, f"paths_{name}", paths, view.first)


def _figures(preview: Preview, view: RunView) -> Iterator[Table]:
    tables = [("forecast", "The preview", preview.new.loc[preview.first - 1 :])]
    if not preview.unmoved:
        tables.append(("change", "The preview less the run", preview.difference))
    for name, title, paths in tables:
        labels = [with_unit(view.describe(variable), view.unit(variable)) for variable in paths]
        yield _table(name, title, "", paths.T.set_axis(labels).rename(columns=str), view)


def _table(
    name: str, title: str, unit: str, rows: pd.DataFrame, view: RunView, strong: tuple[int, ...] = ()
) -> Table:
    data = by_quarter(name, title, pd.DataFrame({"": rows.index}), rows.T, view.first).data
    return Table(name, title, data, unit, forecast_from=view.first, strong=strong)
