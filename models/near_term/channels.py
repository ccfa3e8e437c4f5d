"""Which drivers pass through to which items of a basket, and over which lags."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..components.options import BasketDrivers, Component, ItemKind
from ..known import Known, logs_of
from .drivers import LEAD, Bootstrap, Driver, held_driver
from .equations import shares_of
from .gasoline import Gasoline, pump_driver
from .model import MonthlyPanel
from .monthly import MonthlyGap
from .pass_through import Channel, Term
from .sample import monthly_sample, published
from .season import fit_season

Spans = Sequence[tuple[int, int]]  # each from a first to a last lag, in months
AT_ONCE = ((0, 0), (1, 1), (2, 2))
WITHIN_A_YEAR = ((1, 3), (4, 6), (7, 12))
SLOWLY = ((1, 3), (4, 9), (10, 18))
# By kind and role: the spans, and the typical share of a driver's change that they pass through in all.
EFFECTS: dict[ItemKind | None, dict[str, tuple[Spans, float]]] = {
    "fuel": {"oil": (AT_ONCE, 0.0)},  # a quick effect, which the data tell unaided
    "utility": {"gas": (WITHIN_A_YEAR, 0.2), "oil": (WITHIN_A_YEAR, 0.1)},
    "food": {"food": (SLOWLY, 0.1), "exchange_rate": (SLOWLY, 0.05), "gas": (SLOWLY, 0.02)},
    "goods": {"exchange_rate": (SLOWLY, 0.1), "oil": (SLOWLY, 0.01), "gas": (SLOWLY, 0.01)},
    "services": {"oil": (SLOWLY, 0.01), "food": (SLOWLY, 0.01), "gas": (SLOWLY, 0.005)},
    None: {  # a mix of them all, such as headline
        "oil": ((*AT_ONCE, (3, 12)), 0.024),
        "gas": (WITHIN_A_YEAR, 0.018),
        "food": (SLOWLY, 0.022),
        "exchange_rate": (SLOWLY, 0.04),
    },
}


@dataclass(frozen=True)
class DriverPaths:
    """The drivers that have data, from ``LEAD`` + 1 months before a panel's first to its last."""

    levels: pd.DataFrame  # 100 times the log; NaN before a series starts, and its last value after it ends
    ends: dict[str, int]  # the row of each series' last data

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        return {str(name): column.to_numpy() for name, column in self.levels.items()}

    def held(self, name: str, series: Sequence[str], target: np.ndarray, by_cost: bool) -> list[Driver]:
        """The mean of these series as one driver, or none if none has data."""
        paths = {one: self._columns[one] for one in series if one in self.ends}
        return [held_driver(name, paths, self.ends, target, by_cost)] if paths else []


def driver_paths(known: Known, names: Sequence[str], months: pd.PeriodIndex) -> DriverPaths:
    where = f"The monthly forecast at {known.origin}"
    span = pd.period_range(months[0] - LEAD - 1, months[-1])
    paths, ends = {}, {}
    for name in dict.fromkeys(names):
        data = _months_of(known, name, where)
        if data.empty:
            continue
        months_seen, values = data.index.asi8, data.to_numpy()
        ends[name] = months_seen[-1] - span.asi8[0]
        if quotes := known.quotes.get(name):
            later = quotes.ahead.index.asi8 > months_seen[-1]
            months_seen = np.r_[months_seen, quotes.ahead.index.asi8[later]]
            values = np.r_[values, quotes.ahead.to_numpy()[later]]
            ends[name] = quotes.day.asfreq("M").ordinal - span.asi8[0]
        if values.min() > 0:
            values = 100 * np.log(values)
        elif known.in_logs(name):
            logs_of(
                pd.Series(values, pd.PeriodIndex.from_ordinals(months_seen, freq="M")), f"{where}: '{name}'"
            )
        paths[name] = np.interp(span.asi8, months_seen, values, left=np.nan)
    return DriverPaths(pd.DataFrame(paths, span), ends)


def channels_of(
    known: Known,
    panel: MonthlyPanel,
    leaves: Sequence[Component],
    options: Sequence[MonthlyGap],
    roles: BasketDrivers,
    paths: DriverPaths,
) -> list[Channel]:
    """The items of a kind share a channel, and so do a file's other items under one parent.

    An item with drivers of its own has one to itself, as has a declared leaf without a kind.
    """
    channels = []
    groups: dict[tuple[ItemKind | None, str | None], list[int]] = {}
    for column, (leaf, model) in enumerate(zip(leaves, options, strict=True)):
        if model.inputs():
            channels.append(_own_channel(known, panel, column, leaf, model, paths))
        elif leaf.kind:
            groups.setdefault((leaf.kind, None), []).append(column)
        elif not (leaf.regulated and leaf.constant is not None):
            is_declared = leaf.series in known.monthly
            groups.setdefault((None, leaf.series if is_declared else leaf.parent), []).append(column)
    by_role, usual = roles.by_role, MonthlyGap()
    for (kind, _), columns in groups.items():
        index = _settled_index(panel, columns)
        terms = [
            Term(driver, first, last, typical / len(spans))
            for role, (spans, typical) in EFFECTS[kind].items()
            for driver in paths.held(role, by_role.get(role, ()), index, by_cost=kind == "fuel")
            for first, last in spans
        ]
        channels.append(Channel(columns, terms, usual.half_lives, usual.window))
    return channels


def _own_channel(
    known: Known, panel: MonthlyPanel, column: int, leaf: Component, model: MonthlyGap, paths: DriverPaths
) -> Channel:
    index = _settled_index(panel, [column])
    drivers = {
        driver.name: driver
        for name in model.drivers
        if name != leaf.series
        for driver in paths.held(name, [name], index, known.in_logs(name))
    }
    if model.gasoline:
        drivers[model.gasoline.pump] = _pump(known, panel, index, str(leaf.series), model, model.gasoline)
    return model.channel(column, list(drivers.values()), signed=not all(map(known.in_logs, drivers)))


def _pump(
    known: Known, panel: MonthlyPanel, index: np.ndarray, series: str, model: MonthlyGap, gasoline: Gasoline
) -> Driver:
    """Against the item's index without its season, which must go on where pump prices end."""
    changes = np.diff(index[LEAD:])
    season = fit_season(changes[:, None], panel.months).factors[: panel.settled, 0]
    logs = np.r_[0, (changes - season).cumsum()]
    levels = pd.Series(np.exp(logs / 100), pd.period_range(panel.months[0] - 1, periods=len(logs)))
    with_item = replace(known, monthly=known.monthly.assign(**{series: levels}))
    names = [gasoline.pump, gasoline.oil]
    settled, inputs = monthly_sample(with_item, series, names, model.window, model.driver_lags)
    past = range(1, len(inputs[gasoline.pump]) - 1)
    to_come = (panel.months[-1] - inputs[gasoline.pump].index[-1]).n
    no_draws = Bootstrap(past, np.empty((0, max(to_come, 0)), int), model.volatility_half_life)
    driver = pump_driver(gasoline, known, inputs[gasoline.pump], inputs[gasoline.oil], settled, no_draws)
    return driver.spanning((panel.months[0] - settled.index[1]).n, len(panel.months))


def _settled_index(panel: MonthlyPanel, columns: Sequence[int]) -> np.ndarray:
    """100 times the log of these items' mean price, from the drivers' first month to the last that is fitted."""
    changes = panel.changes[: panel.settled, columns] @ shares_of(panel.weights[columns])
    return np.pad(changes.cumsum(), (LEAD + 1, 0))


def _months_of(known: Known, name: str, where: str) -> pd.Series:
    """A quarterly series stands for the middle months of its quarters."""
    if name not in known.monthly and name in known.quarterly:
        quarters = known.quarterly[name].dropna()
        return quarters.set_axis(quarters.index.asfreq("M", "start") + 1)
    return (known.monthly[name] if name in known.monthly else published(known, name, where)).dropna()
