"""Quarterly levels in the units of a structural model. With ``x = 100 log(level)``:

level        the level itself
log          x
qoq          4 (x[t] - x[t-1])
yoy          x[t] - x[t-4]
log_rate     100 log(1 + level / 100), for a rate in percent
hp_gap       x less its Hodrick-Prescott trend
average_gap  x less its mean over the last ``window`` quarters, this one included
"""

from typing import Literal

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from .frequency import interpolate, require_positive

Transform = Literal["level", "log", "qoq", "yoy", "log_rate", "hp_gap", "average_gap"]


def to_model_units(
    levels: pd.Series, transform: Transform, *, smoothing: float = 1600.0, window: int = 20
) -> pd.Series:
    """``levels`` has a quarterly PeriodIndex, which the result keeps. Lags go by date."""
    if transform == "level":
        return levels
    if transform == "log_rate":
        require_positive(levels.name, 100 + levels, "That is 100 plus the rate: log_rate needs a percentage.")
        return 100 * np.log1p(levels / 100)
    require_positive(levels.name, levels, f'Use the transform "level" instead of "{transform}".')
    logs = 100 * np.log(levels)
    if transform == "log":
        return logs
    if transform in ("qoq", "yoy"):
        lag = 1 if transform == "qoq" else 4
        return 4 / lag * (logs - logs.reindex(logs.index - lag).to_numpy())

    known = levels.dropna()
    if len(known) < (needed := 3 if transform == "hp_gap" else window):
        raise InputError(
            f"series '{levels.name}' has {len(known)} quarters, and {transform} needs {needed}. "
            "Ingest a longer history."
        )
    span = 100 * np.log(interpolate(known.reindex(pd.period_range(known.index.min(), known.index.max()))))
    if transform == "average_gap":
        return logs - span.rolling(window).mean().reindex(logs.index).to_numpy()
    return logs - _hp_trend(span, smoothing).reindex(logs.index).to_numpy()


def _hp_trend(x: pd.Series, smoothing: float) -> pd.Series:
    """Solves (I + smoothing D'D) trend = x, where D takes second differences. statsmodels takes a second to load."""
    from scipy.sparse import diags_array, eye_array
    from scipy.sparse.linalg import spsolve

    second = diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(len(x) - 2, len(x)))
    system = eye_array(len(x)) + smoothing * (second.T @ second)
    return pd.Series(spsolve(system.tocsc(), x.to_numpy()), x.index)
