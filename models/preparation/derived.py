"""Series made from other series.

geometric       y = product of x[i] ** w[i]
weighted sum    y = sum of w[i] * x[i]
splice          the newest series, extended back by each older one times their ratio in the first shared year
"""

from collections.abc import Mapping
from functools import reduce

import numpy as np
import pandas as pd

from ...errors import InputError
from .frequency import is_monthly, require_positive, side_by_side, to_quarters
from .options import SeriesOptions
from .seasonal import Adjusted


def derive(name: str, options: Mapping[str, SeriesOptions], done: Mapping[str, Adjusted]) -> pd.Series:
    """A series that asks for adjustment starts from unadjusted inputs, so nothing is adjusted twice."""
    settings = options[name]
    part = "adjusted" if settings.adjust == "none" else "unadjusted"
    inputs = {key: getattr(done[key], part) for key in settings.inputs()}
    monthly = all(is_monthly(values) for values in inputs.values())
    if not monthly:
        inputs = {key: to_quarters(values, options[key].aggregate) for key, values in inputs.items()}
    table = settings.since_start(side_by_side(inputs, "M" if monthly else "Q"))

    if settings.splice:
        newest_first = [table[key] for key in reversed(settings.splice)]
        values = reduce(lambda new, old: _splice(name, new, old, 12 if monthly else 4), newest_first)
    elif settings.geometric:
        table, cure = table.dropna(), f"'{name}' is a geometric index of it: give that a later start."
        for key in table:
            require_positive(key, table[key], cure)
        values = np.exp(np.log(table) @ pd.Series(settings.geometric))
    else:
        values = table @ pd.Series(settings.weighted_sum)
    if values.isna().all():
        raise InputError(
            f"series '{name}': {', '.join(inputs)} share no period. Check their data and starts."
        )
    return values.dropna()


def _splice(name: str, new: pd.Series, old: pd.Series, per_year: int) -> pd.Series:
    shared = new.index[new.notna() & old.notna()][:per_year]
    if shared.empty:
        raise InputError(
            f"series '{name}': '{old.name}' does not overlap the series after it, so the splice has no link. "
            "Ingest at least one period on both bases."
        )
    for values in (new, old):
        require_positive(values.name, values[shared], f"'{name}' is spliced by a ratio: use positive levels.")
    return new.where(new.index >= shared[0], new.fillna(old * new[shared].sum() / old[shared].sum()))
