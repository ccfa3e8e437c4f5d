"""Benchmarks that estimate only a variance: the random walk, and the mean of the last four quarters.

Both forecast a flat path at the mean of the last ``w`` quarters. Their draws add the errors of the process
``y[t] = mean(y[t-1], ..., y[t-w]) + e[t]``, whose variance is the rule's mean squared one-step error.
"""

from typing import Literal

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from ...validation.options import Described
from ..density import Density
from ..known import Known
from .sample import Draws, require_recent

MIN_ERRORS = 4


class RandomWalk(Described):
    """The last known rate, for ever."""

    kind: Literal["random_walk"] = "random_walk"
    draws: Draws = 1000  #: The number of simulated paths in the density.

    def forecast(self, known: Known, target: str, horizon: int, rng: np.random.Generator) -> Density:
        return _flat(known.rate(target), 1, horizon, self.draws, rng)


class RecentMean(Described):
    """The mean rate of the four quarters that end with the last known one."""

    kind: Literal["mean"] = "mean"
    draws: Draws = 1000  #: The number of simulated paths in the density.

    def forecast(self, known: Known, target: str, horizon: int, rng: np.random.Generator) -> Density:
        return _flat(known.rate(target), 4, horizon, self.draws, rng)


def _flat(rate: pd.Series, window: int, horizon: int, draws: int, rng: np.random.Generator) -> Density:
    require_recent(rate)
    errors = (rate - rate.rolling(window).mean().shift()).dropna()
    if len(errors) < MIN_ERRORS:
        raise InputError(
            f"Series '{rate.name}' is too short before {rate.index[-1] + 1}: the model needs "
            f"{window + MIN_ERRORS} quarterly rates in a row. Add history."
        )
    history = rate.loc[: rate.last_valid_index()]
    steps = len(rate) - len(history) + horizon
    paths = np.sqrt((errors**2).mean()) * rng.standard_normal((draws, steps))
    for step in range(1, steps):
        paths[:, step] += paths[:, max(step - window, 0) : step].sum(axis=1) / window
    point = np.full(horizon, history.iloc[-window:].mean())
    return Density(point, point + paths[:, -horizon:])
