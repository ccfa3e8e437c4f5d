"""Estimate the project's structural model on the data known at a cutoff."""

from datetime import date

from ..estimation import stages
from ..estimation.scope import estimation_cutoff, estimation_options
from ..project.folder import Project
from ..project.inputs.prepared import Inputs
from ..runs.facts import EstimateFacts
from ..runs.run import Run, new_run
from ..runs.tables.data import freshness_table
from ..tasks.ingesting import ingest_sources
from ..tasks.stage import flow
from .storing import Outcome, store_and_report


@flow("estimate")
def estimate_model(
    folder: str, as_of: date | None = None, draws: int | None = None, ingest: bool = True, author: str = ""
) -> Outcome:
    """Ingest, estimate, store and report. No forecast changes until the estimate is adopted."""
    project = Project.read(folder)
    as_of = estimation_cutoff(project, as_of, draws)
    arrivals = ingest_sources(project, project.settings.source if ingest else ())
    inputs = stages.estimation_inputs(project, as_of, arrivals.ingested)
    run = compute_estimate(project, inputs, draws, project.settings.evaluation.dask)
    return store_and_report(project.location, run, author=author)


def compute_estimate(project: Project, inputs: Inputs, draws: int | None, dask: str = "") -> Run:
    options = estimation_options(project, draws)
    history = stages.gather_history(project, inputs, inputs.origin)
    parts = [
        freshness_table(project, inputs.data),
        stages.estimate_parameters(project, history, options, dask),
    ]
    facts = EstimateFacts(quarter=str(inputs.origin), draws=options.draws)
    return new_run("estimate", "estimate", project, inputs.data, facts, parts)
