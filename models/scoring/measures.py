"""The four ways to read a path of quarterly rates ``r``, which starts in the origin's quarter.

    quarter    r[t]
    average    the mean of r from the origin to t
    annual     100 (z[t] / z[t-4] - 1), where z is the level
    year       100 (the mean of z over a calendar year / its mean over the year before - 1)

The last two are in percent, as an office prints them, and reach back before the origin. A series without logs
has no ``annual``, and its ``year`` is its mean level.
"""

import numpy as np
import pandas as pd

MEASURES = ("quarter", "average", "annual", "year")
PAST = 6  # the quarters before the origin that a year's growth can need


def measured(paths: np.ndarray, past: np.ndarray, origin: pd.Period, in_logs: bool) -> dict[str, np.ndarray]:
    """Each measure (paths, horizons), from ``paths`` (paths, quarters) and the ``PAST`` rates before them.

    The horizons of ``year`` are years, from the origin's own to the last that the paths complete.
    """
    count, quarters = paths.shape
    joined = np.hstack([np.tile(past, (count, 1)), paths])
    by_measure = {"quarter": paths, "average": paths.cumsum(axis=1) / np.arange(1, quarters + 1)}
    ends = PAST + np.arange(4 - origin.quarter, quarters, 4)
    years = joined[:, ends[:, None] + np.arange(-PAST, 1)]
    if not in_logs:
        return by_measure | {"year": years[:, :, -4:].mean(axis=2)}
    annual = np.lib.stride_tricks.sliding_window_view(joined[:, PAST - 3 :], 4, axis=1).mean(axis=2)
    levels = np.exp(np.pad(years, ((0, 0), (0, 0), (1, 0))).cumsum(axis=2) / 400)
    growth = levels[:, :, 4:].sum(axis=2) / levels[:, :, :4].sum(axis=2) - 1
    return by_measure | {"annual": 100 * np.expm1(annual / 100), "year": 100 * growth}


def before(rates: pd.Series, origin: pd.Period) -> np.ndarray:
    """The ``PAST`` rates before the origin, NaN where there is none."""
    return rates.reindex(pd.period_range(end=origin - 1, periods=PAST)).to_numpy(float)


def from_annual(annual: np.ndarray, past: np.ndarray) -> np.ndarray:
    """The quarterly rates that follow ``past`` and give these y/y log changes."""
    rates = list(past)
    for change in annual:
        rates.append(4 * change - sum(rates[-3:]))
    return np.array(rates[len(past) :])


def model_rates(path: pd.Series, transform: str, in_logs: bool, known: pd.Series) -> pd.Series:
    """A series' rates by quarter, from the path of a model's variable that measures it by ``transform``.

    An annual rate gives them only by carrying on from the ``known`` ones.
    """
    if transform in ("qoq", "yoy") and not in_logs:
        return path * np.nan
    if transform == "qoq":
        return path
    if transform == "yoy":
        if (last := known.last_valid_index()) is None:
            return path * np.nan
        ahead = path.loc[last + 1 :]
        rates = from_annual(ahead.to_numpy(), before(known, last + 1))
        return pd.concat([known.loc[:last], pd.Series(rates, ahead.index)])
    levels = {"log": np.exp(path / 100), "log_rate": 100 * np.expm1(path / 100)}.get(transform, path)
    return 400 * np.log(levels.where(levels > 0)).diff() if in_logs else levels
