"""The projection by CPI component, in the three views of Unevska Andonova."""

import re
from dataclasses import replace

import pandas as pd

from ...models.components.official import SEASONAL
from ...runs.tables import components as stored
from ...runs.tables.components import COMPONENTS
from ...runs.tables.monthly import MONTHLY
from ...runs.tables.printing import WEDGE
from ..blocks import Block, Chart, Fold, Section, Table, Text, distinct
from ..colours import GREY, ORANGE, PALE, Paint, nth, palette
from ..wording import explained, listed, number, uncapitalised
from . import basket
from .change import Change
from .exhibits import by_component, by_quarter, stacked
from .view import RECENT, RunView

POINTS = "Percentage points of the y/y rate"
QUARTERLY_POINTS = "Points of the annualised q/q rate"
_REDISTRIBUTED = (
    "Redistributed is what the components must add to their own equations to meet the model's headline."
)
_AT_BOUND = (
    "A coefficient at its bound would otherwise break its sign restriction or make the equation unstable."
)
_RESIDUAL = Paint(GREY.colour, hatched=True)
_SOURCES = {
    "explained": ("Explained by determinants", nth(4)),
    "regulated": ("Regulated prices", nth(0)),
    "tuned": ("Judgment on components", nth(1)),
    "redistributed": ("Redistributed", ORANGE),
    "residual": ("Past errors of the equations", _RESIDUAL),
    "aggregation": ("Aggregation", GREY),
    SEASONAL: (WEDGE.group, PALE),
}


def section(results: RunView, previous: Change | None) -> Section:
    if not results.has(COMPONENTS):
        return Section("Components", ())
    annual = _contributions(results, "components", "contribution", POINTS)
    quarterly = _contributions(results, "components_qoq", "qoq_contribution", QUARTERLY_POINTS)
    leaves = results.table(stored.COMPONENT_FIT)["component"]
    blocks: list[Block] = [
        Text(_largest(results)),
        replace(annual, wide=True, note=_aggregation(results)),
        _rates(results),
        _sources(results),
        *(change_chart(previous) if previous else ()),
        Fold("Quarter on quarter", (replace(quarterly, wide=True),), bulky=True),
        Fold("Each component by its determinants", [_determinants(results, leaf) for leaf in leaves]),
        Fold("The components' equations", _equations(results), bulky=True),
        *basket.folds(results),
    ]
    return Section("Components", blocks)


def against(change: Change) -> Section:
    """The components of one run less those of another."""
    if not (charts := change_chart(change)):
        return Section("Components", ())
    parts = change.by_component()
    period = change.focus(change.parts(change.main[0]))
    period = period if period in parts.index else change.focus(parts)
    text = explained(f"Headline inflation in {period}", parts.loc[period], change.than, fine=True)
    chart = replace(charts[0], wide=True)
    moved = (parts.abs() > 1e-7).any(axis=None)
    return Section("Components", (Text(text), chart if moved else Fold("The chart even so", [chart], True)))


def change_chart(change: Change) -> list[Chart]:
    results = change.results
    if (parts := change.by_component()).empty:
        return []
    title = f"Components against {'the baseline' if change.against == 'baseline' else uncapitalised(change.labels[0])}"
    chart = stacked(
        "components_change", title, POINTS, parts, "Total", results.component_paints, change.new_quarter
    )
    return [replace(chart, source=_source(results))]


def root(results: RunView) -> str:
    return next(name for name, node in results.tree.items() if not node.parent)


def in_order(results: RunView, node: str | None = None, depth: int = 0) -> list[tuple[str, int]]:
    """Each node with its depth, a parent before its children."""
    node = node or root(results)
    children = [name for name, component in results.tree.items() if component.parent == node]
    return [(node, depth), *(entry for child in children for entry in in_order(results, child, depth + 1))]


def indented(results: RunView, node: str, depth: int) -> str:
    return "\N{EM SPACE}" * depth + results.components[node]


def rates(results: RunView, column: str) -> pd.DataFrame:
    """Periods by nodes, leaves included."""
    leaves, inner = (
        results.grid(schema, "component", column) for schema in (COMPONENTS, stored.COMPONENT_NODES)
    )
    return leaves.join(inner)


def _source(results: RunView) -> str:
    return results.source(node.series for node in results.tree.values() if node.series)


def _contributions(results: RunView, name: str, column: str, unit: str) -> Chart:
    parts = by_component(results, results.grid(COMPONENTS, "component", column)).loc[
        results.quarter(-RECENT) :
    ]
    headline = results.components[root(results)]
    chart = stacked(
        name, f"{headline}, by component", unit, parts, headline, results.component_paints, results.first
    )
    return replace(chart, source=_source(results))


def _largest(results: RunView) -> str:
    parts = by_component(results, results.grid(COMPONENTS, "component", "contribution"))
    last = results.quarter(-1)
    ahead = min(results.quarter(3), parts.index[-1])
    if last not in parts.index:
        return "The components share out the projected headline rate."
    largest = parts.loc[last].abs().nlargest(3).index
    shares = listed([f"{name} ({number(parts.loc[last, name])})" for name in largest])
    subject = f"Headline inflation in {ahead}"
    course = explained(subject, parts.loc[ahead] - parts.loc[last], f"in {last}")
    return f"The largest contributions in {last}, in points, came from {shares}. {course}"


def _aggregation(results: RunView) -> str:
    gap = results.series(COMPONENTS, "contribution", component="aggregation")
    past = gap.loc[results.quarter(-RECENT) : results.quarter(-1)].abs()
    size = f": {number(past.mean(), 2)} points on average over the history shown, and {number(past.max(), 2)} at most"
    return f"Aggregation is what the components leave unexplained{size if len(past) else ''}."


def _rates(results: RunView) -> Table:
    order = in_order(results)
    shares = results.table(stored.COMPONENT_TREE).set_index("component")["share"]
    rows = [(indented(results, *entry), shares[entry[0]]) for entry in order]
    labels = pd.DataFrame(rows, columns=["Component", "Weight"])
    values = rates(results, "yoy").loc[results.quarter(-2) :, [name for name, _ in order]]
    table = by_quarter("component_rates", "Inflation by component", labels, values, results.first)
    return replace(table, unit="% y/y; weights in % of headline", strong=(0,))


def _sources(results: RunView) -> Chart:
    parts = results.grid(stored.COMPONENT_SOURCES, "source", "contribution").loc[results.quarter(-4) :]
    parts = parts.rename(columns={name: label for name, (label, _) in _SOURCES.items()})
    title = "Explained, regulated and redistributed"
    headline = results.components[root(results)]
    paints = dict(_SOURCES.values())
    chart = stacked("component_sources", title, POINTS, parts, headline, paints, results.first)
    note = _REDISTRIBUTED + (" In the first quarters the months decide it." if results.has(MONTHLY) else "")
    return replace(chart, note=note, source=_source(results))


def _determinant(results: RunView, leaf: str, term: str) -> str:
    name, lag = re.findall(r"^(.*?)(?:\(-(\d+)\))?$", term, re.DOTALL)[0]
    special = {"constant": "Constant", "residual": "Residual", SEASONAL: WEDGE.group, leaf: "Own past"}
    label = special.get(name) or results.components.get(name) or results.describe_driver(name)
    return f"{label}, lag {lag}" if lag else label


def _determinants(results: RunView, leaf: str) -> Chart:
    parts = results.grid(stored.COMPONENT_DETERMINANTS, "determinant", "contribution", component=leaf)
    parts = parts.set_axis(distinct(_determinant(results, leaf, term) for term in parts), axis=1)
    every = results.table(stored.COMPONENT_COEFFICIENTS)
    terms = (_determinant(results, row.component, row.determinant) for row in every.itertuples())
    paints = palette(term for term in terms if term != "Constant") | {
        "Constant": PALE,
        "Residual": _RESIDUAL,
        WEDGE.group: GREY,
    }
    label, shown = results.components[leaf], parts.loc[results.quarter(-8) :]
    title = f"{label}, by determinant"
    chart = stacked(f"determinants_{leaf}", title, POINTS, shown, label, paints, results.first)
    return replace(chart, note="Over the forecast, the residual is what was redistributed or tuned.")


def _equations(results: RunView) -> list[Table]:
    terms, fits = results.table(stored.COMPONENT_COEFFICIENTS), results.table(stored.COMPONENT_FIT)
    coefficients = {
        "Component": terms["component"].map(results.components),
        "Determinant": [_determinant(results, row.component, row.determinant) for row in terms.itertuples()],
        "Coefficient": terms["value"],
        "Standard error": terms["std_error"],
        "Status": terms["status"].str.capitalize(),
    }
    fit = {
        "Component": fits["component"].map(results.components),
        "Sample": fits["first"] + " to " + fits["last"],
        "Quarters": fits["n"],
        "R²": fits["r2"],
        "Standard error": fits["std"],
    }
    unit = "Of the annualised quarterly rate"
    bounded = terms["status"].str.contains("bound").any()
    return [
        Table(
            "coefficients",
            "Coefficients",
            pd.DataFrame(coefficients),
            unit,
            3,
            note=_AT_BOUND if bounded else "",
        ),
        Table("fit", "Fit", pd.DataFrame(fit), unit),
    ]
