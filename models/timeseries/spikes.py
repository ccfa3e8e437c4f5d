"""Sudden moves, such as those of 2020, which would otherwise decide a model's coefficients.

A move is sudden if it is over ``limit`` interquartile ranges, of the series or of its changes. It is then
pulled in to that size. A series may still drift to a new level, or stay there after a jump.

That serves the estimation. The forecast starts from the target's jumps whole, unless the next quarter took them
back. Its latest one counts too, as nothing says yet that it will pass. The exceptions are a collapse, which
cannot go on, and the rebound from a spike.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..density import Density

CLIPPED = "clipped"  # the name of the detail
CLIPPED_COLUMNS = ["series", "period", "value", "used", "starts_forecast"]
COLLAPSE = -20.0  # an annualised rate at which a level loses 5% in one quarter


class Screened(NamedTuple):
    """Rates, quarters by series, as a model sees them."""

    fitted: pd.DataFrame  # what it is estimated on
    start: pd.DataFrame  # what its forecast starts from
    clipped: pd.DataFrame  # a row of ``CLIPPED_COLUMNS`` for each value that was clipped


def screen(rates: pd.DataFrame, limit: float, fit_lasting: bool = False) -> Screened:
    """The target is the first column of ``rates``. A ``limit`` of 0 leaves them as they are.

    With ``fit_lasting``, the target's jumps that have lasted enter the estimation whole.
    """
    values = rates.to_numpy()
    start = np.column_stack(
        [_without_spikes(column, limit, i == 0, i == 0) for i, column in enumerate(values.T)]
    )
    fitted = np.column_stack([_without_spikes(values[:, 0], limit, fit_lasting, False), start[:, 1:]])
    clipped = ~np.isnan(values) & (fitted != values)
    start = np.where(clipped, start, values)
    columns, rows = np.nonzero(clipped.T)
    cells = [rates.columns[columns], rates.index[rows].astype(str)]
    cells += [table[rows, columns] for table in (values, fitted, start == values)]
    labelled = partial(pd.DataFrame, index=rates.index, columns=rates.columns)
    table = pd.DataFrame(dict(zip(CLIPPED_COLUMNS, cells, strict=True)))
    return Screened(labelled(fitted), labelled(start), table)


def clipped_in(density: Density) -> list[tuple[object, ...]]:
    """The values that a forecast's model clipped, as rows of ``CLIPPED_COLUMNS``."""
    table = density.details.get(CLIPPED, pd.DataFrame())
    return list(table.itertuples(index=False, name=None)) if list(table) == CLIPPED_COLUMNS else []


def _without_spikes(values: np.ndarray, limit: float, keep_lasting: bool, keep_latest: bool) -> np.ndarray:
    """One series' rates (T,), with NaN where unknown."""
    spread, seen = _interquartile(values), values.copy()
    if limit == 0 or spread == 0:
        return seen
    reach, median = limit * spread, np.nanmedian(values)
    # A policy rate seldom moves, so its changes alone would make every move a spike.
    step = limit * max(_interquartile(np.diff(values, prepend=values[0])), spread / 4)
    known = np.flatnonzero(~np.isnan(values))
    base = values[known[0]]  # the last value that stood
    for before, t, after in zip(known, known[1:], [*known[2:], None], strict=False):
        value, change = values[t], abs(values[t] - values[before])
        after_spike = seen[before] != values[before]
        if change > reach:
            seen[t] = np.clip(value, min(median - reach, seen[before]), max(median + reach, seen[before]))
        if change > step and t == before + 1:
            seen[t] = np.clip(seen[t], seen[before] - step, seen[before] + step)
        back_to_normal = after_spike and abs(value - base) <= min(step, reach)
        rebound = after_spike and (value - base) * (values[before] - base) < 0
        lasts = keep_latest if after is None else abs(values[after] - value) < abs(values[after] - base)
        if back_to_normal or (keep_lasting and lasts and not rebound and not value < COLLAPSE < median):
            seen[t] = value
        if seen[t] == value:
            base = value
    return seen


def _interquartile(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(np.ptp(np.quantile(known, [0.25, 0.75]))) if known.size else 0.0
