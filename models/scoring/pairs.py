"""One forecast against another, on exactly the cases that both have."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .accuracy import diebold_mariano
from .table import quarters_in

_CELL = ["variable", "measure", "horizon"]
COLUMNS = (
    "model",
    "rival",
    *_CELL,
    "n",
    "rmse",
    "rival_rmse",
    "msfe_ratio",
    "closer",
    "dm_statistic",
    "dm_p",
)
TIE = 1e-8  # forecasts nearer to each other than this differ only by rounding


def head_to_head(cases: pd.DataFrame, pairs: Iterable[tuple[str, str]]) -> pd.DataFrame:
    """Score each (model, rival) by variable, measure and horizon. ``closer`` counts the model's smaller errors."""
    errors = cases.assign(error=cases["outturn"] - cases["point"]).dropna(subset="error")
    errors = errors.assign(date=pd.PeriodIndex(errors["origin"], freq="Q").asi8).sort_values("date")
    by_model = {model: cases[[*_CELL, "date", "error"]] for model, cases in errors.groupby("model")}
    rows = []
    for model, rival in pairs:
        if model not in by_model or rival not in by_model:
            continue
        both = by_model[model].merge(by_model[rival], on=[*_CELL, "date"])
        dates, first, second = (both[name].to_numpy() for name in ("date", "error_x", "error_y"))
        first = np.where(np.abs(first - second) < TIE, second, first)
        for (variable, measure, horizon), positions in sorted(both.groupby(_CELL).indices.items()):
            ours, theirs = first[positions], second[positions]
            mse, rival_mse = np.mean(ours**2), np.mean(theirs**2)
            sizes = len(positions), np.sqrt(mse), np.sqrt(rival_mse), mse / rival_mse if rival_mse else np.nan
            test = diebold_mariano(ours, theirs, dates[positions], quarters_in(measure) * horizon)
            closer = int((np.abs(ours) < np.abs(theirs)).sum())
            rows.append((model, rival, variable, measure, horizon, *sizes, closer, *test))
    return pd.DataFrame(rows, columns=COLUMNS)
