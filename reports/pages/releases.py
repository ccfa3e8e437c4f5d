"""Release day: what the round expected of the months that have come out, and what came."""

import pandas as pd

from ...models.components.tree import AGGREGATION
from ...models.prices.surprises import PENDING, RELEASED, REVISED, WEIGHTS
from ...runs.tables.monitor import MONTHLY_RELEASES, MONTHLY_SURPRISES
from ...runs.tables.monthly import EARLIER_MONTHLY, MONTHLY
from ..blocks import Block, Chart, Fold, Section, Table, Text
from ..colours import NAVY
from ..wording import ROUNDED, VISIBLE, itemised, month, number
from .month_items import LARGEST, labelled, largest_and_others
from .month_view import MonthView, short
from .view import RunView

_EFFECT = "Points of headline"
_PARTS = {
    REVISED: "Revised months",
    WEIGHTS: "Weights",
    AGGREGATION: "Aggregation",
    PENDING: "Not yet known by item",
}


def section(results: RunView) -> Section:
    title = "The prices that came out"
    if not results.has(EARLIER_MONTHLY):
        return Section(title, tables(results))
    view = MonthView(results)
    figures = _by_item(view)
    blocks: list[Block] = [*tables(results)]
    if view.groups.nunique() > 1 and len(figures) > LARGEST + 1:
        every = labelled([(view.labels.get(str(item), str(item)), row) for item, row in figures.iterrows()])
        blocks += [_by_group(view), Fold("Every item", [Table("every_release", "Every item", every)], True)]
    return Section(title, blocks, view.source)


def messages(results: RunView) -> list[Text]:
    if not results.has(EARLIER_MONTHLY):
        return []
    view = MonthView(results)
    rows = results.table(MONTHLY_SURPRISES)
    labels = rows["component"].map(view.labels).where(rows["part"] == RELEASED, rows["part"].map(_PARTS))
    parts = rows["effect"].groupby(labels).sum()
    digits, terms = itemised(parts, fine=True)
    rate, expected = view.headline("yoy")[view.last], view.headline("yoy", EARLIER_MONTHLY).get(view.last)
    if _new_months(view):
        text = f"Headline inflation came out at {number(rate, 2)}% in {month(view.last)}, on a year before"
        if expected is None:
            return [Text(f"{text}. The round's months end before that.", "message")]
        text += f", where the round expected {number(expected, 2)}%."
    elif (rows["part"] == RELEASED).any():
        text = f"More items have come out, but headline still ends in {month(view.last)}."
    else:
        text = "No new month of prices has come out since the round."
    if not view.has_items and not (rows["part"] == REVISED).any():
        terms = ""
    if terms:
        text += f" The surprise in the y/y rate is {number(parts.sum(), digits, signed=True)} points{terms}."
    return [Text(text, "message")]


def tables(results: RunView) -> list[Table]:
    """Headline's new months, its surprise by item, and the other monthly series."""
    if not results.has(EARLIER_MONTHLY):
        return _other_series(results, results.table(MONTHLY_RELEASES))
    view, rows = MonthView(results), results.table(MONTHLY_RELEASES)
    others = _other_series(results, rows[~rows["component"].isin(view.described.index)])
    return [*_headline(view), *_surprise(view), *others]


def coming_months(results: RunView) -> list[Table]:
    """Headline's y/y rate then and now, for where there is little room."""
    if not results.has(EARLIER_MONTHLY):
        return []
    view = MonthView(results)
    months = [view.month(ahead) for ahead in (1, 2, 3, 6, 9, 12)]
    then, now = (view.headline("yoy", schema).reindex(months) for schema in (EARLIER_MONTHLY, MONTHLY))
    data = labelled([("In the round", then), ("Today", now), ("Difference", now - then)])
    data = data.set_axis(["Path", *map(short, months)], axis=1)
    return [Table("coming_months", f"{view.title} in the coming months", data, "% y/y", note=ROUNDED)]


def _new_months(view: MonthView) -> list[str]:
    return sorted(view.results.table(MONTHLY_RELEASES, component=view.root)["month"])


def _headline(view: MonthView) -> list[Table]:
    if not (months := _new_months(view)):
        return []
    data = pd.DataFrame({"Month": map(short, months)})
    for column, unit in (("mom", "m/m"), ("yoy", "y/y")):
        expected = view.headline(column, EARLIER_MONTHLY).reindex(months).to_numpy()
        actual = view.headline(column)[months].to_numpy()
        data[f"Expected, {unit}"] = expected
        data[f"Actual, {unit}"] = actual
        data[f"Surprise, {unit}"] = actual - expected
    title = f"{view.title} against the round"
    return [Table("headline_releases", title, data, "%, not seasonally adjusted", note=ROUNDED)]


def _by_item(view: MonthView) -> pd.DataFrame:
    """Each item that has come out, over all its new months, the largest effect first."""
    results = view.results
    released = results.table(MONTHLY_SURPRISES, part=RELEASED)
    rows = released.merge(results.table(MONTHLY_RELEASES), "left", ["component", "month"])
    ratios = (1 + rows[["expected", "actual"]] / 100).groupby(rows["component"]).prod(min_count=1)
    changes = 100 * (ratios - 1)
    columns = {
        "Weight, %": view.described["share"].reindex(changes.index),
        "Expected": changes["expected"],
        "Actual": changes["actual"],
        "Surprise": changes["actual"] - changes["expected"],
        _EFFECT: rows.groupby("component")["effect"].sum(),
    }
    return pd.DataFrame(columns).sort_values(_EFFECT, key=abs, ascending=False, kind="stable")


def _surprise(view: MonthView) -> list[Table]:
    parts = view.results.table(MONTHLY_SURPRISES)
    others = parts.groupby("part")["effect"].sum().reindex(list(_PARTS)).dropna()
    others = others[others.abs() >= VISIBLE]
    figures = _by_item(view)
    if others.empty and (figures.empty or not view.has_items):
        return []
    rows = largest_and_others(view, figures, figures[_EFFECT].abs(), ["Weight, %", _EFFECT])
    rows += [(_PARTS[str(part)], pd.Series({_EFFECT: effect})) for part, effect in others.items()]
    data = labelled([*rows, ("Total", pd.Series({_EFFECT: parts["effect"].sum()}))])
    unit = f"Points of the y/y rate in {month(view.last)}"
    if len(months := sorted(set(parts.loc[parts["part"] == RELEASED, "month"]))):
        span = " to ".join(dict.fromkeys([month(months[0]), month(months[-1])]))
        unit = f"% change in {span}, not seasonally adjusted; points of the y/y rate in {month(view.last)}"
    note = "Expected is what the round stored, with its announced and tuned figures."
    if figures["Expected"].hasnans:
        note += " An item that the round lacked is measured against the mean that it expected of the others."
    title = "The surprise, item by item"
    return [Table("monthly_releases", title, data, unit, strong=(len(data) - 1,), note=f"{note} {ROUNDED}")]


def _by_group(view: MonthView) -> Chart:
    effects = _by_item(view)[_EFFECT].groupby(view.groups).sum().sort_values(ascending=False)
    unit = f"Points of the y/y rate in {month(view.last)}"
    data, paints = effects.to_frame("Surprise"), {"Surprise": NAVY}
    return Chart(
        "surprise_by_group",
        "The surprise, by group",
        unit,
        data,
        "bar",
        paints=paints,
        axis="rows",
        wide=True,
    )


def _other_series(results: RunView, rows: pd.DataFrame) -> list[Table]:
    if rows.empty:
        return []
    columns = {
        "Series": [
            results.components.get(name) or results.describe_series(name) for name in rows["component"]
        ],
        "Month": rows["month"].map(short),
        "Expected": rows["expected"],
        "Actual": rows["actual"],
        "Surprise": rows["actual"] - rows["expected"],
    }
    data, unit = pd.DataFrame(columns).reset_index(drop=True), results.monthly_unit(rows["component"])
    return [Table("series_releases", "Monthly series against their forecasts", data, unit, note=ROUNDED)]
