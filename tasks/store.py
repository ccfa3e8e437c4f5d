"""How every flow ends: its runs are stored with their lineage, and then reported."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..project.location import Location
from ..results.runs import NewRun
from ..warehouse.runs import StoredRun
from . import report
from .caching.fingerprint import versions
from .stage import recorded, stage


@dataclass(frozen=True)
class Outcome:
    run_id: str
    report: Path


def store_and_report(*runs: NewRun) -> Outcome:
    """The outcome is the first run's."""
    location = runs[0].project.location
    stored = stage("store", _store, cached=False)(location, runs, {"versions": versions(), **recorded()})
    page = stage("report", report.write_reports, cached=False)(location, *stored)
    report.show_run(location, stored[0], page)
    return Outcome(stored[0].id, page)


def refresh_snapshot(location: Location) -> None:
    stage("store", _store, cached=False)(location, [], {})


def _store(location: Location, runs: Sequence[NewRun], how: Mapping[str, Any]) -> tuple[StoredRun, ...]:
    """Store the runs, all or none, then refresh the analysts' snapshot."""
    stored = tuple(run.completed(how) for run in runs)
    location.warehouse.store_run(*stored)
    location.warehouse.snapshot()
    return stored
