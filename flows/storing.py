"""How every flow ends: its runs are stored with their lineage, and then reported."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import RoundcastError
from ..findings import halt, so_far
from ..project.location import Location
from ..results.runs import NewRun
from ..tasks.caching.fingerprint import versions
from ..tasks.stage import recorded, stage
from ..warehouse import authors
from ..warehouse.runs import StoredRun
from . import reporting as report


@dataclass(frozen=True)
class Outcome:
    run_id: str
    report: Path


def store_and_report(*runs: NewRun, author: str = "") -> Outcome:
    """The outcome is the first run's, and so are the flow's findings. Without an ``author`` it is the system's user."""
    halt()
    runs = (runs[0]._replace(findings=[*runs[0].findings, *so_far()]), *runs[1:])
    location, how = runs[0].project.location, {"versions": versions(), **recorded()}
    stored = stage("store", _store, cached=False)(location, runs, how, authors.author(author))
    with snapshot_after(location):
        page = stage("report", report.write_reports, cached=False)(location, *stored)
        if how["prefect_run"]:
            report.show_run(location, stored[0], page)
    return Outcome(stored[0].id, page)


@contextmanager
def snapshot_after(location: Location) -> Iterator[None]:
    """For a block that only reads the warehouse, which is copied meanwhile.

    The snapshot is waited for last, so that damage elsewhere in the warehouse does not cost a run its report.
    """
    with ThreadPoolExecutor(1) as pool:
        begun = [pool.submit(copy_context().run, _snapshot, location)]

        def finish() -> None:
            """A retry starts afresh."""
            begun.pop().result() if begun else _snapshot(location)

        try:
            yield
        finally:
            stage("snapshot", finish, cached=False)()


def refresh_snapshot(location: Location) -> None:
    stage("snapshot", _snapshot, cached=False)(location)


def _snapshot(location: Location) -> None:
    try:
        location.warehouse.snapshot()
    except RoundcastError as error:
        raise type(error)(f"{error}\nWhat this command did is stored, but no copy holds it yet.") from error


def _store(
    location: Location, runs: Sequence[NewRun], how: Mapping[str, Any], author: str
) -> tuple[StoredRun, ...]:
    """Store the runs, all or none."""
    stored = tuple(run.completed(how, author) for run in runs)
    location.warehouse.store_run(*stored)
    return stored
