"""The quarters from which an evaluation forecasts."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from ...messages.errors import InputError
from .outturns import Rates

DEFAULT_ORIGINS = 40
FEWEST_QUARTERS = 24  # of the targets' history, before a default first origin


def choose_origins(
    first: pd.Period | None, last: pd.Period | None, latest: Mapping[str, Rates], as_of: date
) -> pd.PeriodIndex:
    """By default ten years, to the quarter after the targets' last whole one."""
    for target, rates in latest.items():
        if rates.values.empty:
            raise InputError(f"'{target}' has no quarterly rate yet. Ingest a longer history.")
    end = last or min(max(rates.values.index[-1] for rates in latest.values()) + 1, pd.Period(as_of, "Q"))
    ready = max(rates.values.index[0] for rates in latest.values()) + FEWEST_QUARTERS
    start = first or max(end - DEFAULT_ORIGINS + 1, min(ready, end))
    if start > end:
        raise InputError(
            f"The targets' data allow origins up to {end}. Start there or earlier, or ingest more."
        )
    return pd.period_range(start, end)
