"""The steps from each format of the warehouse to the next. New files take every step too."""

from collections.abc import Callable
from importlib.resources import files

from duckdb import DuckDBPyConnection

from .stored_addresses import hide_stored_addresses
from .stored_judgment import state_units
from .stored_lineage import complete_lineage
from .stored_notes import add_findings
from .stored_outside import add_outside_columns


def _run_sql(db: DuckDBPyConnection, name: str) -> None:
    db.execute(files(__package__).joinpath(name).read_text(encoding="utf-8"))


def _to_format_2(db: DuckDBPyConnection) -> None:
    _run_sql(db, "format_2.sql")


def _to_format_3(db: DuckDBPyConnection) -> None:
    _run_sql(db, "format_3.sql")
    hide_stored_addresses(db)
    state_units(db)
    add_findings(db)
    complete_lineage(db)
    add_outside_columns(db)


MIGRATIONS: tuple[Callable[[DuckDBPyConnection], None], ...] = (_to_format_2, _to_format_3)
