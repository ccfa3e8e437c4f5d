"""From levels to a stationary, screened and standardised panel.

Transform codes are FRED-MD's (McCracken and Ng 2016): 1 level, 2 difference, 3 second difference, 4 log,
5 log difference, 6 second log difference, 7 difference of the growth rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...messages.errors import InputError, suggest
from ..known import LOG_CODES, Known

DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 2}
FEWEST_VALUES = 12


@dataclass(frozen=True)
class Panel:
    """Standardised series. Beside monthly ones, a quarterly value stands in its quarter's last month."""

    values: pd.DataFrame  # (T, N), NaN where unobserved or blanked
    weights: dict[str, np.ndarray]  # of each quarterly series on the months it spans
    outliers: pd.DataFrame
    left_out: pd.DataFrame


def build_panel(
    known: Known, names: Sequence[str], *, trend_cycle: bool, start: str | None, ranges: float
) -> Panel:
    """The panel of ``names``, from ``start`` or else from when half of them have begun."""
    levels = _levels(known, names, trend_cycle)
    monthly = any(series.index.dtype == "period[M]" for series in levels.values())
    frequency = "M" if monthly else "Q"
    columns, weights, reasons = {}, {}, {}
    for name, series in levels.items():
        code = known.transforms.get(name, 5)
        if code not in DIFFERENCES:
            raise InputError(f"Series '{name}' has transform {code}. Use a code from 1 to 7.")
        if code in LOG_CODES and (series.to_numpy() <= 0).any():
            reasons[name] = f"transform {code} takes logs, but not all values are positive"
            continue
        columns[name] = pd.Series(transform(series.to_numpy(float), code), series.index)
        if monthly and series.index.dtype != "period[M]":
            columns[name].index = series.index.asfreq("M", "end")
            weights[name] = monthly_weights(code)

    frame = _sample(pd.DataFrame(columns), start, frequency)
    far = find_outliers(frame.to_numpy(), ranges)
    positions, rows = np.nonzero(far.T)
    places = {"series": frame.columns[positions], "period": frame.index[rows]}
    outliers = pd.DataFrame({**places, "value": frame.to_numpy()[rows, positions]})
    frame = frame.mask(far)
    spread = frame.std(ddof=0)
    # Differencing a straight line leaves rounding noise, which standardising would blow up.
    constant = spread <= 1e-10 * frame.abs().max().clip(lower=1e-3)
    reasons |= dict.fromkeys(frame.columns[constant], "constant once transformed")
    reasons |= dict.fromkeys(frame.columns[frame.count() < FEWEST_VALUES], f"under {FEWEST_VALUES} values")
    kept = [name for name in frame if name not in reasons]
    weights = {name: weights[name] for name in kept if name in weights}
    left_out = pd.DataFrame(list(reasons.items()), columns=["series", "reason"])
    return Panel(((frame - frame.mean()) / spread)[kept], weights, outliers, left_out)


def transform(levels: np.ndarray, code: int) -> np.ndarray:
    """A series (T,) made stationary, with NaN for the periods that differencing uses up."""
    values, differences = levels, DIFFERENCES[code]
    if code in LOG_CODES:
        values = np.log(levels)
    elif code == 7:
        before = np.r_[np.nan, levels[:-1]][: len(levels)]
        values, differences = levels / np.where(before == 0, np.nan, before) - 1, 1
    for _ in range(differences):
        values = np.diff(values, prepend=np.nan)
    return values


def find_outliers(values: np.ndarray, ranges: float) -> np.ndarray:
    """Which of ``values`` (T, N) lie over ``ranges`` interquartile ranges from their column's median."""
    far = np.zeros(values.shape, bool)
    for position, column in enumerate(values.T):
        seen = np.sort(column[~np.isnan(column)])
        if seen.size:
            low, median, high = np.interp([0.25, 0.5, 0.75], np.linspace(0, 1, seen.size), seen)
            # A series that seldom moves, like a policy rate, has no range: its moves are not outliers.
            if high - low > 1e-10 * np.abs(seen).max():
                far[:, position] = np.abs(column - median) > ranges * (high - low)
    return far


def monthly_weights(code: int) -> np.ndarray:
    """How a transformed quarterly average sums its months: 1 1 1, or 1 2 3 2 1 once differenced, and so on.

    Unit length makes months of white noise with unit variance add up to a standardised quarter.
    """
    weights = np.ones(3)
    for _ in range(DIFFERENCES[code]):
        weights = np.convolve(weights, np.ones(3))
    return weights / np.linalg.norm(weights)


def _levels(known: Known, names: Sequence[str], trend_cycle: bool) -> dict[str, pd.Series]:
    sources = [known.monthly, known.quarterly]
    if trend_cycle:
        if not any(name in known.trend_cycle for name in names):
            raise InputError(
                "Factors: no series of the panel has a trend-cycle. "
                "Have some seasonally adjusted, or set input = 'adjusted'."
            )
        sources.insert(0, known.trend_cycle)
    levels = {}
    for name in names:
        source = next((frame for frame in sources if name in frame), None)
        if source is None:
            choices = {*known.monthly, *known.quarterly}
            raise InputError(f"Factors: the panel's series '{name}' has no data. {suggest(name, choices)}")
        levels[name] = source[name]
    return levels


def _sample(frame: pd.DataFrame, start: str | None, frequency: str) -> pd.DataFrame:
    """Every period from the start to the last observation."""
    frame = frame.sort_index()
    seen = frame.notna().to_numpy(bool)
    if not seen.any():
        return frame.iloc[:0].astype(float)
    if start is None:
        beginnings = np.sort(seen.argmax(axis=0)[seen.any(axis=0)])
        first = frame.index[beginnings[len(beginnings) // 2]]
    else:
        first = max(pd.Period(start).asfreq(frequency, "start"), frame.index[seen.any(axis=1)][0])
    return frame.reindex(pd.period_range(first, frame.index[seen.any(axis=1)][-1], freq=frequency))
