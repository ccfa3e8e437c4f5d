"""The heart of a round, which its preview shares."""

import pandas as pd

from ..models.near_term.outlook import Outlook
from ..models.structural.project.forecast import Projection
from ..models.timeseries.suite import SuiteResult
from ..project.checks.fit import report_shock_sizes
from ..project.inputs.assembly import Conditions
from ..project.inputs.economy import Economy
from ..project.judgment.review import report_idle
from ..results.judgment import report_large_shocks, stored_rounds
from ..tasks.inputs import gather_judgment
from ..tasks.projection import filter_history, project_ahead


def project_baseline(
    economy: Economy, near_term: Outlook, suite: SuiteResult, quarter: pd.Period
) -> tuple[Conditions, Projection]:
    """Gather the judgment, filter the history under it, project, and say what is amiss."""
    project = economy.project
    judgment = gather_judgment(economy, near_term, suite, quarter)
    history = filter_history(project.model(), judgment.data, judgment.past)
    horizon = project.settings.round.horizon
    projection = project_ahead(history, judgment.future, horizon, None, judgment.bounds)
    latest = max([quarter, *(pd.Period(run.name, "Q") for run in stored_rounds(project))])
    for file in judgment.files:
        report_idle(file, judgment.tunes, history.end, horizon, latest_history=latest - 1)
    report_large_shocks(projection, judgment.files, project.settings)
    report_shock_sizes(history)
    return judgment, projection
