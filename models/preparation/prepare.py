"""Prepare every series of one vintage."""

import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from graphlib import CycleError, TopologicalSorter

import pandas as pd

from ...errors import InputError, suggest
from .derived import derive
from .frequency import Flags, is_monthly, quarter_flags, side_by_side, to_quarters
from .options import SeriesOptions
from .published import by_code, levels_of
from .seasonal import Adjusted, adjust

_DIAGNOSTICS: dict[str, type] = dict.fromkeys(["series", "method", "note", "arima"], str)
_DIAGNOSTICS |= {"m7": float, "q": float, "qs": float, "qs_pvalue": float, "outliers": str}


@dataclass(frozen=True)
class Prepared:
    """Levels are (periods, series) on a PeriodIndex without holes, NaN outside each series' span."""

    monthly: pd.DataFrame  # adjusted; daily and monthly series
    quarterly: pd.DataFrame  # adjusted; all series, whole quarters only
    unadjusted: pd.DataFrame  # like ``monthly``
    trend_cycle: pd.DataFrame  # like ``monthly``
    seasonal: pd.DataFrame  # the monthly series that were adjusted: ratios under logs, else differences
    quarterly_trend_cycle: pd.DataFrame  # the series that exist only by quarter
    quarterly_seasonal: pd.DataFrame
    diagnostics: pd.DataFrame  # series, method, note, arima, m7, q, qs, qs_pvalue, outliers
    flags: pd.DataFrame  # series, period, note


def adjust_all(observations: pd.DataFrame, options: Mapping[str, SeriesOptions], as_of: date) -> Prepared:
    """Prepare the series in ``options`` from the ``series, period, value`` rows known on ``as_of``."""
    published = by_code(observations)
    done: dict[str, Adjusted] = {}
    flags: dict[str, Flags] = {}

    def levels(name: str) -> pd.Series:
        settings = options[name]
        if settings.inputs():
            return derive(name, options, done)
        if (code := settings.code or name) not in published:
            raise InputError(
                f"series '{name}': there are no observations of '{code}' as of {as_of}. "
                f"Ingest them, or correct its code. {suggest(code, published)}"
            )
        values, flags[name] = levels_of(name, published[code], settings, as_of)
        return values

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for names in _inputs_first(options):
            batch = {name: levels(name) for name in names}
            jobs = {name: pool.submit(adjust, name, batch[name], options[name]) for name in names}
            done |= {name: job.result() for name, job in jobs.items()}
    return _collect({name: done[name] for name in options}, options, flags)


def _inputs_first(options: Mapping[str, SeriesOptions]) -> Iterator[tuple[str, ...]]:
    """Batches of series, each of which needs only the batches before it."""
    for name, settings in options.items():
        for needed in settings.inputs():
            if needed not in options:
                raise InputError(
                    f"series '{name}' derives from '{needed}', which has no [series] table. "
                    f"{suggest(needed, options)}"
                )
    order = TopologicalSorter({name: settings.inputs() for name, settings in options.items()})
    try:
        order.prepare()
    except CycleError as cycle:
        raise InputError(
            f"series {' -> '.join(cycle.args[1])} derive from each other. Give one of them a code instead."
        ) from None
    while order.is_active():
        yield (batch := order.get_ready())
        order.done(*batch)


def _collect(
    done: Mapping[str, Adjusted], options: Mapping[str, SeriesOptions], flags: Mapping[str, Flags]
) -> Prepared:
    months = {name: found for name, found in done.items() if is_monthly(found.adjusted)}
    quarters = {name: found for name, found in done.items() if name not in months}

    def table(group: Mapping[str, Adjusted], part: str, frequency: str) -> pd.DataFrame:
        parts = {name: getattr(found, part) for name, found in group.items()}
        return side_by_side({name: x for name, x in parts.items() if x is not None}, frequency)

    notes = [(name, *flag) for name in flags for flag in flags[name]]
    notes += [(name, *flag) for name, found in months.items() for flag in quarter_flags(found.adjusted)]
    diagnostics = [{"series": name, **found.diagnostics} for name, found in done.items() if found.diagnostics]
    quarterly = {name: to_quarters(found.adjusted, options[name].aggregate) for name, found in done.items()}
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
    )
