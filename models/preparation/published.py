"""From a series as published to regular monthly or quarterly levels."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from .frequency import Flags, interpolate, periods
from .options import SeriesOptions
from .quotes import Quotes, quotes_of

_PERIOD = re.compile(r"(\d{4})(?:Q([1-4])|-(\d\d)(-\d\d)?)")


@dataclass(frozen=True)
class Published:
    """One series' rows. A frequency is "D", "M", "Q", or "" for any other; ordinals are pandas' own."""

    frequencies: np.ndarray
    ordinals: np.ndarray
    values: np.ndarray


def levels_of(
    name: str, rows: Published, options: SeriesOptions, as_of: date
) -> tuple[pd.Series, Flags, Quotes | None]:
    """Every whole month or quarter, with NaN in the gaps, and what later days or weeks say."""
    values = options.since_start(_dated(name, rows, as_of, options.carry_forward))
    if values.empty:
        raise InputError(f"series '{name}' has no values from {options.start} on. Set an earlier start.")
    flags: Flags = []
    quotes = None
    daily = values.index.dtype == "period[D]"
    if not daily:
        values = _with_gaps(values)
        flags += _gap_flags(values)
    if options.rates:
        values = options.since_start(_chain(name, interpolate(values)))
    if daily:
        values, flags, quotes = _whole_months(name, values, options)
        flags += _gap_flags(values)
    return values, flags, quotes


def by_code(observations: pd.DataFrame) -> dict[str, Published]:
    """Split the rows by series, reading each distinct period only once."""
    present = observations.dropna(subset="value")
    which, texts = pd.factorize(present["period"])
    parsed = [_parse(str(text)) for text in texts]
    frequencies = np.array([frequency for frequency, _ in parsed])[which]
    ordinals = np.array([ordinal for _, ordinal in parsed])[which]
    values = present["value"].to_numpy(float)
    groups = present.groupby("series").indices
    return {str(code): Published(frequencies[at], ordinals[at], values[at]) for code, at in groups.items()}


@lru_cache(maxsize=2**15)  # an evaluation reads the same days at every origin
def _parse(text: str) -> tuple[str, int]:
    if not (match := _PERIOD.fullmatch(text)):
        return "", 0
    year, quarter, month, day = match.groups()
    if day:
        return "D", int(np.datetime64(text).astype(int))
    years = int(year) - 1970
    return ("Q", 4 * years + int(quarter) - 1) if quarter else ("M", 12 * years + int(month) - 1)


def _dated(name: str, rows: Published, as_of: date, carry_forward: bool) -> pd.Series:
    frequency = str(rows.frequencies[0])
    if not frequency or (rows.frequencies != frequency).any():
        raise InputError(
            f"series '{name}' must have periods of one kind: days (2026-07-15), months (2026-07) or "
            "quarters (2026Q3). Ingest each frequency under its own code."
        )
    index = pd.PeriodIndex.from_ordinals(rows.ordinals, freq=frequency, name="period")
    values = pd.Series(rows.values, index).sort_index()
    if len(bad := values.index[values.index.duplicated() | np.isinf(values.to_numpy())]):
        raise InputError(f"series '{name}' needs one finite value for {bad[0]}. Correct the data.")
    if carry_forward:
        last_ended = (pd.Period(as_of, "D") + 1).asfreq(frequency) - 1
        span = pd.period_range(values.index[0], max(values.index[-1], last_ended), name="period")
        return values.reindex(span).ffill()
    return values


def _with_gaps(values: pd.Series) -> pd.Series:
    first, last = values.index.asi8[[0, -1]]
    if last - first + 1 == len(values):
        return values
    return values.reindex(periods(first, last - first + 1, values.index.freqstr))


def _gap_flags(values: pd.Series) -> Flags:
    return [(str(period), "not published: interpolated") for period in values.index[values.isna().to_numpy()]]


def _chain(name: str, rates: pd.Series) -> pd.Series:
    """An index that is 100 in the period before the first rate."""
    if len(bad := rates[rates <= -100]):
        raise InputError(
            f"series '{name}' is {bad.iloc[0]:g} in {bad.index[0]}, which cannot be a percent change. "
            "Correct the data, or remove rates = true."
        )
    index = rates.index.insert(0, rates.index[0] - 1)
    return pd.Series(100 * np.cumprod([1, *(1 + rates / 100)]), index)


def _whole_months(
    name: str, days: pd.Series, options: SeriesOptions
) -> tuple[pd.Series, Flags, Quotes | None]:
    """Drop a month at either end if the series' rhythm says that it lacks observations."""
    months = days.groupby(days.index.asfreq("M")).agg(options.aggregate)
    dates = days.index.to_timestamp()
    spacing = int(np.median(np.diff(days.index.asi8))) if len(days) > 1 else 1
    week = _trading_week(dates)
    working_days = spacing == 1 and not all(week)
    step = pd.offsets.CustomBusinessDay(weekmask=week) if working_days else pd.offsets.Day(spacing)
    flags, quotes = [], None
    if spacing < 28:
        left = len(pd.date_range(dates[-1] + step, months.index[-1].end_time, freq=step))
        if options.aggregate != "sum":  # one day's flow says little of the days to come
            quotes = quotes_of(days, left, options.carry_forward, options.aggregate)
        if left:
            flags.append((str(months.index[-1]), f"unfinished month: data to {days.index[-1]}"))
            months = months.iloc[:-1]
        # Two steps on working days, since a month may open with a holiday.
        if (dates[0] - (1 + working_days) * step).to_period("M") == dates[0].to_period("M"):
            months = months.iloc[1:]
    if months.empty:
        raise InputError(
            f"series '{name}' has no whole month. Ingest more days, or set carry_forward = true "
            "if each value holds until the next."
        )
    return _with_gaps(months), flags, quotes


def _trading_week(dates: pd.DatetimeIndex) -> list[bool]:
    """The days of the week, from Monday, on which the last year's quotes usually fall."""
    counts = np.bincount(dates[-260:].day_of_week, minlength=7)
    if len(dates) < 28:
        return [True] * 5 + [bool(counts[5:].any())] * 2
    return [bool(count > counts.max() / 2) for count in counts]
