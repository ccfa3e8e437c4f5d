"""A linear model as its author wrote it, with parameters replaced by numbers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError, suggest
from ..judgment.tunes import Tune


@dataclass(frozen=True)
class Equation:
    """``sum of coefficient * name(shift) + constant = 0``, over variables and shocks."""

    terms: Mapping[tuple[str, int], float]
    constant: float = 0.0
    place: str = ""  # for messages, such as "line 12 (Phillips curve)"


@dataclass(frozen=True)
class LinearModel:
    """Names, equations and the sizes of shocks. ``covariance`` is (shocks, shocks)."""

    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    equations: tuple[Equation, ...]
    covariance: np.ndarray
    observed: tuple[str, ...] = ()
    measurement_std: Mapping[str, float] = field(default_factory=dict)
    parameters: Mapping[str, float] = field(default_factory=dict)
    descriptions: Mapping[str, str] = field(default_factory=dict)
    source: str = "the model"  # the file's name, for messages
    notice: str = ""  # what the reader skipped

    @property
    def shock_std(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    def describe(self, name: str) -> str:
        """The name's ``long_name`` in the model file, or else the name itself."""
        return self.descriptions.get(name, name)


def cholesky(covariance: np.ndarray) -> np.ndarray:
    """The lower factor of a covariance that may be singular, as with a shock that is switched off."""
    factor = np.zeros_like(covariance, dtype=float)
    for j in range(len(covariance)):
        column = covariance[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] > 1e-13 * covariance[j, j]:
            factor[j:, j] = column / np.sqrt(column[0])
    return factor


def check_names(model: LinearModel, tunes: Iterable[Tune]) -> None:
    """Refuse a tune on a variable or a shock that the model lacks."""
    for tune in tunes:
        wanted = [("variable", tune.variable, model.variables)]
        wanted += [("shock", name, model.shocks) for name in (tune.shock, *tune.shocks)]
        for role, name, names in wanted:
            if name is None or name in names:
                continue
            other = "shock" if role == "variable" else "variable"
            misplaced = name in model.variables + model.shocks
            cure = f"It is a {other}: write {other} = '{name}'." if misplaced else suggest(name, names)
            raise InputError(f"{tune.label}: the model has no {role} '{name}'. {cure}")
