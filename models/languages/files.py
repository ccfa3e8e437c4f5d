"""The files that a model draws on. Each is kept as text once read, so that a run can store all that it needs."""

import base64
import os
import posixpath
from pathlib import Path

from ...disk.textfiles import read_bytes, read_text
from ...validation import limits

_BINARY = "data:application/octet-stream;base64,"


class Files:
    """Names are paths from ``root``. Without a root, only what is ``kept`` exists."""

    def __init__(self, root: Path | None = None, kept: dict[str, str] | None = None) -> None:
        self._root, self._kept = root, {} if kept is None else kept
        self.used: dict[str, None] = {}

    def exists(self, name: str) -> bool:
        return name in self._kept or (self._root is not None and os.path.isfile(self._root / name))

    def text(self, name: str) -> str:
        """Of a file that ``exists``."""
        if name not in self._kept and self._root is not None:
            self._kept[name] = read_text(self._root / name)
        self.used[name] = None
        return self._kept[name]

    def binary(self, name: str) -> bytes:
        if name not in self._kept and self._root is not None:
            content = read_bytes(self._root / name, limits.TEXT_BYTES)
            self._kept[name] = _BINARY + base64.b64encode(content).decode()
        return content_of(self.text(name))


def content_of(kept: str) -> bytes:
    """A kept file's bytes."""
    return base64.b64decode(kept.removeprefix(_BINARY)) if kept.startswith(_BINARY) else kept.encode()


def joined(folder: str, name: str) -> str:
    """One spelling for a file, whichever slashes and detours its author wrote."""
    return posixpath.normpath(posixpath.join(folder, name.replace("\\", "/")))


def folder_of(name: str) -> str:
    return posixpath.dirname(name.replace("\\", "/"))
