"""Show a run's summary, a decision or a mistake in Prefect's UI."""

import logging
from collections.abc import Sequence
from pathlib import Path

from ..project.location import Location
from ..reports import summary
from ..runs.run import Run

log = logging.getLogger("roundcast")


def show_run(location: Location, run: Run, report: Path) -> None:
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
