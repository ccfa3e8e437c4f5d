"""Give the runs of formats 1 and 2 the entries of lineage that later runs record."""

import json
import re
from collections.abc import Mapping
from typing import Any

from duckdb import DuckDBPyConnection

from .. import results

_Fields = dict[str, Any]
_TUNE_TABLES = ("tunes", "component_tunes", "driver_tunes")
_NUMBERED = re.compile(r"(.*), (tune|bound) (\d+)", re.DOTALL)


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
            implied["places"] = _places(db, run_id, json.loads(layouts), lineage)
            lineage.pop("tune_layers", None)
        if missing := {key: value for key, value in implied.items() if key not in lineage}:
            db.execute("UPDATE runs SET lineage = ? WHERE id = ?", [json.dumps(lineage | missing), run_id])


def _places(
    db: DuckDBPyConnection, run_id: str, layouts: Mapping[str, Any], lineage: Mapping[str, Any]
) -> dict[str, list[_Fields]]:
    """The place of each row in the run's tables of tunes, of their parts and of bounds."""

    def rows(table: str) -> list[_Fields]:
        return results.load(db, run_id, table, layouts[table]).to_dict("records") if table in layouts else []

    places = {
        table: [_place(row["label"], lineage) for row in rows(table)] for table in (*_TUNE_TABLES, "bounds")
    }
    for table, layers in lineage.get("tune_layers", {}).items():  # format 2 recorded them
        for place, layer in zip(places[table], layers, strict=True):
            place["layer"] = layer

    # A part has no label. It repeats the words of a tune on its component, or else its carrier is that tune.
    on_components = {
        (tune["variable"], tune["group"], tune["reason"]): place
        for tune, place in zip(rows("component_tunes"), places["component_tunes"], strict=True)
    }
    places["tune_parts"] = [
        on_components.get((part["component"], part["group"], part["reason"]), places["tunes"][part["row"]])
        for part in rows("tune_parts")
    ]
    return places


def _place(label: str, lineage: Mapping[str, Any]) -> _Fields:
    """A label is ``judgment/2026Q3.toml, tune 3``, or for the near term ``roundcast.toml, near_term.pi``."""
    if numbered := _NUMBERED.fullmatch(label):
        file, table, number = numbered.groups()
        of_scenario = "scenario" in lineage and file == lineage["scenario"]["source"]
        layer = "scenario" if of_scenario else "judgment"
        return {"file": file, "table": table, "number": int(number), "layer": layer}
    file, _, table = label.partition(", ")
    return {"file": file, "table": table, "number": None, "layer": "near_term"}
