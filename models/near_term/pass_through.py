"""What drivers pass through to a group of series.

The group's mean change is regressed on each driver's mean change over some spans of lags. A series then takes a
multiple of that effect, shrunk to one.

A quick effect shows every month, so old months and outliers count less (Huber 1964). A slow one shows mostly in a few
large episodes, so there all months count alike, and a typical effect stands in for what they do not tell.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .drivers import LEAD, Driver
from .equations import PRIOR_MONTHS, mean_discounts, ratio, regress, regress_around, shares_of, smooth
from .season import without_season_of

SENSITIVITY_STD = 0.5  # of a series' multiple around one, before its data speak
SLOW_MONTHS = 180  # behind a slow effect
TREND_WEIGHT = 0.05  # of the trends from which a quick effect's changes are measured


class Term(NamedTuple):
    """A driver's mean change over the lags from ``first`` to ``last``."""

    driver: Driver
    first: int
    last: int
    typical: float = 0.0  # the coefficient before the data speak. Only a slow effect has one

    @property
    def kernel(self) -> np.ndarray:
        lags = np.arange(LEAD + 1)
        return shares_of((self.first <= lags) & (lags <= self.last))


@dataclass(frozen=True)
class Channel:
    """Drivers, and the series that they pass through to together."""

    columns: Sequence[int]
    terms: Sequence[Term]
    half_lives: Sequence[float]
    window: int
    signed: bool = False  # whether a driver may lower the series


@dataclass(frozen=True)
class PassThrough:
    columns: Sequence[int]
    drivers: Sequence[tuple[Driver, np.ndarray]]  # each with the group's response (LEAD + 1,), by lag
    multiples: np.ndarray  # (columns,)


def fit_pass_through(channel: Channel, changes: np.ndarray, weights: np.ndarray) -> PassThrough:
    """From the ``changes`` (months, series) that the fit may see, and the series' weights."""
    terms, shares = channel.terms, shares_of(weights[channel.columns])
    typical, kernels = np.array([term.typical for term in terms]), np.array([term.kernel for term in terms])
    regressors = [lagged(term.driver.paths[0], kernel) for term, kernel in zip(terms, kernels, strict=True)]
    window = SLOW_MONTHS if typical.all() else channel.window
    table = np.column_stack([changes[:, channel.columns], np.transpose(regressors)[: len(changes)]])[-window:]
    table = without_season_of(table[:, : len(shares)] @ shares, table)
    if typical.all():
        Y, X = np.hsplit(table, [len(shares)])
        discount = np.ones(len(Y))
        coefficients = regress_around(Y @ shares, X, typical)
    else:
        Y, X = np.hsplit(table[1:] - smooth(table, TREND_WEIGHT)[:-1], [len(shares)])
        discount = mean_discounts(len(Y), channel.half_lives)
        coefficients = regress(Y @ shares, X, discount, PRIOR_MONTHS, channel.signed)

    drivers = {term.driver.name: term.driver for term in terms}
    names = np.array([term.driver.name for term in terms])
    responses = [(driver, (coefficients * (names == name)) @ kernels) for name, driver in drivers.items()]
    return PassThrough(channel.columns, responses, _multiples(Y, X @ coefficients, discount, shares))


def lagged(changes: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """The effect (..., months) of a driver's changes (..., LEAD + months), given the response at each lag."""
    months = changes.shape[-1] - LEAD
    effect = np.zeros((*changes.shape[:-1], months))
    for lag in np.flatnonzero(kernel):
        effect += kernel[lag] * changes[..., LEAD - lag : LEAD - lag + months]
    return effect


def _multiples(Y: np.ndarray, effect: np.ndarray, discount: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Their weighted mean is one, and none is negative."""
    beyond = Y - effect[:, None]
    noise = discount @ beyond**2 / discount.sum()
    shrunk = ratio((discount * effect) @ beyond, discount @ effect**2 + noise / SENSITIVITY_STD**2)
    multiples = np.maximum(1 + shrunk, 0)
    return ratio(multiples, multiples @ shares)
