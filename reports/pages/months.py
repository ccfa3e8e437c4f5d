"""Inflation month by month: the path, what drives it, base effects and underlying inflation."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ...models.prices import sources
from ...models.prices.months import ANNOUNCED, PUBLISHED
from ...models.prices.underlying import TRIM
from ...runs.facts import RoundFacts
from ...runs.tables.monthly import EARLIER_MONTHLY, MONTHLY
from ...runs.tables.monthly_headline import BASE_EFFECTS, MONTHLY_BANDS, MONTHLY_SOURCES, UNDERLYING_INFLATION
from ..blocks import Block, Chart, Fold, Section, Table, Text
from ..colours import BLUE, EARLIER, GREY, NAVY, ORANGE, OTHER, PALE, Paint, nth, tint
from ..wording import ROUNDED, VISIBLE, explained, in_words, itemised, month, number, peak
from . import month_items, near_term
from .exhibits import Line, banded, lines, stacked, target_of
from .month_view import AHEAD, POINTS, MonthView, short
from .view import RunView

TITLE = "Month by month"
YOY = "% y/y, not seasonally adjusted"
_SOURCES = {
    PUBLISHED: ("Months already published", PALE),
    sources.SEASON: ("Season", Paint(GREY.colour, hatched=True)),
    sources.UNDERLYING: ("Underlying pace", nth(4)),
    ANNOUNCED: ("Announced prices", nth(0)),
    sources.MODEL: ("Structural model", ORANGE),
}
_NOTE_ON_SOURCES = (
    "Published months drop out of the y/y rate within a year. Structural model is what the months gain to meet "
    "the projection, with the judgment on its variables."
)
_NOTE_ON_BASE = (
    "The base effect is the same month of last year dropping out. Both months are without their usual season."
)
_TURN = 0.1  # points by which a peak or a trough must stand out to be told


def section(results: RunView) -> Section:
    """For a round."""
    if not results.has(MONTHLY):
        return Section(TITLE, ())
    view, beside = MonthView(results), results.run.facts_as(RoundFacts).beside
    labels = (f"Round {results.run.name}", f"Round {beside.name}" if beside else "")
    blocks: list[Block] = [
        Text(f"{course(view)} {_since(view, labels[1])}".strip()),
        replace(path(view, *labels, view.month(-23)), wide=True),
        table(view, labels[1]),
        Text(f"{_driven(view)} {_largest_base_effect(view)}".strip()),
        *_explanations(view),
        *month_items.largest(view),
        *_underlying(view),
        *month_items.folds(view),
        Fold("What drives the path, in figures", [_source_table(view)], bulky=True),
        Fold("Month on month", [_sources(view, "mom"), *near_term.adjusted_months(results)], bulky=True),
    ]
    return Section(TITLE, blocks, view.source)


def against(results: RunView, old: str, new: str, than: str) -> Section:
    """A scenario's months against its baseline's, or today's against a round's."""
    if not results.has(MONTHLY):
        return Section(TITLE, ())
    view = MonthView(results)
    chart = path(view, new, old, view.month(-11))
    if not results.has(EARLIER_MONTHLY) or (ahead := view.changes.loc[view.month(1) :]).empty:
        return Section(TITLE, [Text(course(view)), replace(chart, wide=True), table(view, old)], view.source)
    when = str(peak(ahead[view.root]))
    differs = abs(ahead[view.root][when]) >= VISIBLE
    subject = f"Headline inflation in {month(when)}{', where the months differ most,' if differs else ''}"
    if not view.has_items:
        text = explained(subject, ahead.loc[when], than, fine=True, sole=False)
        return Section(TITLE, [Text(text), replace(chart, wide=True), table(view, old)], view.source)
    parts, paints = view.by_group(view.changes), results.component_paints
    blocks: list[Block] = [
        Text(explained(subject, parts.loc[when], than, fine=True)),
        chart,
        stacked("monthly_change", "The difference, by group", POINTS, parts, "Total", paints, view.month(1)),
        table(view, old),
        *month_items.most_changed(view, when),
    ]
    return Section(TITLE, blocks, view.source)


def course(view: MonthView) -> str:
    """Where the y/y rate goes in the next month, at its turn if it has one, and in a year."""
    rates = view.headline("yoy").loc[view.last : view.month(12)].dropna()
    if len(rates) < 13:
        return ""

    def at(period: str) -> str:
        return f"{number(rates[period])}% in {month(period)}"

    steps = [at(rates.index[1])]
    inner, ends = rates.iloc[2:-1], rates.iloc[[0, 1, -1]]
    if inner.max() > ends.max() + _TURN:
        steps.append(f"a peak of {at(inner.idxmax())}")
    elif inner.min() < ends.min() - _TURN:
        steps.append(f"a low of {at(inner.idxmin())}")
    return (
        f"Headline inflation was {at(view.last)}, on a year before. "
        f"It is forecast at {', '.join(steps)} and {at(rates.index[-1])}."
    )


def path(view: MonthView, new: str, old: str, since: str) -> Chart:
    rates = view.headline("yoy").loc[since:]
    paths: list[Line] = [
        (new, rates, "bold", None),
        (old, view.headline("yoy", EARLIER_MONTHLY).loc[since:], "dashed", EARLIER),
        ("Target", _target(view, rates.index), "target", None),
    ]
    chart = lines("monthly", f"{view.title}, month by month", YOY, paths, view.month(1))
    for coverage in sorted(view.results.table(MONTHLY_BANDS)["coverage"].unique(), reverse=True):
        lower, upper = (
            pd.concat([rates.loc[[view.last]], view.results.series(MONTHLY_BANDS, end, coverage=coverage)])
            for end in ("lower", "upper")
        )
        chart = banded(chart, f"{coverage}% band", lower, upper, tint(BLUE, 0.84 - 0.0078 * coverage))
    return replace(chart, note="The bands are from the monthly model's errors." if chart.bands else "")


def table(view: MonthView, old: str) -> Table:
    """The last published month and those to come, beside the y/y rate in the run called ``old``."""
    columns = {"Index": "level", "% m/m": "mom", "% y/y": "yoy"}
    data = pd.DataFrame({heading: view.headline(column) for heading, column in columns.items()})
    data = data.loc[view.last : view.month(AHEAD)]
    lower, upper = (view.results.series(MONTHLY_BANDS, end, coverage=70) for end in ("lower", "upper"))
    if len(lower) and view.results.run.kind == "round":
        data["70% band"] = (lower.map(number) + " to " + upper.map(number)).reindex(data.index, fill_value="")
    if len(before := view.headline("yoy", EARLIER_MONTHLY).reindex(data.index).dropna()):
        data[f"{old}, % y/y"] = before
        data["Difference"] = data["% y/y"] - before
    data["Includes"] = month_items.marks(view).reindex(data.index, fill_value="")
    data.loc[view.last, "Includes"] = "Published"
    data.insert(0, "Month", data.index.map(short))
    title = f"{view.title}: the next {len(data) - 1} months"
    return Table(
        "monthly_table",
        title,
        data.reset_index(drop=True),
        "Not seasonally adjusted",
        strong=(0,),
        note=ROUNDED,
    )


def _since(view: MonthView, old: str) -> str:
    """Against the last round, in the last month of the coming year that it forecast too."""
    rates = view.headline("yoy", EARLIER_MONTHLY).loc[view.last : view.month(12)].dropna()
    return f"{old} had {number(rates.iloc[-1])}% for {month(rates.index[-1])}." if len(rates) else ""


def _target(view: MonthView, months: pd.Index) -> pd.Series:
    quarters = pd.PeriodIndex(months, freq="M").asfreq("Q").astype(str)
    return target_of(view.results, quarters.unique()).reindex(quarters).set_axis(months)


def _explanations(view: MonthView) -> Iterator[Chart]:
    if view.has_items:
        parts = view.by_group(view.grid("contribution")).loc[view.month(-23) :]
        title, paints = f"{view.title}, by group", view.results.component_paints
        chart = stacked("monthly_groups", title, POINTS, parts, view.title, paints, view.month(1))
        yield replace(chart, wide=True)
    yield replace(_sources(view, "yoy"), note=_NOTE_ON_SOURCES)
    effects = view.results.table(BASE_EFFECTS).set_index("period").loc[view.month(-2) :]
    parts = effects[["new_month", "base_effect"]].set_axis(["The new month", "Base effect"], axis=1)
    title, paints = "The change in the y/y rate", dict(zip(parts, (nth(4), nth(5)), strict=True))
    chart = stacked(
        "base_effects", title, "Points, on the month before", parts, "Change", paints, view.month(1)
    )
    yield replace(chart, note=_NOTE_ON_BASE)


def _by_source(view: MonthView, column: str) -> pd.DataFrame:
    """Months by the sources' labels. Drivers with one role, such as several foods, are shown as one."""
    rows = view.results.table(MONTHLY_SOURCES)
    keys = list(zip(rows["source"], rows["name"], strict=True))
    labels = {key: _source_label(view, *key) for key in set(keys)}
    return rows.assign(label=[labels[key] for key in keys]).pivot_table(
        column, "period", "label", "sum", sort=False
    )


def _source_label(view: MonthView, kind: str, name: str) -> str:
    if kind == sources.DRIVER:
        for role, series in view.results.settings.basket.drivers.by_role.items():
            if name in series and len(series) > 1:
                return f"{in_words(role)} ({len(series)} series)"
        description = view.results.describe_series(name)
        return in_words(name) if description == name else description
    if kind == sources.JUDGMENT:
        return name if name.casefold() == kind else f"{name} (judgment)"
    return _SOURCES[kind][0]


def _sources(view: MonthView, column: str) -> Chart:
    parts, paints = _by_source(view, column).loc[view.month(1) :], dict(_SOURCES.values()) | {OTHER: GREY}
    if column == "yoy":
        return stacked(
            "monthly_sources", "What drives the path", POINTS, parts, view.title, paints, view.month(1)
        )
    title, unit = "What drives each month", "Points of the m/m change, not seasonally adjusted"
    return stacked("monthly_sources_mom", title, unit, parts, view.title, paints, view.month(1))


def _source_table(view: MonthView) -> Table:
    parts = _by_source(view, "yoy")
    return month_items.points_table(view, "monthly_sources_table", "What drives the path", "Source", parts)


def _driven(view: MonthView) -> str:
    parts, when = _by_source(view, "yoy"), view.month(12)
    if when not in parts.index:
        return ""
    digits, terms = itemised(parts.loc[when])
    return f"Prices change by {number(parts.loc[when].sum(), digits)}% over the next twelve months{terms}."


def _largest_base_effect(view: MonthView) -> str:
    effects = view.results.series(BASE_EFFECTS, "base_effect").loc[view.month(1) : view.month(12)]
    if effects.empty:
        return ""
    when = peak(effects)
    return (
        f"The largest base effect is {number(effects[when], 2, signed=True)} points in {month(when)}, "
        f"when {month(str(pd.Period(when) - 12))} drops out."
    )


def _underlying(view: MonthView) -> list[Block]:
    measures = view.results.table(UNDERLYING_INFLATION).set_index("period")
    if view.last not in measures.index:
        return []
    now, first = measures.loc[view.last], view.month(1)
    text = (
        f"Underlying inflation in {month(view.last)} was {number(now['median'])}% by the median and "
        f"{number(now['trimmed_mean'])}% by the trimmed mean."
    )
    if pd.notna(now["above_target"]):
        text += f" Prices rose faster than the target in {number(now['above_target'], 0)}% of the basket."
    paths: list[Line] = [
        (view.title, view.headline("yoy"), "bold", None),
        ("Weighted median", measures["median"], "line", ORANGE),
        ("Trimmed mean", measures["trimmed_mean"], "line", nth(1)),
        ("Target", _target(view, measures.index), "target", None),
    ]
    note = f"The trimmed mean leaves out {TRIM:.0%} of the weight at each end."
    chart = lines("underlying", "Underlying inflation", YOY, paths, first, note)
    share: list[Line] = [("Above the target", measures["above_target"], "line", NAVY)]
    note = "Forecast items lie closer together than published ones, so the share ahead leans to the extremes."
    breadth = lines("above_target", "Rising faster than the target", "% of the basket", share, first, note)
    return [Text(text), chart, replace(breadth, limits=(0, 100))]
