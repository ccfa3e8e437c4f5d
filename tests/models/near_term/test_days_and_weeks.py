"""Part months of daily and weekly series, from the published days to the forecast."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from roundcast.messages.errors import InputError
from roundcast.models.components import Component, PriceTree
from roundcast.models.components.baskets import Baskets
from roundcast.models.components.options import BasketDrivers
from roundcast.models.near_term.drivers import still_uncertain
from roundcast.models.near_term.gasoline import Gasoline
from roundcast.models.near_term.items import forecast_items
from roundcast.models.near_term.monthly import MonthlyGap, near_term
from roundcast.models.near_term.outlook import forecast_months, unchanged
from roundcast.models.preparation import SeriesOptions, adjust_all
from roundcast.models.preparation.quotes import Quotes
from roundcast.models.prices.basket import Basket
from roundcast.models.scoring.densities import near_term_density
from roundcast.project.inputs.bindings import known_at

ORIGIN, CUTOFF = pd.Period("2020Q1"), date(2020, 2, 8)
HELD = {"carry_forward": True, "transform": 1}
GASOLINE = MonthlyGap(gasoline=Gasoline(pump="pump", oil="oil"), draws=400)


def known_of(data, options=None, as_of=CUTOFF, origin=ORIGIN):
    """``data`` are series on days or months."""
    rows = [
        pd.DataFrame({"series": name, "period": series.index.astype(str), "value": series.to_numpy(float)})
        for name, series in data.items()
    ]
    series = {
        name: SeriesOptions(**settings)
        for name, settings in ({key: {} for key in data} | (options or {})).items()
    }
    return known_at(origin, adjust_all(pd.concat(rows), series, as_of), series, {}, {})


def outlook_of(known, targets, models, tree=None, basket=None):
    return forecast_months(known, targets, tree, basket, BasketDrivers(), models, {}, 4)


def latest(known, name, **options):
    return unchanged(known, name, SeriesOptions(**options))


def stepped(last, frequency="B", before=50.0, after=60.0, since="2020-02-05"):
    days = pd.date_range("2019-01-01", last, freq=frequency)
    return pd.Series(np.where(days < since, before, after), days)


def decisions(**more):
    return pd.Series({"2009-06-11": 3.25, "2015-09-17": 3.0, "2020-02-03": 5.0, **more})


def test_a_rate_decision_enters_the_quarter_by_its_days_and_stays_so_in_history():
    expected = (33 * 3 + 58 * 5) / 91
    known = known_of({"i": decisions()}, {"i": HELD})
    assert latest(known, "i")[ORIGIN] == pytest.approx(expected, abs=1e-12)
    assert outlook_of(known, ["i"], {}).quarterly["i"][ORIGIN] == pytest.approx(expected)
    later = known_of({"i": decisions()}, {"i": HELD}, date(2020, 5, 9), ORIGIN + 1).quarterly["i"]
    assert later[ORIGIN] == pytest.approx(expected, abs=1e-12)
    assert later[ORIGIN - 1] == 3


@pytest.mark.parametrize(("day", "days_at_six"), [("2020-03-20", 12), ("2020-04-20", 0)])
def test_an_announced_decision_counts_from_the_day_it_takes_effect(day, days_at_six):
    known = known_of({"i": decisions(**{day: 6.0})}, {"i": HELD})
    assert latest(known, "i")[ORIGIN] == pytest.approx((33 * 3 + 58 * 5 + days_at_six) / 91)


@pytest.mark.parametrize(
    ("frequency", "last", "february"),
    [
        ("B", "2020-02-07", (2 * 50 + 18 * 60) / 20),
        ("D", "2020-02-07", (4 * 50 + 25 * 60) / 29),
        (pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"), "2020-02-06", (3 * 50 + 17 * 60) / 20),
        ("W-MON", "2020-02-10", (50 + 3 * 60) / 4),
        ("B", "2020-02-28", (2 * 50 + 18 * 60) / 20),
    ],
)
def test_the_latest_quote_stands_in_for_the_days_to_come(frequency, last, february):
    known = known_of({"oil": stepped(last, frequency)})
    assert latest(known, "oil")[ORIGIN] == pytest.approx((50 + february + 60) / 3)


def test_end_of_period_series_take_the_latest_quote_and_sums_take_none():
    data = {"stock": stepped("2020-02-07"), "flow": stepped("2020-02-07")}
    known = known_of(data, {"stock": {"aggregate": "last"}, "flow": {"aggregate": "sum"}})
    assert latest(known, "stock", aggregate="last")[ORIGIN] == 60
    assert latest(known, "flow", aggregate="sum")[ORIGIN] == 3 * 23 * 50


@pytest.mark.parametrize(("daily", "rates"), [(True, [2, (2 * 2 + 18 * 3) / 20, 3]), (False, [2, 2, 2])])
def test_oil_in_home_currency_follows_the_days_of_its_inputs(daily, rates):
    monthly = pd.Series(2.0, pd.period_range("2019-01", "2019-12", freq="M"))
    data = {
        "oil": stepped("2020-02-07"),
        "fx": stepped("2020-02-07", before=2, after=3) if daily else monthly,
    }
    known = known_of(data, {"home": {"geometric": {"oil": 1, "fx": 1}}})
    assert latest(known, "home")[ORIGIN] == pytest.approx(np.dot([50, 59, 60], rates) / 3)


def test_quotes_after_the_quarter_do_not_reach_it():
    known = known_of({"oil": stepped("2020-04-08", since="2020-04-01")}, as_of=date(2020, 4, 9))
    assert known.quotes["oil"].ahead.empty
    assert latest(known, "oil")[ORIGIN] == 50


def test_the_uncertainty_left_in_a_part_month_is_that_of_a_random_walk():
    steps = np.random.default_rng(0).normal(size=(20_000, 3, 30))
    unseen = steps * (np.arange(90) >= 30 + 12).reshape(3, 30)

    def changes(prices):
        return np.diff(prices.reshape(-1, 90).cumsum(axis=1).reshape(-1, 3, 30).mean(axis=2)).std(axis=0)

    months = pd.period_range("2020-01", periods=3, freq="M")
    quotes = Quotes(pd.Series(1.0, months[1:]), pd.Period("2020-02-12"), to_come=0.6)
    uncertain = still_uncertain(quotes, pd.Series(1.0, months[:1]), 3)
    np.testing.assert_allclose(uncertain, [*changes(unseen) / changes(steps), 1], atol=0.02)


def fuel_market(seed=0, last="2020-02-07"):
    """Pumps follow oil within weeks and have a season, which the index of fuel lacks. Fuel is 5% of prices."""
    rng, days = np.random.default_rng(seed), pd.bdate_range("2008-01-01", "2020-03-31")
    oil = pd.Series(60 * np.exp(lfilter([1], [1, -0.998], rng.normal(0, 0.012, len(days)))), days)
    adjusted = (1 + oil.ewm(halflife=12).mean() / 40).asfreq("W-MON")
    pump = adjusted * np.exp(0.06 * np.sin(adjusted.index.month * np.pi / 6))
    fuel = adjusted.groupby(adjusted.index.to_period("M")).mean()
    rest = 2.5 * np.exp(rng.normal(0, 0.0001, len(fuel)).cumsum())
    indices = {"fuel": fuel, "rest": pd.Series(rest, fuel.index), "cpi": 0.05 * fuel + 0.95 * rest}
    seen = {name: index[:"2019-12"] for name, index in indices.items()}
    return seen | {"oil": oil[:last], "pump": pump[:last]}, indices


@pytest.mark.parametrize(("target", "weight"), [("fuel", 1), ("cpi", 0.05)])
def test_pump_prices_give_the_months_of_the_index_without_their_season(target, weight):
    data, truth = fuel_market(last="2020-02-28")
    months = near_term(known_of(data), {target: GASOLINE}, 1)[target]
    missed = 100 * np.log(months / truth[target]).diff()["2020-01":] / weight
    assert np.abs(missed.iloc[:2]).max() < 0.9  # the season alone moves pumps by 3.0 and 2.2
    assert abs(missed.iloc[2]) < 2.5


def test_oil_gives_the_month_after_the_last_pump_price():
    data, _ = fuel_market(last="2020-01-31")
    dearer = data | {"oil": data["oil"].mask(data["oil"].index >= "2020-01-28", data["oil"] + 8)}
    base, high = (outlook_of(known_of(d), ["fuel"], {"fuel": GASOLINE}) for d in (data, dearer))
    moved = (high.monthly - base.monthly)["fuel"]
    assert moved["2020-01"] == pytest.approx(0, abs=0.005)
    # Eight dollars add 0.2 in the end, and about half of that to February's mean.
    assert 0.07 < moved["2020-02"] < 0.16
    parts = high.parts.set_index("driver")["value"]
    assert parts.sum() == pytest.approx(400 * np.log(high.quarterly["fuel"]).diff()[ORIGIN], abs=1e-9)
    news = parts - base.parts.set_index("driver")["value"].to_numpy()
    assert news["oil"] > 0.9 * news.sum()


def test_a_daily_driver_counts_its_part_month_and_carries_the_quote_on():
    data, _ = fuel_market()
    months = data["oil"].groupby(data["oil"].index.to_period("M")).mean()
    quote, february = data["oil"].iloc[-1], data["oil"]["2020-02"]
    months["2020-02"] = (february.sum() + 15 * quote) / 20
    months[pd.Period("2020-03")] = quote
    model = MonthlyGap(drivers=["oil"], draws=400)
    daily, typed, blind = (
        model.forecast(known_of(data | {"oil": oil}), "fuel", 1, np.random.default_rng(0))
        for oil in (data["oil"], months, months[:"2020-01"])
    )
    # The two differ only in the month to whose price a driver's changes are scaled.
    assert daily.point[0] == pytest.approx(typed.point[0], abs=0.1 * abs(typed.point[0] - blind.point[0]))
    assert typed.draws.std() < daily.draws.std() < blind.draws.std()


def test_the_band_of_a_sum_of_leaves_narrows_with_their_days():
    known = known_of(fuel_market()[0])
    leaves = {n: Component(parent="all", series=n, weights={2019: w}) for n, w in [("fuel", 5), ("rest", 95)]}
    tree = PriceTree({"all": Component(series="cpi"), **leaves})
    basket = Basket(tree.components, known.monthly.rename(columns={"cpi": "all"}), tree.baskets)
    informed, blind = (
        near_term_density(
            outlook, MonthlyGap(draws=400), known, "cpi", 1, np.random.default_rng(0)
        ).draws.std()
        for outlook in (outlook_of(known, [], models, tree, basket) for models in ({"fuel": GASOLINE}, {}))
    )
    assert informed < 0.75 * blind


def test_an_unadjusted_item_follows_pump_prices_and_then_its_season_and_oil():
    data, truth = fuel_market(last="2020-01-31")
    season = np.exp(0.06 * np.sin(truth["fuel"].index.month.to_numpy() * np.pi / 6))
    fuel = truth["fuel"] * season
    weights = Baskets(pd.DataFrame({"fuel": 100.0}, pd.period_range("2019", periods=1, freq="Y")))
    basket = Basket({"fuel": Component(series="fuel")}, fuel[:"2019-12"].to_frame("fuel"), weights)
    items = forecast_items(known_of(data), basket, BasketDrivers(), {"fuel": GASOLINE}, pd.Period("2020-12"))
    assert items.changes["fuel"].iloc[0] == pytest.approx(100 * np.log(fuel).diff()["2020-01"], abs=0.9)
    assert items.changes["fuel"]["2020-05":"2020-08"].sum() == pytest.approx(-10.4, abs=3)
    # Oil is about 60 / 100 of the price.
    assert items.responses["oil"].sum() == pytest.approx(0.6, abs=0.2)


def test_revisions_widen_the_band_by_the_published_months_weights():
    rest = fuel_market()[1]["rest"]
    known, rng = known_of({"rest": rest[:"2020-02"]}), np.random.default_rng
    sure, revised = (MonthlyGap(revisions=size).forecast(known, "rest", 1, rng(0)) for size in (0, 1))
    assert revised.point == sure.point
    expected = 4 * 0.01 * np.linalg.norm([1, 2, 3, 2]) / 3
    assert (revised.draws - sure.draws).std() == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("rest", {}, "does not move with 'pump'"),
        ("pump", {}, "would forecast it by itself"),
        ("fuel", {"oil": {"transform": 2}}, "'oil' is not taken in logs"),
    ],
)
def test_the_gasoline_model_refuses_what_it_cannot_explain(target, options, message):
    with pytest.raises(InputError, match=message):
        near_term(known_of(fuel_market()[0], options), {target: GASOLINE}, 1)
