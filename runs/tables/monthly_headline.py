"""Headline's months: their bands, what drives them, base effects and underlying inflation."""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd

from ...models.prices.base_effects import base_effects
from ...models.prices.months import Months
from ...models.prices.sources import SEASON, PathSource
from ...models.prices.underlying import FEWEST_ITEMS, LARGEST_SHARE, TRIM, underlying_inflation
from .monthly import MONTH
from .schema import Column, Schema, Tables, number, text

COVERAGES = (70, 90)
MONTHLY_BANDS = Schema(
    "monthly_bands",
    "The bands around headline's y/y rate, from the monthly model's errors",
    MONTH,
    Column("coverage", int, "The band's probability, %"),
    number("lower", "% y/y"),
    number("upper", "% y/y"),
)
MONTHLY_SOURCES = Schema(
    "monthly_sources",
    "What drives headline. The sources add up to its `mom` and its `yoy`",
    MONTH,
    text(
        "source",
        "`published` months less their `season`, the items' `underlying` pace, a `driver`, `announced` prices, "
        "`judgment`, or the reconciliation to the structural `model`",
    ),
    text("name", "The driver's series, or the judgment's group"),
    number("mom", "Points of the change on the month before"),
    number("yoy", "Points of the y/y rate"),
)
BASE_EFFECTS = Schema(
    "base_effects",
    "Why headline's y/y rate differs from that of the month before",
    MONTH,
    number("change", "Points: the sum of the next two"),
    number("new_month", "From this month's change, less its season"),
    number("base_effect", "From the same month of last year dropping out, less the same season"),
    number("season", "The month's usual season, % m/m"),
)
UNDERLYING_INFLATION = Schema(
    "underlying_inflation",
    f"From the items' y/y rates, if there are {FEWEST_ITEMS} or more and none weighs over {LARGEST_SHARE:.0%}",
    MONTH,
    number("median", "Their weighted median, % y/y"),
    number("trimmed_mean", f"Their mean without {TRIM:.0%} of the weight at each end, % y/y"),
    number("above_target", "% of the weight that rises faster than the target"),
)


def band_table(levels: pd.Series, spread: pd.Series) -> Tables:
    """``levels`` are headline's. ``spread`` is the standard deviation of its y/y rate in the months to come."""
    rates = 100 * (levels / levels.shift(12) - 1)
    bands = []
    for coverage in COVERAGES:
        half = NormalDist().inv_cdf(0.5 + coverage / 200) * spread
        ends = pd.DataFrame({"lower": rates - half, "upper": rates + half}).dropna()
        bands.append(_by_month(ends).assign(coverage=coverage))
    return Tables.of({MONTHLY_BANDS: pd.concat(bands)})


def source_tables(
    months: Months, levels: pd.Series, points: Mapping[PathSource, np.ndarray], shown: np.ndarray
) -> Tables:
    """``points`` are of headline's change on the month before. A source that never moves it is left out."""
    moving = {source: values for source, values in points.items() if np.abs(values[shown]).max() > 1e-12}
    effects = base_effects(levels, points[PathSource(SEASON)])
    tables = {BASE_EFFECTS: _by_month(effects[effects.index.isin(months.periods[shown])])}
    rated = shown & levels.shift(12).notna().to_numpy()
    frames = [
        _by_month(pd.DataFrame({"mom": values, "yoy": months.over_a_year(values[:, None])[0]})[rated]).assign(
            source=source.kind, name=source.name
        )
        for source, values in moving.items()
    ]
    return Tables.of(tables | {MONTHLY_SOURCES: pd.concat(frames) if frames else MONTHLY_SOURCES.empty})


def underlying_table(months: Months, levels: pd.DataFrame, target: pd.Series, shown: np.ndarray) -> Tables:
    """``target`` is by quarter. An item weighs what was spent on it a year before, as it does in a y/y rate."""
    prices = levels[list(months.basket.items)]
    year_before = prices.shift(12).to_numpy()
    measures = underlying_inflation(
        100 * (prices.to_numpy() / year_before - 1),
        months.quantities * year_before,
        target.reindex(months.periods.asfreq("Q").astype(str)).ffill().to_numpy(float),
    )
    rows = pd.DataFrame(measures, months.periods)[shown].dropna(subset="median")
    return Tables.of({UNDERLYING_INFLATION: _by_month(rows)}) if len(rows) else Tables()


def _by_month(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(period=frame.index.astype(str))
