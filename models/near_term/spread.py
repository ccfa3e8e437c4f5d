"""How far headline's y/y rate may miss, from the misses that the fitted model would have made.

The miss from a past month is the sum of the later months' surprises, in the items and in the drivers, each times
its effect on the rate. So it keeps their correlation, with one another and over time.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .equations import mean_discounts, ratio
from .model import MonthlyFit

HORIZON = 24  # months; later ones have the spread of the last of these
FIRST_YEAR = 12  # months whose forecasts had no past to go on


class Surprises(NamedTuple):
    past: np.ndarray  # (months published,)
    response: np.ndarray  # of headline's change, by lag from 0
    known_ahead: int = 0  # the months to come that hold no surprise


def headline_surprises(
    fit: MonthlyFit, shares: np.ndarray, published: int, drivers: Mapping[str, tuple[np.ndarray, int]]
) -> list[Surprises]:
    """``drivers`` have their changes in the ``published`` months, and how many later months of each are known."""
    errors, core = np.nan_to_num(fit.errors[:published]), fit.underlying.core_shares > 0
    size = 1e-6  # too small to be clipped
    shocks = np.zeros((2, HORIZON, len(shares)))
    shocks[1, 0] = size * core
    calm, shocked = fit.underlying.run(np.full(shocks.shape[1:], np.nan), shocks) + shocks
    surprises = [
        Surprises(errors @ (shares * core), ratio((shocked - calm) @ shares, size * (shares @ core))),
        Surprises(errors @ (shares * ~core), np.ones(1)),
    ]
    for name, responses in fit.responses().items():
        changes, known_ahead = drivers[name]
        seen = changes[~np.isnan(changes)]
        past = np.nan_to_num(changes - seen.mean()) if len(seen) else np.zeros(published)
        surprises.append(Surprises(past, responses @ shares, known_ahead))
    return surprises


def yearly_spread(surprises: list[Surprises], months: int, half_life: float) -> np.ndarray:
    """The standard deviation (months,) of the error in 100 times the log change over a year, from a month ahead."""
    count = len(surprises[0].past) - FIRST_YEAR
    horizon = min(HORIZON, count // 2)
    ahead = np.arange(horizon)
    misses = np.zeros((count, horizon))  # by the first month forecast, and the months from there
    for past, response, known_ahead in surprises:
        level = np.pad(response, (0, horizon)).cumsum()[:horizon]
        yearly = level - np.pad(level, (12, 0))[:horizon]
        effects = np.triu(yearly[ahead - ahead[:, None]]) * (ahead >= known_ahead)[:, None]
        misses += np.pad(past[FIRST_YEAR:], (0, horizon))[np.arange(count)[:, None] + ahead] @ effects
    weights = mean_discounts(count, [half_life])
    sizes = [np.average(np.abs(misses[: count - h, h]), weights=weights[h:]) for h in ahead]
    spread = np.maximum.accumulate(np.sqrt(np.pi / 2) * np.array(sizes))
    return spread[np.minimum(np.arange(months), horizon - 1)]
