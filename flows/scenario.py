"""A scenario against a stored baseline, on that baseline's own data, settings and model."""

from ..errors import located
from ..findings import gathered, report
from ..models.near_term.outlook import Outlook
from ..models.structural.project.forecast import Projection
from ..models.timeseries.suite import SuiteResult
from ..project.inputs.economy import Economy
from ..project.judgment.entries import Scenario
from ..project.judgment.review import ExpandedFile, report_idle
from ..project.location import Location
from ..results.judgment import report_large_shocks, typed_table
from ..results.runs import NamedForecast, NewRun, project_of
from ..results.scenario import Departure, Explored, scenario_run_of
from ..results.schema import Tables
from ..tasks.inputs import (
    adjust_seasonally,
    forecast_near_term,
    forecast_suite,
    load_forecast,
    load_track_record,
    read_vintage,
    take_quarters,
)
from ..tasks.projection import (
    decompose,
    draw_fan,
    explain_change,
    project_scenario,
    read_scenario,
    split_into_components,
)
from ..tasks.stage import flow, part
from .reporting import show_run, write_reports
from .scenario_names import check_name
from .storing import Outcome, store_and_report


@flow("scenario", run_name="{baseline}/{name}")
def scenario_run(
    folder: str,
    baseline: str,
    name: str,
    scenario: Scenario,
    source: str,
    text: str | None = None,
    author: str = "",
) -> Outcome:
    """Run ``scenario``, read from ``text`` in the file ``source``, and store it as ``baseline/name``."""
    location = Location.of(folder)
    with located(source):
        published = check_name(location, baseline, name, scenario)
    if published:  # this very scenario, which keeps its run and its page
        stored = location.warehouse.load_run(published)
        show_run(location, stored, page := write_reports(location, stored))
        return Outcome(published, page)
    run = compute_scenario(location, baseline, name, scenario, source)
    run.project.files.pop(source, None)  # the baseline may hold an older version of this very file
    run.project.files.update({} if text is None else {source: text})
    return store_and_report(run, author=author)


def compute_scenario(
    location: Location, reference: str, name: str, scenario: Scenario, source: str
) -> NewRun:
    base, baseline = load_forecast(location, reference)
    project, quarter = project_of(base, location), baseline.projection.first
    assert base.as_of is not None
    data = read_vintage(project, quarter, base.as_of, base.pin, scenario.tune)
    economy = take_quarters(project, data, adjust_seasonally(data), quarter)
    record = load_track_record(location, base.lineage["track_record"], quarter, base.lineage["fan_record"])
    suite = (
        forecast_suite(economy, record)
        if any(entry.suite for entry in scenario.tune)
        else SuiteResult({}, {})
    )
    explored = explore(baseline, economy, forecast_near_term(economy), suite, record, name, scenario, source)
    return scenario_run_of(explored, base, base.lineage, project)


def explore(
    baseline: NamedForecast,
    economy: Economy,
    near_term: Outlook,
    suite: SuiteResult,
    record: Tables,
    name: str,
    scenario: Scenario,
    source: str,
) -> Explored:
    """The stages of a scenario, whether its baseline is stored or is being computed."""
    settings = economy.project.settings
    with part(name), gathered() as findings:
        own, projection = depart(baseline, economy, near_term, suite, scenario, source)
        paths = decompose(projection, settings.reporting)
        components = split_into_components(
            projection, economy.tree, settings.drivers, own.levels, own.tunes, economy.unfinished
        )
        result = NamedForecast(name, projection, own.tunes, components, own.before, own.after)
        change = explain_change(baseline, result, "baseline", settings.reporting)
        fan = draw_fan(projection, (), settings.report, record)
    report(*findings)  # a round's page shows its scenarios too
    parts = [
        paths,
        typed_table([ExpandedFile(source, scenario, own.written)], settings),
        components,
        change,
        fan,
    ]
    return Explored(name, scenario, source, projection, result.facts(), parts, own, findings)


def depart(
    baseline: NamedForecast,
    economy: Economy,
    near_term: Outlook,
    suite: SuiteResult,
    scenario: Scenario,
    source: str,
) -> tuple[Departure, Projection]:
    """Project a scenario, and say what is amiss with its tunes."""
    departure = read_scenario(baseline, economy, near_term, suite, scenario, source)
    with located(source):
        projection = project_scenario(
            baseline, departure.past, departure.future, departure.model_tunes, departure.bounds
        )
    file = ExpandedFile(source, scenario, departure.written)
    report_idle(
        file, departure.written, projection.history.end, projection.horizon, bool(scenario.parameters)
    )
    report_large_shocks(projection, [file], economy.project.settings)
    return departure, projection
