"""Where a project's data come from: files, folders, addresses, FRED and SDMX services."""

from .fetching import fetch
from .settings import FileSource, FolderSource, Source

__all__ = ["FileSource", "FolderSource", "Source", "fetch"]
