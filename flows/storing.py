"""How every flow ends: its runs are stored with their lineage, and then reported."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass, replace
from pathlib import Path

from ..messages.errors import RoundcastError
from ..messages.findings import halt, so_far
from ..project.location import Location
from ..runs.facts import StageRecord
from ..runs.run import Run
from ..tasks.caching.fingerprint import versions
from ..tasks.stage import current_runner, stage
from ..warehouse import authors
from .artifacts import show_run
from .reporting import write_reports


@dataclass(frozen=True)
class Outcome:
    run_id: str
    report: Path


def store_and_report(location: Location, *runs: Run, author: str = "") -> Outcome:
    """Store the runs and write their pages. The first gets the flow's findings. ``author`` defaults to the login."""
    halt()
    runner = current_runner()
    runs = (runs[0].with_findings(so_far()), *runs[1:])
    stored = _store(location, runs, runner.flow_run, runner.stages, authors.author(author))
    with snapshot_after(location):
        page = stage("report", cached=False)(write_reports)(location, *stored)
        if runner.flow_run:
            show_run(location, stored[0], page)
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
            if begun:
                begun.pop().result()
            else:
                _snapshot(location)

        try:
            yield
        finally:
            stage("snapshot", cached=False)(finish)()


def refresh_snapshot(location: Location) -> None:
    stage("snapshot", cached=False)(_snapshot)(location)


def _snapshot(location: Location) -> None:
    try:
        location.warehouse.snapshot()
    except RoundcastError as error:
        raise type(error)(f"{error}\nWhat this command did is stored, but no copy holds it yet.") from error


@stage("store", cached=False)
def _store(
    location: Location, runs: Sequence[Run], flow_run: str | None, stages: Sequence[StageRecord], author: str
) -> tuple[Run, ...]:
    """Store the runs, all or none, with the record of how they were computed."""
    completed = tuple(
        replace(run, author=author).with_facts(versions=versions(), prefect_run=flow_run, stages=list(stages))
        for run in runs
    )
    location.warehouse.store_run(*(run.to_store() for run in completed))
    return completed
