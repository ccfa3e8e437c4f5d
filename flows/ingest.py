"""Ingest files, or the project's sources."""

import logging
from datetime import date

from ..messages.errors import InputError, RoundcastError
from ..messages.findings import announce, gathered, of_severity
from ..project.folder import Project
from ..project.location import SETTINGS
from ..tasks.ingesting import ingest_sources
from ..tasks.inputs import check_vintage, read_vintage
from ..tasks.stage import flow
from ..warehouse.ingesting import Ingested
from ..warehouse.sources import FileSource, require_present
from .storing import refresh_snapshot

log = logging.getLogger("roundcast")


@flow("ingest")
def ingest(
    folder: str,
    files: list[FileSource] | None = None,
    vintage: date | None = None,
    correct: bool = False,
    asked: bool = True,
) -> Ingested:
    """Store new and revised observations, then say which series are stale or look wrong.

    ``asked`` is false of one that the schedule started.
    """
    project = Project.read(folder)
    if not (sources := files or project.settings.source):
        raise InputError(f"{SETTINGS} has no [[source]]. Add one, or name the files to ingest.")
    for file in files or ():
        require_present(file, project.location.root)
    with gathered() as findings:
        ingested, unreached = ingest_sources(project, sources, vintage, correct, asked)
        refresh_snapshot(project.location)
        if not files and len(unreached) < len(sources):
            check_vintage(project, read_vintage(project, None, vintage or project.today(), ingested), ())
    announce(findings)
    for stop in of_severity(findings, "stop"):
        log.warning("A round would stop. %s", stop)
    if unreached:
        others = ["The other sources are stored."] if len(unreached) < len(sources) else []
        errors = list(unreached.values())
        kind = InputError if all(isinstance(error, InputError) for error in errors) else RoundcastError
        raise kind("\n".join([*map(str, errors), *others]))
    assert ingested
    return ingested
