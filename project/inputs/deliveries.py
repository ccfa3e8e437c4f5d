"""From a project's sources to the batches that the warehouse stores."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from ...warehouse.ingesting import Ingested
from ...warehouse.readers import DataTable
from ...warehouse.sources import Source, fetch
from ...warehouse.staging import Batch
from ..folder import ProjectFiles

log = logging.getLogger("roundcast")

_UNSTATED_LAG = 30  # days, for a backdated series whose settings give none


def batch_of(project: ProjectFiles, source: Source, vintage: date | None = None) -> Batch:
    """Nothing is read until the batch is stored. ``vintage`` dates what neither a file nor its source does."""
    lags = {"*": _UNSTATED_LAG}
    lags |= {o.code or name: o.lag_days for name, o in project.series.items() if o.lag_days is not None}
    return Batch(
        tables=_prefixed(fetch(source, project.location.root), source.prefix),
        vintage=source.vintage or vintage or project.today(),
        source=source.label,
        lags=lags if source.backdate else None,
        vintage_stated=bool(source.vintage or vintage),
    )


def _prefixed(tables: Iterator[DataTable], prefix: str) -> Iterator[DataTable]:
    for table in tables:
        if not prefix:
            yield table
            continue
        series = table.observations["series"].cat.rename_categories(lambda name: prefix + name)
        transforms = {prefix + name: code for name, code in table.transforms.items()}
        yield replace(table, observations=table.observations.assign(series=series), transforms=transforms)


def ingest_sources(
    project: ProjectFiles, sources: Sequence[Source], vintage: date | None = None, correct: bool = False
) -> Ingested:
    """Fetch every source and store all of it or none."""
    counts = project.location.warehouse.ingest_all([batch_of(project, s, vintage) for s in sources], correct)
    log.info(
        "%d observations are new, %d revised, %d withdrawn and %d corrected.",
        *(counts.new, counts.revised, counts.withdrawn, counts.corrected),
    )
    return counts
