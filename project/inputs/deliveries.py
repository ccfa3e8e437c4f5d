"""From a project's sources to the batches that the warehouse stores."""

import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date

from ...messages import findings
from ...messages.findings import Finding
from ...warehouse.ingesting import Ingested
from ...warehouse.readers import DataTable
from ...warehouse.sources import Remote, Source, fetch
from ...warehouse.staging import Batch, Repeat, Repeated, file_name
from ..folder import Project
from .headings import renamed, retyped_headings
from .lags import publication_lags
from .mending import linked
from .revisions import doubts

log = logging.getLogger("roundcast")

_MOST_LOGGED = 8


def batch_of(
    project: Project, source: Source, vintage: date | None = None, today: date | None = None
) -> Batch:
    """A service is downloaded now, and files are read when the batch is stored.

    ``vintage`` dates what neither a file nor its source does.
    """
    stated, today = source.vintage or vintage, today or project.today()
    tables, lags = _tables(project, source), publication_lags(project)
    batch = Batch(tables, stated or today, source.label, lags, bool(stated), backdate=source.backdate)
    if isinstance(source, Remote):
        return replace(batch, tables=list(tables), updates="nothing" if stated else "latest")
    # A source's file may be saved twice in a day. One named by hand that contradicts the day's vintage is a slip.
    return replace(batch, updates="today" if not stated and source in project.settings.source else "nothing")


def _tables(project: Project, source: Source) -> Iterator[DataTable]:
    for table in fetch(source, project.location.root, project.lists):
        headings = table.observations["series"].cat.categories if source.prefix else ()
        prefixed = renamed(table, {name: source.prefix + name for name in headings})
        yield renamed(prefixed, retyped_headings(project, prefixed))


def store_sources(
    project: Project,
    sources: Sequence[Batch | Source],
    vintage: date | None,
    today: date,
    correct: bool,
    asked: bool,
    so_far: Sequence[Finding] = (),
) -> Ingested:
    """Store downloads and files, all or none, with what was found in them and ``so_far`` in fetching them.

    Unless a person ``asked`` for this ingest, it does not bring back a withdrawn file that seems to be the wrong one.
    """

    def store(held: Collection[str] | None) -> Ingested:
        batches = [
            source if isinstance(source, Batch) else batch_of(project, source, vintage, today)
            for source in sources
        ]
        return project.location.warehouse.ingest_all(batches, correct, held)

    with findings.gathered() as of_ingest:
        done = _minding_withdrawals(project, store, asked)
    counts = f"{done.new} observations are new, {done.revised} revised, {done.withdrawn} withdrawn"
    log.info("%s%s and %d corrected.", f"Ingest {done.pin}: " if done.stored else "", counts, done.corrected)
    findings.report(*of_ingest)

    # These are not passed on: a round's gates judge the figures themselves, for as long as they stand.
    doubted = _doubts(project, done.revised_series, done.pin, done.last_vintage)
    revisions = [Finding("warning", "", text) for text in doubted.values()]
    if revisions:
        _log_revisions(revisions, done.pin)
    if done.stored and (kept := [*revisions, *so_far, *of_ingest]):
        project.location.warehouse.record_findings(done.pin, kept)
    return done


def _minding_withdrawals(
    project: Project, store: Callable[[Collection[str] | None], Ingested], asked: bool
) -> Ingested:
    """``store`` takes the fingerprints of the files to leave out."""
    try:
        return store(None)
    except Repeated as repeated:
        repeats = repeated.repeats
    wrong = {repeat.fingerprint: repeat for repeat in _unmended(project, repeats)}
    for repeat in repeats:
        name, text = file_name(repeat.origin), f"It is just as in withdrawn ingest {repeat.ingest}"
        if repeat.fingerprint not in wrong:
            findings.note(name, f"{text}, but seems sound and is stored again.")
        elif asked:
            findings.warn(name, f"{text}, and is stored again.", "If it is wrong, withdraw this ingest too.")
        else:
            findings.warn(
                name, f"{text}, and is left out.", "Correct it, or run 'roundcast ingest' to take it."
            )
    return store(() if asked else wrong)


def _unmended(project: Project, repeats: Sequence[Repeat]) -> Iterator[Repeat]:
    """A withdrawal does not say which file was wrong.

    It was one that drew a warning, if any did. Otherwise it is any of them, until one is corrected or removed.
    """
    dated = project.location.warehouse.ingests().set_index("ingest")["last_vintage"]
    for ingest in dict.fromkeys(repeat.ingest for repeat in repeats):
        doubted = _doubts(project, None, ingest, dated[ingest].date())
        for repeat in repeats:
            if repeat.ingest == ingest and (
                doubted.keys() & repeat.series if doubted else repeat.with_the_rest
            ):
                yield repeat


def _doubts(
    project: Project, series: Sequence[str] | None, ingest: int, as_of: date | None
) -> dict[str, str]:
    """What looks wrong in the revisions that this ingest made, by series."""
    if series == ():
        return {}
    before, now = (project.location.warehouse.read(series, as_of, pin) for pin in (ingest - 1, ingest))
    before, now = (linked(project, project.series, vintage)[0] for vintage in (before, now))
    return doubts(before.observations, now.observations, project.settings.gates.revision)


def _log_revisions(revisions: Sequence[Finding], ingest: int) -> None:
    findings.announce(revisions[:_MOST_LOGGED])
    if len(revisions) > _MOST_LOGGED:
        log.warning("'roundcast data findings %d' lists %d more.", ingest, len(revisions) - _MOST_LOGGED)
    log.warning("If this ingest is a mistake: roundcast withdraw --ingest %d --reason TEXT", ingest)
    log.warning("If it mends an earlier one, withdraw that instead. 'roundcast data ingests' lists them.")
