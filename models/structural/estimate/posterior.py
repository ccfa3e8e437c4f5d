"""The log posterior as a function of the estimated parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from ....messages.errors import InputError
from ..solve.solution import Solution
from .likelihood import Likelihood, Whitened
from .parameters import FreeParameter
from .properties import PropertyPriors


class Evaluated(NamedTuple):
    x: np.ndarray
    log_prior: float  # of the parameters and the properties
    filtered: Whitened
    properties: list[float]

    @property
    def value(self) -> float:
        return self.log_prior + self.filtered.log_likelihood


@dataclass(frozen=True)
class ModelPosterior:
    parameters: Sequence[FreeParameter]
    solver: Callable[[Sequence[float]], Solution]
    likelihood: Likelihood
    properties: PropertyPriors

    def __call__(self, x: np.ndarray) -> float:
        return point.value if (point := self.at(x)) else -inf

    def at(self, x: np.ndarray) -> Evaluated | None:
        """None where there is no posterior: outside the priors, or without a unique stable solution."""
        try:
            point = self._evaluate(x, prior) if isfinite(prior := self._log_prior(x)) else None
        except (InputError, np.linalg.LinAlgError):
            return None
        return point if point and isfinite(point.value) else None

    def evaluate(self, x: np.ndarray) -> Evaluated:
        """Also outside the priors. An error says what is wrong with the model there."""
        return self._evaluate(x, self._log_prior(x))

    @np.errstate(all="ignore")
    def _evaluate(self, x: np.ndarray, log_prior: float) -> Evaluated:
        solution = self.solver(x.tolist())
        filtered = self.likelihood(solution)
        properties = self.properties.values(solution, filtered.probes)
        beliefs = sum(
            density.log_density(v) for density, v in zip(self.properties.densities, properties, strict=True)
        )
        return Evaluated(x, log_prior + beliefs, filtered, properties)

    @property
    def bounds(self) -> np.ndarray:
        """(2, parameters)."""
        return np.array([(parameter.lower, parameter.upper) for parameter in self.parameters]).T

    @property
    def scales(self) -> np.ndarray:
        return np.array([parameter.scale for parameter in self.parameters])

    def _log_prior(self, x: np.ndarray) -> float:
        return sum(map(FreeParameter.log_prior, self.parameters, x.tolist()))
