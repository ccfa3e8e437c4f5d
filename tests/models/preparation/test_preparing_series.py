from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from roundcast.messages.errors import InputError
from roundcast.models.preparation import SeriesOptions, adjust_all, to_model_units
from roundcast.models.preparation.henderson import henderson_trend


def rows(name, first, values):
    periods = pd.period_range(pd.Period(first), periods=len(values)).astype(str)
    return pd.DataFrame({"series": name, "period": periods, "value": np.array(values, float)}).dropna()


def days(dates, values):
    return pd.DataFrame({"series": "X", "period": pd.DatetimeIndex(dates).strftime("%F"), "value": values})


def prepare(*tables, as_of=date(2026, 8, 20), **options):
    settings = {name: SeriesOptions(**table) for name, table in options.items()}
    return adjust_all(pd.concat(tables), settings, as_of)


def listed(column):
    return {str(period): value for period, value in column.dropna().items()}


@pytest.mark.parametrize(("aggregate", "expected"), [("mean", 4), ("sum", 12), ("last", 5)])
def test_only_whole_quarters_are_aggregated(aggregate, expected):
    prepared = prepare(rows("X", "2026-02", [1, 2, 3, 4, 5, 6, 7]), X={"aggregate": aggregate})
    assert listed(prepared.quarterly["X"]) == {"2026Q2": expected}
    assert prepared.flags.values.tolist() == [["X", "2026Q3", "unfinished quarter: 2 of 3 months"]]


@given(st.integers(0, 700), st.integers(1, 30), st.randoms())
def test_quarters_match_pandas_wherever_the_series_starts_and_in_any_row_order(offset, count, random):
    table = rows("X", pd.Period("1950-01") + offset, [random.random() for _ in range(count)])
    quarters = table.groupby(pd.PeriodIndex(table["period"], freq="M").asfreq("Q"))["value"]
    levels = prepare(table.sample(frac=1, random_state=0), X={}).quarterly["X"]
    assert listed(levels) == pytest.approx(listed(quarters.mean()[quarters.size() == 3]))


def test_series_of_different_spans_line_up_by_date():
    prepared = prepare(rows("a", "2020-01", [1, 2, 3]), rows("B", "2021Q1", [7]), A={"code": "a"}, B={})
    assert prepared.quarterly.index.equals(pd.period_range("2020Q1", "2021Q1", freq="Q"))
    assert listed(prepared.quarterly["A"]) == {"2020Q1": 2}
    assert list(prepared.monthly) == ["A"]


def test_a_gap_is_filled_at_constant_growth_and_flagged():
    prepared = prepare(rows("X", "2025-10", [100, None, 121]), X={})
    assert prepared.monthly.loc["2025-11", "X"] == pytest.approx(110)
    assert prepared.flags.values.tolist() == [["X", "2025-11", "not published: interpolated"]]


def test_rates_are_chained_into_an_index():
    levels = prepare(rows("X", "2026-01", [10, -50]), X={"rates": True}).monthly["X"]
    assert listed(levels) == pytest.approx({"2025-12": 100, "2026-01": 110, "2026-02": 55})


def test_start_hides_earlier_values():
    levels = prepare(rows("X", "2025-12", [-100, 10]), X={"rates": True, "start": 2026}).monthly["X"]
    assert listed(levels) == pytest.approx({"2026-01": 110})


@pytest.mark.parametrize(
    ("first", "last", "frequency", "months"),
    [
        ("2026-01-02", "2026-02-27", "B", ["2026-01", "2026-02"]),  # the 28th is a Saturday
        ("2026-01-02", "2026-02-26", "B", ["2026-01"]),
        ("2026-01-15", "2026-02-27", "B", ["2026-02"]),
        ("2026-01-01", "2026-02-27", "D", ["2026-01"]),
        ("2026-01-05", "2026-02-23", "7D", ["2026-01", "2026-02"]),
        ("2026-01-05", "2026-02-16", "7D", ["2026-01"]),
    ],
)
def test_days_are_averaged_into_whole_months_only(first, last, frequency, months):
    dates = pd.date_range(first, last, freq=frequency)
    levels = prepare(days(dates, dates.day), X={}).monthly["X"]
    assert listed(levels) == pytest.approx({m: np.mean(dates[dates.to_period("M") == m].day) for m in months})


def test_a_policy_rate_holds_until_changed_but_not_past_the_cutoff():
    prepared = prepare(days(["2026-05-01", "2026-06-11"], [3.0, 6.0]), X={"carry_forward": True})
    assert listed(prepared.monthly["X"]) == {"2026-05": 3, "2026-06": 5, "2026-07": 6}
    assert ["X", "2026-08", "unfinished month: data to 2026-08-20"] in prepared.flags.values.tolist()


def test_derived_series_build_on_each_other_in_any_order():
    prepared = prepare(
        rows("OIL", "2026-01", [10, 20, 30]),
        rows("FX", "2026-01", [2, 3, 4]),
        rows("GDP", "2026Q1", [5]),
        RATIO={"geometric": {"HOME": 1, "GDP": -1}},
        HOME={"geometric": {"OIL": 1, "FX": 1}},
        SPREAD={"weighted_sum": {"FX": 2, "OIL": -1}},
        OIL={},
        FX={},
        GDP={},
    )
    assert prepared.monthly["HOME"].tolist() == pytest.approx([20, 60, 120])
    assert prepared.monthly["SPREAD"].tolist() == [-6, -14, -22]
    assert listed(prepared.quarterly["RATIO"]) == pytest.approx({"2026Q1": 200 / 3 / 5})


def test_a_splice_keeps_the_new_base_and_the_old_growth():
    tables = rows("A", "2020Q1", [150, 180, 200]), rows("B", "2020Q3", [100, 101])
    levels = prepare(*tables, X={"splice": ["A", "B"]}, A={}, B={}).quarterly["X"]
    assert levels.tolist() == pytest.approx([75, 90, 100, 101])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"X": {"code": "cpi"}}, "'X'.*no observations of 'cpi'.*Did you mean 'CPI'"),
        ({"X": {"geometric": {"CPY": 1}}, "CPI": {}}, "'X' derives from 'CPY'.*Did you mean 'CPI'"),
        ({"X": {"geometric": {"Y": 1}}, "Y": {"geometric": {"X": 1}}}, "derive from each other"),
        ({"X": {"geometric": {"LOSS": 1}}, "LOSS": {}}, "'LOSS' is -100 in 2020-01.*'X'"),
        ({"LOSS": {"adjust": "x13"}}, "'LOSS' is -100 in 2020-01.*additive"),
        ({"LOSS": {"rates": True}}, "'LOSS'.*cannot be a percent change"),
        ({"CPI": {"adjust": "stl"}}, "'CPI' has 2 values.*3 years"),
        ({"CPI": {"start": "2011"}}, "'CPI' has no values from 2011"),
        ({"X": {"splice": ["CPI", "LOSS"]}, "CPI": {}, "LOSS": {}}, "'X'.*does not overlap"),
        ({"X": {"weighted_sum": {"CPI": 1, "LOSS": 1}}, "CPI": {}, "LOSS": {}}, "'X'.*share no period"),
        ({"MIXED": {}}, "'MIXED' must have periods of one kind"),
    ],
)
def test_bad_series_are_named_with_a_cure(options, message):
    mixed = rows("MIXED", "2020Q1", [1]), rows("MIXED", "2020-04", [1])
    with pytest.raises(InputError, match=message):
        prepare(rows("CPI", "2010-01", [1, 2]), rows("LOSS", "2020-01", [-100] * 40), *mixed, **options)


@pytest.mark.parametrize(
    "table",
    [
        {"arima": "(0 1 1)(0 1 1) } x11{"},
        {"start": "last year"},
        {"code": "A", "splice": ["B", "C"]},
        {"splice": ["A"]},
        {"geometric": {"A": 1}, "rates": True},
        {"rates": True, "carry_forward": True},
    ],
)
def test_contradictory_options_are_refused(table):
    with pytest.raises(ValidationError):
        SeriesOptions(**table)


def test_henderson_weights_match_the_published_x11_tables():
    """Ladiray and Quenneville (2001), 13 terms, to the three decimals usually quoted."""
    weights = np.array([henderson_trend(unit, 12) for unit in np.eye(13)])
    assert weights[:7, 6] == pytest.approx([-0.019, -0.028, 0, 0.065, 0.147, 0.214, 0.240], abs=6e-4)
    assert weights[6:, 12] == pytest.approx([-0.092, -0.058, 0.012, 0.120, 0.244, 0.353, 0.421], abs=6e-4)


def test_model_units_lag_by_date():
    quarters = pd.period_range("2020Q1", periods=8, freq="Q")
    levels = pd.Series(np.exp(0.01 * np.arange(8)), quarters).drop(quarters[2])
    assert to_model_units(levels, "log").tolist() == pytest.approx([0, 1, 3, 4, 5, 6, 7])
    assert to_model_units(levels, "qoq").tolist() == pytest.approx(
        [np.nan, 4, np.nan, 4, 4, 4, 4], nan_ok=True
    )
    assert listed(to_model_units(levels, "yoy")) == pytest.approx({"2021Q1": 4, "2021Q2": 4, "2021Q4": 4})
    assert to_model_units(levels, "average_gap", window=3).iloc[-1] == pytest.approx(1)
    assert to_model_units(100 * (levels - 1), "log_rate").iloc[-1] == pytest.approx(7)


def test_hp_gap_solves_the_penalised_least_squares_problem():
    logs = np.random.default_rng(0).normal(size=30).cumsum()
    levels = pd.Series([*np.exp(logs / 100), np.nan], pd.period_range("2000Q1", periods=31, freq="Q"))
    second = np.diff(np.eye(30), 2, axis=0)
    trend = np.linalg.solve(np.eye(30) + 400 * second.T @ second, logs)
    assert to_model_units(levels, "hp_gap", smoothing=400).dropna().to_numpy() == pytest.approx(logs - trend)


def test_a_log_of_a_negative_level_names_the_series():
    with pytest.raises(InputError, match="'BALANCE' is -1 in 2020Q1"):
        to_model_units(
            pd.Series([-1.0], pd.period_range("2020Q1", periods=1, freq="Q"), name="BALANCE"), "qoq"
        )
