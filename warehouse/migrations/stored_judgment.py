"""To format 3: stored judgment says what it meant, which was the model's units and a comma between two values.

A file that reads the same under today's rules keeps its text.
"""

import json
import re
import tomllib
from typing import Any

from duckdb import DuckDBPyConnection

_MODEL_UNITS = 'units = "model"\n'
_VALUES = re.compile(r"\bvalues\s*=\s*\[(?:#[^\n]*|[^\]#])*\]")


def state_units(db: DuckDBPyConnection) -> None:
    for run_id, stored in db.execute("SELECT id, lineage FROM runs").fetchall():
        lineage = json.loads(stored)
        _state_in_lineage(lineage)
        if lineage != json.loads(stored):
            db.execute("UPDATE runs SET lineage = ? WHERE id = ?", [json.dumps(lineage), run_id])
    sliders = "SELECT 1 FROM duckdb_tables() WHERE schema_name = 'results' AND table_name = 'what_if_cases'"
    if db.execute(sliders).fetchall():  # each holds the start of a scenario file that a page offers
        db.execute("UPDATE results.what_if_cases SET text = ? || coalesce(text, '')", [_MODEL_UNITS])


def _state_in_lineage(lineage: dict[str, Any]) -> None:
    files, scenario = lineage.get("files", {}), lineage.get("scenario", {})
    converted = _converted(_parsed(files.get("roundcast.toml", "")))
    for name, text in files.items():
        if re.fullmatch(r"(judgment|scenarios)/[^/]+\.toml", name) or name == scenario.get("source"):
            spaced = _VALUES.sub(lambda values: re.sub(r"(?<=\d),(?=\d)", ", ", values[0]), text)
            files[name] = _MODEL_UNITS + spaced if _needs_units(_parsed(text), converted) else spaced
    if _needs_units(scenario.get("definition", {}), converted):
        scenario["definition"] = {"units": "model", **scenario["definition"]}


def _converted(settings: dict[str, Any]) -> set[str]:
    """The variables and drivers whose printed units are not the model's."""
    shown, drivers = settings.get("report", {}).get("variables", {}), settings.get("drivers", {})
    names = {name for name, options in shown.items() if options.get("print", "as_is") != "as_is"}
    return names | {name for name, options in drivers.items() if options.get("transform") == "log"}


def _needs_units(judgment: dict[str, Any], converted: set[str]) -> bool:
    entries = [*judgment.get("tune", ()), *judgment.get("bound", ())]
    names = {entry.get("variable") or entry.get("driver") for entry in entries}
    return "units" not in judgment and not converted.isdisjoint(names)


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:  # whatever needs that file refuses it; the warehouse must still open
        return {}
