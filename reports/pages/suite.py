"""The model suite beside the structural projection."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ...messages.rounding import rounded
from ...models.timeseries.suite import COMBINATION
from ...runs.tables.suite import OUTTURN, SUITE, SUITE_CLIPPED, SUITE_DETAILS, SUITE_FAILURES
from ..blocks import Block, Chart, Fold, Section, Table, Text
from ..colours import ORANGE, tint
from ..wording import listed, number
from .exhibits import Line, banded, by_quarter, lines
from .view import RunView

STRUCTURAL = "Structural projection"


def section(results: RunView) -> Section:
    targets = list(results.table(SUITE)["variable"].unique())
    blocks: list[Block] = [
        Text(
            f"For {results.describe_series(row.variable)}, {results.the_model(row.model)} failed and is "
            f"left out: {row.message}",
            "warning",
        )
        for row in results.table(SUITE_FAILURES).itertuples()
    ]
    if targets:
        opening = "Time-series models give a cross-check that is free of judgment."
        blocks.insert(0, Text(f"{opening} {_verdict(results, targets[0])}".strip()))
    blocks += _clipped_lately(results)
    blocks += [replace(_chart(results, target), wide=len(targets) == 1) for target in targets]
    blocks.append(Fold("Every model's forecast", tuple(_table(results, target) for target in targets)))
    blocks.append(Fold("Which size of VAR the data favour", tuple(_sizes(results))))
    blocks.append(Fold("Weights in the combination", tuple(_weights(results, targets)), bulky=True))
    blocks.append(
        Fold(
            "Values clipped as spikes",
            tuple(clipped_table(results, results.table(SUITE_CLIPPED))),
            bulky=True,
        )
    )
    return Section("The model suite", blocks)


def _forecasts(results: RunView, target: str) -> tuple[pd.DataFrame, pd.Series, str]:
    """Periods by models, the structural path, and the prefix of the columns used: y/y rates, or else levels."""
    annual = results.table(SUITE, variable=target)["yoy"].notna().any()
    models = results.grid(SUITE, "model", "yoy" if annual else "value", variable=target)
    structural = results.projected(target, quarters=4 if annual else 0).loc[: models.index[-1]]
    return models, structural, "yoy_" if annual else ""


def _verdict(results: RunView, target: str) -> str:
    models, structural, annual = _forecasts(results, target)
    period = min(results.quarter(3), models.index[-1])
    if COMBINATION not in models or models.shape[1] < 4 or period not in structural.index or not annual:
        return ""
    single = models.drop(columns=[COMBINATION, OUTTURN], errors="ignore").loc[period]
    return (
        f"For {results.describe_series(target)} in {period} they range from "
        f"{number(single.min())}% to {number(single.max())}% y/y. "
        f"Their combination gives {number(models.loc[period, COMBINATION])}%, "
        f"and the structural projection {number(structural[period])}%."
    )


def _chart(results: RunView, target: str) -> Chart:
    models, structural, annual = _forecasts(results, target)
    past = results.series(SUITE, "yoy" if annual else "value", variable=target, model=OUTTURN)
    past = past.loc[results.quarter(-8) :]

    def joined(path: pd.Series) -> pd.Series:
        return pd.concat([past.tail(1), path.loc[results.first :]])

    single = models.drop(columns=[COMBINATION, OUTTURN], errors="ignore")
    paths: list[Line] = [
        (results.describe_model(name), joined(path), "thin", None) for name, path in single.items()
    ]
    label = f"Outturn and {STRUCTURAL.lower()}" if len(structural) else "Outturn"
    paths.append((label, pd.concat([past, structural.loc[results.first :]]), "bold", None))
    if COMBINATION in models:
        paths.append(("Combination", joined(models[COMBINATION]), "line", ORANGE))
    unit = "% y/y" if annual else "In the series' units"
    note = "Each grey line is one model."
    chart = lines(f"suite_{target}", results.describe_series(target), unit, paths, results.first, note)
    if COMBINATION in models:
        lower, upper = (
            joined(results.series(SUITE, f"{annual}{edge}70", variable=target, model=COMBINATION))
            for edge in ("lower", "upper")
        )
        chart = banded(chart, "Its 70% band", lower, upper, tint(ORANGE, 0.22))
    return replace(chart, source=results.source([target]))


def _table(results: RunView, target: str) -> Table:
    models, structural, annual = _forecasts(results, target)
    names = sorted((name for name in models if name != OUTTURN), key=lambda name: name != COMBINATION)
    rows = [(STRUCTURAL, structural)] if len(structural) else []
    rows += [(results.describe_model(name), models[name]) for name in names]
    values = pd.concat([path for _, path in rows], axis=1, ignore_index=True).sort_index()
    labels = pd.DataFrame({"Model": [label for label, _ in rows]})
    values = values.loc[results.first :]
    table = by_quarter(f"suite_table_{target}", results.describe_series(target), labels, values, "")
    strong = tuple(range(sum([len(structural) > 0, COMBINATION in names])))
    return replace(table, unit="% y/y" if annual else "In the series' units", strong=strong)


def _clipped_lately(results: RunView) -> Iterator[Text]:
    """Warn of values clipped in the last year, since the forecasts start from those."""
    rows = results.table(SUITE_CLIPPED)
    lately = rows[rows["period"] >= results.quarter(-4)]
    for whole, clipped in lately.groupby("starts_forecast"):
        moves = "; ".join(
            f"{results.describe_series(row.series)} ({number(row.value)} in {row.period})"
            for row in clipped.drop_duplicates(["series", "period"]).itertuples()
        )
        models = listed(list(map(results.the_model, clipped["model"].unique())), most=12)
        yield Text(
            f"Forecasts start from these jumps, which are clipped only for estimation in {models}: {moves}."
            if whole
            else f"These recent moves are clipped as spikes in {models}: {moves}. "
            "If they will last, set spike_limit = 0 there.",
            "warning",
        )


def clipped_table(results: RunView, rows: pd.DataFrame) -> Iterator[Table]:
    if rows.empty:
        return
    rows = rows.assign(
        model=rows["model"].map(results.describe_model), **rows[["value", "used"]].map(rounded, digits=2)
    )
    if "variable" in rows:  # a factor, and so its spike, may differ from one target to the next
        differs = (
            rows.groupby(["series", "period", "model"])[["value", "used"]].transform("nunique").max(axis=1)
            > 1
        )
        targets = [f" for {results.describe_series(name)}" for name in rows["variable"]]
        rows = rows.assign(model=rows["model"].mask(differs, rows["model"] + targets))
    models = rows.groupby(["series", "period", "value", "used"])["model"]
    data = models.agg(lambda names: "; ".join(names.unique())).reset_index()
    data = data.assign(series=data["series"].map(results.describe_series))
    data = data[["series", "period", "model", "value", "used"]]
    data.columns = ["Series", "Quarter", "Models", "In the data", "Clipped to"]
    unit = "Annualised log change, or the level of a series without logs"
    yield Table("suite_clipped", "Values clipped as spikes", data, unit)


def _detail(results: RunView, model: str, target: str, detail: str) -> pd.DataFrame:
    cells = results.table(SUITE_DETAILS, model=model, variable=target, detail=detail)
    grid = cells.pivot(index="row", columns="column", values="value").rename_axis(columns=None)
    return grid.loc[cells["row"].unique(), cells["column"].unique()]


def _sizes(results: RunView) -> Iterator[Chart]:
    """Dynamic dimension selection: the probability of each size of VAR, as in Ruch and others (2015)."""
    suite = results.settings.suite
    for model in (name for name, options in suite.models.items() if options.kind == "dds"):
        for target in suite.targets:
            title = f"{results.describe_series(target)}: the sizes in {results.the_model(model)}"
            data = _detail(results, model, target, "probabilities")
            yield Chart(f"dds_{model}_{target}", title, "Probability", data, limits=(0, 1))


def _weights(results: RunView, targets: list[str]) -> Iterator[Table]:
    for target in targets:
        if len(weights := _detail(results, COMBINATION, target, "weights")):
            data = weights.T.rename(index=results.describe_model).reset_index(names="Model")
            yield Table(f"weights_{target}", results.describe_series(target), data, "By quarters ahead")
