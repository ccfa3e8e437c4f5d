"""For how long a bound binds, and what that costs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...project.printing import printed
from ...runs.tables.bounds import BOUNDS, UNBOUNDED
from ..blocks import Block, Section, Table, Text
from ..colours import EARLIER
from ..wording import VISIBLE, counted, listed, number, peak, quantity
from .exhibits import Line, by_quarter, paths_of
from .view import RECENT, RunView


def messages(results: RunView) -> Iterator[Text]:
    """A message on the bounds that bind, if any do."""
    if spells := [_spell(results, row) for row in results.table(BOUNDS).itertuples() if row.quarters]:
        yield Text(" ".join([*spells, _cost(results)]).strip(), "message")


def section(results: RunView) -> Section:
    rows = list(results.table(BOUNDS).itertuples())
    blocks: list[Block] = [*messages(results)]
    if results.has(UNBOUNDED):
        effects = _effects(results)
        shown = dict.fromkeys([*(row.variable for row in rows), *results.main])
        blocks += [_chart(results, name) for name in shown if name in effects]
        labels = pd.DataFrame(
            {"Variable": map(results.describe, effects), "Unit": map(results.change_unit, effects)}
        )
        title = "What the bounds cost: the forecast less the same without them"
        blocks.append(replace(by_quarter("bound_cost", title, labels, effects, results.first), digits=2))
    cells = [
        (results.describe(row.variable), f"A {_limits(results, row)}", _quarters(row) or "Never", row.reason)
        for row in rows
    ]
    if cells:
        blocks.append(
            Table(
                "bounds", "Bounds in force", pd.DataFrame(cells, columns=["On", "Bound", "Binds", "Reason"])
            )
        )
    return Section("Bounds", blocks)


def _effects(results: RunView) -> pd.DataFrame:
    free = results.grid(UNBOUNDED, "variable").loc[results.first :]
    return results.published.reindex_like(free) - free


def _chart(results: RunView, variable: str) -> Block:
    paths: list[Line] = [
        ("With the bounds", results.published[variable].loc[results.quarter(-RECENT) :], "bold", None),
        ("Without them", results.series(UNBOUNDED, variable=variable), "dashed", EARLIER),
    ]
    return paths_of(results, variable, f"bounded_{variable}", paths, results.first)


def _limits(results: RunView, row: Any) -> str:
    style = results.settings.report.style(row.variable)
    unit = results.unit(row.variable)
    sides = (("floor", row.lower), ("ceiling", row.upper))
    return " and ".join(
        f"{side} of {quantity(printed(limit, style), unit, 2)}" for side, limit in sides if np.isfinite(limit)
    )


def _quarters(row: Any) -> str:
    if row.quarters == 0:
        return ""
    if row.quarters == 1:
        return f"in {row.first}"
    unbroken = (pd.Period(row.last) - pd.Period(row.first)).n + 1 == row.quarters
    span = f", from {row.first} to" if unbroken else f" between {row.first} and"
    return f"for {counted(row.quarters, 'quarter')}{span} {row.last}"


def _spell(results: RunView, row: Any) -> str:
    limit = _limits(results, row).replace(" and ", " or ")
    return f"{results.subject(row.variable)} is held by its {limit} {_quarters(row)}."


def _cost(results: RunView) -> str:
    if not results.has(UNBOUNDED):
        return ""
    effects, parts = _effects(results), []
    for name in effects.columns.difference(results.table(BOUNDS)["variable"], sort=False):
        when = peak(effects[name])
        if results.settings.report.style(name) != "level" and abs(size := effects.loc[when, name]) >= VISIBLE:
            parts.append(f"{results.describe(name)} ({number(size, 2, signed=True)} in {when})")
    if not parts:
        return "That hardly moves the other variables."
    return f"The largest effects, in points, are on {listed(parts)}."
