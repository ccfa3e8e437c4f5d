"""The warehouse's format: how a file is made, recognised and brought up to date."""

from importlib.resources import files
from pathlib import Path

from duckdb import CatalogException, DuckDBPyConnection

from ..messages.errors import InputError
from .migrations import MIGRATIONS


def current_version() -> int:
    return 1 + len(MIGRATIONS)


def create(db: DuckDBPyConnection) -> None:
    db.execute(files(__package__).joinpath("schema.sql").read_text(encoding="utf-8"))
    db.execute("INSERT INTO roundcast_format VALUES (1)")
    migrate(db, 1)


def migrate(db: DuckDBPyConnection, version: int) -> None:
    for reached, step in enumerate(MIGRATIONS[version - 1 :], start=version + 1):
        step(db)
        db.execute("INSERT INTO roundcast_format VALUES (?)", [reached])


def stored_version(db: DuckDBPyConnection, path: Path) -> int:
    """The file's format. Refuses another program's database, and a format that we do not know yet."""
    try:
        [(version,)] = db.execute("SELECT max(version) FROM roundcast_format").fetchall()
    except CatalogException:
        version = None
    if version is None:
        raise InputError(f"{path} is a DuckDB file but not a Roundcast warehouse. Move it out of the way.")
    if version > current_version():
        raise InputError(
            f"{path} has format {version}, and this Roundcast reads formats up to {current_version()}. "
            "Upgrade Roundcast."
        )
    return version
