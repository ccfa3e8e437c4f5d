"""The panel's series that are a target under another name, base, source or seasonal adjustment."""

import numpy as np
import pandas as pd

from ..known import Known
from .panel import FEWEST_VALUES

SAME = 0.99  # the correlation above which two series count as one


def duplicates_of(known: Known, target: str) -> pd.Series:
    """The duplicates, each with its correlation with the target in the quarterly change of the yearly change.

    The year removes seasonality. The second difference removes the trend that all prices share.
    """
    levels = known.quarterly.loc[: known.origin - 1]
    levels = levels.filter(items=list(dict.fromkeys([target, *known.panel])))
    if known.in_logs(target):
        levels = np.log(levels.where(levels > 0))
    moves = levels.diff(4).diff()
    correlations = moves.corr(min_periods=FEWEST_VALUES)[target].reindex(list(known.panel))
    return correlations[correlations.abs() > SAME].rename_axis("series")
