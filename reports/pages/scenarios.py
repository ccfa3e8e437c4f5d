"""A round's scenarios side by side, and a scenario's own definition."""

from collections.abc import Iterator

import pandas as pd

from ...results.fan import SCENARIOS
from ..blocks import Chart, Section, Table, Text
from ..colours import LINES, nth
from ..wording import number
from .exhibits import Line, lines, with_target
from .view import RunView


def section(results: RunView) -> Section:
    if not results.has(SCENARIOS):
        return Section("Scenarios", ())
    charts = [
        _paths(results, name, chart)
        for name, chart in zip(results.main, ("scenarios", "scenarios_rate"), strict=False)
    ]
    return Section("Scenarios", (*charts, _effects(results)))


def opening(results: RunView) -> Iterator[Text]:
    definition = results.run.lineage["scenario"]["definition"]
    if description := definition.get("description", "").strip():
        yield Text(description if description.endswith((".", "!", "?")) else f"{description}.", "message")


def label(name: str) -> str:
    words = name.replace("-", " ").replace("_", " ")
    return words[:1].upper() + words[1:]


def _paths(results: RunView, variable: str, name: str) -> Chart:
    others = results.grid(SCENARIOS, "scenario", variable=variable)
    paths: list[Line] = [("Baseline", results.published[variable].loc[results.quarter(-4) :], "bold", None)]
    paths += [
        (label(own), others[own], "dashed" if position % 2 else "line", nth(position, LINES))
        for position, own in enumerate(others)
    ]
    chart = lines(name, results.describe(variable), results.axis_unit(variable), paths, results.first)
    return with_target(chart, results) if variable == results.settings.report.inflation else chart


def _effects(results: RunView) -> Table:
    rows = []
    for scenario in results.table(SCENARIOS).drop_duplicates("scenario").itertuples():
        probability = f"{number(100 * scenario.probability, 0)}%" if scenario.probability else ""
        row = {
            "Scenario": label(scenario.scenario),
            "Assumption": scenario.description,
            "Probability": probability,
        }
        for variable, (size, when) in zip(
            results.main, [("Inflation", "Inflation peak"), ("Rate", "Rate peak")], strict=False
        ):
            path = results.series(SCENARIOS, scenario=scenario.scenario, variable=variable)
            effect = (path - results.published[variable]).loc[results.first :].dropna()
            peak = effect.abs().idxmax()
            row |= {size: effect[peak], when: peak if abs(effect[peak]) >= 0.005 else ""}
        rows.append(row)
    unit, note = (
        "Largest difference from the baseline, in percentage points",
        "Only a scenario with a probability skews the fan charts.",
    )
    return Table("scenarios_effects", "What each scenario does", pd.DataFrame(rows), unit, note=note)
