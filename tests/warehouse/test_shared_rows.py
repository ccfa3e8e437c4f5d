"""Large result tables keep a row once, and still read as if each run had its own."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from store_samples import noise, run

from roundcast.warehouse import shared_rows
from roundcast.warehouse.results import LARGE
from roundcast.warehouse.store import Warehouse

FORECAST = pd.DataFrame({"period": [f"t{row}" for row in range(LARGE)], "value": noise(LARGE)})


@pytest.fixture
def warehouse(tmp_path):
    return Warehouse(tmp_path / "warehouse.duckdb")


def store(warehouse, *frames):
    runs = [run(forecast=frame) for frame in frames]
    warehouse.store_run(*runs)
    return runs


def assert_read_back(warehouse, runs):
    """Both by the warehouse and by an analyst's SQL."""
    with duckdb.connect(warehouse.snapshot(), read_only=True) as db:
        for stored in runs:
            frame = stored.tables["forecast"]
            pd.testing.assert_frame_equal(
                warehouse.load_run(stored.id).tables["forecast"], frame, check_exact=True
            )
            rows = db.execute("FROM results.forecast WHERE run_id = ? ORDER BY run_row", [stored.id]).df()
            assert rows["run_row"].tolist() == list(range(len(frame)))
            assert rows["value"].to_numpy().tobytes() == frame["value"].to_numpy().tobytes()


def rows_kept(warehouse):
    with duckdb.connect(warehouse.path, read_only=True) as db:
        return db.execute("SELECT count(*) FROM result_rows.forecast").fetchone()[0]


def test_a_scenario_and_a_later_draft_add_only_the_rows_that_differ(warehouse):
    scenario = FORECAST.assign(value=FORECAST["value"] + (FORECAST.index >= LARGE - 10))
    draft = pd.concat([scenario[100:], FORECAST[:3].assign(value=0.5)], ignore_index=True)
    runs = store(warehouse, FORECAST, scenario) + store(warehouse, draft)
    assert rows_kept(warehouse) == LARGE + 10 + 3
    assert_read_back(warehouse, runs)


def test_rows_are_shared_only_if_they_are_the_same_to_the_last_bit(warehouse):
    values = [0.0, -0.0, np.nan, 1.0, np.nextafter(1.0, 2), 1.0]
    periods = pd.array(["t", "t", "t", "", "", None], dtype="str")
    close = pd.DataFrame({"period": periods, "value": values})
    repeated = pd.concat([close] * LARGE, ignore_index=True)
    runs = store(warehouse, repeated) + store(warehouse, close[::-1].reset_index(drop=True))
    assert rows_kept(warehouse) == len(close)
    assert_read_back(warehouse, runs)


def test_a_table_that_grows_large_keeps_its_earlier_runs_and_takes_new_columns(warehouse):
    runs = store(warehouse, FORECAST[:5], FORECAST[:0], FORECAST[:8].assign(count=2**53 + 1))
    runs += store(warehouse, FORECAST)
    runs += store(warehouse, FORECAST[:4].assign(row_id="mine"), FORECAST[:0], FORECAST[:2])
    assert_read_back(warehouse, runs)
    with duckdb.connect(warehouse.snapshot(), read_only=True) as db:
        columns = db.sql("FROM results.forecast").columns
    assert columns == ["run_id", "run_row", "period", "value", "count", "row_id_2"]


def test_rows_too_old_to_be_searched_are_stored_again(warehouse, monkeypatch):
    monkeypatch.setattr(shared_rows, "SEARCHED_ROWS", 100)
    runs = store(warehouse, FORECAST) + store(warehouse, FORECAST)
    assert rows_kept(warehouse) == 2 * LARGE - 100
    assert_read_back(warehouse, runs)
