"""Prior densities, each given by its shape, mean and standard deviation, as in Dynare."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from math import lgamma, log

from ....messages.errors import InputError
from .options import SHAPES


@dataclass(frozen=True)
class PriorDensity:
    """``a`` and ``b`` are the shape's own parameters, and the density is zero outside ``first`` to ``last``."""

    shape: str
    mean: float
    std: float
    first: float
    last: float
    a: float = 0.0
    b: float = 0.0

    def log_density(self, x: float) -> float:
        a, b, u, width = self.a, self.b, x - self.first, self.last - self.first
        if self.shape == "uniform":
            return -log(width) if self.first <= x <= self.last else -math.inf
        if not self.first < x < self.last:
            return -math.inf
        try:
            match self.shape:
                case "normal":
                    return -(((x - self.mean) / self.std) ** 2) / 2 - log(self.std) - log(2 * math.pi) / 2
                case "beta":
                    kernel = (a - 1) * log(u / width) + (b - 1) * log((self.last - x) / width)
                    return kernel + lgamma(a + b) - lgamma(a) - lgamma(b) - log(width)
                case "gamma":
                    return (a - 1) * log(u) - u / b - a * log(b) - lgamma(a)
                case "inv_gamma":  # the square is inverse gamma
                    return log(2) + a * log(b) - lgamma(a) - (2 * a + 1) * log(u) - b / u / u
                case "inv_gamma2":
                    return a * log(b) - lgamma(a) - (a + 1) * log(u) - b / u
                case _:
                    return log(a / b) + (a - 1) * log(u / b) - (u / b) ** a
        except OverflowError:
            return -math.inf

    @property
    def spread(self) -> float:
        """The standard deviation, or a like scale where that is infinite or owed to a far tail."""
        return min(self.std, self.mean - self.first)

    @property
    def spikes(self) -> list[float]:
        """The ends at which the density is infinite."""
        powers = {"beta": (self.a, self.b), "gamma": (self.a,), "weibull": (self.a,)}.get(self.shape, ())
        return [end for end, power in zip((self.first, self.last), powers, strict=False) if power < 1 - 1e-9]


def prior_density(
    shape: str, mean: float | None, std: float | None, first: float | None = None, last: float | None = None
) -> PriorDensity:
    """The mean and the deviation describe the density after it is moved to begin at ``first``."""
    if shape not in SHAPES:
        raise InputError(f"'{shape}' is not a prior's shape. Choose from: {', '.join(SHAPES)}.")
    if shape == "uniform" and first is not None and last is not None:
        if not 0 < last - first < math.inf:
            raise InputError("a uniform prior needs finite ends, the lower one first. Correct them.")
        return PriorDensity(shape, (first + last) / 2, (last - first) / math.sqrt(12), first, last)
    if mean is None or std is None or not math.isfinite(mean) or not std > 0:
        raise InputError(f"a {shape} prior needs a mean and a standard deviation above zero. Give both.")
    if math.isinf(std) and not shape.startswith("inv_"):
        raise InputError(f"a {shape} prior cannot have an infinite standard deviation. Give a number.")
    if shape == "uniform":
        return PriorDensity(shape, mean, std, mean - math.sqrt(3) * std, mean + math.sqrt(3) * std)
    if shape == "normal":
        return PriorDensity(shape, mean, std, -math.inf, math.inf)
    first, last = first or 0.0, (1.0 if last is None else last) if shape == "beta" else math.inf
    if not -math.inf < first < mean < last:
        where = f"between {first:g} and {last:g}" if shape == "beta" else f"above {first:g}"
        raise InputError(f"the mean of this {shape} prior must lie {where}. Change it, or the shape.")
    shape_parameters = _shape_parameters(shape, mean - first, std, last - first)
    return PriorDensity(shape, mean, std, first, last, *shape_parameters)


def _shape_parameters(shape: str, mean: float, std: float, width: float) -> tuple[float, float]:
    relative = (std / mean) ** 2
    if not (1e-10 < relative < 1e10 or (relative > 1 and shape.startswith("inv_"))):
        raise InputError("the prior's standard deviation is out of scale with its mean. Change it.")
    if shape == "beta":
        most = math.sqrt(mean * (width - mean))
        if not std * (1 + 1e-9) < most < math.inf:
            raise InputError(
                f"a beta prior with this mean needs a standard deviation below {most:.4g}. Lower it."
            )
        total = (most / std) ** 2 - 1
        return total * mean / width, total * (1 - mean / width)
    if shape == "gamma":
        return 1 / relative, mean * relative
    if shape == "inv_gamma2":
        return 2 + 1 / relative, mean * (1 + 1 / relative)
    if shape == "weibull":
        inverse = _root(lambda x: lgamma(1 + 2 * x) - 2 * lgamma(1 + x) - math.log1p(relative))
        return 1 / inverse, mean / math.gamma(1 + inverse)
    a = 1.0
    if relative < math.inf:
        from scipy.special import poch  # a difference of two lgamma loses a tight prior's digits

        a += _root(lambda x: math.log1p(relative) - 2 * log(poch(x + 0.5, 0.5)) + log(x))
    return a, (mean * math.exp(lgamma(a) - lgamma(a - 0.5))) ** 2


def _root(rising: Callable[[float], float]) -> float:
    from scipy.optimize import bisect

    return math.exp(bisect(lambda x: rising(math.exp(x)), -60.0, 24.0, xtol=1e-14))
