"""Runs: immutable results with their lineage."""

import json
import re
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, Literal

import pandas as pd
from duckdb import DuckDBPyConnection

from ..errors import InputError, suggest
from . import results

Kind = Literal["round", "scenario", "comparison", "evaluation", "monitor"]


@dataclass(frozen=True)
class StoredRun:
    """``tables`` have a default index, and columns of str (which may be missing), float, int or bool."""

    id: str
    kind: Kind
    name: str  # such as "2026Q3", "2026Q3/oil" or "evaluation"
    created: datetime
    as_of: date | None
    pin: int | None
    parents: tuple[str, ...]
    lineage: dict[str, Any]  # anything that JSON can hold
    tables: Mapping[str, pd.DataFrame]


def new_run_id() -> str:
    """Such as ``20260815-093012-4f9c1a07``: the time in UTC, its fraction of a second, and random digits."""
    now = datetime.now(UTC)
    return f"{now:%Y%m%d-%H%M%S}-{now.microsecond // 250:03x}{secrets.randbits(20):05x}"


def store(db: DuckDBPyConnection, run: StoredRun) -> None:
    if db.execute("SELECT 1 FROM runs WHERE id = ?", [run.id]).fetchall():
        return
    if len({name.lower() for name in run.tables}) < len(run.tables):
        raise ValueError(f"the names of result tables must differ by more than case: {list(run.tables)}")
    layouts = results.store(db, run.id, run.tables)
    created = run.created.astimezone(UTC).replace(tzinfo=None)
    header = [run.id, run.kind, run.name, created, run.as_of, run.pin, list(run.parents)]
    db.execute(
        "INSERT INTO runs SELECT ?, ?, ?, ?, ?, ?, ?, ?, ?, count(*) + 1 FROM runs",
        [*header, json.dumps(run.lineage), json.dumps(layouts)],
    )


def find(db: DuckDBPyConnection, reference: str) -> str | None:
    listed = db.execute("SELECT id, name FROM runs ORDER BY created DESC, number DESC").fetchall()
    if any(run_id == reference for run_id, _ in listed):
        return reference
    wanted = _upper_quarters(reference)
    return next((run_id for run_id, name in listed if _upper_quarters(name) == wanted), None)


def load(db: DuckDBPyConnection, reference: str, tables: Sequence[str] | None, missing_ok: bool) -> StoredRun:
    run_id = find(db, reference)
    if run_id is None:
        known = "id" if re.match(r"\d{6}", reference) else "name"
        raise InputError(f"There is no run '{reference}'. {suggest(reference, set(listing(db)[known]))}")
    [(kind, name, created, as_of, pin, parents, lineage, layouts)] = db.execute(
        "SELECT kind, name, created, as_of, pin, parents, lineage, layouts FROM runs WHERE id = ?", [run_id]
    ).fetchall()
    layouts, frames = json.loads(layouts), {}
    for table in layouts if tables is None else tables:
        if table in layouts:
            frames[table] = results.load(db, run_id, table, layouts[table])
        elif not missing_ok:
            raise InputError(f"Run '{reference}' has no table '{table}'. {suggest(table, layouts)}")
    created = created.replace(tzinfo=UTC)
    return StoredRun(run_id, kind, name, created, as_of, pin, tuple(parents), json.loads(lineage), frames)


def latest_evaluation(db: DuckDBPyConnection) -> str | None:
    found = db.execute(
        "SELECT id FROM runs WHERE kind = 'evaluation' AND NOT json_extract(lineage, '$.in_sample')::BOOLEAN "
        "ORDER BY created DESC, number DESC LIMIT 1"
    ).fetchone()
    return found[0] if found else None


def listing(db: DuckDBPyConnection) -> pd.DataFrame:
    found = db.execute(
        "SELECT id, kind, name, created, as_of, pin, array_to_string(parents, ' ') AS parents "
        "FROM runs ORDER BY created, number"
    ).df()
    found["created"] = found["created"].dt.tz_localize(UTC)
    return found.astype(dict.fromkeys(["id", "kind", "name", "parents"], "str") | {"pin": "Int64"})


def _upper_quarters(name: str) -> str:
    return re.sub(r"(?<=\d{4})q(?=[1-4])", "Q", name)
