"""``roundcast check``: what a round would find. It stores nothing, and needs no Prefect."""

from contextlib import suppress
from datetime import date
from pathlib import Path

from ..errors import InputError
from ..evaluation.track_record import record_for_fan
from ..findings import Finding, attempt, gathered, note, stopped
from ..models.structural.filter.history import History
from ..models.timeseries.suite import SuiteResult
from ..project.checks.calibration import model_warnings
from ..project.checks.checkup import check_project
from ..project.checks.fit import shocks_scatter_too_widely
from ..project.inputs.economy import Economy
from ..results import reuse
from ..results.judgment import report_dropped
from ..results.runs import NamedForecast
from ..results.schema import Tables
from ..tasks.inputs import forecast_near_term, forecast_suite
from ..tasks.projection import split_into_components
from .baseline import project_baseline
from .scenario import depart


def check(folder: Path, as_of: date | None) -> list[Finding]:
    """For the round whose cutoff is ``as_of``, or else the latest that the data allow."""
    with gathered() as findings:
        project, economy = check_project(folder, as_of)
        history = attempt(_rehearse, economy) if economy else None
        # Faulty data or tunes would make any model look bad.
        telling = history and not stopped() and not shocks_scatter_too_widely(history)
        with suppress(InputError):  # settings or a model that do not load are among the stops
            for verdict in model_warnings(project, project.model(), economy if telling else None):
                note("", verdict)
    return findings


def _rehearse(economy: Economy) -> History:
    """Project the baseline and each scenario. The suite runs only if a tune draws on it."""
    project, quarter = economy.project, economy.known.origin
    report_dropped(project, quarter)
    attempt(record_for_fan, project, quarter)
    scenarios = {file: project.scenario(file) for file in project.scenario_files()}
    pairs = reuse.pairs_drawn_on(project, quarter)
    pairs += [(e.suite, e.series) for own in scenarios.values() for e in own.tune if e.suite and e.series]
    suite = SuiteResult({}, {})
    if pairs:
        suite = forecast_suite(economy, Tables(), reuse.part_of(project.settings.suite, pairs))
    near_term = forecast_near_term(economy)
    judgment, projection = project_baseline(economy, near_term, suite, quarter)
    components = split_into_components(
        projection,
        economy.tree,
        project.settings.drivers,
        judgment.levels,
        judgment.tunes,
        economy.unfinished,
    )
    baseline = NamedForecast(str(quarter), projection, judgment.tunes, components)
    for file, scenario in scenarios.items():
        attempt(depart, baseline, economy, near_term, suite, scenario, file)
    return projection.history
