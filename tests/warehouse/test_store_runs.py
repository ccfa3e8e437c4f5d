from dataclasses import replace
from datetime import date

import duckdb
import numpy as np
import pandas as pd
import pytest
from store_samples import noise, run

from roundcast.messages.errors import InputError
from roundcast.warehouse.store import Warehouse


@pytest.fixture
def warehouse(tmp_path):
    return Warehouse(tmp_path / "it's here" / "warehouse.duckdb")


def assert_reads_back(warehouse, stored):
    loaded = warehouse.load_run(stored.id)
    assert replace(loaded, tables={}) == replace(stored, tables={})
    assert list(loaded.tables) == list(stored.tables)
    for name, frame in stored.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], frame, check_exact=True)


def test_a_run_reads_back_exactly(warehouse):
    frame = pd.DataFrame(
        {
            "variable": ["π'; DROP TABLE runs; --", None, "", "NaN"],
            "value": [0.1 + 0.2, np.nan, -np.inf, 5e-324],
            "n": [2**63 - 1, -1, 0, 7],
            "flag": [True, False, False, True],
            "blank": pd.array([None] * 4, dtype="str"),
            "objects": pd.Series(["1", None, "2026-01-01", "x"], dtype=object),
            "gaps": pd.array([2**53 + 1, None, 3, 4], dtype="Int64"),
            "small": np.float32([0.1, 2, 3, 4]),
        }
    )
    late_text = pd.array([None] * 149_999 + ["last"], dtype="str")
    tables = {
        "full": frame,
        "empty": frame[:0],
        "bare": pd.DataFrame(),
        "untyped": pd.DataFrame(columns=["a"]),
    }
    stored = replace(
        run(**tables, large=pd.DataFrame({"value": noise(150_000), "note": late_text})),
        as_of=date(2026, 8, 15),
        pin=3,
        parents=("a", "b"),
        lineage={"model": "var π;\n", "tunes": [{"value": 0.1, "reason": None}]},
    )
    warehouse.store_run(stored)
    assert_reads_back(warehouse, stored)


def test_columns_may_appear_clash_and_change_type_between_runs(warehouse):
    first = run(forecast=pd.DataFrame({"variable": ["y"], "value": [1.5]}))
    awkward = {"value": ["high"], "Y": [1], "y": [2], "run_id": ["mine"], 'a "b".c': [True], "": [0.5]}
    second = run(**{"forecast": pd.DataFrame(awkward), 'odd "name': pd.DataFrame({"select": [1]})})
    for stored in (first, second):
        warehouse.store_run(stored)
    for stored in (first, second):
        assert_reads_back(warehouse, stored)
    with duckdb.connect(warehouse.snapshot(), read_only=True) as db:
        assert db.sql("SELECT run_id FROM results.forecast WHERE value = 1.5").fetchall() == [(first.id,)]
        assert db.sql("SELECT run_id FROM latest_runs").fetchall() == [(second.id,)]


def test_storing_an_id_again_changes_nothing(warehouse):
    stored = run(forecast=pd.DataFrame({"value": [1.0]}))
    warehouse.store_run(stored)
    warehouse.store_run(replace(stored, name="other", tables={"forecast": pd.DataFrame({"value": [2.0]})}))
    assert_reads_back(warehouse, stored)
    assert len(warehouse.runs()) == 1


@pytest.mark.parametrize("column", [[1, "a"], [date(2026, 1, 1)], pd.to_datetime([None])])
def test_a_table_that_would_not_read_back_stores_nothing_of_its_run(warehouse, column):
    with pytest.raises(TypeError, match="'bad', column 'x'"):
        warehouse.store_run(run(good=pd.DataFrame({"x": [1]}), bad=pd.DataFrame({"x": column})))
    assert warehouse.runs().empty


def test_a_name_means_its_latest_run(warehouse):
    old, oil = run(), run("2026Q3/oil")
    warehouse.store_run(old)
    new = run(forecast=pd.DataFrame({"x": [1]}), scores=pd.DataFrame({"x": [2]}))
    warehouse.store_run(new)
    warehouse.store_run(oil)
    references = ["2026q3", "2026q3/oil", old.id, "2026Q3/OIL"]
    assert [warehouse.find_run(reference) for reference in references] == [new.id, oil.id, old.id, None]
    assert warehouse.runs()["id"].tolist() == [old.id, oil.id, new.id]
    assert old.id < new.id
    assert list(warehouse.load_run("2026Q3", ["scores"]).tables) == ["scores"]
    with pytest.raises(InputError, match="Did you mean '2026Q3/oil'"):
        warehouse.load_run("2026Q3/oli")
    with pytest.raises(InputError, match=r"no table 'score'. Did you mean 'scores'"):
        warehouse.load_run("2026Q3", ["score"])


def test_runs_stored_together_read_back_as_if_each_were_stored_alone(warehouse):
    frames = [
        pd.DataFrame({"name": ["a", None], "value": [1.0, np.nan]}),
        pd.DataFrame({"name": ["b", "c", "d"], "value": [2.0, 3.0, 4.0]}),
        pd.DataFrame({"value": ["text"], "name": [5]}),
        pd.DataFrame({"NAME": ["e"], "Value": [6.0]}),
    ]
    together = [replace(run(f"run {n}"), tables={"paths": frame}) for n, frame in enumerate(frames)]
    warehouse.store_run(*together, together[0])
    for stored in together:
        assert_reads_back(warehouse, stored)
