"""A model in first-order form, with auxiliary variables for longer leads and lags.

A+ E[t] x[t+1] + A0 x[t] + A- x[t-1] + c + B e[t] = 0
"""

from dataclasses import dataclass
from itertools import starmap

import numpy as np

from ....messages.errors import InputError
from ....validation import limits
from ..model import StructuralModel


@dataclass(frozen=True)
class System:
    """The declared variables come first in ``x``. Each row is scaled to a largest coefficient of one."""

    lead: np.ndarray
    current: np.ndarray
    lag: np.ndarray
    constant: np.ndarray
    shock: np.ndarray
    slots: tuple[tuple[str, int], ...]  # what each element of x holds: a name and its lead or lag
    states: np.ndarray  # those whose lag an equation names, even with a slope of zero


class Placement:
    """Where each of a model's ``coefficients`` goes in the matrices of its first-order form."""

    def __init__(self, model: StructuralModel) -> None:
        shocks = {name: j for j, name in enumerate(model.shocks)}
        # A slot (name, s) of x holds name(s), so name(s + 1) is the lead of that slot and name(s - 1) its lag.
        slots = {(name, 0): i for i, name in enumerate(model.variables + model.auxiliary)}
        for equation in model.equations:
            for name, shift in equation.terms:
                for step in range(0, shift, 1 if shift > 0 else -1):
                    slots.setdefault((name, step), len(slots))
        n = len(slots)
        if n > limits.STATES:
            raise InputError(
                f"{model.source}: with its leads and lags the model has {n} variables, and the limit is "
                f"{limits.STATES}. Shorten the longest leads and lags."
            )

        def column(name: str, shift: int) -> int:
            """In [A+ A0 A- c B]."""
            if shift == 0 and name in shocks:
                return 3 * n + 1 + shocks[name]
            timing = (shift > 0) - (shift < 0)
            return (1 - timing) * n + slots[name, shift - timing]

        cells = [
            (row, place)
            for row, equation in enumerate(model.equations)
            for place in (3 * n, *starmap(column, equation.terms))
        ]
        added = list(slots.items())[len(model.equations) :]
        cells += [(row, place) for slot, row in added for place in (n + row, column(*slot))]
        rows, columns = np.array(cells).T
        self._model, self._slots, self._shape = model, tuple(slots), (n, 3 * n + 1 + len(shocks))
        self._cells, self._definitions = rows * self._shape[1] + columns, [1.0, -1.0] * len(added)
        self._states = np.unique(columns[(columns >= 2 * n) & (columns < 3 * n)]) - 2 * n

    def system(self, values: list[float]) -> System:
        n, width = self._shape
        whole = np.bincount(self._cells, values + self._definitions, n * width).reshape(n, width)
        size = np.abs(whole[:, : 3 * n]).max(axis=1, keepdims=True)
        if not size.all():
            place = self._model.equations[int(np.argmin(size))].place
            raise InputError(
                f"{self._model.source}, {place}: no variable is left in this equation. Check its parameters "
                "for zeros."
            )
        whole = whole / size
        lead, current, lag = (whole[:, start : start + n] for start in (0, n, 2 * n))
        return System(lead, current, lag, whole[:, 3 * n], whole[:, 3 * n + 1 :], self._slots, self._states)


def coefficients(model: StructuralModel) -> list[float]:
    """Equation by equation: the constant, and then the terms."""
    return [value for equation in model.equations for value in (equation.constant, *equation.terms.values())]


def first_order(model: StructuralModel) -> System:
    return Placement(model).system(coefficients(model))
