"""The recursive evaluation: forecast from each past origin, and score the forecasts against what happened."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from ..evaluation import stages as stages
from ..evaluation.origin import scored_series
from ..evaluation.origins import wanted_origins
from ..evaluation.reestimation import Reestimated
from ..evaluation.scope import Span, estimation_interval, evaluated_project, stated_span, usual_interval
from ..findings import halt
from ..project.adopted import as_calibrated
from ..project.folder import ProjectFiles
from ..project.inputs.plugins import plugin_hashes
from ..results.evaluation import IN_SAMPLE
from ..results.runs import NewRun, vintage_facts
from ..results.schema import Tables
from ..tasks.caching.store import Cache
from ..tasks.ingesting import ingest_sources
from ..tasks.inputs import adjust_seasonally, read_vintage
from ..tasks.stage import flow
from ..tasks.workers import Workers
from ..warehouse.ingesting import Ingested
from ..warehouse.runs import new_run_id
from .storing import Outcome, store_and_report


@flow("evaluation")
def evaluation(
    folder: str,
    first: str | None = None,
    last: str | None = None,
    in_sample: bool = False,
    reestimate: int | None = None,
) -> Outcome:
    """Ingest, forecast from every origin from ``first`` to ``last``, score, store and report."""
    project = evaluated_project(ProjectFiles(folder))
    span, sources = stated_span(project, first, last), project.settings.source
    chosen, every = project.settings.evaluation, estimation_interval(project, reestimate)
    arrivals = ingest_sources(project, sources)
    workers = Workers(Cache(project.location.cache), chosen.workers, chosen.dask)
    today = project.today()
    stages.check_today(project, read_vintage(project, pd.Period(today, "Q"), today, arrivals.ingested))
    halt()
    run = compute_evaluation(project, span, in_sample, today, workers, arrivals.ingested, reestimate=every)
    return store_and_report(run)


def compute_evaluation(
    project: ProjectFiles,
    span: Span,
    actual_paths: bool,
    as_of: date,
    workers: Workers,
    pin: Ingested | int | None = None,
    outside: Tables | None = None,
    round_ids: Sequence[str] | None = None,
    reestimate: int | None = None,
) -> NewRun:
    """All of an evaluation's numbers, from what the warehouse knew on ``as_of``.

    With ``actual_paths`` it is the in-sample exercise.
    Origins that re-estimate never see adopted estimates, not even as a place to start the search.
    """
    every, estimates = estimation_interval(project, reestimate), list[Reestimated]()
    data = read_vintage(project, pd.Period(as_of, "Q"), as_of, pin)
    latest = stages.latest_rates(data, scored_series(project.settings))
    if every is None:
        every = (
            0 if actual_paths else usual_interval(project, wanted_origins(project, latest, span, as_of)[0])
        )
    seen = as_calibrated(project) if every else project
    hindsight = stages.look_back(seen, data, adjust_seasonally(data)) if actual_paths else None
    origins = stages.read_origins(seen, data, latest, span, hindsight)
    if plugins := plugin_hashes(project.settings.suite, project.location.root):
        origins = stages.run_plugins(origins, plugins, workers)
    if every:
        origins, estimates = stages.reestimate_origins(origins, every, workers)
    outside = outside or stages.outside_forecasts(project, latest, origins)
    forecasts, computed = stages.forecast_origins(project, origins, workers)
    outturns = stages.find_outturns(project, data, latest, origins, workers)
    rounds = stages.published_rounds(project.location, origins, round_ids)
    effects = stages.judgment_effects(rounds, workers)
    scores = stages.score(project, forecasts, outside, rounds, effects, outturns, latest, origins.mode)
    parts = [scores, stages.forecast_record(project, forecasts, origins, outside, rounds, effects, latest)]
    parts.append(stages.estimation_record(estimates))

    quarters, pin = origins.quarters.astype(str), data.vintage.pin
    facts = vintage_facts(
        replace(data.vintage, deliveries=origins.deliveries.drop_duplicates(["origin", "sha256"]))
    )
    facts |= {"in_sample": origins.mode == IN_SAMPLE, "actual_paths": actual_paths, "mode": origins.mode}
    facts |= {"pseudo_real_time": any(origins.backdated), "plugins": plugins}
    facts |= {"first": quarters[0], "last": quarters[-1], "computed": list(quarters[computed])}
    facts |= {"rounds": [own.run for own in rounds], "reestimate": every}
    # Hindsight that nobody asked for must not take the name under which a fair test is looked up.
    name = "evaluation-in-sample" if origins.seen_by_estimates and not actual_paths else "evaluation"
    return NewRun(new_run_id(), "evaluation", name, project, as_of, pin, (), facts, parts)
