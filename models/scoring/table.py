"""The table of scores by model, variable and horizon."""

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from .accuracy import diebold_mariano, mincer_zarnowitz

KEEP = 0.8  # the common sample keeps at least this share of the origins
BANDS = (50, 70, 90)
COLUMNS = (
    *("model", "variable", "horizon", "n", "rmse", "bias"),
    *("msfe_vs_random_walk", "msfe_vs_ar", "log_score_vs_random_walk", "crps"),
    *(f"coverage_{band}" for band in BANDS),
    *("mean_pit", "dm_statistic", "dm_p", "mz_intercept", "mz_slope", "mz_p"),
    *("n_vs_random_walk", "n_vs_ar"),
)
NUMBERS = ["point", "outturn", "log_score", "crps", "pit"]


def quarters_in(measure: str) -> int:
    """The length of one step of a measure's horizon, which says how far the errors of successive origins overlap."""
    return 4 if measure == "year" else 1


def score_table(
    cases: pd.DataFrame, random_walk: str | None, ar: str | None, measure: str = "quarter"
) -> pd.DataFrame:
    """Score ``cases``: model, variable, origin, horizon, point, outturn, log_score, crps, pit.

    ``random_walk`` and ``ar`` name the benchmarks. Each variable and horizon has a common sample of origins.
    A model that lacks much of it is scored on the part it has, and ``n`` says so. A comparison uses only
    the origins that the model and the benchmark both have. Errors are outturns less points.
    """
    if cases.empty:
        return pd.DataFrame(columns=COLUMNS)
    origins = pd.PeriodIndex(cases["origin"], freq="Q")
    cases = cases.astype(dict.fromkeys(NUMBERS, float)).assign(origin=origins)
    if (twice := cases[cases.duplicated(["model", "variable", "origin", "horizon"])]).size:
        case = twice.iloc[0]
        raise InputError(
            f"Model '{case.model}' has two forecasts of '{case.variable}' from {case.origin} at horizon "
            f"{case.horizon}. Keep one."
        )
    cases = cases.assign(error=cases["outturn"] - cases["point"]).set_axis(origins.asi8).sort_index()
    rows = []
    for (variable, horizon), group in cases.groupby(["variable", "horizon"]):
        by_model = group[[*NUMBERS, "error"]].groupby(group["model"].to_numpy())
        scored = {model: model_cases.dropna(subset="error") for model, model_cases in by_model}
        common = _common_origins(scored)
        scored = {model: model_cases[model_cases.index.isin(common)] for model, model_cases in scored.items()}
        overlap = horizon * quarters_in(measure)
        for model, model_cases in scored.items():
            row = {"model": model, "variable": variable, "horizon": horizon}
            row |= _absolute_scores(model_cases, overlap)
            rows.append(row | _comparisons(model_cases, scored.get(random_walk), scored.get(ar), overlap))
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.sort_values(["variable", "model", "horizon"], ignore_index=True)


def _common_origins(scored: dict[str, pd.DataFrame]) -> pd.Index:
    """The origins of the best covered model, less those that others lack, while ``KEEP`` of them remain.

    Models with densities lead, so that a survey with a longer history does not set the sample.
    """
    ranked = sorted(scored.values(), key=lambda cases: (cases["pit"].isna().all(), -len(cases)))
    common = ranked[0].index
    for cases in ranked[1:]:
        if len(shared := common.intersection(cases.index)) >= KEEP * len(ranked[0]):
            common = shared
    return common


def _absolute_scores(cases: pd.DataFrame, horizon: int) -> dict[str, float]:
    # A density score over only some of the n cases would not compare with the other models'.
    pit = cases["pit"] if cases["pit"].notna().all() else cases["pit"].iloc[:0]
    line = mincer_zarnowitz(
        cases["point"].to_numpy(), cases["outturn"].to_numpy(), cases.index.to_numpy(), horizon
    )
    return {
        "n": len(cases),
        "rmse": np.sqrt((cases["error"] ** 2).mean()),
        "bias": cases["error"].mean(),
        "crps": cases["crps"].mean(skipna=False),
        "mean_pit": pit.mean(),
        **{f"coverage_{b}": pit.between((100 - b) / 200, (100 + b) / 200).mean() for b in BANDS},
        **dict(zip(("mz_intercept", "mz_slope", "mz_p"), line, strict=True)),
    }


def _comparisons(
    cases: pd.DataFrame, random_walk: pd.DataFrame | None, ar: pd.DataFrame | None, horizon: int
) -> dict[str, float]:
    scores: dict[str, float] = {}
    for name, benchmark in (("random_walk", random_walk), ("ar", ar)):
        ours, theirs = cases.align(cases.iloc[:0] if benchmark is None else benchmark, join="inner", axis=0)
        scores[f"n_vs_{name}"] = len(ours)
        errors, rival = ours["error"].to_numpy(), theirs["error"].to_numpy()
        if rival.any():
            scores[f"msfe_vs_{name}"] = errors @ errors / (rival @ rival)
        if name == "ar":
            test = diebold_mariano(errors, rival, ours.index.to_numpy(), horizon)
            scores["dm_statistic"], scores["dm_p"] = test
        else:
            gain = ours["log_score"] - theirs["log_score"]
            scores["log_score_vs_random_walk"] = gain.sum(skipna=False, min_count=1)
    return scores
