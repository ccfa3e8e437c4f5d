"""Between rounds: today's data under a round's own settings and judgment."""

from datetime import date

from ..errors import InputError
from ..findings import halt, warn
from ..models.structural.project.forecast import Projection
from ..project.inputs.assembly import Conditions
from ..project.inputs.economy import Economy
from ..project.location import Location
from ..results.monitor import scenario_paths
from ..results.near_term import near_term_tables
from ..results.prices import prices_of
from ..results.runs import NamedForecast, NewRun, project_of, vintage_facts
from ..results.schema import Tables
from ..tasks.inputs import (
    adjust_seasonally,
    carry_judgment,
    check_vintage,
    forecast_near_term,
    forecast_suite,
    load_forecast,
    load_track_record,
    read_vintage,
    take_latest_quarters,
)
from ..tasks.projection import (
    explain_change,
    filter_history,
    measure_news,
    project_ahead,
    split_into_components,
)
from ..tasks.stage import flow
from ..warehouse.runs import new_run_id
from .storing import Outcome, store_and_report


@flow("monitor", run_name="{reference}")
def monitor(folder: str, reference: str, as_of: date | None = None) -> Outcome:
    """How the data stored by ``as_of`` deviate from a round, and what that does to its rate path."""
    location = Location.of(folder)
    base = location.warehouse.load_run(reference, [])
    as_of = as_of or project_of(base, location).today()
    if base.kind != "round":
        raise InputError(f"Run '{reference}' is not a round. Monitor a round; its scenarios are checked too.")
    if base.as_of and as_of < base.as_of:
        raise InputError(f"{as_of} is before the cutoff of round {base.name}. Choose {base.as_of} or later.")
    register = location.warehouse.register()
    parents = (base.id, *(own.id for own in register.scenarios(register[base.id])))
    return store_and_report(compute_monitor(location, parents, as_of, None))


def compute_monitor(
    location: Location, parents: tuple[str, ...], as_of: date, pin: int | None, gated: bool = True
) -> NewRun:
    """``parents`` are the ids of the round and of its scenarios. A replay is not ``gated``."""
    base, baseline = load_forecast(location, parents[0])
    project, quarter = project_of(base, location), baseline.projection.first
    settings = project.settings
    data = read_vintage(project, quarter, as_of, pin)
    freshness = check_vintage(project, data, ["missing"]) if gated else Tables()
    halt()
    economy = take_latest_quarters(project, data, adjust_seasonally(data), quarter)
    suite = forecast_suite(economy, load_track_record(location, base.lineage["track_record"], quarter))
    near_term = forecast_near_term(economy)
    judgment = carry_judgment(economy, near_term, suite, quarter)
    history = filter_history(project.model(), judgment.data, judgment.past)
    projection = project_ahead(history, judgment.future, settings.round.horizon, None, judgment.bounds)
    components, months = (
        _components(projection, economy, judgment),
        near_term_tables(economy.known, near_term),
    )
    prices = prices_of(project, months, components)
    today = NamedForecast(f"{base.name}@{as_of}", projection, judgment.tunes, components, prices=prices)
    deviations = measure_news(baseline, today, scenario_paths(location, parents[1:]), settings.report)
    change = explain_change(baseline, today, "other", settings.reporting)
    parts = [freshness, deviations, change, months, components]
    facts, pin = vintage_facts(data.vintage), data.vintage.pin
    return NewRun(new_run_id(), "monitor", today.name, project, as_of, pin, parents, facts, parts)


def _components(projection: Projection, economy: Economy, judgment: Conditions) -> Tables:
    """Between rounds a component may lag behind the model's data, which must not stop the monitor."""
    drivers = economy.project.settings.drivers
    try:
        return split_into_components(
            projection, economy.tree, drivers, judgment.levels, judgment.tunes, economy.unfinished
        )
    except InputError as error:
        warn("The components", f"The news is not split by them. {error}")
        return Tables()
