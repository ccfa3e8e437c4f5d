"""A simulated basket of five items, with an office that adds them up by the textbook's formula."""

import numpy as np
import pandas as pd

from roundcast.models.components.baskets import Baskets
from roundcast.models.components.options import Component
from roundcast.models.prices.basket import Basket
from roundcast.models.prices.months import Months

PERIODS = pd.period_range("2020-01", "2026-12", freq="M")
LAST = pd.Period("2024-07")
COMPONENTS = {
    "headline": Component(series="cpi", variable="pi"),
    "food": Component(parent="headline"),
    "bread": Component(parent="food", series="bread"),
    "fruit": Component(parent="food", series="fruit"),
    "rent": Component(parent="headline", series="rent"),
    "petrol": Component(parent="headline", series="petrol"),
    "power": Component(parent="headline", series="power", regulated=True, shock="e_regulated"),
}
ITEMS = ["bread", "fruit", "rent", "petrol", "power"]


def simulate(seed=0):
    """Every item's prices to the end of ``PERIODS``, and weights by year that stop changing in 2024."""
    rng = np.random.default_rng(seed)
    months = PERIODS.insert(0, PERIODS[0] - 1)
    changes = rng.normal(0.2, [0.4, 2, 0.1, 3, 1], (len(months), len(ITEMS)))
    prices = pd.DataFrame(100 * np.exp(changes.cumsum(axis=0) / 100), months, ITEMS)
    weights = rng.uniform(0.8, 1.2, (5, len(ITEMS))) * [20, 10, 55, 10, 5]
    years = pd.period_range("2020", "2024", freq="Y")
    return prices, pd.DataFrame(100 * weights / weights.sum(axis=1, keepdims=True), years, ITEMS)


def laspeyres(prices, weights):
    """Chained in each December that has weights for the next year. An item without weight is left out."""
    index = pd.Series(100.0, prices.index)
    for month in prices.index[1:]:
        year = min(month.asfreq("Y"), weights.index[-1])
        base, used = year.asfreq("M", "start") - 1, weights.loc[year][lambda weight: weight > 0]
        relatives = prices.loc[month, used.index] / prices.loc[base, used.index]
        index[month] = index[base] * (used * relatives).sum() / used.sum()
    return index


def months_of(prices, weights, last=LAST, announced=None):
    """Published to ``last``, and then forecast as ``prices`` go on."""
    levels = prices.assign(headline=laspeyres(prices, weights)).loc[:last]
    basket = Basket(COMPONENTS, levels, Baskets(weights), pd.DataFrame() if announced is None else announced)
    return Months.of(basket, 100 * np.log(prices).diff().loc[last + 1 :], PERIODS)


def levels_of(months, name):
    return pd.Series(months.levels(name), months.periods)


def percent_change(months, name, period):
    """Of the period's mean on that of the period before."""
    period = pd.Period(period)
    means = levels_of(months, name).groupby(months.periods.asfreq(period.freq)).mean()
    return 100 * (means[period] / means[period - 1] - 1)
