"""Seasonal adjustment of one series, by X-13 or STL.

log         unadjusted = adjusted * seasonal
additive    unadjusted = adjusted + seasonal

A gap is interpolated in the adjusted series, so its unadjusted value carries that month's usual season.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...errors import InputError
from .frequency import interpolate, is_monthly, require_positive
from .henderson import henderson_trend
from .options import SeriesOptions
from .x13 import Decomposition, X13Error, run_x13

MIN_YEARS = 3


@dataclass(frozen=True)
class Adjusted:
    """All on one index, without gaps. ``seasonal`` is None for a series that needs no adjustment."""

    unadjusted: pd.Series
    adjusted: pd.Series
    trend_cycle: pd.Series
    seasonal: pd.Series | None = None
    diagnostics: dict[str, str | float] = field(default_factory=dict)


def adjust(name: str, values: pd.Series, options: SeriesOptions) -> Adjusted:
    """Adjust levels that may have gaps. STL stands in where X-13 fails, and the diagnostics say why."""
    per_year = 12 if is_monthly(values) else 4
    if options.adjust == "none":
        filled = interpolate(values)
        return Adjusted(filled, filled, pd.Series(henderson_trend(filled.to_numpy(), per_year), values.index))

    if values.count() < MIN_YEARS * per_year:
        raise InputError(
            f"series '{name}' has {values.count()} values, and seasonal adjustment needs {MIN_YEARS} years. "
            'Ingest a longer history, or set adjust = "none".'
        )
    logs = options.decomposition == "log"
    if logs:
        require_positive(name, values, 'Set decomposition = "additive", or a later start.')
    factors, trend, diagnostics = _decompose(values, per_year, options)
    seasonal = pd.Series(factors, values.index)
    adjusted = interpolate(values / seasonal if logs else values - seasonal)
    unadjusted = values.fillna(adjusted * seasonal if logs else adjusted + seasonal)
    return Adjusted(unadjusted, adjusted, pd.Series(trend, values.index), seasonal, diagnostics)


def _decompose(values: pd.Series, per_year: int, options: SeriesOptions) -> Decomposition:
    try:
        return (run_x13 if options.adjust == "x13" else _stl)(values, per_year, options)
    except X13Error as failure:
        return _stl(values, per_year, options, note=f"X-13 could not run: {failure}")


def _stl(values: pd.Series, per_year: int, options: SeriesOptions, note: str = "") -> Decomposition:
    from statsmodels.tsa.seasonal import STL

    logs, filled = options.decomposition == "log", interpolate(values).to_numpy()
    data = np.log(filled) if logs else filled
    # A level fitted over eleven years, so that the last year's noise is not taken for season.
    smoother = STL(data, per_year, seasonal=11, seasonal_deg=0)
    seasonal = smoother.fit(inner_iter=2, outer_iter=3 if options.outliers else 0).seasonal
    trend = henderson_trend(data - seasonal, per_year)
    diagnostics: dict[str, str | float] = {"method": "stl", "note": note, "arima": "", "outliers": ""}
    return (np.exp(seasonal), np.exp(trend), diagnostics) if logs else (seasonal, trend, diagnostics)
