"""Ingest files, or the project's sources."""

from datetime import date

from ..errors import InputError
from ..project.folder import ProjectFiles
from ..project.location import SETTINGS
from ..tasks.inputs import check_vintage, ingest_sources, read_vintage
from ..tasks.stage import flow
from ..tasks.store import refresh_snapshot
from ..warehouse.ingesting import Ingested
from ..warehouse.sources import FileSource


@flow("ingest")
def ingest(
    folder: str, files: list[FileSource] | None = None, vintage: date | None = None, correct: bool = False
) -> Ingested:
    """Store new and revised observations, then say which series are stale or look wrong."""
    project = ProjectFiles(folder)
    if not (sources := files or project.settings.source):
        raise InputError(f"{SETTINGS} has no [[source]]. Add one, or name the files to ingest.")
    ingested = ingest_sources(project, sources, vintage, correct)
    refresh_snapshot(project.location)
    if not files:
        check_vintage(project, read_vintage(project, None, vintage or project.today(), ingested), stopping=())
    return ingested
