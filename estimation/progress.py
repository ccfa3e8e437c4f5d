"""How far an estimation has come."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

log = logging.getLogger("roundcast")


@contextmanager
def drawing() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal. Elsewhere, as in the service, lines in the log."""
    if not sys.stderr.isatty():
        yield lambda done, total: log.info("  drawing: %.0f%%", 100 * done / total)
        return
    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Finding the mode", total=None)
        yield lambda done, total: bar.update(task, description="Drawing", completed=done, total=total)
