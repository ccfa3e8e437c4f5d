"""The panel's principal components."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...runs.tables.factors import (
    FACTOR_CRITERIA,
    FACTOR_LOADINGS,
    FACTOR_SCREENING,
    FACTOR_VARIANCE,
    FACTORS,
)
from ..blocks import Chart, Fold, Mark, Section, Table, Text, distinct
from ..colours import BLUE, PALE
from ..wording import counted, in_words, month, number
from .view import RunView

LEADING, BEST_FITTED, MOST_BARS = 2, 12, 20
_PAINTS = {"Kept": BLUE, "Not kept": PALE, "R²": BLUE}
_CRITERIA = {
    "sector": "Panel",
    "ic1": "Bai-Ng IC1",
    "ic2": "Bai-Ng IC2",
    "abc": "Alessi-Barigozzi-Capasso",
    "onatski": "Onatski",
}


def section(results: RunView) -> Section:
    if not results.has(FACTOR_VARIANCE):
        return Section("Factors", ())
    variance, loadings = results.table(FACTOR_VARIANCE), results.table(FACTOR_LOADINGS)
    kept = variance[variance["kept"]]
    source = results.source(results.project.panel)
    text = "The criterion keeps no factor."
    if len(kept):
        text = f"The panel's {loadings['series'].nunique()} series are summed up in {counted(len(kept), 'factor')}."
    if len(kept) > 1 and variance["sector"].nunique() == 1:
        together, first = (number(100 * share, 0) for share in (kept["share"].sum(), kept["share"].iloc[0]))
        text += f" They explain {together}% of its variance, and the first alone {first}%."
    charts = [_variance(variance), *([_by_sector(loadings)] if len(kept) else [])]
    detail = [chart for factor in kept["factor"].head(LEADING) for chart in _factor(results, factor)]
    leading = Fold("The leading factors", detail, bulky=True)
    tables = Fold("The number of factors, and what was screened out", tuple(_tables(results)), bulky=True)
    return Section("Factors", [Text(text), *charts, leading, tables], source)


def _bars(name: str, title: str, unit: str, data: pd.DataFrame, mark: Mark = "stack") -> Chart:
    return Chart(name, title, unit, data, mark, paints=_PAINTS, axis="rows")


def _variance(variance: pd.DataFrame) -> Chart:
    shown = (variance if variance["sector"].nunique() == 1 else variance[variance["kept"]]).head(MOST_BARS)
    share = 100 * shown.set_index("factor")["share"]
    kept = shown["kept"].to_numpy()
    data = pd.DataFrame({"Kept": share.where(kept), "Not kept": share.where(~kept)}).dropna(axis=1, how="all")
    unit = "% of the variance of its panel"
    return _bars("factor_variance", "Variance explained by each factor", unit, data)


def _by_sector(loadings: pd.DataFrame) -> Chart:
    fit = loadings.pivot_table("r2", "sector", "factor", sort=False)
    fit = fit.rename(index=in_words).rename_axis(columns=None)
    return _bars("factor_r2", "What the factors explain of each sector", "Mean R² of its series", fit)


def _factor(results: RunView, factor: str) -> Iterator[Chart]:
    scores = results.series(FACTORS, factor=factor)
    data = scores.to_frame(factor)
    edge = float(np.ceil(1.5 * scores.abs().quantile(0.98)))
    chart = Chart(f"factor_{factor}", f"Factor {factor}", "Standardised", data, paints={factor: BLUE})
    if abs(scores[when := scores.abs().idxmax()]) > 2 * edge:
        note = f"The scale is cut: the extreme is {number(scores[when])} in {month(when)}."
        chart = replace(chart, limits=(-edge, edge), note=note)
    yield replace(chart, wide=True)
    best = results.table(FACTOR_LOADINGS, factor=factor).nlargest(BEST_FITTED, "r2")
    data = pd.DataFrame({"R²": best["r2"].to_numpy()}, distinct(map(results.describe_series, best["series"])))
    bars = _bars(f"factor_r2_{factor}", f"The series that {factor} explains best", "R²", data, "bar")
    yield replace(bars, wide=True)  # a panel's descriptions are long, and many begin alike


def _tables(results: RunView) -> Iterator[Table]:
    criteria = results.table(FACTOR_CRITERIA)
    data = criteria.assign(sector=criteria["sector"].map(in_words)).rename(columns=_CRITERIA)
    note = "A blank means that the criterion has no answer."
    yield Table("factor_criteria", "The number of factors by each criterion", data, digits=0, note=note)
    if results.has(FACTOR_SCREENING):
        counts = (
            results.table(FACTOR_SCREENING).groupby("reason")["series"].agg(Series="nunique", Cases="size")
        )
        yield Table(
            "factor_screening", "Screened out", counts.rename(index=in_words).reset_index(names="Reason")
        )
