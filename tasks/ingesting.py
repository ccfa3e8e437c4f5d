"""The stages that bring data in. A source that cannot be reached holds up neither the others nor the warehouse."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ..messages import findings
from ..messages.errors import RoundcastError
from ..project.folder import Project
from ..project.inputs import deliveries
from ..warehouse.ingesting import Ingested
from ..warehouse.sources import Remote, Source, require_present
from ..warehouse.staging import Batch
from .stage import part, stage

_download = stage("download", cached=False)(deliveries.batch_of)
_store = stage("ingest", cached=False)(deliveries.store_sources)


class Arrivals(NamedTuple):
    ingested: Ingested | None = None
    unreached: dict[str, RoundcastError] = {}  # by the source's label


def ingest_sources(
    project: Project,
    sources: Sequence[Source],
    vintage: date | None = None,
    correct: bool = False,
    asked: bool = False,
) -> Arrivals:
    """Download with no lock held, then store all that arrived. A file that is there but cannot be read stops it."""
    if not sources:
        return Arrivals()
    # An ingest that starts before midnight is of that day, however long a source keeps it waiting.
    reached, unreached, today = list[Batch | Source](), {}, project.today()
    with findings.gathered() as fetching:
        for source in sources:
            try:
                if isinstance(source, Remote):
                    with part(source.label):
                        reached.append(_download(project, source, vintage, today))
                else:
                    require_present(source, project.location.root)
                    reached.append(source)
            except RoundcastError as error:
                _warn_of_unreached(source, error)
                unreached[source.label] = error
    findings.report(*fetching)
    return Arrivals(_store(project, reached, vintage, today, correct, asked, fetching), unreached)


def _warn_of_unreached(source: Source, error: RoundcastError) -> None:
    outside = not isinstance(source, Remote) and Path(source.path).is_absolute()
    label = Path(source.label).name if outside else source.label
    reason = str(error).removeprefix(f"{source.label}: ").replace(source.label, label)
    findings.warn(label, f"Not reached, so only what it gave before is used: {reason}")
