"""The monthly model on the items of a basket."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from ..components.options import BasketDrivers, Component
from ..known import Known
from ..prices.basket import Basket
from ..prices.items import ItemForecast
from .channels import DriverPaths, channels_of, driver_paths
from .drivers import LEAD
from .equations import discounts, ratio, shares_of
from .model import MonthlyFit, MonthlyPanel, fit_model
from .monthly import MonthlyGap
from .spread import headline_surprises, yearly_spread

FEWEST_TO_FIT = 24  # monthly changes
STD_HALF_LIFE = 60


def forecast_items(
    known: Known, basket: Basket, drivers: BasketDrivers, models: Mapping[str, MonthlyGap], last: pd.Period
) -> ItemForecast:
    """To the month ``last``. ``models`` are by series."""
    items = [item for item, counts in zip(basket.items, basket.in_basket, strict=True) if counts]
    leaves, usual = [basket.components[item] for item in items], MonthlyGap()
    options = [models.get(leaf.series or item, usual) for item, leaf in zip(items, leaves, strict=True)]
    prices = _prices(basket, items)
    panel = _panel(known, basket, prices, leaves, options, last)

    # A role's series may start after the cutoff.
    names = [name for series in drivers.by_role.values() for name in series if name in known.monthly]
    names += [name for model in options for name in model.inputs()]
    paths = driver_paths(known, names, panel.months)
    fit = fit_model(panel, channels_of(known, panel, leaves, options, drivers, paths))

    unpublished = np.isnan(prices.to_numpy()[::-1]).argmin(axis=0).max()
    months = pd.period_range(prices.index[-1] - unpublished + 1, last)
    first = (months[0] - panel.months[0]).n
    passed = {name: effect[: len(months)] for name, effect in fit.passed(first).items()}
    underlying = (fit.expected + fit.driven + fit.season.easter)[first:][: len(months)] - sum(passed.values())
    for column, leaf in enumerate(leaves):
        if leaf.regulated and leaf.constant is not None:
            underlying[:, column] = leaf.constant / 12
    columns, coming_year = pd.Index(items), slice(panel.settled, panel.settled + 12)
    return ItemForecast(
        season=pd.DataFrame(
            fit.season.factors[coming_year], panel.months[coming_year].month, columns
        ).sort_index(),
        passed={name: pd.DataFrame(effect, months, columns) for name, effect in passed.items()},
        underlying=pd.DataFrame(underlying, months, columns),
        std=pd.Series(_std(fit.errors), columns),
        drivers=paths.levels.loc[months[0] - 24 : last, list(passed)].bfill(),
        responses=fit.responses(),
        spread=_spread(
            basket, panel, fit, paths, models.get(basket.components[basket.root].series or "", usual), months
        ),
    )


def _prices(basket: Basket, items: Sequence[str]) -> pd.DataFrame:
    """100 times the logs, over the months in which any item has a price. Gaps are filled on a straight line."""
    levels = basket.levels[items]
    values = levels.to_numpy(float)
    if (bad := np.argwhere(values <= 0)).size:
        row, column = bad[0]
        raise InputError(
            f"The price of '{items[column]}' is {values[row, column]:g} in {levels.index[row]}, so it has no "
            "logarithm. Correct the value, or leave the month empty."
        )
    logs, seen = 100 * np.log(values), ~np.isnan(values)
    rows = np.arange(len(logs))
    for column in np.flatnonzero(seen.any(axis=0) & ~seen.all(axis=0)):
        known = seen[:, column]
        logs[:, column] = np.interp(rows, rows[known], logs[known, column], np.nan, np.nan)
    return pd.DataFrame(logs, levels.index, items)[~np.isnan(logs).all(axis=1)]


def _panel(
    known: Known,
    basket: Basket,
    prices: pd.DataFrame,
    leaves: Sequence[Component],
    options: Sequence[MonthlyGap],
    last: pd.Period,
) -> MonthlyPanel:
    start, end = prices.index[0], prices.index[-1]
    if (end - start).n < FEWEST_TO_FIT:
        raise InputError(
            f"The monthly forecast at {known.origin} has {(end - start).n} monthly changes and needs "
            f"{FEWEST_TO_FIT}. Supply a longer history of '{basket.components[basket.root].series}' and its items."
        )
    # The last month that is out when the origin's quarter begins, so that no release within a round moves the fit.
    last_fitted = min(max(known.origin.asfreq("M", "start") - 2, start + FEWEST_TO_FIT), end)
    start = max(start, last_fitted - max(model.window for model in options))
    span = pd.period_range(start, max(last, end + 12))  # a year ahead at least, for the season
    settled, months = (last_fitted - start).n, span[1:]
    changes = np.diff(prices.reindex(span).to_numpy(), axis=0)
    weights = _shares(basket, prices, last_fitted)
    _borrow(changes[:settled], leaves, weights)
    # An announced change is no news when it comes, and says nothing of the next.
    announced = basket.announced.reindex(index=months[settled:], columns=prices.columns).to_numpy(float)
    changes[settled:][~np.isnan(announced)] = np.nan
    return MonthlyPanel(
        months,
        changes,
        settled,
        [model.dynamics for model in options],
        weights,
        regulated=np.array([leaf.regulated for leaf in leaves]),
        energy=np.array([leaf.kind in ("fuel", "utility") for leaf in leaves]),
    )


def _shares(basket: Basket, prices: pd.DataFrame, month: pd.Period) -> np.ndarray:
    """Of the items that are forecast, at the prices of that month or their nearest."""
    logs = prices.ffill().bfill().loc[month].to_numpy()
    quantities = basket.quantities(pd.PeriodIndex([month + 1]))[0, basket.in_basket]
    return shares_of(np.nan_to_num(quantities * np.exp(logs / 100)) + 1e-12)


def _borrow(changes: np.ndarray, leaves: Sequence[Component], weights: np.ndarray) -> None:
    """Fill in the months that an item lacks: from those of its kind and parent, else of its kind, else from all."""
    seen = ~np.isnan(changes)
    values, lacking = np.nan_to_num(changes), np.flatnonzero(~seen.all(axis=0))
    kinds, parents = np.array([[leaf.kind or "", leaf.parent or ""] for leaf in leaves]).T
    of_kind = kinds[:, None] == kinds[lacking]
    for peers in (of_kind & (parents[:, None] == parents[lacking]), of_kind, np.ones_like(of_kind)):
        counted = seen @ (weights[:, None] * peers)
        means = np.where(counted > 0, ratio(values @ (weights[:, None] * peers), counted), np.nan)
        changes[:, lacking] = np.where(np.isnan(changes[:, lacking]), means, changes[:, lacking])
    np.nan_to_num(changes, copy=False)


def _std(errors: np.ndarray) -> np.ndarray:
    weights = discounts(len(errors), STD_HALF_LIFE)
    return np.sqrt(weights @ np.nan_to_num(errors) ** 2 / (weights @ ~np.isnan(errors)))


def _spread(
    basket: Basket,
    panel: MonthlyPanel,
    fit: MonthlyFit,
    paths: DriverPaths,
    options: MonthlyGap,
    months: pd.PeriodIndex,
) -> pd.Series:
    published = (basket.last_published - panel.months[0]).n + 1
    changes = np.diff(paths.levels.to_numpy(), axis=0)[LEAD : LEAD + published]
    drivers = {
        name: (changes[:, column], paths.ends[name] - LEAD - published)
        for column, name in enumerate(paths.ends)
    }
    ahead = pd.period_range(basket.last_published + 1, months[-1])
    surprises = headline_surprises(fit, panel.weights, published, drivers)
    spread = options.widen * yearly_spread(surprises, len(ahead), options.volatility_half_life)
    # From logs to percent, at the rate of the last twelve months.
    growth = np.exp(np.nan_to_num(panel.changes[:published][-12:]).sum(axis=0) @ panel.weights / 100)
    return pd.Series(spread * growth, ahead).reindex(months, fill_value=0.0)
