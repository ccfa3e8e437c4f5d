import numpy as np
import pandas as pd
import pytest
from evaluating import evaluate, rate, small_project
from tinyland import simulate

from roundcast.evaluation.outside import read_outside
from roundcast.evaluation.scope import evaluated_project
from roundcast.messages.errors import InputError
from roundcast.project.folder import Project
from roundcast.project.settings.evaluation import Outside

HEADER = "series,period,vintage,value\n"


def read(folder, text, in_logs=True, **options):
    (folder / "theirs.csv").write_text(text)
    return read_outside("theirs", Outside(path="theirs.csv", **options), folder, {"cpi": in_logs})


def test_a_perfect_outside_forecast_has_no_error(tmp_path):
    folder = small_project(tmp_path / "project", 'outside.oracle = { path = "oracle.csv" }')
    percent = 100 * np.expm1(rate(simulate()[0]["cpi"]) / 100)
    rows = [
        f"cpi,{origin + step},{origin.start_time:%Y-%m}-20,{percent[origin + step]}\n"
        for origin in pd.period_range("2022Q1", "2024Q1", freq="Q")
        for step in range(3)
    ]
    (folder / "oracle.csv").write_text(HEADER + "".join(rows))
    tables = evaluate(folder, "2023Q1", "2023Q2").tables
    for name in ("scores", "scores_average"):
        oracle = tables[name].query("model == 'oracle'")
        assert oracle[["horizon", "n"]].to_numpy().tolist() == [[1, 2], [2, 2], [3, 2]]
        assert oracle["msfe_vs_ar"].max() < 1e-18
        assert oracle["crps"].isna().all()


def test_the_surveys_second_column_is_its_own_quarter(tmp_path):
    sheet = pd.DataFrame({"YEAR": [2020, 2020], "QUARTER": [1, 2]})
    sheet = sheet.assign(**{f"CPI{n}": [n, 10 + n] for n in range(1, 7)}, CPIA=99.0)
    sheet.to_excel(tmp_path / "medianLevel.xlsx", sheet_name="CPI", index=False, engine="xlsxwriter")
    points = read_outside(
        "spf", Outside(path="medianLevel.xlsx", series={"cpi": "CPI"}), tmp_path, {"cpi": True}
    )
    second = points[points["origin"] == "2020Q2"]
    assert second["horizon"].tolist() == [1, 2, 3, 4, 5]
    np.testing.assert_allclose(second["point"], 100 * np.log([1.12, 1.13, 1.14, 1.15, 1.16]))


def test_units_and_the_last_forecast_of_a_quarter(tmp_path):
    text = (
        HEADER
        + "cpi,2020Q1,2020-01-10,7\ncpi,2020Q2,2020-01-10,7\ncpi,2019Q4,2020-02-10,100\ncpi,2020Q1,2020-02-10,101\n"
    )
    assert read(tmp_path, text, units="level")["point"].item() == pytest.approx(400 * np.log(1.01))
    assert read(tmp_path, text, units="log")["point"].item() == 101
    assert read(tmp_path, text, in_logs=False)["point"].item() == 101


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period,cpi\n2020Q1,2\n", "day on which it was made"),
        (HEADER + "CPI,2020Q1,2020-01-10,2\n", "Did you mean 'CPI'"),
        (HEADER + "cpi,2020-02,2020-01-10,2\ncpi,2020-03,2020-01-10,2\n", "not quarters"),
        (HEADER + "cpi,2020Q1,2020-01-10,-100\n", "no logarithm"),
        (HEADER + "cpi,2018Q1,2020-01-10,2\n", "no rate from the quarter"),
    ],
)
def test_an_unusable_file_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"theirs.csv.*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ('targets = ["god"]', "Did you mean 'goods'"),
        ('ar = "arr"', "no model 'arr'"),
        ('outside.x = { path = "x.csv", cutoff_day = 9, closed_days_before = 2 }', "Keep one"),
        ("outturn = 0", "number of a release"),
        ("outturn = true", "number of a release"),
        ('outside.structural = { path = "x.csv" }', "Rename it"),
        ('outside.spf = { path = "x.csv", series = { CPI = "CPI" } }', "'CPI' is not a target"),
    ],
)
def test_bad_settings_are_refused_before_anything_runs(tmp_path, setting, message):
    with pytest.raises(InputError, match=f"roundcast.toml, evaluation.*{message}"):
        evaluated_project(Project.read(small_project(tmp_path / "project", setting)))


@pytest.mark.parametrize(
    ("periods", "values", "units", "measure", "expected"),
    [
        (("2020Q1", "2020Q2"), (2, 3), "yoy", "annual", [2, 3]),
        (("2020", "2021"), (2, 3), "annualised", "year", [2, 3]),
        (("2019", "2020"), (200, 206), "level", "year", [3]),
        (("2020", "2021"), (0, 100 * np.log(1.5)), "log", "year", [0, 50]),
    ],
)
def test_annual_rates_and_years_are_read_in_percent(tmp_path, periods, values, units, measure, expected):
    rows = "".join(
        f"cpi,{period},2020-02-10,{value}\n" for period, value in zip(periods, values, strict=True)
    )
    forecasts = read(tmp_path, HEADER + rows, units=units)
    assert forecasts["point"].tolist() == pytest.approx(expected)
    assert (forecasts["horizon"].iloc[0], *set(forecasts["measure"])) == (1, measure)


@pytest.mark.parametrize(
    ("options", "closed"),
    [
        ({}, "2020-04-05"),
        ({"closed_days_before": 7}, "2020-03-29"),
        ({"cutoff_day": 2}, "2020-04-02"),
        ({"cutoff_day": 40}, "2020-04-05"),
    ],
)
def test_a_forecast_closes_by_the_day_it_was_made_and_keeps_its_origin(tmp_path, options, closed):
    forecasts = read(tmp_path, HEADER + "cpi,2020Q2,2020-04-05,2\n", **options)
    assert forecasts[["origin", "closed"]].to_numpy().tolist() == [["2020Q2", closed]]
