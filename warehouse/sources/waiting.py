"""Which of a source's files hold something that no ingest has taken. They are hashed, not parsed."""

from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import pandas as pd

from ...disk.textfiles import read_bytes
from ...messages.errors import InputError
from ...validation import limits
from ..readers.archives import Member, members
from ..readers.files import read_content
from .fetching import files_of
from .settings import FileSource, FolderSource, Source


def present_files(source: Source, root: Path) -> list[Path]:
    """The source's files. A service has none, nor has a source that cannot be reached: a round goes on without it."""
    with suppress(InputError):
        return files_of(source, root) if isinstance(source, FileSource | FolderSource) else []
    return []


def waiting_files(source: Source, root: Path, deliveries: pd.DataFrame) -> Iterator[Path]:
    """The files that are not among ``deliveries``. An undated file that returns to earlier figures is one of them."""
    if not isinstance(source, FileSource | FolderSource):
        return
    taken: dict[str, set[str]] = {}  # by the file's name, which outlasts a move of the folder
    latest: dict[tuple[str, str], int] = {}
    for delivery in deliveries[deliveries["stands"]].iloc[::-1].itertuples():
        last = latest.setdefault((delivery.source, name := _name(delivery.origin)), delivery.ingest)
        if delivery.dated or source.vintage or delivery.ingest == last:
            taken.setdefault(name, set()).add(delivery.sha256)

    def is_new(member: Member) -> bool:
        if sha256(member.content).hexdigest() in taken.get(_name(member.origin), ()):
            return False
        if source.series is None:
            return True
        tables = read_content(member.content, member.name, member.origin, source)
        return any(table.observations["series"].isin(source.series).any() for table in tables)

    for path in present_files(source, root):
        if any(map(is_new, members(Member(path.name, str(path), read_bytes(path, limits.FILE_BYTES))))):
            yield path


def _name(origin: str) -> str:
    return origin.replace("\\", "/").rpartition("/")[2]
