"""Prepare every series of one vintage."""

import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date
from graphlib import CycleError, TopologicalSorter

import pandas as pd

from ...messages.errors import InputError, suggest
from .decomposition import Decomposition
from .derived import derive, derive_quotes
from .effects import Effect, Note, effects_of
from .frequency import Flags, is_monthly, quarter_flags, side_by_side, to_quarters
from .options import SeriesOptions
from .published import by_code, levels_of
from .quotes import Quotes, aggregate_of, without_season
from .seasonal import Adjusted, adjust, adjusted_by

_DIAGNOSTICS: dict[str, type] = dict.fromkeys(["series", "method", "note", "arima"], str)
_DIAGNOSTICS |= {"m7": float, "q": float, "qs": float, "qs_pvalue": float, "outliers": str}
_EFFECTS = {"series": str, "effect": str, "value": float, "std_error": float, "percent": bool}
_EFFECTS |= {"removed": bool, "reason": str}
_NOTES = {"series": str, "note": str, "warning": bool}


@dataclass(frozen=True)
class Prepared:
    """Levels are (periods, series) on a PeriodIndex without holes, NaN outside each series' span."""

    monthly: pd.DataFrame  # adjusted; daily and monthly series
    quarterly: pd.DataFrame  # adjusted; all series, whole quarters only
    unadjusted: pd.DataFrame  # like ``monthly``
    trend_cycle: pd.DataFrame  # like ``monthly``
    seasonal: (
        pd.DataFrame
    )  # of adjusted monthly series, with calendar effects: ratios under logs, else differences
    quarterly_trend_cycle: pd.DataFrame  # the series that exist only by quarter
    quarterly_seasonal: pd.DataFrame
    diagnostics: pd.DataFrame  # series, method, note, arima, m7, q, qs, qs_pvalue, outliers
    flags: pd.DataFrame  # series, period, note
    effects: pd.DataFrame  # series, effect, value, std_error, percent, removed, reason
    notes: pd.DataFrame  # series, note, warning
    quotes: Mapping[str, Quotes] = field(default_factory=dict)  # adjusted, of the daily and weekly series


def adjust_all(
    observations: pd.DataFrame,
    options: Mapping[str, SeriesOptions],
    as_of: date,
    seasons: Mapping[str, Decomposition] | None = None,
) -> Prepared:
    """Prepare the series in ``options`` from the ``series, period, value`` rows known on ``as_of``.

    ``seasons`` were estimated before, from the same rows under the same options.
    """
    published = by_code(observations)
    done: dict[str, Adjusted] = {}
    flags: dict[str, Flags] = {}
    quotes: dict[str, Quotes] = {}

    def levels(name: str) -> pd.Series:
        settings = options[name]
        if settings.inputs():
            return derive(name, options, done)
        if (code := settings.code or name) not in published:
            raise InputError(
                f"series '{name}': there are no observations of '{code}' as of {as_of}. "
                f"Ingest them, or correct its code. {suggest(code, published)}"
            )
        values, flags[name], latest = levels_of(name, published[code], settings, as_of)
        if latest:
            quotes[name] = latest
        return values

    def effects(name: str, values: pd.Series) -> tuple[list[Effect], list[Note]]:
        if options[name].adjust == "none":
            return [], []
        regressors = {key: done[key].adjusted for key in _regressors(name, options)}
        if not is_monthly(values):
            regressors = {
                key: to_quarters(monthly, options[key].aggregate) for key, monthly in regressors.items()
            }
        return effects_of(name, values, options[name], regressors)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for names in _inputs_first(options):
            batch = {name: levels(name) for name in names}
            jobs = {
                name: pool.submit(adjusted_by, seasons[name], values, options[name])
                if seasons and name in seasons and len(seasons[name].factors) == len(values)
                else pool.submit(adjust, name, values, options[name], *effects(name, values))
                for name, values in batch.items()
            }
            done |= {name: job.result() for name, job in jobs.items()}
            for name in names:
                if options[name].inputs() and (derived := derive_quotes(name, options, done, quotes)):
                    quotes[name] = derived
    quotes = {
        name: without_season(daily, done[name].seasonal, options[name]) for name, daily in quotes.items()
    }
    return _collect({name: done[name] for name in options}, options, flags, quotes)


def _regressors(name: str, options: Mapping[str, SeriesOptions]) -> list[str]:
    """One that has no data at this cutoff is not among the ``options``, and the series does without it."""
    return [regressor.series for regressor in options[name].regressors if regressor.series in options]


def _inputs_first(options: Mapping[str, SeriesOptions]) -> Iterator[tuple[str, ...]]:
    """Batches of series, each of which needs only the batches before it."""
    for name, settings in options.items():
        for needed in settings.inputs():
            if needed not in options:
                raise InputError(
                    f"series '{name}' derives from '{needed}', which has no [series] table. "
                    f"{suggest(needed, options)}"
                )
    order = TopologicalSorter(
        {name: [*chosen.inputs(), *_regressors(name, options)] for name, chosen in options.items()}
    )
    try:
        order.prepare()
    except CycleError as cycle:
        circle = cycle.args[1]
        fault = "derive from each other. Give one of them a code instead."
        if any(set(_regressors(name, options)) & set(circle) for name in circle):
            fault = "each need the one before. Drop the regressor that closes the circle."
        raise InputError(f"series {' -> '.join(circle)} {fault}") from None
    while order.is_active():
        yield (batch := order.get_ready())
        order.done(*batch)


def _collect(
    done: Mapping[str, Adjusted],
    options: Mapping[str, SeriesOptions],
    flags: Mapping[str, Flags],
    quotes: Mapping[str, Quotes],
) -> Prepared:
    months = {name: series for name, series in done.items() if is_monthly(series.adjusted)}
    quarters = {name: series for name, series in done.items() if name not in months}

    def table(group: Mapping[str, Adjusted], part: str, frequency: str) -> pd.DataFrame:
        parts = {name: getattr(series, part) for name, series in group.items()}
        return side_by_side({name: x for name, x in parts.items() if x is not None}, frequency)

    notes = [(name, *flag) for name in flags for flag in flags[name]]
    notes += [(name, *flag) for name, series in months.items() for flag in quarter_flags(series.adjusted)]
    notes += [(name, *flag) for name, series in done.items() for flag in series.flags]
    said = [(name, *note) for name, series in done.items() for note in series.notes]
    effects = [row for name, series in done.items() for row in _effect_rows(name, series, options[name])]
    diagnostics = [
        {"series": name, **series.diagnostics} for name, series in done.items() if series.diagnostics
    ]
    quarterly = {
        name: to_quarters(series.adjusted, aggregate_of(options[name], quotes.get(name)))
        for name, series in done.items()
    }
    return Prepared(
        monthly=table(months, "adjusted", "M"),
        quarterly=side_by_side(quarterly, "Q"),
        unadjusted=table(months, "unadjusted", "M"),
        trend_cycle=table(months, "trend_cycle", "M"),
        seasonal=table(months, "seasonal", "M"),
        quarterly_trend_cycle=table(quarters, "trend_cycle", "Q"),
        quarterly_seasonal=table(quarters, "seasonal", "Q"),
        diagnostics=pd.DataFrame(diagnostics, columns=list(_DIAGNOSTICS)).astype(_DIAGNOSTICS),
        flags=pd.DataFrame(sorted(notes), columns=["series", "period", "note"], dtype=str),
        effects=pd.DataFrame(effects, columns=list(_EFFECTS)).astype(_EFFECTS),
        notes=pd.DataFrame(said, columns=list(_NOTES)).astype(_NOTES),
        quotes=quotes,
    )


def _effect_rows(name: str, series: Adjusted, options: SeriesOptions) -> Iterator[tuple[object, ...]]:
    logs = options.decomposition == "log"
    scale = 100 if logs else 1
    for effect, value, error in series.estimates:
        yield name, effect.label, scale * value, scale * error, logs, effect.part == "calendar", effect.reason
