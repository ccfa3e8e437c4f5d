"""The monthly forecast of the series that are outside the basket, beside the projection's paths."""

from dataclasses import replace

import pandas as pd

from ...runs.stored_tunes import with_places
from ...runs.tables.components import COMPONENT_BOTTOM_UP, COMPONENT_TREE, COMPONENTS
from ...runs.tables.monthly import MONTHLY_ITEMS
from ...runs.tables.near_term import NEAR_TERM, NEAR_TERM_MONTHS, NEAR_TERM_PARTS
from ...runs.tables.tunes import TUNE_PARTS, TUNES
from ..blocks import Block, Chart, Fold, Section, Table, Text, side_by_side
from ..colours import NAVY, ORANGE, nth
from ..wording import ROUNDED, listed, number
from . import components
from .exhibits import Line, lines
from .view import RunView

UNIT = "% q/q, annualised"
MOST_CHARTS = 4


def section(results: RunView) -> Section:
    in_basket = _in_basket(results)
    if not (
        stored := [name for name in results.table(NEAR_TERM)["series"].unique() if name not in in_basket]
    ):
        return Section("The near term", ())
    nodes = _nodes(results, stored)
    shown = [name for name in stored if name not in nodes]
    if nodes:
        shares = results.table(COMPONENT_TREE).set_index("component")["share"]
        upper = (series for series, (_, depth) in nodes.items() if depth < 2)
        shown = [*sorted(upper, key=lambda series: -shares[nodes[series][0]]), *shown]
    blocks: tuple[Block, ...] = (
        Text(_opening(results, shown[0], nodes.get(shown[0], ("", 0))[0])),
        replace(_months(results, shown[0]), wide=len(shown[:MOST_CHARTS]) % 2 == 0),
        *(_quarters(results, series, nodes.get(series, ("", 0))[0]) for series in shown[:MOST_CHARTS]),
        Fold("The near term in figures", (_table(results, stored, nodes), *_parts(results, stored))),
    )
    return Section("The near term", blocks)


def adjusted_months(results: RunView) -> list[Chart]:
    """Headline's months without their season, if it has a series."""
    headline = next(iter(_in_basket(results)), "")
    if results.table(NEAR_TERM_MONTHS, series=headline).empty:
        return []
    return [replace(_months(results, headline), name="monthly_adjusted")]


def _in_basket(results: RunView) -> list[str]:
    """The series that the table ``monthly`` forecasts, headline first."""
    rows, declared = results.table(MONTHLY_ITEMS), results.tree
    names = rows.sort_values("parent", kind="stable")["component"]
    return [(name in declared and declared[name].series) or name for name in names]


def _nodes(results: RunView, stored: list[str]) -> dict[str, tuple[str, int]]:
    """The node and depth of each series that is in the price tree."""
    order = components.in_order(results) if results.has(COMPONENTS) else []
    nodes = {results.tree[name].series or name: (name, depth) for name, depth in order}
    return {series: node for series, node in nodes.items() if series in stored}


def _opening(results: RunView, series: str, node: str) -> str:
    last = pd.Period(results.table(NEAR_TERM_MONTHS, series=series, published=True)["period"].max())
    rate = results.series(NEAR_TERM, series=series)[results.first]
    projected = number(_top_down(results, series, node).get(results.first, float("nan")))
    agree = projected in ("", number(rate))
    differs = "" if agree else f"The projection has {projected}%{_why_not_the_same(results, series)}. "
    return (
        f"From the data to {last.strftime('%B %Y')}, the monthly forecast puts the change in "
        f"{results.describe_series(series)} in {results.first} at {number(rate)}%, annualised. "
        f"{differs}Past that quarter the monthly forecast is only a cross-check."
    )


def _why_not_the_same(results: RunView, series: str) -> str:
    """The end of a sentence on how the projection's first quarter departs from the monthly forecast."""
    taken = results.settings.set_by_months
    variables = [name for name, binding in taken.items() if binding.series == series]
    if not variables:
        others = dict.fromkeys(results.describe_series(binding.series) for binding in taken.values())
        instead = f", but from {'those' if len(others) > 1 else 'that'} of {listed(list(others))}"
        return f", as it does not start from this monthly forecast{instead if others else ''}"
    tunes = with_places(results.run, TUNES)
    tunes = tunes[tunes["variable"].isin(variables) & tunes["period"].eq(results.first)]
    announced = results.table(TUNE_PARTS, variable=tuple(variables), period=results.first)
    if tunes["layer"].ne("near_term").any() or len(announced):
        return ", with judgment"
    return ", as it weighs the monthly forecast against the model's own" if tunes["std"].gt(0).any() else ""


def _months(results: RunView, series: str) -> Chart:
    past, ahead = (results.series(NEAR_TERM_MONTHS, series=series, published=flag) for flag in (True, False))
    data = side_by_side([("Published", past), ("Monthly forecast", ahead)])
    title = f"{results.describe_series(series)}, month by month"
    paints = dict(zip(data, (NAVY, ORANGE), strict=True))
    chart = Chart("near_term_months", title, results.monthly_unit([series]), data, "stack", paints=paints)
    return replace(chart, forecast_from=ahead.first_valid_index() or "", source=results.source([series]))


def _top_down(results: RunView, series: str, node: str) -> pd.Series:
    return components.rates(results, "qoq")[node] if node else results.projected(series, quarters=1)


def _quarters(results: RunView, series: str, node: str) -> Chart:
    monthly = results.series(NEAR_TERM, series=series)
    since = results.quarter(-1)
    until = monthly.index[-1]
    top_down = _top_down(results, series, node).loc[monthly.index[0] : until]
    bottom_up = results.series(COMPONENT_BOTTOM_UP, "qoq", component=node).loc[:until]
    if len(bottom_up):
        bottom_up = pd.concat([top_down.loc[since:since], bottom_up.loc[results.first :]])
    paths: list[Line] = [
        ("Top-down projection", top_down, "bold", None),
        ("Monthly forecast", monthly.loc[since:] if len(top_down) else monthly, "dashed", ORANGE),
        ("Component equations alone", bottom_up, "line", nth(1)),
    ]
    title = results.components[node] if node else results.describe_series(series)
    chart = lines(f"near_term_{series}", title, UNIT, paths, results.first)
    return replace(chart, source=results.source([series]))


def _table(results: RunView, stored: list[str], nodes: dict[str, tuple[str, int]]) -> Table:
    monthly = results.grid(NEAR_TERM, "series").loc[results.first :]
    rows = []
    for series in dict.fromkeys([*nodes, *stored]):
        node, depth = nodes.get(series, ("", 0))
        top_down = _top_down(results, series, node)
        label = components.indented(results, node, depth) if node else results.describe_series(series)
        row = {"Series": label}
        for period in monthly.index:
            row[f"{period} monthly"] = monthly.loc[period, series]
            row[f"{period} top-down"] = top_down.get(period, float("nan"))
        rows.append(row)
    title = "The monthly forecast and the top-down paths"
    return Table("near_term", title, pd.DataFrame(rows), UNIT, digits=1)


def _parts(results: RunView, stored: list[str]) -> list[Table]:
    if (rows := results.table(NEAR_TERM_PARTS, period=results.first, series=tuple(stored))).empty:
        return []
    names = {"published": "Published months", "driver": "Drivers", "continuation": "Continuation"}
    grid = rows.pivot_table("value", "series", "part", "sum", sort=False).filter(items=list(names))
    grid = grid.rename(index=results.describe_series, columns=names).assign(Total=grid.sum(axis=1).to_numpy())
    data = grid.rename_axis(index="Series", columns=None).reset_index()
    title = f"What makes up the monthly forecast for {results.first}"
    return [
        Table("near_term_parts", title, data, "Points of the annualised log rate", digits=1, note=ROUNDED)
    ]
