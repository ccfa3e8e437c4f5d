from datetime import date

import pandas as pd
import pytest
from store_samples import known

from roundcast.messages.errors import InputError
from roundcast.warehouse.readers import read_file
from roundcast.warehouse.staging import Batch
from roundcast.warehouse.store import Warehouse

FEB, MAR, APR = (date(2024, month, 20) for month in (2, 3, 4))


def sheet(**gdp):
    """Monthly prices, and GDP in each quarter's last month up to 2023Q3. ``m2023_10=7`` sets a cell."""
    months = pd.period_range("2021-01", "2024-01", freq="M")
    rows = pd.DataFrame({"cpi": range(100, 137)}, months.astype(str).rename("period"))
    rows["gdp"] = rows["cpi"].where((months.month % 3 == 0) & (months < "2023-10")) * 50
    for month, value in gdp.items():
        rows.loc[month[1:].replace("_", "-"), "gdp"] = value
    return rows


@pytest.fixture
def warehouse(tmp_path):
    return Warehouse(tmp_path / "warehouse.duckdb")


@pytest.fixture
def ingest(tmp_path, warehouse):
    """Stores a source's files, and gives what was withdrawn."""

    def run(day, lags=None, **files):
        before = known(warehouse)
        for name, rows in files.items():
            rows.to_csv(tmp_path / f"{name}.csv")
        tables = [read_file(tmp_path / f"{name}.csv") for name in files]
        warehouse.ingest_all([Batch(tables, day, "data", lags, vintage_stated=False, updates="today")])
        return sorted(before.keys() - known(warehouse).keys())

    return run


@pytest.mark.parametrize(
    ("wrong", "right", "gone"),
    [
        (sheet(m2023_10=7), sheet(), ["gdp 2023Q4"]),
        (sheet(m2023_12=7), sheet(), ["gdp 2023Q4"]),
        (sheet(m2023_12=6, m2024_01=7), sheet(m2023_12=6), ["gdp 2024Q1"]),
        (sheet()[2:], sheet(m2021_03=None)[2:], ["gdp 2021Q1"]),
        (sheet(), sheet(m2022_06=None), ["gdp 2022Q2"]),
        (sheet()[24:], sheet()[24:].assign(gdp=None), ["gdp 2023Q1", "gdp 2023Q2", "gdp 2023Q3"]),
    ],
    ids=["first month", "last month", "unfinished quarter", "first figure", "middle", "column"],
)
def test_a_cleared_quarter_of_a_monthly_sheet_is_withdrawn_whatever_the_files_name(
    ingest, wrong, right, gone
):
    ingest(FEB, economy=wrong)
    assert ingest(MAR, mended=right) == gone


def test_a_stray_is_withdrawn_on_the_same_day_and_from_its_backdated_past(ingest, warehouse):
    ingest(APR, {"*": 60}, economy=sheet(m2023_10=7))
    assert ingest(APR, {"*": 60}, economy=sheet()) == ["gdp 2023Q4"]
    assert "gdp 2023Q4" not in known(warehouse, MAR) and known(warehouse, MAR, pin=1)["gdp 2023Q4"] == 7
    ingest(date(2024, 5, 1), {"*": 60}, economy=sheet(m2023_12=6700))
    assert "gdp 2023Q4" not in known(warehouse, MAR) and known(warehouse)["gdp 2023Q4"] == 6700


def test_figures_cleared_by_mistake_get_their_backdated_past_back(ingest, warehouse):
    ingest(FEB, {"*": 60}, economy=sheet())
    past = known(warehouse, date(2023, 1, 1))
    ingest(MAR, {"*": 60}, economy=sheet().assign(gdp=None))
    ingest(APR, {"*": 60}, economy=sheet())
    assert known(warehouse, date(2023, 1, 1)) == past and "gdp 2022Q3" in past


def test_deleted_last_rows_are_withdrawn_from_that_day_on(ingest, warehouse):
    ingest(FEB, economy=sheet(m2023_12=7))
    assert ingest(MAR, economy=sheet()[3:-2]) == ["cpi 2023-12", "cpi 2024-01", "gdp 2023Q4"]
    assert known(warehouse, FEB)["cpi 2024-01"] == 136
    warehouse.withdraw_ingest(2, "Cut by mistake")
    assert known(warehouse)["cpi 2024-01"] == 136


@pytest.mark.parametrize(
    "files",
    [
        {"economy": sheet()[13:]},
        {"economy": sheet()[-3:]},
        {"economy": sheet()[5:6][["cpi"]]},
        {"fix": sheet()[30:31]},
        {"older": sheet()[:19]},
        {"economy": sheet()[:-2], "latest": sheet()[-2:]},
    ],
    ids=["starts later", "newest rows", "one correction", "row without GDP", "another file", "rows moved"],
)
def test_rows_that_are_merely_left_out_withdraw_nothing(ingest, files):
    ingest(FEB, economy=sheet())
    assert ingest(MAR, **files) == []


def test_a_quarter_that_another_file_gives_outlives_updates_of_the_sheet(ingest, warehouse):
    flash = pd.DataFrame({"gdp": [6700]}, pd.Index(["2023Q4"], name="period"))
    for day in (FEB, MAR, APR):
        ingest(day, economy=sheet().assign(cpi=day.month), flash=flash)
        assert known(warehouse)["gdp 2023Q4"] == 6700


@pytest.mark.parametrize("month", ["2021_01", "2022_08", "2024_01"])
def test_a_stray_that_would_change_the_frequency_is_refused_by_its_cell(ingest, month):
    with pytest.raises(
        InputError, match=rf"line \d+, column 3: 'gdp' is quarterly .* {month.replace('_', '-')}"
    ):
        ingest(FEB, economy=sheet(**{f"m{month}": 7}))


def test_a_column_that_was_empty_at_first_takes_the_frequency_of_its_figures(ingest, warehouse):
    ingest(FEB, economy=sheet().assign(gdp=None))
    ingest(MAR, economy=sheet())
    assert known(warehouse)["gdp 2023Q3"] == 6600 and warehouse.frequencies(["gdp"]) == ["quarterly"]


def test_a_later_vintage_in_the_file_withdraws_a_blank_quarter(ingest, warehouse):
    ingest(APR, economy=pd.concat([sheet(m2023_12=7).assign(vintage=FEB), sheet().assign(vintage=MAR)]))
    assert known(warehouse, FEB).keys() - known(warehouse, MAR).keys() == {"gdp 2023Q4"}
