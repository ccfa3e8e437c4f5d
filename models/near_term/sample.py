"""The months that the near-term forecast works on, and how they make quarters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...messages.errors import InputError, suggest
from ..known import Known, logs_of

FEWEST_MONTHS = 36
STALE_MONTHS = 6  # how far a driver may trail the target
MEAN, SUM, LAST = np.full(3, 1 / 3), np.ones(3), np.array([0.0, 0.0, 1.0])


def monthly_sample(
    known: Known, target: str, driver_names: Sequence[str], window: int, lags: int
) -> tuple[pd.Series, dict[str, pd.Series]]:
    """The target and its drivers from a common first month, each to its own last, gaps interpolated."""
    where = f"The monthly forecast of '{target}' at {known.origin}"
    names = [name for name in dict.fromkeys(driver_names) if name != target]
    level, *drivers = series = [published(known, name, where) for name in [target, *names]]
    for driver in drivers:
        if driver.index[-1] < level.index[-1] - STALE_MONTHS:
            raise InputError(
                f"{where}: driver '{driver.name}' ends in {driver.index[-1]}, over {STALE_MONTHS} months "
                "before the target. Update it, or remove it from drivers."
            )
    shortest = max(series, key=lambda one: one.index[0])
    first = max(shortest.index[0], level.index[-1] - window)
    months, needed = (level.index[-1] - first).n, FEWEST_MONTHS + lags
    if months < needed:
        raise InputError(
            f"{where} has {max(months, 0)} monthly changes and needs {needed}. "
            f"Supply a longer history of '{shortest.name}', which starts in {shortest.index[0]}."
        )
    level, *drivers = (_without_gaps(known, one.loc[first:], where) for one in series)
    return level, dict(zip([target, *names], [level, *drivers], strict=True))


def changes(known: Known, level: pd.Series) -> np.ndarray:
    """Monthly changes (T - 1,): of ``100 log`` if the series' transform takes logs, else of the level."""
    return np.diff(
        100 * logs_of(level, f"Series '{level.name}'") if known.in_logs(str(level.name)) else level
    )


def quarter_weights(known: Known, level: pd.Series) -> np.ndarray:
    """The weights (3,) that make the series' known quarters from its months: mean, sum or last."""
    if level.name not in known.quarterly:
        return MEAN
    quarters = known.quarterly[level.name]
    first = quarters.index.asfreq("M", "start")
    months = np.column_stack([level.reindex(first + month) for month in range(3)])
    return min((MEAN, SUM, LAST), key=lambda w: np.nansum(np.abs(months @ w - quarters.to_numpy())))


def published(known: Known, name: str, where: str) -> pd.Series:
    if name not in known.monthly:
        cure = "Use a monthly one." if name in known.quarterly else suggest(name, known.monthly.columns)
        raise InputError(f"{where}: there is no monthly series '{name}'. {cure}")
    series = known.monthly[name].astype(float)
    if not series.count():
        raise InputError(f"{where}: '{name}' has no values yet. Ingest its history, or start later.")
    return series.loc[series.first_valid_index() : series.last_valid_index()]


def _without_gaps(known: Known, series: pd.Series, where: str) -> pd.Series:
    if not known.in_logs(str(series.name)):
        return series.interpolate(limit_direction="both")
    logs = logs_of(series, f"{where}: '{series.name}'")
    return series.fillna(np.exp(logs.interpolate(limit_direction="both")))
