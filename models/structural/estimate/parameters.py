"""The parameters to estimate: the model file's, with the settings' laid over them, checked against the model."""

import math
from typing import NamedTuple

from ....messages.errors import InputError, suggest
from ..estimated import Estimated, key_of, spelt
from ..model import StructuralModel
from .densities import PriorDensity, prior_density
from .options import EstimationOptions, PriorOptions


class FreeParameter(NamedTuple):
    """A parameter to estimate, with its prior and its bounds."""

    name: str
    prior: PriorDensity | None
    lower: float
    upper: float
    start: float
    calibrated: float
    reach: float = 0.0  # how far it was found to move before the posterior changes

    @property
    def scale(self) -> float:
        """A guess at how far it may move."""
        guess = self.prior.spread if self.prior else abs(self.start) or 1.0
        return min(max(guess, self.reach), (self.upper - self.lower) / 3)

    @property
    def spikes(self) -> list[float]:
        """The bounds at which the prior's density is infinite."""
        return [end for end in self.prior.spikes if self.lower <= end <= self.upper] if self.prior else []

    def log_prior(self, value: float) -> float:
        if not self.lower <= value <= self.upper:
            return -math.inf
        return self.prior.log_density(value) if self.prior else 0.0


def parameters_to_estimate(
    model: StructuralModel, options: EstimationOptions, source: str
) -> list[FreeParameter]:
    """Shocks' sizes come first, then measurement errors, correlations and parameters, as in Dynare."""
    entries = {key_of(entry.name): entry for entry in model.estimated}
    for name, prior in options.priors.items():
        name = _as_size(name, model)
        entries[key_of(name)] = _entry(name, prior, f"{source}, estimation.priors")
    for name in options.fixed:
        if entries.pop(key_of(name), None) is None:
            cure = suggest(spelt(name), [entry.name for entry in entries.values()])
            raise InputError(f"{source}, estimation.fixed: '{name}' is not estimated anyway. {cure}")
    if not entries:
        raise InputError(
            f"{model.source}: there is nothing to estimate. Add an estimated_params block, or give priors under "
            "[estimation.priors] in the project's settings or in the file named by --priors."
        )
    parameters = []
    for entry in entries.values():
        try:
            parameters.append(_checked(entry, model))
        except InputError as error:
            raise InputError(f"{entry.place}, '{entry.name}': {error}") from None

    def rank(parameter: FreeParameter) -> int:
        kind, _, name = parameter.name.partition(" ")
        if not name:
            return 3
        if kind == "corr":
            return 2
        return 0 if name in model.shocks else 1

    return sorted(parameters, key=rank)


def value_of(name: str, model: StructuralModel) -> float:
    """The model's present value of a parameter, a "stderr" or a "corr"."""
    kind, _, rest = name.partition(" ")
    names, std = rest.split(", "), model.shock_std
    if not rest:
        if name not in model.parameters:
            cure = suggest(name, model.parameters)
            cure = f'For its size, write "stderr {name}".' if name in model.shocks else cure
            raise InputError(f"the model has no such parameter. {cure}")
        return model.parameters[name]
    if kind == "stderr" and rest in model.observed and not model.measured:
        return model.measurement_std.get(rest, 0.0)
    if (kind, len(set(names)), len(names)) not in (("stderr", 1, 1), ("corr", 2, 2)):
        raise InputError('this names no parameter. Write it like rho, "stderr e" or "corr e, u".')
    for shock in names:
        if shock not in model.shocks:
            cure = suggest(shock, model.shocks)
            if shock in model.variables:
                cure = "A measurement error needs its variable in varobs, and is correlated with nothing."
            raise InputError(f"the model has no shock '{shock}'. {cure}")
    i, j = (model.shocks.index(shock) for shock in (names[0], names[-1]))
    return float(std[i] if i == j else model.covariance[i, j] / (std[i] * std[j] or 1.0))


def _as_size(name: str, model: StructuralModel) -> str:
    """IRIS's ``std_e`` and ``corr_e__u``, under their usual names."""
    if name not in model.parameters:
        if name.startswith("std_"):
            return f"stderr {name[4:]}"
        if name.startswith("corr_"):
            return f"corr {name[5:].replace('__', ', ')}"
    return name


def _entry(name: str, prior: PriorOptions, place: str) -> Estimated:
    ends: list[float | None] = [*prior.support, None, None]
    first, last = ends[:2]
    if prior.shape == "uniform" and prior.mean is None and not prior.support:
        first, last = prior.lower, prior.upper
    fault = ""
    if not prior.shape and (prior.mean, prior.std, prior.support) != (None, None, ()):
        fault = 'its prior has no shape. Add one, such as shape = "normal".'
    elif len(prior.support) == 2 and prior.shape not in ("beta", "uniform", "normal"):
        fault = f"a {prior.shape} prior has no upper end. Give support one number, and the other as upper."
    bounds, moments = (prior.lower, prior.upper), (prior.mean, prior.std)
    return Estimated(name, place, prior.start, *bounds, prior.shape, *moments, (first, last), fault=fault)


def _checked(entry: Estimated, model: StructuralModel) -> FreeParameter:
    if entry.fault:
        raise InputError(entry.fault)
    calibrated = value_of(entry.name, model)
    prior = prior_density(entry.shape, entry.mean, entry.std, *entry.support) if entry.shape else None
    natural = {"stderr": (0.0, math.inf), "corr": (-1.0, 1.0)}.get(
        entry.name.rpartition(" ")[0].split(" ")[0]
    )
    ranges = [(entry.lower, entry.upper), natural or (-math.inf, math.inf)]
    if prior:
        ranges.append(entry.support if prior.shape == "normal" else (prior.first, prior.last))
    lower = max(end for end, _ in ranges if end is not None)
    upper = min(end for _, end in ranges if end is not None)
    if not lower < upper:
        raise InputError("its bounds and its prior leave no values to try. Widen the bounds.")
    if entry.start is not None and not (lower <= entry.start <= upper and math.isfinite(entry.start)):
        raise InputError(f"it starts at {entry.start:g}, outside {lower:g} to {upper:g}. Move the start.")
    usual = prior.mean if prior and not entry.from_calibration else calibrated
    parameter = FreeParameter(
        entry.name, prior, lower, upper, usual if entry.start is None else entry.start, calibrated
    )
    return parameter._replace(start=within_bounds(parameter, parameter.start))


def within_bounds(parameter: FreeParameter, value: float) -> float:
    """The value, or one a little within the bound that it is on or beyond."""
    if value <= parameter.lower:
        return parameter.lower + parameter.scale / 10
    return value if value < parameter.upper else parameter.upper - parameter.scale / 10
