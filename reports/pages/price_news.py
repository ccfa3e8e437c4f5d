"""Which prices moved the forecast: releases and the near-term forecast, by component and by month."""

from typing import TYPE_CHECKING

import pandas as pd

from ...runs.tables.price_news import CAUSE_PARTS, MONTHLY_RELEASES
from ..blocks import Block, Table, Text, distinct, where
from ..colours import GREY, OTHER, PALE, palette
from ..wording import ROUNDED, VISIBLE, itemised, listed, number
from .exhibits import stacked
from .view import RunView

if TYPE_CHECKING:
    from .change import Change

_PARTS = {
    "published": "Published months",
    "revised": "Revised months",
    "weights": "Weights",
    "driver": "Drivers",
    "continuation": "Continuation",
    "forecast": "Months to come",
    "announced": "Announced before",
    "level": "Revised level",
    "restated": "Old forecast restated",
    "": "Aggregation",
}
_NOTE = (
    "Published months, and the continuation without drivers, are measured against what the older forecast had "
    "for them. Aggregation is what the components leave unexplained."
)
_NEGLIGIBLE = 0.0005


def sentence(change: "Change", variable: str, period: str) -> str:
    """Such as "... account for -0.61: motor fuel -0.52, food -0.09." Empty if there is nothing."""
    rows = _rows(change, variable, period)
    names = _of_components(rows)["Component"].unique()
    grouped = rows.groupby("Part" if len(names) == 1 else "Component")["printed"].sum()
    if not (grouped.abs() >= VISIBLE).any():
        return ""
    total = float(grouped.sum())
    digits, terms = itemised(grouped, fine=True)
    subject = "price releases and their near-term forecast"
    if not change.results.components:
        subject = f"releases and the near-term forecast of {listed(list(names))}"
    return f"Counted another way, {subject} account for {number(total, digits, signed=True)}{terms}."


def by_period(change: "Change", variable: str, by: str) -> pd.DataFrame:
    """Periods by ``Component`` or by ``Part``, under their labels."""
    return _rows(change, variable).pivot_table("printed", "period", by, "sum", sort=False).sort_index()


def exhibits(change: "Change", variable: str, period: str, name: str) -> list[Block]:
    results = change.results
    rows = _rows(change, variable)
    if not (rows["printed"].abs() > _NEGLIGIBLE).any():
        return []
    subject = results.describe(variable)
    unit = results.change_unit(variable)
    blocks: list[Block] = []
    for by, suffix, how in (
        ("Component", "components", "by component"),
        ("Part", "months", "by source"),
    ):
        parts = change.window(by_period(change, variable, by))
        paints = results.component_paints if by == "Component" else palette(parts)
        paints = paints | {"Aggregation": GREY, OTHER: PALE}
        title = f"{subject}: releases and the near term, {how}"
        blocks.append(stacked(f"{name}_{suffix}", title, unit, parts, "Total", paints, change.new_quarter))
    return [*blocks, _table(change, variable, period, f"{name}_prices")]


def releases(change: "Change") -> list[Block]:
    """Each month published since the round, and what it does to the forecast in the quarter in focus."""
    results = change.results
    if (rows := results.table(MONTHLY_RELEASES)).empty or not change.main:
        return []
    period = change.focus(change.parts(change.main[0]))
    nodes = results.settings.components
    root = next((name for name, node in nodes.items() if not node.parent), None)
    inner = {node.parent for node in nodes.values()} - {root}
    order = {name: place for place, name in enumerate([root, *nodes])}
    rows = rows[~rows["component"].isin(inner)]
    rows = rows.assign(place=rows["component"].map(order)).sort_values(["month", "place"], kind="stable")
    data = pd.DataFrame(
        {
            "Month": [pd.Period(month).strftime("%B %Y") for month in rows["month"]],
            "Index": [_label(results, name) for name in rows["component"]],
            "Expected": rows["expected"].to_numpy(),
            "Actual": rows["actual"].to_numpy(),
            "Surprise": (rows["actual"] - rows["expected"]).to_numpy(),
        }
    )
    effects = distinct([*data, *(f"Effect on {results.describe(name)}" for name in change.main)])[5:]
    for variable, column in zip(change.main, effects, strict=True):
        parts = results.table(CAUSE_PARTS, variable=variable, period=period, part="published")
        data[column] = [
            parts.loc[
                (parts["month"] == month) & parts["component"].isin(nodes if name == root else [name]),
                "printed",
            ].sum()
            for name, month in zip(rows["component"], rows["month"], strict=True)
        ]
    series = [(name in nodes and nodes[name].series) or name for name in rows["component"]]
    unit = f"{results.monthly_unit(series)}; effects in points, in {period}"
    note = (
        "The effect is that of the month itself. What it changes in the months to come is under continuation."
    )
    whole = rows["component"] == root if root in set(rows["component"]) else ~rows["component"].isin(nodes)
    table = Table(
        "monthly_releases", "Each monthly release", data, unit, strong=where(whole), note=f"{note} {ROUNDED}"
    )
    texts = [
        Text(
            f"{row['Index']} changed by {number(row['Actual'], 2, signed=True)}% in {row['Month']}, where the round "
            f"expected {number(row['Expected'], 2, signed=True)}%. That release moves "
            f"{results.describe(change.main[0])} in {period} by "
            f"{number(row[effects[0]], 2, signed=True)} points."
        )
        for _, row in data[whole.to_numpy()].dropna().tail(3).iterrows()
    ]
    return [*texts, table]


def _label(results: RunView, component: str) -> str:
    if component == "aggregation":
        return "Aggregation"
    return results.components.get(component) or results.describe_series(component)


def _rows(change: "Change", variable: str, period: str | None = None) -> pd.DataFrame:
    results = change.results
    which = {"period": period} if period else {}
    rows = results.table(CAUSE_PARTS, against=change.against, variable=variable, **which)
    parts = rows["part"].map(_PARTS)
    drivers = {name: f"Driver: {results.describe_series(name)}" for name in set(rows["driver"])}
    labels = {name: _label(results, name) for name in set(rows["component"])}
    return rows.assign(
        Component=rows["component"].map(labels).where(rows["component"] != "", parts),
        Part=rows["driver"].map(drivers).where(rows["driver"] != "", parts),
    )


def _of_components(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[~rows["component"].isin(["", "aggregation"])]


def _table(change: "Change", variable: str, period: str, name: str) -> Table:
    results = change.results
    rows = _rows(change, variable, period)
    grid = _of_components(rows).pivot_table("printed", "Component", "part", "sum")
    shown = [part for part in _PARTS if part in grid and grid[part].abs().max() > _NEGLIGIBLE]
    grid = grid[shown].rename(columns=_PARTS).rename_axis(columns=None)
    totals = rows.groupby("Component")["printed"].sum().sort_values(key=abs, ascending=False)
    grid = grid.reindex(totals.index).assign(Total=totals)
    data = pd.concat([grid, grid.sum().to_frame("Total").T]).rename_axis("Component").reset_index()
    title = f"Releases and the near term: {results.describe(variable)} in {period}"
    return Table(
        name, title, data, results.change_unit(variable), strong=(len(data) - 1,), note=f"{_NOTE} {ROUNDED}"
    )
