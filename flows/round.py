"""The quarterly projection round."""

from datetime import date
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..evaluation.track_record import record_for_fan, record_for_weights
from ..findings import halt, warn
from ..project.checks.checkup import require_sound_round
from ..project.checks.references import keep_commentary, round_cutoff
from ..project.files import parse_quarter
from ..project.folder import ProjectFiles
from ..results.judgment import report_dropped, typed_table
from ..results.prices import prices_of
from ..results.runs import EARLIER_ROUNDS, Earlier, NamedForecast, NewRun, find_earlier, round_run
from ..results.scenario import scenario_run_of
from ..results.schema import Tables
from ..tasks.ingesting import ingest_sources
from ..tasks.inputs import (
    adjust_seasonally,
    check_economy,
    check_vintage,
    extract_factors,
    forecast_near_term,
    forecast_suite,
    input_tables,
    load_forecast,
    load_track_record,
    read_vintage,
    take_quarters,
)
from ..tasks.projection import (
    decompose,
    draw_fan,
    explain_change,
    explain_draft,
    split_into_components,
)
from ..tasks.stage import flow, part
from ..tasks.what_if import prepare_what_if
from ..warehouse.ingesting import Ingested
from ..warehouse.register import checked_label
from .baseline import project_baseline
from .scenario import explore
from .storing import Outcome, store_and_report


@flow("round", run_name="{quarter}")
def projection_round(
    folder: str,
    quarter: str,
    as_of: date | None = None,
    ingest: bool = True,
    label: str = "",
    against: str | None = None,
    author: str = "",
    texts: dict[str, str] | None = None,
) -> Outcome:
    """Ingest, project, explain, store as a draft and report. History ends in the quarter before ``quarter``.

    ``texts`` stand in for the project's files of those names.
    """
    project, first, label = ProjectFiles(folder), parse_quarter(quarter), checked_label(label)
    project.files.update(texts or {})
    require_sound_round(project, first, as_of, ingest)
    as_of = round_cutoff(project, first, as_of)
    keep_commentary(project, first)
    report_dropped(project, first)
    arrivals = ingest_sources(project, project.settings.source if ingest else ())
    earlier = find_earlier(project.location, first, record_for_weights(project, first), against)
    earlier = earlier._replace(fan_record=record_for_fan(project, first))
    asked = (
        {"against": project.location.warehouse.register()[earlier.rounds["other"]].title} if against else {}
    )
    run, *scenarios = compute_round(project, first, as_of, arrivals.ingested, earlier)
    run = run._replace(label=label, facts={**run.facts, **asked})
    return store_and_report(run, *scenarios, author=author)


def compute_round(
    project: ProjectFiles,
    quarter: pd.Period,
    as_of: date,
    pin: Ingested | int | None,
    earlier: Earlier,
    gated: bool = True,
) -> list[NewRun]:
    """The round, then each of its scenarios. Outside a flow this needs no Prefect. A replay is not ``gated``."""
    settings = project.settings
    data = read_vintage(project, quarter, as_of, pin)
    freshness = check_vintage(project, data, settings.gates.stopping) if gated else Tables()
    economy = take_quarters(project, data, adjust_seasonally(data), quarter)
    if gated:
        check_economy(economy, data)
        halt()
    record = load_track_record(project.location, earlier.evaluation, quarter, earlier.fan_record)
    factors = extract_factors(economy)
    suite = forecast_suite(economy, record)
    near_term = forecast_near_term(economy)
    inputs = input_tables(economy, factors, suite, near_term)

    judgment, projection = project_baseline(economy, near_term, suite, quarter)
    paths = decompose(projection, settings.reporting)
    components = split_into_components(
        projection, economy.tree, settings.drivers, judgment.levels, judgment.tunes, economy.unfinished
    )
    prices = prices_of(project, inputs, components)
    baseline = NamedForecast(str(quarter), projection, judgment.tunes, components, prices=prices)

    scenarios = [
        explore(baseline, economy, near_term, suite, record, Path(file).stem, project.scenario(file), file)
        for file in project.scenario_files()
    ]
    risks = [(own.name, own.scenario, own.projection) for own in scenarios]
    fan = draw_fan(projection, risks, settings.report, record)
    what_if = prepare_what_if(economy, judgment, projection, scenarios)
    changes = [_since(project, run_id, against, baseline) for against, run_id in earlier.rounds.items()]
    changes.append(explain_draft(project.location, earlier.draft, baseline, settings.reporting))

    parts = [
        freshness,
        inputs,
        typed_table(judgment.files, settings),
        paths,
        components,
        fan,
        what_if,
        *changes,
    ]
    run = round_run(project, data, earlier, baseline, parts, economy.known.quarterly)
    return [run, *(scenario_run_of(own, run, run.facts, project) for own in scenarios)]


def _since(project: ProjectFiles, run_id: str, against: str, new: NamedForecast) -> Tables:
    """A stored round cannot be mended, so one that no longer fits the model must not block this one."""
    back = EARLIER_ROUNDS.get(against)
    name = str(new.projection.first - back) if back else run_id
    try:
        with part(name):
            _, old = load_forecast(project.location, run_id)
            return explain_change(old, new, against, project.settings.reporting)
    except InputError as error:
        warn(f"{'Round' if back else 'Run'} {name}", f"There is no comparison with it. {error}")
        return Tables()
