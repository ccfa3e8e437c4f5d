"""Runs: immutable results with their lineage."""

import json
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, Literal

import pandas as pd
from duckdb import DuckDBPyConnection

from ..messages.errors import InputError, suggest
from . import results
from .register import Register

Kind = Literal["round", "scenario", "comparison", "evaluation", "monitor", "estimate"]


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
    label: str = ""  # of a round's draft
    author: str = ""  # empty in runs of format 1


def new_run_id() -> str:
    """Such as ``20260815-093012-4f9c1a07``: the time in UTC, its fraction of a second, and random digits."""
    now = datetime.now(UTC)
    return f"{now:%Y%m%d-%H%M%S}-{now.microsecond // 250:03x}{secrets.randbits(20):05x}"


def store(db: DuckDBPyConnection, *together: StoredRun) -> None:
    new: dict[str, StoredRun] = {}
    for run in together:
        if run.id in new or db.execute("SELECT 1 FROM runs WHERE id = ?", [run.id]).fetchall():
            continue
        if len({name.lower() for name in run.tables}) < len(run.tables):
            raise ValueError(f"the names of result tables must differ by more than case: {list(run.tables)}")
        new[run.id] = run
    layouts = results.store(db, {run.id: run.tables for run in new.values()})
    for run in new.values():
        created = run.created.astimezone(UTC).replace(tzinfo=None)
        header = [run.id, run.kind, run.name, created, run.as_of, run.pin, list(run.parents)]
        db.execute(
            "INSERT INTO runs SELECT ?, ?, ?, ?, ?, ?, ?, ?, ?, count(*) + 1, ?, ? FROM runs",
            [*header, json.dumps(run.lineage), json.dumps(layouts[run.id]), run.label, run.author],
        )


def load(db: DuckDBPyConnection, reference: str, tables: Sequence[str] | None, missing_ok: bool) -> StoredRun:
    query = """SELECT id, kind, name, created, as_of, pin, parents, lineage, layouts, label, author
        FROM runs WHERE id = ?"""
    row = (
        db.execute(query, [reference]).fetchone()
        or db.execute(query, [Register(db)[reference].id]).fetchall()[0]
    )
    run_id, kind, name, created, as_of, pin, parents, lineage, layouts, label, author = row
    layouts, frames = json.loads(layouts), {}
    for table in layouts if tables is None else tables:
        if table in layouts:
            frames[table] = results.load(db, run_id, table, layouts[table])
        elif not missing_ok:
            raise InputError(f"Run '{reference}' has no table '{table}'. {suggest(table, layouts)}")
    header = run_id, kind, name, created.replace(tzinfo=UTC), as_of, pin, tuple(parents)
    return StoredRun(*header, json.loads(lineage), frames, label, author)


def evaluations(db: DuckDBPyConnection) -> list[str]:
    rows = db.execute("""
        SELECT id FROM runs JOIN run_status ON run_id = id
        WHERE kind = 'evaluation' AND NOT set_aside AND NOT json_extract(lineage, '$.in_sample')::BOOLEAN
            AND NOT coalesce(json_extract(lineage, '$.monthly')::BOOLEAN, false)
        ORDER BY created DESC, number DESC
    """).fetchall()
    return [run_id for (run_id,) in rows]
