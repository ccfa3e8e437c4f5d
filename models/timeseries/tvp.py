"""Time-varying VARs, selected or averaged by their recent predictive densities (Ruch et al., 2015).

Model probabilities move as in Raftery, Kárný and Ettler (2010):

    pi[t|t-1] ∝ pi[t-1|t-1] ** alpha,    pi[t|t] ∝ pi[t|t-1] * p(y[t] | y[1..t-1])

Under a normal ``p``, one wild quarter gives the model with the widest errors a lead that lasts for years.
So ``p`` is Student's t here, and no ``pi[t|t-1]`` falls below a floor.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product, repeat
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator
from scipy.special import softmax

from ...messages.errors import InputError
from ..density import Density
from ..factors import panel_factors
from ..factors.target_duplicates import duplicates_of
from ..known import Known
from .sample import Autoregression, Sample, rates_of
from .simulation import Law, point_path, simulate, without_explosion
from .tvp_filter import Filtered, Setting, run_filter

SMALL = 3  # series in the paper's small VAR
FAVAR_FACTORS = 3  # as in the paper
MAX_BYTES = 2**31  # for the coefficient variances of all settings together

Factor = Annotated[float, Field(ge=0.8, le=1)]


@dataclass(frozen=True)
class Fit:
    """One set of series, filtered under every setting."""

    sample: Sample
    filtered: Filtered
    small_evidence: np.ndarray  # (T, settings): log densities of the small VAR's series
    weights: np.ndarray  # (T + 1, settings): for each quarter before seeing it, then for the forecast
    probabilities: pd.DataFrame  # quarters by settings, after seeing each quarter

    def small_log_density(self) -> pd.Series:
        """By quarter: the one-step density of the small VAR's standardised series under the weights of the time."""
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = np.log(self.weights[:-1]) + self.small_evidence
            return pd.Series(np.logaddexp.reduce(terms, axis=1), self.probabilities.index)


class TimeVarying(Autoregression):
    """The settings that all time-varying models share. Each of the first three is a value or a grid."""

    #: The values of gamma to try: a coefficient at lag r has the prior variance gamma / r^2, around 0.
    shrinkage: tuple[Annotated[float, Field(gt=0, le=100)], ...] = (1e-5, 0.001, 0.005, 0.01, 0.05, 0.1)
    #: The values of lambda to try: 1 keeps coefficients constant, and "varying" lowers it after large errors.
    forgetting: tuple[Factor | Literal["varying"], ...] = (0.99,)
    #: The values of kappa to try: the weight that the error covariance keeps each quarter, 1 being homoscedastic.
    decay: tuple[Factor, ...] = (0.96,)
    alpha: float = Field(0.99, gt=0, le=1)  #: The weight that the models' past record keeps each quarter.
    #: The degrees of freedom of the Student's t by which models are judged, or "normal".
    tails: Annotated[float, Field(ge=1)] | Literal["normal"] = 5.0
    #: The least probability that a model keeps, as a share of an equal one.
    probability_floor: float = Field(0.001, ge=0, lt=1)
    #: Whether to take the likeliest model (DMS) or average them (DMA).
    weighting: Literal["select", "average"] = "select"
    #: Whether coefficients stay put over the forecast or follow a random walk.
    coefficients: Literal["held", "drifting"] = "held"
    #: The first quarters, which set the scale and the first error covariance.
    training: int = Field(40, ge=8)

    @field_validator("shrinkage", "forgetting", "decay", mode="before")
    @classmethod
    def _as_grid(cls, value: Any) -> Any:
        grid = value if isinstance(value, list | tuple) else (value,)
        if not grid or any(grid.count(one) > 1 for one in grid):
            raise ValueError("give one value, or a list of different values")
        return grid

    def fit(self, sample: Sample, small: int) -> Fit:
        """Filter ``sample``, whose first ``small`` series are the small VAR's."""
        settings = [Setting(*one) for one in product(self.shrinkage, self.forgetting, self.decay)]
        sample = sample.standardised(self.training)
        x, y, usable = sample.regression()
        size = y.shape[1]
        if 8 * len(settings) * (size * x.shape[1]) ** 2 > MAX_BYTES:
            raise InputError(
                f"{size} series with {sample.lags} lags under {len(settings)} settings need over "
                f"{MAX_BYTES // 2**30} GiB. Use fewer series or lags, or shorter grids."
            )
        training = sample.complete()[: self.training]
        covariance = np.atleast_2d(np.cov(training.T))
        if np.linalg.eigvalsh(covariance)[0] < 1e-10:
            raise InputError(
                f"In the {len(training)} training quarters from {sample.quarters[0]}, one of "
                f"{', '.join(sample.notes.index)} follows exactly from the others. Leave it out, or make "
                "'training' longer than the number of series."
            )
        filtered = run_filter(x, y, usable, covariance, settings, small)
        names = [f"gamma={s.shrinkage:g} lambda={s.forgetting} kappa={s.decay:g}" for s in settings]
        weights, after = self.weigh(self._evidence(filtered.log_density, filtered.surprises))
        of_small = self._evidence(filtered.small_log_density, filtered.surprises[:, :, :small])
        return Fit(
            sample, filtered, of_small, weights, pd.DataFrame(after, sample.quarters[sample.lags :], names)
        )

    def _evidence(self, normal: np.ndarray, surprises: np.ndarray) -> np.ndarray:
        """Log densities (T, settings) with these tails, up to a constant, from the ``normal`` ones (settings, T)."""
        if self.tails == "normal":
            return normal.T
        distance, size = surprises.sum(axis=2), surprises.shape[2]
        return (normal + distance / 2 - (self.tails + size) / 2 * np.log1p(distance / self.tails)).T

    def weigh(self, log_density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From (T, models) densities: the weights (T + 1, models) and the probabilities (T, models)."""
        before, after = model_probabilities(log_density, self.alpha, self.probability_floor)
        if self.weighting == "select":
            return np.eye(before.shape[1])[before.argmax(axis=1)], after
        return before, after

    def mixture(
        self, fits: Sequence[Fit], shares: Sequence[float], horizon: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The weighted point forecast, and draws that each come whole from one setting of one fit."""
        members = [(fit, i) for fit in fits for i in range(fit.weights.shape[1])]
        weights = np.concatenate([share * fit.weights[-1] for fit, share in zip(fits, shares, strict=True)])
        counts = rng.multinomial(self.draws, weights / weights.sum())
        point, draws = np.zeros(horizon), []
        for (fit, i), weight, count in zip(members, weights, counts, strict=True):
            if weight == 0:
                continue
            estimate = without_explosion(fit.sample, fit.filtered.coefficients[i])
            point += weight * point_path(fit.sample, estimate, fit.filtered.covariance[i], horizon)
            if count:
                laws = self._laws(fit.filtered, i, estimate, count, rng)
                draws.append(simulate(fit.sample, laws, horizon, count, rng))
        return point, rng.permutation(np.vstack(draws))

    def _laws(
        self, filtered: Filtered, i: int, estimate: np.ndarray, paths: int, rng: np.random.Generator
    ) -> Iterator[Law]:
        """b from N(b[T], V), then held, or a random walk with steps of variance (1 / lambda - 1) V."""
        root, covariance = np.linalg.cholesky(filtered.variance[i]), filtered.covariance[i][None]

        def noise() -> np.ndarray:
            return (rng.standard_normal((paths, len(root))) @ root.T).reshape(paths, *estimate.shape)

        drawn = estimate + noise()
        if self.coefficients == "held":
            yield from repeat((drawn, covariance))
        while True:
            drawn = drawn + np.sqrt(1 / filtered.forgetting[i] - 1) * noise()
            yield drawn, covariance

    def density(self, rates: pd.DataFrame, small: int, horizon: int, rng: np.random.Generator) -> Density:
        """The forecast of the first column of ``rates`` from one VAR in all of them."""
        fit = self.fit(self.sample(rates), small)
        details = {**fit.sample.details, "probabilities": fit.probabilities}
        return Density(*self.mixture([fit], [1.0], horizon, rng), details)


class TVP(TimeVarying):
    """A TVP-VAR in the target and ``series``; without ``series``, a TVP-AR."""

    kind: Literal["tvp"] = "tvp"
    series: tuple[str, ...] = ()  #: The series beside the target.
    small: int = Field(SMALL, ge=1)  #: How many series, from the target on, drive a varying lambda.

    def forecast(self, known: Known, target: str, horizon: int, rng: np.random.Generator) -> Density:
        return self.density(rates_of(known, target, self.series), self.small, horizon, rng)


class FAVAR(TimeVarying):
    """A TVP-VAR in the target and the first ``factors`` of the rest of the panel."""

    kind: Literal["favar"] = "favar"
    #: How many leading factors of the rest of the panel enter, if not the number under [factors], or else three.
    factors: int | None = Field(None, ge=1, le=20)

    def forecast(self, known: Known, target: str, horizon: int, rng: np.random.Generator) -> Density:
        rates, duplicates = rates_of(known, target), duplicates_of(known, target)
        number = self.factors or (FAVAR_FACTORS if known.factors.number is None else None)
        factors = panel_factors(known.trimmed(), number, exclude=(target, *duplicates.index))
        factors = factors.rename(columns={target: f"{target} (factor)"})
        density = self.density(rates.join(factors), SMALL, horizon, rng)
        details = {**density.details, "left_out_of_panel": duplicates.to_frame("correlation")}
        return replace(density, details=details)


class DDS(TimeVarying):
    """Dynamic dimension selection among TVP-VARs, by their density of the series that all of them hold."""

    kind: Literal["dds"] = "dds"
    #: The VARs to choose among: for each name, the series beside the target.
    sizes: dict[str, tuple[str, ...]] = Field(min_length=2)

    @model_validator(mode="after")
    def _sizes_differ(self) -> Self:
        if len({frozenset(series) for series in self.sizes.values()}) < len(self.sizes):
            raise ValueError("two of the sizes hold the same series; remove one")
        return self

    def forecast(self, known: Known, target: str, horizon: int, rng: np.random.Generator) -> Density:
        sizes = list(self.sizes.values())
        shared = [name for name in sizes[0] if all(name in series for series in sizes)]
        small = len({target, *shared})
        # All sizes start together, or the late one would be judged while it still learns from its prior.
        union = self.sample(rates_of(known, target, [name for series in sizes for name in series]))
        same_lags, fits = self.model_copy(update={"lags": union.lags}), []
        for series in sizes:
            rates = rates_of(known, target, [*shared, *series]).loc[union.quarters[0] :]
            fits.append(self.fit(same_lags.sample(rates), small))
        in_data_units = [fit.small_log_density() - np.log(fit.sample.scale[:small]).sum() for fit in fits]
        table = pd.DataFrame(dict(zip(self.sizes, in_data_units, strict=True)))
        weights, after = self.weigh(table.to_numpy())
        details = {**union.details, "probabilities": pd.DataFrame(after, table.index, table.columns)}
        return Density(*self.mixture(fits, list(weights[-1]), horizon, rng), details)


def model_probabilities(
    log_density: np.ndarray, alpha: float, floor: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """``pi[t|t-1]`` (T + 1, models) and ``pi[t|t]`` (T, models). A row with a NaN updates nothing."""
    evidence = np.where(np.isnan(log_density).any(axis=1, keepdims=True), 0, log_density)
    least = np.log(floor / evidence.shape[1]) if floor else -np.inf
    before = np.zeros((len(evidence) + 1, evidence.shape[1]))
    for t, row in enumerate(evidence):
        logs = alpha * (before[t] + row)
        before[t + 1] = np.maximum(logs - np.logaddexp.reduce(logs), least)
    return softmax(before, axis=1), softmax(before[:-1] + evidence, axis=1)
