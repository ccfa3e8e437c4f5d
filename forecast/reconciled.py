"""The months under the final projection, and what they settle of the quarterly split."""

from functools import partial

import numpy as np
import pandas as pd

from ..models.components import PriceTree
from ..models.components.forecasts import Settled
from ..models.judgment.tunes import Tunes
from ..models.near_term.outlook import PriceOutlook
from ..models.prices.months import ANNOUNCED, STATUSES, TUNED, Months
from ..models.prices.reconciling import reconciled
from ..models.prices.tuning import driver_effects
from ..models.structural.project.forecast import Projection
from ..project.settings import Settings
from ..tasks.stage import stage
from .hand_over import led_variables
from .judged_months import judged_months
from .price_drivers import model_drivers, quarterly_paths


@stage("months")
def reconcile_months(
    settings: Settings, prices: PriceOutlook, tunes: Tunes, projection: Projection
) -> Months:
    """Published, announced and tuned figures stay. The others move until each projected node has the model's rates."""
    months, paths = prices.months, projection.paths
    rates = {}
    for node, adjusted in node_rates(settings, prices, paths).items():
        unadjusted = adjusted.loc[: prices.last_shown] + 400 * np.log(prices.factors[node]).diff()
        rates[node] = unadjusted.reindex(months.quarters).to_numpy()
    assumed = quarterly_paths(settings, prices, tunes)
    moves = {
        series: _in_months(paths[variable] - assumed[series], projection.first, months)
        for series, (variable, shock) in model_drivers(settings, prices).items()
        if _is_judged(projection, variable, shock)
    }
    std = prices.items.std.reindex(months.basket.items, fill_value=0.0).to_numpy()
    effects = driver_effects(months, prices.items, moves)
    return reconciled(months, partial(judged_months, settings, prices, tunes), rates, std, effects)


def _is_judged(projection: Projection, variable: str, shock: str) -> bool:
    """If it only follows the economy, as a currency does the rate, its effect is spread like that of the rest."""
    judged = (tune for tune in projection.tunes if tune.layer in ("judgment", "scenario"))
    return any(tune.variable == variable or tune.shock == shock for tune in judged)


def node_rates(settings: Settings, prices: PriceOutlook, paths: pd.DataFrame) -> dict[str, pd.Series]:
    """The annualised log rates that the model gives its nodes."""
    rates = {}
    for lead in led_variables(settings, prices):
        path = paths[lead.variable]
        if lead.entry.transform == "yoy":
            logs = 100 * np.log(prices.adjusted(prices.months, lead.node))
            to_come = ~prices.months.is_published(lead.node)[2::3]
            for quarter in logs.index[to_come].intersection(path.index):
                logs[quarter] = logs[quarter - 4] + path[quarter]
            path = logs.loc[: path.index[-1]]
        rates[lead.node] = path if lead.entry.transform == "qoq" else 4 * path.diff()
    components = prices.months.basket.components
    return rates | {
        name: paths[variable] for name in prices.factors if (variable := components[name].variable)
    }


def _in_months(by_quarters: pd.Series, first: pd.Period, months: Months) -> pd.Series:
    """Each quarter's value from ``first`` on in its months to come, and the last one after those."""
    values = (
        by_quarters.loc[first:]
        .reindex(months.periods.asfreq("Q"))
        .ffill()
        .fillna(0.0)
        .set_axis(months.periods)
    )
    return values.where(months.periods > months.basket.last_published, 0.0)


def settled_quarters(
    prices: PriceOutlook, months: Months, tree: PriceTree, projection: Projection
) -> Settled:
    """The leaves' rates that the months decide: all up to the last quarter shown, and later only what is tuned."""
    quarters = projection.periods[-projection.horizon :]
    shown = quarters <= prices.last_shown
    rates, by_tunes = pd.DataFrame(np.nan, quarters, tree.leaves), pd.DataFrame(False, quarters, tree.leaves)
    for leaf in tree.leaves:
        statuses = months.status[:, months.basket.under[leaf]].reshape(len(months.quarters), -1)
        is_tuned, is_announced = (
            pd.Series((statuses == STATUSES.index(status)).any(axis=1), months.quarters)[quarters]
            for status in (TUNED, ANNOUNCED)
        )
        adjusted = 400 * np.log(prices.adjusted(months, leaf)).diff()[quarters]
        rates[leaf], by_tunes[leaf] = adjusted.where(shown | is_tuned | is_announced), is_tuned
    return Settled(rates, by_tunes)
