"""Which drivers pass through to which items of a basket, and over which lags."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..components.options import BasketDrivers, Component, ItemKind
from ..known import Known, logs_of
from ..preparation.quotes import continued
from .drivers import LEAD, Bootstrap, Driver, held_driver
from .equations import shares_of
from .gasoline import Gasoline, pump_driver
from .model import Panel
from .monthly import MonthlyGap
from .pass_through import Channel, Span
from .sample import monthly_sample, published, require_fresh

AT_ONCE = ((0, 0), (1, 1), (2, 2))
WITHIN_A_YEAR = ((1, 3), (4, 6), (7, 12))
SLOWLY = ((1, 3), (4, 9), (10, 18))
SPANS: dict[ItemKind | None, dict[str, Sequence[Span]]] = {
    "fuel": {"oil": AT_ONCE},
    "utility": {"gas": WITHIN_A_YEAR, "oil": WITHIN_A_YEAR},
    "food": {"food": SLOWLY, "exchange_rate": SLOWLY, "gas": SLOWLY},
    "goods": {"exchange_rate": SLOWLY, "oil": SLOWLY, "gas": SLOWLY},
    "services": {"oil": SLOWLY, "food": SLOWLY, "gas": SLOWLY},
    None: {"oil": (*AT_ONCE, (3, 12)), "gas": WITHIN_A_YEAR, "food": SLOWLY, "exchange_rate": SLOWLY},
}
QUICK_POWER = 1.0
SLOW_POWER = 0.0


@dataclass(frozen=True)
class DriverPaths:
    """The drivers that have data, from ``LEAD`` + 1 months before a panel's first to its last."""

    levels: pd.DataFrame  # 100 times the log; NaN before a series starts, and its last value after it ends
    ends: dict[str, int]  # the row of each series' last data

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        return {str(name): column.to_numpy() for name, column in self.levels.items()}

    def held(self, name: str, series: Sequence[str], target: np.ndarray, power: float) -> list[Driver]:
        """The mean of these series as one driver, or none if none has data."""
        paths = {one: self._columns[one] for one in series if one in self.ends}
        return [held_driver(name, paths, self.ends, target, power)] if paths else []


def driver_paths(
    known: Known, names: Sequence[str], months: pd.PeriodIndex, last_price: pd.Period
) -> DriverPaths:
    where = f"The monthly forecast at {known.origin}"
    span = pd.period_range(months[0] - LEAD - 1, months[-1])
    paths, ends = {}, {}
    for name in dict.fromkeys(names):
        data = _months_of(known, name, where)
        if data.empty:
            continue
        require_fresh(data, last_price, where)
        quotes = known.quotes.get(name)
        levels = continued(data, quotes, span[-1])
        in_logs = known.in_logs(name) or levels.min() > 0
        paths[name] = (
            (100 * logs_of(levels, f"{where}: '{name}'") if in_logs else levels).reindex(span).to_numpy()
        )
        ends[name] = ((quotes.day.asfreq("M") if quotes else data.index[-1]) - span[0]).n
    return DriverPaths(pd.DataFrame(paths, span), ends)


def channels_of(
    known: Known,
    panel: Panel,
    leaves: Sequence[Component],
    options: Sequence[MonthlyGap],
    roles: BasketDrivers,
    paths: DriverPaths,
) -> list[Channel]:
    """The items of a kind share a channel. An item with drivers of its own, or without a kind, has one to itself."""
    channels = []
    groups: dict[tuple[ItemKind | None, int], list[int]] = {}
    for column, (leaf, model) in enumerate(zip(leaves, options, strict=True)):
        if model.inputs():
            channels.append(_own_channel(known, panel, column, leaf, model, paths))
        elif leaf.kind:
            groups.setdefault((leaf.kind, 0), []).append(column)
        elif not (leaf.regulated and leaf.constant is not None):
            groups[None, column] = [column]
    by_role, usual = roles.by_role, MonthlyGap()
    for (kind, _), columns in groups.items():
        index = _settled_index(panel, columns)
        terms = [
            (driver, span)
            for role, spans in _spans(kind, by_role).items()
            for driver in paths.held(
                role, by_role[role], index, QUICK_POWER if spans[0] == (0, 0) else SLOW_POWER
            )
            for span in spans
        ]
        channels.append(Channel(columns, terms, usual.half_lives, usual.window))
    return channels


def _spans(kind: ItemKind | None, by_role: Mapping[str, Sequence[str]]) -> dict[str, Sequence[Span]]:
    return {role: spans for role, spans in SPANS[kind].items() if role in by_role}


def _own_channel(
    known: Known, panel: Panel, column: int, leaf: Component, model: MonthlyGap, paths: DriverPaths
) -> Channel:
    index = _settled_index(panel, [column])
    drivers = {
        driver.name: driver
        for name in model.drivers
        if name != leaf.series
        for driver in paths.held(name, [name], index, QUICK_POWER * known.in_logs(name))
    }
    if model.gasoline:
        drivers[model.gasoline.pump] = _pump(known, panel, index, str(leaf.series), model, model.gasoline)
    return model.channel(column, list(drivers.values()), signed=not all(map(known.in_logs, drivers)))


def _pump(
    known: Known, panel: Panel, index: np.ndarray, series: str, model: MonthlyGap, gasoline: Gasoline
) -> Driver:
    """Against the item's index as published, so that the pump price keeps as much of its season as that has."""
    levels = pd.Series(
        np.exp(index[LEAD:] / 100), pd.period_range(panel.months[0] - 1, periods=panel.settled + 1)
    )
    with_item = replace(known, monthly=known.monthly.assign(**{series: levels}))
    names = [gasoline.pump, gasoline.oil]
    settled, inputs = monthly_sample(with_item, series, names, model.window, model.driver_lags)
    no_draws = Bootstrap(range((panel.months[-1] - settled.index[0]).n), np.empty((0, 0), int), 1)
    driver = pump_driver(gasoline, known, inputs[gasoline.pump], inputs[gasoline.oil], settled, no_draws)
    return driver.spanning((panel.months[0] - settled.index[1]).n, len(panel.months))


def _settled_index(panel: Panel, columns: Sequence[int]) -> np.ndarray:
    """100 times the log of these items' mean price, from the drivers' first month to the last that is fitted."""
    changes = panel.changes[: panel.settled, columns] @ shares_of(panel.weights[columns] + 1e-12)
    return np.pad(changes.cumsum(), (LEAD + 1, 0))


def _months_of(known: Known, name: str, where: str) -> pd.Series:
    """A quarterly series stands for the middle months of its quarters."""
    if name not in known.monthly and name in known.quarterly:
        quarters = known.quarterly[name].dropna()
        return quarters.set_axis(quarters.index.asfreq("M", "start") + 1)
    if name in known.monthly and not known.monthly[name].count():
        return pd.Series()
    return published(known, name, where)
