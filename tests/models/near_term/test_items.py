"""The monthly model on a basket, against simulated economies whose seasons and pass-through are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from scipy.signal import lfilter

from roundcast.messages.errors import InputError
from roundcast.models.components.baskets import Baskets
from roundcast.models.components.options import BasketDrivers, Component
from roundcast.models.known import Known
from roundcast.models.near_term.items import forecast_items
from roundcast.models.near_term.monthly import MonthlyGap, near_term
from roundcast.models.preparation.quotes import Quotes
from roundcast.models.prices.basket import Basket

MONTHS = pd.period_range("2000-01", "2021-12", freq="M")
PUBLISHED, LAST = pd.Period("2019-09"), pd.Period("2020-12")
ROLES = BasketDrivers(oil="oil", gas="gas", food=("wheat", "maize"), exchange_rate="fx")
KINDS = {"petrol": "fuel", "diesel": "fuel", "power": "utility", "bread": "food", "milk": "food"}
KINDS |= {"shoes": "goods", "toys": "goods", "rent": "services", "hotels": "services"}
SEASON = 2 * np.sin(np.arange(1, 13) * np.pi / 6)


def economy(seed=0):
    """The changes of items and of drivers, in 100 times the log."""
    rng = np.random.default_rng(seed)
    steps = rng.normal(size=(len(MONTHS), 5)) * [6, 6, 4, 4, 2]
    drivers = pd.DataFrame(lfilter([1, -1], [1, -0.9], steps, axis=0), MONTHS, ROLES.series)
    drivers["oil"] += 0.25  # it keeps up with prices, and so its share in costs
    common = 0.2 + lfilter([1], [1, -0.95], rng.normal(0, 0.02, len(MONTHS)))
    items = pd.DataFrame(
        common[:, None] + rng.normal(0, 0.15, (len(MONTHS), len(KINDS))), MONTHS, list(KINDS)
    )
    items["petrol"] += lfilter([0.2, 0.1], [1], drivers["oil"])
    items["diesel"] += lfilter([0.4, 0.2], [1], drivers["oil"])
    items["power"] += lfilter([0] + [0.04] * 6, [1], drivers["gas"])
    items["bread"] += lfilter([0] + [0.03] * 3, [1], (drivers["wheat"] + drivers["maize"]) / 2)
    items["toys"] += lfilter([0] + [0.03] * 9, [1], drivers["fx"])
    items["shoes"] += SEASON[MONTHS.month - 1]
    return items, drivers


def levels_of(changes):
    return 100 * np.exp(changes.cumsum() / 100)


def headline_of(items):
    return items @ np.array([0.03, 0.03, 0.04] + [0.15] * 6)


def basket_of(levels, leaves=None):
    components = {"cpi": Component(series="cpi")} | {
        item: Component(parent="cpi", series=item, kind=KINDS.get(item), regulated=item == "power")
        for item in levels
    }
    weights = pd.DataFrame(100 / levels.shape[1], pd.period_range("2001", "2020", freq="Y"), levels.columns)
    return Basket(components | (leaves or {}), levels.assign(cpi=levels.mean(axis=1)), Baskets(weights))


def known_of(drivers, published=PUBLISHED):
    return Known((published + 1).asfreq("Q"), pd.DataFrame(), levels_of(drivers).loc[:published])


def forecast(items, drivers, published=PUBLISHED, roles=ROLES, models=None, leaves=None):
    basket = basket_of(levels_of(items).loc[:published], leaves)
    return forecast_items(known_of(drivers, published), basket, roles, models or {}, LAST)


def with_month(items, drivers, month, changes):
    """The data if that month comes with these changes, and the drivers stay."""
    items, drivers = items.copy(), drivers.copy()
    items.loc[month], drivers.loc[month] = changes, 0.0
    return items, drivers


def test_each_kind_recovers_its_planted_pass_through_and_none_is_negative():
    result = forecast(*economy())
    total = {name: pd.Series(lags.sum(axis=0), list(KINDS)) for name, lags in result.responses.items()}
    assert total["oil"]["diesel"] == pytest.approx(0.6, rel=0.25)
    assert total["oil"]["diesel"] / total["oil"]["petrol"] == pytest.approx(2, rel=0.05)
    assert total["gas"]["power"] == pytest.approx(0.24, rel=0.25)
    assert total["wheat"]["bread"] == total["maize"]["bread"] > 2 * total["wheat"]["milk"]
    assert total["fx"]["toys"] > 2 * total["fx"]["shoes"]
    assert all((lags >= 0).all() for lags in result.responses.values())


@pytest.mark.parametrize("driver", ROLES.series)
@pytest.mark.parametrize("models", [{}, {"rent": MonthlyGap(drivers=["oil", "fx"])}])
def test_a_later_move_in_a_driver_has_exactly_the_effect_of_its_responses(driver, models):
    items, drivers = economy()
    known, basket = known_of(drivers), basket_of(levels_of(items).loc[:PUBLISHED])
    months = pd.period_range(PUBLISHED + 1, periods=2)
    quotes = Quotes(known.monthly[driver].iloc[-1] * pd.Series([1.2, 1.5], months), pd.Period("2019-10-20"))
    calm, dear = (
        forecast_items(data, basket, ROLES, models, LAST)
        for data in (known, replace(known, quotes={driver: quotes}))
    )
    effect = calm.effect_of(driver, dear.drivers[driver] - calm.drivers[driver])
    np.testing.assert_allclose(dear.changes - calm.changes, effect, atol=1e-10)
    assert effect.min(axis=None) >= -1e-12
    assert effect.sum(axis=None) > 0.5


@pytest.mark.parametrize("seed", range(3))
def test_a_month_published_as_forecast_changes_no_later_month(seed):
    items, drivers = economy(seed)
    before = forecast(items, drivers).changes
    for month in (PUBLISHED + 1, PUBLISHED + 2):
        items, drivers = with_month(items, drivers, month, before.loc[month])
        np.testing.assert_allclose(
            forecast(items, drivers, month).changes, before.loc[month + 1 :], atol=1e-9
        )


def test_a_single_series_published_as_forecast_hardly_moves_though_it_is_fitted_again():
    items, drivers = economy()
    known = known_of(drivers.assign(cpi=headline_of(items)))
    models = {"cpi": MonthlyGap(drivers=["oil"])}
    before = near_term(known, models, 4)["cpi"]
    monthly = known.monthly.reindex(MONTHS).assign(cpi=before[: PUBLISHED + 2])
    after = near_term(replace(known, monthly=monthly), models, 4)["cpi"]
    assert (100 * np.log(after / before)).abs().max() < 0.02


@pytest.mark.parametrize(("item", "tolerance"), [("power", 1e-9), ("rent", 0.02)])
def test_a_large_one_off_is_not_carried_into_later_months(item, tolerance):
    items, drivers = economy()
    month = PUBLISHED + 1
    before = forecast(items, drivers).changes
    items, drivers = with_month(items, drivers, month, before.loc[month])
    items.loc[month, item] += 22
    assert (forecast(items, drivers, month).changes - before).sum().abs().max() < tolerance


@pytest.mark.parametrize("item", ["power", "rent"])
def test_a_one_off_makes_neither_season_nor_trend_once_it_is_fitted(item):
    items, drivers = economy()
    jumped = items.copy()
    jumped.loc["2018-10", item] += 22
    moved = (
        forecast(jumped, drivers, roles=BasketDrivers()).changes
        - forecast(items, drivers, roles=BasketDrivers()).changes
    )
    assert moved.abs().max(axis=None) < 0.15
    assert moved.iloc[:12].sum().abs().max() < 0.3


def test_an_announced_change_is_no_news_when_it_comes():
    items, drivers = economy()
    month = PUBLISHED + 1
    before = forecast(items, drivers).changes
    items, drivers = with_month(items, drivers, month, before.loc[month])
    items.loc[month, "rent"] = 100 * np.log(1.006)
    basket = replace(
        basket_of(levels_of(items).loc[:month]), announced=pd.DataFrame({"rent": [0.6]}, [month])
    )
    after = forecast_items(known_of(drivers), basket, ROLES, {}, LAST)
    np.testing.assert_allclose(after.changes, before.iloc[1:], atol=1e-9)


def test_a_season_is_found_where_it_was_planted_and_not_in_noise():
    season = forecast(*economy()).season
    np.testing.assert_allclose(season["shoes"], SEASON, atol=0.2)
    np.testing.assert_allclose(season.sum(), 0, atol=1e-12)
    assert season.drop(columns=["shoes", "petrol", "diesel"]).abs().max(axis=None) < 0.1


def test_a_price_that_rises_every_april_rises_next_april():
    items, drivers = economy()
    items["rent"] = np.where(MONTHS.month == 4, 6.0, 0.0)
    rent = forecast(items, drivers).changes["rent"]
    assert rent["2020-04"] == pytest.approx(6, abs=0.2)
    assert rent.drop(pd.Period("2020-04")).abs().max() < 0.2


def test_a_price_that_jumps_in_irregular_months_keeps_its_mean_rate():
    items, drivers = economy()
    items["rent"] = np.where(np.arange(len(MONTHS)) % 17 == 3, 8.5, 0.0)
    assert forecast(items, drivers, roles=BasketDrivers()).changes["rent"].iloc[:12].mean() == pytest.approx(
        0.5, abs=0.15
    )


def test_an_early_easter_moves_a_holiday_price_from_april_to_march():
    items, drivers = economy()
    in_easter_month = np.array([easter(month.year).month == month.month for month in MONTHS], float)
    items["hotels"] += np.diff(5 * in_easter_month, prepend=0)
    # Easter fell on 27 March 2016, and on 21 April 2019.
    early, late = (
        forecast(items, drivers, pd.Period(f"{year}-01")).changes.loc[f"{year}-03", "hotels"]
        for year in (2016, 2019)
    )
    assert early - late > 3


def test_a_new_item_borrows_the_season_of_its_kind():
    items, drivers = economy()
    levels = levels_of(items).loc[:PUBLISHED]
    levels.loc[:"2019-07", "toys"] = np.nan
    result = forecast_items(known_of(drivers), basket_of(levels), ROLES, {}, LAST)
    np.testing.assert_allclose(result.season["toys"], SEASON, atol=0.2)
    assert np.isfinite(result.changes).all(axis=None)


def test_gaps_ragged_edges_ended_and_frozen_items_are_all_forecast():
    items, drivers = economy()
    whole, levels = forecast(items, drivers), levels_of(items).loc[:PUBLISHED]
    levels.loc["2012-03":"2012-08", "bread"] = levels.loc["2019-08":, "shoes"] = np.nan
    levels.loc["2016-01":, "milk"], levels["rent"] = np.nan, 100.0
    basket = basket_of(levels)
    basket.weights.weights.loc["2016":, "milk"] = 0.0
    result = forecast_items(known_of(drivers), basket, ROLES, {}, LAST)
    assert "milk" not in result.changes
    assert result.changes.index[0] == pd.Period("2019-08")
    assert np.isfinite(result.changes).all(axis=None)
    np.testing.assert_allclose(result.changes["shoes"][PUBLISHED + 1 :], whole.changes["shoes"], atol=0.25)
    np.testing.assert_allclose(result.changes["rent"], 0, atol=1e-3)


def test_drivers_may_start_late_trail_the_prices_or_be_absent():
    items, drivers = economy()
    known, basket = known_of(drivers), basket_of(levels_of(items).loc[:PUBLISHED])
    monthly = known.monthly.drop(columns="fx").assign(maize=np.nan)
    monthly.loc[:"2011-12", "oil"] = monthly.loc["2019-07":, "gas"] = np.nan
    result = forecast_items(replace(known, monthly=monthly), basket, ROLES, {}, LAST)
    assert set(result.responses) == {"oil", "gas", "wheat"}
    assert result.responses["oil"][:, 1].sum() == pytest.approx(0.6, rel=0.25)
    assert result.drivers["gas"]["2019-06":].nunique() == 1
    assert np.isfinite(result.changes).all(axis=None)


def test_a_currency_that_always_weakens_does_not_end_inflation_by_staying_at_its_last_value():
    items, drivers = economy()
    drivers["fx"] += 2
    calm, inflating = forecast(*economy()), forecast(items + 2, drivers)
    assert (inflating.changes - calm.changes)["toys"].iloc[-3:].mean() == pytest.approx(2, abs=0.15)


def test_an_items_own_drivers_replace_those_of_its_kind():
    result = forecast(*economy(), models={"diesel": MonthlyGap(drivers=["gas"], driver_lags=0)})
    assert not result.passed["oil"]["diesel"].any()
    assert result.responses["oil"][0, 0] == pytest.approx(0.2, rel=0.25)
    assert not result.responses["gas"][1:, 1].any()


def test_a_regulated_price_keeps_its_constant():
    power = Component(parent="cpi", series="power", regulated=True, constant=2.4)
    result = forecast(*economy(), leaves={"power": power})
    np.testing.assert_allclose(result.changes["power"], 0.2)


def test_a_headline_without_items_uses_the_drivers_given():
    items, drivers = economy()
    levels = levels_of(headline_of(items)).loc[:PUBLISHED].to_frame("cpi")
    weights = Baskets(pd.DataFrame({"cpi": 100.0}, pd.period_range("2019", periods=1, freq="Y")))
    result = forecast_items(
        known_of(drivers), Basket({"cpi": Component(series="cpi")}, levels, weights), ROLES, {}, LAST
    )
    assert result.responses["oil"][:2].sum() == pytest.approx(0.9 * 0.03, rel=0.25)
    assert all(result.responses[driver].sum() > 0 for driver in ROLES.series)


def test_the_band_of_the_yearly_rate_covers_as_it_says():
    misses = []
    for seed in range(40):
        items, drivers = economy(seed)
        result = forecast(items, drivers)
        prices = levels_of(items).loc[PUBLISHED] / levels_of(items).loc["2018-12"]
        errors = (result.changes - items).dropna().iloc[:12].cumsum() @ (prices / prices.sum())
        misses.append((errors / result.spread).iloc[[0, 2, 5, 11]])
    assert 0.6 < (np.abs(misses) < 1.036).mean() < 0.82


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda levels: levels.loc["2018-06":], "has 15 monthly changes and needs 24"),
        (
            lambda levels: levels.assign(rent=levels["rent"].mask(levels.index == "2010-04", 0)),
            "'rent' is 0 in 2010-04",
        ),
    ],
)
def test_prices_that_cannot_be_forecast_are_named(damage, message):
    items, drivers = economy()
    with pytest.raises(InputError, match=message):
        forecast_items(
            known_of(drivers), basket_of(damage(levels_of(items).loc[:PUBLISHED])), ROLES, {}, LAST
        )
