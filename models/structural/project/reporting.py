"""Equations that only report, computed once the rest of a path is known."""

import numpy as np

from ..derivatives import value_at
from ..expressions import Term
from ..solve.solution import Solution


def with_reported(
    solution: Solution, before: np.ndarray, x: np.ndarray, shocks: np.ndarray, given: np.ndarray | None = None
) -> np.ndarray:
    """``x`` (periods, n, ...) with the reported variables filled in, but for the cells that are ``given``.

    ``before`` (n, ...) is the period before the first. A value outside a function's domain is NaN.
    """
    model, x = solution.model, x.copy()
    slots = {slot: i for i, slot in enumerate(solution.slots)}

    def point(term: Term) -> np.ndarray:
        name, lag = term[0], -(term[1] or 0)
        path = shocks[:, model.shocks.index(name)] if name in model.shocks else x[:, slots[name, 0]]
        return np.concatenate([before[[slots[name, back] for back in range(1 - lag, 1)]], path])[: len(x)]

    for name, formula in model.exact.reported.items() if model.exact else ():
        column = slots[name, 0]
        with np.errstate(all="ignore"):
            values = value_at(formula, point) + np.zeros_like(x[:, column])
        values = np.where(np.isfinite(values), values, np.nan)
        x[:, column] = values if given is None else np.where(given[:, column], x[:, column], values)
    return x
