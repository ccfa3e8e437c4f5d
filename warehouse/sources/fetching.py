"""From a source's settings to its tables."""

import glob
import time
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlsplit

from ...messages.errors import InputError, TransientError, suggest
from ..readers import DataTable, read_files
from ..readers.archives import is_data_file
from ..readers.files import read_content
from .settings import FileSource, FolderSource, FredSource, SdmxSource, Source, UrlSource

_SETTLE_SECONDS = 1.0  # a file changed more recently may still be being copied


def fetch(source: Source, root: Path, skipped: Collection[Path] = ()) -> Iterator[DataTable]:
    """The source's tables, cut to its ``series``. Paths count from ``root``, the project's folder.

    A service is read to the end before its first table is handed over. Files are read one at a time.
    Those that are ``skipped`` are no data, though they may lie among them.
    """
    seen: set[str] = set()
    for table in _tables(source, root, skipped):
        if source.series is None:
            yield table
            continue
        seen.update(table.observations["series"].cat.categories)
        kept = table.observations[table.observations["series"].isin(source.series)].reset_index(drop=True)
        if len(kept):
            for column in ("series", "period"):
                kept[column] = kept[column].cat.remove_unused_categories()
            transforms = {name: code for name, code in table.transforms.items() if name in source.series}
            yield replace(table, observations=kept, transforms=transforms)
    if seen and (absent := [name for name in source.series or () if name not in seen]):
        raise InputError(f"{source.label}: has no series '{absent[0]}'. {suggest(absent[0], seen)}")


def require_present(source: FileSource | FolderSource, root: Path) -> None:
    """Refuse a source whose files or folder are not there, as when a shared drive is not mounted."""
    if isinstance(source, FileSource):
        _matches(source, root)
    elif not (root / Path(source.path).expanduser()).is_dir():
        raise InputError(f"{source.path}: there is no such folder. Create it, or correct the source's path.")


def files_of(source: FileSource | FolderSource, root: Path) -> list[Path]:
    """The source's files as they lie now, whether or not they are still being written."""
    if isinstance(source, FileSource):
        return _matches(source, root)
    folder = root / Path(source.path).expanduser()
    return sorted(p for p in folder.rglob("*") if is_data_file(p.relative_to(folder)) and p.is_file())


def _tables(source: Source, root: Path, skipped: Collection[Path]) -> Iterator[DataTable]:
    # The clients are imported on use, so that loading a project's settings does not load httpx.
    match source:
        case FileSource() | FolderSource():
            for path in _matches(source, root) if source.kind == "file" else _dropped(source, root):
                if path not in skipped:
                    yield from read_files(path, source)
        case UrlSource():
            from .client import connect

            with connect(source.label, source.deadline, source.key_env) as client:
                content = client.get(source.url)
            name = unquote(PurePosixPath(urlsplit(source.url).path).name)
            yield from read_content(content, name, source.url, source)
        case FredSource():
            from .fred import fetch_fred

            yield from fetch_fred(source)
        case SdmxSource():
            from .sdmx import fetch_sdmx

            yield from fetch_sdmx(source)


def _matches(source: FileSource, root: Path) -> list[Path]:
    pattern = Path(source.path).expanduser()
    if (root / pattern).exists():
        return [root / pattern]
    if not set("*?[") & set(source.path):
        raise InputError(f"{source.path}: there is no such file. Check the path.")
    paths = sorted(root / match for match in glob.glob(str(pattern), root_dir=root, recursive=True))
    files = [path for path in paths if path.is_file() and not path.name.startswith("~$")]
    if not files:
        raise InputError(f"{source.path}: no file matches. Check the pattern.")
    return files


def _dropped(source: FolderSource, root: Path) -> list[Path]:
    require_present(source, root)
    folder = root / Path(source.path).expanduser()

    def survey() -> dict[Path, tuple[float, int]]:
        try:
            return {p: (p.stat().st_mtime, p.stat().st_size) for p in files_of(source, root)}
        except OSError as error:
            raise TransientError(f"{folder}: cannot be listed ({error.strerror}). Try again.") from None

    files = survey()
    if any(time.time() - changed < _SETTLE_SECONDS for changed, _ in files.values()):
        time.sleep(_SETTLE_SECONDS)
        if survey() != files:
            raise TransientError(f"{folder}: a file is still being written. Try again when it is complete.")
    return sorted(files)
