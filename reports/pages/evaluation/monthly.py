"""The report of a monthly evaluation: how far the forecasts of y/y inflation missed, by months ahead."""

from collections.abc import Iterator

import pandas as pd

from ....models.scoring.monthly import DIRECT, ITEMS, MODELS, NO_CHANGE
from ....runs.facts import EvaluationFacts
from ....runs.tables.evaluation import CASES_MONTHLY, ORIGINS, SCORES_MONTHLY
from ...blocks import Block, Chart, Fold, Section, Table, Text, where
from ...colours import BLUE, GREY, NAVY, ORANGE
from ...wording import counted, listed, month, number
from ..view import RunView
from .failures import failures, origin_findings
from .notes import BIAS, COVERAGE, MODES, outturn_release

LABELS = {ITEMS: "By item", DIRECT: "Headline directly", NO_CHANGE: "No change"}
HORIZONS = (1, 2, 3, 6, 9, 12, 15)  # of the tables
_IN_SUMMARY = (1, 3, 12)
_FEW_ORIGINS = 36
_PAINTS = {LABELS[ITEMS]: NAVY, LABELS[DIRECT]: ORANGE, LABELS[NO_CHANGE]: GREY}
_MODELS = (
    "The forecast by item is the round's own, before judgment. The direct one applies the same model to headline "
    "alone. No change keeps the latest y/y rate."
)


def sections(results: RunView) -> list[Section]:
    cases, scores = results.table(CASES_MONTHLY), results.table(SCORES_MONTHLY)
    source = results.source(cases["variable"].unique())
    listings = [
        Section("Stops and warnings", tuple(origin_findings(results))),
        Section("Failures", tuple(failures(results, lambda model: LABELS.get(model, "Every forecast")))),
    ]
    if scores.empty:
        nothing = Text("No forecast has an outturn yet, so nothing is scored. Start earlier.", "message")
        return [Section("Summary", (nothing, _method(results))), *listings]
    return [
        Section("Summary", (*messages(results), _method(results), _error_chart(scores)), source),
        Section("Accuracy", tuple(_accuracy(scores))),
        Section("Forecasts and outturns", tuple(_forecasts(cases)), source),
        Section("Bands", tuple(_bands(scores))),
        *listings,
    ]


def messages(results: RunView) -> Iterator[Text]:
    """The errors of the forecast by item, or of the next best that there is."""
    scores = results.table(SCORES_MONTHLY)
    model = next((model for model in MODELS if model in set(scores["model"])), NO_CHANGE)
    rows = scores[(scores["model"] == model) & scores["horizon"].isin(_IN_SUMMARY)]
    if rows.empty:
        return
    errors = [f"{number(row.rmse, 2)} at {counted(row.horizon, 'month')}" for row in rows.itertuples()]
    text = f"{LABELS[model]}, the root mean squared error of y/y inflation is, in points, {listed(errors)}."
    if model != NO_CHANGE and rows["rmse_vs_no_change"].notna().all():
        ratios = [number(ratio, 2) for ratio in rows["rmse_vs_no_change"]]
        text += f" That is {listed(ratios)} times the error of no change."
    yield Text(text, "message")
    if (most := rows["n"].max()) < _FEW_ORIGINS:
        yield Text(f"With only {counted(most, 'origin')} to score, the ranking is mostly luck.", "message")


def _method(results: RunView) -> Text:
    facts, count = results.run.facts_as(EvaluationFacts), len(results.table(ORIGINS))
    between = " to ".join(dict.fromkeys([month(facts.first), month(facts.last)]))
    return Text(
        f"Forecasts were made from {counted(count, 'origin')}, {between}. An origin is the last published month. "
        f"{MODES[facts.mode]} Outturns are each month's {outturn_release(results)}. {_MODELS}"
    )


def _grid(scores: pd.DataFrame, column: str) -> pd.DataFrame:
    """Models by months ahead."""
    grid = scores.pivot(index="model", columns="horizon", values=column).astype(float).reindex(MODELS)
    return grid.dropna(how="all").rename(index=LABELS, columns=str).rename_axis(columns=None)


def _table(
    scores: pd.DataFrame, column: str, title: str, note: str, digits: int = 2, scale: float = 1
) -> Table:
    grid = scale * _grid(scores[scores["horizon"].isin(HORIZONS)], column)
    strong = where(grid.index == LABELS[ITEMS])
    data = grid.reset_index(names="Forecast")
    return Table(f"monthly_{column}", title, data, "Months ahead", digits, strong=strong, note=note)


def _error_chart(scores: pd.DataFrame) -> Chart:
    title, unit = "The error in y/y inflation", "Root mean squared error in points, by months ahead"
    return Chart("monthly_errors", title, unit, _grid(scores, "rmse").T, paints=_PAINTS, axis="columns")


def _accuracy(scores: pd.DataFrame) -> Iterator[Block]:
    models = scores[scores["model"] != NO_CHANGE]
    fewer = "Compare a forecast that has fewer origins by its ratio to no change."
    equal = (
        "Diebold-Mariano, two-sided, with the Harvey-Leybourne-Newbold correction. Blank for too few origins."
    )
    yield _table(
        scores, "rmse", "Root mean squared error", "Of the percent change on a year earlier, in points."
    )
    yield _table(
        models, "rmse_vs_no_change", "RMSE against no change", "On the same origins. Below 1 beats it."
    )
    yield _table(scores, "bias", "Bias", BIAS)
    yield _table(scores, "n", "Origins scored", fewer, digits=0)
    if models["dm_p"].notna().any():
        yield Fold("Tests", (_table(models, "dm_p", "p-value of the same accuracy as no change", equal),))


def _bands(scores: pd.DataFrame) -> Iterator[Table]:
    for band in (70, 90):
        if scores[column := f"coverage_{band}"].notna().any():
            yield _table(scores, column, f"The {band}% band", COVERAGE, digits=0, scale=100)


def _forecasts(cases: pd.DataFrame) -> Iterator[Chart]:
    """The paths from every third month, and then each month as it was forecast from a fixed distance."""
    origins = pd.PeriodIndex(cases["origin"], freq="M")
    cases = cases.assign(period=(origins + cases["horizon"].to_numpy()).astype(str))
    outturns = cases.groupby("period")["outturn"].first()
    marks: dict = {"Outturn": "bold"}
    shown = cases[(cases["model"] == ITEMS) & ((origins.asi8 - origins.asi8.max()) % 3 == 0)]
    if len(shown):
        hairs = shown.pivot(index="period", columns="origin", values="point").add_prefix("From ")
        data = hairs.reindex(outturns.index).assign(Outturn=outturns).rename_axis(columns=None)
        paints, note = (
            dict.fromkeys(hairs, BLUE),
            "Each thin line is one forecast. Every third origin is shown.",
        )
        yield Chart(
            "monthly_hairs", "Forecasts by item", "% y/y", data, "thin", marks, paints, wide=True, note=note
        )
    for horizon in (3, 12):
        rows = cases[(cases["model"] == ITEMS) & (cases["horizon"] == horizon)]
        if len(rows):
            data = pd.DataFrame({LABELS[ITEMS]: rows.set_index("period")["point"], "Outturn": outturns})
            title = f"Each month, as forecast {horizon} months before"
            paints = {LABELS[ITEMS]: ORANGE}
            yield Chart(f"monthly_ahead_{horizon}", title, "% y/y", data, marks=marks, paints=paints)
