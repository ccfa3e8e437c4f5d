from datetime import date

import numpy as np
import pandas as pd
import pytest

from roundcast.models.preparation import to_model_units
from roundcast.models.scoring.accuracy import diebold_mariano
from roundcast.models.scoring.measures import before, measured, model_rates
from roundcast.models.scoring.outturns import Rates, actual_rates
from roundcast.models.scoring.pairs import head_to_head

QUARTERS = pd.period_range("2018Q1", "2024Q4", freq="Q")
LEVELS = pd.Series(100 * np.exp(np.random.default_rng(0).normal(0.02, 0.03, 28).cumsum()), QUARTERS)
RATES = 400 * np.log(LEVELS).diff()


@pytest.mark.parametrize("origin", pd.period_range("2021Q1", periods=4, freq="Q"), ids=str)
def test_annual_rates_and_years_are_those_of_the_levels(origin):
    ahead = slice(origin, origin + 7)
    by_measure = measured(RATES[ahead].to_numpy()[None], before(RATES, origin), origin, True)
    years = LEVELS.groupby(QUARTERS.year).mean()
    np.testing.assert_allclose(by_measure["annual"][0], 100 * LEVELS.pct_change(4)[ahead])
    np.testing.assert_allclose(by_measure["year"][0], 100 * years.pct_change()[[2021, 2022]])
    by_measure = measured(LEVELS[ahead].to_numpy()[None], before(LEVELS, origin), origin, False)
    np.testing.assert_allclose(by_measure["year"][0], years[[2021, 2022]])
    assert "annual" not in by_measure


def test_a_year_that_the_path_does_not_complete_is_left_out():
    assert measured(np.ones((2, 3)), np.ones(6), pd.Period("2021Q1"), True)["year"].shape == (2, 0)


def test_an_annual_outturn_is_unadjusted_and_from_one_vintage():
    origin = pd.Period("2021Q3")
    first, revised = (Rates(date.min, 0 * RATES, True, published) for published in (RATES, RATES + 4))
    actual = actual_rates({"x": {origin: first, origin + 1: revised}}, "x", origin, 3)
    growth = LEVELS / LEVELS.shift(4)
    expected = [100 * (growth[origin] - 1), 100 * (growth[origin + 1] * np.exp(0.04) - 1), np.nan]
    np.testing.assert_allclose(actual["annual"], expected)
    years = (LEVELS * np.exp(0.01 * np.arange(28))).groupby(QUARTERS.year).mean()
    np.testing.assert_allclose(actual["year"], [100 * years.pct_change()[2021], np.nan, np.nan])
    assert actual["quarter"][0] == 0


@pytest.mark.parametrize("transform", ["level", "log", "qoq", "yoy", "log_rate"])
def test_a_models_variable_gives_back_the_series_rates(transform):
    rates = model_rates(to_model_units(LEVELS, transform), transform, True, RATES[:"2020Q4"])
    np.testing.assert_allclose(rates["2019Q3":], RATES["2019Q3":])


def test_rivals_meet_only_on_the_cases_that_both_have():
    ours, theirs = np.random.default_rng(1).normal(size=(2, 28))
    ours[:4], theirs[:4] = 50, np.nan
    common = {
        "variable": "x",
        "measure": "year",
        "horizon": 1,
        "origin": QUARTERS.astype(str),
        "outturn": 0.0,
    }
    cases = pd.concat(
        pd.DataFrame({"model": m, "point": x, **common}) for m, x in (("a", ours), ("b", theirs))
    )
    (row,) = head_to_head(cases.sample(frac=1, random_state=0), [("a", "b"), ("a", "absent")]).itertuples()
    ours, theirs = ours[4:], theirs[4:]
    assert (row.n, row.closer) == (24, (abs(ours) < abs(theirs)).sum())
    assert row.msfe_ratio == pytest.approx(ours @ ours / (theirs @ theirs))
    # Four origins forecast the same year, so their errors overlap.
    assert row.dm_p == pytest.approx(diebold_mariano(ours, theirs, np.arange(24), 4)[1])
