"""The few items of a basket that a reader must see. The workbook has them all."""

import pandas as pd

from ...models.components.tree import AGGREGATION
from ...models.prices.months import ANNOUNCED, TUNED
from ...runs.tables.monthly import EARLIER_MONTHLY, MONTHLY
from ..blocks import Block, Fold, Table
from ..wording import ROUNDED, VISIBLE, counted, listed, month
from .month_view import AHEAD, MOST_GROUPS, POINTS, MonthView, short

LARGEST = 10
MOST_SET = 40  # rows of announced and tuned figures
_ALL = "The workbook has every item, in the sheet stored_monthly."


def largest(view: MonthView) -> list[Table]:
    """The items that add most to headline, or take most from it, now and in the coming year."""
    if not view.has_items:
        return []
    months = [view.month(ahead) for ahead in (0, 3, 6, 12)]
    rates, points = (view.grid(column).reindex(months).T for column in ("yoy", "contribution"))
    weights = view.described["share"]
    sizes = points.reindex(view.items).abs().max(axis=1).dropna()
    figures = pd.concat(
        [
            weights.rename("Weight, %"),
            rates.rename(columns=lambda period: f"{short(period)}, % y/y"),
            points.rename(columns=lambda period: f"{short(period)}, points"),
        ],
        axis=1,
    )
    summed = [name for name in figures if not name.endswith("y/y")]
    data = ranked(view, figures, sizes, summed)
    headings = {
        f"{short(period)}, {unit}": (group, short(period))
        for unit, group in (("% y/y", "% y/y"), ("points", "Points of headline"))
        for period in months
    }
    note = f"{_ALL} {ROUNDED}" if len(sizes) > LARGEST + 1 else ROUNDED
    title = "The items that matter most"
    return [Table("monthly_items", title, data, strong=(len(data) - 1,), note=note, headings=headings)]


def most_changed(view: MonthView, when: str) -> list[Table]:
    """The items behind the difference from the run beside this one, in the month ``when``."""
    changes = view.changes.loc[when]
    if not (changes.abs() >= VISIBLE).any():
        return []
    new, old = (view.grid("yoy", schema).loc[when] for schema in (MONTHLY, EARLIER_MONTHLY))
    columns = {"Weight, %": view.described["share"], "Before, % y/y": old, "Now, % y/y": new}
    figures = pd.DataFrame(columns | {"Points of headline": changes})
    sizes = changes.reindex(view.items).abs().dropna()
    data = ranked(view, figures, sizes, ["Weight, %", "Points of headline"])
    title = f"The items behind the difference in {month(when)}"
    return [Table("monthly_change_items", title, data, strong=(len(data) - 1,), note=ROUNDED)]


def ranked(view: MonthView, figures: pd.DataFrame, sizes: pd.Series, summed: list[str]) -> pd.DataFrame:
    """The largest items by ``sizes``, the others together, any aggregation that shows, and headline.

    ``figures`` have a row for each component. Of the others only the columns ``summed`` are given.
    """
    rows = largest_and_others(view, figures, sizes, summed)
    if AGGREGATION in figures.index and figures.loc[AGGREGATION].abs().max() >= VISIBLE:
        rows.append(("Aggregation", figures.loc[AGGREGATION]))
    return labelled([*rows, (view.title, figures.loc[view.root])])


def largest_and_others(
    view: MonthView, figures: pd.DataFrame, sizes: pd.Series, summed: list[str]
) -> list[tuple[str, pd.Series]]:
    order = sizes.sort_values(ascending=False, kind="stable").index
    count = LARGEST if len(order) > LARGEST + 1 else len(order)
    rows = [(view.labels.get(item, item), figures.loc[item]) for item in order[:count]]
    if len(others := order[count:]):
        rows.append((counted(len(others), "other item"), figures.loc[others, summed].sum()))
    return rows


def labelled(rows: list[tuple[str, pd.Series]]) -> pd.DataFrame:
    data = pd.DataFrame([values for _, values in rows]).reset_index(drop=True)
    data.insert(0, "Item", [label for label, _ in rows])
    return data


def marks(view: MonthView) -> pd.Series:
    """By month, the announced and tuned changes in it: such as "Announced: Gas and Electricity"."""
    words: dict[str, list[str]] = {}
    for (period, status), rows in _set_figures(view).groupby(["period", "status"]):
        if len(rows := rows[rows["mom"].abs() >= VISIBLE]):
            names = f": {listed([view.labels[name] for name in rows['component']], 3)}"
            words.setdefault(period, []).append(f"{status.capitalize()}{names if view.has_items else ''}")
    return pd.Series({period: ". ".join(parts) for period, parts in words.items()}, dtype="str")


def folds(view: MonthView) -> list[Block]:
    if not view.has_items:
        return []
    blocks: list[Block] = [Fold("Announced and tuned figures", _set_table(view))]
    if view.groups.nunique() <= MOST_GROUPS:
        parts = view.by_group(view.grid("contribution"))
        groups = points_table(view, "monthly_groups_table", "Contributions by group", "Group", parts)
        blocks.append(Fold("The groups in figures", [groups], bulky=True))
    return blocks


def _set_figures(view: MonthView) -> pd.DataFrame:
    """The announced and tuned months to come, the weightiest first. A node stands for the items that it sets."""
    rows = view.results.table(MONTHLY, status=(ANNOUNCED, TUNED))
    rows = rows[(rows["period"] <= view.month(AHEAD)) & (rows["component"] != AGGREGATION)]
    described = view.described.loc[rows["component"]].set_axis(rows.index)
    keys = set(zip(rows["component"], rows["period"], rows["status"], strict=True))
    above = zip(described["parent"], rows["period"], rows["status"], strict=True)
    under_set_node = pd.Series([key in keys for key in above], rows.index, dtype=bool)
    rows = rows.assign(points=described["share"] * rows["mom"] / 100)
    # Announcements are of single items, so those are named, and not the nodes that follow from them.
    shown = described["item"].where(rows["status"] == ANNOUNCED, ~under_set_node)
    return rows[shown.astype(bool)].sort_values("points", key=abs, ascending=False, kind="stable")


def _set_table(view: MonthView) -> list[Table]:
    figures = _set_figures(view)
    moving = figures[figures["mom"].abs() >= VISIBLE]
    if moving.empty:
        return []
    rows = moving.head(MOST_SET).sort_values("period", kind="stable")
    columns = {
        "Month": rows["period"].map(short),
        "Item": rows["component"].map(view.labels),
        "Status": rows["status"].str.capitalize(),
        "% m/m": rows["mom"],
        "Points of headline, about": rows["points"],
    }
    note = "Months that are set not to change are left out." if len(moving) < len(figures) else ""
    if len(moving) > len(rows):
        note += f" These are the largest of {len(moving)}. {_ALL}"
    data = pd.DataFrame(columns).reset_index(drop=True)
    return [Table("monthly_set", "Changes that are announced or tuned", data, note=note.strip())]


def points_table(view: MonthView, name: str, title: str, heading: str, parts: pd.DataFrame) -> Table:
    """``parts`` are months by what adds up to headline's y/y rate."""
    months = [view.month(ahead) for ahead in (0, 1, 2, 3, 6, 9, 12, AHEAD)]
    rows = [*parts.items(), (view.title, view.headline("yoy"))]
    data = labelled([(str(label), points.reindex(months)) for label, points in rows])
    data = data.set_axis([heading, *map(short, months)], axis=1)
    return Table(name, title, data, POINTS, strong=(len(data) - 1,), note=ROUNDED)
