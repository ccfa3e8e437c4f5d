"""The indices of a basket's groups, chained from their items, and a quick seasonal adjustment of them."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .basket import Basket

_YEARS_AROUND = 7  # from which a year's season is taken
_FEWEST_YEARS = 3
_SHORTEST_MONTHS = 60  # of a group's index, so that its equation can be estimated


def item_shares(basket: Basket) -> tuple[np.ndarray, np.ndarray]:
    """Each item's share in headline's change into each month of ``levels``, and its relative change then.

    Both are (months, items), and zero where the item has no weight or no price.
    """
    prices = basket.levels[list(basket.items)].to_numpy()
    before = np.vstack([np.full(prices.shape[1], np.nan), prices[:-1]])
    changes = prices / before - 1
    spending = np.where(np.isnan(changes), 0.0, basket.quantities(basket.levels.index) * before)
    total = spending.sum(axis=1, keepdims=True)
    return spending / np.where(total > 0, total, 1), np.nan_to_num(changes)


def chained(basket: Basket, groups: Sequence[str]) -> pd.DataFrame:
    """Each group's index, to the last month in which all its items of today's basket are published.

    In a month in which none of its items counts, a group moves with headline.
    """
    shares, changes = item_shares(basket)
    members = basket.members(groups)
    weights = shares @ members
    headline = basket.levels[basket.root].pct_change().to_numpy()
    steps = np.where(
        weights > 0, (shares * changes) @ members / np.where(weights > 0, weights, 1), headline[:, None]
    )
    levels = np.cumprod(1 + np.nan_to_num(steps), axis=0)

    priced = basket.levels[list(basket.items)].notna().to_numpy()
    rows = np.arange(len(priced))
    item_ends = np.where(basket.in_basket, (priced * rows[:, None]).max(axis=0), rows[-1])
    ends = np.where(members, item_ends[:, None], rows[-1]).min(axis=0)
    first = min(priced.any(axis=1).argmax(), max(ends.min() - _SHORTEST_MONTHS, 0))
    levels = np.where(rows[:, None] <= ends, 100 * levels / levels[first], np.nan)
    return pd.DataFrame(levels, basket.levels.index, list(groups)).iloc[first:]


def seasonal_factors(levels: pd.DataFrame) -> pd.DataFrame:
    """A month's season is its mean change over the seven years around, without the highest and the lowest.

    Changes are taken from their year's median. So neither a new tariff nor a year of high inflation passes for season.
    """
    index = levels.index
    months = pd.period_range(
        index[0].asfreq("Y").asfreq("M", "start"), index[-1].asfreq("Y").asfreq("M", "end")
    )
    changes = np.log(levels.reindex(months)).diff().to_numpy().reshape(len(months) // 12, 12, -1)
    years = len(changes)
    factors = np.zeros_like(changes)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of a year without data
        # A year that is not whole has a median of its own season, so it takes that of the nearest twelve months.
        medians = np.nanmedian(changes, axis=1)
        for column, series in enumerate(changes.reshape(len(months), -1).T):
            known = np.flatnonzero(~np.isnan(series))
            if len(known):
                medians[known[0] // 12, column] = np.median(series[known[:12]])
                medians[known[-1] // 12, column] = np.median(series[known[-12:]])
        deviations = changes - medians[:, None]
        for year in range(years):
            start = max(min(year - _YEARS_AROUND // 2, years - _YEARS_AROUND), 0)
            window = deviations[start : start + _YEARS_AROUND]
            counts = (~np.isnan(window)).sum(axis=0)
            trimmed = np.nansum(window, axis=0) - np.nanmax(window, axis=0) - np.nanmin(window, axis=0)
            season = np.where((counts >= _FEWEST_YEARS).all(axis=0), trimmed / np.maximum(counts - 2, 1), 0.0)
            path = (season - season.mean(axis=0)).cumsum(axis=0)
            factors[year] = path - path.mean(axis=0)
    return pd.DataFrame(np.exp(factors.reshape(len(months), -1)), months, levels.columns).loc[index]


def in_line_with_headline(
    basket: Basket, rough: pd.DataFrame, given: pd.DataFrame, leaves: Sequence[str]
) -> pd.DataFrame:
    """The ``rough`` seasonal factors, moved so that the ``leaves``' factors average to headline's.

    Headline's, and those of the other leaves, are ``given``. A group takes the difference in proportion to its share
    times the variance of its changes, which is where an error in the season is likeliest.
    """
    moved = [leaf for leaf in leaves if leaf in rough]
    if not moved:
        return rough
    shares, changes = item_shares(basket)
    rows = basket.levels.index.get_indexer(rough.index)
    members = basket.members(leaves)
    weights = pd.DataFrame((shares @ members)[rows], rough.index, list(leaves))
    logs = np.log(rough.join(given))
    missed = (logs[basket.root] - (weights * logs[list(leaves)]).sum(axis=1)).fillna(0.0)

    steps = ((shares * changes) @ members)[rows] / weights.where(weights > 0) - logs[list(leaves)].diff()
    variances = (steps - steps.median()).abs().median()[moved].fillna(0.0) ** 2
    parts = weights[moved] * variances
    parts = parts.div((parts * weights[moved]).sum(axis=1), axis=0).fillna(0.0)
    return rough * np.exp(parts.mul(missed, axis=0).reindex(columns=rough.columns, fill_value=0.0))
