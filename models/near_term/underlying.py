"""What is left of monthly changes without season and drivers. Arrays are (months, series).

    u[t] = trend[t-1] + g gap[t-1] + sum over lags l of a[l] (v[t-l] - trend[t-1]) + e[t]
    trend[t] = trend[t-1] + w (v[t] - trend[t-1])
    fast[t] = fast[t-1] + f (v[t] - fast[t-1])

``v`` is ``u`` with its spikes clipped. ``gap`` is ``fast - trend``: a series' own as far as that has lasted in its
past, and otherwise what the other core series add to their mean gap. Forecasts enter these equations just as data do,
so a month that comes as it was forecast changes no later one.
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .equations import PRIOR_MONTHS, START_MONTHS, mean_discounts, ratio, shares_of

LONGEST_LAG = 12
FAST_WEIGHT = 0.2  # f
GAP_SHARE = 0.75  # g
CLIP = 3.0  # standard deviations of a month's distance from the trend
LAG_CLIP = 6.0  # the same, in its own lags
ONE_OFF = 12.0  # standard deviations beyond which a month counts less, the further out it is
SCALE_WEIGHT = 0.03
MEAN_HALF_LIFE = 120


class Dynamics(NamedTuple):
    """A series' settings. Its trend, discounts and coefficients are each the mean over one of these lists."""

    trend_weights: tuple[float, ...]
    half_lives: tuple[float, ...]
    own_lags: tuple[tuple[int, ...], ...]
    window: int

    def with_yearly_lag(self) -> "Dynamics":
        """For a series with a season, whose miss of a year ago tells how that is changing."""
        return self._replace(own_lags=tuple((*lags, 12) for lags in self.own_lags))


@dataclass
class _Means:
    """The running means. Arrays are (series,), after an axis of paths if there are several."""

    weights: np.ndarray  # (trends, series)
    shares: np.ndarray  # of each trend in the series' mean one
    trends: np.ndarray  # (trends, series)
    trend: np.ndarray
    fast: np.ndarray
    scale: np.ndarray
    least_scale: np.ndarray

    def take_in(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Move on by a month, and return its value as clipped for the means and for the lags."""
        scale = np.maximum(self.scale, self.least_scale)
        distance = u - self.trend
        size = np.abs(distance) / scale + 1e-12
        counted = distance * np.minimum(1, ONE_OFF / size) ** 2
        clipped, lag = (self.trend + counted * np.minimum(1, limit / size) for limit in (CLIP, LAG_CLIP))
        self.trends = self.trends + self.weights * (clipped[..., None, :] - self.trends)
        self.trend = (self.shares * self.trends).sum(axis=-2)
        self.fast = self.fast + FAST_WEIGHT * (clipped - self.fast)
        self.scale = self.scale + SCALE_WEIGHT * (1.25 * scale * np.minimum(size, CLIP + 1) - self.scale)
        return clipped, lag


@dataclass(frozen=True)
class Underlying:
    """The equations as fitted, and their state after the last month of the fit."""

    means: _Means
    recent: np.ndarray  # (LONGEST_LAG, series) of ``v``, the latest first
    coefficients: np.ndarray  # ``a``, like ``recent``
    own_gap: np.ndarray  # (series,): the coefficient of a series' own gap
    common_gap: np.ndarray  # and of the mean gap
    core_shares: np.ndarray  # in that mean
    regulated: np.ndarray
    long_run: np.ndarray  # each series' mean
    residuals: np.ndarray  # in the months of the fit

    def run(self, observed: np.ndarray, shocks: np.ndarray | None = None) -> np.ndarray:
        """The forecast of each month after the fit, from the months before it.

        A month that is NaN in ``observed`` takes its forecast plus its shock. With ``shocks`` (paths, months,
        series), the result has that shape.
        """
        shocks = np.zeros_like(observed) if shocks is None else shocks
        means, expected = deepcopy(self.means), np.empty_like(shocks)
        recent = np.broadcast_to(self.recent, (*shocks.shape[:-2], *self.recent.shape))
        for t, seen in enumerate(observed):
            gap = means.fast - means.trend
            own_past = (self.coefficients * (recent - means.trend[..., None, :])).sum(axis=-2)
            free = (
                means.trend
                + own_past
                + self.own_gap * gap
                + self.common_gap * _of_others(gap, self.core_shares)
            )
            # A regulated price's own steps say little of its next ones. It keeps up with other prices.
            steady = (self.long_run + (means.trend @ self.core_shares)[..., None]) / 2
            expected[..., t, :] = np.where(
                self.regulated, steady if self.core_shares.any() else self.long_run, free
            )
            _, lag = means.take_in(np.where(np.isnan(seen), expected[..., t, :] + shocks[..., t, :], seen))
            recent = np.concatenate([lag[..., None, :], recent[..., :-1, :]], axis=-2)
        return expected


def fit_underlying(
    u: np.ndarray, dynamics: Sequence[Dynamics], core_weights: np.ndarray, regulated: np.ndarray
) -> Underlying:
    """``core_weights`` are zero for the series that neither make the common gap nor follow it."""
    means = _starting_means(u, dynamics)
    clipped, past, trend, gap = np.empty((4, *u.shape))
    for t, month in enumerate(u):
        trend[t], gap[t] = means.trend, means.fast - means.trend
        clipped[t], past[t] = means.take_in(month)

    core_shares, distances = shares_of(core_weights), clipped - trend
    lasting = np.clip(ratio((distances * gap).sum(axis=0), (gap**2).sum(axis=0)), 0, 1)
    # A series on its own has only its lags.
    share = GAP_SHARE * (core_weights > 0) if np.count_nonzero(core_weights) > 1 else 0.0
    own_gap, common_gap = share * lasting, share * (1 - lasting)
    unexplained = past - trend - own_gap * gap - common_gap * _of_others(gap, core_shares)

    coefficients = np.zeros((LONGEST_LAG, u.shape[1]))
    for settings in set(dynamics):
        columns = np.array([other == settings for other in dynamics])
        coefficients[:, columns] = _own_lags(
            unexplained[:, columns], past[:, columns], trend[:, columns], settings
        )
    for lag in np.flatnonzero(coefficients.any(axis=1)) + 1:
        unexplained[lag:] -= coefficients[lag - 1] * (past[:-lag] - trend[lag:])

    weights = shares_of(mean_discounts(len(u), [MEAN_HALF_LIFE]))
    spikes = _usual_spikes(u - clipped, weights)
    means.trends, means.trend, means.fast = means.trends + spikes, means.trend + spikes, means.fast + spikes
    return Underlying(
        means,
        past[::-1][:LONGEST_LAG] + spikes,
        coefficients,
        own_gap,
        common_gap,
        core_shares,
        regulated,
        weights @ clipped + spikes,
        unexplained + u - past - spikes,
    )


def _starting_means(u: np.ndarray, dynamics: Sequence[Dynamics]) -> _Means:
    weights = np.zeros((max(len(settings.trend_weights) for settings in dynamics), u.shape[1]))
    for column, settings in enumerate(dynamics):
        weights[: len(settings.trend_weights), column] = settings.trend_weights
    # Without the extremes, so that an early one-off does not set the trend.
    early = np.sort(u[:START_MONTHS], axis=0)[2:-2]
    start = early.mean(axis=0)
    scale = 1.6 * np.abs(early - start).mean(axis=0)
    least_scale = 0.2 * np.abs(u - np.median(u, axis=0)).mean(axis=0) + 1e-9
    shares = (weights > 0) / (weights > 0).sum(axis=0)
    return _Means(weights, shares, np.tile(start, (len(weights), 1)), start, start, scale, least_scale)


def _of_others(gap: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """For each series, what the other core series add to the mean gap."""
    return (gap @ shares)[..., None] - shares * gap


def _own_lags(unexplained: np.ndarray, past: np.ndarray, trend: np.ndarray, settings: Dynamics) -> np.ndarray:
    """``a`` (LONGEST_LAG, series), by one ridge regression for each series and set of lags."""
    rows = np.arange(max(LONGEST_LAG, len(trend) - settings.window), len(trend))
    weights = mean_discounts(len(rows), settings.half_lives)
    coefficients = np.zeros((LONGEST_LAG, trend.shape[1]))
    for lags in filter(None, settings.own_lags):
        distinct = np.unique(lags)
        X = (past[rows - distinct[:, None]] - trend[rows]).transpose(2, 0, 1)
        weighted = X * weights
        moments = weighted @ X.transpose(0, 2, 1)
        moments += np.eye(len(distinct)) * (moments * PRIOR_MONTHS / weights.sum() + 1e-14)
        fitted = np.linalg.solve(moments, weighted @ unexplained[rows].T[..., None])[..., 0].T
        # A gap must die out, however the sample ends.
        coefficients[distinct - 1] += fitted * 0.95 / np.maximum(np.abs(fitted).sum(axis=0), 0.95)
    return coefficients / len(settings.own_lags)


def _usual_spikes(cut: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean of what was clipped, or prices that rise in rare jumps would get too low a trend.

    None counts for more than the series' third largest, so that only jumps which recur are expected again.
    """
    limit = np.sort(np.abs(cut), axis=0)[-3]
    return weights @ np.clip(cut, -limit, limit)
