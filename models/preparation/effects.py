"""The regressors x[j] in  y = sum of b[j] x[j] + ARIMA noise,  where y is a series or its log.

each_day      the period's Mondays less its Sundays, and so on to Saturdays; with a country, its public holidays too
working_days  its working days less 5/7 of its days
leap year     1 in the period that holds 29 February
holiday       the share of the holiday's window that falls in the period
event         an impulse, a step, a step that fades, or a straight line from one level to the next

An effect that is removed is centred on its mean for the time of year, so it is nil in a usual month and leaves the
series' level alone. Only the periods of the series count, so nothing dated after its end can inform it.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from .calendars import holiday_dates, key_of, national_days
from .effect_options import Event, Holiday
from .frequency import is_monthly
from .options import SeriesOptions

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday")
_FADING = 0.7  # what is left of a temporary change after a month, as in X-13
Part = Literal["calendar", "trend", "irregular"]


class Note(NamedTuple):
    """Something to tell the user. A ``warning`` means that the result may not be what they asked for."""

    text: str
    warning: bool = True


@dataclass(frozen=True)
class Effect:
    """One regressor, on the series' own periods. Only the calendar ``part`` leaves the adjusted series."""

    label: str
    part: Part
    values: pd.Series
    reason: str = ""

    def within(self, periods: pd.PeriodIndex) -> "Effect":
        return replace(self, values=self.values[periods])


def effects_of(
    name: str, values: pd.Series, options: SeriesOptions, regressors: Mapping[str, pd.Series]
) -> tuple[list[Effect], list[Note]]:
    """All that ``options`` name. ``regressors`` holds those of the user's that have data."""
    periods, notes = values.index, list[Note]()
    effects = [*_trading_days(periods, options, notes)]
    effects += [_holiday(holiday, periods, options.country) for holiday in options.holidays]
    for regressor in options.regressors:
        if regressor.series not in regressors:
            notes.append(
                Note(f"The regressor '{regressor.series}' has no data at the cutoff, and is left out.")
            )
        elif is_monthly(values) and not is_monthly(regressors[regressor.series]):
            raise InputError(
                f"series '{name}' is monthly, and its regressor '{regressor.series}' is quarterly. Give it by month."
            )
        else:
            part: Part = "calendar" if regressor.remove else "irregular"
            effects.append(Effect(regressor.series, part, regressors[regressor.series].reindex(periods)))
    effects = [_centred(effect, notes) for effect in effects]
    for event in options.events:
        effects += _events(event, periods, options.aggregate == "last", notes)
    return effects, notes


def estimable(values: pd.Series, per_year: int, effects: Sequence[Effect]) -> tuple[list[Effect], list[Note]]:
    """Leave out each effect that the data cannot tell from a fixed season, a trend and the effects before it."""
    seen = np.flatnonzero(values.notna())
    known = np.column_stack([np.eye(per_year)[seen % per_year], seen / len(values)])
    kept, lost = [], []
    for effect in effects:
        x = effect.values.to_numpy()[seen]
        residual = x - known @ np.linalg.lstsq(known, x)[0]
        if np.linalg.norm(residual) > 1e-6 * np.linalg.norm(x):
            kept.append(effect)
            known = np.column_stack([known, residual / np.linalg.norm(residual)])
        else:
            lost.append(effect.label)
    span = f"from {values.index[0]} to {values.index[-1]}"
    text = (
        f"Left out, as the data {span} cannot tell it from the season or another effect: {', '.join(lost)}."
    )
    notes = [Note(text)] if lost else []
    # With fewer than two changes for each effect, the fit would take the series' own movement for the calendar's.
    if 2 * len(kept) > len(seen) - per_year - 1 and any(effect.part == "calendar" for effect in kept):
        text = f"The data {span} are too few for {len(kept)} effects, so none is removed. Ask for fewer."
        return [effect for effect in kept if effect.part != "calendar"], [*notes, Note(text)]
    return kept, notes


def _trading_days(periods: pd.PeriodIndex, options: SeriesOptions, notes: list[Note]) -> Iterator[Effect]:
    if options.trading_days == "none":
        return
    days = _days_of(periods)

    def counted(label: str, by_day: object) -> Effect:
        return Effect(label, "calendar", _by_period(pd.Series(by_day, days, dtype=float), periods))

    weekday, lost = days.day_of_week < 5, None
    if options.country:
        national = national_days(options.country, days[0].year, days[-1].year)
        weekday = national.weekday[days]
        lost = _centred(counted("public holidays", weekday - national.working[days]), notes)
        if national.caveat:
            notes.append(Note(f"The calendar of {options.country} is incomplete. {national.caveat}"))
    if options.trading_days == "working_days":
        plain = counted("working days", weekday - 5 / 7)
        yield replace(plain, values=plain.values - lost.values) if lost else plain
    else:
        for number, label in enumerate(_WEEKDAYS):
            yield counted(label, 1.0 * (days.day_of_week == number) - (days.day_of_week == 6))
        if lost:
            yield lost
    yield counted("leap year", (days.month == 2) & (days.day == 29))


def _holiday(holiday: Holiday, periods: pd.PeriodIndex, country: str | None) -> Effect:
    dates = sorted(set(holiday.dates or holiday_dates(holiday.name, country)))
    first, last = holiday.window()
    windows = [(first, last)] * len(dates)
    label = f"{holiday.name}, days {first} to {last}"
    if key_of(holiday.name) == "ramadan" and holiday.last is None and not holiday.dates:
        # The fast lasts 29 or 30 days, and ends with the feast.
        feasts = holiday_dates("eid_al_fitr", None)
        ends = [(feasts[bisect_right(feasts, day)] - day).days - 1 for day in dates]
        windows, label = [(first, max(first, end)) for end in ends], f"{holiday.name}, day {first} to its end"
    days = _days_of(periods)
    shares, origin = np.zeros(len(days)), days[0].start_time.date()
    for day, (start, stop) in zip(dates, windows, strict=True):
        at = (day - origin).days
        shares[max(at + start, 0) : max(at + stop + 1, 0)] += 1 / (stop - start + 1)
    covered = (periods.year >= dates[0].year) & (periods.year <= dates[-1].year)
    by_period = _by_period(pd.Series(shares, days), periods)
    return Effect(label, "calendar", by_period.where(covered | (by_period > 0)))


def _events(event: Event, periods: pd.PeriodIndex, at_end: bool, notes: list[Note]) -> Iterator[Effect]:
    """Shapes are drawn by month, so a quarter gets its share of a change that starts within it."""
    first, last = event.months()
    size = 1 if periods.dtype == "period[M]" else 3
    months = size * periods.asi8[:, None] + np.arange(size)[-1 if at_end else 0 :]
    label = f"{event.kind.replace('_', ' ')} {event.period}{f' to {event.end}' if event.end else ''}"
    lasting = event.kind == "level_shift" and not event.end
    if first > months.max() or last < months.min() or (lasting and first <= months.min()):
        text = f"The {label} is not inside the data, {periods[0]} to {periods[-1]}, and is left out."
        notes.append(Note(text, warning=False))
        return
    during = (months >= first) & (lasting | (months <= last))
    if event.kind == "outlier":
        for period in periods[(first // size <= periods.asi8) & (periods.asi8 <= last // size)]:
            impulse = pd.Series(periods == period, periods, dtype=float)
            yield Effect(f"outlier {period}", "irregular", impulse, event.reason)
    elif event.kind == "temporary":
        fading = np.where(months >= first, _FADING ** np.abs(months - first), 0).mean(axis=1)
        yield Effect(label, "irregular", pd.Series(fading / fading.max(), periods), event.reason)
    else:
        shape = np.clip((months - first + 1) / (last - first + 1), 0, 1) if event.kind == "ramp" else during
        yield Effect(label, "trend", pd.Series(shape.mean(axis=1), periods), event.reason)


def _centred(effect: Effect, notes: list[Note]) -> Effect:
    """Where a value is not known, it is taken as usual for the time of year."""
    values = effect.values
    if len(unknown := values.index[values.isna()]):
        where = (
            f"{len(unknown)} periods from {unknown[0]} to {unknown[-1]}" if len(unknown) > 1 else unknown[0]
        )
        notes.append(Note(f"There are no values of '{effect.label}' for {where}, so it has no effect there."))
    centred = (values - values.groupby(values.index.month).transform("mean")).fillna(0)
    # Rounding must not pass for variation.
    return replace(effect, values=centred.where(centred.abs() > 1e-12 * values.abs().max(), 0))


def _days_of(periods: pd.PeriodIndex) -> pd.PeriodIndex:
    return pd.period_range(periods[0].asfreq("D", "start"), periods[-1].asfreq("D", "end"))


def _by_period(daily: pd.Series, periods: pd.PeriodIndex) -> pd.Series:
    return daily.groupby(daily.index.asfreq(periods.freqstr)).sum(min_count=1).reindex(periods)
