"""Prices by month and by item, as the office will print them."""

import numpy as np
import pandas as pd

from ...models.components.tree import AGGREGATION
from ...models.prices.months import PUBLISHED, STATUSES, Months
from ...models.prices.printed import counting, membership, statuses
from .frames import long
from .schema import COMPONENT, Column, Schema, Tables, number, text

MONTHS_BACK = 36  # of history
MONTH = text("period", "Such as 2026-07")
MONTHLY = Schema(
    "monthly",
    "Each item and node, without seasonal adjustment. The items' contributions and `aggregation` add up to headline",
    COMPONENT,
    MONTH,
    number("level", "The index; from 100 where the office publishes none"),
    number("mom", "% on the month before"),
    number("yoy", "% on a year before"),
    number("contribution", "Points of headline's y/y rate"),
    text("status", "published, announced, tuned or forecast"),
)
MONTHLY_ITEMS = Schema(
    "monthly_items",
    "What the components of `monthly` are",
    COMPONENT,
    text("parent", "Empty for headline"),
    text("description", "In words"),
    text("kind", "An item's, if it has one"),
    Column("item", bool, "False for a node above items"),
    Column("regulated", bool, "Whether its price is set by decree"),
    number("share", "% of headline in the first month to come"),
)
MONTHLY_SHARES = Schema(
    "monthly_shares",
    "Each item's weight in headline's change on the month before",
    COMPONENT,
    MONTH,
    number("value", "% of headline, at the prices of the month before"),
)
EARLIER_MONTHLY = Schema(
    "earlier_monthly",
    "`monthly` from its last published month on, in the run that this one stands beside: the last published round, "
    "a scenario's baseline, or the round that is monitored",
    *MONTHLY.columns,
)


def shown_months(months: Months, last: pd.Period) -> np.ndarray:
    """Which are stored: up to ``last``, and each with a year before it."""
    since = max(months.basket.last_published - MONTHS_BACK + 1, months.periods[12])
    return (months.periods >= since) & (months.periods <= last)


def monthly_tables(months: Months, levels: pd.DataFrame, shown: np.ndarray) -> Tables:
    """``levels`` are the months as printed. An item that has ended keeps its rows while it still contributes."""
    basket, names = months.basket, list(levels)
    root = names.index(basket.root)
    by_item = months.contributions().to_numpy()
    contributions = by_item[:, :-1] @ membership(months)
    contributions[:, root] += by_item[:, -1]
    kept = shown[:, None] & (counting(months) | (np.abs(contributions) > 1e-12))
    columns = {
        "level": levels.to_numpy(),
        "mom": 100 * (levels / levels.shift() - 1).to_numpy(),
        "yoy": 100 * (levels / levels.shift(12) - 1).to_numpy(),
        "contribution": contributions,
        "status": np.array(STATUSES, object)[statuses(months)],
    }
    has_rate = ~np.isnan(columns["yoy"][:, root])
    contributions[~has_rate] = np.nan
    along, down = np.nonzero(kept.T)
    labels = {"component": pd.Index(names)[along], "period": months.periods.astype(str)[down]}
    table = pd.DataFrame(labels | {name: cells[down, along] for name, cells in columns.items()})
    if basket.nodes:
        beyond_items = np.where(has_rate, by_item[:, -1], np.nan)[kept[:, root]]
        rows = table.loc[along == root, ["period", "status"]]
        table = pd.concat([table, rows.assign(component=AGGREGATION, contribution=beyond_items)])
    shares = pd.DataFrame(100 * months.shares(basket.root), months.periods, basket.items)
    filled = {
        MONTHLY: table,
        MONTHLY_ITEMS: _described(months, shares.loc[basket.last_published + 1].to_numpy()),
        MONTHLY_SHARES: long(shares.where(shares > 0)[shown], "component"),
    }
    return Tables.of(filled)


def earlier_monthly(earlier: Tables) -> Tables:
    """From the tables of the run to stand beside, if it has months."""
    if (rows := earlier[MONTHLY]).empty:
        return Tables()
    published = rows[(rows["component"] == headline_of(earlier)) & (rows["status"] == PUBLISHED)]
    return Tables.of({EARLIER_MONTHLY: rows[rows["period"] >= published["period"].max()]})


def headline_of(tables: Tables) -> str:
    described = tables[MONTHLY_ITEMS]
    return str(described.loc[described["parent"] == "", "component"].iloc[0])


def _described(months: Months, shares: np.ndarray) -> pd.DataFrame:
    basket, items = months.basket, set(months.basket.items)
    return MONTHLY_ITEMS.rows(
        (
            name,
            node.parent or "",
            node.description or name,
            node.kind or "",
            name in items,
            node.regulated,
            shares @ basket.under[name],
        )
        for name, node in basket.components.items()
    )
