from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.stats import betanbinom, multivariate_t
from suite_samples import autoregression, known_rates

from roundcast.models.timeseries import break_dates, breaks
from roundcast.models.timeseries.breaks import BreakAR


def estimate(prices, **options):
    return BreakAR(**options).forecast(known_rates(prices=prices), "prices", 12, np.random.default_rng(0))


def cumulated(rows):
    return np.array([rows[:t].T @ rows[:t] for t in range(len(rows) + 1)])


@pytest.mark.parametrize("seed", range(3))
def test_planted_breaks_in_mean_and_in_variance_are_found(seed):
    prices = autoregression([(70, 6, 0.3, 2), (60, 1, 0.3, 2), (70, 1, 0.5, 0.4)], seed)
    prices[30] = np.nan
    density = estimate(prices)
    assert density.details["number_of_breaks"]["probability"].idxmax() == 2
    dates = density.details["break_dates"]["probability"]
    for quarter in pd.Period("1970Q1") + np.array([70, 130]):
        assert dates[quarter - 4 : quarter + 4].sum() > 0.8
    assert density.point[-1] == pytest.approx(2, abs=0.3)
    assert np.subtract(*np.quantile(density.draws[:, 0], [0.84, 0.16])) / 2 == pytest.approx(0.4, rel=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_without_a_break_none_is_found_and_the_forecast_is_that_of_least_squares(seed):
    prices = autoregression([(200, 1, 0.6, 1)], seed)
    density = estimate(prices)
    assert density.details["number_of_breaks"]["probability"].idxmax() == 0
    expected = np.polyval(np.polyfit(prices[:-1], prices[1:], 1), prices[-1])
    assert density.point[0] == pytest.approx(expected, abs=0.03)


def test_a_set_number_of_breaks_is_kept_and_a_pegged_stretch_is_survived():
    density = estimate(np.r_[autoregression([(60, 1, 0.6, 1)]), np.full(30, 0.25)], breaks=3)
    assert density.details["break_dates"]["probability"].sum() == pytest.approx(3)
    assert density.point[0] == pytest.approx(0.25, abs=0.02)


def test_probabilities_of_the_number_of_breaks_equal_a_sum_over_all_dates():
    rows = np.c_[np.ones(7), np.random.default_rng(0).standard_normal((7, 2))]
    rows[4:, 2] += 6
    duration = betanbinom(1, break_dates.LEAVE, break_dates.STAY)  # stays before the first departure

    def regime(start, end):
        x, y = rows[start:end, :2], rows[start:end, 2]
        shape = break_dates.RATE / break_dates.SHAPE * (np.eye(len(x)) + break_dates.SPREAD * x @ x.T)
        prior = duration.pmf(len(x) - 1) if end < 7 else duration.sf(len(x) - 2)
        return prior * multivariate_t(shape=shape, df=2 * break_dates.SHAPE).pdf(y)

    sums = [
        sum(np.prod([regime(*span) for span in pairwise([0, *d, 7])]) for d in combinations(range(1, 7), k))
        for k in range(3)
    ]
    ours, _ = break_dates.independent_regimes(cumulated(rows), 2, None, 1, np.random.default_rng(0))
    np.testing.assert_allclose(ours, sums / np.sum(sums))


def test_dates_are_drawn_with_their_enumerated_probabilities():
    rng, stay, n = np.random.default_rng(0), np.array([0.9, 0.5, 0.7]), 40_000
    likelihood = rng.standard_normal((3, 6))
    edges = break_dates.draw_edges(np.tile(likelihood, (n, 1, 1)), np.tile(stay, (n, 1)), rng)
    dates = list(combinations(range(1, 6), 2))
    paths = [np.repeat(range(3), np.diff([0, *pair, 6])) for pair in dates]
    weights = np.array([np.exp(likelihood[path, range(6)].sum()) * stay[path].prod() for path in paths])
    shares = [(edges[:, 1:3] == pair).all(axis=1).mean() for pair in dates]
    np.testing.assert_allclose(shares, weights / weights.sum(), atol=0.01)


def test_gibbs_agrees_with_importance_sampling_from_the_prior():
    rng, n = np.random.default_rng(0), 400_000
    rows = np.c_[np.ones(5), [0.3, -0.5, 1, 0.2, -1], [-0.9, 0.4, 0.1, 1.8, 0.7]]
    means = np.array([breaks.INTERCEPT_STEP, breaks.SLOPE_STEP, breaks.LOG_VARIANCE_STEP])
    steps = (breaks.STEP_SHAPE - 1) * means / rng.gamma(breaks.STEP_SHAPE, size=(n, 3))
    first = np.sqrt(breaks.FIRST_VARIANCE) * rng.standard_normal((n, 3))
    second = first + np.sqrt(steps) * rng.standard_normal((n, 3))
    before, after = (
        -0.5 * (p[:, 2:] + (rows[:, 2] - p[:, :2] @ rows[:, :2].T) ** 2 / np.exp(p[:, 2:]))
        for p in (first, second)
    )
    duration = betanbinom(1, break_dates.LEAVE, break_dates.STAY)
    weights = np.array(
        [
            np.exp(before[:, :d].sum(axis=1) + after[:, d:].sum(axis=1))
            * duration.pmf(d - 1)
            * duration.sf(3 - d)
            for d in range(1, 5)
        ]
    )
    weights /= weights.sum()
    posterior = breaks.gibbs(rows, cumulated(rows), np.tile([0, 2, 5], (1000, 1)), 50, 100_000, rng)
    np.testing.assert_allclose(np.bincount(posterior.edges[:, 1])[1:] / 1e5, weights.sum(axis=1), atol=0.02)
    np.testing.assert_allclose(posterior.last.mean(axis=0), weights.sum(axis=0) @ second, atol=0.04)
