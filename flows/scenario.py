"""A scenario against a stored baseline, on that baseline's own data, settings and model."""

from ..forecast.comparison import explain_change
from ..forecast.forecast import Forecast, with_prices
from ..forecast.inputs import inputs_of_run
from ..forecast.scenario import ScenarioJudgment, forecast_scenario
from ..forecast.stored import forecast_facts, load_forecast
from ..forecast.suite import pairs_of, suite_for
from ..messages.errors import located
from ..messages.findings import gathered, report
from ..project.folder import Project
from ..project.inputs.prepared import Inputs
from ..project.judgment.entries import Scenario
from ..project.location import Location
from ..runs.facts import ForecastFacts, ScenarioFacts, ScenarioFile
from ..runs.run import Run, load_run, new_run, project_of
from ..runs.tables.judgment import typed_table
from ..runs.tables.monthly import earlier_monthly
from ..runs.tables.schema import Tables
from ..tasks.projection import decompose, draw_fan
from ..tasks.stage import current_runner, flow, part
from ..tasks.time_series import load_track_record
from .artifacts import show_run
from .reporting import write_reports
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
        stored = load_run(location, published)
        page = write_reports(location, stored)
        if current_runner().flow_run:
            show_run(location, stored, page)
        return Outcome(published, page)
    run = compute_scenario(location, baseline, name, scenario, source)
    # The baseline may hold an older version of this very file.
    files = {file: content for file, content in run.facts.files.items() if file != source}
    if text is not None:
        files[source] = text
    return store_and_report(location, run.with_facts(files=files), author=author)


def compute_scenario(location: Location, reference: str, name: str, scenario: Scenario, source: str) -> Run:
    base, baseline = load_forecast(location, reference)
    project = project_of(base, location)
    facts = base.facts_as(ForecastFacts)
    quarter = baseline.projection.first
    inputs = inputs_of_run(project, base, quarter, scenario.tune)
    record = load_track_record(location, facts.track_record, quarter, facts.fan_record)
    suite = suite_for(project, inputs, pairs_of(project, scenario.tune), record)
    result = forecast_scenario(project, inputs, name, ScenarioJudgment(baseline, scenario, source), suite)
    return explain_scenario(project, inputs, base, baseline, result, record)


def explain_scenario(
    project: Project, inputs: Inputs, base: Run, baseline: Forecast, scenario: Forecast, record: Tables
) -> Run:
    """A scenario's run. ``base`` is that of its baseline, whether stored or just computed."""
    settings = project.settings
    [file] = scenario.conditions.files
    with part(scenario.name), gathered() as findings:
        scenario = with_prices(project, inputs, scenario)
        parts = [
            decompose(scenario.projection, settings.reporting, scenario.wedge),
            typed_table([file], settings),
            scenario.prices.components,
            earlier_monthly(baseline.prices.components),
            explain_change(baseline, scenario, "baseline", settings.reporting),
            draw_fan(scenario.projection, (), settings.report, record),
        ]
    report(*findings)  # a round's page shows its scenarios too

    inherited = base.facts_as(ForecastFacts)
    common = forecast_facts(scenario, inherited.track_record, inherited.fan_record)
    definition = file.judgment.model_dump(mode="json", exclude_defaults=True)
    facts = ScenarioFacts(**dict(common), scenario=ScenarioFile(source=file.source, definition=definition))
    run = new_run("scenario", f"{base.name}/{scenario.name}", project, inputs.data, facts, parts, [base.id])
    return run.with_findings([*scenario.findings, *findings])
