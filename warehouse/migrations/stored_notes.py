"""Give the runs of formats 1 and 2 findings, from the places in which they kept such things. Those stay too."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from duckdb import DuckDBPyConnection

from ...messages.findings import SEVERITIES, Finding
from .. import results

_TABLES = ("notices", "basket_notes", "component_notes", "adjustment_notes", "diagnostics", "freshness")


def add_findings(db: DuckDBPyConnection) -> None:
    for run_id, lineage, stored in db.execute("SELECT id, lineage, layouts FROM runs").fetchall():
        layouts = json.loads(stored)
        tables: dict[str, list[Any]] = {
            name: results.load(db, run_id, name, layouts[name]).to_dict("records") if name in layouts else []
            for name in _TABLES
        }
        findings = dict.fromkeys(_findings(tables, json.loads(lineage)))
        if findings:
            ordered = sorted(findings, key=lambda finding: SEVERITIES.index(finding.severity))
            table = pd.DataFrame(ordered, columns=list(Finding._fields), dtype="str")
            layouts |= results.store(db, {run_id: {"findings": table}})[run_id]
            db.execute("UPDATE runs SET layouts = ? WHERE id = ?", [json.dumps(layouts), run_id])


def _findings(tables: Mapping[str, list[dict[str, Any]]], lineage: Mapping[str, Any]) -> Iterator[Finding]:
    """What stood on a run's first page is a warning."""
    required = {row["series"] for row in tables["freshness"] if row["required"]}
    for row in tables["freshness"]:
        if row["status"] != "ok":
            yield Finding(
                "warning" if row["required"] else "note", f"Series '{row['code']}'", f"it {row['note']}"
            )
    for fault in lineage.get("unreached", {}).values():
        yield Finding("warning", "", f"A source was not reached. {fault}")
    for row in tables["notices"]:
        yield Finding("warning", "", row["notice"])
    for row in tables["adjustment_notes"]:
        grave = row["warning"] and row["series"] in required
        yield Finding(
            "warning" if grave else "note", f"Seasonal adjustment of '{row['series']}'", row["note"]
        )
    for row in tables["diagnostics"]:
        if row["note"]:
            yield Finding("note", f"Seasonal adjustment of '{row['series']}'", f"STL stood in. {row['note']}")
    for row in (*tables["basket_notes"], *tables["component_notes"]):
        yield Finding("note", "The components", row["note"])
