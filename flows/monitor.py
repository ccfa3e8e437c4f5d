"""Between rounds: today's data under a round's own settings and judgment."""

from dataclasses import replace
from datetime import date

import pandas as pd

from ..forecast.comparison import explain_change
from ..forecast.forecast import Forecast, forecast, with_prices
from ..forecast.inputs import moved_on, prepare_gated
from ..forecast.judgment import CarriedJudgment
from ..forecast.news import measure_news, scenario_paths
from ..forecast.releases import EXPECTATIONS, release_tables
from ..forecast.stored import load_forecast
from ..forecast.suite import pairs_drawn_on, suite_for
from ..messages.errors import InputError
from ..messages.findings import warn
from ..project.folder import Project
from ..project.inputs.prepared import Inputs
from ..project.location import Location
from ..runs.facts import Facts, ForecastFacts
from ..runs.run import Run, load_run, new_run, project_of
from ..runs.tables.data import freshness_table
from ..runs.tables.schema import Tables
from ..tasks.inputs import read_vintage
from ..tasks.stage import flow
from ..tasks.time_series import load_track_record
from .storing import Outcome, store_and_report


@flow("monitor", run_name="{reference}")
def monitor(folder: str, reference: str, as_of: date | None = None) -> Outcome:
    """How the data stored by ``as_of`` deviate from a round, and what that does to its rate path."""
    location = Location.of(folder)
    base = load_run(location, reference, [])
    project = project_of(base, location)
    as_of = as_of or project.today()
    if base.kind != "round":
        raise InputError(f"Run '{reference}' is not a round. Monitor a round; its scenarios are checked too.")
    if as_of < base.as_of:
        raise InputError(f"{as_of} is before the cutoff of round {base.name}. Choose {base.as_of} or later.")
    register, quarter = location.warehouse.register(), pd.Period(base.name, "Q")
    parents = (base.id, *(scenario.id for scenario in register.scenarios(register[base.id])))
    inputs = prepare_gated(project, read_vintage(project, quarter, as_of, None), quarter, ["missing"])
    return store_and_report(location, compute_monitor(project, inputs, parents))


def compute_monitor(project: Project, inputs: Inputs, parents: tuple[str, ...]) -> Run:
    """``inputs`` are cut at the round's quarter. ``parents`` are the ids of the round and of its scenarios."""
    location, settings, quarter = project.location, project.settings, inputs.origin
    base, baseline = load_forecast(location, parents[0])
    inputs = moved_on(project, inputs)
    record = load_track_record(location, base.facts_as(ForecastFacts).track_record, quarter)
    suite = suite_for(project, inputs, pairs_drawn_on(project, quarter), record)
    today = _with_any_prices(project, inputs, forecast(project, inputs, CarriedJudgment(quarter), suite))
    expected = Tables(load_run(location, base.id, EXPECTATIONS).tables)
    parts = [
        freshness_table(project, inputs.data),
        measure_news(baseline, today, scenario_paths(location, parents[1:]), settings.report),
        explain_change(baseline, today, "other", settings.reporting),
        release_tables(expected, today.prices.months | today.prices.components, inputs.basket),
        today.prices.months,
        today.prices.components,
    ]
    return new_run(
        "monitor", f"{base.name}@{inputs.data.as_of}", project, inputs.data, Facts(), parts, parents
    )


def _with_any_prices(project: Project, inputs: Inputs, today: Forecast) -> Forecast:
    """Between rounds a component may lag behind the model's data, which must not stop the monitor."""
    try:
        return with_prices(project, inputs, today)
    except InputError as error:
        warn("The components", f"The news is not split by them. {error}")
        return with_prices(project, replace(inputs, tree=None), today)
