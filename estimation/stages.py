"""The stages of an estimate."""

from dataclasses import dataclass, field

from ..models.languages import ModelReader
from ..models.structural.estimate.estimation import estimate
from ..models.structural.estimate.options import EstimationOptions
from ..project.folder import ProjectFiles
from ..project.inputs import history
from ..project.inputs.history import TunedHistory
from ..results.estimate import estimate_tables, report_later_estimates
from ..results.schema import Tables
from ..tasks import workers
from ..tasks.stage import stage
from . import progress

gather_history = stage("judgment", history.gather_history, cached=False)


@dataclass(frozen=True)
class _Machines:
    """Where the chains run. That moves no number, so it is no part of a cache key."""

    count: int | None = field(compare=False)
    dask: str = field(compare=False)


def estimate_parameters(
    project: ProjectFiles, given: TunedHistory, options: EstimationOptions, dask: str
) -> Tables:
    machines = _Machines(project.settings.evaluation.workers, dask)
    tables = stage("estimate", _estimated)(project.model_reader(), given, options, machines)
    report_later_estimates(project, tables)
    return tables


def _estimated(
    reader: ModelReader, given: TunedHistory, options: EstimationOptions, where: _Machines
) -> Tables:
    """Find the posterior's mode, and draw from it if asked."""
    with workers.spreading(where.count, where.dask) as spread, progress.drawing() as told:
        return estimate_tables(estimate(reader, given.data, given.tunes, options, spread, told), given)
