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
    loss, n = errors**2 - rival_errors**2, len(errors)
    if n < max(MIN_CASES, 2 * horizon) or np.ptp(loss) == 0:
        return np.nan, np.nan
    centred = (loss - loss.mean())[:, None]
    total = _long_run(centred, dates, horizon - 1, bartlett=False).item()
    if total <= 0:
        total = _long_run(centred, dates, horizon - 1).item()
    correction = (n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n
    statistic = loss.sum() * np.sqrt(correction / total)
    return float(statistic), float(2 * stdtr(n - 1, -abs(statistic)))


def mincer_zarnowitz(
    points: np.ndarray, outturns: np.ndarray, dates: np.ndarray, horizon: int
) -> tuple[float, float, float]:
    """Intercept and slope of outturns on points, and the p-value of the F test that they are 0 and 1.

    Errors are Newey and West's, with ``4 (n / 100)^(2/9)`` lags and at least ``horizon - 1``.
    """
    n = len(points)
    x = np.column_stack([np.ones(n), points])
    if n < max(MIN_CASES, 2 * horizon) or np.linalg.matrix_rank(x) < 2:
        return np.nan, np.nan, np.nan
    fit = np.linalg.lstsq(x, outturns)[0]
    residuals = outturns - x @ fit
    lags = max(horizon - 1, int(4 * (n / 100) ** (2 / 9)))
    middle = _long_run(x * residuals[:, None], dates, lags) * n / (n - 2)
    if np.abs(residuals).max() <= 1e-10 * np.abs(outturns).max() or np.linalg.matrix_rank(middle) < 2:
        return float(fit[0]), float(fit[1]), np.nan
    score = x.T @ (outturns - points)  # X'X times the estimate's distance from (0, 1)
    wald = score @ np.linalg.solve(middle, score)
    return float(fit[0]), float(fit[1]), float(fdtrc(2, n - 2, wald / 2))


def _long_run(scores: np.ndarray, dates: np.ndarray, lags: int, bartlett: bool = True) -> np.ndarray:
    """The variance (k, k) of the sum of ``scores`` (n, k). A missing origin enters as a row of zeros."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple, weights_bartlett, weights_uniform

    calendar = np.zeros((np.ptp(dates) + 1, scores.shape[1]))
    calendar[dates - dates.min()] = scores
    return S_hac_simple(calendar, lags, weights_bartlett if bartlett else weights_uniform)
