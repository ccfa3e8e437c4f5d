"""Autoregressions by least squares: ``y[t] = B x[t] + e[t]``, with an intercept and ``p`` lags.

Draws take ``B`` from ``N(B, S ⊗ inv(X'X))``, where ``S`` is the residual covariance.
"""

from itertools import repeat
from typing import Literal

import numpy as np
from pydantic import Field

from ...messages.errors import InputError
from ..density import Density
from ..known import Known
from .sample import Autoregression, Sample, rates_of
from .simulation import point_path, simulate, without_explosion


class AR(Autoregression):
    """The target on its own lags."""

    kind: Literal["ar"] = "ar"

    def forecast(self, known: Known, target: str, horizon: int, rng: np.random.Generator) -> Density:
        return _forecast(self.sample(rates_of(known, target)), horizon, self.draws, rng)


class VAR(Autoregression):
    """The target beside other ``series``."""

    kind: Literal["var"] = "var"
    series: tuple[str, ...] = Field(min_length=1)  #: The series beside the target.

    def forecast(self, known: Known, target: str, horizon: int, rng: np.random.Generator) -> Density:
        return _forecast(self.sample(rates_of(known, target, self.series)), horizon, self.draws, rng)


def _forecast(sample: Sample, horizon: int, draws: int, rng: np.random.Generator) -> Density:
    sample = sample.standardised(len(sample.values))
    x, y, usable = sample.regression()
    size, width = y.shape[1], x.shape[1]
    both = np.hstack([x, y])
    if np.linalg.matrix_rank(both.T @ both, hermitian=True) < width + size:
        raise InputError(
            f"Least squares cannot fit {', '.join(sample.notes.index)} with {sample.lags} lag(s) on "
            f"{usable.sum()} quarters: they are too few, or a series follows exactly from the others or from "
            "its past. Use fewer series or lags."
        )
    estimate = np.linalg.lstsq(x, y)[0].T
    residuals = y - x @ estimate.T
    covariance = residuals.T @ residuals / (usable.sum() - width)
    estimate = without_explosion(sample, estimate)
    noise = rng.standard_normal((draws, size, width))
    drawn = estimate + np.linalg.cholesky(covariance) @ noise @ np.linalg.inv(np.linalg.cholesky(x.T @ x))
    paths = simulate(sample, repeat((drawn, covariance[None])), horizon, draws, rng)
    return Density(point_path(sample, estimate, covariance, horizon), paths, sample.details)
