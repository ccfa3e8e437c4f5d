from dataclasses import replace
from datetime import date, timedelta

import pytest
from store_samples import known, table

from roundcast.messages.errors import InputError
from roundcast.warehouse.store import Warehouse

JAN, FEB = date(2026, 1, 15), date(2026, 2, 15)
FIRST = table({"gdp 2025Q1": 1, "gdp 2025Q2": 2, "gdp 2025Q3": 3}, transforms={"gdp": 5})
UPDATE = table({"gdp 2025Q2": 2.5, "gdp 2025Q3": 3, "gdp 2025Q4": 4})
DAYS = [date(2025, 4, 1) + timedelta(n) for n in range(0, 330, 11)]


@pytest.fixture
def warehouse(tmp_path):
    return Warehouse(tmp_path / "warehouse.duckdb")


def ingest(warehouse, file, day, lag):
    return warehouse.ingest([file], vintage=day, lags={"*": lag}, vintage_stated=False)


def history(warehouse, pin=None):
    return [vintage.observations.to_dict("list") for vintage in warehouse.read_many(None, DAYS, pin)]


@pytest.mark.parametrize(("wrong", "right"), [(30, 120), (120, 30)])
def test_a_corrected_lag_reads_as_if_it_had_always_held_and_old_pins_as_before(
    warehouse, tmp_path, wrong, right
):
    always = Warehouse(tmp_path / "always.duckdb")
    for store, lag in ((warehouse, wrong), (always, right)):
        ingest(store, FIRST, JAN, lag)
        ingest(store, UPDATE, FEB, lag)
    before = history(warehouse)
    assert [ingest(warehouse, UPDATE, FEB, right).pin for _ in range(2)] == [3, 3]
    assert history(warehouse) == history(always) != before == history(warehouse, pin=2)
    assert warehouse.read(None, None).transforms == {"gdp": 5}


def test_the_first_delivery_can_still_be_withdrawn_after_its_lag_is_corrected(warehouse):
    ingest(warehouse, FIRST, JAN, 30)
    ingest(warehouse, FIRST, FEB, 60)
    with pytest.raises(InputError, match="holds no figures"):
        warehouse.withdraw_ingest(2, "The lag")
    warehouse.withdraw_ingest(1, "Wrong")
    assert known(warehouse) == {}


def edition(day, **more):
    figures = {f"oil 2025-10 {day}": 60, f"oil 2025-11 {day}": 61}
    figures |= {f"{name} 2025-10 {day}": value for name, value in more.items()}
    return replace(table(figures, origin=f"{day}.xlsx"), stamped=True)


def test_a_file_stamped_with_its_last_update_is_backdated_up_to_that_day(warehouse):
    ingest(warehouse, edition("2025-12-02"), JAN, 5)
    assert warehouse.releases("oil")["vintage"].astype(str).tolist() == ["2025-11-05", "2025-12-02"]
    ingest(warehouse, edition("2026-01-03", gas=3), FEB, 1)
    assert warehouse.releases("oil")["vintage"].astype(str).tolist() == ["2025-11-01", "2025-12-01"]
    assert warehouse.read(None, None).backdated == {"oil"}


def test_several_editions_are_real_vintages_and_stay_so(warehouse):
    warehouse.ingest([edition("2026-01-03", gas=3), edition("2025-12-02")], vintage=JAN, lags={"*": 5})
    assert known(warehouse, date(2025, 12, 1)) == {} and not warehouse.read(None, None).backdated
