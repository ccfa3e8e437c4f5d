from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from math import nan
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from store_samples import known, run, table

from roundcast.messages.errors import InputError
from roundcast.messages.findings import gathered
from roundcast.warehouse.staging import Batch
from roundcast.warehouse.store import Warehouse

JAN, FEB, MAR = (date(2026, month, 15) for month in (1, 2, 3))
CELLS = [f"gdp {year}" for year in range(1968, 1972)] + ["cpi 2025-11", "cpi 2025-12"]
FIGURES = st.dictionaries(st.sampled_from(CELLS), st.sampled_from([1.0, 2.0, nan]), min_size=1)
INGESTS = st.lists(
    st.tuples(FIGURES, st.sampled_from([JAN, FEB, MAR]), st.booleans(), st.booleans()), min_size=3, max_size=5
)


@pytest.fixture
def warehouse(tmp_path):
    return Warehouse(tmp_path / "warehouse.duckdb")


def history(warehouse, pin=None):
    return [
        vintage.observations.to_numpy().tolist()
        for vintage in warehouse.read_many(None, [JAN, FEB, MAR], pin)
    ]


@settings(max_examples=6)
@given(INGESTS, st.data())
@pytest.mark.slow
def test_the_data_read_as_if_it_had_never_happened_and_old_pins_as_before(ingests, data):
    def filled(path, numbers):
        warehouse = Warehouse(path)
        for number in numbers:
            figures, day, whole, rolling = ingests[number - 1]
            delivered = replace(table(figures, whole=whole, origin=f"{number}.csv"), rolling=rolling)
            warehouse.ingest([delivered], vintage=day, correct=True)
        return warehouse

    numbers = range(1, len(ingests) + 1)
    wrong = data.draw(st.lists(st.sampled_from(numbers), min_size=1, max_size=2, unique=True))
    with TemporaryDirectory() as folder:
        warehouse = filled(Path(folder, "all.duckdb"), numbers)
        pinned = {pin: history(warehouse, pin) for pin in numbers}
        for number in wrong:
            warehouse.withdraw_ingest(number, "Wrong")
        clean = filled(Path(folder, "clean.duckdb"), [number for number in numbers if number not in wrong])
        assert history(warehouse) == history(clean)
        assert warehouse.vintage_dates("gdp") == clean.vintage_dates("gdp")
        pd.testing.assert_frame_equal(warehouse.catalogue(), clean.catalogue())
        assert {pin: history(warehouse, pin) for pin in numbers} == pinned


def test_what_a_later_ingest_repeated_outlives_the_ingest_that_said_it_first(warehouse):
    warehouse.ingest([table({"a 2024": 1, "a 2025": 20}, transforms={"a": 5})], vintage=JAN)
    warehouse.ingest([table({"a 2024": 1, "a 2025": 2}, transforms={"a": 2})], vintage=FEB)
    assert warehouse.withdraw_ingest(1, "Ten times too large", by="Desk A") == {2: 1}
    assert (known(warehouse, JAN), known(warehouse)) == ({}, {"a 2024": 1, "a 2025": 2})
    assert [warehouse.read(None, day).transforms for day in (JAN, FEB)] == [{}, {"a": 2}]
    listed = (
        warehouse.ingests()[["ingest", "status", "withdrawn_by", "reason"]].fillna("").to_numpy().tolist()
    )
    assert listed == [[1, "withdrawn", "Desk A", "Ten times too large"], [2, "stands", "", ""]]
    with duckdb.connect(warehouse.snapshot(), read_only=True) as db:
        for view, values in (("latest_observations", [1, 2]), ("withdrawn_observations", [1, 20])):
            assert db.sql(f"SELECT list(value ORDER BY period) FROM {view}").fetchall() == [(values,)]


def test_a_mistyped_vintage_draws_a_warning_and_can_be_given_again(warehouse):
    file = table({"a 2025": 1})
    with gathered() as findings:
        warehouse.ingest([file], vintage=date(2162, 1, 15))
    [warning] = findings
    assert warning.severity == "warning" and "2162-01-15, is in the future" in warning.text
    warehouse.withdraw_ingest(1, "Mistyped")
    with gathered() as findings:
        warehouse.ingest([file], vintage=JAN)
    assert not findings
    assert warehouse.vintage_dates("a") == [JAN] and known(warehouse, JAN) == {"a 2025": 1}


def test_a_withdrawn_first_delivery_no_longer_fixes_the_frequency(warehouse):
    warehouse.ingest([table({"a 2025-01-01": 1, "b 2025": 7})], vintage=JAN)
    with pytest.raises(InputError, match="withdraw --ingest N' for N = 1"):
        warehouse.ingest([table({"a 2025Q1": 1})], vintage=JAN)
    warehouse.withdraw_ingest(1, "Read as days")
    warehouse.ingest([table({"c 2025": 3, "a 2025Q1": 1})], vintage=JAN)
    assert known(warehouse) == {"a 2025Q1": 1, "c 2025": 3}
    assert known(warehouse, pin=1) == {"a 2025-01-01": 1, "b 2025": 7}


@pytest.mark.parametrize("mended_first", [False, True])
def test_a_backdated_first_delivery_is_backdated_anew(warehouse, mended_first):
    def ingest(value, day):
        return warehouse.ingest([table({"a 2020": value})], vintage=day, lags={"*": 10}, vintage_stated=False)

    ingest(99, JAN)
    if mended_first:
        ingest(9.9, FEB)
    assert known(warehouse, date(2021, 6, 1)) == {"a 2020": 99}
    warehouse.withdraw_ingest(1, "A wrong figure")
    ingest(9.9, FEB)
    assert known(warehouse, date(2021, 6, 1)) == known(warehouse) == {"a 2020": 9.9}


def test_only_the_runs_that_could_see_it_are_marked(warehouse):
    for day in (JAN, MAR):
        warehouse.ingest([table({"a 2025": day.month})], vintage=day)
    warehouse.withdraw_ingest(2, "Wrong")
    cases = [(1, MAR), (2, MAR), (2, MAR - timedelta(1)), (warehouse.read(None, None).pin, MAR)]
    warehouse.store_run(*(replace(run(), pin=pin, as_of=day) for pin, day in cases))
    assert warehouse.runs()["withdrawn_ingests"].tolist() == ["", "2", "", ""]


@pytest.mark.parametrize(
    ("number", "reason", "message"),
    [
        (1, "Again", "withdrawn already"),
        (2, "Why", "no ingest 2"),
        (0, "Why", "no ingest 0"),
        (1, " ", "a reason"),
    ],
)
def test_a_withdrawal_that_makes_no_sense_is_refused(warehouse, number, reason, message):
    warehouse.ingest([table({"a 2025": 1})], vintage=JAN)
    warehouse.withdraw_ingest(1, "Wrong")
    with pytest.raises(InputError, match=message):
        warehouse.withdraw_ingest(number, reason)


@pytest.mark.parametrize(
    ("updates", "second", "taken"),
    [
        ("nothing", {}, False),
        ("today", {}, True),
        ("latest", {}, True),
        ("latest", {"origin": "other.csv"}, False),
    ],
)
def test_a_source_may_update_its_own_latest_vintage(warehouse, updates, second, taken):
    warehouse.ingest_all([Batch([table({"a 2025": 1})], JAN, updates=updates)])
    with suppress(InputError):
        done = warehouse.ingest_all([Batch([table({"a 2025": 2}, **second)], JAN, updates=updates)])
        assert (done.revised, done.corrected) == (1, 0)
    assert (known(warehouse), known(warehouse, pin=1)) == ({"a 2025": 2 if taken else 1}, {"a 2025": 1})


def test_no_source_rewrites_an_older_vintage_unasked(warehouse):
    def download(first):
        figures = {"a 2025 2026-01-15": first, "a 2025 2026-02-15": 5}
        return warehouse.ingest_all([Batch([table(figures)], MAR, updates="latest")])

    download(1)
    with pytest.raises(InputError, match="--correct"):
        download(2)


def test_a_rolling_window_withdraws_nothing_before_its_start(warehouse):
    for day, years in ((JAN, (2020, 2021, 2022, 2023, 2024)), (FEB, (2021, 2023))):
        window = table({f"a {year}": 1 for year in years}, whole=True)
        warehouse.ingest([replace(window, rolling=True)], vintage=day)
    assert list(known(warehouse)) == ["a 2020", "a 2021", "a 2023"]
