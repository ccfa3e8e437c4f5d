"""The months that have come out, against those that a round stored."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from small_basket import LAST, PERIODS, laspeyres, months_of, simulate

from roundcast.forecast.releases import release_tables
from roundcast.models.prices.months import Months
from roundcast.models.prices.printed import printed_levels
from roundcast.runs.tables.monitor import MONTHLY_RELEASES, MONTHLY_SURPRISES
from roundcast.runs.tables.monthly import MONTHLY, monthly_tables, shown_months


def compared(then, today):
    """The releases and the surprises, which must add up to headline's, by month and over the year."""
    old, new = (
        monthly_tables(months, printed_levels(months), shown_months(months, LAST + 15))
        for months in (then, today)
    )
    tables = release_tables(old, new, today.basket)
    surprises, latest = tables[MONTHLY_SURPRISES], str(today.basket.last_published)
    before, after = (run[MONTHLY].query("component == 'headline'").set_index("period") for run in (old, new))
    months = after.loc[:latest].index[-12:]
    by_month = surprises.groupby("month")["contribution"].sum().reindex(months, fill_value=0.0)
    np.testing.assert_allclose(by_month, (after["mom"] - before["mom"])[months], atol=1e-8)
    assert surprises["effect"].sum() == pytest.approx(after["yoy"][latest] - before["yoy"][latest], abs=1e-8)
    return tables[MONTHLY_RELEASES].set_index(["component", "month"]), surprises


def moving(surprises):
    rows = surprises[surprises["contribution"].abs() > 1e-9]
    return set(zip(rows["part"], rows["component"], rows["month"], strict=True))


def test_months_that_come_as_forecast_are_no_surprise():
    prices, weights = simulate()
    releases, surprises = compared(months_of(prices, weights), months_of(prices, weights, LAST + 3))
    assert len(releases) == 3 * 7 and not moving(surprises)
    np.testing.assert_allclose(releases["actual"], releases["expected"], atol=1e-10)


def test_without_a_new_month_there_is_nothing():
    months = months_of(*simulate())
    assert all(table.empty for table in compared(months, months))


def test_an_item_adds_its_share_of_its_surprise_and_a_revision_is_kept_apart():
    prices, weights = simulate()
    then = months_of(prices, weights)
    prices.loc[LAST + 1 :, "petrol"] *= 1.1
    releases, surprises = compared(then, months_of(prices, weights, LAST + 1))
    assert moving(surprises) == {("released", "petrol", "2024-08")}
    expected, actual = releases.loc["petrol", "2024-08"]
    spending = weights.loc["2024"] * prices.loc[LAST] / prices.loc["2023-12"]
    share = spending["petrol"] / spending.sum()
    assert surprises["contribution"].sum() == pytest.approx(share * (actual - expected))

    prices.loc[LAST:, "rent"] *= 1.01
    releases, surprises = compared(then, months_of(prices, weights, LAST + 1))
    assert moving(surprises.query("month == '2024-07'")) == {("revised", "rent", "2024-07")}
    assert set(releases.index.get_level_values("month")) == {"2024-08"}


def test_new_weights_may_end_an_item_and_add_another():
    prices, weights = simulate()
    weights["bread"] = 0.0
    then = months_of(prices.assign(bread=np.nan), weights)
    weights.loc[pd.Period("2025")] = [15, 0, 60, 15, 10]
    prices.loc[:"2024-11", "bread"], prices.loc["2025-01":, "fruit"] = np.nan, np.nan
    releases, surprises = compared(then, months_of(prices, weights, pd.Period("2025-01")))
    assert moving(surprises) == {("released", "bread", "2025-01"), ("weights", "", "2025-01")}
    assert np.isnan(releases["expected"]["bread", "2025-01"]) and ("fruit", "2025-01") not in releases.index


def test_a_flash_headline_is_laid_on_no_item_until_the_items_come():
    prices, weights = simulate()
    then, outturn = months_of(prices, weights), prices.copy()
    outturn.loc[LAST + 1 :, "petrol"] *= 1.1
    levels = then.basket.levels.reindex(prices.loc[: LAST + 1].index)
    levels["headline"] = laspeyres(outturn, weights)
    other_forecast = 100 * np.log(prices).diff().loc[LAST + 1 :] + 0.3
    flash = Months.of(replace(then.basket, levels=levels), other_forecast, PERIODS)
    releases, surprises = compared(then, flash)
    assert list(releases.index) == [("headline", "2024-08")]
    assert moving(surprises) == {("pending", "", "2024-08")}

    releases, surprises = compared(flash, months_of(outturn, weights, LAST + 1))
    assert "headline" not in releases.index and ("released", "petrol", "2024-08") in moving(surprises)
