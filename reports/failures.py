"""Scheduled jobs that failed, shown at the top of the reports' front page until they have been made good.

They are kept beside the warehouse and not in it, since a damaged warehouse is one reason to fail.
"""

import json
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock
from markupsafe import Markup

from ..addresses import INDEX
from ..project.location import Location
from ..textfiles import write_atomically
from ..warehouse.register import Entry
from .pages import rendering

_NOTICES = re.compile(r"<!--failures-->.*?<!--/failures-->|(?=</header>)", re.DOTALL)
_MOST_LINES = 20
_FOLDER = "failures"


def record(location: Location, job: str, lines: Sequence[str]) -> None:
    """``job`` is "ingest", "evaluation" or a round's quarter. ``lines`` say what stopped it, and the cure."""
    shown = [line.replace(f"{location.root}/", "").replace(str(location.root), ".") for line in lines]
    if len(shown) > _MOST_LINES:
        shown[_MOST_LINES:] = [f"The run's page in the service lists {len(shown) - _MOST_LINES} more."]
    with FileLock(location.state / "reports.lock"):
        failure = {"at": datetime.now(UTC).isoformat(), "lines": shown}
        write_atomically(_file(location, job), json.dumps(failure).encode())
        _update_front_page(location)


def clear(location: Location, job: str) -> None:
    """For a job that stores no run, by which to tell that it has since succeeded."""
    if _file(location, job).exists():
        with FileLock(location.state / "reports.lock"):
            _file(location, job).unlink(missing_ok=True)
            _update_front_page(location)


def with_notices(page: str, location: Location, runs: Iterable[Entry] = ()) -> str:
    """The front page with its notices, which a later run of the job's name ends. Call under the reports' lock."""
    latest, notices = {run.name: run.created for run in runs}, []
    for file in sorted((location.state / _FOLDER).glob("*.json")):
        job, failure = file.stem, json.loads(file.read_bytes())
        at = datetime.fromisoformat(failure["at"])
        if job in latest and latest[job] > at:
            file.unlink()
        else:
            notices.append(_notice(job, at, failure["lines"]))
    return _NOTICES.sub(lambda _: f"<!--failures-->{''.join(notices)}<!--/failures-->", page, count=1)


def _notice(job: str, at: datetime, lines: Sequence[str]) -> Markup:
    title = f"round {job}" if job[0].isdigit() else job
    return Markup(
        '<p class="warning" role="alert"><strong>The scheduled {} failed on {} UTC.</strong><br>{}<br>'
        "Once that is cured, press Retry on the run's page in the service.</p>"
    ).format(title, f"{at:%Y-%m-%d at %H:%M}", Markup("<br>").join(lines))


def _update_front_page(location: Location) -> None:
    front = location.reports / INDEX
    page = front.read_text(encoding="utf-8") if front.exists() else rendering.index(location.root.name, [])
    write_atomically(front, with_notices(page, location).encode())


def _file(location: Location, job: str) -> Path:
    return location.state / _FOLDER / f"{job}.json"
