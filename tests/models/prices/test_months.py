"""The items' months add up as an office adds them."""

import numpy as np
import pandas as pd
import pytest
from small_basket import ITEMS, LAST, PERIODS, laspeyres, levels_of, months_of, percent_change, simulate

from roundcast.models.prices.months import STATUSES
from roundcast.models.prices.one_offs import one_offs


@pytest.mark.parametrize("seed", range(3))
def test_the_office_would_print_this_headline_if_the_items_came_as_forecast(seed):
    prices, weights = simulate(seed)
    months = months_of(prices, weights)
    np.testing.assert_allclose(months.levels("headline"), laspeyres(prices, weights)[PERIODS], rtol=1e-12)
    np.testing.assert_allclose(months.apart["headline"], 0, atol=1e-11)
    food = laspeyres(prices, weights[["bread", "fruit"]])[PERIODS]
    np.testing.assert_allclose(months.levels("food"), 100 * food / food.iloc[0], rtol=1e-12)


def test_an_item_may_end_and_another_take_its_place():
    prices, weights = simulate()
    weights.loc["2023":, "fruit"], weights.loc[:"2021", "bread"] = 0.0, 0.0
    prices.loc["2023-01":, "fruit"], prices.loc[:"2021-11", "bread"] = np.nan, np.nan
    months = months_of(prices, weights)
    assert months.basket.in_basket.tolist() == [True, False, True, True, True]
    np.testing.assert_allclose(months.levels("headline"), laspeyres(prices, weights)[PERIODS], rtol=1e-12)
    np.testing.assert_allclose(months.apart["headline"], 0, atol=1e-11)


def test_contributions_add_up_to_the_annual_rate_with_nothing_left_over():
    prices, weights = simulate()
    contributions = months_of(prices, weights).contributions().loc["2021":]
    annual = 100 * laspeyres(prices, weights).pct_change(12).loc["2021":]
    np.testing.assert_allclose(contributions[ITEMS].sum(axis=1), annual, atol=1e-10)
    # In December, an item adds its weight times its change since the last one.
    change = prices.loc["2022-12"] / prices.loc["2021-12"] - 1
    np.testing.assert_allclose(contributions.loc["2022-12", ITEMS], weights.loc["2022"] * change, atol=1e-10)


def test_an_announcement_replaces_the_forecast_but_not_a_published_month():
    prices, weights = simulate()
    announced = pd.DataFrame({"power": [40.0, 25.0]}, pd.PeriodIndex([LAST, LAST + 3]))
    months = months_of(prices, weights, announced=announced)
    assert percent_change(months, "power", LAST + 3) == pytest.approx(25)
    assert levels_of(months, "power")[LAST] == pytest.approx(prices.loc[LAST, "power"])
    statuses = [STATUSES[status] for status in months.status[PERIODS.get_loc(LAST) :, -1][:5]]
    assert statuses == ["published", "forecast", "forecast", "announced", "forecast"]


def test_two_rises_by_half_of_a_twentieth_of_the_basket_add_six_and_a_quarter_percent():
    prices, weights = simulate()
    prices.loc[:], weights.loc[:] = 100.0, [20, 10, 55, 10, 5]
    announced = pd.DataFrame({"power": 50.0}, pd.PeriodIndex(["2024-10", "2025-01"], freq="M"))
    months = months_of(prices, weights, announced=announced)
    added = one_offs(months, pd.DataFrame(0.0, range(1, 13), ITEMS))["headline", "e_regulated"]
    assert months.levels("headline")[-1] == pytest.approx(106.25)
    np.testing.assert_allclose(added["2024Q4":"2025Q1"], 400 * np.log([1.025, 1.0625 / 1.025]))
    np.testing.assert_allclose(added.drop(["2020Q1", "2024Q4", "2025Q1"]), 0, atol=1e-10)
