"""Seasonal adjustment by STL, of a series from which a regression has first taken the effects."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .airline import regress
from .decomposition import Decomposition, Estimate
from .effects import Effect, estimable
from .frequency import interpolate
from .henderson import henderson_trend
from .options import SeriesOptions

_YEARS = 11  # over which a level is fitted, so that the last year's noise is not taken for season


def run_stl(
    values: pd.Series, per_year: int, options: SeriesOptions, effects: Sequence[Effect], note: str = ""
) -> Decomposition:
    logs = options.decomposition == "log"
    effects, notes = estimable(values, per_year, effects)
    estimates: tuple[Estimate, ...] = ()
    if effects:
        x = np.column_stack([effect.values for effect in effects])
        y = (np.log(values) if logs else values).to_numpy()
        estimates = tuple(map(Estimate, effects, *regress(y, x, per_year)))

    def total(*parts: str) -> np.ndarray:
        sizes = (
            estimate.value * estimate.effect.values.to_numpy()
            for estimate in estimates
            if estimate.effect.part in parts
        )
        return sum(sizes, np.zeros(len(values)))

    explained = total("calendar", "trend", "irregular")
    data = np.log(interpolate(values / np.exp(explained))) if logs else interpolate(values - explained)
    seasonal = _seasonal(data.to_numpy(), per_year, options)
    parts = (
        seasonal + total("calendar"),
        henderson_trend(data.to_numpy() - seasonal, per_year) + total("trend"),
    )
    factors, trend = map(np.exp, parts) if logs else parts
    diagnostics: dict[str, str | float] = {"method": "stl", "note": note, "arima": "", "outliers": ""}
    return Decomposition(factors, trend, diagnostics, estimates, tuple(notes))


def _seasonal(data: np.ndarray, per_year: int, options: SeriesOptions) -> np.ndarray:
    from statsmodels.tsa.seasonal import STL  # slow to import, and many commands adjust nothing

    smoother = STL(data, per_year, seasonal=_YEARS, seasonal_deg=0)
    return smoother.fit(inner_iter=2, outer_iter=3 if options.outliers else 0).seasonal
