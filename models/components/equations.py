"""Each free leaf's equation, in annualised log rates ``r``:

    r[i, t] = c[i] + sum over its determinants j of b[i, j] x[j, t - lag] + e[i, t]

Least squares within the sign restrictions, over all the history that the leaf and its determinants share.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...messages.errors import InputError, suggest
from .options import Component
from .tree import PriceTree

CONSTANT = "constant"
MAX_PERSISTENCE = 0.95  # bounds an estimated own lag, so that a leaf's path settles
SPARE_QUARTERS = 8  # beyond one for each estimated coefficient


@dataclass(frozen=True)
class Estimates:
    """The free leaves' equations. A coefficient's status is estimated, fixed or at bound."""

    coefficients: pd.DataFrame  # component, determinant, value, std_error, status
    fit: pd.DataFrame  # component, first, last, n, r2, std

    def of(self, leaf: str) -> pd.Series:
        """The leaf's coefficients by label."""
        return self.coefficients[self.coefficients["component"] == leaf].set_index("determinant")["value"]


def estimate(tree: PriceTree, levels: pd.DataFrame, drivers: pd.DataFrame) -> Estimates:
    """From quarterly ``levels`` by series, and ``drivers`` in model units. Later drivers are not read."""
    data = observed(tree, levels, drivers)
    coefficients, fit = [], []
    for leaf in tree.leaves:
        if leaf in tree.regulated:
            continue
        rows, summary = _regress(leaf, tree.components[leaf], data)
        coefficients += [(leaf, *row) for row in rows]
        fit.append((leaf, *summary))
    return Estimates(
        pd.DataFrame(coefficients, columns=["component", "determinant", "value", "std_error", "status"]),
        pd.DataFrame(fit, columns=["component", "first", "last", "n", "r2", "std"]),
    )


def observed(tree: PriceTree, levels: pd.DataFrame, drivers: pd.DataFrame) -> pd.DataFrame:
    """The components' rates and the drivers, to the last row of ``levels``.

    An inner node without a series of its own is the aggregate of its leaves.
    """
    for name, component in tree.components.items():
        for term in component.determinants:
            if term.name not in tree.components and term.name not in drivers:
                raise InputError(
                    f"component '{name}': its determinant '{term.name}' is neither a component nor a driver. "
                    f"{suggest(term.name, [*tree.components, *drivers.columns])}"
                )
    indices = dict(tree.aggregate(levels).items())
    indices |= {name: tree.column(name, levels) for name, node in tree.components.items() if node.series}
    return (400 * np.log(pd.DataFrame(indices)).diff()).join(drivers[list(tree.drivers)])


def regressors(component: Component, data: pd.DataFrame) -> pd.DataFrame:
    """The constant and each determinant, by label. ``data`` has no holes in its index."""
    terms = {term.label: data[term.name].shift(term.lag) for term in component.determinants}
    return pd.DataFrame({CONSTANT: 1.0, **terms}, index=data.index)


def _regress(leaf: str, component: Component, data: pd.DataFrame) -> tuple[list[tuple], tuple]:
    table = regressors(component, data)
    table = table[table.notna().all(axis=1) & data[leaf].notna()]
    X, y = table.to_numpy(), data.loc[table.index, leaf].to_numpy()
    values = np.array([component.constant, *(term.value for term in component.determinants)], dtype=float)
    free = np.isnan(values)
    if len(y) < (needed := free.sum() + SPARE_QUARTERS):
        raise InputError(
            f"component '{leaf}' shares {len(y)} quarters with its determinants, and its equation needs "
            f"{needed}. Ingest a longer history, or drop a determinant."
        )
    if free.any() and np.linalg.matrix_rank(X[:, free]) < free.sum():
        raise InputError(
            f"component '{leaf}': among {', '.join(table.columns[free])}, one never moves or follows from "
            "the others, so they cannot be estimated. Drop it, or fix its value."
        )

    bound = np.zeros(len(values), dtype=bool)
    if free.any():
        from scipy.optimize import lsq_linear  # late: reading the settings imports this module

        rest = y - X[:, ~free] @ values[~free]
        solved = lsq_linear(X[:, free], rest, _bounds(leaf, component)[:, free], method="bvls")
        values[free], bound[free] = solved.x, solved.active_mask != 0
    inside = free & ~bound
    residuals = y - X @ values
    variance = residuals @ residuals / (len(y) - inside.sum())
    errors = np.full(len(values), np.nan)
    errors[inside] = np.sqrt(variance * np.diag(np.linalg.inv(X[:, inside].T @ X[:, inside])))
    status = np.select([inside, bound], ["estimated", "at bound"], "fixed").tolist()
    r2 = 1 - np.mean(residuals**2) / y.var() if y.var() else np.nan
    summary = (str(table.index[0]), str(table.index[-1]), len(y), r2, np.sqrt(variance))
    return list(zip(table.columns, values, errors, status, strict=True)), summary


def _bounds(leaf: str, component: Component) -> np.ndarray:
    """The lower and the upper limit of each coefficient, as two rows."""
    bounds = [(-np.inf, np.inf)]
    for term in component.determinants:
        size = MAX_PERSISTENCE if term.name == leaf else np.inf
        bounds.append((0 if term.sign == "positive" else -size, 0 if term.sign == "negative" else size))
    return np.array(bounds).T
