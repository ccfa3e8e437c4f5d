"""The evaluation's report: which forecasts did best, how sure that is, and what failed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ....project.adopted import seen_beyond
from ....project.printing import printed
from ....project.settings import OWN_FORECASTS, PUBLISHED_ROUND, TOP_DOWN, UNJUDGED_ROUND
from ....runs.facts import EvaluationFacts
from ....runs.tables import evaluation as schemas
from ....runs.tables.evaluation import OUTSIDE, SCORES, SCORES_ANNUAL, SCORES_AVERAGE, SCORES_YEAR
from ....runs.tables.forecast import VARIABLES
from ....runs.tables.schema import Schema
from ...blocks import Block, Chart, Fold, Section, Table, Text, where
from ...colours import BLUE, LINES, nth
from ...wording import counted, listed, number, span
from ..suite import clipped_table
from ..view import RunView
from . import monthly, reestimation
from .failures import failures, origin_findings
from .notes import BIAS, COVERAGE, MODES, outturn_release
from .rivals import (
    FEW_CASES,
    HORIZONS,
    QUARTERS_AHEAD,
    SIGNIFICANT,
    YEARS_AHEAD,
    origins_in,
    rival_sections,
)

_CLIPPED_CASE = ["model", "series", "period"]
_FEWER = "Compare a model that has fewer origins by its ratios only."
_AS_PUBLISHED = {
    SCORES_ANNUAL: ("annual rate", "Of the percent change on a year earlier, in points."),
    SCORES_YEAR: ("calendar year", "Of the year's average, or of its percent change if it is an index."),
}
_SEEN_BY_ESTIMATES = (
    "This is in sample: each saw only the periods published by its cutoff, but the structural model's parameters "
    "were estimated on later data."
)


def sections(results: RunView) -> list[Section]:
    if results.run.facts_as(EvaluationFacts).monthly:
        return monthly.sections(results)
    targets = results.table(VARIABLES, role="target")
    views = [_Target(results, row.variable, row.description, row.unit) for row in targets.itertuples()]
    scored = [view for view in views if len(view.scores())]
    summary: tuple[Block, ...] = (
        *(Text(view.message(), "message") for view in scored),
        *_caveats(results, scored),
        *reestimation.caveats(results),
        *(view.ratio_chart() for view in scored),
    )
    hairs = (*(chart for view in views for chart in view.hairs(ours=True)), *_model_hairs(results))
    clipped = clipped_table(
        results, results.table(schemas.CLIPPED).drop_duplicates(_CLIPPED_CASE, keep="last")
    )
    others = Fold("The other forecasts", [chart for view in views for chart in view.hairs(ours=False)], True)
    return [
        Section("Summary", summary),
        Section("Accuracy", tuple(block for view in scored for block in view.accuracy())),
        Section("Annual rates and years", tuple(block for view in scored for block in view.as_published())),
        *rival_sections(results),
        Section("Forecasts and outturns", (*hairs, *_annual_hairs(results), others)),
        Section("Bands", (*(v.coverage_chart() for v in scored), *(b for v in scored for b in v.coverage()))),
        Section("Tests", tuple(block for view in scored for block in view.tests())),
        reestimation.section(results),
        Section(
            "Spikes", (Fold("Values clipped at the latest origin that clipped them", tuple(clipped), True),)
        ),
        Section("Stops and warnings", tuple(origin_findings(results))),
        Section("Failures", tuple(failures(results, results.describe_model))),
    ]


class _Target:
    """The exhibits for one series."""

    def __init__(self, results: RunView, name: str, title: str, unit: str) -> None:
        self.chosen = results.settings.evaluation
        self.name = name
        self.title = title
        self.unit = unit
        self._rows = partial(results.table, variable=name)
        self._label, self._the = results.describe_model, results.the_model

    def scores(self, table: Schema = SCORES) -> pd.DataFrame:
        """Published rounds are usually few, so they show only beside the number of their origins."""
        rows = self._rows(table)
        if table not in _AS_PUBLISHED:
            rows = rows[~rows["model"].isin([PUBLISHED_ROUND, UNJUDGED_ROUND])]
        return rows[(rows["n"] > 0) & (rows["horizon"] <= HORIZONS)]

    def message(self) -> str:
        scores = self.scores().dropna(subset="msfe_vs_ar")
        parts = []
        for horizon, words in (
            (1, "for the current quarter"),
            (4, "for the quarterly rate four quarters ahead"),
        ):
            rows = scores[scores["horizon"] == horizon]
            if len(rows := rows[rows["n"] == rows["n"].max()]):  # a ratio on fewer origins is no rival
                best = rows.loc[rows["msfe_vs_ar"].idxmin()]
                who = self._the(best.model)
                lead = f"{who} did best, with {number(best.msfe_vs_ar, 2)} of the AR's squared error"
                parts.append(f"{words}, {'nothing beat the AR' if best.msfe_vs_ar >= 1 else lead}")
        return f"{self.title}: {'; '.join(parts) or 'the AR failed, so there is nothing to compare with'}."

    def ratio_chart(self) -> Chart:
        grid = self._grid("msfe_vs_ar")
        wanted = (*OWN_FORECASTS, *self.chosen.outside, self.chosen.ar)
        data = grid.loc[[model for model in wanted if model in grid.index]].T.rename(columns=self._label)
        unit = "MSE of each quarter's own rate over the AR's, by quarters ahead"
        marks: dict = {self._label(self.chosen.ar): "target"}
        paints = {self._label(model): nth(position, LINES) for position, model in enumerate(OWN_FORECASTS)}
        return Chart(f"ratios_{self.name}", self.title, unit, data, "line", marks, paints, axis="columns")

    def accuracy(self) -> Iterator[Block]:
        average = "Of the average rate from the origin to that quarter. Below 1 beats the AR (Kunovac 2007)."
        single_quarter = "Of that quarter's own rate. Below 1 beats the random walk (Ruch et al. 2015)."
        density = "Sums of log predictive densities less the random walk's. Above 0 beats it."
        yield self._table("msfe_vs_ar", "MSE against the AR, average rate", average, SCORES_AVERAGE)
        yield self._table("msfe_vs_random_walk", "MSE against the random walk, own quarter", single_quarter)
        yield self._table("log_score_vs_random_walk", "log scores against the random walk", density, digits=1)
        more = (
            self._table("msfe_vs_ar", "MSE against the AR, own quarter", "The summary rests on these."),
            self._table("rmse", "root mean squared error", "Of that quarter's own rate."),
            self._table("bias", "bias", BIAS),
            self._table("crps", "CRPS", "The continuous ranked probability score. Lower is better."),
            self._table("n", "origins scored", _FEWER, digits=0),
        )
        yield Fold(f"{self.title}: each quarter's MSE, RMSE, bias, CRPS and sample size", more, bulky=True)

    def as_published(self) -> Iterator[Block]:
        """The scores of annual rates and calendar years, which are the figures that a bank publishes."""
        for table, (words, note) in _AS_PUBLISHED.items():
            if self.scores(table).empty:
                continue
            yield self._table("rmse", f"RMSE, {words}", f"{note} {_FEWER}", table)
            more = (
                self._table("msfe_vs_ar", f"MSE against the AR, {words}", "Below 1 beats the AR.", table),
                self._table("bias", f"bias, {words}", BIAS, table),
                self._table("coverage_70", f"the 70% band, {words}", COVERAGE, table, digits=0, scale=100),
                self._table("n", f"origins scored, {words}", _FEWER, table, digits=0),
            )
            yield Fold(f"{self.title}, {words}: MSE, bias, bands and sample size", more, bulky=True)

    def hairs(self, ours: bool) -> Iterator[Chart]:
        outturns = self._rows(schemas.OUTTURNS).set_index("period")["value"]
        theirs = self._rows(OUTSIDE)
        theirs = theirs[theirs["measure"] == "quarter"]
        points = pd.concat([self._rows(schemas.POINTS), theirs])
        for model, rows in points.groupby("model", sort=False):
            if (model in OWN_FORECASTS) == ours:
                title = f"{self.title}: {self._label(model)}"
                yield _hair_plot(
                    f"hairs_{self.name}_{model}", title, self.unit, _dated(rows), outturns, "Outturn"
                )

    def coverage_chart(self) -> Chart:
        grid = 100 * self._grid("coverage_70")
        data = grid.loc[[model for model in (*OWN_FORECASTS, self.chosen.ar) if model in grid.index]].T
        data = data.rename(columns=self._label).assign(**{"As promised": 70.0})
        chart = self.ratio_chart()
        unit = "% of outturns inside the 70% band, by quarters ahead"
        marks: dict = {"As promised": "target"}
        return replace(chart, name=f"bands_{self.name}", unit=unit, data=data, marks=marks, limits=(0, 100))

    def coverage(self) -> Iterator[Block]:
        first, *others = (
            self._table(f"coverage_{b}", f"the {b}% band", COVERAGE, digits=0, scale=100)
            for b in (70, 50, 90)
        )
        note = "The forecast's probability of less than the outturn. Ideally 0.5."
        others.append(self._table("mean_pit", "mean PIT", note))
        yield first
        yield Fold(f"{self.title}: the 50% and 90% bands, and the PIT", others, bulky=True)

    def tests(self) -> Iterator[Block]:
        scores = self.scores()
        rows = scores[scores["horizon"].isin([1, 4, 8])].dropna(subset=["dm_p", "mz_p"], how="all")
        if rows.empty:
            yield Text(f"{self.title}: the tests need 8 origins with outturns, and there are fewer.")
            return
        now = rows[(rows["horizon"] == 1) & (rows["dm_p"] < SIGNIFICANT)]
        better, worse = (
            listed([self._the(model) for model in now.loc[side, "model"]]) or "none"
            for side in (now["dm_statistic"] < 0, now["dm_statistic"] > 0)
        )
        yield Text(
            f"{self.title}, current quarter, at the 5% level. Better than the AR: {better}. Worse: {worse}."
        )
        equal = "Diebold-Mariano, two-sided, with the Harvey-Leybourne-Newbold correction. Blank for too few origins."
        efficient = "Mincer-Zarnowitz: outturns on forecasts have intercept 0 and slope 1."
        tables = (
            self._table("dm_p", "p-value of the same accuracy as the AR", equal),
            self._table("mz_p", "p-value of unbiased, efficient forecasts", efficient),
        )
        yield Fold(f"{self.title}: p-values", tables)

    def _grid(self, column: str, table: Schema = SCORES) -> pd.DataFrame:
        """Models by horizons, the most accurate in the current quarter first."""
        scores = self.scores(table)
        order = scores.sort_values(["horizon", "msfe_vs_ar"], kind="stable")["model"].unique()
        grid = scores.pivot(index="model", columns="horizon", values=column).astype(float).loc[order]
        return grid.dropna(how="all").rename(columns=str).rename_axis(columns=None)

    def _table(
        self, column: str, title: str, note: str, table: Schema = SCORES, digits: int = 2, scale: float = 1
    ) -> Table:
        grid = scale * self._grid(column, table)
        name = f"{table.name}_{column}_{self.name}"
        unit = YEARS_AHEAD if table is SCORES_YEAR else QUARTERS_AHEAD
        data = grid.rename(index=self._label).reset_index(names="Forecast")
        if table in _AS_PUBLISHED and column != "n":
            counts = self._grid("n", table).loc[grid.index]
            for position in where((counts < counts.max()).any(axis=1)):
                data.loc[position, "Forecast"] += f" ({origins_in(counts.iloc[position])})"
        strong = where(grid.index.isin(OWN_FORECASTS))
        return Table(name, f"{self.title}: {title}", data, unit, digits, strong=strong, note=note)


def _caveats(results: RunView, scored: list[_Target]) -> Iterator[Text]:
    origins = results.table(schemas.ORIGINS)
    chosen = results.settings.evaluation
    facts = results.run.facts_as(EvaluationFacts)
    mode = MODES[facts.mode]
    seen = not facts.reestimate and seen_beyond(results.project, pd.Period(facts.first, "Q"))
    if seen and not facts.actual_paths:
        mode = _SEEN_BY_ESTIMATES
    yield Text(
        f"Forecasts were made from {counted(len(origins), 'origin')}, {span(origins['origin'])}. "
        f"{mode} Outturns are each quarter's {outturn_release(results)}. "
        f"The benchmark called the AR is {results.the_model(chosen.ar)}."
    )
    if not scored:
        yield Text(
            "No forecast has an outturn yet, so nothing is scored. Start from an earlier origin.", "message"
        )
    elif (most := max(view.scores()["n"].max() for view in scored)) < FEW_CASES:
        yield Text(f"With only {counted(most, 'origin')} to score, the ranking is mostly luck.", "message")


def _annual_hairs(results: RunView) -> Iterator[Fold]:
    """The components top-down, and the outside forecasts that are given as annual rates."""
    titles = dict(
        results.table(VARIABLES, role=("target", "component"))[["variable", "description"]].to_numpy()
    )
    cases = results.table(schemas.CASES, measure="annual")
    charts = []
    shown = cases["model"].isin([TOP_DOWN, *results.table(OUTSIDE, measure="annual")["model"]])
    for variable, annual in _dated(cases).groupby("variable", sort=False):
        outturns = annual.groupby("period")["outturn"].first()
        for model, rows in annual[shown[annual.index]].groupby("model", sort=False):
            title = (
                f"{titles[variable]}: {'top-down' if model == TOP_DOWN else results.describe_model(model)}"
            )
            charts.append(
                _hair_plot(f"annual_hairs_{variable}_{model}", title, "% y/y", rows, outturns, "Outturn")
            )
    if charts:
        yield Fold("Annual rates", charts, bulky=True)


def _dated(rows: pd.DataFrame) -> pd.DataFrame:
    periods = pd.PeriodIndex(rows["origin"], freq="Q") + (rows["horizon"].to_numpy() - 1)
    return rows.assign(period=periods.astype(str), value=rows["point"])


def _model_hairs(results: RunView) -> Iterator[Chart]:
    for row in results.table(VARIABLES, role="model").itertuples():
        if len(hairs := results.table(schemas.HAIRS, variable=row.variable)):
            style = results.settings.report.style(row.variable)
            past = results.series(schemas.HISTORY, variable=row.variable).transform(printed, style=style)
            paths = hairs.assign(value=printed(hairs["value"].to_numpy(), style))
            title = f"{row.description}: structural model"
            label = f"As read in {hairs['origin'].max()}"
            yield _hair_plot(f"model_hairs_{row.variable}", title, row.unit, paths, past, label)


def _hair_plot(name: str, title: str, unit: str, paths: pd.DataFrame, actual: pd.Series, label: str) -> Chart:
    """``paths`` has origin, period and value. Each hair grows from the quarter before its origin."""
    hairs = paths.pivot(index="period", columns="origin", values="value")
    quarters = pd.period_range(pd.Period(hairs.index[0]) - 4, hairs.index[-1]).astype(str)
    hairs = hairs.reindex(quarters)
    actual = actual.reindex(quarters)
    for origin in hairs:
        before = str(pd.Period(origin) - 1)
        hairs.loc[before, origin] = actual.get(before, np.nan)
    data = hairs.add_prefix("From ").assign(**{label: actual}).dropna(how="all").rename_axis(columns=None)
    paints = dict.fromkeys(data.columns[:-1], BLUE)
    note = "Each thin line is one forecast."
    return Chart(name, title, unit or "In its own units", data, "thin", {label: "bold"}, paints, note=note)
