"""Series made from other series.

geometric       y = product of x[i] ** w[i]
weighted sum    y = sum of w[i] * x[i]
splice          the newest series, extended back by each older one times their ratio in the first shared year
"""

from collections.abc import Mapping
from functools import reduce

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from .frequency import is_monthly, require_positive, side_by_side, to_quarters
from .options import SeriesOptions
from .quotes import Quotes, continued, joint_quotes, without_season
from .seasonal import Adjusted


def derive(name: str, options: Mapping[str, SeriesOptions], done: Mapping[str, Adjusted]) -> pd.Series:
    """A series that asks for adjustment starts from unadjusted inputs, so nothing is adjusted twice."""
    settings = options[name]
    part = "adjusted" if settings.adjust == "none" else "unadjusted"
    inputs = {key: getattr(done[key], part) for key in settings.inputs()}
    monthly = all(is_monthly(values) for values in inputs.values())
    if not monthly:
        inputs = {key: to_quarters(values, options[key].aggregate) for key, values in inputs.items()}
    return _combined(name, settings, inputs, monthly)


def derive_quotes(
    name: str,
    options: Mapping[str, SeriesOptions],
    done: Mapping[str, Adjusted],
    quotes: Mapping[str, Quotes],
) -> Quotes | None:
    """What the inputs' latest days say of a derived series, such as oil in home currency.

    ``quotes`` are unadjusted, and so is the result if the series has an adjustment of its own.
    """
    settings, whole = options[name], done[name].unadjusted
    keys = settings.splice[-1:] or settings.inputs()
    input_quotes = {key: quotes.get(key) for key in keys}
    if not is_monthly(whole) or not any(input_quotes.values()):
        return None
    last = max(quoted.ahead.index[-1] for quoted in input_quotes.values() if quoted)
    inputs = {}
    for key, quoted in input_quotes.items():
        levels = done[key].unadjusted
        if settings.adjust == "none":
            levels, quoted = (
                done[key].adjusted,
                quoted and without_season(quoted, done[key].seasonal, options[key]),
            )
        inputs[key] = continued(levels, quoted, last)
    values = inputs[keys[0]] if settings.splice else _combined(name, settings, inputs, monthly=True)
    return joint_quotes(input_quotes, values.loc[whole.index[-1] + 1 :])


def _combined(
    name: str, settings: SeriesOptions, inputs: Mapping[str, pd.Series], monthly: bool
) -> pd.Series:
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
