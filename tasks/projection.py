"""The stages of the structural model, and those that explain its projection."""

from collections.abc import Sequence

import pandas as pd

from ..models.judgment.tunes import Tune
from ..models.structural.filter.history import History, smooth
from ..models.structural.model import LinearModel
from ..models.structural.project import forecast
from ..models.structural.solve.solution import solve
from ..results import comparison, components, drafts, fan, monitor, scenario
from ..results.forecast import forecast_tables
from .stage import stage


def _filtered(model: LinearModel, data: pd.DataFrame, tunes: Sequence[Tune]) -> History:
    """Estimate trends, gaps and shocks over the history."""
    return smooth(solve(model), data, tunes)


filter_history = stage("filter", _filtered)  # apart, so that a tune on the future leaves it cached
project_ahead = stage("project", forecast.project)
read_scenario = stage("scenario tunes", scenario.read_scenario, cached=False)
project_scenario = stage("scenarios", scenario.project_scenario)
decompose = stage("decompose", forecast_tables)
split_into_components = stage("components", components.split_into_components)
draw_fan = stage("fan", fan.fan_tables)
explain_change = stage("compare", comparison.explain_change)
explain_in_full = stage("compare", comparison.explain_in_full)
explain_draft = stage("last draft", drafts.explain_draft, cached=False)
measure_news = stage("deviations", monitor.deviation_tables)
