"""What the latest days or weeks of a series say of the months that are not yet whole."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from .frequency import BY_DAYS, interpolate
from .options import SeriesOptions


@dataclass(frozen=True)
class Quotes:
    """``ahead`` follows the last whole month: any part month, then the latest quote, which holds from there on."""

    ahead: pd.Series
    day: pd.Period  # of the latest quote
    to_come: float = 0.0  # the share of the part month's quotes for which the latest stands in
    by_days: bool = False  # whether it holds on every calendar day, so that long months count for more
    partly_monthly: bool = False  # whether it derives from a monthly series too, which is held unchanged

    def until(self, month: pd.Period) -> "Quotes":
        """Without what was quoted after ``month``."""
        if self.day.asfreq("M") <= month:
            return self
        return replace(self, ahead=self.ahead.loc[:month], day=month.asfreq("D", "end"), to_come=0.0)


def quotes_of(days: pd.Series, left: int, by_days: bool, aggregate: str) -> Quotes:
    """From a series of days or weeks whose last month has ``left`` quotes still to come."""
    day, latest = days.index[-1], float(days.iloc[-1])
    month = day.asfreq("M")
    seen = days.loc[month.asfreq("D", "start") :]
    level = latest if aggregate == "last" else (seen.sum() + left * latest) / (len(seen) + left)
    ahead = pd.Series([level, latest], pd.period_range(month, periods=2, name="period"))
    return Quotes(ahead.iloc[0 if left else 1 :], day, left / (len(seen) + left), by_days)


def continued(whole: pd.Series, quotes: Quotes | None, last: pd.Period) -> pd.Series:
    """Monthly levels to ``last``: the whole months, then what the quotes say, and no change from there."""
    levels = whole.dropna()
    if quotes and len(quotes.ahead):
        levels = levels.combine_first(quotes.ahead)
    months = pd.period_range(levels.index[0], max(last, levels.index[-1]), name="period")
    return interpolate(levels.reindex(months)).ffill().loc[:last].rename(whole.name)


def without_season(quotes: Quotes, seasonal: pd.Series | None, options: SeriesOptions) -> Quotes:
    """Each quote loses the seasonal factor that its calendar month last had."""
    if seasonal is None:
        return quotes
    logs = options.decomposition == "log"
    quoted_in = [min(month, quotes.day.asfreq("M")).month for month in quotes.ahead.index]
    factors = seasonal.groupby(seasonal.index.month).last()[quoted_in].to_numpy()
    return replace(quotes, ahead=quotes.ahead / factors if logs else quotes.ahead - factors)


def joint_quotes(inputs: Mapping[str, Quotes | None], ahead: pd.Series) -> Quotes:
    """Of a derived series whose months after the whole ones are ``ahead``."""
    quoted = [quotes for quotes in inputs.values() if quotes]
    newest = max(quoted, key=lambda quotes: quotes.day)
    mixed = len(quoted) < len(inputs)
    by_days = not mixed and all(quotes.by_days for quotes in quoted)
    return Quotes(ahead, newest.day, newest.to_come, by_days, mixed or any(q.partly_monthly for q in quoted))


def aggregate_of(options: SeriesOptions, quotes: Quotes | None) -> str:
    """How the series' months make a quarter."""
    return BY_DAYS if quotes and quotes.by_days and options.aggregate == "mean" else options.aggregate
