"""Projects to start from."""

from collections.abc import Mapping
from pathlib import Path

from ...disk.atomic import write_atomically
from ...disk.permissions import make_folder
from ...messages.errors import InputError
from ..location import SETTINGS, Location


def create(folder: Path, example: str) -> None:
    """Copy an example into ``folder``."""
    source = Path(__file__).parent / example
    paths = filter(Path.is_file, sorted(source.rglob("*")))
    write(folder, {path.relative_to(source).as_posix(): path.read_bytes() for path in paths})


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    """No file in ``folder`` is ever overwritten."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a new or empty folder.")
    for name in [SETTINGS, *files]:
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} already exists, and would be overwritten. Name a new or empty folder."
            )
    make_folder(folder)
    Location(folder.resolve()).protect()
    for name, content in files.items():
        write_atomically(folder / name, content)
    if not (ignore := folder / ".gitignore").exists():
        write_atomically(ignore, b".roundcast/\nreports/\nbackups/\n")
