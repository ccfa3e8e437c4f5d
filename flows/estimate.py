"""Estimate the project's structural model on the data known at a cutoff."""

from datetime import date

import pandas as pd

from ..estimation import stages as stages
from ..estimation.scope import estimation_cutoff, estimation_options
from ..findings import halt
from ..project.folder import ProjectFiles
from ..results.runs import NewRun, vintage_facts
from ..results.schema import Tables
from ..tasks.ingesting import ingest_sources
from ..tasks.inputs import adjust_seasonally, check_vintage, read_vintage, take_quarters
from ..tasks.stage import flow
from ..warehouse.ingesting import Ingested
from ..warehouse.runs import new_run_id
from .storing import Outcome, store_and_report


@flow("estimate")
def estimate_model(
    folder: str, as_of: date | None = None, draws: int | None = None, ingest: bool = True, author: str = ""
) -> Outcome:
    """Ingest, estimate, store and report. No forecast changes until the estimate is adopted."""
    project = ProjectFiles(folder)
    as_of = estimation_cutoff(project, as_of, draws)
    arrivals = ingest_sources(project, project.settings.source if ingest else ())
    run = compute_estimate(project, as_of, arrivals.ingested, draws, project.settings.evaluation.dask)
    return store_and_report(run, author=author)


def compute_estimate(
    project: ProjectFiles,
    as_of: date,
    pin: Ingested | int | None,
    draws: int | None,
    dask: str = "",
    gated: bool = True,
) -> NewRun:
    """History ends in the quarter before ``as_of``. Stale data only shorten the sample, so they do not stop it."""
    quarter, options = pd.Period(as_of, "Q"), estimation_options(project, draws)
    data = read_vintage(project, quarter, as_of, pin)
    freshness = check_vintage(project, data, ("missing",)) if gated else Tables()
    halt()
    economy = take_quarters(project, data, adjust_seasonally(data), quarter)
    history = stages.gather_history(economy, quarter)
    tables = stages.estimate_parameters(project, history, options, dask)

    facts = vintage_facts(data.vintage) | {"quarter": str(quarter), "draws": options.draws}
    parts = [freshness, tables]
    return NewRun(new_run_id(), "estimate", "estimate", project, as_of, data.vintage.pin, (), facts, parts)
