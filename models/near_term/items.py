"""The monthly model on each item of a basket."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..components.options import BasketDrivers
from ..known import Known
from ..preparation.quotes import continued
from ..prices.basket import Basket
from ..prices.items import ItemForecast
from .monthly import MonthlyGap, _outlook


def forecast_items(
    known: Known, basket: Basket, drivers: BasketDrivers, models: Mapping[str, MonthlyGap], last: pd.Period
) -> ItemForecast:
    """To the month ``last``. ``models`` are by series."""
    live = [item for item, counts in zip(basket.items, basket.in_basket, strict=True) if counts]
    first = min(basket.levels[item].last_valid_index() for item in live) + 1
    months, horizon = pd.period_range(first, last), (last.asfreq("Q") - known.origin).n + 1
    season, underlying, std = pd.DataFrame(0.0, range(1, 13), live), pd.DataFrame(0.0, months, live), {}
    passed: dict[str, pd.DataFrame] = {}
    responses: dict[str, np.ndarray] = {}
    for column, item in enumerate(live):
        series = basket.components[item].series or item
        if series not in known.monthly:
            changes = 100 * np.log(basket.levels[item]).diff().dropna().tail(72)
            usual = changes.groupby(changes.index.month).median().reindex(season.index, fill_value=0.0)
            season[item], underlying[item] = usual - usual.mean(), changes.tail(24).sum() / 24
            std[item] = float(changes.std()) if len(changes) > 1 else 1.0
            continue
        model = models.get(series, MonthlyGap())
        outlook = _outlook(model, known, series, horizon, None)
        factors = (100 * np.log(basket.levels[item] / known.monthly[series])).diff().dropna().tail(12)
        season.loc[factors.index.month, item] = factors.to_numpy()
        underlying[item] = outlook.added.continuation.reindex(months, fill_value=0.0)
        std[item] = float(100 * np.log(outlook.published).diff().tail(120).std())
        for driver, added in outlook.added.drivers.items():
            passed.setdefault(str(driver), 0 * underlying)[item] = added.reindex(months, fill_value=0.0)
            lags = outlook.coefficients.mean().filter(like=f"{driver}(").to_numpy()
            responses.setdefault(str(driver), np.zeros((13, len(live))))[: len(lags), column] = lags
    paths = {
        name: 100 * np.log(continued(known.monthly[name], known.quotes.get(name), last)) for name in passed
    }
    span = pd.period_range(first - 24, last)
    return ItemForecast(
        season,
        passed,
        underlying,
        pd.Series(std),
        pd.DataFrame(paths).reindex(span),
        responses,
        pd.Series(np.nan, months),
    )
