"""From additive parts of an annualised log rate ``x`` to additive parts of the printed percent changes.

q/q, annualised   100 (exp(x / 100) - 1), shared out in proportion to the parts
y/y               each of the four quarters' percent changes, shared out likewise and valued at the index
                  level from which it started (Ribe's contributions)
"""

import numpy as np
import pandas as pd
from scipy.special import exprel


def percent_parts(parts: pd.DataFrame, x: pd.Series) -> dict[str, pd.DataFrame]:
    """Contributions to the y/y change, NaN in the first three rows, and to the q/q change."""
    quarterly = parts.mul(exprel(x / 400) / 4, axis=0)
    level = np.exp(x.cumsum() / 400)
    opening = level * np.exp(-x / 400)
    points = quarterly.mul(opening, axis=0)
    yearly = pd.DataFrame(sum(points.shift(lag) for lag in range(4))).div(opening.shift(3), axis=0)
    return {"contribution": yearly, "qoq_contribution": parts.mul(exprel(x / 100), axis=0)}


def percent_changes(rates: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each column's own y/y and q/q change."""
    return {"yoy": 100 * np.expm1(rates.rolling(4).sum() / 400), "qoq": 100 * np.expm1(rates / 100)}
