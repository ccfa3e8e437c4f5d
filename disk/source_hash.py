"""A hash of the package's whole source, for cache keys and the lineage."""

import os
from hashlib import sha256
from pathlib import Path

# Named, because a checkout's root also holds the tests, a virtual environment and perhaps a project.
FOLDERS = (
    "cli",
    "deploy",
    "disk",
    "estimation",
    "evaluation",
    "flows",
    "forecast",
    "messages",
    "models",
    "project",
    "reports",
    "runs",
    "tasks",
    "validation",
    "warehouse",
)
_ENDINGS = (".py", ".lark", ".sql", ".html", ".css", ".js")


def hash_source() -> str:
    """Of the files as they are now. It is the same wherever the package is installed."""
    package = Path(__file__).parents[1]
    names = [name for name in os.listdir(package) if name.endswith(".py")]
    for top in FOLDERS:
        for folder, _, files in os.walk(package / top):
            inside = Path(folder).relative_to(package).as_posix()
            names += [f"{inside}/{name}" for name in files if name.endswith(_ENDINGS)]
    digest = sha256()
    for name in sorted(names):
        if "/." not in f"/{name}":  # editors keep their locks in hidden files
            content = (package / name).read_bytes()
            digest.update(f"{name}:{len(content)}:".encode() + content)
    return digest.hexdigest()


# Taken as the package is imported: a notebook or a waiting worker runs on after its files have changed.
IMPORTED_SOURCE = hash_source()
