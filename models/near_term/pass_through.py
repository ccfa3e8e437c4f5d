"""What drivers pass through to a group of series.

The group's mean change is regressed on each driver's mean change over some spans of lags, with a ridge. A series
then takes a multiple of that effect, shrunk to one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .drivers import LEAD, Driver
from .equations import mean_discounts, ratio, regress, shares_of, smooth
from .season import without_month_means

Span = tuple[int, int]  # the first and the last lag, in months
SENSITIVITY_STD = 0.5  # of a series' multiple around one, before its data speak
SLOW_MONTHS = 180
SLOW_HALF_LIFE = 1e4
SLOW_PRIOR_MONTHS = 5
QUICK_PRIOR_MONTHS = 5
QUICK_TREND = 0.05


@dataclass(frozen=True)
class Channel:
    """Drivers, and the series that they pass through to together."""

    columns: Sequence[int]
    terms: Sequence[tuple[Driver, Span]]
    half_lives: Sequence[float]
    window: int
    signed: bool = False  # whether a driver may lower the series

    @property
    def is_quick(self) -> bool:
        """Whether each lag has its own coefficient."""
        return all(first == last for _, (first, last) in self.terms)


@dataclass(frozen=True)
class PassThrough:
    columns: Sequence[int]
    drivers: Sequence[tuple[Driver, np.ndarray]]  # each with the group's response (LEAD + 1,), by lag
    multiples: np.ndarray  # (columns,)


def fit_pass_through(channel: Channel, changes: np.ndarray, weights: np.ndarray) -> PassThrough:
    """From the ``changes`` (months, series) that the fit may see, and the series' weights."""
    kernels = np.zeros((len(channel.terms), LEAD + 1))
    for kernel, (_, (first, last)) in zip(kernels, channel.terms, strict=True):
        kernel[first : last + 1] = 1 / (last - first + 1)
    regressors = [
        lagged(driver.paths[0], kernel)[: len(changes)]
        for (driver, _), kernel in zip(channel.terms, kernels, strict=True)
    ]
    window = channel.window if channel.is_quick else min(channel.window, SLOW_MONTHS)
    table = without_month_means(np.column_stack([changes[:, channel.columns], *regressors])[-window:])
    if channel.is_quick:
        table = table[1:] - smooth(table, QUICK_TREND)[:-1]
    Y, X = np.hsplit(table, [len(channel.columns)])
    shares = shares_of(weights[channel.columns] + 1e-12)
    # Slow effects show mostly in a few large episodes, so there no month is discounted or taken for an outlier.
    discount = mean_discounts(len(Y), channel.half_lives if channel.is_quick else [SLOW_HALF_LIFE])
    coefficients = regress(
        Y @ shares,
        X,
        discount,
        QUICK_PRIOR_MONTHS if channel.is_quick else SLOW_PRIOR_MONTHS,
        robust=channel.is_quick,
        signed=channel.signed,
    )

    drivers = {driver.name: driver for driver, _ in channel.terms}
    names = np.array([driver.name for driver, _ in channel.terms])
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
