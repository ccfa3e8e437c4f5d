"""Tests of forecast accuracy. ``dates`` number the origins' quarters, so that a gap is not closed up."""

import numpy as np
from scipy.special import fdtrc, stdtr

MIN_CASES = 8  # and twice the horizon; with fewer, a test gives NaN


def diebold_mariano(
    errors: np.ndarray, rival_errors: np.ndarray, dates: np.ndarray, horizon: int
) -> tuple[float, float]:
    """The statistic for equal squared error, negative if ``errors`` are smaller, and its two-sided p-value.

    With the correction and the t distribution of Harvey, Leybourne and Newbold (1997). The variance sums
    ``horizon - 1`` autocovariances, under Bartlett's weights if the plain sum is not positive.
    """
    from statsmodels.stats.sandwich_covariance import S_hac_simple, weights_uniform

    loss, n = errors**2 - rival_errors**2, len(errors)
    if n < max(MIN_CASES, 2 * horizon) or np.ptp(loss) == 0:
        return np.nan, np.nan
    centred = _by_date(loss - loss.mean(), dates)
    total = S_hac_simple(centred, horizon - 1, weights_uniform).item()
    if total <= 0:
        total = S_hac_simple(centred, horizon - 1).item()
    correction = (n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n
    statistic = loss.sum() * np.sqrt(correction / total)
    return float(statistic), float(2 * stdtr(n - 1, -abs(statistic)))


def mincer_zarnowitz(
    points: np.ndarray, outturns: np.ndarray, dates: np.ndarray, horizon: int
) -> tuple[float, float, float]:
    """Intercept and slope of outturns on points, and the p-value of the F test that they are 0 and 1.

    Errors are Newey and West's, with ``4 (n / 100)^(2/9)`` lags and at least ``horizon - 1``.
    """
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.sandwich_covariance import cov_hac_simple

    n = len(points)
    if n < max(MIN_CASES, 2 * horizon) or np.linalg.matrix_rank(np.column_stack([np.ones(n), points])) < 2:
        return np.nan, np.nan, np.nan
    # Errors on standardised points give the same test, and keep its digits where the points barely vary.
    x = np.column_stack([np.ones(n), (points - points.mean()) / points.std()])
    fit = OLS(_by_date(outturns - points, dates), _by_date(x, dates), hasconst=False).fit()
    slope = float(1 + fit.params[1] / points.std())
    intercept = float(outturns.mean() - slope * points.mean())
    lags = max(horizon - 1, int(4 * (n / 100) ** (2 / 9)))
    # The degrees of freedom are ours to count, since statsmodels would count the rows of zeros.
    covariance = cov_hac_simple(fit, lags, use_correction=False) * n / (n - 2)
    if np.abs(fit.resid).max() <= 1e-10 * np.abs(outturns).max() or np.linalg.matrix_rank(covariance) < 2:
        return intercept, slope, np.nan
    statistic = fit.f_test(np.eye(2), cov_p=covariance).fvalue
    return intercept, slope, float(fdtrc(2, n - 2, statistic))


def _by_date(values: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """A row for every quarter. A missing origin is a row of zeros, which adds to no moment."""
    calendar = np.zeros((np.ptp(dates) + 1, *values.shape[1:]))
    calendar[dates - dates.min()] = values
    return calendar
