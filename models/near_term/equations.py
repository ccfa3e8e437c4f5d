"""Regressions, running means and a driver's own equation, on arrays whose first axis is the month."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_banded

HUBER = 1.345  # standard deviations: 95% efficiency under normal errors
PRIOR_MONTHS = 5  # the weight of the prior that a coefficient is zero
AVERAGING_RHO = 0.25  # changes in the monthly mean of a random walk have this autocorrelation (Working 1960)
DRIVER_PRIOR_MONTHS = 120
DRIVER_HALF_LIFE = 120
START_MONTHS = 24  # their mean starts a trend


@dataclass(frozen=True)
class DriverProcess:
    """``d[t] = drift + rho (d[t-1] - drift) + v[t]``."""

    last: float
    drift: float
    rho: float
    residuals: np.ndarray  # (T,), NaN in the first month

    def simulate(self, shocks: np.ndarray) -> np.ndarray:
        """The months after history (paths, months), for ``shocks`` of that shape."""
        gaps = np.hstack([np.full((len(shocks), 1), self.last - self.drift), shocks])
        for t in range(1, gaps.shape[1]):
            gaps[:, t] += self.rho * gaps[:, t - 1]
        return self.drift + gaps[:, 1:]


def fit_driver(d: np.ndarray) -> DriverProcess:
    """From a driver's changes (T,)."""
    gap = d - np.average(d, weights=discounts(len(d), DRIVER_HALF_LIFE))
    unexplained = gap[1:] - AVERAGING_RHO * gap[:-1]
    beyond = regress(
        unexplained, gap[:-1, None], discounts(len(d) - 1, DRIVER_HALF_LIFE), DRIVER_PRIOR_MONTHS
    )
    rho = float(np.clip(AVERAGING_RHO + beyond[0], -0.9, 0.9))
    return DriverProcess(d[-1], clear_drift(d, rho), rho, np.r_[np.nan, gap[1:] - rho * gap[:-1]])


def clear_drift(d: np.ndarray, rho: float = AVERAGING_RHO) -> float:
    """The mean change, as far as it is beyond two standard errors: oil has none, wages do."""
    weights = shares_of(discounts(len(d), DRIVER_HALF_LIFE))
    mean = weights @ d
    variance = (weights @ (d - mean) ** 2) * (weights @ weights) * (1 + rho) / (1 - rho)
    return float(mean * (1 - 4 * variance / mean**2)) if mean**2 > 4 * variance else 0.0


def at_current_volatility(residuals: np.ndarray, half_life: float) -> np.ndarray:
    """Past residuals (T,) rescaled from the volatility of their own time to today's."""
    seen = residuals[~np.isnan(residuals)]
    size = smooth(np.abs(seen), 1 - 0.5 ** (1 / half_life))
    # The floor keeps the first move after a long freeze from being blown up.
    before = np.maximum(np.r_[size[0], size[:-1]], max(0.3 * np.abs(seen).mean(), 1e-12))
    return np.r_[residuals[: -len(seen)], seen * size[-1] / before]


def current_volatility(x: np.ndarray, half_life: float) -> float:
    """Today's standard deviation of changes (T,) around their slow trend."""
    size = smooth(np.abs(x - smooth(x, 0.05)), 1 - 0.5 ** (1 / half_life))
    return float(np.sqrt(np.pi / 2) * size[-1])


def regress(
    y: np.ndarray, X: np.ndarray, discount: np.ndarray, prior_months: float, signed: bool = True
) -> np.ndarray:
    """Huber regression, shrunk as if ``prior_months`` more months had shown no effect.

    Unless ``signed``, no coefficient is negative.
    """
    weights = discount
    for _ in range(8):
        moments = X.T @ (X * weights[:, None])
        moments += np.diag(np.diag(moments) * prior_months / weights.sum() + 1e-14)
        coefficients = (np.linalg.solve if signed else _solve_nonnegative)(moments, X.T @ (weights * y))
        errors = np.abs(y - X @ coefficients) + 1e-12
        deviation = np.sqrt(np.pi / 2) * (discount @ errors) / discount.sum()
        weights = discount * np.minimum(1, HUBER * deviation / errors)
    return coefficients


def regress_around(y: np.ndarray, X: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Least squares with no negative coefficient. Each has a normal prior whose mean and deviation are ``prior``."""
    precision = (np.mean(y**2) + 1e-14) / prior**2
    return _solve_nonnegative(X.T @ X + np.diag(precision), X.T @ y + precision * prior)


def _solve_nonnegative(moments: np.ndarray, products: np.ndarray) -> np.ndarray:
    """By the pivoting of Murty (1974), since importing SciPy's ``nnls`` would take a fifth of a preview's time."""
    moments = moments + 1e-12 * np.diag(np.diag(moments))
    free, rounding = np.ones(len(products), bool), 1e-10 * np.abs(products).max()
    while True:
        coefficients = np.zeros(len(products))
        coefficients[free] = np.linalg.solve(moments[np.ix_(free, free)], products[free])
        wrong = np.where(free, coefficients < 0, products - moments @ coefficients > rounding)
        if not wrong.any():
            return coefficients
        free[wrong.argmax()] ^= True


def smooth(values: np.ndarray, weight: float) -> np.ndarray:
    """The exponentially weighted mean up to each row."""
    start = values[:START_MONTHS].mean(axis=0)
    # m[t] - (1 - weight) m[t-1] = weight x[t]. scipy.signal would solve it too, after a second of imports.
    bands = np.repeat([[1.0], [weight - 1]], len(values), axis=1)
    return start + solve_banded((1, 0), bands, weight * (values - start), check_finite=False)


def discounts(months: int, half_life: float) -> np.ndarray:
    """The weight of each month, 1 for the last."""
    return 0.5 ** (np.arange(months)[::-1] / half_life)


def mean_discounts(months: int, half_lives: Sequence[float]) -> np.ndarray:
    return np.mean([discounts(months, half_life) for half_life in half_lives], axis=0)


def shares_of(weights: np.ndarray) -> np.ndarray:
    return ratio(weights, weights.sum())


def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Zero where ``below`` is."""
    return above / np.where(below == 0, np.inf, below)
