"""Direct forecasts from own lags and factors: AR, ARF1 and ARF2 (Kunovac 2007).

With ``y`` the target's quarterly rate, one regression for each horizon h:

    (y[t+1] + ... + y[t+h]) / h = a + g(L) y[t] + b(L) F[t] + e[t]

For a price index the left side is ``400/h ln(z[t+h]/z[t])``. AIC chooses both lag lengths on a common sample.
"""

from dataclasses import dataclass
from itertools import product
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from ...messages.errors import InputError
from ...validation.options import Described, Moves
from ..density import Density
from ..factors import panel_factors
from ..known import Known
from .spikes import CLIPPED, screen

SPARE_QUARTERS = 8  # beyond the coefficients of the largest regression


class DirectAR(Described):
    """The direct autoregression, with the panel's first ``factors`` factors."""

    kind: Literal["direct"] = "direct"
    factors: int = Field(0, ge=0, le=20)  #: How many of the panel's leading factors enter.
    lags: int = Field(4, ge=0, le=12)  #: The most quarters of the target that AIC may choose.
    #: The most quarters of the factors that AIC may choose, beside the latest.
    factor_lags: int = Field(3, ge=0, le=12)
    #: Sudden moves are clipped at this many interquartile ranges; 0 leaves the data as they are.
    spike_limit: float = Field(10.0, ge=0)
    #: The number of simulated paths in the density.
    draws: Annotated[int, Moves.DRAWS] = Field(2000, ge=100, le=100_000)

    def forecast(self, known: Known, target: str, horizon: int, rng: np.random.Generator) -> Density:
        """Quarterly rates ``h m[h] - (h-1) m[h-1]``, from the forecasts ``m[h]`` of the mean over h quarters."""
        fitted, start, clipped = screen(
            known.rate(target).to_frame(target), self.spike_limit, fit_lasting=True
        )
        rate, quarters = fitted[target], fitted.index
        target_lags = _latest_lags(fitted, self.lags)
        target_lags[-1] = _latest_lags(start, self.lags)[-1]
        common = np.empty((len(quarters), 0))
        if self.factors:
            common = _latest_lags(panel_factors(known, self.factors).reindex(quarters), self.factor_lags + 1)
        regressors = np.column_stack([np.ones(len(quarters)), target_lags, common])
        candidates = {
            (p, q): np.r_[: 1 + p, 1 + self.lags : 1 + self.lags + (q + 1) * self.factors]
            for p, q in product(range(self.lags + 1), range(self.factor_lags + 1 if self.factors else 1))
        }
        where = f"The direct forecast of '{target}' at {known.origin}"
        steps = np.arange(1, horizon + 1)
        outcomes = (rate.rolling(h).mean().shift(-h).to_numpy() for h in steps)
        fits = [_best_fit(outcome, regressors, candidates, where) for outcome in outcomes]
        means = np.array([fit.forecast for fit in fits])
        # Normal weights on the residuals' dates give each horizon its own variance, and keep the
        # correlation between horizons.
        errors = rng.standard_normal((self.draws, len(quarters))) @ np.array([fit.errors for fit in fits]).T
        rows = [(*fit.lags, fit.observations) for fit in fits]
        chosen = pd.DataFrame(rows, pd.Index(steps, name="horizon"), ["lags", "factor_lags", "observations"])
        point, draws = (np.diff(average * steps, prepend=0) for average in (means, means + errors))
        return Density(point, draws, {"lags": chosen, CLIPPED: clipped})


@dataclass(frozen=True)
class _Fit:
    forecast: float
    errors: np.ndarray  # (T,) residuals, scaled so that their squares sum to the forecast's variance
    lags: tuple[int, int]
    observations: int


def _best_fit(
    outcome: np.ndarray, regressors: np.ndarray, candidates: dict[tuple[int, int], np.ndarray], where: str
) -> _Fit:
    """Least squares on the candidate columns with the lowest AIC, forecast from the last row."""
    rows = np.isfinite(outcome) & np.isfinite(regressors).all(axis=1)
    n, needed = int(rows.sum()), regressors.shape[1] + SPARE_QUARTERS
    if n < needed:
        raise InputError(
            f"{where} has {n} usable quarters and needs {needed}. "
            "Supply a longer history, or lower the horizon, lags or factor_lags."
        )
    if not np.isfinite(regressors[-1]).all():
        raise InputError(f"{where} meets a gap in the latest quarters. Fill it, or lower lags.")
    y, X = outcome[rows], regressors[rows]

    def aic(lags: tuple[int, int]) -> float:
        Z = X[:, candidates[lags]]
        residuals = y - Z @ np.linalg.lstsq(Z, y)[0]
        return n * np.log(max(residuals @ residuals, 1e-18)) + 2 * Z.shape[1]

    lags = min(candidates, key=aic)
    Z, latest = X[:, candidates[lags]], regressors[-1, candidates[lags]]
    inverse = np.linalg.pinv(Z)
    influence = latest @ inverse
    errors = np.zeros(len(outcome))
    errors[rows] = (y - Z @ (inverse @ y)) * np.sqrt((1 + influence @ influence) / (n - Z.shape[1]))
    return _Fit(float(influence @ y), errors, lags, n)


def _latest_lags(frame: pd.DataFrame, count: int) -> np.ndarray:
    """``count`` lags of each column (T, count * columns), shifted so the last row holds the latest values."""
    delay = int(frame.notna().all(axis=1).to_numpy()[::-1].argmax())
    return np.column_stack([np.empty((len(frame), 0)), *(frame.shift(delay + lag) for lag in range(count))])
