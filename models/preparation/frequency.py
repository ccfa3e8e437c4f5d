"""Regular series on a PeriodIndex: months into quarters, gaps filled, columns aligned by date."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...messages.errors import InputError

Flags = list[tuple[str, str]]  # period, note
BY_DAYS = "days"  # an aggregate beside those that a user sets: the mean over calendar days


def to_quarters(values: pd.Series, aggregate: str) -> pd.Series:
    """The whole quarters of a monthly series without holes. A quarterly one passes through."""
    if not is_monthly(values):
        return values
    first = values.index[0].ordinal
    whole = values.to_numpy()[-first % 3 :]
    months = whole[: len(whole) // 3 * 3].reshape(-1, 3)
    if aggregate == BY_DAYS:
        days = values.index.days_in_month.to_numpy()[-first % 3 :][: months.size].reshape(-1, 3)
        # Measured from the last month, so that a rate which did not change comes out to the last digit.
        quarters = months[:, -1] + ((months - months[:, -1:]) * days).sum(axis=1) / days.sum(axis=1)
    else:
        quarters = months[:, -1] if aggregate == "last" else getattr(months, aggregate)(axis=1)
    return pd.Series(quarters, periods(-(-first // 3), len(quarters), "Q"))


def month_weights(quarter: pd.Period, aggregate: str) -> np.ndarray:
    """The weights (3,) with which ``to_quarters`` makes a quarter of its months."""
    months = pd.period_range(quarter.asfreq("M", "start"), periods=3)
    return np.array([to_quarters(pd.Series(unit, months), aggregate).iloc[0] for unit in np.eye(3)])


def quarter_flags(monthly: pd.Series) -> Flags:
    """A flag on the last quarter, if some of its months are still to come."""
    last = monthly.index[-1]
    months = min(last.month % 3, len(monthly))
    return [(str(last.asfreq("Q")), f"unfinished quarter: {months} of 3 months")] if months else []


def is_monthly(values: pd.Series) -> bool:
    return values.index.dtype == "period[M]"


def periods(first: int, count: int, frequency: str) -> pd.PeriodIndex:
    """``count`` periods from the one whose pandas ordinal is ``first``."""
    return pd.PeriodIndex.from_ordinals(np.arange(first, first + count), freq=frequency, name="period")


def side_by_side(columns: Mapping[str, pd.Series], frequency: str) -> pd.DataFrame:
    """Series as columns, over every period from the earliest to the latest."""
    ordinals = [values.index.asi8 for values in columns.values()]
    first = min((rows[0] for rows in ordinals if len(rows)), default=0)
    count = max((rows[-1] - first + 1 for rows in ordinals if len(rows)), default=0)
    table = np.full((count, len(columns)), np.nan)
    for column, (rows, values) in enumerate(zip(ordinals, columns.values(), strict=True)):
        table[rows - first, column] = values.to_numpy()
    return pd.DataFrame(table, periods(first, count, frequency), list(columns))


def interpolate(values: pd.Series) -> pd.Series:
    """Fill interior gaps: at a constant growth rate if the series is positive, else on a straight line."""
    if not values.hasnans:
        return values
    if values.min() > 0:
        return values.fillna(np.exp(np.log(values).interpolate(limit_area="inside")))
    return values.interpolate(limit_area="inside")


def require_positive(name: object, values: pd.Series, cure: str) -> None:
    if len(bad := values[values <= 0]):
        raise InputError(f"series '{name}' is {bad.iloc[0]:g} in {bad.index[0]}, which has no log. {cure}")
