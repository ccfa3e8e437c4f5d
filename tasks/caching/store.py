"""The folder of cached results, whose files can be deleted at any time.

Nothing locks it, and an entry carries a checksum, so a killed process leaves nothing that could block or
mislead the next.
"""

import logging
import os
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

from ...textfiles import write_atomically

log = logging.getLogger("roundcast")

LIMIT = 250 * 2**20  # bytes
Made = TypeVar("Made")


def pack(value: object) -> bytes:
    content = zlib.compress(pickle.dumps(value, protocol=pickle.HIGHEST_PROTOCOL), level=1)
    return sha256(content).digest() + content


def unpack(entry: bytes) -> Any:
    """Raises ``KeyError`` if the entry is damaged."""
    if sha256(entry[32:]).digest() != entry[:32]:
        raise KeyError("a damaged cache entry")
    return pickle.loads(zlib.decompress(entry[32:]))


@dataclass(frozen=True)
class Cache:
    """Prefect keeps the stages' results here. ``get`` and ``put`` are for the many items within one stage."""

    folder: Path

    def get(self, key: str) -> Any:
        """Raises ``KeyError`` if the entry is missing or damaged."""
        try:
            entry = (self.folder / key).read_bytes()
        except OSError:
            raise KeyError(key) from None
        self.touch(key)
        return unpack(entry)

    def put(self, key: str, value: object) -> None:
        try:
            write_atomically(self.folder / key, pack(value))
        except OSError as error:
            log.warning("A result was not cached in %s: %s.", self.folder, error.strerror)

    def remembered(self, key: str, make: Callable[[], Made]) -> Made:
        with suppress(KeyError):
            return self.get(key)
        self.put(key, made := make())
        return made

    def touch(self, key: str) -> bool:
        """Note that an entry was used, if it is there."""
        with suppress(OSError):
            os.utime(self.folder / key)
        return (self.folder / key).is_file()

    def prune(self, before: float, keep: int = 0) -> tuple[int, int]:
        """Delete entries last used ``before`` that time, the oldest first, until ``keep`` bytes are left.

        Returns their number and size.
        """
        entries = []
        for path in self.folder.glob("*"):
            with suppress(FileNotFoundError):
                entries.append(((status := path.stat()).st_mtime, status.st_size, path))
        left, sizes = sum(size for _, size, _ in entries), []
        for used, size, path in sorted(entries):
            if used <= before and left >= keep:
                with suppress(OSError):
                    path.unlink()
                    left -= size
                    sizes.append(size)
        return len(sizes), sum(sizes)
