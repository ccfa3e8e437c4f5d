"""A driver's monthly changes: published, then as its latest days say, then simulated."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..known import Known
from ..preparation.quotes import Quotes, continued
from .equations import DriverProcess, at_current_volatility, clear_drift, fit_driver
from .sample import FEWEST_MONTHS, changes

LEAD = 18  # the longest lag of a driver, in months


@dataclass(frozen=True)
class Bootstrap:
    """Each future month of a path repeats one past month's shocks, so drivers keep their correlation."""

    past: range  # the months in which every series has a residual
    dates: np.ndarray  # (draws, months after those): which of them to repeat
    half_life: float

    def shocks(self, residuals: np.ndarray) -> np.ndarray:
        """(1 + draws, months after the residuals'). Row 0 is zero."""
        scaled = at_current_volatility(residuals, self.half_life)
        drawn = scaled[self.dates[:, len(scaled) - self.past.stop :]] - scaled[self.past].mean()
        return np.pad(drawn, ((1, 0), (0, 0)))

    def run(self, process: DriverProcess, widen: np.ndarray) -> np.ndarray:
        """Paths (1 + draws, months) of a driver's changes."""
        return process.simulate(widen * self.shocks(process.residuals))

    def months_after(self, history: int) -> int:
        return max(self.past.stop + self.dates.shape[1] - history, 0)


@dataclass(frozen=True)
class Driver:
    """What passes through: the changes of one series, or of a mix of several."""

    name: str
    paths: np.ndarray  # (1 + draws, months); row 0 is the point
    sources: dict[str, np.ndarray]  # what each series' data and path add to row 0. Any rest is a drift
    responses: dict[str, np.ndarray]  # of the driver, by lag from 0, to 1 more in a source's change

    def spanning(self, first: int, months: int) -> "Driver":
        """From ``LEAD`` months before its month ``first``. Months before its own have its mean change."""

        def cut(values: np.ndarray, filler: float) -> np.ndarray:
            missing = np.full((*values.shape[:-1], max(LEAD - first, 0)), filler)
            return np.concatenate([missing, values[..., max(first - LEAD, 0) : first + months]], axis=-1)

        paths = cut(self.paths, self.paths[0, :FEWEST_MONTHS].mean())
        return replace(self, paths=paths, sources={name: cut(part, 0) for name, part in self.sources.items()})


def forecast_driver(known: Known, driver: pd.Series, target: pd.Series, bootstrap: Bootstrap) -> Driver:
    """A driver that follows its quotes, or else its own equation."""
    name, d = str(driver.name), changes(known, driver)
    process = fit_driver(d)
    months = bootstrap.months_after(len(d))
    future = bootstrap.run(process, still_uncertain(known.quotes.get(name), driver, months))
    if len(quoted := quoted_changes(known, driver)):
        future += np.r_[quoted, np.full(months, process.drift)][:months] - future[0]
    if known.in_logs(name) and known.in_logs(str(target.name)):
        d = d * cost_share(np.log(driver.to_numpy()), np.log(target.to_numpy()))
    paths = np.hstack([np.tile(d, (len(future), 1)), future])
    return Driver(name, paths, {name: paths[0]}, {name: np.ones(1)})


def held_driver(
    name: str, paths: dict[str, np.ndarray], ends: dict[str, int], settled: np.ndarray, by_cost: bool
) -> Driver:
    """The mean change of series that stay at their last value.

    ``paths`` are 100 times their logs, NaN before they start, and ``ends`` the positions of their last data.
    ``settled`` is the same of the target, as far as it is fitted. A series with a clear drift, such as the
    exchange rate under high inflation, goes on passing that through, or the target's trend would seem to drop.
    """
    sources, drifts = {}, []
    for series, path in paths.items():
        d = np.diff(path)
        if by_cost:
            d *= np.nan_to_num(cost_share(path / 100, settled / 100), nan=1)
        fitted = np.diff(path[: min(len(settled), ends[series] + 1)])
        fitted = fitted[~np.isnan(fitted)]
        drift = clear_drift(fitted) if len(fitted) >= FEWEST_MONTHS else 0.0
        drifts.append(drift * (np.isnan(d) | (np.arange(len(d)) >= ends[series])) / len(paths))
        sources[series] = np.nan_to_num(d) / len(paths)
    total = np.sum([*sources.values(), *drifts], axis=0)
    return Driver(name, total[None], sources, {series: np.array([1 / len(paths)]) for series in paths})


def quoted_changes(known: Known, level: pd.Series) -> np.ndarray:
    """The changes after a series' last whole month, up to the first month that is all at the latest quote."""
    quotes = known.quotes.get(str(level.name))
    if quotes is None or quotes.ahead.empty:
        return np.empty(0)
    levels = continued(level, quotes, quotes.ahead.index[-1])
    return changes(known, levels.loc[level.index[-1] :])


def still_uncertain(quotes: Quotes | None, level: pd.Series, months: int) -> np.ndarray:
    """The size (months,) of the shocks after a series' last whole month, relative to those without quotes.

    For a random walk, a step at the point ``s`` of a month adds ``1 - s`` to that month's change and ``s`` to the
    next's. So the steps of its last share ``f`` have ``f^3 / 2`` and ``(1 - (1 - f)^3) / 2`` of a change's variance.
    """
    if quotes is None or quotes.ahead.empty:
        return np.ones(months)
    f, count = quotes.to_come, (quotes.ahead.index[-1] - level.index[-1]).n
    variances = np.r_[np.zeros(count), f**3 / 2, 1 - (1 - f) ** 3 / 2][2:]
    return np.sqrt(np.r_[variances, np.ones(months)][:months])


def cost_share(driver: np.ndarray, target: np.ndarray) -> np.ndarray:
    """What scales each of a driver's changes, since 10% on dear oil costs more than 10% on cheap oil.

    From logs that start in the same month: the driver's price relative to the target's, 1 from where either ends.
    """
    both = min(len(driver), len(target))
    relative = driver[:both] - target[:both]
    return np.r_[np.exp((relative[1:] + relative[:-1]) / 2 - relative[-1]), np.ones(len(driver) - both)]
