"""A model's properties as tables: its impulse responses and its steady state."""

import numpy as np
import pandas as pd

from ....messages import findings
from ..covariance import cholesky
from ..model import StructuralModel
from .approximation import steady_of
from .solution import Solution


def impulse_responses(solution: Solution, steps: int = 20) -> pd.DataFrame:
    """Responses to a surprise of one standard deviation, by (shock, step).

    Correlated shocks are orthogonalised in their declared order, as in Dynare. A log variable's response is in logs.
    """
    model = solution.model
    paths = surprises(solution, steps).transpose(2, 0, 1).reshape(-1, len(model.variables))
    rows = pd.MultiIndex.from_product([model.shocks, range(1, steps + 1)], names=["shock", "step"])
    return pd.DataFrame(paths, rows, list(model.variables))


def surprises(solution: Solution, steps: int) -> np.ndarray:
    """The same as an array (steps, variables, shocks)."""
    pushes = np.zeros((steps, *solution.Q.shape))
    pushes[0] = solution.Q @ cholesky(solution.model.covariance)
    return solution.from_rest(pushes)[:, : len(solution.model.variables)]


def steady_table(model: StructuralModel) -> pd.DataFrame:
    """``value`` and ``growth`` by variable. Growth is the change in a period, for a log variable as a share."""
    steady, logs = steady_of(model), list(model.logs)
    table = pd.DataFrame({"value": steady.level, "growth": steady.growth}).loc[list(model.variables)]
    table.loc[logs] = np.exp(table.loc[logs]) - [0.0, 1.0]
    if free := [name for name in steady.free if name in model.variables]:
        findings.note(
            model.source,
            f"a unit root leaves these levels open, so their values are one choice of many: {', '.join(free)}.",
        )
    return (table.round(11) + 0.0).rename_axis("variable")
