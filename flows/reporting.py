"""Write a run's report, and show it in Prefect's UI."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from ..addresses import INDEX, page_of_id
from ..errors import RoundcastError
from ..project.location import Location
from ..reports import site, summary
from ..reports.pages import contents, drafts, rendering
from ..reports.pages.view import RunView
from ..results.drafts import SINCE_DRAFT
from ..tasks.caching.fingerprint import cache_key
from ..tasks.caching.store import Cache
from ..warehouse.runs import StoredRun

log = logging.getLogger("roundcast")

# Lineage that only its own section shows, which is laid out anew for each run.
_OF_ONE_RUN = ("stages", "prefect_run", "earlier", "follows", "track_record", "fan_record", "versions")


def write_reports(location: Location, *runs: StoredRun) -> Path:
    """Render a page for each run, and bring the others up to date. Returns the first run's page, or the index."""

    def remember(key: Sequence[str], make: Callable[[], object]) -> object:
        return Cache(location.cache).remembered(cache_key(drafts.sections, key), make)

    try:
        rendered = [(run, _laid_out(location, run)) for run in runs]
        return next(iter(site.write(location, rendered, remember)), location.reports / INDEX)
    except OSError as error:
        raise RoundcastError(
            f"{location.reports}: the report cannot be written ({error.strerror}). The warehouse has what was done. "
            f"Make room or fix the folder's permissions, and run 'roundcast report {runs[0].id if runs else 'RUN'}'."
        ) from error


def refresh_reports(location: Location, name: str | None = None) -> None:
    """After a decision. The run that ``name`` now means, and its scenarios, get pages if they have none."""
    register = location.warehouse.register()
    meant = [entry, *register.scenarios(entry)] if (entry := register.named.get(name or "")) else []
    lacking = [own.id for own in meant if not (location.reports / page_of_id(own.id)).exists()]
    write_reports(location, *map(location.warehouse.load_run, lacking))


def show_run(location: Location, run: StoredRun, report: Path) -> None:
    import httpx

    try:
        _show(summary.markdown(location, run, report), run.kind, run.name)
    except httpx.HTTPError as error:
        log.warning(
            "Run %s is stored, but Prefect did not take its summary (%s).", run.id, type(error).__name__
        )


def show_mistake(message: str) -> None:
    lines = ["# This did not run", *map(summary.escaped, message.splitlines())]
    _show("\n\n".join(lines), "mistake", message[:300])


def show_sentences(title: str, sentences: Sequence[str]) -> None:
    _show(summary.sentences(title, sentences), "decision", sentences[0][:300])


def _show(markdown: str, key: str, description: str) -> None:
    from prefect.artifacts import create_markdown_artifact

    create_markdown_artifact(markdown, key=key, description=summary.escaped(description))


def _laid_out(location: Location, run: StoredRun) -> rendering.Rendered:
    """Unchanged results are not laid out again."""
    cache = Cache(location.cache)
    facts = {key: value for key, value in run.lineage.items() if key not in _OF_ONE_RUN}
    tables = {name: table for name, table in run.tables.items() if name != SINCE_DRAFT.name}
    key = cache_key(_laid_out, run.kind, run.name, run.as_of, facts, tables)
    return cache.remembered(key, lambda: rendering.render(contents.sections(RunView(run, location))))
