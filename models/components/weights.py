"""The leaves' weights, as typed in the settings or as published in series."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from .baskets import Baskets
from .options import BasketOptions, Component


def typed(leaves: Mapping[str, Component], options: BasketOptions) -> Baskets:
    """From each leaf's ``weights``."""
    weights = pd.DataFrame({name: leaf.weights for name, leaf in leaves.items()}).sort_index()
    for year, row in weights.iterrows():
        if not 1900 <= year <= 2200:
            raise InputError(f"component '{row.idxmax()}': {year} is not a year. Write it with four digits.")
        if row.hasnans:
            raise InputError(
                f"component '{row.isna().idxmax()}' has no weight for {year}, though others do. "
                "Give every leaf the same years."
            )
        if not _is_whole(row, 100):
            raise InputError(
                f"The components' weights for {year} sum to {row.sum():g}. "
                "Give each leaf's weight in percent of headline, so that they sum to 100."
            )
    weights.index = pd.PeriodIndex(weights.index.astype(str), freq="Y")
    return Baskets(_since_start(weights, options), options.link)


def published(
    leaves: Mapping[str, Component], total: str | None, observations: pd.DataFrame, options: BasketOptions
) -> Baskets:
    """From the ``series, period, value`` rows of one vintage. ``total`` is the series of headline's own weight."""
    codes = {name: str(leaf.weight_series) for name, leaf in leaves.items()}
    table = _since_start(_side_by_side([*codes.values(), *filter(None, [total])], observations), options)
    table, notes = _whole_sets(table)
    weights = table[list(codes.values())].set_axis(list(codes), axis=1)
    for period, row in weights.iterrows():
        if (row <= 0).any():
            raise InputError(
                f"component '{row.idxmin()}': its weight '{codes[row.idxmin()]}' is {row.min():g} in {period}. "
                "Correct it, merge the leaf with another, or set a later start under [basket]."
            )
        whole = table.loc[period, total] if total else 10.0 ** round(np.log10(row.sum()))
        if not _is_whole(row, whole):
            raise InputError(
                f"components: the weights for {period} in {', '.join(codes.values())} sum to {row.sum():g}, "
                + (f"but '{total}' is {whole:g}. " if total else "not to a whole such as 1, 100 or 1000. ")
                + "Is a leaf missing, or counted twice? "
                + ("" if total else "If headline has another total, give it a weight_series too. ")
                + "To leave out early years, set start under [basket]."
            )
    if weights.index.freqstr.startswith("Q"):
        weights.index = weights.index.asfreq("M", "start")
    if weights.index.freqstr == "M":
        weights = weights[~_repeats(weights, options)]
    return Baskets(100 * weights.div(weights.sum(axis=1), axis=0), options.link, notes)


def release_lags(options: BasketOptions, price_lag: int) -> dict[str, int]:
    """By frequency, the days from a period's end to the release of its weights.

    They come out with the first prices that use them, so a year's are known long before it ends.
    """
    lag = price_lag if options.lag_days is None else options.lag_days
    rest_of_year = 334 if options.link == "december" else 306  # after January, or after February
    return {"annual": lag - rest_of_year, "quarterly": lag, "monthly": lag}


def _is_whole(weights: pd.Series, whole: float) -> bool:
    rounding = min(0.05 * len(weights), 0.5) + 1e-9  # each percentage may be rounded to one decimal
    return bool(abs(weights.sum() - whole) <= rounding * whole / 100)


def _since_start(table: pd.DataFrame, options: BasketOptions) -> pd.DataFrame:
    if options.start and options.start > table.index[-1].year:
        raise InputError(f"basket.start: the weights end in {table.index[-1]}. Set an earlier start.")
    return table[table.index.year >= (options.start or 0)]


def _side_by_side(codes: list[str], observations: pd.DataFrame) -> pd.DataFrame:
    """The weights with a row for each period and a column for each code."""
    rows = observations[observations["series"].isin(codes)]
    periods = {text: pd.Period(text) for text in rows["period"].unique()}
    examples = dict(zip(rows["series"], rows["period"].map(periods), strict=True))
    for code, period in examples.items():
        if period.freqstr == "D":
            raise InputError(
                f"components: the weights '{code}' are dated by day, as in {period}. Date them by year, or by "
                "their first month in force, or set frequency in their [[source]]."
            )
        if period.freq != examples[codes[0]].freq:
            raise InputError(
                f"components: the weights '{code}' have periods like {period}, and '{codes[0]}' like "
                f"{examples[codes[0]]}. Name series of weights of one frequency."
            )
    table = rows.pivot(index="period", columns="series", values="value")
    return table.set_axis(pd.PeriodIndex(table.index.map(periods))).sort_index()


def _whole_sets(table: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The periods in which every leaf has a weight, and notes on later ones.

    Series may begin at different dates, and the latest set may be out only in part. A hole is a fault.
    """
    whole = table.notna().all(axis=1)
    if not whole.any():
        raise InputError(
            f"components: the weights {', '.join(table)} share no period. Ingest a whole set of them."
        )
    notes = []
    for period, row in table[~whole & whole.cummax()].iterrows():
        lacking = f"'{row.isna().idxmax()}' has no weight for {period}, though others do."
        if whole.loc[period:].any():
            raise InputError(f"components: {lacking} Ingest it, or set a later start under [basket].")
        notes.append(f"{lacking} That set is left out until it is whole.")
    return table[whole], tuple(notes)


def _repeats(weights: pd.DataFrame, options: BasketOptions) -> np.ndarray:
    """Whether each set only repeats the one before it. Under a double link, February is always new."""
    adjacent = np.isin(np.diff(weights.index.asi8, prepend=weights.index.asi8[0]), (1, 3))
    relinked = (weights.index.month == 2) & (options.link == "double")
    return (weights == weights.shift()).all(axis=1).to_numpy() & adjacent & ~relinked
