"""Release day: what the round expected of the months that have come out, and what came."""

from dataclasses import replace

import pandas as pd

from ...models.components.tree import AGGREGATION
from ...models.prices.surprises import PENDING, RELEASED, REVISED, WEIGHTS
from ...runs.tables.monitor import MONTHLY_RELEASES, MONTHLY_SURPRISES
from ...runs.tables.monthly import EARLIER_MONTHLY, MONTHLY, MONTHLY_SHARES
from ..blocks import Block, Fold, Section, Table, Text
from ..wording import ROUNDED, VISIBLE, itemised, month, number
from .month_items import LARGEST, labelled, largest_and_others
from .month_view import MOST_GROUPS, MonthView, short
from .view import RunView

_WEIGHT, _EFFECT = "Weight, %", "Points of headline"
_PARTS = {
    REVISED: "Revised months",
    WEIGHTS: "Weights",
    AGGREGATION: "Aggregation",
    PENDING: "Not yet known by item",
}


def section(results: RunView) -> Section:
    blocks: list[Block] = [*tables(results)]
    if results.has(EARLIER_MONTHLY):
        view = MonthView(results)
        if len(figures := _figures(view)) > LARGEST + 1:
            every = labelled([(view.labels[str(item)], row) for item, row in figures.iterrows()])
            blocks.append(
                Fold("Every item", [Table("every_release", "Every item", every, _unit(view))], True)
            )
    return Section("The prices that came out", blocks)


def messages(results: RunView) -> list[Text]:
    if not results.has(EARLIER_MONTHLY):
        return []
    view = MonthView(results)
    rows = results.table(MONTHLY_SURPRISES)
    names = view.groups if _has_groups(view) else view.labels
    labels = rows["component"].map(names).where(rows["part"] == RELEASED, rows["part"].map(_PARTS))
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


def _figures(view: MonthView, groups: pd.Series | None = None) -> pd.DataFrame:
    """Each item that has come out, or each of their ``groups``, over all the new months. Largest effect first."""
    results, keys = view.results, ["component", "month"]
    shares = results.table(MONTHLY_SHARES).rename(columns={"period": "month", "value": "share"})
    rows = results.table(MONTHLY_SURPRISES, part=RELEASED).merge(shares, on=keys)
    rows = rows.merge(results.table(MONTHLY_RELEASES), "left", keys)
    names = rows["component"] if groups is None else rows["component"].map(groups)

    def by_month(values: pd.Series) -> pd.Series:
        return values.groupby([names, rows["month"]]).sum(min_count=1)

    def change(column: str) -> pd.Series:
        means = by_month(rows["share"] * rows[column]) / by_month(rows["share"].where(rows[column].notna()))
        return 100 * ((1 + means / 100).groupby(level=0).prod(min_count=1) - 1)

    expected, actual = change("expected"), change("actual")
    columns = {
        _WEIGHT: by_month(rows["share"]).groupby(level=0).first(),
        "Expected": expected,
        "Actual": actual,
        "Surprise": actual - expected,
        _EFFECT: rows["effect"].groupby(names).sum(),
    }
    return pd.DataFrame(columns).sort_values(_EFFECT, key=abs, ascending=False, kind="stable")


def _has_groups(view: MonthView) -> bool:
    """Whether there are too many items to take in, and few enough groups."""
    return len(view.items) > LARGEST + 1 and 1 < view.groups.nunique() <= MOST_GROUPS


def _surprise(view: MonthView) -> list[Table]:
    effects = view.results.table(MONTHLY_SURPRISES).groupby("part")["effect"].sum()
    others = effects.reindex(list(_PARTS)).loc[lambda points: points.abs() >= VISIBLE]
    figures = _figures(view)
    if others.empty and (figures.empty or not view.has_items):
        return []
    note = "Expected is what the round stored, with its announced and tuned figures."
    if figures["Expected"].hasnans:
        note += " An item that the round lacked is measured against the mean that it expected of the others."

    def table(name: str, title: str, rows: list[tuple[str, pd.Series]]) -> Table:
        rows += [(_PARTS[str(part)], pd.Series({_EFFECT: effect})) for part, effect in others.items()]
        data = labelled([*rows, ("Total", pd.Series({_EFFECT: effects.sum()}))])
        return Table(name, title, data, _unit(view), strong=(len(data) - 1,), note=f"{note} {ROUNDED}")

    largest = largest_and_others(view, figures, figures[_EFFECT].abs(), [_WEIGHT, _EFFECT])
    by_item = table("monthly_releases", "The surprise, item by item", largest)
    if figures.empty or not _has_groups(view):
        return [by_item]
    groups = [(str(group), row) for group, row in _figures(view, view.groups).iterrows()]
    by_group = table("group_releases", "The surprise, by group", groups)
    return [replace(by_group, data=by_group.data.rename(columns={"Item": "Group"})), by_item]


def _unit(view: MonthView) -> str:
    months = view.results.table(MONTHLY_SURPRISES, part=RELEASED)["month"]
    points = f"Points of the y/y rate in {month(view.last)}"
    if months.empty:
        return points
    first, last = month(months.min()), month(months.max())
    when = f"in {last}" if first == last else f"over {first} to {last}"
    return f"% change {when}, not seasonally adjusted. {points}"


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
    note = f"Expected is the round's monthly forecast before judgment. {ROUNDED}"
    return [Table("series_releases", "Monthly series against their forecasts", data, unit, note=note)]
