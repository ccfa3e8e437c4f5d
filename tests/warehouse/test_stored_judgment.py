"""Judgment that was stored before files stated their units."""

import json
import tomllib

import duckdb
import tinyland

from roundcast.project.files import parse_toml
from roundcast.project.judgment.entries import JudgmentFile
from roundcast.warehouse.migrations.stored_judgment import state_units

INFLATION = '# Ours\n[[tune]]\nvariable = "pi4"\nvalues = [3,4]  # two\n'
RATE = '[[tune]]\nvariable = "i"\nvalues = [3.5]\n'


def test_stored_judgment_keeps_its_meaning():
    files = {
        "roundcast.toml": tinyland.SETTINGS,
        "judgment/2026Q3.toml": INFLATION,
        "judgment/standing.toml": RATE,
        "../mine.toml": INFLATION,
    }
    lineage = {"files": files, "scenario": {"source": "../mine.toml", "definition": tomllib.loads(INFLATION)}}
    with duckdb.connect() as db:
        db.execute("CREATE TABLE runs AS SELECT 'a' AS id, ? AS lineage", [json.dumps(lineage)])
        db.execute("CREATE SCHEMA results; CREATE TABLE results.what_if_cases AS SELECT ? AS text", [RATE])
        state_units(db)
        migrated = json.loads(db.execute("SELECT lineage FROM runs").fetchone()[0])
        (sliders,) = db.execute("SELECT text FROM results.what_if_cases").fetchone()

    for name in ("judgment/2026Q3.toml", "../mine.toml"):
        judgment = parse_toml(migrated["files"][name], name, JudgmentFile)
        assert (judgment.units, judgment.tune[0].values) == ("model", (3, 4))
        assert "# Ours" in migrated["files"][name]
    assert migrated["files"]["judgment/standing.toml"] == RATE
    assert migrated["scenario"]["definition"]["units"] == tomllib.loads(sliders)["units"] == "model"
