"""The scores of forecasts of y/y inflation by months ahead."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .accuracy import diebold_mariano

ITEMS, DIRECT, NO_CHANGE = MODELS = ("items", "direct", "no_change")
BANDS = (70, 90)
COLUMNS = ["model", "variable", "horizon", "n", "rmse", "bias", "rmse_vs_no_change", "dm_p"]
COLUMNS += [f"coverage_{band}" for band in BANDS]


def annual_rates(levels: pd.Series) -> pd.Series:
    """The percent change on the same month a year before. ``levels`` have no holes in their index."""
    return 100 * (levels / levels.shift(12) - 1)


def monthly_scores(cases: pd.DataFrame) -> pd.DataFrame:
    """Score ``cases``: model, variable, origin, horizon, point, outturn, std.

    A model is scored on the origins that it has, and set against no change on those same origins. Its bands are
    normal around the point, with the standard deviation ``std``.
    """
    cases = cases.assign(error=cases["outturn"] - cases["point"]).dropna(subset="error")
    keys = ["variable", "origin", "horizon"]
    unchanged = cases.loc[cases["model"] == NO_CHANGE, [*keys, "error"]].rename(columns={"error": "rival"})
    cases = cases.merge(unchanged, on=keys, how="left")
    cases["month"] = pd.PeriodIndex(cases["origin"], freq="M").asi8
    rows = [
        (model, variable, horizon, *_scores(same, horizon))
        for model in MODELS
        for (variable, horizon), same in cases[cases["model"] == model].groupby(["variable", "horizon"])
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _scores(cases: pd.DataFrame, horizon: int) -> tuple[float, ...]:
    errors, ratio, p_value = cases["error"], np.nan, np.nan
    ours, theirs, months = (
        cases.dropna(subset="rival")[name].to_numpy() for name in ("error", "rival", "month")
    )
    if theirs.any():
        ratio = np.sqrt(ours @ ours / (theirs @ theirs))
        p_value = diebold_mariano(ours, theirs, months, horizon)[1]
    standardised = (errors.abs() / cases["std"])[cases["std"].notna()]
    coverage = [(standardised <= ndtri(0.5 + band / 200)).mean() for band in BANDS]
    return len(cases), np.sqrt((errors**2).mean()), errors.mean(), ratio, p_value, *coverage
