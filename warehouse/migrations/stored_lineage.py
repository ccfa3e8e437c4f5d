"""Give the runs of formats 1 and 2 the entries of lineage that later runs record. What a run did record stays."""

import json
from collections.abc import Mapping
from typing import Any

from duckdb import DuckDBPyConnection

from .. import results

_TUNE_TABLES = ("tunes", "component_tunes", "driver_tunes")


def complete_lineage(db: DuckDBPyConnection) -> None:
    # Format 1 could not withdraw a run, so each of its drafts follows the run before it under the same name.
    runs = db.execute("""
        SELECT id, kind, lineage, layouts, lag(id) OVER (PARTITION BY kind, name ORDER BY created, number)
        FROM runs
    """).fetchall()
    for run_id, kind, stored, layouts, run_before in runs:
        lineage = json.loads(stored)
        implied: dict[str, Any] = {}
        if kind == "evaluation":
            implied |= {"rounds": [], "reestimate": 0, "plugins": {}, "actual_paths": lineage["in_sample"]}
        if kind == "round":
            implied |= {"follows": run_before, "beside": None}
        if kind in ("round", "scenario"):
            implied["fan_record"] = lineage["track_record"]
            if "tune_layers" not in lineage:
                implied["tune_layers"] = _tune_layers(db, run_id, json.loads(layouts), lineage)
        if missing := {key: value for key, value in implied.items() if key not in lineage}:
            db.execute("UPDATE runs SET lineage = ? WHERE id = ?", [json.dumps(lineage | missing), run_id])


def _tune_layers(
    db: DuckDBPyConnection, run_id: str, layouts: Mapping[str, Any], lineage: Mapping[str, Any]
) -> dict[str, list[str]]:
    layers: dict[str, list[str]] = {name: [] for name in _TUNE_TABLES}
    for name in layers.keys() & layouts.keys():
        labels = results.load(db, run_id, name, layouts[name])["label"]
        layers[name] = [_layer(label, lineage) for label in labels]
    return layers


def _layer(label: str, lineage: Mapping[str, Any]) -> str:
    """All that format 1 says of a tune's origin is where it was written."""
    if label.startswith("roundcast.toml, near_term"):
        return "near_term"
    if "scenario" in lineage and label.startswith(f"{lineage['scenario']['source']}, "):
        return "scenario"
    return "judgment"
