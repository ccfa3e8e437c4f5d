"""``preview --watch``: preview again whenever a file is saved, and keep a page up to date.

Files are polled, and the small ones by content: a network drive sends no events, and may round times to seconds.
"""

import os
import signal
import sys
import time
import traceback
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ..deploy.live_page import LivePage
from ..disk.textfiles import stamp
from ..flows.preview import Previewer
from ..messages.errors import RoundcastError
from ..project.folder import Project
from ..project.inputs.plugins import FILES_READ
from ..project.location import SETTINGS
from ..project.texts import FolderTexts
from ..reports.pages import preview as pages
from .output import say

_POLL_SECONDS = 0.03
_RETRY_SECONDS = 2.0  # a fault may pass with no change that we see, as when the warehouse was busy
_IDLE_SECONDS = 60.0  # for the date, and for data files in new folders
_SMALL = 200_000  # bytes


def watch_files(previewer: Previewer) -> None:
    """Until Ctrl-C."""
    previewer.latest_run()
    ended: list[bool] = []

    def interrupt(*_: object) -> None:
        ended.append(True)  # DuckDB turns the interrupt into an error, which a watch would outlive
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    with suppress(KeyboardInterrupt), LivePage() as server:
        watch = Watch(previewer)
        server.show(watch.refresh())
        say(f"Watching {previewer.location.root}. Ctrl-C ends it.\nPreview: {server.address}")
        if not sys.stdout.isatty():
            print(server.address, flush=True)
        while not ended:
            if watch.is_due():
                server.show(watch.refresh())
            time.sleep(_POLL_SECONDS)


class Watch:
    """The files that previews have read, and the last result that was sound."""

    def __init__(self, previewer: Previewer) -> None:
        self._previewer, self._root = previewer, previewer.location.root
        self._texts = {self._root / SETTINGS}
        self._data: list[Path] = []
        self._seen: dict[object, object] = {}
        self._sound: pages.Drawn | None = None
        self._fault, self._next = "", 0.0

    def is_due(self) -> bool:
        return self._survey() != self._seen or time.monotonic() > self._next

    def refresh(self) -> str:
        """The page. A file that is saved meanwhile, or is read for the first time, makes the watch due again."""
        self._seen, before = self._survey(), self._fault
        try:
            self._sound, self._fault = self._previewed(), ""
        except (RoundcastError, OSError) as error:
            self._fault = str(error)
        except Exception as error:  # ours, but the next edit may well avoid it
            self._fault = f"Roundcast itself failed on these files. {type(error).__name__}: {error}"
            if self._fault != before:
                traceback.print_exc()
        if self._fault != before:
            say(f"Error: {self._fault}" if self._fault else "The files are sound again.")
        self._next = time.monotonic() + (_RETRY_SECONDS if self._fault else _IDLE_SECONDS)
        return pages.page(str(self._previewer.quarter), self._sound, self._fault)

    def _previewed(self) -> pages.Drawn:
        texts = FolderTexts(self._root)
        try:
            self._data = self._previewer.data_files(Project.of(texts))
            return pages.shown(self._previewer(texts), datetime.now().astimezone())
        finally:
            self._texts |= {self._root / name for name in texts.kept} | FILES_READ

    def _survey(self) -> dict[object, object]:
        """The state of all that is watched. Of a folder only the names count, so a growing log starts no preview."""
        stamped = [self._previewer.location.warehouse.path, *self._data]
        folders = {self._root / "judgment", self._root / "scenarios"}
        folders |= {path.parent for path in (*self._texts, *self._data)}
        states: dict[object, object] = {("stamp", path): stamp(path) for path in stamped}
        states |= {("text", path): _content(path) for path in self._texts}
        return states | {("folder", path): _names(path) for path in folders}


def _content(path: Path) -> object:
    with suppress(OSError):
        return path.read_bytes() if path.stat().st_size <= _SMALL else stamp(path)
    return None


def _names(folder: Path) -> set[str]:
    """The names in a folder, without the temporary files that editors leave."""
    with suppress(OSError):
        return {
            name for name in os.listdir(folder) if not name.startswith((".", "~", "#")) and name[-1] != "~"
        }
    return set()
