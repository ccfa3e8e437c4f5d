"""Simulated data for the tests of the model suite."""

import numpy as np
import pandas as pd

from roundcast.models.known import Known


def known_rates(**series):
    """What is known just after these rates, which start in 1970Q1 and need no transform."""
    frame = pd.DataFrame(series, dtype=float)
    frame.index = pd.period_range("1970Q1", periods=len(frame), freq="Q")
    return Known(frame.index[-1] + 1, frame, pd.DataFrame(), dict.fromkeys(series, 1))


def autoregression(regimes, seed=0):
    """An AR(1) through regimes of (quarters, intercept, slope, standard deviation)."""
    rng, values = np.random.default_rng(seed), [regimes[0][1] / (1 - regimes[0][2])]
    for quarters, intercept, slope, sd in regimes:
        for _ in range(quarters):
            values.append(intercept + slope * values[-1] + sd * rng.standard_normal())
    return np.array(values[1:])


def three_rates(quarters=120, seed=0):
    """A stable VAR(1) with correlated errors, in which 'growth' leads 'prices'."""
    rng, values = np.random.default_rng(seed), np.zeros((quarters, 3))
    slopes = np.array([[0.5, 0.4, 0], [0, 0.5, -0.1], [0.1, 0.1, 0.7]])
    impact = np.array([[1, 0, 0], [0.8, 1, 0], [0.1, 0.1, 0.5]])
    for t in range(1, quarters):
        values[t] = slopes @ values[t - 1] + impact @ rng.standard_normal(3)
    return dict(zip(["prices", "growth", "rate"], (values + 3).T, strict=True))


def economy(origin, quarters=80):
    """Monthly indices s0 to s20 from 1990, with common factors. Whatever the origin, all are left in."""
    rng = np.random.default_rng(1)
    common = np.column_stack([autoregression([(3 * quarters, 0, 0.8, 0.5)], seed) for seed in (2, 3, 4)])
    rates = 3 + common @ rng.standard_normal((3, 21)) + 2 * rng.standard_normal((3 * quarters, 21))
    months = pd.period_range("1990-01", periods=len(rates), freq="M")
    monthly = pd.DataFrame(100 * np.exp(rates.cumsum(axis=0) / 1200), months).add_prefix("s")
    quarterly = monthly.groupby(months.asfreq("Q")).mean()
    return Known(pd.Period(origin), quarterly, monthly, panel=dict.fromkeys(monthly, "all"))
