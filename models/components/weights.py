"""The leaves' weights, as typed in the settings or as published in series."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...messages.errors import InputError, listing
from ...messages.findings import Finding
from .baskets import Baskets
from .options import BasketOptions, Component

_SUBJECT = "The basket"
_MOST_NOTES = 3
_MOST_LACKING = 0.1  # of an early set of an items file's weights, whose series may begin at different dates
_MOST_EXCESS = 0.05  # of an items file's weights over their whole. Beyond it, something is counted twice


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
    leaves: Mapping[str, Component],
    total: str | None,
    observations: pd.DataFrame,
    options: BasketOptions,
    prices: pd.DataFrame | None = None,
) -> Baskets:
    """From the ``series, period, value`` rows of one vintage. ``total`` is the series of headline's own weight.

    A leaf without a weight in a set is not in it. The leaves' monthly ``prices`` tell which of them have ended.
    """
    codes = [str(leaf.weight_series) for leaf in leaves.values()]
    table = _since_start(_side_by_side([*codes, *filter(None, [total])], observations), options)
    # An item of a file may not have begun yet, but a declared leaf is there at every cutoff.
    needed = {name: leaf.weight_series for name, leaf in leaves.items() if not options.items}
    for name, code in (needed | ({"headline": total} if total else {})).items():
        if table[code].isna().all():
            raise InputError(
                f"component '{name}': there are no weights '{code}' at this cutoff. Ingest them, or correct the "
                "name: 'roundcast data list' shows those stored."
            )
    table = table[table[codes].sum(axis=1) != 0]
    if table.empty:
        raise InputError(
            f"components: the weights in {listing(codes, 6)} are all zero. Ingest the right ones."
        )
    if table.index.freqstr.startswith("Q"):
        table.index = table.index.asfreq("M", "start")
    weights = table[codes].set_axis(list(leaves), axis=1)
    if (weights.to_numpy() < 0).any():
        period, name = weights.stack().idxmin()
        raise InputError(
            f"component '{name}': its weight '{leaves[name].weight_series}' is {weights.at[period, name]:g} in "
            f"{period}. Correct it, merge the leaf with another, or set a later start under [basket]."
        )
    sums = weights.sum(axis=1)
    wholes = table[total].ffill().bfill() if total else _powers_of_ten(weights, sums)
    weights = _since_all_began(weights, wholes, _MOST_LACKING if options.items else _rounding(len(codes)))
    wholes = wholes[weights.index]
    weights, findings = _whole_sets(weights, wholes, dict(zip(leaves, codes, strict=True)), prices)
    findings += _check_sums(weights, wholes[weights.index], codes, total, options)
    if weights.index.freqstr == "M":
        weights = weights[~_repeats(weights, options)]
    return Baskets(100 * weights.div(weights.sum(axis=1), axis=0), options.link, tuple(findings))


def release_lags(options: BasketOptions, price_lag: int) -> dict[str, int]:
    """By frequency, the days from a period's end to the release of its weights.

    They come out with the first prices that use them, so a year's are known long before it ends.
    """
    lag = price_lag if options.lag_days is None else options.lag_days
    rest_of_year = 334 if options.link == "december" else 306  # after January, or after February
    return {"annual": lag - rest_of_year, "quarterly": lag, "monthly": lag}


def _is_whole(weights: pd.Series, whole: float) -> bool:
    return bool(abs(weights.sum() - whole) <= _rounding(len(weights)) * whole)


def _rounding(count: int) -> float:
    """The share by which so many weights may miss their whole: each percentage may be rounded to one decimal."""
    return min(0.0005 * count, 0.005) + 1e-11


def _since_start(table: pd.DataFrame, options: BasketOptions) -> pd.DataFrame:
    if options.start and options.start > table.index[-1].year:
        raise InputError(f"basket.start: the weights end in {table.index[-1]}. Set an earlier start.")
    return table[table.index.year >= (options.start or 0)]


def _side_by_side(codes: list[str], observations: pd.DataFrame) -> pd.DataFrame:
    """The weights with a row for each period and a column for each code."""
    rows = observations[observations["series"].isin(codes)]
    if rows.empty:
        raise InputError(f"components: there are no weights {listing(codes, 6)} at this cutoff. Ingest them.")
    (at_period, texts), (at_code, present) = pd.factorize(rows["period"]), pd.factorize(rows["series"])
    periods = [pd.Period(text) for text in texts]
    for position, period in enumerate(periods):
        if period.freqstr != "D" and period.freq == periods[0].freq:
            continue
        code = present[at_code[(at_period == position).argmax()]]
        if period.freqstr == "D":
            raise InputError(
                f"components: the weights '{code}' are dated by day, as in {period}. Date them by year, or by "
                "their first month in force, or set frequency in their [[source]]."
            )
        raise InputError(
            f"components: the weights '{code}' have periods like {period}, and '{present[0]}' like "
            f"{periods[0]}. Name series of weights of one frequency."
        )
    table = np.full((len(periods), len(present)), np.nan)
    table[at_period, at_code] = rows["value"].to_numpy(float)
    by_code = pd.DataFrame(table, pd.PeriodIndex(periods), list(present))
    return by_code.sort_index().reindex(columns=list(dict.fromkeys(codes)))


def _powers_of_ten(weights: pd.DataFrame, sums: pd.Series) -> pd.Series:
    """The whole of each set. One that has under half of the fullest set's leaves takes its neighbour's."""
    counts = weights.count(axis=1)
    return (10.0 ** np.log10(sums).round()).where(counts > counts.max() / 2).ffill().bfill()


def _since_all_began(weights: pd.DataFrame, wholes: pd.Series, slack: float) -> pd.DataFrame:
    """Without the first sets, if they fall short for want of series that begin later."""
    short = weights.sum(axis=1) < wholes * (1 - slack)
    early = (short & (weights.isna() & weights.bfill().notna()).any(axis=1)).cummin()
    return weights[~early]


def _whole_sets(
    weights: pd.DataFrame, wholes: pd.Series, codes: Mapping[str, str], prices: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[Finding]]:
    """The sets that can be used, with zero for the leaves that are not in them.

    A set lacks a weight if the leaf still has prices, and the others fall short of the last sum by about that much.
    The leaf then takes what they leave. But the latest set may be out only in part, and waits.
    """
    table, whole, names = weights.to_numpy(copy=True), wholes.to_numpy(), weights.columns
    priced = np.ones(table.shape, bool)
    if prices is not None:
        known = prices.reindex(columns=names).notna().to_numpy()
        ends = np.where(known, prices.index.asi8[:, None], np.iinfo(int).min).max(axis=0)
        # By the latest prices' month, or the one before it, since not all come out on one day.
        priced = ends >= np.minimum(weights.index.asfreq("M", "start").asi8 + 1, ends.max() - 1)[:, None]
    kept, findings = np.ones(len(table), bool), []
    for row in range(1, len(table)):
        earlier = table[row - 1] * whole[row] / whole[row - 1]
        absent = np.isnan(table[row]) & (earlier > 0) & priced[row]
        left, expected = np.nansum(earlier) - np.nansum(table[row]), earlier[absent].sum()
        if not expected or left < expected / 2:
            continue
        table[row, absent] = earlier[absent] * min(left / expected, 2)
        newly = absent & weights.iloc[row - 1].notna().to_numpy()
        kept[row] = row < len(table) - 1 or not newly.any()
        lacking = [f"'{codes[name]}'" for name in names[absent]]
        text = f"{listing(lacking, 4)} {'has' if len(lacking) == 1 else 'have'} no weight for "
        text += f"{weights.index[row]}, though others do. "
        text += "What those leave stands in." if kept[row] else "That set is left out until it is whole."
        findings.append(Finding("note", _SUBJECT, text))
    return pd.DataFrame(np.nan_to_num(table), weights.index, names)[kept], findings[-_MOST_NOTES:]


def _check_sums(
    weights: pd.DataFrame, wholes: pd.Series, codes: list[str], total: str | None, options: BasketOptions
) -> list[Finding]:
    """Declared leaves must make up the whole. A file may leave out what the office does not publish."""
    sums = weights.sum(axis=1)
    excess = sums / wholes - 1
    off = excess.abs() > _rounding(len(codes))

    def fault(period: pd.Period) -> str:
        expected = (
            f"but '{total}' is {wholes[period]:g}" if total else "not to a whole such as 1, 100 or 1000"
        )
        return f"weights for {period} in {listing(codes, 6)} sum to {sums[period]:g}, {expected}."

    cure = "Is a leaf missing, or counted twice?"
    cure += "" if total else " If headline has another total, give it a weight_series too."
    wrong = excess > _MOST_EXCESS if options.items else off
    if wrong.any():
        raise InputError(
            f"components: the {fault(wrong.idxmax())} {cure} To leave out early years, set start under [basket]."
        )
    if not off.iloc[-1]:
        return []
    return [Finding("warning", _SUBJECT, f"The {fault(off.index[-1])} The items stand for the whole.", cure)]


def _repeats(weights: pd.DataFrame, options: BasketOptions) -> np.ndarray:
    """Whether each set only repeats the one before it. Under a double link, February is always new."""
    adjacent = np.isin(np.diff(weights.index.asi8, prepend=weights.index.asi8[0]), (1, 3))
    relinked = (weights.index.month == 2) & (options.link == "double")
    return (weights == weights.shift()).all(axis=1).to_numpy() & adjacent & ~relinked
