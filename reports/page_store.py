"""The files of the reports folder, with a record of what each page was rendered from.

The record and the runs' layouts lie in the folder itself. They must outlast the cache and the warehouse, since a
page is rendered again to say that its run has been lost.
"""

import gzip
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock

from ..disk.atomic import write_atomically
from ..project.location import Location
from .pages.rendering import PageLayout

_FOLDER = ".rendered"  # the service shows nothing whose name begins with a dot


class PageRecord(NamedTuple):
    run_id: str
    layout: str  # the name under which its layout is kept
    inputs: str  # a digest of what else it was rendered from
    size: int  # which gives away a page that was replaced just before a kill, or by another program


class PageStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._saved = {address: PageRecord(*row) for address, row in (self.recall("pages") or {}).items()}
        self.records = {address: record for address, record in self._saved.items() if self.has(address)}

    def has(self, address: str) -> bool:
        return (self.folder / address).exists()

    def is_current(self, address: str, run_id: str, layout: str, inputs: object) -> bool:
        return address in self.records and self.records[address] == self._now(address, run_id, layout, inputs)

    def put(self, address: str, page: str) -> None:
        write_atomically(self.folder / address, page.encode())

    def record(self, address: str, run_id: str, layout: str, inputs: object) -> None:
        self.records[address] = self._now(address, run_id, layout, inputs)

    def remove(self, address: str) -> None:
        (self.folder / address).unlink(missing_ok=True)
        self.records.pop(address, None)

    def layout(self, name: str) -> PageLayout | None:
        fields = self.recall(f"layouts/{name}")
        return PageLayout(**fields) if fields else None

    def keep_layout(self, name: str, layout: PageLayout) -> None:
        self.keep(f"layouts/{name}", vars(layout))

    def recall(self, name: str) -> Any:
        """What was kept under that name, or None if it is missing or damaged."""
        with suppress(FileNotFoundError, gzip.BadGzipFile, EOFError, zlib.error, ValueError):
            return json.loads(gzip.decompress((self.folder / _FOLDER / f"{name}.json.gz").read_bytes()))
        return None

    def keep(self, name: str, value: object) -> None:
        content = gzip.compress(json.dumps(value).encode(), compresslevel=1)
        write_atomically(self.folder / _FOLDER / f"{name}.json.gz", content)

    def save(self) -> None:
        """Write the record, and delete the layouts that no page shows any more."""
        if self.records == self._saved:
            return
        self.keep("pages", self.records)
        shown = {f"{record.layout}.json.gz" for record in self.records.values()}
        for file in (self.folder / _FOLDER / "layouts").glob("*.json.gz"):
            if file.name not in shown:
                file.unlink()

    def _now(self, address: str, run_id: str, layout: str, inputs: object) -> PageRecord:
        return PageRecord(run_id, layout, digest(inputs), (self.folder / address).stat().st_size)


@contextmanager
def locked(location: Location) -> Iterator[PageStore]:
    """The project's pages, for one writer at a time."""
    with FileLock(location.state / "reports.lock"):
        store = PageStore(location.reports)
        yield store
        store.save()


def digest(value: object) -> str:
    return sha256(repr(value).encode()).hexdigest()[:16]
