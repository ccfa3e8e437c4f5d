"""Forecasts beside what happened."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from .density import score_density

MEASURES = ("quarter", "average")  # a quarter's own rate, and the average rate from the origin to it
_SCORES = ("log_score", "crps", "pit")


@dataclass(frozen=True)
class Rates:
    """A target's quarterly rates as they stood on a day."""

    as_of: date
    values: pd.Series
    in_logs: bool


Outturns = dict[str, dict[pd.Period, Rates]]  # by target and quarter: the vintage that judges it


def actual_rates(outturns: Outturns, target: str, origin: pd.Period, horizon: int) -> np.ndarray:
    """(measures, horizon). An average comes wholly from the vintage that judges its last quarter."""
    actual = np.full((len(MEASURES), horizon), np.nan)
    for step in range(horizon):
        if rates := outturns[target].get(origin + step):
            values = rates.values.loc[origin : origin + step].to_numpy()
            actual[:, step] = values[-1], values.mean() if len(values) == step + 1 else np.nan
    return actual


def scored_cases(point: np.ndarray, draws: np.ndarray | None, actual: np.ndarray) -> Iterator[tuple]:
    """``horizon, point, measure, outturn, log_score, crps, pit`` for one forecast, against ``actual_rates``."""
    paths = np.vstack([point] if draws is None else [point, draws])
    averages = paths.cumsum(axis=1) / np.arange(1, len(point) + 1)
    for measure, values, outturns in zip(MEASURES, (paths, averages), actual, strict=True):
        for step in np.flatnonzero(np.isfinite(values[0])):
            scores = {} if draws is None else score_density(values[0, step], values[1:, step], outturns[step])
            own = (scores.get(name, np.nan) for name in _SCORES)
            yield step + 1, values[0, step], measure, outturns[step], *own
