"""What is read off the months: the printed table, its sources, base effects and underlying inflation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from small_basket import ITEMS, LAST, PERIODS, laspeyres, months_of, simulate

from roundcast.models.judgment.tunes import Tune
from roundcast.models.prices.base_effects import base_effects
from roundcast.models.prices.items import ItemForecast
from roundcast.models.prices.months import Months
from roundcast.models.prices.printed import printed_levels
from roundcast.models.prices.sources import PathSource, points_by_source
from roundcast.models.prices.tuning import tuned
from roundcast.models.prices.underlying import underlying_inflation
from roundcast.runs.tables.monthly import MONTHLY, monthly_tables, shown_months
from roundcast.runs.tables.monthly_headline import MONTHLY_BANDS, band_table


def printed(months):
    return monthly_tables(months, printed_levels(months), shown_months(months, LAST + 15))[MONTHLY]


def test_the_table_has_the_offices_rates_and_contributions_that_add_up_while_items_come_and_go():
    prices, weights = simulate()
    weights.loc["2024":, "fruit"], weights.loc[:"2022", "bread"] = 0.0, 0.0
    prices.loc["2024-01":, "fruit"], prices.loc[:"2022-11", "bread"] = np.nan, np.nan
    table = printed(months_of(prices, weights)).set_index(["component", "period"])
    headline, office = table.loc["headline"], laspeyres(prices, weights)
    assert headline.index[-1] == str(LAST + 15)
    assert list(headline["status"][[str(LAST), str(LAST + 1)]]) == ["published", "forecast"]
    months = pd.PeriodIndex(headline.index, freq="M")
    np.testing.assert_allclose(headline["yoy"], 100 * office.pct_change(12)[months], atol=1e-10)
    np.testing.assert_allclose(headline["mom"], 100 * office.pct_change()[months], atol=1e-10)
    points = table["contribution"].unstack("component")
    np.testing.assert_allclose(points[ITEMS].sum(axis=1), headline["yoy"], atol=1e-10)
    np.testing.assert_allclose(points[["bread", "fruit"]].sum(axis=1), points["food"], atol=1e-10)

    bread, fruit = table.loc["bread"], table.loc["fruit"]
    assert bread.index[0] == "2023-01" and bread["yoy"].first_valid_index() == "2023-12"
    # Its last month leaves the y/y rate a year later.
    assert fruit["level"].last_valid_index() == "2023-12" and fruit.index[-1] == "2024-11"


def test_bands_lie_around_the_path_at_the_normal_quantiles():
    levels = pd.Series(100 * 1.03 ** (np.arange(len(PERIODS)) / 12), PERIODS)
    bands = band_table(levels, pd.Series([0.2, 0.5], [LAST + 1, LAST + 2]))[MONTHLY_BANDS]
    half = np.outer([1.0364, 1.6449], [0.2, 0.5]).ravel()
    assert list(bands["coverage"]) == [70, 70, 90, 90]
    np.testing.assert_allclose(bands[["lower", "upper"]], np.column_stack([3 - half, 3 + half]), atol=1e-4)


@pytest.mark.parametrize("flash", [False, True])
def test_the_sources_add_up_and_each_is_what_it_says(flash):
    rng, (prices, weights) = np.random.default_rng(1), simulate()
    ahead = PERIODS[PERIODS > LAST]
    season = pd.DataFrame(rng.normal(0, 0.5, (12, 5)), range(1, 13), ITEMS)
    oil = pd.DataFrame(0.0, ahead, ITEMS).assign(petrol=1.0 * (ahead == LAST + 2))
    items = ItemForecast(season, {"oil": oil}, pd.DataFrame(0.2, ahead, ITEMS), None, None, {}, None)
    basket = months_of(prices, weights, announced=pd.DataFrame({"power": [25.0]}, [LAST + 3])).basket
    if flash:
        levels = basket.levels.reindex(prices.loc[: LAST + 1].index)
        levels.loc[LAST + 1, "headline"] = 1.01 * levels.loc[LAST, "headline"]
        basket = replace(basket, levels=levels)
    untuned = Months.of(basket, items.changes, PERIODS)
    judged = tuned(untuned, [Tune(LAST + 5, 8.0, "rent")])
    final = judged.changed_by(0.1 * np.outer(PERIODS == LAST + 7, np.ones(5)))
    points = pd.DataFrame(points_by_source(items, untuned, {"Rents": judged}, final), PERIODS)

    np.testing.assert_allclose(points.sum(axis=1), 100 * np.expm1(final.steps("headline") / 100), atol=1e-12)
    shares = pd.DataFrame(final.shares("headline"), PERIODS, ITEMS)
    expected = {
        PathSource("driver", "oil"): (2, shares["petrol"]),
        PathSource("announced"): (3, 25 * shares["power"]),
        PathSource("judgment", "Rents"): (5, (2 - 0.2 - season.loc[12, "rent"]) * shares["rent"]),
        PathSource("model"): (7, 0.1 * shares.sum(axis=1)),
    }
    for source, (step, size) in expected.items():
        assert points[source][LAST + step] == pytest.approx(size[LAST + step], rel=0.02)
        assert not points[source].drop(LAST + step).round(12).any()
    assert points[PathSource("underlying")].ne(0).idxmax() == LAST + (2 if flash else 1)


def test_a_jump_returns_as_a_base_effect_a_year_later_and_the_season_never_shows():
    season = np.sin(2 * np.pi * PERIODS.month.to_numpy() / 12)
    steps = season + 2.0 * (PERIODS == "2023-04")
    effects = base_effects(pd.Series(np.exp(steps.cumsum() / 100), PERIODS), season)
    jump = 100 * np.expm1(0.02)
    np.testing.assert_allclose(effects["new_month"], jump * (effects.index == "2023-04"), atol=1e-10)
    np.testing.assert_allclose(effects["base_effect"], -jump * (effects.index == "2024-04"), atol=1e-10)
    np.testing.assert_allclose(effects["new_month"] + effects["base_effect"], effects["change"], atol=1e-10)


def test_underlying_inflation_is_that_of_a_sample_with_each_item_as_often_as_it_weighs():
    rng = np.random.default_rng(2)
    rates, counts = rng.standard_t(2, 40) + 3, rng.multinomial(960, np.ones(40) / 40) + 1
    sample = np.sort(np.repeat(rates, counts))
    # One more item is too new to have a rate.
    measures = underlying_inflation(np.r_[np.nan, rates][None], np.r_[500, counts][None], np.array([2.0]))
    assert measures["median"] == pytest.approx([sample[499]])
    assert measures["trimmed_mean"] == pytest.approx([sample[150:850].mean()])
    assert measures["above_target"] == pytest.approx([100 * (sample > 2).mean()])


@pytest.mark.parametrize("weights", [np.ones(12), np.r_[30, np.ones(30)]])
def test_a_few_items_or_one_that_dominates_give_no_underlying_inflation(weights):
    measures = underlying_inflation(np.arange(len(weights))[None] / 10, weights[None], np.array([2.0]))
    assert np.isnan(list(measures.values())).all()
