"""Paths and contributions as the report prints them."""

import numpy as np
import pandas as pd
from scipy.special import exprel

from ...models.structural.explain.contributions import Contributions
from ...project.printing import printed
from ...project.settings import Report, Style


def _slope(old: np.ndarray, new: np.ndarray, style: Style) -> np.ndarray:
    """Printed points for each model point between ``old`` and ``new``.

    Scaling every contribution by it shares the log approximation among them in proportion, so they add up
    to the difference in print.
    """
    if style == "as_is":
        return np.ones_like(new)
    return np.exp(old / 100) * exprel((new - old) / 100) / (1 if style == "percent_change" else 100)


def published(paths: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Each variable as the report prints it."""
    return paths.apply(lambda path: printed(path, report.style(path.name)))


def in_print(parts: Contributions, old: pd.DataFrame, new: pd.DataFrame, report: Report) -> pd.DataFrame:
    """The contributions as rows, with ``printed`` beside ``value``. They add up to ``new`` less ``old`` in print."""
    before, after = (paths.loc[parts.periods] for paths in (old, new))
    slopes = [_slope(before[x].to_numpy(), after[x].to_numpy(), report.style(x)) for x in parts.variables]
    frame = parts.to_frame()
    return frame.assign(printed=frame["value"] * np.tile(np.ravel(slopes), len(parts.causes)))
