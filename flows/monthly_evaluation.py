"""The evaluation of the monthly prices: forecast headline from each past month, and score it."""

from dataclasses import replace

import pandas as pd

from ..evaluation import stages
from ..evaluation.monthly.inputs import read_prices
from ..evaluation.monthly.origins import read_origins
from ..evaluation.monthly.record import monthly_record
from ..evaluation.monthly.releases import headline_releases, monthly_outturns
from ..evaluation.monthly.scope import checked_months
from ..evaluation.origins import real_time_mode
from ..evaluation.scope import Span
from ..messages.findings import halt
from ..models.near_term.outlook import MONTHS_AHEAD
from ..project.folder import Project
from ..project.inputs.dataset import Dataset
from ..runs.facts import EvaluationFacts
from ..runs.run import Run, new_run
from ..runs.tables.evaluation import MONTHLY_RUN
from ..tasks.caching.store import Cache
from ..tasks.ingesting import ingest_sources
from ..tasks.stage import flow
from ..tasks.workers import Workers
from .storing import Outcome, store_and_report


@flow("monthly evaluation")
def monthly_evaluation(folder: str, first: str | None = None, last: str | None = None) -> Outcome:
    """Ingest, forecast from every month from ``first`` to ``last``, score, store and report."""
    project = Project.read(folder)
    span = checked_months(project, first, last)
    arrivals = ingest_sources(project, project.settings.source)
    chosen = project.settings.evaluation
    workers = Workers(Cache(project.location.cache), chosen.workers, chosen.dask)
    data = read_prices(project, project.today(), arrivals.ingested)
    stages.check_today(project, data)
    halt()
    return store_and_report(project.location, compute_monthly_evaluation(project, data, span, workers))


def compute_monthly_evaluation(project: Project, data: Dataset, span: Span, workers: Workers) -> Run:
    """All its numbers, from what the warehouse knew on the day of ``data``."""
    releases = headline_releases(project, data)
    origins = read_origins(project, data, releases, span)
    results, computed = workers.run("origins", origins.jobs)
    first, last = origins.jobs[0].origin, origins.jobs[-1].origin
    outturns = monthly_outturns(project, data, releases, pd.period_range(first + 1, last + MONTHS_AHEAD))
    record = monthly_record(origins, results, outturns)

    facts = EvaluationFacts(
        first=str(first),
        last=str(last),
        monthly=True,
        mode=real_time_mode(origins.backdated),
        in_sample=False,
        actual_paths=False,
        reestimate=0,
        computed=[str(origins.jobs[position].origin) for position in computed],
    )
    all_read = replace(data, vintage=replace(data.vintage, deliveries=origins.deliveries))
    run = new_run("evaluation", MONTHLY_RUN, project, all_read, facts, [record])
    return run.with_facts(pseudo_real_time=any(origins.backdated))
