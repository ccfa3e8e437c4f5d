"""A scenario: the baseline's data and judgment, with some tunes and parameters changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from ..errors import InputError, located
from ..findings import Finding
from ..models.components.announced import passed_to_model, routed
from ..models.components.forecasts import added_to
from ..models.judgment.layers import latest_bounds, layered, warn_of_released
from ..models.judgment.tunes import Bound, Tune, Tunes
from ..models.near_term.outlook import Outlook
from ..models.structural.filter.history import smooth
from ..models.structural.project.forecast import Projection, overlay, project
from ..models.structural.solve.solution import Solution, solve
from ..models.timeseries.suite import SuiteResult
from ..project.checks.references import entry_faults
from ..project.folder import ProjectFiles
from ..project.inputs.assembly import Paths
from ..project.inputs.economy import Economy
from ..project.judgment.entries import Scenario
from ..project.judgment.expansion import expand
from ..project.judgment.units import bounds_of
from ..warehouse.runs import StoredRun, new_run_id
from .components import log_rates
from .runs import NamedForecast, NewRun
from .schema import Tables

_INHERITED = ("pseudo_real_time", "observations", "sources", "track_record", "fan_record")


@dataclass(frozen=True)
class Departure:
    """How a scenario leaves its baseline."""

    past: Solution
    future: Solution
    model_tunes: tuple[Tune, ...]  # to lay over the baseline's
    tunes: Tunes  # on components and drivers, the baseline's included
    levels: pd.DataFrame
    before: Mapping[str, float]  # the parameters unlike the project's, up to T
    after: Mapping[str, float]
    bounds: tuple[Bound, ...]
    written: Tunes = field(default_factory=Tunes)  # the scenario's own


class Explored(NamedTuple):
    """A scenario that has been run. ``source`` is where it was written."""

    name: str
    scenario: Scenario
    source: str
    projection: Projection
    facts: Mapping[str, Any]
    parts: Sequence[Tables]
    departure: Departure
    findings: Sequence[Finding]


def read_scenario(
    baseline: NamedForecast,
    economy: Economy,
    outlook: Outlook,
    suite: SuiteResult,
    scenario: Scenario,
    source: str,
) -> Departure:
    """Solve the model under the scenario's parameters, and find its tunes' values."""
    project, tree, base, levels = economy.project, economy.tree, baseline.projection, economy.levels(outlook)
    if faults := list(entry_faults(project, base.model, scenario, source)):
        raise InputError("\n".join(faults))
    before = {**baseline.history_parameters, **({} if scenario.keep_history else scenario.parameters)}
    after = {**baseline.parameters, **scenario.parameters}
    with located(source):
        past = solve(project.model(before))
        future = past if after == before else solve(project.model(after))
    paths = Paths(economy, base.paths, suite)
    entries, last = scenario.tunes(source), base.history.end
    own = routed(tree, expand(entries, last, base.horizon, paths, settings=project.settings))
    warn_of_released(base.tunes, own.model)
    passed = passed_to_model(tree, levels, baseline.tunes, own.components, base.tunes)
    tunes = layered(baseline.tunes, own, base.first)
    tunes = tunes._replace(components=_on_baseline(tunes.components, baseline))
    return Departure(
        past,
        future,
        own.model + passed,
        tunes,
        levels,
        before,
        after,
        latest_bounds(base.bounds, bounds_of(scenario, source, project.settings)),
        own,
    )


def _on_baseline(tunes: Sequence[Tune], baseline: NamedForecast) -> tuple[Tune, ...]:
    """Relative tunes on components add to the baseline's rates, which hold the baseline's own such tunes."""
    if not any(tune.relative for tune in tunes):
        return tuple(tunes)
    rates = log_rates(baseline.components)
    relative = [tune for tune in tunes if tune.relative and tune.period in rates.index]
    added = [tune if tune.layer == "scenario" else replace(tune, value=0.0) for tune in relative]
    rest = [tune for tune in tunes if tune not in relative]
    own = [tune for tune in rest if tune.layer == "scenario"]
    return (*added_to(rates, [tune for tune in rest if tune.layer != "scenario"], added), *own)


def project_scenario(
    baseline: NamedForecast, past: Solution, future: Solution, tunes: Sequence[Tune], bounds: Sequence[Bound]
) -> Projection:
    """Filter and project again. Relative tunes add to the baseline's path, also under other parameters."""
    base = baseline.projection
    tunes = overlay(base, tunes)
    return project(smooth(past, base.history.data, tunes), tunes, base.horizon, future, bounds)


def scenario_run_of(
    own: Explored, base: NewRun | StoredRun, base_facts: Mapping[str, Any], project: ProjectFiles
) -> NewRun:
    definition = own.scenario.model_dump(mode="json", exclude_defaults=True)
    facts = {key: base_facts[key] for key in _INHERITED} | dict(own.facts)
    facts["scenario"] = {"source": own.source, "definition": definition}
    name = f"{base.name}/{own.name}"
    run = NewRun(new_run_id(), "scenario", name, project, base.as_of, base.pin, (base.id,), facts, own.parts)
    return run._replace(findings=own.findings)
