"""Why a y/y rate moves from one month to the next: a new month comes in, and that of a year before drops out.

With ``R`` the index over that of a year before, ``x`` 100 times the log change, ``s`` its usual season and ``L`` the
logarithmic mean,

    100 (R[t] - R[t-1]) = L(R[t], R[t-1]) ((x[t] - s[t]) - (x[t-12] - s[t]))

Both months have the same season. Left in, it would make two large terms that cancel.
"""

import numpy as np
import pandas as pd

from ..log_mean import log_mean


def base_effects(levels: pd.Series, season: np.ndarray) -> pd.DataFrame:
    """By month, in points: the ``change`` in the y/y rate, which is ``new_month`` plus ``base_effect``."""
    steps, ratios = 100 * np.log(levels).diff(), levels / levels.shift(12)
    scale = log_mean(ratios.to_numpy(), ratios.shift().to_numpy())
    columns = {
        "change": 100 * ratios.diff(),
        "new_month": scale * (steps - season),
        "base_effect": -scale * (steps.shift(12) - season),
        "season": season,
    }
    return pd.DataFrame(columns).dropna()
