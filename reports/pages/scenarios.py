"""A round's scenarios side by side, and a scenario's own definition."""

from collections.abc import Iterator

import pandas as pd

from ...runs.facts import ScenarioFacts
from ...runs.tables.fan import SCENARIOS
from ..blocks import Chart, Section, Table, Text
from ..colours import LINES, nth
from ..wording import in_words, trimmed
from . import outlook
from .exhibits import Line, paths_of, peak_cells, reversal
from .view import RunView


def section(results: RunView) -> Section:
    if not results.has(SCENARIOS):
        return Section("Scenarios", ())
    named = zip(results.main, ("scenarios", "scenarios_rate"), strict=False)
    return Section(
        "Scenarios", [*(_paths(results, variable, name) for variable, name in named), _effects(results)]
    )


def fans(results: RunView) -> Section:
    """A scenario's own fan charts."""
    named = zip(results.main, ("fan", "rate"), strict=False)
    return Section("The risks around it", [outlook.fan(results, variable, name) for variable, name in named])


def opening(results: RunView) -> Iterator[Text]:
    definition = results.run.facts_as(ScenarioFacts).scenario.definition
    if description := definition.get("description", "").strip():
        yield Text(description if description.endswith((".", "!", "?")) else f"{description}.", "message")


def _paths(results: RunView, variable: str, name: str) -> Chart:
    others = results.grid(SCENARIOS, "scenario", variable=variable)
    paths: list[Line] = [("Baseline", results.published[variable].loc[results.quarter(-4) :], "bold", None)]
    paths += [
        (in_words(scenario), others[scenario], "dashed" if position % 2 else "line", nth(position, LINES))
        for position, scenario in enumerate(others)
    ]
    return paths_of(results, variable, name, paths, results.first)


def _effects(results: RunView) -> Table:
    rows, notes = [], []
    for scenario in results.table(SCENARIOS).drop_duplicates("scenario").itertuples():
        row = {"Scenario": in_words(scenario.scenario), "Assumption": scenario.description}
        row["Probability"] = f"{trimmed(100 * scenario.probability)}%" if scenario.probability else ""
        for variable, name in zip(results.main, ("Inflation", "Rate"), strict=False):
            path = results.series(SCENARIOS, scenario=scenario.scenario, variable=variable)
            effect = (path - results.published[variable]).loc[results.first :].dropna()
            row |= peak_cells(name, effect)
            notes += reversal(row["Scenario"], results.subject(variable), effect)
        rows.append(row)
    unit = "Largest difference from the baseline, in percentage points"
    note = " ".join([*notes, "Only a scenario with a probability skews the fan charts."])
    return Table("scenarios_effects", "What each scenario does", pd.DataFrame(rows), unit, note=note)
