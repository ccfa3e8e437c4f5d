"""Impulse responses."""

import numpy as np
import pandas as pd

from ..model import cholesky
from .solution import Solution


def impulse_responses(solution: Solution, steps: int = 20) -> pd.DataFrame:
    """Responses to a surprise of one standard deviation, by (shock, step).

    Correlated shocks are orthogonalised in their declared order, as in Dynare.
    """
    model = solution.model
    pushes = np.zeros((steps, *solution.Q.shape))
    pushes[0] = solution.Q @ cholesky(model.covariance)
    n = len(model.variables)
    paths = solution.from_rest(pushes)[:, :n].transpose(2, 0, 1).reshape(-1, n)
    rows = pd.MultiIndex.from_product([model.shocks, range(1, steps + 1)], names=["shock", "step"])
    return pd.DataFrame(paths, rows, list(model.variables))
